#include "classic/fft/separable.h"

#include "base/tuning_classic.h"

/* The rows on the three grid lines through the middle of the extent, known to every rank. They fix the operator,
   which is then compared with every row. */
typedef struct {
  AxisRow *line[3];
  int middle[3];
  double tolerance; /* relative, for each coefficient */
  double rounding;  /* of a row sum, relative to its row */
} CentreLines;

PetscErrorCode SeparableStart(Arena *arena, const LineReader *reader, int layer_axis, Separable *separable)
{
  const Extent *extent = &reader->extent;
  const Grid *grid = reader->op->grid;
  const int first = layer_axis == 0 ? 1 : 0, second = 3 - layer_axis - first;
  const PetscBool swap = (PetscBool)(extent->count[first] == 1);

  PetscFunctionBegin;
  *separable = (Separable){.extent = *extent,
                           .axis = {swap ? second : first, swap ? first : second, layer_axis},
                           .layers = extent->count[layer_axis],
                           .periodic = extent->periodic[layer_axis]};
  for (int a = 0; a < 2; a++)
    separable->modal[a] =
        (ModalAxis){.count = extent->count[separable->axis[a]], .periodic = extent->periodic[separable->axis[a]]};
  PetscCall(ArenaNew(arena, separable->layers, &separable->layer));
  PetscCall(CoefficientsCreateWithBytes(arena, grid, reader->op->kernels, (size_t)grid->count[0] * sizeof(double),
                                        &separable->weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool SeparableIsSingular(const Separable *separable)
{
  for (int n = 0; n < separable->layers; n++) {
    const LayerStencil *layer = &separable->layer[n];

    if (layer->sum != 0) return PETSC_FALSE;
    for (int a = 0; a < 2; a++)
      if (layer->within[a] * ModalAxisEigenvalue(&separable->modal[a], 0) != 0) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

PetscBool SeparableIsDominant(const Separable *separable)
{
  for (int n = 0; n < separable->layers; n++) {
    const LayerStencil *layer = &separable->layer[n];

    if (layer->lower < 0 || layer->upper < 0 || layer->within[0] < 0 || layer->within[1] < 0 || layer->sum < 0)
      return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

static PetscBool Agree(double a, double b)
{
  return (PetscBool)(fabs(a - b) <= EQUAL_LAYERS_TOLERANCE * fabs(a));
}

PetscBool LayersAgree(const LayerStencil *a, const LayerStencil *b)
{
  return (PetscBool)(Agree(a->lower, b->lower) && Agree(a->upper, b->upper) && Agree(a->within[0], b->within[0]) &&
                     Agree(a->within[1], b->within[1]) && Agree(a->sum, b->sum));
}

static PetscErrorCode ReadCentreLines(Arena *arena, const LineReader *reader, CentreLines *centre)
{
  const Extent *extent = &reader->extent;
  const Grid *grid = reader->op->grid;
  const int *count = extent->count, total = count[0] + count[1] + count[2];

  PetscFunctionBegin;
  centre->rounding =
      reader->op->kernels->precision == PRECISION_SINGLE ? SEPARABLE_SINGLE_ROUNDING : SEPARABLE_ROW_ROUNDING;
  centre->tolerance = SEPARABLE_ROUNDING_PER_POINT * SizeLongest(count);
  for (int axis = 0; axis < 3; axis++) centre->middle[axis] = (count[axis] - 1) / 2;
  PetscCall(ArenaNew(arena, total, &centre->line[0]));
  for (int axis = 0; axis < 3; axis++) {
    if (axis) centre->line[axis] = centre->line[axis - 1] + count[axis - 1];
    for (int i = 0; i < count[axis]; i++) {
      int point[3];

      for (int a = 0; a < 3; a++) point[a] = extent->low[a] + (a == axis ? i : centre->middle[a]);
      if (GridOwnsPoint(grid, point))
        centre->line[axis][i] =
            AxisRowAt(reader->op, reader->component, point[0], point[1] - grid->start[1], point[2] - grid->start[2]);
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, centre->line[0], total * AXIS_ROW_VALUES, MPI_DOUBLE, MPI_SUM, grid->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor that turns row into model, or zero where they are not multiples of each other. */
static inline double Match(const AxisRow *row, const AxisRow *model, const CentreLines *centre)
{
  const double tolerance = centre->tolerance, allowance = centre->rounding * AxisRowSize(model);
  double product = row->sum * model->sum, square = row->sum * row->sum;

  for (int axis = 0; axis < 3; axis++) {
    product += row->lower[axis] * model->lower[axis] + row->upper[axis] * model->upper[axis];
    square += row->lower[axis] * row->lower[axis] + row->upper[axis] * row->upper[axis];
  }
  if (square == 0) return 0;
  const double factor = product / square;
  double excess = fabs(factor * row->sum - model->sum) - tolerance * fabs(model->sum);

  for (int axis = 0; axis < 3; axis++) {
    const double lower = model->lower[axis], upper = model->upper[axis];

    excess = PetscMax(excess, fabs(factor * row->lower[axis] - lower) - tolerance * fabs(lower));
    excess = PetscMax(excess, fabs(factor * row->upper[axis] - upper) - tolerance * fabs(upper));
  }
  return excess <= allowance ? factor : 0;
}

/* Takes the terms of a uniform axis out of the row at a position on it, and returns their coefficient. */
static double RemoveAxis(const ModalAxis *modal, int axis, int position, AxisRow *row)
{
  const Difference difference = ModalAxisRow(modal, position);
  const double coefficient =
      modal->count == 1 ? 0 : (row->lower[axis] + row->upper[axis]) / (difference.lower + difference.upper);
  const double ground = coefficient * difference.ground;

  row->sum = fabs(row->sum - ground) <= SEPARABLE_ROW_ROUNDING * fabs(ground) ? 0 : row->sum - ground;
  row->lower[axis] = row->upper[axis] = 0;
  return coefficient;
}

static void AddAxis(const ModalAxis *modal, int axis, int position, double coefficient, AxisRow *row)
{
  const Difference difference = ModalAxisRow(modal, position);

  row->lower[axis] = coefficient * difference.lower;
  row->upper[axis] = coefficient * difference.upper;
  row->sum += coefficient * difference.ground;
}

/* Whether the centre line's rows from first to last along an axis are those of this uniform axis. */
static PetscBool Fits(const CentreLines *centre, const ModalAxis *modal, int axis, int first, int last)
{
  AxisRow rest = centre->line[axis][centre->middle[axis]];
  const double coefficient = RemoveAxis(modal, axis, centre->middle[axis], &rest);

  for (int i = first; i <= last; i++) {
    AxisRow model = rest;

    AddAxis(modal, axis, i, coefficient, &model);
    if (Match(&centre->line[axis][i], &model, centre) == 0) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* Finds the ends of an axis, if it is uniform. */
static bool FitUniformAxis(const CentreLines *centre, int axis, ModalAxis *modal)
{
  const int last = modal->count - 1;

  if (!last || (modal->periodic && Fits(centre, modal, axis, 0, last))) return true;
  modal->periodic = PETSC_FALSE;
  if (!Fits(centre, modal, axis, 1, last - 1)) return false;
  for (int ends = 0; ends < END_KINDS * END_KINDS; ends++) {
    modal->end[0] = (End)(ends / END_KINDS);
    modal->end[1] = (End)(ends % END_KINDS);
    if (Fits(centre, modal, axis, 0, 0) && Fits(centre, modal, axis, last, last)) return true;
  }
  return false;
}

static double CouplingsAcross(const AxisRow *row, int axis)
{
  const int one = (axis + 1) % 3, other = (axis + 2) % 3;

  return row->lower[one] + row->upper[one] + row->lower[other] + row->upper[other];
}

/* Finds the rows of any other axis, scaled so that their terms along the other axes agree; or else returns why not. */
static const char *FitStretchedAxis(const CentreLines *centre, int axis, ModalAxis *modal)
{
  const AxisRow *line = centre->line[axis], *middle = &line[centre->middle[axis]];
  const int last = modal->count - 1;
  double width = 1, widest = 1, narrowest = 1;

  if (modal->count > MOST_STRETCHED_POINTS) return "is uneven and too long for a dense transform";
  if (line[0].lower[axis] != 0 || line[last].upper[axis] != 0) return "is both uneven and periodic";
  for (int i = 0; i <= last; i++) {
    const double scale = CouplingsAcross(middle, axis) / CouplingsAcross(&line[i], axis),
                 ground = scale * line[i].sum - middle->sum;
    Difference *row = &modal->row[i];

    *row = (Difference){scale * line[i].lower[axis], scale * line[i].upper[axis],
                        fabs(ground) > centre->tolerance * fabs(middle->sum) ? ground : 0};
    if (!(isfinite(scale) && row->ground >= 0 && (!i || row->lower > 0) && (i == last || row->upper > 0)))
      return "has uneven coefficients of both signs, or an uneven shift";
    if (i) width *= row[-1].upper / row->lower;
    widest = fmax(widest, width);
    narrowest = fmin(narrowest, width);
  }
  /* A flow looks like widths that grow exponentially, and its modes are too far from orthogonal to transform to. */
  return widest > MOST_WIDTH_RATIO * narrowest ? "has a flow, or too great a range of spacings" : NULL;
}

static void FitLayers(const CentreLines *centre, Separable *separable)
{
  const int *axis = separable->axis;

  for (int n = 0; n < separable->layers; n++) {
    AxisRow row = centre->line[axis[2]][n];
    LayerStencil *layer = &separable->layer[n];

    for (int a = 0; a < 2; a++)
      layer->within[a] = RemoveAxis(&separable->modal[a], axis[a], centre->middle[axis[a]], &row);
    layer->lower = row.lower[axis[2]];
    layer->upper = row.upper[axis[2]];
    layer->sum = row.sum;
  }
}

/* position counts from the corner of the extent. */
static AxisRow ModelRow(const Separable *separable, const int position[3])
{
  const int *axis = separable->axis;
  const LayerStencil *layer = &separable->layer[position[axis[2]]];
  AxisRow row = {.sum = layer->sum};

  row.lower[axis[2]] = layer->lower;
  row.upper[axis[2]] = layer->upper;
  for (int a = 0; a < 2; a++) AddAxis(&separable->modal[a], axis[a], position[axis[a]], layer->within[a], &row);
  return row;
}

/* Whether the model's lines at two positions along y and z are the same. */
static PetscBool SameModelLine(const Separable *separable, const int a[3], const int b[3])
{
  for (int axis = 1; axis < 3; axis++) {
    const int last = separable->extent.count[axis] - 1;

    if (axis != separable->axis[2] && separable->modal[axis == separable->axis[1]].row && a[axis] != b[axis])
      return PETSC_FALSE;
    if (axis == separable->axis[2] ? !LayersAgree(&separable->layer[a[axis]], &separable->layer[b[axis]])
                                   : (a[axis] == 0) != (b[axis] == 0) || (a[axis] == last) != (b[axis] == last))
      return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* Compares every owned row with the model's and keeps the factors; stops at the first that differs. */
static PetscErrorCode Verify(LineReader *reader, const CentreLines *centre, Separable *separable, Failure *failure)
{
  const Grid *grid = reader->op->grid;
  const int *corner = separable->extent.low;
  const size_t bytes = separable->weight->bytes;
  int low[3], high[3], compared[3] = {0, 0, 0};
  char *block = NULL;

  PetscFunctionBegin;
  ExtentOwned(&separable->extent, grid, low, high);
  for (int z = low[2]; z < high[2]; z++)
    for (int y = low[1]; y < high[1]; y++) {
      const int j = y - grid->start[1], k = z - grid->start[2];
      const ptrdiff_t line = GridLineNumber(grid, j, k);
      int position[3] = {0, y - corner[1], z - corner[2]};

      if (!LineReaderRead(reader, j, k) && block && SameModelLine(separable, position, compared)) {
        CoefficientsAssign(separable->weight, line, block);
        continue;
      }
      PetscCall(CoefficientsDraft(separable->weight, &block));
      PetscCall(PetscMemzero(block, bytes));
      for (int x = low[0], i = x - grid->start[0]; x < high[0]; x++, i++) {
        position[0] = x - corner[0];
        const AxisRow model = ModelRow(separable, position);
        const double factor = Match(&reader->rows[i], &model, centre);

        ((double *)block)[i] = factor;
        if (factor != 0) continue;
        FailureRecord(failure, FAILURE_UNSOLVABLE,
                      "the row at grid point (%d, %d, %d) differs from the rest of its %c layer", x, y, z,
                      'x' + separable->axis[2]);
        PetscFunctionReturn(PETSC_SUCCESS);
      }
      CoefficientsCommit(separable->weight, line, bytes);
      block = separable->weight->line[line];
      PetscCall(PetscArraycpy(compared, position, 3));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SeparableRecognise(Arena *arena, LineReader *reader, Separable *separable, Failure *failure)
{
  const Extent *extent = &reader->extent;
  const PetscInt64 holes = (PetscInt64)extent->count[0] * extent->count[1] * extent->count[2] - extent->points;
  ModalAxis modal[3];
  const char *fault[3];
  CentreLines centre;

  PetscFunctionBegin;
  if (holes) {
    FailureRecord(failure, FAILURE_UNSOLVABLE, "%" PetscInt64_FMT " points among the unknowns are masked or pinned",
                  holes);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ReadCentreLines(arena, reader, &centre));
  for (int axis = 0; axis < 3; axis++) {
    modal[axis] = (ModalAxis){.count = extent->count[axis], .periodic = extent->periodic[axis]};
    fault[axis] = NULL;
    if (FitUniformAxis(&centre, axis, &modal[axis])) continue;
    PetscCall(ArenaNew(arena, extent->count[axis], &modal[axis].row));
    fault[axis] = FitStretchedAxis(&centre, axis, &modal[axis]);
  }
  /* Layers across a stretched axis are best, since that saves its transform. Then come those across the slowest: they
     are contiguous, and usually lie on one rank each. */
  for (int choice = 0; choice < 6; choice++) {
    const int across = 2 - choice % 3;
    Failure mismatch = {.kind = FAILURE_NONE};

    if ((modal[across].row != NULL) != (choice < 3) || fault[(across + 1) % 3] || fault[(across + 2) % 3] ||
        (extent->count[across] == 1 && extent->points > 1))
      continue;
    PetscCall(SeparableStart(arena, reader, across, separable));
    for (int a = 0; a < 2; a++) separable->modal[a] = modal[separable->axis[a]];
    FitLayers(&centre, separable);
    PetscCall(Verify(reader, &centre, separable, &mismatch));
    PetscCall(FailureAgree(reader->op->grid->comm, &mismatch));
    if (!mismatch.kind || !failure->kind) *failure = mismatch;
    if (!mismatch.kind) PetscFunctionReturn(PETSC_SUCCESS);
    CoefficientsRelease(&separable->weight);
  }
  const int first = fault[0] ? 0 : 1, second = fault[2] ? 2 : 1;

  if (!failure->kind)
    FailureRecord(failure, FAILURE_UNSOLVABLE, "%c %s and %c %s, where only one axis may", 'x' + first, fault[first],
                  'x' + second, fault[second]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
