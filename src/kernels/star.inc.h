/* The commonest operator, a symmetric star along the first two or three axes, with little work for each line: on short
   lines that work would take longer than the arithmetic. */

INLINE int StarAxes(const Rows *rows)
{
  return rows->components == 1 ? rows->taps[0]->star_axes : 0;
}

/* A line's block, and those of the lines before it along y and z, whose forward couplings are its backward ones. */
typedef struct {
  const Real *own, *before[3], *inverse, *b;
  Real *x;
  ptrdiff_t half, stride[3];
} StarLine;

INLINE StarLine StarLineAt(int axes, const Rows *rows, const Step *step, int j, int k)
{
  const Grid *grid = rows->grid;
  const Half half = HalfAt(grid, j, k, 0);
  char *const *blocks = rows->taps[0]->sum[0].lines + half.line;

  return (StarLine){
      .own = (const Real *)*blocks,
      .before = {NULL, (const Real *)blocks[-1], axes == 3 ? (const Real *)blocks[-grid->line_stride[2]] : NULL},
      .inverse = (const Real *)rows->inverse[half.line],
      .b = Values(step->b, 0, half.start),
      .x = Values(step->x, 0, half.start),
      .half = grid->half,
      .stride = {0, 2 * (ptrdiff_t)grid->half, grid->field_stride[2]}};
}

/* b less the couplings times the neighbours' values, each counted from base. */
INLINE Vector LessNeighbours(int axes, const StarLine *line, int parity, int slot, Vector base)
{
  const ptrdiff_t half = line->half, arrays = (1 - parity) * (axes + 1) * half + slot;
  const Real *x = line->x + parity * half + slot, *left = x + (parity ? -half : half - 1);
  Vector sum[2] = {Load(line->b + parity * half + slot) -
                       Load(line->own + parity * (axes + 1) * half + parity - 1 + slot) * (Load(left) - base),
                   -Load(line->own + arrays) * (Load(left + 1) - base)};

  for (int axis = 1; axis < axes; axis++) {
    sum[0] -= Load(line->before[axis] + arrays + axis * half) * (Load(x - line->stride[axis]) - base);
    sum[1] -= Load(line->own + arrays + axis * half) * (Load(x + line->stride[axis]) - base);
  }
  return sum[0] + sum[1];
}

INLINE void RelaxStarHalf(int axes, const StarLine *line, int parity, int end, Real weight)
{
  Real *x = line->x + parity * line->half;

  for (int i = 0; i < end; i += WIDTH) {
    const Vector inverse = Load(line->inverse + (1 - parity) * line->half + i), centre = Load(x + i);

    Store(x + i, centre + Keep(inverse != 0,
                               weight * (inverse * LessNeighbours(axes, line, parity, i, (Vector){0}) - centre)));
  }
}

/* The step's colours are the red or the black. */
INLINE void RelaxSymmetricStar(int axes, const Step *step, Box box)
{
  const Rows *rows = step->operands;
  const int end[2] = {rows->end[0], rows->end[1]};
  const Real weight = (Real)step->weight;

  for (int k = box.k0; k < box.k1; k++)
    for (int j = box.j0, odd = HalvesOf(rows->grid, step->colours, j, k) == 2; j < box.j1; j++, odd ^= 1) {
      const StarLine line = StarLineAt(axes, rows, step, j, k);

      if (odd)
        RelaxStarHalf(axes, &line, 1, end[1], weight);
      else
        RelaxStarHalf(axes, &line, 0, end[0], weight);
    }
}

/* The halves of a line that have a bit in halves; out is a whole line. */
INLINE void ResidualSymmetricStarLine(int axes, unsigned halves, const Rows *rows, const Step *step, int j, int k,
                                      Real *restrict out)
{
  const StarLine line = StarLineAt(axes, rows, step, j, k);
  const Grid *grid = rows->grid;
  const int first[2] = {grid->first[0], grid->first[1]}, end[2] = {grid->end[0], grid->end[1]};

  for (int i = 0; i < PetscMax(end[0], end[1]); i += WIDTH)
    for (int parity = 0; parity < 2; parity++) {
      if (!(halves >> parity & 1)) continue;
      const Vector centre = Load(line.x + parity * line.half + i);
      const Vector sum = Load(line.own + ((1 - parity) * (axes + 1) + axes) * line.half + i);
      const Mask active =
          (Load(line.inverse + (1 - parity) * line.half + i) != 0) & InSlots(i, first[parity], end[parity]);

      Store(out + parity * line.half + i, Keep(active, LessNeighbours(axes, &line, parity, i, centre) - sum * centre));
    }
}

INLINE void ResidualSymmetricStar(int axes, const Step *step, Box box)
{
  const Rows *rows = step->operands;

  for (int k = box.k0; k < box.k1; k++)
    for (int j = box.j0; j < box.j1; j++) {
      const unsigned halves = HalvesOf(rows->grid, step->colours, j, k);

      if (halves)
        ResidualSymmetricStarLine(axes, halves, rows, step, j, k,
                                  Values(step->other, 0, GridFieldLine(rows->grid, j, k)));
    }
}
