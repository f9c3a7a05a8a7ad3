/* Restriction and prolongation. Each visits a fine line once, with the weights of that line alone. */

/* Blocks are too short and too many for the hardware to see a stream, so the next plane's are asked for by hand.
   A 2D grid's lines are long enough. */
INLINE void PrefetchNextPlane(const Grid *grid, char *const *lines, ptrdiff_t line, size_t bytes)
{
  const char *block = lines[line + grid->ghost[2] * grid->line_stride[2]];

  if (!grid->ghost[2] || block == lines[line + grid->line_stride[2] - 2]) return;
  for (size_t at = 0; at < bytes; at += 64) __builtin_prefetch(block + at, 0, 2);
}

/* The coarse lines that a fine line interpolates from. Fine slot m lies over first[m / 2] for even m and over
   second[m / 2] for odd m where x is coarsened; otherwise first and second are the even and the odd half. */
typedef struct {
  int count;
  Real *first[4], *second[4];
  const Real *weights[4];
} Parents;

INLINE Parents ParentsOf(const Weights *transfer, const Field *coarse_field, int component, int j, int k)
{
  const Grid *fine = transfer->rows->grid, *coarse = transfer->coarse;
  const int y = fine->start[1] + j, z = fine->start[2] + k;
  const int halve_y = transfer->axes >> 1 & 1, halve_z = transfer->axes >> 2 & 1;
  const int x = fine->origin / 2;
  const ptrdiff_t first = transfer->axes & 1 ? GridLane(coarse, x) : 0;
  const ptrdiff_t second = transfer->axes & 1 ? GridLane(coarse, x + 1) : coarse->half;
  const Real *weights = (const Real *)transfer->weights[component][GridLineNumber(fine, j, k)];
  Real *base = Values(coarse_field, component,
                      GridFieldLine(coarse, (y >> halve_y) - coarse->start[1], (z >> halve_z) - coarse->start[2]));
  Parents parents;

  PrefetchNextPlane(fine, transfer->weights[component], GridLineNumber(fine, j, k),
                    (size_t)(WeightsPerParent(transfer->axes) * fine->half) * sizeof(Real)
                        << (y & halve_y) << (~z & halve_z));
  parents.count = 0;
  for (int dz = 0; dz <= (z & halve_z); dz++)
    for (int dy = 0; dy <= (y & halve_y); dy++, parents.count++) {
      /* An axis of one point has no ghost line, and the weights to it are zero. */
      Real *line =
          base + dy * coarse->ghost[1] * coarse->field_stride[1] + dz * coarse->ghost[2] * coarse->field_stride[2];

      parents.first[parents.count] = line + first;
      parents.second[parents.count] = line + second;
      parents.weights[parents.count] = weights + parents.count * WeightsPerParent(transfer->axes) * fine->half;
    }
  return parents;
}

/* What the fine vector at slot gives the coarse points under its even points; carry passes on to the next. */
INLINE Vector Gathered(const Real *weights, const Real *residual, int half, int slot, Vector *carry)
{
  const Vector odd = Load(residual + half + slot), right = Load(weights + WEIGHT_ODD_RIGHT * half + slot) * odd;
  const Vector from_left = SHUFFLE(*carry, right, PICK_PREVIOUS);

  *carry = right;
  return Load(weights + slot) * Load(residual + slot) + Load(weights + WEIGHT_ODD * half + slot) * odd + from_left;
}

INLINE void RestrictHalvingX(const Real *weights, const Real *residual, int half, int end, Real *first, Real *second)
{
  Vector carry = {0};
  int slot = 0;

  for (; slot < end; slot += 2 * WIDTH) {
    const Vector low = Gathered(weights, residual, half, slot, &carry), zero = {0};
    Vector high;

    if (slot + WIDTH < end)
      high = Gathered(weights, residual, half, slot + WIDTH, &carry);
    else {
      high = SHUFFLE(carry, zero, PICK_PREVIOUS);
      carry = zero;
    }
    Store(first + slot / 2, Load(first + slot / 2) + SHUFFLE(low, high, PICK_EVEN));
    Store(second + slot / 2, Load(second + slot / 2) + SHUFFLE(low, high, PICK_ODD));
  }
  if (carry[WIDTH - 1] != 0) first[slot / 2] += carry[WIDTH - 1];
}

static void RestrictResidual(const Step *step, Box box)
{
  const Weights *transfer = step->operands;
  const Rows *rows = transfer->rows;
  const Grid *grid = rows->grid;
  const int half = grid->half, end = PetscMax(grid->end[0], grid->end[1]);
  Real *residual = (Real *)rows->scratch;

  for (int k = box.k0; k < box.k1; k++)
    for (int j = box.j0; j < box.j1; j++)
      for (int c = 0; c < rows->components; c++) {
        const Parents parents = ParentsOf(transfer, step->other, c, j, k);

        ResidualLine(rows, c, step, j, k);
        for (int p = 0; p < parents.count; p++) {
          const Real *weights = parents.weights[p];
          Real *first = parents.first[p], *second = parents.second[p];

          if (transfer->axes & 1)
            RestrictHalvingX(weights, residual, half, end, first, second);
          else
            for (int i = 0; i < end; i += WIDTH) {
              Store(first + i, Load(first + i) + Load(weights + i) * Load(residual + i));
              Store(second + i, Load(second + i) + Load(weights + half + i) * Load(residual + half + i));
            }
        }
      }
}

