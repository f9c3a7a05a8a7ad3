/* Residuals and point relaxation. */

INLINE void SubtractStencil(int vectors, int slot, const Taps *taps, int count, Half half, const Real *x,
                            Vector residual[])
{
  const Real *sum = TapCoefficients(&taps->sum[half.parity], half.line) + slot;
  Vector centre[GROUP];

  x += slot;
  for (int v = 0; v < vectors; v++) {
    centre[v] = Load(x + v * WIDTH);
    residual[v] -= Load(sum + v * WIDTH) * centre[v];
  }
#pragma GCC unroll 2
  for (int t = 0; t < count; t++) {
    const Tap *tap = &taps->neighbour[half.parity][t];
    const Real *coefficient = TapCoefficients(tap, half.line) + slot;
    const Real *neighbour = (const Real *)((const char *)x + tap->value);

    for (int v = 0; v < vectors; v++)
      residual[v] -= Load(coefficient + v * WIDTH) * (Load(neighbour + v * WIDTH) - centre[v]);
  }
}

INLINE void RelaxGroup(int vectors, int slot, const Taps *taps, Half half, const Real *inverse, Real weight,
                       const Real *b, Real *x)
{
  Vector residual[GROUP];

  for (int v = 0; v < vectors; v++) residual[v] = Load(b + slot + v * WIDTH);
  SubtractStencil(vectors, slot, taps, taps->count, half, x, residual);
  for (int v = 0, i = slot; v < vectors; v++, i += WIDTH)
    Store(x + i, Load(x + i) + weight * Load(inverse + i) * residual[v]);
}

INLINE void ResidualGroup(int vectors, int slot, const Rows *rows, int component, Half half, const Step *step,
                          PetscBool owned, Real *out)
{
  const Real *b = Values(step->b, component, half.start), *active = Active(rows, component, half);
  const int first = owned ? rows->grid->first[half.parity] : 0,
            end = owned ? rows->grid->end[half.parity] : rows->grid->half;
  Vector residual[GROUP];

  for (int v = 0; v < vectors; v++) residual[v] = Load(b + slot + v * WIDTH);
  for (int column = 0; column < rows->components; column++) {
    const Taps *taps = rows->taps[component * rows->components + column];

    if (taps) SubtractStencil(vectors, slot, taps, taps->count, half, Values(step->x, column, half.start), residual);
  }
  for (int v = 0, i = slot; v < vectors; v++, i += WIDTH)
    Store(out + i, Keep((Load(active + i) != 0) & InSlots(i, first, end), residual[v]));
}

/* At the owned points, or at all that are relaxed. */
static void ResidualAnyHalf(const Rows *rows, int component, Half half, const Step *step, PetscBool owned, Real *out)
{
  FOR_GROUPS((owned ? rows->grid->end : rows->end)[half.parity], ResidualGroup, rows, component, half, step, owned,
             out);
}

/* The same for one unknown per point and a short stencil, whose pointers fit in registers. */
INLINE void ResidualStarHalf(const Rows *rows, int count, Half half, const Step *step, Real *restrict out)
{
  const Taps *taps = rows->taps[0];
  const Real *b = Values(step->b, 0, half.start), *x = Values(step->x, 0, half.start), *active = Active(rows, 0, half);
  const Real *sum = TapCoefficients(&taps->sum[half.parity], half.line), *coefficient[6];

  for (int t = 0; t < count; t++) coefficient[t] = TapCoefficients(&taps->neighbour[half.parity][t], half.line);
  for (int i = 0, first = rows->grid->first[half.parity], end = rows->grid->end[half.parity]; i < end; i += WIDTH) {
    const Vector centre = Load(x + i);
    Vector residual[2] = {Load(b + i) - Load(sum + i) * centre, {0}};

    for (int t = 0; t < count; t++)
      residual[t & 1] -= Load(coefficient[t] + i) *
                         (Load((const Real *)((const char *)(x + i) + taps->neighbour[half.parity][t].value)) - centre);
    Store(out + i, Keep((Load(active + i) != 0) & InSlots(i, first, end), residual[0] + residual[1]));
  }
}

INLINE void ResidualHalf(const Rows *rows, int component, Half half, const Step *step, Real *out)
{
  const int count = rows->components == 1 ? rows->taps[0]->count : 0;

  if (count == 4)
    ResidualStarHalf(rows, 4, half, step, out);
  else if (count == 6)
    ResidualStarHalf(rows, 6, half, step, out);
  else
    ResidualAnyHalf(rows, component, half, step, PETSC_TRUE, out);
}

