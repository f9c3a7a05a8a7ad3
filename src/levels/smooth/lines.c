/* A line that leaves this rank, or wraps round, keeps its last local point as a separator. The points before it are
   solved for locally, as a particular solution plus responses ("spikes") to the two separators around them. The
   separators form a small cyclic tridiagonal system, which each rank of the row solves for itself. */
#include "levels/smooth/lines.h"

#include "levels/smooth/separators.h"

/* A batch's storage has these, each as an array for every pair of components. The spikes are for open lines only. */
enum { LOWER, PIVOT, UPPER, SPIKE_BELOW, SPIKE_ABOVE, FACTORS };

typedef struct {
  BatchPlace place; /* of the first component */
  Batch factors;
} LineBatch;

typedef struct {
  int count;
  LineBatch *batch;
  Ring ring;
} LineClass;

struct Lines {
  const Grid *grid;
  const Kernels *kernels;
  int axis, length, first, components;
  PetscBool open; /* the lines have separators */
  size_t array_bytes;
  LineClass classes[LINE_CLASSES];
  char *values; /* an array for each component of one batch, or of a whole class where the lines are open */
  Lanes *work;
  MPI_Request *requests;
};

unsigned LinesColours(int axis, int line_class)
{
  const int low = line_class & 1, high = line_class >> 1;

  if (axis == 0) return Colour(0, low, high) | Colour(1, low, high);
  return axis == 1 ? Colour(low, 0, high) | Colour(low, 1, high) : Colour(low, high, 0) | Colour(low, high, 1);
}

/* Lists the batches of a class; with batches NULL, only counts them. */
static int PlaceBatches(const Grid *grid, int axis, int line_class, LineBatch batches[])
{
  const int low = line_class & 1, outer = LinesOuterAxis(axis), first_j = (low + grid->start[1]) & 1;
  const int lanes = axis == 0 ? (grid->count[1] - first_j + 1) / 2 : grid->end[low];
  int count = 0;

  for (int layer = ((line_class >> 1) + grid->start[outer]) & 1; layer < grid->count[outer]; layer += 2)
    for (int lane = 0; lane < lanes; lane += GRID_LANES, count++) {
      if (!batches) continue;
      BatchPlace *place = &batches[count].place;

      place->start = GridFieldLine(grid, 0, 0) + layer * grid->field_stride[outer];
      place->along_x = (PetscBool)(axis == 0);
      place->lanes = PetscMin(GRID_LANES, lanes - lane);
      place->lane_step = 2 * grid->field_stride[1];
      place->step =
          axis == 0 ? GridLane(grid, grid->start[0] + 1) - GridLane(grid, grid->start[0]) : grid->field_stride[axis];
      place->start += axis == 0 ? (first_j + 2 * lane) * grid->field_stride[1] + GridLane(grid, grid->start[0])
                                : low * grid->half + lane;
    }
  return count;
}

/* Writes the entries before and after the diagonal, and the rest of the diagonal, as components of a field, in the
   order of the factors and so many apart. */
static void SpreadCoefficients(const Stencil *stencil, int axis, int first, int stride, Field *field)
{
  const Grid *grid = stencil->grid;
  Taps taps[3] = {{0}, {0}, stencil->taps};

  taps[2].count = 0;
  for (int t = 0; t < stencil->taps.count; t++) {
    const int side = stencil->offset[t] == OffsetOfAxis(axis, -1)  ? 0
                     : stencil->offset[t] == OffsetOfAxis(axis, 1) ? 1
                                                                   : 2;

    for (int parity = 0; parity < 2; parity++)
      *(side < 2 ? &taps[side].sum[parity] : &taps[2].neighbour[parity][taps[2].count]) =
          stencil->taps.neighbour[parity][t];
    if (side == 2) taps[2].count++;
  }
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++)
      for (int part = 0; part < 3; part++)
        for (int parity = 0; parity < 2 && taps[part].sum[0].lines; parity++)
          stencil->kernels->diagonal(&taps[part], GridLineNumber(grid, j, k), parity, grid->half,
                                     field->values + FieldIndex(field,
                                                                first + stride * (part == 0   ? LOWER
                                                                                  : part == 1 ? UPPER
                                                                                              : PIVOT),
                                                                grid->origin + parity, j, k) *
                                                         (ptrdiff_t)field->precision);
}

static inline char *FactorArray(const Lines *lines, const LineBatch *batch, int factor, int pair)
{
  return batch->factors.lower + (size_t)(factor * lines->components * lines->components + pair) * lines->array_bytes;
}

