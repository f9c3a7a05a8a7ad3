#include "layout/dmda.h"

PetscErrorCode GridShapeOfDMDA(DM dm, GridShape *shape)
{
  PetscInt *size = shape->size, *parts = shape->parts;
  DMBoundaryType boundary[3];

  PetscFunctionBegin;
  shape->may_turn = shape->may_overlap = shape->may_extend = shape->narrow = PETSC_FALSE;
  PetscCall(PetscObjectGetComm((PetscObject)dm, &shape->comm));
  PetscCall(DMDAGetInfo(dm, &shape->dim, &size[0], &size[1], &size[2], &parts[0], &parts[1], &parts[2], NULL, NULL,
                        &boundary[0], &boundary[1], &boundary[2], NULL));
  PetscCall(DMDAGetOwnershipRanges(dm, &shape->widths[0], &shape->widths[1], &shape->widths[2]));
  for (int axis = 0; axis < 3; axis++) shape->periodic[axis] = (PetscBool)(boundary[axis] == DM_BOUNDARY_PERIODIC);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridCreateFromDMDA(Arena *arena, DM dm, Grid **grid)
{
  GridShape shape;

  PetscFunctionBegin;
  PetscCall(GridShapeOfDMDA(dm, &shape));
  PetscCall(GridCreate(arena, &shape, grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMHasRowsOf(DM dm, PetscInt owned, Mat matrix, PetscBool *has)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)matrix);
  PetscInt local[2];
  int everywhere;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(matrix, &local[0], &local[1]));
  PetscCallMPI(MPI_Comm_compare(PetscObjectComm((PetscObject)dm), comm, &everywhere));
  everywhere =
      (everywhere == MPI_IDENT || everywhere == MPI_CONGRUENT) && local[0] == owned && local[1] == owned && owned > 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &everywhere, 1, MPI_INT, MPI_MIN, comm));
  *has = (PetscBool)everywhere;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMDAFits(DM dm, Mat matrix, PetscBool *fits)
{
  PetscInt count[3], dof;

  PetscFunctionBegin;
  *fits = PETSC_FALSE;
  if (dm) PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, fits));
  if (!*fits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMDAGetDof(dm, &dof));
  PetscCall(DMDAGetCorners(dm, NULL, NULL, NULL, &count[0], &count[1], &count[2]));
  PetscCall(DMHasRowsOf(dm, count[0] * count[1] * count[2] * dof, matrix, fits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridMatrixOfDMDA(DM dm, Mat matrix, GridMatrix *rows)
{
  PetscFunctionBegin;
  rows->matrix = matrix;
  PetscCall(GridShapeOfDMDA(dm, &rows->grid));
  PetscCall(
      DMDAGetInfo(dm, NULL, NULL, NULL, NULL, NULL, NULL, NULL, &rows->dof, &rows->reach, NULL, NULL, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
