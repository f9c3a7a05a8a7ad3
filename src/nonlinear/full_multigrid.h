/* Nonlinear full multigrid: each grid starts from the cubic interpolant of the coarser grid's solution. */
#ifndef TERRACE_FULL_MULTIGRID_H
#define TERRACE_FULL_MULTIGRID_H

#include "nonlinear/restriction.h"

/* RestrictProblem(), and the first time as many coarse solves as it takes to find the centring. */
PetscErrorCode PrepareCoarseLevels(NonlinearHierarchy *hierarchy, RestrictionPurpose purpose);

/* Prepares and solves the coarser levels. If the interpolant of their solution is the better guess, it replaces the
   finest level's x, which is set aside. */
PetscErrorCode StartFromCoarseLevels(NonlinearHierarchy *hierarchy, RestrictionPurpose purpose, PetscBool *replaced);

/* Gives up that start for the x that it set aside. */
PetscErrorCode ReturnToGuess(NonlinearLevel *level);

#endif
