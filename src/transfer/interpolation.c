/* Operator-dependent interpolation (Dendy, 1982), for any dimension and any set of coarsened axes.

   A point that lies between coarse points along some axes has its row summed over the other axes, and that row is
   solved for it. Its neighbours in the summed row lie between coarse points along fewer axes, so edges come first,
   then faces, then centres. Ghost lines are computed too, which saves exchanging the weights. */
#include "transfer/transfer.h"

#include <string.h>

/* The work on half a line: sums that collapse its rows, the weighing, and sums that combine its neighbours' weights. */
typedef struct {
  int collapse, combine, end;
  unsigned between;
  int couplings, offset[OFFSETS];
  Operand coupling, sides, sum, ground;
} HalfPlan;

typedef struct {
  const Stencil *rows, *other;
  unsigned axes;
  Interpolation *result;
  int line[3]; /* a point on the lines of this class */
  Formula formula;
  HalfPlan half[2];
} LineClass;

static int Projected(int offset, unsigned axes)
{
  return Offset(axes & 1 ? OffsetAlong(offset, 0) : 0, axes & 2 ? OffsetAlong(offset, 1) : 0,
                axes & 4 ? OffsetAlong(offset, 2) : 0);
}

/* Sums, with the sign of a conductance, the entries whose offset projects onto the axes as target does. */
static void WriteCoupling(LineClass *work, int parity, unsigned axes, int target, Operand result)
{
  Formula *formula = &work->formula;
  const int point[3] = {parity, 0, 0};

  FormulaSum(formula, result);
  for (int t = 0; t < work->rows->taps.count; t++) {
    const int offset = work->rows->offset[t];

    if (Projected(offset, axes) != target) continue;
    FormulaAdd(formula, FormulaEntry(formula, work->rows, point, offset),
               work->other ? formula->minus_half : formula->minus_one);
    if (work->other) FormulaAdd(formula, FormulaEntry(formula, work->other, point, offset), formula->minus_half);
  }
}

static void WriteCollapse(LineClass *work, int parity)
{
  Formula *formula = &work->formula;
  HalfPlan *plan = &work->half[parity];
  const int half = formula->grid->half;
  Shape rest = 0;

  for (int axis = 0; axis < 3; axis++)
    for (int step = -1; step <= 1 && plan->between >> axis & 1; step += 2)
      plan->offset[plan->couplings++] = OffsetOfAxis(axis, step);
  for (int t = 0; t < work->rows->taps.count; t++)
    rest = ShapeWith(rest, Projected(work->rows->offset[t], plan->between));
  for (int offset = 0; offset < OFFSETS; offset++)
    if (offset != CENTRE && ShapeHas(rest & ~ShapeOfStar(formula->grid), offset))
      plan->offset[plan->couplings++] = offset;
  plan->coupling = FormulaScratch(formula, plan->couplings);
  plan->sides = FormulaScratch(formula, 6);
  plan->ground = FormulaScratch(formula, 1);
  plan->sum = FormulaEntry(formula, work->rows, (int[3]){parity, 0, 0}, CENTRE);
  for (int c = 0; c < plan->couplings; c++)
    WriteCoupling(work, parity, plan->between, plan->offset[c], Shifted(plan->coupling, c * half));
  for (int side = 0; side < 6; side++)
    if (formula->grid->size[side / 2] > 1)
      WriteCoupling(work, parity, 1U << side / 2, OffsetOfAxis(side / 2, side % 2 ? 1 : -1),
                    Shifted(plan->sides, side * half));
}

static void Neighbour(const int point[3], int offset, int neighbour[3])
{
  for (int axis = 0; axis < 3; axis++) neighbour[axis] = point[axis] + OffsetAlong(offset, axis);
}

static PetscBool OnOwnLine(int offset)
{
  return (PetscBool)(!OffsetAlong(offset, 1) && !OffsetAlong(offset, 2));
}

/* Whether the neighbour at offset has the parent at this corner of the point's. */
static PetscBool SharesParent(int offset, unsigned corner)
{
  for (int axis = 0; axis < 3; axis++)
    if (OffsetAlong(offset, axis) == (corner >> axis & 1 ? -1 : 1)) return PETSC_FALSE;
  return PETSC_TRUE;
}

