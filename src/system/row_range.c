#include "system/row_range.h"

#include "system/row_facts.h"

/* A complex row is turned so that its couplings are mostly real, since interpolation is built from real parts. */
static void InspectPoint(const RawLine *raw, int unknown, ptrdiff_t lane, RowRange *range)
{
  const PetscScalar diagonal = RawLineArray(raw, unknown, unknown, CENTRE)[lane];
  PetscScalar total = 0;
  double strength[3] = {0, 0, 0};

  for (int offset = 0; offset < OFFSETS; offset++) {
    const PetscScalar *array = RawLineArray(raw, unknown, unknown, offset);

    if (!array || offset == CENTRE) continue;
    total += array[lane];
    for (int axis = 0; axis < 3; axis++)
      if (OffsetAlong(offset, axis)) strength[axis] += PetscAbsScalar(array[lane]);
  }
  for (int axis = 0; axis < 3; axis++)
    if (strength[axis] > 0) range->minus_weakest[axis] = PetscMax(range->minus_weakest[axis], -strength[axis]);
  const double shift = diagonal != 0 ? PetscAbsScalar(1 + total / diagonal) : 0;

  if (shift > 16 * PETSC_MACHINE_EPSILON && shift < FAINT_SHIFT) range->faint = 1;
  if (fabs(PetscImaginaryPart(total)) > fabs(PetscRealPart(total)))
    range->positive[PetscImaginaryPart(diagonal) < 0 ? 1 : 3] = 1;
  else
    range->positive[PetscRealPart(diagonal) < 0 ? 2 : 0] = 1;
}

static void BlameRow(const RawLine *raw, int unknown, const RowSurvey *survey, int j, int k, Failure *failure)
{
  const Grid *grid = raw->grid;

  for (int x = grid->start[0]; x < grid->start[0] + grid->count[0]; x++) {
    const double coupling = survey->coupling[GridLane(grid, x)];
    const PetscScalar diagonal = RawLineArray(raw, unknown, unknown, CENTRE)[GridLane(grid, x)];

    if (PetscIsInfOrNanReal(coupling + PetscAbsScalar(diagonal)))
      FailureRecord(failure, FAILURE_NOT_FINITE,
                    "The matrix has a NaN or Inf in the row of degree of freedom %d at grid point %s. Check the "
                    "coefficients there",
                    unknown, GridPointName(grid, x, grid->start[1] + j, grid->start[2] + k).text);
    else if (coupling != 0 && diagonal == 0)
      FailureRecord(failure, FAILURE_ZERO_PIVOT,
                    "The matrix has a zero diagonal in the coupled row of degree of freedom %d at grid point %s, which "
                    "relaxation cannot solve. Check the coefficients there; for a saddle point problem use Terrace "
                    "inside -pc_type fieldsplit",
                    unknown, GridPointName(grid, x, grid->start[1] + j, grid->start[2] + k).text);
  }
}

int RowRangeAdd(RowRange *range, const RawLine *raw, int unknown, int j, int k, PetscBool inspect, double coupling[],
                Failure *failure)
{
  const Grid *grid = raw->grid;
  const int *arrays = raw->array + unknown * raw->dof * OFFSETS;
  RowSurvey survey = {.grid = grid, .coupling = coupling};
  int first = raw->arrays;

  for (int n = 0; n < raw->dof * OFFSETS; n++) {
    if (arrays[n] < 0) continue;
    first = PetscMin(first, arrays[n]);
    survey.arrays++;
  }
  survey.values = raw->values + 2 * (ptrdiff_t)first * grid->half;
  survey.diagonal = arrays[unknown * OFFSETS + CENTRE] - first;
  raw->kernels->survey(&survey);
  if (!survey.finite || survey.low == 0) BlameRow(raw, unknown, &survey, j, k, failure);
  if (survey.coupled && (inspect || range->high == 0)) {
    const int step = inspect ? PetscMax(1, grid->size[0] / SAMPLE_POINTS) : 1;

    for (int x = (grid->start[0] + step - 1) / step * step; x < grid->start[0] + grid->count[0]; x += step)
      if (survey.coupling[GridLane(grid, x)] != 0) InspectPoint(raw, unknown, GridLane(grid, x), range);
  }
  range->excess = PetscMax(range->excess, survey.excess);
  if (survey.low > 0) range->line_contrast = PetscMax(range->line_contrast, survey.high / survey.low);
  range->high = PetscMax(range->high, survey.high);
  range->minus_low = PetscMax(range->minus_low, -survey.low);
  return grid->count[0] - survey.coupled;
}

PetscScalar RowRangeUnit(const RowRange *range)
{
  PetscScalar unit = range->high > 0 ? ldexp(1, -PetscMax(ilogb(range->high), -1000)) : 1;

  if (range->positive[0] != 0) return unit;
#ifdef PETSC_USE_COMPLEX
  if (range->positive[1] != 0) return unit * PETSC_i;
  if (range->positive[3] != 0) return -unit * PETSC_i;
#endif
  return range->positive[2] != 0 ? -unit : unit;
}
