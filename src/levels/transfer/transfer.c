#include "levels/transfer/transfer.h"

static PetscErrorCode Interpolate(Arena *arena, const TransferType *type, const WeightRequest *request,
                                  Interpolation *interpolation)
{
  const Grid *grid = request->stencil->grid;
  const Kernels *kernels = request->stencil->kernels;
  const size_t bytes = WeightBytes(&(Coefficients){.grid = grid, .kernels = kernels}, request->axes, (int[3]){1, 1, 1});

  PetscFunctionBegin;
  PetscCall(CoefficientsCreateWithBytes(arena, grid, kernels, bytes, &interpolation->weights));
  PetscCall(CoefficientsCreate(arena, grid, kernels, 1, &interpolation->shortfall));
  PetscCall(type->fill(arena, request, interpolation));
  if (request->restriction) CoefficientsRelease(&interpolation->shortfall);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransferCreate(Arena *arena, const Operator *op, unsigned axes, const TransferType *prolongation,
                              const TransferType *restriction, Transfer **result)
{
  const unsigned extended = prolongation->extends ? axes & GridExtensible(op->grid) : 0;
  Transfer *transfer;
  Grid *coarse;

  PetscFunctionBegin;
  PetscCall(GridCoarsen(arena, op->grid, axes, extended, &coarse));
  PetscCall(ArenaNew(arena, 1, &transfer));
  *transfer =
      (Transfer){.fine = op->grid, .coarse = coarse, .axes = axes, .extended = extended, .components = op->components};
  PetscCall(ArenaNew(arena, op->components, &transfer->prolongation));
  PetscCall(ArenaNew(arena, op->components, &transfer->restriction));
  for (int c = 0; c < op->components; c++) {
    Stencil *stencil = OperatorStencil(op, c, c);
    Stencil *transpose = NULL;

    PetscCall(StencilRestoreBackward(arena, stencil));
    if (!stencil->symmetric && (prolongation->takes_transpose || restriction->takes_transpose)) {
      PetscCall(StencilTranspose(arena, stencil, &transpose));
      PetscCall(StencilExchange(arena, transpose));
    }
    PetscCall(Interpolate(arena, prolongation, &(WeightRequest){stencil, transpose, axes, extended, PETSC_FALSE},
                          &transfer->prolongation[c]));
    if (restriction == prolongation && !transpose)
      transfer->restriction[c].weights = transfer->prolongation[c].weights;
    else
      PetscCall(Interpolate(arena, restriction, &(WeightRequest){stencil, transpose, axes, extended, PETSC_TRUE},
                            &transfer->restriction[c]));
    if (transpose) StencilRelease(transpose);
  }
  *result = transfer;
  PetscFunctionReturn(PETSC_SUCCESS);
}

ptrdiff_t TransferCoarseLine(const Transfer *transfer, ptrdiff_t fine_line)
{
  const Grid *fine = transfer->fine, *coarse = transfer->coarse;
  const int y = fine->start[1] + (int)(fine_line % fine->line_stride[2]) - fine->layers[1] - fine->ghost[1];
  const int z = fine->start[2] + (int)(fine_line / fine->line_stride[2]) - fine->layers[2] - fine->ghost[2];

  return GridLineNumber(coarse, (y >> (transfer->axes >> 1 & 1)) - coarse->start[1],
                        (z >> (transfer->axes >> 2 & 1)) - coarse->start[2]);
}

void TransferEndSetUp(Transfer *transfer)
{
  for (int c = 0; c < transfer->components && transfer->prolongation; c++)
    CoefficientsRelease(&transfer->prolongation[c].shortfall);
}

PetscErrorCode TransferWeights(Arena *arena, const Transfer *transfer, const Interpolation interpolation[],
                               const Operator *op, Weights *weights)
{
  PetscFunctionBegin;
  *weights = (Weights){.rows = &op->rows,
                       .coarse = transfer->coarse,
                       .axes = transfer->axes,

                       .restrict_residual =
                           interpolation ? op->kernels->restrict_residual : op->kernels->restrict_residual_by_axes,
                       .prolong = interpolation ? op->kernels->prolong : op->kernels->prolong_by_axes};
  for (int axis = 0; axis < 3; axis++) {
    if (!transfer->along[axis]) continue;
    weights->along[axis] = transfer->along[axis]->line;
    weights->along_grid[axis] = transfer->along[axis]->grid;
  }
  if (!interpolation) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArenaNew(arena, transfer->components, &weights->weights));
  for (int c = 0; c < transfer->components; c++) weights->weights[c] = interpolation[c].weights->line;
  PetscFunctionReturn(PETSC_SUCCESS);
}