static void WriteCombination(LineClass *work, const int point[3])
{
  Formula *formula = &work->formula;
  const Grid *grid = formula->grid;
  const HalfPlan *plan = &work->half[point[0]];
  const Coefficients *shortfall = work->result->shortfall;
  int at[3];

  for (unsigned corner = 0; corner < 8; corner++) {
    if (corner & ~plan->between) continue;
    FormulaSum(formula, FormulaOutput(0, WeightOffset(grid, work->axes, point, corner)));
    if (!plan->between) FormulaAdd(formula, formula->one, formula->one);
    for (int c = 0; c < plan->couplings; c++) {
      if (!SharesParent(plan->offset[c], corner)) continue;
      Neighbour(point, plan->offset[c], at);
      const ptrdiff_t place = WeightOffset(grid, work->axes, at, corner & BetweenAxes(work->axes, at));

      FormulaAdd(formula, Shifted(plan->coupling, c * grid->half),
                 OnOwnLine(plan->offset[c])
                     ? FormulaOutput(0, place)
                     : FormulaInput(formula, work->result->weights, at[1] - point[1], at[2] - point[2], place));
    }
  }
  FormulaSum(formula, FormulaOutput(1, CoefficientsOffset(shortfall, 0, point[0])));
  if (plan->between) FormulaAdd(formula, plan->ground, formula->one);
  for (int c = 0; c < plan->couplings; c++) {
    Neighbour(point, plan->offset[c], at);
    if (!BetweenAxes(work->axes, at)) continue;
    FormulaAdd(formula, Shifted(plan->coupling, c * grid->half),
               OnOwnLine(plan->offset[c]) ? FormulaOutput(1, CoefficientsOffset(shortfall, 0, 0) + (at[0] >> 1))
                                          : FormulaShortfall(formula, shortfall, at, point));
  }
}

static void WriteFormula(LineClass *work)
{
  for (int parity = 0; parity < 2; parity++) {
    const int point[3] = {parity, work->line[1], work->line[2]};
    HalfPlan *plan = &work->half[parity];

    *plan = (HalfPlan){.collapse = work->formula.sum_count, .between = BetweenAxes(work->axes, point)};
    if (plan->between) WriteCollapse(work, parity);
    plan->combine = work->formula.sum_count;
    WriteCombination(work, point);
    plan->end = work->formula.sum_count;
  }
}

/* The ghost across an odd seam has an odd index but is a coarse point, so it copies the ghost beyond it, which holds
   the same row at an even index. Gives the offset to that one, or CENTRE for any other position. */
static int AcrossSeam(const Grid *grid, unsigned axes, int axis, int position)
{
  if (!(axes >> axis & 1) || !GridHasOddSeam(grid, axis)) return CENTRE;
  return OffsetOfAxis(axis, (position == grid->size[axis]) - (position == -1));
}

static void CopyNeighbour(const Formula *formula, const HalfPlan *plan, int offset, int first, int end)
{
  const Precision precision = formula->kernels->precision;

  for (int slot = first; slot < end; slot++) {
    ValueSet(precision, FormulaAddress(formula, plan->ground), slot, 0);
    for (int c = 0; c < plan->couplings; c++)
      ValueSet(precision, FormulaAddress(formula, plan->coupling), c * formula->grid->half + slot,
               plan->offset[c] == offset);
  }
}

static void WeighHalf(LineClass *work, const HalfPlan *plan, int seam)
{
  const Formula *formula = &work->formula;
  const Grid *grid = formula->grid;
  const int ghosts[2] = {grid->start[0] - 1, grid->start[0] + grid->count[0]};

  formula->kernels->weigh(&(Collapsed){.lanes = grid->half,
                                       .between = plan->between,
                                       .couplings = plan->couplings,
                                       .coupling = FormulaAddress(formula, plan->coupling),
                                       .sides = FormulaAddress(formula, plan->sides),
                                       .sum = FormulaAddress(formula, plan->sum),
                                       .ground = FormulaAddress(formula, plan->ground)});
  if (seam != CENTRE) CopyNeighbour(formula, plan, seam, 0, grid->half);
  for (int side = 0; side < 2; side++) {
    const int offset = AcrossSeam(grid, plan->between, 0, ghosts[side]), slot = GridSlot(grid, ghosts[side]);

    if (offset != CENTRE) CopyNeighbour(formula, plan, offset, slot, slot + 1);
  }
}

