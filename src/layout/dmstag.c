/* The rows of a DMStag. What an element holds becomes the unknowns of a point, and the last faces a layer
   of their own. */
#include "layout/placement.h"

#include <petscdmstag.h>
#include "layout/dmda.h"

/* Goes through the slots of this rank's elements, as a local vector has them. Raises size to hold those that are rows
   of this rank, and sets their keys once there is room. */
static PetscErrorCode ListRows(const Graph *graph, DM dm, int size[3], Placement *placement)
{
  PetscInt start[3] = {0, 0, 0}, count[3] = {1, 1, 1}, extra[3] = {0, 0, 0}, ghost_start[3] = {0, 0, 0},
           ghost_count[3] = {1, 1, 1};
  const int dim = placement->dim, dof = placement->dof;
  ISLocalToGlobalMapping mapping;
  const PetscInt *global;

  PetscFunctionBegin;
  PetscCall(DMStagGetCorners(dm, &start[0], &start[1], &start[2], &count[0], &count[1], &count[2], &extra[0], &extra[1],
                             &extra[2]));
  PetscCall(DMStagGetGhostCorners(dm, &ghost_start[0], &ghost_start[1], &ghost_start[2], &ghost_count[0],
                                  &ghost_count[1], &ghost_count[2]));
  for (int axis = dim; axis < 3; axis++)
    start[axis] = extra[axis] = ghost_start[axis] = 0, count[axis] = ghost_count[axis] = 1;
  PetscCall(DMGetLocalToGlobalMapping(dm, &mapping));
  PetscCall(ISLocalToGlobalMappingGetIndices(mapping, &global));
  for (PetscInt z = start[2]; z < start[2] + count[2] + extra[2]; z++)
    for (PetscInt y = start[1]; y < start[1] + count[1] + extra[1]; y++)
      for (PetscInt x = start[0]; x < start[0] + count[0] + extra[0]; x++) {
        const PetscInt element =
            ((z - ghost_start[2]) * ghost_count[1] + y - ghost_start[1]) * ghost_count[0] + x - ghost_start[0];
        const int at[3] = {(int)x, (int)y, (int)z};

        for (int slot = 0; slot < dof; slot++) {
          const PetscInt row = global[element * dof + slot] - graph->first;

          if (row < 0 || row >= graph->rows) continue;
          for (int axis = 0; axis < 3; axis++) size[axis] = PetscMax(size[axis], at[axis] + 1);
          if (placement->key) placement->key[row] = PlacementKey(placement, at[0], at[1], at[2], slot);
        }
      }
  PetscCall(ISLocalToGlobalMappingRestoreIndices(mapping, &global));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMStagPlace(Arena *arena, const Graph *graph, DM dm, Placement *placement)
{
  int size[3] = {1, 1, 1};
  PetscInt dim, dof, entries;
  PetscBool fits;

  PetscFunctionBegin;
  *placement = (Placement){0};
  PetscCall(DMStagGetEntries(dm, &entries));
  PetscCall(DMHasRowsOf(dm, entries, graph->open.matrix, &fits));
  if (!fits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMStagGetEntriesPerElement(dm, &dof));
  *placement = (Placement){.dim = (int)dim, .dof = (int)dof, .may_wrap = ALL_AXES, .most_reach = MOST_REACH};
  PetscCall(ListRows(graph, dm, size, placement));
  PetscCallMPI(MPI_Allreduce(size, placement->size, 3, MPI_INT, MPI_MAX, graph->comm));
  PetscCall(PlacementAllocate(arena, graph, placement));
  PetscCall(ListRows(graph, dm, size, placement));
  PetscFunctionReturn(PETSC_SUCCESS);
}
