/* The aggregates of a stencil level. Slot m of both halves of up to four lines is one block; see grid.h. */
#include "levels/aggregation/aggregates.h"

#include <string.h>
#include "levels/aggregation/join.h"

enum { CORNERS = 8, MOST_EDGES = CORNERS * (CORNERS - 1) / 2 };

/* One corner of a row of blocks: half a line, with arrays indexed by slot. */
typedef struct {
  int number;      /* x + 2 y + 4 z within the block */
  ptrdiff_t start; /* in a field */
  int first, end;  /* the owned slots */
  const char *inverse, *sum, *entry[26];
  ptrdiff_t neighbour[26]; /* in a field, like start */
} Corner;

typedef struct {
  int y, z; /* of the blocks */
  int corners, edges;
  Corner corner[CORNERS]; /* those on this rank */
  struct {
    int node[2];
    const char *entry;
  } edge[MOST_EDGES];
} BlockRow;

/* Zero at a point that is fixed, or another rank's. */
static inline double Inverse(Precision precision, const Corner *corner, int slot)
{
  return slot >= corner->first && slot < corner->end ? ValueGet(precision, corner->inverse, slot) : 0;
}

static void AddCorner(const Operator *op, int number, int j, int k, BlockRow *row)
{
  const Grid *grid = op->grid;
  const Stencil *stencil = OperatorStencil(op, 0, 0);
  const ptrdiff_t line = GridLineNumber(grid, j, k), size = op->kernels->precision;
  const int parity = number & 1, own = row->corners++;
  Corner *corner = &row->corner[own];

  corner->number = number;
  corner->first = grid->first[parity];
  corner->end = grid->end[parity];
  corner->start = GridFieldLine(grid, j, k) + parity * grid->half;
  corner->inverse = op->rows.inverse[line] + RowsActive(&op->rows, 0, parity) * size;
  corner->sum = stencil->taps.sum[parity].lines[line] + stencil->taps.sum[parity].coefficient;
  for (int t = 0; t < stencil->taps.count; t++) {
    const Tap *tap = &stencil->taps.neighbour[parity][t];

    corner->entry[t] = tap->lines[line] + tap->coefficient;
    corner->neighbour[t] = corner->start + tap->value / size;
  }
  for (int earlier = 0; earlier < own; earlier++) {
    const int to = row->corner[earlier].number;
    const int term = stencil->term[Offset((to & 1) - parity, (to >> 1 & 1) - (number >> 1 & 1), to / 4 - number / 4)];

    if (term < 0) continue;
    row->edge[row->edges].node[0] = earlier;
    row->edge[row->edges].node[1] = own;
    row->edge[row->edges++].entry = corner->entry[term];
  }
}

static int BlockRows(const Grid *grid, int axis)
{
  return grid->idle ? 0 : (grid->start[axis] + grid->count[axis] + 1) / 2 - grid->start[axis] / 2;
}

static void OpenBlockRow(const Operator *op, const Remainder *remainder, int n, BlockRow *row)
{
  const Grid *grid = op->grid;

  row->y = grid->start[1] / 2 + n % BlockRows(grid, 1);
  row->z = grid->start[2] / 2 + n / BlockRows(grid, 1);
  row->corners = row->edges = 0;
  for (int number = 0; number < CORNERS; number++) {
    const int y = 2 * row->y + (number >> 1 & 1), z = 2 * row->z + number / 4;

    if (GridOwns(grid, 1, y) && GridOwns(grid, 2, z))
      AddCorner(op, number, y - grid->start[1], z - grid->start[2], row);
  }
  for (Corner *corner = row->corner; remainder && corner < row->corner + row->corners; corner++)
    corner->sum = remainder->sums->values + corner->start * op->kernels->precision;
}

/* Whether the block is so even that any order of joining would leave it whole. A cut that takes k of its n corners
   crosses at least 2 k (n - k) / n edges. */