/* One position of so many arrays. */
INLINE void Widen(const Lines *lines, int count, const char *arrays, int position, Lanes *lanes)
{
  for (int a = 0; a < count; a++, arrays += lines->array_bytes)
    for (int l = 0; l < GRID_LANES; l++)
      lanes[a][l] = ValueGet(lines->kernels->precision, arrays, position * GRID_LANES + l);
}

INLINE void Round(const Lines *lines, int count, Lanes *lanes, int position, char *arrays)
{
  const Precision precision = lines->kernels->precision;

  for (int a = 0; a < count; a++, arrays += lines->array_bytes)
    for (int l = 0; l < GRID_LANES; l++) ValueSet(precision, arrays, position * GRID_LANES + l, lanes[a][l]);
}

/* The blocks of a position's row, while the batch holds coefficients. They follow one another as the factors do. */
INLINE void ReadRow(int square, const Lines *lines, const LineBatch *batch, int position, Lanes *row)
{
  Widen(lines, 3 * square, batch->factors.lower, position, row);
  for (int e = 0; e < square; e++)
    for (int l = 0; l < GRID_LANES; l++)
      row[PIVOT * square + e][l] -= row[LOWER * square + e][l] + row[UPPER * square + e][l];
}

/* Takes the upper factors and the forward half of the spike from below, which the factorisation has left in work. */
INLINE void FindSpikes(int n, const Lines *lines, const LineClass *group, int b)
{
  const LineBatch *batch = &group->batch[b];
  const int last = batch->factors.length - 1, square = n * n, own = lines->grid->part[lines->axis];
  Lanes *uppers = lines->work, *below = uppers + lines->length * square, *row = below + lines->length * square;
  Lanes *above = RingBlock(&group->ring, own, b, RING_FIRST_ABOVE);

  LanesSetDiagonal(n, 1, above);
  for (int p = last; p >= 0; p--) {
    if (p < last)
      LanesMultiply(n, n, below + p * square, -1, uppers + p * square, below + (p + 1) * square, below + p * square);
    LanesMultiply(n, n, NULL, -1, uppers + p * square, above, row);
    LanesCopy(square, row, above);
    Round(lines, square, below + p * square, p, FactorArray(lines, batch, SPIKE_BELOW, 0));
    Round(lines, square, above, p, FactorArray(lines, batch, SPIKE_ABOVE, 0));
  }
  ReadRow(square, lines, batch, last + 1, row);
  LanesCopy(square, row + PIVOT * square, RingBlock(&group->ring, own, b, RING_OWN));
  LanesCopy(square, row + UPPER * square, RingBlock(&group->ring, own, b, RING_NEXT));
  LanesCopy(square, below, RingBlock(&group->ring, own, b, RING_FIRST_BELOW));
  LanesMultiply(n, n, NULL, 1, row, below + last * square, RingBlock(&group->ring, own, b, RING_LOWER));
  LanesMultiply(n, n, row + PIVOT * square, -1, row, uppers + last * square,
                RingBlock(&group->ring, own, b, RING_DIAGONAL));
}

/* Turns the coefficients that the batch holds into its factors; a separator keeps its own. Pivots are found in double
   precision, since on a line that is all but free the last one is a tiny difference. */
INLINE void Factor(int n, const Lines *lines, const LineClass *group, int b)
{
  const LineBatch *batch = &group->batch[b];
  const int square = n * n;
  Lanes *uppers = lines->work, *below = uppers + lines->length * square, *row = below + lines->length * square;
  Lanes *pivot = row + 3 * square, *lower = pivot + square;

  for (int p = 0; p < batch->factors.length; p++) {
    ReadRow(square, lines, batch, p, row);
    LanesCopy(square, row + PIVOT * square, pivot);
    if (p) LanesMultiply(n, n, pivot, -1, row, uppers + (p - 1) * square, pivot);
    LanesInvert(n, row + PIVOT * square, pivot);
    LanesMultiply(n, n, NULL, 1, pivot, row, lower);
    LanesMultiply(n, n, NULL, 1, pivot, row + UPPER * square, uppers + p * square);
    if (lines->open)
      LanesMultiply(n, n, NULL, -1, p ? lower : pivot, p ? below + (p - 1) * square : row, below + p * square);
    Round(lines, square, lower, p, batch->factors.lower);
    Round(lines, square, pivot, p, batch->factors.pivot);
    Round(lines, square, uppers + p * square, p, batch->factors.upper);
  }
  if (lines->open) FindSpikes(n, lines, group, b);
}