INLINE void AddWhereActive(Real *x, const Real *active, Vector correction)
{
  Store(x, Load(x) + Keep(Load(active) != 0, correction));
}

INLINE void ProlongLine(const Parents *parents, int count, PetscBool halve_x, int half, int end,
                        const Real *const active[2], Real *x)
{
  for (int slot = 0; slot < end; slot += WIDTH) {
    const int pair = slot / (2 * WIDTH) * WIDTH;
    Vector even = {0}, odd = {0};

    for (int p = 0; p < count; p++) {
      const Real *weights = parents->weights[p] + slot;
      Vector under, right;

      if (!halve_x) {
        even += Load(weights) * Load(parents->first[p] + slot);
        odd += Load(weights + half) * Load(parents->second[p] + slot);
        continue;
      }
      const Vector first = Load(parents->first[p] + pair), second = Load(parents->second[p] + pair);
      const Vector next = Load(parents->first[p] + pair + 1);

      if (slot & WIDTH)
        under = SHUFFLE(first, second, PICK_ZIP_HIGH), right = SHUFFLE(second, next, PICK_ZIP_HIGH);
      else
        under = SHUFFLE(first, second, PICK_ZIP_LOW), right = SHUFFLE(second, next, PICK_ZIP_LOW);
      even += Load(weights) * under;
      odd += Load(weights + WEIGHT_ODD * half) * under + Load(weights + WEIGHT_ODD_RIGHT * half) * right;
    }
    AddWhereActive(x + slot, active[0] + slot, even);
    AddWhereActive(x + half + slot, active[1] + slot, odd);
  }
}

static void Prolong(const Step *step, Box box)
{
  const Weights *transfer = step->operands;
  const Rows *rows = transfer->rows;
  const Grid *grid = rows->grid;
  const int half = grid->half, end = PetscMax(grid->end[0], grid->end[1]);

  for (int k = box.k0; k < box.k1; k++)
    for (int j = box.j0; j < box.j1; j++)
      for (int c = 0; c < rows->components; c++) {
        const Parents parents = ParentsOf(transfer, step->other, c, j, k);
        const Real *const active[2] = {Active(rows, c, HalfAt(grid, j, k, 0)), Active(rows, c, HalfAt(grid, j, k, 1))};
        Real *x = Values(step->x, c, GridFieldLine(grid, j, k));

        if (!(transfer->axes & 1))
          ProlongLine(&parents, parents.count, PETSC_FALSE, half, end, active, x);
        else if (parents.count == 1)
          ProlongLine(&parents, 1, PETSC_TRUE, half, end, active, x);
        else if (parents.count == 2)
          ProlongLine(&parents, 2, PETSC_TRUE, half, end, active, x);
        else
          ProlongLine(&parents, 4, PETSC_TRUE, half, end, active, x);
      }
}

/* Beside a wall with value g the weights fall short of one and b is about g times the row sum. */
static void Ground(const Step *step, Box box)
{
  const Weights *transfer = step->operands;
  const Rows *rows = transfer->rows;
  const Grid *grid = rows->grid;

  for (int k = box.k0; k < box.k1; k++)
    for (int j = box.j0; j < box.j1; j++)
      for (int c = 0; c < rows->components; c++) {
        const Parents parents = ParentsOf(transfer, step->other, c, j, k);

        for (int parity = 0; parity < 2; parity++) {
          const Half half = HalfAt(grid, j, k, parity);
          const int arrays = parity && transfer->axes & 1 ? 2 : 1;
          const Real *sum = TapCoefficients(&rows->taps[c * rows->components + c]->sum[parity], half.line);
          const Real *b = Values(step->b, c, half.start), *active = Active(rows, c, half);
          Real *x = Values(step->x, c, half.start);

          for (int i = 0; i < grid->end[parity]; i += WIDTH) {
            Vector shortfall = (Vector){0} + 1;

            for (int p = 0; p < parents.count; p++)
              for (int a = 0; a < arrays; a++) shortfall -= Load(parents.weights[p] + (parity + a) * grid->half + i);
            const Mask beside_wall = (shortfall > (Real)1e-3) & (Load(sum + i) > 0);

            Store(x + i, Select(Load(active + i) == 0, Load(b + i),
                                Keep(beside_wall, shortfall * Load(b + i) / Load(sum + i))));
          }
        }
      }
}
