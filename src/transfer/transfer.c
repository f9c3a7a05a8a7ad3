#include "transfer/transfer.h"

PetscErrorCode InterpolationCreate(Arena *arena, const Grid *grid, const Kernels *kernels, unsigned axes,
                                   Interpolation *interpolation)
{
  const Coefficients sizes = {.grid = grid, .kernels = kernels};

  PetscFunctionBegin;
  PetscCall(CoefficientsCreateWithBytes(arena, grid, kernels, WeightBytes(&sizes, axes, (int[3]){1, 1, 1}),
                                        &interpolation->weights));
  PetscCall(CoefficientsCreate(arena, grid, kernels, 1, &interpolation->shortfall));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With convection, weights from the rows themselves lean wholly upwind and their transpose is a poor restriction.
   So prolongation follows the symmetric part, and restriction the transposed rows. */
static PetscErrorCode InterpolateUnsymmetric(Arena *arena, const Stencil *stencil, Transfer *transfer, int component)
{
  Stencil *transpose;

  PetscFunctionBegin;
  PetscCall(StencilTranspose(arena, stencil, &transpose));
  PetscCall(StencilExchange(arena, transpose));
  PetscCall(InterpolationFromRows(arena, stencil, transpose, transfer->axes, &transfer->prolongation[component]));
  PetscCall(InterpolationFromRows(arena, transpose, NULL, transfer->axes, &transfer->restriction[component]));
  CoefficientsRelease(&transfer->restriction[component].shortfall);
  StencilRelease(transpose);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransferCreateEmpty(Arena *arena, const Operator *op, unsigned axes, Transfer **result)
{
  Transfer *transfer;
  Grid *coarse;

  PetscFunctionBegin;
  PetscCall(GridCoarsen(arena, op->grid, axes, &coarse));
  PetscCall(ArenaNew(arena, 1, &transfer));
  *transfer = (Transfer){.fine = op->grid, .coarse = coarse, .axes = axes, .components = op->components, .scale = 1};
  PetscCall(ArenaNew(arena, op->components, &transfer->prolongation));
  PetscCall(ArenaNew(arena, op->components, &transfer->restriction));
  *result = transfer;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransferCreate(Arena *arena, const Operator *op, unsigned axes, Transfer **result)
{
  PetscFunctionBegin;
  PetscCall(TransferCreateEmpty(arena, op, axes, result));
  Transfer *transfer = *result;

  for (int c = 0; c < op->components; c++) {
    const Stencil *stencil = OperatorStencil(op, c, c);

    if (stencil->symmetric) {
      PetscCall(InterpolationFromRows(arena, stencil, NULL, axes, &transfer->prolongation[c]));
      transfer->restriction[c].weights = transfer->prolongation[c].weights;
    } else
      PetscCall(InterpolateUnsymmetric(arena, stencil, transfer, c));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void TransferEndSetUp(Transfer *transfer)
{
  for (int c = 0; c < transfer->components; c++) CoefficientsRelease(&transfer->prolongation[c].shortfall);
}

PetscErrorCode TransferWeights(Arena *arena, const Transfer *transfer, const Interpolation interpolation[],
                               const Operator *op, Weights *weights)
{
  PetscFunctionBegin;
  *weights = (Weights){.rows = &op->rows, .coarse = transfer->coarse, .axes = transfer->axes};
  PetscCall(ArenaNew(arena, transfer->components, &weights->weights));
  for (int c = 0; c < transfer->components; c++) weights->weights[c] = interpolation[c].weights->line;
  PetscFunctionReturn(PETSC_SUCCESS);
}
