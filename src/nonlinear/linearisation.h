/* A level's Jacobian: probed, built into a linear multigrid, and kept for as long as it serves. */
#ifndef TERRACE_LINEARISATION_H
#define TERRACE_LINEARISATION_H

#include "nonlinear/levels.h"

/* Linearises at x if there is need. If that fails, the linearisation is not ready and the hierarchy says why. */
PetscErrorCode Linearise(NonlinearLevel *level, PetscBool smoother_only);

/* After slow convergence: asks for a better linearisation, and tells whether one is to be had. */
PetscBool RequestBetterLinearisation(NonlinearLevel *level);

/* Takes the couplings from the two coarser levels, where they are constant. */
void InheritCouplings(NonlinearLevel *level);

/* output = approximately J^-1 input. solved is false where the multigrid failed, and the hierarchy says why. */
PetscErrorCode ApplyInverseJacobian(NonlinearLevel *level, int cycles, Vec input, Vec output, PetscBool *solved);

#endif
