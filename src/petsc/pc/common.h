/* What all of Terrace's preconditioners share: finding the grid, and reporting failure. */
#ifndef TERRACE_COMMON_H
#define TERRACE_COMMON_H

#include <petsc/private/pcimpl.h>
#include "base/failure.h"

/* The DMDA of the preconditioner or of its matrix, not referenced; an error where there is none. */
PetscErrorCode PCTerraceFindDMDA(PC pc, DM *dm);

/* For a failure that all ranks know of. A misuse is an error, as is any failure where the user asked for errors.
   Otherwise this sets the failed reason, says why once, and fills output (if any) with Inf to stop the Krylov method.
 */
PetscErrorCode PCTerraceReport(PC pc, const Failure *failure, Vec output);

#endif