static void Gather(const Lines *lines, const LineBatch *batch, const Field *field, int first, int count, char *arrays)
{
  BatchPlace place = batch->place;

  place.start += first * lines->grid->field_length;
  for (int c = 0; c < count; c++, place.start += lines->grid->field_length, arrays += lines->array_bytes)
    lines->kernels->batch_gather(field, &place, lines->length, arrays);
}

static void Add(const Lines *lines, const LineBatch *batch, double weight, const char *arrays, Field *field)
{
  BatchPlace place = batch->place;

  place.start += lines->first * lines->grid->field_length;
  for (int c = 0; c < lines->components; c++, place.start += lines->grid->field_length, arrays += lines->array_bytes)
    lines->kernels->batch_add(field, &place, lines->length, weight, arrays);
}

static PetscErrorCode CreateClass(Arena *arena, Lines *lines, int line_class, const Field *coefficients)
{
  const Grid *grid = lines->grid;
  const int n = lines->components, parts = grid->partition[lines->axis].parts;
  const size_t factor_bytes = (size_t)(n * n) * lines->array_bytes,
               bytes = (lines->open ? FACTORS : SPIKE_BELOW) * factor_bytes;
  LineClass *group = &lines->classes[line_class];
  char *storage;

  PetscFunctionBegin;
  group->count = PlaceBatches(grid, lines->axis, line_class, NULL);
  if (!group->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArenaNew(arena, group->count, &group->batch));
  PetscCall(ArenaGetUninitialized(arena, (size_t)group->count * bytes, &storage));
  group->ring = (Ring){.n = n, .parts = parts, .batches = group->count};
  if (lines->open) PetscCall(ArenaNew(arena, parts * group->count * RING_BLOCKS * n * n, &group->ring.rows));
  if (lines->open) PetscCall(ArenaNew(arena, parts * group->count * LOAD_VECTORS * n, &group->ring.loads));
  (void)PlaceBatches(grid, lines->axis, line_class, group->batch);
  for (int b = 0; b < group->count; b++, storage += bytes) {
    group->batch[b].factors = (Batch){.components = n,
                                      .length = lines->length - (int)lines->open,
                                      .array = (ptrdiff_t)lines->length * GRID_LANES,
                                      .lower = storage,
                                      .pivot = storage + PIVOT * factor_bytes,
                                      .upper = storage + UPPER * factor_bytes,
                                      .next = storage + (b + 1 < group->count ? bytes : 0)};
    Gather(lines, &group->batch[b], coefficients, 0, coefficients->components, storage);
    if (n == 1)
      Factor(1, lines, group, b);
    else
      Factor(n, lines, group, b);
  }
  if (!lines->open) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GridAllGather(grid, lines->axis, (size_t)(group->count * RING_BLOCKS * n * n) * sizeof(Lanes),
                          group->ring.rows, lines->requests));
  RingJoin(&group->ring);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesCreate(Arena *arena, const Operator *op, int first, int axis, Lines **result)
{
  const Grid *grid = op->grid;
  const int n = op->components, parts = grid->partition[axis].parts;
  Field *coefficients;
  Lines *lines;
  int most = 1;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &lines));
  *lines = (Lines){.grid = grid,
                   .kernels = op->kernels,
                   .axis = axis,
                   .length = grid->count[axis],
                   .first = first,
                   .components = n,
                   .open = (PetscBool)(GridHasNeighbour(grid, axis) && grid->size[axis] > 1)};
  lines->array_bytes = (size_t)lines->length * GRID_LANES * op->kernels->precision;
  PetscCall(ArenaNew(arena, 2 * parts, &lines->requests));
  PetscCall(ArenaGetUninitialized(arena, (size_t)((2 * lines->length + 5) * n * n) * sizeof(Lanes), &lines->work));
  PetscCall(FieldCreate(arena, grid, op->kernels->precision, 3 * n * n, &coefficients));
  for (int pair = 0; pair < n * n; pair++)
    if (op->stencil[pair]) SpreadCoefficients(op->stencil[pair], axis, pair, n * n, coefficients);
  for (int c = 0; c < LINE_CLASSES; c++) {
    PetscCall(CreateClass(arena, lines, c, coefficients));
    if (lines->open) most = PetscMax(most, lines->classes[c].count);
  }
  FieldRelease(arena, coefficients);
  ArenaPut(arena, lines->work);
  PetscCall(ArenaNew(arena, RingWorkSize(n, parts), &lines->work));
  PetscCall(ArenaGetUninitialized(arena, (size_t)(most * n) * lines->array_bytes, &lines->values));
  *result = lines;
  PetscFunctionReturn(PETSC_SUCCESS);
}

