#include "coarse/distributed.h"

#include "base/tuning.h"

MatSolverType DistributedPackage(void)
{
  return PetscDefined(HAVE_MUMPS) ? MATSOLVERMUMPS : PetscDefined(HAVE_SUPERLU_DIST) ? MATSOLVERSUPERLU_DIST : NULL;
}

PetscErrorCode DistributedEquilibrate(Mat matrix, Vec scale, Vec work)
{
  PetscScalar *factor, *missing;
  PetscInt count;

  PetscFunctionBegin;
  PetscCall(MatGetDiagonal(matrix, scale));
  PetscCall(VecGetLocalSize(scale, &count));
  PetscCall(VecGetArray(scale, &factor));
  PetscCall(VecGetArray(work, &missing));
  for (PetscInt n = 0; n < count; n++) {
    missing[n] = factor[n] == 0;
    factor[n] = factor[n] == 0 ? 0 : 1 / sqrt(PetscAbsScalar(factor[n]));
  }
  PetscCall(VecRestoreArray(work, &missing));
  PetscCall(VecRestoreArray(scale, &factor));
  PetscCall(MatDiagonalScale(matrix, scale, scale));
  PetscCall(MatSetOption(matrix, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  PetscCall(MatSetOption(matrix, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatDiagonalSet(matrix, work, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A prefix keeps the program's own options for its factorisations away from this one. */
static const char PREFIX[] = "terrace_direct_";

static PetscErrorCode UsePackage(PC pc)
{
  Mat factors;

  PetscFunctionBegin;
  PetscCall(PCSetType(pc, PCLU));
  PetscCall(PCFactorSetMatSolverType(pc, DistributedPackage()));
  PetscCall(PCFactorSetUpMatSolverType(pc));
  PetscCall(PCFactorGetMatrix(pc, &factors));
#ifdef PETSC_HAVE_MUMPS
  enum { SPARE_MEMORY_PERCENT = 14, PIN_NULL_PIVOTS = 24 };
  /* Pivoting on an indefinite matrix takes more room than the analysis foresees. */
  PetscCall(MatMumpsSetIcntl(factors, SPARE_MEMORY_PERCENT, 100));
  PetscCall(MatMumpsSetIcntl(factors, PIN_NULL_PIVOTS, 1));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DistributedSolverCreate(Mat matrix, PetscBool in_parallel, KSP *solver)
{
  PetscMPIInt ranks;
  KSP inner;
  PC pc;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)matrix), &ranks));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)matrix), solver));
  PetscCall(KSPSetOptionsPrefix(*solver, PREFIX));
  PetscCall(KSPSetOperators(*solver, matrix, matrix));
  PetscCall(KSPSetType(*solver, KSPPREONLY));
  PetscCall(KSPGetPC(*solver, &pc));
  if (in_parallel && DistributedPackage())
    PetscCall(UsePackage(pc));
  else {
    if (ranks > 1) {
      PetscCall(PCSetType(pc, PCREDUNDANT));
      PetscCall(PCRedundantGetKSP(pc, &inner));
      PetscCall(KSPGetPC(inner, &pc));
    }
    PetscCall(PCSetType(pc, PCLU));
    PetscCall(PCFactorSetMatSolverType(pc, MATSOLVERPETSC));
    PetscCall(PCFactorSetShiftType(pc, MAT_SHIFT_INBLOCKS));
    PetscCall(PCFactorSetZeroPivot(pc, VANISHING_PIVOT));
    PetscCall(PCFactorSetShiftAmount(pc, 1));
  }
  PetscCall(KSPSetUp(*solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}
