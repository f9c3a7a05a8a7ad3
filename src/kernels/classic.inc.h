/* The loops of classic.h. */

enum { LANE_VECTORS = LANES / WIDTH };
typedef Vector Lanes[LANE_VECTORS];

#ifdef __clang__
#define INDEPENDENT_ITERATIONS
#else
#define INDEPENDENT_ITERATIONS _Pragma("GCC ivdep")
#endif

static double Dot(ptrdiff_t length, const double *a, const double *b)
{
  Vector sums = {0};
  double sum = 0;

  for (ptrdiff_t i = 0; i < length; i += WIDTH) sums += Load(a + i) * Load(b + i);
  for (int l = 0; l < WIDTH; l++) sum += sums[l];
  return sum;
}

static void Axpby(ptrdiff_t length, double a, const double *restrict x, double b, double *restrict y)
{
  if (b == 1)
    for (ptrdiff_t i = 0; i < length; i++) y[i] += a * x[i];
  else
    for (ptrdiff_t i = 0; i < length; i++) y[i] = a * x[i] + b * y[i];
}

static void Combine(int length, const double factor[3], const double *const lines[3], double *restrict sum)
{
  for (int i = 0; i < length; i++) sum[i] = factor[0] * lines[0][i] + factor[1] * lines[1][i] + factor[2] * lines[2][i];
}

INLINE void CopyPoint(Copy copy, double weight, double *in_field, double *in_line)
{
  if (copy == FROM_FIELD)
    *in_line = weight * *in_field;
  else if (copy == TO_FIELD || weight != 0)
    *in_field = *in_line;
}

INLINE void CopyPoints(Copy copy, int count, const double *restrict weight, double *restrict first,
                       double *restrict second, double *restrict line, ptrdiff_t stride)
{
  for (ptrdiff_t i = 0; i < count / 2; i++) {
    CopyPoint(copy, weight[2 * i], &first[i], &line[2 * i * stride]);
    CopyPoint(copy, weight[2 * i + 1], &second[i], &line[(2 * i + 1) * stride]);
  }
  if (count & 1) CopyPoint(copy, weight[count - 1], &first[count / 2], &line[(count - 1) * stride]);
}

static void CopyLine(Copy copy, int count, const double *weight, double *first, double *second, double *line,
                     ptrdiff_t stride)
{
  if (stride == 1 && copy == FROM_FIELD)
    CopyPoints(FROM_FIELD, count, weight, first, second, line, 1);
  else if (stride == 1 && copy == TO_FIELD)
    CopyPoints(TO_FIELD, count, weight, first, second, line, 1);
  else
    CopyPoints(copy, count, weight, first, second, line, stride);
}

/* ---- Lanes ---- */

static void GatherLanes(int length, double *const lines[LANES], double *restrict lanes)
{
  ptrdiff_t p = 0;

  for (; p + WIDTH <= length; p += WIDTH)
    for (int l = 0; l < LANES; l += WIDTH) {
      Vector tile[WIDTH];

      for (int v = 0; v < WIDTH; v++) tile[v] = Load(lines[l + v] + p);
      Transpose(tile);
      for (int v = 0; v < WIDTH; v++) Store(lanes + (p + v) * LANES + l, tile[v]);
    }
  for (; p < length; p++)
    for (int l = 0; l < LANES; l++) lanes[p * LANES + l] = lines[l][p];
}

static void ScatterLanes(int length, const double *restrict lanes, double *const lines[LANES])
{
  ptrdiff_t p = 0;

  for (; p + WIDTH <= length; p += WIDTH)
    for (int l = 0; l < LANES; l += WIDTH) {
      Vector tile[WIDTH];

      for (int v = 0; v < WIDTH; v++) tile[v] = Load(lanes + (p + v) * LANES + l);
      Transpose(tile);
      for (int v = 0; v < WIDTH; v++) Store(lines[l + v] + p, tile[v]);
    }
  for (; p < length; p++)
    for (int l = 0; l < LANES; l++) lines[l][p] = lanes[p * LANES + l];
}

#define PICK_PARTNER(l) ((l) ^ 1)
#define SIGN_OF_PARTNER(l) ((l) % 2 ? 1 : -1)

