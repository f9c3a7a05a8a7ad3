/* Reads back, through the C getters, what test_fortran_setters.F90 has set. */
#include "support/fixture.h"

#define EXPECT_SETTING(Type, get, object, expected)                                                                    \
  do {                                                                                                                 \
    Type value;                                                                                                        \
    PetscCall(get(object, &value));                                                                                    \
    Expect(value == (expected), #get " gives %g", (double)value);                                                      \
  } while (0)

static PetscErrorCode CheckMultigrid(PC pc, PC shell)
{
  PetscInt pre, post;
  char schedule[32];

  PetscFunctionBeginUser;
  EXPECT_SETTING(PCTerraceCycleType, PCTerraceGetCycleType, pc, PC_TERRACE_CYCLE_FULL);
  EXPECT_SETTING(PetscInt, PCTerraceGetCycles, pc, 3);
  EXPECT_SETTING(PetscInt, PCTerraceGetLevels, pc, 4);
  EXPECT_SETTING(PCTerracePrecision, PCTerraceGetPrecision, pc, PC_TERRACE_PRECISION_DOUBLE);
  EXPECT_SETTING(PCTerraceSmoother, PCTerraceGetSmoother, pc, PC_TERRACE_SMOOTHER_ZEBRA);
  EXPECT_SETTING(PetscReal, PCTerraceGetOmega, pc, 0.5);
  EXPECT_SETTING(PetscInt, PCTerraceGetLineAxis, pc, 1);
  EXPECT_SETTING(PCTerraceOrder, PCTerraceGetPostOrder, pc, PC_TERRACE_ORDER_FORWARD);
  EXPECT_SETTING(PCTerraceProlongation, PCTerraceGetProlongation, pc, PC_TERRACE_PROLONGATION_LINEAR);
  EXPECT_SETTING(PCTerraceRestriction, PCTerraceGetRestriction, pc, PC_TERRACE_RESTRICTION_FULL);
  EXPECT_SETTING(PCTerraceCoarseOperator, PCTerraceGetCoarseOperator, pc, PC_TERRACE_COARSE_REDISCRETIZE);
  EXPECT_SETTING(PCTerraceCoarsening, PCTerraceGetCoarsening, pc, PC_TERRACE_COARSENING_GRID);
  EXPECT_SETTING(PCTerracePreset, PCTerraceGetPreset, pc, PC_TERRACE_PRESET_ADAPTIVE);
  EXPECT_SETTING(PetscBool, PCTerraceGetRapid, pc, PETSC_FALSE);
  EXPECT_SETTING(PetscBool, PCTerraceGetFallback, pc, PETSC_FALSE);
  EXPECT_SETTING(PetscInt, PCTerraceGetCycleIndex, pc, 2);
  EXPECT_SETTING(PetscBool, PCTerraceGetMonitor, pc, PETSC_TRUE);
  PetscCall(PCTerraceGetSweeps(pc, &pre, &post));
  Expect(pre == 5 && post == 6, "The sweeps are wrong");
  PetscCall(PCTerraceGetSchedule(pc, schedule, sizeof schedule));
  Expect(!strcmp(schedule, "0:2,1:3,0:1"), "The schedule is '%s'", schedule);

  PetscCall(PCTerraceGetSweeps(shell, &pre, &post));
  Expect(pre == 7 && post == PETSC_DECIDE, "The shell's sweeps are wrong");
  PetscCall(PCTerraceGetSchedule(shell, schedule, sizeof schedule));
  Expect(!schedule[0], "A blank string left the schedule '%s'", schedule);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves errors silent, for the bad value that the caller tries next. */
PetscErrorCode CheckSettings(PC multigrid, PC shell, PC sor, PC adi, PETSC_UNUSED PC fft, SNES snes)
{
  PetscReal low, high, alpha;
  PetscBool stop;

  PetscFunctionBeginUser;
  PetscCall(CheckMultigrid(multigrid, shell));
  EXPECT_SETTING(PetscReal, PCTerraceSORGetRadius, sor, 0.25);
  EXPECT_SETTING(PetscBool, PCTerraceSORGetChebyshev, sor, PETSC_FALSE);
  EXPECT_SETTING(PetscInt, PCTerraceSORGetSweeps, sor, 8);
  EXPECT_SETTING(PetscInt, PCTerraceADIGetParameters, adi, 9);
  PetscCall(PCTerraceADIGetBounds(adi, &low, &high));
  Expect(low == 0.25 && high == 0.5, "The bounds are wrong");
#ifdef WITH_FFT
  EXPECT_SETTING(PetscInt, PCTerraceFFTGetReductions, fft, 2);
  EXPECT_SETTING(PetscBool, PCTerraceFFTGetAverage, fft, PETSC_TRUE);
#endif
  EXPECT_SETTING(SNESTerraceMethod, SNESTerraceGetMethod, snes, SNES_TERRACE_METHOD_FAS);
  EXPECT_SETTING(SNESTerraceGrids, SNESTerraceGetGrids, snes, SNES_TERRACE_GRIDS_ALL);
  PetscCall(SNESTerraceGetTruncation(snes, &stop, &alpha));
  Expect(stop == PETSC_TRUE && alpha == 0.25, "The truncation test is wrong");
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "The settings are as Fortran set them\n"));
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
