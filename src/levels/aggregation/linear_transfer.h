/* Sparse levels on coarser grids, with linear interpolation. Their Galerkin products keep a stencil of any width, as an
   equation of fourth order needs. PETSc forms them. */
#ifndef TERRACE_LINEAR_TRANSFER_H
#define TERRACE_LINEAR_TRANSFER_H

#include "grid/grid.h"
#include "levels/aggregation/sparse.h"

typedef struct LinearTransfer LinearTransfer;

/* A level's matrix in double precision, and where its rows lie. */
typedef struct {
  Mat matrix;
  const Grid *grid;
  int dof;
  Place *place;
  int *unknown; /* of its point */
} GridLevel;

/* Collective. Replaces a level and its operator by the next, whose ranks own at least so many points on average. */
PetscErrorCode LinearTransferCreate(Arena *arena, PetscInt64 least_points, GridLevel *level, SparseOperator **op,
                                    LinearTransfer **transfer);

/* Collective. fine = P coarse, or with transpose coarse = P' fine. */
PetscErrorCode LinearTransferApply(const LinearTransfer *transfer, bool transpose, double fine[], double coarse[]);

#endif
