/* The classical solvers PCTERRACESOR, PCTERRACEADI and PCTERRACEFFT; see docs/classical.md.
   After set-up a getter gives the value in use in place of PETSC_DECIDE. */
#ifndef TERRACE_CLASSIC_H
#define TERRACE_CLASSIC_H

#include "terrace.h"

/* ---- Red-black SOR ---- */

/* The spectral radius of Jacobi's iteration, in [0, 1), or PETSC_DECIDE to estimate it. It sets the weights. */
TERRACE_EXTERN PetscErrorCode PCTerraceSORSetRadius(PC pc, PetscReal radius);
TERRACE_EXTERN PetscErrorCode PCTerraceSORGetRadius(PC pc, PetscReal *radius);

/* Whether the weight follows Chebyshev's sequence, which is the default, or stays at its limit. */
TERRACE_EXTERN PetscErrorCode PCTerraceSORSetChebyshev(PC pc, PetscBool chebyshev);
TERRACE_EXTERN PetscErrorCode PCTerraceSORGetChebyshev(PC pc, PetscBool *chebyshev);

/* Sweeps in one application. */
TERRACE_EXTERN PetscErrorCode PCTerraceSORSetSweeps(PC pc, PetscInt sweeps);
TERRACE_EXTERN PetscErrorCode PCTerraceSORGetSweeps(PC pc, PetscInt *sweeps);

/* ---- ADI ---- */

/* The parameters in a cycle, which is one application: from 1 to 64, or PETSC_DECIDE. */
TERRACE_EXTERN PetscErrorCode PCTerraceADISetParameters(PC pc, PetscInt count);
TERRACE_EXTERN PetscErrorCode PCTerraceADIGetParameters(PC pc, PetscInt *count);

/* The range of eigenvalues that the parameters are chosen for, in units of the sum of a row's couplings; each end may
   be PETSC_DECIDE. Equal bounds give that parameter itself. */
TERRACE_EXTERN PetscErrorCode PCTerraceADISetBounds(PC pc, PetscReal low, PetscReal high);
TERRACE_EXTERN PetscErrorCode PCTerraceADIGetBounds(PC pc, PetscReal *low, PetscReal *high);

/* ---- The FFT solver ---- */

/* Steps of cyclic reduction before the transform (2D), or PETSC_DECIDE. More than the grid allows mean full cyclic
   reduction. */
TERRACE_EXTERN PetscErrorCode PCTerraceFFTSetReductions(PC pc, PetscInt steps);
TERRACE_EXTERN PetscErrorCode PCTerraceFFTGetReductions(PC pc, PetscInt *steps);

/* Whether a matrix that is not separable is replaced by its averaged coefficients, in place of being refused. */
TERRACE_EXTERN PetscErrorCode PCTerraceFFTSetAverage(PC pc, PetscBool average);
TERRACE_EXTERN PetscErrorCode PCTerraceFFTGetAverage(PC pc, PetscBool *average);

#endif
