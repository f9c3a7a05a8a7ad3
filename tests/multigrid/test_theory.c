/* Measured convergence beside theory, for Poisson's equation with Dirichlet walls. docs/theory.md has the formulas. */
#include "methods_model.h"

static const char ONE_SWEEP[] = "-pc_terrace_levels 1 -pc_terrace_pre_sweeps 1 -pc_terrace_post_sweeps 0";
static const char TEXTBOOK[] = "-pc_terrace_post_order forward -pc_terrace_coarse_operator rediscretize";

static PetscErrorCode Compare(const char *method, const Model *model, PetscReal theory, PetscReal measured,
                              PetscReal least, PetscReal most)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-52s %3d x %3d x %2d  theory %.5f  measured %.5f\n", method,
                        (int)model->size[0], (int)model->size[1], (int)PetscMax(model->size[2], 1), theory, measured));
  if (!(measured >= least && measured <= most))
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "FAILED: not in [%g, %g]\n", least, most));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The distance of the radius from one must be right to 0.1%. */
static PetscErrorCode CheckRadius(Model model, const char *smoother, PetscReal theory)
{
  PetscReal rate;
  Solver solver;

  PetscFunctionBeginUser;
  PetscCall(SolverCreate(PETSC_COMM_WORLD, model, &solver, "%s -pc_terrace_smoother %s", ONE_SWEEP, smoother));
  PetscCall(SolverRate(&solver, 20 * (int)(1 / (1 - theory) / 2 + 2), &rate));
  PetscCall(Compare(smoother, &model, theory, rate, theory - 1e-3 * (1 - theory), theory + 1e-3 * (1 - theory)));
  PetscCall(SolverDestroy(&solver));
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
  Solver solver;
  char title[80];

  PetscFunctionBeginUser;
  PetscCall(SolverCreate(
      PETSC_COMM_WORLD, model, &solver,
      "%s %s -pc_terrace_smoother %s -pc_terrace_restriction %s -pc_terrace_pre_sweeps %d -pc_terrace_post_sweeps %d",
      TEXTBOOK, cycle, method.smoother, method.restriction, (method.sweeps + 1) / 2, method.sweeps / 2));
  PetscCall(SolverRate(&solver, steps, &rate));
  PetscCall(PetscSNPrintf(title, sizeof title, "%s(%d,%d), %s, %s", name, (method.sweeps + 1) / 2, method.sweeps / 2,
                          method.smoother, method.restriction));
  PetscCall(Compare(title, &model, method.theory, rate, 0.9 * method.theory, 1.01 * method.theory));
  PetscCall(SolverDestroy(&solver));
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
  const Model square = {VERTICES, .size = {65, 65}}, cube = {VERTICES, .size = {25, 25, 25}};

  PetscFunctionBeginUser;
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(plane); n++)
    PetscCall(CheckFactor(square, plane[n], "two-grid", "-pc_terrace_levels 2", 100));
  PetscCall(CheckFactor(cube, (TwoGrid){"redblack", "full", 2, 16.0 / 81}, "two-grid", "-pc_terrace_levels 2", 100));
  PetscCall(CheckFactor(square, plane[4], "W", "-pc_terrace_cycle_index 2", 100));
  PetscCall(CheckFactor(square, plane[4], "F", "-pc_terrace_cycle_type f", 100));
  /* Sweeps in order carry the slowest error out through a wall, so its factor shows only until it arrives there. */
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(ordered); n++)
    PetscCall(CheckFactor((Model){VERTICES, .size = {257, 257}}, ordered[n], "W", "-pc_terrace_cycle_index 2", 30));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A V cycle is no faster than its two-grid method, and its factor is bounded on all grids. */
