#include "petsc/pc/report.h"

#include <petsc/private/pcimpl.h>

PetscErrorCode PCTerraceReport(PC pc, const Failure *failure, Vec output)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)pc);

  PetscFunctionBegin;
  PetscCheck(failure->kind < FAILURE_MISUSE, comm, PETSC_ERR_ARG_INCOMP, "%s", failure->message);
  PetscCheck(!pc->erroriffailure, comm, PETSC_ERR_NOT_CONVERGED, "%s", failure->message);
  /* A failed reason has no room for the cause or the place, so they are printed. */
  if (!pc->failedreason) PetscCall(PetscFPrintf(comm, PETSC_STDERR, "Terrace: %s.\n", failure->message));
  pc->failedreason = failure->kind == FAILURE_ZERO_PIVOT ? PC_FACTOR_NUMERIC_ZEROPIVOT : PC_FACTOR_OTHER;
  if (output) {
    PetscScalar *values;
    PetscInt count;

    PetscCall(VecGetLocalSize(output, &count));
    PetscCall(VecGetArrayWrite(output, &values));
    for (PetscInt i = 0; i < count; i++) values[i] = INFINITY;
    PetscCall(VecRestoreArrayWrite(output, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
