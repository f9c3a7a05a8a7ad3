/* Elasticity with no option but the type: the iterations, LU's answer, and the deflation of stiff bodies. */
#include "problems/problem.h"
#include "support/fixture.h"

static PetscErrorCode Create(const Problem *problem, KSPType type, Fixture *fixture)
{
  PetscFunctionBeginUser;
  *fixture = (Fixture){0};
  PetscCall(ProblemCreateSystem(PETSC_COMM_WORLD, problem, &fixture->grid, &fixture->A, &fixture->b));
  PetscCall(FixtureCreateSolver(fixture, type));
  PetscCall(KSPSetNormType(fixture->ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(fixture->ksp, 1e-6, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The compliance, which a designer wants, against that of a direct solve. */
static PetscErrorCode ExpectComplianceOfLU(const Fixture *fixture)
{
  PetscScalar found, truth;
  Vec direct;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(fixture->x, &direct));
  PetscCall(FixtureSolveByLU(fixture, direct));
  PetscCall(VecDot(fixture->b, fixture->x, &found));
  PetscCall(VecDot(fixture->b, direct, &truth));
  Expect(PetscAbsScalar(found / truth - 1) < 1e-6, "The compliance is %g from LU's",
         (double)PetscAbsScalar(found / truth - 1));
  PetscCall(VecDestroy(&direct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestIterations(void)
{
  static const char LINEAR[] = "linear prolongation", BODIES[] = "deflated, with the near null space";
  static const struct {
    const char *name;
    int dim, cells, most;
    double scale;
    const char *view;
  } cases[] = {{"elastic", 2, 64, 5, 1, LINEAR},
               {"elastic", 2, 64, 5, 1e-6, LINEAR},
               {"elastic", 2, 64, 5, 2e11, LINEAR},
               {"elastic", 3, 16, 5, 1, "single precision"},
               {"cantilever", 2, 128, 7, 1, LINEAR},
               {"cantilever", 2, 512, 7, 1, LINEAR},
               {"cantilever", 2, 500, 7, 1, LINEAR},
               {"cantilever", 3, 112, 7, 1, LINEAR},
               {"compressed", 2, 512, 8, 1, LINEAR},
               {"cantilever", 3, 128, 7, 1, LINEAR},
               {"weak-band", 2, 128, 16, 1, "operator-dependent"},
               {"weak-band", 3, 16, 16, 1, "1 W cycle"},
               {"truss", 2, 128, 20, 1, "1 W cycle"},
               {"truss", 3, 32, 28, 1, LINEAR},
               {"composite", 2, 64, 26, 1, BODIES},
               {"composite", 2, 128, 26, 1, BODIES},
               {"composite", 3, 20, 26, 1, BODIES},
               {"composite-touching", 2, 100, 30, 1, BODIES},
               {"composite-touching", 3, 20, 30, 1, BODIES}};
  Fixture fixture;
  PetscInt rows;

  PetscFunctionBeginUser;
  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++) {
    Problem problem = ProblemOf(ProblemFind(cases[c].name), cases[c].dim, cases[c].cells);

    problem.scale = cases[c].scale;
    PetscCall(Create(&problem, KSPCG, &fixture));
    PetscCall(FixtureSolve(&fixture, cases[c].name, cases[c].most, 1.1e-6, NULL));
    PetscCall(FixtureExpectView(&fixture, cases[c].view));
    PetscCall(VecGetSize(fixture.b, &rows));
    if (rows < 10000) PetscCall(ExpectComplianceOfLU(&fixture));
    PetscCall(FixtureDestroy(&fixture));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With no near null space, and no DM either. The whole stays symmetric, and is built again for new values. */
static PetscErrorCode TestBodiesFromTheMatrixAlone(void)
{
  const Problem problem = ProblemOf(ProblemFind("composite"), 2, 50);
  PetscScalar forms[2];
  Fixture fixture;
  Vec image;

  PetscFunctionBeginUser;
  PetscCall(Create(&problem, KSPGMRES, &fixture));
  PetscCall(MatSetNearNullSpace(fixture.A, NULL));
  PetscCall(MatSetDM(fixture.A, NULL));
  for (int n = 0; n < 2; n++) {
    PetscCall(FixtureSolve(&fixture, "without rigid-body modes", 24, 1.1e-6, NULL));
    PetscCall(FixtureExpectView(&fixture, "deflated, with rigid motions"));
    PetscCall(ExpectComplianceOfLU(&fixture));
    PetscCall(MatScale(fixture.A, 7));
  }
  PetscCall(VecDuplicate(fixture.b, &image));
  PetscCall(VecSetRandom(fixture.x, NULL));
  PetscCall(PCApply(fixture.pc, fixture.x, image));
  PetscCall(VecDot(fixture.b, image, &forms[0]));
  PetscCall(PCApply(fixture.pc, fixture.b, image));
  PetscCall(VecDot(fixture.x, image, &forms[1]));
  Expect(PetscAbsScalar(forms[0] / forms[1] - 1) < 1e-8, "The preconditioner is not symmetric");
  PetscCall(VecDestroy(&image));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One entry between two unknowns has no mirror image, so this is no solid, and no half may be dropped. */
static PetscErrorCode TestBrokenSymmetry(void)
{
  const Problem problem = ProblemOf(ProblemFind("elastic"), 2, 32);
  Fixture fixture;
  PetscInt first;

  PetscFunctionBeginUser;
  PetscCall(Create(&problem, KSPBICG, &fixture));
  PetscCall(MatGetOwnershipRange(fixture.A, &first, NULL));
  if (!first) PetscCall(MatSetValue(fixture.A, 8, 7, 0.05, ADD_VALUES));
  PetscCall(MatAssemblyBegin(fixture.A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(fixture.A, MAT_FINAL_ASSEMBLY));
  PetscCall(FixtureSolve(&fixture, "nonsymmetric", 8, 1.1e-6, NULL));
  PetscCall(FixtureExpectView(&fixture, "operator-dependent prolongation"));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double ScatteredModulus(const Problem *problem PETSC_UNUSED, const PetscInt element[3])
{
  return pow(1e4, -ProblemNoise(element, 1));
}

static double CoatedModulus(const Problem *problem, const PetscInt element[3])
{
  double square = 0;

  for (int axis = 0; axis < problem->dim; axis++)
    square += PetscSqr((double)element[axis] - 0.45 * (double)problem->size[axis]);
  return fabs(sqrt(square) - 0.3 * (double)problem->size[0]) < 1 ? 1e-7 : 1;
}

/* The motion of a body within a thin, soft coat leaves next to no residual. */
static PetscErrorCode TestCoatedBody(int dim, int cells)
{
  const ProblemKind kind = {"coated", "", .modulus = CoatedModulus, .vertices = true};
  const Problem problem = ProblemOf(&kind, dim, cells);
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(Create(&problem, KSPGMRES, &fixture));
  PetscCall(KSPSetNormType(fixture.ksp, KSP_NORM_PRECONDITIONED));
  PetscCall(KSPSetPCSide(fixture.ksp, PC_LEFT));
  /* No load within the coat, where it would make the motion the largest part of the solution. */
  PetscCall(VecDuplicate(fixture.b, &fixture.solution));
  PetscCall(VecSet(fixture.solution, 1));
  PetscCall(MatMult(fixture.A, fixture.solution, fixture.b));
  PetscCall(FixtureSolve(&fixture, "coated body", 20, 1e-4, NULL));
  PetscCall(FixtureExpectAnswerOfLU(&fixture, 1e-5));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Beside a clamped wall, a rough solid has negative row sums. They are no waves, and must not stop the coarsening. */
static PetscErrorCode TestWallIsNoWave(void)
{
  const ProblemKind kind = {"scattered", "", .modulus = ScatteredModulus, .vertices = true};
  const Problem problem = ProblemOf(&kind, 3, 16);
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(Create(&problem, KSPCG, &fixture));
  PetscCall(FixtureSolve(&fixture, kind.name, 13, 1.1e-6, NULL));
  PetscCall(FixtureExpectView(&fixture, "3 levels, 1 W cycle per application, single precision"));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Teeth one element thick and of uneven lengths, which stand on the clamped face. They end up factored. */
static double CombModulus(const Problem *problem, const PetscInt element[3])
{
  const PetscInt length = problem->size[0] - (7 * element[1] + 5 * element[2]) % 11;

  return element[0] < 2 || (element[1] % 3 == 0 && element[2] % 3 == 0 && element[0] < length);
}

/* Its surface is a staircase, which the coarser grids follow only if they keep their points in the void. */
static double RoundRodModulus(const Problem *problem, const PetscInt element[3])
{
  double square = 0;

  for (int axis = 1; axis < problem->dim; axis++)
    square += PetscSqr(((double)element[axis] + 0.5) / (double)(problem->size[axis] - 1) - 0.5);
  return square < 0.19;
}

static double NotchedModulus(const Problem *problem, const PetscInt element[3])
{
  return 2 * element[0] < problem->size[0] || 2 * element[1] < problem->size[1];
}

/* As a voxel code holds it: with no DM, and with rows for the solid's nodes alone, which the ranks share evenly. */
static PetscErrorCode TestRemovedNodes(ElementModulus *modulus, int dim, int cells, PetscInt most)
{
  ProblemKind kind = *ProblemFind("elastic");
  Fixture whole = {0}, fixture = {0};
  PetscInt rows, nodes, own = PETSC_DECIDE, end;
  const PetscInt *row;
  IS kept, own_rows;
  Mat part;

  PetscFunctionBeginUser;
  kind.modulus = modulus;
  const Problem problem = ProblemOf(&kind, dim, cells);

  PetscCall(ProblemCreateSystem(PETSC_COMM_SELF, &problem, &whole.grid, &whole.A, &whole.b));
  PetscCall(MatFindNonzeroRows(whole.A, &kept));
  PetscCall(ISSetBlockSize(kept, dim));
  PetscCall(ISGetSize(kept, &rows));
  nodes = rows / dim;
  PetscCall(PetscSplitOwnership(PETSC_COMM_WORLD, &own, &nodes));
  PetscCallMPI(MPI_Scan(&own, &end, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(ISGetIndices(kept, &row));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, dim * own, row + dim * (end - own), PETSC_COPY_VALUES, &own_rows));
  PetscCall(ISRestoreIndices(kept, &row));
  PetscCall(ISSetBlockSize(own_rows, dim));
  PetscCall(MatCreateSubMatrix(whole.A, own_rows, kept, MAT_INITIAL_MATRIX, &part));
  PetscCall(MatCreateMPIMatConcatenateSeqMat(PETSC_COMM_WORLD, part, dim * own, MAT_INITIAL_MATRIX, &fixture.A));
  PetscCall(MatDestroy(&part));
  PetscCall(ISDestroy(&own_rows));
  PetscCall(ISDestroy(&kept));
  PetscCall(FixtureDestroy(&whole));
  PetscCall(MatCreateVecs(fixture.A, NULL, &fixture.b));
  PetscCall(VecSet(fixture.b, 1));
  PetscCall(FixtureCreateSolver(&fixture, KSPFGMRES));
  PetscCall(KSPSetTolerances(fixture.ksp, 1e-6, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(FixtureSolve(&fixture, "a solid with nodes removed", most, 1.1e-6, NULL));
  PetscCall(FixtureExpectView(&fixture, "unknowns have no row"));
  PetscCall(ExpectComplianceOfLU(&fixture));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(TestWallIsNoWave());
  PetscCall(TestCoatedBody(2, 53));
  PetscCall(TestCoatedBody(3, 14));
  PetscCall(TestIterations());
  PetscCall(TestBodiesFromTheMatrixAlone());
  PetscCall(TestBrokenSymmetry());
  for (int dim = 2; dim <= 3; dim++) {
    PetscCall(TestRemovedNodes(CombModulus, dim, dim == 2 ? 64 : 24, 90));
    PetscCall(TestRemovedNodes(RoundRodModulus, dim, dim == 2 ? 64 : 24, 7));
    PetscCall(TestRemovedNodes(NotchedModulus, dim, dim == 2 ? 64 : 24, 7));
  }
  PetscCall(PetscFinalize());
  return 0;
}