INLINE void ApplyStageRows(const TransformStage *stage, int width, const double *restrict input, ptrdiff_t input_step,
                           double *restrict output, ptrdiff_t output_step)
{
  const StageTerm *term = stage->terms;

  for (int row = 0; row < stage->rows; row++, output += output_step) {
    Lanes by_re = {{0}}, by_im = {{0}};

    for (int t = 0; t < width; t++, term++)
      for (int v = 0; v < LANE_VECTORS; v++) {
        const Vector value = Load(input + term->column * input_step + v * WIDTH);

        by_re[v] += term->factor.re * value;
        by_im[v] += term->factor.im * value;
      }
    for (int v = 0; v < LANE_VECTORS; v++)
      Store(output + v * WIDTH,
            by_re[v] + SHUFFLE(by_im[v], by_im[v], PICK_PARTNER) * (Vector){EACH_LANE(SIGN_OF_PARTNER)});
  }
}

static void ApplyStage(const TransformStage *stage, const double *input, ptrdiff_t input_step, double *output,
                       ptrdiff_t output_step)
{
  if (stage->width == 1)
    ApplyStageRows(stage, 1, input, input_step, output, output_step);
  else if (stage->width == 2)
    ApplyStageRows(stage, 2, input, input_step, output, output_step);
  else if (stage->width == 3)
    ApplyStageRows(stage, 3, input, input_step, output, output_step);
  else if (stage->width == 5)
    ApplyStageRows(stage, 5, input, input_step, output, output_step);
  else
    ApplyStageRows(stage, stage->width, input, input_step, output, output_step);
}

/* Each recurrence waits for one multiply-add at each point. */
static void SolveShiftedInterior(const ShiftedRows *shifted, Lanes *restrict values)
{
  const Difference *row = shifted->row;
  Lanes *inverse = (Lanes *)shifted->inverse, running;

  for (int v = 0; v < LANE_VECTORS; v++) running[v] = values[0][v];
  for (int p = 1; p < shifted->interior; p++)
    for (int v = 0; v < LANE_VECTORS; v++)
      values[p][v] = running[v] = values[p][v] + row[p].lower * inverse[p - 1][v] * running[v];
  for (int v = 0; v < LANE_VECTORS; v++) running[v] = (Vector){0};
  for (int p = shifted->interior - 1; p >= 0; p--)
    for (int v = 0; v < LANE_VECTORS; v++)
      values[p][v] = running[v] = row[p].upper * inverse[p][v] * running[v] + inverse[p][v] * values[p][v];
}

/* The pivots are built from row sums, as those across the layers are. */
static void FactorShifted(ShiftedRows *shifted)
{
  const Vector *shift = (Vector *)shifted->shift;
  const int last = shifted->interior - 1;
  Lanes *inverse = (Lanes *)shifted->inverse, *slack = (Lanes *)shifted->slack, carry;

  for (int v = 0; v < LANE_VECTORS; v++) carry[v] = (Vector){0} + 1;
  for (int p = 0; p <= last; p++)
    for (int v = 0; v < LANE_VECTORS; v++) {
      const Difference row = shifted->row[p];
      const Vector sum = shift[v] + row.ground + row.lower * carry[v];

      inverse[p][v] = 1 / (sum + row.upper);
      carry[v] = sum * inverse[p][v];
    }
  if (!shifted->periodic) return;
  for (int p = 0; p <= last; p++) memcpy(slack[p], shift, sizeof(Lanes));
  SolveShiftedInterior(shifted, slack);
  for (int v = 0; v < LANE_VECTORS; v++)
    Store(shifted->border_inverse + v * WIDTH, 1 / (shift[v] + slack[0][v] + slack[last][v]));
}

static void SolveShifted(const ShiftedRows *shifted, double *lanes)
{
  Lanes *values = (Lanes *)lanes, *slack = (Lanes *)shifted->slack, border;
  const int interior = shifted->interior;

  SolveShiftedInterior(shifted, values);
  if (!shifted->periodic) return;
  for (int v = 0; v < LANE_VECTORS; v++)
    values[interior][v] = border[v] =
        (values[interior][v] + values[0][v] + values[interior - 1][v]) * Load(shifted->border_inverse + v * WIDTH);
  for (int p = 0; p < interior; p++)
    for (int v = 0; v < LANE_VECTORS; v++) values[p][v] += (1 - slack[p][v]) * border[v];
}

/* ---- Across the layers ---- */

INLINE double ModeSum(const Modes *modes, LayerStencil layer, ptrdiff_t mode)
{
  return layer.sum + layer.within[0] * modes->eigenvalue[0][mode] + layer.within[1] * modes->eigenvalue[1][mode];
}

