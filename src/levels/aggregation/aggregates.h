/* Which aggregate each unknown of a level belongs to, and the operator on the aggregates.

   Interpolation is constant on an aggregate, so a coarse coupling is a sum of fine ones. An aggregate lies on one rank,
   and keeps the coordinates of its block, from which the next level makes its blocks. */
#ifndef TERRACE_AGGREGATES_H
#define TERRACE_AGGREGATES_H

#include "levels/aggregation/remainder.h"

/* The theta of join.h on a star. Above it the levels grow fast for little gain; 0.12 costs two to four iterations. */
static const double JOINING_THRESHOLD = 0.18;

/* Relaxation alone solves for an unknown whose row sum is this share of its diagonal, so it needs no aggregate. */
static const double HELD_SHARE = 0.8;

typedef struct {
  Numbering *coarse;
  int *aggregate; /* of each fine unknown, ghosts included, or NO_UNKNOWN; on a stencil, laid out as a field is */
  const Remainder *remainder; /* given, for a stencil that has one */
  Place *place;               /* of each aggregate; NULL where there is no grid */
} Aggregates;

/* The theta of join.h, for rows with so many couplings: the more there are, the smaller each one's share. */
static inline double AggregateThreshold(int dim, double couplings)
{
  return JOINING_THRESHOLD * PetscMin(1, 2 * dim / PetscMax(couplings, 1));
}

/* An unknown's weight in join.h, from the inverse of its diagonal and its row sum. */
static inline double AggregateWeight(double inverse, double sum)
{
  return inverse > 0 && inverse * sum < HELD_SHARE ? 1 / inverse : 0;
}

/* Collective. The operator must be finished, and have one component. */
PetscErrorCode AggregateStencil(Arena *arena, const Operator *op, Aggregates *aggregates);
PetscErrorCode CoarsenStencil(Arena *arena, const Operator *op, const Aggregates *aggregates, SparseOperator **coarse);

/* Fills aggregate for the rows of this rank from the couplings alone, and counts the aggregates. */
PetscErrorCode GrowAggregates(Arena *arena, const SparseOperator *op, double theta, int aggregate[], int *total);

/* Collective. place is that of each unknown, or NULL on all ranks where there is no grid. leniency multiplies the
   threshold, and is lowered where that is needed for the level to shrink. */
PetscErrorCode AggregateSparse(Arena *arena, const SparseOperator *op, const Place place[], int dim, double *leniency,
                               Aggregates *aggregates);
PetscErrorCode CoarsenSparse(Arena *arena, const SparseOperator *op, const Aggregates *aggregates,
                             SparseOperator **coarse);

#endif
