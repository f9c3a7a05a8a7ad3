/* Tridiagonal solves on GRID_LANES lines at once. */

enum { BATCH_VECTORS = GRID_LANES / WIDTH, MOST_COMPONENTS = 2 * MOST_DOF_A_POINT };

/* Along x, step leads from the half of the first point to the other half. */
INLINE ptrdiff_t AlongX(const BatchPlace *place, int position)
{
  return (position & 1) * place->step + position / 2;
}

/* Turns WIDTH vectors into their transpose by log2(WIDTH) perfect shuffles. */
INLINE void Transpose(Vector tile[WIDTH])
{
  for (int round = 1; round < WIDTH; round *= 2) {
    Vector zipped[WIDTH];

    for (int v = 0; v < WIDTH / 2; v++) {
      zipped[2 * v] = SHUFFLE(tile[v], tile[v + WIDTH / 2], PICK_ZIP_LOW);
      zipped[2 * v + 1] = SHUFFLE(tile[v], tile[v + WIDTH / 2], PICK_ZIP_HIGH);
    }
    for (int v = 0; v < WIDTH; v++) tile[v] = zipped[v];
  }
}

/* Copies a batch out of a field or, with add, adds weight times it to the field. */
INLINE void CopyBatch(PetscBool add, Real *field, const BatchPlace *place, int length, Real weight, Real *values)
{
  const Vector zero = {0};

  field += place->start;
  if (!place->along_x) {
    for (int p = 0; p < length; p++, field += place->step, values += GRID_LANES)
      for (int l = 0; l < GRID_LANES; l += WIDTH) {
        if (add && l < place->lanes) Store(field + l, Load(field + l) + weight * Load(values + l));
        if (!add) Store(values + l, l < place->lanes ? Load(field + l) : zero);
      }
    return;
  }
  for (int l = 0; l < GRID_LANES; l += WIDTH)
    for (int block = 0; block < length; block += 2 * WIDTH)
      for (int p = block; p < PetscMin(block + 2, length); p++) {
        Real *lines = field + l * place->lane_step + AlongX(place, p), *positions = values + p * GRID_LANES + l;
        const int lanes = place->lanes - l, points = (length - p + 1) / 2;
        Vector tile[WIDTH];

        for (int v = 0; v < WIDTH; v++) {
          if (add)
            tile[v] = v < points ? weight * Load(positions + 2 * v * GRID_LANES) : zero;
          else
            tile[v] = v < lanes ? Load(lines + v * place->lane_step) : zero;
        }
        Transpose(tile);
        for (int v = 0; v < WIDTH; v++) {
          if (add && v < lanes) Store(lines + v * place->lane_step, Load(lines + v * place->lane_step) + tile[v]);
          if (!add && v < points) Store(positions + 2 * v * GRID_LANES, tile[v]);
        }
      }
}

static void BatchGather(const Field *field, const BatchPlace *place, int length, void *values)
{
  CopyBatch(PETSC_FALSE, (Real *)field->values, place, length, 0, values);
}

static void BatchAdd(Field *field, const BatchPlace *place, int length, double weight, const void *values)
{
  CopyBatch(PETSC_TRUE, (Real *)field->values, place, length, (Real)weight, (Real *)values);
}

/* last and now are room for the values of two positions, which stay in registers where n is a small constant. */
INLINE void SolveBatch(int n, Vector last[][BATCH_VECTORS], Vector now[], const Batch *batch, Real *values)
{
  const ptrdiff_t array = batch->array;
  const Real *lower = (const Real *)batch->lower, *upper = (const Real *)batch->upper;
  const Real *pivot = (const Real *)batch->pivot, *next = (const Real *)batch->next;

#pragma GCC unroll 2
  for (int backward = 0; backward < 2; backward++) {
    for (int c = 0; c < n * BATCH_VECTORS; c++) last[c / BATCH_VECTORS][c % BATCH_VECTORS] = (Vector){0};
    for (int step = 0; step < batch->length; step++)
      for (int v = 0, i = (backward ? batch->length - 1 - step : step) * GRID_LANES; v < BATCH_VECTORS;
           v++, i += WIDTH) {
        for (int row = 0; row < n; row++) {
          now[row] = backward ? Load(values + row * array + i) : (Vector){0};
          for (int column = 0; column < n; column++) {
            const ptrdiff_t at = (row * n + column) * array + i;

            if (!backward) __builtin_prefetch(upper + at, 0, 2);
            __builtin_prefetch(backward ? next + 2 * n * n * array - WIDTH - at : next + at, 0, 2);
            if (!backward) now[row] += Load(pivot + at) * Load(values + column * array + i);
            now[row] -= Load((backward ? upper : lower) + at) * last[column][v];
          }
        }
        for (int row = 0; row < n; row++) Store(values + row * array + i, last[row][v] = now[row]);
      }
  }
}

static void BatchSolve(const Batch *batch, void *values)
{
  Vector last[2][BATCH_VECTORS], now[2], any_last[MOST_COMPONENTS][BATCH_VECTORS], any_now[MOST_COMPONENTS];

  if (batch->components == 1)
    SolveBatch(1, last, now, batch, values);
  else if (batch->components == 2)
    SolveBatch(2, last, now, batch, values);
  else
    SolveBatch(batch->components, any_last, any_now, batch, values);
}

/* values += the responses to the two ends times the values at those ends. */
static void BatchSpikes(int length, const void *from_below, const void *from_above, const void *ends, void *solution)
{
  const Real *below = from_below, *above = from_above, *end = ends;
  Real *values = solution;

  for (int p = 0; p < length; p++)
    for (int l = 0, i = p * GRID_LANES; l < GRID_LANES; l += WIDTH, i += WIDTH)
      Store(values + i,
            Load(values + i) + Load(below + i) * Load(end + l) + Load(above + i) * Load(end + GRID_LANES + l));
}
