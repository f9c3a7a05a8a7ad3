/* Loads a system that PETSc's binary viewer saved. Such a file runs along x, then y, then z, whatever the ranks that
   wrote it. */
#include <string.h>

#include "workload.h"

static PetscErrorCode OpenSaved(const char *path, PetscViewer *viewer)
{
  PetscFunctionBeginUser;
  PetscCall(PetscViewerCreate(PETSC_COMM_WORLD, viewer));
  PetscCall(PetscViewerSetType(*viewer, PETSCVIEWERBINARY));
  PetscCall(PetscViewerBinarySetSkipOptions(*viewer, PETSC_TRUE));
  PetscCall(PetscViewerFileSetMode(*viewer, FILE_MODE_READ));
  PetscCall(PetscViewerFileSetName(*viewer, path));
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateGrid(const Problem *shape, const char *periodic, PetscInt dof, DM *grid)
{
  DMBoundaryType boundary[3];
  bool all_even = true;

  PetscFunctionBeginUser;
  for (int d = 0; d < 3; d++) {
    boundary[d] = periodic && strchr(periodic, 'x' + d) ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;
    if (d < shape->dim && shape->size[d] % 2) all_even = false;
  }
  PetscCall(DMDACreate(PETSC_COMM_WORLD, grid));
  PetscCall(DMSetDimension(*grid, shape->dim));
  PetscCall(DMDASetSizes(*grid, shape->size[0], shape->size[1], shape->size[2]));
  if (shape->cut[0]) PetscCall(DMDASetNumProcs(*grid, shape->cut[0], shape->cut[1], shape->cut[2]));
  PetscCall(DMDASetBoundaryType(*grid, boundary[0], boundary[1], boundary[2]));
  PetscCall(DMDASetDof(*grid, dof));
  PetscCall(DMDASetStencilType(*grid, DMDA_STENCIL_BOX));
  PetscCall(DMDASetStencilWidth(*grid, 1));
  /* The only interpolation with which PCMG can halve even sizes. */
  if (all_even) PetscCall(DMDASetInterpolationType(*grid, DMDA_Q0));
  PetscCall(DMSetUp(*grid));
  PetscFunctionReturn(0);
}

static PetscErrorCode PermuteToGrid(Mat natural, DM grid, Mat *A)
{
  PetscInt first, end, *rows;
  AO ordering;
  IS owned;
  Vec layout;

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(grid, &layout));
  PetscCall(VecGetOwnershipRange(layout, &first, &end));
  PetscCall(VecDestroy(&layout));
  PetscCall(PetscMalloc1((size_t)(end - first), &rows));
  for (PetscInt row = first; row < end; row++) rows[row - first] = row;
  PetscCall(DMDAGetAO(grid, &ordering));
  PetscCall(AOPetscToApplication(ordering, end - first, rows));
  PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, end - first, rows, PETSC_OWN_POINTER, &owned));
  PetscCall(MatCreateSubMatrix(natural, owned, owned, MAT_INITIAL_MATRIX, A));
  PetscCall(ISDestroy(&owned));
  PetscCall(MatSetDM(*A, grid));
  PetscFunctionReturn(0);
}

/* Without a file, the matrix times a random vector: that has a solution even if the matrix is singular. */
static PetscErrorCode FillRightHandSide(const char *path, Mat A, Vec b)
{
  PetscViewer viewer;
  Vec solution;

  PetscFunctionBeginUser;
  if (path) {
    PetscCall(OpenSaved(path, &viewer));
    PetscCall(VecLoad(b, viewer));
    PetscCall(PetscViewerDestroy(&viewer));
    PetscFunctionReturn(0);
  }
  PetscCall(VecDuplicate(b, &solution));
  PetscCall(VecSetRandom(solution, NULL));
  PetscCall(MatMult(A, solution, b));
  PetscCall(VecDestroy(&solution));
  PetscFunctionReturn(0);
}

PetscErrorCode SavedSystemLoad(const Request *request, const Case *current, DM *grid, Mat *A, Vec *b)
{
  const PetscInt *size = current->problem.size, points = size[0] * size[1] * size[2];
  PetscInt rows, columns;
  PetscViewer viewer;
  Mat natural;

  PetscFunctionBeginUser;
  PetscCall(OpenSaved(request->matrix, &viewer));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &natural));
  PetscCall(MatSetType(natural, MATAIJ));
  PetscCall(MatLoad(natural, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(MatGetSize(natural, &rows, &columns));
  PetscCheck(rows == columns && rows > 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_SIZ,
             "The matrix is %" PetscInt_FMT " by %" PetscInt_FMT ", and a system needs a square one", rows, columns);
  if (points) {
    PetscCheck(rows % points == 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_SIZ,
               "The matrix of %" PetscInt_FMT " rows does not fit the %" PetscInt_FMT " points of --size", rows,
               points);
    PetscCall(CreateGrid(&current->problem, request->periodic, rows / points, grid));
    PetscCall(PermuteToGrid(natural, *grid, A));
    PetscCall(MatDestroy(&natural));
    PetscCall(DMCreateGlobalVector(*grid, b));
  } else
    PetscCall(MatCreateVecs(*A = natural, NULL, b));
  PetscCall(FillRightHandSide(request->rhs, *A, *b));
  PetscFunctionReturn(0);
}
