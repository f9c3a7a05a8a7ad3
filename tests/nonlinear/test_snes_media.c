/* On rough media SNESTERRACE has the solver of -pc_type terrace, and needs no more cycles than Newton with that. */
#include "problems/problem.h"
#include "support/fixture.h"

/* F(x) = A x + weight x^3, with the product and the cube taken entry by entry. */
typedef struct {
  Mat A;
  Vec weight, work;
} Medium;

static PetscErrorCode Residual(SNES snes PETSC_UNUSED, Vec x, Vec f, void *context)
{
  const Medium *medium = context;

  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(f, medium->weight, x));
  PetscCall(VecPointwiseMult(f, f, x));
  PetscCall(VecPointwiseMult(f, f, x));
  PetscCall(MatMultAdd(medium->A, x, f, f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(SNES snes PETSC_UNUSED, Vec x, Mat J PETSC_UNUSED, Mat P, void *context)
{
  const Medium *medium = context;

  PetscFunctionBeginUser;
  PetscCall(MatCopy(medium->A, P, SAME_NONZERO_PATTERN));
  PetscCall(VecPointwiseMult(medium->work, medium->weight, x));
  PetscCall(VecPointwiseMult(medium->work, medium->work, x));
  PetscCall(VecScale(medium->work, 3));
  PetscCall(MatDiagonalSet(P, medium->work, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the view's row for the finest grid, which rank 0 has. */
static PetscErrorCode ReadCycles(SNES snes, PetscInt *cycles)
{
  FILE *file = tmpfile();
  char line[256] = "";
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(PetscViewerASCIIOpenWithFILE(PETSC_COMM_WORLD, file, &viewer));
  PetscCall(SNESView(snes, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  rewind(file);
  while (fgets(line, sizeof line, file) && !strstr(line, "linearisations")) continue;
  const char *heading = strstr(line, "cycles");

  if (heading && fgets(line, sizeof line, file)) *cycles = (PetscInt)strtol(heading, NULL, 10);
  (void)fclose(file);
  PetscCallMPI(MPI_Bcast(cycles, 1, MPIU_INT, 0, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On these media an application of the PC is one cycle, and FGMRES has one application for each iteration. */
static PetscErrorCode Solve(const Fixture *fixture, Medium *medium, SNESType type, Vec x, PetscInt *cycles)
{
  SNESConvergedReason reason;
  SNES snes;
  KSP ksp;
  Mat J;
  PC pc;
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(DMClone(fixture->grid, &dm));
  PetscCall(SNESSetDM(snes, dm));
  PetscCall(SNESSetType(snes, type));
  PetscCall(MatDuplicate(fixture->A, MAT_COPY_VALUES, &J));
  PetscCall(SNESSetFunction(snes, NULL, Residual, medium));
  if (!strcmp(type, SNESNEWTONLS)) {
    PetscCall(SNESSetJacobian(snes, J, J, Jacobian, medium));
    PetscCall(SNESGetKSP(snes, &ksp));
    PetscCall(KSPSetType(ksp, KSPFGMRES));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCSetType(pc, PCTERRACE));
  }
  PetscCall(SNESSetTolerances(snes, 0, 1e-8, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(VecSet(x, 0));
  PetscCall(SNESSolve(snes, fixture->b, x));
  PetscCall(SNESGetConvergedReason(snes, &reason));
  Expect(reason > 0, "%s ends with %s", type, SNESConvergedReasons[reason]);
  PetscCall(SNESGetLinearSolveIterations(snes, cycles));
  if (!strcmp(type, SNESTERRACE)) {
    Expect(!*cycles, "The program's KSP has taken over");
    PetscCall(ReadCycles(snes, cycles));
  }
  PetscCall(SNESDestroy(&snes));
  PetscCall(MatDestroy(&J));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(const char *name, int dim, int cells)
{
  const Problem problem = ProblemOf(ProblemFind(name), dim, cells);
  PetscInt ours, newtons;
  PetscReal size, distance;
  Fixture fixture = {0};
  Medium medium;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateSystem(PETSC_COMM_WORLD, &problem, &fixture.grid, &fixture.A, &fixture.b));
  PetscCall(FixtureCreateSolver(&fixture, KSPCG));
  PetscCall(VecDuplicate(fixture.b, &fixture.solution));
  medium.A = fixture.A;
  PetscCall(VecDuplicate(fixture.b, &medium.weight));
  PetscCall(VecDuplicate(fixture.b, &medium.work));
  /* At the size of the linear solution, the cube weighs about as much as the smoothest mode. */
  PetscCall(KSPSolve(fixture.ksp, fixture.b, fixture.x));
  PetscCall(VecNorm(fixture.x, NORM_INFINITY, &size));
  PetscCall(MatGetDiagonal(fixture.A, medium.weight));
  PetscCall(VecScale(medium.weight, 1 / PetscSqr(size * cells)));
  PetscCall(Solve(&fixture, &medium, SNESNEWTONLS, fixture.solution, &newtons));
  PetscCall(Solve(&fixture, &medium, SNESTERRACE, fixture.x, &ours));
  PetscCall(VecNorm(fixture.solution, NORM_INFINITY, &size));
  PetscCall(VecAXPY(fixture.x, -1, fixture.solution));
  PetscCall(VecNorm(fixture.x, NORM_INFINITY, &distance));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s in %dD: %d cycles, and Newton's %d; the solutions differ by %.1e\n", name,
                        dim, (int)ours, (int)newtons, (double)(distance / size)));
  Expect(ours > 0 && ours <= newtons && distance < 1e-2 * size, "%s: more cycles than Newton's, or another solution",
         name);
  PetscCall(VecDestroy(&medium.weight));
  PetscCall(VecDestroy(&medium.work));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error inside a membrane leaves next to no residual. The problem is linear, so that LU gives the answer. */
static PetscErrorCode TestMembrane(double decades, int points)
{
  const Model model = {.size = {points, points - 6}, .shell = {decades, 0.22 * points, {0.47 * points, 0.43 * points}}};
  PetscInt cycles;
  Fixture fixture;
  Medium medium;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, KSPCG, &fixture));
  PetscCall(FixtureSetWaves(&fixture, (int[]){1, 1, 1}));
  medium = (Medium){.A = fixture.A, .weight = fixture.solution};
  PetscCall(VecZeroEntries(medium.weight));
  PetscCall(Solve(&fixture, &medium, SNESTERRACE, fixture.x, &cycles));
  PetscCall(FixtureExpectAnswerOfLU(&fixture, 5e-5));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(TestMembrane(-6, 128));
  PetscCall(TestMembrane(-6, 50));
  PetscCall(TestMembrane(-8, 70));
  PetscCall(Compare("fractures", 2, 128));
  PetscCall(Compare("foam", 3, 32));
  PetscCall(Compare("composite", 2, 64));
  PetscCall(Compare("composite", 3, 18));
  PetscCall(Compare("truss", 2, 64));
  PetscCall(PetscFinalize());
  return 0;
}
