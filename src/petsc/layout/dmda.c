#include "petsc/layout/dmda.h"

PetscErrorCode GridShapeOfDMDA(DM dm, GridShape *shape)
{
  PetscInt *size = shape->size, *parts = shape->parts;
  DMBoundaryType boundary[3];

  PetscFunctionBegin;
  shape->may_turn = shape->may_overlap = PETSC_FALSE;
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

static PetscErrorCode CheckSizes(DM dm, Mat matrix, PetscInt dof)
{
  PetscInt size[3], count[3], global[2], local[2];
  int mismatch;

  PetscFunctionBegin;
  PetscCall(DMDAGetInfo(dm, NULL, &size[0], &size[1], &size[2], NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL));
  PetscCall(DMDAGetCorners(dm, NULL, NULL, NULL, &count[0], &count[1], &count[2]));
  PetscCall(MatGetSize(matrix, &global[0], &global[1]));
  PetscCall(MatGetLocalSize(matrix, &local[0], &local[1]));
  PetscCheck(global[0] == global[1] && global[0] == size[0] * size[1] * size[2] * dof, PetscObjectComm((PetscObject)dm),
             PETSC_ERR_ARG_SIZ,
             "The matrix does not match its grid: it is %" PetscInt_FMT " by %" PetscInt_FMT
             ", but the grid has %" PetscInt_FMT " x %" PetscInt_FMT " x %" PetscInt_FMT " points of %" PetscInt_FMT
             " unknowns. Make it with DMCreateMatrix() "
             "and keep boundary rows in it as identity rows",
             global[0], global[1], size[0], size[1], size[2], dof);
  mismatch = local[0] != local[1] || local[0] != count[0] * count[1] * count[2] * dof;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &mismatch, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)dm)));
  PetscCheck(!mismatch, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_SIZ,
             "The matrix does not match its grid: its rows are shared among the ranks differently from the DMDA's "
             "points. Make it with DMCreateMatrix()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridMatrixOfDMDA(DM dm, Mat matrix, GridMatrix *rows)
{
  PetscFunctionBegin;
  rows->matrix = matrix;
  PetscCall(GridShapeOfDMDA(dm, &rows->grid));
  PetscCall(
      DMDAGetInfo(dm, NULL, NULL, NULL, NULL, NULL, NULL, NULL, &rows->dof, &rows->reach, NULL, NULL, NULL, NULL));
  PetscCall(CheckSizes(dm, matrix, rows->dof));
  PetscFunctionReturn(PETSC_SUCCESS);
}
