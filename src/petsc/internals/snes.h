/* What Terrace assumes of the inside of a SNES and its line search, beyond the fields that any type of SNES sets.
   tests/petsc/test_internals.c checks each assumption. */
#ifndef TERRACE_INTERNALS_SNES_H
#define TERRACE_INTERNALS_SNES_H

#include "base/compat.h"

typedef struct {
  PetscBool skips_test;     /* the convergence test is SNESConvergedSkip() */
  PetscBool search_checked; /* the line search has a pre-check or a post-check */
  PetscBool search_altered; /* it is not backtracking with the default parameters, or it has a monitor */
} SNESFacts;

/* Collective. */
PetscErrorCode SNESInspect(SNES snes, SNESFacts *facts);

/* f = F(x) - rhs, where a domain error is no failure of the solve. Unless coarse is NULL, the SNES stands on that grid
   for the call, as a TS does under SNESFAS, and does not count it. So a residual that keeps the SNES in its context, to
   ask for the grid or to report a domain error, works on every grid. */
PetscErrorCode SNESComputeAnywhere(SNES snes, DM coarse, Vec x, Vec rhs, Vec f);

/* Lets a second SNES call the Fortran functions that were given to the first. */
PetscErrorCode SNESShareFortranCallbacks(SNES snes, SNES other);

/* Solves Newton's equation for the solution's update, with the SNES's Jacobian and KSP. A failure sets the reason. */
PetscErrorCode SNESDirectionByKSP(SNES snes);

/* Applies the line search, with this matrix, which may be NULL, in place of the SNES's Jacobian. */
PetscErrorCode SNESSearchWith(SNES snes, Mat jacobian, PetscReal norm);

#endif
