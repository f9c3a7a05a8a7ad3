#include "levels/aggregation/sparse_system.h"

#include <limits.h>
#include <math.h>
#include "layout/source.h"

/* A row's diagonal, and of its other entries the sum, the sum of magnitudes and the largest. */
typedef struct {
  double diagonal, sum, size, largest;
} RowTotals;

static RowTotals TotalRow(const NetworkRows *rows, PetscInt row)
{
  RowTotals totals = {0};

  for (int p = 0; p < 2 && rows->start[p]; p++)
    for (PetscInt e = rows->start[p][row]; e < rows->start[p][row + 1]; e++) {
      const double value = PetscRealPart(rows->values[p][e]);

      if (!p && rows->columns[p][e] == row) {
        totals.diagonal = value;
        continue;
      }
      totals.sum += value;
      totals.size += fabs(value);
      totals.largest = PetscMax(totals.largest, fabs(value));
    }
  return totals;
}

static PetscErrorCode ChooseFactors(SparseSystem *system, const NetworkRows *rows, PetscInt first, Failure *failure)
{
  double largest = 0;

  PetscFunctionBegin;
  PetscCall(ArenaNew(system->arena, rows->count, &system->factor));
  for (PetscInt row = 0; row < rows->count; row++) {
    const RowTotals totals = TotalRow(rows, row);

    if (!isfinite(totals.diagonal + totals.size))
      FailureRecord(failure, FAILURE_NOT_FINITE,
                    "The matrix has a NaN or Inf in row %" PetscInt_FMT ". Check the coefficients there", first + row);
    if (totals.diagonal == 0 && totals.size > 0)
      FailureRecord(failure, FAILURE_ZERO_PIVOT,
                    "The matrix has a zero diagonal in row %" PetscInt_FMT
                    ", which is coupled to others. A saddle point needs -pc_type fieldsplit",
                    first + row);
    system->factor[row] = totals.diagonal < 0 ? -1 : 1;
    largest = PetscMax(largest, totals.largest);
  }
  PetscCall(FailureAgree(rows->comm, failure));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPI_DOUBLE, MPI_MAX, rows->comm));
  for (PetscInt row = 0; row < rows->count && largest > 0 && !failure->kind; row++)
    system->factor[row] = ldexp(system->factor[row], -ilogb(largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyRows(const SparseSystem *system, const NetworkRows *rows, const Numbering *numbering,
                               SparseOperator **op)
{
  const double entries =
      (double)rows->start[0][rows->count] + (rows->start[1] ? (double)rows->start[1][rows->count] : 0);
  RowWriter writer;

  PetscFunctionBegin;
  PetscCall(RowWriterOpen(system->arena, numbering, entries + 1, &writer));
  for (PetscInt row = 0; row < rows->count; row++) {
    const RowTotals totals = TotalRow(rows, row);
    const double sum = totals.diagonal + totals.sum, factor = system->factor[row];

    for (int p = 0; p < 2 && rows->start[p]; p++)
      for (PetscInt e = rows->start[p][row]; e < rows->start[p][row + 1]; e++)
        RowWriterAdd(&writer, (int)(rows->columns[p][e] + p * rows->count),
                     -factor * PetscRealPart(rows->values[p][e]));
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

PetscErrorCode SparseSystemCreate(SparseSystem *system, PetscObject owner, const NetworkRows *rows, int most_levels,
                                  Failure *failure)
{
  SparseStart start = {.dim = rows->dim, .size = rows->size};
  Numbering *numbering;
  Grid *line;

  PetscFunctionBegin;
  if (!system->arena) PetscCall(ArenaCreate(&system->arena));
  *system = (SparseSystem){.arena = system->arena, .count = (int)rows->count};
  PetscCall(ArenaRecycle(system->arena));
  PetscCall(NumberingCreate(system->arena, rows->comm, system->count, &numbering));
  PetscCall(NumberingSetGhosts(system->arena, numbering, (int)rows->ghosts, rows->ghost_number));
  PetscCall(ChooseFactors(system, rows, numbering->first, failure));
  if (failure->kind) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CopyRows(system, rows, numbering, &start.op));
  PetscCall(FindSymmetry(start.op, &system->symmetric));
  PetscCall(LineUpRanks(system->arena, rows->comm, &line));
  PetscCall(ArenaNew(system->arena, rows->count, &start.place));
  PetscCall(PetscArraycpy(start.place, rows->place, (size_t)rows->count));
  start.ranks = line;
  start.symmetric = system->symmetric;
  PetscCall(ArenaNew(system->arena, 1, &system->levels));
  PetscCall(SparseLevelsBuild(system->arena, owner, start, most_levels, system->levels, failure));
  PetscCall(ArenaTrim(system->arena, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseSystemReset(SparseSystem *system)
{
  system->levels = NULL;
  return ArenaDestroy(&system->arena);
}

PetscErrorCode SparseSystemApply(const SparseSystem *system, PetscBool adjoint, const PetscScalar input[],
                                 PetscScalar output[], Failure *failure)
{
  const SparseLevel *finest = system->levels->first;
  const double *factor = system->factor;

  PetscFunctionBegin;
  if (adjoint && !system->symmetric) {
    FailureRecord(failure, FAILURE_MISUSE,
                  "Terrace has no transpose for a nonsymmetric matrix whose points fill little of their grid. Solve "
                  "with MatTranspose() of it, or use -ksp_type gmres in place of bicg");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int i = 0; i < system->count; i++) finest->b[i] = (adjoint ? 1 : factor[i]) * PetscRealPart(input[i]);
  PetscCall(SparseLevelsSolve(system->levels, PETSC_FALSE));
  for (int i = 0; i < system->count; i++) output[i] = (adjoint ? factor[i] : 1) * finest->x[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}
