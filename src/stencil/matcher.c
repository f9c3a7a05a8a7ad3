#include "stencil/matcher.h"

PetscErrorCode MatcherCreate(Arena *arena, ptrdiff_t lookups, LineMatcher *matcher)
{
  size_t slots = 4;

  PetscFunctionBegin;
  while (2 * slots < 3 * (size_t)lookups + 2) slots *= 2;
  matcher->arena = arena;
  matcher->watched = matcher->leading = 0;
  matcher->last = -1;
  PetscCall(PetscMemzero(matcher->hint, sizeof matcher->hint));
  matcher->mask = slots - 1;
  PetscCall(ArenaNew(arena, slots, &matcher->slots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MatcherRelease(LineMatcher *matcher)
{
  ArenaPut(matcher->arena, matcher->slots);
}

int MatcherWatch(LineMatcher *matcher, char *const *lines)
{
  unsigned char *hint = &matcher->hint[(uintptr_t)lines / sizeof *lines % 251];

  if (*hint < matcher->watched && matcher->watch[*hint] == lines) return *hint;
  for (*hint = 0; *hint < matcher->watched; ++*hint)
    if (matcher->watch[*hint] == lines) return *hint;
  matcher->watch[matcher->watched] = lines;
  return matcher->watched++;
}

void MatcherWatchAround(LineMatcher *matcher, const Coefficients *table)
{
  const Grid *grid = table->grid;

  for (int dz = -grid->ghost[2]; dz <= grid->ghost[2]; dz++)
    for (int dy = -grid->ghost[1]; dy <= grid->ghost[1]; dy++)
      (void)MatcherWatch(matcher, table->line + GridLineStep(grid, dy, dz));
}

void MatcherFetch(LineMatcher *matcher, ptrdiff_t line)
{
  for (int w = 0; w < matcher->watched; w++) matcher->block[w] = matcher->watch[w][line];
  matcher->last = -1;
}

void MatcherPrefetch(LineMatcher *matcher, ptrdiff_t line, int step)
{
  for (int w = matcher->leading ? matcher->watched : 0; w < matcher->watched; w++) {
    int ahead = 0;

    while (ahead < matcher->watched && matcher->watch[ahead] != matcher->watch[w] + step) ahead++;
    if (ahead == matcher->watched) matcher->lead[matcher->leading++] = (unsigned char)w;
  }
  for (int n = 0; n < matcher->leading; n++) CoefficientsPrefetch(matcher->watch[matcher->lead[n]][line + step]);
}

static PetscBool HasBlocks(const LineMatcher *matcher, ptrdiff_t line)
{
  for (int w = 0; w < matcher->watched; w++)
    if (matcher->watch[w][line] != matcher->block[w]) return PETSC_FALSE;
  return PETSC_TRUE;
}

ptrdiff_t MatcherFirstLine(LineMatcher *matcher, ptrdiff_t line)
{
  uint64_t mixed = 0;

  if (matcher->last >= 0 && HasBlocks(matcher, line)) return matcher->last;
  MatcherFetch(matcher, line);
  for (int w = 0; w < matcher->watched; w++) mixed = (mixed << 5 | mixed >> 59) + (uintptr_t)matcher->block[w];
  const uint32_t hash = (uint32_t)((mixed ^ mixed >> 31) * 0x9E3779B97F4A7C15ULL >> 32);

  for (size_t s = hash & matcher->mask;; s = (s + 1) & matcher->mask) {
    MatcherSlot *slot = &matcher->slots[s];

    if (!slot->line_plus_one)
      *slot = (MatcherSlot){hash, (uint32_t)line + 1};
    else if (slot->hash != hash || !HasBlocks(matcher, slot->line_plus_one - 1))
      continue;
    return matcher->last = slot->line_plus_one - 1;
  }
}
