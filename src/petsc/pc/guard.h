/* Watches a Krylov solve that the multigrid preconditions, so that a system it cannot solve ends promptly and is never
   reported as converged. A plan that is too slow is given up. It extends PETSc's default convergence test for the
   length of a solve. */
#ifndef TERRACE_GUARD_H
#define TERRACE_GUARD_H

#include "cycle/solver.h"
#include "petsc/pc/preconditioner.h"

/* Starts zeroed. */
typedef struct {
  KSP ksp; /* that is watched, or NULL */
  Solver *solver;
  const Diagnosis *diagnosis;
  Mat A;
  Vec b;
  PetscReal rtol, atol;
  PetscInt most_iterations;
  bool sees_residual; /* the method's norm is that of the true residual */
  bool same_matrix;   /* the operator is the matrix that was read, and not its transpose */
  bool measurable;    /* the true residual of an iterate can be had, and means something */

  bool from_first_residual;
  bool may_replan;   /* the solve's pace is the plan's own, and another plan could be built */
  bool gives_up;     /* the method has been stopped for that */
  Progress progress; /* of its norm, or of the true residual once refused */

  bool interrupted;                 /* by a set-up, after which the preconditioner is another operator */
  PetscReal first_residual;         /* the true one, where the tolerance is relative to that; else zero */
  bool refused;                     /* the method's norm met the tolerance and the true residual did not */
  bool confirmed;                   /* both did, at the last test */
  PetscReal best, best_then;        /* the least norm so far, and at the last look; true residuals once refused */
  PetscReal last_norm, worst_ratio; /* of one norm to the one before */
  int extra_iterations;             /* that were taken to remove rounding, or a hidden error */
  PetscInt next_look;
  Failure failure; /* that ends the solve; reported once the method has let go of its vectors */
} Guard;

/* The context of a preconditioner that is guarded starts with this. */
typedef struct {
  Preconditioner base;
  Solver *solver;
  Guard guard;
} GuardedPreconditioner;

/* For the preconditioner's begin_solve and end_solve. */
PetscErrorCode GuardBegin(GuardedPreconditioner *guarded);
PetscErrorCode GuardEnd(GuardedPreconditioner *guarded, KSP ksp);

/* Collective. r = b - A x. The right-hand side is asked for anew, since PETSc may have put a projected copy in its
 * place. */
PetscErrorCode GuardFindResidual(const Guard *guard, Vec x, Vec r, Vec *b);

/* Collective. Sets gives_up, unless the fault is the system's or no plan is better. pace is as ProgressPace() gives it.
 */
PetscErrorCode GuardGiveUp(Guard *guard, double pace);

/* For each application: records why it must not go ahead, if so. */
void GuardAdmit(const GuardedPreconditioner *guarded, Failure *failure);

#endif
