#include "nonlinear/truncation.h"
#include "nonlinear/iteration.h"
#include "nonlinear/restriction.h"

/* From a residual of the size of the truncation error, this leaves far less error than the extrapolation does. */
static const double EXTRAPOLATION_REDUCTION = 1e-5;

enum { EXTRAPOLATION_STEPS = 30 };

static PetscErrorCode RestrictSolution(Tier *fine)
{
  PetscFunctionBegin;
  PetscCall(TierInterpolate(fine, fine->x, fine->coarser, fine->coarser->x));
  fine->coarser->rhs = fine->coarser->forcing;
  PetscCall(TierRefresh(fine->coarser));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TruncationEstimate(Nest *nest, PetscReal *norm)
{
  Tier *fine = nest->finest, *coarse = fine->coarser;
  PetscReal squared = 0;

  PetscFunctionBegin;
  PetscCall(RestrictSolution(fine));
  PetscCall(RestrictResidual(fine, RESAMPLE_AVERAGE, fine->f, coarse->x));
  PetscCall(VecAXPY(coarse->f, -1, coarse->x));
  for (int unknown = 0; unknown < nest->dof; unknown++) {
    PetscReal part;

    PetscCall(VecStrideNorm(coarse->f, unknown, NORM_2, &part));
    squared += PetscSqr(part / TierEquationScale(coarse, unknown));
  }
  *norm = PetscSqrtReal(squared * (PetscReal)GridPoints(fine->grid) / (PetscReal)GridPoints(coarse->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExtrapolateInPlace(Tier *fine, PetscBool *solved)
{
  Tier *coarse = fine->coarser;

  PetscFunctionBegin;
  PetscCall(TierRefresh(fine));
  PetscCall(TierSolve(fine, EXTRAPOLATION_REDUCTION, EXTRAPOLATION_STEPS, solved));
  if (!*solved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RestrictSolution(fine));
  PetscCall(TierSolve(coarse, EXTRAPOLATION_REDUCTION, EXTRAPOLATION_STEPS, solved));
  PetscCall(TierInterpolate(fine, fine->x, coarse, coarse->work[0]));
  PetscCall(VecAXPY(coarse->work[0], -1, coarse->x));
  PetscCall(TierInterpolate(coarse, coarse->work[0], fine, fine->work[0]));
  PetscCall(VecAXPY(fine->x, 1 / (PetscSqr(TierSpacingRatio(coarse)) - 1), fine->work[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TruncationExtrapolate(Nest *nest, Vec extrapolated, PetscBool *solved)
{
  Tier *fine = nest->finest;
  Vec x = fine->x, f = fine->f, scratch;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(VecCopy(x, extrapolated));
  PetscCall(VecDuplicate(f, &scratch));
  fine->x = extrapolated;
  fine->f = scratch;
  error = ExtrapolateInPlace(fine, solved);
  fine->x = x;
  fine->f = f;
  PetscCall(VecDestroy(&scratch));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
