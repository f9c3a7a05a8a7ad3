/* A scalar system whose points fill little of their box, such as a few fractures or a thin shell. No level is a
   stencil, so memory follows the points: the finest is sparse too, and is coarsened by aggregates. */
#ifndef TERRACE_SPARSE_SYSTEM_H
#define TERRACE_SPARSE_SYSTEM_H

#include "base/failure.h"
#include "levels/aggregation/sparse_levels.h"

/* This rank's rows, compressed: first the entries in its own columns, then those in the ghosts', if it has a start. */
typedef struct {
  MPI_Comm comm; /* one of PETSc's own */
  int dim, size[3];
  PetscInt count, ghosts;
  const PetscInt *ghost_number; /* global, and ascending */
  const PetscInt *start[2], *columns[2];
  const PetscScalar *values[2]; /* their real parts count */
  const Place *place;
} NetworkRows;

typedef struct {
  Arena *arena;
  SparseLevels *levels;
  int count;
  double *factor; /* on each row; it makes the diagonal positive, and brings the couplings into single precision */
  PetscBool symmetric;
} SparseSystem;

/* Collective. system starts zeroed, and may be set up again. Where the rows are at fault, failure says why on every
   rank. owner is as in a DirectRequest. */
PetscErrorCode SparseSystemCreate(SparseSystem *system, PetscObject owner, const NetworkRows *rows, int most_levels,
                                  Failure *failure);
PetscErrorCode SparseSystemReset(SparseSystem *system);

/* Collective. One cycle from a zero guess; it is linear. */
PetscErrorCode SparseSystemApply(const SparseSystem *system, PetscBool adjoint, const PetscScalar input[],
                                 PetscScalar output[], Failure *failure);

#endif
