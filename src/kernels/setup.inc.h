/* The loops of set-up. Lengths are multiples of GRID_LANES unless a function takes a count. */

/* Fletcher's sums, on 64 bytes at a time whatever the vector width. */
static uint64_t Hash(const void *block, size_t bytes)
{
  typedef uint64_t Words __attribute__((vector_size(VECTOR_BYTES), may_alias));
  enum { VECTORS = 64 / VECTOR_BYTES };
  Words sum[VECTORS] = {{0}}, moment[VECTORS] = {{0}};
  uint64_t hash = bytes;

  for (size_t i = 0; i < bytes / VECTOR_BYTES; i += VECTORS)
    for (size_t v = 0; v < VECTORS; v++) {
      const Words words = ((const Words *)block)[i + v];

      sum[v] += words ^ words >> 29;
      moment[v] += sum[v];
    }
  for (int v = 0; v < VECTORS; v++)
    for (int l = 0; l < VECTOR_BYTES / 8; l++) {
      const uint64_t mixed = (moment[v][l] * 0x9E3779B97F4A7C15ULL + sum[v][l]) * 0xD6E8FEB86659FD93ULL;

      hash = (hash << 7 | hash >> 57) + (mixed ^ mixed >> 32);
    }
  return hash;
}

static PetscBool ShiftedEqual(PetscInt count, const PetscInt a[], const PetscInt b[], PetscInt shift)
{
  PetscInt differs = 0;

  for (PetscInt i = 0; i < count; i++) differs |= a[i] ^ (b[i] + shift);
  return (PetscBool)!differs;
}

INLINE double Size(PetscScalar value)
{
  return fabs(PetscRealPart(value)) + fabs(PetscImaginaryPart(value));
}

static void Survey(RowSurvey *survey)
{
  const int lanes = 2 * survey->grid->half;
  double low[GRID_LANES], high[GRID_LANES], poison[GRID_LANES], coupled[GRID_LANES], ratio[GRID_LANES];

  for (int l = 0; l < GRID_LANES; l++) low[l] = INFINITY, high[l] = poison[l] = coupled[l] = ratio[l] = 0;
  for (int i = 0; i < lanes; i += GRID_LANES) {
    const PetscScalar *values = survey->values + i;
    double coupling[GRID_LANES] = {0};

    for (int a = 0; a < survey->arrays; a++)
      if (a != survey->diagonal)
#pragma GCC unroll 1
        for (int l = 0; l < GRID_LANES; l++) coupling[l] += Size(values[(ptrdiff_t)a * lanes + l]);
#pragma GCC unroll 1
    for (int l = 0; l < GRID_LANES; l++) {
      const double diagonal = Size(values[(ptrdiff_t)survey->diagonal * lanes + l]);
      const double if_low = coupling[l] != 0 ? diagonal : (double)INFINITY, if_high = coupling[l] != 0 ? diagonal : 0;
      const double over = coupling[l] / if_low;

      survey->coupling[i + l] = coupling[l];
      ratio[l] = over > ratio[l] ? over : ratio[l];
      low[l] = if_low < low[l] ? if_low : low[l];
      high[l] = if_high > high[l] ? if_high : high[l];
      coupled[l] += coupling[l] != 0 ? 1 : 0;
      poison[l] += 0 * (coupling[l] + diagonal);
    }
  }
  for (int l = 1; l < GRID_LANES; l++) {
    low[0] = PetscMin(low[0], low[l]);
    high[0] = PetscMax(high[0], high[l]);
    ratio[0] = PetscMax(ratio[0], ratio[l]);
    coupled[0] += coupled[l];
    poison[0] += poison[l];
  }
  survey->low = low[0];
  survey->high = high[0];
  survey->excess = ratio[0] - 1;
  survey->coupled = (int)coupled[0];
  survey->finite = (PetscBool)(poison[0] == 0);
}

