/* The estimate from which SOR takes its weights. */
#ifndef TERRACE_CLASSIC_LANCZOS_H
#define TERRACE_CLASSIC_LANCZOS_H

#include "stencil/operator.h"

/* Collective. The spectral radius of Jacobi's iteration, leaving out a null space, for a symmetric operator: one less
   the lowest eigenvalue of D^-1 A, by Lanczos's method. That takes about as many steps as the grid is wide. original is
   op itself, or the operator that it was symmetrised from. */
PetscErrorCode LanczosRadius(Arena *arena, const Operator *op, const Operator *original, double *radius);

#endif
