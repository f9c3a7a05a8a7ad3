/* A region inside a thin shell of low conductivity has errors that leave next to no residual. Wherever it lies, the
   answer must be LU's. -first and -cases choose the seeds. */
#include "support/fixture.h"

static const PetscReal TOLERANCE = 1e-5;

static Model DrawModel(uint64_t seed)
{
  uint64_t state = seed * 1000;
  Model model = ModelWithWalls(Pick(&state, 3) ? 2 : 3, 1, WALL_NEUMANN);
  const int least = model.dim == 2 ? 40 : 14;

  model.shell.decades = -3 - 6 * Draw(&state);
  model.shell.radius = 2 + (least / 2.0 - 5) * Draw(&state);
  for (int axis = 0; axis < model.dim; axis++) {
    model.size[axis] = least + Pick(&state, model.dim == 2 ? 90 : 8);
    model.shell.centre[axis] = model.shell.radius + 2 + (model.size[axis] - 2 * model.shell.radius - 5) * Draw(&state);
  }
  model.wall[0][0] = model.wall[0][1] = Pick(&state, 2) ? WALL_CELL : WALL_ROWS;
  model.dof = model.dim == 2 && !Pick(&state, 4) ? 2 : 1;
  model.uneven = Pick(&state, 2);
  model.seed = seed;
  return model;
}

/* With only smooth parts, so that the right-hand side does not point the way to the region. */
static PetscErrorCode Create(const Model *model, KSPType type, Fixture *fixture)
{
  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, model, type, fixture));
  PetscCall(FixtureSetWaves(fixture, (int[]){1, 1, 1}));
  PetscCall(KSPSetTolerances(fixture->ksp, TOLERANCE, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  if (!strcmp(type, KSPCG)) PetscCall(KSPSetNormType(fixture->ksp, KSP_NORM_PRECONDITIONED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectRightAnswer(Fixture *fixture, const char *name, PetscInt most, PetscInt *iterations)
{
  PetscFunctionBeginUser;
  PetscCall(FixtureSolve(fixture, name, most, 1e3 * TOLERANCE, iterations));
  PetscCall(FixtureExpectAnswerOfLU(fixture, 10 * TOLERANCE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(const Model *model, PetscInt most, PetscInt *total)
{
  static const KSPType types[] = {KSPGMRES, KSPCG, KSPBCGS};
  PetscInt iterations;
  Fixture fixture;
  char name[64];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(name, sizeof name, "seed %d", (int)model->seed));
  PetscCall(Create(model, types[model->seed % 3], &fixture));
  PetscCall(ExpectRightAnswer(&fixture, name, most, &iterations));
  PetscCall(FixtureDestroy(&fixture));
  *total += iterations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Model Ring(double decades)
{
  return (Model){.size = {96, 90}, .shell = {decades, 21, {45.3, 41.8}}};
}

/* The ring appears, moves and goes in a matrix that has been set up before. */
static PetscErrorCode TestRefresh(void)
{
  Model models[] = {Ring(0), Ring(-6), Ring(-9), Ring(0)};
  Fixture fixture;

  PetscFunctionBeginUser;
  models[2].shell.radius = 7;
  PetscCall(Create(models, KSPGMRES, &fixture));
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(models); n++) {
    PetscCall(FixtureAssemble(&fixture, &models[n]));
    PetscCall(FixtureSetWaves(&fixture, (int[]){1, 1, 1}));
    PetscCall(ExpectRightAnswer(&fixture, "refresh", 12, NULL));
  }
  if (!PetscDefined(USE_COMPLEX)) PetscCall(FixtureExpectView(&fixture, "coarsened by grids"));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* FGMRES minimises the true residual, in which the region's error does not show. */
static PetscErrorCode TestTrueResidual(void)
{
  const Model model = Ring(-7);
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(Create(&model, KSPFGMRES, &fixture));
  PetscCall(ExpectRightAnswer(&fixture, "fgmres", 22, NULL));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pieces take one unknown a point. With more, PETSc's algebraic multigrid takes over, or else there is a warning. */
static PetscErrorCode TestFallback(void)
{
  Model model = Ring(-8);
  Transcript transcript;
  Fixture fixture;

  PetscFunctionBeginUser;
  model.dof = 3;
  PetscCall(Create(&model, KSPGMRES, &fixture));
  PetscCall(Listen(&transcript));
  const PetscErrorCode solved = ExpectRightAnswer(&fixture, "fallback", 20, NULL);

  PetscCall(ExpectSaid(&transcript, "Terrace:", "handed"));
  PetscCall(solved);
  PetscCall(KSPSolveTranspose(fixture.ksp, fixture.b, fixture.x));
  PetscCall(FixtureExpectAnswerOfLU(&fixture, 10 * TOLERANCE));
  PetscCall(PCTerraceSetFallback(fixture.pc, PETSC_FALSE));
  PetscCall(FixtureAssemble(&fixture, &model));
  PetscCall(FixtureSolveSaying(&fixture, "warning", "no residual shows", NULL));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(CheckSeededModels(DrawModel, Check, 20));
  PetscCall(TestRefresh());
  if (!PetscDefined(USE_COMPLEX)) PetscCall(TestTrueResidual());
  PetscCall(TestFallback());
  PetscCall(PetscFinalize());
  return 0;
}
