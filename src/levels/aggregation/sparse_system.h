/* A scalar system whose points fill little of their box, such as a few fractures or a thin shell. No level is a
   stencil, so memory follows the points: the finest is sparse too, and is coarsened by aggregates. */
#ifndef TERRACE_SPARSE_SYSTEM_H
#define TERRACE_SPARSE_SYSTEM_H

#include "layout/layout.h"
#include "levels/aggregation/sparse_levels.h"

typedef struct {
  SparseLevels *levels;
  int count;
  double *factor; /* on each row; it makes the diagonal positive, and brings the couplings into single precision */
  PetscBool symmetric;
} SparseSystem;

/* Collective. For a layout that is sparse; the real parts of its entries count. Where the rows are at fault, failure
   says why on every rank. owner is as in a DirectRequest. */
PetscErrorCode SparseSystemCreate(Arena *arena, const Layout *layout, PetscObject owner, int most_levels,
                                  SparseSystem *system, Failure *failure);

/* Collective. One cycle from a zero guess; it is linear. */
PetscErrorCode SparseSystemApply(const SparseSystem *system, PetscBool adjoint, Vec b, Vec x, Failure *failure);

#endif
