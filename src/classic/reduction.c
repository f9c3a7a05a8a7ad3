#include "classic/reduction.h"

#include <string.h>
#include "classic/shifted.h"
#include "classic/strip.h"

/* A strip of this rank, and where its lines are. A line of another rank has a ghost, and a wall a line of zeros. */
typedef struct {
  Strip strip;
  double *middle, *beside[2];
} Job;

/* A line that one rank owns and a strip of another lies beside. */
typedef struct {
  PetscMPIInt peer;
  double *line;
} Contact;

/* Only this rank's first and last strip can have a ghost. Its own outermost lines can be beside two strips of other
   ranks and, round a periodic seam, a third. */
enum { MOST_GHOSTS = 2, MOST_LENT = 3 };

typedef struct {
  int jobs, ghosts, lent;
  Job *job;
  Contact ghost[MOST_GHOSTS], lend[MOST_LENT];
} Level;

/* One fraction of one strip. */
typedef struct {
  const Job *job;
  const Fraction *fraction;
  double *middle; /* the right-hand side, which for a strip that fills several batches is a copy */
} Task;

struct Reduction {
  const Slab *slab;
  int length, levels;
  Level *level;
  Shifted *shifted;
  double *lanes, *scratch[LANES], *ghost[2], *wall, *copy;
};

/* ---- Setting up ---- */

/* Where this rank finds the line on one side of a strip that owner works on; notes any contact between the two. */
static double *Connect(const Reduction *reduction, Level *level, PetscMPIInt owner, int side, int line)
{
  const Slab *slab = reduction->slab;
  const int layers = slab->separable->layers;

  if (line < 0 && slab->separable->periodic) line = layers - 1;
  if (line < 0 || line >= layers) return reduction->wall;
  const PetscMPIInt holder = SlabOwner(slab, line);

  if (holder == slab->rank && owner != slab->rank) level->lend[level->lent++] = (Contact){owner, SlabLayer(slab, line)};
  if (holder != slab->rank && owner == slab->rank)
    level->ghost[level->ghosts++] = (Contact){holder, reduction->ghost[side]};
  return holder == slab->rank ? SlabLayer(slab, line) : reduction->ghost[side];
}

/* The step that eliminates the lines from 0 to before end that are an odd multiple of reach from line -1. */
static PetscErrorCode CreateLevel(Arena *arena, const Reduction *reduction, int reach, int end, Level *level)
{
  const Slab *slab = reduction->slab;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, (slab->end - slab->first) / (2 * reach) + 1, &level->job));
  for (int middle = reach - 1; middle < end; middle += 2 * reach) {
    const PetscMPIInt owner = SlabOwner(slab, middle);
    Job job = {.strip = {.first = middle - reach + 1, .middle = middle, .last = PetscMin(middle + reach, end) - 1}};

    job.beside[0] = Connect(reduction, level, owner, 0, job.strip.first - 1);
    job.beside[1] = Connect(reduction, level, owner, 1, job.strip.last + 1);
    if (owner != slab->rank) continue;
    job.middle = SlabLayer(slab, middle);
    PetscCall(StripExpand(arena, slab->separable, level->jobs ? &level->job[level->jobs - 1].strip : NULL, &job.strip));
    level->job[level->jobs++] = job;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReductionCreate(Arena *arena, const Slab *slab, Kept kept, Reduction **result)
{
  Reduction *reduction;
  double *lines;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &reduction));
  *reduction = (Reduction){.slab = slab, .length = slab->separable->uniform[0].count};
  PetscCall(ShiftedCreate(arena, &slab->separable->uniform[0], &reduction->shifted));
  PetscCall(ArenaNew(arena, LANES * slab->row, &reduction->lanes));
  PetscCall(ArenaNew(arena, (LANES + 4) * slab->row, &lines));
  for (int l = 0; l < LANES; l++, lines += slab->row) reduction->scratch[l] = lines;
  for (int side = 0; side < 2; side++, lines += slab->row) reduction->ghost[side] = lines;
  reduction->wall = lines;
  reduction->copy = lines + slab->row;
  while (1 << reduction->levels < kept.spacing) reduction->levels++;
  PetscCall(ArenaNew(arena, reduction->levels, &reduction->level));
  for (int l = 0; l < reduction->levels; l++)
    PetscCall(CreateLevel(arena, reduction, 1 << l, kept.layers - (kept.last ? 1 : 0), &reduction->level[l]));
  *result = reduction;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- A batch of fractions ---- */

VECTORISED static void AddMultiple(int length, double factor, const double *restrict from, double *restrict to)
{
  for (int i = 0; i < length; i++) to[i] += factor * from[i];
}

VECTORISED static void Combine(int length, const Task *task, double *restrict to)
{
  const Fraction fraction = *task->fraction;
  const double *middle = task->middle, *below = task->job->beside[0], *above = task->job->beside[1];

  for (int i = 0; i < length; i++)
    to[i] = fraction.own * middle[i] + fraction.from[0] * below[i] + fraction.from[1] * above[i];
}

