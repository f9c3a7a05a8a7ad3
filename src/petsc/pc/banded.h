/* A wide stencil on a line of points. The levels would see only its nearest couplings, and its matrix is banded, so
   that is factored as it stands. */
#ifndef TERRACE_BANDED_H
#define TERRACE_BANDED_H

#include "base/compat.h"

/* Starts zeroed. */
typedef struct {
  KSP solver; /* NULL where there is none */
  Vec scale, work;
} Banded;

/* Collective. */
PetscErrorCode BandedSetUp(Banded *banded, Mat matrix);
PetscErrorCode BandedReset(Banded *banded);
PetscErrorCode BandedSolve(const Banded *banded, PetscBool adjoint, Vec b, Vec x);

#endif
