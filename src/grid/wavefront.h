/* Runs several steps over a grid in one pass through memory, with the result they would have one after another.

   Each step trails the one before by a plane, so it finds its data in cache. Near another rank a step must wait for
   ghosts. Steps that can run in deep ghosts (grid/field.h) make passes as long as those last. For any others the
   lines near another rank are left out of the pass, and finished afterwards, step by step. */
#ifndef TERRACE_WAVEFRONT_H
#define TERRACE_WAVEFRONT_H

#include "grid/field.h"

/* What a step reads of the field it names. It may only write points that no point of the same step reads. */
typedef enum { REACH_POINT, REACH_NEIGHBOURS } Reach;

typedef struct Step Step;
typedef void (*StepKernel)(const Step *step, Box box);

struct Step {
  StepKernel run;
  const void *operands; /* of the type that the kernel names; alive until the flush */
  Field *x, *b, *other;
  double weight;
  unsigned colours;
  double flops; /* for each point of those colours */
  Reach reach;
  Field *reads;  /* whose ghosts the step needs, or NULL */
  Field *writes; /* whose points of these colours it changes, or NULL */

  PetscBool overlaps; /* it takes x and b, and can run in deep ghosts */

  /* Set as the step is queued. */
  unsigned waits; /* the axes along which it depends on the step before */
};

enum { WAVEFRONT_STEPS = 40, WAVEFRONT_STREAMS = 6 };

/* Blocks of coefficients that a pass asks for from memory before it needs them. */
typedef struct {
  char *const *lines; /* by GridLineNumber() */
  size_t bytes;
  const char *none; /* stands for a line that has no block */
} Stream;

typedef struct {
  const Grid *grid;
  size_t line_bytes; /* what a step streams for each line; sets the size of a tile */
  char *buffer;      /* for deep ghosts, where any step overlaps */
  int count, stream_count;
  Stream streams[WAVEFRONT_STREAMS];
  Step steps[WAVEFRONT_STEPS];
} Wavefront;

/* Queues a step. Collective, since a full queue is flushed. */
PetscErrorCode WavefrontAdd(Wavefront *wavefront, Step step);
PetscErrorCode WavefrontFlush(Wavefront *wavefront);

/* Asks memory for some lines of the streams, and of x and b unless they are NULL. The hardware sees no stream in so
   few. */
void WavefrontPrefetch(const Wavefront *wavefront, const Field *x, const Field *b, Box box);

#endif