static PetscErrorCode CheckVCycle(Model model, PetscReal two_grid, PetscReal bound)
{
  PetscReal rate;
  Solver solver;

  PetscFunctionBeginUser;
  PetscCall(SolverCreate(PETSC_COMM_WORLD, model, &solver, "%s", TEXTBOOK));
  PetscCall(SolverRate(&solver, 60, &rate));
  PetscCall(Compare("V(1,1), redblack, full; theory is the two-grid's", &model, two_grid, rate, two_grid, bound));
  PetscCall(SolverDestroy(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckKnownFailure(const char *options)
{
  const Model model = {VERTICES, .size = {65, 65}};
  PetscReal rate;
  Solver solver;

  PetscFunctionBeginUser;
  PetscCall(SolverCreate(PETSC_COMM_WORLD, model, &solver, "%s %s", TEXTBOOK, options));
  PetscCall(SolverRate(&solver, 100, &rate));
  PetscCall(Compare(options, &model, 1, rate, 0.98, PETSC_MAX_REAL));
  PetscCall(SolverDestroy(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One pass of full multigrid must leave less error than the discretisation has. */
static PetscErrorCode CheckFullMultigrid(Model model, const char *options)
{
  static const char *const layouts[] = {"vertices", "interior", "cells"};
  PetscReal algebraic, discretisation;
  Solver exact, full;
  char title[80];

  PetscFunctionBeginUser;
  PetscCall(SolverCreate(PETSC_COMM_WORLD, model, &exact, "-ksp_type fgmres -ksp_rtol 1e-13"));
  PetscCall(SolverCreate(PETSC_COMM_WORLD, model, &full, "-ksp_type preonly -pc_terrace_cycle_type full %s", options));
  PetscCall(SolverManufacture(&exact, exact.r, exact.b));
  PetscCall(KSPSolve(exact.ksp, exact.b, exact.x));
  PetscCall(KSPSolve(full.ksp, exact.b, full.x));
  PetscCall(VecAXPY(exact.r, -1, exact.x));
  PetscCall(VecAXPY(full.x, -1, exact.x));
  PetscCall(VecNorm(exact.r, NORM_2, &discretisation));
  PetscCall(VecNorm(full.x, NORM_2, &algebraic));
  PetscCall(PetscSNPrintf(title, sizeof title, "full multigrid's error ratio, %s%s", layouts[model.layout],
                          *options ? ", textbook" : ""));
  PetscCall(Compare(title, &model, 1, algebraic / discretisation, 0, 1));
  PetscCall(SolverDestroy(&exact));
  PetscCall(SolverDestroy(&full));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  static const Model smooth[] = {{VERTICES, .size = {257, 257}},   {VERTICES, .size = {100, 77}},
                                 {INTERIOR, .size = {127, 127}},   {CELLS, .size = {256, 256}},
                                 {VERTICES, .size = {33, 33, 33}}, {CELLS, .size = {32, 32, 32}},
                                 {CELLS, .size = {50, 37, 41}}};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(CheckRadii((Model){VERTICES, .size = {17, 17}}));
  PetscCall(CheckRadii((Model){VERTICES, .size = {21, 12}}));
  PetscCall(CheckRadii((Model){VERTICES, .size = {13, 13, 13}}));
  PetscCall(CheckTwoGrid());
  for (PetscInt size = 65; size <= 257; size = 2 * size - 1)
    PetscCall(CheckVCycle((Model){VERTICES, .size = {size, size}}, 2.0 / 27, 0.125));
  PetscCall(CheckVCycle((Model){VERTICES, .size = {33, 33, 33}}, 16.0 / 81, 0.25));
  PetscCall(CheckKnownFailure("-pc_terrace_restriction injection"));
  PetscCall(CheckKnownFailure("-pc_terrace_smoother jacobi -pc_terrace_omega 1"));
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(smooth); n++) PetscCall(CheckFullMultigrid(smooth[n], ""));
  PetscCall(CheckFullMultigrid(smooth[0], "-pc_terrace_coarse_operator rediscretize"));
  PetscCall(CheckFullMultigrid(smooth[4], "-pc_terrace_coarse_operator rediscretize -pc_terrace_cycles 2"));
  PetscCall(PetscFinalize());
  return 0;
}
