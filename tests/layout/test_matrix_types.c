/* Every type of matrix, with every layout, takes the iterations that AIJ does. It is set up once for each set of
   values, and neither its state nor its nonzero state changes. */
#include <petsc/private/petscimpl.h> /* for the state of a matrix */
#include <petscdmstag.h>
#include "arrangement.h"
#include "problems/problem.h"
#include "sheet.h"

/* Each of these makes an AIJ system with a solver. */

static PetscErrorCode OnDMDA(Fixture *fixture)
{
  return FixtureCreate(PETSC_COMM_WORLD, &(Model){.size = {19, 23}, .variation = 0.5}, KSPGMRES, fixture);
}

static PetscErrorCode WithoutDM(Fixture *fixture)
{
  const Model model = {.size = {19, 23}, .dof = 2, .exchange = 0.3};

  return ArrangementCreate(&model, (Arrangement){ORDER_RANK_BOXES, SPLIT_EVENLY, false}, KSPGMRES, fixture);
}

static PetscErrorCode WithAllOnOneRank(Fixture *fixture)
{
  return ArrangementCreate(&(Model){.size = {19, 23}, .dof = 1}, (Arrangement){.split = SPLIT_ALL_ON_LAST}, KSPGMRES,
                           fixture);
}

static PetscErrorCode WithPointsRemoved(Fixture *fixture)
{
  const Model model = {
      .size = {25, 27}, .dof = 1, .wall = {{WALL_ROWS, WALL_ROWS}, {WALL_ROWS, WALL_ROWS}}, .mask = MASK_FIXED};

  return ArrangementCreate(&model, (Arrangement){.removed = true}, KSPGMRES, fixture);
}

static PetscErrorCode AsNetwork(Fixture *fixture)
{
  return CreateSheet((Sheet){90, 0, 1, false}, KSPGMRES, fixture);
}

static PetscErrorCode AsWideLine(Fixture *fixture)
{
  return FixtureCreate(PETSC_COMM_WORLD,
                       &(Model){.size = {200}, .order = 4, .wall = {{WALL_PERIODIC, WALL_PERIODIC}}, .shift = 0.1},
                       KSPGMRES, fixture);
}

