/* A tier's Jacobian: probed, built into a linear multigrid, and kept for as long as it serves. */
#ifndef TERRACE_LINEARISATION_H
#define TERRACE_LINEARISATION_H

#include "nonlinear/nest.h"

/* Linearises at x if there is need. If that fails, the linearisation is not ready and the nest says why. */
PetscErrorCode TierLinearise(Tier *tier, PetscBool smoother_only);

/* After slow convergence: asks for a better linearisation, and tells whether one is to be had. */
PetscBool TierDistrustLinearisation(Tier *tier);

/* Takes the couplings from the two coarser tiers, where they are constant. */
void TierInheritCouplings(Tier *tier);

/* output = approximately J^-1 input. solved is false where the multigrid failed, and the nest says why. */
PetscErrorCode TierApplyInverse(Tier *tier, int cycles, Vec input, Vec output, PetscBool *solved);

#endif
