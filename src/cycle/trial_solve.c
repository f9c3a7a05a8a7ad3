/* A short solve of the solver's own, for a caller whose solves cannot be watched. */
#include "cycle/method.h"

typedef struct {
  Solver *solver;
  Progress progress;
  double first_norm;
  bool slow;
  Failure failure;
} Trial;

static PetscErrorCode Precondition(PC pc, Vec b, Vec x)
{
  Trial *trial;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, (void *)&trial));
  PetscCall(SolverApply(trial->solver, (Application){0}, b, x, &trial->failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Judge(KSP ksp PETSC_UNUSED, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason,
                            void *context)
{
  /* The pace is judged as if for the first tolerance, and a solve that reaches the second has passed. */
  static const double USUAL_TOLERANCE = 1e-8, ENOUGH = 1e-4;
  Trial *trial = context;

  if (!iteration) trial->first_norm = norm;
  ProgressAdd(&trial->progress, norm, USUAL_TOLERANCE * trial->first_norm);
  trial->slow = SolverIsTooSlow(trial->solver, &trial->progress);
  *reason = trial->slow || norm <= ENOUGH * trial->first_norm ? KSP_CONVERGED_RTOL : KSP_CONVERGED_ITERATING;
  return PETSC_SUCCESS;
}

/* The solution is one application to noise. It is smooth, as real ones are, and its image is in the matrix's range. */
static PetscErrorCode MakeProblem(Trial *trial, Mat matrix, Vec b, Vec x)
{
  PetscCall(VecSetRandom(b, NULL));
  PetscCall(SolverApply(trial->solver, (Application){.cycles = 1}, b, x, &trial->failure));
  PetscCall(MatMult(matrix, x, b));
  return PETSC_SUCCESS;
}

PetscErrorCode SolverTrySolve(Solver *solver, Mat matrix, bool *gives_up)
{
  enum { MOST_ITERATIONS = 30 };
  Trial trial = {.solver = solver};
  KSPConvergedReason reason;
  Vec b, x;
  KSP ksp;
  PC pc;

  PetscFunctionBegin;
  *gives_up = false;
  if (solver->situation.setbacks.tried) PetscFunctionReturn(PETSC_SUCCESS);
  solver->situation.setbacks.tried = true;
  PetscCall(PetscLogEventBegin(terrace_events.trial, 0, 0, 0, 0));
  PetscCall(MatCreateVecs(matrix, &x, &b));
  PetscCall(MakeProblem(&trial, matrix, b, x));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)matrix), &ksp));
  PetscCall(KSPSetOptionsPrefix(ksp, "terrace_trial_"));
  PetscCall(KSPSetType(ksp, KSPFGMRES));
  PetscCall(KSPSetOperators(ksp, matrix, matrix));
  PetscCall(KSPSetTolerances(ksp, 0, 0, PETSC_DEFAULT, MOST_ITERATIONS));
  PetscCall(KSPSetConvergenceTest(ksp, Judge, &trial, NULL));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, &trial));
  PetscCall(PCShellSetApply(pc, Precondition));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(PetscLogEventEnd(terrace_events.trial, 0, 0, 0, 0));
  if (trial.slow || (reason < 0 && reason != KSP_DIVERGED_ITS))
    *gives_up = SolverGiveUp(solver, trial.slow ? ProgressPace(&trial.progress) : (double)INFINITY);
  PetscFunctionReturn(PETSC_SUCCESS);
}
