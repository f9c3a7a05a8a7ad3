/* A program that sets KSPPREONLY and LU gets a solution from Terrace too. Whoever asks for one application gets one. */
#include "support/fixture.h"

static const PetscReal ROUNDING = 1e-13;

/* As such a program makes its solver. Some set the KSP's type again after reading the options. */
static PetscErrorCode Create(const Model *model, const char *options, Fixture *fixture)
{
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsClear(NULL));
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, model, KSPPREONLY, fixture));
  PetscCall(PCSetType(fixture->pc, PCLU));
  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscCall(KSPSetFromOptions(fixture->ksp));
  PetscCall(KSPSetType(fixture->ksp, KSPPREONLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestSolution(const Model *model, const char *options)
{
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(Create(model, options, &fixture));
  for (int step = 0; step < 2; step++) {
    PetscCall(FixtureSolve(&fixture, options, 1, ROUNDING, NULL));
    PetscCall(FixtureExpectAnswerOfLU(&fixture, 1e3 * ROUNDING));
    PetscCall(MatShift(fixture.A, 0.01));
  }
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestTransposeAndColumns(const Model *model)
{
  PetscReal residual;
  PetscInt rows;
  Fixture fixture;
  Vec column;
  Mat B, X;

  PetscFunctionBeginUser;
  PetscCall(Create(model, "-pc_type terrace", &fixture));
  PetscCall(VecGetLocalSize(fixture.b, &rows));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DECIDE, 2, NULL, &B));
  PetscCall(MatSetRandom(B, NULL));
  PetscCall(MatDuplicate(B, MAT_DO_NOT_COPY_VALUES, &X));
  PetscCall(KSPMatSolve(fixture.ksp, B, X));
  PetscCall(MatGetColumnVector(B, fixture.b, 1));
  PetscCall(MatGetColumnVector(X, fixture.x, 1));
  PetscCall(FixtureExpectAnswerOfLU(&fixture, 1e3 * ROUNDING));
  PetscCall(KSPSolveTranspose(fixture.ksp, fixture.b, fixture.x));
  PetscCall(VecDuplicate(fixture.b, &column));
  PetscCall(MatMultTranspose(fixture.A, fixture.x, column));
  PetscCall(VecAXPY(column, -1, fixture.b));
  PetscCall(VecNorm(column, NORM_INFINITY, &residual));
  Expect(residual < 100 * ROUNDING, "The transposed solve leaves %g", (double)residual);
  PetscCall(VecDestroy(&column));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&X));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestOneApplication(const Model *model, const char *options, bool set_in_code)
{
  PetscReal residual;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(Create(model, options, &fixture));
  if (set_in_code) PetscCall(PCSetType(fixture.pc, PCTERRACE));
  PetscCall(FixtureSolve(&fixture, options, 1, 0.1, NULL));
  PetscCall(FixtureResidual(&fixture, &residual));
  Expect(residual > 1e-8, "With \"%s\" the residual is %g, which is not one application's", options, (double)residual);
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestOpenFailure(void)
{
  const Model model = {.size = {40, 40}, ALL_WALLS(WALL_NEUMANN)};
  KSPConvergedReason reason;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(Create(&model, "-pc_type terrace", &fixture));
  PetscCall(VecSet(fixture.b, 1));
  PetscCall(FixtureSolveSaying(&fixture, "Terrace:", "singular", &reason));
  Expect(reason < 0, "A system with no solution ends with %s", KSPConvergedReasons[reason]);
  PetscCall(FixtureSetWaves(&fixture, (int[]){1, 2, 0}));
  PetscCall(FixtureSolve(&fixture, "after a failure", 1, 100 * ROUNDING, NULL));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const Model plain = {.size = {60, 47}}, flow = {.size = {45, 50}, .swirl = 1, .jumps = 1};
  const Model varying = {.size = {50, 50}, .variation = 0.5};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(TestSolution(&plain, "-pc_type terrace"));
  PetscCall(TestSolution(&flow, "-pc_type terrace"));
  PetscCall(TestSolution(&(Model){.size = {15, 12, 14}, .dof = 2, .exchange = 1}, "-pc_type terrace"));
  PetscCall(TestSolution(&plain, "-pc_type terrace -ksp_type gmres"));
  PetscCall(TestSolution(&plain, "-pc_type terrace_sor"));
  PetscCall(TestTransposeAndColumns(&flow));
  PetscCall(TestOneApplication(&varying, "-pc_type terrace -ksp_type preonly", false));
  PetscCall(TestOneApplication(&varying, "", true));
  PetscCall(TestOneApplication(&varying, "-pc_type ksp -ksp_ksp_type preonly -ksp_pc_type terrace", false));
  PetscCall(TestOneApplication(&(Model){.size = {40, 40}, .dof = 2, .separate = true},
                               "-pc_type fieldsplit -fieldsplit_0_pc_type terrace -fieldsplit_1_pc_type terrace",
                               false));
  PetscCall(TestOpenFailure());
  PetscCall(PetscFinalize());
  return 0;
}
