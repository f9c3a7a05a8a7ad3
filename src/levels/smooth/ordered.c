/* Gauss-Seidel by points or by lines in lexicographic order, x fastest. Each step needs the one before, so these are
   scalar loops, and the ranks take turns. */
#include <math.h>
#include "levels/smooth/smoother.h"

/* A row of a line's system. After elimination the unknown is value + spike times the line's last unknown. */
typedef struct {
  double lower, diagonal, upper, value, spike;
} LineRow;

typedef struct {
  const Operator *op;
  const double *omega;
  PetscBool wraps[3]; /* this rank is its own neighbour */
  double *residual;   /* of one point's components */
  LineRow *line;
} Ordered;

static PetscErrorCode Create(Arena *arena, Smoother *smoother)
{
  const Operator *op = smoother->op;
  const Grid *grid = op->grid;
  Ordered *ordered;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &ordered));
  *ordered = (Ordered){.op = op, .omega = smoother->choice.omega};
  for (int axis = 0; axis < 3; axis++)
    ordered->wraps[axis] = (PetscBool)(grid->periodic[axis] && grid->partition[axis].parts == 1);
  PetscCall(ArenaNew(arena, op->components, &ordered->residual));
  PetscCall(ArenaNew(arena, 1 + PetscMax(grid->count[0], PetscMax(grid->count[1], grid->count[2])), &ordered->line));
  smoother->data = ordered;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Points below are counted from this rank's first. */
static inline ptrdiff_t IndexOf(const Field *field, int component, const int at[3])
{
  return FieldIndex(field, component, field->grid->start[0] + at[0], at[1], at[2]);
}

/* The residual of a point's row and, where diagonal is not NULL, its diagonal. */
static inline double Residual(const Operator *op, int component, const int at[3], const Field *x, const Field *b,
                              double *diagonal)
{
  const Precision precision = x->precision;
  const int position = op->grid->start[0] + at[0], parity = position & 1, slot = GridSlot(op->grid, position);
  const ptrdiff_t line = GridLineNumber(op->grid, at[1], at[2]);
  double residual = ValueGet(precision, b->values, IndexOf(b, component, at));

  for (int column = 0; column < op->components; column++) {
    const Taps *taps = op->rows.taps[component * op->components + column];

    if (!taps) continue;
    const char *here = x->values + IndexOf(x, column, at) * (ptrdiff_t)precision;
    const double centre = ValueGet(precision, here, 0);
    double own = ValueGet(precision, taps->sum[parity].lines[line] + taps->sum[parity].coefficient, slot);

    residual -= own * centre;
    for (int t = 0; t < taps->count; t++) {
      const Tap *tap = &taps->neighbour[parity][t];
      const double entry = ValueGet(precision, tap->lines[line] + tap->coefficient, slot);

      residual -= entry * (ValueGet(precision, here + tap->value, 0) - centre);
      own -= entry;
    }
    if (diagonal && column == component) *diagonal = own;
  }
  return residual;
}

/* Copies a point's value to the ghosts that stand for it along this axis and the later ones. */
static void SetImages(const Ordered *ordered, int component, const int at[3], int axis, double value, Field *x)
{
  for (; axis < 3; axis++)
    for (int side = 0; side < 2 && ordered->wraps[axis]; side++) {
      const int count = x->grid->count[axis];
      int image[3] = {at[0], at[1], at[2]};

      if (at[axis] != (side ? count - 1 : 0)) continue;
      image[axis] = side ? -1 : count;
      ValueSet(x->precision, x->values, IndexOf(x, component, image), value);
      SetImages(ordered, component, image, axis + 1, value, x);
    }
}

static inline void Correct(const Ordered *ordered, int component, const int at[3], double change, Field *x)
{
  const ptrdiff_t index = IndexOf(x, component, at);
  const double value = ValueGet(x->precision, x->values, index) + *ordered->omega * change;

  ValueSet(x->precision, x->values, index, value);
  if (ordered->wraps[0] || ordered->wraps[1] || ordered->wraps[2]) SetImages(ordered, component, at, 0, value, x);
}

static inline void RelaxPoint(Ordered *ordered, const int at[3], Field *x, const Field *b)
{
  const Operator *op = ordered->op;
  const int position = op->grid->start[0] + at[0], slot = GridSlot(op->grid, position);
  const char *inverse = op->rows.inverse[GridLineNumber(op->grid, at[1], at[2])];

  for (int c = 0; c < op->components; c++) ordered->residual[c] = Residual(op, c, at, x, b, NULL);
  for (int row = 0; row < op->components; row++) {
    double change = 0;

    for (int column = 0; column < op->components; column++)
      change += ordered->residual[column] *
                ValueGet(x->precision, inverse, RowsInverse(&op->rows, row, column, position & 1) + slot);
    Correct(ordered, row, at, change, x);
  }
}

/* A pivot that is rounding noise belongs to a singular line; leaving its unknown alone gives one of the solutions. */
static inline double Reciprocal(double pivot, const LineRow *row)
{
  return fabs(pivot) > 1e-13 * fabs(row->diagonal) ? 1 / pivot : 0;
}

