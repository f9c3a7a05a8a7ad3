/* The ghosts of coefficients: columns inside each block along x, whole lines along y and z. */
#include "stencil/coefficients.h"

#include <string.h>

/* The local layer that fills a neighbour's ghost at a depth, counted from zero. */
static int SentLayer(const Grid *grid, int axis, int side, int depth)
{
  const int at_end = grid->part[axis] == (side ? grid->partition[axis].parts - 1 : 0);
  const int inward = (at_end && GridHasOddSeam(grid, axis)) || grid->count[axis] == 1 ? 0 : depth;

  return side ? grid->count[axis] - 1 - inward : inward;
}

static int GhostLayer(const Grid *grid, int axis, int side, int depth)
{
  return side ? grid->count[axis] + depth : -1 - depth;
}

/* Copies the columns on one side of a block to packed, or packed to its ghost columns. */
static void CopyColumns(const Coefficients *coefficients, int layers, char *block, int side, PetscBool to_ghosts,
                        char *packed)
{
  const Grid *grid = coefficients->grid;
  const Precision precision = coefficients->kernels->precision;

  for (int depth = 0, n = 0; depth < layers; depth++) {
    const int x = grid->start[0] + (to_ghosts ? GhostLayer(grid, 0, side, depth) : SentLayer(grid, 0, side, depth));
    ptrdiff_t index = CoefficientsIndex(coefficients, 0, x);

    for (int array = 0; array < coefficients->arrays; array++, n++, index += grid->half) {
      if (to_ghosts)
        ValueSet(precision, block, index, ValueGet(precision, packed, n));
      else
        ValueSet(precision, packed, n, ValueGet(precision, block, index));
    }
  }
}

static PetscErrorCode ExchangeColumns(Arena *arena, Coefficients *coefficients, int layers)
{
  const Grid *grid = coefficients->grid;
  const size_t line_bytes = (size_t)(layers * coefficients->arrays) * coefficients->kernels->precision;
  const size_t bytes = line_bytes * (size_t)grid->count[1] * (size_t)grid->count[2];
  char *buffer, *last_before = NULL, *last_after = NULL;
  size_t at = 0;

  PetscFunctionBegin;
  PetscCall(ArenaGetUninitialized(arena, 4 * bytes, &buffer));
  const Messages messages = GridMessages(grid, 0, bytes, buffer);

  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++, at += line_bytes)
      for (int side = 0; side < 2; side++)
        if (messages.out[side])
          CopyColumns(coefficients, layers, coefficients->line[GridLineNumber(grid, j, k)], side, PETSC_FALSE,
                      messages.out[side] + at);
  PetscCall(GridSwap(grid, 0, bytes, &messages));
  at = 0;
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++, at += line_bytes) {
      const ptrdiff_t line = GridLineNumber(grid, j, k);
      PetscBool as_last = (PetscBool)(coefficients->line[line] == last_before);
      char *block;

      for (int side = 0; side < 2 && as_last; side++)
        if (messages.in[side])
          as_last = (PetscBool)!memcmp(messages.in[side] + at, messages.in[side] + at - line_bytes, line_bytes);
      if (as_last) {
        CoefficientsAssign(coefficients, line, last_after);
        continue;
      }
      last_before = coefficients->line[line];
      PetscCall(CoefficientsBeginEdit(coefficients, line, &block));
      for (int side = 0; side < 2; side++)
        if (messages.in[side]) CopyColumns(coefficients, layers, block, side, PETSC_TRUE, messages.in[side] + at);
      CoefficientsEndEdit(coefficients, line, block);
      last_after = coefficients->line[line];
    }
  ArenaPut(arena, buffer);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A layer along y has the owned planes; one along z has the y ghosts too. */
static int LinesInLayer(const Grid *grid, int axis, int layers)
{
  return axis == 1 ? grid->count[2] : grid->count[1] + 2 * PetscMin(layers, grid->layers[1] + grid->ghost[1]);
}

