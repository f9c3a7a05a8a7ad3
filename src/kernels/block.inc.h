/* Relaxation and residuals where two or three components are all coupled by stencils of one shape, as a solid's are.
   The rows of a point are taken together, so that each neighbour is loaded once and many sums are in flight. */

/* The sums of three rows on so many vectors leave enough of sixteen registers free. */
enum { BLOCK_GROUP = 3, MOST_BLOCK_ROWS = 3 };

INLINE void FullBlockGroup(int vectors, int slot, int n, bool relaxes, const Rows *rows, Half half, const Step *step)
{
  const Real *inverse = (const Real *)rows->inverse[half.line] + slot, weight = (Real)step->weight;
  const ptrdiff_t next = rows->grid->field_length; /* from one component to the next */
  Real *x = Values(step->x, 0, half.start) + slot;
  Vector residual[MOST_BLOCK_ROWS][BLOCK_GROUP];

  for (int row = 0; row < n; row++) {
    for (int v = 0; v < vectors; v++) residual[row][v] = Load(Values(step->b, row, half.start) + slot + v * WIDTH);
    for (int column = 0; column < n; column++) {
      const Real *sum = TapCoefficients(&rows->taps[row * n + column]->sum[half.parity], half.line) + slot;

      for (int v = 0; v < vectors; v++) residual[row][v] -= Load(sum + v * WIDTH) * Load(x + column * next + v * WIDTH);
    }
  }
  /* In the order in which a packed operator is stored. */
  for (int t = 0, count = rows->taps[0]->count; t < count; t++) {
    const Real *neighbour = (const Real *)((const char *)x + rows->taps[0]->neighbour[half.parity][t].value);

#pragma GCC unroll 1
    for (int column = 0; column < n; column++) {
      const Real *coefficient[MOST_BLOCK_ROWS];

      for (int row = 0; row < n; row++)
        coefficient[row] = TapCoefficients(&rows->taps[row * n + column]->neighbour[half.parity][t], half.line) + slot;
      for (int v = 0; v < vectors; v++) {
        const Vector difference = Load(neighbour + column * next + v * WIDTH) - Load(x + column * next + v * WIDTH);

        for (int row = 0; row < n; row++) residual[row][v] -= Load(coefficient[row] + v * WIDTH) * difference;
      }
    }
  }
  for (int row = 0; row < n && !relaxes; row++)
    for (int v = 0, i = slot; v < vectors; v++, i += WIDTH)
      Store(Values(step->other, row, half.start) + i,
            Keep((Load(Active(rows, row, half) + i) != 0) &
                     InSlots(i, rows->grid->first[half.parity], rows->grid->end[half.parity]),
                 residual[row][v]));
  for (int row = 0; row < n && relaxes; row++)
    for (int v = 0; v < vectors; v++) {
      Vector change = {0};

      for (int column = 0; column < n; column++)
        change += Load(inverse + RowsInverse(rows, row, column, half.parity) + v * WIDTH) * residual[column][v];
      Store(x + row * next + v * WIDTH, Load(x + row * next + v * WIDTH) + weight * change);
    }
}

/* Four vectors are taken as two and two, since a lone one has too few sums to keep the processor busy. */
INLINE void FullBlocks(int n, bool relaxes, const Rows *rows, Half half, const Step *step)
{
  for (int slot = 0, left = ((relaxes ? rows->end : rows->grid->end)[half.parity] + WIDTH - 1) / WIDTH; left > 0;) {
    const int vectors = left == 4 ? 2 : PetscMin(left, BLOCK_GROUP);

    if (vectors == 3)
      FullBlockGroup(3, slot, n, relaxes, rows, half, step);
    else if (vectors == 2)
      FullBlockGroup(2, slot, n, relaxes, rows, half, step);
    else
      FullBlockGroup(1, slot, n, relaxes, rows, half, step);
    slot += vectors * WIDTH;
    left -= vectors;
  }
}

static void RelaxFullBlockHalf(const Rows *rows, Half half, const Step *step)
{
  if (rows->components == 3)
    FullBlocks(3, true, rows, half, step);
  else
    FullBlocks(2, true, rows, half, step);
}

static void ResidualFullBlockHalf(const Rows *rows, Half half, const Step *step)
{
  if (rows->components == 3)
    FullBlocks(3, false, rows, half, step);
  else
    FullBlocks(2, false, rows, half, step);
}
