/* A failure, told the way a PC tells it. */
#ifndef TERRACE_REPORT_H
#define TERRACE_REPORT_H

#include "base/failure.h"

/* For a failure that all ranks know of. A misuse is an error, as is any failure where the user asked for errors.
   Otherwise this sets the failed reason, says why once, and fills output (if any) with Inf to stop the solver. */
PetscErrorCode PCTerraceReport(PC pc, const Failure *failure, Vec output);

#endif
