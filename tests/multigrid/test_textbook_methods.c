/* The classical methods on awkward grids: they converge, have the right transposes, and do not depend on the ranks. */
#include "methods_model.h"
#include "multigrid/classical.h"
#include "petsc/pc/multigrid_pc.h"

#define EXPECT(condition, ...)                                                                                         \
  do {                                                                                                                 \
    if (!(condition)) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "FAILED: " __VA_ARGS__));                                \
  } while (0)

static const Model MODELS[] = {
    {VERTICES, {33, 33}, .variation = 0.5},
    {VERTICES, .size = {38, 27}},
    {INTERIOR, {31, 34}, .wind = 20},
    {CELLS, {32, 35}, .variation = 0.5},
    {INSULATED_CELLS, {30, 28}, .shift = 1, .pair = PETSC_TRUE},
    {PERIODIC, {35, 36}, .variation = 0.5, .shift = 1},
    {PERIODIC, {34, 27}, .shift = 1, .wind = 5},
    {VERTICES, {13, 14, 15}, .variation = 0.5},
    {CELLS, .size = {14, 12, 13}},
    {PERIODIC, {12, 13, 11}, .shift = 1},
    {CELLS, {333}, .variation = 0.5},
};

static const char *const METHODS[] = {
    "-pc_terrace_smoother jacobi",
    "-pc_terrace_smoother lexicographic -pc_terrace_omega 1.1",
    "-pc_terrace_smoother line -pc_terrace_cycle_type f -pc_terrace_levels 4",
    "-pc_terrace_smoother zebra -pc_terrace_cycle_index 3 -pc_terrace_cycles 3",
    "-pc_terrace_cycles 2 -pc_terrace_post_sweeps 3 -pc_terrace_cycle_type f -pc_terrace_levels 4",
    "-pc_terrace_smoother alternating_line -pc_terrace_prolongation linear",
    "-pc_terrace_smoother alternating_zebra -pc_terrace_pre_sweeps 0",
    "-pc_terrace_restriction half -pc_terrace_post_order forward",
    "-pc_terrace_restriction full -pc_terrace_coarse_operator rediscretize -pc_terrace_levels 9",
    "-pc_terrace_restriction injection -pc_terrace_smoother lexicographic -pc_terrace_coarse_operator rediscretize",
    "-pc_terrace_restriction average -pc_terrace_cycle_type w",
    "-pc_terrace_prolongation constant -pc_terrace_coarse_operator rediscretize",
    "-pc_terrace_schedule 0:1,1:2,2:40,1:2,2:40,1:2,0:1",
    "-pc_terrace_schedule 0:2,1:1,2:31,1:3,2:8,1:0,0:1 -pc_terrace_smoother lexicographic -pc_terrace_cycles 2",
};

