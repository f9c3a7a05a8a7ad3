/* The type SNESTERRACE: its outer iteration, and its life. Monitors, tests, counters and limits mean what they do in
   SNESNEWTONLS. */
#include <petsc/private/snesimpl.h>
#include "petsc/snes/snes_terrace.h"

/* The coarser grids' solution may belong to another root than the guess leads to. So it replaces only a guess that is
   constant, and so says nothing of the root, or one from which the solve has stalled. */
typedef enum {
  START_UNAVAILABLE, /* or used up */
  START_AVAILABLE,
  START_IN_USE /* and the x that it replaced is set aside */
} CoarseStart;

typedef struct {
  SNES snes;
  TerraceSNES *terrace;
  NonlinearLevel *finest;
  PetscReal first_norm;
  PetscReal start_norm; /* of the coarse start's residual, or zero */
  CoarseStart start;
  int slow_iterations;        /* in a row */
  PetscInt linear_iterations; /* the KSP's, up to the last iteration */
} OuterIteration;

/* Whether each unknown has one value over the whole grid. */
static PetscErrorCode IsConstant(const NonlinearLevel *level, PetscBool *constant)
{
  const int dof = level->hierarchy->dof;
  const size_t length = (size_t)GridOwnedPoints(level->grid) * (size_t)dof;
  const PetscScalar *x;
  PetscScalar first[MOST_DOF_A_POINT];
  int same = 1;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(level->x, &x));
  PetscCall(PetscArraycpy(first, x, dof));
  PetscCallMPI(MPI_Bcast(first, dof, MPIU_SCALAR, 0, level->grid->comm));
  for (int unknown = 0; unknown < dof; unknown++) same &= x[unknown] == first[unknown];
  for (size_t row = (size_t)dof; row < length; row++) same &= x[row] == x[row - (size_t)dof];
  PetscCall(VecRestoreArrayRead(level->x, &x));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &same, 1, MPI_INT, MPI_LAND, level->grid->comm));
  *constant = (PetscBool)same;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static RestrictionPurpose Purpose(const TerraceSNES *terrace)
{
  return terrace->settings.stop_at_truncation ? RESTRICT_TO_ESTIMATE : RESTRICT_TO_SOLVE;
}

