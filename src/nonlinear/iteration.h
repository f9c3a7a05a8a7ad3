/* The nonlinear iterations. Each takes a level with x, f and norm up to date, leaves them so, and never leaves a larger
   residual than it found. target is the norm at which the caller will stop; it only limits the effort. */
#ifndef TERRACE_ITERATION_H
#define TERRACE_ITERATION_H

#include "nonlinear/levels.h"

typedef enum {
  STEP_TAKEN,
  STEP_NO_DESCENT,      /* no fraction of Newton's step lowers the residual */
  STEP_NO_LINEAR_SOLVE, /* the hierarchy's failure says why */
} StepStatus;

typedef struct {
  StepStatus status;
  PetscReal step_norm, x_norm; /* the step is the one proposed, before any damping */
  PetscBool measures_error;    /* the step is about as large as the error was */
} StepResult;

/* Whether the residual can fall no further because x is the solution, to rounding. */
static inline PetscBool StepIsAtRounding(const StepResult *result)
{
  return (PetscBool)(result->status == STEP_NO_DESCENT && result->measures_error &&
                     result->step_norm <= NEWTON_ROUNDING_STEP * result->x_norm);
}

/* A step of Newton-multigrid, with a line search. */
PetscErrorCode NewtonStep(NonlinearLevel *level, PetscReal target, StepResult *result);

/* A cycle of the full approximation scheme, or a Newton step where cycles have stalled. */
PetscErrorCode FasStep(NonlinearLevel *level, PetscReal target, StepResult *result);

/* A step of the method that the settings name. */
PetscErrorCode NonlinearStep(NonlinearLevel *level, PetscReal target, StepResult *result);

/* Steps until the residual has fallen by this factor. */
PetscErrorCode NonlinearSolve(NonlinearLevel *level, PetscReal reduction, int most_steps, PetscBool *solved);

/* Nonlinear full multigrid up to the finest level, whose x becomes the interpolated solution of the next, if that is
   the better guess. RestrictProblem() comes first. */
PetscErrorCode StartFromCoarserGrids(NonlinearHierarchy *hierarchy);

/* Gives up that start for the guess that it set aside, which must exist. */
PetscErrorCode ReturnToGuess(NonlinearLevel *level);

#endif
