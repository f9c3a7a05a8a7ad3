#include "stencil/memo.h"

PetscErrorCode MemoCreate(Arena *arena, ptrdiff_t lookups, Memo *memo)
{
  size_t slots = 4;

  PetscFunctionBegin;
  while (2 * slots < 3 * (size_t)lookups + 2) slots *= 2;
  memo->arena = arena;
  memo->watched = memo->leading = 0;
  memo->last = -1;
  PetscCall(PetscMemzero(memo->hint, sizeof memo->hint));
  memo->mask = slots - 1;
  PetscCall(ArenaNew(arena, slots, &memo->slots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MemoRelease(Memo *memo)
{
  ArenaPut(memo->arena, memo->slots);
}

int MemoWatch(Memo *memo, char *const *lines)
{
  unsigned char *hint = &memo->hint[(uintptr_t)lines / sizeof *lines % 251];

  if (*hint < memo->watched && memo->watch[*hint] == lines) return *hint;
  for (*hint = 0; *hint < memo->watched; ++*hint)
    if (memo->watch[*hint] == lines) return *hint;
  memo->watch[memo->watched] = lines;
  return memo->watched++;
}

void MemoWatchAround(Memo *memo, const Table *table)
{
  const Grid *grid = table->grid;

  for (int dz = -grid->ghost[2]; dz <= grid->ghost[2]; dz++)
    for (int dy = -grid->ghost[1]; dy <= grid->ghost[1]; dy++)
      (void)MemoWatch(memo, table->line + GridTableStep(grid, dy, dz));
}

void MemoFetch(Memo *memo, ptrdiff_t line)
{
  for (int w = 0; w < memo->watched; w++) memo->block[w] = memo->watch[w][line];
  memo->last = -1;
}

void MemoPrefetch(Memo *memo, ptrdiff_t line, int step)
{
  for (int w = memo->leading ? memo->watched : 0; w < memo->watched; w++) {
    int ahead = 0;

    while (ahead < memo->watched && memo->watch[ahead] != memo->watch[w] + step) ahead++;
    if (ahead == memo->watched) memo->lead[memo->leading++] = (unsigned char)w;
  }
  for (int n = 0; n < memo->leading; n++) TablePrefetch(memo->watch[memo->lead[n]][line + step]);
}

static PetscBool HasBlocks(const Memo *memo, ptrdiff_t line)
{
  for (int w = 0; w < memo->watched; w++)
    if (memo->watch[w][line] != memo->block[w]) return PETSC_FALSE;
  return PETSC_TRUE;
}

ptrdiff_t MemoFirstLine(Memo *memo, ptrdiff_t line)
{
  uint64_t mixed = 0;

  if (memo->last >= 0 && HasBlocks(memo, line)) return memo->last;
  MemoFetch(memo, line);
  for (int w = 0; w < memo->watched; w++) mixed = (mixed << 5 | mixed >> 59) + (uintptr_t)memo->block[w];
  const uint32_t hash = (uint32_t)((mixed ^ mixed >> 31) * 0x9E3779B97F4A7C15ULL >> 32);

  for (size_t s = hash & memo->mask;; s = (s + 1) & memo->mask) {
    MemoSlot *slot = &memo->slots[s];

    if (!slot->line_plus_one)
      *slot = (MemoSlot){hash, (uint32_t)line + 1};
    else if (slot->hash != hash || !HasBlocks(memo, slot->line_plus_one - 1))
      continue;
    return memo->last = slot->line_plus_one - 1;
  }
}
