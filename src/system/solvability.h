/* Whether a right-hand side lies in the range of a singular system. */
#ifndef TERRACE_SOLVABILITY_H
#define TERRACE_SOLVABILITY_H

#include "system/system.h"

/* Before a solve, an inconsistency within this factor of the tolerance is given the chance to pass. */
static const double INCONSISTENCY_MARGIN = 10;

/* Whether the left null vectors are known: the row weights, on each region whose rows sum to zero. The system's
   operator must still have its stencils. Collective. */
PetscErrorCode SystemKnowsNullSpace(const System *system, bool *knows);

/* Records a failure, on every rank, where no solution has a residual below max(rtol |b|, atol). Empty rows are always
   looked at, and the regions if the null space is known; they are found on first use. Collective. */
PetscErrorCode SystemCheckSolvable(Arena *arena, System *system, PetscBool with_regions, const PetscScalar *b,
                                   double rtol, double atol, Failure *failure);

/* Records a failure, on every rank, if this rank's part of a vector or another's has a NaN or an Inf. Collective. */
PetscErrorCode SystemBlameNotFinite(const System *system, const char *name, const PetscScalar *vector,
                                    Failure *failure);

/* Records why the load of this input was not finite: an entry of its own, or else an overflow. Collective. */
PetscErrorCode SystemBlameLoad(const System *system, const PetscScalar *input, Failure *failure);

#endif
