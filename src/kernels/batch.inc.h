/* Tridiagonal solves on GRID_LANES lines at once. */

enum { BATCH_VECTORS = GRID_LANES / WIDTH };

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

static void BatchSolve(const Batch *batch, void *solution)
{
  const Real *lower = (const Real *)batch->lower, *upper = (const Real *)batch->upper;
  const Real *pivot = (const Real *)batch->pivot;
  Real *values = solution;
  Vector forward[BATCH_VECTORS] = {{0}}, backward[BATCH_VECTORS] = {{0}};

  for (int p = 0; p < batch->length; p++)
    for (int v = 0, i = p * GRID_LANES; v < BATCH_VECTORS; v++, i += WIDTH) {
      __builtin_prefetch(upper + i, 0, 2);
      __builtin_prefetch((const Real *)batch->next + i, 0, 2);
      forward[v] = Load(pivot + i) * Load(values + i) - Load(lower + i) * forward[v];
      Store(values + i, forward[v]);
    }
  for (int p = batch->length - 1; p >= 0; p--)
    for (int v = 0, i = p * GRID_LANES; v < BATCH_VECTORS; v++, i += WIDTH) {
      __builtin_prefetch((const Real *)batch->next + 2 * batch->length * GRID_LANES - WIDTH - i, 0, 2);
      backward[v] = Load(values + i) - Load(upper + i) * backward[v];
      Store(values + i, backward[v]);
    }
}

/* values += the responses to the two ends, one after the other in spikes, times the values at those ends. */
static void BatchSpikes(int length, const void *spikes, const void *ends, void *solution)
{
  const Real *below = spikes, *above = below + (ptrdiff_t)length * GRID_LANES, *end = ends;
  Real *values = solution;

  for (int p = 0; p < length; p++)
    for (int l = 0, i = p * GRID_LANES; l < GRID_LANES; l += WIDTH, i += WIDTH)
      Store(values + i,
            Load(values + i) + Load(below + i) * Load(end + l) + Load(above + i) * Load(end + GRID_LANES + l));
}
