/* The classical methods on awkward grids: they converge, have the right transposes, and do not depend on the ranks. */
#include "cycle/method.h"
#include "petsc/pc/multigrid_pc.h"
#include "support/fixture.h"

static const Model MODELS[] = {
    {{33, 33}, ON_VERTICES, .variation = 0.5},
    {{38, 27}, ON_VERTICES},
    {{31, 34}, .wind = {0.6}},
    {{32, 35}, ALL_WALLS(WALL_CELL), .variation = 0.5},
    {{30, 28}, ALL_WALLS(WALL_NEUMANN), .shift = 1, .dof = 2, .separate = true, .exchange = 30},
    {{35, 36}, ALL_WALLS(WALL_PERIODIC), .variation = 0.5, .shift = 1},
    {{34, 27}, ALL_WALLS(WALL_PERIODIC), .shift = 1, .wind = {0.15}},
    {{13, 14, 15}, ON_VERTICES, .variation = 0.5},
    {{14, 12, 13}, ALL_WALLS(WALL_CELL)},
    {{12, 13, 11}, ALL_WALLS(WALL_PERIODIC), .shift = 1},
    {{333}, ALL_WALLS(WALL_CELL), .variation = 0.5},
};

/* With the most iterations that each takes on any of the models. */
static const struct {
  int most;
  const char *options;
} METHODS[] = {
    {14, "-pc_terrace_smoother jacobi"},
    {11, "-pc_terrace_smoother lexicographic -pc_terrace_omega 1.1"},
    {10, "-pc_terrace_smoother line -pc_terrace_cycle_type f -pc_terrace_levels 4"},
    {5, "-pc_terrace_smoother zebra -pc_terrace_cycle_index 3 -pc_terrace_cycles 3"},
    {5, "-pc_terrace_cycles 2 -pc_terrace_post_sweeps 3 -pc_terrace_cycle_type f -pc_terrace_levels 4"},
    {7, "-pc_terrace_smoother alternating_line -pc_terrace_prolongation linear"},
    {10, "-pc_terrace_smoother alternating_zebra -pc_terrace_pre_sweeps 0"},
    {15, "-pc_terrace_restriction half -pc_terrace_post_order forward"},
    {13, "-pc_terrace_restriction full -pc_terrace_coarse_operator rediscretize -pc_terrace_levels 9"},
    {18,
     "-pc_terrace_restriction injection -pc_terrace_smoother lexicographic -pc_terrace_coarse_operator rediscretize"},
    {18, "-pc_terrace_restriction average -pc_terrace_cycle_type w"},
    {20, "-pc_terrace_prolongation constant -pc_terrace_coarse_operator rediscretize"},
    {12, "-pc_terrace_schedule 0:1,1:2,2:40,1:2,2:40,1:2,0:1"},
    {10, "-pc_terrace_schedule 0:2,1:1,2:31,1:3,2:8,1:0,0:1 -pc_terrace_smoother lexicographic -pc_terrace_cycles 2"},
};

static bool Close(PetscScalar a, PetscScalar b)
{
  return PetscAbsScalar(a - b) <= 1e-9 * PetscAbsScalar(a);
}