static PetscErrorCode OfferCoarseStart(OuterIteration *outer)
{
  PetscBool replaced;

  PetscFunctionBegin;
  PetscCall(StartFromCoarseLevels(outer->terrace->hierarchy, Purpose(outer->terrace), &replaced));
  outer->start = replaced ? START_IN_USE : START_UNAVAILABLE;
  outer->start_norm = replaced ? outer->finest->norm : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BeginOnCoarseLevels(OuterIteration *outer)
{
  const TerraceSNES *terrace = outer->terrace;
  const NonlinearSettings *settings = &terrace->settings;
  PetscBool constant = PETSC_FALSE;

  PetscFunctionBegin;
  if ((settings->full || settings->stop_at_truncation) && !terrace->why_line_search) {
    outer->start = START_AVAILABLE;
    PetscCall(IsConstant(outer->finest, &constant));
  }
  if (constant)
    PetscCall(OfferCoarseStart(outer));
  else if (settings->method == SNES_TERRACE_METHOD_FAS || settings->stop_at_truncation)
    PetscCall(PrepareCoarseLevels(terrace->hierarchy, Purpose(terrace)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norm at which the solve is expected to stop. */
static PetscReal Target(const OuterIteration *outer)
{
  const TerraceSNES *terrace = outer->terrace;
  const PetscReal tolerance = PetscMax(outer->snes->abstol, outer->snes->rtol * outer->first_norm);
  /* The residual of an interpolated solution is about the truncation error. */
  const PetscReal tau = outer->snes->iter ? terrace->truncation_norm : 0.5 * outer->start_norm;

  return terrace->settings.stop_at_truncation ? PetscMax(tolerance, terrace->settings.alpha * tau) : tolerance;
}

static PetscErrorCode StepFromX(const OuterIteration *outer, StepResult *result)
{
  SNES snes = outer->snes;
  NonlinearLevel *finest = outer->finest;

  PetscFunctionBegin;
  if (finest->norm == 0) {
    *result = (StepResult){.status = STEP_TAKEN, .measures_error = PETSC_TRUE};
    PetscCall(VecZeroEntries(finest->step));
    PetscCall(VecNorm(finest->x, NORM_2, &result->x_norm));
  } else if (outer->terrace->why_line_search || outer->terrace->uses_ksp) {
    PetscCall(LineSearchStep(outer->terrace, result));
  } else {
    PetscCall(SelectedMethod(finest->hierarchy)(finest, Target(outer), result));
    PetscCall(SNESLineSearchSetLambda(snes->linesearch, result->damping));
    PetscCall(SNESLineSearchSetNorms(snes->linesearch, result->x_norm, finest->norm, result->step_norm));
    PetscCall(SNESLineSearchSetReason(snes->linesearch, result->status == STEP_NO_DESCENT
                                                            ? SNES_LINESEARCH_FAILED_REDUCT
                                                            : SNES_LINESEARCH_SUCCEEDED));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in PETSc's backtracking, a step below -snes_stol need not lower the residual. */
static PetscBool Succeeded(SNES snes, const StepResult *result)
{
  return (PetscBool)(result->status == STEP_TAKEN || (result->status == STEP_NO_DESCENT && result->measures_error &&
                                                      result->step_norm < snes->stol * result->x_norm));
}

/* A step from x or, where none is possible, from the coarse start and then from what that replaced. If it is multigrid
   that fails, the KSP takes over for the rest of the solve. */
static PetscErrorCode StepFromAnyStart(OuterIteration *outer, StepResult *result)
{
  PetscReal old_norm;

  PetscFunctionBegin;
  if (outer->start == START_AVAILABLE && outer->slow_iterations >= FMG_STALLED_ITERATIONS)
    PetscCall(OfferCoarseStart(outer));
  for (;;) {
    old_norm = outer->finest->norm;
    PetscCall(StepFromX(outer, result));
    if (Succeeded(outer->snes, result) || StepIsAtRounding(result)) break;
    if (outer->snes->reason || outer->start == START_UNAVAILABLE) break;
    if (outer->start == START_AVAILABLE) {
      PetscCall(OfferCoarseStart(outer));
    } else {
      PetscCall(ReturnToGuess(outer->finest));
      outer->start = START_UNAVAILABLE;
    }
  }
  if (result->status == STEP_NO_LINEAR_SOLVE) {
    PetscCall(PetscInfo(outer->snes, "The KSP takes over. %s\n", outer->terrace->hierarchy->failure.message));
    outer->snes->usesksp = outer->terrace->uses_ksp = PETSC_TRUE;
    PetscCall(StepFromX(outer, result));
  }
  outer->slow_iterations = outer->finest->norm > FMG_STALLED_REDUCTION * old_norm ? outer->slow_iterations + 1 : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyNonlinearPreconditioner(SNES snes, NonlinearLevel *finest)
{
  SNESConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(SNESSetInitialFunction(snes->npc, finest->f));
  PetscCall(SNESSolve(snes->npc, finest->rhs, finest->x));
  PetscCall(SNESGetConvergedReason(snes->npc, &reason));
  if (reason < 0 && reason != SNES_DIVERGED_MAX_IT) snes->reason = SNES_DIVERGED_INNER;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes an iteration known to the program. */
static PetscErrorCode Monitor(OuterIteration *outer, PetscInt iteration, const StepResult *result)
{
  SNES snes = outer->snes;
  const SNESNormSchedule schedule = snes->normschedule;
  const PetscBool initial = (PetscBool)(schedule == SNES_NORM_INITIAL_ONLY || schedule == SNES_NORM_INITIAL_FINAL_ONLY);
  const PetscBool final = (PetscBool)(schedule == SNES_NORM_FINAL_ONLY || schedule == SNES_NORM_INITIAL_FINAL_ONLY);

  PetscFunctionBegin;
  snes->iter = iteration;
  snes->norm = outer->finest->norm;
  snes->xnorm = result->x_norm;
  snes->ynorm = result->step_norm;
  /* Only the KSP's iterations count as linear ones, since programs compare the two counts. */
  PetscCall(SNESLogConvergenceHistory(snes, snes->norm, snes->linear_its - outer->linear_iterations));
  outer->linear_iterations = snes->linear_its;
  if (schedule == SNES_NORM_ALWAYS || (initial && !iteration) || (final && iteration == snes->max_its))
    PetscCall(SNESMonitor(snes, iteration, snes->norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestConvergence(const OuterIteration *outer, const StepResult *result)
{
  SNES snes = outer->snes;
  TerraceSNES *terrace = outer->terrace;
  /* A short step shows convergence only if it would have been long had the error been large. */
  const PetscReal step = result->measures_error ? result->step_norm : PetscMax(result->step_norm, result->x_norm);
  TauScaling scaling;

  PetscFunctionBegin;
  if (!snes->reason && snes->normschedule == SNES_NORM_ALWAYS)
    PetscUseTypeMethod(snes, converged, snes->iter, result->x_norm, step, snes->norm, &snes->reason, snes->cnvP);
  if (!snes->reason && snes->iter && terrace->settings.stop_at_truncation && outer->finest->coarser) {
    PetscCall(TruncationEstimate(terrace->hierarchy, &scaling, &terrace->truncation_norm));
    if (snes->norm <= terrace->settings.alpha * terrace->truncation_norm) snes->reason = SNES_CONVERGED_FNORM_ABS;
  }
  if (!snes->reason && snes->norm == 0 && (snes->iter || !snes->forceiteration))
    snes->reason = SNES_CONVERGED_FNORM_ABS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts a step that failed, and ends the solve at the program's limit on such steps. */
static void CountFailure(SNES snes)
{
  if (++snes->numFailures >= snes->maxFailures && snes->maxFailures >= 0) snes->reason = SNES_DIVERGED_LINE_SEARCH;
}

static PetscErrorCode Iterate(OuterIteration *outer)
{
  SNES snes = outer->snes;
  NonlinearLevel *finest = outer->finest;
  const PetscReal old_norm = finest->norm;
  StepResult result;

  PetscFunctionBegin;
  PetscTryTypeMethod(snes, update, snes->iter);
  if (snes->npc) PetscCall(ApplyNonlinearPreconditioner(snes, finest));
  if (snes->reason) PetscFunctionReturn(PETSC_SUCCESS);
  if (snes->ops->update || snes->npc) PetscCall(UpdateResidual(finest));
  SNESCheckFunctionDomainError(snes, finest->norm);
  if (!snes->iter && finest->coarser) PetscCall(BeginOnCoarseLevels(outer));
  PetscCall(StepFromAnyStart(outer, &result));
  if (snes->reason) PetscFunctionReturn(PETSC_SUCCESS);
  SNESCheckFunctionDomainError(snes, finest->norm);

  if (Succeeded(snes, &result) || StepIsAtRounding(&result)) {
    PetscCall(Monitor(outer, snes->iter + 1, &result));
    PetscCall(TestConvergence(outer, &result));
    if (snes->reason || Succeeded(snes, &result)) PetscFunctionReturn(PETSC_SUCCESS);
    /* Rounding is no failure where only a count of iterations was asked for. */
    if (snes->normschedule != SNES_NORM_ALWAYS || outer->terrace->skips_test)
      snes->reason = SNES_CONVERGED_ITS;
    else
      CountFailure(snes);
  } else if (finest->norm < old_norm) {
    /* The coarse start, the update or the preconditioner may have done the work. A program's own test might take the
       failed step for a small one, so only PETSc's is asked. */
    PetscCall(Monitor(outer, snes->iter + 1, &result));
    if (snes->ops->converged == SNESConvergedDefault) PetscCall(TestConvergence(outer, &result));
    if (!snes->reason) CountFailure(snes);
  } else {
    CountFailure(snes);
    if (!snes->reason) PetscCall(Monitor(outer, snes->iter + 1, &result));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESSolve_Terrace(SNES snes)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)snes);
  TerraceSNES *terrace = snes->data;
  OuterIteration outer = {.snes = snes, .terrace = terrace, .linear_iterations = snes->linear_its};
  const StepResult none = {.status = STEP_TAKEN};

  PetscFunctionBegin;
  snes->reason = SNES_CONVERGED_ITERATING;
  snes->iter = snes->numFailures = snes->numLinearSolveFailures = 0;
  terrace->truncation_norm = 0;
  PetscCheck(!snes->xl && !snes->xu && !snes->ops->computevariablebounds, comm, PETSC_ERR_SUP,
             "-snes_type terrace takes no bounds on the unknowns; use -snes_type vinewtonrsls -pc_type terrace");
  PetscCheck(!snes->npc || snes->npcside != PC_LEFT, comm, PETSC_ERR_SUP,
             "-snes_type terrace takes no nonlinear preconditioner on the left; use -snes_npc_side right");
  PetscCall(PrepareHierarchy(terrace, snes->vec_func_init_set, WantsCoarseLevels(terrace)));
  snes->vec_func_init_set = PETSC_FALSE;
  if (terrace->settings.stop_at_truncation) PetscCall(RequireNoVeto(terrace, "-snes_terrace_truncation"));
  PetscCall(ChooseKindOfStep(terrace));
  snes->usesksp = terrace->uses_ksp;
  NonlinearHierarchyBeginSolve(terrace->hierarchy);
  outer.finest = terrace->hierarchy->finest;
  snes->norm = outer.first_norm = outer.finest->norm;
  SNESCheckFunctionDomainError(snes, snes->norm);
  PetscCall(Monitor(&outer, 0, &none));
  PetscCall(TestConvergence(&outer, &none));
  while (!snes->reason && snes->iter < snes->max_its) PetscCall(Iterate(&outer));
  if (!snes->reason) snes->reason = snes->normschedule == SNES_NORM_ALWAYS ? SNES_DIVERGED_MAX_IT : SNES_CONVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESReset_Terrace(SNES snes)
{
  TerraceSNES *terrace = snes->data;

  PetscFunctionBegin;
  PetscCall(SNESDestroy(&terrace->gauss_seidel));
  PetscCall(NonlinearHierarchyDestroy(&terrace->hierarchy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SNESReset() clears the flag. */
static PetscErrorCode SNESSetUp_Terrace(SNES snes)
{
  PetscFunctionBegin;
  snes->alwayscomputesfinalresidual = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESDestroy_Terrace(SNES snes)
{
  PetscFunctionBegin;
  PetscCall(SNESReset_Terrace(snes));
  PetscCall(PetscFree(snes->data));
  snes->ops->reset = NULL; /* SNESSetType() leaves it for the next type */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESCreate_Terrace(SNES snes)
{
  TerraceSNES *terrace;
  SNESLineSearch search;

  PetscFunctionBegin;
  PetscCall(PetscNew(&terrace));
  terrace->settings = (NonlinearSettings){.method = SNES_TERRACE_METHOD_NEWTON,
                                          .sweeps = AUTOMATIC,
                                          .levels = AUTOMATIC,
                                          .full = PETSC_TRUE,
                                          .alpha = TRUNCATION_ALPHA};
  terrace->snes = snes;
  snes->data = terrace;
  PetscCall(SNESGetLineSearch(snes, &search));
  if (!((PetscObject)search)->type_name) PetscCall(SNESLineSearchSetType(search, SNESLINESEARCHBT));
  snes->usesksp = PETSC_FALSE;
  snes->usesnpc = PETSC_TRUE;
  snes->npcside = PC_RIGHT;
  snes->ops->setup = SNESSetUp_Terrace;
  snes->ops->solve = SNESSolve_Terrace;
  snes->ops->setfromoptions = SNESSetFromOptions_Terrace;
  snes->ops->view = SNESView_Terrace;
  snes->ops->reset = SNESReset_Terrace;
  snes->ops->destroy = SNESDestroy_Terrace;
#if PETSC_VERSION_GE(3, 22, 0)
  PetscCall(SNESParametersInitialize(snes));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindContext(SNES snes, TerraceSNES **terrace)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(snes, SNES_CLASSID, 1);
  *terrace = snes->ops->solve == SNESSolve_Terrace ? snes->data : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESTerraceRegister(void)
{
  return SNESRegister(SNESTERRACE, SNESCreate_Terrace);
}
