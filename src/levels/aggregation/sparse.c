#include "levels/aggregation/sparse.h"

#include <limits.h>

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

void SparseRelease(Arena *arena, SparseOperator *op)
{
  ArenaPut(arena, op->start);
  ArenaPut(arena, op->link);
  ArenaPut(arena, op->sum);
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