static inline PetscBool IsEven(Precision precision, const BlockRow *row, int slot, double theta)
{
  double least_inverse = INFINITY, weakest = INFINITY, held = 0;

  for (int c = 0; c < row->corners; c++) {
    const double inverse = Inverse(precision, &row->corner[c], slot);

    least_inverse = PetscMin(least_inverse, inverse);
    held = PetscMax(held, inverse * ValueGet(precision, row->corner[c].sum, slot));
  }
  for (int e = 0; e < row->edges; e++) weakest = PetscMin(weakest, -ValueGet(precision, row->edge[e].entry, slot));
  return (PetscBool)(least_inverse > 0 && held < HELD_SHARE && weakest * least_inverse >= theta / 2);
}

/* Gives the number of aggregates, which it numbers from first. */
static int SplitBlock(Precision precision, const BlockRow *row, int slot, double theta, int first, int aggregate[])
{
  BlockNode nodes[CORNERS];
  BlockEdge edges[MOST_EDGES];
  int parent[CORNERS], count = 0;

  if (IsEven(precision, row, slot, theta)) {
    for (int c = 0; c < row->corners; c++) aggregate[row->corner[c].start + slot] = first;
    return 1;
  }
  for (int c = 0; c < row->corners; c++)
    nodes[c].weight =
        AggregateWeight(Inverse(precision, &row->corner[c], slot), ValueGet(precision, row->corner[c].sum, slot));
  for (int e = 0; e < row->edges; e++) {
    const int *node = row->edge[e].node;

    edges[count] =
        (BlockEdge){.coupling = (float)-ValueGet(precision, row->edge[e].entry, slot), .node = {node[0], node[1]}};
    count += edges[count].coupling > 0;
  }
  const int found = JoinAggregates(theta, row->corners, nodes, parent, count, edges);

  for (int c = 0; c < row->corners; c++)
    if (nodes[c].aggregate >= 0) aggregate[row->corner[c].start + slot] = first + nodes[c].aggregate;
  return found;
}

/* Lists the places in a field of the ghosts that the stencil reaches; with no list, only counts them. */
static int ListGhosts(const Operator *op, ptrdiff_t list[])
{
  const Grid *grid = op->grid;
  const int reach = OperatorIsStar(op) ? 1 : 3;
  int low[3], end[3], count = 0;

  for (int axis = 0; axis < 3; axis++) {
    low[axis] = -(grid->neighbour[axis][0] != MPI_PROC_NULL);
    end[axis] = grid->count[axis] + (grid->neighbour[axis][1] != MPI_PROC_NULL);
  }
  for (int k = low[2]; k < end[2]; k++)
    for (int j = low[1]; j < end[1]; j++) {
      const int outside = (k < 0 || k == grid->count[2]) + (j < 0 || j == grid->count[1]);

      for (int i = low[0]; i < end[0]; i++) {
        const int steps = outside + (i < 0 || i == grid->count[0]);

        if (!steps) i = grid->count[0] - 1;
        if (!steps || steps > reach) continue;
        if (list) list[count] = GridFieldLine(grid, j, k) + GridLane(grid, grid->start[0] + i);
        count++;
      }
    }
  return count;
}

/* Gives the aggregates of the remainder's ghosts by their global numbers. */
static PetscErrorCode NumberLinkedGhosts(Arena *arena, const Aggregates *aggregates, PetscInt ghosts[])
{
  const Numbering *linked = aggregates->remainder->op->numbering;
  PetscInt *global;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, linked->count + linked->ghosts, &global));
  for (int n = 0; n < linked->count; n++)
    global[n] = NumberingGlobal(aggregates->coarse, aggregates->remainder->aggregate[n]);
  PetscCall(NumberingExchange(linked, MPIU_INT, global));
  PetscCall(PetscArraycpy(ghosts, global + linked->count, (size_t)linked->ghosts));
  ArenaPut(arena, global);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A field of doubles carries the global numbers exactly. */
