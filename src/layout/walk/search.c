/* Which walks are tried, and how much work they may take. */
#include "layout/walk/walk.h"

/* The most couplings between points that the first rank walks alone. */
enum { MOST_GATHERED_COUPLINGS = 1 << 24 };

typedef struct {
  Arena *arena;
  Graph *graph;
  Points points;
  PlacementTaker *take;
  void *context;
  PetscInt64 budget; /* of doubtful couplings that may still be weighed */
  bool placed;       /* some walk has come to its end */
  bool taken;

  /* Once the points are gathered: all of them on the first rank, as the rows of a graph of its own. */
  bool gathered;
  Gathered lengths;
  Graph whole_graph;
  Points whole;
} Search;

/* About ten products' time, since sorting a tie takes as long as a product takes for a hundred entries. A small matrix
   gets milliseconds, and more of them with several unknowns a point, for which sparse levels are no substitute. */
static PetscInt64 Budget(const Points *points, PetscInt64 entries)
{
  enum { ENTRIES_A_TIE = 10, FEW_TIES = 30000, FEW_TIES_OF_A_SYSTEM = 500000 };

  return (points->dof > 1 ? FEW_TIES_OF_A_SYSTEM : FEW_TIES) + entries / ENTRIES_A_TIE;
}

static PetscInt CountCouplings(const Points *points)
{
  return points->start[LOCAL_PART][points->count] +
         (points->start[REMOTE_PART] ? points->start[REMOTE_PART][points->count] : 0);
}

