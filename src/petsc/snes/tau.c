/* What may be asked of a solution afterwards: tau, and Richardson's extrapolation. */
#include "petsc/snes/snes_terrace.h"

/* Leaves tau in the second level's step, making the coarser levels if the solve did not. */
static PetscErrorCode ComputeCheckedTau(SNES snes, const char *purpose, NonlinearHierarchy **hierarchy)
{
  TerraceSNES *terrace = NULL;
  SNESConvergedReason reason;
  TauScaling scaling;
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(FindContext(snes, &terrace));
  PetscCall(SNESGetConvergedReason(snes, &reason));
  PetscCheck(terrace && terrace->hierarchy && reason > 0, PetscObjectComm((PetscObject)snes), PETSC_ERR_ARG_WRONGSTATE,
             "%s comes after a converged solve with -snes_type terrace", purpose);
  PetscCall(PrepareHierarchy(terrace, PETSC_FALSE, PETSC_TRUE));
  PetscCall(RequireNoVeto(terrace, purpose));
  *hierarchy = terrace->hierarchy;
  PetscCheck((*hierarchy)->finest->coarser, PetscObjectComm((PetscObject)snes), PETSC_ERR_ARG_WRONGSTATE,
             "%s needs a coarser grid, and this one has none. That takes 13 points along an axis, two or more for each "
             "rank, -snes_terrace_levels above 1 and, with restriction hooks, sizes that halve",
             purpose);
  PetscCall(PrepareCoarseLevels(*hierarchy, RESTRICT_TO_ESTIMATE));
  PetscCall(TruncationEstimate(*hierarchy, &scaling, &norm));
  PetscCheck(scaling != TAU_IRREGULAR || terrace->settings.grids == SNES_TERRACE_GRIDS_ALL,
             PetscObjectComm((PetscObject)snes), PETSC_ERR_ARG_WRONGSTATE,
             "%s found that tau does not go as the square of the spacing. Either the residual keeps the finest grid's "
             "spacing or data, or the scheme is not of second order here. If the residual is right on every grid, "
             "-snes_terrace_grids all gives the result regardless",
             purpose);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESTerraceCreateTau(SNES snes, Vec *tau)
{
  NonlinearHierarchy *hierarchy;

  PetscFunctionBegin;
  PetscCall(ComputeCheckedTau(snes, "SNESTerraceCreateTau()", &hierarchy));
  PetscCall(VecDuplicate(hierarchy->finest->coarser->step, tau));
  PetscCall(VecCopy(hierarchy->finest->coarser->step, *tau));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESTerraceExtrapolate(SNES snes, Vec extrapolated, Vec error)
{
  const Vec result = extrapolated ? extrapolated : error;
  NonlinearHierarchy *hierarchy;
  PetscBool solved;

  PetscFunctionBegin;
  PetscCall(ComputeCheckedTau(snes, "SNESTerraceExtrapolate()", &hierarchy));
  if (!result) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(extrapolated != error && extrapolated != hierarchy->finest->x && error != hierarchy->finest->x,
             PetscObjectComm((PetscObject)snes), PETSC_ERR_ARG_IDN,
             "The extrapolation, the error and the solution must be different vectors");
  PetscCall(RestrictProblem(hierarchy, RESTRICT_TO_EXTRAPOLATE));
  PetscCall(TruncationExtrapolate(hierarchy, result, &solved));
  PetscCheck(solved, PetscObjectComm((PetscObject)snes), PETSC_ERR_NOT_CONVERGED,
             "The problem could not be solved on both of the two finest grids; use a finer grid");
  if (error && extrapolated) PetscCall(VecCopy(extrapolated, error));
  if (error) PetscCall(VecAYPX(error, -1, hierarchy->finest->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
