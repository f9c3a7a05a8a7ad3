/* The outer iteration of SNESTERRACE, and what may be asked of its result. */
#include "nonlinear/iteration.h"
#include "nonlinear/restriction.h"
#include "nonlinear/truncation.h"
#include "petsc/snes/snes_terrace.h"

static PetscErrorCode CheckProblem(SNES snes)
{
  const TerraceSNES *terrace = snes->data;
  MPI_Comm comm = PetscObjectComm((PetscObject)snes);
  DMDALocalInfo info;
  DMSNES callbacks;
  PetscBool is_grid;
  PetscInt rows;
  int fits;

  PetscFunctionBegin;
  PetscCheck(!snes->xl && !snes->xu && !snes->ops->computevariablebounds, comm, PETSC_ERR_SUP,
             "-snes_type terrace takes no bounds on the unknowns; use -snes_type vinewtonrsls");
  PetscCall(PetscObjectTypeCompare((PetscObject)snes->dm, DMDA, &is_grid));
  PetscCheck(is_grid, comm, PETSC_ERR_ARG_WRONG,
             "-snes_type terrace needs a DMDA, but the solver's DM is of type %s; give it the grid with SNESSetDM()",
             ((PetscObject)snes->dm)->type_name);
  PetscCall(DMDAGetLocalInfo(snes->dm, &info));
  PetscCall(VecGetLocalSize(snes->vec_sol, &rows));
  fits = rows == info.xm * info.ym * info.zm * info.dof;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fits, 1, MPI_INT, MPI_LAND, comm));
  PetscCheck(fits, comm, PETSC_ERR_ARG_INCOMP,
             "The solution vector is not laid out as the solver's DMDA is; make it with DMCreateGlobalVector()");
  PetscCall(DMGetDMSNES(snes->dm, &callbacks));
  PetscCheck(terrace->settings.smoother != NONLINEAR_SMOOTHER_NGS ||
                 (terrace->settings.method == SNES_TERRACE_METHOD_FAS && callbacks->ops->computegs),
             comm, PETSC_ERR_ARG_WRONGSTATE,
             "-snes_terrace_smoother ngs needs -snes_terrace_method fas and a smoother given with SNESSetNGS()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Evaluates the first residual, and makes the hierarchy unless the last one serves. */
static PetscErrorCode Prepare(SNES snes)
{
  TerraceSNES *terrace = snes->data;
  const PetscBool was_vetoed = (PetscBool)(terrace->veto != NULL);
  const Residual last_residual = terrace->residual;
  const void *last_context = terrace->residual_context;
  PetscBool anew;

  PetscFunctionBegin;
  PetscCall(DMSNESGetFunction(snes->dm, &terrace->residual, &terrace->residual_context));
  if (terrace->residual != last_residual || terrace->residual_context != last_context) terrace->changed = PETSC_TRUE;
  anew = (PetscBool)(!terrace->hierarchy || terrace->changed || terrace->hierarchy->finest->dm != snes->dm);
  if (anew) PetscCall(CheckProblem(snes));
  if (anew || !snes->vec_func_init_set) PetscCall(EvaluateAndFindConfinement(snes, &terrace->veto));
  snes->vec_func_init_set = PETSC_FALSE;
  if (anew || was_vetoed != (terrace->veto != NULL)) {
    terrace->changed = PETSC_TRUE;
    PetscCall(NonlinearHierarchyDestroy(&terrace->hierarchy));
    PetscCall(NonlinearHierarchyCreate(snes->dm, UserCallbacksOfSNES(snes), &terrace->settings, &terrace->hierarchy));
    if (!terrace->veto) PetscCall(NonlinearHierarchyCoarsen(terrace->hierarchy));
    terrace->changed = PETSC_FALSE;
  }
  PetscCall(NonlinearHierarchyBeginSolve(terrace->hierarchy, snes->vec_sol, snes->vec_func, snes->vec_rhs));
  terrace->hierarchy->finest->evaluations = 1;
  terrace->truncation_norm = 0;
  PetscCall(VecNorm(snes->vec_func, NORM_2, &terrace->hierarchy->finest->norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RequireCoarseResidual(SNES snes, const char *purpose)
{
  const TerraceSNES *terrace = snes->data;

  PetscFunctionBegin;
  PetscCheck(!terrace->veto, PetscObjectComm((PetscObject)snes), PETSC_ERR_ARG_WRONGSTATE,
             "%s needs the residual on a coarser grid, but it is kept to the finest because %s. If it takes its grid "
             "and data from the DM it is called with, use -snes_terrace_grids all",
             purpose, terrace->veto);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A guess that is already better than the last coarse start, as in a time step, is not given another. */
static PetscErrorCode UseCoarserGrids(TerraceSNES *terrace)
{
  NonlinearHierarchy *hierarchy = terrace->hierarchy;
  const NonlinearSettings *settings = &hierarchy->settings;
  const PetscBool start = (PetscBool)(settings->stop_at_truncation ||
                                      (settings->full && !(hierarchy->finest->norm <= hierarchy->good_norm)));

  PetscFunctionBegin;
  if (!hierarchy->finest->coarser || (!start && settings->method != SNES_TERRACE_METHOD_FAS))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RestrictProblem(hierarchy, settings->stop_at_truncation ? RESTRICT_TO_ESTIMATE : RESTRICT_TO_SOLVE));
  if (start) PetscCall(StartFromCoarserGrids(hierarchy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The truncation error means nothing unless the coarser grid has been seen to pose a solvable problem. */
static PetscBool CanStopAtTruncation(const NonlinearHierarchy *hierarchy)
{
  return (PetscBool)(hierarchy->settings.stop_at_truncation && hierarchy->coarse_solved);
}

static PetscErrorCode Report(SNES snes, PetscInt iteration, const StepResult *result)
{
  TerraceSNES *terrace = snes->data;
  const PetscReal norm = terrace->hierarchy->finest->norm;
  const SNESNormSchedule schedule = snes->normschedule;
  const PetscBool last = (PetscBool)(iteration == snes->max_its);
  /* A short step shows convergence only if it would have been long had the error been large. */
  const PetscReal step =
      result->measures_error || !iteration ? result->step_norm : PetscMax(result->step_norm, result->x_norm);

  PetscFunctionBegin;
  snes->iter = iteration;
  snes->norm = norm;
  snes->xnorm = result->x_norm;
  snes->ynorm = result->step_norm;
  PetscCall(SNESLogConvergenceHistory(snes, norm, 0));
  if (schedule == SNES_NORM_ALWAYS || schedule == SNES_NORM_INITIAL_FINAL_ONLY ||
      schedule == (iteration ? SNES_NORM_FINAL_ONLY : SNES_NORM_INITIAL_ONLY))
    if (schedule == SNES_NORM_ALWAYS || !iteration || last) PetscCall(SNESMonitor(snes, iteration, norm));
  if (schedule == SNES_NORM_ALWAYS && !snes->reason)
    PetscUseTypeMethod(snes, converged, iteration, result->x_norm, step, norm, &snes->reason, snes->cnvP);
  if (!snes->reason && iteration && CanStopAtTruncation(terrace->hierarchy)) {
    PetscCall(TruncationEstimate(terrace->hierarchy, &terrace->truncation_norm));
    if (PetscIsInfOrNanReal(terrace->truncation_norm)) terrace->truncation_norm = 0;
    if (norm <= terrace->settings.alpha * terrace->truncation_norm) snes->reason = SNES_CONVERGED_FNORM_ABS;
  }
  if (!snes->reason && norm == 0) snes->reason = SNES_CONVERGED_FNORM_ABS;
  if (!snes->reason && last) snes->reason = schedule == SNES_NORM_ALWAYS ? SNES_DIVERGED_MAX_IT : SNES_CONVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReportStall(SNES snes, const StepResult *result)
{
  const Failure *failure = &((TerraceSNES *)snes->data)->hierarchy->failure;

  PetscFunctionBegin;
  if (result->status == STEP_NO_LINEAR_SOLVE) {
    snes->numLinearSolveFailures++;
    snes->reason = SNES_DIVERGED_LINEAR_SOLVE;
    PetscCall(PetscInfo(snes, "%s\n", failure->message));
    PetscCheck(!snes->errorifnotconverged, PetscObjectComm((PetscObject)snes), PETSC_ERR_NOT_CONVERGED, "%s",
               failure->message);
  } else if (result->measures_error && result->step_norm < snes->stol * result->x_norm) {
    snes->reason = SNES_CONVERGED_SNORM_RELATIVE;
  } else if (snes->normschedule != SNES_NORM_ALWAYS && StepIsAtRounding(result)) {
    snes->reason = SNES_CONVERGED_ITS;
  } else {
    snes->numFailures++;
    snes->reason = SNES_DIVERGED_LINE_SEARCH;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norm at which the solve is expected to stop. */
static PetscReal Target(SNES snes, PetscReal first_norm)
{
  const TerraceSNES *terrace = snes->data;
  const PetscReal tolerance = PetscMax(snes->abstol, snes->rtol * first_norm);

  if (!CanStopAtTruncation(terrace->hierarchy)) return tolerance;
  if (snes->iter) return PetscMax(tolerance, terrace->settings.alpha * terrace->truncation_norm);
  /* The residual of an interpolated solution is about the truncation error. */
  return PetscMax(tolerance, 0.5 * terrace->settings.alpha * terrace->hierarchy->start_norm);
}

PetscErrorCode SNESSolve_Terrace(SNES snes)
{
  TerraceSNES *terrace = snes->data;
  StepResult result = {.status = STEP_TAKEN};
  PetscReal first_norm;
  NonlinearLevel *finest;

  PetscFunctionBegin;
  snes->reason = SNES_CONVERGED_ITERATING;
  snes->iter = snes->numFailures = snes->numLinearSolveFailures = 0;
  PetscCall(Prepare(snes));
  if (terrace->settings.stop_at_truncation) PetscCall(RequireCoarseResidual(snes, "-snes_terrace_truncation"));
  finest = terrace->hierarchy->finest;
  snes->norm = first_norm = finest->norm;
  SNESCheckFunctionDomainError(snes, first_norm);
  PetscCall(Report(snes, 0, &result));
  for (PetscBool first = PETSC_TRUE; !snes->reason; first = PETSC_FALSE) {
    const PetscReal old_norm = finest->norm;

    if (snes->ops->update) {
      PetscCall(snes->ops->update(snes, snes->iter));
      PetscCall(UpdateResidual(finest));
      SNESCheckFunctionDomainError(snes, finest->norm);
    }
    if (first) PetscCall(UseCoarserGrids(terrace));
    result = (StepResult){.status = STEP_TAKEN};
    if (finest->norm > 0) PetscCall(NonlinearStep(finest, Target(snes, first_norm), &result));
    /* Where no step was possible, the coarse start may still have done the work. */
    if (result.status == STEP_TAKEN || finest->norm < old_norm) PetscCall(Report(snes, snes->iter + 1, &result));
    if (result.status == STEP_TAKEN || snes->reason) continue;
    if (finest->guess && !StepIsAtRounding(&result))
      PetscCall(ReturnToGuess(finest));
    else
      PetscCall(ReportStall(snes, &result));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The hierarchy of the last solve, which must have a coarser grid. */
static PetscErrorCode GetSolvedHierarchy(SNES snes, const char *purpose, NonlinearHierarchy **hierarchy)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)snes);
  TerraceSNES *terrace = snes->data;
  PetscBool is_terrace;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)snes, SNESTERRACE, &is_terrace));
  PetscCheck(is_terrace && terrace->hierarchy && snes->reason > 0, comm, PETSC_ERR_ARG_WRONGSTATE,
             "%s comes after a converged solve with -snes_type terrace", purpose);
  PetscCall(RequireCoarseResidual(snes, purpose));
  *hierarchy = terrace->hierarchy;
  PetscCheck((*hierarchy)->finest->coarser, comm, PETSC_ERR_ARG_WRONGSTATE,
             "%s needs a coarser grid, and this one has none: use more points, fewer ranks or more levels", purpose);
  (*hierarchy)->finest->x = snes->vec_sol;
  (*hierarchy)->finest->f = snes->vec_func;
  (*hierarchy)->finest->rhs = snes->vec_rhs;
  PetscCall(UpdateResidual((*hierarchy)->finest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESTerraceCreateTau(SNES snes, Vec *tau)
{
  NonlinearHierarchy *hierarchy;
  PetscReal norm;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(snes, SNES_CLASSID, 1);
  PetscCall(GetSolvedHierarchy(snes, "SNESTerraceCreateTau()", &hierarchy));
  PetscCall(RestrictProblem(hierarchy, RESTRICT_TO_ESTIMATE));
  PetscCall(TruncationEstimate(hierarchy, &norm));
  PetscCall(VecDuplicate(hierarchy->finest->coarser->f, tau));
  PetscCall(VecCopy(hierarchy->finest->coarser->f, *tau));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESTerraceExtrapolate(SNES snes, Vec extrapolated, Vec error)
{
  const Vec result = extrapolated ? extrapolated : error;
  NonlinearHierarchy *hierarchy;
  PetscBool solved;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(snes, SNES_CLASSID, 1);
  PetscCall(GetSolvedHierarchy(snes, "SNESTerraceExtrapolate()", &hierarchy));
  if (!result) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(extrapolated != error && extrapolated != snes->vec_sol && error != snes->vec_sol,
             PetscObjectComm((PetscObject)snes), PETSC_ERR_ARG_IDN,
             "The extrapolation, the error and the solution must be different vectors");
  PetscCall(RestrictProblem(hierarchy, RESTRICT_TO_EXTRAPOLATE));
  PetscCall(TruncationExtrapolate(hierarchy, result, &solved));
  PetscCheck(solved, PetscObjectComm((PetscObject)snes), PETSC_ERR_NOT_CONVERGED,
             "The problem could not be solved on both of the two finest grids; use a finer grid");
  if (error && extrapolated) PetscCall(VecCopy(extrapolated, error));
  if (error) PetscCall(VecAYPX(error, -1, snes->vec_sol));
  PetscFunctionReturn(PETSC_SUCCESS);
}
