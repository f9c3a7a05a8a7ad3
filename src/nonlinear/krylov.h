/* Newton's equation where a multigrid cycle alone is not enough. */
#ifndef TERRACE_KRYLOV_H
#define TERRACE_KRYLOV_H

#include "nonlinear/levels.h"

/* step = J^-1 f to a relative tolerance, by PETSc's FGMRES, which reads no options. Products with J are differences of
   the residual at the current x, so the linearisation, which preconditions, may be old or approximate. The level's
   krylov tells how it went. */
PetscErrorCode KrylovSolve(NonlinearLevel *level, PetscReal tolerance, int most_iterations);

#endif
