#include "petsc/pc/restart.h"

static const char METHOD_NAME[] = "TerraceKrylovMethod_C";

/* What a restart changes in the KSP. */
typedef struct {
  PetscReal rtol, atol, dtol;
  PetscInt most_iterations;
  PetscBool guessed;
} Settings;

static PetscErrorCode Restore(KSP ksp, const Settings *settings)
{
  PetscFunctionBegin;
  PetscCall(KSPSetTolerances(ksp, settings->rtol, settings->atol, settings->dtol, settings->most_iterations));
  PetscCall(KSPSetInitialGuessNonzero(ksp, settings->guessed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The iterate is kept if it is well on its way. A tolerance that is relative to the first residual stays so. */
static PetscErrorCode ChooseStart(const Guard *guard, PetscReal first_residual, Settings *settings)
{
  static const double WORTH_KEEPING = 0.1;
  PetscReal residual, load;
  Vec x, r, b;

  PetscFunctionBegin;
  PetscCall(KSPGetSolution(guard->ksp, &x));
  PetscCall(VecDuplicate(x, &r));
  PetscCall(GuardFindResidual(guard, x, r, &b));
  PetscCall(VecNorm(r, NORM_2, &residual));
  PetscCall(VecNorm(b, NORM_2, &load));
  PetscCall(VecDestroy(&r));
  settings->guessed = (PetscBool)(load > 0 ? residual < WORTH_KEEPING * load : isfinite(residual));
  if (!settings->guessed) PetscCall(VecZeroEntries(x));
  if (guard->from_first_residual)
    settings->rtol = fmin(0.5, settings->rtol * (first_residual > 0 ? first_residual : load) /
                                   (settings->guessed ? residual : load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* These ends are the preconditioner's fault, unless the guard knows another cause. */
static bool HasBrokenDown(const GuardedPreconditioner *guarded, KSPConvergedReason reason, PetscInt iterations)
{
  return guarded->guard.may_replan && !guarded->guard.failure.kind && !guarded->base.reported && guarded->base.built &&
         (reason == KSP_DIVERGED_BREAKDOWN || reason == KSP_DIVERGED_BREAKDOWN_BICG || reason == KSP_DIVERGED_DTOL ||
          reason == KSP_DIVERGED_INDEFINITE_PC || (reason == KSP_DIVERGED_NANORINF && iterations > 0));
}

static PetscErrorCode SolveWithEachPlan(KSP ksp, KrylovMethod *method, GuardedPreconditioner *guarded,
                                        const Settings *users)
{
  const PetscReal first_residual = guarded->guard.first_residual;
  KSPConvergedReason reason;
  PetscInt total = 0, iterations;
  bool renewed;

  PetscFunctionBegin;
  for (;;) {
    Settings settings = *users;

    PetscCall(method(ksp));
    PetscCall(KSPGetConvergedReason(ksp, &reason));
    PetscCall(KSPGetIterationNumber(ksp, &iterations));
    total += iterations;
    if (!guarded->guard.gives_up && HasBrokenDown(guarded, reason, iterations))
      PetscCall(GuardGiveUp(&guarded->guard, INFINITY));
    if (!guarded->guard.gives_up || total >= users->most_iterations) break;
    settings.most_iterations -= total;
    PetscCall(ChooseStart(&guarded->guard, first_residual, &settings));
    PetscCall(PreconditionerRenew(&guarded->base, &renewed));
    reason = KSP_DIVERGED_PC_FAILED;
    if (!guarded->base.built) break;
    PetscCall(Restore(ksp, &settings));
    SetOutcomeOfSolve(ksp, KSP_CONVERGED_ITERATING, 0);
    PetscCall(guarded->base.type->begin_solve(&guarded->base));
  }
  SetOutcomeOfSolve(ksp, reason, total);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(KSP ksp)
{
  GuardedPreconditioner *guarded;
  KrylovMethod *method;
  Settings users;
  PC pc;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)ksp, METHOD_NAME, &method));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PreconditionerFind(pc, PCTERRACE, &guarded));
  if (!guarded || guarded->guard.ksp != ksp || !guarded->guard.may_replan) PetscFunctionReturn(method(ksp));
  PetscCall(KSPGetTolerances(ksp, &users.rtol, &users.atol, &users.dtol, &users.most_iterations));
  PetscCall(KSPGetInitialGuessNonzero(ksp, &users.guessed));
  /* The method would raise an error at a breakdown. KSPSolve() still does, if the last plan fails too. */
  const bool raises = SwapErrorIfNotConverged(ksp, false);
  const PetscErrorCode solved = SolveWithEachPlan(ksp, method, guarded, &users);

  (void)SwapErrorIfNotConverged(ksp, raises);
  PetscCall(Restore(ksp, &users));
  PetscCall(solved);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RestartsAllow(KSP ksp)
{
  KrylovMethod *method = SwapKrylovMethod(ksp, Solve);

  return method == Solve ? PETSC_SUCCESS : PetscObjectComposeFunction((PetscObject)ksp, METHOD_NAME, method);
}

PetscErrorCode RestartsForbid(KSP ksp)
{
  KrylovMethod *method;

  PetscFunctionBegin;
  if (InsidesOfKSP(ksp).method != Solve) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectQueryFunction((PetscObject)ksp, METHOD_NAME, &method));
  (void)SwapKrylovMethod(ksp, method);
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, METHOD_NAME, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