static PetscErrorCode NumberGhosts(Arena *arena, const Operator *op, Aggregates *aggregates)
{
  const Grid *grid = op->grid;
  const Remainder *remainder = aggregates->remainder;
  const int count = ListGhosts(op, NULL), linked = remainder ? remainder->op->numbering->ghosts : 0;
  PetscInt *global;
  ptrdiff_t *ghosts;
  Field *field;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, count, &ghosts));
  PetscCall(ArenaNew(arena, count + linked, &global));
  if (remainder) PetscCall(NumberLinkedGhosts(arena, aggregates, global + count));
  if (ListGhosts(op, ghosts)) {
    PetscCall(FieldCreate(arena, grid, PRECISION_DOUBLE, 1, &field));
    double *numbers = (double *)field->values;

    for (ptrdiff_t i = 0; i < grid->field_length; i++)
      numbers[i] = (double)NumberingGlobal(aggregates->coarse, aggregates->aggregate[i]);
    FieldTouch(field, ALL_COLOURS);
    PetscCall(FieldExchange(field, ALL_AXES));
    for (int g = 0; g < count; g++) global[g] = (PetscInt)numbers[ghosts[g]];
    FieldRelease(arena, field);
  }
  PetscCall(NumberingSetGhosts(arena, aggregates->coarse, count + linked, global));
  for (int g = 0; g < linked; g++)
    remainder->aggregate[remainder->op->numbering->count + g] = NumberingLocal(aggregates->coarse, global[count + g]);
  for (int g = 0; g < count; g++) aggregates->aggregate[ghosts[g]] = NumberingLocal(aggregates->coarse, global[g]);
  ArenaPut(arena, ghosts);
  ArenaPut(arena, global);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AggregateStencil(Arena *arena, const Operator *op, Aggregates *aggregates)
{
  const Grid *grid = op->grid;
  const int rows = BlockRows(grid, 1) * BlockRows(grid, 2), slots = PetscMax(grid->end[0], grid->end[1]);
  const size_t bytes = ((size_t)grid->field_length + 2 * GRID_LANES) * sizeof(int);
  const double theta = AggregateThreshold(SizeLongAxes(grid->size), op->rows.taps[0]->count);
  const Remainder *remainder = aggregates->remainder;
  unsigned char *counts;
  int total = 0;
  BlockRow row;

  PetscFunctionBegin;
  PetscCall(ArenaGetUninitialized(arena, bytes, &aggregates->aggregate));
  memset(aggregates->aggregate, NO_UNKNOWN, bytes);
  aggregates->aggregate += GRID_LANES; /* for the neighbours of the first and last point, whose couplings are zero */
  PetscCall(ArenaNew(arena, (size_t)rows * (size_t)slots, &counts));
  for (int n = 0; n < rows; n++) {
    OpenBlockRow(op, aggregates->remainder, n, &row);
    for (int slot = 0; slot < slots; slot++)
      total += counts[(ptrdiff_t)n * slots + slot] =
          (unsigned char)SplitBlock(op->kernels->precision, &row, slot, theta, total, aggregates->aggregate);
  }
  for (int n = 0; remainder && n < remainder->op->numbering->count; n++)
    remainder->aggregate[n] = remainder->alone[n] ? total++ : aggregates->aggregate[remainder->index[n]];
  PetscCall(NumberingCreate(arena, grid->comm, total, &aggregates->coarse));
  PetscCall(ArenaNew(arena, total, &aggregates->place));
  for (int n = 0, p = 0; n < rows; n++) {
    Place place = {
        {grid->origin / 2, grid->start[1] / 2 + n % BlockRows(grid, 1), grid->start[2] / 2 + n / BlockRows(grid, 1)}};

    for (int slot = 0; slot < slots; slot++, place.at[0]++)
      for (int left = counts[(ptrdiff_t)n * slots + slot]; left > 0; left--) aggregates->place[p++] = place;
  }
  ArenaPut(arena, counts);
  PetscCall(NumberGhosts(arena, op, aggregates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The linked points, in the order of their aggregates, that have yet to be added to a coarse row. */
typedef struct {
  const Remainder *remainder;
  int *next, *end;
} LinkQueue;

static PetscErrorCode AddLinks(LinkQueue *queue, RowWriter *writer)
{
  const SparseOperator *links = queue->remainder->op;
  const int *aggregate = queue->remainder->aggregate;

  PetscFunctionBeginHot;
  for (; queue->next < queue->end && aggregate[*queue->next] == writer->row; queue->next++) {
    const int *start = links->start + *queue->next;

    PetscCall(RowWriterReserve(writer, start[1] - start[0]));
    for (int l = start[0]; l < start[1]; l++)
      RowWriterAdd(writer, aggregate[links->link[l].column], links->link[l].coupling);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the rows of the aggregates of one block. */
static PetscErrorCode CoarsenBlock(const Operator *op, const BlockRow *row, int slot, const int aggregate[],
                                   LinkQueue *queue, RowWriter *writer)
{
  const Precision precision = op->kernels->precision;
  const int terms = op->rows.taps[0]->count;
  int last = NO_UNKNOWN;

  PetscFunctionBeginHot;
  for (int c = 0; c < row->corners; c++)
    if (Inverse(precision, &row->corner[c], slot) != 0) last = PetscMax(last, aggregate[row->corner[c].start + slot]);
  while (writer->row <= last) {
    const int own = writer->row;
    double sum = 0;

    PetscCall(RowWriterReserve(writer, CORNERS * terms));
    for (const Corner *corner = row->corner; corner < row->corner + row->corners; corner++) {
      if (aggregate[corner->start + slot] != own || Inverse(precision, corner, slot) == 0) continue;
      sum += ValueGet(precision, corner->sum, slot);
      for (int t = 0; t < terms; t++) {
        const int other = aggregate[corner->neighbour[t] + slot];

        if (other != own) RowWriterAdd(writer, other, -ValueGet(precision, corner->entry[t], slot));
      }
    }
    if (queue->remainder) PetscCall(AddLinks(queue, writer));
    RowWriterEndRow(writer, sum);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarsenStencil(Arena *arena, const Operator *op, const Aggregates *aggregates, SparseOperator **coarse)
{
  const Grid *grid = op->grid;
  const int rows = BlockRows(grid, 1) * BlockRows(grid, 2), slots = PetscMax(grid->end[0], grid->end[1]);
  const int terms = op->rows.taps[0]->count;
  const Remainder *remainder = aggregates->remainder;
  LinkQueue queue = {.remainder = remainder};
  RowWriter writer;
  BlockRow row;

  PetscFunctionBegin;
  if (remainder) {
    const int linked = remainder->op->numbering->count;

    PetscCall(SortByKey(arena, linked, remainder->aggregate, aggregates->coarse->count, &queue.next));
    queue.end = queue.next;
    for (int n = 0; n < linked; n++) queue.end += remainder->aggregate[n] != NO_UNKNOWN;
  }
  PetscCall(RowWriterOpen(arena, aggregates->coarse, (terms + 2.0) * aggregates->coarse->count, &writer));
  for (int n = 0; n < rows; n++) {
    OpenBlockRow(op, aggregates->remainder, n, &row);
    for (int slot = 0; slot < slots; slot++)
      PetscCall(CoarsenBlock(op, &row, slot, aggregates->aggregate, &queue, &writer));
  }
  while (remainder && queue.next < queue.end) {
    const double sum = remainder->op->sum[*queue.next];

    PetscCall(AddLinks(&queue, &writer));
    RowWriterEndRow(&writer, sum);
  }
  *coarse = RowWriterClose(&writer);
  PetscFunctionReturn(PETSC_SUCCESS);
}
