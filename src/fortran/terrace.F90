! The Fortran module `terrace`: TerraceInitialize(), and the setters and constants of terrace.h, which documents them.
! As in PETSc, each subroutine takes the arguments of the C function, and then the error code.
#include <petsc/finclude/petscsnes.h>
module terrace
  use, intrinsic :: iso_c_binding, only: c_char, c_int, c_int8_t, c_intptr_t, c_null_char
  use petscsnes
  implicit none
  private

  public :: TerraceInitialize, PCShellSetTerrace, PCTerraceSetGrid, PCTerraceSetCycleType, PCTerraceSetCycles
  public :: PCTerraceSetLevels, PCTerraceSetSweeps, PCTerraceSetPrecision, PCTerraceSetSmoother, PCTerraceSetOmega
  public :: PCTerraceSetLineAxis, PCTerraceSetPostOrder, PCTerraceSetProlongation, PCTerraceSetRestriction
  public :: PCTerraceSetCoarseOperator, PCTerraceSetCoarsening, PCTerraceSetCycleIndex, PCTerraceSetSchedule
  public :: PCTerraceSetMonitor, PCTerraceSORSetRadius, PCTerraceSORSetChebyshev, PCTerraceSORSetSweeps
  public :: PCTerraceADISetParameters, PCTerraceADISetBounds, PCTerraceFFTSetReductions, PCTerraceFFTSetAverage
  public :: PCTerraceSetPreset, PCTerraceSetFallback, SNESTerraceSetMethod, SNESTerraceSetGrids, SNESTerraceSetTruncation

  character(len=*), parameter, public :: PCTERRACE = 'terrace'
  character(len=*), parameter, public :: PCTERRACESOR = 'terrace_sor'
  character(len=*), parameter, public :: PCTERRACEADI = 'terrace_adi'
  character(len=*), parameter, public :: PCTERRACEFFT = 'terrace_fft'
  character(len=*), parameter, public :: SNESTERRACE = 'terrace'

  PetscEnum, parameter, public :: PC_TERRACE_CYCLE_V = 0
  PetscEnum, parameter, public :: PC_TERRACE_CYCLE_W = 1
  PetscEnum, parameter, public :: PC_TERRACE_CYCLE_F = 2
  PetscEnum, parameter, public :: PC_TERRACE_CYCLE_FULL = 3

  PetscEnum, parameter, public :: PC_TERRACE_PRECISION_AUTO = 0
  PetscEnum, parameter, public :: PC_TERRACE_PRECISION_SINGLE = 1
  PetscEnum, parameter, public :: PC_TERRACE_PRECISION_DOUBLE = 2

  PetscEnum, parameter, public :: PC_TERRACE_PRESET_AUTO = 0
  PetscEnum, parameter, public :: PC_TERRACE_PRESET_ADAPTIVE = 1
  PetscEnum, parameter, public :: PC_TERRACE_PRESET_TEXTBOOK = 2

  PetscEnum, parameter, public :: PC_TERRACE_SMOOTHER_AUTO = 0
  PetscEnum, parameter, public :: PC_TERRACE_SMOOTHER_JACOBI = 1
  PetscEnum, parameter, public :: PC_TERRACE_SMOOTHER_LEXICOGRAPHIC = 2
  PetscEnum, parameter, public :: PC_TERRACE_SMOOTHER_REDBLACK = 3
  PetscEnum, parameter, public :: PC_TERRACE_SMOOTHER_LINE = 4
  PetscEnum, parameter, public :: PC_TERRACE_SMOOTHER_ZEBRA = 5
  PetscEnum, parameter, public :: PC_TERRACE_SMOOTHER_ALTERNATING_LINE = 6
  PetscEnum, parameter, public :: PC_TERRACE_SMOOTHER_ALTERNATING_ZEBRA = 7

  PetscEnum, parameter, public :: PC_TERRACE_ORDER_AUTO = 0
  PetscEnum, parameter, public :: PC_TERRACE_ORDER_FORWARD = 1
  PetscEnum, parameter, public :: PC_TERRACE_ORDER_BACKWARD = 2

  PetscEnum, parameter, public :: PC_TERRACE_PROLONGATION_AUTO = 0
  PetscEnum, parameter, public :: PC_TERRACE_PROLONGATION_OPERATOR = 1
  PetscEnum, parameter, public :: PC_TERRACE_PROLONGATION_LINEAR = 2
  PetscEnum, parameter, public :: PC_TERRACE_PROLONGATION_CONSTANT = 3

  PetscEnum, parameter, public :: PC_TERRACE_RESTRICTION_AUTO = 0
  PetscEnum, parameter, public :: PC_TERRACE_RESTRICTION_OPERATOR = 1
  PetscEnum, parameter, public :: PC_TERRACE_RESTRICTION_INJECTION = 2
  PetscEnum, parameter, public :: PC_TERRACE_RESTRICTION_HALF = 3
  PetscEnum, parameter, public :: PC_TERRACE_RESTRICTION_FULL = 4
  PetscEnum, parameter, public :: PC_TERRACE_RESTRICTION_AVERAGE = 5

  PetscEnum, parameter, public :: PC_TERRACE_COARSE_GALERKIN = 0
  PetscEnum, parameter, public :: PC_TERRACE_COARSE_REDISCRETIZE = 1

  PetscEnum, parameter, public :: PC_TERRACE_COARSENING_AUTO = 0
  PetscEnum, parameter, public :: PC_TERRACE_COARSENING_GRID = 1
  PetscEnum, parameter, public :: PC_TERRACE_COARSENING_PIECES = 2

  PetscEnum, parameter, public :: SNES_TERRACE_METHOD_NEWTON = 0
  PetscEnum, parameter, public :: SNES_TERRACE_METHOD_FAS = 1

  PetscEnum, parameter, public :: SNES_TERRACE_GRIDS_AUTO = 0
  PetscEnum, parameter, public :: SNES_TERRACE_GRIDS_FINEST = 1
  PetscEnum, parameter, public :: SNES_TERRACE_GRIDS_ALL = 2

  ! In C, a PetscBool is an enum before PETSc 3.24, and one byte since.
  integer, parameter :: bool_kind = merge(c_int8_t, c_int, storage_size(PETSC_TRUE) == 8)

  ! The signatures of the C functions. A Fortran object holds the C object's address in its component v.
  abstract interface
    integer(c_int) function TakesNothing() bind(C)
      import
    end function
    integer(c_int) function TakesObject(object) bind(C)
      import
      integer(c_intptr_t), value :: object
    end function
    integer(c_int) function TakesChoice(object, choice) bind(C)
      import
      integer(c_intptr_t), value :: object
      integer(c_int), value :: choice
    end function
    integer(c_int) function TakesInteger(object, number) bind(C)
      import
      integer(c_intptr_t), value :: object
      PetscInt, value :: number
    end function
    integer(c_int) function TakesIntegers(object, first, second) bind(C)
      import
      integer(c_intptr_t), value :: object
      PetscInt, value :: first, second
    end function
    integer(c_int) function TakesReal(object, number) bind(C)
      import
      integer(c_intptr_t), value :: object
      PetscReal, value :: number
    end function
    integer(c_int) function TakesReals(object, first, second) bind(C)
      import
      integer(c_intptr_t), value :: object
      PetscReal, value :: first, second
    end function
    integer(c_int) function TakesFlag(object, flag) bind(C)
      import
      integer(c_intptr_t), value :: object
      integer(bool_kind), value :: flag
    end function
    integer(c_int) function TakesFlagAndReal(object, flag, number) bind(C)
      import
      integer(c_intptr_t), value :: object
      integer(bool_kind), value :: flag
      PetscReal, value :: number
    end function
    integer(c_int) function TakesText(object, text) bind(C)
      import
      integer(c_intptr_t), value :: object
      character(kind=c_char), intent(in) :: text(*)
    end function
    integer(c_int) function TakesGrid(object, dim, size, periodic) bind(C)
      import
      integer(c_intptr_t), value :: object
      PetscInt, value :: dim
      PetscInt, intent(in) :: size(*)
      integer(bool_kind), intent(in) :: periodic(*)
    end function
  end interface