static void Narrow(int lanes, int count, const PetscScalar *const in[], const PetscScalar *diagonal,
                   const PetscScalar *factor, PetscScalar turn, double noise, char *const out[], void *sum)
{
  for (int i = 0; i < lanes; i += WIDTH) {
    Wide total = {0}, size = {0};

    for (int a = diagonal ? -1 : 0; a < count; a++) {
      const PetscScalar *from = (a < 0 ? diagonal : in[a]) + i;
#ifdef PETSC_USE_COMPLEX
      Wide value;

      for (int l = 0; l < WIDTH; l++) value[l] = PetscRealPart(turn * factor[i + l] * from[l]) + 0.0;
#else
      /* Adding zero turns -0 into 0, so that equal lines have equal bits. */
      const Wide value = turn * *(const Wide *)(factor + i) * *(const Wide *)from + 0.0;
#endif
      total += value;
      if (a < 0)
        size = value;
      else
        Store((Real *)out[a] + i, __builtin_convertvector(value, Vector));
    }
    const Vector rounded = __builtin_convertvector(total, Vector);

    Store((Real *)sum + i,
          Keep(Magnitude(rounded) > (Real)noise * Magnitude(__builtin_convertvector(size, Vector)), rounded));
  }
}

/* What is left of a cancellation is zero: a coarse point beside a mask may have a row and no column, or the reverse,
   and relaxing it by the reciprocal of rounding noise would make the cycle nonlinear. */
INLINE void DiagonalGroup(int vectors, int slot, const Taps *taps, ptrdiff_t line, int parity, Real *out)
{
  Vector diagonal[GROUP], size[GROUP];

  for (int v = 0; v < vectors; v++) {
    diagonal[v] = Load(TapCoefficients(&taps->sum[parity], line) + slot + v * WIDTH);
    size[v] = (Vector){0};
  }
  for (int t = 0; t < taps->count; t++)
    for (int v = 0; v < vectors; v++) {
      const Vector entry = Load(TapCoefficients(&taps->neighbour[parity][t], line) + slot + v * WIDTH);

      diagonal[v] -= entry;
      size[v] += Magnitude(entry);
    }
  for (int v = 0; v < vectors; v++)
    Store(out + slot + v * WIDTH, Keep(~(Magnitude(diagonal[v]) <= 16 * EPSILON * size[v]), diagonal[v]));
}

static void Diagonal(const Taps *taps, ptrdiff_t line, int parity, int lanes, void *out)
{
  FOR_GROUPS(lanes, DiagonalGroup, taps, line, parity, out);
}

/* Below this a reciprocal, or its product with a residual, could overflow. */
#define TINY (REAL_BYTES == 4 ? (Real)1e-24 : (Real)1e-250)

static void Invert(int first, int end, int lanes, void *diagonal)
{
  Real *values = diagonal;

  for (int i = 0; i < lanes; i += WIDTH) {

    const Vector value = Load(values + i);

    Store(values + i, Keep(InSlots(i, first, end) & (Magnitude(value) > TINY), 1 / value));
  }
}

/* Reads on to the end of a vector. */
static PetscBool NearlyEqual(int count, const void *left, const void *right, Tolerance tolerance)
{
  const Real *a = left, *b = right;
  Mask differs = {0};

  for (int i = 0; i < count; i += WIDTH) {
    const Vector allowed = (Real)tolerance.relative * Magnitude(Load(a + i)) + (Real)tolerance.absolute;

    differs |= (Magnitude(Load(a + i) - Load(b + i)) > allowed) & InSlots(i, 0, count);
  }
  return (PetscBool)!Any(differs);
}

INLINE Real *Resolve(char *const bases[], Operand operand)
{
  return (Real *)bases[operand.base] + operand.offset;
}

INLINE void AddProduct(int vectors, int slot, Product product, char *const bases[], Vector total[])
{
  const Real *left = Resolve(bases, product.left) + slot, *right = Resolve(bases, product.right) + slot;

  for (int v = 0; v < vectors; v++) total[v] += Load(left + v * WIDTH) * Load(right + v * WIDTH);
}

