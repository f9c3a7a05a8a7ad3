/* What the classical solvers share in their iterations. */
#ifndef TERRACE_CLASSIC_STEPS_H
#define TERRACE_CLASSIC_STEPS_H

#include "stencil/operator.h"

/* These solvers work in real arithmetic, and with complex scalars PetscLogFlops() counts four for each operation. */
static inline PetscErrorCode LogRealFlops(double flops)
{
  return PetscLogFlops(PetscDefined(USE_COMPLEX) ? flops / 4 : flops);
}

/* This rank's part of some products with op, each with so many more operations for every value. */
static inline PetscErrorCode LogProducts(const Operator *op, double products, int more_per_value)
{
  return LogRealFlops(products * (OperatorFlops(op) + more_per_value * op->components) *
                      (double)GridOwnedPoints(op->grid));
}

/* Queues x = 0, to start an iteration on A x = b. */
static inline PetscErrorCode QueueZeroGuess(const Operator *op, Wavefront *pass, Field *x, Field *b)
{
  return WavefrontAdd(pass, (Step){.run = op->kernels->start,
                                   .operands = &op->rows,
                                   .x = x,
                                   .b = b,
                                   .colours = ALL_COLOURS,
                                   .reach = REACH_POINT,
                                   .writes = x});
}

#endif
