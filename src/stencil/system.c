#include "stencil/system.h"

#include <math.h>
#include "stencil/read.h"

PetscErrorCode SystemCreate(Arena *arena, RowSource *source, PrecisionWish wish, System **result)
{
  System *system;
  Table *fixed;
  Grid *grid;

  PetscFunctionBegin;
  *result = NULL;
  PetscCall(GridCreateFromDMDA(arena, source->dm, &grid));
  PetscCall(ArenaNew(arena, 1, &system));
  system->grid = grid;
  system->dof = source->dof;
  PetscCall(SystemRead(arena, source, wish, system, &fixed));
  if (source->failure.kind) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LiftExtract(arena, system->op, fixed, &system->lift));
  TableRelease(&fixed);
  PetscCall(OperatorExchange(arena, system->op));
  const double tolerance = PetscMax(source->noise, system->kernels->precision == PRECISION_SINGLE ? 1e-6 : 1e-11);

  for (int c = 0; c < system->op->components; c++)
    PetscCall(StencilCheckSymmetry(arena, OperatorStencil(system->op, c, c), tolerance));
  *result = system;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(System *system, Wavefront *pass, char *const *scale, const PetscScalar *input, double factor,
                           Field *b)
{
  system->largest = 0;
  system->load = (Exchange){.scale = scale, .factor = factor, .input = input, .largest = &system->largest};
  return WavefrontAdd(
      pass,
      (Step){.run = system->kernels->load, .operands = &system->load, .b = b, .colours = ALL_COLOURS, .writes = b});
}

static PetscErrorCode Store(System *system, Wavefront *pass, char *const *scale, Field *x, double factor,
                            PetscScalar *output)
{
  system->store = (Exchange){.scale = scale, .factor = factor, .output = output};
  return WavefrontAdd(pass, (Step){.run = system->kernels->store, .operands = &system->store, .x = x});
}

PetscErrorCode SystemLoad(System *system, Wavefront *pass, const PetscScalar *input, double factor, Field *b)
{
  PetscFunctionBegin;
  PetscCall(Load(system, pass, system->scale->line, input, factor, b));
  if (system->lift) PetscCall(LiftApply(system->lift, pass, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemStore(System *system, Wavefront *pass, Field *x, double factor, PetscScalar *output)
{
  return Store(system, pass, NULL, x, factor, output);
}

PetscErrorCode SystemLoadAdjoint(System *system, Wavefront *pass, const PetscScalar *input, double factor, Field *b)
{
  return Load(system, pass, NULL, input, factor, b);
}

PetscErrorCode SystemStoreAdjoint(System *system, Wavefront *pass, Field *x, Field *work, double factor,
                                  PetscScalar *output)
{
  PetscFunctionBegin;
  if (system->lift) {
    PetscCall(WavefrontFlush(pass));
    PetscCall(LiftApplyTranspose(system->lift, x, work));
  }
  PetscCall(Store(system, pass, system->scale->line, x, factor, output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

double SystemMeasure(const System *system, const PetscScalar *input, PetscBool adjoint)
{
  const Grid *grid = system->grid;
  const int length = grid->count[0] * system->dof;
  double largest = 0;

  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++, input += length) {
      const PetscScalar *scale = (const PetscScalar *)system->scale->line[GridTableLine(grid, j, k)];

      for (int i = 0; i < length; i++) {
        const double size = PetscAbsScalar(adjoint ? input[i] : input[i] * scale[i]);

        if (isnan(size)) return INFINITY;
        largest = PetscMax(largest, size);
      }
    }
  return largest;
}
