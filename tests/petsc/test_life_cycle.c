/* Set-ups and solves in orders that few programs use, and what is said when they go wrong. */
#include "support/fixture.h"

static const Model PLAIN = {.size = {70, 55}};

/* Changes the matrix's state, and next to nothing of its values, so that the next application sets up again. */
static PetscErrorCode TouchMatrix(KSP ksp PETSC_UNUSED, PetscInt iteration, PetscReal norm PETSC_UNUSED, void *matrix)
{
  return iteration == 1 ? MatShift(matrix, 1e-30) : PETSC_SUCCESS;
}

static PetscErrorCode TestSetUpDuringSolve(KSPType type)
{
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &PLAIN, type, &fixture));
  PetscCall(KSPMonitorSet(fixture.ksp, TouchMatrix, fixture.A, NULL));
  PetscCall(FixtureSolve(&fixture, "set-up during a solve", 8, 1e-6, NULL));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chebyshev's iteration would like double precision, but the matrix that was read is gone. */
static PetscErrorCode TestReuse(void)
{
  PetscScalar before, after;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &PLAIN, KSPCG, &fixture));
  PetscCall(FixtureSolve(&fixture, "before reuse", 6, 1e-8, NULL));
  PetscCall(VecDot(fixture.solution, fixture.solution, &before));
  PetscCall(KSPSetReusePreconditioner(fixture.ksp, PETSC_TRUE));
  PetscCall(MatScale(fixture.A, 4));
  PetscCall(PCApply(fixture.pc, fixture.b, fixture.x));
  PetscCall(VecDot(fixture.x, fixture.solution, &after));
  Expect(PetscAbsScalar(after / before - 1) < 0.05, "The preconditioner that was to be kept is %g times the old one",
         (double)PetscAbsScalar(after / before));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RaiseError(KSP ksp, PetscInt iteration, PetscReal norm PETSC_UNUSED, void *context PETSC_UNUSED)
{
  PetscFunctionBeginUser;
  PetscCheck(iteration < 1, PetscObjectComm((PetscObject)ksp), PETSC_ERR_USER, "The monitor gives up");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestKSPDiesAfterError(void)
{
  Transcript transcript;
  Fixture fixture;
  KSP other;
  Vec b;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &PLAIN, KSPCG, &fixture));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &other));
  PetscCall(KSPSetPC(other, fixture.pc));
  PetscCall(KSPMonitorSet(other, RaiseError, NULL, NULL));
  PetscCall(VecDuplicate(fixture.b, &b));
  PetscCall(VecCopy(fixture.b, b));
  PetscCall(Listen(&transcript));
  const PetscErrorCode code = KSPSolve(other, b, fixture.x);

  PetscCall(ExpectSaid(&transcript, "gives up", ""));
  Expect(code, "The monitor's error was lost");
  PetscCall(KSPDestroy(&other));
  PetscCall(VecDestroy(&b));
  PetscCall(PCApply(fixture.pc, fixture.b, fixture.x));
  PetscCall(FixtureExpectAnswerOfLU(&fixture, 0.05));
  PetscCall(FixtureSolve(&fixture, "after an error", 6, 1e-8, NULL));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestFailureIsSaid(const char *options, const char *reason, const char *remedy)
{
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &PLAIN, KSPGMRES, &fixture));
  PetscCall(FixtureSetOptions(&fixture, "%s", options));
  PetscCall(FixtureSolveSaying(&fixture, reason, remedy, NULL));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestLimit(const char *options, const char *words)
{
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &PLAIN, KSPGMRES, &fixture));
  PetscCall(FixtureExpectRefusal(&fixture, options, words));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A named smoother brings the textbook's other choices, unless the preset says otherwise. Here those fail. */
static PetscErrorCode TestSmootherInAdaptiveMethod(const char *smoother)
{
  const Model model = {.size = {65, 65}, .weak = {0, 3}};
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, KSPFGMRES, &fixture));
  PetscCall(FixtureSetOptions(&fixture, "-pc_terrace_preset adaptive -pc_terrace_smoother %s", smoother));
  PetscCall(FixtureSolve(&fixture, smoother, 7, 1e-8, NULL));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  static const char *const smoothers[] = {"jacobi", "lexicographic", "redblack", "line", "zebra"};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(TestSetUpDuringSolve(KSPGMRES));
  PetscCall(TestSetUpDuringSolve(KSPBCGS));
  PetscCall(TestSetUpDuringSolve(KSPCG));
  PetscCall(TestReuse());
  PetscCall(TestKSPDiesAfterError());
  PetscCall(TestFailureIsSaid("-ksp_max_it 1", "DIVERGED_ITS", "-ksp_max_it"));
  PetscCall(TestFailureIsSaid("-pc_terrace_levels 1 -ksp_max_it 60", "DIVERGED_ITS", "-pc_terrace_ options"));
  PetscCall(TestLimit("-pc_terrace_cycle_index 100000", "-pc_terrace_cycle_index"));
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(smoothers); n++)
    PetscCall(TestSmootherInAdaptiveMethod(smoothers[n]));
  PetscCall(PetscFinalize());
  return 0;
}