static PetscErrorCode Create(MPI_Comm comm, Model model, const char *method, Fixture *fixture)
{
  PetscFunctionBeginUser;
  model.unit_box = true;
  PetscCall(FixtureCreate(comm, &model, KSPFGMRES, fixture));
  PetscCall(FixtureSetOptions(fixture, "-pc_terrace_precision double %s", method));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int assemblies;

static PetscErrorCode Rediscretise(KSP ksp, Mat A PETSC_UNUSED, Mat P, void *model)
{
  DM grid;

  PetscFunctionBeginUser;
  assemblies++;
  PetscCall(KSPGetDM(ksp, &grid));
  PetscCall(ModelAssemble(*(Model *)model, grid, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A number that changes if anything in the cycle does. With callback, the program offers to assemble on any grid. */
static PetscErrorCode FormOf(MPI_Comm comm, Model model, const char *method, bool callback, PetscScalar *value)
{
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(Create(comm, model, method, &fixture));
  PetscCall(KSPSetDM(fixture.ksp, fixture.grid));
  if (callback) PetscCall(KSPSetComputeOperators(fixture.ksp, Rediscretise, &fixture.model));
  PetscCall(TerraceKSPSetDMActive(fixture.ksp, PETSC_FALSE));
  PetscCall(KSPSetUp(fixture.ksp));
  PetscCall(FixtureForm(&fixture, 1, false, 2, value));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMethod(int number, int m)
{
  const char *method = METHODS[m].options;
  Model model = MODELS[number];
  PetscScalar form, transposed, swapped, serial;
  PetscMPIInt ranks;
  PCTerrace *terrace;
  Fixture fixture;
  char name[160];

  PetscFunctionBeginUser;
  model.seed = (uint64_t)m;
  PetscCall(PetscSNPrintf(name, sizeof name, "model %d, %s", number, method));
  PetscCall(Create(PETSC_COMM_WORLD, model, method, &fixture));
  PetscCall(KSPSetUp(fixture.ksp));
  PetscCall(FixtureForm(&fixture, 1, false, 2, &form));
  PetscCall(FixtureForm(&fixture, 2, true, 1, &transposed));
  PetscCall(FixtureForm(&fixture, 2, false, 1, &swapped));
  PetscCall(PreconditionerFind(fixture.pc, PCTERRACE, &terrace));
  Expect(Close(form, transposed), "%s: the transpose is wrong", name);
  if (model.wind[0] == 0 && !SolverDiagnosis(terrace->guarded.solver)->asymmetry)
    Expect(Close(form, swapped), "%s: not symmetric (%.12g against %.12g), and not known to be so", name,
           PetscRealPart(form), PetscRealPart(swapped));

  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  /* On the box stencils of Galerkin levels the order of the points follows the partition. */
  if (ranks == 1 || (strstr(method, "lexicographic") && !strstr(method, "rediscretize"))) {
    PetscCall(FixtureFillFreePoints(&fixture, 3, fixture.b));
    PetscCall(FixtureSolve(&fixture, name, METHODS[m].most, 2e-8, NULL));
  } else {
    PetscCall(FormOf(PETSC_COMM_SELF, model, method, false, &serial));
    /* The order of the colours follows that of the axes, and only a classical method keeps the user's. */
    Expect(Close(form, serial) || !terrace->guarded.solver->plan.textbook, "%s: differs from one rank", name);
  }
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSame(Model model, const char *one, const char *other)
{
  PetscScalar first, second;

  PetscFunctionBeginUser;
  PetscCall(FormOf(PETSC_COMM_WORLD, model, one, false, &first));
  PetscCall(FormOf(PETSC_COMM_WORLD, model, other, false, &second));
  Expect(Close(first, second), "%s differs from %s", one, other);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With constant coefficients, averaging must give what the program's callback does, however that scales its rows. */
static PetscErrorCode CheckRediscretized(Model model)
{
  static const char method[] = "-pc_terrace_coarse_operator rediscretize -pc_terrace_levels 3";
  static const char cells[] =
      "-pc_terrace_coarse_operator rediscretize -pc_terrace_levels 3 -pc_terrace_restriction average";
  enum { CUTS_TWO_AXES = 4 }; /* a seed that leaves each of four ranks enough points to coarsen twice */
  const Wall wall = model.wall[0][0];
  PetscScalar averaged, called;

  PetscFunctionBeginUser;
  assemblies = 0;
  model.seed = CUTS_TWO_AXES;
  PetscCall(FormOf(PETSC_COMM_WORLD, model, wall == WALL_CELL ? cells : method, false, &averaged));
  PetscCall(FormOf(PETSC_COMM_WORLD, model, method, true, &called));
  Expect(assemblies == 2, "Wall %d: %d coarse assemblies", wall, assemblies);
  Expect(Close(averaged, called) == (model.variation == 0) &&
             PetscAbsScalar(averaged - called) < 0.05 * PetscAbsScalar(called),
         "Wall %d: averaging gives %g and the callback %g", wall, PetscRealPart(averaged), PetscRealPart(called));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Options, or else a schedule for the setter. */
static PetscErrorCode CheckRefused(const char *text, const char *expected)
{
  Transcript transcript;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_COMM_WORLD, MODELS[0], "", &fixture));
  if (text[0] == '-') {
    PetscCall(FixtureExpectRefusal(&fixture, text, expected));
  } else {
    PetscCall(Listen(&transcript));
    const PetscErrorCode code = PCTerraceSetSchedule(fixture.pc, text);

    PetscCall(ExpectSaid(&transcript, expected, ""));
    Expect(code, "No error for %s", text);
  }
  PetscCall(FixtureDestroy(&fixture));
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
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_COMM_WORLD, MODELS[0],
                   "-pc_terrace_smoother zebra -pc_terrace_omega 0.75 -pc_terrace_line_axis y -pc_terrace_post_order "
                   "backward -pc_terrace_prolongation linear -pc_terrace_restriction half -pc_terrace_coarse_operator "
                   "rediscretize -pc_terrace_cycle_index 3 -pc_terrace_schedule 0:1,1:12,0:0 -pc_terrace_monitor",
                   &fixture));
  PetscCall(KSPSetUp(fixture.ksp));
  PetscCall(PCTerraceGetSmoother(fixture.pc, &smoother));
  PetscCall(PCTerraceGetOmega(fixture.pc, &omega));
  PetscCall(PCTerraceGetLineAxis(fixture.pc, &axis));
  PetscCall(PCTerraceGetPostOrder(fixture.pc, &order));
  PetscCall(PCTerraceGetProlongation(fixture.pc, &prolongation));
  PetscCall(PCTerraceGetRestriction(fixture.pc, &restriction));
  PetscCall(PCTerraceGetCoarseOperator(fixture.pc, &kind));
  PetscCall(PCTerraceGetCycleIndex(fixture.pc, &index));
  PetscCall(PCTerraceGetSchedule(fixture.pc, schedule, sizeof schedule));
  PetscCall(PCTerraceGetMonitor(fixture.pc, &monitor));
  Expect(smoother == PC_TERRACE_SMOOTHER_ZEBRA && omega == 0.75 && axis == 1 && order == PC_TERRACE_ORDER_BACKWARD,
         "the smoother's getters");
  Expect(prolongation == PC_TERRACE_PROLONGATION_LINEAR && restriction == PC_TERRACE_RESTRICTION_HALF &&
             kind == PC_TERRACE_COARSE_REDISCRETIZE,
         "the transfers' getters");
  Expect(index == 3 && !strcmp(schedule, "0:1,1:12,0:0") && monitor, "the cycle's getters");
  PetscCall(FixtureDestroy(&fixture));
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
      PetscCall(CheckMethod(model, method));
  /* The last level of these has one unknown, which one sweep solves. */
  PetscCall(CheckSame((Model){{9, 9}, ON_VERTICES},
                      "-pc_terrace_prolongation linear -pc_terrace_levels 3 -pc_terrace_pre_sweeps 2",
                      "-pc_terrace_prolongation linear -pc_terrace_schedule 0:2,1:2,2:1,1:1,0:1"));
  PetscCall(CheckSame((Model){{9, 9}, ON_VERTICES},
                      "-pc_terrace_prolongation linear -pc_terrace_levels 3 -pc_terrace_cycle_index 2",
                      "-pc_terrace_prolongation linear -pc_terrace_schedule 0:1,1:1,2:1,1:2,2:1,1:1,0:1"));
  PetscCall(CheckSame(MODELS[1], "-pc_terrace_cycle_type w", "-pc_terrace_cycle_index 2"));
  PetscCall(CheckSame((Model){{32, 32}, ALL_WALLS(WALL_PERIODIC)}, "-pc_terrace_smoother redblack -pc_terrace_levels 2",
                      "-pc_terrace_prolongation linear -pc_terrace_levels 2"));
  PetscCall(CheckRediscretized((Model){{49, 41}, ON_VERTICES, .shift = 20}));
  PetscCall(CheckRediscretized((Model){{25, 21, 21}, ON_VERTICES, .power = 3}));
  PetscCall(CheckRediscretized((Model){{49, 49}, ON_VERTICES, .variation = 0.5, .power = 2}));
  PetscCall(CheckRediscretized(
      (Model){{48, 40}, ALL_WALLS(WALL_CELL), .shift = 20, .power = 2, .dof = 2, .separate = true, .exchange = 30}));
  PetscCall(CheckRediscretized((Model){{48, 40}, ALL_WALLS(WALL_PERIODIC), .shift = 20}));
  PetscCall(CheckRefusals());
  PetscCall(CheckGetters());
  PetscCall(PetscFinalize());
  return 0;
}
