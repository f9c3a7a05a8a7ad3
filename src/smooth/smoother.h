/* Relaxation on one level. */
#ifndef TERRACE_SMOOTHER_H
#define TERRACE_SMOOTHER_H

#include "smooth/lines.h"

typedef enum {
  SMOOTHER_JACOBI,
  SMOOTHER_LEXICOGRAPHIC,
  SMOOTHER_RED_BLACK, /* eight colours on box stencils */
  SMOOTHER_LINE,      /* lines in order */
  SMOOTHER_ZEBRA
} SmootherKind;

typedef struct {
  SmootherKind kind;
  unsigned line_axes; /* a bit for each; several alternate */
  double omega;
} SmootherChoice;

/* A backward sweep is the adjoint of a forward one. */
typedef enum { SWEEP_FORWARD, SWEEP_BACKWARD } SweepOrder;

typedef struct Smoother Smoother;

/* Collective. The operator must be finished. */
PetscErrorCode SmootherCreate(Arena *arena, const Operator *op, SmootherChoice choice, Smoother **smoother);

/* Queues sweeps on A x = b. With from_zero, x starts as zero (b at fixed points) whatever it held. */
PetscErrorCode SmootherSweep(Smoother *smoother, Wavefront *pass, int sweeps, SweepOrder order, PetscBool from_zero,
                             Field *x, Field *b);

void SmootherDescribe(const Smoother *smoother, char text[], size_t length);

#endif
