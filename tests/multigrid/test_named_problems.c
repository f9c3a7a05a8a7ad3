/* With no option but the type, each named problem is solved to a true residual of 1e-8 in few iterations. */
#include "problems/problem.h"
#include "support/fixture.h"

typedef struct {
  const char *name;
  PetscInt most_iterations;
  double contrast; /* zero for the problem's own */
  int axis;
} ProblemBound;

static const ProblemBound cases[] = {
    {"poisson", 3, 0, 0},        {"smooth", 3, 0, 0},        {"neumann", 4, 0, 0},       {"periodic", 4, 0, 0},
    {"odd-sizes", 4, 0, 0},      {"bubble", 5, 0, 0},        {"checkerboard", 6, 0, 0},  {"layers", 5, 0, 0},
    {"random-blocks", 23, 0, 0}, {"anisotropy", 4, 1e6, 0},  {"anisotropy", 4, 1e6, 1},  {"anisotropy", 4, 1e6, 2},
    {"anisotropy", 4, 1e-6, 0},  {"anisotropy", 4, 1e-3, 1}, {"anisotropy", 4, 1e-6, 2}, {"flat-cells", 5, 0, 0},
    {"thin-slab", 4, 0, 0},      {"stretched", 9, 0, 0},     {"channel", 5, 0, 0},       {"mask", 4, 0, 0},
    {"mask-empty", 5, 0, 0},     {"thin-walls", 4, 0, 0},    {"baffles", 4, 0, 0},       {"thin-channels", 10, 0, 0},
    {"small-body", 5, 0, 0},     {"convection", 8, 0, 0},    {"mixed", 4, 0, 0},
};

/* Each is the first problem with its rows scaled. */
static const char *const scaled[][2] = {{"stretched", "volume-scaled"},
                                        {"checkerboard", "density-scaled"},
                                        {"smooth", "negated"},
                                        {"smooth", "tiny"},
                                        {"smooth", "huge"}};

static PetscErrorCode Solve(Problem problem, PetscInt most_iterations, PetscInt *iterations)
{
  Fixture fixture = {0};
  char name[96];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(name, sizeof name, "%s in %dD (contrast %g, axis %d)", problem.kind->name, problem.dim,
                          problem.contrast, problem.axis));
  PetscCall(ProblemCreateSystem(PETSC_COMM_WORLD, &problem, &fixture.grid, &fixture.A, &fixture.b));
  PetscCall(FixtureCreateSolver(&fixture, ProblemIsSymmetric(&problem) ? KSPCG : KSPGMRES));
  PetscCall(KSPSetNormType(fixture.ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(FixtureSolve(&fixture, name, most_iterations, 1.05e-8, iterations));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(0);
}

static PetscErrorCode SolveAll(int dim, PetscInt cells)
{
  PetscInt iterations = 0;

  PetscFunctionBeginUser;
  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++) {
    Problem problem = ProblemOf(ProblemFind(cases[c].name), dim, cells);

    if (cases[c].axis >= dim) continue;
    if (cases[c].contrast != 0) {
      problem.contrast = cases[c].contrast;
      problem.axis = cases[c].axis;
    }
    PetscCall(Solve(problem, cases[c].most_iterations, &iterations));
  }
  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(scaled); c++) {
    PetscCall(Solve(ProblemOf(ProblemFind(scaled[c][0]), dim, cells), 9, &iterations));
    PetscCall(Solve(ProblemOf(ProblemFind(scaled[c][1]), dim, cells), iterations + 2, &iterations));
  }
  /* Refinement adds at most one iteration. */
  PetscCall(Solve(ProblemOf(ProblemFind("poisson"), dim, 16), 3, &iterations));
  for (PetscInt refined = 32, most = iterations + 1, count; refined <= 2 * cells; refined *= 2)
    PetscCall(Solve(ProblemOf(ProblemFind("poisson"), dim, refined), most, &count));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  PetscInt cells[2] = {128, 32}, given = 2;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-cells", cells, &given, NULL));
  for (int dim = 2; dim <= 3; dim++) PetscCall(SolveAll(dim, cells[dim - 2]));
  PetscCall(PetscFinalize());
  return 0;
}