/* Alternate products go to separate totals, so that short lines are not held up by one chain of additions. */
INLINE void SumGroup(int vectors, int slot, const Sum *sum, const Product products[], char *const bases[])
{
  Vector first[GROUP], second[GROUP];
  Real *result = Resolve(bases, sum->result) + slot;
  int p = 0;

  for (int v = 0; v < vectors; v++) first[v] = second[v] = (Vector){0};
  for (; p + 1 < sum->products; p += 2) {
    AddProduct(vectors, slot, products[p], bases, first);
    AddProduct(vectors, slot, products[p + 1], bases, second);
  }
  if (p < sum->products) AddProduct(vectors, slot, products[p], bases, first);
  for (int v = 0; v < vectors; v++) Store(result + v * WIDTH, first[v] + second[v]);
}

INLINE void SumsGroup(int vectors, int slot, int count, const Sum sums[], const Product products[], char *const bases[])
{
  for (int s = 0; s < count; s++) SumGroup(vectors, slot, &sums[s], products + sums[s].first, bases);
}

/* A sum may read an earlier one's result a slot to either side, so only a line of one group is run in one go. */
static void Sums(int count, const Sum sums[], const Product products[], char *const bases[], int lanes)
{
  const int together = lanes <= GROUP * WIDTH ? count : 1;

  for (int s = 0; s < count; s += together) FOR_GROUPS(lanes, SumsGroup, together, sums + s, products, bases);
}

/* The part of a positive row sum that belongs in the collapsed row. A Dirichlet wall shows as an axis whose two
   sides are out of balance; one across a collapsed axis acts on the coarse points alike, and is left out. */
INLINE Vector GroundCoupling(const Collapsed *rows, int i)
{
  const Vector zero = {0}, sum = Larger(Load((const Real *)rows->sum + i), zero);
  Vector along = zero, all = zero;

  for (int axis = 0; axis < 3; axis++) {
    const Real *sides = (const Real *)rows->sides + 2 * axis * rows->lanes + i;
    const Vector below = Load(sides), above = Load(sides + rows->lanes);
    const Vector imbalance = Larger(Magnitude(below - above) - (Real)0.5 * Magnitude(below + above), zero);

    all += imbalance;
    if (rows->between >> axis & 1) along += imbalance;
  }
  return Select(all > TINY, sum * (along / all), sum);
}

static void Weigh(const Collapsed *rows)
{
  const Vector zero = {0};

  for (int i = 0; i < rows->lanes; i += WIDTH) {
    Real *coupling = (Real *)rows->coupling + i;
    const Vector ground = GroundCoupling(rows, i);
    Vector positive = ground, total = ground;

    for (int c = 0; c < rows->couplings; c++) {
      total += Load(coupling + c * rows->lanes);
      positive += Larger(Load(coupling + c * rows->lanes), zero);
    }
    /* Couplings of the wrong sign are kept where they are a small part of a row with more than two. */
    const Mask keep_signs = (total > (Real)0.5 * positive) & (zero + (Real)rows->couplings > 2);
    const Vector diagonal = Select(keep_signs, total, positive);
    const Mask coupled = diagonal > TINY;
    const Vector inverse = Keep(coupled, 1 / diagonal);

    for (int c = 0; c < rows->couplings; c++) {
      const Vector value = Load(coupling + c * rows->lanes);

      /* A point with nothing to lean on, as in a channel between solids, copies its first neighbour. */
      Store(coupling + c * rows->lanes,
            Select(coupled, Select(keep_signs, value, Larger(value, zero)) * inverse, zero + (Real)(c == 0)));
    }
    Store((Real *)rows->ground + i, ground * inverse);
  }
}

static void Unzip(int count, const void *zipped, void *first, void *second)
{
  const Real *values = zipped;
  int i = 0;

  for (; i + 2 * WIDTH <= count; i += 2 * WIDTH) {
    Store((Real *)first + i / 2, SHUFFLE(Load(values + i), Load(values + i + WIDTH), PICK_EVEN));
    Store((Real *)second + i / 2, SHUFFLE(Load(values + i), Load(values + i + WIDTH), PICK_ODD));
  }
  for (; i < count; i++) ((Real *)(i & 1 ? second : first))[i / 2] = values[i];
}
