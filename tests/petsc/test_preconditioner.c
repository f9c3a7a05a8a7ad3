/* What PETSc's users expect of a preconditioner: accuracy under any Krylov method, Richardson's iteration, matrix
   formats, nesting and options. */
#include "support/fixture.h"

static PetscErrorCode ExpectPrecision(const Fixture *fixture, PCTerracePrecision expected)
{
  PCTerracePrecision precision;

  PetscFunctionBeginUser;
  PetscCall(PCTerraceGetPrecision(fixture->pc, &precision));
  Expect(precision == expected || PetscDefined(USE_COMPLEX), "The precision is %d, not %d", precision, expected);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestFullAccuracy(void)
{
  static const struct {
    KSPType type;
    PCSide side;
    bool single;
    double residual; /* left preconditioning does not see the true one */
  } methods[] = {
      {KSPCG, PC_LEFT, true, 1.1e-12},   {KSPRICHARDSON, PC_LEFT, true, 1.1e-12}, {KSPFGMRES, PC_RIGHT, true, 1.1e-12},
      {KSPGCR, PC_RIGHT, true, 1.1e-12}, {KSPGMRES, PC_LEFT, true, 1e-11},        {KSPGMRES, PC_RIGHT, true, 1.1e-12},
      {KSPBCGS, PC_LEFT, true, 1e-11},   {KSPBCGS, PC_RIGHT, true, 1.1e-12},      {KSPBICG, PC_LEFT, false, 1e-11}};
  const Model model = ModelWithWalls(2, 65, WALL_ROWS);
  Fixture fixture;

  PetscFunctionBeginUser;
  for (size_t m = 0; m < sizeof methods / sizeof *methods; m++) {
    PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, methods[m].type, &fixture));
    PetscCall(KSPSetPCSide(fixture.ksp, methods[m].side));
    PetscCall(KSPSetTolerances(fixture.ksp, 1e-12, 0, PETSC_DEFAULT, PETSC_DEFAULT));
    PetscCall(FixtureSolve(&fixture, methods[m].type, 4, methods[m].residual, NULL));
    PetscCall(ExpectPrecision(&fixture, methods[m].single ? PC_TERRACE_PRECISION_SINGLE : PC_TERRACE_PRECISION_DOUBLE));
    PetscCall(FixtureDestroy(&fixture));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A feeble cycle in single precision, which takes more iterations than the span of its inputs is kept for. */
static PetscErrorCode TestLongGMRES(const char *options)
{
  const Model model = ModelWithWalls(2, 200, WALL_CELL);
  PetscInt iterations;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, KSPGMRES, &fixture));
  PetscCall(VecSet(fixture.b, 1));
  PetscCall(FixtureSetOptions(&fixture, "-ksp_rtol 1e-10 -pc_terrace_prolongation constant %s", options));
  PetscCall(FixtureSolve(&fixture, options, 69, 1e-8, &iterations));
  Expect(iterations > 20, "The cycle is not feeble enough");
  PetscCall(ExpectPrecision(&fixture, PC_TERRACE_PRECISION_SINGLE));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With all of PETSc's defaults, rounding does not show in the true residual. */
