#include "levels/aggregation/sparse.h"

#include <limits.h>
#include "layout/graph.h"
#include "layout/source.h"

static PetscErrorCode Grow(RowWriter *writer, double capacity)
{
  Link *old = writer->op->link;

  PetscFunctionBegin;
  PetscCheck(capacity < INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "A coarse level is too large for one rank; use more");
  writer->capacity = (int)capacity;
  PetscCall(ArenaGetUninitialized(writer->arena, (size_t)writer->capacity * sizeof(Link), &writer->op->link));
  if (old) PetscCall(PetscArraycpy(writer->op->link, old, (size_t)writer->end));
  ArenaPut(writer->arena, old);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowWriterOpen(Arena *arena, const Numbering *numbering, double links, RowWriter *writer)
{
  const size_t count = (size_t)numbering->count;
  SparseOperator *op;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &op));
  op->numbering = numbering;
  PetscCall(ArenaNew(arena, count + 1, &op->start));
  PetscCall(ArenaGetUninitialized(arena, count * sizeof(double), &op->sum));
  PetscCall(ArenaGetUninitialized(arena, count * sizeof(double), &op->inverse));
  *writer = (RowWriter){.arena = arena, .op = op};
  PetscCall(Grow(writer, links));
  PetscCall(ArenaNew(arena, 1 + count + (size_t)numbering->ghosts, &writer->total));
  writer->total -= NO_UNKNOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowWriterReserve(RowWriter *writer, int additions)
{
  return additions <= writer->capacity - writer->end ? PETSC_SUCCESS : Grow(writer, 1.3 * writer->capacity + additions);
}

void RowWriterEndRow(RowWriter *writer, double sum)
{
  SparseOperator *op = writer->op;
  const int row = writer->row++;
  double *total = writer->total, diagonal = op->sum[row] = sum + total[NO_UNKNOWN];
  int kept = op->start[row];

  total[NO_UNKNOWN] = total[row] = 0;
  for (int l = kept; l < writer->end; l++) {
    const int column = op->link[l].column;
    const float coupling = (float)total[column];

    op->link[kept] = (Link){column, coupling};
    kept += coupling != 0;
    diagonal += coupling;
    total[column] = 0;
  }
  op->start[row + 1] = writer->end = kept;
  op->inverse[row] = diagonal != 0 ? 1 / diagonal : 0;
}

SparseOperator *RowWriterClose(RowWriter *writer)
{
  ArenaPut(writer->arena, writer->total + NO_UNKNOWN);
  return writer->op;
}

static PetscErrorCode CopyRows(Arena *arena, const Graph *graph, const double factor[], const double sums[],
                               SparseOperator **op)
{
  const double entries = (double)GraphEntries(graph, LOCAL_PART) + (double)GraphEntries(graph, REMOTE_PART);
  Numbering *numbering;
  RowWriter writer;

  PetscFunctionBegin;
  PetscCall(NumberingCreate(arena, graph->comm, (int)graph->rows, &numbering));
  PetscCall(NumberingSetGhosts(arena, numbering, (int)graph->ghosts, graph->ghost_row));
  PetscCall(RowWriterOpen(arena, numbering, entries + 1, &writer));
  for (PetscInt row = 0; row < graph->rows; row++) {
    double sum = 0, size = 0;

    for (int p = 0; p < GraphParts(graph); p++)
      for (PetscInt e = graph->part[p].start[row]; e < graph->part[p].start[row + 1]; e++) {
        const double value = (factor ? factor[row] : 1) * PetscRealPart(graph->part[p].values[e]);

        RowWriterAdd(&writer, (int)(graph->part[p].columns[e] + p * graph->rows), -value);
        sum += value;
        size += fabs(value);
      }
    RowWriterEndRow(&writer, sums ? sums[row] : fabs(sum) > ASSEMBLY_NOISE * size ? sum : 0);
  }
  *op = RowWriterClose(&writer);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseOperatorRead(Arena *arena, Mat matrix, const double factor[], const double sums[],
                                  SparseOperator **op)
{
  Graph graph;

  PetscFunctionBegin;
  PetscCall(GraphOpen(matrix, &graph));
  const PetscErrorCode copied = CopyRows(arena, &graph, factor, sums, op);

  PetscCall(GraphClose(&graph));
  PetscCall(copied);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static uint64_t Scramble(uint64_t bits)
{
  bits = (bits ^ bits >> 31) * UINT64_C(0x9E3779B97F4A7C15);
  return (bits ^ bits >> 29) * UINT64_C(0xD1B54A32D192ED03);
}

/* Each link adds a hash of its ends and its value, and the link that mirrors it takes the same away. */
PetscErrorCode SparseFindSymmetry(const SparseOperator *op, PetscBool *symmetric)
{
  uint64_t balance = 0;

  PetscFunctionBegin;
  for (int row = 0; row < op->numbering->count; row++)
    for (const Link *link = op->link + op->start[row]; link < op->link + op->start[row + 1]; link++) {
      const uint64_t from = (uint64_t)NumberingGlobal(op->numbering, row);
      const uint64_t to = (uint64_t)NumberingGlobal(op->numbering, link->column);
      uint32_t value;

      memcpy(&value, &link->coupling, sizeof value);
      const uint64_t hash = Scramble(Scramble(Scramble(PetscMin(from, to)) + PetscMax(from, to)) + value);

      balance += from < to ? hash : -hash;
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &balance, 1, MPI_UINT64_T, MPI_SUM, op->numbering->comm));
  *symmetric = (PetscBool)(balance == 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SparseRelease(Arena *arena, SparseOperator *op)
{
  ArenaPut(arena, op->start, op->link, op->sum, op->mirror);
}

PetscErrorCode SortByKey(Arena *arena, int count, const int key[], int keys, int **order)
{
  int *first, *sorted;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, keys + 2, &first));
  PetscCall(ArenaGetUninitialized(arena, (size_t)count * sizeof(int), &sorted));
  GroupByKey(count, *order, key, keys, first, sorted);
  ArenaPut(arena, first);
  ArenaPut(arena, *order);
  *order = sorted;
  PetscFunctionReturn(PETSC_SUCCESS);
}