static PetscErrorCode GatherPoints(Search *search)
{
  const Points *points = &search->points;
  const PetscInt *ghost = points->neighbour[REMOTE_PART];
  PetscInt *lengths, *neighbours, *start, count = 0;
  Gathered all;

  PetscFunctionBegin;
  PetscCall(ArenaNew(search->arena, points->count, &lengths));
  PetscCall(ArenaNew(search->arena, CountCouplings(points), &neighbours));
  for (PetscInt point = 0; point < points->count; point++) {
    PetscInt remote = points->start[REMOTE_PART][point];
    const PetscInt end = points->start[REMOTE_PART][point + 1];

    while (remote < end && points->ghost_point[ghost[remote]] < points->first)
      neighbours[count++] = points->ghost_point[ghost[remote++]];
    for (PetscInt e = points->start[LOCAL_PART][point]; e < points->start[LOCAL_PART][point + 1]; e++)
      neighbours[count++] = points->first + points->neighbour[LOCAL_PART][e];
    while (remote < end) neighbours[count++] = points->ghost_point[ghost[remote++]];
    lengths[point] = PointsDegree(points, LOCAL_PART, point) + PointsDegree(points, REMOTE_PART, point);
  }
  PetscCall(GraphGather(search->arena, search->graph, PETSC_FALSE, points->count, sizeof *lengths, lengths,
                        &search->lengths));
  PetscCall(GraphGather(search->arena, search->graph, PETSC_FALSE, count, sizeof *neighbours, neighbours, &all));
  count = search->lengths.count;
  PetscCall(ArenaNew(search->arena, count + 1, &start));
  for (PetscInt point = 0; point < count; point++)
    start[point + 1] = start[point] + ((PetscInt *)search->lengths.items)[point];
  search->whole = (Points){.dof = 1, .count = count, .start = {start}, .neighbour = {all.items}};
  search->whole_graph = (Graph){.comm = PETSC_COMM_SELF,
                                .ranks = 1,
                                .rows = count,
                                .total = count,
                                .part = {{.start = start, .columns = all.items}}};
  search->gathered = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first rank places the points, and each rank its rows by them. */
static PetscErrorCode PlaceGathered(Search *search, Template stencil, Placement *placement)
{
  const Graph *graph = search->graph;
  const Points *points = &search->points;
  PetscMPIInt *counts, *starts;
  PetscInt64 *of_point;

  PetscFunctionBegin;
  if (!graph->rank)
    PetscCall(WalkPlace(search->arena, &search->whole_graph, &search->whole, stencil, &search->budget, placement));
  const PetscInt64 *all = graph->rank ? NULL : placement->key;

  PetscCallMPI(MPI_Bcast(placement, sizeof *placement, MPI_BYTE, 0, graph->comm));
  PetscCallMPI(MPI_Bcast(&search->budget, 1, MPIU_INT64, 0, graph->comm));
  const Placement of_points = *placement;

  placement->dof = points->dof;
  if (placement->key) PetscCall(PlacementAllocate(search->arena, graph, placement));
  if (!placement->key) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArenaNew(search->arena, graph->ranks, &counts));
  PetscCall(ArenaNew(search->arena, graph->ranks, &starts));
  PetscCall(ArenaNew(search->arena, points->count, &of_point));
  for (PetscMPIInt rank = 0; rank < graph->ranks; rank++) {
    counts[rank] = search->lengths.sizes[rank] / (PetscMPIInt)sizeof(PetscInt);
    starts[rank] = search->lengths.starts[rank] / (PetscMPIInt)sizeof(PetscInt);
  }
  PetscCallMPI(
      MPI_Scatterv(all, counts, starts, MPIU_INT64, of_point, counts[graph->rank], MPIU_INT64, 0, graph->comm));
  for (PetscInt row = 0; row < graph->rows; row++) {
    const PetscInt64 key = of_point[PointOfRow(points, row)];

    placement->key[row] = PlacementKey(placement, KeyPosition(&of_points, key, 0), KeyPosition(&of_points, key, 1),
                                       KeyPosition(&of_points, key, 2), points->unknown ? points->unknown[row] : 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlaceBy(Search *search, Template stencil, Placement *placement)
{
  PetscFunctionBegin;
  PetscCall(search->gathered
                ? PlaceGathered(search, stencil, placement)
                : WalkPlace(search->arena, search->graph, &search->points, stencil, &search->budget, placement));
  search->placed |= placement->key != NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mesh of triangles fits with its diagonals either way, but the wrong way shears it into a larger box. */
static PetscErrorCode TryTemplates(Search *search, PetscInt64 budget)
{
  Template stencils[MOST_TEMPLATES];
  int count;

  PetscFunctionBegin;
  search->budget = budget;
  PetscCall(TemplatesList(search->graph->comm, search->gathered ? &search->whole : &search->points, stencils, &count));
  for (int s = 0; s < count && !search->taken; s++) {
    Placement placement, mirrored = {0};

    PetscCall(PlaceBy(search, stencils[s], &placement));
    if (s + 1 < count && stencils[s].shape && stencils[s].across_ranks == stencils[s + 1].across_ranks &&
        __builtin_popcount(stencils[s].shape) == __builtin_popcount(stencils[s + 1].shape))
      PetscCall(PlaceBy(search, stencils[++s], &mirrored));
    if (mirrored.key && SizePoints(mirrored.size) < SizePoints(placement.size))
      PetscCall(search->take(search->context, &mirrored, &search->taken));
    if (!search->taken) PetscCall(search->take(search->context, &placement, &search->taken));
    if (search->taken || !placement.key || !stencils[s].shape) continue;
    stencils[s].wary = true;
    PetscCall(PlaceBy(search, stencils[s], &placement));
    PetscCall(search->take(search->context, &placement, &search->taken));
  }
  PetscCall(PetscLogFlops((double)(budget - search->budget)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the ranks' borders have misled the walk, the first rank repeats it alone, and so finds what one rank would. */
PetscErrorCode WalkSearch(Arena *arena, Graph *graph, bool skips_zeros, PlacementTaker *take, void *context)
{
  Search search = {.arena = arena, .graph = graph, .take = take, .context = context};

  PetscFunctionBegin;
  PetscCall(PointsFind(arena, graph, skips_zeros, &search.points));
  PetscInt64 totals[2] = {(PetscInt64)GraphEntries(graph, LOCAL_PART) + GraphEntries(graph, REMOTE_PART),
                          CountCouplings(&search.points)};

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, totals, 2, MPIU_INT64, MPI_SUM, graph->comm));
  PetscCall(TryTemplates(&search, Budget(&search.points, totals[0])));
  if (search.taken || graph->ranks == 1 || totals[1] > MOST_GATHERED_COUPLINGS || !(search.placed || search.budget < 0))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GatherPoints(&search));
  PetscCall(TryTemplates(&search, Budget(&search.points, totals[0])));
  PetscFunctionReturn(PETSC_SUCCESS);
}
