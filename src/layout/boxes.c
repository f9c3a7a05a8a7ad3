/* Every way of factoring the number of rows is held against a few hundred entries. Most fail on the first few. */
#include "layout/boxes.h"

#include <limits.h>
#include "stencil/stencil.h"

enum { MOST_GUESSED_DOF = 8, MOST_DIVISORS = 1 << 15 };

typedef struct {
  const Graph *graph;
  const Sample *sample;
  PetscBool plain;
  int *cut[3]; /* of the guess in hand */
  BoxGuess *best;
  int found;
} Search;

static PetscBool HasBoxes(const BoxGuess *guess)
{
  return (PetscBool)(guess->parts[0] * guess->parts[1] * guess->parts[2] > 1);
}

static PetscInt RowsOfRank(const Graph *graph, PetscMPIInt rank)
{
  return graph->first_row[rank + 1] - graph->first_row[rank];
}

static int PartOf(const BoxGuess *guess, PetscMPIInt rank, int axis)
{
  return rank / guess->rank_step[axis] % guess->parts[axis];
}

/* False where the ranks' rows are not those of such boxes. */
static PetscBool FindCuts(const Graph *graph, const BoxGuess *guess, int *const cut[3])
{
  for (int axis = 0; axis < 3; axis++) {
    cut[axis][0] = 0;
    cut[axis][1] = guess->first_box[axis];
    for (int part = 1; part < guess->parts[axis]; part++) {
      const PetscInt layer = RowsOfRank(graph, 0) / guess->first_box[axis];
      const PetscInt64 end = cut[axis][part] + (PetscInt64)RowsOfRank(graph, part * guess->rank_step[axis]) / layer;

      if (end == cut[axis][part] || end > INT_MAX / 64) return PETSC_FALSE;
      cut[axis][part + 1] = (int)end;
    }
  }
  for (PetscMPIInt rank = 0; rank < graph->ranks && HasBoxes(guess); rank++) {
    PetscInt64 rows = guess->dof;

    for (int axis = 0; axis < 3; axis++)
      rows *= cut[axis][PartOf(guess, rank, axis) + 1] - cut[axis][PartOf(guess, rank, axis)];
    if (rows != RowsOfRank(graph, rank)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* Where a row lies, and the bounds of its box. */
typedef struct {
  int at[3], unknown, low[3], end[3];
} Seat;

static Seat SeatOf(const Graph *graph, const BoxGuess *guess, int *const cut[3], PetscInt row)
{
  const PetscMPIInt rank = HasBoxes(guess) || guess->order == FIELDS_IN_TURN_ON_RANKS ? GraphOwner(graph, row) : 0;
  const PetscInt first = graph->first_row[rank], dof = guess->dof;
  const PetscInt run =
      !guess->order ? dof : (guess->order == FIELDS_IN_TURN ? graph->total : RowsOfRank(graph, rank)) / dof;
  const PetscInt runs = (row - first) / run, rest = (row - first) % run;
  PetscInt point = guess->order ? rest : runs;
  Seat seat = {.unknown = (int)(guess->order ? runs : rest)};

  if (first && !HasBoxes(guess)) point += first / dof;
  for (int axis = 0; axis < 3; axis++) {
    const int part = rank ? PartOf(guess, rank, axis) : 0;

    seat.low[axis] = cut[axis][part];
    seat.end[axis] = cut[axis][part + 1];
    seat.at[axis] = seat.low[axis] + (int)(point % (seat.end[axis] - seat.low[axis]));
    point /= seat.end[axis] - seat.low[axis];
  }
  return seat;
}

/* What a guess makes of some entries. */
typedef struct {
  int reach, steps, wide_entries;
  unsigned wide_axes; /* along which an entry reaches past the next point */
  unsigned reaches;   /* a bit for each that an entry has */
  int at_offset[OFFSETS];
  uint32_t stencil[MOST_GUESSED_DOF][MOST_GUESSED_DOF]; /* the offsets seen between two unknowns */
  PetscBool mistakes_unknowns;                          /* a short axis has couplings that are no diffusion */
  bool mistakes_axis;   /* diffusion leads from one unknown to another of a different point */
  PetscBool spans_axis; /* a ring of three points, on which any coupling is near */
} Reading;

static PetscBool ReadSample(const Search *search, const BoxGuess *guess, int count, Reading *reading)
{
  *reading = (Reading){.reach = 1};
  for (const SampledEntry *entry = search->sample->entries; entry < search->sample->entries + count; entry++) {
    const Seat from = SeatOf(search->graph, guess, search->cut, entry->row),
               to = SeatOf(search->graph, guess, search->cut, entry->column);
    int step[3], reach = 0;

    for (int axis = 0; axis < 3; axis++) {
      const int size = search->cut[axis][guess->parts[axis]];

      step[axis] = ShorterStep(to.at[axis] - from.at[axis], size);
      if (size == 2) step[axis] = abs(step[axis]);
      reach = PetscMax(reach, abs(step[axis]));
      reading->wide_axes |= (unsigned)(abs(step[axis]) > 1) << axis;
      reading->steps += abs(step[axis]) + (abs(step[axis]) != abs(to.at[axis] - from.at[axis]));
      if (size == 3 && abs(to.at[axis] - from.at[axis]) == 2) reading->spans_axis = PETSC_TRUE;
      if (step[axis] && size <= MOST_GUESSED_DOF && !entry->diffuses) reading->mistakes_unknowns = PETSC_TRUE;
    }
    if (reach > (search->plain && guess->dof != PetscMax(search->graph->block_size, 1) ? 1 : MOST_REACH))
      return PETSC_FALSE;
    reading->mistakes_axis |= reach && from.unknown != to.unknown && search->sample->only_diffuses;
    reading->reach = PetscMax(reading->reach, reach);
    reading->reaches |= 1U << reach;
    reading->wide_entries += reach > 1;
    if (reach <= 1 && PetscMax(from.unknown, to.unknown) < MOST_GUESSED_DOF)
      reading->stencil[from.unknown][to.unknown] |= 1U << Offset(step[0], step[1], step[2]);
    if (reach == 1) reading->at_offset[CENTRE + abs(Offset(step[0], step[1], step[2]) - CENTRE)]++;
  }
  return PETSC_TRUE;
}

/* A line one point too long or short turns the couplings along the next axis into diagonal ones. */
static PetscBool FollowsAxes(const Reading *reading)
{
  for (int offset = CENTRE + 1; offset < OFFSETS; offset++)
    for (int axis = 0; axis < 3; axis++)
      if (OffsetAlong(offset, axis) && reading->at_offset[offset] > 4 * reading->at_offset[OffsetOfAxis(axis, 1)] + 2)
        return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Where rows were removed, a box may fit by chance, but its rows then differ in their stencils. */
static PetscBool HasOneStencil(const Search *search, const Reading *reading)
{
  for (int from = 0; from < MOST_GUESSED_DOF; from++) {
    int entries = 0;

    for (int to = 0; to < MOST_GUESSED_DOF; to++) entries += __builtin_popcount(reading->stencil[from][to]);
    if (entries > search->sample->longest_row) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* The same for a stencil of any width, of which a row may lack half. */
static bool FillsItsStencil(const Search *search, const BoxGuess *guess)
{
  enum { WIDTH = 2 * MOST_REACH + 1 };
  uint64_t seen[WIDTH][WIDTH][WIDTH] = {0}; /* a bit for each unknown to which the first is coupled */
  int entries = 0;

  for (const SampledEntry *entry = search->sample->entries; entry < search->sample->entries + search->sample->count;
       entry++) {
    const Seat from = SeatOf(search->graph, guess, search->cut, entry->row),
               to = SeatOf(search->graph, guess, search->cut, entry->column);
    const uint64_t bit = (uint64_t)!from.unknown << to.unknown % 64;
    int step[3];

    for (int axis = 0; axis < 3; axis++)
      step[axis] = MOST_REACH + ShorterStep(to.at[axis] - from.at[axis], search->cut[axis][guess->parts[axis]]);
    entries += (bit & ~seen[step[0]][step[1]][step[2]]) != 0;
    seen[step[0]][step[1]][step[2]] |= bit;
  }
  return entries <= 2 * search->sample->longest_row;
}

/* Adjacent unknowns look like a stencil that is wide along x alone, or that skips the next line. A true one is wide
   every way, or only in the few rows of a boundary condition. It fits a compact grid of more unknowns too, but is the
   likelier. */
static bool IsTrulyWide(const Search *search, const BoxGuess *guess, const Reading *reading, int axes)
{
  enum { ENTRIES_FOR_A_RARE_ONE = 50 };

  for (int axis = 0; axis < axes; axis++)
    if (search->cut[axis][guess->parts[axis]] <= 2 * reading->reach + 1 ||
        reading->at_offset[OffsetOfAxis(axis, 1)] * ENTRIES_FOR_A_RARE_ONE < search->sample->count / axes)
      return false;
  return axes > 1 && (__builtin_popcount(reading->wide_axes) == axes ||
                      reading->wide_entries * ENTRIES_FOR_A_RARE_ONE < search->sample->count);
}

/* In order of weight: the reach, unknowns taken for an axis, the unknowns, the mean step, the axes and the boxes. */
static void Consider(Search *search, BoxGuess guess)
{
  Reading reading;
  int axes = 0, longest = 0, place;

  if (!FindCuts(search->graph, &guess, search->cut) || !ReadSample(search, &guess, search->sample->count, &reading))
    return;
  if (search->plain && reading.spans_axis && guess.dof > PetscMax(search->graph->block_size, 1)) return;
  if (search->plain && !(FollowsAxes(&reading) && HasOneStencil(search, &reading))) return;
  for (int axis = 0; axis < 3; axis++) {
    if (search->cut[axis][guess.parts[axis]] > 1 && axes++ < axis) return; /* the same as one with fewer axes */
    longest = PetscMax(longest, search->cut[axis][guess.parts[axis]]);
  }
  /* The fields of a diffusion are as likely to be layers, and its graph is a safer guide than a doubtful grid. */
  if (search->sample->only_diffuses && guess.dof > PetscMax(search->graph->block_size, 1) &&
      (reading.mistakes_axis || (guess.order && axes < 3)))
    return;
  /* Any graph fits a grid that its stencil spans, and any narrow band fits a long tube. A true wide stencil has no gap.
   */
  if (reading.reach > 1 && (longest <= 2 * reading.reach + 1 || (reading.reaches | 1) != (2U << reading.reach) - 1))
    return;
  const bool truly_wide = reading.reach > 1 && IsTrulyWide(search, &guess, &reading, axes);

  if (search->plain ? reading.reach > 1 && !truly_wide : !FillsItsStencil(search, &guess)) return;
  guess.cost = (truly_wide ? 1e6 + 1e4 * reading.reach : 1e6 * reading.reach) + 1e5 * (int)reading.mistakes_unknowns +
               1e2 * PetscMin(guess.dof, 100) + (double)reading.steps / PetscMax(search->sample->count, 1) +
               1e-5 * axes + 1e-6 * (int)HasBoxes(&guess) + 1e-7 * (int)guess.order;
  for (place = search->found; place > 0 && search->best[place - 1].cost > guess.cost; place--)
    if (place < MOST_GUESSES) search->best[place] = search->best[place - 1];
  if (place < MOST_GUESSES) search->best[place] = guess;
  search->found = PetscMin(search->found + 1, MOST_GUESSES);
}

/* A DMDA numbers its ranks along x first, and MPI_Cart_create() along the last axis. */
static void ConsiderArrangements(Search *search, BoxGuess guess)
{
  const int ranks = search->graph->ranks;
  int *parts = guess.parts;
  Reading reading;

  if (!FindCuts(search->graph, &guess, search->cut) ||
      !ReadSample(search, &guess, search->sample->inside_first_rank, &reading))
    return;
  for (parts[0] = 1; parts[0] <= ranks; parts[0]++)
    for (parts[1] = 1; ranks % parts[0] == 0 && parts[1] <= ranks / parts[0]; parts[1]++) {
      if (ranks / parts[0] % parts[1]) continue;
      parts[2] = ranks / parts[0] / parts[1];
      for (int backwards = 0; backwards < 1 + (PetscMax(parts[0], PetscMax(parts[1], parts[2])) < ranks); backwards++) {
        guess.rank_step[2 * backwards] = 1;
        guess.rank_step[1] = parts[2 * backwards];
        guess.rank_step[2 - 2 * backwards] = parts[2 * backwards] * parts[1];
        Consider(search, guess);
      }
    }
}

static int ListDivisors(PetscInt number, PetscInt divisors[])
{
  int count = 0;

  for (PetscInt divisor = 1; divisor <= number / divisor && count + 2 <= MOST_DIVISORS; divisor++) {
    if (number % divisor) continue;
    divisors[count++] = divisor;
    if (divisor != number / divisor) divisors[count++] = number / divisor;
  }
  return count;
}

/* Tries the shapes of a box of so many rows: the whole grid, or the first rank's part of it. */
static void ConsiderShapes(Search *search, BoxGuess guess, PetscBool boxes, PetscInt divisors[])
{
  const PetscInt rows = boxes ? RowsOfRank(search->graph, 0) : search->graph->total, points = rows / guess.dof;
  const int count = rows % guess.dof ? 0 : ListDivisors(points, divisors);

  for (int x = 0; x < count; x++)
    for (int y = 0; y < count; y++) {
      const PetscInt nx = divisors[x], ny = divisors[y], nz = points / nx / ny;

      if (points / nx % ny || PetscMax(nx, PetscMax(ny, nz)) > INT_MAX / 64) continue;
      /* In a whole grid, axes of one point come last. */
      if (!boxes && ((nx == 1 && points > 1) || (ny == 1 && nz > 1))) continue;
      guess.first_box[0] = (int)nx, guess.first_box[1] = (int)ny, guess.first_box[2] = (int)nz;
      (boxes ? ConsiderArrangements : Consider)(search, guess);
    }
}

static PetscErrorCode AllocateCuts(Arena *arena, const Graph *graph, int *cut[3])
{
  PetscFunctionBegin;
  for (int axis = 0; axis < 3; axis++) PetscCall(ArenaNew(arena, graph->ranks + 1, &cut[axis]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BoxesGuess(Arena *arena, const Graph *graph, const Sample *sample, PetscBool plain,
                          BoxGuess guesses[MOST_GUESSES], int *count)
{
  Search search = {.graph = graph, .sample = sample, .plain = plain, .best = guesses};
  const int block = (int)PetscMax(graph->block_size, 1);
  PetscInt *divisors;

  PetscFunctionBegin;
  *count = 0;
  if (!plain && sample->only_diffuses) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AllocateCuts(arena, graph, search.cut));
  PetscCall(ArenaGetUninitialized(arena, MOST_DIVISORS * sizeof *divisors, &divisors));
  for (int dof = 1; dof <= PetscMax(block, MOST_GUESSED_DOF); dof++) {
    PetscBool whole_points = PETSC_TRUE;

    if (dof != block && (dof > MOST_GUESSED_DOF || block > 1)) continue;
    /* Nothing with more unknowns could be likelier. */
    if (search.found && guesses[0].cost < 1e6 + 1e5) break;
    for (PetscMPIInt rank = 0; rank < graph->ranks; rank++)
      if (RowsOfRank(graph, rank) % dof) whole_points = PETSC_FALSE;
    for (UnknownOrder order = UNKNOWNS_ADJACENT; order <= (dof > 1 ? FIELDS_IN_TURN_ON_RANKS : UNKNOWNS_ADJACENT);
         order++) {
      const BoxGuess guess = {.dof = dof, .order = order, .parts = {1, 1, 1}, .rank_step = {1, 1, 1}};
      const PetscBool on_ranks = (PetscBool)(whole_points && graph->ranks > 1);

      if (order != FIELDS_IN_TURN_ON_RANKS || on_ranks) ConsiderShapes(&search, guess, PETSC_FALSE, divisors);
      if (order != FIELDS_IN_TURN && on_ranks) ConsiderShapes(&search, guess, PETSC_TRUE, divisors);
    }
  }
  *count = search.found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BoxesPlace(Arena *arena, const Graph *graph, const BoxGuess *guess, Placement *placement)
{
  const int stride = guess->order ? 1 : guess->dof;
  const PetscInt field = (guess->order == FIELDS_IN_TURN ? graph->total : graph->rows) / guess->dof;
  int *cut[3];

  PetscFunctionBegin;
  PetscCall(AllocateCuts(arena, graph, cut));
  (void)FindCuts(graph, guess, cut);
  placement->dof = guess->dof;
  for (int axis = 0; axis < 3; axis++) {
    placement->size[axis] = cut[axis][guess->parts[axis]];
    if (placement->size[axis] > 1 || !axis) placement->dim = PetscMax(placement->dim, axis + 1);
  }
  PetscCall(PlacementAllocate(arena, graph, placement));
  /* The rows of a line follow one another, up to the end of the field or of the rank. */
  for (PetscInt row = 0; row < graph->rows && placement->key;) {
    const Seat seat = SeatOf(graph, guess, cut, graph->first + row);
    const PetscInt64 step = PlacementKey(placement, 1, 0, 0, 0);
    PetscInt64 point = PlacementKey(placement, seat.at[0], seat.at[1], seat.at[2], guess->order ? seat.unknown : 0);
    PetscInt end = PetscMin(graph->rows, row + (PetscInt)(seat.end[0] - seat.at[0]) * stride - seat.unknown % stride);

    if (guess->order == FIELDS_IN_TURN_ON_RANKS) end = PetscMin(end, (seat.unknown + 1) * field);
    for (int unknown = seat.unknown % stride; row < end; row++) {
      placement->key[row] = point + unknown;
      if (++unknown == stride) unknown = 0, point += step;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
