/* Between a level and the next coarser one: the interpolation weights and the Galerkin product. */
#ifndef TERRACE_TRANSFER_H
#define TERRACE_TRANSFER_H

#include "stencil/formula.h"
#include "stencil/operator.h"

/* For one component. Both have two layers of ghosts; see Weights for the blocks of the first. */
typedef struct {
  Coefficients *weights;
  Coefficients *shortfall; /* one minus the sum of a point's weights, free of rounding; needed only during set-up */
} Interpolation;

/* The weights wanted for one component. */
typedef struct {
  const Stencil *stencil;   /* its coupling to itself, with ghosts and both halves */
  const Stencil *transpose; /* where the type takes one and the stencil is not symmetric; else NULL */
  unsigned axes;            /* that are coarsened */
  unsigned extended;        /* those of them with a coarse point past the upper wall */
  PetscBool restriction;
} WeightRequest;

/* A way to make weights. A restriction is the transpose of an interpolation, with a total of 2 for
   each coarsened axis. */
typedef struct {
  PetscBool takes_transpose;
  PetscErrorCode (*fill)(Arena *arena, const WeightRequest *request, Interpolation *interpolation);
  PetscBool extends; /* the coarse grid wherever it can be; then it serves as both prolongation and restriction */
} TransferType;

extern const TransferType operator_transfer, linear_transfer, constant_transfer, half_weighting_transfer,
    injection_transfer;

/* It keeps linear functions, and so a solid's rotations, on an axis with an even number of points too. */
extern const TransferType extended_linear_transfer;

typedef struct {
  const Grid *fine, *coarse;
  unsigned axes, extended; /* as in GridCoarsen() */
  int components;
  Interpolation *prolongation, *restriction; /* or NULL, where the axes are taken one at a time */
  Coefficients *along[3];                    /* the weights of such a transfer; see Weights */
} Transfer;

/* The operator must have its ghosts. */
PetscErrorCode TransferCreate(Arena *arena, const Operator *op, unsigned axes, const TransferType *prolongation,
                              const TransferType *restriction, Transfer **transfer);

/* A transfer and a coarse star, unfinished and without ghosts; both are left alone where op is no symmetric
 star, or a weight differs from its neighbour's by more than most_change.
   Collective. The operator must have its ghosts. */
PetscErrorCode TransferCreateLumped(Arena *arena, const Operator *op, unsigned axes, double most_change,
                                    Transfer **transfer, Operator **coarse);

/* The number of the coarse line that lies on a fine one. */
ptrdiff_t TransferCoarseLine(const Transfer *transfer, ptrdiff_t fine_line);

/* R A P on the coarse grid; not finished and without ghosts. */
PetscErrorCode TransferGalerkin(Arena *arena, const Transfer *transfer, const Operator *op, Operator **coarse);

/* Frees what only set-up needs. */
void TransferEndSetUp(Transfer *transfer);

/* What the kernels take, for the prolongation or the restriction of transfer. The operator must be finished. */
PetscErrorCode TransferWeights(Arena *arena, const Transfer *transfer, const Interpolation interpolation[],
                               const Operator *op, Weights *weights);

/* Points below are relative to a point that is even on every coarsened axis, and parents to its coarse point. */

/* The coarsened axes along which a point lies between coarse points. */
static inline unsigned BetweenAxes(unsigned axes, const int point[3])
{
  return axes & (unsigned)((point[0] & 1) | (point[1] & 1) << 1 | (point[2] & 1) << 2);
}

/* The parent on the upper side along the axes of corner, a subset of BetweenAxes(), and on the lower along the rest. */
static inline void ParentOf(unsigned axes, const int point[3], unsigned corner, int parent[3])
{
  for (int axis = 0; axis < 3; axis++) parent[axis] = (point[axis] >> (axes >> axis & 1)) + (int)(corner >> axis & 1);
}

/* Where the weights to that parent start in the block of the point's line, in values. */
static inline ptrdiff_t WeightOffset(const Grid *grid, unsigned axes, const int point[3], unsigned corner)
{
  const unsigned parent_line = (corner >> 1 & 1) + (corner >> 2 << (BetweenAxes(axes, point) >> 1 & 1));

  return ((int)parent_line * WeightsPerParent(axes) + (point[0] & 1) + (int)(corner & 1)) * (ptrdiff_t)grid->half +
         (point[0] >> 1);
}

/* The size of the block of a point's line. */
static inline size_t WeightBytes(const Coefficients *weights, unsigned axes, const int point[3])
{
  const unsigned between = BetweenAxes(axes, point);

  return (size_t)(WeightsPerParent(axes) * weights->grid->half) * weights->kernels->precision << (between >> 1 & 1)
                                                                                              << (between >> 2);
}

/* A point's shortfall, where the formula runs on the line of point from. */
static inline Operand FormulaShortfall(Formula *formula, const Coefficients *shortfall, const int point[3],
                                       const int from[3])
{
  return FormulaInput(formula, shortfall, point[1] - from[1], point[2] - from[2],
                      CoefficientsOffset(shortfall, 0, point[0] & 1) + (point[0] >> 1));
}

#endif
