/* Matrices on which the rules' plan does badly. Terrace must notice, in the solve or by a trial, and take a better one
   of its own, correctly for each Krylov method. */
#include "problems/problem.h"
#include "support/fixture.h"

static const char DOWNWIND[] = "a flow needs sweeps that follow it", WHOLE[] = "without the stencil's outer points";

static PetscErrorCode Create(const char *name, int dim, int cells, KSPType type, Fixture *fixture)
{
  const Problem problem = ProblemOf(ProblemFind(name), dim, cells);

  PetscFunctionBeginUser;
  *fixture = (Fixture){.model = ModelCompleted(ModelWithWalls(dim, cells, WALL_ELIMINATED))};
  PetscCall(ProblemCreateSystem(PETSC_COMM_WORLD, &problem, &fixture->grid, &fixture->A, &fixture->b));
  PetscCall(FixtureCreateSolver(fixture, type));
  PetscCall(PCTerraceSetFallback(fixture->pc, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestKinds(void)
{
  static const struct {
    const char *name;
    int dim, cells, most;
    const char *view;
  } cases[] = {{"vortex", 2, 200, 16, DOWNWIND},
               {"vortex", 3, 24, 6, ""},
               {"wind", 2, 150, 20, ""},
               {"wind", 3, 24, 6, ""},
               {"fibres", 2, 160, 36, "zebra lines along xy"},
               {"fibres", 3, 20, 16, ""},
               {"guard-cells", 2, 100, 13, ""},
               {"guard-cells", 3, 21, 6, ""},
               {"scaled-wind", 2, 150, 5, "V cycles"},
               {"scaled-wind", 3, 24, 3, "V cycles"},
               {"plate", 2, 90, 21, WHOLE},
               {"plate", 3, 21, 22, WHOLE}};
  Fixture fixture;

  PetscFunctionBeginUser;
  for (size_t n = 0; n < 2 * PETSC_STATIC_ARRAY_LENGTH(cases); n++) {
    const bool left = n % 2;

    PetscCall(Create(cases[n / 2].name, cases[n / 2].dim, cases[n / 2].cells, left ? KSPGMRES : KSPFGMRES, &fixture));
    PetscCall(FixtureSolve(&fixture, cases[n / 2].name, cases[n / 2].most, left ? 1e-4 : 1.1e-8, NULL));
    PetscCall(FixtureExpectAnswerOfLU(&fixture, 1e-6));
    PetscCall(FixtureExpectView(&fixture, cases[n / 2].view));
    PetscCall(FixtureDestroy(&fixture));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountSteps(KSP ksp PETSC_UNUSED, PetscInt iteration, PetscReal norm PETSC_UNUSED, void *counts)
{
  ((PetscInt *)counts)[iteration > 0]++;
  return PETSC_SUCCESS;
}

/* The plate's first plan passes every check of the set-up, so only the solve shows how slow it is. */
static PetscErrorCode TestRestart(KSPType type, PetscInt most, bool guessed)
{
  PetscInt counts[2] = {0, 0}, iterations, again, limit;
  PetscBool guesses;
  PetscReal rtol;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(Create("plate", 2, 64, type, &fixture));
  if (!strcmp(type, KSPGMRES) || !strcmp(type, KSPBCGS)) PetscCall(KSPSetPCSide(fixture.ksp, PC_RIGHT));
  PetscCall(KSPSetErrorIfNotConverged(fixture.ksp, PETSC_TRUE));
  PetscCall(KSPSetTolerances(fixture.ksp, 1e-8, 0, PETSC_DEFAULT, 77));
  PetscCall(KSPMonitorSet(fixture.ksp, CountSteps, counts, NULL));
  PetscCall(KSPSetInitialGuessNonzero(fixture.ksp, (PetscBool)guessed));
  if (guessed) PetscCall(KSPConvergedDefaultSetUIRNorm(fixture.ksp));
  PetscCall(VecCopy(fixture.b, fixture.x));
  PetscCall(FixtureSolve(&fixture, type, most, guessed ? 1e-6 : 1.1e-8, &iterations));
  Expect(counts[0] == 2 && counts[1] == iterations, "%d starts and %d steps were reported as %d iterations",
         (int)counts[0], (int)counts[1], (int)iterations);
  PetscCall(FixtureExpectAnswerOfLU(&fixture, 1e-6));
  PetscCall(FixtureExpectView(&fixture, "tried the first plan"));
  PetscCall(KSPGetTolerances(fixture.ksp, &rtol, NULL, NULL, &limit));
  PetscCall(KSPGetInitialGuessNonzero(fixture.ksp, &guesses));
  Expect(rtol == 1e-8 && limit == 77 && (bool)guesses == guessed, "The restart has changed the KSP's settings");

  PetscCall(MatScale(fixture.A, 3));
  PetscCall(VecZeroEntries(fixture.x));
  PetscCall(FixtureSolve(&fixture, "new values", most, 1.1e-8, &again));
  Expect(counts[0] == 3, "The plan that won was not kept");
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestLimitCountsAllPlans(void)
{
  KSPConvergedReason reason;
  PetscInt iterations;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(Create("plate", 2, 64, KSPFGMRES, &fixture));
  PetscCall(KSPSetTolerances(fixture.ksp, 1e-8, 0, PETSC_DEFAULT, 13));
  PetscCall(FixtureSolveSaying(&fixture, "after 13 iterations", "-ksp_max_it", &reason));
  PetscCall(KSPGetIterationNumber(fixture.ksp, &iterations));
  Expect(reason == KSP_DIVERGED_ITS && iterations == 13, "The solve went past its limit");
  PetscCall(FixtureExpectView(&fixture, WHOLE));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With another operator, or inside another PC, the solve's pace is not the plan's own. */
static PetscErrorCode TestTrial(bool nested)
{
  Fixture fixture;
  Mat other;

  PetscFunctionBeginUser;
  PetscCall(Create("plate", 2, 64, KSPCG, &fixture));
  PetscCall(MatDuplicate(fixture.A, MAT_COPY_VALUES, &other));
  if (nested) PetscCall(FixtureSetOptions(&fixture, "-pc_type composite -pc_composite_pcs terrace"));
  if (!nested) PetscCall(KSPSetOperators(fixture.ksp, other, fixture.A));
  PetscCall(FixtureSolve(&fixture, "trial", 17, 1.1e-8, NULL));
  PetscCall(FixtureExpectView(&fixture, WHOLE));
  PetscCall(MatDestroy(&other));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestChoicesAreHonoured(void)
{
  KSPConvergedReason reason;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(Create("plate", 2, 64, KSPFGMRES, &fixture));
  PetscCall(FixtureSetOptions(&fixture, "-pc_terrace_cycles 1 -ksp_max_it 60"));
  PetscCall(FixtureSolveSaying(&fixture, "DIVERGED_ITS", "leave out any -pc_terrace_ options", &reason));
  PetscCall(FixtureExpectView(&fixture, "1 V cycle per application"));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestTranspose(const char *name, const char *view)
{
  PetscScalar forward, backward;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(Create(name, 2, 150, KSPBICG, &fixture));
  PetscCall(FixtureSolve(&fixture, "bicg", 19, 1e-5, NULL));
  PetscCall(FixtureExpectView(&fixture, view));
  PetscCall(FixtureForm(&fixture, 1, false, 2, &forward));
  PetscCall(FixtureForm(&fixture, 2, true, 1, &backward));
  Expect(PetscAbsScalar(forward - backward) < 1e-9 * PetscAbsScalar(forward), "The transpose is off by %g",
         (double)PetscAbsScalar(backward / forward - 1));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One changed row, which no sample meets, must lead back to the cycle. */
static PetscErrorCode TestRapidSolver(const char *name, KSPType type)
{
#ifdef TERRACE_HAVE_FFTW
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(Create(name, 3, 22, type, &fixture));
  PetscCall(PCTerraceSetRapid(fixture.pc, PETSC_TRUE));
  PetscCall(FixtureSolve(&fixture, name, 1, 1e-8, NULL));
  PetscCall(FixtureExpectView(&fixture, "the rapid solver, because"));
  PetscCall(KSPSolveTranspose(fixture.ksp, fixture.b, fixture.x));
  PetscCall(VecDuplicate(fixture.b, &fixture.solution));
  PetscCall(MatMultTranspose(fixture.A, fixture.x, fixture.solution));
  PetscCall(VecAXPY(fixture.solution, -1, fixture.b));
  PetscReal residual, load;

  PetscCall(VecNorm(fixture.solution, NORM_2, &residual));
  PetscCall(VecNorm(fixture.b, NORM_2, &load));
  Expect(residual < 1e-8 * load, "The transposed solve leaves %g", (double)(residual / load));
  PetscCall(MatSetNullSpace(fixture.A, NULL));
  PetscCall(MatSetTransposeNullSpace(fixture.A, NULL));
  PetscCall(FixtureSetEntry(&fixture, NULL, 3, 4, 1e7));
  PetscCall(FixtureSolve(&fixture, "one row changed", 12, 1e-6, NULL));
  PetscCall(FixtureExpectView(&fixture, "lines along xyz"));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
#else
  return PetscPrintf(PETSC_COMM_WORLD, "%s, %s: skipped without FFTW\n", name, type);
#endif
}

static Model RandomFlow(uint64_t seed)
{
  static const Wall walls[] = {WALL_ELIMINATED, WALL_NEUMANN, WALL_ROWS, WALL_CELL, WALL_PERIODIC, WALL_ROBIN};
  uint64_t state = seed;
  Model model = {.dim = 2 + !Pick(&state, 3), .seed = seed, .uneven = true, .keep_columns = Pick(&state, 2)};
  const double peclet = pow(10, 3.5 * Draw(&state) - 0.5);

  for (int axis = 0; axis < model.dim; axis++) {
    model.size[axis] = model.dim == 2 ? 40 + Pick(&state, 130) : 10 + Pick(&state, 22);
    model.wall[axis][0] = axis ? walls[Pick(&state, 6)] : WALL_ROWS;
    model.wall[axis][1] = axis ? walls[Pick(&state, 4)] : WALL_ELIMINATED;
    model.wind[axis] = Pick(&state, 2) * peclet * (Draw(&state) - 0.5);
  }
  model.swirl = Pick(&state, 2) * peclet;
  model.mask = (MaskKind)(Pick(&state, 3) ? MASK_NONE : MASK_FIXED);
  model.row_jumps = Pick(&state, 4) ? 0 : 3 * Draw(&state);
  model.jumps = Pick(&state, 3) ? 0 : 3 * Draw(&state);
  model.order = Pick(&state, 6) ? 0 : 4;
  return model;
}

static PetscErrorCode CheckFlow(const Model *model, PetscInt most, PetscInt *total)
{
  static const KSPType types[] = {KSPGMRES, KSPFGMRES, KSPBCGS};
  PetscInt iterations;
  Fixture fixture;
  char name[32];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(name, sizeof name, "seed %d", (int)model->seed));
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, model, types[model->seed % 3], &fixture));
  PetscCall(PCTerraceSetFallback(fixture.pc, PETSC_FALSE));
  PetscCall(FixtureSolve(&fixture, name, most, 1e-7, &iterations));
  *total += iterations;
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscBool random;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(PetscOptionsHasName(NULL, NULL, "-cases", &random));
  if (random)
    PetscCall(CheckSeededModels(RandomFlow, CheckFlow, 23));
  else {
    PetscCall(TestKinds());
    PetscCall(TestRestart(KSPCG, 20, false));
    PetscCall(TestRestart(KSPGMRES, 19, false));
    PetscCall(TestRestart(KSPBCGS, 14, false));
    PetscCall(TestRestart(KSPRICHARDSON, 42, false));
    PetscCall(TestRestart(KSPFGMRES, 18, true));
    PetscCall(TestLimitCountsAllPlans());
    PetscCall(TestTrial(false));
    PetscCall(TestTrial(true));
    PetscCall(TestChoicesAreHonoured());
    PetscCall(TestRapidSolver("stretched", KSPCG));
    PetscCall(TestRapidSolver("graded-mild", KSPCG));
    PetscCall(TestRapidSolver("volume-scaled", KSPGMRES));
    PetscCall(TestTranspose("vortex", DOWNWIND));
    PetscCall(TestTranspose("plate", WHOLE));
  }
  PetscCall(PetscFinalize());
  return 0;
}
