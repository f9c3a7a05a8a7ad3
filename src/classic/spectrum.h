/* Estimates of an operator's extreme eigenvalues, from which SOR and ADI take their parameters.
   The operator is finished and in double precision, and both functions are collective. */
#ifndef TERRACE_CLASSIC_SPECTRUM_H
#define TERRACE_CLASSIC_SPECTRUM_H

#include "stencil/operator.h"

/* That of a box with the operator's mean coefficients and its kinds of wall, with each row divided by the sum of its
   couplings. Where there are several components it covers them all. */
typedef struct {
  double lowest;    /* eigenvalue, other than zero */
  double strongest; /* the largest share of the couplings that one axis has */
  double shift;     /* the row sum, away from walls */
} BoxSpectrum;

PetscErrorCode BoxSpectrumFind(Arena *arena, const Operator *op, BoxSpectrum *spectrum);

/* The spectral radius of Jacobi's iteration, leaving out a null space, for a symmetric operator: one less the lowest
   eigenvalue of D^-1 A, by Lanczos's method. That takes about as many steps as the grid is wide. original is op itself,
   or the operator that it was symmetrised from. */
PetscErrorCode LanczosRadius(Arena *arena, const Operator *op, const Operator *original, double *radius);

#endif
