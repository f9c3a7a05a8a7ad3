/* The FFT solver solves every separable problem to rounding, and preconditions the others when asked. */
#include <fftw3.h>
#include "support/fixture.h"
#ifdef __GLIBC__
#include <malloc.h>
#endif

/* Relative residual, where the solution is noise. */
static const double ROUNDING = 5e-13;

static PetscErrorCode CheckDirect(const Model *model, PetscInt reductions)
{
  Fixture fixture;
  char name[64];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(name, sizeof name, "%d x %d x %d, seed %d", model->size[0], model->size[1], model->size[2],
                          (int)model->seed));
  PetscCall(FixtureCreateClassic(model, KSPPREONLY, PCTERRACEFFT, &fixture));
  PetscCall(PCTerraceFFTSetReductions(fixture.pc, reductions));
  for (int solve = 0; solve < 2; solve++) PetscCall(FixtureSolve(&fixture, name, 1, ROUNDING, NULL));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Those that a uniform axis may have. The singular kinds come last, and only a lower wall can be periodic. */
static const Wall WALLS[] = {WALL_ROWS, WALL_ELIMINATED, WALL_CELL, WALL_MIRROR, WALL_NEUMANN, WALL_PERIODIC};

/* Every pair of walls, at lengths that take each path through the transforms. */
static PetscErrorCode CheckTransforms(void)
{
  static const int lengths[] = {4, 5, 7, 9, 10, 16, 17, 31};

  PetscFunctionBeginUser;
  for (int walls = 0; walls <= 5 * 5; walls++)
    for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(lengths); n++) {
      Model model = {{lengths[n], 11}, ON_VERTICES, .stretch = {0, 0.5}};

      model.wall[0][0] = WALLS[walls / 5];
      model.wall[0][1] = WALLS[walls % 5];
      PetscCall(CheckDirect(&model, 0));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* least points along each axis, and one axis that may have any three-point difference. */
static Model DrawSeparable(uint64_t *state, int dim, int least, int most)
{
  const int general = Pick(state, dim), singular = !Pick(state, 4);
  Model model = {
      .dim = dim, .keep_columns = true, .separate = true, .unlike = true, .seed = (uint64_t)Pick(state, 1 << 30)};

  for (int axis = 0; axis < dim; axis++) {
    model.size[axis] = least + Pick(state, Pick(state, 3) ? most - least : 4);
    model.weak[axis] = Pick(state, 2) ? 0 : Draw(state);
    for (int side = 0; side < 2; side++)
      model.wall[axis][side] = WALLS[singular ? 3 + Pick(state, 3 - side) : Pick(state, 6 - side)];
  }
  model.dof = Pick(state, 8) ? 1 : 2;
  model.halved_rows = Pick(state, 2);
  model.rounded = Pick(state, 2);
  model.uneven = Pick(state, 2);
  model.row_jumps = !Pick(state, 4);
  model.scale = model.row_jumps != 0 ? -1e4 : 1;
  if (Pick(state, 2)) model.stretch[general] = 0.7;
  if (!Pick(state, 4)) model.wind[general] = 0.05 * pow(10, -model.weak[general]);
  if (!singular && !Pick(state, 4)) model.wall[general][Pick(state, 2)] = WALL_ROBIN;
  if (!singular && !Pick(state, 3)) model.shift = 2 * Draw(state);
  return ModelCompleted(model);
}

static PetscErrorCode CheckRandomProblems(PetscInt count, int ranks)
{
  uint64_t state = 0;

  PetscFunctionBeginUser;
  for (int n = 0; n < 2 * count;) {
    const Model model = n % 2 ? DrawSeparable(&state, 2, 4, 70) : DrawSeparable(&state, 1 + Pick(&state, 3), 1, 14);

    if (ModelFits(&model, ranks)) PetscCall(CheckDirect(&model, n++ % 2 ? 1 + Pick(&state, 7) : PETSC_DECIDE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckStretchedAxes(PetscInt count, int ranks)
{
  uint64_t state = 1;

  PetscFunctionBeginUser;
  for (int n = 0; n < count;) {
    Model model = DrawSeparable(&state, 2, 5, 60);

    for (int axis = 0; axis < model.dim; axis++) {
      model.wind[axis] = 0;
      if (model.wall[axis][0] != WALL_PERIODIC) model.stretch[axis] = 0.9 * Draw(&state);
    }
    model.shift = 0;
    if (!ModelFits(&model, ranks)) continue;
    PetscCall(CheckDirect(&model, PETSC_DECIDE));
    n++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSpecialProblems(void)
{
  const Model indefinite = {{33, 40}, ON_VERTICES, .shift = -0.7};
  const Model uncoupled_lines = {{12, 9}, .weak = {INFINITY}, ALL_WALLS(WALL_NEUMANN)};
  const Model wide_layers = {{35, 37, 6}, .wall = {{WALL_PERIODIC}, {WALL_NEUMANN, WALL_ROWS}, {WALL_PERIODIC}}};

  PetscFunctionBeginUser;
  PetscCall(CheckDirect(&indefinite, PETSC_DECIDE));
  PetscCall(CheckDirect(&uncoupled_lines, PETSC_DECIDE));
  PetscCall(CheckDirect(&wide_layers, PETSC_DECIDE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The smoothest solution is the one that an unstable reduction loses. */
static PetscErrorCode CheckStability(void)
{
  const Model model = {{257, 257}, ON_VERTICES};
  static const PetscInt asked[] = {0, 1, 3, 7, 99}, taken[] = {0, 1, 3, 7, 8};
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(FixtureCreateClassic(&model, KSPPREONLY, PCTERRACEFFT, &fixture));
  PetscCall(FixtureSetWaves(&fixture, (int[]){1, 1, 0}));
  for (int n = 0; n < 5; n++) {
    PetscReal error;
    PetscInt steps;

    PetscCall(PCTerraceFFTSetReductions(fixture.pc, asked[n]));
    PetscCall(FixtureSolve(&fixture, "the smoothest mode", 1, 1e-10, NULL));
    PetscCall(PCTerraceFFTGetReductions(fixture.pc, &steps));
    PetscCall(VecAXPY(fixture.x, -1, fixture.solution));
    PetscCall(VecNorm(fixture.x, NORM_INFINITY, &error));
    Expect(steps == taken[n] && error < 1e-11, "%d steps left an error of %g", (int)steps, error);
  }
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CG's bound for a coefficient between 0.2 and 1.8 is 35 iterations to 1e-10, on any grid. */
static PetscErrorCode CheckAveraged(void)
{
  static const struct {
    Model model;
    int most;
  } cases[] = {
      {{{32, 32}, .variation = 0.8, .wall = {{WALL_CELL, WALL_CELL}, {WALL_PERIODIC}}}, 34},
      {{{128, 128}, .variation = 0.8, .wall = {{WALL_CELL, WALL_CELL}, {WALL_PERIODIC}}}, 34},
      {{{40, 50}, .variation = 0.8, ALL_WALLS(WALL_NEUMANN)}, 34},
      {{{12, 13, 14},
        .variation = 0.8,
        .stretch = {0.9},
        .wall = {{WALL_ROBIN, WALL_NEUMANN}, {WALL_PERIODIC}, {WALL_NEUMANN, WALL_ELIMINATED}}},
       30},
      {{{33, 33}, ON_VERTICES, .box = true}, 13},
      {{{33, 33}, ON_VERTICES, .order = 4}, 11},
      {{{33, 33}, ON_VERTICES, .separate = true, .unlike = true, .exchange = 0.01, .dof = 2}, 11},
      {{{33, 33}, ON_VERTICES, .mask = MASK_FIXED}, 20},
  };

  PetscFunctionBeginUser;
  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++) {
    const bool symmetric = cases[c].model.variation != 0;
    Fixture fixture;
    PetscInt iterations;

    PetscCall(FixtureCreateClassic(&cases[c].model, symmetric ? KSPCG : KSPGMRES, PCTERRACEFFT, &fixture));
    PetscCall(PCTerraceFFTSetAverage(fixture.pc, PETSC_TRUE));
    PetscCall(FixtureSolve(&fixture, "averaged", cases[c].most, 2e-10, &iterations));
    Expect(iterations > 1, "Case %zu is separable", c);
    if (symmetric) PetscCall(FixtureExpectSymmetric(&fixture));
    PetscCall(FixtureDestroy(&fixture));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CleanUpFFTW(KSP ksp PETSC_UNUSED, PetscInt iteration PETSC_UNUSED, PetscReal norm PETSC_UNUSED,
                                  void *context PETSC_UNUSED)
{
  fftw_cleanup();
  return PETSC_SUCCESS;
}

/* Another user of FFTW may clean it up at any time: within a solve, between two, and before the solver is destroyed. */
static PetscErrorCode CheckCleanup(void)
{
  Fixture fixture;

  PetscFunctionBeginUser;
#ifdef M_PERTURB
  (void)mallopt(M_PERTURB, 0xA5); /* so that a stale plan crashes */
#endif
  PetscCall(FixtureCreateClassic(&(Model){.size = {65, 47, 12}, .dof = 1}, KSPGMRES, PCTERRACEFFT, &fixture));
  PetscCall(KSPMonitorSet(fixture.ksp, CleanUpFFTW, NULL, NULL));
  for (int solve = 0; solve < 3; solve++) {
    if (solve == 2) PetscCall(MatScale(fixture.A, 2));
    PetscCall(FixtureSolve(&fixture, "after fftw_cleanup()", 1, ROUNDING, NULL));
    fftw_cleanup();
  }
  PetscCall(FixtureDestroy(&fixture));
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
  PetscCall(CheckRandomProblems(count, ranks));
  PetscCall(CheckStretchedAxes(count, ranks));
  PetscCall(CheckSpecialProblems());
  PetscCall(CheckStability());
  PetscCall(CheckAveraged());
  PetscCall(CheckCleanup());
  PetscCall(PetscFinalize());
  return 0;
}
