/* Centred differences of a fast flow give couplings of the wrong sign, on which relaxation diverges. The least
   diffusion that removes them makes the operator an upwind one, which is a good preconditioner for the original. */
#include "stencil/operator.h"

#include <math.h>

/* What the skew part of a coupling has over its diffusion. A symmetric part of the wrong sign is left as it is. */
static double MissingDiffusion(const Stencil *stencil, int offset, int x, int j, int k)
{
  const Grid *grid = stencil->grid;
  const int next = x + OffsetAlong(offset, 0);

  if (!grid->periodic[0] && (next < 0 || next >= grid->size[0])) return 0;
  const double out = StencilEntry(stencil, offset, x, j, k);
  const double back =
      StencilEntry(stencil, OFFSETS - 1 - offset, next, j + OffsetAlong(offset, 1), k + OffsetAlong(offset, 2));

  return PetscMax(0, fabs(out - back) / 2 - PetscMax(-(out + back) / 2, 0));
}

static bool RowLacksDiffusion(const Stencil *stencil, int x, int j, int k)
{
  /* Diffusion that would add less than this share to the diagonal is not needed. */
  static const double HARMLESS_SHARE = 0.02;
  double missing = 0, size = fabs(StencilRowSum(stencil, x, j, k));

  for (int t = 0; t < stencil->taps.count; t++) {
    const double diffusion = MissingDiffusion(stencil, stencil->offset[t], x, j, k);

    missing += diffusion;
    size += fabs(StencilEntry(stencil, stencil->offset[t], x, j, k) - diffusion);
  }
  return missing > HARMLESS_SHARE * size;
}

PetscErrorCode OperatorLacksDiffusion(const Operator *op, bool *lacks)
{
  const Grid *grid = op->grid;
  const Stencil *stencil = OperatorStencil(op, 0, 0);
  int found = 0;

  PetscFunctionBegin;
  for (int k = 0; k < grid->count[2] && !stencil->symmetric; k++)
    for (int j = 0; j < grid->count[1]; j++)
      for (int x = grid->start[0]; x < grid->start[0] + grid->count[0] && !found; x++)
        found = RowLacksDiffusion(stencil, x, j, k);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &found, 1, MPI_INT, MPI_MAX, grid->comm));
  *lacks = found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A wall downstream leaves a negative row sum, which goes too. */
static void UpwindRow(const Stencil *centred, int x, int j, int k, const Stencil *upwind, char *const draft[2])
{
  const Precision precision = centred->kernels->precision;
  const double sum = StencilRowSum(centred, x, j, k);
  double added = 0;

  for (int t = 0; t < centred->taps.count; t++) {
    const int offset = centred->offset[t];
    const double diffusion = MissingDiffusion(centred, offset, x, j, k);

    ValueSet(precision, StencilDraftEntry(upwind, draft, offset, x), 0,
             StencilEntry(centred, offset, x, j, k) - diffusion);
    added += diffusion;
  }
  ValueSet(precision, StencilDraftEntry(upwind, draft, CENTRE, x), 0, added > 0 ? PetscMax(sum, 0) : sum);
}

PetscErrorCode OperatorUpwind(Arena *arena, Operator *op)
{
  const Grid *grid = op->grid;

  PetscFunctionBegin;
  for (int c = 0; c < op->components; c++) {
    Stencil *centred = OperatorStencil(op, c, c), *upwind;

    PetscCall(StencilCreate(arena, grid, centred->kernels, centred->shape, &upwind));
    for (int k = 0; k < grid->count[2]; k++)
      for (int j = 0; j < grid->count[1]; j++) {
        char *draft[2];

        PetscCall(StencilDraftZeroed(upwind, draft));
        for (int x = grid->start[0]; x < grid->start[0] + grid->count[0]; x++)
          UpwindRow(centred, x, j, k, upwind, draft);
        StencilCommit(upwind, GridLineNumber(grid, j, k));
      }
    StencilRelease(centred);
    op->stencil[c * op->components + c] = upwind;
    PetscCall(StencilExchange(arena, upwind));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
