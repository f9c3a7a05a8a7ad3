/* Voxel media with no option but the type: the choice of hierarchy, the iterations, and the effective conductivity. */
#include "problems/problem.h"
#include "support/fixture.h"

static const char PIECES[] = "coarsened by connected pieces", GRIDS[] = "coarsened by grids";

static PetscErrorCode Create(MPI_Comm comm, const Problem *problem, KSPType type, Fixture *fixture)
{
  PetscFunctionBeginUser;
  *fixture = (Fixture){0};
  PetscCall(ProblemCreateSystem(comm, problem, &fixture->grid, &fixture->A, &fixture->b));
  PetscCall(FixtureCreateSolver(fixture, type));
  PetscCall(KSPSetNormType(fixture->ksp, KSP_NORM_UNPRECONDITIONED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestChoices(void)
{
  static const struct {
    const char *name;
    int dim, cells, most;
    const char *view;
  } cases[] = {
      {"fractures", 3, 40, 14, PIECES}, {"fractures", 2, 256, 12, PIECES}, {"foam", 3, 40, 11, PIECES},
      {"foam", 2, 256, 12, PIECES},     {"inclusions", 3, 40, 10, PIECES}, {"inclusions", 2, 256, 10, PIECES},
      {"sandstone", 3, 40, 11, PIECES}, {"noise", 2, 128, 17, PIECES},     {"reservoir", 3, 16, 15, PIECES},
      {"smooth-skew", 3, 32, 3, GRIDS}, {"bubble", 3, 32, 4, GRIDS},       {"checkerboard", 2, 256, 5, GRIDS},
      {"layers", 3, 32, 5, GRIDS},      {"graded", 2, 128, 9, "linear"},   {"graded-mild", 2, 128, 8, "linear"},
      {"graded", 3, 48, 14, PIECES}};
  Fixture fixture;

  PetscFunctionBeginUser;
  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++) {
    const Problem problem = ProblemOf(ProblemFind(cases[c].name), cases[c].dim, cases[c].cells);

    PetscCall(Create(PETSC_COMM_WORLD, &problem, KSPCG, &fixture));
    /* A named precision asks for a cycle, where the rapid solver would serve. */
    if (!strcmp(cases[c].name, "graded") && cases[c].dim == 3)
      PetscCall(PCTerraceSetPrecision(fixture.pc, PC_TERRACE_PRECISION_DOUBLE));
    /* On the graded grid the rounding of A x alone is 2e-8. */
    PetscCall(
        FixtureSolve(&fixture, cases[c].name, cases[c].most, strcmp(cases[c].name, "graded") ? 1.05e-8 : 5e-8, NULL));
    PetscCall(FixtureExpectView(&fixture, cases[c].view));
    PetscCall(FixtureDestroy(&fixture));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A small residual says little at such contrasts, so this goes by the preconditioned norm. */
static PetscErrorCode TestConductivity(const char *name, double contrast, KSPType type, PetscInt most)
{
  Problem problem = ProblemOf(ProblemFind(name), 3, 20);
  double found, truth;
  Fixture fixture;

  PetscFunctionBeginUser;
  problem.contrast = contrast;
  PetscCall(Create(PETSC_COMM_WORLD, &problem, type, &fixture));
  PetscCall(PCTerraceSetCoarsening(fixture.pc, PC_TERRACE_COARSENING_PIECES));
  if (!strcmp(type, KSPCG)) PetscCall(KSPSetNormType(fixture.ksp, KSP_NORM_PRECONDITIONED));
  PetscCall(KSPSetTolerances(fixture.ksp, 1e-13, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(FixtureSolve(&fixture, name, most, 1e-10, NULL));
  PetscCall(ProblemEffectiveConductivity(&problem, fixture.grid, fixture.x, &found, NULL));
  PetscCall(FixtureSolveByLU(&fixture, fixture.x));
  PetscCall(ProblemEffectiveConductivity(&problem, fixture.grid, fixture.x, &truth, NULL));
  Expect(fabs(found - truth) < PetscMax(1e-6, 1e-13 * contrast) * truth, "%s conducts %.10g, not %.10g", name, found,
         truth);
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Other seeds in the same matrix change the pieces, and a smooth medium the whole hierarchy. */
static PetscErrorCode TestRefresh(void)
{
  static const char *const names[] = {"foam", "foam", "smooth", "fractures"};
  Problem problem = ProblemOf(ProblemFind("inclusions"), 2, 200);
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_COMM_WORLD, &problem, KSPCG, &fixture));
  PetscCall(FixtureSolve(&fixture, "before a refresh", 10, 1.05e-8, NULL));
  for (unsigned n = 0; n < 4; n++) {
    problem = ProblemOf(ProblemFind(names[n]), 2, 200);
    problem.seed = n + 2;
    PetscCall(ProblemAssemble(&problem, fixture.grid, fixture.A));
    PetscCall(ProblemRightHandSide(&problem, fixture.grid, fixture.b));
    PetscCall(FixtureSolve(&fixture, "after a refresh", n == 2 ? 3 : 12, 1.05e-8, NULL));
    PetscCall(FixtureExpectView(&fixture, n == 2 ? GRIDS : PIECES));
  }
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Thousands of regions float. A right-hand side that one of them cannot balance must be noticed. */
static PetscErrorCode TestFloatingRegions(void)
{
  const Model model = {
      {300, 300}, ALL_WALLS(WALL_PERIODIC), .grains = 0.55, .grain_decades = -INFINITY, .grain_size = 2};
  KSPConvergedReason reason;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, KSPCG, &fixture));
  PetscCall(FixtureSolve(&fixture, "floating regions", 10, 1.05e-8, NULL));
  PetscCall(FixtureExpectView(&fixture, PIECES));
  PetscCall(VecShift(fixture.b, 0.01));
  PetscCall(FixtureSolveSaying(&fixture, "singular and inconsistent", "grid point", &reason));
  Expect(reason == KSP_DIVERGED_PC_FAILED, "An inconsistent system ended with %s", KSPConvergedReasons[reason]);
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestOptions(void)
{
  const Problem problem = ProblemOf(ProblemFind("foam"), 2, 200);
  static const char *const options[][2] = {{"-pc_terrace_coarsening grid", "by grids, because that was asked for"},
                                           {"-pc_terrace_cycle_type v", "operator-dependent"},
                                           {"-pc_terrace_cycle_type w -pc_terrace_levels 2", "2 levels, 1 W cycle"},
                                           {"-ksp_type richardson", PIECES}};
  Fixture fixture;

  PetscFunctionBeginUser;
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(options); n++) {
    PetscCall(Create(PETSC_COMM_WORLD, &problem, KSPCG, &fixture));
    PetscCall(FixtureSetOptions(&fixture, "%s", options[n][0]));
    PetscCall(FixtureSolve(&fixture, options[n][0], (const int[]){26, 26, 9, 20}[n], 1.05e-8, NULL));
    PetscCall(FixtureExpectView(&fixture, options[n][1]));
    PetscCall(FixtureDestroy(&fixture));
  }
  PetscCall(Create(PETSC_COMM_WORLD, &problem, KSPCG, &fixture));
  PetscCall(FixtureExpectRefusal(&fixture, "-pc_terrace_coarsening pieces -pc_terrace_smoother jacobi",
                                 "classical smoother"));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On 8 ranks: every cut, at odd places too, stays within a fifth of one rank's iterations. */
static PetscErrorCode TestCuts(void)
{
  static const PetscInt cuts[][3] = {{1, 1, 1}, {2, 2, 2}, {8, 1, 1}, {1, 2, 4}};
  Problem problem = ProblemOf(ProblemFind("fractures"), 3, 54);
  PetscInt alone = 0, iterations;
  PetscMPIInt rank;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  for (int c = rank ? 1 : 0; c < 4; c++) {
    if (c == 1) PetscCallMPI(MPI_Bcast(&alone, 1, MPIU_INT, 0, PETSC_COMM_WORLD));
    memcpy(problem.cut, cuts[c], sizeof problem.cut);
    PetscCall(Create(c ? PETSC_COMM_WORLD : PETSC_COMM_SELF, &problem, KSPCG, &fixture));
    PetscCall(FixtureSolve(&fixture, "a cut", c ? alone + alone / 5 : 15, 1.05e-8, c ? &iterations : &alone));
    PetscCall(FixtureExpectView(&fixture, PIECES));
    PetscCall(FixtureDestroy(&fixture));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscMPIInt ranks;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  if (ranks == 8)
    PetscCall(TestCuts());
  else {
    PetscCall(TestChoices());
    PetscCall(TestConductivity("fractures", 1e6, KSPFGMRES, 18));
    PetscCall(TestConductivity("foam", 1e10, KSPCG, 17));
    PetscCall(TestConductivity("inclusions", 1e10, KSPCG, 17));
    PetscCall(TestConductivity("droplets", 1e3, KSPGMRES, 15));
    PetscCall(TestRefresh());
    PetscCall(TestFloatingRegions());
    PetscCall(TestOptions());
  }
  PetscCall(PetscFinalize());
  return 0;
}
