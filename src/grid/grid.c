#include "grid/grid.h"

#include <limits.h>

/* The last index whose entry is at most value. */
static int LastAtMost(const int ascending[], int count, int value)
{
  int low = 0;

  for (int high = count - 1; low < high;) {
    const int middle = (low + high + 1) / 2;

    if (ascending[middle] <= value)
      low = middle;
    else
      high = middle - 1;
  }
  return low;
}

static void FindBox(Grid *grid)
{
  for (int axis = 0; axis < 3; axis++) {
    const Partition *partition = &grid->partition[axis];
    const int part = grid->part[axis];

    grid->start[axis] = grid->idle ? 0 : partition->cut[part];
    grid->count[axis] = grid->idle ? 0 : partition->cut[part + 1] - partition->cut[part];
    grid->ghost[axis] = axis > 0 && !grid->idle && (grid->size[axis] > 1 || grid->periodic[axis]);
    for (int side = 0; side < 2; side++) {
      const int next = part + 2 * side - 1, wrapped = (next + partition->parts) % partition->parts;

      grid->neighbour[axis][side] = grid->idle || (next != wrapped && !grid->periodic[axis])
                                        ? MPI_PROC_NULL
                                        : GridRank(grid) - partition->rank[part] + partition->rank[wrapped];
    }
  }
}

/* Derives this rank's box and the layout of its lines from the partition and its part. */
static void LayOut(Grid *grid)
{
  FindBox(grid);
  const int start = grid->start[0], end = start + grid->count[0];
  /* Above come two ghosts, and then a point of padding. That keeps the last slot of the odd half zero, which matters
     because it doubles as slot -1 of the array stored after it (see MakeTaps()). */
  const int stored_end = end + (grid->neighbour[0][1] != MPI_PROC_NULL ? 3 : 0);

  grid->origin = grid->neighbour[0][0] != MPI_PROC_NULL ? (start - 2) & ~1 : 0;
  grid->half = PetscMax(1, (stored_end - grid->origin + 2 * GRID_LANES - 1) / (2 * GRID_LANES)) * GRID_LANES;
  for (int parity = 0; parity < 2; parity++) {
    grid->first[parity] = (start - grid->origin + 1 - parity) / 2;
    grid->end[parity] = (end - grid->origin + 1 - parity) / 2;
  }
  grid->field_stride[1] = 2 * (ptrdiff_t)grid->half;
  grid->field_stride[2] = grid->field_stride[1] * (grid->count[1] + 2 * grid->ghost[1]);
  grid->field_length = grid->field_stride[2] * (grid->count[2] + 2 * grid->ghost[2]);
  grid->line_stride[1] = 1;
  grid->line_stride[2] = grid->count[1] + 4 * grid->ghost[1];
  grid->line_count = grid->line_stride[2] * (grid->count[2] + 4 * grid->ghost[2]);
}