/* A whole line, into the scratch. */
INLINE void ResidualLine(const Rows *rows, int component, const Step *step, int j, int k)
{
  const int star_axes = StarAxes(rows);

  if (star_axes == 3)
    ResidualSymmetricStarLine(3, 3, rows, step, j, k, (Real *)rows->scratch);
  else if (star_axes == 2)
    ResidualSymmetricStarLine(2, 3, rows, step, j, k, (Real *)rows->scratch);
  else
    for (int parity = 0; parity < 2; parity++)
      ResidualHalf(rows, component, HalfAt(rows->grid, j, k, parity), step,
                   (Real *)rows->scratch + parity * rows->grid->half);
}

/* x += weight D^-1 residual; the residual's components lie stride apart. */
static void CorrectHalf(const Rows *rows, Half half, const Step *step, const Real *residual, ptrdiff_t stride)
{
  const Real weight = (Real)step->weight;

  for (int row = 0; row < rows->components; row++) {
    Real *x = Values(step->x, row, half.start);

    for (int column = 0; column < rows->components; column++) {
      const Real *inverse = (const Real *)rows->inverse[half.line] + RowsInverse(rows, row, column, half.parity);

      for (int i = 0; i < rows->end[half.parity]; i += WIDTH)
        Store(x + i, Load(x + i) + weight * Load(inverse + i) * Load(residual + column * stride + i));
    }
  }
}

INLINE void RelaxHalf(const Rows *rows, Half half, const Step *step)
{
  FOR_GROUPS(rows->end[half.parity], RelaxGroup, rows->taps[0], half, Active(rows, 0, half), (Real)step->weight,
             Values(step->b, 0, half.start), Values(step->x, 0, half.start));
}

INLINE void RelaxBlockHalf(const Rows *rows, Half half, const Step *step)
{
  const ptrdiff_t stride = rows->grid->half;
  /* After the first line of the scratch, whose ends must stay zero for restriction. */
  Real *residual = (Real *)rows->scratch + rows->grid->field_stride[1];

  for (int c = 0; c < rows->components; c++) ResidualAnyHalf(rows, c, half, step, PETSC_FALSE, residual + c * stride);
  CorrectHalf(rows, half, step, residual, stride);
}

INLINE void ResidualFieldHalf(const Rows *rows, Half half, const Step *step)
{
  for (int c = 0; c < rows->components; c++) ResidualHalf(rows, c, half, step, Values(step->other, c, half.start));
}

INLINE void CorrectFieldHalf(const Rows *rows, Half half, const Step *step)
{
  CorrectHalf(rows, half, step, Values(step->other, 0, half.start), rows->grid->field_length);
}

INLINE void ForHalves(const Step *step, Box box, void (*body)(const Rows *, Half, const Step *))
{
  const Rows *rows = step->operands;

  for (int k = box.k0; k < box.k1; k++)
    for (int j = box.j0; j < box.j1; j++)
      for (unsigned halves = HalvesOf(rows->grid, step->colours, j, k); halves; halves &= halves - 1)
        body(rows, HalfAt(rows->grid, j, k, !(halves & 1)), step);
}

/* Relaxes the same half of several lines, two apart, that have the same rows. It goes down one column of vectors at
   a time, so the coefficients stay in registers, already divided by the diagonal. */
INLINE void RelaxRun(const Rows *rows, int count, Half half, int lines, const Step *step)
{
  const Taps *taps = rows->taps[0];
  const ptrdiff_t stride = 2 * rows->grid->field_stride[1];
  const Real *inverse = Active(rows, 0, half), *coefficient[26];
  const Real *b = Values(step->b, 0, half.start), weight = (Real)step->weight;
  Real *x = Values(step->x, 0, half.start);
  const int end = rows->end[half.parity];
  ptrdiff_t value[26];

#pragma GCC unroll 26
  for (int t = 0; t < count; t++) {
    coefficient[t] = TapCoefficients(&taps->neighbour[half.parity][t], half.line);
    value[t] = taps->neighbour[half.parity][t].value;
  }
  for (int i = 0; i < end; i += WIDTH) {
    const Vector of_b = weight * Load(inverse + i), of_x = 1 - Keep(of_b != 0, (Vector){0} + weight);
    Vector of_neighbour[26];

#pragma GCC unroll 26
    for (int t = 0; t < count; t++) of_neighbour[t] = of_b * Load(coefficient[t] + i);
    for (ptrdiff_t at = i; at < lines * stride; at += stride) {
      Vector sum[2] = {of_b * Load(b + at), of_x * Load(x + at)};

#pragma GCC unroll 26
      for (int t = 0; t < count; t++)
        sum[t & 1] -= of_neighbour[t] * Load((const Real *)((const char *)(x + at) + value[t]));
      Store(x + at, sum[0] + sum[1]);
    }
  }
}

