#include "petsc/pc/common.h"

#include <petscdmda.h>

static PetscErrorCode Fits(DM dm, Mat matrix, PetscBool *is_dmda, PetscBool *fits)
{
  PetscInt size[3], dof, rows;

  PetscFunctionBegin;
  *is_dmda = *fits = PETSC_FALSE;
  if (dm) PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, is_dmda));
  if (!*is_dmda) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMDAGetInfo(dm, NULL, &size[0], &size[1], &size[2], NULL, NULL, NULL, &dof, NULL, NULL, NULL, NULL, NULL));
  PetscCall(MatGetSize(matrix, &rows, NULL));
  *fits = (PetscBool)(rows == size[0] * size[1] * size[2] * dof);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceFindDMDA(PC pc, DM *dm)
{
  DM candidates[3] = {pc->dm, NULL, NULL};
  const char *found = "none";

  PetscFunctionBegin;
  *dm = NULL;
  PetscCall(MatGetDM(pc->pmat, &candidates[1]));
  PetscCall(MatGetDM(pc->mat, &candidates[2]));
  for (int c = 0; c < 3; c++) {
    PetscBool is_dmda, fits;

    PetscCall(Fits(candidates[c], pc->pmat, &is_dmda, &fits));
    /* One of the wrong size is kept as a last resort, for the error that reading the matrix then gives. */
    if (fits || (is_dmda && !*dm)) *dm = candidates[c];
    if (fits) break;
    if (candidates[c] && ((PetscObject)candidates[c])->type_name) found = ((PetscObject)candidates[c])->type_name;
  }
  PetscCheck(*dm, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONGSTATE,
             "Terrace needs the grid of the matrix, but found no DMDA on the solver or the matrix (DM found: %s). "
             "Make the matrix with DMCreateMatrix(), call KSPSetDM() with a DMDA, or, if the rows run along x, then y, "
             "then z, give -pc_type terrace the sizes with -pc_terrace_grid nx,ny,nz",
             found);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceReport(PC pc, const Failure *failure, Vec output)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)pc);

  PetscFunctionBegin;
  PetscCheck(failure->kind != FAILURE_MISUSE, comm, PETSC_ERR_ARG_INCOMP, "%s", failure->message);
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
