#include "levels/aggregation/sparse_system.h"

#include <limits.h>
#include <math.h>
#include "layout/graph.h"
#include "levels/aggregation/downwind.h"
#include "system/labels.h"

static PetscErrorCode ChooseFactors(SparseSystem *system, const Graph *graph, Failure *failure)
{
  double largest = 0;

  PetscFunctionBegin;
  for (PetscInt row = 0; row < graph->rows; row++) {
    const RowTotals totals = GraphTotalRow(graph, row);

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

static PetscErrorCode TakeFromMatrix(const SparseRequest *request, SparseSystem *system, Failure *failure)
{
  Graph graph;

  PetscFunctionBegin;
  PetscCall(GraphOpen(request->matrix, &graph));
  const PetscErrorCode chosen = ChooseFactors(system, &graph, failure);

  PetscCall(GraphClose(&graph));
  PetscCall(chosen);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeFromSystem(const SparseRequest *request, SparseSystem *system, Place place[], int unknown[])
{
  const PetscScalar *values;
  Vec labels;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(request->matrix, NULL, &labels));
  for (RowLabel label = LABEL_X; label <= LABEL_SCALE; label++) {
    if (label <= LABEL_Z ? request->read->grid->size[label] == 1 : label == LABEL_UNKNOWN && !unknown) continue;
    PetscCall(SystemLabelRows(request->read, request->layout, label, labels));
    PetscCall(VecGetArrayRead(labels, &values));
    for (int row = 0; row < system->count; row++) {
      if (label == LABEL_SCALE)
        system->factor[row] = PetscRealPart(values[row]);
      else
        *(label == LABEL_UNKNOWN ? &unknown[row] : &place[row].at[label]) = (int)PetscRealPart(values[row]);
    }
    PetscCall(VecRestoreArrayRead(labels, &values));
  }
  PetscCall(VecDestroy(&labels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReleaseMatrix(void *matrix)
{
  return MatDestroy(matrix);
}

static PetscErrorCode StartOnGrid(Arena *arena, const SparseRequest *request, SparseSystem *system)
{
  GridLevel *level = &system->on_grid;
  Vec factor;

  PetscFunctionBegin;
  level->grid = request->read->grid;
  level->dof = request->read->facts.dof;
  PetscCall(ArenaNew(arena, system->count, &level->unknown));
  PetscCall(ArenaAdopt(arena, ReleaseMatrix, &level->matrix));
  PetscCall(MatDuplicate(request->matrix, MAT_COPY_VALUES, &level->matrix));
  PetscCall(MatCreateVecs(level->matrix, NULL, &factor));
  PetscCall(SystemLabelRows(request->read, request->layout, LABEL_SCALE, factor));
  PetscCall(MatDiagonalScale(level->matrix, factor, NULL));
  PetscCall(VecDestroy(&factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseSystemCreate(Arena *arena, const SparseRequest *request, SparseSystem *system, Failure *failure)
{
  const System *read = request->read;
  SparseStart start = {.size = read ? read->grid->size : NULL, .dim = read ? SizeLongAxes(read->grid->size) : 3};
  PetscInt rows;
  Grid *line;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(request->matrix, &rows, NULL));
  system->count = (int)rows;
  PetscCall(ArenaNew(arena, rows, &system->factor));
  if (read) PetscCall(ArenaNew(arena, rows, &start.place));
  if (read && request->interpolates) {
    PetscCall(StartOnGrid(arena, request, system));
    start.on_grid = &system->on_grid;
    start.on_grid->place = start.place;
  }
  PetscCall(read ? TakeFromSystem(request, system, start.place, system->on_grid.unknown)
                 : TakeFromMatrix(request, system, failure));
  if (failure->kind) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SparseOperatorRead(arena, request->matrix, system->factor, NULL, &start.op));
  PetscCall(SparseFindSymmetry(start.op, &start.symmetric));
  system->symmetric = start.symmetric;
  /* Sweeps by colours are the faster, but have no transpose of their own. */
  start.downwind = request->interpolates || !start.symmetric;
  if (start.downwind && !start.on_grid) PetscCall(BalanceInflows(arena, start.op, system->factor));
  PetscCall(LineUpRanks(arena, start.op->numbering->comm, &line));
  start.ranks = line;
  PetscCall(ArenaNew(arena, 1, &system->levels));
  PetscCall(SparseLevelsBuild(arena, request->owner, start, request->most_levels, system->levels, failure));
  PetscCall(MatDestroy(&system->on_grid.matrix));
  PetscCall(ArenaTrim(arena, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseSystemApply(const SparseSystem *system, PetscBool adjoint, Vec b, Vec x)
{
  const SparseLevel *finest = system->levels->first;
  const double *factor = system->factor;
  const PetscScalar *input;
  PetscScalar *output;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &input));
  for (int i = 0; i < system->count; i++) finest->b[i] = (adjoint ? 1 : factor[i]) * PetscRealPart(input[i]);
  PetscCall(VecRestoreArrayRead(b, &input));
  PetscCall(SparseLevelSolve(finest, (PetscBool)(adjoint && !system->symmetric)));
  PetscCall(VecGetArrayWrite(x, &output));
  for (int i = 0; i < system->count; i++) output[i] = (adjoint ? factor[i] : 1) * finest->x[i];
  PetscCall(VecRestoreArrayWrite(x, &output));
  PetscFunctionReturn(PETSC_SUCCESS);
}
