/* What the survey and the trials measure at every point. */

/* The lanes of a vector whose points are owned and not fixed. */
INLINE Mask Free(const Rows *rows, int component, Half half, int slot)
{
  return (Load(Active(rows, component, half) + slot) != 0) &
         InSlots(slot, rows->grid->first[half.parity], rows->grid->end[half.parity]);
}

/* Adds to two sums, lane by lane. */
typedef void HalfMeasure(const Step *step, const Rows *rows, int component, Half half, Vector sums[2]);

INLINE void MeasureHalves(HalfMeasure *measure, const Step *step, Box box)
{
  const Squares *squares = step->operands;
  const Rows *rows = squares->rows;
  Vector sums[2] = {{0}, {0}};

  for (int k = box.k0; k < box.k1; k++)
    for (int j = box.j0; j < box.j1; j++)
      for (int n = 0; n < 2 * rows->components; n++) measure(step, rows, n / 2, HalfAt(rows->grid, j, k, n % 2), sums);
  for (int l = 0; l < 2 * WIDTH; l++) squares->sums[l / WIDTH] += sums[l / WIDTH][l % WIDTH];
}

/* A hash of the point's global position, so that the partition does not matter. */
static void FillHalfWithNoise(const Step *step, int c, int j, int k, int parity)
{
  typedef uint32_t Words __attribute__((vector_size(WIDTH * sizeof(uint32_t))));
  typedef int32_t Integers __attribute__((vector_size(WIDTH * sizeof(int32_t))));
  const Rows *rows = step->operands;
  const Grid *grid = rows->grid;
  const Half half = HalfAt(grid, j, k, parity);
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
  for (int k = box.k0; k < box.k1; k++)
    for (int j = box.j0; j < box.j1; j++)
      for (int n = 0; n < 2 * step->x->components; n++) FillHalfWithNoise(step, n / 2, j, k, n % 2);
}

INLINE void MeasureErrorOfHalf(const Step *step, const Rows *rows, int c, Half half, Vector sums[2])
{
  const Taps *taps = rows->taps[c * rows->components + c];
  const Real *x = Values(step->x, c, half.start), *sum = TapCoefficients(&taps->sum[half.parity], half.line);

  for (int i = 0; i < rows->grid->end[half.parity]; i += WIDTH) {
    const Vector centre = Load(x + i);
    Vector own = Keep(Load(sum + i) != 0, centre * centre);

    for (int t = 0; t < taps->count / 2; t++) {
      const Tap *tap = &taps->neighbour[half.parity][t];
      const Vector difference = Load((const Real *)((const char *)(x + i) + tap->value)) - centre;

      own += Keep(Load(TapCoefficients(tap, half.line) + i) != 0, difference * difference);
    }
    sums[0] += Keep(Free(rows, c, half, i), centre * centre);
    sums[1] += Keep(Free(rows, c, half, i), own);
  }
}

static void MeasureError(const Step *step, Box box)
{
  MeasureHalves(MeasureErrorOfHalf, step, box);
}

INLINE void MeasureRoundingOfHalf(const Step *step, const Rows *rows, int c, Half half, Vector sums[2])
{
  const Real *inverse = (const Real *)rows->inverse[half.line] + RowsInverse(rows, c, c, half.parity);

  for (int i = 0; i < rows->grid->end[half.parity]; i += WIDTH) {
    const Mask free = Free(rows, c, half, i) & (Load(inverse + i) != 0);
    const Vector load = Load(Values(step->b, c, half.start) + i);
    const Vector term = Load(Values(step->x, c, half.start) + i) / Load(inverse + i) * (Real)TERM_UNIT;

    sums[0] += Keep(free, load * load);
    sums[1] += Keep(free, term * term);
  }
}

static void MeasureRounding(const Step *step, Box box)
{
  MeasureHalves(MeasureRoundingOfHalf, step, box);
}

/* Half a line of one component's couplings to itself, by axis and side. */
typedef struct {
  int terms; /* on each side; zeros make up the number */
  const Real *sum, *coupling[3][2][9];
} Sides;

INLINE void FindSides(int terms, const RoughnessProbe *probe, Half half, Sides *sides)
{
  const Taps *taps = probe->rows->taps[probe->component * (probe->rows->components + 1)];

  sides->terms = terms;
  sides->sum = TapCoefficients(&taps->sum[half.parity], half.line);
  for (int side = 0; side < 6; side++)
    for (int n = 0; n < terms; n++) {
      const int term = probe->term[side / 2][side % 2][n];

      sides->coupling[side / 2][side % 2][n] =
          term < 0 ? probe->zeros : TapCoefficients(&taps->neighbour[half.parity][term], half.line);
    }
}

