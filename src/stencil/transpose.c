/* A stencil against its mirror image: the test for symmetry, and the transpose. */
#include "stencil/formula.h"

#include <string.h>

/* The entries that the neighbours at offset have for the owned rows of half a line. Gives the first slot whose
   neighbour exists along x, and how many follow. */
static const char *Mirrored(const Stencil *stencil, ptrdiff_t line, int offset, int parity, int *first, int *count)
{
  const Grid *grid = stencil->grid;
  const int dx = OffsetAlong(offset, 0), x = parity + dx;
  const Tap *tap = &stencil->taps.neighbour[x & 1][stencil->term[OFFSETS - 1 - offset]];
  int end = grid->end[parity];

  *first = grid->first[parity];
  if (!grid->periodic[0] && grid->origin + 2 * *first + x < 0) ++*first;
  if (!grid->periodic[0] && grid->origin + 2 * (end - 1) + x >= grid->size[0]) end--;
  *count = PetscMax(end - *first, 0);
  return tap->lines[line + OffsetInLines(grid, offset)] + tap->coefficient +
         (*first + (x >> 1)) * (ptrdiff_t)stencil->kernels->precision;
}

static PetscBool LineIsMirrored(const Stencil *stencil, const Stencil *mirror, ptrdiff_t line, Tolerance tolerance)
{
  const Kernels *kernels = stencil->kernels;

  for (int parity = 0; parity < 2; parity++) {
    for (int t = stencil->pairs, first, count; t < 2 * stencil->pairs; t++) {
      const char *mirrored = Mirrored(mirror, line, stencil->offset[t], parity, &first, &count);
      const Tap *tap = &stencil->taps.neighbour[parity][t];
      const ptrdiff_t start = first * (ptrdiff_t)kernels->precision;

      if (!kernels->nearly_equal(count, tap->lines[line] + tap->coefficient + start, mirrored, tolerance))
        return PETSC_FALSE;
    }
  }
  return PETSC_TRUE;
}

static void WatchNeighbours(const Stencil *stencil, LineMatcher *matcher)
{
  for (int t = 0; t < 2 * stencil->pairs; t++) {
    (void)MatcherWatch(matcher, stencil->taps.neighbour[0][t].lines);
    (void)MatcherWatch(matcher, stencil->taps.neighbour[0][t].lines - OffsetInLines(stencil->grid, stencil->offset[t]));
  }
}

PetscErrorCode StencilIsMirrored(Arena *arena, const Stencil *stencil, const Stencil *mirror, Tolerance tolerance,
                                 PetscBool *mirrored)
{
  const Grid *grid = stencil->grid;
  int equal = 1;
  LineMatcher matcher;

  PetscFunctionBegin;
  PetscCall(MatcherCreate(arena, grid, &matcher));
  WatchNeighbours(stencil, &matcher);
  if (mirror != stencil) WatchNeighbours(mirror, &matcher);
  for (LineWalk at = WalkOwnedLines(grid); equal && MatcherNext(&matcher, &at);)
    if (at.first == at.line) equal = (int)LineIsMirrored(stencil, mirror, at.line, tolerance);
  MatcherRelease(&matcher);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &equal, 1, MPI_INT, MPI_MIN, grid->comm));
  *mirrored = (PetscBool)equal;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal stays, so the sum gains what the other entries do. Each entry's gain is formed first: the totals
   before and after are nearly equal, and their difference would lose a small sum to rounding. */
static void WriteColumnSums(Formula *formula, const Stencil *stencil, const Stencil *transpose)
{
  const ptrdiff_t size = stencil->kernels->precision;
  const int terms = stencil->taps.count, half = stencil->grid->half;
  const Operand gains = FormulaScratch(formula, terms);

  for (int parity = 0; parity < 2; parity++) {
    const int point[3] = {parity, 0, 0};

    for (int t = 0; t < terms; t++) {
      const ptrdiff_t place = transpose->taps.neighbour[parity][t].coefficient / size;

      FormulaSum(formula, Shifted(gains, t * half));
      FormulaAdd(formula, FormulaOutput(t >= stencil->pairs, place), formula->one);
      FormulaAdd(formula, FormulaEntry(formula, stencil, point, stencil->offset[t]), formula->minus_one);
      (void)MatcherWatch(&formula->matcher,
                         stencil->taps.neighbour[parity][t].lines - OffsetInLines(stencil->grid, stencil->offset[t]));
    }
    FormulaSum(formula, FormulaOutput(0, transpose->taps.sum[parity].coefficient / size));
    for (int t = 0; t < terms; t++) FormulaAdd(formula, Shifted(gains, t * half), formula->one);
    FormulaAdd(formula, FormulaEntry(formula, stencil, point, CENTRE), formula->one);
  }
}

PetscErrorCode StencilTranspose(Arena *arena, const Stencil *stencil, Stencil **result)
{
  const Grid *grid = stencil->grid;
  const size_t size = stencil->kernels->precision;
  Stencil *transpose;
  Formula formula;

  PetscFunctionBegin;
  PetscAssert(stencil->backward, PETSC_COMM_SELF, PETSC_ERR_PLIB,
              "A stencil without its backward half is its own transpose");
  PetscCall(StencilCreate(arena, grid, stencil->kernels, stencil->shape, &transpose));
  PetscCall(FormulaCreate(arena, grid, stencil->kernels, 2 * OFFSETS, 6 * OFFSETS, &formula));
  WriteColumnSums(&formula, stencil, transpose);
  PetscCall(FormulaFinish(&formula));
  for (LineWalk at = WalkOwnedLines(grid); MatcherNext(&formula.matcher, &at);) {
    char *draft[2];

    if (at.first != at.line) {
      StencilRepeat(transpose, at.line, at.first);
      continue;
    }
    PetscCall(StencilDraftZeroed(transpose, draft));
    for (int parity = 0; parity < 2; parity++)
      for (int t = 0, first, count; t < 2 * stencil->pairs; t++) {
        const char *mirrored = Mirrored(stencil, at.line, stencil->offset[t], parity, &first, &count);

        memcpy(StencilDraftArray(transpose, draft, stencil->offset[t], parity) + (size_t)first * size, mirrored,
               (size_t)count * size);
      }
    FormulaRun(&formula, 0, formula.sum_count, draft);
    StencilCommit(transpose, at.line);
  }
  FormulaRelease(&formula);
  *result = transpose;
  PetscFunctionReturn(PETSC_SUCCESS);
}
