/* Measured convergence beside theory, for Poisson's equation with Dirichlet walls. docs/theory.md has the formulas. */
#include "support/fixture.h"

#define VERTICES(...)                                                                                                  \
  {                                                                                                                    \
    .size = {__VA_ARGS__}, ON_VERTICES, .unit_box = true                                                               \
  }
#define CELLS(...)                                                                                                     \
  {                                                                                                                    \
    .size = {__VA_ARGS__}, ALL_WALLS(WALL_CELL), .unit_box = true                                                      \
  }

static const char ONE_SWEEP[] =
    "-pc_terrace_levels 1 -pc_terrace_pre_sweeps 1 -pc_terrace_post_sweeps 0 -pc_terrace_smoother";
static const char TEXTBOOK[] = "-pc_terrace_post_order forward -pc_terrace_coarse_operator rediscretize";

/* The factor by which the slowest error shrinks in a step of Richardson's iteration, over the last tenth of steps. */
static PetscErrorCode Rate(const Model *model, const char *options, const char *more, int steps, PetscReal *rate)
{
  const int counted = steps / 10;
  PetscReal norm, logarithm = 0;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, model, KSPGMRES, &fixture));
  PetscCall(FixtureSetOptions(&fixture, "%s %s", options, more));
  PetscCall(KSPSetUp(fixture.ksp));
  PetscCall(FixtureFillFreePoints(&fixture, 1, fixture.solution));
  for (int step = 0; step < steps; step++) {
    PetscCall(MatMult(fixture.A, fixture.solution, fixture.b));
    PetscCall(PCApply(fixture.pc, fixture.b, fixture.x));
    PetscCall(VecAXPY(fixture.solution, -1, fixture.x));
    PetscCall(VecNormalize(fixture.solution, &norm));
    if (step >= steps - counted) logarithm += log(norm);
  }
  *rate = exp(logarithm / counted);
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(const char *method, const Model *model, PetscReal theory, PetscReal measured,
                              PetscReal least, PetscReal most)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-52s %3d x %3d x %2d  theory %.5f  measured %.5f\n", method, model->size[0],
                        model->size[1], PetscMax(model->size[2], 1), theory, measured));
  Expect(measured >= least && measured <= most, "That is not in [%g, %g]", least, most);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The distance of the radius from one must be right to 0.1%. */