/* A row sum counts on every side. Couplings of both signs may cancel by chance, so their sizes set a floor. */
INLINE Vector SideStrength(const Sides *sides, int axis, int side, int slot)
{
  const Real least_share = (Real)1e-4;
  Vector total = Load(sides->coupling[axis][side][0] + slot), size = {0};

  for (int n = 1; n < sides->terms; n++) {
    const Vector coupling = Load(sides->coupling[axis][side][n] + slot);

    total += coupling;
    size += Magnitude(coupling);
  }
  return (sides->terms > 1 ? Larger(Magnitude(total), least_share * size) : Magnitude(total)) +
         Larger(Load(sides->sum + slot), (Vector){0});
}

/* Both results are positive where there is a jump, or a ridge across one of these axes. judged is one for each axis
   whose jumps count, which they do not at a wall, and else zero. */
INLINE void Roughen(const RoughnessProbe *probe, const Sides *sides, int slot, const Vector judged[3], unsigned axes,
                    Vector *jump, Vector *ridge)
{
  const Real ratio = (Real)probe->ratio;
  Vector strongest = {0}, weakest = (Vector){0} + FLT_MAX / ratio;

  for (int axis = 0; axis < 3; axis++) {
    const Vector below = SideStrength(sides, axis, 0, slot), above = SideStrength(sides, axis, 1, slot);
    const Vector stronger = Larger(below, above);

    *jump = Larger(*jump, judged[axis] * (stronger - ratio * (below + above - stronger)));
    if (probe->pointwise >> axis & 1) strongest = Larger(strongest, stronger);
    if (axes >> axis & 1) weakest = -Larger(-weakest, -stronger);
  }
  *ridge = strongest - ratio * weakest;
}

static void ListRidges(RoughnessProbe *probe, const Sides *sides, int j, int k, int parity)
{
  const Grid *grid = probe->rows->grid;
  const Vector none[3] = {{0}};

  for (int axis = 0; axis < 3; axis++)
    for (int i = 0; i < grid->end[parity] && probe->coarsened >> axis & 1; i += WIDTH) {
      Vector jump = {0}, ridge;

      Roughen(probe, sides, i, none, 1U << axis, &jump, &ridge);
      ridge = Keep(InSlots(i, grid->first[parity], grid->end[parity]), ridge);
      for (int l = 0; l < WIDTH; l++)
        if (ridge[l] > 0 && probe->ridges++ < LISTED_RIDGES)
          probe->ridge[probe->ridges - 1] = (Ridge){{grid->origin + 2 * (i + l) + parity, j, k}, axis};
    }
}

INLINE void RoughenLine(int terms, RoughnessProbe *probe, int j, int k)
{
  const Grid *grid = probe->rows->grid;
  const int across[3] = {0, grid->start[1] + j, grid->start[2] + k}, wall = !grid->periodic[0];
  const Vector one = (Vector){0} + 1;
  Vector jumps = {0}, judged[3];

  for (int axis = 1; axis < 3; axis++)
    judged[axis] = one * (Real)(grid->periodic[axis] || (across[axis] > 0 && across[axis] < grid->size[axis] - 1));
  for (int parity = 0; parity < 2; parity++) {
    const int first = grid->first[parity], end = grid->end[parity];
    const int inner[2] = {GridFirstSlot(grid, parity, wall), GridFirstSlot(grid, parity, grid->size[0] - wall)};
    Vector ridges = {0};
    Sides sides;

    FindSides(terms, probe, HalfAt(grid, j, k, parity), &sides);
    for (int i = 0; i < end; i += WIDTH) {
      Vector jump = {0}, ridge;

      judged[0] = Keep(InSlots(i, inner[0], inner[1]), one);
      Roughen(probe, &sides, i, judged, probe->coarsened, &jump, &ridge);
      jumps = Larger(jumps, Keep(InSlots(i, first, end), jump));
      ridges = Larger(ridges, Keep(InSlots(i, first, end), ridge));
    }
    if (Any(ridges > 0)) ListRidges(probe, &sides, j, k, parity);
  }
  probe->jumps |= (int)Any(jumps > 0);
}

static void MeasureRoughness(RoughnessProbe *probe, int j, int k)
{
  if (probe->terms == 1)
    RoughenLine(1, probe, j, k);
  else
    RoughenLine(probe->terms, probe, j, k);
}