INLINE void LoadRing(int n, const Lines *lines, const LineClass *group, int b, const char *values)
{
  const int own = lines->grid->part[lines->axis], separator = lines->length - 1;
  Lanes *load = RingLoad(&group->ring, own, b, LOAD_SEPARATOR), *before = lines->work, *previous = before + n;

  Widen(lines, n, values, 0, RingLoad(&group->ring, own, b, LOAD_FIRST));
  Widen(lines, n, values, separator - 1, before);
  Widen(lines, n, values, separator, load);
  Widen(lines, n * n, group->batch[b].factors.lower, separator, previous);
  LanesMultiply(n, 1, load, -1, previous, before, load);
}

/* Adds the responses to the two separators, whose values are in work. */
static void AddSpikes(const Lines *lines, const LineClass *group, int b, char *values)
{
  const int n = lines->components, parts = group->ring.parts, own = lines->grid->part[lines->axis],
            separator = lines->length - 1;

  Round(lines, n, lines->work + own * n, separator, values);
  for (int column = 0; column < n; column++) {
    union {
      float narrow[2 * GRID_LANES];
      double wide[2 * GRID_LANES];
    } ends;

    Round(lines, 1, lines->work + (own + parts - 1) % parts * n + column, 0, (char *)&ends);
    Round(lines, 1, lines->work + own * n + column, 1, (char *)&ends);
    for (int row = 0; row < n; row++)
      lines->kernels->batch_spikes(separator, FactorArray(lines, &group->batch[b], SPIKE_BELOW, row * n + column),
                                   FactorArray(lines, &group->batch[b], SPIKE_ABOVE, row * n + column), &ends,
                                   values + (size_t)row * lines->array_bytes);
  }
}

static PetscErrorCode CorrectOpenLines(Lines *lines, const LineClass *group, const Field *residual, double weight,
                                       Field *x)
{
  const int n = lines->components;

  PetscFunctionBegin;
  for (int b = 0; b < group->count; b++) {
    char *values = lines->values + (size_t)(b * n) * lines->array_bytes;

    Gather(lines, &group->batch[b], residual, lines->first, n, values);
    lines->kernels->batch_solve(&group->batch[b].factors, values);
    if (n == 1)
      LoadRing(1, lines, group, b, values);
    else
      LoadRing(n, lines, group, b, values);
  }
  PetscCall(GridAllGather(lines->grid, lines->axis, (size_t)(group->count * LOAD_VECTORS * n) * sizeof(Lanes),
                          group->ring.loads, lines->requests));
  for (int b = 0; b < group->count; b++) {
    char *values = lines->values + (size_t)(b * n) * lines->array_bytes;

    RingSolve(&group->ring, b, lines->work);
    AddSpikes(lines, group, b, values);
    Add(lines, &group->batch[b], weight, values, x);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CorrectClosedLines(Lines *lines, const LineBatch batches[], int count, const Field *residual, double weight,
                               Field *x)
{
  for (int b = 0; b < count; b++) {
    Gather(lines, &batches[b], residual, lines->first, lines->components, lines->values);
    lines->kernels->batch_solve(&batches[b].factors, lines->values);
    Add(lines, &batches[b], weight, lines->values, x);
  }
}

void LinesCorrectLayer(Lines *lines, int line_class, int layer, const Field *residual, double weight, Field *x)
{
  const LineClass *group = &lines->classes[line_class];
  const int layers = (lines->grid->count[LinesOuterAxis(lines->axis)] + 1 - layer % 2) / 2,
            each = group->count / layers;

  if (each) CorrectClosedLines(lines, &group->batch[layer / 2 * each], each, residual, weight, x);
}

PetscErrorCode LinesCorrect(Lines *lines, int line_class, const Field *residual, double weight, Field *x)
{
  const LineClass *group = &lines->classes[line_class];

  PetscFunctionBegin;
  if (lines->open && group->count) PetscCall(CorrectOpenLines(lines, group, residual, weight, x));
  if (!lines->open) CorrectClosedLines(lines, group->batch, group->count, residual, weight, x);
  /* The ghost across an odd seam lies among the odd lanes but stands for an even point. */
  FieldTouch(x, GridHasOddSeam(lines->grid, 0) ? ALL_COLOURS : LinesColours(lines->axis, line_class));
  PetscFunctionReturn(PETSC_SUCCESS);
}
