#include "petsc/pc/guard.h"

#include "petsc/pc/restart.h"
#include "system/solvability.h"

/* A solve that takes this many iterations is worth the cost of a true residual and of a search for pockets. */
enum { SLOW_ITERATIONS = 15 };

/* The true residual may lag behind the Krylov method's norm by this factor for harmless reasons. */
static const double RESIDUAL_MARGIN = 100;

/* Rounding in single precision may leave a true residual of this many times the tolerance. */
static const double ROUNDING_MARGIN = 8;

/* A true residual above this share of the right-hand side shows that the plan has misled the method's norm. A smaller
   one that stands still may be the method's own rounding, which its next restart removes. */
static const double MISLED_RESIDUAL = 1e-2;

static PetscErrorCode CheckSolvable(Guard *guard, PetscReal margin, Failure *failure)
{
  MatNullSpace projected;

  PetscFunctionBegin;
  PetscCall(MatGetTransposeNullSpace(guard->A, &projected));
  if (!guard->same_matrix || projected) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SolverCheckSolvable(guard->solver, guard->b, margin * guard->rtol,
                                margin * PetscMax(guard->atol, guard->rtol * guard->first_residual), failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool MayBeInconsistent(const Guard *guard)
{
  return guard->diagnosis->floats && !(guard->diagnosis->null_space_known && guard->same_matrix);
}

PetscErrorCode GuardFindResidual(const Guard *guard, Vec x, Vec r, Vec *b)
{
  PetscFunctionBegin;
  PetscCall(KSPGetRhs(guard->ksp, b));
  PetscCall((InsidesOfKSP(guard->ksp).transposed ? MatMultTranspose : MatMult)(guard->A, x, r));
  PetscCall(VecAYPX(r, -1, *b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norms of the iterate's residual and of the right-hand side, both as they are and over the diagonal, where rows of
   very different sizes count alike. */
typedef struct {
  PetscReal residual[2], load[2], solution;
} TrueNorms;

static PetscErrorCode MeasureOverDiagonal(Mat A, Vec r, Vec b, Vec work, TrueNorms *norms)
{
  PetscBool has_diagonal;
  PetscScalar *scale;
  PetscInt count;

  PetscFunctionBegin;
  PetscCall(MatHasOperation(A, MATOP_GET_DIAGONAL, &has_diagonal));
  PetscCall(has_diagonal ? MatGetDiagonal(A, work) : VecSet(work, 1));
  PetscCall(VecGetLocalSize(work, &count));
  PetscCall(VecGetArray(work, &scale));
  for (PetscInt i = 0; i < count; i++) scale[i] = scale[i] != 0 ? 1 / scale[i] : 1;
  PetscCall(VecRestoreArray(work, &scale));
  PetscCall(VecPointwiseMult(r, r, work));
  PetscCall(VecNorm(r, NORM_2, &norms->residual[1]));
  PetscCall(VecPointwiseMult(r, b, work));
  PetscCall(VecNorm(r, NORM_2, &norms->load[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* KSPBuildResidual() will not do: several methods answer it from their recurrence. The norms over the diagonal are left
   at zero if the plain ones are within enough of each other. */
static PetscErrorCode MeasureIterate(const Guard *guard, PetscReal enough, TrueNorms *norms)
{
  Vec r, work, x, b;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(guard->b, &r));
  PetscCall(VecDuplicate(guard->b, &work));
  PetscCall(KSPBuildSolution(guard->ksp, work, &x));
  PetscCall(GuardFindResidual(guard, x, r, &b));
  PetscCall(VecNorm(r, NORM_2, &norms->residual[0]));
  PetscCall(VecNorm(b, NORM_2, &norms->load[0]));
  if (!(norms->residual[0] <= enough * norms->load[0])) {
    PetscCall(VecNorm(x, NORM_2, &norms->solution));
    PetscCall(MeasureOverDiagonal(guard->A, r, b, work, norms));
  }
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsBelow(const Guard *guard, const TrueNorms *norms, PetscReal allowed)
{
  return norms->load[0] == 0 ||
         norms->residual[0] <= PetscMax(allowed * PetscMax(norms->load[0], guard->first_residual), guard->atol);
}

/* No solver can get below the rounding of A x, unless x has grown without bound. */
static bool IsAtRounding(const Guard *guard, const TrueNorms *norms, PetscReal margin)
{
  return !MayBeInconsistent(guard) && norms->residual[1] <= PetscMin(margin * PETSC_MACHINE_EPSILON * norms->solution,
                                                                     norms->load[1] / RESIDUAL_MARGIN);
}

/* A preconditioned norm hardly sees the rounding of a cycle in single precision. That of the last iteration is in
   proportion to the norm before it, and the next iteration removes it. But that of the first may fall more slowly than
   the norm: at a jump, and under GMRES and BiCGStab, as slowly as their worst iteration. Then the true residual tells.
 */
typedef enum { ROUNDING_GONE, ROUNDING_DOUBTFUL, ROUNDING_REMAINS } Rounding;

static Rounding JudgeRounding(const Guard *guard, PetscInt iteration, PetscReal norm)
{
  enum { MOST_EXTRA_ITERATIONS = 4 };
  static const double RATIO_AT_JUMP = 1e-3;
  const KSPInsides insides = InsidesOfKSP(guard->ksp);
  const PetscReal rounding = guard->diagnosis->rounding, bearable = ROUNDING_MARGIN * insides.target;

  if (guard->sees_residual || iteration == 0 || iteration >= guard->most_iterations ||
      guard->extra_iterations >= MOST_EXTRA_ITERATIONS ||
      norm <= RESIDUAL_MARGIN * PETSC_MACHINE_EPSILON * guard->last_norm)
    return ROUNDING_GONE;
  if (rounding * guard->last_norm > bearable) return ROUNDING_REMAINS;
  const double ratio = fmax(guard->diagnosis->spanned ? guard->worst_ratio : 0,
                            guard->diagnosis->high_contrast ? pow(RATIO_AT_JUMP, (double)iteration - 1) : 0);

  return rounding * ratio * insides.first_norm > bearable ? ROUNDING_DOUBTFUL : ROUNDING_GONE;
}

/* A method that minimises the true residual leaves the error of a barely connected region to chance, until the rest of
   the residual is smaller still. One cycle tells how large the error is. */
static PetscErrorCode ConfirmError(Guard *guard, PetscReal reduction, bool *confirmed)
{
  static const double ERROR_MARGIN = 4;
  PetscReal solution, error;
  Vec r, work, x, b;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(guard->b, &r));
  PetscCall(VecDuplicate(guard->b, &work));
  PetscCall(KSPBuildSolution(guard->ksp, work, &x));
  PetscCall(VecNorm(x, NORM_2, &solution));
  PetscCall(GuardFindResidual(guard, x, r, &b));
  PetscCall(SolverApply(guard->solver, (Application){.cycles = 1}, r, work, &guard->failure));
  PetscCall(VecNorm(work, NORM_2, &error));
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&work));
  *confirmed = error <= ERROR_MARGIN * reduction * solution;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The method's norm and the true residual differ for harmless reasons too, so without a cause for doubt only half the
   digits are asked for. */
static PetscErrorCode Confirm(Guard *guard, PetscInt iteration, PetscReal norm, bool *confirmed)
{
  const KSPInsides insides = InsidesOfKSP(guard->ksp);
  const PetscReal reduction = insides.target / insides.first_norm;
  const Rounding rounding = JudgeRounding(guard, iteration, norm);
  const bool doubtful =
      MayBeInconsistent(guard) || guard->diagnosis->misleads || guard->diagnosis->lapsed || guard->interrupted;
  const bool trusted = (guard->diagnosis->contracts || guard->sees_residual) && !doubtful;
  const PetscReal allowed = PetscMax(RESIDUAL_MARGIN * reduction, doubtful ? 1e-9 : PetscSqrtReal(reduction));
  TrueNorms norms = {0};

  PetscFunctionBegin;
  *confirmed = rounding != ROUNDING_REMAINS;
  if (*confirmed && guard->measurable && reduction < 1 && (rounding || !trusted || iteration >= SLOW_ITERATIONS)) {
    PetscCall(MeasureIterate(guard, rounding ? ROUNDING_MARGIN * reduction : allowed, &norms));
    if (!IsBelow(guard, &norms, allowed) && !(norms.residual[1] <= allowed * norms.load[1]) &&
        !IsAtRounding(guard, &norms, RESIDUAL_MARGIN)) {
      if (!guard->refused) {
        guard->best = guard->best_then = norms.residual[0];
        guard->next_look = iteration + PATIENT_ITERATIONS;
        guard->progress = (Progress){0};
      }
      if (norms.residual[0] > MISLED_RESIDUAL * norms.load[0])
        ProgressAdd(&guard->progress, norms.residual[0], allowed * norms.load[0]);
      guard->refused = true;
      guard->best = PetscMin(guard->best, norms.residual[0]);
      *confirmed = false;
      PetscFunctionReturn(PETSC_SUCCESS);
    }
    *confirmed = !rounding || IsBelow(guard, &norms, ROUNDING_MARGIN * reduction) || IsAtRounding(guard, &norms, 2);
  }
  if (*confirmed && guard->diagnosis->hides_errors && guard->sees_residual && guard->measurable && guard->same_matrix &&
      iteration > 0 && iteration < guard->most_iterations && guard->extra_iterations < SLOW_ITERATIONS &&
      norm > PETSC_MACHINE_EPSILON * insides.first_norm)
    PetscCall(ConfirmError(guard, reduction, confirmed));
  guard->extra_iterations += !*confirmed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Says what was seen and what is known, and claims no cause. */
static void RecordStall(const Guard *guard, Failure *failure)
{
  if (failure->kind) return;
  if (guard->diagnosis->amplification.kind)
    *failure = guard->diagnosis->amplification;
  else if (MayBeInconsistent(guard))
    FailureRecord(failure, FAILURE_UNSOLVABLE,
                  "The residual has stopped falling, and the matrix is singular. Terrace cannot tell whether this "
                  "right-hand side is in its range: check that, fix one point, or have it projected with "
                  "MatSetTransposeNullSpace()");
  else if (guard->refused)
    FailureRecord(failure, FAILURE_UNSOLVABLE,
                  "The Krylov method's norm meets the tolerance, but the true residual has stalled at %.1e. Try "
                  "-ksp_type fgmres, which minimises the true residual",
                  (double)guard->best);
}

PetscErrorCode GuardGiveUp(Guard *guard, double pace)
{
  PetscFunctionBegin;
  PetscCall(CheckSolvable(guard, 1, &guard->failure));
  guard->gives_up = !guard->failure.kind && SolverGiveUp(guard->solver, pace);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No plan gets a residual below its rounding, so the pace there says nothing. */
static PetscErrorCode JudgePace(Guard *guard)
{
  static const double NEAR_ROUNDING = 1e-11;
  TrueNorms norms = {0};

  PetscFunctionBegin;
  if (!guard->may_replan || !SolverIsTooSlow(guard->solver, &guard->progress)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!guard->refused && guard->best < NEAR_ROUNDING * InsidesOfKSP(guard->ksp).first_norm) guard->may_replan = false;
  if (guard->measurable) PetscCall(MeasureIterate(guard, 0, &norms));
  if (guard->measurable && IsAtRounding(guard, &norms, RESIDUAL_MARGIN)) guard->may_replan = false;
  if (guard->may_replan) PetscCall(GuardGiveUp(guard, ProgressPace(&guard->progress)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Watch(Guard *guard, PetscInt iteration, PetscReal norm)
{
  /* A norm that keeps this share of itself between two looks would need 5,000 more iterations for each digit. Less
     patience is due where a cycle that amplifies errors has already made the method's norm lie. */
  static const double STALLED_RATIO = 0.98, STALLED_RATIO_IF_MISLED = 0.7;
  const double stalled =
      guard->refused && guard->diagnosis->amplification.kind ? STALLED_RATIO_IF_MISLED : STALLED_RATIO;

  PetscFunctionBegin;
  /* A pocket too small to reach the coarsest level is found only now. */
  if (iteration == SLOW_ITERATIONS) PetscCall(CheckSolvable(guard, 1, &guard->failure));
  if (!guard->refused) guard->best = PetscMin(guard->best, norm);
  /* GMRES gives an iteration again when it restarts. */
  if (!guard->refused && iteration >= guard->progress.norms)
    ProgressAdd(&guard->progress, norm, InsidesOfKSP(guard->ksp).target);
  if (!guard->failure.kind && iteration < guard->most_iterations) PetscCall(JudgePace(guard));
  if (iteration < guard->next_look || guard->gives_up) PetscFunctionReturn(PETSC_SUCCESS);
  if (!(guard->best < stalled * guard->best_then)) {
    if (guard->refused && guard->may_replan) PetscCall(GuardGiveUp(guard, INFINITY));
    if (!guard->gives_up) RecordStall(guard, &guard->failure);
  }
  guard->next_look = iteration + PATIENT_ITERATIONS;
  guard->best_then = guard->best;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the default test's context, and is that test where the guard is not at work. So it does no harm if an error
   leaves it in place. */
static PetscErrorCode Converged(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  GuardedPreconditioner *guarded;
  bool confirmed = false;
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPConvergedDefault(ksp, iteration, norm, reason, context));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PreconditionerFind(pc, PCTERRACE, &guarded));
  const KSPConvergedReason verdict = *reason;

  if (!guarded || guarded->guard.ksp != ksp || !guarded->base.built || verdict < 0 || verdict == KSP_CONVERGED_ITS)
    PetscFunctionReturn(PETSC_SUCCESS);
  Guard *guard = &guarded->guard;

  /* Once a KSP has a reason, newer PETSc takes its solution vector to be up to date, which GMRES's is not yet. */
  *reason = KSP_CONVERGED_ITERATING;
  if (iteration > 0) guard->worst_ratio = fmax(guard->worst_ratio, norm / guard->last_norm);
  if (verdict) PetscCall(Confirm(guard, iteration, norm, &confirmed));
  guard->last_norm = norm;
  guard->confirmed = confirmed;
  if (confirmed)
    *reason = verdict;
  else
    PetscCall(Watch(guard, iteration, norm));
  if (guard->gives_up) *reason = KSP_DIVERGED_ITS;
  if (guard->failure.kind) *reason = KSP_DIVERGED_PC_FAILED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An operator without entries may be differenced or nested, and then cannot give a small residual. Under right
   preconditioning most methods have no solution to give until they end, and their norm is the residual's anyway. */
static PetscErrorCode FindMeasurable(Guard *guard)
{
  PetscBool builds, has_entries;
  PCSide side;
  Mat P;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(guard->ksp, NULL, &P));
  PetscCall(KSPGetPCSide(guard->ksp, &side));
  PetscCall(MatHasOperation(guard->A, MATOP_GET_ROW, &has_entries));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)guard->ksp, &builds, KSPGMRES, KSPFGMRES, KSPLGMRES, KSPGCR, ""));
  guard->measurable = (has_entries || guard->A == P) && (builds || side == PC_LEFT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureFirstResidual(Guard *guard)
{
  PetscBool guessed;
  Vec x, r, b;

  PetscFunctionBegin;
  PetscCall(KSPGetInitialGuessNonzero(guard->ksp, &guessed));
  if (!guessed || !guard->from_first_residual || !guard->measurable) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetSolution(guard->ksp, &x));
  PetscCall(VecDuplicate(x, &r));
  PetscCall(GuardFindResidual(guard, x, r, &b));
  PetscCall(VecNorm(r, NORM_2, &guard->first_residual));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* KSPRICHARDSON hands the whole iteration to the preconditioner only while its test is the default one. */
static PetscErrorCode Install(Preconditioner *base)
{
  const KSPInsides insides = InsidesOfKSP(base->ksp);
  MatNullSpace null_space;
  Mat P;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(base->pc, NULL, &P));
  PetscCall(MatGetNullSpace(P, &null_space));
  if (PreconditionerServes(base, KSPRICHARDSON) && base->richardson.serves && !null_space && !insides.monitored &&
      !insides.transposed)
    base->richardson.test = Converged;
  else
    SwapConvergenceTest(base->ksp, Converged);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Uninstall(KSP ksp)
{
  if (InsidesOfKSP(ksp).test == Converged) SwapConvergenceTest(ksp, KSPConvergedDefault);
}

PetscErrorCode GuardBegin(GuardedPreconditioner *guarded)
{
  Preconditioner *base = &guarded->base;
  Guard *guard = &guarded->guard;
  KSP ksp = base->ksp;
  KSPNormType norm_type;
  PetscReal norm = 0;
  bool exempt;

  PetscFunctionBegin;
  *guard = (Guard){.solver = guarded->solver,
                   .diagnosis = SolverDiagnosis(guarded->solver),
                   .best = PETSC_MAX_REAL,
                   .best_then = PETSC_MAX_REAL};
  Uninstall(ksp);
  const KSPInsides insides = InsidesOfKSP(ksp);

  PetscCall(SeeksNoSolution(ksp, &exempt));
  if (exempt) PetscFunctionReturn(PETSC_SUCCESS);
  guard->ksp = ksp;
  PetscCall(KSPGetOperators(ksp, &guard->A, NULL));
  PetscCall(KSPGetRhs(ksp, &guard->b));
  PetscCall(KSPGetTolerances(ksp, &guard->rtol, &guard->atol, NULL, &guard->most_iterations));
  PetscCall(KSPGetNormType(ksp, &norm_type));
  guard->sees_residual = norm_type == KSP_NORM_UNPRECONDITIONED;
  PetscCall(PreconditionerHolds(base, guard->A, &guard->same_matrix));
  const bool holds_operator = guard->same_matrix;

  if (insides.transposed) guard->same_matrix = false;
  guard->from_first_residual = insides.from_first_residual;
  /* The Krylov method would raise its own error on this, which names no place. */
  if (RaisesErrors(base->pc)) PetscCall(VecNorm(guard->b, NORM_2, &norm));
  if (PetscIsInfOrNanReal(norm))
    PetscCall(SolverBlameNotFinite(guard->solver, "right-hand side", guard->b, &guard->failure));
  if (guard->failure.kind) PetscCall(PreconditionerReport(base, &guard->failure, NULL));
  if (insides.test != KSPConvergedDefault || insides.counted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindMeasurable(guard));
  PetscCall(MeasureFirstResidual(guard));
  if (guard->diagnosis->floats || guard->diagnosis->has_empty_row)
    PetscCall(CheckSolvable(guard, INCONSISTENCY_MARGIN, &guard->failure));
  /* An error inside an application would leave the right-hand side locked. */
  if (guard->failure.kind && RaisesErrors(base->pc)) PetscCall(PreconditionerReport(base, &guard->failure, NULL));
  PetscCall(Install(base));
  /* A solve that may have no solution says nothing of the plan. */
  guard->may_replan = holds_operator && !MayBeInconsistent(guard) && SolverMayReplan(guard->solver);
  if (guard->may_replan) PetscCall(RestartsAllow(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Krylov method can often remove the few errors that a cycle amplifies, but only a true residual tells if it has. */
void GuardAdmit(const GuardedPreconditioner *guarded, Failure *failure)
{
  const Guard *guard = &guarded->guard;
  const Failure *amplification = &SolverDiagnosis(guarded->solver)->amplification;
  const bool watched = guard->ksp && guard->ksp == guarded->base.ksp;

  if (watched && guard->failure.kind)
    *failure = guard->failure;
  else if (amplification->kind && !(watched && (guard->measurable || guard->sees_residual)))
    *failure = *amplification;
}

/* The Krylov method may give up by itself, with a reason that does not say what is wrong. */
static PetscErrorCode Explain(Guard *guard, KSPConvergedReason reason, Failure *failure)
{
  PetscInt iterations;
  PetscBool guessed;
  Vec x;

  PetscFunctionBegin;
  PetscCall(KSPGetIterationNumber(guard->ksp, &iterations));
  if (reason == KSP_DIVERGED_ITS && iterations < PATIENT_ITERATIONS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetInitialGuessNonzero(guard->ksp, &guessed));
  PetscCall(KSPGetSolution(guard->ksp, &x));
  PetscCall(SolverBlameNotFinite(guard->solver, "right-hand side", guard->b, failure));
  if (!failure->kind && iterations == 0 && guessed)
    PetscCall(SolverBlameNotFinite(guard->solver, "initial guess", x, failure));
  if (!failure->kind) PetscCall(CheckSolvable(guard, 1, failure));
  if (!failure->kind) *failure = guard->diagnosis->amplification;
  if (guard->diagnosis->growth > 1)
    FailureRecord(failure, FAILURE_UNSOLVABLE,
                  "The matrix is not diagonally dominant, and a cycle multiplies some of its errors by %.2g. Use "
                  "-ksp_type gmres with a long restart, fewer -pc_terrace_levels, or -pc_type lu",
                  guard->diagnosis->growth);
  if (reason != KSP_DIVERGED_ITS) RecordStall(guard, failure);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CG declares convergence by itself once its preconditioned residual is zero, whatever is left of the true one. */
static bool HasEndedShort(const Guard *guard)
{
  const KSPInsides insides = InsidesOfKSP(guard->ksp);

  return !guard->confirmed && MayBeInconsistent(guard) &&
         (guard->refused || guard->last_norm > fmax(RESIDUAL_MARGIN * insides.target, 1e-9 * insides.first_norm));
}

PetscErrorCode GuardEnd(GuardedPreconditioner *guarded, KSP ksp)
{
  Guard *guard = &guarded->guard;
  KSPConvergedReason reason;
  PetscInt iterations;

  PetscFunctionBegin;
  Uninstall(ksp);
  PetscCall(RestartsForbid(ksp));
  if (guard->ksp != ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  if (reason == KSP_CONVERGED_ATOL && HasEndedShort(guard)) {
    PetscCall(KSPGetIterationNumber(ksp, &iterations));
    SetOutcomeOfSolve(ksp, reason = KSP_DIVERGED_PC_FAILED, iterations);
  }
  if (reason < 0 && guarded->base.built && !guarded->base.reported && !guard->failure.kind)
    PetscCall(Explain(guard, reason, &guard->failure));
  guard->ksp = NULL;
  if (guard->failure.kind && reason < 0) PetscCall(PreconditionerReport(&guarded->base, &guard->failure, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
