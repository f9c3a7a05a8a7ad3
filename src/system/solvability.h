/* Whether a right-hand side lies in the range of a singular system. */
#ifndef TERRACE_SOLVABILITY_H
#define TERRACE_SOLVABILITY_H

#include "system/system.h"

/* Whether the left null vectors are known: the row weights, on each region whose rows sum to zero. The system's
   operator must still have its stencils. Collective. */
PetscErrorCode SystemKnowsNullSpace(const System *system, PetscBool *knows);

/* Records a failure, on every rank, where no solution has a residual below max(rtol |b|, atol). Empty rows are always
   looked at, and the regions if the null space is known; they are found on first use. Collective. */
PetscErrorCode SystemCheckSolvable(Arena *arena, System *system, PetscBool with_regions, const PetscScalar *b,
                                   double rtol, double atol, Failure *failure);

#endif
