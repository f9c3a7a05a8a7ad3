/* Builds the sparse levels, from the finest down. */
#include "levels/aggregation/sparse_levels.h"

#include <math.h>
#include "levels/aggregation/downwind.h"

/* Constant interpolation needs two cycles on each level, which is affordable where the size has fallen this much since
   the last such level. Their weight minimises the error for eigenvalues from 0.18 to 1. */
static const double SHRINKAGE_FOR_TWO_CYCLES = 2.4, TWO_CYCLES_WEIGHT = 1.7;

/* Two cycles on a finest level that is sparse nearly halve the iterations, and so the Krylov method's own work. */
static const double FINEST_WEIGHT = 1.5;

enum {
  /* The coarsest level is visited up to a hundred times a cycle, and up to this size LU is the cheaper for that. */
  COARSEST_AGGREGATES = 300,
  /* Below this many a rank, groups of up to eight ranks merge. */
  LEAST_AGGREGATES_A_RANK = 1000,
};

/* The ranks at work on a level: those whose part of the finest grid is a multiple of span along every axis. */
typedef struct {
  const Grid *grid;
  int span;
} Team;

static int TeamSize(Team team)
{
  int ranks = 1;

  for (int axis = 0; axis < 3; axis++) ranks *= (team.grid->partition[axis].parts + team.span - 1) / team.span;
  return ranks;
}

static PetscMPIInt LeaderIn(Team team)
{
  PetscMPIInt rank = 0;

  for (int axis = 0; axis < 3; axis++)
    rank += team.grid->partition[axis].rank[team.grid->part[axis] / team.span * team.span];
  return rank;
}

/* Aggregates on different ranks never join, so the ranks merge also once the blocks have outgrown them; or, with no
   grid, once a level has hardly shrunk. */
static Team ChooseTeam(Team team, const int size[3], int number, PetscInt unknowns, double finer, PetscBool last)
{
  static const double STALLED_SHRINKAGE = 1.3;
  double blocks = size ? 1 : TeamSize(team) - (number > 0 && finer < STALLED_SHRINKAGE * (double)unknowns);

  for (int axis = 0; axis < 3 && size; axis++) blocks *= ceil(ldexp(size[axis], -number - 1));
  while (TeamSize(team) > 1 && (last || unknowns / TeamSize(team) < LEAST_AGGREGATES_A_RANK || blocks < TeamSize(team)))
    team.span *= 2;
  return team;
}

