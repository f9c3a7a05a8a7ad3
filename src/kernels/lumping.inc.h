/* The kernels of levels/transfer/lumping.c: its set-up, and transfers that take one axis at a time. */

INLINE Vector LoadTap(const Tap *tap, ptrdiff_t line, int slot)
{
  return Load(TapCoefficients(tap, line) + slot);
}

INLINE Vector SizeAcross(const Neighbourhood *points, int place, ptrdiff_t line, int slot)
{
  Vector size = {0};

  for (int t = 0; t < 2 * points->other_axes; t++) size -= LoadTap(&points->across[place][t], line, slot);
  return size;
}

/* The row sum of a neighbour, for a point of this one's size; infinite where the two are not coupled. */
INLINE Vector SumLikeNeighbour(const Neighbourhood *points, int neighbour, Vector coupling, Vector size, ptrdiff_t line,
                               int slot)
{
  const Vector other_size = SizeAcross(points, neighbour, line, slot);
  const Vector sum = Keep(other_size > TINY, LoadTap(&points->sum[neighbour], line, slot) * (size / other_size));

  return Select(coupling != 0, Larger(sum, (Vector){0}), (Vector){0} + INFINITY);
}

/* A row sum that the neighbours share, from a shift or a wall along the axis, acts on them alike. Only the rest, from a
   wall across the axis or a penalty, pulls a point away from them. */
static void AxisWeights(const Neighbourhood *points, ptrdiff_t line, void *to_lower, void *to_upper)
{
  for (int i = 0; i < points->lanes; i += WIDTH) {
    const Vector lower = 0 - LoadTap(&points->lower, line, i), upper = 0 - LoadTap(&points->upper, line, i);
    const Vector sum = LoadTap(&points->sum[HERE], line, i);
    Vector total = lower + upper;

    if (Any(sum > 0)) {
      const Vector size = SizeAcross(points, HERE, line, i);
      const Vector own = Larger(sum - SumLikeNeighbour(points, BELOW, lower, size, line, i),
                                sum - SumLikeNeighbour(points, ABOVE, upper, size, line, i));

      total += Larger(own, (Vector){0});
    }
    const Vector inverse = Keep(total > TINY, 1 / total);

    Store((Real *)to_lower + i, lower * inverse);
    Store((Real *)to_upper + i, upper * inverse);
  }
}

static PetscBool Lump(const Lumping *lumping, ptrdiff_t line, char *const out[])
{
  const Neighbourhood *points = &lumping->points;
  const Real most = (Real)lumping->most_change;
  Mask unsuitable = {0};

  for (int i = 0; i < points->lanes; i += WIDTH) {
    const Vector from_below = LoadTap(&lumping->share[0][0], line, i),
                 from_above = LoadTap(&lumping->share[1][0], line, i);
    const Vector upper = LoadTap(&points->upper, line, i), onward = LoadTap(&lumping->onward, line, i);
    Mask faults = (upper > 0) | (onward > 0);

    Store((Real *)out[0] + i, LoadTap(&points->sum[HERE], line, i) +
                                  from_below * LoadTap(&points->sum[BELOW], line, i) +
                                  from_above * LoadTap(&points->sum[ABOVE], line, i) + 0);
    Store((Real *)out[1] + i, from_above * onward + 0);
    for (int t = 0; t < points->other_axes; t++) {
      const Vector next_below = LoadTap(&lumping->share[0][1 + t], line, i);
      const Vector next_above = LoadTap(&lumping->share[1][1 + t], line, i);
      const Vector below = Keep(from_below + next_below != 0, LoadTap(&points->across[BELOW][t], line, i));
      const Vector above = LoadTap(&points->across[ABOVE][t], line, i);

      faults |= ((below != 0) & (Magnitude(from_below - next_below) > most)) |
                ((above != 0) & (Magnitude(from_above - next_above) > most));
      Store((Real *)out[2 + t] + i,
            LoadTap(&points->across[HERE][t], line, i) + 0 +
                (Real)0.5 * (below * (from_below + next_below) + above * (from_above + next_above)));
    }
    unsuitable |= faults & InSlots(i, lumping->first, lumping->end);
  }
  return (PetscBool)!Any(unsuitable);
}

/* The coarse lines that a fine line interpolates from along y and z, as Parents has them. Each array of weights is
   for the two halves of a line that is already coarsened along x. */
typedef struct {
  Real *coarse;
  ptrdiff_t step[3], half[2];
  const Real *along_x[2];
  const Real *along_y[2], *along_z[2][2]; /* to the lower and upper line; along z for each of the two along y */
  ptrdiff_t weight_half[2];
} Ancestry;

