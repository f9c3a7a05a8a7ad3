/* A lexicographic matrix, moved onto a DMDA, must be the same operator at the same grid points. */
#include "petsc/layout/lexicographic.h"

typedef struct {
  PetscInt dim, size[3], dof, reach;
  PetscBool periodic[3];
  MatType type;
} MatrixShape;

typedef enum { SPLIT_EVENLY, SPLIT_BY_PLANES, SPLIT_ALL_ON_LAST } RowSplit;

static const MatrixShape cases[] = {
    {1, {41, 1, 1}, 1, 1, {PETSC_TRUE}, MATAIJ},
    {1, {23, 1, 1}, 3, 2, {PETSC_FALSE}, MATAIJ},
    {2, {13, 17, 1}, 1, 1, {PETSC_FALSE, PETSC_TRUE}, MATAIJ},
    {2, {19, 22, 1}, 2, 3, {PETSC_TRUE, PETSC_FALSE}, MATAIJ},
    {2, {9, 11, 1}, 1, 1, {PETSC_FALSE}, MATSBAIJ},
    {3, {7, 6, 9}, 1, 1, {PETSC_TRUE, PETSC_FALSE, PETSC_TRUE}, MATAIJ},
    {3, {12, 11, 2}, 3, 1, {PETSC_FALSE}, MATBAIJ},
};

