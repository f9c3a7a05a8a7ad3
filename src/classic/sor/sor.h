/* Red-black successive over-relaxation, with a constant weight or Chebyshev's sequence of them. */
#ifndef TERRACE_CLASSIC_SOR_H
#define TERRACE_CLASSIC_SOR_H

#include "stencil/operator.h"

typedef struct {
  double radius; /* of Jacobi's iteration, or negative to estimate it */
  PetscBool chebyshev;
  int sweeps;
} SorSettings;

typedef struct Sor Sor;

/* Collective. The operator is finished and in double precision. It is approximate where it only stands
   in for a matrix with a wider stencil. */
PetscErrorCode SorCreate(Arena *arena, const Operator *op, PetscBool approximate, SorSettings settings, Sor **sor);

/* Queues the sweeps on A x = b from a zero guess, as part of an iteration that has already made earlier sweeps. */
PetscErrorCode SorContinue(Sor *sor, Wavefront *pass, PetscInt64 earlier, Field *x, Field *b);

/* Likewise, but always with the same weights, and completed to a symmetric operator. */
PetscErrorCode SorPrecondition(Sor *sor, Wavefront *pass, Field *x, Field *b);

double SorRadius(const Sor *sor);
PetscErrorCode SorView(const Sor *sor, PetscViewer viewer);

#endif