/* v . B u, or v . B^T u, for noise with these seeds. */
static PetscErrorCode Form(Solver *solver, int v, PetscBool transpose, int u, PetscScalar *value)
{
  PetscFunctionBeginUser;
  PetscCall(SolverNoise(solver, u, solver->b));
  PetscCall(SolverNoise(solver, v, solver->r));
  PetscCall((transpose ? PCApplyTranspose : PCApply)(solver->pc, solver->b, solver->x));
  PetscCall(VecTDot(solver->r, solver->x, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Close(PetscScalar a, PetscScalar b)
{
  return (PetscBool)(PetscAbsScalar(a - b) <= 1e-9 * PetscAbsScalar(a));
}

static PetscErrorCode FormOf(MPI_Comm comm, Model model, const char *method, PetscScalar *value, PetscInt *assemblies)
{
  Solver solver;

  PetscFunctionBeginUser;
  PetscCall(SolverCreate(comm, model, &solver, "-pc_terrace_precision double %s", method));
  PetscCall(Form(&solver, 1, PETSC_FALSE, 2, value));
  if (assemblies) *assemblies = solver.assemblies;
  PetscCall(SolverDestroy(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSolves(Solver *solver, int model, const char *method)
{
  PetscReal residual, load;

  PetscFunctionBeginUser;
  PetscCall(SolverNoise(solver, 3, solver->b));
  PetscCall(KSPSolve(solver->ksp, solver->b, solver->x));
  PetscCall(MatMult(solver->matrix, solver->x, solver->r));
  PetscCall(VecAXPY(solver->r, -1, solver->b));
  PetscCall(VecNorm(solver->r, NORM_2, &residual));
  PetscCall(VecNorm(solver->b, NORM_2, &load));
  EXPECT(residual <= 2e-8 * load, "model %d, %s: residual %g\n", model, method, residual / load);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMethod(int number, const char *method)
{
  const Model model = MODELS[number];
  PetscScalar form, transposed, swapped, serial;
  PetscMPIInt ranks;
  PCTerrace *terrace;
  Solver solver;

  PetscFunctionBeginUser;
  PetscCall(SolverCreate(PETSC_COMM_WORLD, model, &solver,
                         "-pc_terrace_precision double -ksp_type fgmres -ksp_rtol 1e-8 -ksp_max_it 30 %s", method));
  PetscCall(Form(&solver, 1, PETSC_FALSE, 2, &form));
  PetscCall(Form(&solver, 2, PETSC_TRUE, 1, &transposed));
  PetscCall(Form(&solver, 2, PETSC_FALSE, 1, &swapped));
  PetscCall(PCTerraceContext(solver.pc, &terrace));
  EXPECT(Close(form, transposed), "model %d, %s: the transpose is wrong\n", number, method);
  if (model.wind == 0 && !MultigridAsymmetry(terrace->multigrid))
    EXPECT(Close(form, swapped), "model %d, %s: not symmetric, and not known to be so\n", number, method);

  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  /* On the box stencils of Galerkin levels the order of the points follows the partition. */
  if (ranks == 1 || (strstr(method, "lexicographic") && !strstr(method, "rediscretize")))
    PetscCall(CheckSolves(&solver, number, method));
  else {
    PetscCall(FormOf(PETSC_COMM_SELF, model, method, &serial, NULL));
    EXPECT(Close(form, serial), "model %d, %s: differs from one rank\n", number, method);
  }
  PetscCall(SolverDestroy(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSame(Model model, const char *one, const char *other)
{
  PetscScalar first, second;

  PetscFunctionBeginUser;
  PetscCall(FormOf(PETSC_COMM_WORLD, model, one, &first, NULL));
  PetscCall(FormOf(PETSC_COMM_WORLD, model, other, &second, NULL));
  EXPECT(Close(first, second), "%s differs from %s\n", one, other);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With constant coefficients, averaging must give what the program's callback does, however that scales its rows. */
static PetscErrorCode CheckRediscretized(Model model)
{
  static const char method[] = "-pc_terrace_coarse_operator rediscretize -pc_terrace_levels 3";
  static const char cells[] =
      "-pc_terrace_coarse_operator rediscretize -pc_terrace_levels 3 -pc_terrace_restriction average";
  PetscScalar averaged, called;
  PetscInt assemblies;

  PetscFunctionBeginUser;
  PetscCall(FormOf(PETSC_COMM_WORLD, model, model.layout == CELLS ? cells : method, &averaged, NULL));
  model.callback = PETSC_TRUE;
  PetscCall(FormOf(PETSC_COMM_WORLD, model, method, &called, &assemblies));
  EXPECT(assemblies == 3, "layout %d: %d assemblies\n", (int)model.layout, (int)assemblies);
  EXPECT(Close(averaged, called) == (model.variation == 0), "layout %d: averaging gives %g and the callback %g\n",
         (int)model.layout, PetscRealPart(averaged), PetscRealPart(called));
  EXPECT(PetscAbsScalar(averaged - called) < 0.05 * PetscAbsScalar(called),
         "layout %d: the callback's levels are scaled wrongly\n", (int)model.layout);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lines along the strong axis, found without being told, smooth what points cannot. */
static PetscErrorCode CheckAnisotropy(const char *smoother, PetscReal least, PetscReal most)
{
  PetscReal rate;
  Solver solver;

  PetscFunctionBeginUser;
  PetscCall(SolverCreate(PETSC_COMM_WORLD, (Model){VERTICES, {33, 33}, .anisotropy = 100}, &solver,
                         "-pc_terrace_smoother %s", smoother));
  PetscCall(SolverRate(&solver, 20, &rate));
  EXPECT(rate > least && rate < most, "%s has the factor %g under anisotropy\n", smoother, rate);
  PetscCall(SolverDestroy(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepMessage(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code,
                                  PetscErrorType type, const char *message, void *kept)
{
  (void)comm, (void)line, (void)function, (void)file;
  if (type == PETSC_ERROR_INITIAL) (void)snprintf(kept, 512, "%s", message);
  return code;
}

static PetscErrorCode CheckRefused(const char *options, const char *expected)
{
  char message[512] = "";
  Solver solver;

  PetscFunctionBeginUser;
  PetscCall(SolverCreate(PETSC_COMM_WORLD, MODELS[0], &solver, "-ksp_type preonly"));
  PetscCall(PetscPushErrorHandler(KeepMessage, message));
  if (options[0] != '-')
    (void)PCTerraceSetSchedule(solver.pc, options);
  else {
    PetscCall(SolverDestroy(&solver));
    (void)SolverCreate(PETSC_COMM_WORLD, MODELS[0], &solver, "%s", options);
  }
  PetscCall(PetscPopErrorHandler());
  EXPECT(strstr(message, expected), "%s gave \"%s\"\n", options, message);
  PetscCall(SolverDestroy(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRefusals(void)
{
  static const char *const cases[][2] = {
      {"0:2,1;2,0:2", "visit 2, at character 6 (\";2,0:2\"): a colon"},
      {"0:2,1:x,0:2", "visit 2, at character 7"},
      {"0:2,1:-1,0:2", "visit 2, at character 7"},
      {"0:99999999999999999999", "visit 1, at character 3"},
      {"0:2,1:2,0:2,", "visit 4, at character 13"},
      {"0:2 1:2", "a comma was expected"},
      {"1:2,0:2", "first visit"},
      {"0:2,2:2,0:2", "visit 2, at character 5"},
      {"0:2,1:2", "last visit"},
      {"0:0,1:2,0:0", "no sweep on level 0"},
      {"-pc_terrace_schedule 0:1,1:1,2:1,3:1,4:1,5:1,6:1,7:1,6:1,5:1,4:1,3:1,2:1,1:1,0:1", "visits level 7"},
      {"-pc_terrace_schedule 0:1 -pc_terrace_cycle_type full", "cannot be combined"},
      {"-pc_terrace_pre_sweeps 0 -pc_terrace_post_sweeps 0", "no sweep"},
      {"-pc_terrace_smoother line -pc_terrace_line_axis z", "the grid is 2D"},
  };

  PetscFunctionBeginUser;
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(cases); n++) PetscCall(CheckRefused(cases[n][0], cases[n][1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckGetters(void)
{
  PCTerraceSmoother smoother;
  PCTerraceOrder order;
  PCTerraceProlongation prolongation;
  PCTerraceRestriction restriction;
  PCTerraceCoarseOperator kind;
  PetscInt axis, index;
  PetscReal omega;
  PetscBool monitor;
  char schedule[32];
  Solver solver;

  PetscFunctionBeginUser;
  PetscCall(
      SolverCreate(PETSC_COMM_WORLD, MODELS[0], &solver,
                   "-pc_terrace_smoother zebra -pc_terrace_omega 0.75 -pc_terrace_line_axis y -pc_terrace_post_order "
                   "backward -pc_terrace_prolongation linear -pc_terrace_restriction half -pc_terrace_coarse_operator "
                   "rediscretize -pc_terrace_cycle_index 3 -pc_terrace_schedule 0:1,1:12,0:0 -pc_terrace_monitor"));
  PetscCall(PCTerraceGetSmoother(solver.pc, &smoother));
  PetscCall(PCTerraceGetOmega(solver.pc, &omega));
  PetscCall(PCTerraceGetLineAxis(solver.pc, &axis));
  PetscCall(PCTerraceGetPostOrder(solver.pc, &order));
  PetscCall(PCTerraceGetProlongation(solver.pc, &prolongation));
  PetscCall(PCTerraceGetRestriction(solver.pc, &restriction));
  PetscCall(PCTerraceGetCoarseOperator(solver.pc, &kind));
  PetscCall(PCTerraceGetCycleIndex(solver.pc, &index));
  PetscCall(PCTerraceGetSchedule(solver.pc, schedule, sizeof schedule));
  PetscCall(PCTerraceGetMonitor(solver.pc, &monitor));
  EXPECT(smoother == PC_TERRACE_SMOOTHER_ZEBRA && omega == 0.75 && axis == 1 && order == PC_TERRACE_ORDER_BACKWARD,
         "the smoother's getters\n");
  EXPECT(prolongation == PC_TERRACE_PROLONGATION_LINEAR && restriction == PC_TERRACE_RESTRICTION_HALF &&
             kind == PC_TERRACE_COARSE_REDISCRETIZE,
         "the transfers' getters\n");
  EXPECT(index == 3 && !strcmp(schedule, "0:1,1:12,0:0") && monitor, "the cycle's getters\n");
  PetscCall(SolverDestroy(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt every = 1;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-every", &every, NULL));
  const int stride = (int)every;

  PetscCall(TerraceInitialize());
  for (int model = 0; model < (int)PETSC_STATIC_ARRAY_LENGTH(MODELS); model++)
    for (int method = model % stride; method < (int)PETSC_STATIC_ARRAY_LENGTH(METHODS); method += stride)
      PetscCall(CheckMethod(model, METHODS[method]));
  /* The last level of these has one unknown, which one sweep solves. */
  PetscCall(CheckSame((Model){VERTICES, .size = {9, 9}},
                      "-pc_terrace_prolongation linear -pc_terrace_levels 3 -pc_terrace_pre_sweeps 2",
                      "-pc_terrace_prolongation linear -pc_terrace_schedule 0:2,1:2,2:1,1:1,0:1"));
  PetscCall(CheckSame((Model){VERTICES, .size = {9, 9}},
                      "-pc_terrace_prolongation linear -pc_terrace_levels 3 -pc_terrace_cycle_index 2",
                      "-pc_terrace_prolongation linear -pc_terrace_schedule 0:1,1:1,2:1,1:2,2:1,1:1,0:1"));
  PetscCall(CheckSame(MODELS[1], "-pc_terrace_cycle_type w", "-pc_terrace_cycle_index 2"));
  PetscCall(CheckSame((Model){PERIODIC, .size = {32, 32}}, "-pc_terrace_smoother redblack -pc_terrace_levels 2",
                      "-pc_terrace_prolongation linear -pc_terrace_levels 2"));
  PetscCall(CheckRediscretized((Model){VERTICES, {49, 41}, .shift = 20}));
  PetscCall(CheckRediscretized((Model){VERTICES, {25, 21, 21}, .power = 3}));
  PetscCall(CheckRediscretized((Model){VERTICES, {49, 49}, .variation = 0.5, .power = 2}));
  PetscCall(CheckRediscretized((Model){CELLS, {48, 40}, .shift = 20, .power = 2, .pair = PETSC_TRUE}));
  PetscCall(CheckRediscretized((Model){PERIODIC, {48, 40}, .shift = 20}));
  PetscCall(CheckAnisotropy("redblack", 0.7, 1));
  PetscCall(CheckAnisotropy("line", 0, 0.2));
  PetscCall(CheckAnisotropy("zebra", 0, 0.2));
  PetscCall(CheckRefusals());
  PetscCall(CheckGetters());
  PetscCall(PetscFinalize());
  return 0;
}
