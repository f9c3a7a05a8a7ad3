/* With no DM, a system gives LU's answer in about the iterations that it takes on a DMDA, and a random graph is solved
   too. */
#include "arrangement.h"

static Model DrawModel(uint64_t seed, Arrangement *arrangement)
{
  uint64_t state = seed;
  Model model = {.dim = 1 + Pick(&state, 3), .seed = seed, .shift = 1e-3};

  *arrangement = (Arrangement){(RowOrder)Pick(&state, ORDERS), (RowSplit)Pick(&state, SPLITS), Pick(&state, 3) == 0};
  if (arrangement->order == ORDER_FIELDS) arrangement->removed = false;
  for (int axis = 0; axis < model.dim; axis++) {
    const Wall wall = arrangement->removed ? WALL_ROWS : Pick(&state, 3) ? WALL_CELL : WALL_PERIODIC;

    model.size[axis] = 8 + Pick(&state, model.dim == 3 ? 7 : 30);
    model.wall[axis][0] = wall;
    model.wall[axis][1] = wall == WALL_CELL && Pick(&state, 2) ? WALL_NEUMANN : wall;
  }
  if (arrangement->removed) model.mask = MASK_FIXED;
  model.box = Pick(&state, 3) == 0;
  model.variation = Pick(&state, 2) ? 0.5 : 0;
  model.dof = arrangement->order == ORDER_FIELDS || Pick(&state, 4) == 0 ? 2 : 1;
  model.exchange = model.dof > 1 ? 0.3 : 0;
  return ModelCompleted(model);
}

static PetscErrorCode CheckRefresh(Fixture *fixture, const char *name, PetscInt most)
{
  int before, after;
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(CountEvents("TerraceLayout", &before));
  /* Not MatShift(), after which recent releases of PETSc report a new pattern if some rank has no rows. */
  PetscCall(MatGetOwnershipRange(fixture->A, &first, &end));
  for (PetscInt row = first; row < end; row++) PetscCall(MatSetValue(fixture->A, row, row, 0.01, ADD_VALUES));
  PetscCall(MatAssemblyBegin(fixture->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(fixture->A, MAT_FINAL_ASSEMBLY));
  PetscCall(FixtureSolve(fixture, name, most, 2e-8, NULL));
  PetscCall(CountEvents("TerraceLayout", &after));
  Expect(before > 0 && after == before, "%d searches for the grid, and %d after new values", before, after);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSeed(uint64_t seed)
{
  Arrangement arrangement;
  const Model model = DrawModel(seed, &arrangement);
  PetscInt on_dmda;
  Fixture fixture;
  char name[128];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(name, sizeof name, "seed %d: %d x %d x %d x %d, box %d, order %d, split %d, removed %d",
                          (int)seed, model.size[0], model.size[1], model.size[2], model.dof, model.box,
                          arrangement.order, arrangement.split, arrangement.removed));
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, KSPCG, &fixture));
  PetscCall(FixtureSolve(&fixture, name, 12, 2e-8, &on_dmda));
  PetscCall(FixtureDestroy(&fixture));
  PetscCall(ArrangementCreate(&model, arrangement, KSPCG, &fixture));
  PetscCall(FixtureSolve(&fixture, name, on_dmda + 1, 2e-8, NULL));
  PetscCall(FixtureExpectAnswerOfLU(&fixture, 1e-5));
  PetscCall(CheckRefresh(&fixture, name, on_dmda + 1));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A ring, with a chord from every point. */
