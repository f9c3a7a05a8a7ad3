#include "levels/aggregation/sparse_system.h"

#include <limits.h>
#include <math.h>
#include "layout/graph.h"

/* A row's diagonal, and of its other entries the sum, the sum of magnitudes and the largest. */
typedef struct {
  double diagonal, sum, size, largest;
} RowTotals;

static RowTotals TotalRow(const Graph *graph, PetscInt row)
{
  RowTotals totals = {0};

  for (int p = 0; p < GraphParts(graph); p++)
    for (PetscInt e = graph->part[p].start[row]; e < graph->part[p].start[row + 1]; e++) {
      const double value = PetscRealPart(graph->part[p].values[e]);

      if (!p && graph->part[p].columns[e] == row) {
        totals.diagonal = value;
        continue;
      }
      totals.sum += value;
      totals.size += fabs(value);
      totals.largest = PetscMax(totals.largest, fabs(value));
    }
  return totals;
}

static PetscErrorCode ChooseFactors(SparseSystem *system, const Graph *graph, Failure *failure)
{
  double largest = 0;

  PetscFunctionBegin;
  for (PetscInt row = 0; row < graph->rows; row++) {
    const RowTotals totals = TotalRow(graph, row);

    if (!isfinite(totals.diagonal + totals.size))
      FailureRecord(failure, FAILURE_NOT_FINITE,
                    "The matrix has a NaN or Inf in row %" PetscInt_FMT ". Check the coefficients there",
                    graph->first + row);
    if (totals.diagonal == 0 && totals.size > 0)
      FailureRecord(failure, FAILURE_ZERO_PIVOT,
                    "The matrix has a zero diagonal in row %" PetscInt_FMT
                    ", which is coupled to others. A saddle point needs -pc_type fieldsplit",
                    graph->first + row);
    system->factor[row] = totals.diagonal < 0 ? -1 : 1;
    largest = PetscMax(largest, totals.largest);
  }
  PetscCall(FailureAgree(graph->comm, failure));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPI_DOUBLE, MPI_MAX, graph->comm));
  for (PetscInt row = 0; row < graph->rows && largest > 0 && !failure->kind; row++)
    system->factor[row] = ldexp(system->factor[row], -ilogb(largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyRows(Arena *arena, const SparseSystem *system, const Graph *graph, const Numbering *numbering,
                               SparseOperator **op)
{
  const double entries = (double)GraphEntries(graph, LOCAL_PART) + (double)GraphEntries(graph, REMOTE_PART);
  RowWriter writer;

  PetscFunctionBegin;
  PetscCall(RowWriterOpen(arena, numbering, entries + 1, &writer));
  for (PetscInt row = 0; row < graph->rows; row++) {
    const RowTotals totals = TotalRow(graph, row);
    const double sum = totals.diagonal + totals.sum, factor = system->factor[row];

    for (int p = 0; p < GraphParts(graph); p++)
      for (PetscInt e = graph->part[p].start[row]; e < graph->part[p].start[row + 1]; e++)
        RowWriterAdd(&writer, (int)(graph->part[p].columns[e] + p * graph->rows),
                     -factor * PetscRealPart(graph->part[p].values[e]));
    RowWriterEndRow(&writer, fabs(sum) > 2 * ASSEMBLY_NOISE * totals.size ? factor * sum : 0);
  }
  *op = RowWriterClose(&writer);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static uint64_t Scramble(uint64_t bits)
{
  bits = (bits ^ bits >> 31) * UINT64_C(0x9E3779B97F4A7C15);
  return (bits ^ bits >> 29) * UINT64_C(0xD1B54A32D192ED03);
}

/* Each link adds a hash of its ends and its value, and the link that mirrors it takes the same away. */
static PetscErrorCode FindSymmetry(const SparseOperator *op, PetscBool *symmetric)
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

/* The rows follow no partition of the grid, so ranks merge in the order of their numbers. */
static PetscErrorCode LineUpRanks(Arena *arena, MPI_Comm comm, Grid **line)
{
  PetscMPIInt ranks;
  PetscInt *ones;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(ArenaNew(arena, ranks, &ones));
  for (PetscMPIInt rank = 0; rank < ranks; rank++) ones[rank] = 1;
  PetscCall(GridCreate(arena, &(GridShape){.comm = comm, .dim = 1, .size = {ranks}, .parts = {ranks}, .widths = {ones}},
                       line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Arena *arena, const Graph *graph, const Embedding *embedding, PetscObject owner,
                            int most_levels, SparseSystem *system, Failure *failure)
{
  const PetscInt *size = embedding->shape.size;
  SparseStart start = {.dim = (int)embedding->shape.dim, .size = (int[3]){(int)size[0], (int)size[1], (int)size[2]}};
  Numbering *numbering;
  Grid *line;

  PetscFunctionBegin;
  system->count = (int)graph->rows;
  PetscCall(NumberingCreate(arena, graph->comm, system->count, &numbering));
  PetscCall(NumberingSetGhosts(arena, numbering, (int)graph->ghosts, graph->ghost_row));
  PetscCall(ArenaNew(arena, graph->rows, &system->factor));
  PetscCall(ChooseFactors(system, graph, failure));
  if (failure->kind) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CopyRows(arena, system, graph, numbering, &start.op));
  PetscCall(FindSymmetry(start.op, &system->symmetric));
  PetscCall(LineUpRanks(arena, graph->comm, &line));
  PetscCall(ArenaNew(arena, graph->rows, &start.place));
  PetscCall(PetscArraycpy(start.place, embedding->place, (size_t)graph->rows));
  start.ranks = line;
  start.symmetric = system->symmetric;
  PetscCall(ArenaNew(arena, 1, &system->levels));
  PetscCall(SparseLevelsBuild(arena, owner, start, most_levels, system->levels, failure));
  PetscCall(ArenaTrim(arena, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseSystemCreate(Arena *arena, const Layout *layout, PetscObject owner, int most_levels,
                                  SparseSystem *system, Failure *failure)
{
  Graph graph;

  PetscFunctionBegin;
  PetscCall(GraphOpen(layout->rows.matrix, &graph));
  const PetscErrorCode built = Build(arena, &graph, layout->embedding, owner, most_levels, system, failure);

  PetscCall(GraphClose(&graph));
  PetscCall(built);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseSystemApply(const SparseSystem *system, PetscBool adjoint, Vec b, Vec x, Failure *failure)
{
  const SparseLevel *finest = system->levels->first;
  const double *factor = system->factor;
  const PetscScalar *input;
  PetscScalar *output;

  PetscFunctionBegin;
  if (adjoint && !system->symmetric) {
    FailureRecord(failure, FAILURE_MISUSE,
                  "Terrace has no transpose for a nonsymmetric matrix whose points fill little of their grid. Solve "
                  "with MatTranspose() of it, or use -ksp_type gmres in place of bicg");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetArrayRead(b, &input));
  for (int i = 0; i < system->count; i++) finest->b[i] = (adjoint ? 1 : factor[i]) * PetscRealPart(input[i]);
  PetscCall(VecRestoreArrayRead(b, &input));
  PetscCall(SparseLevelsSolve(system->levels, PETSC_FALSE));
  PetscCall(VecGetArrayWrite(x, &output));
  for (int i = 0; i < system->count; i++) output[i] = (adjoint ? factor[i] : 1) * finest->x[i];
  PetscCall(VecRestoreArrayWrite(x, &output));
  PetscFunctionReturn(PETSC_SUCCESS);
}
