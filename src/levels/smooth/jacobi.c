/* Weighted Jacobi: x += omega D^-1 (b - A x) at all points at once. */
#include "levels/smooth/smoother.h"

static PetscErrorCode Create(Arena *arena, Smoother *smoother)
{
  const Operator *op = smoother->op;

  return FieldCreate(arena, op->grid, op->kernels->precision, op->components, (Field **)&smoother->data);
}

static PetscErrorCode Relax(const Smoother *smoother, int axis PETSC_UNUSED, const Sweep *sweep)
{
  /* The correction reads no neighbours, but must trail the residuals that still need the old values. */
  Step correct = SmootherStep(smoother, sweep, smoother->op->kernels->correct, ALL_COLOURS);

  PetscFunctionBegin;
  if (sweep->from_zero) PetscFunctionReturn(SmootherStart(smoother, sweep, ALL_COLOURS));
  correct.other = smoother->data;
  PetscCall(OperatorResidual(smoother->op, sweep->pass, ALL_COLOURS, sweep->x, sweep->b, correct.other));
  PetscCall(WavefrontAdd(sweep->pass, correct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SmootherType jacobi_smoother = {
    "Jacobi", {.simultaneous = true}, .starts_itself = PETSC_TRUE, .create = Create, .sweep = Relax};
