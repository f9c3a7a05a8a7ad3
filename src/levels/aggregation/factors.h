/* The smoother of a sparse level that is swept downwind: M = (E - L) E^-1 (E - U), in the terms of splitting.h. With
   E = D that is symmetric Gauss-Seidel. With the pivots of an incomplete factorisation it also solves for most of the
   diffusion across a flow.

   Its vectors are in the order of the sweep, with the ghosts after the rows, so that it streams through memory. */
#ifndef TERRACE_FACTORS_H
#define TERRACE_FACTORS_H

#include "levels/aggregation/splitting.h"

typedef struct {
  Splitting *splitting; /* renumbered; its order gives the level's own number of each row */
  double *diagonal, *inverse_pivot;
  int passes; /* of the forward sweep; each carries a flow into one more rank */
  double *kept;
} Factors;

/* Collective. incomplete asks for the pivots of a factorisation, which suit only couplings of diffusion and flow. ranks
   is the number that have rows. */
PetscErrorCode FactorsCreate(Arena *arena, const SparseOperator *op, bool incomplete, int ranks, Factors **factors);

/* Collective, and with adjoint for the transposes. x = M^-1 b. */
PetscErrorCode FactorsSolve(const Factors *factors, bool adjoint, const double b[], double x[]);

/* Likewise residual = b - weight A x, which may overwrite b. */
PetscErrorCode FactorsResidual(const Factors *factors, bool adjoint, const double b[], double weight, double x[],
                               double residual[]);

#endif