/* Solves a cyclic tridiagonal system in place, by finding every unknown in terms of the last. */
static void SolveLine(int length, LineRow rows[])
{
  const int last = length - 1;
  LineRow *closing = &rows[last];
  LineRow before = {.spike = 1};

  for (int p = 0; p < last; p++) {
    LineRow *row = &rows[p];
    const double pivot = Reciprocal(row->diagonal - row->lower * before.upper, row);

    row->value = (row->value - row->lower * before.value) * pivot;
    row->spike = -row->lower * before.spike * pivot;
    row->upper *= pivot;
    before = *row;
  }
  const double load = closing->value;

  closing->value = 0;
  closing->spike = 1;
  for (int p = last - 1; p >= 0; p--) {
    rows[p].value -= rows[p].upper * rows[p + 1].value;
    rows[p].spike -= rows[p].upper * rows[p + 1].spike;
  }
  const LineRow *below = &rows[PetscMax(last - 1, 0)], *above = &rows[0];
  const double end =
      (load - closing->lower * below->value - closing->upper * above->value) *
      Reciprocal(closing->diagonal + closing->lower * below->spike + closing->upper * above->spike, closing);

  for (int p = 0; p <= last; p++) rows[p].value += rows[p].spike * end;
}

static void RelaxLine(Ordered *ordered, int component, int axis, const int first[3], Field *x, const Field *b)
{
  const Operator *op = ordered->op;
  const Stencil *stencil = OperatorStencil(op, component, component);
  const int length = op->grid->count[axis];
  LineRow *rows = ordered->line;
  int at[3] = {first[0], first[1], first[2]};

  for (at[axis] = 0; at[axis] < length; at[axis]++) {
    const int position = op->grid->start[0] + at[0];
    LineRow *row = &rows[at[axis]];

    *row = (LineRow){.diagonal = 1};
    if (!OperatorIsActive(op, component, position, at[1], at[2])) continue;
    row->value = Residual(op, component, at, x, b, &row->diagonal);
    row->lower = StencilEntry(stencil, OffsetOfAxis(axis, -1), position, at[1], at[2]);
    row->upper = StencilEntry(stencil, OffsetOfAxis(axis, 1), position, at[1], at[2]);
  }
  if (!ordered->wraps[axis]) rows[0].lower = rows[length - 1].upper = 0;
  SolveLine(length, rows);
  for (at[axis] = 0; at[axis] < length; at[axis]++) Correct(ordered, component, at, rows[at[axis]].value, x);
}

static void SweepOwnPoints(Ordered *ordered, int axis, SweepOrder order, Field *x, const Field *b)
{
  const int components = ordered->op->components;
  int count[3];

  for (int a = 0; a < 3; a++) count[a] = a == axis ? 1 : x->grid->count[a];
  for (int k = 0; k < count[2]; k++)
    for (int j = 0; j < count[1]; j++)
      for (int i = 0; i < count[0]; i++) {
        const int at[3] = {InOrder(order, i, count[0]), InOrder(order, j, count[1]), InOrder(order, k, count[2])};

        if (axis < 0)
          RelaxPoint(ordered, at, x, b);
        else
          for (int c = 0; c < components; c++) RelaxLine(ordered, InOrder(order, c, components), axis, at, x, b);
      }
}

/* A rank's turn comes after those of the ranks below it, which on a star stencil gives the result of one rank. On a
   box stencil the turns must also part ranks that meet at an edge. */
static PetscErrorCode Relax(const Smoother *smoother, int axis, const Sweep *sweep)
{
  Ordered *ordered = smoother->data;
  const Grid *grid = ordered->op->grid;
  const PetscBool star = OperatorIsStar(ordered->op);
  int turns = 1, own = 0;

  PetscFunctionBegin;
  PetscCall(WavefrontFlush(sweep->pass));
  PetscCall(PetscLogFlops(OperatorFlops(ordered->op) * (double)GridOwnedPoints(grid)));
  if (grid->idle) PetscFunctionReturn(PETSC_SUCCESS);
  for (int a = 0, delay = 1; a < 3; a++) {
    const int parts = grid->partition[a].parts;

    own += delay * grid->part[a];
    turns += delay * (parts - 1);
    if (!star) delay *= grid->periodic[a] ? parts : PetscMin(parts, 2);
  }
  for (int turn = 0; turn < turns; turn++) {
    PetscCall(FieldExchange(sweep->x, ALL_AXES));
    if (InOrder(sweep->order, turn, turns) == own) SweepOwnPoints(ordered, axis, sweep->order, sweep->x, sweep->b);
    FieldTouch(sweep->x, ALL_COLOURS);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SmootherType lexicographic_smoother = {"lexicographic Gauss-Seidel", .create = Create, .sweep = Relax};

/* Each line waits for the one before, so more ranks would gain nothing, and would cut the lines. */
const SmootherType line_smoother = {
    "Gauss-Seidel lines", {.lines = RELAXES_ONE_AXIS}, .needs_one_rank = PETSC_TRUE, .create = Create, .sweep = Relax};
const SmootherType alternating_line_smoother = {"Gauss-Seidel lines",
                                                {.lines = RELAXES_EVERY_AXIS},
                                                .needs_one_rank = PETSC_TRUE,
                                                .create = Create,
                                                .sweep = Relax};