static PetscErrorCode Finish(Arena *arena, Grid *grid)
{
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(grid->comm, &rank));
  for (int axis = 2; axis >= 0; axis--) {
    grid->part[axis] = LastAtMost(grid->partition[axis].rank, grid->partition[axis].parts, rank);
    rank -= grid->partition[axis].rank[grid->part[axis]];
  }
  grid->idle = (PetscBool)(rank != 0);
  LayOut(grid);
  PetscCall(ArenaNew(arena, 1, &grid->traffic));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllocatePartition(Arena *arena, int parts, Partition *partition)
{
  PetscFunctionBegin;
  partition->parts = parts;
  PetscCall(ArenaNew(arena, parts + 1, &partition->cut));
  PetscCall(ArenaNew(arena, parts, &partition->rank));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridCreate(Arena *arena, const GridShape *shape, Grid **result)
{
  PetscMPIInt rank_step = 1;
  Grid *grid;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &grid));
  grid->comm = shape->comm;
  PetscCall(PetscCommGetNewTag(shape->comm, &grid->tag));
  grid->dim = (int)shape->dim;
  for (int axis = 0; axis < 3; axis++) {
    const PetscBool real = (PetscBool)(axis < grid->dim);
    const PetscInt size = real ? shape->size[axis] : 1;
    Partition *partition = &grid->partition[axis];

    PetscCheck(size < INT_MAX / 32, grid->comm, PETSC_ERR_SUP,
               "Terrace takes fewer than %d points along an axis, not %" PetscInt_FMT, INT_MAX / 32, size);
    grid->size[axis] = (int)size;
    /* With one or two points both neighbours are the same column, so the matrix cannot tell that it wraps. */
    grid->periodic[axis] = (PetscBool)(size > 2 && shape->periodic[axis]);
    PetscCall(AllocatePartition(arena, real ? (int)shape->parts[axis] : 1, partition));
    for (int part = 0; part < partition->parts; part++) {
      partition->cut[part + 1] = partition->cut[part] + (real ? (int)shape->widths[axis][part] : 1);
      partition->rank[part] = part * rank_step;
      PetscCheck(partition->cut[part + 1] > partition->cut[part], grid->comm, PETSC_ERR_SUP,
                 "The DMDA gives some ranks no points along %c; Terrace needs at least one on each", 'x' + axis);
    }
    rank_step *= partition->parts;
  }
  PetscCall(Finish(arena, grid));
  *result = grid;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy(Arena *arena, const Grid *grid, Grid **copy)
{
  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, copy));
  **copy = *grid;
  for (int axis = 0; axis < 3; axis++) {
    const Partition *from = &grid->partition[axis];
    Partition *to = &(*copy)->partition[axis];

    PetscCall(AllocatePartition(arena, from->parts, to));
    PetscCall(PetscArraycpy(to->cut, from->cut, (size_t)from->parts + 1));
    PetscCall(PetscArraycpy(to->rank, from->rank, (size_t)from->parts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridCoarsen(Arena *arena, const Grid *fine, unsigned axes, Grid **coarse)
{
  PetscFunctionBegin;
  PetscCall(Copy(arena, fine, coarse));
  for (int axis = 0; axis < 3; axis++) {
    Partition *partition = &(*coarse)->partition[axis];

    if (!(axes >> axis & 1)) continue;
    (*coarse)->size[axis] = (fine->size[axis] + 1) / 2;
    for (int part = 0; part <= partition->parts; part++) partition->cut[part] = (partition->cut[part] + 1) / 2;
  }
  PetscCall(Finish(arena, *coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Joins neighbouring parts until each has least_width points and least_parts of the old parts. */
static void JoinParts(Partition *partition, int least_width, int least_parts)
{
  const int size = partition->cut[partition->parts];
  int kept = 1;

  for (int part = 1, joined = 1; part < partition->parts; part++, joined++) {
    const int cut = partition->cut[part];

    if (joined < least_parts || partition->parts - part < least_parts) continue;
    if (cut - partition->cut[kept - 1] < least_width || size - cut < least_width) continue;
    partition->cut[kept] = cut;
    partition->rank[kept++] = partition->rank[part];
    joined = 0;
  }
  partition->cut[kept] = size;
  partition->parts = kept;
}

PetscErrorCode GridMerge(Arena *arena, const Grid *grid, PetscInt64 least_points, const Grid **merged)
{
  Grid *copy;

  PetscFunctionBegin;
  *merged = grid;
  if (GridRanks(grid) == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Copy(arena, grid, &copy));
  for (int axis = 0; axis < 3; axis++) JoinParts(&copy->partition[axis], 2, 1);
  while (GridRanks(copy) > 1 && GridPoints(copy) < least_points * GridRanks(copy)) {
    int thinnest = -1;

    for (int axis = 0; axis < 3; axis++) {
      if (copy->partition[axis].parts == 1) continue;
      if (thinnest < 0 ||
          copy->size[axis] / copy->partition[axis].parts < copy->size[thinnest] / copy->partition[thinnest].parts)
        thinnest = axis;
    }
    JoinParts(&copy->partition[thinnest], 2, 2);
  }
  if (GridRanks(copy) == GridRanks(grid)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Finish(arena, copy));
  *merged = copy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GridOfOwner(const Grid *grid, const int point[3], Grid *view)
{
  *view = *grid;
  view->idle = PETSC_FALSE;
  for (int axis = 0; axis < 3; axis++)
    view->part[axis] = LastAtMost(grid->partition[axis].cut, grid->partition[axis].parts, point[axis]);
  LayOut(view);
}

PetscErrorCode GridSwap(const Grid *grid, int axis, size_t bytes, char *const out[2], char *const in[2])
{
  MPI_Request requests[4];
  PetscMPIInt pending = 0, count;

  PetscFunctionBegin;
  if (grid->partition[axis].parts == 1) {
    for (int side = 0; side < 2; side++)
      if (in[side]) PetscCall(PetscMemcpy(in[side], out[1 - side], bytes));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCheck(bytes <= INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "A halo of %zu bytes is too large; use more ranks",
             bytes);
  count = (PetscMPIInt)bytes;
  for (int side = 0; side < 2; side++)
    if (in[side])
      PetscCallMPI(MPI_Irecv(in[side], count, MPI_BYTE, grid->neighbour[axis][side], grid->tag, grid->comm,
                             &requests[pending++]));
  /* Upwards first: where one rank is both neighbours, its first receive is from below. */
  for (int side = 1; side >= 0; side--) {
    if (!out[side]) continue;
    PetscCallMPI(MPI_Isend(out[side], count, MPI_BYTE, grid->neighbour[axis][side], grid->tag, grid->comm,
                           &requests[pending++]));
    grid->traffic->messages++;
    grid->traffic->bytes += count;
  }
  PetscCallMPI(MPI_Waitall(pending, requests, MPI_STATUSES_IGNORE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridAllGather(const Grid *grid, int axis, size_t bytes, void *pieces, MPI_Request requests[])
{
  const Partition *partition = &grid->partition[axis];
  const int own = grid->part[axis];
  PetscMPIInt pending = 0;

  PetscFunctionBegin;
  PetscCheck(bytes <= INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "A face of %zu bytes is too large; use more ranks",
             bytes);
  for (int part = 0; part < partition->parts; part++) {
    const PetscMPIInt rank = GridRank(grid) - partition->rank[own] + partition->rank[part], count = (PetscMPIInt)bytes;

    if (part == own) continue;
    PetscCallMPI(MPI_Irecv((char *)pieces + (size_t)part * bytes, count, MPI_BYTE, rank, grid->tag, grid->comm,
                           &requests[pending++]));
    PetscCallMPI(MPI_Isend((char *)pieces + (size_t)own * bytes, count, MPI_BYTE, rank, grid->tag, grid->comm,
                           &requests[pending++]));
    grid->traffic->messages++;
    grid->traffic->bytes += count;
  }
  if (pending) PetscCallMPI(MPI_Waitall(pending, requests, MPI_STATUSES_IGNORE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An additive recurrence with the inverse powers of the root of g^4 = g + 1, which has low discrepancy in 3D. */
void GridSamplePoint(const Grid *grid, int n, int point[3])
{
  static const double step[3] = {0.8191725133961645, 0.6710436067037893, 0.5497004779019703};

  for (int axis = 0; axis < 3; axis++) {
    const double position = 0.5 + n * step[axis];

    point[axis] = (int)((position - (int)position) * grid->size[axis]);
  }
}
