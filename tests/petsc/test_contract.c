/* What a program may set on a KSP or a PC, or read from one, holds with Terrace as with PETSc's own types. */
#include "support/fixture.h"

typedef struct {
  KSPConvergedReason reason;
  PetscInt iterations, recorded;
  PetscReal norm, history[32], residual;
} Outcome;

static PetscErrorCode Solve(Fixture *fixture, Outcome *outcome)
{
  PetscFunctionBeginUser;
  PetscCall(KSPSetResidualHistory(fixture->ksp, outcome->history, 32, PETSC_TRUE));
  PetscCall(KSPSolve(fixture->ksp, fixture->b, fixture->x));
  PetscCall(KSPGetConvergedReason(fixture->ksp, &outcome->reason));
  PetscCall(KSPGetIterationNumber(fixture->ksp, &outcome->iterations));
  PetscCall(KSPGetResidualNorm(fixture->ksp, &outcome->norm));
  PetscCall(KSPGetResidualHistory(fixture->ksp, NULL, &outcome->recorded));
  PetscCall(FixtureResidual(fixture, &outcome->residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IgnoreIteration(KSP ksp PETSC_UNUSED, PetscInt iteration PETSC_UNUSED,
                                      PetscReal norm PETSC_UNUSED, void *context PETSC_UNUSED)
{
  return PETSC_SUCCESS;
}

/* A monitor makes PETSc run its own loop, which Terrace's must equal. */
static PetscErrorCode TestRichardsonLoop(PCType type, const char *options)
{
  const Model model = ModelWithWalls(2, 33, WALL_ELIMINATED);
  Outcome outcome[2];
  Fixture fixture;

  PetscFunctionBeginUser;
  for (int monitored = 0; monitored < 2; monitored++) {
    PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, KSPRICHARDSON, &fixture));
    PetscCall(FixtureSetOptions(&fixture, "-pc_type %s -pc_terrace_cycles 1 %s", type, options));
    if (monitored) PetscCall(KSPMonitorSet(fixture.ksp, IgnoreIteration, NULL, NULL));
    PetscCall(FixtureFill(&fixture, 5, 1e4, fixture.x));
    PetscCall(Solve(&fixture, &outcome[monitored]));
    PetscCall(FixtureDestroy(&fixture));
  }
  Expect(outcome[0].reason == outcome[1].reason && outcome[0].iterations == outcome[1].iterations &&
             outcome[0].recorded == outcome[1].recorded,
         "%s: %s after %d iterations with %d norms, but PETSc's loop gives %s, %d and %d", options,
         KSPConvergedReasons[outcome[0].reason], (int)outcome[0].iterations, (int)outcome[0].recorded,
         KSPConvergedReasons[outcome[1].reason], (int)outcome[1].iterations, (int)outcome[1].recorded);
  for (PetscInt n = 0; n < outcome[0].recorded; n++)
    Expect(PetscIsCloseAtTol(outcome[0].history[n], outcome[1].history[n], 0.01, 0), "%s: norm %d is %g, not %g",
           options, (int)n, (double)outcome[0].history[n], (double)outcome[1].history[n]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatRetrieveValues() changes a matrix without telling the PC. Nor may a recurrence claim more than rounding allows. */
static PetscErrorCode TestStaleCopy(void)
{
  const Model model = ModelWithWalls(2, 200, WALL_ELIMINATED);
  PetscReal load;
  Fixture fixture;
  Outcome outcome;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, KSPRICHARDSON, &fixture));
  PetscCall(MatSetOption(fixture.A, MAT_NEW_NONZERO_LOCATIONS, PETSC_FALSE));
  PetscCall(MatStoreValues(fixture.A));
  PetscCall(MatScale(fixture.A, 1.1));
  PetscCall(FixtureSolve(&fixture, "before MatRetrieveValues", 4, 1e-8, NULL));
  PetscCall(MatRetrieveValues(fixture.A));
  PetscCall(FixtureSolve(&fixture, "after it", 11, 1e-8, NULL));

  PetscCall(MatScale(fixture.A, 2));
  PetscCall(VecSet(fixture.b, 1));
  PetscCall(VecNorm(fixture.b, NORM_2, &load));
  PetscCall(KSPSetTolerances(fixture.ksp, 1e-16, 0, PETSC_DEFAULT, 12));
  PetscCall(Solve(&fixture, &outcome));
  Expect(outcome.reason == KSP_DIVERGED_ITS && PetscIsCloseAtTol(outcome.norm / load, outcome.residual, 0.01, 0),
         "%s at %g, where the true residual is %g", KSPConvergedReasons[outcome.reason], (double)(outcome.norm / load),
         (double)outcome.residual);
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar CutCellFactor(const Model *model PETSC_UNUSED, const int at[3], int unknown PETSC_UNUSED,
                                 const void *context PETSC_UNUSED)
{
  return Noise(1, at) < 0.003 ? 1e12 : 1;
}

/* A few vast rows hide the others from the unpreconditioned norm, but not from the preconditioned one. */
static PetscErrorCode TestCutCells(void)
{
  const Model model = ModelWithWalls(2, 65, WALL_ELIMINATED);
  PetscReal error, size;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, KSPRICHARDSON, &fixture));
  PetscCall(KSPSetNormType(fixture.ksp, KSP_NORM_PRECONDITIONED));
  PetscCall(FixtureSample(&fixture, CutCellFactor, NULL, fixture.x));
  PetscCall(VecShift(fixture.x, -1));
  PetscCall(MatDiagonalSet(fixture.A, fixture.x, ADD_VALUES));
  PetscCall(MatMult(fixture.A, fixture.solution, fixture.b));
  PetscCall(FixtureSolve(&fixture, "cut cells", 6, 1e-8, NULL));
  PetscCall(VecAXPY(fixture.x, -1, fixture.solution));
  PetscCall(VecNorm(fixture.x, NORM_2, &error));
  PetscCall(VecNorm(fixture.solution, NORM_2, &size));
  Expect(error < 1e-7 * size, "With cut cells the error is %g", (double)(error / size));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A program may ask for the loop itself, with no KSP. */
static PetscErrorCode TestLoopWithoutKSP(PCType type)
{
  const Model model = ModelWithWalls(2, 33, WALL_ELIMINATED);
  PCRichardsonConvergedReason reason;
  PetscInt iterations;
  PetscReal residual;
  Fixture fixture;
  Vec work;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, KSPRICHARDSON, &fixture));
  PetscCall(PCSetType(fixture.pc, type));
  PetscCall(VecDuplicate(fixture.b, &work));
  PetscCall(
      PCApplyRichardson(fixture.pc, fixture.b, fixture.x, work, 1e-8, 0, 1e4, 5000, PETSC_TRUE, &iterations, &reason));
  PetscCall(FixtureResidual(&fixture, &residual));
  Expect(reason == PCRICHARDSON_CONVERGED_RTOL && residual <= 1e-8, "%s ended with reason %d at a residual of %g", type,
         (int)reason, (double)residual);
  PetscCall(VecDestroy(&work));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if PETSC_VERSION_LT(3, 24, 0)