static PetscErrorCode InterpolateLine(LineClass *work, int j, int k)
{
  const Grid *grid = work->rows->grid;
  Coefficients *const tables[FORMULA_OUTPUTS] = {work->result->weights, work->result->shortfall};
  const size_t bytes[FORMULA_OUTPUTS] = {WeightBytes(tables[0], work->axes, work->line), tables[1]->bytes};
  const ptrdiff_t line = GridLineNumber(grid, j, k);
  int seam = AcrossSeam(grid, work->axes, 1, grid->start[1] + j);
  ptrdiff_t earlier = line;
  char *drafts[FORMULA_OUTPUTS];

  PetscFunctionBeginHot;
  if (seam == CENTRE) seam = AcrossSeam(grid, work->axes, 2, grid->start[2] + k);
  if (seam == CENTRE)
    earlier = MatcherFirstLine(&work->formula.matcher, line);
  else
    MatcherFetch(&work->formula.matcher, line);
  if (earlier != line) {
    for (int t = 0; t < FORMULA_OUTPUTS; t++) CoefficientsAssign(tables[t], line, tables[t]->line[earlier]);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (j + 2 < grid->count[1]) MatcherPrefetch(&work->formula.matcher, line, 1 + (work->axes >> 1 & 1));
  for (int t = 0; t < FORMULA_OUTPUTS; t++) PetscCall(CoefficientsDraft(tables[t], &drafts[t]));
  /* The odd points read one slot past the even points' weights, into arrays not yet written. */
  memset(drafts[0], 0, bytes[0]);
  for (int parity = 0; parity < 2; parity++) {
    const HalfPlan *plan = &work->half[parity];

    FormulaRun(&work->formula, plan->collapse, plan->combine, drafts);
    if (plan->between) WeighHalf(work, plan, seam);
    FormulaRun(&work->formula, plan->combine, plan->end, drafts);
  }
  for (int t = 0; t < FORMULA_OUTPUTS; t++) CoefficientsCommit(tables[t], line, bytes[t]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The local layers of a class along an axis, as first, end and step. An odd layer needs both its neighbours. */
static void Layers(const LineClass *work, int axis, int range[3])
{
  const Grid *grid = work->rows->grid;
  const int coarsened = work->axes >> axis & 1, depth = coarsened && !work->line[axis] ? 2 : 1;

  range[0] = grid->neighbour[axis][0] != MPI_PROC_NULL ? -depth : 0;
  range[1] = grid->count[axis] + (grid->neighbour[axis][1] != MPI_PROC_NULL ? depth : 0);
  range[2] = 1 + coarsened;
  if (coarsened && (grid->start[axis] + range[0] + work->line[axis]) & 1) range[0]++;
}

PetscErrorCode InterpolationFromRows(Arena *arena, const Stencil *rows, const Stencil *other, unsigned axes,
                                     Interpolation *interpolation)
{
  const Grid *grid = rows->grid;
  LineClass work = {.rows = rows, .other = other, .axes = axes, .result = interpolation};

  PetscFunctionBegin;
  PetscCall(InterpolationCreate(arena, grid, rows->kernels, axes, interpolation));
  for (unsigned between = 0; between < 8; between += 2) {
    int y[3], z[3];

    if (between & ~axes) continue;
    work.line[1] = between >> 1 & 1;
    work.line[2] = between >> 2 & 1;
    Layers(&work, 1, y);
    Layers(&work, 2, z);
    PetscCall(FormulaCreate(arena, grid, rows->kernels, 96, 640,
                            (ptrdiff_t)((y[1] - y[0]) / y[2] + 1) * ((z[1] - z[0]) / z[2] + 1), &work.formula));
    WriteFormula(&work);
    PetscCall(FormulaFinish(&work.formula));
    for (int k = z[0]; k < z[1]; k += z[2])
      for (int j = y[0]; j < y[1]; j += y[2]) PetscCall(InterpolateLine(&work, j, k));
    FormulaRelease(&work.formula);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
