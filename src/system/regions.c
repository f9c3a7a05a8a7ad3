#include "system/regions.h"

#include <math.h>
#include <string.h>

/* One entry of the rows on a line. */
typedef struct {
  const char *half[2];
  int origin;
  Precision precision;
} LineEntries;

static LineEntries EntriesOf(const Stencil *stencil, int offset, int j, int k)
{
  LineEntries entries = {.origin = stencil->grid->origin, .precision = stencil->kernels->precision};

  for (int parity = 0; parity < 2; parity++) {
    const Tap *tap =
        offset == CENTRE ? &stencil->taps.sum[parity] : &stencil->taps.neighbour[parity][stencil->term[offset]];

    entries.half[parity] = tap->lines[GridLineNumber(stencil->grid, j, k)] + tap->coefficient;
  }
  return entries;
}

static inline double At(const LineEntries *entries, int x)
{
  return ValueGet(entries->precision, entries->half[x & 1], (x - entries->origin) >> 1);
}

static PetscErrorCode AddRun(Regions *regions, int first, int end)
{
  PetscFunctionBeginHot;
  if (regions->run_count == regions->run_capacity) {
    Run *old = regions->runs;

    regions->run_capacity = 2 * regions->run_capacity + (PetscInt)regions->count[1] * regions->count[2];
    PetscCall(ArenaGetUninitialized(regions->arena, (size_t)regions->run_capacity * sizeof(Run), &regions->runs));
    if (old) PetscCall(PetscArraycpy(regions->runs, old, (size_t)regions->run_count));
    ArenaPut(regions->arena, old);
  }
  regions->runs[regions->run_count] = (Run){first, end, regions->run_count, 1};
  regions->run_count++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool InRange(const Regions *regions, double ratio)
{
  return (PetscBool)(fabs(ratio) < regions->range && fabs(ratio) * regions->range > 1);
}

static PetscErrorCode CutLine(Regions *regions, int j, int k)
{
  const Stencil *stencil = regions->stencil;
  const int low = regions->low[0], end = low + regions->count[0];
  const PetscBool along_x = ShapeHas(stencil->shape, OffsetOfAxis(0, 1));
  const LineEntries up = EntriesOf(stencil, along_x ? OffsetOfAxis(0, 1) : CENTRE, j, k);
  const LineEntries down = EntriesOf(stencil, along_x ? OffsetOfAxis(0, -1) : CENTRE, j, k);
  double *profile = regions->profile ? regions->profiles + RegionsLine(regions, j, k) * regions->count[0] : NULL;

  PetscFunctionBeginHot;
  if (profile) regions->profile[RegionsLine(regions, j, k)] = profile;
  for (int first = low, x = low; first < end; first = ++x) {
    double weight = 1;

    for (; x + 1 < end && At(&up, x) != 0; x++) {
      if (!profile) continue;
      if (At(&down, x + 1) == 0) break;
      profile[x - low] = weight;
      weight *= At(&up, x) / At(&down, x + 1);
    }
    if (profile) profile[x - low] = weight;
    if (profile && !InRange(regions, weight)) regions->integrable = PETSC_FALSE;
    if (x > first || StencilDiagonal(stencil, x, j, k) != 0) PetscCall(AddRun(regions, first, x + 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the rows of a line are those of the one before it. */
static PetscBool RepeatsLine(const Regions *regions, int j, int k)
{
  const Taps *taps = &regions->stencil->taps;
  const ptrdiff_t line = GridLineNumber(regions->stencil->grid, j, k);

  if (j == regions->low[1] || taps->sum[0].lines[line] != taps->sum[0].lines[line - 1]) return PETSC_FALSE;
  for (int t = regions->stencil->pairs; t < taps->count; t++)
    if (taps->neighbour[0][t].lines[line] != taps->neighbour[0][t].lines[line - 1]) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* The earliest run joined to run, and the ratio of their weights. */
static PetscInt Root(Run runs[], PetscInt run, double *ratio)
{
  for (*ratio = 1; runs[run].parent != run; run = runs[run].parent) {
    const Run *parent = &runs[runs[run].parent];

    *ratio *= runs[run].weight *= parent->weight;
    runs[run].parent = parent->parent;
  }
  return run;
}

static PetscBool Agree(const Regions *regions, double a, double b)
{
  return (PetscBool)(fabs(a - b) <= regions->tolerance * fabs(a));
}

/* ratio is the weight of run over that of other. */
static void Join(Regions *regions, PetscInt run, PetscInt other, double ratio)
{
  double own, others;
  const PetscInt root = Root(regions->runs, run, &own), other_root = Root(regions->runs, other, &others);

  ratio *= others / own;
  if (regions->profile && !(root == other_root ? Agree(regions, 1, ratio) : InRange(regions, ratio)))
    regions->integrable = PETSC_FALSE;
  if (root == other_root) return;
  Run *later = &regions->runs[PetscMax(root, other_root)];

  later->parent = PetscMin(root, other_root);
  later->weight = root > other_root ? ratio : 1 / ratio;
}

/* Joins the runs of a line to those of the earlier line at offset, and checks that one ratio serves each pair. */
static void JoinLines(Regions *regions, int offset, int j, int k)
{
  const int dx = OffsetAlong(offset, 0), to_j = j + OffsetAlong(offset, 1), to_k = k + OffsetAlong(offset, 2);
  const ptrdiff_t line = RegionsLine(regions, j, k), to_line = RegionsLine(regions, to_j, to_k);
  const LineEntries there = EntriesOf(regions->stencil, offset, j, k);
  const LineEntries back = EntriesOf(regions->stencil, OFFSETS - 1 - offset, to_j, to_k);
  const double *own = regions->profile ? regions->profile[line] : NULL,
               *others = own ? regions->profile[to_line] : NULL;
  const int low = regions->low[0];

  for (PetscInt run = regions->first_run[line], other = regions->first_run[to_line];
       run < regions->first_run[line + 1] && other < regions->first_run[to_line + 1];) {
    const int other_end = regions->runs[other].end - dx, end = PetscMin(regions->runs[run].end, other_end);
    int x = PetscMax(regions->runs[run].first, regions->runs[other].first - dx), mismatches = 0;

    while (x < end && (At(&there, x) == 0 || At(&back, x + dx) == 0)) x++;
    if (x < end) {
      const double ratio = own ? others[x + dx - low] * At(&back, x + dx) / (own[x - low] * At(&there, x)) : 1;

      Join(regions, run, other, ratio);
      for (; own && x < end; x++) {
        const double a = ratio * own[x - low] * At(&there, x), b = others[x + dx - low] * At(&back, x + dx);

        mismatches += !Agree(regions, a, b) && a != 0 && b != 0;
      }
    }
    if (mismatches) regions->integrable = PETSC_FALSE;
    ++*(end == other_end ? &other : &run);
  }
}

static PetscErrorCode FloodLine(Regions *regions, int j, int k)
{
  const Stencil *stencil = regions->stencil;
  const ptrdiff_t line = RegionsLine(regions, j, k);

  PetscFunctionBeginHot;
  if (RepeatsLine(regions, j, k)) {
    for (PetscInt run = regions->first_run[line - 1]; run < regions->first_run[line]; run++)
      PetscCall(AddRun(regions, regions->runs[run].first, regions->runs[run].end));
    if (regions->profile) regions->profile[line] = regions->profile[line - 1];
  } else
    PetscCall(CutLine(regions, j, k));
  regions->first_run[line + 1] = regions->run_count;
  for (int t = 0; t < stencil->taps.count; t++) {
    const int dy = OffsetAlong(stencil->offset[t], 1), dz = OffsetAlong(stencil->offset[t], 2);

    if (3 * dz + dy < 0 && k + dz >= regions->low[2] && j + dy >= regions->low[1] &&
        j + dy < regions->low[1] + regions->count[1])
      JoinLines(regions, stencil->offset[t], j, k);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasRowSum(const Regions *regions, const Run *run, int j, int k)
{
  const LineEntries sums = EntriesOf(regions->stencil, CENTRE, j, k);

  for (int x = run->first; x < run->end; x++)
    if (At(&sums, x) != 0) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Makes each run point to its fragment. */
static PetscErrorCode NumberFragments(Regions *regions)
{
  const Grid *grid = regions->stencil->grid;
  PetscInt roots = 0;

  PetscFunctionBegin;
  for (PetscInt run = 0; run < regions->run_count; run++) roots += regions->runs[run].parent == run;
  PetscCall(ArenaNew(regions->arena, roots + 1, &regions->fragments));
  for (int k = regions->low[2], line = 0; k < regions->low[2] + regions->count[2]; k++)
    for (int j = regions->low[1]; j < regions->low[1] + regions->count[1]; j++, line++) {
      const PetscBool seen = RepeatsLine(regions, j, k);

      for (PetscInt r = regions->first_run[line]; r < regions->first_run[line + 1]; r++) {
        Run *run = &regions->runs[r];

        if (run->parent == r) {
          const double diagonal = StencilDiagonal(regions->stencil, run->first, j, k);

          regions->fragments[regions->fragment_count] =
              (Fragment){ldexp(GridRank(grid), 32) + (double)regions->fragment_count,
                         diagonal != 0 ? 1 / diagonal : 1,
                         {run->first, grid->start[1] + j, grid->start[2] + k}};
          run->parent = regions->fragment_count++;
        } else {
          run->weight *= regions->runs[run->parent].weight;
          run->parent = regions->runs[run->parent].parent;
        }
        Fragment *fragment = &regions->fragments[run->parent];
        const PetscInt twin = seen ? r - regions->first_run[line] + regions->first_run[line - 1] : r;

        if (regions->profile || fragment->label == REGION_ANCHORED) continue;
        if (!(seen && regions->runs[twin].parent == run->parent) && HasRowSum(regions, run, j, k))
          fragment->label = REGION_ANCHORED;
      }
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What a rank tells its neighbour of a point. */
typedef struct {
  double label, weight;
} Mark;

/* Writes the marks of one layer of the box or, for a layer of ghosts, takes the lower labels among them. */
static void VisitLayer(Regions *regions, int axis, int layer, PetscBool take, Mark marks[], int *changed)
{
  int low[3], end[3];

  for (int a = 0; a < 3; a++) {
    low[a] = a == axis ? layer : regions->low[a];
    end[a] = low[a] + (a == axis ? 1 : regions->count[a]);
  }
  for (int k = low[2]; k < end[2]; k++)
    for (int j = low[1]; j < end[1]; j++, marks += end[0] - low[0]) {
      const ptrdiff_t line = RegionsLine(regions, j, k);

      for (int x = low[0]; x < end[0] && !take; x++) marks[x - low[0]] = (Mark){INFINITY, 0};
      for (const Run *run = regions->runs + regions->first_run[line];
           run < regions->runs + regions->first_run[line + 1]; run++)
        for (int x = PetscMax(run->first, low[0]); x < PetscMin(run->end, end[0]); x++) {
          const double relative = regions->profile ? run->weight * regions->profile[line][x - regions->low[0]] : 1;
          Fragment *fragment = &regions->fragments[run->parent];
          Mark *mark = &marks[x - low[0]];

          if (!take)
            *mark = (Mark){fragment->label, fragment->weight * relative};
          else if (mark->label < fragment->label) {
            fragment->label = mark->label;
            fragment->weight = mark->weight / relative;
            *changed = 1;
          } else if (regions->profile && mark->label == fragment->label &&
                     !Agree(regions, mark->weight, fragment->weight * relative))
            regions->integrable = PETSC_FALSE;
        }
    }
}

static PetscErrorCode SwapMarks(Regions *regions, int axis, int *changed)
{
  const Grid *grid = regions->stencil->grid;
  const size_t bytes = (size_t)regions->count[(axis + 1) % 3] * (size_t)regions->count[(axis + 2) % 3] * sizeof(Mark);
  const int ghost[2] = {regions->low[axis], regions->low[axis] + regions->count[axis] - 1};
  char *buffer;

  PetscFunctionBegin;
  PetscCall(ArenaGetUninitialized(regions->arena, 4 * bytes, &buffer));
  const Messages marks = GridMessages(grid, axis, bytes, buffer);

  for (int side = 0; side < 2; side++)
    if (marks.out[side])
      VisitLayer(regions, axis, ghost[side] + 1 - 2 * side, PETSC_FALSE, (Mark *)marks.out[side], changed);
  PetscCall(GridSwap(grid, axis, bytes, &marks));
  for (int side = 0; side < 2; side++)
    if (marks.in[side]) VisitLayer(regions, axis, ghost[side], PETSC_TRUE, (Mark *)marks.in[side], changed);
  ArenaPut(regions->arena, buffer);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShareNews(Regions *regions, int *changed)
{
  int news[2] = {*changed, !regions->integrable};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, news, 2, MPI_INT, MPI_MAX, regions->stencil->grid->comm));
  *changed = news[0];
  regions->integrable = (PetscBool)!news[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Flood(Regions *regions, PetscBool with_weights)
{
  const Grid *grid = regions->stencil->grid;
  int changed = 1;

  PetscFunctionBegin;
  for (int axis = 0; axis < 3; axis++) {
    const int below = grid->neighbour[axis][0] != MPI_PROC_NULL, above = grid->neighbour[axis][1] != MPI_PROC_NULL;

    regions->low[axis] = (axis ? 0 : grid->start[0]) - below;
    regions->count[axis] = grid->count[axis] + below + above;
  }
  const size_t lines = (size_t)regions->count[1] * (size_t)regions->count[2];

  regions->integrable = PETSC_TRUE;
  PetscCall(ArenaNew(regions->arena, lines + 1, &regions->first_run));
  if (with_weights) {
    PetscCall(ArenaNew(regions->arena, lines, &regions->profile));
    PetscCall(
        ArenaGetUninitialized(regions->arena, lines * (size_t)regions->count[0] * sizeof(double), &regions->profiles));
  }
  for (int k = regions->low[2]; k < regions->low[2] + regions->count[2]; k++)
    for (int j = regions->low[1]; j < regions->low[1] + regions->count[1] && regions->integrable; j++)
      PetscCall(FloodLine(regions, j, k));
  PetscCall(ShareNews(regions, &changed));
  if (regions->integrable) PetscCall(NumberFragments(regions));
  while (changed && regions->integrable) {
    changed = 0;
    for (int axis = 0; axis < 3; axis++)
      if (GridHasNeighbour(grid, axis)) PetscCall(SwapMarks(regions, axis, &changed));
    PetscCall(ShareNews(regions, &changed));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RegionsLabel(Arena *arena, const Stencil *stencil, Regions *regions)
{
  *regions = (Regions){.arena = arena, .stencil = stencil};
  return Flood(regions, PETSC_FALSE);
}

/* Drops the bits that are noise, so that lines which should be equal are. */
static double Rounded(double value, Precision precision)
{
  const double split = value * (precision == PRECISION_SINGLE ? 0x1p29 + 1 : 0x1p10 + 1);

  return split - (split - value);
}

/* extremes gets the largest magnitude and minus the smallest. */
static void WriteWeights(const Regions *regions, int j, int k, double weights[], double extremes[2])
{
  const Grid *grid = regions->stencil->grid;
  const ptrdiff_t line = RegionsLine(regions, j, k);
  double high = extremes[0], low = -extremes[1];

  for (int lane = 0; lane < 2 * grid->half; lane++) weights[lane] = 1;
  for (PetscInt r = regions->first_run[line]; r < regions->first_run[line + 1]; r++) {
    const Run *run = &regions->runs[r];
    const double factor = run->weight * regions->fragments[run->parent].weight;

    for (int x = PetscMax(run->first, grid->start[0]); x < PetscMin(run->end, grid->start[0] + grid->count[0]); x++) {
      const double weight = factor * regions->profile[line][x - regions->low[0]];

      weights[GridLane(grid, x)] = Rounded(weight, regions->stencil->kernels->precision);
      high = PetscMax(high, fabs(weight));
      low = PetscMin(low, fabs(weight));
    }
  }
  extremes[0] = high;
  extremes[1] = -low;
}

/* Equations of boundary values may be symmetric with the rest only if their diagonal has the other sign. The weights
   are turned so that those are the negative ones. */
static PetscErrorCode FavourMostRows(Regions *regions)
{
  const Grid *grid = regions->stencil->grid;
  double balance = 0;

  PetscFunctionBegin;
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) {
      const ptrdiff_t line = RegionsLine(regions, j, k);

      for (const Run *run = regions->runs + regions->first_run[line];
           run < regions->runs + regions->first_run[line + 1]; run++) {
        const int x = (run->first + run->end) / 2;

        if (GridOwns(grid, 0, x))
          balance += copysign(run->end - run->first, run->weight * regions->fragments[run->parent].weight *
                                                         regions->profile[line][x - regions->low[0]] *
                                                         StencilDiagonal(regions->stencil, x, j, k));
      }
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &balance, 1, MPI_DOUBLE, MPI_SUM, grid->comm));
  for (PetscInt n = 0; n < regions->fragment_count && balance < 0; n++) regions->fragments[n].weight *= -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StencilFindRowWeights(Arena *arena, const Stencil *stencil, double tolerance, double range,
                                     Coefficients **weights)
{
  const Grid *grid = stencil->grid;
  Regions regions = {.arena = arena, .stencil = stencil, .tolerance = tolerance, .range = range};
  double extremes[2] = {0, -(double)INFINITY};

  PetscFunctionBegin;
  *weights = NULL;
  PetscCall(Flood(&regions, PETSC_TRUE));
  if (regions.integrable) {
    PetscCall(FavourMostRows(&regions));
    PetscCall(
        CoefficientsCreateWithBytes(arena, grid, stencil->kernels, 2 * (size_t)grid->half * sizeof(double), weights));
    for (int k = 0; k < grid->count[2]; k++)
      for (int j = 0; j < grid->count[1]; j++) {
        char *draft;

        PetscCall(CoefficientsDraft(*weights, &draft));
        WriteWeights(&regions, j, k, (double *)draft, extremes);
        CoefficientsCommit(*weights, GridLineNumber(grid, j, k), (*weights)->bytes);
      }
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, extremes, 2, MPI_DOUBLE, MPI_MAX, grid->comm));
    if (!(extremes[0] < -extremes[1] * range)) CoefficientsRelease(weights);
  }
  ArenaPut(arena, regions.first_run, regions.runs, regions.fragments, regions.profile, regions.profiles);
  PetscFunctionReturn(PETSC_SUCCESS);
}
