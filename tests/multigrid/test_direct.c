/* The direct solver: on matrices that need pivoting, have null vectors or only seem to, and under options. */
#include "levels/direct/direct.h"
#include "support/fixture.h"

typedef struct {
  const char *name;
  int dim, points;
  double shift, drift; /* added to the diagonal; added to each forward coupling and taken from each backward one */
  bool closed;         /* no flux through the walls */
} Laplacian;

static PetscErrorCode Assemble(Laplacian problem, Mat *A)
{
  const PetscInt n = problem.points, total = PetscPowInt(n, problem.dim);
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, total, total, 7, NULL, 6, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    double diagonal = 0;

    for (PetscInt stride = 1; stride < total; stride *= n)
      for (int step = -1; step <= 1; step += 2) {
        const bool inside = row / stride % n + step >= 0 && row / stride % n + step < n;

        if (inside) PetscCall(MatSetValue(*A, row, row + step * stride, step * problem.drift - 1, INSERT_VALUES));
        if (inside || !problem.closed) diagonal += 1 - step * problem.drift;
      }
    PetscCall(MatSetValue(*A, row, row, diagonal + problem.shift, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for a known solution, with the matrix and its adjoint. One that is not unique is judged by its residual. */
static PetscErrorCode ExpectSolves(Laplacian problem, DirectRequest request, double most_error)
{
  Failure failure = {0};
  Vec truth, b, x, r;
  Direct *direct;
  Mat A, copy;

  PetscFunctionBeginUser;
  PetscCall(Assemble(problem, &A));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &copy));
  PetscCall(DirectCreate(&copy, request, &direct, &failure));
  Expect(!failure.kind, "%s: %s", problem.name, failure.message);
  PetscCall(MatCreateVecs(A, &truth, &b));
  PetscCall(MatCreateVecs(A, &x, &r));
  PetscCall(VecSetRandom(truth, NULL));
  for (int adjoint = 0; adjoint < 2; adjoint++) {
    PetscReal residual, error;

    PetscCall((adjoint ? MatMultHermitianTranspose : MatMult)(A, truth, b));
    PetscCall(DirectSolve(direct, (PetscBool)adjoint, b, x));
    PetscCall(VecAXPY(x, -1, truth));
    PetscCall((adjoint ? MatMultHermitianTranspose : MatMult)(A, x, r));
    PetscCall(VecNorm(r, NORM_INFINITY, &residual));
    PetscCall(VecNorm(x, NORM_INFINITY, &error));
    Expect(residual < 1e-8 && error < most_error, "%s%s: residual %g, error %g", problem.name,
           adjoint ? ", adjoint" : "", (double)residual, (double)error);
  }
  PetscCall(DirectDestroy(&direct));
  PetscCall(VecDestroy(&truth));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&r));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestMatrices(PetscBool large)
{
  /* Each of the first five is regular, and has a leading block that is singular. */
  static const Laplacian regular[] = {
      {"kh = 1 in 1D", 1, 300, -1, 0, false},  {"kh = 1 in 2D", 2, 50, -1, 0, false},
      {"kh^2 = 3 in 2D", 2, 16, -3, 0, false}, {"kh^2 = 5 in 3D", 3, 10, -5, 0, false},
      {"no diagonal", 1, 100, -2, 0, false},   {"centred convection", 2, 30, 0, 20, false}};
  const DirectRequest request = {.large = large};

  PetscFunctionBeginUser;
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(regular); n++) PetscCall(ExpectSolves(regular[n], request, 1e-6));
  PetscCall(ExpectSolves((Laplacian){"singular", 2, 30, 0, 0, true}, request, 10));
  PetscCall(ExpectSolves((Laplacian){"nearly singular", 2, 4, 0x1p-44, 0, true},
                         (DirectRequest){.large = large, .regular = PETSC_TRUE}, 1e-2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(Laplacian problem, Fixture *fixture)
{
  PetscFunctionBeginUser;
  *fixture = (Fixture){0};
  PetscCall(Assemble(problem, &fixture->A));
  PetscCall(MatCreateVecs(fixture->A, &fixture->solution, &fixture->b));
  PetscCall(VecSetRandom(fixture->solution, NULL));
  PetscCall(MatMult(fixture->A, fixture->solution, fixture->b));
  PetscCall(FixtureCreateSolver(fixture, KSPGMRES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestWaves(void)
{
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(Create((Laplacian){"", 2, 200, -1, 0, false}, &fixture));
  PetscCall(FixtureSolve(&fixture, "kh = 1", 2, 1e-8, NULL));
  PetscCall(FixtureDestroy(&fixture));
  if (!PetscDefined(HAVE_MUMPS)) PetscFunctionReturn(PETSC_SUCCESS);
  /* Singular, and so are some of its leading blocks. */
  PetscCall(Create((Laplacian){"", 3, 11, -5, 0, false}, &fixture));
  PetscCall(FixtureSolve(&fixture, "resonance", 30, 1e-8, NULL));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectFailure(Fixture *fixture, const char *cause, const char *remedy)
{
  KSPConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(FixtureSolveSaying(fixture, cause, remedy, &reason));
  Expect(reason == KSP_DIVERGED_PC_FAILED, "A failed factorisation gave %s", KSPConvergedReasons[reason]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The waves make the finest level the coarsest, and it is large enough for the package. */
static PetscErrorCode TestOptionsOfMumps(void)
{
  const Laplacian problem = {"", 3, 25, -2.5, 0, false};
  PetscBool used;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsInsertString(NULL, "-terrace_direct_mat_mumps_icntl_23 1"));
  PetscCall(Create(problem, &fixture));
  PetscCall(ExpectFailure(&fixture, "too little memory", "-terrace_direct_mat_mumps_icntl_23"));
  PetscCall(FixtureDestroy(&fixture));

  PetscCall(PetscOptionsInsertString(NULL, "-mat_mumps_icntl_23 1 -other_terrace_coarse_pc_type none "
                                           "-pc_terrace_coarse_operator galerkin"));
  PetscCall(PetscOptionsClearValue(NULL, "-terrace_direct_mat_mumps_icntl_23"));
  PetscCall(Create(problem, &fixture));
  PetscCall(FixtureSolve(&fixture, "options for others", 1, 1e-8, NULL));
  PetscCall(FixtureExpectView(&fixture, "by mumps"));
  PetscCall(PetscOptionsUsed(NULL, "mat_mumps_icntl_23", &used));
  Expect(!used, "The program's option for MUMPS was read");
  PetscCall(FixtureDestroy(&fixture));
  PetscCall(PetscOptionsClear(NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestFailingKSP(const char *coarsening)
{
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsInsertString(NULL, "-terrace_coarse_pc_type ilu -terrace_coarse_pc_factor_zeropivot 10 "
                                           "-terrace_coarse_pc_factor_shift_type none"));
  PetscCall(PetscOptionsSetValue(NULL, "-pc_terrace_coarsening", coarsening));
  PetscCall(Create((Laplacian){"", 2, 40, 0, 0, false}, &fixture));
  PetscCall(ExpectFailure(&fixture, "ZEROPIVOT", "-terrace_coarse_"));
  PetscCall(FixtureDestroy(&fixture));
  PetscCall(PetscOptionsClear(NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(TestMatrices(PETSC_FALSE));
  PetscCall(TestMatrices(PETSC_TRUE));
  if (PetscDefined(HAVE_SUPERLU_DIST)) {
    PetscCall(PetscOptionsSetValue(NULL, "-terrace_direct_pc_factor_mat_solver_type", MATSOLVERSUPERLU_DIST));
    PetscCall(
        ExpectSolves((Laplacian){"SuperLU_DIST", 2, 20, 0, 0.5, false}, (DirectRequest){.large = PETSC_TRUE}, 1e-9));
    PetscCall(PetscOptionsClear(NULL));
  }
  PetscCall(TestWaves());
  if (PetscDefined(HAVE_MUMPS)) PetscCall(TestOptionsOfMumps());
  PetscCall(TestFailingKSP("grid"));
  if (!PetscDefined(USE_COMPLEX)) PetscCall(TestFailingKSP("pieces"));
  PetscCall(PetscFinalize());
  return 0;
}
