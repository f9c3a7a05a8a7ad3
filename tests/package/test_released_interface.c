/* What versions 0.1.0 and 0.2.0 offered to programs is still there: each function with its signature, each macro, each
   enum's values, each type's name, each option with its values, and the names that the manual gives for -log_view and
   for the coarsest solver. Add to these lists at a release, and never take from them. The scenario "released" in
   tests/compare/scenarios.py does the same for terrace-compare. */
#include "support/fixture.h"

/* These must compile as functions with those parameters, and the shared library must export them. */
#define FUNCTIONS(parameters, ...)                                                                                     \
  do {                                                                                                                 \
    PetscErrorCode(*const volatile functions[]) parameters = {__VA_ARGS__}; /* NOLINT(bugprone-macro-parentheses) */   \
    Expect(functions[0], "No function");                                                                               \
  } while (0)

/* An enum's setter, its getter, and its values from zero up. */
#define CHOICE(Object, Type, set, get, ...)                                                                            \
  do {                                                                                                                 \
    const Type values[] = {__VA_ARGS__};                                                                               \
    FUNCTIONS((Object, Type), set);                                                                                    \
    FUNCTIONS((Object, Type *), get); /* NOLINT(bugprone-macro-parentheses) */                                         \
    for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(values); n++)                                                     \
      Expect(values[n] == n, "Value %zu of " #Type " has changed", n);                                                 \
  } while (0)

#pragma GCC diagnostic error "-Wincompatible-pointer-types"

#if !TERRACE_VERSION_GE(0, 2, 0) || !TERRACE_VERSION_GT(0, 1, 0) || TERRACE_VERSION_LT(0, 2, 0) ||                     \
    TERRACE_VERSION_LE(0, 1, 0) ||                                                                                     \
    !TERRACE_VERSION_EQ(TERRACE_VERSION_MAJOR, TERRACE_VERSION_MINOR, TERRACE_VERSION_SUBMINOR)
#error "The version macros have changed"
#endif

