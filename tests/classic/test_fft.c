/* The FFT solver is exact to rounding on every separable problem, and preconditions the others when asked. */
#include "classic_problem.h"

/* Relative residual, where the solution is noise. */
static const double ROUNDING = 5e-13;

static PetscErrorCode CheckExact(const Model *model, PetscInt reductions)
{
  Problem problem;
  PetscReal residual;
  PetscInt iterations;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(model, KSPPREONLY, PCTERRACEFFT, &problem));
  PetscCall(PCTerraceFFTSetReductions(problem.pc, reductions));
  for (int solve = 0; solve < 2; solve++) {
    PetscCall(ProblemSolve(&problem, &residual, &iterations));
    if (!(residual < ROUNDING)) PetscCall(PCView(problem.pc, PETSC_VIEWER_STDOUT_WORLD));
    Expect(residual < ROUNDING, "Residual %g on %d x %d x %d", residual, model->size[0], model->size[1],
           model->size[2]);
  }
  PetscCall(ProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every pair of walls, at lengths that take each path through the transforms. */
static PetscErrorCode CheckTransforms(void)
{
  static const int lengths[] = {4, 5, 7, 9, 10, 16, 17, 31};

  PetscFunctionBeginUser;
  for (int walls = 0; walls <= PERIODIC * PERIODIC; walls++)
    for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(lengths); n++) {
      Model model = {.dim = 2, .size = {lengths[n], 11}, .stretch = {0, 0.5}};

      model.wall[0][0] = (Wall)(walls / PERIODIC);
      model.wall[0][1] = (Wall)(walls % PERIODIC);
      PetscCall(CheckExact(&model, 0));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* least points along each axis, and one axis that may have any three-point difference. */
static PetscErrorCode DrawSeparable(int dim, int least, int most, Model *model)
{
  const int general = Draw(dim), singular = !Draw(4);

  PetscFunctionBeginUser;
  *model = (Model){
      .dim = dim, .dof = Draw(8) ? 1 : 2, .halved_rows = (PetscBool)Draw(2), .scaled_rows = (PetscBool)!Draw(4)};
  for (int axis = 0; axis < dim; axis++) {
    model->size[axis] = least + Draw(Draw(3) ? most - least : 4);
    model->weakening[axis] = Draw(2) * 0.009 * Draw(100);
    for (int side = 0; side < 2; side++)
      model->wall[axis][side] = (Wall)(singular ? NEUMANN_VERTEX + Draw(3 - side) : Draw(PERIODIC + 1 - side));
  }
  model->rounded = (PetscBool)Draw(2);
  if (Draw(2)) model->stretch[general] = 0.7;
  if (!Draw(4)) model->wind[general] = 0.05 * (1 - model->weakening[general]);
  if (!singular && !Draw(4)) model->wall[general][Draw(2)] = ROBIN;
  if (!singular && !Draw(3)) model->shift = 0.01 * Draw(200);
  PetscCall(DrawPartition(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRandomProblems(PetscInt count)
{
  Model model;

  PetscFunctionBeginUser;
  for (int n = 0; n < count; n++) {
    PetscCall(DrawSeparable(1 + Draw(3), 1, 14, &model));
    PetscCall(CheckExact(&model, PETSC_DECIDE));
    PetscCall(DrawSeparable(2, 4, 70, &model));
    PetscCall(CheckExact(&model, 1 + Draw(7)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSpecialProblems(void)
{
  const Model indefinite = {.dim = 2, .size = {33, 40}, .shift = -0.7};
  const Model uncoupled_lines = {.dim = 2,
                                 .size = {12, 9},
                                 .weakening = {1},
                                 .wall = {{NEUMANN_CELL, NEUMANN_CELL}, {NEUMANN_CELL, NEUMANN_CELL}}};
  const Model wide_layers = {.dim = 3, .size = {35, 37, 6}, .wall = {{PERIODIC}, {NEUMANN_CELL}, {PERIODIC}}};

  PetscFunctionBeginUser;
  PetscCall(CheckExact(&indefinite, PETSC_DECIDE));
  PetscCall(CheckExact(&uncoupled_lines, PETSC_DECIDE));
  PetscCall(CheckExact(&wide_layers, PETSC_DECIDE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The smoothest solution is the one that an unstable reduction loses. */
static PetscErrorCode CheckStability(void)
{
  const Model model = {.dim = 2, .size = {257, 257}};
  static const PetscInt asked[] = {0, 1, 3, 7, 99}, taken[] = {0, 1, 3, 7, 8};
  Problem problem;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&model, KSPPREONLY, PCTERRACEFFT, &problem));
  PetscCall(ProblemSetWaves(&problem, (int[]){1, 1, 0}));
  for (int n = 0; n < 5; n++) {
    PetscReal residual, error;
    PetscInt iterations, steps;

    PetscCall(PCTerraceFFTSetReductions(problem.pc, asked[n]));
    PetscCall(ProblemSolve(&problem, &residual, &iterations));
    PetscCall(PCTerraceFFTGetReductions(problem.pc, &steps));
    PetscCall(VecAXPY(problem.x, -1, problem.solution));
    PetscCall(VecNorm(problem.x, NORM_INFINITY, &error));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%d steps: error %.1e, residual %.1e\n", (int)steps, error, residual));
    Expect(steps == taken[n] && error < 1e-11, "%d steps left an error of %g", (int)steps, error);
  }
  PetscCall(ProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CG's bound for a coefficient between 0.2 and 1.8 is 35 iterations to 1e-10, on any grid. */
static PetscErrorCode CheckAveraged(void)
{
  static const struct {
    Model model;
    int most;
  } cases[] = {
      {{.dim = 2, .size = {32, 32}, .medium = SMOOTH, .wall = {{DIRICHLET_CELL, DIRICHLET_CELL}, {PERIODIC}}}, 35},
      {{.dim = 2, .size = {128, 128}, .medium = SMOOTH, .wall = {{DIRICHLET_CELL, DIRICHLET_CELL}, {PERIODIC}}}, 35},
      {{.dim = 2,
        .size = {40, 50},
        .medium = SMOOTH,
        .wall = {{NEUMANN_CELL, NEUMANN_CELL}, {NEUMANN_CELL, NEUMANN_CELL}}},
       35},
      {{.dim = 3,
        .size = {12, 13, 14},
        .medium = SMOOTH,
        .stretch = {0.9},
        .wall = {{ROBIN, NEUMANN_CELL}, {PERIODIC}, {NEUMANN_CELL, DIRICHLET_VERTEX}}},
       35},
      {{.dim = 2, .size = {33, 33}, .medium = CORNERS}, 20},
      {{.dim = 2, .size = {33, 33}, .medium = WIDE}, 20},
      {{.dim = 2, .size = {33, 33}, .medium = COUPLED, .dof = 2}, 20},
      {{.dim = 2, .size = {33, 33}, .medium = MASKED}, 35},
  };

  PetscFunctionBeginUser;
  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++) {
    const PetscBool symmetric = (PetscBool)(cases[c].model.medium == SMOOTH);
    Problem problem;
    PetscReal residual;
    PetscInt iterations;

    PetscCall(ProblemCreate(&cases[c].model, symmetric ? KSPCG : KSPGMRES, PCTERRACEFFT, &problem));
    PetscCall(PCTerraceFFTSetAverage(problem.pc, PETSC_TRUE));
    PetscCall(ProblemSolve(&problem, &residual, &iterations));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "averaged case %d: %d iterations\n", (int)c, (int)iterations));
    Expect(residual < 2e-10 && iterations > 1 && iterations <= cases[c].most, "Residual %g", residual);
    if (symmetric) PetscCall(ProblemCheckSymmetry(&problem));
    PetscCall(ProblemDestroy(&problem));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt count = 200;
  PetscMPIInt ranks;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-count", &count, NULL));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  if (ranks == 1) PetscCall(CheckTransforms());
  PetscCall(CheckRandomProblems(count));
  PetscCall(CheckSpecialProblems());
  PetscCall(CheckStability());
  PetscCall(CheckAveraged());
  PetscCall(PetscFinalize());
  return 0;
}