/* Couples each unknown symmetrically to those c->reach points away along each axis. */
static PetscErrorCode CreateMatrix(const MatrixShape *c, RowSplit split, Mat *A)
{
  const PetscInt rows = c->size[0] * c->size[1] * c->size[2] * c->dof;
  PetscInt local = PETSC_DECIDE, planes = c->size[c->dim - 1], first, end;
  PetscMPIInt rank, ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  if (split == SPLIT_BY_PLANES) {
    PetscCall(PetscSplitOwnership(PETSC_COMM_WORLD, &local, &planes));
    local *= rows / planes;
  }
  if (split == SPLIT_ALL_ON_LAST) local = rank == ranks - 1 ? rows : 0;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, local, local, rows, rows, 7, NULL, 7, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    PetscCall(MatSetValue(*A, row, row, (PetscReal)row, ADD_VALUES));
    for (PetscInt axis = 0, stride = c->dof; axis < c->dim; stride *= c->size[axis++]) {
      const PetscInt size = c->size[axis], at = row / stride % size;
      for (PetscInt to = at - c->reach; to <= at + c->reach; to += 2 * c->reach) {
        const PetscInt column = row + ((to + size) % size - at) * stride;
        if (c->periodic[axis] || (to >= 0 && to < size))
          PetscCall(MatSetValue(*A, row, column, (PetscReal)(row * column % 97 + 1), ADD_VALUES));
      }
    }
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatSetOption(*A, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatConvert(*A, c->type, MAT_INPLACE_MATRIX, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckIsNumbered(Vec v, const char *what)
{
  const PetscScalar *values;
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(VecGetArrayRead(v, &values));
  for (PetscInt row = first; row < end; row++)
    PetscCheck(values[row - first] == (PetscReal)row, PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s is out of order", what);
  PetscCall(VecRestoreArrayRead(v, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries are small integers, so the products agree exactly. */
static PetscErrorCode CheckSameOperator(Lexicographic *grid, Mat A)
{
  Vec numbers, product, expected, grid_numbers, grid_product, natural;
  PetscInt first, end;
  PetscBool equal;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, &numbers, &product));
  PetscCall(VecDuplicate(product, &expected));
  PetscCall(VecGetOwnershipRange(numbers, &first, &end));
  for (PetscInt row = first; row < end; row++) PetscCall(VecSetValue(numbers, row, (PetscReal)row, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(numbers));
  PetscCall(VecAssemblyEnd(numbers));
  PetscCall(VecCopy(numbers, product));
  PetscCall(MatMultAdd(A, numbers, numbers, expected));

  PetscCall(LexicographicGetVectors(grid, numbers, product, PETSC_TRUE, &grid_numbers, &grid_product));
  PetscCall(DMDACreateNaturalVector(grid->da, &natural));
  PetscCall(DMDAGlobalToNaturalBegin(grid->da, grid_numbers, INSERT_VALUES, natural));
  PetscCall(DMDAGlobalToNaturalEnd(grid->da, grid_numbers, INSERT_VALUES, natural));
  PetscCall(CheckIsNumbered(natural, "The vector on the grid"));
  PetscCall(MatMultAdd(grid->matrix, grid_numbers, grid_product, grid_product));
  PetscCall(LexicographicRestoreSolution(grid, product));

  PetscCall(CheckIsNumbered(numbers, "The user's vector"));
  PetscCall(VecEqual(product, expected, &equal));
  PetscCheck(equal, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The matrix on the grid is another operator");
  PetscCall(VecDestroy(&natural));
  PetscCall(VecDestroy(&numbers));
  PetscCall(VecDestroy(&product));
  PetscCall(VecDestroy(&expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCase(Lexicographic *grid, const MatrixShape *c, RowSplit split)
{
  PetscInt dof, reach;
  PetscMPIInt ranks;
  Mat A;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(CreateMatrix(c, split, &A));
  PetscCall(LexicographicSetShape(grid, PETSC_COMM_WORLD, c->dim, c->size, c->periodic));
  PetscCall(LexicographicSetUp(grid, A));
  PetscCall(DMDAGetInfo(grid->da, NULL, NULL, NULL, NULL, NULL, NULL, NULL, &dof, &reach, NULL, NULL, NULL, NULL));
  PetscCheck(dof == c->dof && reach == c->reach, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The stencil was misjudged");
  if (ranks == 1 || (split == SPLIT_BY_PLANES && c->size[c->dim - 1] >= ranks * reach))
    PetscCheck(grid->matrix == A, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "Whole planes were copied");
  PetscCall(CheckSameOperator(grid, A));

  PetscObjectId before, after;
  PetscCall(PetscObjectGetId((PetscObject)grid->matrix, &before));
  PetscCall(MatScale(A, -3));
  PetscCall(LexicographicSetUp(grid, A));
  PetscCall(PetscObjectGetId((PetscObject)grid->matrix, &after));
  PetscCheck(before == after, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "New values made a new matrix");
  PetscCall(CheckSameOperator(grid, A));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix is 13 x 17 and periodic in y. */
static PetscErrorCode CheckRefusals(Lexicographic *grid)
{
  const struct {
    PetscInt size[2];
    PetscBool periodic[2];
    PetscErrorCode error;
  } shapes[] = {{{13, 16}, {PETSC_FALSE, PETSC_TRUE}, PETSC_ERR_ARG_SIZ},
                {{17, 13}, {PETSC_FALSE, PETSC_TRUE}, PETSC_ERR_ARG_INCOMP},
                {{13, 17}, {PETSC_FALSE, PETSC_FALSE}, PETSC_ERR_ARG_INCOMP},
                {{13, 17}, {PETSC_FALSE, PETSC_TRUE}, PETSC_SUCCESS}};
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(CreateMatrix(&cases[2], SPLIT_EVENLY, &A));
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(shapes); n++) {
    PetscCall(LexicographicSetShape(grid, PETSC_COMM_WORLD, 2, shapes[n].size, shapes[n].periodic));
    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
    const PetscErrorCode error = LexicographicSetUp(grid, A);
    PetscCall(PetscPopErrorHandler());
    PetscCheck(error == shapes[n].error, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Shape %zu gave error %d", n, (int)error);
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Lexicographic grid = {0};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(cases); n++)
    for (RowSplit split = SPLIT_EVENLY; split <= SPLIT_ALL_ON_LAST; split++)
      PetscCall(CheckCase(&grid, &cases[n], split));
  PetscCall(CheckRefusals(&grid));
  PetscCall(LexicographicReset(&grid));
  PetscCall(PetscFinalize());
  return 0;
}
