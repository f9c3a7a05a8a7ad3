#include "system/system.h"

#include <math.h>
#include "system/balance.h"
#include "system/regions.h"

/* Reading again, not scaling in place, lets the precision be chosen for the rows as they will be solved. */
static PetscErrorCode UndoRowScaling(Arena *arena, RowSource *source, PrecisionRequest request, System *system)
{
  /* Each ratio carries the rounding of two entries, and a weight is a product of ratios along a path. */
  const double tolerance = PetscMax(30 * source->noise, system->kernels->precision == PRECISION_SINGLE ? 2e-5 : 1e-10);
  Coefficients **weights;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, system->facts.dof, &weights));
  for (int unknown = 0; unknown < system->facts.dof; unknown++) {
    const int c = unknown * COMPONENTS_PER_UNKNOWN;
    const Stencil *stencil = OperatorStencil(system->op, c, c);

    if (!stencil->symmetric)
      PetscCall(StencilFindRowWeights(arena, stencil, tolerance, ROW_WEIGHT_RANGE * system->facts.contrast,
                                      &weights[unknown]));
    if (weights[unknown]) system->weight_error = tolerance;
  }

  const bool had_one_sign = system->facts.one_sign;

  if (system->weight_error == 0 && system->facts.components == 1)
    PetscCall(StencilBalanceRows(arena, OperatorStencil(system->op, 0, 0), had_one_sign, weights));
  if (system->weight_error > 0 || weights[0]) PetscCall(SystemRead(arena, source, request, weights, system));
  /* Alternating signs make centred advection symmetric too, but indefinite. */
  if (!source->failure.kind && had_one_sign && !system->facts.one_sign) {
    system->weight_error = 0;
    PetscCall(SystemRead(arena, source, request, NULL, system));
  }
  for (int unknown = 0; unknown < system->facts.dof; unknown++) CoefficientsRelease(&weights[unknown]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemCreate(Arena *arena, RowSource *source, PrecisionRequest request, System **result)
{
  System *system;
  Grid *grid;

  PetscFunctionBegin;
  PetscCall(GridCreate(arena, &source->grid, &grid));
  PetscCall(ArenaNew(arena, 1, &system));
  system->grid = grid;
  system->facts = (RowFacts){.dim = grid->dim,
                             .size = {grid->size[0], grid->size[1], grid->size[2]},
                             .dof = source->dof,
                             .components = source->dof * COMPONENTS_PER_UNKNOWN,
                             .faithful = true};
  if (grid->vector_stride[0] > 1)
    PetscCall(ArenaNew(arena, STAGED_LINES * (size_t)grid->count[0] * (size_t)source->dof, &system->staging));
  PetscCall(SystemRead(arena, source, request, NULL, system));
  if (!source->failure.kind && !system->facts.symmetric) PetscCall(UndoRowScaling(arena, source, request, system));
  *result = source->failure.kind ? NULL : system;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemLoad(System *system, Wavefront *pass, bool adjoint, const PetscScalar *input, double factor,
                          Field *b)
{
  const Step load = {
      .run = system->kernels->load, .operands = &system->load, .b = b, .colours = ALL_COLOURS, .writes = b};

  PetscFunctionBegin;
  system->largest = 0;
  system->load = (Exchange){.factor = factor, .input = input, .staging = system->staging, .largest = &system->largest};
  if (!adjoint) system->load.scale = system->scale->line;
  PetscCall(WavefrontAdd(pass, load));
  if (!adjoint && system->lift) PetscCall(LiftApply(system->lift, pass, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemStore(System *system, Wavefront *pass, bool adjoint, Field *x, Field *work, double factor,
                           PetscScalar *output)
{
  PetscFunctionBegin;
  if (adjoint && system->lift) {
    PetscCall(WavefrontFlush(pass));
    PetscCall(LiftApplyTranspose(system->lift, x, work));
  }
  system->store = (Exchange){.factor = factor, .output = output, .staging = system->staging};
  if (adjoint) system->store.scale = system->scale->line;
  PetscCall(WavefrontAdd(pass, (Step){.run = system->kernels->store, .operands = &system->store, .x = x}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

double SystemMeasure(const System *system, const PetscScalar *input, PetscBool adjoint)
{
  const Grid *grid = system->grid;
  const int dof = system->facts.dof;
  double largest = 0;

  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) {
      const PetscScalar *scale = (const PetscScalar *)system->scale->line[GridLineNumber(grid, j, k)];

      for (int n = 0; n < grid->count[0] * dof; n++) {
        const PetscScalar value =
            input[(GridVectorLine(grid, j, k) + n / dof * grid->vector_stride[0]) * dof + n % dof];
        const double size = PetscAbsScalar(adjoint ? value : value * scale[n]);

        if (isnan(size)) return INFINITY;
        largest = PetscMax(largest, size);
      }
    }
  return largest;
}
