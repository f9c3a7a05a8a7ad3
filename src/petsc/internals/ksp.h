/* What Terrace assumes of the private members of PETSc's KSP and PC, where they have no getter or setter.
   tests/petsc/test_ksp_internals.c checks each assumption. */
#ifndef TERRACE_INTERNALS_KSP_H
#define TERRACE_INTERNALS_KSP_H

#include <stdbool.h>
#include "base/compat.h"

typedef PetscErrorCode ConvergenceTest(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason,
                                       void *context);

typedef PetscErrorCode KrylovMethod(KSP ksp);

typedef struct {
  KrylovMethod *method;
  ConvergenceTest *test;
  bool counted;             /* it stops after a number of steps, whatever the residual */
  bool from_first_residual; /* the default test's tolerance is relative to the residual of the guess */
  bool monitored, transposed;
  bool self_scaled;             /* if it is Richardson's iteration, and has been set up */
  PetscReal first_norm, target; /* once the default test has seen the first iteration */
} KSPInsides;

KSPInsides InsidesOfKSP(KSP ksp);

/* Unlike KSPSetConvergenceTest(), this keeps the context. */
void SwapConvergenceTest(KSP ksp, ConvergenceTest *test);

/* Each gives the old value. KSPSolve() reads both after the preconditioner's presolve, and the second again after the
   method has returned. */
KrylovMethod *SwapKrylovMethod(KSP ksp, KrylovMethod *method);
bool SwapErrorIfNotConverged(KSP ksp, bool raises);

void SetOutcomeOfSolve(KSP ksp, KSPConvergedReason reason, PetscInt iterations);

/* For a loop that runs in place of the KSP's own: records an iteration and has it judged, by test unless that is
   NULL. */
PetscErrorCode JudgeIteration(KSP ksp, ConvergenceTest *test, PetscInt iteration, PetscReal norm,
                              KSPConvergedReason *reason);

/* Whether PCSetErrorIfFailure() is on. */
bool RaisesErrors(PC pc);

/* Has the next PCSetUp() run, though the matrix is the same. */
void RequireSetUp(PC pc);

/* PETSc counts the solves that have begun on a PC and not ended, and refuses a third. An error that ends a solve skips
   the postsolve, so the count is set anew at each end of a solve. */
void SetSolveDepth(PC pc, int depth);

/* Calls the function given to PCSetPreSolve(), where PETSc does so only for a type without a presolve of its own. */
PetscErrorCode RunUsersPreSolve(PC pc, KSP ksp);

/* Whether PETSc made this KSP as a part of a PC, such as a block of PCFIELDSPLIT or a level of PCMG. The KSP's own PC
   may be given in its place, but on a recent PETSc that misses some parts. */
PetscErrorCode IsPartOfAnotherPC(PetscObject solver, bool *is_part);

#endif
