! Solves -lap(u) = f on a cylinder: periodic in x, with u = 0 just beyond the first and the last line in y. The matrix
! has no DMDA, so the program gives Terrace the grid. The source is that of a known solution.
!
!   mpiexec -n 2 build/examples/cylinder -ksp_monitor -ksp_view
#include <petsc/finclude/petscksp.h>
program cylinder
  use petscksp
  use terrace
  implicit none

  ! PetscInt may have 64 bits, so integer arguments are named constants, not literals.
  PetscInt, parameter :: dim = 2, nx = 96, ny = 75, rows = nx*ny, most_iterations = 50
  PetscReal, parameter :: rtol = 1d-9, atol = 0, dtol = 1d4
  PetscScalar, parameter :: minus_one = -1, four = 4
  Mat :: A
  Vec :: u, f, exact
  KSP :: ksp
  PC :: pc
  PetscInt :: row, first, last, i, j
  PetscScalar :: value
  PetscReal :: error
  PetscErrorCode :: ierr
  character(len=40) :: line

  PetscCallA(PetscInitialize(ierr))
  PetscCallA(TerraceInitialize(ierr))

  PetscCallA(MatCreate(PETSC_COMM_WORLD, A, ierr))
  PetscCallA(MatSetSizes(A, PETSC_DECIDE, PETSC_DECIDE, rows, rows, ierr))
  PetscCallA(MatSetUp(A, ierr))
  PetscCallA(MatCreateVecs(A, u, f, ierr))
  PetscCallA(VecDuplicate(u, exact, ierr))
  PetscCallA(MatGetOwnershipRange(A, first, last, ierr))
  do row = first, last - 1
    i = modulo(row, nx)
    j = row/nx
    PetscCallA(MatSetValue(A, row, row, four, INSERT_VALUES, ierr))
    PetscCallA(MatSetValue(A, row, j*nx + modulo(i - 1, nx), minus_one, INSERT_VALUES, ierr))
    PetscCallA(MatSetValue(A, row, j*nx + modulo(i + 1, nx), minus_one, INSERT_VALUES, ierr))
    if (j > 0) then
      PetscCallA(MatSetValue(A, row, row - nx, minus_one, INSERT_VALUES, ierr))
    end if
    if (j < ny - 1) then
      PetscCallA(MatSetValue(A, row, row + nx, minus_one, INSERT_VALUES, ierr))
    end if
    value = cos(0.1d0*dble(i))*sin(0.05d0*dble(j))
    PetscCallA(VecSetValue(exact, row, value, INSERT_VALUES, ierr))
  end do
  PetscCallA(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(VecAssemblyBegin(exact, ierr))
  PetscCallA(VecAssemblyEnd(exact, ierr))
  PetscCallA(MatMult(A, exact, f, ierr))

  PetscCallA(KSPCreate(PETSC_COMM_WORLD, ksp, ierr))
  PetscCallA(KSPSetOperators(ksp, A, A, ierr))
  PetscCallA(KSPSetType(ksp, KSPCG, ierr))
  PetscCallA(KSPSetTolerances(ksp, rtol, atol, dtol, most_iterations, ierr))
  PetscCallA(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE, ierr))
  PetscCallA(KSPGetPC(ksp, pc, ierr))
  PetscCallA(PCSetType(pc, PCTERRACE, ierr))
  PetscCallA(PCTerraceSetGrid(pc, dim, [nx, ny], [PETSC_TRUE, PETSC_FALSE], ierr))
  PetscCallA(PCTerraceSetCycleType(pc, PC_TERRACE_CYCLE_W, ierr))
  PetscCallA(KSPSetFromOptions(ksp, ierr))
  PetscCallA(KSPSolve(ksp, f, u, ierr))

  PetscCallA(VecAXPY(u, minus_one, exact, ierr))
  PetscCallA(VecNorm(u, NORM_INFINITY, error, ierr))
  write (line, '(a, es7.1)') 'Largest error ', error
  PetscCallA(PetscPrintf(PETSC_COMM_WORLD, trim(line)//new_line('a'), ierr))

  PetscCallA(KSPDestroy(ksp, ierr))
  PetscCallA(VecDestroy(exact, ierr))
  PetscCallA(VecDestroy(f, ierr))
  PetscCallA(VecDestroy(u, ierr))
  PetscCallA(MatDestroy(A, ierr))
  PetscCallA(PetscFinalize(ierr))
end program