/* The lines of a box are taken a few at a time, so that those of both parities find their neighbours in cache. */
INLINE void RelaxScalar(int count, const Step *step, Box box)
{
  const Rows *rows = step->operands;
  const Grid *grid = rows->grid;

  for (int k = box.k0; k < box.k1; k++)
    for (int start = box.j0; start < box.j1; start += 2 * RELAXED_TOGETHER)
      for (int first = start, end = PetscMin(start + 2 * RELAXED_TOGETHER, box.j1); first < PetscMin(start + 2, end);
           first++) {
        const unsigned halves = HalvesOf(grid, step->colours, first, k);

        for (int j = first, lines = 1; j < end && halves; j += 2 * lines) {
          const Half half = HalfAt(grid, j, k, halves == 2);
          const int *kind = rows->kind + half.line;

          for (lines = 1; j + 2 * lines < end && kind[2 * lines] == kind[0];) lines++;
          if (lines > 1 || count < 26)
            RelaxRun(rows, count, half, lines, step);
          else
            RelaxHalf(rows, half, step);
        }
      }
}

#define SPECIALISE(name, body, count)                                                                                  \
  static __attribute__((noinline)) void name(const Step *step, Box box)                                                \
  {                                                                                                                    \
    body(count, step, box);                                                                                            \
  }

SPECIALISE(RelaxSymmetricStar2D, RelaxSymmetricStar, 2)
SPECIALISE(RelaxSymmetricStar3D, RelaxSymmetricStar, 3)
SPECIALISE(RelaxStar2D, RelaxScalar, 4)
SPECIALISE(RelaxStar3D, RelaxScalar, 6)
SPECIALISE(RelaxBox2D, RelaxScalar, 8)
SPECIALISE(RelaxBox3D, RelaxScalar, 26)

static void Relax(const Step *step, Box box)
{
  const Rows *rows = step->operands;
  const int count = rows->taps[0]->count;

  if (rows->full_blocks)
    ForHalves(step, box, RelaxFullBlockHalf);
  else if (rows->components > 1)
    ForHalves(step, box, RelaxBlockHalf);
  else if (StarAxes(rows))
    (StarAxes(rows) == 3 ? RelaxSymmetricStar3D : RelaxSymmetricStar2D)(step, box);
  else if (count == 4 || count == 6)
    (count == 6 ? RelaxStar3D : RelaxStar2D)(step, box);
  else if (count == 8 || count == 26)
    (count == 26 ? RelaxBox3D : RelaxBox2D)(step, box);
  else
    ForHalves(step, box, RelaxHalf);
}

static void Residual(const Step *step, Box box)
{
  if (StarAxes(step->operands) == 3)
    ResidualSymmetricStar(3, step, box);
  else if (StarAxes(step->operands) == 2)
    ResidualSymmetricStar(2, step, box);
  else if (((const Rows *)step->operands)->full_blocks)
    ForHalves(step, box, ResidualFullBlockHalf);
  else
    ForHalves(step, box, ResidualFieldHalf);
}

static void Correct(const Step *step, Box box)
{
  ForHalves(step, box, CorrectFieldHalf);
}

static void Start(const Step *step, Box box)
{
  const Rows *rows = step->operands;

  for (int k = box.k0; k < box.k1; k++)
    for (int j = box.j0; j < box.j1; j++)
      for (int parity = 0; parity < 2; parity++) {
        const Half half = HalfAt(rows->grid, j, k, parity);

        const PetscBool relaxed = (PetscBool)(HalvesOf(rows->grid, step->colours, j, k) >> parity & 1);
        const Real weight = relaxed && rows->components == 1 ? (Real)step->weight : 0;

        for (int c = 0; c < rows->components; c++) {
          const Real *b = Values(step->b, c, half.start), *inverse = Active(rows, c, half);
          Real *x = Values(step->x, c, half.start);

          for (int i = 0; i < rows->end[parity]; i += WIDTH)
            Store(x + i, Select(Load(inverse + i) == 0, Load(b + i), weight * Load(inverse + i) * Load(b + i)));
        }
        if (relaxed && rows->components > 1)
          CorrectHalf(rows, half, step, Values(step->b, 0, half.start), rows->grid->field_length);
      }
}