static PetscErrorCode CheckRadius(Model model, const char *smoother, PetscReal theory)
{
  PetscReal rate;

  PetscFunctionBeginUser;
  PetscCall(Rate(&model, ONE_SWEEP, smoother, 20 * (int)(1 / (1 - theory) / 2 + 2), &rate));
  PetscCall(Compare(smoother, &model, theory, rate, theory - 1e-3 * (1 - theory), theory + 1e-3 * (1 - theory)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRadii(Model model)
{
  const int dim = model.size[2] ? 3 : 2;
  PetscReal total = 0, weight[3], cosine[3], jacobi = 0;

  PetscFunctionBeginUser;
  for (int axis = 0; axis < dim; axis++) {
    const PetscReal intervals = (PetscReal)model.size[axis] - 1;

    total += weight[axis] = intervals * intervals;
    cosine[axis] = PetscCosReal(PETSC_PI / intervals);
    jacobi += weight[axis] * cosine[axis];
  }
  const PetscReal along_y = weight[1] * cosine[1], lines = (jacobi - along_y) / (total - along_y);

  jacobi /= total;
  /* The larger root of (r + w - 1)^2 = r w^2 jacobi^2, for a weight w below the best. */
  const PetscReal w = 1.3, root = (w * jacobi + PetscSqrtReal(w * w * jacobi * jacobi - 4 * (w - 1))) / 2;

  PetscCall(CheckRadius(model, "jacobi", jacobi));
  PetscCall(CheckRadius(model, "jacobi -pc_terrace_omega 0.8", 0.2 + 0.8 * jacobi));
  PetscCall(CheckRadius(model, "lexicographic", jacobi * jacobi));
  PetscCall(CheckRadius(model, "redblack", jacobi * jacobi));
  PetscCall(CheckRadius(model, "lexicographic -pc_terrace_omega 1.3", root * root));
  PetscCall(CheckRadius(model, "redblack -pc_terrace_omega 1.3", root * root));
  PetscCall(CheckRadius(model, "line -pc_terrace_line_axis y", lines * lines));
  PetscCall(CheckRadius(model, "zebra -pc_terrace_line_axis y", lines * lines));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const char *smoother, *restriction;
  int sweeps;
  PetscReal theory;
} TwoGrid;

/* Fourier analysis gives the supremum over an infinite grid, which a finite one approaches from below. */
static PetscErrorCode CheckFactor(Model model, TwoGrid method, const char *name, const char *cycle, int steps)
{
  PetscReal rate;
  char title[80], options[256];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(
      options, sizeof options,
      "%s -pc_terrace_smoother %s -pc_terrace_restriction %s -pc_terrace_pre_sweeps %d -pc_terrace_post_sweeps %d",
      cycle, method.smoother, method.restriction, (method.sweeps + 1) / 2, method.sweeps / 2));
  PetscCall(Rate(&model, TEXTBOOK, options, steps, &rate));
  PetscCall(PetscSNPrintf(title, sizeof title, "%s(%d,%d), %s, %s", name, (method.sweeps + 1) / 2, method.sweeps / 2,
                          method.smoother, method.restriction));
  PetscCall(Compare(title, &model, method.theory, rate, 0.9 * method.theory, 1.01 * method.theory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTwoGrid(void)
{
  static const TwoGrid plane[] = {{"jacobi", "full", 1, 0.6},        {"jacobi", "full", 2, 0.36},
                                  {"jacobi", "full", 3, 0.216},      {"redblack", "full", 1, 0.25},
                                  {"redblack", "full", 2, 2.0 / 27}, {"redblack", "full", 3, 27.0 / 512},
                                  {"redblack", "half", 2, 0.125}};
  static const TwoGrid ordered[] = {{"lexicographic", "full", 1, 0.400},
                                    {"lexicographic", "full", 2, 0.193},
                                    {"lexicographic", "injection", 2, 0.200}};
  const Model square = VERTICES(65, 65), cube = VERTICES(25, 25, 25);

  PetscFunctionBeginUser;
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(plane); n++)
    PetscCall(CheckFactor(square, plane[n], "two-grid", "-pc_terrace_levels 2", 100));
  PetscCall(CheckFactor(cube, (TwoGrid){"redblack", "full", 2, 16.0 / 81}, "two-grid", "-pc_terrace_levels 2", 100));
  PetscCall(CheckFactor(square, plane[4], "W", "-pc_terrace_cycle_index 2", 100));
  PetscCall(CheckFactor(square, plane[4], "F", "-pc_terrace_cycle_type f", 100));
  /* Sweeps in order carry the slowest error out through a wall, so its factor shows only until it arrives there. */
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(ordered); n++)
    PetscCall(CheckFactor((Model)VERTICES(257, 257), ordered[n], "W", "-pc_terrace_cycle_index 2", 30));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRate(Model model, const char *name, const char *options, PetscReal theory, PetscReal least,
                                PetscReal most)
{
  PetscReal rate;

  PetscFunctionBeginUser;
  PetscCall(Rate(&model, TEXTBOOK, options, theory < 1 ? 60 : 100, &rate));
  PetscCall(Compare(name ? name : options, &model, theory, rate, least, most));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A V cycle is no faster than its two-grid method, and its factor is bounded on all grids. */
static PetscErrorCode CheckVCycle(Model model, PetscReal two_grid, PetscReal bound)
{
  return CheckRate(model, "V(1,1), redblack, full; theory is the two-grid's", "", two_grid, two_grid, bound);
}

static PetscErrorCode CheckKnownFailure(const char *options)
{
  return CheckRate((Model)VERTICES(65, 65), NULL, options, 1, 0.98, PETSC_MAX_REAL);
}

/* Lines along the strong axis, found without being told, smooth what points cannot. */
static PetscErrorCode CheckAnisotropy(const char *smoother, PetscReal least, PetscReal most)
{
  PetscReal rate;

  PetscFunctionBeginUser;
  PetscCall(Rate(&(Model){{33, 33}, ON_VERTICES, .weak = {2}}, "-pc_terrace_smoother", smoother, 20, &rate));
  Expect(rate > least && rate < most, "%s has the factor %g under anisotropy", smoother, rate);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u = sin a + exp b, at a distance in steps along an axis from a point. Its Laplacian follows from the wave numbers. */
static double Smooth(const Model *model, const int at[3], int axis, double distance, double *minus_laplacian)
{
  double a = 0.5, b = 0, squares[2] = {0, 0};

  for (int n = 0; n < model->dim; n++) {
    const double x = ModelPosition(model, n, at[n] + (n == axis ? distance : 0)), wave = 4 - n, growth = 0.5 * (n + 1);

    a += wave * x;
    b += growth * x;
    squares[0] += wave * wave;
    squares[1] += growth * growth;
  }
  if (minus_laplacian) *minus_laplacian = squares[0] * sin(a) - squares[1] * exp(b);
  return sin(a) + exp(b);
}

static PetscScalar SolutionAt(const Model *model, const int at[3], int unknown PETSC_UNUSED,
                              const void *context PETSC_UNUSED)
{
  return Smooth(model, at, 0, 0, NULL);
}

/* The right-hand side, with what the values on the walls add to it. */
static PetscScalar LoadAt(const Model *model, const int at[3], int unknown PETSC_UNUSED,
                          const void *context PETSC_UNUSED)
{
  const double gap = model->wall[0][0] == WALL_CELL ? 0.5 : 1;
  double load;
  const double u = Smooth(model, at, 0, 0, &load);

  if (ModelIsFixed(model, at)) return IDENTITY_ROW_SCALE * u;
  for (int axis = 0; axis < model->dim; axis++) {
    const double h = ModelPosition(model, axis, 1) - ModelPosition(model, axis, 0);

    if (at[axis] == 0 || at[axis] == model->size[axis] - 1)
      load += Smooth(model, at, axis, at[axis] ? gap : -gap, NULL) / (gap * h * h);
  }
  return load;
}

/* One pass of full multigrid must leave less error than the discretisation has. */
static PetscErrorCode CheckFullMultigrid(Model model, const char *options)
{
  static const char *const layouts[] = {
      [WALL_ROWS] = "vertices", [WALL_ELIMINATED] = "interior", [WALL_CELL] = "cells"};
  PetscReal algebraic, discretisation;
  Fixture converged, full;
  char title[80];

  PetscFunctionBeginUser;
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, KSPFGMRES, &converged));
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, KSPPREONLY, &full));
  PetscCall(FixtureSetOptions(&converged, "-ksp_rtol 1e-13"));
  PetscCall(FixtureSetOptions(&full, "-pc_terrace_cycle_type full %s", options));
  PetscCall(FixtureSample(&full, SolutionAt, NULL, full.solution));
  PetscCall(FixtureSample(&full, LoadAt, NULL, full.b));
  PetscCall(KSPSolve(converged.ksp, full.b, converged.x));
  PetscCall(KSPSolve(full.ksp, full.b, full.x));
  PetscCall(VecAXPY(full.solution, -1, converged.x));
  PetscCall(VecAXPY(full.x, -1, converged.x));
  PetscCall(VecNorm(full.solution, NORM_2, &discretisation));
  PetscCall(VecNorm(full.x, NORM_2, &algebraic));
  PetscCall(PetscSNPrintf(title, sizeof title, "full multigrid's error ratio, %s%s", layouts[model.wall[0][0]],
                          *options ? ", textbook" : ""));
  PetscCall(Compare(title, &model, 1, algebraic / discretisation, 0, 1));
  PetscCall(FixtureDestroy(&converged));
  PetscCall(FixtureDestroy(&full));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  static const Model smooth[] = {VERTICES(257, 257), VERTICES(100, 77),    {.size = {127, 127}, .unit_box = true},
                                 CELLS(256, 256),    VERTICES(33, 33, 33), CELLS(32, 32, 32),
                                 CELLS(50, 37, 41)};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(CheckRadii((Model)VERTICES(17, 17)));
  PetscCall(CheckRadii((Model)VERTICES(21, 12)));
  PetscCall(CheckRadii((Model)VERTICES(13, 13, 13)));
  PetscCall(CheckTwoGrid());
  for (int size = 65; size <= 257; size = 2 * size - 1)
    PetscCall(CheckVCycle((Model)VERTICES(size, size), 2.0 / 27, 0.125));
  PetscCall(CheckVCycle((Model)VERTICES(33, 33, 33), 16.0 / 81, 0.25));
  PetscCall(CheckKnownFailure("-pc_terrace_restriction injection"));
  PetscCall(CheckKnownFailure("-pc_terrace_smoother jacobi -pc_terrace_omega 1"));
  PetscCall(CheckAnisotropy("redblack", 0.7, 1));
  PetscCall(CheckAnisotropy("line", 0, 0.2));
  PetscCall(CheckAnisotropy("zebra", 0, 0.2));
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(smooth); n++) PetscCall(CheckFullMultigrid(smooth[n], ""));
  PetscCall(CheckFullMultigrid(smooth[0], "-pc_terrace_coarse_operator rediscretize"));
  PetscCall(CheckFullMultigrid(smooth[4], "-pc_terrace_coarse_operator rediscretize -pc_terrace_cycles 2"));
  PetscCall(PetscFinalize());
  return 0;
}
