/* The grid that the user gives for a matrix in natural order. */
#ifndef TERRACE_GIVEN_H
#define TERRACE_GIVEN_H

#include "layout/placement.h"

/* Starts zeroed. */
typedef struct {
  PetscInt dim;     /* zero until a shape is given */
  PetscInt size[3]; /* one beyond dim */
  PetscBool periodic[3];
  PetscBool changed; /* since it was last placed */
} GivenGrid;

/* Errors are raised on comm. periodic may be NULL. */
PetscErrorCode GivenGridSet(GivenGrid *grid, MPI_Comm comm, PetscInt dim, const PetscInt size[],
                            const PetscBool periodic[]);

/* Reads -pc_terrace_grid and -pc_terrace_grid_periodic. */
PetscErrorCode GivenGridSetFromOptions(GivenGrid *grid, TerraceOptionItems PetscOptionsObject);

/* key is left NULL where the matrix does not have a row for every unknown of the grid. */
PetscErrorCode GivenGridPlace(Arena *arena, const Graph *graph, GivenGrid *grid, Placement *placement);

#endif
