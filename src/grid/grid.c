#include "grid/grid.h"

#include <limits.h>
#include "base/tuning.h"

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

/* Coefficients need one layer more than fields, all from the next rank. Colours do not carry across an odd seam. */
static int ChooseOverlap(const Grid *grid)
{
  int overlap = MOST_OVERLAP;

  if (!grid->may_overlap || GridRanks(grid) == 1) return 0;
  if (grid->partition[0].parts == 1 && GridPoints(grid) > (PetscInt64)OVERLAPPED_POINTS * GridRanks(grid)) return 0;
  for (int axis = 0; axis < 3; axis++) {
    const Partition *partition = &grid->partition[axis];

    if (partition->parts == 1 && !(axis && grid->periodic[axis])) continue;
    if (GridHasOddSeam(grid, axis)) return 0;
    for (int part = 0; part < partition->parts; part++)
      overlap = PetscMin(overlap, partition->cut[part + 1] - partition->cut[part] - 1);
  }
  return overlap >= LEAST_OVERLAP ? overlap : 0;
}

/* Derives this rank's box and the layout of its lines from the partition and its part. */
static void LayOut(Grid *grid)
{
  FindBox(grid);
  const int start = grid->start[0], end = start + grid->count[0];
  /* The same on every level of a partition, since transfers line up a fine line's first slot with the coarse line. */
  const int ghosts = grid->may_overlap && grid->partition[0].parts > 1 ? MOST_OVERLAP + 1 : 2;
  /* Above come the ghosts, and then a point of padding. That keeps the last slot of the odd half zero, which matters
     because it doubles as slot -1 of the array stored after it (see MakeTaps()). */
  const int stored_end = end + (grid->neighbour[0][1] != MPI_PROC_NULL ? ghosts + 1 : grid->spare);

  grid->origin = grid->neighbour[0][0] != MPI_PROC_NULL ? (start - ghosts) & ~1 : 0;
  grid->half = PetscMax(1, (stored_end - grid->origin + 2 * grid->lanes - 1) / (2 * grid->lanes)) * grid->lanes;
  for (int parity = 0; parity < 2; parity++) {
    grid->first[parity] = GridFirstSlot(grid, parity, start);
    grid->end[parity] = GridFirstSlot(grid, parity, end);
  }
  for (int axis = 1; axis < 3; axis++)
    grid->layers[axis] = grid->ghost[axis] * (GridOverlaps(grid, axis) ? grid->overlap : 1);
  grid->field_stride[1] = 2 * (ptrdiff_t)grid->half;
  grid->field_stride[2] = grid->field_stride[1] * (grid->count[1] + 2 * grid->layers[1]);
  grid->field_length = grid->field_stride[2] * (grid->count[2] + 2 * grid->layers[2]);
  for (ptrdiff_t user = 0, stride = 1; user < 3; user++) {
    const int axis = GridAxisOfUser(grid, (int)user);

    grid->vector_stride[axis] = stride;
    stride *= grid->count[axis];
  }
  grid->line_stride[1] = 1;
  grid->line_stride[2] = grid->count[1] + 2 * (grid->layers[1] + grid->ghost[1]) + grid->spare;
  grid->line_count =
      grid->line_stride[2] * (grid->count[2] + 2 * (grid->layers[2] + grid->ghost[2]) + grid->spare * grid->ghost[2]);
}

/* A rank's number is a sum over the axes, in which those that come later for the user take the larger steps. */
PetscBool GridPartsOfRank(const Grid *grid, PetscMPIInt rank, int part[3])
{
  for (int user = 2; user >= 0; user--) {
    const int axis = GridAxisOfUser(grid, user);

    part[axis] = LastAtMost(grid->partition[axis].rank, grid->partition[axis].parts, rank);
    rank -= grid->partition[axis].rank[part[axis]];
  }
  return (PetscBool)(rank == 0);
}

static PetscErrorCode Finish(Arena *arena, Grid *grid)
{
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(grid->comm, &rank));
  grid->overlap = ChooseOverlap(grid);
  grid->idle = (PetscBool)!GridPartsOfRank(grid, rank, grid->part);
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

static PetscInt SizeOf(const GridShape *shape, int axis)
{
  return axis < shape->dim ? shape->size[axis] : 1;
}

static int LanesOf(const GridShape *shape)
{
  return shape->narrow ? GRID_LANES / 2 : GRID_LANES;
}

/* The cost of a point in lines along an axis, with their ghosts and padding. */
static double CostOfLines(const GridShape *shape, int axis, PetscBool strided)
{
  const PetscInt parts = shape->parts[axis], length = (shape->size[axis] + parts - 1) / parts,
                 vector = 2 * LanesOf(shape);
  const PetscBool overlaps = (PetscBool)(parts > 1 && shape->may_overlap);
  const PetscInt stored = length + (overlaps ? 2 * MOST_OVERLAP + 3 : parts > 1 || shape->periodic[axis] ? 5 : 0);
  const PetscInt padded = (stored + vector - 1) / vector * vector;

  return (double)(padded + LINE_OVERHEAD_POINTS) / (double)length * (strided ? TURNING_COST : 1) *
         (parts > 1 && !overlaps ? CUT_LINES_COST : 1);
}

