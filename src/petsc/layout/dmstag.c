#include "petsc/layout/dmstag.h"

#include <petscdmstag.h>

/* Goes through the slots of this rank's elements, as a local vector has them. Counts those that are rows of this rank,
   raises size to hold them, and sets their keys once there is room. */
static PetscErrorCode ListRows(const Graph *graph, DM dm, int size[3], Placement *placement, PetscInt *found)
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
  *found = 0;
  for (PetscInt z = start[2]; z < start[2] + count[2] + extra[2]; z++)
    for (PetscInt y = start[1]; y < start[1] + count[1] + extra[1]; y++)
      for (PetscInt x = start[0]; x < start[0] + count[0] + extra[0]; x++) {
        const PetscInt element =
            ((z - ghost_start[2]) * ghost_count[1] + y - ghost_start[1]) * ghost_count[0] + x - ghost_start[0];
        const int at[3] = {(int)x, (int)y, (int)z};

        for (int slot = 0; slot < dof; slot++) {
          const PetscInt row = global[element * dof + slot] - graph->first;

          if (row < 0 || row >= graph->rows) continue;
          ++*found;
          for (int axis = 0; axis < 3; axis++) size[axis] = PetscMax(size[axis], at[axis] + 1);
          if (placement->key) placement->key[row] = PlacementKey(placement, at[0], at[1], at[2], slot);
        }
      }
  PetscCall(ISLocalToGlobalMappingRestoreIndices(mapping, &global));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMStagPlace(Arena *arena, const Graph *graph, DM dm, Placement *placement)
{
  int agreed[4] = {1, 1, 1, 0}; /* the sizes, and a mismatch */
  PetscInt dim, dof, found;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMStagGetEntriesPerElement(dm, &dof));
  *placement = (Placement){.dim = (int)dim, .dof = (int)dof, .may_wrap = 7, .most_reach = MOST_REACH};
  PetscCall(ListRows(graph, dm, agreed, placement, &found));
  agreed[3] = found != graph->rows;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, agreed, 4, MPI_INT, MPI_MAX, graph->comm));
  if (agreed[3]) PetscFunctionReturn(PETSC_SUCCESS);
  for (int axis = 0; axis < 3; axis++) placement->size[axis] = agreed[axis];
  PetscCall(PlacementAllocate(arena, graph, placement));
  PetscCall(ListRows(graph, dm, agreed, placement, &found));
  PetscFunctionReturn(PETSC_SUCCESS);
}
