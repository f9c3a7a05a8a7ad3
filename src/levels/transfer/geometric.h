/* The textbook transfers, whose weights depend on position alone, and coarse operators from averaged coefficients. */
#ifndef TERRACE_GEOMETRIC_H
#define TERRACE_GEOMETRIC_H

#include "levels/transfer/transfer.h"

typedef struct {
  const Grid *grid;
  unsigned axes, extended; /* as in GridCoarsen() */
  PetscBool cells;         /* a coarse point is the union of two fine cells, not the first of two vertices */
  double last[3];          /* the weight of a last vertex that has no coarse point beyond it */
} Geometry;

/* Collective. */
PetscErrorCode GeometryMeasure(const Stencil *stencil, unsigned axes, PetscBool cells, Geometry *geometry);

/* The weight along one axis from a global position, which may be a ghost's, to its lower (0) or upper (1) parent. */
double GeometryWeight(const Geometry *geometry, int axis, int position, int side);

/* A star stencil on the coarse grid, scaled as R A P is. The operator must have its ghosts and backward half; the
   result has no ghosts. */
PetscErrorCode TransferAverage(Arena *arena, const Transfer *transfer, const Operator *op, PetscBool cells,
                               Operator **coarse);

#endif
