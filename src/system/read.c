/* Brings the rows of a source into a system's storage, whose shape, scale and precision depend on the rows.
   They are guessed from a few lines; the full reading checks the guess, and is repeated where it was wrong. */
#include "system/system.h"

#include <math.h>
#include "system/row_range.h"

typedef struct {
  Arena *arena;
  RowSource *source;
  System *system;
  RawLine raw;
  Shape *shape; /* that raw was laid out for */
  RowRange *range;
  Precision precision;
  PetscScalar *unit;    /* the factor for each unknown's rows */
  PetscScalar *uniform; /* a line of that for each unknown */
  PetscScalar *factor;  /* likewise, with zeros at fixed points */
  double *coupling;
  Coefficients *const *weights;
  char *plain_scale; /* the block of a line with no fixed point */
} Reader;

static int Pairs(const Reader *reader)
{
  return reader->source->dof * reader->source->dof;
}

static PetscErrorCode LayOutRawLine(Reader *reader)
{
  RawLine *raw = &reader->raw;
  const Shape room = ShapeWith(ShapeOfBox(raw->grid), CENTRE);

  PetscFunctionBegin;
  raw->layout = ++reader->source->layouts;
  raw->arrays = 0;
  for (int pair = 0; pair < Pairs(reader); pair++) {
    Shape shape = reader->shape[pair] = reader->source->shape[pair];

    if (shape) shape = ShapeWith(shape, CENTRE) & room;
    for (int offset = 0; offset < OFFSETS; offset++)
      raw->array[pair * OFFSETS + offset] = ShapeHas(shape, offset) ? raw->arrays++ : -1;
  }
  ArenaPut(reader->arena, raw->values);
  PetscCall(ArenaNew(reader->arena, 2 * (size_t)raw->arrays * (size_t)raw->grid->half, &raw->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int SurveyRows(Reader *reader, int unknown, int j, int k, PetscBool inspect)
{
  return RowRangeAdd(&reader->range[unknown], &reader->raw, unknown, j, k, inspect,
                     reader->coupling + 2 * (ptrdiff_t)unknown * reader->raw.grid->half, &reader->source->failure);
}

static const double *WeightsOf(const Reader *reader, int unknown, ptrdiff_t line)
{
  return reader->weights && reader->weights[unknown] ? (const double *)reader->weights[unknown]->line[line] : NULL;
}

static void WeighRows(Reader *reader, ptrdiff_t line)
{
  const RawLine *raw = &reader->raw;
  const int lanes = 2 * raw->grid->half;

  for (int unknown = 0; unknown < raw->dof; unknown++) {
    const double *restrict weights = WeightsOf(reader, unknown, line);

    for (int n = 0; n < raw->dof * OFFSETS && weights; n++) {
      PetscScalar *restrict array = RawLineArray(raw, unknown, n / OFFSETS, n % OFFSETS);

      for (int lane = 0; lane < lanes && array; lane++) array[lane] *= weights[lane];
    }
  }
}

static PetscBool ShapeGrew(const Reader *reader)
{
  for (int pair = 0; pair < Pairs(reader); pair++)
    if (reader->source->shape[pair] != reader->shape[pair]) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Shares what the ranks have learnt; grown tells whether the shape is no longer the one laid out. */
static PetscErrorCode Agree(Reader *reader, PetscBool *grown)
{
  RowSource *source = reader->source;
  MPI_Comm comm = reader->raw.grid->comm;

  PetscFunctionBegin;
  PetscCall(FailureAgree(comm, &source->failure));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, source->shape, Pairs(reader), MPI_UINT32_T, MPI_BOR, comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, reader->range,
                             source->dof * (PetscMPIInt)(sizeof(RowRange) / sizeof(double)), MPI_DOUBLE, MPI_MAX,
                             comm));
  *grown = ShapeGrew(reader);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Forget(Reader *reader)
{
  for (int unknown = 0; unknown < reader->source->dof; unknown++)
    reader->range[unknown] = (RowRange){.minus_low = -(double)INFINITY,
                                        .minus_weakest = {-(double)INFINITY, -(double)INFINITY, -(double)INFINITY}};
}

static PetscErrorCode Sample(Reader *reader)
{
  const Grid *grid = reader->raw.grid;
  const int lines = (int)PetscMin(SAMPLE_LINES, (PetscInt64)grid->size[1] * grid->size[2]);

  PetscFunctionBegin;
  for (PetscBool grown = PETSC_TRUE; grown && !reader->source->failure.kind;) {
    PetscCall(LayOutRawLine(reader));
    Forget(reader);
    for (int n = 0, at[3]; n < lines; n++) {
      GridSamplePoint(grid, n, at);
      if (!GridOwns(grid, 1, at[1]) || !GridOwns(grid, 2, at[2])) continue;
      const int j = at[1] - grid->start[1], k = at[2] - grid->start[2];

      PetscCall(reader->source->fill(reader->source, j, k, &reader->raw, NULL));
      WeighRows(reader, GridLineNumber(grid, j, k));
      for (int unknown = 0; unknown < reader->source->dof && !ShapeGrew(reader); unknown++)
        (void)SurveyRows(reader, unknown, j, k, PETSC_TRUE);
    }
    PetscCall(Agree(reader, &grown));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsComparable(PetscScalar unit, PetscScalar other)
{
  return (PetscBool)(PetscRealPart(unit / other) > 1e-6 && PetscRealPart(unit / other) < 1e6);
}

static void NoteElasticity(RowFacts *facts, bool elastic)
{
  facts->elastic = elastic;
  facts->solid = elastic && facts->dof == SizeLongAxes(facts->size);
}

/* As far as the shape tells. */
static PetscBool LooksElastic(const Reader *reader)
{
  const int dof = reader->source->dof;

  for (int pair = 0; pair < Pairs(reader); pair++)
    if (!(reader->source->shape[pair] & ~(1U << CENTRE))) return PETSC_FALSE;
  return (PetscBool)(dof > 1 && !PetscDefined(USE_COMPLEX) && !reader->weights);
}

/* Chooses the scaling and precision from what is known, and tells whether the earlier choice will not do. */
static PetscBool Decide(Reader *reader, PrecisionRequest request)
{
  const Precision before = reader->precision;
  PetscBool rescaled = PETSC_FALSE;
  double contrast = 1, condition = 1, excess = 0;

  NoteElasticity(&reader->system->facts, LooksElastic(reader));
  for (int unknown = 0; unknown < reader->source->dof; unknown++) {
    const RowRange *range = &reader->range[unknown];
    PetscScalar unit = RowRangeUnit(range);

    /* Different factors would spoil the symmetry between the unknowns. */
    if (reader->system->facts.elastic && unknown && IsComparable(reader->unit[0], unit)) unit = reader->unit[0];

    for (int axis = 0; axis < 3; axis++) {
      const double along = PetscMax(1, range->high / -PetscMax(range->minus_low, range->minus_weakest[axis]));

      contrast = PetscMax(contrast, along);
      condition = PetscMax(condition, along * PetscSqr((double)reader->raw.grid->size[axis]));
    }
    excess = PetscMax(excess, range->excess);
    if (IsComparable(reader->unit[unknown], unit)) continue;
    reader->unit[unknown] = unit;
    rescaled = PETSC_TRUE;
  }
  reader->system->facts.contrast = contrast;
  reader->system->facts.condition = condition;
  reader->system->facts.one_sign = reader->range[0].positive[0] == 0 || reader->range[0].positive[2] == 0;
  reader->system->facts.faint_shift = reader->range[0].faint != 0;
  reader->system->facts.line_contrast = reader->range[0].line_contrast;
  reader->system->facts.excess = excess > 8 * reader->source->noise ? excess : 0;
  reader->precision = request.choose ? request.choose(request.context, &reader->system->facts) : request.fixed;
  return (PetscBool)(rescaled || reader->precision != before);
}

static void ReleaseStorage(Reader *reader)
{
  System *system = reader->system;

  if (!system->op) return;
  for (int pair = 0; pair < system->op->components * system->op->components; pair++)
    if (system->op->stencil[pair]) StencilRelease(system->op->stencil[pair]);
  CoefficientsRelease(&system->scale);
  CoefficientsRelease(&system->double_rows);
  CoefficientsRelease(&system->fixed);
}

static PetscErrorCode CreateStorage(Reader *reader)
{
  System *system = reader->system;
  const Grid *grid = system->grid;
  const int dof = system->facts.dof, n = dof * COMPONENTS_PER_UNKNOWN;
  const size_t lanes = 2 * (size_t)grid->half;

  PetscFunctionBegin;
  ReleaseStorage(reader);
  PetscCall(KernelsChoose(grid, reader->precision, &system->kernels));
  PetscCall(OperatorCreate(reader->arena, grid, system->kernels, n, &system->op));
  for (int pair = 0; pair < n * n; pair++) {
    const Shape shape = reader->shape[pair / n / COMPONENTS_PER_UNKNOWN * dof + pair % n / COMPONENTS_PER_UNKNOWN];

    if (shape) PetscCall(StencilCreate(reader->arena, grid, system->kernels, shape, &system->op->stencil[pair]));
  }
  PetscCall(CoefficientsCreate(reader->arena, grid, system->kernels, dof, &system->fixed));
  PetscCall(CoefficientsCreateWithBytes(reader->arena, grid, system->kernels,
                                        (size_t)grid->count[0] * (size_t)dof * sizeof(PetscScalar), &system->scale));
  if (n == 1 && !system->staging)
    PetscCall(CoefficientsCreateWithBytes(reader->arena, grid, system->kernels,
                                          (size_t)reader->raw.arrays * lanes * sizeof(double), &system->double_rows));
  for (size_t i = 0; i < (size_t)dof * lanes; i++) reader->uniform[i] = reader->unit[i / lanes];
  reader->plain_scale = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets a line's scale and fixed points, and the factors of its rows. An empty row counts as an identity row. */
static PetscErrorCode StoreScale(Reader *reader, ptrdiff_t line, PetscBool has_fixed)
{
  const Grid *grid = reader->raw.grid;
  const int dof = reader->raw.dof, lanes = 2 * grid->half;
  Coefficients *coefficients = reader->system->scale;
  char *block, *fixed;

  PetscFunctionBeginHot;
  if (!has_fixed && !reader->weights && reader->plain_scale) {
    CoefficientsAssign(coefficients, line, reader->plain_scale);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CoefficientsDraft(coefficients, &block));
  PetscCall(CoefficientsDraft(reader->system->fixed, &fixed));
  memset(block + coefficients->bytes - ARENA_ALIGNMENT, 0, ARENA_ALIGNMENT);
  memset(fixed, 0, reader->system->fixed->bytes);
  PetscCall(PetscArraycpy(reader->factor, reader->uniform, (size_t)dof * (size_t)lanes));
  for (int unknown = 0; unknown < dof; unknown++) {
    const PetscScalar *diagonal = RawLineArray(&reader->raw, unknown, unknown, CENTRE), unit = reader->unit[unknown];
    const double *coupling = reader->coupling + (ptrdiff_t)unknown * lanes;
    const double *weights = WeightsOf(reader, unknown, line);
    PetscScalar *scale = (PetscScalar *)block + unknown;

    for (int x = grid->start[0]; x < grid->start[0] + grid->count[0]; x++, scale += dof) {
      const ptrdiff_t lane = GridLane(grid, x);

      *scale = weights ? unit * weights[lane] : unit;
      if (coupling[lane] != 0) continue;
      *scale = diagonal[lane] != 0 ? 1 / diagonal[lane] : 1;
      reader->factor[(ptrdiff_t)unknown * lanes + lane] = 0;
      ValueSet(reader->precision, fixed, CoefficientsIndex(reader->system->fixed, unknown, x),
               diagonal[lane] != 0 ? FIXED_DIAGONAL : FIXED_EMPTY);
      if (diagonal[lane] == 0) reader->range[unknown].empty = 1;
    }
  }
  CoefficientsCommit(coefficients, line, coefficients->bytes);
  CoefficientsCommit(reader->system->fixed, line, reader->system->fixed->bytes);
  if (!has_fixed) reader->plain_scale = coefficients->line[line];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A complex entry a + i b is the real block [a, -b; b, a]. */
static PetscScalar Turn(int row, int column)
{
#ifdef PETSC_USE_COMPLEX
  if (row % 2 != column % 2) return row % 2 ? -PETSC_i : PETSC_i;
#endif
  (void)row;
  (void)column;
  return 1;
}

static PetscErrorCode StoreStencil(Reader *reader, int row, int column, const PetscScalar *factors, ptrdiff_t line)
{
  Stencil *stencil = OperatorStencil(reader->system->op, row, column);
  const int half = reader->raw.grid->half, from = row / COMPONENTS_PER_UNKNOWN, to = column / COMPONENTS_PER_UNKNOWN;
  const PetscScalar *in[OFFSETS];
  char *draft[2], *out[OFFSETS];

  PetscFunctionBeginHot;
  PetscCall(StencilDraft(stencil, draft));
  for (int parity = 0; parity < 2; parity++) {
    for (int t = 0; t < stencil->taps.count; t++) {
      in[t] = RawLineArray(&reader->raw, from, to, stencil->offset[t]) + parity * half;
      out[t] = StencilDraftArray(stencil, draft, stencil->offset[t], parity);
    }
    stencil->kernels->narrow(half, stencil->taps.count, in,
                             RawLineArray(&reader->raw, from, to, CENTRE) + parity * half,
                             factors + (2 * (ptrdiff_t)from + parity) * half, Turn(row, column), reader->source->noise,
                             out, StencilDraftArray(stencil, draft, CENTRE, parity));
  }
  StencilCommit(stencil, line);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StoreDoubleRows(Reader *reader, ptrdiff_t line)
{
  Coefficients **rows = &reader->system->double_rows;
  char *block;

  PetscFunctionBeginHot;
  if (*rows && (*rows)->distinct > 16 + reader->raw.grid->line_count / LINES_PER_DOUBLE_ROW) CoefficientsRelease(rows);
  if (!*rows) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CoefficientsDraft(*rows, &block));
  memcpy(block, reader->raw.values, (*rows)->bytes);
  CoefficientsCommit(*rows, line, (*rows)->bytes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void RepeatLine(Reader *reader, ptrdiff_t line, ptrdiff_t earlier)
{
  const System *system = reader->system;
  Coefficients *const coefficients[] = {system->scale, system->double_rows, system->fixed};

  for (int t = 0; t < 3; t++)
    if (coefficients[t]) CoefficientsAssign(coefficients[t], line, coefficients[t]->line[earlier]);
  for (int pair = 0; pair < system->op->components * system->op->components; pair++)
    if (system->op->stencil[pair]) StencilRepeat(system->op->stencil[pair], line, earlier);
}

static PetscErrorCode ReadLine(Reader *reader, int j, int k)
{
  const Operator *op = reader->system->op;
  const ptrdiff_t line = GridLineNumber(op->grid, j, k);
  ptrdiff_t earlier = -1;
  int fixed = 0;

  PetscFunctionBeginHot;
  PetscCall(reader->source->fill(reader->source, j, k, &reader->raw, &earlier));
  if (ShapeGrew(reader)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int unknown = 0; unknown < reader->raw.dof && earlier >= 0 && reader->weights; unknown++) {
    if (WeightsOf(reader, unknown, line) == WeightsOf(reader, unknown, earlier)) continue;
    earlier = -1;
    PetscCall(reader->source->fill(reader->source, j, k, &reader->raw, NULL));
  }
  if (earlier >= 0) {
    RepeatLine(reader, line, earlier);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(StoreDoubleRows(reader, line));
  WeighRows(reader, line);
  for (int unknown = 0; unknown < reader->raw.dof; unknown++) fixed += SurveyRows(reader, unknown, j, k, PETSC_FALSE);
  PetscCall(StoreScale(reader, line, (PetscBool)(fixed > 0)));
  for (int row = 0; row < op->components; row++)
    for (int column = 0; column < op->components; column++)
      if (OperatorStencil(op, row, column))
        PetscCall(StoreStencil(reader, row, column, fixed ? reader->factor : reader->uniform, line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeDoubleRows(Reader *reader)
{
  System *system = reader->system;
  int held[2] = {system->double_rows && reader->source->faithful, (int)reader->source->faithful};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, held, 2, MPI_INT, MPI_MIN, system->grid->comm));
  system->facts.faithful = held[1];
  if (!held[0] || !system->double_rows) {
    CoefficientsRelease(&system->double_rows);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  system->update = (Update){.count = reader->raw.arrays, .lines = system->double_rows->line};
  for (int offset = 0; offset < OFFSETS; offset++)
    for (int parity = 0; parity < 2 && reader->raw.array[offset] >= 0; parity++)
      system->update.value[parity][reader->raw.array[offset]] = OffsetInField(system->grid, offset, parity);
  PetscCall(ArenaNew(reader->arena, 2 * system->grid->half, &system->update.scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartReader(Reader *reader)
{
  const Grid *grid = reader->system->grid;
  const int dof = reader->source->dof;
  const size_t values = 2 * (size_t)dof * (size_t)grid->half;

  PetscFunctionBegin;
  reader->raw = (RawLine){.grid = grid, .dof = dof};
  PetscCall(KernelsChoose(grid, PRECISION_DOUBLE, &reader->raw.kernels));
  PetscCall(ArenaNew(reader->arena, Pairs(reader) * OFFSETS, &reader->raw.array));
  PetscCall(ArenaNew(reader->arena, Pairs(reader), &reader->shape));
  PetscCall(ArenaNew(reader->arena, dof, &reader->range));
  PetscCall(ArenaNew(reader->arena, dof, &reader->unit));
  PetscCall(ArenaNew(reader->arena, values, &reader->uniform));
  PetscCall(ArenaNew(reader->arena, values, &reader->factor));
  PetscCall(ArenaNew(reader->arena, values, &reader->coupling));
  for (int unknown = 0; unknown < dof; unknown++)
    reader->source->shape[unknown * dof + unknown] |= ShapeWith(ShapeOfStar(grid), CENTRE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes out the columns of fixed points, and finds the symmetry of what is left. */
static PetscErrorCode FinishRows(Reader *reader)
{
  System *system = reader->system;
  const double rounding = system->kernels->precision == PRECISION_SINGLE ? 1e-6 : 1e-11;
  const double noise = reader->source->noise;
  /* Entries of finite elements may cancel, and what is left is noise in proportion to the largest diagonal. A row may
     take its mirror image's noise only if that is small beside the weakest coupling. */
  const double share = fmax(8 * ASSEMBLY_NOISE, fmin(500 * noise, 0.05 / system->facts.contrast));
  Tolerance tolerance = {.relative = PetscMax(PetscMax(noise, rounding), 3 * system->weight_error)};
  bool has_empty = false;

  PetscFunctionBegin;
  PetscCall(LiftExtract(reader->arena, system->op, system->fixed, &system->lift));
  for (int unknown = 0; unknown < reader->source->dof; unknown++) has_empty |= reader->range[unknown].empty != 0;
  if (!has_empty) CoefficientsRelease(&system->fixed);
  for (int unknown = 0; unknown < reader->source->dof && system->facts.components > 1; unknown++)
    tolerance.absolute =
        fmax(tolerance.absolute, share * reader->range[unknown].high * PetscAbsScalar(reader->unit[unknown]));
  PetscCall(OperatorExchange(reader->arena, system->op));
  PetscCall(OperatorCheckSymmetry(reader->arena, system->op, tolerance, system->facts.elastic));
  NoteElasticity(&system->facts, system->op->symmetric);
  system->facts.symmetric = OperatorHasSymmetricParts(system->op);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemRead(Arena *arena, RowSource *source, PrecisionRequest request, Coefficients *const weights[],
                          System *system)
{
  const Grid *grid = system->grid;
  Reader reader = {.arena = arena, .source = source, .system = system, .weights = weights};

  PetscFunctionBegin;
  PetscCall(StartReader(&reader));
  PetscCall(Sample(&reader));
  if (!source->failure.kind) (void)Decide(&reader, request);
  for (PetscBool again = PETSC_TRUE; again && !source->failure.kind;) {
    PetscCall(CreateStorage(&reader));
    for (int k = 0; k < grid->count[2]; k++)
      for (int j = 0; j < grid->count[1] && !ShapeGrew(&reader) && !source->failure.kind; j++)
        PetscCall(ReadLine(&reader, j, k));
    PetscCall(Agree(&reader, &again));
    if (!source->failure.kind && Decide(&reader, request)) again = PETSC_TRUE;
    if (again) PetscCall(LayOutRawLine(&reader));
  }
  system->unit = weights ? 0 : reader.unit[0];
  if (!source->failure.kind) PetscCall(DescribeDoubleRows(&reader));
  ArenaPut(arena, reader.raw.values, reader.uniform, reader.factor, reader.coupling);
  if (!source->failure.kind) PetscCall(FinishRows(&reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}
