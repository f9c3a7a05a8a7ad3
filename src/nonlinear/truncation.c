/* What the finest levels tell of the discretisation's error. The coarse levels must have been prepared. */
#include "nonlinear/multigrid.h"

static PetscErrorCode RestrictSolution(NonlinearLevel *fine)
{
  PetscFunctionBegin;
  PetscCall(InterpolateCubic(fine, fine->x, fine->coarser, fine->coarser->x));
  fine->coarser->rhs = fine->coarser->forcing;
  PetscCall(UpdateResidual(fine->coarser));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves tau in the coarser level's step. */
static PetscErrorCode ComputeTau(NonlinearLevel *fine)
{
  PetscFunctionBegin;
  PetscCall(RestrictSolution(fine));
  PetscCall(RestrictResidual(fine, RESAMPLE_AVERAGE, fine->f, fine->coarser->step));
  PetscCall(VecAYPX(fine->coarser->step, -1, fine->coarser->f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsNearWall(const Grid *grid, int axis, int local)
{
  const int position = grid->start[axis] + local, size = grid->size[axis];

  return (PetscBool)(!grid->periodic[axis] && size >= NONLINEAR_LEAST_POINTS &&
                     PetscMin(position, size - 1 - position) < TAU_WALL_LAYERS);
}

/* The root mean square of a residual on the third level, in the finest level's scale. The layers along the walls are
   left out: there a second-order scheme may have a truncation error of any order. */
static PetscErrorCode InteriorSize(const NonlinearLevel *third, Vec residual, PetscReal *size)
{
  const Grid *grid = third->grid;
  const int dof = third->hierarchy->dof;
  PetscReal sums[2] = {0, 0}; /* of the squares, and of the rows */
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(residual, &values));
  for (int unknown = 0; unknown < dof; unknown++) {
    const double weight = 1 / (EquationScale(third, unknown) * EquationScale(third->finer, unknown));

    for (int k = 0; k < grid->count[2]; k++)
      for (int j = 0; j < grid->count[1]; j++)
        for (int i = 0; i < grid->count[0]; i++) {
          if (IsNearWall(grid, 0, i) || IsNearWall(grid, 1, j) || IsNearWall(grid, 2, k)) continue;
          sums[0] += PetscSqr(weight * PetscAbsScalar(values[(GridVectorLine(grid, j, k) + i) * dof + unknown]));
          sums[1]++;
        }
  }
  PetscCall(VecRestoreArrayRead(residual, &values));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPIU_REAL, MPIU_SUM, grid->comm));
  *size = PetscSqrtReal(sums[0] / sums[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TruncationEstimate(NonlinearHierarchy *hierarchy, TauScaling *scaling, PetscReal *norm)
{
  NonlinearLevel *first = hierarchy->finest, *second = first->coarser, *third = second->coarser;
  PetscReal growth, size, mismatch;

  PetscFunctionBegin;
  *scaling = TAU_UNCHECKED;
  *norm = 0;
  PetscCall(ComputeTau(first));
  if (!third || !CoarsensAlike(second)) PetscFunctionReturn(PETSC_SUCCESS);
  /* Between the spacings h and H, tau = C (H^2 - h^2). So the next tau is a known multiple of it: 4 if grids halve. */
  growth = (PetscSqr(SpacingRatio(third)) - 1) / (1 - 1 / PetscSqr(SpacingRatio(second)));
  PetscCall(ComputeTau(second));
  PetscCall(RestrictResidual(second, RESAMPLE_AVERAGE, second->step, third->f));
  PetscCall(InteriorSize(third, third->f, &size));
  PetscCall(VecAXPY(third->f, -1 / growth, third->step));
  PetscCall(InteriorSize(third, third->f, &mismatch));
  *scaling = isfinite(size) && mismatch <= TAU_MOST_MISMATCH * size ? TAU_SECOND_ORDER : TAU_IRREGULAR;
  if (*scaling == TAU_SECOND_ORDER)
    *norm = size * PetscSqrtReal((PetscReal)GridPoints(first->grid) * (PetscReal)hierarchy->dof);
  PetscCall(PetscInfo(first->dm, "tau has the size %g, and departs from second order by %g\n", (double)size,
                      (double)mismatch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExtrapolateInPlace(NonlinearLevel *fine, PetscBool *solved)
{
  const NonlinearMethod method = SelectedMethod(fine->hierarchy);
  NonlinearLevel *coarse = fine->coarser;

  PetscFunctionBegin;
  PetscCall(UpdateResidual(fine));
  PetscCall(NonlinearSolve(fine, method, EXTRAPOLATION_REDUCTION, EXTRAPOLATION_STEPS, solved));
  if (!*solved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RestrictSolution(fine));
  PetscCall(NonlinearSolve(coarse, method, EXTRAPOLATION_REDUCTION, EXTRAPOLATION_STEPS, solved));
  PetscCall(InterpolateCubic(fine, fine->x, coarse, coarse->work[0]));
  PetscCall(VecAXPY(coarse->work[0], -1, coarse->x));
  PetscCall(InterpolateCubic(coarse, coarse->work[0], fine, fine->work[0]));
  PetscCall(VecAXPY(fine->x, 1 / (PetscSqr(SpacingRatio(coarse)) - 1), fine->work[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TruncationExtrapolate(NonlinearHierarchy *hierarchy, Vec extrapolated, PetscBool *solved)
{
  NonlinearLevel *fine = hierarchy->finest;
  const Vec x = fine->x, f = fine->f, step = fine->step;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(VecCopy(x, extrapolated));
  PetscCall(VecDuplicate(f, &fine->f));
  PetscCall(VecDuplicate(f, &fine->step));
  fine->x = extrapolated;
  error = ExtrapolateInPlace(fine, solved);
  PetscCall(VecDestroy(&fine->f));
  PetscCall(VecDestroy(&fine->step));
  fine->x = x;
  fine->f = f;
  fine->step = step;
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
