/* Relaxation on one level. Each kind of smoother is a SmootherType in a file of its own, listed in smoother.c. */
#ifndef TERRACE_SMOOTHER_H
#define TERRACE_SMOOTHER_H

#include "plan/request.h"
#include "stencil/operator.h"

typedef struct Smoother Smoother;

/* A backward sweep is the adjoint of a forward one. */
typedef enum { SWEEP_FORWARD, SWEEP_BACKWARD } SweepOrder;

/* One sweep on A x = b. */
typedef struct {
  Wavefront *pass;
  SweepOrder order;
  PetscBool from_zero; /* x is to be taken as zero, whatever it holds; set only for a type that starts_itself */
  Field *x, *b;
} Sweep;

typedef struct {
  const char *description;
  SmootherTraits traits;
  PetscBool starts_itself;
  PetscBool needs_one_rank;
  PetscBool uses_kernels_alone; /* and so can run in deep ghosts, and on packed stencils */

  /* Optional. Collective; sets data. */
  PetscErrorCode (*create)(Arena *arena, Smoother *smoother);

  /* Queues steps, and the wavefront then fuses them and exchanges the ghosts. Any other work calls WavefrontFlush()
     first, FieldExchange() before it reads neighbours, and FieldTouch() after it writes. axis is that of the lines,
     or -1 for a type that relaxes points. */
  PetscErrorCode (*sweep)(const Smoother *smoother, int axis, const Sweep *sweep);
} SmootherType;

/* The values of -pc_terrace_smoother, in the order of PCTerraceSmoother and ended by NULL. */
extern const char *const SMOOTHER_OPTIONS[];

/* The type of a value of PCTerraceSmoother; NULL for PC_TERRACE_SMOOTHER_AUTO and past the last. */
const SmootherType *SmootherTypeOf(PCTerraceSmoother smoother);

typedef struct {
  const SmootherType *type;
  unsigned line_axes;  /* a bit for each; several alternate */
  const double *omega; /* which may change between sweeps */
} SmootherChoice;

struct Smoother {
  const Operator *op;
  SmootherChoice choice;
  void *data;
  int colours; /* for the view, where a sweep takes more than two */
};

/* Collective. The operator must be finished. */
PetscErrorCode SmootherCreate(Arena *arena, const Operator *op, SmootherChoice choice, Smoother **smoother);

/* Queues sweeps on A x = b. With from_zero, x starts as zero (b at fixed points) whatever it held. */
PetscErrorCode SmootherSweep(Smoother *smoother, Wavefront *pass, int sweeps, SweepOrder order, PetscBool from_zero,
                             Field *x, Field *b);

void SmootherDescribe(const Smoother *smoother, char text[], size_t length);

/* ---- For the types ---- */

/* A step that changes x at these colours from its neighbours' values. */
Step SmootherStep(const Smoother *smoother, const Sweep *sweep, StepKernel run, unsigned colours);

/* Queues x = 0 and a relaxation of these colours, which takes no stencil. */
PetscErrorCode SmootherStart(const Smoother *smoother, const Sweep *sweep, unsigned colours);

/* The nth of count things in a sweep's order. */
static inline int InOrder(SweepOrder order, int n, int count)
{
  return order == SWEEP_FORWARD ? n : count - 1 - n;
}

#endif
