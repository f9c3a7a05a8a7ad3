/* Changes the plan in the middle of a solve. Most Krylov methods need one preconditioner throughout, so the method is
   stopped, and started again with the next plan. The KSP sees a single solve, with the iterations of all the plans. */
#ifndef TERRACE_RESTART_H
#define TERRACE_RESTART_H

#include "petsc/pc/guard.h"

/* Wraps the KSP's method until the second is called. If an error leaves the wrapper in place, it does no harm. */
PetscErrorCode RestartsAllow(KSP ksp);
PetscErrorCode RestartsForbid(KSP ksp);

#endif