static ptrdiff_t LineInLayer(const Grid *grid, int axis, int layers, int layer, int n)
{
  return axis == 1 ? GridLineNumber(grid, layer, n)
                   : GridLineNumber(grid, n - (LinesInLayer(grid, axis, layers) - grid->count[1]) / 2, layer);
}

static void WrapLines(Coefficients *coefficients, int axis, int layers)
{
  const Grid *grid = coefficients->grid;

  for (int side = 0; side < 2; side++)
    for (int depth = 0; depth < layers; depth++)
      for (int n = 0; n < LinesInLayer(grid, axis, layers); n++)
        CoefficientsAssign(
            coefficients, LineInLayer(grid, axis, layers, GhostLayer(grid, axis, side, depth), n),
            coefficients->line[LineInLayer(grid, axis, layers, SentLayer(grid, axis, 1 - side, depth), n)]);
}

/* Lines first to first + count - 1 of the layers at one depth. */
static PetscErrorCode SwapLines(Coefficients *coefficients, int axis, int layers, int depth, int first, int count,
                                char *buffer)
{
  const Grid *grid = coefficients->grid;
  const size_t bytes = coefficients->bytes;
  const Messages messages = GridMessages(grid, axis, (size_t)count * bytes, buffer);

  PetscFunctionBegin;
  for (int side = 0; side < 2; side++)
    for (int n = 0; n < count && messages.out[side]; n++)
      memcpy(messages.out[side] + (size_t)n * bytes,
             coefficients->line[LineInLayer(grid, axis, layers, SentLayer(grid, axis, side, depth), first + n)], bytes);
  PetscCall(GridSwap(grid, axis, (size_t)count * bytes, &messages));
  for (int side = 0; side < 2; side++)
    for (int n = 0; n < count && messages.in[side]; n++) {
      char *draft;

      PetscCall(CoefficientsDraft(coefficients, &draft));
      memcpy(draft, messages.in[side] + (size_t)n * bytes, bytes);
      CoefficientsCommit(coefficients, LineInLayer(grid, axis, layers, GhostLayer(grid, axis, side, depth), first + n),
                         bytes);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExchangeLines(Arena *arena, Coefficients *coefficients, int axis, int layers)
{
  const size_t bytes = PetscMax(coefficients->bytes, GHOST_MESSAGE_BYTES);
  const int lines = LinesInLayer(coefficients->grid, axis, layers), most = (int)(bytes / coefficients->bytes);
  char *buffer;

  PetscFunctionBegin;
  PetscCall(ArenaGetUninitialized(arena, 4 * bytes, &buffer));
  for (int depth = 0; depth < layers; depth++)
    for (int first = 0; first < lines; first += most)
      PetscCall(SwapLines(coefficients, axis, layers, depth, first, PetscMin(most, lines - first), buffer));
  ArenaPut(arena, buffer);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExchangeLayers(Arena *arena, Coefficients *coefficients, int layers)
{
  PetscFunctionBegin;
  for (int axis = 0; axis < 3 && coefficients->bytes; axis++) {
    if (!GridHasNeighbour(coefficients->grid, axis)) continue;
    if (axis == 0)
      PetscCall(ExchangeColumns(arena, coefficients, GridOverlaps(coefficients->grid, 0) ? layers : 2));
    else if (coefficients->grid->partition[axis].parts == 1)
      WrapLines(coefficients, axis, layers);
    else
      PetscCall(ExchangeLines(arena, coefficients, axis, layers));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoefficientsExchange(Arena *arena, Coefficients *coefficients)
{
  return ExchangeLayers(arena, coefficients, 2);
}

PetscErrorCode CoefficientsExchangeOverlap(Arena *arena, Coefficients *coefficients)
{
  return ExchangeLayers(arena, coefficients, coefficients->grid->overlap + 1);
}
