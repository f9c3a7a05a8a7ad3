/* When -pc_type terrace takes the FFT solver, and that matrices at and just beside the separable ones are solved either
   way. -first and -cases choose the seeds. */
#include "petsc/pc/multigrid_pc.h"
#include "cycle/method.h"
#include "support/fixture.h"

static PetscErrorCode Create(const Model *model, KSPType type, Fixture *fixture)
{
  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, model, type, fixture));
  PetscCall(PCTerraceSetRapid(fixture->pc, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsRapid(const Fixture *fixture, bool *rapid)
{
  PCTerrace *terrace;

  PetscFunctionBeginUser;
  PetscCall(PreconditionerFind(fixture->pc, PCTERRACE, &terrace));
  *rapid = terrace->guarded.solver->plan.method == METHOD_RAPID;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectChoice(Fixture *fixture, const char *name, bool expected)
{
  bool rapid;

  PetscFunctionBeginUser;
  PetscCall(FixtureSolve(fixture, name, expected ? 1 : 5, expected ? 1e-11 : 1e-6, NULL));
  PetscCall(IsRapid(fixture, &rapid));
  Expect(rapid == expected, "%s: the FFT solver was%s chosen", name, rapid ? "" : " not");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestChoice(const char *name, Model model, const char *options, bool expected)
{
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(Create(&model, KSPGMRES, &fixture));
  PetscCall(FixtureSetOptions(&fixture, "%s", options));
  PetscCall(ExpectChoice(&fixture, name, expected));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As under Newton's method from a constant guess. */
static PetscErrorCode TestValuesThatChange(void)
{
  Model model = {{64, 48}, ALL_WALLS(WALL_CELL)};
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(Create(&model, KSPCG, &fixture));
  PetscCall(ExpectChoice(&fixture, "constant", true));
  model.shift = 0.3;
  PetscCall(FixtureAssemble(&fixture, &model));
  PetscCall(ExpectChoice(&fixture, "shifted", true));
  model.variation = 1e-3;
  PetscCall(FixtureAssemble(&fixture, &model));
  PetscCall(ExpectChoice(&fixture, "varying", false));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Model DrawModel(uint64_t seed)
{
  static const double scales[] = {1, 1, -1, 1e-30, 1e30, -3e7};
  uint64_t state = seed * 1000;
  Model model = ModelWithWalls(2 + Pick(&state, 2), 1, WALL_NEUMANN);

  for (int axis = 0; axis < model.dim; axis++) {
    model.size[axis] = model.dim == 2 ? 46 + Pick(&state, 30) : 13 + Pick(&state, 8);
    model.wall[axis][0] = (Wall)Pick(&state, WALL_ROBIN);
    do model.wall[axis][1] = (Wall)Pick(&state, WALL_ROBIN);
    while (model.wall[axis][1] == WALL_PERIODIC);
    if (model.wall[axis][0] == WALL_PERIODIC) model.wall[axis][1] = WALL_PERIODIC;
    model.weak[axis] = Pick(&state, 4) ? 0 : 3 * Draw(&state);
  }
  model.keep_columns = Pick(&state, 2);
  model.halved_rows = Pick(&state, 2);
  model.shift = Pick(&state, 3) ? 0 : pow(10, -3 * Draw(&state));
  model.scale = scales[Pick(&state, 6)];
  switch (Pick(&state, 10)) {
  case 0:
    model.pinned = true;
    break;
  case 1:
    model.variation = pow(10, -12 * Draw(&state)) / 2;
    break;
  case 2:
    model.stretch[Pick(&state, model.dim)] = Draw(&state);
    break;
  case 3:
    model.wind[Pick(&state, model.dim)] = pow(10, -8 * Draw(&state)), model.shift += 1e-3;
    break;
  case 4:
    model.row_jumps = 2 * Draw(&state);
    break;
  default:
    break;
  }
  model.uneven = Pick(&state, 2);
  model.seed = seed;
  return model;
}

static int rapid_cases, other_cases;

static PetscErrorCode CheckCase(const Model *model, PetscInt most, PetscInt *total)
{
  PetscReal residual, load;
  PetscInt iterations;
  Fixture fixture;
  char name[32];
  bool rapid;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(name, sizeof name, "seed %d", (int)model->seed));
  PetscCall(Create(model, KSPFGMRES, &fixture));
  PetscCall(FixtureSolve(&fixture, name, most, 1.1e-8, &iterations));
  PetscCall(IsRapid(&fixture, &rapid));
  Expect(!rapid || iterations <= 2, "%s: the FFT solver takes %d iterations", name, (int)iterations);
  ++*(rapid ? &rapid_cases : &other_cases);
  *total += iterations;

  PetscCall(MatMultTranspose(fixture.A, fixture.solution, fixture.b));
  PetscCall(VecZeroEntries(fixture.x));
  PetscCall(KSPSolveTranspose(fixture.ksp, fixture.b, fixture.x));
  PetscCall(MatMultTranspose(fixture.A, fixture.x, fixture.solution));
  PetscCall(VecAXPY(fixture.solution, -1, fixture.b));
  PetscCall(VecNorm(fixture.solution, NORM_2, &residual));
  PetscCall(VecNorm(fixture.b, NORM_2, &load));
  Expect(residual < 1.1e-8 * load, "%s: the transposed solve leaves %g", name, (double)(residual / load));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Model cube = {{20, 18, 16}, ALL_WALLS(WALL_CELL)};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(CheckSeededModels(DrawModel, CheckCase, 8));
  Expect(rapid_cases > other_cases && other_cases, "%d cases took the FFT solver, and %d did not", rapid_cases,
         other_cases);
  PetscCall(TestChoice("cube", cube, "", true));
  PetscCall(TestChoice("turned off", cube, "-pc_terrace_rapid false", false));
  PetscCall(TestChoice("a cycle asked for", cube, "-pc_terrace_cycle_type w", false));
  PetscCall(TestChoice("a precision asked for", cube, "-pc_terrace_precision single", false));
  PetscCall(TestChoice("prime sizes", (Model){{19, 19, 19}, ALL_WALLS(WALL_CELL)}, "", false));
  PetscCall(TestChoice("prime sizes in 2D", (Model){{67, 67}, ALL_WALLS(WALL_CELL)}, "", true));
  PetscCall(TestChoice("pinned", (Model){{20, 18, 16}, ALL_WALLS(WALL_NEUMANN), .pinned = true}, "", false));
  PetscCall(TestValuesThatChange());
  PetscCall(PetscFinalize());
  return 0;
}
