#include "nonlinear/truncation.h"
#include "nonlinear/iteration.h"
#include "nonlinear/restriction.h"

static PetscErrorCode RestrictSolution(NonlinearLevel *fine)
{
  PetscFunctionBegin;
  PetscCall(InterpolateCubic(fine, fine->x, fine->coarser, fine->coarser->x));
  fine->coarser->rhs = fine->coarser->forcing;
  PetscCall(UpdateResidual(fine->coarser));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TruncationEstimate(NonlinearHierarchy *hierarchy, PetscReal *norm)
{
  NonlinearLevel *fine = hierarchy->finest, *coarse = fine->coarser;
  PetscReal squared = 0;

  PetscFunctionBegin;
  PetscCall(RestrictSolution(fine));
  PetscCall(RestrictResidual(fine, RESAMPLE_AVERAGE, fine->f, coarse->x));
  PetscCall(VecAXPY(coarse->f, -1, coarse->x));
  for (int unknown = 0; unknown < hierarchy->dof; unknown++) {
    PetscReal part;

    PetscCall(VecStrideNorm(coarse->f, unknown, NORM_2, &part));
    squared += PetscSqr(part / EquationScale(coarse, unknown));
  }
  *norm = PetscSqrtReal(squared * (PetscReal)GridPoints(fine->grid) / (PetscReal)GridPoints(coarse->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExtrapolateInPlace(NonlinearLevel *fine, PetscBool *solved)
{
  NonlinearLevel *coarse = fine->coarser;

  PetscFunctionBegin;
  PetscCall(UpdateResidual(fine));
  PetscCall(NonlinearSolve(fine, EXTRAPOLATION_REDUCTION, EXTRAPOLATION_STEPS, solved));
  if (!*solved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RestrictSolution(fine));
  PetscCall(NonlinearSolve(coarse, EXTRAPOLATION_REDUCTION, EXTRAPOLATION_STEPS, solved));
  PetscCall(InterpolateCubic(fine, fine->x, coarse, coarse->work[0]));
  PetscCall(VecAXPY(coarse->work[0], -1, coarse->x));
  PetscCall(InterpolateCubic(coarse, coarse->work[0], fine, fine->work[0]));
  PetscCall(VecAXPY(fine->x, 1 / (PetscSqr(SpacingRatio(coarse)) - 1), fine->work[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TruncationExtrapolate(NonlinearHierarchy *hierarchy, Vec extrapolated, PetscBool *solved)
{
  NonlinearLevel *fine = hierarchy->finest;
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