/* Leaves in lanes the solution of each task's shifted system, with these lines on the right. */
static void SolveBatch(Reduction *reduction, int count, const Task tasks[], double *const lines[])
{
  double shift[LANES], *padded[LANES];

  for (int l = 0; l < LANES; l++) {
    shift[l] = l < count ? tasks[l].fraction->shift : 1;
    padded[l] = lines[l < count ? l : 0];
  }
  LanesGather(reduction->length, padded, reduction->lanes);
  ShiftedSolve(reduction->shifted, shift, reduction->lanes);
}

static void ReduceBatch(Reduction *reduction, int count, const Task tasks[])
{
  double *lines[LANES] = {NULL};

  for (int l = 0; l < count; l++) lines[l] = tasks[l].middle;
  SolveBatch(reduction, count, tasks, lines);
  LanesScatter(reduction->length, reduction->lanes, reduction->scratch);
  for (int l = 0; l < count; l++)
    for (int side = 0; side < 2; side++)
      if (tasks[l].job->beside[side] != reduction->wall)
        AddMultiple(reduction->length, tasks[l].fraction->to[side], reduction->scratch[l], tasks[l].job->beside[side]);
}

/* A strip's first fraction replaces the middle line, and the others add to it. */
static void SubstituteBatch(Reduction *reduction, int count, const Task tasks[])
{
  double *lines[LANES] = {NULL};

  for (int l = 0; l < count; l++) Combine(reduction->length, &tasks[l], reduction->scratch[l]);
  SolveBatch(reduction, count, tasks, reduction->scratch);
  for (int l = 0; l < LANES; l++)
    lines[l] =
        l < count && tasks[l].fraction == tasks[l].job->strip.fractions ? tasks[l].job->middle : reduction->scratch[l];
  LanesScatter(reduction->length, reduction->lanes, lines);
  for (int l = 0; l < count; l++)
    if (lines[l] != tasks[l].job->middle) AddMultiple(reduction->length, 1, lines[l], tasks[l].job->middle);
}

/* Packs whole strips into a batch while they fit; a longer strip has its batches to itself. */
static void RunLevel(Reduction *reduction, const Level *level, void (*run)(Reduction *, int, const Task[]))
{
  Task tasks[LANES];
  int count = 0;

  for (int n = 0; n < level->jobs; n++) {
    const Job *job = &level->job[n];
    const int fractions = job->strip.count, next = n + 1 < level->jobs ? job[1].strip.count : LANES;
    double *middle = job->middle;

    if (fractions > LANES) middle = memcpy(reduction->copy, middle, (size_t)reduction->length * sizeof(double));
    for (int f = 0; f < fractions; f++) {
      tasks[count++] = (Task){job, &job->strip.fractions[f], middle};
      if (count < LANES && (f + 1 < fractions || (fractions < LANES && count + next <= LANES))) continue;
      run(reduction, count, tasks);
      count = 0;
    }
  }
}

/* ---- The steps ---- */

/* Both ranks list the contacts between them in the same order. With add, what arrives is added to its line. */
static PetscErrorCode Trade(Reduction *reduction, int sends, const Contact send[], int receives,
                            const Contact receive[], PetscBool add)
{
  const Grid *grid = reduction->slab->grid;
  MPI_Request requests[MOST_LENT];

  PetscFunctionBegin;
  for (int s = 0; s < sends; s++)
    PetscCallMPI(
        MPI_Isend(send[s].line, reduction->length, MPI_DOUBLE, send[s].peer, grid->tag, grid->comm, &requests[s]));
  for (int r = 0; r < receives; r++) {
    PetscCallMPI(MPI_Recv(add ? reduction->copy : receive[r].line, reduction->length, MPI_DOUBLE, receive[r].peer,
                          grid->tag, grid->comm, MPI_STATUS_IGNORE));
    if (add) AddMultiple(reduction->length, 1, reduction->copy, receive[r].line);
  }
  if (sends) PetscCallMPI(MPI_Waitall(sends, requests, MPI_STATUSES_IGNORE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReductionReduce(Reduction *reduction)
{
  PetscFunctionBegin;
  for (int l = 0; l < reduction->levels; l++) {
    const Level *level = &reduction->level[l];

    for (int g = 0; g < level->ghosts; g++) PetscCall(PetscArrayzero(level->ghost[g].line, (size_t)reduction->length));
    RunLevel(reduction, level, ReduceBatch);
    PetscCall(Trade(reduction, level->ghosts, level->ghost, level->lent, level->lend, PETSC_TRUE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReductionSubstitute(Reduction *reduction)
{
  PetscFunctionBegin;
  for (int l = reduction->levels - 1; l >= 0; l--) {
    const Level *level = &reduction->level[l];

    PetscCall(Trade(reduction, level->lent, level->lend, level->ghosts, level->ghost, PETSC_FALSE));
    RunLevel(reduction, level, SubstituteBatch);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
