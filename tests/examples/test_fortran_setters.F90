! Calls each setter of the Fortran module with a value that is not its default. test_fortran_settings.c reads them back.
#include <petsc/finclude/petscsnes.h>
program test_fortran_setters
  use, intrinsic :: iso_c_binding, only: c_int, c_intptr_t
  use petscsnes
  use terrace
  implicit none

  interface
    integer(c_int) function CheckSettings(multigrid, shell, sor, adi, fft, snes) bind(C, name='CheckSettings')
      import
      integer(c_intptr_t), value :: multigrid, shell, sor, adi, fft, snes
    end function
  end interface
  PetscInt, parameter :: number(0:9) = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
  PetscReal, parameter :: quarter = 0.25d0, half = 0.5d0
  character(len=30), parameter :: padded_schedule = '0:2,1:3,0:1'
  PC :: multigrid, shell, sor, adi, fft
  SNES :: snes
  PetscErrorCode :: ierr

  PetscCallA(PetscInitialize(ierr))
  PetscCallA(TerraceInitialize(ierr))

  PetscCallA(PCCreate(PETSC_COMM_WORLD, multigrid, ierr))
  PetscCallA(PCSetType(multigrid, PCTERRACE, ierr))
  PetscCallA(PCTerraceSetCycleType(multigrid, PC_TERRACE_CYCLE_FULL, ierr))
  PetscCallA(PCTerraceSetCycles(multigrid, number(3), ierr))
  PetscCallA(PCTerraceSetLevels(multigrid, number(4), ierr))
  PetscCallA(PCTerraceSetSweeps(multigrid, number(5), number(6), ierr))
  PetscCallA(PCTerraceSetPrecision(multigrid, PC_TERRACE_PRECISION_DOUBLE, ierr))
  PetscCallA(PCTerraceSetSmoother(multigrid, PC_TERRACE_SMOOTHER_ZEBRA, ierr))
  PetscCallA(PCTerraceSetOmega(multigrid, half, ierr))
  PetscCallA(PCTerraceSetLineAxis(multigrid, number(1), ierr))
  PetscCallA(PCTerraceSetPostOrder(multigrid, PC_TERRACE_ORDER_FORWARD, ierr))
  PetscCallA(PCTerraceSetProlongation(multigrid, PC_TERRACE_PROLONGATION_LINEAR, ierr))
  PetscCallA(PCTerraceSetRestriction(multigrid, PC_TERRACE_RESTRICTION_FULL, ierr))
  PetscCallA(PCTerraceSetCoarseOperator(multigrid, PC_TERRACE_COARSE_REDISCRETIZE, ierr))
  PetscCallA(PCTerraceSetCoarsening(multigrid, PC_TERRACE_COARSENING_GRID, ierr))
  PetscCallA(PCTerraceSetPreset(multigrid, PC_TERRACE_PRESET_ADAPTIVE, ierr))
  PetscCallA(PCTerraceSetRapid(multigrid, PETSC_FALSE, ierr))
  PetscCallA(TerraceSetFastAssembly(PETSC_FALSE, ierr))
  PetscCallA(PCTerraceSetFallback(multigrid, PETSC_FALSE, ierr))
  PetscCallA(PCTerraceSetCycleIndex(multigrid, number(2), ierr))
  PetscCallA(PCTerraceSetSchedule(multigrid, padded_schedule, ierr))
  PetscCallA(PCTerraceSetMonitor(multigrid, PETSC_TRUE, ierr))

  PetscCallA(PCCreate(PETSC_COMM_WORLD, shell, ierr))
  PetscCallA(PCShellSetTerrace(shell, ierr))
  PetscCallA(PCTerraceSetSweeps(shell, number(7), PETSC_DECIDE, ierr))
  PetscCallA(PCTerraceSetSchedule(shell, padded_schedule, ierr))
  PetscCallA(PCTerraceSetSchedule(shell, ' ', ierr))

  PetscCallA(PCCreate(PETSC_COMM_WORLD, sor, ierr))
  PetscCallA(PCSetType(sor, PCTERRACESOR, ierr))
  PetscCallA(PCTerraceSORSetRadius(sor, quarter, ierr))
  PetscCallA(PCTerraceSORSetChebyshev(sor, PETSC_FALSE, ierr))
  PetscCallA(PCTerraceSORSetSweeps(sor, number(8), ierr))

  PetscCallA(PCCreate(PETSC_COMM_WORLD, adi, ierr))
  PetscCallA(PCSetType(adi, PCTERRACEADI, ierr))
  PetscCallA(PCTerraceADISetParameters(adi, number(9), ierr))
  PetscCallA(PCTerraceADISetBounds(adi, quarter, half, ierr))

  PetscCallA(PCCreate(PETSC_COMM_WORLD, fft, ierr))
#ifdef WITH_FFT
  PetscCallA(PCSetType(fft, PCTERRACEFFT, ierr))
#endif
  PetscCallA(PCTerraceFFTSetReductions(fft, number(2), ierr))
  PetscCallA(PCTerraceFFTSetAverage(fft, PETSC_TRUE, ierr))

  PetscCallA(SNESCreate(PETSC_COMM_WORLD, snes, ierr))
  PetscCallA(SNESSetType(snes, SNESTERRACE, ierr))
  PetscCallA(SNESTerraceSetMethod(snes, SNES_TERRACE_METHOD_FAS, ierr))
  PetscCallA(SNESTerraceSetGrids(snes, SNES_TERRACE_GRIDS_ALL, ierr))
  PetscCallA(SNESTerraceSetTruncation(snes, PETSC_TRUE, quarter, ierr))

  ierr = CheckSettings(multigrid%v, shell%v, sor%v, adi%v, fft%v, snes%v)
  CHKERRA(ierr)
  call PCTerraceSetCycles(multigrid, number(0), ierr)
  if (ierr /= PETSC_ERR_ARG_OUTOFRANGE) error stop 'The error code of a bad value did not come back'
  PetscCallA(PetscPopErrorHandler(ierr))

  PetscCallA(SNESDestroy(snes, ierr))
  PetscCallA(PCDestroy(fft, ierr))
  PetscCallA(PCDestroy(adi, ierr))
  PetscCallA(PCDestroy(sor, ierr))
  PetscCallA(PCDestroy(shell, ierr))
  PetscCallA(PCDestroy(multigrid, ierr))
  PetscCallA(PetscFinalize(ierr))
end program
