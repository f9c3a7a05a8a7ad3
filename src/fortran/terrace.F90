! The Fortran module `terrace`: TerraceInitialize(), and the setters and constants of terrace.h, which documents them.
! As in PETSc, each subroutine takes the arguments of the C function, and then the error code.
#include <petsc/finclude/petscsnes.h>

! A setter of one value. Fortran's preprocessors do not agree on how to quote a name, so it is given twice. An expansion
! is one line of up to 350 characters, and needs the long lines that PETSc's own macros do.
#define SETTER(Routine, label, Class, object, Kind, argument, Signature, passed) \
  subroutine Routine(object, argument, ierr); \
    Class, intent(in) :: object; \
    Kind, intent(in) :: argument; \
    PetscErrorCode, intent(out) :: ierr; \
    procedure(Signature), bind(C, name=label) :: in_c; \
    ierr = in_c(object%v, passed); \
  end subroutine
#define CHOICE_SETTER(Routine, label, x) SETTER(Routine, label, PC, pc, PetscEnum, x, TakesChoice, x)
#define INTEGER_SETTER(Routine, label, x) SETTER(Routine, label, PC, pc, PetscInt, x, TakesInteger, x)
#define REAL_SETTER(Routine, label, x) SETTER(Routine, label, PC, pc, PetscReal, x, TakesReal, x)
#define FLAG_SETTER(Routine, label, x) SETTER(Routine, label, PC, pc, PetscBool, x, TakesFlag, CBool(x))
#define SNES_CHOICE_SETTER(Routine, label, x) SETTER(Routine, label, SNES, snes, PetscEnum, x, TakesChoice, x)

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
  public :: PCTerraceSetRapid, TerraceSetFastAssembly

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
    integer(c_int) function TakesFlagAlone(flag) bind(C)
      import
      integer(bool_kind), value :: flag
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

  subroutine TerraceSetFastAssembly(fast, ierr)
    PetscBool, intent(in) :: fast
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesFlagAlone), bind(C, name='TerraceSetFastAssembly') :: in_c

    ierr = in_c(CBool(fast))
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

  subroutine PCTerraceSetSweeps(pc, pre, post, ierr)
    PC, intent(in) :: pc
    PetscInt, intent(in) :: pre, post
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesIntegers), bind(C, name='PCTerraceSetSweeps') :: in_c

    ierr = in_c(pc%v, pre, post)
  end subroutine

  subroutine PCTerraceSetSchedule(pc, schedule, ierr)
    PC, intent(in) :: pc
    character(len=*), intent(in) :: schedule
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesText), bind(C, name='PCTerraceSetSchedule') :: in_c

    ierr = in_c(pc%v, trim(schedule)//c_null_char)
  end subroutine

  subroutine PCTerraceADISetBounds(pc, low, high, ierr)
    PC, intent(in) :: pc
    PetscReal, intent(in) :: low, high
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesReals), bind(C, name='PCTerraceADISetBounds') :: in_c

    ierr = in_c(pc%v, low, high)
  end subroutine

  subroutine SNESTerraceSetTruncation(snes, stop, alpha, ierr)
    SNES, intent(in) :: snes
    PetscBool, intent(in) :: stop
    PetscReal, intent(in) :: alpha
    PetscErrorCode, intent(out) :: ierr
    procedure(TakesFlagAndReal), bind(C, name='SNESTerraceSetTruncation') :: in_c

    ierr = in_c(snes%v, CBool(stop), alpha)
  end subroutine

  CHOICE_SETTER(PCTerraceSetCycleType, 'PCTerraceSetCycleType', type)
  INTEGER_SETTER(PCTerraceSetCycles, 'PCTerraceSetCycles', cycles)
  INTEGER_SETTER(PCTerraceSetLevels, 'PCTerraceSetLevels', levels)
  CHOICE_SETTER(PCTerraceSetPrecision, 'PCTerraceSetPrecision', precision)
  CHOICE_SETTER(PCTerraceSetSmoother, 'PCTerraceSetSmoother', smoother)
  REAL_SETTER(PCTerraceSetOmega, 'PCTerraceSetOmega', omega)
  INTEGER_SETTER(PCTerraceSetLineAxis, 'PCTerraceSetLineAxis', axis)
  CHOICE_SETTER(PCTerraceSetPostOrder, 'PCTerraceSetPostOrder', order)
  CHOICE_SETTER(PCTerraceSetProlongation, 'PCTerraceSetProlongation', prolongation)
  CHOICE_SETTER(PCTerraceSetRestriction, 'PCTerraceSetRestriction', restriction)
  CHOICE_SETTER(PCTerraceSetCoarseOperator, 'PCTerraceSetCoarseOperator', kind)
  CHOICE_SETTER(PCTerraceSetCoarsening, 'PCTerraceSetCoarsening', coarsening)
  INTEGER_SETTER(PCTerraceSetCycleIndex, 'PCTerraceSetCycleIndex', index)
  FLAG_SETTER(PCTerraceSetMonitor, 'PCTerraceSetMonitor', monitor)
  CHOICE_SETTER(PCTerraceSetPreset, 'PCTerraceSetPreset', preset)
  FLAG_SETTER(PCTerraceSetRapid, 'PCTerraceSetRapid', rapid)
  FLAG_SETTER(PCTerraceSetFallback, 'PCTerraceSetFallback', fallback)
  REAL_SETTER(PCTerraceSORSetRadius, 'PCTerraceSORSetRadius', radius)
  FLAG_SETTER(PCTerraceSORSetChebyshev, 'PCTerraceSORSetChebyshev', chebyshev)
  INTEGER_SETTER(PCTerraceSORSetSweeps, 'PCTerraceSORSetSweeps', sweeps)
  INTEGER_SETTER(PCTerraceADISetParameters, 'PCTerraceADISetParameters', count)
  INTEGER_SETTER(PCTerraceFFTSetReductions, 'PCTerraceFFTSetReductions', steps)
  FLAG_SETTER(PCTerraceFFTSetAverage, 'PCTerraceFFTSetAverage', average)
  SNES_CHOICE_SETTER(SNESTerraceSetMethod, 'SNESTerraceSetMethod', method)
  SNES_CHOICE_SETTER(SNESTerraceSetGrids, 'SNESTerraceSetGrids', grids)
end module
