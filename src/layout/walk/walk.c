/* Each rank joins its points along the couplings whose direction is sure, and then along those that are left no choice.
   Only the clusters that result, and the ties between them, go to the first rank, which settles the rest. */
#include "layout/walk/walk.h"

#include <limits.h>
#include "layout/walk/clusters.h"

/* The most clusters, and ties, that the first rank takes on. */
enum { MOST_GATHERED = 1 << 23 };
_Static_assert(MOST_GATHERED <= INT_MAX / PetscMax(sizeof(Tie), sizeof(Extent)), "MPI counts their bytes in an int");

typedef struct {
  Arena *arena;
  Graph *graph;
  const Points *points;
  Template stencil;
  PetscInt64 *budget;
  Labels labels;
  Clusters clusters;
  PetscInt *number, first, count; /* of each root among this rank's clusters; the first of those overall; how many */
  PetscInt *firsts;               /* of every rank, on the first */
} Walk;

static void JoinSureCouplings(Walk *walk)
{
  const PetscInt *start = walk->points->start[LOCAL_PART], *neighbour = walk->points->neighbour[LOCAL_PART];
  const unsigned char *label = walk->labels.label[LOCAL_PART];
  Clusters *clusters = &walk->clusters;

  for (PetscInt point = 0; point < walk->points->count; point++) {
    Member own = ClusterOf(clusters, point);

    for (PetscInt e = start[point + 1] - 1; e >= start[point] && (neighbour[e] > point || walk->stencil.shape); e--) {
      const Directions allowed = walk->labels.allowed[label[e]];

      /* An earlier point has joined this one already, unless its own directions are unknown, as at a periodic seam. */
      if (!allowed || allowed & (allowed - 1) || (neighbour[e] <= point && label[start[neighbour[e]]] != UNLABELLED))
        continue;
      const Member other = ClusterOf(clusters, neighbour[e]);

      ClustersJoin(clusters, own.parent, other.parent,
                   own.from_parent + clusters->step[__builtin_ctz(allowed)] - other.from_parent);
      if (other.parent < own.parent) own = ClusterOf(clusters, point);
    }
  }
}

static PetscErrorCode AgreeOnBudget(const Walk *walk)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, walk->budget, 1, MPIU_INT64, MPI_MIN, walk->graph->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes every member a child of its root. */
static void Flatten(Clusters *clusters)
{
  for (Member *own = clusters->member; own < clusters->member + clusters->count; own++)
    *own = (Member){own->from_parent + clusters->member[own->parent].from_parent, clusters->member[own->parent].parent};
}

/* No coupling across a periodic seam is sure. So it reaches from one end of a cluster to the other, which tells the
   period. The clusters must be flat. */
static PetscErrorCode FindPeriods(Walk *walk)
{
  const PetscInt *start = walk->points->start[LOCAL_PART], *neighbour = walk->points->neighbour[LOCAL_PART];
  const Member *member = walk->clusters.member;
  int *period = walk->clusters.period, step[3];

  PetscFunctionBegin;
  for (PetscInt point = 0; point < walk->points->count; point++)
    for (PetscInt e = start[point]; e < start[point + 1] && walk->labels.label[LOCAL_PART][e] == UNLABELLED; e++) {
      if (member[neighbour[e]].parent != member[point].parent) continue;
      ShiftUnpack(&walk->clusters, member[neighbour[e]].from_parent - member[point].from_parent, step);
      for (int axis = 0; axis < 3; axis++)
        if (step[axis] > 1) period[axis] = PetscMax(period[axis], step[axis] + 1);
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, period, 3, MPI_INT, MPI_MAX, walk->graph->comm));
  walk->clusters.periodic = period[0] || period[1] || period[2];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The direction of a neighbour in the point's own cluster; -1 for any other. The clusters must be flat. */
static int KnownDirection(const Walk *walk, PetscInt point, PetscInt neighbour)
{
  const Member *member = walk->clusters.member;

  for (Directions rest = member[point].parent == member[neighbour].parent ? walk->labels.shape : 0; rest;
       rest &= rest - 1)
    if (ShiftVanishes(&walk->clusters, member[neighbour].from_parent - member[point].from_parent -
                                           walk->clusters.step[__builtin_ctz(rest)]))
      return __builtin_ctz(rest);
  return -1;
}

