/* Watches a Krylov solve that Terrace preconditions, so that a system it cannot solve ends promptly with the cause
   named, and is never reported as converged. It extends PETSc's default convergence test for the length of a solve. */
#ifndef TERRACE_GUARD_H
#define TERRACE_GUARD_H

#include "multigrid/diagnosis.h"
#include "petsc/pc/common.h"

/* Starts zeroed, and is zeroed by each set-up. */
typedef struct {
  PetscBool has_character;
  Character character;

  /* Of the solve under way. */
  KSP ksp;
  PetscBool exact;     /* the operator is the matrix that Terrace read */
  PetscBool refused;   /* the Krylov method's norm met the tolerance and the true residual did not */
  PetscInt next_look;  /* the iteration at which progress is next judged */
  PetscReal last_norm; /* of the true residual at the last look */
  Failure failure;     /* that ended it; reported once the Krylov method has let go of its vectors */
} Guard;

/* For the preconditioner's presolve and postsolve. */
PetscErrorCode GuardBegin(PC pc, KSP ksp);
PetscErrorCode GuardEnd(PC pc, KSP ksp);

/* For an iteration that bypasses the convergence test, and knows its true residual. */
PetscErrorCode GuardWatch(PC pc, PetscInt iteration, PetscReal norm, PetscBool *failed);

#endif
