/* The nonlinear iterations. Each takes a tier with x, f and norm up to date, leaves them so, and never leaves a larger
   residual than it found. target is the norm at which the caller will stop; it only limits the effort. */
#ifndef TERRACE_ITERATION_H
#define TERRACE_ITERATION_H

#include "nonlinear/nest.h"

typedef enum {
  OUTCOME_ADVANCED,
  OUTCOME_NO_DESCENT,      /* no fraction of Newton's step lowers the residual */
  OUTCOME_NO_LINEAR_SOLVE, /* the nest's failure says why */
} Outcome;

typedef struct {
  Outcome outcome;
  PetscReal step_norm, x_norm; /* the step is the one proposed, before any damping */
  PetscBool measures_error;    /* the step is about as large as the error was */
} Progress;

/* Whether the residual can fall no further because x is the solution, to rounding. */
static inline PetscBool ProgressIsAtRounding(const Progress *progress)
{
  return (PetscBool)(progress->outcome == OUTCOME_NO_DESCENT && progress->measures_error &&
                     progress->step_norm <= 1e-10 * progress->x_norm);
}

/* A step of Newton-multigrid, with a line search. */
PetscErrorCode NewtonStep(Tier *tier, PetscReal target, Progress *progress);

/* A cycle of the full approximation scheme, or a Newton step where cycles have stalled. */
PetscErrorCode FasStep(Tier *tier, PetscReal target, Progress *progress);

/* A step of the method that the settings name. */
PetscErrorCode TierStep(Tier *tier, PetscReal target, Progress *progress);

/* Steps until the residual has fallen by this factor. */
PetscErrorCode TierSolve(Tier *tier, PetscReal reduction, int most_steps, PetscBool *solved);

/* Nonlinear full multigrid up to the finest tier, whose x becomes the interpolated solution of the next, if that is
   the better guess. RestrictProblem() comes first. */
PetscErrorCode StartFromCoarserGrids(Nest *nest);

/* Gives up that start for the guess that it set aside, which must exist. */
PetscErrorCode ReturnToGuess(Tier *tier);

#endif
