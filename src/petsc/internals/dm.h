/* What Terrace assumes of the inside of a DM. tests/petsc/test_internals.c checks each assumption. */
#ifndef TERRACE_INTERNALS_DM_H
#define TERRACE_INTERNALS_DM_H

#include "base/compat.h"

typedef struct {
  int hooks;                        /* that restrict data, as a program's and a TS's do and those of a SNES do not */
  PetscBool has_data;               /* a named vector or a composed object */
  PetscBool of_ksp, of_snes, of_ts; /* it holds that solver's callbacks; asking PETSc for them would create them */
  PetscBool local_residual;         /* set with DMDASNESSetFunctionLocal() */
  PetscBool fortran_residual;
} DMFacts;

PetscErrorCode DMInspect(DM dm, DMFacts *facts);

/* Hands the program's callbacks and context down to a grid that was made by hand, as DMCoarsen() would. */
PetscErrorCode DMHandDown(DM fine, DM coarse);

/* Collective. Runs those hooks, between DMDAs that halve. DMRestrict() would also run the hooks of other solvers on the
   DM, which may since have been destroyed. */
PetscErrorCode DMRestrictData(DM fine, DM coarse);

/* Collective. Evaluates the residual, and gives the most vectors that it opened on any rank with DMDAVecGetArray() or
   its like, or INT_MAX if this PETSc does not let that be seen. In 1D an array with one index is never seen. */
PetscErrorCode SNESComputeCountingArrays(SNES snes, Vec x, Vec f, int *arrays);

/* Collective. Without a Jacobian routine, PETSc differences the residual by the DMDA's colouring. That repeats along
   each axis, so it clashes across a periodic wall unless the period fits the size, and PETSc 3.18 then writes out of
   bounds. Such a DMDA is given a colouring of its matrix instead. Any other DM is left alone. */
PetscErrorCode DMEnsureValidColouring(DM dm);

#endif
