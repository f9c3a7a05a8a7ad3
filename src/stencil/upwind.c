#include "stencil/upwind.h"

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

/* Gives the share of the diagonal that it added. A wall downstream leaves a negative row sum, which goes too. */
static double UpwindRow(const Stencil *centred, int x, int j, int k, const Stencil *upwind, char *const draft[2])
{
  const Precision precision = centred->kernels->precision;
  const double sum = StencilRowSum(centred, x, j, k);
  double added = 0, size = fabs(sum);

  for (int t = 0; t < centred->taps.count; t++) {
    const int offset = centred->offset[t];
    const double diffusion = MissingDiffusion(centred, offset, x, j, k),
                 entry = StencilEntry(centred, offset, x, j, k) - diffusion;

    ValueSet(precision, StencilDraftEntry(upwind, draft, offset, x), 0, entry);
    added += diffusion;
    size += fabs(entry);
  }
  ValueSet(precision, StencilDraftEntry(upwind, draft, CENTRE, x), 0, added > 0 ? PetscMax(sum, 0) : sum);
  return added > 0 ? added / size : 0;
}

static PetscErrorCode UpwindStencil(Arena *arena, Stencil **stencil, PetscBool *changed)
{
  Stencil *centred = *stencil, *upwind;
  const Grid *grid = centred->grid;
  double most = 0;

  PetscFunctionBegin;
  PetscCall(StencilCreate(arena, grid, centred->kernels, centred->shape, &upwind));
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) {
      char *draft[2];

      PetscCall(StencilDraftZeroed(upwind, draft));
      for (int x = grid->start[0]; x < grid->start[0] + grid->count[0]; x++)
        most = fmax(most, UpwindRow(centred, x, j, k, upwind, draft));
      StencilCommit(upwind, GridLineNumber(grid, j, k));
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPI_DOUBLE, MPI_MAX, grid->comm));
  *changed = (PetscBool)(most > HARMLESS_SKEW);
  StencilRelease(*changed ? centred : upwind);
  if (!*changed) PetscFunctionReturn(PETSC_SUCCESS);
  *stencil = upwind;

  PetscCall(StencilExchange(arena, upwind));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorUpwind(Arena *arena, Operator *op, PetscBool *changed)
{
  PetscFunctionBegin;
  for (int c = 0; c < op->components; c++)
    PetscCall(UpwindStencil(arena, &op->stencil[c * op->components + c], changed));
  PetscFunctionReturn(PETSC_SUCCESS);
}
