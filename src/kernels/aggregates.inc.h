/* Between a stencil level and its aggregates, at the step's colours. */

static void RestrictToAggregates(const Step *step, Box box)
{
  const AggregateMap *map = step->operands;
  const Grid *grid = map->rows->grid;
  Real *restrict residual = (Real *)map->rows->scratch;
  double *restrict coarse = map->values;

  for (int k = box.k0; k < box.k1; k++)
    for (int j = box.j0; j < box.j1; j++)
      for (unsigned halves = HalvesOf(grid, step->colours, j, k); halves; halves &= halves - 1) {
        const Half half = HalfAt(grid, j, k, !(halves & 1));
        const int *aggregate = map->aggregate + half.start;

        ResidualHalf(map->rows, 0, half, step, residual);
        for (int i = grid->first[half.parity], end = grid->end[half.parity]; i < end; i++)
          coarse[aggregate[i]] += residual[i];
      }
}

static void ProlongFromAggregates(const Step *step, Box box)
{
  const AggregateMap *map = step->operands;
  const Grid *grid = map->rows->grid;
  const double *coarse = map->values, weight = step->weight;

  for (int k = box.k0; k < box.k1; k++)
    for (int j = box.j0; j < box.j1; j++)
      for (unsigned halves = HalvesOf(grid, step->colours, j, k); halves; halves &= halves - 1) {
        const Half half = HalfAt(grid, j, k, !(halves & 1));
        const int *aggregate = map->aggregate + half.start;
        Real *restrict x = Values(step->x, 0, half.start);

        for (int i = grid->first[half.parity], end = grid->end[half.parity]; i < end; i++)
          x[i] += (Real)(weight * coarse[aggregate[i]]);
      }
}