static int presolves;

static PetscErrorCode CountPreSolve(PC pc PETSC_UNUSED, KSP ksp PETSC_UNUSED)
{
  presolves++;
  return PETSC_SUCCESS;
}
#endif

static PetscErrorCode TestLifeCycle(PCType type)
{
  const Model model = ModelWithWalls(2, 20, WALL_ELIMINATED);
  Transcript transcript;
  Fixture fixture;
  Outcome outcome;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, KSPFGMRES, &fixture));
  PetscCall(PCSetType(fixture.pc, type));
#if PETSC_VERSION_LT(3, 24, 0)
  presolves = 0;
  PetscCall(PCSetPreSolve(fixture.pc, CountPreSolve));
  for (int n = 0; n < 2; n++) PetscCall(KSPSolve(fixture.ksp, fixture.b, fixture.x));
  Expect(presolves == 2, "%s: the presolve callback ran %d times in two solves", type, presolves);
#endif
  PetscCall(FixtureSetEntry(&fixture, NULL, 3, 3, NAN));
  PetscCall(Listen(&transcript));
  PetscCall(Solve(&fixture, &outcome));
  PetscCall(ExpectSaid(&transcript, "NaN", "(3, 3, 0)"));
  Expect(outcome.reason == KSP_DIVERGED_PC_FAILED, "%s on a NaN", KSPConvergedReasons[outcome.reason]);
  PetscCall(FixtureAssemble(&fixture, &model));
  PetscCall(PCSetType(fixture.pc, PCREDUNDANT));
  PetscCall(FixtureSolve(&fixture, "LU after a failure", 1, 1e-12, NULL));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSameResult(const Model *model, MatType type, const char *options)
{
  Fixture fixture[2];
  Model other = *model;
  PetscReal difference, size;

  PetscFunctionBeginUser;
  other.type = type;
  for (int n = 0; n < 2; n++) {
    PetscCall(FixtureCreate(PETSC_COMM_WORLD, n ? &other : model, KSPPREONLY, &fixture[n]));
    if (n) PetscCall(FixtureSetOptions(&fixture[n], "%s", options));
    PetscCall(KSPSolve(fixture[n].ksp, fixture[0].b, fixture[n].x));
  }
  PetscCall(VecNorm(fixture[0].x, NORM_2, &size));
  PetscCall(VecAXPY(fixture[1].x, -1, fixture[0].x));
  PetscCall(VecNorm(fixture[1].x, NORM_2, &difference));
  Expect(difference <= 1e-11 * size, "%s %s changes an application by %g", type, options, (double)(difference / size));
  for (int n = 0; n < 2; n++) PetscCall(FixtureDestroy(&fixture[n]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestCoarseSolver(void)
{
  const Model model = ModelWithWalls(2, 40, WALL_NEUMANN);
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, KSPFGMRES, &fixture));
  PetscCall(KSPSetOptionsPrefix(fixture.ksp, "p_"));
  PetscCall(PetscOptionsInsertString(NULL, "-p_terrace_coarse_ksp_type cg -p_terrace_coarse_pc_type jacobi"));
  PetscCall(FixtureSolve(&fixture, "CG on the coarsest level", 4, 1e-8, NULL));
  PetscCall(FixtureExpectView(&fixture, "type: jacobi"));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  static const char *const loops[] = {
      "",
      "-ksp_norm_type preconditioned",
      "-ksp_max_it 2",
      "-ksp_max_it 2 -ksp_converged_maxits",
      "-ksp_initial_guess_nonzero",
      "-ksp_initial_guess_nonzero -ksp_converged_use_initial_residual_norm -ksp_rtol 1e-4",
      "-ksp_initial_guess_nonzero -ksp_converged_use_min_initial_residual_norm -ksp_rtol 1e-4"};
  static const PCType types[] = {PCTERRACE, PCTERRACESOR, PCTERRACEADI};
  const Model cube = ModelWithWalls(3, 30, WALL_CELL);

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(loops); n++) PetscCall(TestRichardsonLoop(PCTERRACE, loops[n]));
  PetscCall(TestStaleCopy());
  PetscCall(TestCutCells());
  for (int n = 0; n < 3; n++) PetscCall(TestLifeCycle(types[n]));
  for (int n = 0; n < 3; n++) PetscCall(TestLoopWithoutKSP(types[n]));
  if (!PetscDefined(USE_COMPLEX)) PetscCall(ExpectSameResult(&cube, MATSELL, ""));
  /* What the automatic choices come to on this grid. */
  if (!PetscDefined(USE_COMPLEX))
    PetscCall(ExpectSameResult(&cube, MATAIJ, "-pc_terrace_cycles 3 -pc_terrace_levels 4 -pc_terrace_cycle_type v"));
  PetscCall(TestCoarseSolver());
  PetscCall(PetscFinalize());
  return 0;
}