static PetscErrorCode AsComposite(Fixture *fixture)
{
  const Problem problem = ProblemOf(ProblemFind("composite"), 2, 50);

  PetscFunctionBeginUser;
  *fixture = (Fixture){0};
  PetscCall(ProblemCreateSystem(PETSC_COMM_WORLD, &problem, &fixture->grid, &fixture->A, &fixture->b));
  PetscCall(FixtureCreateSolver(fixture, KSPCG));
  PetscCall(KSPSetTolerances(fixture->ksp, 1e-6, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Diffusion among the left faces, and among the lower ones. */
static PetscErrorCode OnDMStag(Fixture *fixture)
{
  enum { N = 16 };
  PetscInt start[2], count[2], extra[2];

  PetscFunctionBeginUser;
  *fixture = (Fixture){0};
  PetscCall(DMStagCreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, N, N, PETSC_DECIDE, PETSC_DECIDE, 0, 1,
                           0, DMSTAG_STENCIL_BOX, 1, NULL, NULL, &fixture->grid));
  PetscCall(DMSetUp(fixture->grid));
  PetscCall(DMCreateMatrix(fixture->grid, &fixture->A));
  PetscCall(DMStagGetCorners(fixture->grid, &start[0], &start[1], NULL, &count[0], &count[1], NULL, &extra[0],
                             &extra[1], NULL));
  for (int lower = 0; lower < 2; lower++)
    for (PetscInt y = start[1]; y < start[1] + count[1] + extra[1] * lower; y++)
      for (PetscInt x = start[0]; x < start[0] + count[0] + extra[0] * !lower; x++) {
        const DMStagStencil face = {.loc = lower ? DMSTAG_DOWN : DMSTAG_LEFT, .i = x, .j = y};

        for (int side = 0; side < 5; side++) {
          DMStagStencil next = face;

          next.i += (side == 1) - (side == 2);
          next.j += (side == 3) - (side == 4);
          if (next.i >= 0 && next.j >= 0 && next.i < N + !lower && next.j < N + lower)
            PetscCall(DMStagMatSetValuesStencil(fixture->grid, fixture->A, 1, &face, 1, &next,
                                                &(PetscScalar){side ? -1 : 4}, INSERT_VALUES));
        }
      }
  PetscCall(MatAssemblyBegin(fixture->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(fixture->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateVecs(fixture->A, NULL, &fixture->b));
  PetscCall(VecSet(fixture->b, 1));
  PetscCall(FixtureCreateSolver(fixture, KSPGMRES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const struct {
  PetscErrorCode (*create)(Fixture *fixture);
  const char *view;
  bool large, real; /* too large for a dense matrix; needs real scalars */
} LAYOUTS[] = {{OnDMDA, "from the DMDA", false, false},
               {OnDMStag, "from the DMStag", false, false},
               {WithoutDM, "grid of 19 x 23 points, from the sparsity", false, false},
               {WithAllOnOneRank, "grid of 19 x 23 points, from the sparsity", false, false},
               {WithPointsRemoved, "unknowns have no row", false, false},
               {AsWideLine, "direct solve", false, true},
               {AsNetwork, "level 0: 24300 pieces", true, true},
               {AsComposite, "deflated", true, true}};

/* By MatSetValues(), as a program would, since PETSc's conversions do not cover every type and partition. */
static PetscErrorCode FillCopy(Mat aij, MatType type, Mat copy)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(aij, &first, &end));
  if (!strcmp(type, MATSBAIJ)) PetscCall(MatSetOption(copy, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
  for (PetscInt row = first; row < end; row++) {
    const PetscScalar *values;
    const PetscInt *columns;
    PetscInt length;

    PetscCall(MatGetRow(aij, row, &length, &columns, &values));
    PetscCall(MatSetValues(copy, 1, &row, length, columns, values, INSERT_VALUES));
    PetscCall(MatRestoreRow(aij, row, &length, &columns, &values));
  }
  PetscCall(MatAssemblyBegin(copy, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(copy, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two by two blocks, of the even and the odd rows. */
static PetscErrorCode CopyAsNest(Mat aij, Mat *copy)
{
  PetscInt first, end;
  Mat blocks[4];
  IS rows[2];

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(aij, &first, &end));
  for (int n = 0; n < 2; n++)
    PetscCall(ISCreateStride(PETSC_COMM_WORLD, (end - first + 1 - n) / 2, first + n, 2, &rows[n]));
  for (int n = 0; n < 4; n++)
    PetscCall(MatCreateSubMatrix(aij, rows[n / 2], rows[n % 2], MAT_INITIAL_MATRIX, &blocks[n]));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, rows, 2, rows, blocks, copy));
  PetscCall(MatAssemblyBegin(*copy, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*copy, MAT_FINAL_ASSEMBLY));
  for (int n = 0; n < 4; n++) PetscCall(MatDestroy(&blocks[n]));
  for (int n = 0; n < 2; n++) PetscCall(ISDestroy(&rows[n]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyAs(Mat aij, MatType type, Mat *copy)
{
  enum { LONGEST_ROW = 24 };
  PetscInt rows, block;

  PetscFunctionBeginUser;
  if (!strcmp(type, MATIS)) PetscFunctionReturn(MatConvert(aij, MATIS, MAT_INITIAL_MATRIX, copy));
  if (!strcmp(type, MATNEST)) PetscFunctionReturn(CopyAsNest(aij, copy));
  PetscCall(MatGetLocalSize(aij, &rows, NULL));
  PetscCall(MatGetBlockSize(aij, &block));
  PetscCall(MatCreate(PETSC_COMM_WORLD, copy));
  PetscCall(MatSetSizes(*copy, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetBlockSize(*copy, block));
  PetscCall(MatSetType(*copy, type));
  PetscCall(MatSeqAIJSetPreallocation(*copy, LONGEST_ROW, NULL));
  PetscCall(MatMPIAIJSetPreallocation(*copy, LONGEST_ROW, NULL, LONGEST_ROW, NULL));
  PetscCall(MatSeqBAIJSetPreallocation(*copy, block, LONGEST_ROW, NULL));
  PetscCall(MatMPIBAIJSetPreallocation(*copy, block, LONGEST_ROW, NULL, LONGEST_ROW, NULL));
  PetscCall(MatSeqSBAIJSetPreallocation(*copy, block, LONGEST_ROW, NULL));
  PetscCall(MatMPISBAIJSetPreallocation(*copy, block, LONGEST_ROW, NULL, LONGEST_ROW, NULL));
  PetscCall(MatSeqSELLSetPreallocation(*copy, LONGEST_ROW, NULL));
  PetscCall(MatMPISELLSetPreallocation(*copy, LONGEST_ROW, NULL, LONGEST_ROW, NULL));
  PetscCall(MatSetUp(*copy));
  PetscCall(FillCopy(aij, type, *copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveTwice(Fixture *fixture, const char *name, PetscInt most, PetscInt *iterations)
{
  PetscObjectState before[2], after[2];
  int set_ups[2];

  PetscFunctionBeginUser;
  PetscCall(TerraceMatGetState(fixture->A, &before[0]));
  PetscCall(MatGetNonzeroState(fixture->A, &before[1]));
  PetscCall(CountEvents("PCSetUp", &set_ups[0]));
  PetscCall(FixtureSolve(fixture, name, most, 2e-6, iterations));
  PetscCall(CountEvents("PCSetUp", &set_ups[1]));
  /* A direct solver inside Terrace may count as a set-up too, but not in a solve that needs none. */
  Expect(set_ups[1] > set_ups[0], "%s: no set-up for new values", name);
  PetscCall(FixtureSolve(fixture, name, most, 2e-6, NULL));
  PetscCall(CountEvents("PCSetUp", &set_ups[0]));
  Expect(set_ups[0] == set_ups[1], "%s: %d set-ups for the same matrix", name, set_ups[0] - set_ups[1]);
  PetscCall(TerraceMatGetState(fixture->A, &after[0]));
  PetscCall(MatGetNonzeroState(fixture->A, &after[1]));
  Expect(before[0] == after[0] && before[1] == after[1], "%s: the matrix's state has changed", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What a type's solves took, with the first values and with the second. */
typedef struct {
  PetscInt iterations;
  int set_ups;
} Cost;

static PetscErrorCode Measure(size_t layout, MatType type, PetscInt most, Cost *cost)
{
  int searches[2], before;
  Fixture fixture;
  char name[128];
  Mat aij;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(name, sizeof name, "%s, %s", type, LAYOUTS[layout].view));
  PetscCall(LAYOUTS[layout].create(&fixture));
  aij = fixture.A;
  PetscCall(CopyAs(aij, type, &fixture.A));
  PetscCall(MatSetDM(fixture.A, fixture.grid));
  PetscCall(KSPSetOperators(fixture.ksp, fixture.A, fixture.A));
  PetscCall(MatDestroy(&aij));
  PetscCall(CountEvents("PCSetUp", &before));
  PetscCall(SolveTwice(&fixture, name, most, &cost->iterations));
  PetscCall(FixtureExpectView(&fixture, LAYOUTS[layout].view));
  PetscCall(CountEvents("TerraceLayout", &searches[0]));
  PetscCall(MatScale(fixture.A, 2));
  PetscCall(SolveTwice(&fixture, name, most, NULL));
  PetscCall(CountEvents("TerraceLayout", &searches[1]));
  Expect(searches[1] == searches[0], "%s: new values led to a new search", name);
  PetscCall(CountEvents("PCSetUp", &cost->set_ups));
  cost->set_ups -= before;
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if PETSC_VERSION_LT(3, 20, 0)
extern void MatMPISELLGetSeqSELL(void) __attribute__((weak));
#define READS_SELL (MatMPISELLGetSeqSELL != NULL)
#else
#define READS_SELL true
#endif

int main(int argc, char **argv)
{
  static const MatType types[] = {MATBAIJ, MATSBAIJ, MATSELL, MATDENSE, MATAIJPERM, MATIS, MATNEST};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscLogDefaultBegin());
  PetscCall(TerraceInitialize());
  for (size_t layout = 0; layout < PETSC_STATIC_ARRAY_LENGTH(LAYOUTS); layout++) {
    Cost aij, other;

    if (LAYOUTS[layout].real && PetscDefined(USE_COMPLEX)) continue;
    PetscCall(Measure(layout, MATAIJ, 30, &aij));
    for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(types); t++) {
      if (LAYOUTS[layout].large && !strcmp(types[t], MATDENSE)) continue;
      if (!strcmp(types[t], MATSELL) && (PetscDefined(USE_COMPLEX) || !READS_SELL)) continue;
      /* PETSc 3.18's own product crashes on a parallel SELL matrix that has no ghosts. */
      if (!strcmp(types[t], MATSELL) && LAYOUTS[layout].create == WithAllOnOneRank) continue;
      PetscCall(Measure(layout, types[t], aij.iterations + 1, &other));
      Expect(other.set_ups == aij.set_ups, "%d set-ups, where AIJ has %d", other.set_ups, aij.set_ups);
    }
  }
  PetscCall(PetscFinalize());
  return 0;
}
