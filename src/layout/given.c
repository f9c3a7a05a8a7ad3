#include "layout/given.h"

#include <limits.h>
#include "layout/boxes.h"

PetscErrorCode GivenGridSet(GivenGrid *grid, MPI_Comm comm, PetscInt dim, const PetscInt size[],
                            const PetscBool periodic[])
{
  PetscFunctionBegin;
  PetscCheck(dim >= 1 && dim <= 3, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "A grid has 1, 2 or 3 dimensions, not %" PetscInt_FMT, dim);
  PetscCheck(size, comm, PETSC_ERR_ARG_NULL, "The grid's sizes are NULL; give one for each dimension");
  for (PetscInt axis = 0; axis < dim; axis++)
    PetscCheck(size[axis] >= 1, comm, PETSC_ERR_ARG_OUTOFRANGE,
               "The grid has %" PetscInt_FMT " points along %c; each axis needs at least one", size[axis], "xyz"[axis]);

  if (dim != grid->dim) grid->changed = PETSC_TRUE;
  grid->dim = dim;
  for (PetscInt axis = 0; axis < 3; axis++) {
    const PetscInt points = axis < dim ? size[axis] : 1;
    const PetscBool wraps = (PetscBool)(axis < dim && periodic && periodic[axis]);
    if (points != grid->size[axis] || wraps != grid->periodic[axis]) grid->changed = PETSC_TRUE;
    grid->size[axis] = points;
    grid->periodic[axis] = wraps;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GivenGridSetFromOptions(GivenGrid *grid, TerraceOptionItems PetscOptionsObject)
{
  const MPI_Comm comm = PetscOptionsObject->comm;
  /* The fourth entries are there to notice a list that is too long. */
  PetscInt size[4] = {grid->size[0], grid->size[1], grid->size[2], 0}, dim = 4, flags = 4;
  PetscBool periodic[4] = {grid->periodic[0], grid->periodic[1], grid->periodic[2], PETSC_FALSE};
  PetscBool has_size, has_periodic;

  PetscFunctionBegin;
  PetscCall(PetscOptionsIntArray("-pc_terrace_grid",
                                 "Points nx[,ny[,nz]] of a matrix in natural order, in place of those found",
                                 "PCTerraceSetGrid", size, &dim, &has_size));
  PetscCall(PetscOptionsBoolArray("-pc_terrace_grid_periodic", "Whether each axis of that grid wraps round",
                                  "PCTerraceSetGrid", periodic, &flags, &has_periodic));
  if (!has_size) dim = grid->dim;
  PetscCheck(!has_periodic || flags == dim, comm, PETSC_ERR_ARG_SIZ,
             "-pc_terrace_grid_periodic has %" PetscInt_FMT " entries; it needs one for each of the %" PetscInt_FMT
             " sizes in -pc_terrace_grid",
             flags, dim);
  if (has_size || has_periodic) PetscCall(GivenGridSet(grid, comm, dim, size, periodic));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GivenGridPlace(Arena *arena, const Graph *graph, GivenGrid *grid, Placement *placement)
{
  BoxGuess box = {.parts = {1, 1, 1}, .rank_step = {1, 1, 1}};
  PetscInt dof = graph->total;

  PetscFunctionBegin;
  grid->changed = PETSC_FALSE;
  *placement = (Placement){.dim = (int)grid->dim, .most_reach = MOST_REACH};
  for (int axis = 0; axis < 3; axis++) {
    if (!dof || dof % grid->size[axis] || grid->size[axis] > INT_MAX / 64) PetscFunctionReturn(PETSC_SUCCESS);
    dof /= grid->size[axis];
    box.first_box[axis] = (int)grid->size[axis];
    placement->may_wrap |= (unsigned)grid->periodic[axis] << axis;
  }
  box.dof = (int)PetscMin(dof, INT_MAX);
  PetscCall(BoxesPlace(arena, graph, &box, placement));
  PetscFunctionReturn(PETSC_SUCCESS);
}