INLINE Ancestry AncestryOf(const Weights *transfer, const Field *coarse_field, int j, int k, int odd_y, int odd_z)
{
  const Grid *fine = transfer->rows->grid, *coarse = transfer->coarse;
  const int coarse_j = ((fine->start[1] + j) >> (transfer->axes >> 1 & 1)) - coarse->start[1];
  const int coarse_k = ((fine->start[2] + k) >> (transfer->axes >> 2 & 1)) - coarse->start[2];
  const ptrdiff_t line = GridLineNumber(fine, j, k), half = coarse->half;
  Ancestry ancestry = {
      .coarse = Values(coarse_field, 0, GridFieldLine(coarse, coarse_j, coarse_k)),
      .step = {0, coarse->ghost[1] * coarse->field_stride[1], coarse->ghost[2] * coarse->field_stride[2]}};

  for (int n = 0; n < 2; n++) {
    const int x = transfer->axes & 1 ? fine->origin / 2 + n : coarse->origin + n;

    ancestry.half[n] = GridLane(coarse, x);
    ancestry.weight_half[n] = 2 * (~x & 1) * half + GridSlot(coarse, x);
    if (transfer->axes & 1) ancestry.along_x[n] = (const Real *)transfer->along[0][line] + (1 - n) * fine->half;
    if (odd_y)
      ancestry.along_y[n] = (const Real *)transfer->along[1][GridLineNumber(transfer->along_grid[1], j, k)] + n * half;
    for (int dy = 0; dy <= odd_y && odd_z; dy++)
      ancestry.along_z[dy][n] =
          (const Real *)
              transfer->along[2][GridLineNumber(transfer->along_grid[2], coarse_j + dy * coarse->ghost[1], k)] +
          n * half;
  }
  return ancestry;
}

INLINE Vector Interpolated(const Ancestry *ancestry, int odd_y, int odd_z, int which, int slot)
{
  const ptrdiff_t at = ancestry->weight_half[which] + slot;
  Vector lines[2];

  for (int dy = 0; dy <= odd_y; dy++) {
    const Real *coarse = ancestry->coarse + ancestry->half[which] + slot + dy * ancestry->step[1];

    lines[dy] = !odd_z ? Load(coarse)
                       : Load(ancestry->along_z[dy][0] + at) * Load(coarse) +
                             Load(ancestry->along_z[dy][1] + at) * Load(coarse + ancestry->step[2]);
  }
  return odd_y ? Load(ancestry->along_y[0] + at) * lines[0] + Load(ancestry->along_y[1] + at) * lines[1] : lines[0];
}

/* The transpose of Interpolated(). */
INLINE void Distribute(const Ancestry *ancestry, int odd_y, int odd_z, int which, int slot, Vector value)
{
  const ptrdiff_t at = ancestry->weight_half[which] + slot;

  for (int dy = 0; dy <= odd_y; dy++) {
    const Vector share = odd_y ? Load(ancestry->along_y[dy] + at) * value : value;

    for (int dz = 0; dz <= odd_z; dz++) {
      Real *coarse = ancestry->coarse + ancestry->half[which] + slot + dy * ancestry->step[1] + dz * ancestry->step[2];

      Store(coarse, Load(coarse) + (odd_z ? Load(ancestry->along_z[dy][dz] + at) * share : share));
    }
  }
}

INLINE void AddZipped(const Ancestry *ancestry, const Real *const active[2], Real *x, int half, int slot, Vector under,
                      Vector right)
{
  AddWhereActive(x + slot, active[0] + slot, under);
  AddWhereActive(x + half + slot, active[1] + slot,
                 Load(ancestry->along_x[0] + slot) * under + Load(ancestry->along_x[1] + slot) * right);
}

