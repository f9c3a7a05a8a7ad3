/* A scalar system whose points fill little of their box, such as a few fractures or a thin shell. No level is a
   stencil, so memory follows the points: the finest is sparse too, and is coarsened by pieces. */
#ifndef TERRACE_NETWORK_H
#define TERRACE_NETWORK_H

#include "base/failure.h"
#include "pieces/pieces.h"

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
  Pieces *pieces;
  int count;
  double *factor; /* on each row; it makes the diagonal positive, and brings the couplings into single precision */
  PetscBool symmetric;
} Network;

/* Collective. network starts zeroed, and may be set up again. Where the rows are at fault, failure says why on every
   rank. owner is as in a DirectRequest. */
PetscErrorCode NetworkSetUp(Network *network, PetscObject owner, const NetworkRows *rows, int most_levels,
                            Failure *failure);
PetscErrorCode NetworkReset(Network *network);

/* Collective. One cycle from a zero guess; it is linear. */
PetscErrorCode NetworkApply(const Network *network, PetscBool adjoint, const PetscScalar input[], PetscScalar output[],
                            Failure *failure);

#endif