static void EliminateLayer(const Modes *modes, LayerStencil layer, double next_lower, SchurComplement schur)
{
  INDEPENDENT_ITERATIONS
  for (ptrdiff_t i = 0; i < modes->count; i++) {
    const double sum = ModeSum(modes, layer, i) + schur.sum_above[i];
    const double inverse = 1 / (sum + schur.lower[i] + layer.upper);

    schur.sum_below[i] += schur.upper[i] * sum * inverse;
    schur.upper[i] *= layer.upper * inverse;
    schur.sum_above[i] = next_lower * sum * inverse;
    schur.lower[i] *= next_lower * inverse;
  }
}

static void SumModeRows(const Modes *modes, LayerStencil layer, const SchurComplement *before,
                        const SchurComplement *after)
{
  INDEPENDENT_ITERATIONS
  for (ptrdiff_t i = 0; i < modes->count; i++)
    modes->sum[i] = ModeSum(modes, layer, i) + before->sum_above[i] + after->sum_below[i];
}

static ptrdiff_t PivotModes(const Modes *modes, const SchurComplement *before, const SchurComplement *after,
                            double *inverse)
{
  ptrdiff_t zeros = 0;

  INDEPENDENT_ITERATIONS
  for (ptrdiff_t i = 0; i < modes->count; i++) {
    const double sum = modes->sum[i] + before->lower[i] * modes->carry[i], pivot = sum + after->upper[i];

    zeros += pivot == 0;
    inverse[i] = 1 / (pivot + (pivot == 0));
    modes->carry[i] = sum * inverse[i];
  }
  return zeros;
}

static void SweepForward(ptrdiff_t first, ptrdiff_t end, const FactoredRow *row, const double *restrict below,
                         double *restrict values)
{
  const double *restrict lower = row->lower, *restrict inverse = row->inverse;

  if (row->uniform)
    for (ptrdiff_t i = first; i < end; i++) values[i] = (values[i] + lower[0] * below[i]) * inverse[i];
  else
    for (ptrdiff_t i = first; i < end; i++) values[i] = (values[i] + lower[i] * below[i]) * inverse[i];
}

static void SweepBackward(ptrdiff_t first, ptrdiff_t end, const FactoredRow *row, const double *restrict above,
                          double *restrict values)
{
  const double *restrict upper = row->upper, *restrict inverse = row->inverse;

  if (row->uniform)
    for (ptrdiff_t i = first; i < end; i++) values[i] += upper[0] * inverse[i] * above[i];
  else
    for (ptrdiff_t i = first; i < end; i++) values[i] += upper[i] * inverse[i] * above[i];
}

static void AddResponse(ptrdiff_t count, const double *restrict slack, const double *restrict border,
                        double *restrict values)
{
  for (ptrdiff_t i = 0; i < count; i++) values[i] += (1 - slack[i]) * border[i];
}

static void MultiplyDense(int count, const double *matrix, double *values, ptrdiff_t step, double *work)
{
  for (int i = 0; i < count; i++) memcpy(work + i * LANES, values + i * step, LANES * sizeof *work);
  for (int first = 0; first < count; first += PANEL_ROWS)
    for (int l = 0; l < LANES; l += WIDTH) {
      const double *panel = matrix + DenseIndex(count, first, 0);
      Vector sum[PANEL_ROWS] = {{0}};

      for (int column = 0; column < count; column++, panel += PANEL_ROWS)
        for (int row = 0; row < PANEL_ROWS; row++) sum[row] += panel[row] * Load(work + column * LANES + l);
      for (int row = 0; row < PANEL_ROWS; row++)
        if (first + row < count) Store(values + (first + row) * step + l, sum[row]);
    }
}

static const ClassicKernels CLASSIC = {.dot = Dot,
                                       .axpby = Axpby,
                                       .combine = Combine,
                                       .copy_line = CopyLine,
                                       .gather = GatherLanes,
                                       .scatter = ScatterLanes,
                                       .stage = ApplyStage,
                                       .multiply_dense = MultiplyDense,
                                       .factor_shifted = FactorShifted,
                                       .solve_shifted = SolveShifted,
                                       .eliminate_layer = EliminateLayer,
                                       .sum_row = SumModeRows,
                                       .pivot = PivotModes,
                                       .forward = SweepForward,
                                       .backward = SweepBackward,
                                       .add_response = AddResponse};
