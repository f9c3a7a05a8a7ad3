/* Residuals and point relaxation. The stencil is applied in one place, SubtractStencil(). */

/* Half a line: where it is in tables and fields, and which. */
typedef struct {
  ptrdiff_t line, start;
  int parity;
} Half;

INLINE Half HalfAt(const Grid *grid, int j, int k, int parity)
{
  return (Half){GridTableLine(grid, j, k), GridFieldLine(grid, j, k) + parity * grid->half, parity};
}

/* Bit p is set where these colours include half p of local line (j, k). */
INLINE unsigned HalvesOf(const Grid *grid, unsigned colours, int j, int k)
{
  return colours >> (2 * ((grid->start[1] + j) & 1) + 4 * ((grid->start[2] + k) & 1)) & 3;
}

INLINE const Real *Coefficients(const Tap *tap, ptrdiff_t line)
{
  return (const Real *)(tap->lines[line] + tap->coefficient);
}

INLINE const Real *Active(const Rows *rows, int component, Half half)
{
  return (const Real *)rows->inverse[half.line] + RowsActive(rows, component, half.parity);
}

INLINE void SubtractStencil(int vectors, int slot, const Taps *taps, int count, Half half, const Real *x,
                            Vector residual[])
{
  const Real *sum = Coefficients(&taps->sum[half.parity], half.line) + slot;
  Vector centre[GROUP];

  x += slot;
  for (int v = 0; v < vectors; v++) {
    centre[v] = Load(x + v * WIDTH);
    residual[v] -= Load(sum + v * WIDTH) * centre[v];
  }
#pragma GCC unroll 2
  for (int t = 0; t < count; t++) {
    const Tap *tap = &taps->neighbour[half.parity][t];
    const Real *coefficient = Coefficients(tap, half.line) + slot;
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
                          Real *out)
{
  const Real *b = Values(step->b, component, half.start), *active = Active(rows, component, half);
  Vector residual[GROUP];

  for (int v = 0; v < vectors; v++) residual[v] = Load(b + slot + v * WIDTH);
  for (int column = 0; column < rows->components; column++) {
    const Taps *taps = rows->taps[component * rows->components + column];

    if (taps) SubtractStencil(vectors, slot, taps, taps->count, half, Values(step->x, column, half.start), residual);
  }
  for (int v = 0, i = slot; v < vectors; v++, i += WIDTH) Store(out + i, Keep(Load(active + i) != 0, residual[v]));
}

static void ResidualHalf(const Rows *rows, int component, Half half, const Step *step, Real *out)
{
  FOR_GROUPS(rows->grid->end[half.parity], ResidualGroup, rows, component, half, step, out);
}

/* x += weight D^-1 residual; the residual's components lie stride apart. */
static void CorrectHalf(const Rows *rows, Half half, const Step *step, const Real *residual, ptrdiff_t stride)
{
  const Real weight = (Real)step->weight;

  for (int row = 0; row < rows->components; row++) {
    Real *x = Values(step->x, row, half.start);

    for (int column = 0; column < rows->components; column++) {
      const Real *inverse = (const Real *)rows->inverse[half.line] + RowsInverse(rows, row, column, half.parity);

      for (int i = 0; i < rows->grid->end[half.parity]; i += WIDTH)
        Store(x + i, Load(x + i) + weight * Load(inverse + i) * Load(residual + column * stride + i));
    }
  }
}

INLINE void RelaxHalf(const Rows *rows, Half half, const Step *step)
{
  FOR_GROUPS(rows->grid->end[half.parity], RelaxGroup, rows->taps[0], half, Active(rows, 0, half), (Real)step->weight,
             Values(step->b, 0, half.start), Values(step->x, 0, half.start));
}

INLINE void RelaxBlockHalf(const Rows *rows, Half half, const Step *step)
{
  const ptrdiff_t stride = rows->grid->field_stride[1];
  Real *residual = (Real *)rows->scratch + half.parity * rows->grid->half;

  for (int c = 0; c < rows->components; c++) ResidualHalf(rows, c, half, step, residual + c * stride);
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

static void Relax(const Step *step, Box box)
{
  if (((const Rows *)step->operands)->components == 1)
    ForHalves(step, box, RelaxHalf);
  else
    ForHalves(step, box, RelaxBlockHalf);
}

static void Residual(const Step *step, Box box)
{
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

          for (int i = 0; i < rows->grid->end[parity]; i += WIDTH)
            Store(x + i, Select(Load(inverse + i) == 0, Load(b + i), weight * Load(inverse + i) * Load(b + i)));
        }
        if (relaxed && rows->components > 1)
          CorrectHalf(rows, half, step, Values(step->b, 0, half.start), rows->grid->field_length);
      }
}
