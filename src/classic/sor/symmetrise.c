/* Row scaling, mirrored walls and convection without circulation leave an operator similar, by a diagonal scaling, to
   a symmetric one. Jacobi's eigenvalues are then real, and SOR's theory holds. */
#include "base/tuning_classic.h"
#include "classic/sor/sor.h"

/* The scaling exists if the couplings round every loop have the same product in both directions. */
typedef struct {
  double faults;     /* cells round which they do not */
  double winding[3]; /* the sum of the logarithms of their ratios along each axis */
} Loops;

/* The entry of the row at point (x, j, k) for its neighbour along an axis; moves the point there. */
static double Walk(const Stencil *stencil, int point[3], int axis, int step)
{
  const double entry = StencilEntry(stencil, OffsetOfAxis(axis, step), point[0], point[1], point[2]);

  point[axis] += step;
  return entry;
}

/* The product of the entries round a cell, first along one axis and then another; zero where the cell is open. */
static double RoundCell(const Stencil *stencil, int x, int j, int k, int first, int second)
{
  int point[3] = {x, j, k};
  double product = 1;

  for (int side = 0; side < 4 && product != 0; side++)
    product *= Walk(stencil, point, side & 1 ? second : first, side < 2 ? 1 : -1);
  return product;
}

static void SymmetriseRow(const Stencil *stencil, int x, int j, int k, const Stencil *symmetric, char *const draft[2],
                          Loops *loops)
{
  double sum = StencilRowSum(stencil, x, j, k);

  for (int axis = 0; axis < 3; axis++) {
    const double forward = RoundCell(stencil, x, j, k, axis, (axis + 1) % 3);

    loops->faults +=
        fabs(forward - RoundCell(stencil, x, j, k, (axis + 1) % 3, axis)) > SYMMETRISE_TOLERANCE * fabs(forward);
    for (int step = -1; step <= 1; step += 2) {
      int point[3] = {x, j, k};
      const double there = Walk(stencil, point, axis, step), back = there != 0 ? Walk(stencil, point, axis, -step) : 0;
      const double mean = copysign(sqrt(fabs(there * back)), there);

      loops->faults += there != 0 && there * back <= 0;
      if (there * back <= 0) continue;
      if (step > 0 && stencil->grid->periodic[axis]) loops->winding[axis] += log(there / back);
      *(double *)StencilDraftEntry(symmetric, draft, OffsetOfAxis(axis, step), x) = mean;
      sum += mean - there;
    }
  }
  *(double *)StencilDraftEntry(symmetric, draft, CENTRE, x) = sum;
}

PetscErrorCode OperatorSymmetrise(Arena *arena, const Operator *op, Operator **result)
{
  const Grid *grid = op->grid;
  Loops loops = {0};
  Operator *symmetric;

  PetscFunctionBegin;
  PetscCall(OperatorCreate(arena, grid, op->kernels, op->components, &symmetric));
  for (int c = 0; c < op->components; c++) {
    Stencil **stencil = &symmetric->stencil[c * op->components + c];

    PetscCall(StencilCreate(arena, grid, op->kernels, ShapeOfStar(grid), stencil));
    for (int k = 0; k < grid->count[2]; k++)
      for (int j = 0; j < grid->count[1]; j++) {
        char *draft[2];

        PetscCall(StencilDraftZeroed(*stencil, draft));
        for (int x = grid->start[0]; x < grid->start[0] + grid->count[0]; x++)
          SymmetriseRow(OperatorStencil(op, c, c), x, j, k, *stencil, draft, &loops);
        StencilCommit(*stencil, GridLineNumber(grid, j, k));
      }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &loops, 4, MPI_DOUBLE, MPI_SUM, grid->comm));
  for (int axis = 0; axis < 3; axis++)
    loops.faults += fabs(loops.winding[axis]) > SYMMETRISE_TOLERANCE * (double)GridPoints(grid);
  PetscCall(OperatorFinish(arena, symmetric));
  *result = loops.faults == 0 ? symmetric : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
