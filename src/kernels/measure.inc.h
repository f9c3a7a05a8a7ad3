/* What the survey and the trials measure at every point. */

INLINE double Total(Vector vector)
{
  for (int width = WIDTH / 2; width > 0; width /= 2)
    for (int l = 0; l < width; l++) vector[l] += vector[l + width];
  return vector[0];
}

/* The lanes of a vector whose points are owned and not fixed. */
INLINE Mask Free(const Rows *rows, int component, Half half, int slot)
{
  return (Load(Active(rows, component, half) + slot) != 0) &
         InSlots(slot, rows->grid->first[half.parity], rows->grid->end[half.parity]);
}

typedef void HalfKernel(const Step *step, const Rows *rows, int component, int j, int k, Half half);

INLINE void MeasureHalves(HalfKernel *kernel, const Step *step, const Rows *rows, Box box)
{
  for (int k = box.k0; k < box.k1; k++)
    for (int j = box.j0; j < box.j1; j++)
      for (int n = 0; n < 2 * rows->components; n++) kernel(step, rows, n / 2, j, k, HalfAt(rows->grid, j, k, n % 2));
}

/* A hash of the point's global position, so that the partition does not matter. */
static void FillHalfWithNoise(const Step *step, const Rows *rows, int c, int j, int k, Half half)
{
  typedef uint32_t Words __attribute__((vector_size(WIDTH * sizeof(uint32_t))));
  typedef int32_t Integers __attribute__((vector_size(WIDTH * sizeof(int32_t))));
  const Grid *grid = rows->grid;
  const int64_t line = ((int64_t)c * grid->size[2] + grid->start[2] + k) * grid->size[1] + grid->start[1] + j;
  const uint32_t first = (uint32_t)(line * grid->size[0] + grid->origin + half.parity + 1);

  for (int i = 0; i < grid->end[half.parity]; i += WIDTH) {
    Words bits = (2 * ((Words){EACH_LANE(LANE_NUMBER)} + (uint32_t)i) + first) * 0x9E3779B1U;

    bits = (bits ^ bits >> 15) * 0x85EBCA77U;
    bits = (bits ^ bits >> 13) * 0xC2B2AE3DU;
    Store(Values(step->x, c, half.start) + i,
          Keep(Free(rows, c, half, i), __builtin_convertvector((Integers)bits, Vector) * (Real)0x1p-31));
  }
}

static void FillWithNoise(const Step *step, Box box)
{
  MeasureHalves(FillHalfWithNoise, step, step->operands, box);
}

static void MeasureErrorOfHalf(const Step *step, const Rows *rows, int c, int j PETSC_UNUSED, int k PETSC_UNUSED,
                               Half half)
{
  const Taps *taps = rows->taps[c * rows->components + c];
  const Real *x = Values(step->x, c, half.start), *sum = TapCoefficients(&taps->sum[half.parity], half.line);
  double *squares = ((const Squares *)step->operands)->sums;
  Vector values = {0}, steps = {0};

  for (int i = 0; i < rows->grid->end[half.parity]; i += WIDTH) {
    const Vector centre = Load(x + i);
    Vector own = Keep(Load(sum + i) != 0, centre * centre);

    for (int t = 0; t < taps->count / 2; t++) {
      const Tap *tap = &taps->neighbour[half.parity][t];
      const Vector difference = Load((const Real *)((const char *)(x + i) + tap->value)) - centre;

      own += Keep(Load(TapCoefficients(tap, half.line) + i) != 0, difference * difference);
    }
    values += Keep(Free(rows, c, half, i), centre * centre);
    steps += Keep(Free(rows, c, half, i), own);
  }
  squares[0] += Total(values);
  squares[1] += Total(steps);
}

static void MeasureError(const Step *step, Box box)
{
  MeasureHalves(MeasureErrorOfHalf, step, ((const Squares *)step->operands)->rows, box);
}