/* None for a point at a seam of unknown period, by which its ties may disagree with the others. */
static Directions FreeDirections(const Walk *walk, PetscInt point)
{
  Directions free = walk->labels.shape & ~(1U << NO_STEP);

  for (PetscInt e = walk->points->start[LOCAL_PART][point]; e < walk->points->start[LOCAL_PART][point + 1]; e++) {
    const PetscInt neighbour = walk->points->neighbour[LOCAL_PART][e];
    const int known = KnownDirection(walk, point, neighbour);

    if (known < 0 && walk->clusters.member[neighbour].parent == walk->clusters.member[point].parent) return 0;
    if (known >= 0) free &= ~(1U << known);
  }
  return free;
}

/* Neighbours follow one another as their directions do, so those that are known bound the others. */
static Directions AllowedByOrder(const Walk *walk, PetscInt point, PetscInt entry)
{
  const PetscInt *start = walk->points->start[LOCAL_PART] + point, *neighbour = walk->points->neighbour[LOCAL_PART];
  const Directions shape = walk->labels.shape;
  Directions after = shape, before = shape;

  /* A seam breaks the order, and so only the directions that are taken are ruled out. */
  if (walk->clusters.periodic)
    return FreeDirections(walk, point) & walk->labels.allowed[walk->labels.label[LOCAL_PART][entry]];
  for (PetscInt e = start[0]; e < entry; e++) {
    const int known = KnownDirection(walk, point, neighbour[e]);

    after = known < 0 ? after & (after - 1) : shape & ~((2U << known) - 1);
  }
  for (PetscInt e = start[1] - 1; e > entry && before; e--) {
    const int known = KnownDirection(walk, point, neighbour[e]);

    before = known < 0 ? before & ~(1U << (31 - __builtin_clz(before))) : shape & ((1U << known) - 1);
  }
  return after & before & DirectionsTo((PetscBool)(neighbour[entry] < point)) &
         walk->labels.allowed[walk->labels.label[LOCAL_PART][entry]];
}

