/* The aggregates of a sparse level. A block is the unknowns whose places agree when halved. */
#include "levels/aggregation/aggregates.h"

#include <limits.h>
#include "levels/aggregation/join.h"

/* A level that shrinks less than this is split again with half the threshold. */
static const double LEAST_SHRINKAGE = 1.5;

/* One axis at a time, so that the work does not grow with the volume that the places span. */
static PetscErrorCode SortByBlock(Arena *arena, int count, const Place place[], int **order)
{
  int *key;

  PetscFunctionBegin;
  *order = NULL;
  PetscCall(ArenaGetUninitialized(arena, (size_t)count * sizeof(int), &key));
  for (int axis = 0; axis < 3; axis++) {
    int low = count ? INT_MAX : 0, high = 0;

    for (int i = 0; i < count; i++) {
      key[i] = place[i].at[axis] / 2;
      low = PetscMin(low, key[i]);
      high = PetscMax(high, key[i]);
    }
    for (int i = 0; i < count; i++) key[i] -= low;
    PetscCall(SortByKey(arena, count, key, high - low + 1, order));
  }
  ArenaPut(arena, key);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Place BlockOf(Place place)
{
  return (Place){{place.at[0] / 2, place.at[1] / 2, place.at[2] / 2}};
}

static PetscBool ShareBlock(Place one, Place other)
{
  return (PetscBool)(((one.at[0] ^ other.at[0]) | (one.at[1] ^ other.at[1]) | (one.at[2] ^ other.at[2])) < 2);
}

typedef struct {
  const SparseOperator *op;
  const Place *place;
  int *order;    /* of the unknowns, by block */
  int *position; /* of each in that order */
  BlockNode *nodes;
  int *parent;
  BlockEdge *edges;
} Blocks;

static int BlockEnd(const Blocks *blocks, int first)
{
  int end = first + 1;

  while (end < blocks->op->numbering->count &&
         ShareBlock(blocks->place[blocks->order[first]], blocks->place[blocks->order[end]]))
    end++;
  return end;
}

static PetscErrorCode OpenBlocks(Arena *arena, Blocks *blocks)
{
  const int count = blocks->op->numbering->count, *start = blocks->op->start;
  int most_nodes = 0, most_edges = 0;

  PetscFunctionBegin;
  PetscCall(SortByBlock(arena, count, blocks->place, &blocks->order));
  PetscCall(ArenaNew(arena, count + blocks->op->numbering->ghosts, &blocks->position));
  for (int g = 0; g < blocks->op->numbering->ghosts; g++) blocks->position[count + g] = count;
  for (int first = 0, end; first < count; first = end) {
    int edges = 0;

    end = BlockEnd(blocks, first);
    for (int n = first; n < end; n++) {
      blocks->position[blocks->order[n]] = n;
      edges += start[blocks->order[n] + 1] - start[blocks->order[n]];
    }
    most_nodes = PetscMax(most_nodes, end - first);
    most_edges = PetscMax(most_edges, edges);
  }
  PetscCall(ArenaNew(arena, most_nodes, &blocks->nodes));
  PetscCall(ArenaNew(arena, most_nodes, &blocks->parent));
  PetscCall(ArenaNew(arena, most_edges + 1, &blocks->edges));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the number of aggregates. */
static int SplitBlocks(const Blocks *blocks, double theta, int aggregate[])
{
  const SparseOperator *op = blocks->op;

  BlockNode *nodes = blocks->nodes;
  int total = 0;

  for (int first = 0, end; first < op->numbering->count; first = end) {
    const int *members = blocks->order + first;
    int edges = 0;

    end = BlockEnd(blocks, first);
    for (int n = 0; n < end - first; n++) {
      nodes[n].weight = AggregateWeight(op->inverse[members[n]], op->sum[members[n]]);
      for (int l = op->start[members[n]]; l < op->start[members[n] + 1] && nodes[n].weight > 0; l++) {
        const int other = blocks->position[op->link[l].column] - first;
        const float mirror = op->mirror ? op->mirror[l] : op->link[l].coupling;

        /* An edge is listed at its later end, unless that has no link back. */
        blocks->edges[edges] = (BlockEdge){.coupling = (op->link[l].coupling + mirror) / 2, .node = {other, n}};
        edges += ((unsigned)other < (unsigned)(mirror != 0 ? n : end - first)) & (blocks->edges[edges].coupling > 0);
      }
    }
    const int found = JoinAggregates(theta, end - first, nodes, blocks->parent, edges, blocks->edges);

    for (int n = 0; n < end - first; n++)
      aggregate[members[n]] = nodes[n].aggregate < 0 ? NO_UNKNOWN : total + nodes[n].aggregate;
    total += found;
  }
  return total;
}

static PetscErrorCode NumberGhosts(Arena *arena, const Numbering *fine, Aggregates *aggregates)
{
  PetscInt *global;

  PetscFunctionBegin;
  if (!fine->halo) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArenaNew(arena, fine->count + fine->ghosts, &global));
  for (int i = 0; i < fine->count; i++) global[i] = NumberingGlobal(aggregates->coarse, aggregates->aggregate[i]);
  PetscCall(NumberingExchange(fine, MPIU_INT, global));
  PetscCall(NumberingSetGhosts(arena, aggregates->coarse, fine->ghosts, global + fine->count));
  for (int i = fine->count; i < fine->count + fine->ghosts; i++)
    aggregates->aggregate[i] = NumberingLocal(aggregates->coarse, global[i]);
  ArenaPut(arena, global);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AggregateSparse(Arena *arena, const SparseOperator *op, const Place place[], int dim, double *leniency,
                               Aggregates *aggregates)
{
  const Numbering *fine = op->numbering;
  Blocks blocks = {.op = op, .place = place};
  double links = SparseLinks(op);

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &links, 1, MPI_DOUBLE, MPI_SUM, fine->comm));
  const double theta = AggregateThreshold(dim, links / (double)fine->total);

  if (place) PetscCall(OpenBlocks(arena, &blocks));
  PetscCall(ArenaNew(arena, fine->count + fine->ghosts, &aggregates->aggregate));
  for (int tries = 0; tries < 2; tries++) {
    int count = place ? SplitBlocks(&blocks, *leniency * theta, aggregates->aggregate) : 0;

    if (!place) PetscCall(GrowAggregates(arena, op, *leniency * theta, aggregates->aggregate, &count));
    PetscCall(NumberingCreate(arena, fine->comm, count, &aggregates->coarse));
    if ((double)fine->total >= LEAST_SHRINKAGE * (double)aggregates->coarse->total) break;
    *leniency /= 2;
  }
  if (place) PetscCall(ArenaNew(arena, aggregates->coarse->count, &aggregates->place));
  for (int i = 0; i < fine->count && place; i++)
    if (aggregates->aggregate[i] != NO_UNKNOWN) aggregates->place[aggregates->aggregate[i]] = BlockOf(place[i]);
  ArenaPut(arena, blocks.order, blocks.position, blocks.nodes, blocks.parent, blocks.edges);
  PetscCall(NumberGhosts(arena, fine, aggregates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarsenSparse(Arena *arena, const SparseOperator *op, const Aggregates *aggregates,
                             SparseOperator **coarse)
{
  const int count = op->numbering->count, rows = aggregates->coarse->count, *aggregate = aggregates->aggregate;
  int *first, *members;
  RowWriter writer;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, rows + 2, &first));
  PetscCall(ArenaGetUninitialized(arena, (size_t)count * sizeof(int), &members));
  GroupByKey(count, NULL, aggregate, rows, first, members);
  PetscCall(RowWriterOpen(arena, aggregates->coarse, 1.4 * rows * SparseLinks(op) / PetscMax(count, 1), &writer));
  for (int p = 0; p < rows; p++) {
    double sum = 0;

    for (const int *row = members + first[p]; row < members + first[p + 1]; row++) {
      sum += op->sum[*row];
      PetscCall(RowWriterReserve(&writer, op->start[*row + 1] - op->start[*row]));
      for (int l = op->start[*row]; l < op->start[*row + 1]; l++)
        RowWriterAdd(&writer, aggregate[op->link[l].column], op->link[l].coupling);
    }
    RowWriterEndRow(&writer, sum);
  }
  *coarse = RowWriterClose(&writer);
  ArenaPut(arena, first);
  ArenaPut(arena, members);
  PetscFunctionReturn(PETSC_SUCCESS);
}
