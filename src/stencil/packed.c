/* The last form of a symmetric operator with full blocks, whose cycles are bound by memory.

   Each line gets one block for all its stencils, with no padding to whole vectors:

     odd half | even half      each half: term 0 | term 1 | ... | row sums      each term: an array for each pair

   So a row reads its forward terms as one stream, and each backward term as one piece of a neighbour's block. A vector
   may run on into the next array; those lanes are not relaxed, and the kernels discard them. */
#include "stencil/operator.h"

#include <string.h>
#include "stencil/matcher.h"

/* The last slot of an odd array is zero, since it doubles as slot -1 of the next. */
static int ArrayLength(const Grid *grid)
{
  return PetscMax(grid->end[0], grid->end[1] + 1);
}

/* In bytes. The term after the last forward one is the row sum. */
static ptrdiff_t ArrayStart(const Operator *op, int parity, int term, int row, int column)
{
  const int n = op->components, terms = op->stencil[0]->pairs + 1;

  return (ptrdiff_t)((((1 - parity) * terms + term) * n + column) * n + row) * ArrayLength(op->grid) *
         (ptrdiff_t)op->kernels->precision;
}

static void PackLine(const Operator *op, ptrdiff_t line, char *block, size_t bytes)
{
  const int n = op->components, pairs = op->stencil[0]->pairs;

  memset(block, 0, bytes);
  for (int pair = 0; pair < n * n; pair++)
    for (int parity = 0; parity < 2; parity++)
      for (int term = 0; term <= pairs; term++) {
        const Coefficients *forward = op->stencil[pair]->forward;

        memcpy(block + ArrayStart(op, parity, term, pair / n, pair % n),
               CoefficientsArray(forward, forward->line[line], term, parity),
               (size_t)op->grid->end[parity] * op->kernels->precision);
      }
}

static void PointTapsAt(const Operator *op, const Coefficients *packed, int row, int column)
{
  Stencil *stencil = OperatorStencil(op, row, column);
  const int pairs = stencil->pairs;

  for (int parity = 0; parity < 2; parity++) {
    stencil->taps.sum[parity] = (Tap){packed->line, ArrayStart(op, parity, pairs, row, column), 0};
    for (int term = 0; term < pairs; term++) {
      const int opposite = stencil->offset[pairs + term], x = parity + OffsetAlong(opposite, 0);
      Tap *forward = &stencil->taps.neighbour[parity][term], *backward = forward + pairs;

      forward->lines = packed->line;
      forward->coefficient = ArrayStart(op, parity, term, row, column);
      backward->lines = packed->line + OffsetInLines(op->grid, opposite);
      backward->coefficient = ArrayStart(op, x & 1, term, column, row) + (x >> 1) * (ptrdiff_t)op->kernels->precision;
    }
  }
}

/* The few lines of a uniform solid stay in cache, where whole vectors are faster. A 2D grid has little padding. */
static PetscBool GainsByPacking(const Operator *op)
{
  /* A box with walls has fewer kinds of line than this. */
  enum { PLAIN_LINES = 32 };
  const Grid *grid = op->grid;

  return (PetscBool)(op->symmetric && op->rows.full_blocks && !op->overlaps && SizeLongAxes(grid->size) == 3 &&
                     op->stencil[0]->forward->distinct > PLAIN_LINES);
}

PetscErrorCode OperatorPack(Arena *arena, Operator *op)
{
  const Grid *grid = op->grid;
  const Box box = GridBoxWithGhosts(grid, 1, 1);
  const int n = op->components;
  Coefficients *packed;
  LineMatcher matcher;

  PetscFunctionBegin;
  if (!GainsByPacking(op)) PetscFunctionReturn(PETSC_SUCCESS);
  /* With room for the vectors that run past the last array. */
  const size_t bytes =
      (size_t)ArrayStart(op, 0, op->stencil[0]->pairs + 1, 0, 0) + (size_t)grid->half * op->kernels->precision;

  PetscCall(CoefficientsCreateWithBytes(arena, grid, op->kernels, bytes, &packed));
  PetscCall(MatcherCreate(arena, grid, &matcher));
  for (int pair = 0; pair < n * n; pair++) (void)MatcherWatch(&matcher, op->stencil[pair]->forward->line);
  for (LineWalk at = WalkBox(grid, box); MatcherNext(&matcher, &at);) {
    char *draft;

    if (at.first != at.line) {
      CoefficientsAssign(packed, at.line, packed->line[at.first]);
      continue;
    }
    PetscCall(CoefficientsDraft(packed, &draft));
    PackLine(op, at.line, draft, packed->bytes);
    CoefficientsCommit(packed, at.line, packed->bytes);
  }
  MatcherRelease(&matcher);
  for (int pair = 0; pair < n * n; pair++) {
    PointTapsAt(op, packed, pair / n, pair % n);
    CoefficientsRelease(&op->stencil[pair]->forward);
    op->stencil[pair]->forward = packed;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
