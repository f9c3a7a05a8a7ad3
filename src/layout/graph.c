#include "layout/graph.h"

PetscErrorCode GraphOpen(Mat matrix, Graph *graph)
{
  PetscInt columns;

  PetscFunctionBegin;
  *graph = (Graph){.comm = PetscObjectComm((PetscObject)matrix)};
  PetscCall(MatGetSize(matrix, &graph->total, &columns));
  PetscCheck(graph->total == columns, graph->comm, PETSC_ERR_ARG_SIZ,
             "Terrace needs a square matrix, and this one is %" PetscInt_FMT " by %" PetscInt_FMT, graph->total,
             columns);
  PetscCall(MatrixRowsOpen(matrix, PETSC_TRUE, &graph->open));
  PetscCallMPI(MPI_Comm_rank(graph->comm, &graph->rank));
  PetscCallMPI(MPI_Comm_size(graph->comm, &graph->ranks));
  PetscCall(MatGetBlockSize(matrix, &graph->block_size));
  PetscCall(MatGetOwnershipRanges(matrix, &graph->first_row));
  graph->first = graph->open.first;
  graph->rows = graph->open.count;
  graph->ghost_row = graph->open.global_column;
  for (int p = 0; p < 2; p++) graph->part[p] = graph->open.whole[p];
  if (graph->open.part[REMOTE_PART]) PetscCall(MatGetSize(graph->open.part[REMOTE_PART], NULL, &graph->ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphClose(Graph *graph)
{
  PetscFunctionBegin;
  PetscCall(PetscSFDestroy(&graph->halo));
  PetscCall(MatrixRowsClose(&graph->open));
  *graph = (Graph){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphGather(Arena *arena, const Graph *graph, PetscBool to_all, PetscInt count, size_t size,
                           const void *items, Gathered *gathered)
{
  const PetscMPIInt own = (PetscMPIInt)((size_t)count * size);
  PetscMPIInt *sizes, *starts, bytes = 0;
  void *all;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, graph->ranks, &sizes));
  PetscCall(ArenaNew(arena, graph->ranks, &starts));
  PetscCallMPI(MPI_Allgather(&own, 1, MPI_INT, sizes, 1, MPI_INT, graph->comm));
  for (PetscMPIInt rank = 0; rank < graph->ranks && (to_all || !graph->rank); bytes += sizes[rank++])
    starts[rank] = bytes;
  PetscCall(ArenaGetUninitialized(arena, (size_t)bytes, &all));
  if (to_all) PetscCallMPI(MPI_Allgatherv(items, own, MPI_BYTE, all, sizes, starts, MPI_BYTE, graph->comm));
  if (!to_all) PetscCallMPI(MPI_Gatherv(items, own, MPI_BYTE, all, sizes, starts, MPI_BYTE, 0, graph->comm));
  *gathered = (Gathered){sizes, starts, bytes / (int)size, all};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphStoresZeros(const Graph *graph, bool *stores)
{
  int zeros = 0;

  PetscFunctionBegin;
  for (int p = 0; p < GraphParts(graph); p++)
    for (PetscInt e = 0, end = GraphEntries(graph, p); e < end; e++) zeros |= graph->part[p].values[e] == 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &zeros, 1, MPI_INT, MPI_MAX, graph->comm));
  *stores = zeros;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The terms of a hash do not wait for one another, so it runs at the speed of memory. */
static inline uint64_t HashTerm(uint64_t *salt, uint64_t word)
{
  const uint64_t term = ((*salt += UINT64_C(0x9E3779B97F4A7C15)) ^ word) * UINT64_C(0xD1342543DE82EF95);

  return term ^ term >> 32;
}

static uint64_t HashIndices(uint64_t hash, PetscInt count, const PetscInt index[])
{
  uint64_t salt = hash;

  for (PetscInt n = 0; n < count; n++) hash += HashTerm(&salt, (uint64_t)index[n]);
  return hash;
}

uint64_t GraphFingerprint(const Graph *graph)
{
  uint64_t hash = HashIndices(0, graph->ghosts, graph->ghost_row);

  for (int p = 0; p < GraphParts(graph); p++) {
    hash = HashIndices(hash, graph->rows + 1, graph->part[p].start);
    hash = HashIndices(hash, GraphEntries(graph, p), graph->part[p].columns);
  }
  return hash;
}

uint64_t GraphValuesFingerprint(const Graph *graph, size_t stride)
{
  uint64_t hash = 0, salt = 0, word;

  for (int p = 0; p < GraphParts(graph); p++)
    for (size_t at = 0, end = (size_t)GraphEntries(graph, p) * sizeof(PetscScalar); at < end;
         at += stride * sizeof word) {
      memcpy(&word, (const char *)graph->part[p].values + at, sizeof word);
      hash += HashTerm(&salt, word ^ word >> 29);
    }
  return hash;
}

PetscErrorCode GraphConnect(Graph *graph)
{
  PetscLayout layout;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(graph->open.matrix, &layout, NULL));
  PetscCall(PetscSFCreate(graph->comm, &graph->halo));
  PetscCall(PetscSFSetGraphLayout(graph->halo, layout, graph->ghosts, NULL, PETSC_OWN_POINTER, graph->ghost_row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GraphExchange(const Graph *graph, PetscInt64 values[])
{
  PetscFunctionBegin;
  if (graph->ranks == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFBcastBegin(graph->halo, MPIU_INT64, values, values + graph->rows, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(graph->halo, MPIU_INT64, values, values + graph->rows, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
