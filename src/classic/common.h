/* What the classical solvers share. */
#ifndef TERRACE_CLASSIC_COMMON_H
#define TERRACE_CLASSIC_COMMON_H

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

/* The diagonal of a symmetric matrix becomes its eigenvalues, in no order, and off (count - 1 entries) is destroyed.
   Each of the probes, count numbers long and stored one after another, becomes its inner products with
   the eigenvectors. */
PetscErrorCode TridiagonalEigen(int count, double diagonal[], double off[], int probes, double probe[]);

#endif
