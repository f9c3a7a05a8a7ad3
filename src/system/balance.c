#include "system/balance.h"

#include <math.h>

/* Where the diagonal changes by more than this between neighbours, either a coefficient jumps or the scaling does. */
static const double STEP_RATIO = 1.5;

enum { SAMPLES = 400 };

/* Adds how far the links across such steps are from symmetric, as they are and over the diagonal. */
static void AddSkew(const Stencil *stencil, const int at[3], double skew[2])
{
  const Grid *grid = stencil->grid;
  const int j = at[1] - grid->start[1], k = at[2] - grid->start[2];

  for (int axis = 0; axis < 3; axis++) {
    const int offset = OffsetOfAxis(axis, 1), x = at[0] + (axis == 0), y = j + (axis == 1), z = k + (axis == 2);

    if (at[axis] < 1 || at[axis] + 2 >= grid->size[axis]) continue;
    const double ratio =
        fabs(StencilEntry(stencil, offset, at[0], j, k) / StencilEntry(stencil, OFFSETS - 1 - offset, x, y, z));

    if (!isnormal(ratio)) continue;
    const double step = log(fabs(StencilDiagonal(stencil, at[0], j, k) / StencilDiagonal(stencil, x, y, z)));

    if (!(fabs(step) > log(STEP_RATIO))) continue;
    skew[0] += fabs(log(ratio));
    skew[1] += fabs(log(ratio) - step);
  }
}

PetscErrorCode StencilBalanceRows(Arena *arena, const Stencil *stencil, bool one_sign, Coefficients **weights)
{
  const Grid *grid = stencil->grid;
  double skew[2] = {0, 0};

  PetscFunctionBegin;
  for (int n = 0, at[3]; n < SAMPLES; n++) {
    GridSamplePoint(grid, n, at);
    if (GridOwnsPoint(grid, at)) AddSkew(stencil, at, skew);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, skew, 2, MPI_DOUBLE, MPI_SUM, grid->comm));
  const bool scaled = skew[1] < skew[0] / STEP_RATIO;

  *weights = NULL;
  if (!scaled && one_sign) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(
      CoefficientsCreateWithBytes(arena, grid, stencil->kernels, 2 * (size_t)grid->half * sizeof(double), weights));
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) {
      double *line;

      PetscCall(CoefficientsDraft(*weights, (char **)&line));
      for (int lane = 0; lane < 2 * grid->half; lane++) line[lane] = 1;
      for (int x = grid->start[0]; x < grid->start[0] + grid->count[0]; x++) {
        const double diagonal = StencilDiagonal(stencil, x, j, k);

        if (diagonal != 0) line[GridLane(grid, x)] = scaled ? 1 / diagonal : copysign(1, diagonal);
      }
      CoefficientsCommit(*weights, GridLineNumber(grid, j, k), (*weights)->bytes);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}
