/* The operator of a sparse level: (A u)_i = sum_i u_i + SUM_j c_ij (u_i - u_j). As on a stencil, rounding the couplings
   c to single precision leaves the row sums, and so a null space, as they were. */
#ifndef TERRACE_SPARSE_H
#define TERRACE_SPARSE_H

#include "base/ranges.h"
#include "levels/aggregation/numbering.h"

typedef struct {
  int column;
  float coupling;
} Link;

/* Row i has link[start[i]] to link[start[i + 1] - 1]. */
typedef struct {
  const Numbering *numbering;
  int *start;
  Link *link;
  double *sum;
  double *inverse; /* of the diagonal; zero for a floating region that has shrunk to one unknown */
  float *mirror; /* for each link, the coupling back from its column, or its own for a ghost; NULL until it is found */
} SparseOperator;

/* A sweep takes the rows by ascending turns. Ghosts have a negative one. */
typedef struct {
  int *of_row, count;
} Turns;

/* Collective. Copies the real parts of a matrix, with a factor on each row and with these row sums; both are optional.
 */
PetscErrorCode SparseOperatorRead(Arena *arena, Mat matrix, const double factor[], const double sums[],
                                  SparseOperator **op);

/* Writes the rows of an operator, one after another. */
typedef struct {
  Arena *arena;
  SparseOperator *op;
  int row, end, capacity; /* the links from start[row] to end have a column, and as yet no coupling */
  double *total;          /* of the row's couplings to each column; total[NO_UNKNOWN] goes to the row sum */
} RowWriter;

/* links is a guess at the number of links. */
PetscErrorCode RowWriterOpen(Arena *arena, const Numbering *numbering, double links, RowWriter *writer);

/* Makes room for so many calls of RowWriterAdd(). */
PetscErrorCode RowWriterReserve(RowWriter *writer, int additions);

/* A coupling to the row's own unknown is ignored, and one to NO_UNKNOWN acts as a wall. */
static inline void RowWriterAdd(RowWriter *writer, int column, double coupling)
{
  writer->op->link[writer->end].column = column;
  writer->end += writer->total[column] == 0;
  writer->total[column] += coupling;
}

void RowWriterEndRow(RowWriter *writer, double sum);
SparseOperator *RowWriterClose(RowWriter *writer);

/* Collective. */
PetscErrorCode SparseFindSymmetry(const SparseOperator *op, PetscBool *symmetric);

/* Frees all but the inverse diagonal. */
void SparseRelease(Arena *arena, SparseOperator *op);

static inline int SparseLinks(const SparseOperator *op)
{
  return op->start[op->numbering->count];
}

/* Replaces order, which may be NULL, by the same indices sorted as by GroupByKey(). */
PetscErrorCode SortByKey(Arena *arena, int count, const int key[], int keys, int **order);

#endif
