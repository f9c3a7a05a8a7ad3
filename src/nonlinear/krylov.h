/* Newton's equation where a multigrid cycle alone is not enough. */
#ifndef TERRACE_KRYLOV_H
#define TERRACE_KRYLOV_H

#include "nonlinear/levels.h"

typedef struct {
  int iterations;
  PetscReal reduction; /* of the linear residual; 1 where nothing was gained */
} KrylovResult;

/* step = J^-1 f to a relative tolerance, by GCR. Products with J are differences of the residual at the current x,
   so the linearisation, which preconditions, may be old or approximate. */
PetscErrorCode KrylovSolve(NonlinearLevel *level, PetscReal tolerance, int most_iterations, KrylovResult *result);

#endif
