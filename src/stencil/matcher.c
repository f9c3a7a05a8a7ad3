#include "stencil/matcher.h"

LineWalk WalkCoarseLines(const Grid *grid, unsigned axes)
{
  LineWalk walk = {.grid = grid};

  for (int axis = 1; axis < 3; axis++) {
    const int coarsened = axes >> axis & 1;

    walk.from[axis] = grid->start[axis] & coarsened;
    walk.end[axis] = grid->count[axis];
    walk.step[axis] = 1 + coarsened;
  }
  return walk;
}

LineWalk WalkBox(const Grid *grid, Box box)
{
  return (LineWalk){.grid = grid, .from = {0, box.j0, box.k0}, .end = {0, box.j1, box.k1}, .step = {0, 1, 1}};
}

LineWalk WalkOwnedLines(const Grid *grid)
{
  return WalkCoarseLines(grid, 0);
}

PetscErrorCode MatcherCreate(Arena *arena, const Grid *grid, LineMatcher *matcher)
{
  size_t slots = 4;

  PetscFunctionBegin;
  while (2 * slots < 3 * (size_t)grid->line_count + 2) slots *= 2;
  *matcher = (LineMatcher){.arena = arena, .last = -1, .mask = slots - 1};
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
  if (matcher->watched == MATCHER_WATCHES) {
    matcher->overflowed = PETSC_TRUE;
    return 0;
  }
  matcher->watch[matcher->watched] = lines;
  return matcher->watched++;
}

void MatcherWatchAround(LineMatcher *matcher, const Coefficients *coefficients, int reach)
{
  const Grid *grid = coefficients->grid;

  for (int dz = -reach * grid->ghost[2]; dz <= reach * grid->ghost[2]; dz++)
    for (int dy = -reach * grid->ghost[1]; dy <= reach * grid->ghost[1]; dy++)
      (void)MatcherWatch(matcher, coefficients->line + GridLineStep(grid, dy, dz));
}

static void Fetch(LineMatcher *matcher, ptrdiff_t line)
{
  for (int w = 0; w < matcher->watched; w++) matcher->block[w] = matcher->watch[w][line];
  matcher->last = -1;
}

/* Asks for the blocks that line + step has and line has not. */
static void PrefetchAhead(LineMatcher *matcher, ptrdiff_t line, int step)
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

static ptrdiff_t FirstLine(LineMatcher *matcher, ptrdiff_t line)
{
  uint64_t mixed = 0;

  if (matcher->last >= 0 && HasBlocks(matcher, line)) return matcher->last;
  Fetch(matcher, line);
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

PetscBool MatcherNext(LineMatcher *matcher, LineWalk *walk)
{
  walk->j += walk->step[1];
  if (!walk->started || walk->j >= walk->end[1]) {
    walk->j = walk->from[1];
    walk->k = walk->started ? walk->k + walk->step[2] : walk->from[2];
    walk->started = PETSC_TRUE;
    if (walk->j >= walk->end[1] || walk->k >= walk->end[2]) return PETSC_FALSE;
  }
  walk->first = walk->line = GridLineNumber(walk->grid, walk->j, walk->k);
  if (matcher->overflowed || !matcher->watched || CoefficientsHasOneUser(matcher->watch[0][walk->line]) ||
      (walk->is_unique && walk->is_unique(walk->context, walk->j, walk->k)))
    Fetch(matcher, walk->line);
  else
    walk->first = FirstLine(matcher, walk->line);
  if (walk->first == walk->line && walk->j + walk->step[1] < walk->end[1])
    PrefetchAhead(matcher, walk->line, walk->step[1]);
  return PETSC_TRUE;
}
