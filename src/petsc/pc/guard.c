#include "petsc/pc/multigrid_pc.h"

#include <petsc/private/kspimpl.h>

/* A solve that takes SLOW iterations is worth a closer look, and one that cannot halve its residual in PATIENCE
   iterations has stalled. */
enum { SLOW = 15, PATIENCE = 50 };

/* An inconsistency within this factor of the tolerance is given the chance to pass. */
static const PetscReal MARGIN = 10;

static PetscErrorCode CheckSolvable(PCTerrace *terrace, PetscReal margin, Failure *failure)
{
  KSP ksp = terrace->guard.ksp;
  const PetscScalar *values;
  Vec b, x;

  PetscFunctionBegin;
  if (!terrace->guard.exact) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LexicographicGetVectors(&terrace->grid, ksp->vec_rhs, ksp->vec_sol, PETSC_FALSE, &b, &x));
  PetscCall(VecGetArrayRead(b, &values));
  PetscCall(MultigridCheckSolvable(terrace->multigrid, &terrace->guard.character, values, margin * ksp->rtol,
                                   margin * ksp->abstol, failure));
  PetscCall(VecRestoreArrayRead(b, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckFinite(PCTerrace *terrace, const char *name, Vec vector, Failure *failure)
{
  const PetscScalar *values;
  Vec ordered, unused;

  PetscFunctionBegin;
  PetscCall(LexicographicGetVectors(&terrace->grid, vector, vector, PETSC_FALSE, &ordered, &unused));
  PetscCall(VecGetArrayRead(ordered, &values));
  PetscCall(MultigridBlameNotFinite(terrace->multigrid, name, values, failure));
  PetscCall(VecRestoreArrayRead(ordered, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlameOperator(const PCTerrace *terrace, Failure *failure)
{
  Character character = terrace->guard.character;

  if (!terrace->guard.exact) character.null_space_known = PETSC_FALSE;
  return MultigridBlameOperator(terrace->multigrid, &character, failure);
}

/* Whether there is a known reason why the solve might fail. */
static PetscBool IsDoubtful(const Guard *guard)
{
  const Character *character = &guard->character;

  return (PetscBool)(character->indefinite || (character->singular && !(character->null_space_known && guard->exact)));
}

static PetscErrorCode TrueResidual(KSP ksp, PetscReal *norm)
{
  Vec residual;

  PetscFunctionBegin;
  PetscCall(KSPBuildResidual(ksp, NULL, NULL, &residual));
  PetscCall(VecNorm(residual, NORM_2, norm));
  PetscCall(VecDestroy(&residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* true_norm is negative where the caller does not have it. */
static PetscErrorCode Watch(PCTerrace *terrace, PetscInt iteration, PetscReal true_norm)
{
  Guard *guard = &terrace->guard;
  Failure *failure = &guard->failure;

  PetscFunctionBegin;
  if (iteration == 0 && guard->character.singular) PetscCall(CheckSolvable(terrace, MARGIN, failure));
  /* A pocket too small to reach the coarsest level is found only now. */
  if (iteration == SLOW) PetscCall(CheckSolvable(terrace, 1, failure));
  if (iteration < guard->next_look || !(IsDoubtful(guard) || guard->refused)) PetscFunctionReturn(PETSC_SUCCESS);
  if (true_norm < 0) PetscCall(TrueResidual(guard->ksp, &true_norm));
  if (!(2 * true_norm < guard->last_norm)) {
    PetscCall(BlameOperator(terrace, failure));
    FailureRecord(failure, FAILURE_UNSOLVABLE,
                  "The Krylov method's norm meets the tolerance, but the true residual has stalled at %.1e. The matrix "
                  "is too far from elliptic for multigrid, or too ill-conditioned for this tolerance",
                  (double)true_norm);
  }
  guard->next_look = iteration + PATIENCE;
  guard->last_norm = true_norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A cycle that amplifies some errors hugely lets a preconditioned norm fall while the residual stays. The two norms
   differ for harmless reasons too, so without a cause for doubt only half the digits are asked for. */
static PetscErrorCode Confirm(Guard *guard, PetscInt iteration, PetscBool *confirmed)
{
  KSP ksp = guard->ksp;
  const PetscBool doubtful = IsDoubtful(guard),
                  preconditioned = (PetscBool)(ksp->normtype != KSP_NORM_UNPRECONDITIONED);
  const PetscReal reduction = ksp->ttol / ksp->rnorm0;
  PetscReal norm, reference;

  PetscFunctionBegin;
  *confirmed = PETSC_TRUE;
  if (!doubtful && iteration < SLOW && (guard->character.elliptic || !preconditioned))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (ksp->vec_rhs) PetscCall(VecNorm(ksp->vec_rhs, NORM_2, &reference));
  if (!ksp->vec_rhs || reference == 0 || !(reduction < 1)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TrueResidual(ksp, &norm));
  const PetscReal allowed = PetscMax(100 * reduction, doubtful ? 1e-9 : PetscSqrtReal(PetscMax(reduction, 1e-12)));

  *confirmed = (PetscBool)(norm <= PetscMax(allowed * reference, ksp->abstol));
  if (!*confirmed) guard->refused = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the default test's context, and is that test where the guard is not at work. So it does no harm if an error
   leaves it in place. */
static PetscErrorCode Converged(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  const KSPConvergedDefaultCtx *test = context;
  PetscBool confirmed = PETSC_TRUE;
  PCTerrace *terrace;

  PetscFunctionBegin;
  PetscCall(KSPConvergedDefault(ksp, iteration, norm, reason, context));
  PetscCall(PCTerraceContext(ksp->pc, &terrace));
  const KSPConvergedReason verdict = *reason;

  if (!terrace || terrace->guard.ksp != ksp || verdict < 0 || verdict == KSP_CONVERGED_ITS)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (verdict && iteration == 0) PetscFunctionReturn(PETSC_SUCCESS);
  /* Once a KSP has a reason, newer PETSc takes its solution vector to be up to date, which GMRES's is not yet. */
  *reason = KSP_CONVERGED_ITERATING;
  if (verdict && (ksp->guess_zero || !test->initialrtol)) PetscCall(Confirm(&terrace->guard, iteration, &confirmed));
  if (confirmed) *reason = verdict;
  if (!*reason) PetscCall(Watch(terrace, iteration, -1));
  if (terrace->guard.failure.kind) *reason = KSP_DIVERGED_PC_FAILED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GuardWatch(PC pc, PetscInt iteration, PetscReal norm, PetscBool *failed)
{
  PCTerrace *terrace;

  PetscFunctionBegin;
  PetscCall(PCTerraceContext(pc, &terrace));
  if (terrace->guard.ksp) PetscCall(Watch(terrace, iteration, norm));
  *failed = (PetscBool)(terrace->guard.ksp && terrace->guard.failure.kind);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* KSPRICHARDSON hands the whole iteration to the preconditioner only while its test is the default one. */
static PetscErrorCode MayHandOver(PC pc, KSP ksp, PetscBool *may)
{
  MatNullSpace null_space;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPRICHARDSON, may));
  PetscCall(MatGetNullSpace(pc->pmat, &null_space));
  if (null_space || ksp->numbermonitors || ksp->transpose_solve) *may = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GuardBegin(PC pc, KSP ksp)
{
  Failure failure = {FAILURE_NONE};
  PetscObjectState state;
  PCTerrace *terrace;
  PetscBool hands_over;
  PetscReal norm = 0;

  PetscFunctionBegin;
  PetscCall(PCTerraceContext(pc, &terrace));
  Guard *guard = &terrace->guard;

  guard->ksp = NULL;
  if (ksp->converged == Converged) ksp->converged = KSPConvergedDefault;
  if (terrace->failure.kind || ksp->normtype == KSP_NORM_NONE || ksp->converged == KSPConvergedSkip)
    PetscFunctionReturn(PETSC_SUCCESS);
  /* The Krylov method would raise its own error on this, which names no place. */
  if (ksp->errorifnotconverged) PetscCall(VecNorm(ksp->vec_rhs, NORM_2, &norm));
  if (PetscIsInfOrNanReal(norm)) PetscCall(CheckFinite(terrace, "right-hand side", ksp->vec_rhs, &failure));
  if (failure.kind) PetscCall(PCTerraceReport(pc, &failure, NULL));
  if (!guard->has_character) PetscCall(MultigridCharacter(terrace->multigrid, &guard->character));
  PetscCall(TerraceMatGetState(pc->mat, &state));
  *guard = (Guard){.has_character = PETSC_TRUE,
                   .character = guard->character,
                   .ksp = ksp,
                   .exact = (PetscBool)(pc->mat == pc->pmat && state == pc->matstate && !ksp->transpose_solve),
                   .next_look = PATIENCE,
                   .last_norm = PETSC_MAX_REAL};
  PetscCall(MayHandOver(pc, ksp, &hands_over));
  if (ksp->converged == KSPConvergedDefault && !hands_over) ksp->converged = Converged;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Krylov method may give up by itself, with a reason that does not say what is wrong. */
static PetscErrorCode Explain(PCTerrace *terrace, KSP ksp, Failure *failure)
{
  MatNullSpace projected;

  PetscFunctionBegin;
  if (ksp->reason == KSP_DIVERGED_ITS && ksp->its < PATIENCE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckFinite(terrace, "right-hand side", ksp->vec_rhs, failure));
  if (!failure->kind && ksp->its == 0 && !ksp->guess_zero)
    PetscCall(CheckFinite(terrace, "initial guess", ksp->vec_sol, failure));
  PetscCall(MatGetTransposeNullSpace(ksp->pc->pmat, &projected));
  if (!failure->kind && !projected) PetscCall(CheckSolvable(terrace, 1, failure));
  if (!failure->kind) PetscCall(BlameOperator(terrace, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GuardEnd(PC pc, KSP ksp)
{
  Failure failure = {FAILURE_NONE};
  PCTerrace *terrace;

  PetscFunctionBegin;
  PetscCall(PCTerraceContext(pc, &terrace));
  if (ksp->converged == Converged) ksp->converged = KSPConvergedDefault;
  if (terrace->guard.ksp) failure = terrace->guard.failure;
  if (terrace->guard.ksp && ksp->reason < 0 && !pc->failedreason && !failure.kind)
    PetscCall(Explain(terrace, ksp, &failure));
  terrace->guard.ksp = NULL;
  if (failure.kind) PetscCall(PCTerraceReport(pc, &failure, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
