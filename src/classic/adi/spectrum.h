/* An estimate of an operator's extreme eigenvalues, from which ADI takes its parameters. */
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

/* Collective. The operator is finished and in double precision. */
PetscErrorCode BoxSpectrumFind(Arena *arena, const Operator *op, BoxSpectrum *spectrum);

#endif
