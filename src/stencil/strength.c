#include "stencil/strength.h"

#include <math.h>

/* Each side's entries are summed, as they act on a function that is smooth along the other axes. The stronger side
   counts, so that a wall or a jump does not pass for anisotropy. */
static void AddStrength(const Stencil *stencil, int x, int j, int k, double strength[3])
{
  double side[3][3] = {{0}};

  for (int t = 0; t < stencil->taps.count; t++) {
    const int offset = stencil->offset[t];
    const double entry = StencilEntry(stencil, offset, x, j, k);

    for (int axis = 0; axis < 3; axis++) side[axis][OffsetAlong(offset, axis) + 1] += entry;
  }
  for (int axis = 0; axis < 3; axis++) strength[axis] += PetscMax(fabs(side[axis][0]), fabs(side[axis][2]));
}

PetscErrorCode OperatorCompareAxes(const Operator *op, double ratio, double dominated[3][3])
{
  const Grid *grid = op->grid;
  const int samples = (int)PetscMax(PetscMin(GridPoints(grid) / 32, 1000), 48);
  int counts[10] = {0};

  PetscFunctionBegin;
  for (int n = 0, at[3]; n < samples; n++) {
    double strength[3] = {0, 0, 0};

    GridSamplePoint(grid, n, at);
    if (!GridOwns(grid, 0, at[0]) || !GridOwns(grid, 1, at[1]) || !GridOwns(grid, 2, at[2])) continue;
    for (int c = 0; c < op->components; c++)
      AddStrength(OperatorStencil(op, c, c), at[0], at[1] - grid->start[1], at[2] - grid->start[2], strength);
    if (strength[0] + strength[1] + strength[2] > 0) counts[9]++;
    for (int pair = 0; pair < 9; pair++) counts[pair] += strength[pair / 3] > ratio * strength[pair % 3];
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, counts, 10, MPI_INT, MPI_SUM, grid->comm));
  for (int pair = 0; pair < 9; pair++) dominated[pair / 3][pair % 3] = (double)counts[pair] / PetscMax(counts[9], 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}