INLINE void ProlongLineByAxes(const Step *step, int j, int k, int odd_y, int odd_z)
{
  const Weights *transfer = step->operands;
  const Grid *grid = transfer->rows->grid;
  const int half = grid->half, end = PetscMax(grid->end[0], grid->end[1]);
  const Ancestry ancestry = AncestryOf(transfer, step->other, j, k, odd_y, odd_z);
  const Real *const active[2] = {Active(transfer->rows, 0, HalfAt(grid, j, k, 0)),
                                 Active(transfer->rows, 0, HalfAt(grid, j, k, 1))};
  Real *x = Values(step->x, 0, GridFieldLine(grid, j, k));

  if (!(transfer->axes & 1)) {
    for (int slot = 0; slot < end; slot += WIDTH)
      for (int parity = 0; parity < 2; parity++)
        AddWhereActive(x + parity * half + slot, active[parity] + slot,
                       Interpolated(&ancestry, odd_y, odd_z, parity, slot));
    return;
  }
  Vector first = Interpolated(&ancestry, odd_y, odd_z, 0, 0);

  for (int slot = 0; slot < end; slot += 2 * WIDTH) {
    const Vector second = Interpolated(&ancestry, odd_y, odd_z, 1, slot / 2);
    const Vector beyond = slot + 2 * WIDTH <= end ? Interpolated(&ancestry, odd_y, odd_z, 0, slot / 2 + WIDTH) : first;
    const Vector next = SHUFFLE(first, beyond, PICK_NEXT);

    AddZipped(&ancestry, active, x, half, slot, SHUFFLE(first, second, PICK_ZIP_LOW),
              SHUFFLE(second, next, PICK_ZIP_LOW));
    if (slot + WIDTH < end)
      AddZipped(&ancestry, active, x, half, slot + WIDTH, SHUFFLE(first, second, PICK_ZIP_HIGH),
                SHUFFLE(second, next, PICK_ZIP_HIGH));
    first = beyond;
  }
}

INLINE Vector GatheredAlongX(const Ancestry *ancestry, const Real *residual, int half, int slot, Vector *carry)
{
  const Vector odd = Load(residual + half + slot), right = Load(ancestry->along_x[1] + slot) * odd;
  const Vector from_left = SHUFFLE(*carry, right, PICK_PREVIOUS);

  *carry = right;
  return Load(residual + slot) + Load(ancestry->along_x[0] + slot) * odd + from_left;
}

INLINE void RestrictLineByAxes(const Step *step, int j, int k, int odd_y, int odd_z)
{
  const Weights *transfer = step->operands;
  const Grid *grid = transfer->rows->grid;
  const int half = grid->half, end = PetscMax(grid->end[0], grid->end[1]);
  const Ancestry ancestry = AncestryOf(transfer, step->other, j, k, odd_y, odd_z);
  const Real *residual = (const Real *)transfer->rows->scratch;
  const Vector zero = {0};
  Vector carry = zero;
  int slot = 0;

  if (!(transfer->axes & 1)) {
    for (; slot < end; slot += WIDTH)
      for (int parity = 0; parity < 2; parity++)
        Distribute(&ancestry, odd_y, odd_z, parity, slot, Load(residual + parity * half + slot));
    return;
  }
  for (; slot < end; slot += 2 * WIDTH) {
    const Vector low = GatheredAlongX(&ancestry, residual, half, slot, &carry);
    Vector high = SHUFFLE(carry, zero, PICK_PREVIOUS);

    if (slot + WIDTH < end)
      high = GatheredAlongX(&ancestry, residual, half, slot + WIDTH, &carry);
    else
      carry = zero;
    Distribute(&ancestry, odd_y, odd_z, 0, slot / 2, SHUFFLE(low, high, PICK_EVEN));
    Distribute(&ancestry, odd_y, odd_z, 1, slot / 2, SHUFFLE(low, high, PICK_ODD));
  }
  if (carry[WIDTH - 1] != 0) Distribute(&ancestry, odd_y, odd_z, 0, slot / 2, SHUFFLE(carry, zero, PICK_PREVIOUS));
}

/* Calls body with the line's parities along the coarsened axes as constants. */
INLINE void ByParities(const Step *step, int j, int k, void (*body)(const Step *, int, int, int, int))
{
  const Weights *transfer = step->operands;
  const int *start = transfer->rows->grid->start;
  const int odd_y = (start[1] + j) & (int)(transfer->axes >> 1) & 1,
            odd_z = (start[2] + k) & (int)(transfer->axes >> 2) & 1;

  if (odd_y && odd_z)
    body(step, j, k, 1, 1);
  else if (odd_y)
    body(step, j, k, 1, 0);
  else if (odd_z)
    body(step, j, k, 0, 1);
  else
    body(step, j, k, 0, 0);
}

static void ProlongByAxes(const Step *step, Box box)
{
  for (int k = box.k0; k < box.k1; k++)
    for (int j = box.j0; j < box.j1; j++) ByParities(step, j, k, ProlongLineByAxes);
}

static void RestrictResidualByAxes(const Step *step, Box box)
{
  const Rows *rows = ((const Weights *)step->operands)->rows;

  for (int k = box.k0; k < box.k1; k++)
    for (int j = box.j0; j < box.j1; j++) {
      ResidualLine(rows, 0, step, j, k);
      ByParities(step, j, k, RestrictLineByAxes);
    }
}
