/* A real system of which no level is a stencil. That suits a matrix that lies on no grid, or fills little of
   one; a flow, which is swept in an order of its own; and a stencil that is too wide for the kernels. */
#ifndef TERRACE_SPARSE_SYSTEM_H
#define TERRACE_SPARSE_SYSTEM_H

#include "layout/layout.h"
#include "levels/aggregation/sparse_levels.h"
#include "system/system.h"

typedef struct {
  SparseLevels *levels;
  int count;
  double *factor; /* on each row; it makes the diagonal positive, and brings the couplings into single precision */
  PetscBool symmetric;
  GridLevel on_grid;
} SparseSystem;

typedef struct {
  Mat matrix; /* AIJ */
  Layout *layout;
  const System *read; /* whose grid and scaling the rows take; NULL where there is no grid */
  bool interpolates;  /* linearly, from coarser grids; otherwise the levels are aggregates, of one unknown a point */
  PetscObject owner;  /* as in a DirectRequest */
  int most_levels;
} SparseRequest;

/* Collective. Where the rows are at fault, failure says why on every rank. */
PetscErrorCode SparseSystemCreate(Arena *arena, const SparseRequest *request, SparseSystem *system, Failure *failure);

/* Collective. One cycle from a zero guess; it is linear. */
PetscErrorCode SparseSystemApply(const SparseSystem *system, PetscBool adjoint, Vec b, Vec x);

#endif
