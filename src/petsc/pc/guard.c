#include "petsc/pc/guard.h"

#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>
#include "petsc/pc/report.h"

static PetscErrorCode CheckSolvable(Guard *guard, PetscReal margin, Failure *failure)
{
  KSP ksp = guard->solve.ksp;
  const PetscScalar *values;
  MatNullSpace projected;

  PetscFunctionBegin;
  PetscCall(MatGetTransposeNullSpace(ksp->pc->pmat, &projected));
  if (!guard->multigrid || !guard->solve.same_matrix || projected) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LayoutGetRead(guard->solve.layout, ksp->vec_rhs, &values));
  PetscCall(MultigridCheckSolvable(guard->multigrid, &guard->diagnosis, values, margin * ksp->rtol,
                                   margin * PetscMax(ksp->abstol, ksp->rtol * guard->solve.first_residual), failure));
  PetscCall(LayoutRestoreRead(guard->solve.layout, ksp->vec_rhs, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckFinite(Guard *guard, const char *name, Vec vector, Failure *failure)
{
  const PetscScalar *values;

  PetscFunctionBegin;
  if (!guard->multigrid) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LayoutGetRead(guard->solve.layout, vector, &values));
  PetscCall(MultigridBlameNotFinite(guard->multigrid, name, values, failure));
  PetscCall(LayoutRestoreRead(guard->solve.layout, vector, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool MayBeInconsistent(const Guard *guard)
{
  return (PetscBool)(guard->diagnosis.floats && !(guard->diagnosis.null_space_known && guard->solve.same_matrix));
}

/* The norms of the iterate's residual and of the right-hand side, both as they are and over the diagonal, where rows of
   very different sizes count alike. */
typedef struct {
  PetscReal residual[2], load[2], solution;
} TrueNorms;

/* KSPBuildResidual() will not do: several methods answer it from their recurrence. */
static PetscErrorCode MeasureIterate(KSP ksp, TrueNorms *norms)
{
  PetscBool has_diagonal;
  PetscScalar *scale;
  PetscInt count;
  Vec r, work, x;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(ksp->vec_rhs, &r));
  PetscCall(VecDuplicate(ksp->vec_sol, &work));
  PetscCall(KSPBuildSolution(ksp, work, &x));
  PetscCall(KSP_MatMult(ksp, ksp->pc->mat, x, r));
  PetscCall(VecAYPX(r, -1, ksp->vec_rhs));
  PetscCall(VecNorm(x, NORM_2, &norms->solution));
  PetscCall(VecNorm(r, NORM_2, &norms->residual[0]));
  PetscCall(VecNorm(ksp->vec_rhs, NORM_2, &norms->load[0]));
  PetscCall(MatHasOperation(ksp->pc->mat, MATOP_GET_DIAGONAL, &has_diagonal));
  PetscCall(has_diagonal ? MatGetDiagonal(ksp->pc->mat, work) : VecSet(work, 1));
  PetscCall(VecGetLocalSize(work, &count));
  PetscCall(VecGetArray(work, &scale));
  for (PetscInt i = 0; i < count; i++) scale[i] = scale[i] != 0 ? 1 / scale[i] : 1;
  PetscCall(VecRestoreArray(work, &scale));
  PetscCall(VecPointwiseMult(r, r, work));
  PetscCall(VecNorm(r, NORM_2, &norms->residual[1]));
  PetscCall(VecPointwiseMult(r, ksp->vec_rhs, work));
  PetscCall(VecNorm(r, NORM_2, &norms->load[1]));
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The method's norm and the true residual differ for harmless reasons too, so without a cause for doubt only half the
   digits are asked for. Nor can any solver get below the rounding of A x, unless x has grown without bound. */
static PetscBool Suffices(const Guard *guard, const TrueNorms *norms, PetscBool doubtful)
{
  KSP ksp = guard->solve.ksp;
  const PetscReal reduction = ksp->ttol / ksp->rnorm0, rounding = RESIDUAL_MARGIN * PETSC_MACHINE_EPSILON;
  const PetscReal allowed = PetscMax(RESIDUAL_MARGIN * reduction, doubtful ? 1e-9 : PetscSqrtReal(reduction));

  if (norms->residual[0] <= PetscMax(allowed * PetscMax(norms->load[0], guard->solve.first_residual), ksp->abstol))
    return PETSC_TRUE;
  if (norms->residual[1] <= allowed * norms->load[1]) return PETSC_TRUE;
  return (PetscBool)(!MayBeInconsistent(guard) &&
                     norms->residual[1] <= PetscMin(rounding * norms->solution, norms->load[1] / RESIDUAL_MARGIN));
}

/* The next iteration removes the rounding of the last, which was in proportion to the norm before it. */
static PetscBool RoundingRemains(const Guard *guard, PetscInt iteration, PetscReal norm)
{
  KSP ksp = guard->solve.ksp;

  return (PetscBool)(guard->multigrid && ksp->normtype == KSP_NORM_PRECONDITIONED && iteration > 0 &&
                     iteration < ksp->max_it &&
                     norm > RESIDUAL_MARGIN * PETSC_MACHINE_EPSILON * guard->solve.last_norm &&
                     MultigridResidualNoise(guard->multigrid) * guard->solve.last_norm > NOISE_MARGIN * ksp->ttol);
}

static PetscErrorCode Confirm(Guard *guard, PetscInt iteration, PetscBool *confirmed)
{
  KSP ksp = guard->solve.ksp;
  const PetscBool doubtful =
      (PetscBool)(MayBeInconsistent(guard) || guard->diagnosis.growth > 1 || guard->diagnosis.upwinded ||
                  (guard->multigrid && MultigridLinearityLapsed(guard->multigrid)));
  const PetscBool trusted = (PetscBool)(guard->diagnosis.contracts || ksp->normtype == KSP_NORM_UNPRECONDITIONED);
  TrueNorms norms = {0};

  PetscFunctionBegin;
  *confirmed = PETSC_TRUE;
  if (!guard->solve.measurable || !(ksp->ttol < ksp->rnorm0)) PetscFunctionReturn(PETSC_SUCCESS);
  if (trusted && !doubtful && iteration < SLOW_ITERATIONS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeasureIterate(ksp, &norms));
  if (norms.load[0] == 0 || Suffices(guard, &norms, doubtful)) PetscFunctionReturn(PETSC_SUCCESS);
  *confirmed = PETSC_FALSE;
  if (!guard->solve.refused) {
    guard->solve.best = guard->solve.best_then = norms.residual[0];
    guard->solve.next_look = iteration + PATIENT_ITERATIONS;
  }
  guard->solve.refused = PETSC_TRUE;
  guard->solve.best = PetscMin(guard->solve.best, norms.residual[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Says what was seen and what is known, and claims no cause. */
static void RecordStall(const Guard *guard, Failure *failure)
{
  if (failure->kind) return;
  if (guard->multigrid && MultigridAmplification(guard->multigrid)->kind)
    *failure = *MultigridAmplification(guard->multigrid);
  else if (MayBeInconsistent(guard))
    FailureRecord(failure, FAILURE_UNSOLVABLE,
                  "The residual has stopped falling, and the matrix is singular. Terrace cannot tell whether this "
                  "right-hand side is in its range: check that, fix one point, or have it projected with "
                  "MatSetTransposeNullSpace()");
  else if (guard->solve.refused)
    FailureRecord(failure, FAILURE_UNSOLVABLE,
                  "The Krylov method's norm meets the tolerance, but the true residual has stalled at %.1e. Try "
                  "-ksp_type fgmres, which minimises the true residual",
                  (double)guard->solve.best);
}

static PetscErrorCode Watch(Guard *guard, PetscInt iteration, PetscReal norm)
{
  PetscFunctionBegin;
  /* A pocket too small to reach the coarsest level is found only now. */
  if (iteration == SLOW_ITERATIONS) PetscCall(CheckSolvable(guard, 1, &guard->solve.failure));
  if (!guard->solve.refused) guard->solve.best = PetscMin(guard->solve.best, norm);
  if (iteration < guard->solve.next_look) PetscFunctionReturn(PETSC_SUCCESS);
  if (!(guard->solve.best < STALLED_RATIO * guard->solve.best_then)) RecordStall(guard, &guard->solve.failure);
  guard->solve.next_look = iteration + PATIENT_ITERATIONS;
  guard->solve.best_then = guard->solve.best;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the default test's context, and is that test where the guard is not at work. So it does no harm if an error
   leaves it in place. */
static PetscErrorCode Converged(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  GuardedPreconditioner *guarded;
  PetscBool confirmed = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(KSPConvergedDefault(ksp, iteration, norm, reason, context));
  PetscCall(PreconditionerFind(ksp->pc, PCTERRACE, &guarded));
  const KSPConvergedReason verdict = *reason;

  if (!guarded || guarded->guard.solve.ksp != ksp || verdict < 0 || verdict == KSP_CONVERGED_ITS)
    PetscFunctionReturn(PETSC_SUCCESS);
  /* Once a KSP has a reason, newer PETSc takes its solution vector to be up to date, which GMRES's is not yet. */
  *reason = KSP_CONVERGED_ITERATING;
  if (verdict && !RoundingRemains(&guarded->guard, iteration, norm))
    PetscCall(Confirm(&guarded->guard, iteration, &confirmed));
  guarded->guard.solve.last_norm = norm;
  if (confirmed)
    *reason = verdict;
  else
    PetscCall(Watch(&guarded->guard, iteration, norm));
  if (guarded->guard.solve.failure.kind) *reason = KSP_DIVERGED_PC_FAILED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An operator without entries may be differenced or nested, and then cannot give a small residual. Under right
   preconditioning most methods have no solution to give until they end, and their norm is the residual's anyway. */
static PetscErrorCode IsMeasurable(KSP ksp, PetscBool *measurable)
{
  PetscBool builds, has_entries;

  PetscFunctionBegin;
  PetscCall(MatHasOperation(ksp->pc->mat, MATOP_GET_ROW, &has_entries));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &builds, KSPGMRES, KSPFGMRES, KSPLGMRES, KSPGCR, ""));
  *measurable = (PetscBool)((has_entries || ksp->pc->mat == ksp->pc->pmat) && (builds || ksp->pc_side == PC_LEFT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureFirstResidual(Guard *guard)
{
  KSP ksp = guard->solve.ksp;
  const KSPConvergedDefaultCtx *test = ksp->cnvP;
  Vec r;

  PetscFunctionBegin;
  if (ksp->guess_zero || !test->initialrtol || !guard->solve.measurable) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(ksp->vec_rhs, &r));
  PetscCall(KSP_MatMult(ksp, ksp->pc->mat, ksp->vec_sol, r));
  PetscCall(VecAYPX(r, -1, ksp->vec_rhs));
  PetscCall(VecNorm(r, NORM_2, &guard->solve.first_residual));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* KSPRICHARDSON hands the whole iteration to the preconditioner only while its test is the default one. */
static PetscErrorCode Install(Preconditioner *base)
{
  KSP ksp = base->ksp;
  MatNullSpace null_space;

  PetscFunctionBegin;
  PetscCall(MatGetNullSpace(base->pc->pmat, &null_space));
  if (PreconditionerServes(base, KSPRICHARDSON) && RichardsonServes(ksp) && !null_space && !ksp->numbermonitors &&
      !ksp->transpose_solve)
    base->richardson.test = Converged;
  else
    ksp->converged = Converged;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* These may rightly end with any residual. Chebyshev estimates eigenvalues by a solve with a random right-hand side. */
static PetscErrorCode SeeksNoSolution(KSP ksp, PetscBool *exempt)
{
  const char *prefix = ((PetscObject)ksp)->prefix;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, exempt, KSPLSQR, KSPCGLS, KSPCGNE, KSPNASH, KSPSTCG, KSPGLTR,
                                      KSPQCG, ""));
  if (!*exempt && prefix && ksp->calc_sings) PetscCall(PetscStrendswith(prefix, "esteig_", exempt));
  if (ksp->normtype == KSP_NORM_NONE || ksp->converged == KSPConvergedSkip) *exempt = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GuardBegin(GuardedPreconditioner *guarded, Multigrid *multigrid)
{
  Guard *guard = &guarded->guard;
  KSP ksp = guarded->base.ksp;
  PetscBool exempt;
  PetscReal norm = 0;

  PetscFunctionBegin;
  PetscCall(PetscMemzero(&guard->solve, sizeof guard->solve));
  if (ksp->converged == Converged) ksp->converged = KSPConvergedDefault;
  PetscCall(SeeksNoSolution(ksp, &exempt));
  if (exempt) PetscFunctionReturn(PETSC_SUCCESS);
  if (multigrid != guard->multigrid) PetscCall(MultigridDiagnose(multigrid, &guard->diagnosis));
  guard->multigrid = multigrid;
  guard->solve.ksp = ksp;
  guard->solve.layout = &guarded->base.layout;
  guard->solve.best = guard->solve.best_then = PETSC_MAX_REAL;
  PetscCall(PreconditionerHoldsOperator(&guarded->base, &guard->solve.same_matrix));
  if (ksp->transpose_solve) guard->solve.same_matrix = PETSC_FALSE;
  /* The Krylov method would raise its own error on this, which names no place. */
  if (ksp->errorifnotconverged) PetscCall(VecNorm(ksp->vec_rhs, NORM_2, &norm));
  if (PetscIsInfOrNanReal(norm)) PetscCall(CheckFinite(guard, "right-hand side", ksp->vec_rhs, &guard->solve.failure));
  if (guard->solve.failure.kind) PetscCall(PCTerraceReport(ksp->pc, &guard->solve.failure, NULL));
  if (ksp->converged != KSPConvergedDefault) PetscFunctionReturn(PETSC_SUCCESS);
  if (((const KSPConvergedDefaultCtx *)ksp->cnvP)->convmaxits) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(IsMeasurable(ksp, &guard->solve.measurable));
  PetscCall(MeasureFirstResidual(guard));
  if (guard->diagnosis.floats || guard->diagnosis.has_empty_row)
    PetscCall(CheckSolvable(guard, INCONSISTENCY_MARGIN, &guard->solve.failure));
  /* An error inside an application would leave the right-hand side locked. */
  if (guard->solve.failure.kind && ksp->errorifnotconverged)
    PetscCall(PCTerraceReport(ksp->pc, &guard->solve.failure, NULL));
  PetscCall(Install(&guarded->base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GuardBeginOnNetwork(GuardedPreconditioner *guarded, const SparseSystem *network)
{
  guarded->guard.diagnosis = (Diagnosis){.floats = network->levels->floats};
  return GuardBegin(guarded, NULL);
}

/* A Krylov method can often remove the few errors that a cycle amplifies, but only a true residual tells if it has. */
void GuardAdmit(const GuardedPreconditioner *guarded, const Multigrid *multigrid, Failure *failure)
{
  const Guard *guard = &guarded->guard;
  KSP ksp = guarded->base.ksp;
  const PetscBool watched = (PetscBool)(ksp && guard->solve.ksp == ksp);

  if (watched && guard->solve.failure.kind)
    *failure = guard->solve.failure;
  else if (multigrid && (!watched || !(guard->solve.measurable || ksp->normtype == KSP_NORM_UNPRECONDITIONED)))
    *failure = *MultigridAmplification(multigrid);
}

/* The Krylov method may give up by itself, with a reason that does not say what is wrong. */
static PetscErrorCode Explain(Guard *guard, KSP ksp, Failure *failure)
{
  PetscFunctionBegin;
  if (ksp->reason == KSP_DIVERGED_ITS && ksp->its < PATIENT_ITERATIONS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckFinite(guard, "right-hand side", ksp->vec_rhs, failure));
  if (!failure->kind && ksp->its == 0 && !ksp->guess_zero)
    PetscCall(CheckFinite(guard, "initial guess", ksp->vec_sol, failure));
  if (!failure->kind) PetscCall(CheckSolvable(guard, 1, failure));
  if (!failure->kind && guard->multigrid) *failure = *MultigridAmplification(guard->multigrid);
  if (guard->diagnosis.growth > 1)
    FailureRecord(failure, FAILURE_UNSOLVABLE,
                  "The matrix is not diagonally dominant, and a cycle multiplies some of its errors by %.2g. Use "
                  "-ksp_type gmres with a long restart, fewer -pc_terrace_levels, or -pc_type lu",
                  guard->diagnosis.growth);
  if (ksp->reason != KSP_DIVERGED_ITS) RecordStall(guard, failure);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GuardEnd(GuardedPreconditioner *guarded, KSP ksp)
{
  Guard *guard = &guarded->guard;
  Failure *failure = &guard->solve.failure;

  PetscFunctionBegin;
  if (ksp->converged == Converged) ksp->converged = KSPConvergedDefault;
  if (guard->solve.ksp != ksp) PetscFunctionReturn(PETSC_SUCCESS);
  if (ksp->reason < 0 && !ksp->pc->failedreason && !failure->kind) PetscCall(Explain(guard, ksp, failure));
  guard->solve.ksp = NULL;
  if (failure->kind && ksp->reason < 0) PetscCall(PCTerraceReport(ksp->pc, failure, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
