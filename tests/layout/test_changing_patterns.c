/* A solver that is kept while its matrix's pattern changes does as well as a new one, and a DM that does not describe
   the matrix does no harm. */
#include <petscdmstag.h>
#include "support/fixture.h"

enum { N = 40, HOLE = 10 };

static PetscErrorCode Assemble(Mat A)
{
  PetscFunctionBeginUser;
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddSolver(Fixture *fixture)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(fixture->A, NULL, &fixture->b));
  PetscCall(VecSet(fixture->b, 1));
  PetscCall(FixtureCreateSolver(fixture, KSPCG));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectAsGoodAsNew(Fixture *kept, const char *name, PetscInt most)
{
  Fixture fresh = {.A = kept->A};
  PetscInt iterations;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectReference((PetscObject)fresh.A));
  PetscCall(AddSolver(&fresh));
  PetscCall(FixtureSolve(&fresh, name, most, 2e-8, &iterations));
  PetscCall(FixtureDestroy(&fresh));
  PetscCall(FixtureSolve(kept, name, iterations, 2e-8, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The row of a point of the square without a hole, or -1. */
static PetscInt RowOf(int x, int y, int corner)
{
  const int before = PetscMin(PetscMax(y - corner, 0), HOLE), beside = y >= corner && y < corner + HOLE && x >= corner;

  if (PetscMin(x, y) < 0 || PetscMax(x, y) >= N || (beside && x < corner + HOLE)) return -1;
  return y * N + x - HOLE * (before + beside);
}

/* A new preallocation in coordinate form leaves the nonzero state as it was. */
static PetscErrorCode FillAroundHole(Mat A, int corner, bool box)
{
  static PetscInt rows[9 * N * N], columns[9 * N * N];
  static PetscScalar values[9 * N * N];
  PetscInt first, end, count = 0;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (int point = 0; point < N * N; point++)
    for (int offset = 0; offset < 9; offset++) {
      const int x = point % N, y = point / N, dx = offset % 3 - 1, dy = offset / 3 - 1;

      rows[count] = RowOf(x, y, corner);
      columns[count] = RowOf(x + dx, y + dy, corner);
      values[count] = dx || dy ? -1 : box ? 8 : 4;
      count += rows[count] >= first && rows[count] < end && columns[count] >= 0 && (box || !dx || !dy);
    }
  PetscCall(MatSetPreallocationCOO(A, count, rows, columns));
  PetscCall(MatSetValuesCOO(A, values, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The hole moves, which keeps the number of entries; then they become more, and fewer. */
static PetscErrorCode TestNewPreallocation(void)
{
  Fixture fixture = {0};

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, N * N - HOLE * HOLE, N * N - HOLE * HOLE, 0,
                         NULL, 0, NULL, &fixture.A));
  for (int step = 0; step < 4; step++) {
    PetscCall(FillAroundHole(fixture.A, step ? 21 : 5, step == 2));
    if (!step) PetscCall(AddSolver(&fixture));
    PetscCall(ExpectAsGoodAsNew(&fixture, "around a hole", 6));
  }
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On the elements or the vertices, with a coupling of this size to the second neighbours. */
static PetscErrorCode FillStag(DM dm, DMStagStencilLocation where, double far, Mat A)
{
  const int on_vertices = where == DMSTAG_DOWN_LEFT;
  PetscInt start[2], count[2], extra[2];

  PetscFunctionBeginUser;
  PetscCall(DMStagGetCorners(dm, &start[0], &start[1], NULL, &count[0], &count[1], NULL, &extra[0], &extra[1], NULL));
  for (PetscInt y = start[1]; y < start[1] + count[1] + extra[1] * on_vertices; y++)
    for (PetscInt x = start[0]; x < start[0] + count[0] + extra[0] * on_vertices; x++)
      for (int entry = 0; entry < 10; entry++) {
        const int step = entry % 5 - 2;
        const DMStagStencil row = {.loc = where, .i = x, .j = y};
        const DMStagStencil column = {.loc = where, .i = x + step * (entry < 5), .j = y + step * (entry >= 5)};
        const PetscScalar value = !step ? 4 + 4 * far : abs(step) == 1 ? -1 : -far;

        if (PetscMin(column.i, column.j) >= 0 && PetscMax(column.i, column.j) < N + on_vertices)
          PetscCall(DMStagMatSetValuesStencil(dm, A, 1, &row, 1, &column, &value, INSERT_VALUES));
      }
  PetscCall(Assemble(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateStag(PetscInt on_vertices, Fixture *fixture)
{
  PetscFunctionBeginUser;
  *fixture = (Fixture){0};
  PetscCall(DMStagCreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, N, N, PETSC_DECIDE, PETSC_DECIDE,
                           on_vertices, 0, 1, DMSTAG_STENCIL_BOX, 2, NULL, NULL, &fixture->grid));
  PetscCall(DMSetUp(fixture->grid));
  PetscCall(DMCreateMatrix(fixture->grid, &fixture->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* DMCreateMatrix() stores zeros over the whole stencil. */
static PetscErrorCode TestZerosThatFill(void)
{
  Fixture fixture;

  PetscFunctionBeginUser;
  for (PetscInt on_vertices = 0; on_vertices < 2; on_vertices++) {
    PetscCall(CreateStag(on_vertices, &fixture));
    for (int step = 0; step < 3; step++) {
      PetscCall(FillStag(fixture.grid, DMSTAG_ELEMENT, 0.05 * (step % 2), fixture.A));
      if (on_vertices) PetscCall(FillStag(fixture.grid, DMSTAG_DOWN_LEFT, 0.05 * (step % 2), fixture.A));
      if (!step) PetscCall(AddSolver(&fixture));
      PetscCall(ExpectAsGoodAsNew(&fixture, "stored zeros", 12));
      PetscCall(FixtureExpectView(&fixture, "from the DMStag"));
    }
    PetscCall(FixtureDestroy(&fixture));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As under an active-set method: the solver keeps the DM, and its matrix lacks a few rows. */
static PetscErrorCode TestSubmatrixOfStag(void)
{
  PetscInt first, end, count = 0, kept[N * N];
  Fixture fixture;
  Mat whole;
  IS rows;

  PetscFunctionBeginUser;
  PetscCall(CreateStag(0, &fixture));
  whole = fixture.A;
  PetscCall(FillStag(fixture.grid, DMSTAG_ELEMENT, 0, whole));
  PetscCall(MatGetOwnershipRange(whole, &first, &end));
  for (PetscInt row = first; row < end; row++)
    if (row / N < 4 || row / N > 10 || row % N != N / 2) kept[count++] = row;
  PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, count, kept, PETSC_COPY_VALUES, &rows));
  PetscCall(MatCreateSubMatrix(whole, rows, rows, MAT_INITIAL_MATRIX, &fixture.A));
  PetscCall(AddSolver(&fixture));
  PetscCall(KSPSetDM(fixture.ksp, fixture.grid));
  PetscCall(TerraceKSPSetDMActive(fixture.ksp, PETSC_FALSE));
  PetscCall(ExpectAsGoodAsNew(&fixture, "a submatrix", 6));
  PetscCall(FixtureExpectView(&fixture, "from the sparsity"));
  PetscCall(ISDestroy(&rows));
  PetscCall(MatDestroy(&whole));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(TestNewPreallocation());
  PetscCall(TestZerosThatFill());
  PetscCall(TestSubmatrixOfStag());
  PetscCall(PetscFinalize());
  return 0;
}
