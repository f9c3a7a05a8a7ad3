#include "classic/axis_row.h"

#include <string.h>

AxisRow AxisRowAt(const Operator *op, int component, int x, int j, int k)
{
  const Stencil *stencil = OperatorStencil(op, component, component);
  AxisRow row = {.sum = StencilRowSum(stencil, x, j, k)};

  for (int term = 0; term < 2 * stencil->pairs; term++) {
    const int offset = stencil->offset[term];
    const double entry = StencilEntry(stencil, offset, x, j, k);

    for (int axis = 0; axis < 3; axis++) {
      if (OffsetAlong(offset, axis) < 0) row.lower[axis] -= entry;
      if (OffsetAlong(offset, axis) > 0) row.upper[axis] -= entry;
    }
  }
  return row;
}

static PetscBool TableIsZero(const Coefficients *coefficients)
{
  const Grid *grid = coefficients->grid;
  const char *checked = coefficients->zero;

  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) {
      const char *block = coefficients->line[GridLineNumber(grid, j, k)];

      for (int array = 0; array < coefficients->arrays && block != checked; array++)
        for (int x = grid->start[0]; x < grid->start[0] + grid->count[0]; x++)
          if (ValueGet(coefficients->kernels->precision, block, CoefficientsIndex(coefficients, array, x)) != 0)
            return PETSC_FALSE;
      checked = block;
    }
  return PETSC_TRUE;
}

PetscErrorCode ComponentsAreCoupled(const Operator *op, PetscBool *coupled)
{
  int found = 0;

  PetscFunctionBegin;
  for (int row = 0; row < op->components; row++)
    for (int column = 0; column < op->components && !found; column++) {
      const Stencil *stencil = OperatorStencil(op, row, column);

      found = row != column && stencil && !(TableIsZero(stencil->forward) && TableIsZero(stencil->backward));
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &found, 1, MPI_INT, MPI_MAX, op->grid->comm));
  *coupled = (PetscBool)found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Notes the blocks that hold a line, and returns whether they are new. */
static PetscBool NoteBlocks(const Operator *op, int component, int j, int k, const char *last[2])
{
  const Stencil *stencil = OperatorStencil(op, component, component);
  const ptrdiff_t line = GridLineNumber(op->grid, j, k);
  const char *const blocks[2] = {stencil->forward->line[line], stencil->backward->line[line]};
  const PetscBool changed = (PetscBool)(blocks[0] != last[0] || blocks[1] != last[1]);

  memcpy(last, blocks, sizeof blocks);
  return changed;
}

/* Half a line at a time, so that each array of coefficients is looked up once. */
static void ReadHalf(LineReader *reader, ptrdiff_t line, int parity)
{
  const Operator *op = reader->op;
  const Grid *grid = op->grid;
  const Stencil *stencil = OperatorStencil(op, reader->component, reader->component);
  const int first = grid->first[parity], end = grid->end[parity], shift = grid->origin + parity - grid->start[0];
  const Precision precision = op->kernels->precision;
  const char *sum = stencil->taps.sum[parity].lines[line] + stencil->taps.sum[parity].coefficient;

  for (int slot = first; slot < end; slot++)
    reader->rows[2 * slot + shift] = (AxisRow){.sum = ValueGet(precision, sum, slot)};
  for (int term = 0; term < 2 * stencil->pairs; term++)
    for (int axis = 0; axis < 3; axis++) {
      const Tap *tap = &stencil->taps.neighbour[parity][term];
      const char *entry = tap->lines[line] + tap->coefficient;
      const int step = OffsetAlong(stencil->offset[term], axis);

      for (int slot = first; slot < end && step; slot++) {
        AxisRow *row = &reader->rows[2 * slot + shift];

        (step < 0 ? row->lower : row->upper)[axis] -= ValueGet(precision, entry, slot);
      }
    }
}

PetscBool LineReaderRead(LineReader *reader, int j, int k)
{
  if (!NoteBlocks(reader->op, reader->component, j, k, reader->blocks)) return PETSC_FALSE;
  for (int parity = 0; parity < 2; parity++) ReadHalf(reader, GridLineNumber(reader->op->grid, j, k), parity);
  return PETSC_TRUE;
}

static PetscErrorCode FindExtent(const LineReader *reader, Extent *extent)
{
  const Grid *grid = reader->op->grid;
  const Stencil *stencil = OperatorStencil(reader->op, reader->component, reader->component);
  const char *blocks[2] = {NULL};
  int bound[2][3] = {{-grid->size[0], -grid->size[1], -grid->size[2]}, {0, 0, 0}}; /* minus the low end; the high */
  int first = 0, last = 0, on_line = 0;

  PetscFunctionBegin;
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) {
      if (NoteBlocks(reader->op, reader->component, j, k, blocks)) {
        on_line = 0;
        for (int x = grid->start[0]; x < grid->start[0] + grid->count[0]; x++) {
          if (StencilEntry(stencil, OffsetOfAxis(0, 1), x, j, k) == 0 && StencilDiagonal(stencil, x, j, k) == 0)
            continue;
          if (!on_line++) first = x;
          last = x;
        }
      }
      const int position[3] = {first, grid->start[1] + j, grid->start[2] + k};

      extent->points += on_line;
      for (int axis = 0; axis < 3 && on_line; axis++) {
        bound[0][axis] = PetscMax(bound[0][axis], -position[axis]);
        bound[1][axis] = PetscMax(bound[1][axis], (axis ? position[axis] : last) + 1);
      }
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bound, 6, MPI_INT, MPI_MAX, grid->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &extent->points, 1, MPIU_INT64, MPI_SUM, grid->comm));
  for (int axis = 0; axis < 3; axis++) {
    extent->low[axis] = -bound[0][axis];
    extent->count[axis] = PetscMax(0, bound[1][axis] + bound[0][axis]);
    extent->periodic[axis] = (PetscBool)(grid->periodic[axis] && extent->count[axis] == grid->size[axis]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LineReaderCreate(Arena *arena, const Operator *op, int component, LineReader *reader)
{
  PetscFunctionBegin;
  *reader = (LineReader){.op = op, .component = component};
  PetscCall(ArenaNew(arena, op->grid->count[0], &reader->rows));
  PetscCall(FindExtent(reader, &reader->extent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ExtentOwned(const Extent *extent, const Grid *grid, int low[3], int high[3])
{
  PetscBool empty = PETSC_FALSE;

  for (int axis = 0; axis < 3; axis++) {
    low[axis] = PetscMax(extent->low[axis], grid->start[axis]);
    high[axis] = PetscMin(extent->low[axis] + extent->count[axis], grid->start[axis] + grid->count[axis]);
    if (high[axis] <= low[axis]) empty = PETSC_TRUE;
  }
  if (empty) memcpy(high, low, 3 * sizeof(int));
}