static PetscErrorCode CheckHeader(void)
{
  PetscFunctionBeginUser;
  FUNCTIONS((void), TerraceInitialize, PetscDLLibraryRegister_terrace);
  FUNCTIONS((PC), PCShellSetTerrace);
  FUNCTIONS((PC, PetscInt, const PetscInt *, const PetscBool *), PCTerraceSetGrid);
  FUNCTIONS((PC, PetscInt), PCTerraceSetCycles, PCTerraceSetLevels, PCTerraceSetLineAxis, PCTerraceSetCycleIndex,
            PCTerraceSORSetSweeps, PCTerraceADISetParameters, PCTerraceFFTSetReductions);
  FUNCTIONS((PC, PetscInt *), PCTerraceGetCycles, PCTerraceGetLevels, PCTerraceGetLineAxis, PCTerraceGetCycleIndex,
            PCTerraceSORGetSweeps, PCTerraceADIGetParameters, PCTerraceFFTGetReductions);
  FUNCTIONS((PC, PetscInt, PetscInt), PCTerraceSetSweeps);
  FUNCTIONS((PC, PetscInt *, PetscInt *), PCTerraceGetSweeps);
  FUNCTIONS((PC, PetscReal), PCTerraceSetOmega, PCTerraceSORSetRadius);
  FUNCTIONS((PC, PetscReal *), PCTerraceGetOmega, PCTerraceSORGetRadius);
  FUNCTIONS((PC, const char *), PCTerraceSetSchedule);
  FUNCTIONS((PC, char *, size_t), PCTerraceGetSchedule);
  FUNCTIONS((PC, PetscBool), PCTerraceSetMonitor, PCTerraceSORSetChebyshev, PCTerraceFFTSetAverage);
  FUNCTIONS((PC, PetscBool *), PCTerraceGetMonitor, PCTerraceSORGetChebyshev, PCTerraceFFTGetAverage);
  FUNCTIONS((PC, PetscReal, PetscReal), PCTerraceADISetBounds);
  FUNCTIONS((PC, PetscReal *, PetscReal *), PCTerraceADIGetBounds);
  FUNCTIONS((SNES, PetscBool, PetscReal), SNESTerraceSetTruncation);
  FUNCTIONS((SNES, PetscBool *, PetscReal *), SNESTerraceGetTruncation);
  FUNCTIONS((SNES, Vec *), SNESTerraceCreateTau);
  FUNCTIONS((SNES, Vec, Vec), SNESTerraceExtrapolate);
  CHOICE(PC, PCTerraceCycleType, PCTerraceSetCycleType, PCTerraceGetCycleType, PC_TERRACE_CYCLE_V, PC_TERRACE_CYCLE_W,
         PC_TERRACE_CYCLE_F, PC_TERRACE_CYCLE_FULL);
  CHOICE(PC, PCTerracePrecision, PCTerraceSetPrecision, PCTerraceGetPrecision, PC_TERRACE_PRECISION_AUTO,
         PC_TERRACE_PRECISION_SINGLE, PC_TERRACE_PRECISION_DOUBLE);
  CHOICE(PC, PCTerraceSmoother, PCTerraceSetSmoother, PCTerraceGetSmoother, PC_TERRACE_SMOOTHER_AUTO,
         PC_TERRACE_SMOOTHER_JACOBI, PC_TERRACE_SMOOTHER_LEXICOGRAPHIC, PC_TERRACE_SMOOTHER_REDBLACK,
         PC_TERRACE_SMOOTHER_LINE, PC_TERRACE_SMOOTHER_ZEBRA, PC_TERRACE_SMOOTHER_ALTERNATING_LINE,
         PC_TERRACE_SMOOTHER_ALTERNATING_ZEBRA);
  CHOICE(PC, PCTerraceOrder, PCTerraceSetPostOrder, PCTerraceGetPostOrder, PC_TERRACE_ORDER_AUTO,
         PC_TERRACE_ORDER_FORWARD, PC_TERRACE_ORDER_BACKWARD);
  CHOICE(PC, PCTerraceProlongation, PCTerraceSetProlongation, PCTerraceGetProlongation, PC_TERRACE_PROLONGATION_AUTO,
         PC_TERRACE_PROLONGATION_OPERATOR, PC_TERRACE_PROLONGATION_LINEAR, PC_TERRACE_PROLONGATION_CONSTANT);
  CHOICE(PC, PCTerraceRestriction, PCTerraceSetRestriction, PCTerraceGetRestriction, PC_TERRACE_RESTRICTION_AUTO,
         PC_TERRACE_RESTRICTION_OPERATOR, PC_TERRACE_RESTRICTION_INJECTION, PC_TERRACE_RESTRICTION_HALF,
         PC_TERRACE_RESTRICTION_FULL, PC_TERRACE_RESTRICTION_AVERAGE);
  CHOICE(PC, PCTerraceCoarseOperator, PCTerraceSetCoarseOperator, PCTerraceGetCoarseOperator,
         PC_TERRACE_COARSE_GALERKIN, PC_TERRACE_COARSE_REDISCRETIZE);
  CHOICE(PC, PCTerraceCoarsening, PCTerraceSetCoarsening, PCTerraceGetCoarsening, PC_TERRACE_COARSENING_AUTO,
         PC_TERRACE_COARSENING_GRID, PC_TERRACE_COARSENING_PIECES);
  CHOICE(SNES, SNESTerraceMethod, SNESTerraceSetMethod, SNESTerraceGetMethod, SNES_TERRACE_METHOD_NEWTON,
         SNES_TERRACE_METHOD_FAS);
  CHOICE(SNES, SNESTerraceGrids, SNESTerraceSetGrids, SNESTerraceGetGrids, SNES_TERRACE_GRIDS_AUTO,
         SNES_TERRACE_GRIDS_FINEST, SNES_TERRACE_GRIDS_ALL);
  Expect(!strcmp(PCTERRACE " " PCTERRACESOR " " PCTERRACEADI " " PCTERRACEFFT " " SNESTERRACE,
                 "terrace terrace_sor terrace_adi terrace_fft terrace"),
         "A type's name has changed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An option and the values to give it. A type holds for the options after it. */
static const char *const OPTIONS[] = {
    "-pc_type terrace",
    "-pc_terrace_cycle_type v w f full",
    "-pc_terrace_coarsening auto grid pieces",
    "-pc_terrace_cycles -1 2",
    "-pc_terrace_levels -1 2",
    "-pc_terrace_pre_sweeps -1 0 2",
    "-pc_terrace_post_sweeps -1 0 2",
    "-pc_terrace_precision auto single double",
    "-pc_terrace_smoother auto jacobi lexicographic redblack line zebra alternating_line alternating_zebra",
    "-pc_terrace_omega -1 1.5",
    "-pc_terrace_line_axis auto x y z",
    "-pc_terrace_post_order auto forward backward",
    "-pc_terrace_prolongation auto operator linear constant",
    "-pc_terrace_restriction auto operator injection half full average",
    "-pc_terrace_coarse_operator galerkin rediscretize",
    "-pc_terrace_cycle_index -1 3",
    "-pc_terrace_schedule 0:2,1:2,0:2",
    "-pc_terrace_monitor true",
    "-pc_terrace_grid 9 9,8 9,8,7",
    "-pc_type terrace_sor",
    "-pc_terrace_sor_radius -1 0.5",
    "-pc_terrace_sor_chebyshev false",
    "-pc_terrace_sor_sweeps 3",
    "-pc_type terrace_adi",
    "-pc_terrace_adi_parameters -1 64",
    "-pc_terrace_adi_low -1 0.1",
    "-pc_terrace_adi_high -1 1",
#ifdef WITH_FFT
    "-pc_type terrace_fft",
    "-pc_terrace_fft_reductions -1 0 99",
    "-pc_terrace_fft_average true",
#endif
    "-snes_type terrace",
    "-snes_terrace_method newton fas",
    "-snes_terrace_grids auto finest all",
    "-snes_terrace_truncation true",
    "-snes_terrace_alpha 0.5",
    "-snes_terrace_full false",
    "-snes_terrace_cycle v w f",
    "-snes_terrace_smoother auto point line ngs",
    "-snes_terrace_sweeps -1 2",
    "-snes_terrace_levels -1 2"};

/* A solver must read all of these options, without an error. */
static PetscErrorCode CheckRead(const char *type, const char *option, const char *value)
{
  PetscOptions options;
  PetscInt unused;
  SNES snes;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsInsertString(options, type));
  PetscCall(PetscOptionsSetValue(options, option, value));
  PetscCall(PetscOptionsPush(options));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(SNESDestroy(&snes));
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsAllUsed(options, &unused));
  Expect(!unused, "%s does not read %s %s", type, option, value);
  PetscCall(PetscOptionsDestroy(&options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With some options, a solve must read them all, and show this in its view. */
static PetscErrorCode CheckSolve(const char *given, const char *view)
{
  PetscOptions options;
  PetscInt unused;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsInsertString(options, given));
  PetscCall(PetscOptionsPush(options));
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &(Model){.size = {65, 65}, .dof = 1}, KSPCG, &fixture));
  PetscCall(FixtureSolve(&fixture, given, 20, 2e-8, NULL));
  PetscCall(FixtureExpectView(&fixture, view));
  PetscCall(FixtureDestroy(&fixture));
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsAllUsed(options, &unused));
  Expect(!unused, "A solve does not read all of %s", given);
  PetscCall(PetscOptionsDestroy(&options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each must be in -log_view once a solve has done its work. */
static PetscErrorCode CheckEvents(void)
{
  static const char *const events[] = {"TerraceLayout", "TerraceRead",   "TerraceCoarsen", "TerraceDescend",
                                       "TerraceDirect", "TerracePieces", "TerraceAscend",  "TerraceUpdate"};

  PetscFunctionBeginUser;
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(events); n++) {
    PetscEventPerfInfo info;
    PetscLogEvent event;

    PetscCall(PetscLogEventRegister(events[n], PC_CLASSID, &event));
    PetscCall(PetscLogEventGetPerfInfo(PETSC_DETERMINE, event, &info));
    Expect(info.count > 0, "No solve has logged %s", events[n]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNamesInSolves(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckSolve("-terrace_isa generic", "generic"));
  PetscCall(CheckSolve("-terrace_isa avx2 -ksp_type richardson", "from the DMDA"));
  PetscCall(CheckSolve("-terrace_isa avx512 -pc_terrace_grid 65,65", "grid of 65 x 65 points, from the sizes given"));
  PetscCall(CheckSolve("-terrace_coarse_pc_type lu", "type: terrace"));
  if (PetscDefined(USE_COMPLEX)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckSolve("-pc_terrace_coarsening pieces", "pieces"));
  PetscCall(CheckEvents());
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const char *type = NULL;
  char **words;
  int count;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscLogDefaultBegin());
  PetscCall(TerraceInitialize());
  PetscCall(CheckHeader());
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(OPTIONS); n++) {
    if (strstr(OPTIONS[n], "_type terrace")) type = OPTIONS[n];
    PetscCall(PetscStrToArray(OPTIONS[n], ' ', &count, &words));
    for (int w = 1; w < count; w++) PetscCall(CheckRead(type, words[0], words[w]));
    PetscCall(PetscStrToArrayDestroy(count, words));
  }
  PetscCall(CheckRead("-pc_type terrace -pc_terrace_grid 9,8", "-pc_terrace_grid_periodic", "0,1"));
  PetscCall(CheckNamesInSolves());
  PetscCall(PetscFinalize());
  return 0;
}