contains

  elemental integer(bool_kind) function CBool(flag)
    PetscBool, intent(in) :: flag

    CBool = merge(1_bool_kind, 0_bool_kind, flag)
  end function

  subroutine TerraceInitialize(ierr)
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesNothing), bind(C, name='TerraceInitialize') :: in_c

    ierr = in_c()
  end subroutine

  subroutine PCShellSetTerrace(pc, ierr)
    PC, intent(in) :: pc
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesObject), bind(C, name='PCShellSetTerrace') :: in_c

    ierr = in_c(pc%v)
  end subroutine

  subroutine PCTerraceSetGrid(pc, dim, size, periodic, ierr)
    PC, intent(in) :: pc
    PetscInt, intent(in) :: dim, size(dim)
    PetscBool, intent(in) :: periodic(dim)
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesGrid), bind(C, name='PCTerraceSetGrid') :: in_c

    ierr = in_c(pc%v, dim, size, CBool(periodic))
  end subroutine

  subroutine PCTerraceSetCycleType(pc, type, ierr)
    PC, intent(in) :: pc
    PetscEnum, intent(in) :: type
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesChoice), bind(C, name='PCTerraceSetCycleType') :: in_c

    ierr = in_c(pc%v, type)
  end subroutine

  subroutine PCTerraceSetCycles(pc, cycles, ierr)
    PC, intent(in) :: pc
    PetscInt, intent(in) :: cycles
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesInteger), bind(C, name='PCTerraceSetCycles') :: in_c

    ierr = in_c(pc%v, cycles)
  end subroutine

  subroutine PCTerraceSetLevels(pc, levels, ierr)
    PC, intent(in) :: pc
    PetscInt, intent(in) :: levels
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesInteger), bind(C, name='PCTerraceSetLevels') :: in_c

    ierr = in_c(pc%v, levels)
  end subroutine

  subroutine PCTerraceSetSweeps(pc, pre, post, ierr)
    PC, intent(in) :: pc
    PetscInt, intent(in) :: pre, post
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesIntegers), bind(C, name='PCTerraceSetSweeps') :: in_c

    ierr = in_c(pc%v, pre, post)
  end subroutine

  subroutine PCTerraceSetPrecision(pc, precision, ierr)
    PC, intent(in) :: pc
    PetscEnum, intent(in) :: precision
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesChoice), bind(C, name='PCTerraceSetPrecision') :: in_c

    ierr = in_c(pc%v, precision)
  end subroutine

  subroutine PCTerraceSetSmoother(pc, smoother, ierr)
    PC, intent(in) :: pc
    PetscEnum, intent(in) :: smoother
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesChoice), bind(C, name='PCTerraceSetSmoother') :: in_c

    ierr = in_c(pc%v, smoother)
  end subroutine

  subroutine PCTerraceSetOmega(pc, omega, ierr)
    PC, intent(in) :: pc
    PetscReal, intent(in) :: omega
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesReal), bind(C, name='PCTerraceSetOmega') :: in_c

    ierr = in_c(pc%v, omega)
  end subroutine

  subroutine PCTerraceSetLineAxis(pc, axis, ierr)
    PC, intent(in) :: pc
    PetscInt, intent(in) :: axis
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesInteger), bind(C, name='PCTerraceSetLineAxis') :: in_c

    ierr = in_c(pc%v, axis)
  end subroutine

  subroutine PCTerraceSetPostOrder(pc, order, ierr)
    PC, intent(in) :: pc
    PetscEnum, intent(in) :: order
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesChoice), bind(C, name='PCTerraceSetPostOrder') :: in_c

    ierr = in_c(pc%v, order)
  end subroutine

  subroutine PCTerraceSetProlongation(pc, prolongation, ierr)
    PC, intent(in) :: pc
    PetscEnum, intent(in) :: prolongation
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesChoice), bind(C, name='PCTerraceSetProlongation') :: in_c

    ierr = in_c(pc%v, prolongation)
  end subroutine

  subroutine PCTerraceSetRestriction(pc, restriction, ierr)
    PC, intent(in) :: pc
    PetscEnum, intent(in) :: restriction
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesChoice), bind(C, name='PCTerraceSetRestriction') :: in_c

    ierr = in_c(pc%v, restriction)
  end subroutine

  subroutine PCTerraceSetCoarseOperator(pc, kind, ierr)
    PC, intent(in) :: pc
    PetscEnum, intent(in) :: kind
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesChoice), bind(C, name='PCTerraceSetCoarseOperator') :: in_c

    ierr = in_c(pc%v, kind)
  end subroutine

  subroutine PCTerraceSetCoarsening(pc, coarsening, ierr)
    PC, intent(in) :: pc
    PetscEnum, intent(in) :: coarsening
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesChoice), bind(C, name='PCTerraceSetCoarsening') :: in_c

    ierr = in_c(pc%v, coarsening)
  end subroutine

  subroutine PCTerraceSetCycleIndex(pc, index, ierr)
    PC, intent(in) :: pc
    PetscInt, intent(in) :: index
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesInteger), bind(C, name='PCTerraceSetCycleIndex') :: in_c

    ierr = in_c(pc%v, index)
  end subroutine

  subroutine PCTerraceSetSchedule(pc, schedule, ierr)
    PC, intent(in) :: pc
    character(len=*), intent(in) :: schedule
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesText), bind(C, name='PCTerraceSetSchedule') :: in_c

    ierr = in_c(pc%v, trim(schedule)//c_null_char)
  end subroutine

  subroutine PCTerraceSetMonitor(pc, monitor, ierr)
    PC, intent(in) :: pc
    PetscBool, intent(in) :: monitor
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesFlag), bind(C, name='PCTerraceSetMonitor') :: in_c

    ierr = in_c(pc%v, CBool(monitor))
  end subroutine

  subroutine PCTerraceSetPreset(pc, preset, ierr)
    PC, intent(in) :: pc
    PetscEnum, intent(in) :: preset
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesChoice), bind(C, name='PCTerraceSetPreset') :: in_c

    ierr = in_c(pc%v, preset)
  end subroutine

  subroutine PCTerraceSetFallback(pc, fallback, ierr)
    PC, intent(in) :: pc
    PetscBool, intent(in) :: fallback
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesFlag), bind(C, name='PCTerraceSetFallback') :: in_c

    ierr = in_c(pc%v, CBool(fallback))
  end subroutine

  subroutine PCTerraceSORSetRadius(pc, radius, ierr)
    PC, intent(in) :: pc
    PetscReal, intent(in) :: radius
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesReal), bind(C, name='PCTerraceSORSetRadius') :: in_c

    ierr = in_c(pc%v, radius)
  end subroutine

  subroutine PCTerraceSORSetChebyshev(pc, chebyshev, ierr)
    PC, intent(in) :: pc
    PetscBool, intent(in) :: chebyshev
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesFlag), bind(C, name='PCTerraceSORSetChebyshev') :: in_c

    ierr = in_c(pc%v, CBool(chebyshev))
  end subroutine

  subroutine PCTerraceSORSetSweeps(pc, sweeps, ierr)
    PC, intent(in) :: pc
    PetscInt, intent(in) :: sweeps
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesInteger), bind(C, name='PCTerraceSORSetSweeps') :: in_c

    ierr = in_c(pc%v, sweeps)
  end subroutine

  subroutine PCTerraceADISetParameters(pc, count, ierr)
    PC, intent(in) :: pc
    PetscInt, intent(in) :: count
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesInteger), bind(C, name='PCTerraceADISetParameters') :: in_c

    ierr = in_c(pc%v, count)
  end subroutine

  subroutine PCTerraceADISetBounds(pc, low, high, ierr)
    PC, intent(in) :: pc
    PetscReal, intent(in) :: low, high
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesReals), bind(C, name='PCTerraceADISetBounds') :: in_c

    ierr = in_c(pc%v, low, high)
  end subroutine

  subroutine PCTerraceFFTSetReductions(pc, steps, ierr)
    PC, intent(in) :: pc
    PetscInt, intent(in) :: steps
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesInteger), bind(C, name='PCTerraceFFTSetReductions') :: in_c

    ierr = in_c(pc%v, steps)
  end subroutine

  subroutine PCTerraceFFTSetAverage(pc, average, ierr)
    PC, intent(in) :: pc
    PetscBool, intent(in) :: average
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesFlag), bind(C, name='PCTerraceFFTSetAverage') :: in_c

    ierr = in_c(pc%v, CBool(average))
  end subroutine

  subroutine SNESTerraceSetMethod(snes, method, ierr)
    SNES, intent(in) :: snes
    PetscEnum, intent(in) :: method
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesChoice), bind(C, name='SNESTerraceSetMethod') :: in_c

    ierr = in_c(snes%v, method)
  end subroutine

  subroutine SNESTerraceSetGrids(snes, grids, ierr)
    SNES, intent(in) :: snes
    PetscEnum, intent(in) :: grids
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesChoice), bind(C, name='SNESTerraceSetGrids') :: in_c

    ierr = in_c(snes%v, grids)
  end subroutine

  subroutine SNESTerraceSetTruncation(snes, stop, alpha, ierr)
    SNES, intent(in) :: snes
    PetscBool, intent(in) :: stop
    PetscReal, intent(in) :: alpha
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesFlagAndReal), bind(C, name='SNESTerraceSetTruncation') :: in_c

    ierr = in_c(snes%v, CBool(stop), alpha)
  end subroutine
end module
