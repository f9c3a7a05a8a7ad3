/* Terrace's own steps stand in for Newton's with the default line search. A program that asks more of a step gets
   Newton's method as PETSc has it: a direction that is solved to the KSP's tolerance, and the SNES's line search.
   Where multigrid cannot find that direction, the program's Jacobian and KSP do, as they would without Terrace. */
#include <petsc/private/dmdaimpl.h>
#include <petsc/private/linesearchimpl.h>
#include "petsc/snes/snes_terrace.h"

/* Those of a backtracking search. */
typedef struct {
  PetscReal shortest, longest, damping, alpha;
  PetscInt most_iterations, order;
} BacktrackingParameters;

static PetscErrorCode GetParameters(SNESLineSearch search, BacktrackingParameters *values)
{
  PetscFunctionBegin;
  PetscCall(SNESLineSearchGetTolerances(search, &values->shortest, &values->longest, NULL, NULL, NULL,
                                        &values->most_iterations));
  PetscCall(SNESLineSearchGetDamping(search, &values->damping));
  PetscCall(SNESLineSearchBTGetAlpha(search, &values->alpha));
  PetscCall(SNESLineSearchGetOrder(search, &values->order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The defaults differ between releases, so they are read from a new line search. */
static PetscErrorCode IsDefaultSearch(SNESLineSearch search, PetscBool *is_default)
{
  BacktrackingParameters given, usual;
  SNESLineSearch fresh;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)search, SNESLINESEARCHBT, is_default));
  if (!*is_default) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESLineSearchCreate(PetscObjectComm((PetscObject)search), &fresh));
  PetscCall(SNESLineSearchSetType(fresh, SNESLINESEARCHBT));
  PetscCall(GetParameters(fresh, &usual));
  PetscCall(SNESLineSearchDestroy(&fresh));
  PetscCall(GetParameters(search, &given));
  *is_default = (PetscBool)(given.shortest == usual.shortest && given.longest == usual.longest &&
                            given.damping == usual.damping && given.alpha == usual.alpha &&
                            given.most_iterations == usual.most_iterations && given.order == usual.order &&
                            !search->keeplambda && !search->monitor && !search->numbermonitors);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetNullSpace(SNES snes, MatNullSpace *null_space)
{
  PetscFunctionBegin;
  *null_space = NULL;
  if (snes->jacobian) PetscCall(MatGetNullSpace(snes->jacobian, null_space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChooseKindOfStep(SNES snes)
{
  const char **why = &((TerraceSNES *)snes->data)->why_line_search;
  MatNullSpace null_space;
  SNESLineSearch search;
  PetscBool is_default;
  DMSNES callbacks;

  PetscFunctionBegin;
  PetscCall(SNESGetLineSearch(snes, &search));
  PetscCall(IsDefaultSearch(search, &is_default));
  PetscCall(DMGetDMSNES(snes->dm, &callbacks));
  PetscCall(GetNullSpace(snes, &null_space));
  /* This one search solves with the KSP. */
  PetscCall(PetscObjectTypeCompare((PetscObject)search, SNESLINESEARCHNLEQERR, &snes->usesksp));
  *why = NULL;
  if (search->ops->precheck || search->ops->postcheck)
    *why = "it has a pre-check or a post-check";
  else if (!is_default)
    *why = "its type, a parameter or a monitor was set";
  else if (callbacks->ops->computeobjective)
    *why = "there is an objective function";
  else if (null_space)
    *why = "the Jacobian has a null space";
  else if (snes->ops->converged == SNESConvergedSkip)
    *why = "the convergence test is skipped";
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a Jacobian routine, PETSc differences the residual by the DMDA's colouring. That repeats along each axis, so
   it clashes across a periodic wall unless the period fits the size, and PETSc 3.18 then writes out of bounds. Such a
   DMDA is given a colouring of its matrix instead. */
static PetscErrorCode EnsureValidColouring(DM dm)
{
  DM_DA *da = dm->data;
  MatColoring method;
  PetscBool is_dmda;
  Mat pattern;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &is_dmda));
  if (!is_dmda) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt period = 2 * da->s + 1;

  if (da->localcoloring || ((da->bx != DM_BOUNDARY_PERIODIC || da->M % period == 0) &&
                            (da->by != DM_BOUNDARY_PERIODIC || da->N % period == 0 || dm->dim < 2) &&
                            (da->bz != DM_BOUNDARY_PERIODIC || da->P % period == 0 || dm->dim < 3)))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMCreateMatrix(dm, &pattern));
  PetscCall(MatConvert(pattern, MATAIJ, MAT_INPLACE_MATRIX, &pattern));
  PetscCall(MatColoringCreate(pattern, &method));
  PetscCall(MatColoringSetType(method, MATCOLORINGGREEDY));
  PetscCall(MatColoringSetDistance(method, 2));
  PetscCall(MatColoringApply(method, &da->localcoloring));
  PetscCall(MatColoringDestroy(&method));
  PetscCall(MatDestroy(&pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EnsureJacobian(SNES snes)
{
  DMSNES callbacks;

  PetscFunctionBegin;
  if (snes->jacobian_pre) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESSetUpMatrices(snes));
  PetscCall(DMGetDMSNES(snes->dm, &callbacks));
  if (!callbacks->ops->computejacobian) PetscCall(DMSNESSetJacobian(snes->dm, SNESComputeJacobianDefaultColor, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A failure sets the SNES's reason. */
static PetscErrorCode DirectionFromKSP(SNES snes, StepResult *result)
{
  PetscFunctionBegin;
  *result = (StepResult){.status = STEP_TAKEN, .measures_error = PETSC_TRUE};
  PetscCall(EnsureJacobian(snes));
  PetscCall(EnsureValidColouring(snes->dm));
  PetscCall(SNESComputeJacobian(snes, snes->vec_sol, snes->jacobian, snes->jacobian_pre));
  SNESCheckJacobianDomainError(snes);
  PetscCall(KSPSetOperators(snes->ksp, snes->jacobian, snes->jacobian_pre));
  PetscCall(KSPSolve(snes->ksp, snes->vec_func, snes->vec_sol_update));
  SNESCheckKSPSolve(snes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DirectionFromMultigrid(SNES snes, NonlinearLevel *level, StepResult *result)
{
  MatNullSpace null_space;
  PetscReal tolerance;

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(snes->ksp, &tolerance, NULL, NULL, NULL));
  tolerance = PetscClipInterval(tolerance, NEWTON_LEAST_TOLERANCE, NEWTON_FAST_REDUCTION);
  /* With no convergence test, nothing later would show that a step was poor. */
  PetscCall(NewtonDirection(level, tolerance, tolerance,
                            snes->ops->converged == SNESConvergedSkip ? tolerance : NEWTON_USEFUL_REDUCTION, result));
  PetscCall(GetNullSpace(snes, &null_space));
  if (null_space) PetscCall(MatNullSpaceRemove(null_space, level->step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Backtracking takes its slope from one product with the Jacobian: the program's if it has made one, and otherwise a
   difference of the residual. */
static PetscErrorCode ApplySearch(SNES snes, SNESLineSearch search, PetscReal norm)
{
  const Mat own_jacobian = snes->jacobian;
  Mat differences = NULL;
  PetscBool needs_slope;
  PetscErrorCode error;
  DMSNES callbacks;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)search, SNESLINESEARCHBT, &needs_slope));
  if (snes->usesksp) needs_slope = PETSC_FALSE; /* it has it: the Jacobian is up to date */
  PetscCall(DMGetDMSNES(snes->dm, &callbacks));
  if (needs_slope && own_jacobian && snes->jacobian_pre && callbacks->ops->computejacobian) {
    PetscCall(SNESComputeJacobian(snes, snes->vec_sol, own_jacobian, snes->jacobian_pre));
  } else if (needs_slope && callbacks->ops->computefunction) {
    PetscCall(MatCreateSNESMF(snes, &differences));
    PetscCall(MatMFFDComputeJacobian(snes, snes->vec_sol, differences, differences, NULL));
    snes->jacobian = differences;
  }
  error = SNESLineSearchApply(search, snes->vec_sol, snes->vec_func, &norm, snes->vec_sol_update);
  snes->jacobian = own_jacobian;
  PetscCall(MatDestroy(&differences));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LineSearchStep(SNES snes, StepResult *result)
{
  NonlinearLevel *level = ((TerraceSNES *)snes->data)->hierarchy->finest;
  SNESLineSearchReason failed;
  PetscInt evaluations;

  PetscFunctionBegin;
  PetscCall(snes->usesksp ? DirectionFromKSP(snes, result) : DirectionFromMultigrid(snes, level, result));
  if (snes->reason || result->status != STEP_TAKEN) PetscFunctionReturn(PETSC_SUCCESS);
  evaluations = snes->nfuncs;
  PetscCall(ApplySearch(snes, snes->linesearch, level->norm));
  level->evaluations += (int)(snes->nfuncs - evaluations);
  level->linearisation.current = PETSC_FALSE;
  PetscCall(SNESLineSearchGetReason(snes->linesearch, &failed));
  if (failed) {
    result->status = STEP_NO_DESCENT;
    PetscCall(UpdateResidual(level));
    PetscCall(VecNorm(level->step, NORM_2, &result->step_norm));
  } else {
    PetscCall(VecNorm(level->f, NORM_2, &level->norm));
    PetscCall(SNESLineSearchGetNorms(snes->linesearch, NULL, NULL, &result->step_norm));
  }
  PetscCall(VecNorm(level->x, NORM_2, &result->x_norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