static PetscErrorCode TestDefaultSolver(Model model, PetscInt most, PetscReal residual, PCTerracePrecision precision)
{
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, KSPGMRES, &fixture));
  PetscCall(KSPSetNormType(fixture.ksp, KSP_NORM_PRECONDITIONED));
  PetscCall(KSPSetPCSide(fixture.ksp, PC_LEFT));
  PetscCall(KSPSetTolerances(fixture.ksp, 1e-5, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(VecSet(fixture.b, 1));
  PetscCall(KSPSetUp(fixture.ksp));
  PetscCall(ExpectPrecision(&fixture, PC_TERRACE_PRECISION_SINGLE));
  PetscCall(FixtureSolve(&fixture, "default solver", most, residual, NULL));
  PetscCall(ExpectPrecision(&fixture, precision));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectEnd(const Fixture *fixture, KSPConvergedReason expected, PetscInt iterations)
{
  KSPConvergedReason reason;
  PetscInt count;

  PetscFunctionBeginUser;
  PetscCall(KSPSolve(fixture->ksp, fixture->b, fixture->x));
  PetscCall(KSPGetConvergedReason(fixture->ksp, &reason));
  PetscCall(KSPGetIterationNumber(fixture->ksp, &count));
  Expect(reason == expected && (iterations < 0 || count == iterations), "%s after %d iterations, not %s after %d",
         KSPConvergedReasons[reason], (int)count, KSPConvergedReasons[expected], (int)iterations);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRichardson(double jumps)
{
  Model model = ModelWithWalls(3, 17, WALL_ROWS);
  PetscReal residual, size, reported;
  PetscInt loose, tight;
  Fixture fixture;
  Mat shifted;

  PetscFunctionBeginUser;
  model.keep_columns = true;
  model.jumps = jumps;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, KSPRICHARDSON, &fixture));
  PetscCall(FixtureSolve(&fixture, "Richardson", 4, 1.01e-8, &tight));
  PetscCall(FixtureResidual(&fixture, &residual));
  PetscCall(VecNorm(fixture.b, NORM_2, &size));
  PetscCall(KSPGetResidualNorm(fixture.ksp, &reported));
  Expect(PetscAbsReal(reported / (residual * size) - 1) < 1e-3, "The norm reported is %g, not %g", (double)reported,
         (double)(residual * size));

  PetscCall(KSPSetTolerances(fixture.ksp, 1e-3, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(FixtureSolve(&fixture, "Richardson, loosely", tight - 1, 1e-3, &loose));
  PetscCall(KSPSetInitialGuessNonzero(fixture.ksp, PETSC_TRUE));
  PetscCall(ExpectEnd(&fixture, KSP_CONVERGED_RTOL, 0));
  PetscCall(KSPSetTolerances(fixture.ksp, 1e-8, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(FixtureSolve(&fixture, "Richardson, from a guess", tight - loose + 1, 1.01e-8, NULL));
  PetscCall(KSPSetInitialGuessNonzero(fixture.ksp, PETSC_FALSE));
  PetscCall(KSPSetTolerances(fixture.ksp, 1e-30, 1e-3 * size, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(ExpectEnd(&fixture, KSP_CONVERGED_ATOL, loose));
  PetscCall(KSPSetTolerances(fixture.ksp, 1e-14, 0, PETSC_DEFAULT, 2));
  PetscCall(ExpectEnd(&fixture, KSP_DIVERGED_ITS, 2));

  PetscCall(MatDuplicate(fixture.A, MAT_COPY_VALUES, &shifted));
  PetscCall(MatShift(shifted, 0.01));
  PetscCall(KSPSetOperators(fixture.ksp, shifted, fixture.A));
  PetscCall(KSPSetTolerances(fixture.ksp, 1e-8, 0, PETSC_DEFAULT, 100));
  PetscCall(FixtureSolve(&fixture, "Richardson, on another operator", 7, 1.01e-8, NULL));
  PetscCall(MatDestroy(&shifted));

  PetscCall(KSPSetNormType(fixture.ksp, KSP_NORM_NONE));
  PetscCall(KSPSetTolerances(fixture.ksp, 1e-14, 0, PETSC_DEFAULT, 2));
  PetscCall(ExpectEnd(&fixture, KSP_CONVERGED_ITS, 2));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The options must reach the inner solvers through their prefixes. */
static PetscErrorCode TestNested(KSPType outer, int dof, const char *options, PetscInt most, const char *view)
{
  Model model = ModelWithWalls(2, 47, WALL_ELIMINATED);
  Fixture fixture;

  PetscFunctionBeginUser;
  model.dof = dof;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, outer, &fixture));
  PetscCall(KSPSetDM(fixture.ksp, fixture.grid));
  PetscCall(TerraceKSPSetDMActive(fixture.ksp, PETSC_FALSE));
  PetscCall(KSPSetOptionsPrefix(fixture.ksp, "outer_"));
  PetscCall(PetscOptionsPrefixPush(NULL, "outer_"));
  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscCall(PetscOptionsPrefixPop(NULL));
  PetscCall(KSPSetFromOptions(fixture.ksp));
  PetscCall(KSPSetTolerances(fixture.ksp, 1e-12, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(FixtureSolve(&fixture, options, most, 2e-11, NULL));
  PetscCall(FixtureExpectView(&fixture, view));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Count(const Model *model, KSPType type, const char *name, PetscInt most, PetscInt *iterations)
{
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, model, type, &fixture));
  PetscCall(FixtureSolve(&fixture, name, most, 1.01e-8, iterations));
  if (model->wind[0] == 0 && model->swirl == 0) PetscCall(FixtureExpectView(&fixture, "-point symmetric stencil"));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRowScaling(void)
{
  PetscInt plain;

  PetscFunctionBeginUser;
  for (int variant = 0; variant < 4; variant++) {
    Model model = ModelWithWalls(2 + variant % 2, variant % 2 ? 17 : 61, variant < 2 ? WALL_ROWS : WALL_PERIODIC);

    model.mask = (MaskKind)variant;
    model.split = model.box = variant == 1;
    model.keep_columns = model.uneven = true;
    model.jumps = 1;
    PetscCall(Count(&model, KSPFGMRES, "unscaled", 4, &plain));
    model.row_signs = true;
    PetscCall(Count(&model, KSPFGMRES, "rows of either sign", plain + 1, NULL));
    model.row_jumps = 3;
    PetscCall(Count(&model, KSPFGMRES, "scaled rows", plain + 2, NULL));
  }
  for (int variant = 0; variant < 4; variant++) {
    Model model = ModelWithWalls(2, 64, WALL_ELIMINATED);

    model.wind[0] = (const double[]){0.1, 3, 0.1, 0}[variant];
    if (variant == 2) model.wall[0][0] = model.wall[0][1] = WALL_PERIODIC;
    if (variant == 3) model.swirl = 5;
    PetscCall(Count(&model, KSPFGMRES, "wind", 5, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestSeveralUnknowns(void)
{
  static const MatType types[] = {MATAIJ, MATBAIJ, MATSBAIJ};
  Model model = ModelWithWalls(2, 17, WALL_NEUMANN);
  PetscInt coarse, first = 0, count;

  PetscFunctionBeginUser;
  model.dof = 3;
  model.shift = 0.1;
  PetscCall(Count(&model, KSPCG, "reaction and diffusion", 4, &coarse));
  model.size[0] = model.size[1] = 65;
  model.shift /= 16;
  for (int t = 0; t < 3; t++) {
    model.type = types[t];
    PetscCall(Count(&model, KSPCG, types[t], coarse + 1, &count));
    if (!t) first = count;
    Expect(count == first, "%s takes %d iterations, and AIJ %d", types[t], (int)count, (int)first);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestWideStencils(void)
{
  static const Wall walls[] = {WALL_ELIMINATED, WALL_PERIODIC, WALL_NEUMANN, WALL_ROWS};

  PetscFunctionBeginUser;
  for (int variant = 0; variant < 16; variant++) {
    Model model = ModelWithWalls(2 + variant % 2, variant % 2 ? 16 : 63, walls[variant / 4]);

    model.order = variant & 2 ? 6 : 4;
    model.jumps = variant % 2 ? 0 : 0.3;
    PetscCall(Count(&model, KSPCG, "wide stencil", 10, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(Mat shell, Vec x, Vec y)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &A));
  PetscCall(MatMult(A, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestMatrixFreeAndTranspose(void)
{
  Model model = ModelWithWalls(2, 50, WALL_ROWS);
  Mat shell, transpose;
  PetscReal residual;
  Fixture fixture;
  PetscInt local;

  PetscFunctionBeginUser;
  model.keep_columns = true;
  model.swirl = 1;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, KSPGMRES, &fixture));
  PetscCall(KSPSolveTranspose(fixture.ksp, fixture.b, fixture.x));
  PetscCall(MatCreateTranspose(fixture.A, &transpose));
  PetscCall(KSPSetOperators(fixture.ksp, transpose, fixture.A));
  PetscCall(FixtureResidual(&fixture, &residual));
  Expect(residual < 1e-6, "The transposed solve leaves a residual of %g", (double)residual);
  PetscCall(VecGetLocalSize(fixture.b, &local));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, local, local, PETSC_DETERMINE, PETSC_DETERMINE, fixture.A, &shell));
  PetscCall(MatShellSetOperation(shell, MATOP_MULT, (void (*)(void))Multiply));
  PetscCall(KSPSetOperators(fixture.ksp, shell, fixture.A));
  PetscCall(FixtureSolve(&fixture, "matrix-free", 4, 1e-6, NULL));
  PetscCall(MatDestroy(&shell));
  PetscCall(MatDestroy(&transpose));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestResetToAnotherGrid(void)
{
  const Model flat = ModelWithWalls(2, 30, WALL_NEUMANN), solid = ModelWithWalls(3, 12, WALL_ROWS);
  Fixture first, second;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &flat, KSPCG, &first));
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &solid, KSPCG, &second));
  PetscCall(FixtureSolve(&first, "before a reset", 4, 1.01e-8, NULL));
  PetscCall(KSPDestroy(&second.ksp));
  second.ksp = first.ksp;
  first.ksp = NULL;
  PetscCall(FixtureDestroy(&first));
  PetscCall(KSPReset(second.ksp));
  PetscCall(KSPSetOperators(second.ksp, second.A, second.A));
  PetscCall(FixtureSolve(&second, "after a reset", 4, 1.01e-8, NULL));
  PetscCall(FixtureExpectView(&second, "level 0: 12 x 12 x 12"));
  PetscCall(FixtureDestroy(&second));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(TestFullAccuracy());
  PetscCall(TestDefaultSolver((Model){{3000, 40}, .wall = {{WALL_CELL, WALL_CELL}, {WALL_NEUMANN, WALL_NEUMANN}}}, 3,
                              3e-4, PC_TERRACE_PRECISION_SINGLE));
  /* This medium is coarsened by pieces, which are for real scalars. */
  if (!PetscDefined(USE_COMPLEX))
    PetscCall(
        TestDefaultSolver((Model){{120, 120}, ALL_WALLS(WALL_CELL), .grains = 0.3, .grain_decades = 4, .grain_size = 2},
                          10, 1e-2, PC_TERRACE_PRECISION_DOUBLE));
  PetscCall(TestLongGMRES("-ksp_pc_side left"));
  PetscCall(TestLongGMRES("-ksp_pc_side right"));
  PetscCall(TestLongGMRES("-ksp_pc_side right -ksp_gmres_restart 10"));
  PetscCall(TestRichardson(0));
  PetscCall(TestRichardson(0.5));
  PetscCall(TestNested(KSPCG, 1,
                       "-pc_type ksp -ksp_ksp_type richardson -ksp_ksp_max_it 2 -ksp_ksp_norm_type none -ksp_pc_type "
                       "terrace -ksp_pc_terrace_levels 3",
                       3, "3 levels"));
  PetscCall(TestNested(KSPGMRES, 1, "-pc_type composite -pc_composite_pcs terrace -sub_0_pc_terrace_rapid false", 4,
                       "double precision"));
  PetscCall(TestNested(KSPGMRES, 2,
                       "-pc_type fieldsplit -fieldsplit_0_pc_type terrace -fieldsplit_1_pc_type terrace "
                       "-fieldsplit_0_pc_terrace_rapid false",
                       6, "level 0: 47 x 47"));
  PetscCall(TestRowScaling());
  PetscCall(TestSeveralUnknowns());
  PetscCall(TestMatrixFreeAndTranspose());
  PetscCall(TestResetToAnotherGrid());
  PetscCall(TestWideStencils());
  PetscCall(PetscFinalize());
  return 0;
}
