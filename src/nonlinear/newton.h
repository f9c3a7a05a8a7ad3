/* Newton-multigrid, and what it shares with the other nonlinear iterations. Each takes a level with x, f and norm up to
   date, leaves them so, and never leaves a larger residual than it found. */
#ifndef TERRACE_NEWTON_H
#define TERRACE_NEWTON_H

#include "nonlinear/levels.h"

typedef enum {
  STEP_TAKEN,
  STEP_NO_DESCENT,      /* no fraction of Newton's step lowers the residual */
  STEP_NO_LINEAR_SOLVE, /* the hierarchy's failure says why */
} StepStatus;

typedef struct {
  StepStatus status;
  PetscReal step_norm, x_norm; /* the step is the one proposed, before any damping */
  PetscReal damping;           /* the fraction of it that was taken */
  PetscBool measures_error;    /* the step is about as large as the error was */
} StepResult;

/* Whether the residual can fall no further because x is the solution, to rounding. */
static inline PetscBool StepIsAtRounding(const StepResult *result)
{
  return (PetscBool)(result->status == STEP_NO_DESCENT && result->measures_error &&
                     result->step_norm <= NEWTON_ROUNDING_STEP * result->x_norm);
}

/* One iteration, which leaves the old x minus the new in the level's step. target is the norm at which the caller will
   stop; it only limits the effort. */
typedef PetscErrorCode (*NonlinearMethod)(NonlinearLevel *level, PetscReal target, StepResult *result);

/* Newton's method, with backtracking. */
PetscErrorCode NewtonStep(NonlinearLevel *level, PetscReal target, StepResult *result);

/* step = J^-1 f, and x stays. The linear residual should fall by the factor tolerance. If it falls by less than enough,
   a better preconditioner is tried, while there is one; if by less than acceptable, there is STEP_NO_LINEAR_SOLVE. */
PetscErrorCode NewtonDirection(NonlinearLevel *level, PetscReal tolerance, PetscReal enough, PetscReal acceptable,
                               StepResult *result);

/* Iterates until the residual has fallen by the factor reduction. */
PetscErrorCode NonlinearSolve(NonlinearLevel *level, NonlinearMethod method, PetscReal reduction, int most_steps,
                              PetscBool *solved);

#endif
