/* Operator-dependent interpolation (Dendy, 1982), for any dimension and any set of coarsened axes.

   A point that lies between coarse points along some axes has its row summed over the other axes, and that row is
   solved for it. Its neighbours in the summed row lie between coarse points along fewer axes, so edges come first,
   then faces, then centres. Ghost lines are computed too, which saves exchanging the weights. */
#include "levels/transfer/transfer.h"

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
} Interpolator;

static int Projected(int offset, unsigned axes)
{
  return Offset(axes & 1 ? OffsetAlong(offset, 0) : 0, axes & 2 ? OffsetAlong(offset, 1) : 0,
                axes & 4 ? OffsetAlong(offset, 2) : 0);
}

/* Sums, with the sign of a conductance, the entries whose offset projects onto the axes as target does. */
static void WriteCoupling(Interpolator *work, int parity, unsigned axes, int target, Operand result)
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

static void WriteCollapse(Interpolator *work, int parity)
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

static void WriteCombination(Interpolator *work, const int point[3])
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

static void WriteFormula(Interpolator *work)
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

static void WeighHalf(Interpolator *work, const HalfPlan *plan, int seam)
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

static int SeamOfLine(const Interpolator *work, int j, int k)
{
  const Grid *grid = work->rows->grid;
  const int seam = AcrossSeam(grid, work->axes, 1, grid->start[1] + j);

  return seam != CENTRE ? seam : AcrossSeam(grid, work->axes, 2, grid->start[2] + k);
}

static PetscBool IsOnSeam(const void *work, int j, int k)
{
  return (PetscBool)(SeamOfLine(work, j, k) != CENTRE);
}

static PetscErrorCode InterpolateLine(Interpolator *work, const LineWalk *at)
{
  Coefficients *const coefficients[FORMULA_OUTPUTS] = {work->result->weights, work->result->shortfall};
  const size_t bytes[FORMULA_OUTPUTS] = {WeightBytes(coefficients[0], work->axes, work->line), coefficients[1]->bytes};
  char *drafts[FORMULA_OUTPUTS];

  PetscFunctionBeginHot;
  if (at->first != at->line) {
    for (int t = 0; t < FORMULA_OUTPUTS; t++)
      CoefficientsAssign(coefficients[t], at->line, coefficients[t]->line[at->first]);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int t = 0; t < FORMULA_OUTPUTS; t++) PetscCall(CoefficientsDraft(coefficients[t], &drafts[t]));
  /* The odd points read one slot past the even points' weights, into arrays not yet written. */
  memset(drafts[0], 0, bytes[0]);
  for (int parity = 0; parity < 2; parity++) {
    const HalfPlan *plan = &work->half[parity];

    FormulaRun(&work->formula, plan->collapse, plan->combine, drafts);
    if (plan->between) WeighHalf(work, plan, SeamOfLine(work, at->j, at->k));
    FormulaRun(&work->formula, plan->combine, plan->end, drafts);
  }
  for (int t = 0; t < FORMULA_OUTPUTS; t++) CoefficientsCommit(coefficients[t], at->line, bytes[t]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lines of a class, ghosts included. An odd layer needs both its neighbours. */
static LineWalk WalkClass(const Interpolator *work)
{
  const Grid *grid = work->rows->grid;
  LineWalk walk = {.grid = grid, .is_unique = IsOnSeam, .context = work};

  for (int axis = 1; axis < 3; axis++) {
    const int coarsened = work->axes >> axis & 1, depth = coarsened && !work->line[axis] ? 2 : 1;

    walk.from[axis] = grid->neighbour[axis][0] != MPI_PROC_NULL ? -depth : 0;
    walk.from[axis] += (grid->start[axis] + walk.from[axis] + work->line[axis]) & coarsened;
    walk.end[axis] = grid->count[axis] + (grid->neighbour[axis][1] != MPI_PROC_NULL ? depth : 0);
    walk.step[axis] = 1 + coarsened;
  }
  return walk;
}

/* With convection, weights from the rows themselves lean wholly upwind and their transpose is a poor restriction.
   So prolongation follows the mean of the rows and their transpose, and restriction the transposed rows. */
static PetscErrorCode Interpolate(Arena *arena, const WeightRequest *request, Interpolation *interpolation)
{
  const Grid *grid = request->stencil->grid;
  const PetscBool transposed = (PetscBool)(request->transpose && request->restriction);
  Interpolator work = {.rows = transposed ? request->transpose : request->stencil,
                       .other = transposed ? NULL : request->transpose,
                       .axes = request->axes,
                       .result = interpolation};

  PetscFunctionBegin;
  for (unsigned between = 0; between < 8; between += 2) {
    if (between & ~work.axes) continue;
    work.line[1] = between >> 1 & 1;
    work.line[2] = between >> 2 & 1;
    PetscCall(FormulaCreate(arena, grid, work.rows->kernels, 96, 640, &work.formula));
    WriteFormula(&work);
    PetscCall(FormulaFinish(&work.formula));
    for (LineWalk at = WalkClass(&work); MatcherNext(&work.formula.matcher, &at);)
      PetscCall(InterpolateLine(&work, &at));
    FormulaRelease(&work.formula);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const TransferType operator_transfer = {.takes_transpose = PETSC_TRUE, .fill = Interpolate};
