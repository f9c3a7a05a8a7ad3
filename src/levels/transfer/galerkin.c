/* The coarse operator R A P, a coarse line at a time.

   The rows of A P are formed for the fine points around the line, then restricted. The row sums are not added up
   from the entries, where they would drown in rounding, but follow from P 1 = 1 - shortfall: they are
   R (sum - A shortfall), which is exactly zero for a singular operator. */
#include "levels/transfer/transfer.h"

#include <string.h>

/* A fine row of A P has entries for the coarse points within one step, each numbered as an offset. */
typedef struct {
  Shape shape;
  Operand entry[OFFSETS], sum;
} FineRow;

typedef struct {
  const Transfer *transfer;
  const Stencil *fine;
  const Interpolation *prolongation;
  const Coefficients *restriction;
  Formula formula;
  FineRow row[2][3][3]; /* by parity, dy + 1 and dz + 1 */
  Shape shape;
  int folded[OFFSETS];
  Operand result[2][OFFSETS]; /* by parity where x is not coarsened; CENTRE has the row sums */
} Galerkin;

/* Products gathered by the offset they belong to. Where two axes fold, one offset gets up to 7 x 7 x 2. */
typedef struct {
  int count[OFFSETS];
  Product product[OFFSETS][5 * OFFSETS];
} Terms;

static void AddTerm(Terms *terms, int offset, Operand left, Operand right)
{
  terms->product[offset][terms->count[offset]++] = (Product){left, right};
}

static Operand WriteSum(Formula *formula, const Terms *terms, int offset)
{
  const Operand result = FormulaScratch(formula, 1);

  FormulaSum(formula, result);
  for (int p = 0; p < terms->count[offset]; p++)
    FormulaAdd(formula, terms->product[offset][p].left, terms->product[offset][p].right);
  return result;
}

static const int ORIGIN[3] = {0, 0, 0};

static Operand Weight(Galerkin *work, const Coefficients *weights, const int point[3], unsigned corner)
{
  return FormulaInput(&work->formula, weights, point[1], point[2],
                      WeightOffset(weights->grid, work->transfer->axes, point, corner));
}

static void WriteRowSum(Galerkin *work, const int point[3], Operand diagonal, FineRow *row)
{
  Formula *formula = &work->formula;
  const Stencil *fine = work->fine;
  const Operand lost = FormulaScratch(formula, 1);

  FormulaSum(formula, lost);
  for (int t = -1; t < fine->taps.count; t++) {
    const int offset = t < 0 ? CENTRE : fine->offset[t];
    const int at[3] = {point[0] + OffsetAlong(offset, 0), point[1] + OffsetAlong(offset, 1),
                       point[2] + OffsetAlong(offset, 2)};

    if (BetweenAxes(work->transfer->axes, at))
      FormulaAdd(formula, t < 0 ? diagonal : FormulaEntry(formula, fine, point, offset),
                 FormulaShortfall(formula, work->prolongation->shortfall, at, ORIGIN));
  }
  FormulaSum(formula, row->sum = FormulaScratch(formula, 1));
  FormulaAdd(formula, FormulaEntry(formula, fine, point, CENTRE), formula->one);
  FormulaAdd(formula, lost, formula->minus_one);
}

static void WriteFineRow(Galerkin *work, const int point[3])
{
  Formula *formula = &work->formula;
  const Stencil *fine = work->fine;
  const unsigned axes = work->transfer->axes;
  const Operand diagonal = FormulaScratch(formula, 1);
  FineRow *row = &work->row[point[0]][point[1] + 1][point[2] + 1];
  Terms terms;
  int parent[3];

  memset(terms.count, 0, sizeof terms.count);
  FormulaSum(formula, diagonal);
  FormulaAdd(formula, FormulaEntry(formula, fine, point, CENTRE), formula->one);
  for (int t = 0; t < fine->taps.count; t++)
    FormulaAdd(formula, FormulaEntry(formula, fine, point, fine->offset[t]), formula->minus_one);
  for (int t = -1; t < fine->taps.count; t++) {
    const int offset = t < 0 ? CENTRE : fine->offset[t];
    const int at[3] = {point[0] + OffsetAlong(offset, 0), point[1] + OffsetAlong(offset, 1),
                       point[2] + OffsetAlong(offset, 2)};
    const Operand entry = t < 0 ? diagonal : FormulaEntry(formula, fine, point, offset);

    for (unsigned corner = 0; corner < 8; corner++) {
      if (corner & ~BetweenAxes(axes, at)) continue;
      ParentOf(axes, at, corner, parent);
      const int column = Offset(parent[0] - (axes & 1 ? 0 : point[0]), parent[1], parent[2]);

      AddTerm(&terms, column, entry, Weight(work, work->prolongation->weights, at, corner));
    }
  }
  for (int column = 0; column < OFFSETS; column++) {
    if (!terms.count[column]) continue;
    row->shape |= 1U << column;
    row->entry[column] = WriteSum(formula, &terms, column);
  }
  WriteRowSum(work, point, diagonal, row);
}

/* On a periodic axis that shrinks to one point, both neighbours are the point itself. */
static int Folded(const Grid *coarse, int offset)
{
  for (int axis = 0; axis < 3; axis++)
    if (coarse->size[axis] == 1) offset -= OffsetOfAxis(axis, OffsetAlong(offset, axis)) - CENTRE;
  return offset;
}