/* Leaves the clusters flat, and gives the ties that are still open; they have room for those to other ranks. */
static PetscErrorCode JoinByOrder(Walk *walk, PetscInt *count, Tie **ties)
{
  const Points *points = walk->points;
  const PetscInt *start = points->start[LOCAL_PART], *neighbour = points->neighbour[LOCAL_PART];
  const Member *member = walk->clusters.member;
  PetscInt *open, opened = 0, entries = 0;

  PetscFunctionBegin;
  Flatten(&walk->clusters);
  if (walk->stencil.shape && walk->stencil.wary) PetscCall(FindPeriods(walk));
  PetscCall(ArenaGetUninitialized(walk->arena, (size_t)points->count * sizeof *open, &open));
  for (PetscInt point = 0; point < points->count; point++) {
    PetscInt apart = 0;

    for (PetscInt e = start[point]; e < start[point + 1]; e++)
      apart += member[neighbour[e]].parent != member[point].parent;
    if (apart) open[opened++] = point;
    entries += apart;
  }
  if (points->start[REMOTE_PART]) entries += points->start[REMOTE_PART][points->count];
  PetscCall(ArenaGetUninitialized(walk->arena, (size_t)entries * sizeof(Tie), ties));
  /* Each join tells more directions, which bound others. */
  for (PetscInt before = -1;; before = entries) {
    entries = 0;
    for (const PetscInt *point = open; point < open + opened; point++)
      for (PetscInt e = start[*point]; e < start[*point + 1]; e++)
        if (member[neighbour[e]].parent != member[*point].parent)
          (*ties)[entries++] = (Tie){0, *point, neighbour[e], AllowedByOrder(walk, *point, e), -1};
    *count = TiesResolve(&walk->clusters, entries, *ties);
    if (entries) Flatten(&walk->clusters);
    if (!entries || entries == before || *walk->budget < 0) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberClusters(Walk *walk, PetscInt tie_count, Tie ties[])
{
  PetscFunctionBegin;
  PetscCall(ArenaGetUninitialized(walk->arena, (size_t)walk->points->count * sizeof(PetscInt), &walk->number));
  for (PetscInt point = 0; point < walk->points->count; point++)
    if (walk->clusters.member[point].parent == point) walk->number[point] = walk->count++;
  PetscCallMPI(MPI_Scan(&walk->count, &walk->first, 1, MPIU_INT, MPI_SUM, walk->graph->comm));
  walk->first -= walk->count;
  PetscCall(ArenaNew(walk->arena, walk->graph->ranks, &walk->firsts));
  PetscCallMPI(MPI_Gather(&walk->first, 1, MPIU_INT, walk->firsts, 1, MPIU_INT, 0, walk->graph->comm));
  for (Tie *tie = ties; tie < ties + tie_count; tie++)
    tie->from = walk->first + walk->number[tie->from], tie->to = walk->first + walk->number[tie->to];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rank lies to one side of another, so the direction that most couplings to it allow is the likeliest for each. */
static PetscErrorCode Vote(const Walk *walk, PetscInt count, Tie ties[])
{
  PetscInt(*votes)[DIRECTIONS];

  PetscFunctionBegin;
  PetscCall(ArenaNew(walk->arena, walk->graph->ranks, &votes));
  for (const Tie *tie = ties; tie < ties + count; tie++)
    for (Directions rest = tie->allowed; rest; rest &= rest - 1) votes[tie->likeliest][__builtin_ctz(rest)]++;
  for (Tie *tie = ties; tie < ties + count; tie++) {
    const PetscInt *of_rank = votes[tie->likeliest];

    tie->likeliest = -1;
    for (Directions rest = tie->allowed; rest; rest &= rest - 1)
      if (tie->likeliest < 0 || of_rank[__builtin_ctz(rest)] > of_rank[tie->likeliest])
        tie->likeliest = __builtin_ctz(rest);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TieToOtherRanks(Walk *walk, PetscInt *count, Tie ties[])
{
  Graph *graph = walk->graph;
  const Points *points = walk->points;
  const Member *member = walk->clusters.member;
  const PetscInt first = *count;
  PetscInt64 *cluster, *shift;

  PetscFunctionBegin;
  PetscCall(ArenaGetUninitialized(walk->arena, (size_t)(graph->rows + graph->ghosts) * sizeof *cluster, &cluster));
  PetscCall(ArenaGetUninitialized(walk->arena, (size_t)(graph->rows + graph->ghosts) * sizeof *shift, &shift));
  for (PetscInt row = 0; row < graph->rows; row++) {
    cluster[row] = walk->first + walk->number[member[PointOfRow(points, row)].parent];
    shift[row] = member[PointOfRow(points, row)].from_parent;
  }
  PetscCall(GraphExchange(graph, cluster));
  PetscCall(GraphExchange(graph, shift));
  for (PetscInt point = 0; point < points->count; point++) {
    const Directions free = PointsDegree(points, REMOTE_PART, point) ? FreeDirections(walk, point) : 0;

    for (PetscInt e = points->start[REMOTE_PART][point]; e < points->start[REMOTE_PART][point + 1]; e++) {
      const PetscInt ghost = points->neighbour[REMOTE_PART][e];
      Directions allowed = free & walk->labels.allowed[walk->labels.label[REMOTE_PART][e]];

      if (walk->stencil.across_ranks) allowed &= DirectionsTo((PetscBool)(graph->ghost_row[ghost] < graph->first));

      /* Until the vote, the owner stands in for the likeliest direction. */
      ties[(*count)++] = (Tie){member[point].from_parent - shift[graph->rows + ghost],
                               walk->first + walk->number[member[point].parent], (PetscInt)cluster[graph->rows + ghost],
                               allowed, GraphOwner(graph, graph->ghost_row[ghost])};
    }
  }
  PetscCall(Vote(walk, *count - first, ties + first));
  *count = TiesMerge(&walk->clusters, *count, ties);
  ArenaPut(walk->arena, cluster, shift);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Widen(Extent *extent, const int low[3], const int end[3], const int shift[3])
{
  for (int axis = 0; axis < 3; axis++) {
    extent->low[axis] = PetscMin(extent->low[axis], low[axis] + shift[axis]);
    extent->end[axis] = PetscMax(extent->end[axis], end[axis] + shift[axis]);
  }
}

/* Around each cluster's root, which lies at zero. */
static PetscErrorCode MeasureClusters(const Walk *walk, Extent **extents)
{
  const Extent point = {{0, 0, 0}, {1, 1, 1}};

  PetscFunctionBegin;
  PetscCall(ArenaGetUninitialized(walk->arena, (size_t)walk->count * sizeof(Extent), extents));
  for (PetscInt n = 0; n < walk->count; n++) (*extents)[n] = point;
  for (const Member *member = walk->clusters.member; member < walk->clusters.member + walk->points->count; member++) {
    int at[3];

    ShiftUnpack(&walk->clusters, member->from_parent, at);
    Widen(&(*extents)[walk->number[member->parent]], point.low, point.end, at);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On the first rank. Replaces the low corner of each cluster's extent by the position of its root. */
static PetscErrorCode Arrange(const Walk *walk, PetscInt count, Extent extents[], PetscInt tie_count, Tie ties[],
                              PetscInt64 size[3])
{
  const int dim = walk->labels.dim;
  Arena *arena = walk->arena;
  Extent *regions, *packed;
  PetscInt *region, found = 0;
  Clusters all;
  int shift[3];

  PetscFunctionBegin;
  PetscCall(ClustersCreate(arena, dim, count, walk->budget, &all));
  memcpy(all.period, walk->clusters.period, sizeof all.period);
  all.periodic = walk->clusters.periodic;
  all.runs = walk->stencil.across_ranks ? walk->clusters.runs : walk->clusters.runs * walk->graph->ranks;
  all.run_start = walk->firsts;
  PetscCall(TiesSettle(arena, &all, tie_count, ties));
  if (*walk->budget < 0) PetscFunctionReturn(PETSC_SUCCESS);
  Flatten(&all);
  PetscCall(ArenaNew(arena, count, &region));
  PetscCall(ArenaNew(arena, count, &regions));
  for (PetscInt n = 0; n < count; n++) {
    region[n] = all.member[n].parent == n ? found++ : region[all.member[n].parent];
    ShiftUnpack(&all, all.member[n].from_parent, shift);
    Widen(&regions[region[n]], extents[n].low, extents[n].end, shift);
  }
  PetscCall(ArenaNew(arena, found, &packed));
  PetscCall(PetscArraycpy(packed, regions, (size_t)found));
  PetscCall(ExtentsPack(arena, dim, found, packed, size));
  for (PetscInt n = 0; n < count; n++) {
    ShiftUnpack(&all, all.member[n].from_parent, shift);
    for (int axis = 0; axis < 3; axis++)
      extents[n].low[axis] = shift[axis] + packed[region[n]].low[axis] - regions[region[n]].low[axis];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As Arrange(), for this rank's extents. The size is zero where there is too much to gather. */
static PetscErrorCode ArrangeOnFirstRank(const Walk *walk, Extent extents[], PetscInt tie_count, Tie ties[],
                                         PetscInt64 size[3])
{
  MPI_Comm comm = walk->graph->comm;
  PetscInt64 items = (PetscInt64)walk->count + tie_count;
  Gathered all_extents, all_ties;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &items, 1, MPIU_INT64, MPI_SUM, comm));
  if (items > MOST_GATHERED) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GraphGather(walk->arena, walk->graph, PETSC_FALSE, walk->count, sizeof(Extent), extents, &all_extents));
  PetscCall(GraphGather(walk->arena, walk->graph, PETSC_FALSE, tie_count, sizeof(Tie), ties, &all_ties));
  if (!walk->graph->rank)
    PetscCall(Arrange(walk, all_extents.count, all_extents.items, all_ties.count, all_ties.items, size));
  PetscCallMPI(MPI_Scatterv(all_extents.items, all_extents.sizes, all_extents.starts, MPI_BYTE, extents,
                            (PetscMPIInt)((size_t)walk->count * sizeof(Extent)), MPI_BYTE, 0, comm));
  PetscCallMPI(MPI_Bcast(size, 3, MPIU_INT64, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SetKeys(const Walk *walk, const Extent extents[], Placement *placement)
{
  for (PetscInt row = 0; row < walk->graph->rows; row++) {
    const Member *member = &walk->clusters.member[PointOfRow(walk->points, row)];
    const int *root = extents[walk->number[member->parent]].low;
    int at[3];

    ShiftUnpack(&walk->clusters, member->from_parent, at);
    placement->key[row] = PlacementKey(placement, root[0] + at[0], root[1] + at[1], root[2] + at[2],
                                       walk->points->unknown ? walk->points->unknown[row] : 0);
  }
}

static void ShortenPeriods(const Placement *placement, PetscInt64 from, PetscInt64 to, int period[3])
{
  for (int axis = 0; axis < 3 && !KeyIsApart(placement, from) && !KeyIsApart(placement, to); axis++) {
    const int step = abs(KeyPosition(placement, to, axis) - KeyPosition(placement, from, axis));

    if (step > 1) period[axis] = PetscMin(period[axis], step + 1);
  }
}

/* The walk may have crossed a periodic seam, and gone on beyond it. The shortest coupling that reaches too far then
   tells the period. */
static PetscErrorCode FoldPeriods(const Walk *walk, Placement *placement)
{
  Graph *graph = walk->graph;
  PetscInt64 *key = placement->key;
  int period[3];

  PetscFunctionBegin;
  PetscCall(GraphExchange(graph, key));
  memcpy(period, placement->size, sizeof period);
  for (int p = 0; p < GraphParts(graph); p++)
    for (PetscInt row = 0; row < graph->rows; row += placement->dof) {
      const PetscInt *start = graph->part[p].start + row;

      /* A seam shows in a row's first or last column, and a zero says nothing of the grid. */
      for (PetscInt e = start[0]; e < start[1]; e += PetscMax(start[1] - 1 - e, 1))
        if (!graph->part[p].values || graph->part[p].values[e] != 0)
          ShortenPeriods(placement, key[row], key[graph->part[p].columns[e] + p * graph->rows], period);
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, period, 3, MPI_INT, MPI_MIN, graph->comm));
  for (int axis = 0; axis < 3; axis++) {
    for (PetscInt row = 0; row < graph->rows && period[axis] < placement->size[axis]; row++)
      key[row] -= (PetscInt64)(KeyPosition(placement, key[row], axis) / period[axis] * period[axis])
                  << placement->shift[axis];
    placement->size[axis] = period[axis];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WalkPlace(Arena *arena, Graph *graph, const Points *points, Template stencil, PetscInt64 *budget,
                         Placement *placement)
{
  Walk walk = {.budget = budget, .arena = arena, .graph = graph, .points = points, .stencil = stencil};
  PetscInt64 size[3] = {0, 0, 0};
  PetscInt tie_count = 0;
  Extent *extents;
  Tie *ties;

  PetscFunctionBegin;
  *placement = (Placement){.dof = points->dof, .may_wrap = ALL_AXES, .most_reach = 1};
  if (*budget < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LabelsFind(arena, graph->comm, points, stencil, &walk.labels));
  if (!walk.labels.dim) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ClustersCreate(arena, walk.labels.dim, points->count, budget, &walk.clusters));
  walk.clusters.runs = !stencil.wary;
  JoinSureCouplings(&walk);
  PetscCall(JoinByOrder(&walk, &tie_count, &ties));
  PetscCall(NumberClusters(&walk, tie_count, ties));
  if (points->start[REMOTE_PART]) PetscCall(TieToOtherRanks(&walk, &tie_count, ties));
  PetscCall(AgreeOnBudget(&walk));
  if (*budget < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeasureClusters(&walk, &extents));
  PetscCall(ArrangeOnFirstRank(&walk, extents, tie_count, ties, size));
  PetscCall(AgreeOnBudget(&walk));
  if (!size[0] || PetscMax(size[0], PetscMax(size[1], size[2])) > INT_MAX / 64) PetscFunctionReturn(PETSC_SUCCESS);
  placement->dim = walk.labels.dim;
  for (int axis = 0; axis < 3; axis++) placement->size[axis] = (int)size[axis];
  PetscCall(PlacementAllocate(arena, graph, placement));
  if (placement->key) SetKeys(&walk, extents, placement);
  if (placement->key && stencil.shape) PetscCall(FoldPeriods(&walk, placement));
  PetscFunctionReturn(PETSC_SUCCESS);
}