/* A right-hand side is loaded again unless these squares are in range. */
static void MeasureRoundingOfHalf(const Step *step, const Rows *rows, int c, int j PETSC_UNUSED, int k PETSC_UNUSED,
                                  Half half)
{
  const Real *inverse = (const Real *)rows->inverse[half.line] + RowsInverse(rows, c, c, half.parity);
  double *squares = ((const Squares *)step->operands)->sums;
  Vector loads = {0}, terms = {0};

  for (int i = 0; i < rows->grid->end[half.parity]; i += WIDTH) {
    const Mask free = Free(rows, c, half, i) & (Load(inverse + i) != 0);
    const Vector load = Load(Values(step->b, c, half.start) + i);
    const Vector term = Load(Values(step->x, c, half.start) + i) / Load(inverse + i) * (Real)SINGLE_ROUNDING;

    loads += Keep(free, load * load);
    terms += Keep(free, term * term);
  }
  squares[0] += Total(loads);
  squares[1] += Total(terms);
}

static void MeasureRounding(const Step *step, Box box)
{
  MeasureHalves(MeasureRoundingOfHalf, step, ((const Squares *)step->operands)->rows, box);
}

INLINE void ListRidges(RoughnessProbe *probe, Mask ridges, int x, int j, int k, int axis)
{
  for (int l = 0; l < WIDTH; l++)
    if (ridges[l] && probe->ridges++ < LISTED_RIDGES)
      probe->ridge[probe->ridges - 1] = (Ridge){{x + 2 * l, j, k}, axis};
}

static void MeasureRoughness(RoughnessProbe *probe, int j, int k)
{
  const Rows *rows = probe->rows;
  const Grid *grid = rows->grid;
  const Taps *taps = rows->taps[probe->component * (rows->components + 1)];
  const int across[3] = {0, grid->start[1] + j, grid->start[2] + k};
  const Real ratio = (Real)probe->ratio;
  Mask jumps = {0};

  for (int parity = 0; parity < 2; parity++) {
    const Half half = HalfAt(grid, j, k, parity);
    const int wall = !grid->periodic[0];
    const int inner[2] = {GridFirstSlot(grid, parity, wall), GridFirstSlot(grid, parity, grid->size[0] - wall)};

    for (int i = 0; i < grid->end[parity]; i += WIDTH) {
      const Vector held = Larger(Load(TapCoefficients(&taps->sum[parity], half.line) + i), (Vector){0});
      const Mask free = Free(rows, probe->component, half, i);
      Vector strength[3], strongest = {0};

      for (int axis = 0; axis < 3; axis++) {
        Vector side[2] = {{0}, {0}};

        for (int s = 0; s < 2; s++) {
          for (uint32_t terms = probe->terms[axis][s]; terms; terms &= terms - 1)
            side[s] += Load(TapCoefficients(&taps->neighbour[parity][__builtin_ctz(terms)], half.line) + i);
          side[s] = Magnitude(side[s]) + held;
        }
        const Mask uneven = free & ((side[0] > ratio * side[1]) | (side[1] > ratio * side[0]));

        if (!axis) jumps |= uneven & InSlots(i, inner[0], inner[1]);
        if (axis && (grid->periodic[axis] || (across[axis] > 0 && across[axis] < grid->size[axis] - 1)))
          jumps |= uneven;
        strength[axis] = Larger(side[0], side[1]);
        if (probe->pointwise >> axis & 1) strongest = Larger(strongest, strength[axis]);
      }
      for (int axis = 0; axis < 3 && probe->ridges <= LISTED_RIDGES; axis++) {
        const Mask ridges = free & (strongest > ratio * strength[axis]);

        if (probe->coarsened >> axis & 1 && Any(ridges))
          ListRidges(probe, ridges, grid->origin + 2 * i + parity, j, k, axis);
      }
    }
  }
  probe->jumps |= (int)Any(jumps);
}