static PetscErrorCode CheckRandomGraph(uint64_t seed)
{
  uint64_t state = seed;
  const PetscInt rows = 300 + Pick(&state, 2000);
  PetscInt first, end;
  Fixture fixture = {0};

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, rows, rows, 20, NULL, 20, NULL, &fixture.A));
  PetscCall(MatGetOwnershipRange(fixture.A, &first, &end));
  for (PetscInt edge = 0; edge < 2 * rows; edge++) {
    const PetscInt ends[2] = {edge / 2, edge % 2 ? (edge / 2 + 1) % rows : Pick(&state, (int)rows)};

    if (ends[0] >= first && ends[0] < end)
      PetscCall(MatSetValues(fixture.A, 2, ends, 2, ends, (PetscScalar[]){2, -1, -1, 2}, ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(fixture.A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(fixture.A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateVecs(fixture.A, NULL, &fixture.b));
  PetscCall(FixtureCreateSolver(&fixture, KSPCG));
  PetscCall(VecSetRandom(fixture.b, NULL));
  PetscCall(FixtureSolve(&fixture, "a random graph", 12, 2e-8, NULL));
  PetscCall(FixtureExpectView(&fixture, "fills no grid"));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckGivenSizes(void)
{
  const Model model = {.size = {13, 17}, .dof = 1, .wall = {{WALL_CELL, WALL_CELL}, {WALL_PERIODIC, WALL_PERIODIC}}};
  static const char *const refusals[][2] = {{"-pc_terrace_grid 13,16", "does not fit"},
                                            {"-pc_terrace_grid 1", "221 degrees of freedom per point"},
                                            {"-pc_terrace_grid 17,13 -pc_terrace_grid_periodic 0,1", "fastest-varying"},
                                            {"-pc_terrace_grid 13,17", "-pc_terrace_grid_periodic"}};
  Fixture fixture;

  PetscFunctionBeginUser;
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(refusals); n++) {
    PetscCall(ArrangementCreate(&model, (Arrangement){0}, KSPCG, &fixture));
    PetscCall(FixtureExpectRefusal(&fixture, refusals[n][0], refusals[n][1]));
    PetscCall(FixtureDestroy(&fixture));
  }
  PetscCall(ArrangementCreate(&model, (Arrangement){0}, KSPCG, &fixture));
  PetscCall(FixtureSetOptions(&fixture, "-pc_terrace_grid 13,17 -pc_terrace_grid_periodic 0,1"));
  PetscCall(FixtureSolve(&fixture, "given sizes", 4, 2e-8, NULL));
  PetscCall(FixtureExpectView(&fixture, "grid of 13 x 17 points, periodic along y, from the sizes given"));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A line of points whose unknowns are all coupled. A DMDA, the block size or repeated coordinates tell their number. */
static PetscErrorCode CheckManyUnknowns(int dof, bool on_dmda, bool by_coordinates)
{
  Fixture fixture = {0};
  PetscReal *coordinates;
  DMDALocalInfo info;
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, 16, dof, 1, NULL, &fixture.grid));
  PetscCall(DMSetUp(fixture.grid));
  PetscCall(DMDAGetLocalInfo(fixture.grid, &info));
  PetscCall(DMCreateMatrix(fixture.grid, &fixture.A));
  PetscCall(MatGetOwnershipRange(fixture.A, &first, &end));
  PetscCall(PetscMalloc1((size_t)(end - first), &coordinates));
  for (PetscInt row = first; row < end; row++) {
    const PetscInt point = row / dof;

    coordinates[row - first] = (PetscReal)point;
    for (PetscInt column = PetscMax(point - 1, 0) * dof; column < PetscMin(point + 2, info.mx) * dof; column++)
      PetscCall(MatSetValue(fixture.A, row, column, column == row ? 3 * dof : -1, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(fixture.A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(fixture.A, MAT_FINAL_ASSEMBLY));
  if (!on_dmda) PetscCall(MatSetDM(fixture.A, NULL));
  PetscCall(MatCreateVecs(fixture.A, NULL, &fixture.b));
  PetscCall(VecSet(fixture.b, 1));
  PetscCall(FixtureCreateSolver(&fixture, KSPCG));
  if (by_coordinates) PetscCall(PCSetCoordinates(fixture.pc, 1, end - first, coordinates));
  if (dof > 64)
    PetscCall(
        ExpectError(KSPSetUp, fixture.ksp, "degrees of freedom per point, and Terrace takes at most 64", "fieldsplit"));
  else
    PetscCall(FixtureSolve(&fixture, "64 unknowns a point", 8, 2e-8, NULL));
  PetscCall(PetscFree(coordinates));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc 3.18 gives each split a DMDA with the default ranges, which are not those of its rows. */
static PetscErrorCode CheckFieldsplit(uint64_t seed)
{
  const Model model = {.size = {23, 31},
                       .dof = 2,
                       .exchange = 0.01,
                       .separate = true,
                       .uneven = true,
                       .seed = seed,
                       ALL_WALLS(WALL_CELL)};
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, KSPGMRES, &fixture));
  PetscCall(KSPSetDM(fixture.ksp, fixture.grid));
  PetscCall(TerraceKSPSetDMActive(fixture.ksp, PETSC_FALSE));
  PetscCall(PCSetType(fixture.pc, PCFIELDSPLIT));
  PetscCall(PetscOptionsInsertString(NULL, "-fieldsplit_pc_type terrace"));
  PetscCall(FixtureSolve(&fixture, "fieldsplit", 8, 1e-7, NULL));
  PetscCall(FixtureExpectView(&fixture, "grid of 23 x 31 points"));
  PetscCall(PetscOptionsClearValue(NULL, "-fieldsplit_pc_type"));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  enum { CASES = 60 };

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscLogDefaultBegin());
  PetscCall(TerraceInitialize());
  PetscCall(CheckSeeds(CheckSeed, CASES, 1));
  PetscCall(CheckSeeds(CheckRandomGraph, CASES, 10));
  PetscCall(CheckSeeds(CheckFieldsplit, CASES, 10));
  PetscCall(CheckGivenSizes());
  PetscCall(CheckManyUnknowns(64, true, false));
  for (int way = 0; way < 3; way++) PetscCall(CheckManyUnknowns(100, way == 0, way == 2));
  PetscCall(PetscFinalize());
  return 0;
}
