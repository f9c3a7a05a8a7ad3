/* The sparsity of a matrix, whole and in compressed rows, for finding its grid. */
#ifndef TERRACE_GRAPH_H
#define TERRACE_GRAPH_H

#include <petscsf.h>
#include <stdbool.h>
#include "base/arena.h"
#include "base/ranges.h"
#include "layout/matrix_rows.h"

/* Columns of the remote part are ghosts, which arrays keep after the rows. That part's start is NULL on one rank. */
typedef struct {
  MPI_Comm comm;
  PetscMPIInt rank, ranks;
  PetscInt first, rows, ghosts, total, block_size;
  const PetscInt *first_row; /* of each rank, and then the total */
  const PetscInt *ghost_row; /* global, and ascending */
  CompressedRows part[2];
  PetscSF halo; /* made by GraphConnect() */
  MatrixRows open;
} Graph;

/* Collective. A matrix that is not AIJ is copied. */
PetscErrorCode GraphOpen(Mat matrix, Graph *graph);
PetscErrorCode GraphClose(Graph *graph);

/* The items of all ranks, end to end; sizes and starts are in bytes. */
typedef struct {
  PetscMPIInt *sizes, *starts;
  int count;
  void *items;
} Gathered;

/* Collective. Gives them to every rank, or to the first alone. Their bytes must fit an int in all. */
PetscErrorCode GraphGather(Arena *arena, const Graph *graph, PetscBool to_all, PetscInt count, size_t size,
                           const void *items, Gathered *gathered);

/* Collective. */
PetscErrorCode GraphStoresZeros(const Graph *graph, bool *stores);

/* A hash of this rank's nonzero pattern. */
uint64_t GraphFingerprint(const Graph *graph);

/* Likewise of its real numbers, taken so far apart. */
uint64_t GraphValuesFingerprint(const Graph *graph, size_t stride);

/* Collective. Once the graph is connected, an exchange fills the ghosts of an array from their owners. */
PetscErrorCode GraphConnect(Graph *graph);
PetscErrorCode GraphExchange(const Graph *graph, PetscInt64 values[]);

static inline int GraphParts(const Graph *graph)
{
  return graph->part[REMOTE_PART].start ? 2 : 1;
}

static inline PetscInt GraphEntries(const Graph *graph, int part)
{
  return graph->part[part].start ? graph->part[part].start[graph->rows] : 0;
}

static inline PetscInt GraphRowLength(const Graph *graph, PetscInt row)
{
  PetscInt length = 0;

  for (int p = 0; p < GraphParts(graph); p++) length += graph->part[p].start[row + 1] - graph->part[p].start[row];
  return length;
}

static inline PetscMPIInt GraphOwner(const Graph *graph, PetscInt row)
{
  return (PetscMPIInt)RangeHolding(graph->ranks, graph->first_row, row);
}

/* Of a row's real parts: the diagonal, and of the other entries the sum of magnitudes and the largest. */
typedef struct {
  double diagonal, size, largest;
} RowTotals;

static inline RowTotals GraphTotalRow(const Graph *graph, PetscInt row)
{
  RowTotals totals = {0};

  for (int p = 0; p < GraphParts(graph); p++)
    for (PetscInt e = graph->part[p].start[row]; e < graph->part[p].start[row + 1]; e++) {
      const double value = PetscRealPart(graph->part[p].values[e]);

      if (!p && graph->part[p].columns[e] == row) {
        totals.diagonal = value;
        continue;
      }
      totals.size += fabs(value);
      totals.largest = PetscMax(totals.largest, fabs(value));
    }
  return totals;
}

/* Whether a row has a nonzero off its diagonal. */
static inline PetscBool GraphRowIsCoupled(const Graph *graph, PetscInt row)
{
  for (int p = 0; p < GraphParts(graph); p++)
    for (PetscInt e = graph->part[p].start[row]; e < graph->part[p].start[row + 1]; e++)
      if (graph->part[p].values[e] != 0 && (p == REMOTE_PART || graph->part[p].columns[e] != row)) return PETSC_TRUE;
  return PETSC_FALSE;
}

#endif