static PetscErrorCode Settle(Arena *arena, Team before, Team team, SparseLevel *level, SparseOperator **op,
                             Place **place)
{
  const PetscBool works = (PetscBool)(!team.grid->idle && LeaderIn(before) == GridRank(team.grid));

  PetscFunctionBegin;
  if (team.span != before.span) {
    PetscCall(GatherCreate(arena, (*op)->numbering, works ? LeaderIn(team) : MPI_UNDEFINED, place, &level->gather));
    PetscCall(GatherOperator(arena, level->gather, op));
  }
  level->ranks = TeamSize(team);
  level->numbering = (*op)->numbering;
  level->links = SparseLinks(*op);
  level->inverse = (*op)->inverse;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateDirect(Arena *arena, PetscObject owner, const SparseOperator *op, Direct **direct,
                                   int *floating, Failure *failure)
{
  const int count = op->numbering->count;

  PetscInt longest = 1, *columns;
  PetscScalar *values;
  DirectRows *rows;

  PetscFunctionBegin;
  for (int row = 0; row < count; row++) longest = PetscMax(longest, 1 + op->start[row + 1] - op->start[row]);
  PetscCall(ArenaNew(arena, longest, &columns));
  PetscCall(ArenaNew(arena, longest, &values));
  PetscCall(DirectRowsCreate(arena, PETSC_COMM_SELF, count, longest, &rows));
  for (int row = 0; row < count; row++) {
    PetscInt length = 1;

    if (op->inverse[row] == 0) continue;
    columns[0] = row;
    values[0] = 1 / op->inverse[row];
    for (int l = op->start[row]; l < op->start[row + 1]; l++) {
      columns[length] = op->link[l].column;
      values[length++] = -op->link[l].coupling;
    }
    PetscCall(DirectRowsAdd(rows, row, length, columns, values, op->sum[row]));
  }
  PetscCall(DirectRowsFactor(arena, rows, owner, PETSC_FALSE, failure));
  *direct = rows->direct;
  *floating = rows->floating;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateVectors(Arena *arena, SparseLevel *level)
{
  const int count = level->numbering->count, arriving = level->gather ? level->gather->from->count : 0;
  const int room = count + level->numbering->ghosts;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1 + PetscMax(count, arriving), &level->b));
  PetscCall(ArenaNew(arena, 1 + PetscMax(room, arriving), &level->x));
  level->b -= NO_UNKNOWN;
  level->x -= NO_UNKNOWN;
  PetscCall(ArenaNew(arena, room, &level->work));
  if (level->twice) PetscCall(ArenaNew(arena, room, &level->first_x));
  if (!level->factors) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArenaNew(arena, room, &level->load));
  PetscCall(ArenaNew(arena, room, &level->iterate));
  PetscCall(ArenaNew(arena, room, &level->residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int HasFloatingUnknown(const SparseOperator *op)
{
  int floats = 0;

  for (int row = 0; row < op->numbering->count; row++) floats |= op->inverse[row] == 0;
  return floats;
}

static PetscErrorCode CreateSweeps(Arena *arena, const SparseStart *start, SparseLevel *level)
{
  SparseOperator *op = start->op;

  PetscFunctionBegin;
  if (start->downwind) PetscFunctionReturn(FactorsCreate(arena, op, !start->on_grid, level->ranks, &level->factors));
  PetscCall(ColourRows(arena, op, &level->colour));
  PetscCall(ArenaTrim(arena, PETSC_FALSE));
  PetscCall(SplittingCreateByColours(arena, op, level->colour, &level->splitting[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OrderAggregatesAsSwept(Arena *arena, SparseLevel *level)
{
  int *swept;

  PetscFunctionBegin;
  PetscCall(ArenaGetUninitialized(arena, (size_t)level->numbering->count * sizeof *swept, &swept));
  for (int n = 0; n < level->numbering->count; n++)
    swept[n] = level->aggregates.aggregate[level->factors->splitting->order[n]];
  ArenaPut(arena, level->aggregates.aggregate);
  level->aggregates.aggregate = swept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes a level's sweeps and correction, and leaves in start the next level. */
static PetscErrorCode Coarsen(Arena *arena, SparseStart *start, double *leniency, SparseLevel *level)
{
  SparseOperator *fine = start->op;

  PetscFunctionBegin;
  if (start->downwind && !start->symmetric) PetscCall(FindMirrors(arena, fine));
  if (!start->on_grid) {
    PetscCall(AggregateSparse(arena, fine, start->place, start->dim, leniency, &level->aggregates));
    ArenaPut(arena, start->place);
    start->place = level->aggregates.place;
  }
  PetscCall(CreateSweeps(arena, start, level));
  if (start->on_grid) {
    PetscCall(LinearTransferCreate(arena, LEAST_AGGREGATES_A_RANK, start->on_grid, &start->op, &level->transfer));
    start->place = start->on_grid->place;
  } else {
    PetscCall(CoarsenSparse(arena, fine, &level->aggregates, &start->op));
    if (level->factors) PetscCall(OrderAggregatesAsSwept(arena, level));
  }
  SparseRelease(arena, fine);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseLevelsBuild(Arena *arena, PetscObject owner, SparseStart start, int most_levels,
                                 SparseLevels *levels, Failure *failure)
{
  double leniency = 1, finer = PetscMax(start.finer_points, (double)start.op->numbering->total), shrinkage = 1;
  int floats = 0, floating = 0, number = start.finer_points > 0;
  Team team = {start.ranks, 1};
  PetscBool last = PETSC_FALSE;

  PetscFunctionBegin;
  for (SparseLevel **link = &levels->first; !last; link = &(*link)->coarser, number++) {
    const PetscInt unknowns = start.op->numbering->total;
    const Team before = team;

    PetscCall(ArenaNew(arena, 1, link));
    SparseLevel *level = *link;

    last = (PetscBool)(++levels->count >= most_levels || unknowns <= COARSEST_AGGREGATES);
    /* Coarser grids merge their ranks as they are made. */
    if (last || !start.on_grid) team = ChooseTeam(team, start.size, number, unknowns, finer, last);
    PetscCall(Settle(arena, before, team, level, &start.op, &start.place));
    if (number && !last && start.on_grid) level->ranks = GridRanks(start.on_grid->grid);
    floats |= HasFloatingUnknown(start.op);
    shrinkage *= finer / ((double)unknowns + 1);
    finer = (double)unknowns;
    level->twice =
        (PetscBool)(!last && (shrinkage > SHRINKAGE_FOR_TWO_CYCLES || number == 1 || (!number && !start.downwind)));
    level->weight = start.on_grid ? 1 : !start.symmetric ? FLOW_WEIGHT : number ? TWO_CYCLES_WEIGHT : FINEST_WEIGHT;
    level->correction_weight = number ? 1 : level->weight;
    if (level->twice && number) shrinkage = PetscMin(shrinkage / SHRINKAGE_FOR_TWO_CYCLES, 2);
    if (!last) PetscCall(Coarsen(arena, &start, &leniency, level));
    if (last && level->numbering->count)
      PetscCall(CreateDirect(arena, owner, start.op, &level->direct, &floating, failure));
  }
  PetscCall(FailureAgree(start.ranks->comm, failure));
  PetscCall(ArenaTrim(arena, PETSC_FALSE));
  for (SparseLevel *level = levels->first; level; level = level->coarser) PetscCall(CreateVectors(arena, level));
  floats |= floating;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &floats, 1, MPI_INT, MPI_MAX, start.ranks->comm));
  levels->floats = (PetscBool)(floats != 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseLevelsCreate(Arena *arena, PetscObject owner, const Operator *stencil, const Remainder *remainder,
                                  int most_levels, SparseLevels **levels, Failure *failure)
{
  const Grid *grid = stencil->grid;
  SparseStart start = {.ranks = grid,
                       .dim = SizeLongAxes(grid->size),
                       .size = grid->size,
                       .finer_points = (double)GridPoints(grid),
                       .symmetric = OperatorHasSymmetricParts(stencil)};

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, levels));
  (*levels)->aggregates.remainder = remainder;
  PetscCall(AggregateStencil(arena, stencil, &(*levels)->aggregates));
  PetscCall(CoarsenStencil(arena, stencil, &(*levels)->aggregates, &start.op));
  start.place = (*levels)->aggregates.place;
  if (remainder) FieldRelease(arena, remainder->sums);
  PetscCall(SparseLevelsBuild(arena, owner, start, most_levels, *levels, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal of the forward operator serves: formed from column sums, it would differ by rounding. */
PetscErrorCode SparseLevelsBuildAdjoint(Arena *arena, const Operator *transpose, SparseLevels *levels)
{
  SparseOperator *op = NULL, *fine;

  PetscFunctionBegin;
  if (!OperatorHasSymmetricParts(transpose)) PetscCall(CoarsenStencil(arena, transpose, &levels->aggregates, &op));
  for (SparseLevel *level = levels->first; level->coarser; level = level->coarser) {
    level->splitting[1] = level->splitting[0];
    if (!op) continue;
    if (level->gather) PetscCall(GatherOperator(arena, level->gather, &op));
    PetscCall(SplittingCreateByColours(arena, fine = op, level->colour, &level->splitting[1]));
    PetscCall(CoarsenSparse(arena, fine, &level->aggregates, &op));
    SparseRelease(arena, fine);
    ArenaPut(arena, fine->inverse);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseLevelsView(const SparseLevels *levels, PetscViewer viewer)
{
  int number = levels->aggregates.coarse != NULL;

  PetscFunctionBegin;
  for (const SparseLevel *level = levels->first; level; level = level->coarser, number++) {
    const PetscInt unknowns = level->numbering->total;
    double links = level->links;

    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &links, 1, MPI_DOUBLE, MPI_SUM, level->numbering->comm));
    PetscCall(PetscViewerASCIIPrintf(viewer, "level %d: %" PetscInt_FMT " %s, %.1f entries per row, %d rank%s\n",
                                     number, unknowns, levels->first->transfer ? "unknowns" : "pieces",
                                     1 + links / (double)PetscMax(unknowns, 1), level->ranks,
                                     level->ranks > 1 ? "s" : ""));
    if (level->coarser)
      PetscCall(PetscViewerASCIIPrintf(viewer, "  %s, 1 + 1 sweeps; %s\n",
                                       level->transfer  ? "symmetric Gauss-Seidel"
                                       : level->factors ? "incomplete LU in downwind order"
                                                        : "Gauss-Seidel",
                                       level->twice ? "two cycles per visit" : "one cycle per visit"));
    else
      PetscCall(DirectView(level->direct, levels->floats, viewer));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
