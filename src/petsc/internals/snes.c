#include "petsc/internals/snes.h"

#include <petsc/private/linesearchimpl.h>
#include <petsc/private/snesimpl.h>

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

PetscErrorCode SNESInspect(SNES snes, SNESFacts *facts)
{
  PetscBool is_default = PETSC_FALSE;
  SNESLineSearch search;

  PetscFunctionBegin;
  PetscCall(SNESGetLineSearch(snes, &search));
  PetscCall(IsDefaultSearch(search, &is_default));
  *facts = (SNESFacts){.skips_test = (PetscBool)(snes->ops->converged == SNESConvergedSkip),
                       .search_checked = (PetscBool)(search->ops->precheck || search->ops->postcheck),
                       .search_altered = (PetscBool)!is_default};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESComputeAnywhere(SNES snes, DM coarse, Vec x, Vec rhs, Vec f)
{
  const DM own_dm = snes->dm;
  const Vec own_rhs = snes->vec_rhs;
  const PetscInt calls = snes->nfuncs;
  const PetscBool strict = snes->errorifnotconverged;

  if (coarse) snes->dm = coarse;
  snes->vec_rhs = rhs;
  snes->errorifnotconverged = PETSC_FALSE;
  const PetscErrorCode error = SNESComputeFunction(snes, x, f);

  snes->errorifnotconverged = strict;
  snes->dm = own_dm;
  snes->vec_rhs = own_rhs;
  if (coarse) snes->nfuncs = calls;
  return error;
}

PetscErrorCode SNESShareFortranCallbacks(SNES snes, SNES other)
{
  return PetscObjectCopyFortranFunctionPointers((PetscObject)snes, (PetscObject)other);
}

PetscErrorCode SNESDirectionByKSP(SNES snes)
{
  PetscFunctionBegin;
  PetscCall(SNESComputeJacobian(snes, snes->vec_sol, snes->jacobian, snes->jacobian_pre));
  SNESCheckJacobianDomainError(snes);
  PetscCall(KSPSetOperators(snes->ksp, snes->jacobian, snes->jacobian_pre));
  PetscCall(KSPSolve(snes->ksp, snes->vec_func, snes->vec_sol_update));
  SNESCheckKSPSolve(snes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESSearchWith(SNES snes, Mat jacobian, PetscReal norm)
{
  const Mat own = snes->jacobian;

  if (jacobian) snes->jacobian = jacobian;
  const PetscErrorCode error =
      SNESLineSearchApply(snes->linesearch, snes->vec_sol, snes->vec_func, &norm, snes->vec_sol_update);

  snes->jacobian = own;
  return error;
}
