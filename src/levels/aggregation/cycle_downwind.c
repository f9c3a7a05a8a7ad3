/* The cycle on a sparse level that is swept downwind. Between its b and its x, all is in the order of the sweep. */
#include "levels/aggregation/sparse_levels.h"

/* The level's own x is free until the solve ends, and serves the interpolation, which has the level's own order. */
static PetscErrorCode Restrict(const SparseLevel *level, const double residual[])
{
  const int count = level->numbering->count, *order = level->factors->splitting->order;
  double *coarse = level->coarser->b;

  PetscFunctionBegin;
  if (level->transfer) {
    for (int n = 0; n < count; n++) level->x[order[n]] = residual[n];
    PetscFunctionReturn(LinearTransferApply(level->transfer, true, level->x, coarse));
  }
  PetscCall(PetscArrayzero(coarse + NO_UNKNOWN, 1 + (size_t)level->aggregates.coarse->count));
  for (int n = 0; n < count; n++) coarse[level->aggregates.aggregate[n]] += residual[n];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prolong(const SparseLevel *level, double x[])
{
  const int count = level->numbering->count;
  const int *from = level->transfer ? level->factors->splitting->order : level->aggregates.aggregate;
  const double *values = level->transfer ? level->x : level->coarser->x, weight = level->correction_weight;

  PetscFunctionBegin;
  if (level->transfer) PetscCall(LinearTransferApply(level->transfer, false, level->x, level->coarser->x));
  for (int n = 0; n < count; n++) x[n] += weight * values[from[n]];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the answer in two parts: x, and the last sweep's step in the level's work. */
static PetscErrorCode Cycle(const SparseLevel *level, PetscBool adjoint, double x[])
{
  const Factors *factors = level->factors;

  PetscFunctionBegin;
  PetscCall(FactorsSolve(factors, adjoint, level->load, x));
  PetscCall(FactorsResidual(factors, adjoint, level->load, 1, x, level->residual));
  PetscCall(Restrict(level, level->residual));
  PetscCall(SparseLevelSolve(level->coarser, adjoint));
  PetscCall(Prolong(level, x));
  PetscCall(FactorsResidual(factors, adjoint, level->load, 1, x, level->residual));
  PetscCall(FactorsSolve(factors, adjoint, level->residual, level->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseLevelCycleDownwind(const SparseLevel *level, PetscBool adjoint)
{
  const int count = level->numbering->count, *order = level->factors->splitting->order;
  const double weight = level->weight, *step = level->work;
  double *x = level->iterate, *first_x = level->first_x;

  PetscFunctionBegin;
  for (int n = 0; n < count; n++) level->load[n] = level->b[order[n]];
  if (level->twice) {
    PetscCall(Cycle(level, adjoint, first_x));
    for (int n = 0; n < count; n++) first_x[n] += step[n];
    PetscCall(FactorsResidual(level->factors, adjoint, level->load, weight, first_x, level->load));
  }
  PetscCall(Cycle(level, adjoint, x));
  for (int n = 0; n < count; n++)
    level->x[order[n]] = level->twice ? weight * (first_x[n] + x[n] + step[n]) : x[n] + step[n];
  PetscFunctionReturn(PETSC_SUCCESS);
}