/* The cheapest axis first, and those of a single point last. */
static void OrderAxes(const GridShape *shape, int order[3])
{
  double least = INFINITY;
  int count = 1;

  for (int axis = 0; axis < 3; axis++) order[axis] = axis;
  if (!shape->may_turn) return;
  for (int axis = 0; axis < shape->dim; axis++) {
    const double cost = CostOfLines(shape, axis, (PetscBool)(least < INFINITY));

    if (shape->size[axis] == 1 || cost >= least) continue;
    least = cost;
    order[0] = axis;
  }
  for (int single = 0; single < 2; single++)
    for (int axis = 0; axis < 3; axis++)
      if (axis != order[0] && (SizeOf(shape, axis) == 1) == single) order[count++] = axis;
}

PetscErrorCode GridCreate(Arena *arena, const GridShape *shape, Grid **result)
{
  Grid *grid;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &grid));
  grid->comm = shape->comm;
  PetscCall(PetscCommGetNewTag(shape->comm, &grid->tag));
  grid->dim = (int)shape->dim;
  grid->may_overlap = shape->may_overlap;
  grid->spare = (int)shape->may_extend;
  grid->lanes = LanesOf(shape);
  OrderAxes(shape, grid->user_axis);
  for (int axis = 0; axis < 3; axis++) {
    const int user = grid->user_axis[axis];
    const PetscBool real = (PetscBool)(user < grid->dim);
    const PetscInt size = SizeOf(shape, user);
    Partition *partition = &grid->partition[axis];
    PetscMPIInt rank_step = 1;

    PetscCheck(size < INT_MAX / 32, grid->comm, PETSC_ERR_SUP,
               "Terrace takes fewer than %d points along an axis, not %" PetscInt_FMT, INT_MAX / 32, size);
    grid->size[axis] = (int)size;
    /* With one or two points both neighbours are the same column, so the matrix cannot tell that it wraps. */
    grid->periodic[axis] = (PetscBool)(size > 2 && shape->periodic[user]);
    for (int before = 0; before < PetscMin(user, grid->dim); before++) rank_step *= (PetscMPIInt)shape->parts[before];
    PetscCall(AllocatePartition(arena, real ? (int)shape->parts[user] : 1, partition));
    for (int part = 0; part < partition->parts; part++) {
      partition->cut[part + 1] = partition->cut[part] + (real ? (int)shape->widths[user][part] : 1);
      partition->rank[part] = part * rank_step;
      PetscCheck(partition->cut[part + 1] > partition->cut[part], grid->comm, PETSC_ERR_SUP,
                 "The DMDA gives some ranks no points along %c; Terrace needs at least one on each", 'x' + user);
    }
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

unsigned GridExtensible(const Grid *grid)
{
  unsigned axes = 0;

  for (int axis = 0; axis < 3 && grid->spare; axis++)
    axes |= (unsigned)(grid->size[axis] > 2 && grid->size[axis] % 2 == 0 && !grid->periodic[axis]) << axis;
  return axes;
}

PetscErrorCode GridCoarsen(Arena *arena, const Grid *fine, unsigned axes, unsigned extended, Grid **coarse)
{
  PetscFunctionBegin;
  PetscCall(Copy(arena, fine, coarse));
  for (int axis = 0; axis < 3; axis++) {
    Partition *partition = &(*coarse)->partition[axis];

    if (!(axes >> axis & 1)) continue;
    (*coarse)->size[axis] = (fine->size[axis] + 1) / 2 + (int)(extended >> axis & 1);
    for (int part = 0; part < partition->parts; part++) partition->cut[part] = (partition->cut[part] + 1) / 2;
    partition->cut[partition->parts] = (*coarse)->size[axis];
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

int GridPartHolding(const Grid *grid, int axis, int position)
{
  return LastAtMost(grid->partition[axis].cut, grid->partition[axis].parts, position);
}

void GridOfOwner(const Grid *grid, const int point[3], Grid *view)
{
  *view = *grid;
  view->idle = PETSC_FALSE;
  for (int axis = 0; axis < 3; axis++) view->part[axis] = GridPartHolding(grid, axis, point[axis]);
  LayOut(view);
}

Messages GridMessages(const Grid *grid, int axis, size_t bytes, char *buffer)
{
  Messages messages = {0};

  for (size_t side = 0; side < 2; side++) {
    if (grid->neighbour[axis][side] == MPI_PROC_NULL) continue;
    messages.in[side] = buffer + 2 * side * bytes;
    messages.out[side] = messages.in[side] + bytes;
  }
  return messages;
}

PetscErrorCode GridSwap(const Grid *grid, int axis, size_t bytes, const Messages *messages)
{
  char *const *out = messages->out, *const *in = messages->in;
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
    const double position = 0.5 + n * step[grid->user_axis[axis]];

    point[axis] = (int)((position - (int)position) * grid->size[axis]);
  }
}

PointName GridPointName(const Grid *grid, int x, int y, int z)
{
  const int point[3] = {x, y, z};
  int user[3] = {0, 0, 0};
  PointName name;

  for (int axis = 0; axis < 3; axis++) user[grid->user_axis[axis]] = point[axis];
  (void)snprintf(name.text, sizeof name.text, "(%d, %d, %d)", user[0], user[1], user[2]);
  return name;
}

const char *GridAxesName(const Grid *grid, unsigned axes)
{
  static const char *const names[8] = {"none", "x", "y", "xy", "z", "xz", "yz", "xyz"};
  unsigned user = 0;

  for (int axis = 0; axis < 3; axis++) user |= (axes >> axis & 1) << grid->user_axis[axis];
  return names[user];
}
