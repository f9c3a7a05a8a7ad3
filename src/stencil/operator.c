#include "stencil/operator.h"

#include <math.h>
#include <string.h>
#include "stencil/matcher.h"

PetscErrorCode OperatorCreate(Arena *arena, const Grid *grid, const Kernels *kernels, int components, Operator **op)
{
  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, op));
  **op = (Operator){.grid = grid, .kernels = kernels, .components = components};
  PetscCall(ArenaNew(arena, components * components, &(*op)->stencil));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorExchange(Arena *arena, Operator *op)
{
  PetscFunctionBegin;
  for (int pair = 0; pair < op->components * op->components; pair++)
    if (op->stencil[pair]) PetscCall(StencilExchange(arena, op->stencil[pair]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorCheckSymmetry(Arena *arena, Operator *op, Tolerance tolerance, PetscBool whole)
{
  const int n = op->components;

  PetscFunctionBegin;
  for (int c = 0; c < n; c++) {
    Stencil *own = OperatorStencil(op, c, c);

    PetscCall(StencilIsMirrored(arena, own, own, tolerance, &own->symmetric));
  }
  op->symmetric = (PetscBool)(whole && OperatorHasSymmetricParts(op));
  for (int pair = 0; pair < n * n && op->symmetric; pair++) {
    const Stencil *stencil = op->stencil[pair], *mirror = OperatorStencil(op, pair % n, pair / n);

    if (stencil == mirror) continue;
    op->symmetric = (PetscBool)(stencil && mirror && stencil->shape == mirror->shape);
    if (op->symmetric) PetscCall(StencilIsMirrored(arena, stencil, mirror, tolerance, &op->symmetric));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void OperatorDropBackward(Operator *op)
{
  for (int row = 0; row < op->components; row++)
    for (int column = 0; column < op->components; column++) {
      Stencil *stencil = OperatorStencil(op, row, column);

      if (row == column)
        StencilDropBackward(stencil);
      else if (stencil && op->symmetric)
        StencilShareBackward(stencil, OperatorStencil(op, column, row));
    }
}

/* Gauss-Jordan elimination in place, with pivots from the diagonal, largest first. A component whose pivot
   vanishes is left out, as zeros: a fixed one, or one that a singular coarse block does not determine. */
static void InvertBlock(int n, double a[], double scale[], double noise)
{
  for (int i = 0; i < n; i++) {
    scale[i] = 0;
    for (int j = 0; j < n; j++) scale[i] = PetscMax(scale[i], fabs(a[i * n + j]));
  }
  for (;;) {
    int p = -1;

    for (int i = 0; i < n; i++)
      if (scale[i] > 0 && (p < 0 || fabs(a[i * n + i]) * scale[p] > fabs(a[p * n + p]) * scale[i])) p = i;
    if (p < 0 || fabs(a[p * n + p]) <= noise * scale[p]) break;
    const double inverse = 1 / a[p * n + p];

    scale[p] = -1;
    a[p * n + p] = 1;
    for (int j = 0; j < n; j++) a[p * n + j] *= inverse;
    for (int i = 0; i < n; i++) {
      const double multiple = a[i * n + p];

      if (i == p) continue;
      a[i * n + p] = 0;
      for (int j = 0; j < n; j++) a[i * n + j] -= multiple * a[p * n + j];
    }
  }
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n && scale[i] >= 0; j++) a[i * n + j] = a[j * n + i] = 0;
}

/* Turns half a line of diagonal blocks into their inverses, and marks the active components. */
static void InvertBlocks(const Operator *op, char *block, int parity, double work[])
{
  const Precision precision = op->kernels->precision;
  const int n = op->components;
  double *scale = work + n * n;

  for (int slot = 0; slot < op->grid->half; slot++) {
    const PetscBool relaxed = (PetscBool)(slot >= op->rows.first[parity] && slot < op->rows.end[parity]);

    for (int pair = 0; pair < n * n; pair++)
      work[pair] = relaxed ? ValueGet(precision, block, CoefficientsOffset(op->inverse, pair, parity) + slot) : 0;
    InvertBlock(n, work, scale, 1e-14);
    for (int pair = 0; pair < n * n; pair++)
      ValueSet(precision, block, CoefficientsOffset(op->inverse, pair, parity) + slot, work[pair]);
    for (int c = 0; c < n; c++)
      ValueSet(precision, block, CoefficientsOffset(op->inverse, n * n + c, parity) + slot, scale[c] < 0);
  }
}

static PetscErrorCode InvertLine(Operator *op, ptrdiff_t line, double work[])
{
  const Grid *grid = op->grid;
  char *block;

  PetscFunctionBeginHot;
  PetscCall(CoefficientsDraft(op->inverse, &block));
  if (op->components > 1) memset(block, 0, op->inverse->bytes);
  for (int parity = 0; parity < 2; parity++) {
    for (int pair = 0; pair < op->components * op->components; pair++)
      if (op->stencil[pair])
        op->kernels->diagonal(&op->stencil[pair]->taps, line, parity, grid->half,
                              CoefficientsArray(op->inverse, block, pair, parity));
    if (op->components > 1)
      InvertBlocks(op, block, parity, work);
    else
      op->kernels->invert(op->rows.first[parity], op->rows.end[parity], grid->half,
                          CoefficientsArray(op->inverse, block, 0, parity));
  }
  CoefficientsCommit(op->inverse, line, op->inverse->bytes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void WatchRows(const Operator *op, LineMatcher *matcher)
{
  for (int pair = 0; pair < op->components * op->components; pair++) {
    const Stencil *stencil = op->stencil[pair];

    if (!stencil) continue;
    (void)MatcherWatch(matcher, stencil->taps.sum[0].lines);
    for (int t = 0; t < stencil->taps.count; t++) (void)MatcherWatch(matcher, stencil->taps.neighbour[0][t].lines);
  }
}

/* Sets the slots that are relaxed and the walk over those lines, and gives the stencils their values there. */
static PetscErrorCode CoverOverlap(Arena *arena, Operator *op, LineWalk *walk)
{
  const Grid *grid = op->grid;
  const int layers = op->overlaps ? grid->overlap : 0, columns = GridOverlaps(grid, 0) ? layers : 0;

  PetscFunctionBegin;
  *walk = WalkBox(grid, GridBoxWithGhosts(grid, layers, layers));
  for (int parity = 0; parity < 2; parity++) {
    op->rows.first[parity] =
        GridFirstSlot(grid, parity, grid->start[0] - (grid->neighbour[0][0] != MPI_PROC_NULL ? columns : 0));
    op->rows.end[parity] = GridFirstSlot(
        grid, parity, grid->start[0] + grid->count[0] + (grid->neighbour[0][1] != MPI_PROC_NULL ? columns : 0));
  }
  for (int pair = 0; pair < op->components * op->components && layers; pair++) {
    const Stencil *stencil = op->stencil[pair];

    if (stencil) PetscCall(CoefficientsExchangeOverlap(arena, stencil->forward));
    if (stencil && stencil->backward) PetscCall(CoefficientsExchangeOverlap(arena, stencil->backward));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasFullBlocks(const Operator *op)
{
  for (int pair = 0; pair < op->components * op->components; pair++)
    if (!op->stencil[pair] || op->stencil[pair]->shape != op->stencil[0]->shape) return PETSC_FALSE;
  return (PetscBool)(op->components == 2 || op->components == 3);
}

PetscErrorCode OperatorFinish(Arena *arena, Operator *op)
{
  const Grid *grid = op->grid;
  const int n = op->components;
  double *work;
  int *kind;

  LineMatcher matcher;
  LineWalk at;

  PetscFunctionBegin;
  PetscCall(CoverOverlap(arena, op, &at));
  PetscCall(CoefficientsCreate(arena, grid, op->kernels, RowsInverseArrays(n), &op->inverse));
  PetscCall(ArenaNew(arena, n * n + n, &work));
  PetscCall(ArenaNew(arena, grid->line_count, &kind));
  PetscCall(MatcherCreate(arena, grid, &matcher));
  WatchRows(op, &matcher);
  while (MatcherNext(&matcher, &at)) {
    kind[at.line] = (int)at.first;

    if (at.first == at.line)
      PetscCall(InvertLine(op, at.line, work));
    else
      CoefficientsAssign(op->inverse, at.line, op->inverse->line[at.first]);
  }
  MatcherRelease(&matcher);
  op->rows.grid = grid;
  op->rows.components = n;
  op->rows.full_blocks = HasFullBlocks(op);
  op->rows.inverse = op->inverse->line;
  op->rows.kind = kind;
  PetscCall(ArenaNew(arena, n * n, &op->rows.taps));
  for (int pair = 0; pair < n * n; pair++) op->rows.taps[pair] = op->stencil[pair] ? &op->stencil[pair]->taps : NULL;
  PetscCall(ArenaGetZeroed(arena, (size_t)((n + 2) * grid->half) * op->kernels->precision, &op->rows.scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorTranspose(Arena *arena, const Operator *op, Operator **transpose)
{
  PetscFunctionBegin;
  PetscCall(OperatorCreate(arena, op->grid, op->kernels, op->components, transpose));
  for (int row = 0; row < op->components; row++)
    for (int column = 0; column < op->components; column++) {
      Stencil *stencil = OperatorStencil(op, row, column),
              **target = &(*transpose)->stencil[column * op->components + row];

      if (op->symmetric)
        *target = OperatorStencil(op, column, row);
      else if (!stencil || stencil->symmetric)
        *target = stencil;
      else
        PetscCall(StencilTranspose(arena, stencil, target));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OperatorMove(Arena *arena, Operator *op, Move *move, const Grid *to, Operator **moved)
{
  PetscFunctionBegin;
  PetscCall(OperatorCreate(arena, to, op->kernels, op->components, moved));
  (*moved)->symmetric = op->symmetric;
  for (int pair = 0; pair < op->components * op->components; pair++) {
    if (!op->stencil[pair]) continue;
    PetscCall(StencilMove(arena, op->stencil[pair], move, to, &(*moved)->stencil[pair]));
    StencilRelease(op->stencil[pair]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool OperatorIsStar(const Operator *op)
{
  for (int pair = 0; pair < op->components * op->components; pair++)
    if (op->stencil[pair] && !StencilIsStar(op->stencil[pair])) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscBool OperatorHasSymmetricParts(const Operator *op)
{
  for (int c = 0; c < op->components; c++)
    if (!OperatorStencil(op, c, c)->symmetric) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscBool OperatorIsActive(const Operator *op, int component, int x, int j, int k)
{
  return (PetscBool)(ValueGet(op->kernels->precision, op->inverse->line[GridLineNumber(op->grid, j, k)],
                              RowsActive(&op->rows, component, x & 1) + GridSlot(op->grid, x)) != 0);
}

void OperatorStartPass(const Operator *op, Wavefront *pass)
{
  const Coefficients *streamed = NULL;

  pass->grid = op->grid;
  pass->count = pass->stream_count = 0;
  pass->line_bytes = 2 * (size_t)(op->components * op->grid->field_stride[1]) * op->kernels->precision;
  CoefficientsStream(op->inverse, pass);
  for (int pair = 0; pair < op->components * op->components; pair++) {
    const Stencil *stencil = op->stencil[pair];

    if (!stencil) continue;
    /* Packed stencils share their blocks. */
    if (stencil->forward != streamed) CoefficientsStream(stencil->forward, pass);
    if (stencil->backward) CoefficientsStream(stencil->backward, pass);
    streamed = stencil->forward;
  }
}

double OperatorFlops(const Operator *op)
{
  double flops = 0;

  for (int pair = 0; pair < op->components * op->components; pair++)
    if (op->stencil[pair]) flops += 2 * (op->stencil[pair]->taps.count + 1);
  return flops;
}

PetscErrorCode OperatorResidual(const Operator *op, Wavefront *pass, unsigned colours, Field *x, Field *b,
                                Field *residual)
{
  PetscAssert(op->inverse, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The operator is not finished");
  return WavefrontAdd(pass, (Step){.run = op->kernels->residual,
                                   .operands = &op->rows,
                                   .x = x,
                                   .b = b,
                                   .other = residual,
                                   .colours = colours,
                                   .flops = OperatorFlops(op),
                                   .reach = REACH_NEIGHBOURS,
                                   .reads = x,
                                   .writes = residual});
}
