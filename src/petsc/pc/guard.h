/* Watches a Krylov solve that the multigrid preconditions, so that a system it cannot solve ends promptly and is never
   reported as converged. It extends PETSc's default convergence test for the length of a solve. */
#ifndef TERRACE_GUARD_H
#define TERRACE_GUARD_H

#include "multigrid/diagnosis.h"
#include "petsc/pc/preconditioner.h"

/* Starts zeroed, and is zeroed by each set-up. */
typedef struct {
  Multigrid *multigrid; /* once it is diagnosed; NULL for a network */
  Diagnosis diagnosis;
  struct {
    KSP ksp;
    Layout *layout;
    PetscBool same_matrix;     /* the operator is the matrix that was read, and not its transpose */
    PetscBool measurable;      /* the true residual of an iterate can be had, and means something */
    PetscReal first_residual;  /* the true one, where the tolerance is relative to that; else zero */
    PetscBool refused;         /* the method's norm met the tolerance and the true residual did not */
    PetscReal best, best_then; /* the least norm so far, and at the last look; true residuals once refused */
    PetscReal last_norm;
    PetscInt next_look;
    Failure failure; /* that ends the solve; reported once the method has let go of its vectors */
  } solve;
} Guard;

/* The context of a preconditioner that is guarded starts with this. */
typedef struct {
  Preconditioner base;
  Guard guard;
} GuardedPreconditioner;

/* For the preconditioner's begin_solve and end_solve. */
PetscErrorCode GuardBegin(GuardedPreconditioner *guarded, Multigrid *multigrid);
PetscErrorCode GuardBeginOnNetwork(GuardedPreconditioner *guarded, const SparseSystem *network);
PetscErrorCode GuardEnd(GuardedPreconditioner *guarded, KSP ksp);

/* For each application: records why it must not go ahead, if so. multigrid may be NULL. */
void GuardAdmit(const GuardedPreconditioner *guarded, const Multigrid *multigrid, Failure *failure);

#endif
