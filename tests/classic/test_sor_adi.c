/* SOR and ADI against their theory on Poisson's equation, and on problems that the theory does not cover. */
#include "classic_problem.h"

enum { INTERVALS = 32 };

static const Model square = {.dim = 2, .size = {INTERVALS + 1, INTERVALS + 1}};
static const Model cube = {.dim = 3, .size = {17, 17, 17}};
static const int smoothest[3] = {1, 1, 1};

static PetscErrorCode Compare(const char *what, double measured, double theory, double tolerance)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-58s theory %-12.6g measured %.6g\n", what, theory, measured));
  Expect(fabs(measured - theory) <= tolerance * fabs(theory), "%s is not within %g of theory", what, tolerance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRadius(const char *what, Model model, double theory)
{
  Problem problem;
  PetscReal radius;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&model, KSPRICHARDSON, PCTERRACESOR, &problem));
  PetscCall(KSPSetUp(problem.ksp));
  PetscCall(PCTerraceSORGetRadius(problem.pc, &radius));
  PetscCall(Compare(what, 1 - radius, 1 - theory, 1e-3));
  PetscCall(ProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRadii(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckRadius("1 - Jacobi radius, 32 x 32", square, cos(PETSC_PI / INTERVALS)));
  PetscCall(CheckRadius("1 - Jacobi radius, 16 x 16 x 16", cube, cos(PETSC_PI / 16)));
  PetscCall(CheckRadius("1 - Jacobi radius, 48 x 20, q = 1/4",
                        (Model){.dim = 2, .size = {49, 21}, .weakening = {0, 0.75}},
                        (cos(PETSC_PI / 48) + cos(PETSC_PI / 20) / 4) / 1.25));
  PetscCall(CheckRadius("1 - Jacobi radius, periodic 32 x 32",
                        (Model){.dim = 2, .size = {32, 32}, .wall = {{PERIODIC}, {PERIODIC}}},
                        (cos(2 * PETSC_PI / 32) + 1) / 2));
  PetscCall(CheckRadius("1 - Jacobi radius, 32 x 32, scaled rows",
                        (Model){.dim = 2, .size = {33, 33}, .scaled_rows = PETSC_TRUE}, cos(PETSC_PI / 32)));
  PetscCall(CheckRadius(
      "1 - Jacobi radius, 32 x 32, mirrored walls",
      (Model){.dim = 2, .size = {33, 33}, .wall = {{NEUMANN_VERTEX, NEUMANN_VERTEX}, {NEUMANN_VERTEX, NEUMANN_VERTEX}}},
      (cos(PETSC_PI / 32) + 1) / 2));
  PetscCall(CheckRadius("no over-relaxation for a flow round a periodic axis",
                        (Model){.dim = 2, .size = {32, 9}, .wall = {{PERIODIC}}, .wind = {9}}, 0));
  PetscCall(
      CheckRadius("nor for one with shear", (Model){.dim = 2, .size = {17, 17}, .stretch = {0, 0.5}, .wind = {9}}, 0));
  PetscCall(CheckRadius("1 - Jacobi radius, 32 x 32, upwind", (Model){.dim = 2, .size = {33, 33}, .wind = {0.5}},
                        (2 * sqrt(1.5) + 2) * cos(PETSC_PI / 32) / 4.5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At the best weight the slowest eigenvalue is defective, so the error falls like n (w - 1)^n. */
static PetscErrorCode CheckConstantWeight(const char *what, const Model *model, int sweeps)
{
  const double radius = cos(PETSC_PI / (model->size[0] - 1)), best = 2 / (1 + sqrt(1 - radius * radius));
  PetscReal early, late;
  Problem problem;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(model, KSPRICHARDSON, PCTERRACESOR, &problem));
  PetscCall(PCTerraceSORSetChebyshev(problem.pc, PETSC_FALSE));
  PetscCall(ProblemSetWaves(&problem, smoothest));
  PetscCall(ProblemErrorAfter(&problem, sweeps, &early));
  PetscCall(ProblemErrorAfter(&problem, 2 * sweeps, &late));
  PetscCall(Compare(what, pow(late / early / 2, 1.0 / sweeps), best - 1, 2e-3));
  PetscCall(PCTerraceSORSetRadius(problem.pc, 0));
  PetscCall(ProblemErrorAfter(&problem, sweeps, &early));
  PetscCall(ProblemErrorAfter(&problem, sweeps + 1, &late));
  PetscCall(Compare("  with a weight of one", late / early, radius * radius, 1e-9));
  PetscCall(ProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Ignore(KSP ksp PETSC_UNUSED, PetscInt step PETSC_UNUSED, PetscReal norm PETSC_UNUSED,
                             void *context PETSC_UNUSED)
{
  return PETSC_SUCCESS;
}

/* After n half-sweeps the smoothest mode is 1 / T_n(1 / radius) of what it was, on the colour just relaxed. */
static PetscErrorCode CheckChebyshev(void)
{
  enum { SWEEPS = 60 };
  const double radius = cos(PETSC_PI / INTERVALS), rate = acosh(1 / radius);
  const double theory = hypot(1 / cosh((2 * SWEEPS - 1) * rate), 1 / cosh(2 * SWEEPS * rate)) / sqrt(2);
  PetscReal error;
  Problem problem;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&square, KSPRICHARDSON, PCTERRACESOR, &problem));
  PetscCall(ProblemSetWaves(&problem, smoothest));
  PetscCall(PCTerraceSORSetRadius(problem.pc, radius));
  PetscCall(ProblemErrorAfter(&problem, SWEEPS, &error));
  PetscCall(Compare("error after 60 Chebyshev sweeps, 32 x 32", error, theory, 1e-7));
  PetscCall(KSPMonitorSet(problem.ksp, Ignore, NULL, NULL));
  PetscCall(ProblemErrorAfter(&problem, SWEEPS, &error));
  PetscCall(Compare("  in PETSc's own loop, which a monitor selects", error, theory, 1e-7));
  PetscCall(PCTerraceSORSetSweeps(problem.pc, 30));
  PetscCall(ProblemErrorAfter(&problem, SWEEPS / 30, &error));
  PetscCall(Compare("  in two applications of 30", error, theory, 1e-7));
  PetscCall(PCTerraceSORSetChebyshev(problem.pc, PETSC_FALSE));
  PetscCall(ProblemErrorAfter(&problem, SWEEPS / 30, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  with a constant weight: %.6g\n", error));
  Expect(error > 5 * theory, "Chebyshev's weights gain nothing");
  PetscCall(ProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An eigenvalue of one axis's part, over the sum of a row's couplings. */
static double AxisEigenvalue(const Model *model, int waves)
{
  return 2 * pow(sin(PETSC_PI * waves / (2 * (model->size[0] - 1))), 2) / model->dim;
}

static PetscErrorCode CheckPeacemanRachford(void)
{
  const double low = AxisEigenvalue(&square, 1), high = AxisEigenvalue(&square, INTERVALS - 1);
  const double single = pow((sqrt(high) - sqrt(low)) / (sqrt(high) + sqrt(low)), 2);
  PetscReal error, bounds[2];
  Problem problem, noisy;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&square, KSPRICHARDSON, PCTERRACEADI, &problem));
  PetscCall(ProblemCreate(&square, KSPRICHARDSON, PCTERRACEADI, &noisy));
  PetscCall(ProblemSetWaves(&problem, smoothest));
  PetscCall(KSPSetUp(problem.ksp));
  PetscCall(PCTerraceADIGetBounds(problem.pc, &bounds[0], &bounds[1]));
  PetscCall(Compare("ADI's lower bound, 32 x 32", bounds[0], low, 1e-9));
  PetscCall(Compare("ADI's upper bound", bounds[1], high, 3e-3));
  PetscCall(PCTerraceADISetBounds(problem.pc, low, high));
  for (int count = 1; count <= 8; count *= 2) {
    char what[64];

    PetscCall(PetscSNPrintf(what, sizeof what, "ADI's factor for a cycle of %d", count));
    PetscCall(PCTerraceADISetParameters(problem.pc, count));
    PetscCall(ProblemErrorAfter(&problem, 1, &error));
    /* From the nome q of the bounds: the factor is (2 q^(1/4) (1 + q^2) / (1 + 2 q))^2 with q^count for q. */
    const double q = exp(-2 * PETSC_PI * PETSC_PI * count / log(4 * high / low));
    const double theory = count == 1 ? single : pow(2 * pow(q, 0.25) * (1 + q * q) / (1 + 2 * q), 2);

    PetscCall(Compare(what, error, theory, count == 1 ? 1e-9 : 1e-3));
    PetscCall(PCTerraceADISetParameters(noisy.pc, count));
    PetscCall(ProblemErrorAfter(&noisy, 3, &error));
    Expect(cbrt(error) < theory * 1.01, "Noise falls by only %g in a cycle", cbrt(error));
  }
  PetscCall(ProblemDestroy(&noisy));
  PetscCall(ProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDouglas(void)
{
  const double r = 0.05, a = AxisEigenvalue(&cube, 1), b = AxisEigenvalue(&cube, 2), c = AxisEigenvalue(&cube, 7);
  PetscReal error;
  Problem problem;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&cube, KSPRICHARDSON, PCTERRACEADI, &problem));
  PetscCall(ProblemSetWaves(&problem, (int[]){1, 2, 7}));
  PetscCall(PCTerraceADISetBounds(problem.pc, r, r));
  PetscCall(ProblemErrorAfter(&problem, 1, &error));
  PetscCall(Compare("Douglas's factor for mode (1, 2, 7), r = 0.05, 16^3", error,
                    fabs(1 - 2 * r * r * (a + b + c) / ((r + a) * (r + b) * (r + c))), 1e-9));
  PetscCall(ProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSolves(const Model *model, KSPType ksp_type, PCType pc_type, PetscInt most)
{
  PetscReal residual;
  PetscInt iterations;
  Problem problem;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(model, ksp_type, pc_type, &problem));
  PetscCall(ProblemSolve(&problem, &residual, &iterations));
  if (iterations > most) PetscCall(PCView(problem.pc, PETSC_VIEWER_STDOUT_WORLD));
  Expect(residual < 2e-10 && iterations <= most, "%s with %s on %d x %d x %d: residual %g after %d iterations",
         ksp_type, pc_type, model->size[0], model->size[1], model->size[2], residual, (int)iterations);
  if (!strcmp(ksp_type, KSPCG)) PetscCall(ProblemCheckSymmetry(&problem));
  PetscCall(ProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With constant coefficients in a box, SOR gains ten digits in 10 J / 3 sweeps between Dirichlet walls, and in three
   times that where one wall holds all. ADI's parts commute, so that in 2D a cycle gains a factor of
   five even on a mode that is constant along one axis. */
static PetscErrorCode CheckRandomBoxes(PetscInt count)
{
  PetscFunctionBeginUser;
  for (int n = 0; n < count; n++) {
    Model model = {.dim = 2 + Draw(2), .halved_rows = PETSC_TRUE, .shift = Draw(4) ? 0 : 0.1};
    int longest = 0;

    for (int axis = 0; axis < model.dim; axis++) {
      model.size[axis] = 5 + Draw(model.dim == 2 ? 20 : 6);
      for (int side = 0; side < 2; side++) model.wall[axis][side] = (Wall)(DIRICHLET_VERTEX + Draw(PERIODIC - side));
    }
    PetscCall(DrawPartition(&model));
    for (int axis = 0; axis < model.dim; axis++) longest = PetscMax(longest, model.size[axis]);
    PetscCall(CheckSolves(&model, KSPRICHARDSON, PCTERRACESOR, 16 * longest));
    PetscCall(CheckSolves(&model, KSPCG, PCTERRACESOR, 5 * longest));
    PetscCall(CheckSolves(&model, KSPCG, PCTERRACEADI, 15));
    model.scaled_rows = PETSC_TRUE;
    PetscCall(CheckSolves(&model, KSPRICHARDSON, PCTERRACESOR, 16 * longest));
    PetscCall(CheckSolves(&model, KSPRICHARDSON, PCTERRACEADI, model.dim == 2 ? 15 : 40));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOtherMedia(void)
{
  static const Model models[] = {
      {.dim = 2, .size = {33, 30}, .medium = SMOOTH},
      {.dim = 3, .size = {9, 10, 11}, .medium = SMOOTH},
      {.dim = 2, .size = {33, 30}, .medium = MASKED},
      {.dim = 2, .size = {33, 30}, .medium = CORNERS},
      {.dim = 3, .size = {9, 10, 11}, .medium = CORNERS},
      {.dim = 2, .size = {17, 14}, .medium = WIDE},
      {.dim = 2, .size = {17, 14}, .medium = COUPLED, .dof = 2},
      {.dim = 2, .size = {33, 30}, .wind = {0.3, 1}},
      {.dim = 2, .size = {33, 30}, .stretch = {0.6, 0.6}},
      {.dim = 1, .size = {24}},
  };

  PetscFunctionBeginUser;
  for (size_t m = 0; m < PETSC_STATIC_ARRAY_LENGTH(models); m++) {
    PetscCall(CheckSolves(&models[m], KSPRICHARDSON, PCTERRACESOR, models[m].medium >= WIDE ? 500 : 200));
    PetscCall(CheckSolves(&models[m], KSPGMRES, PCTERRACEADI, 40));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt count = 20;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-count", &count, NULL));
  PetscCall(CheckRadii());
  PetscCall(CheckConstantWeight("SOR's radius at the estimated best weight, 32 x 32", &square, 60));
  PetscCall(CheckConstantWeight("SOR's radius at the estimated best weight, 16 x 16 x 16", &cube, 30));
  PetscCall(CheckChebyshev());
  PetscCall(CheckPeacemanRachford());
  PetscCall(CheckDouglas());
  PetscCall(CheckRandomBoxes(count));
  PetscCall(CheckOtherMedia());
  PetscCall(PetscFinalize());
  return 0;
}