/* Sums each coarse entry, and the row sum, over the fine points that restrict to the coarse point. */
static void WriteCoarseRow(Galerkin *work, int parity)
{
  Terms terms;

  memset(terms.count, 0, sizeof terms.count);
  for (int child = 0; child < OFFSETS; child++) {
    const int step[3] = {OffsetAlong(child, 0), OffsetAlong(child, 1), OffsetAlong(child, 2)};
    const int point[3] = {step[0] + parity, step[1], step[2]};
    const unsigned corner = (unsigned)((step[0] < 0) | (step[1] < 0) << 1 | (step[2] < 0) << 2);

    if (BetweenAxes(ALL_AXES, step) & ~work->transfer->axes) continue;
    /* The row of the point on the left is that of the odd point one slot back. */
    const int back = point[0] >> 1;
    const FineRow *row = &work->row[point[0] & 1][point[1] + 1][point[2] + 1];
    const Operand weight = Weight(work, work->restriction, point, corner);

    AddTerm(&terms, CENTRE, weight, Shifted(row->sum, back));
    for (Shape rest = row->shape; rest; rest &= rest - 1) {
      const int column = __builtin_ctz(rest), target = work->folded[column + 9 * back];

      if (target != CENTRE) AddTerm(&terms, target, weight, Shifted(row->entry[column], back));
    }
  }
  for (int offset = 0; offset < OFFSETS; offset++)
    if (ShapeHas(work->shape, offset)) work->result[parity][offset] = WriteSum(&work->formula, &terms, offset);
}

static void WriteFormula(Galerkin *work)
{
  const unsigned axes = work->transfer->axes;
  const int reach_y = axes >> 1 & 1, reach_z = axes >> 2 & 1;

  for (int offset = 0; offset < OFFSETS; offset++) work->folded[offset] = Folded(work->transfer->coarse, offset);
  for (int dz = -reach_z; dz <= reach_z; dz++)
    for (int dy = -reach_y; dy <= reach_y; dy++)
      for (int parity = 0; parity < 2; parity++) {
        WriteFineRow(work, (int[3]){parity, dy, dz});
        for (int offset = 0; offset < OFFSETS; offset++)
          if (ShapeHas(work->row[parity][dy + 1][dz + 1].shape, offset))
            work->shape = ShapeWith(work->shape, work->folded[offset]);
      }
  work->shape = ShapeWith(work->shape, CENTRE);
  for (int parity = 0; parity < (axes & 1 ? 1 : 2); parity++) WriteCoarseRow(work, parity);
}

/* Copies the owned points of the results into a draft. */
static void Deliver(const Galerkin *work, const Stencil *coarse, char *const draft[2])
{
  const Grid *grid = coarse->grid;
  const ptrdiff_t size = coarse->kernels->precision;

  for (int offset = 0; offset < OFFSETS; offset++) {
    if (!ShapeHas(work->shape, offset)) continue;
    if (work->transfer->axes & 1)
      coarse->kernels->unzip(grid->count[0],
                             FormulaAddress(&work->formula, Shifted(work->result[0][offset],
                                                                    GridSlot(work->fine->grid, 2 * grid->start[0]))),
                             StencilDraftEntry(coarse, draft, offset, grid->start[0]),
                             StencilDraftEntry(coarse, draft, offset, grid->start[0] + 1));
    else
      for (int parity = 0; parity < 2; parity++)
        memcpy(StencilDraftArray(coarse, draft, offset, parity) + grid->first[parity] * size,
               FormulaAddress(&work->formula, Shifted(work->result[parity][offset], grid->first[parity])),
               (size_t)((grid->end[parity] - grid->first[parity]) * size));
  }
}

static PetscErrorCode MultiplyStencil(Arena *arena, Galerkin *work, Stencil **result)
{
  const Grid *fine = work->fine->grid, *grid = work->transfer->coarse;
  LineWalk at = WalkCoarseLines(fine, work->transfer->axes);
  Stencil *coarse;

  PetscFunctionBegin;
  for (int axis = 1; axis < 3; axis++)
    at.end[axis] += work->transfer->extended >> axis & 1 && GridOwns(fine, axis, fine->size[axis] - 1);
  PetscCall(FormulaCreate(arena, fine, work->fine->kernels, 18 * (OFFSETS + 3) + 2 * OFFSETS,
                          18 * (work->fine->taps.count + 2) * 7 + 1024, &work->formula));
  WriteFormula(work);
  PetscCall(FormulaFinish(&work->formula));
  PetscCall(StencilCreate(arena, grid, work->fine->kernels, work->shape, &coarse));
  while (MatcherNext(&work->formula.matcher, &at)) {
    const ptrdiff_t line = TransferCoarseLine(work->transfer, at.line);
    char *draft[2];

    if (at.first != at.line) {
      StencilRepeat(coarse, line, TransferCoarseLine(work->transfer, at.first));
      continue;
    }
    PetscCall(StencilDraftZeroed(coarse, draft));
    FormulaRun(&work->formula, 0, work->formula.sum_count, draft);
    Deliver(work, coarse, draft);
    StencilCommit(coarse, line);
  }
  FormulaRelease(&work->formula);
  *result = coarse;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransferGalerkin(Arena *arena, const Transfer *transfer, const Operator *op, Operator **coarse)
{
  const int n = op->components;

  PetscFunctionBegin;
  PetscCall(OperatorCreate(arena, transfer->coarse, op->kernels, n, coarse));
  (*coarse)->symmetric =
      (PetscBool)(op->symmetric && transfer->restriction->weights == transfer->prolongation->weights);
  for (int pair = 0; pair < n * n; pair++) {
    if (!op->stencil[pair]) continue;
    Galerkin work = {.transfer = transfer,
                     .fine = op->stencil[pair],
                     .prolongation = &transfer->prolongation[pair % n],
                     .restriction = transfer->restriction[pair / n].weights};

    PetscCall(MultiplyStencil(arena, &work, &(*coarse)->stencil[pair]));
    (*coarse)->stencil[pair]->symmetric =
        (PetscBool)(work.fine->symmetric && work.restriction == work.prolongation->weights);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
