/* A stencil against its mirror image: the test for symmetry, and the transpose. */
#include "stencil/program.h"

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
  return tap->lines[line + OffsetInTable(grid, offset)] + tap->coefficient +
         (*first + (x >> 1)) * (ptrdiff_t)stencil->kernels->precision;
}

static PetscBool LineIsSymmetric(const Stencil *stencil, ptrdiff_t line, double tolerance)
{
  for (int parity = 0; parity < 2; parity++)
    for (int t = stencil->pairs, first, count; t < 2 * stencil->pairs; t++) {
      const char *mirrored = Mirrored(stencil, line, stencil->offset[t], parity, &first, &count);
      const Tap *tap = &stencil->taps.neighbour[parity][t];
      const char *own = tap->lines[line] + tap->coefficient + first * (ptrdiff_t)stencil->kernels->precision;

      if (!stencil->kernels->nearly_equal(count, own, mirrored, tolerance)) return PETSC_FALSE;
    }
  return PETSC_TRUE;
}

static PetscErrorCode WatchNeighbours(Arena *arena, const Stencil *stencil, Memo *memo)
{
  PetscFunctionBegin;
  PetscCall(MemoCreate(arena, stencil->grid->table_length, memo));
  for (int t = 0; t < 2 * stencil->pairs; t++) {
    (void)MemoWatch(memo, stencil->taps.neighbour[0][t].lines);
    (void)MemoWatch(memo, stencil->taps.neighbour[0][t].lines - OffsetInTable(stencil->grid, stencil->offset[t]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StencilCheckSymmetry(Arena *arena, Stencil *stencil, double tolerance)
{
  const Grid *grid = stencil->grid;
  int symmetric = 1;
  Memo memo;

  PetscFunctionBegin;
  PetscCall(WatchNeighbours(arena, stencil, &memo));
  for (int k = 0; k < grid->count[2] && symmetric; k++)
    for (int j = 0; j < grid->count[1] && symmetric; j++) {
      const ptrdiff_t line = GridTableLine(grid, j, k);

      if (MemoFirstLine(&memo, line) != line) continue;
      if (j + 1 < grid->count[1]) MemoPrefetch(&memo, line, 1);
      symmetric = (int)LineIsSymmetric(stencil, line, tolerance);
    }
  MemoRelease(&memo);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &symmetric, 1, MPI_INT, MPI_MIN, grid->comm));
  stencil->symmetric = (PetscBool)symmetric;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal stays, so the sum gains what the other entries do. */
static void WriteColumnSums(Program *program, const Stencil *stencil, const Stencil *transpose)
{
  const ptrdiff_t size = stencil->kernels->precision;

  for (int parity = 0; parity < 2; parity++) {
    const int point[3] = {parity, 0, 0};

    ProgramSum(program, ProgramOutput(0, transpose->taps.sum[parity].coefficient / size));
    for (int t = 0; t < 2 * stencil->pairs; t++) {
      const ptrdiff_t place = transpose->taps.neighbour[parity][t].coefficient / size;

      ProgramAdd(program, ProgramOutput(t >= stencil->pairs, place), program->one);
      ProgramAdd(program, ProgramEntry(program, stencil, point, stencil->offset[t]), program->minus_one);
      (void)MemoWatch(&program->memo,
                      stencil->taps.neighbour[parity][t].lines - OffsetInTable(stencil->grid, stencil->offset[t]));
    }
    ProgramAdd(program, ProgramEntry(program, stencil, point, CENTRE), program->one);
  }
}

PetscErrorCode StencilTranspose(Arena *arena, const Stencil *stencil, Stencil **result)
{
  const Grid *grid = stencil->grid;
  const size_t size = stencil->kernels->precision;
  Stencil *transpose;
  Program program;

  PetscFunctionBegin;
  PetscCall(StencilCreate(arena, grid, stencil->kernels, stencil->shape, &transpose));
  PetscCall(ProgramCreate(arena, grid, stencil->kernels, 2, 4 * OFFSETS, grid->table_length, &program));
  WriteColumnSums(&program, stencil, transpose);
  PetscCall(ProgramFinish(&program));
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) {
      const ptrdiff_t line = GridTableLine(grid, j, k), earlier = MemoFirstLine(&program.memo, line);
      char *draft[2];

      if (earlier != line) {
        StencilRepeat(transpose, line, earlier);
        continue;
      }
      PetscCall(StencilDraftZeroed(transpose, draft));
      for (int parity = 0; parity < 2; parity++)
        for (int t = 0, first, count; t < 2 * stencil->pairs; t++) {
          const char *mirrored = Mirrored(stencil, line, stencil->offset[t], parity, &first, &count);

          memcpy(StencilDraftArray(transpose, draft, stencil->offset[t], parity) + (size_t)first * size, mirrored,
                 (size_t)count * size);
        }
      ProgramRun(&program, 0, program.sum_count, draft);
      StencilCommit(transpose, line);
    }
  ProgramRelease(&program);
  *result = transpose;
  PetscFunctionReturn(PETSC_SUCCESS);
}
