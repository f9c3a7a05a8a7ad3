/* Counts of operations, for -log_view. */
#ifndef TERRACE_CLASSIC_FLOPS_H
#define TERRACE_CLASSIC_FLOPS_H

#include "stencil/operator.h"

/* These solvers work in real arithmetic, and with complex scalars PetscLogFlops() counts four for each operation. */
static inline PetscErrorCode LogRealFlops(double flops)
{
  return PetscLogFlops(PetscDefined(USE_COMPLEX) ? flops / 4 : flops);
}

/* This rank's part of some products with op, each with so many more operations for every value. */
static inline PetscErrorCode LogProducts(const Operator *op, double products, int more_per_value)
{
  int per_point = more_per_value * op->components;

  for (int pair = 0; pair < op->components * op->components; pair++)
    if (op->stencil[pair]) per_point += 2 * (2 * op->stencil[pair]->pairs + 1);
  return LogRealFlops(products * per_point * (double)GridOwnedPoints(op->grid));
}

#endif
