#include "levels/aggregation/linear_transfer.h"

enum { MOST_PARENTS = 8 };

struct LinearTransfer {
  Mat matrix;
  Vec fine, coarse; /* without arrays of their own */
};

static PetscErrorCode Release(void *object)
{
  LinearTransfer *transfer = object;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&transfer->matrix));
  PetscCall(VecDestroy(&transfer->fine));
  PetscCall(VecDestroy(&transfer->coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinearTransferApply(const LinearTransfer *transfer, bool transpose, double fine[], double coarse[])
{
  PetscFunctionBegin;
  /* Sparse levels are for real scalars only. */
  PetscCall(VecPlaceArray(transfer->fine, (PetscScalar *)fine));
  PetscCall(VecPlaceArray(transfer->coarse, (PetscScalar *)coarse));
  PetscCall(transpose ? MatMultTranspose(transfer->matrix, transfer->fine, transfer->coarse)
                      : MatMult(transfer->matrix, transfer->coarse, transfer->fine));
  PetscCall(VecResetArray(transfer->fine));
  PetscCall(VecResetArray(transfer->coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The even points. An axis that ends in an odd one gains a point past its wall, so that linear functions are kept. */
static PetscErrorCode CoarsenGrid(Arena *arena, const Grid *fine, PetscInt64 least_points, const Grid **merged)
{
  unsigned extended = 0;
  Grid *coarse;

  PetscFunctionBegin;
  for (int axis = 0; axis < 3; axis++)
    extended |= (unsigned)(!fine->periodic[axis] && fine->size[axis] > 2 && fine->size[axis] % 2 == 0) << axis;
  PetscCall(GridCoarsen(arena, fine, SizeAxes(fine->size), extended, &coarse));
  PetscCall(GridMerge(arena, coarse, least_points, merged));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coarse level's rows: each rank's box in natural order, with the unknowns of a point adjacent. */
static PetscErrorCode PlaceRows(Arena *arena, GridLevel *level)
{
  const Grid *grid = level->grid;
  const int count = (int)GridOwnedPoints(grid) * level->dof;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, count, &level->place));
  PetscCall(ArenaNew(arena, count, &level->unknown));
  for (int row = 0; row < count; row++) {
    level->unknown[row] = row % level->dof;
    for (int axis = 0, point = row / level->dof; axis < 3; point /= grid->count[axis++])
      level->place[row].at[axis] = grid->start[axis] + point % grid->count[axis];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt FirstRowOfPoint(const GridLevel *level, const PetscInt first_row[], const int at[3])
{
  PetscInt point = 0;
  PetscMPIInt rank = 0;

  for (int axis = 2; axis >= 0; axis--) {
    const Partition *partition = &level->grid->partition[axis];
    const int part = GridPartHolding(level->grid, axis, at[axis]);

    rank += partition->rank[part];
    point = point * (partition->cut[part + 1] - partition->cut[part]) + at[axis] - partition->cut[part];
  }
  return first_row[rank] + point * level->dof;
}

/* Gives their number. They have equal weights. */
static int ListParents(const GridLevel *coarse, const PetscInt first_row[], Place place, int unknown,
                       PetscInt parents[MOST_PARENTS])
{
  const int *size = coarse->grid->size;
  int between = 0, count = 0;

  for (int axis = 0; axis < 3; axis++) between |= (place.at[axis] % 2 && size[axis] > 1) << axis;
  for (int corner = 0, at[3]; corner <= between; corner++) {
    if (corner & ~between) continue;
    for (int axis = 0; axis < 3; axis++) at[axis] = (place.at[axis] / 2 + (corner >> axis & 1)) % size[axis];
    parents[count++] = FirstRowOfPoint(coarse, first_row, at) + unknown;
  }
  return count;
}

/* A row that relaxation solves alone, as at a wall, takes no correction. */
static bool IsInterpolated(const SparseOperator *op, int row)
{
  return op->start[row + 1] > op->start[row] && op->inverse[row] > 0;
}

static PetscErrorCode Assemble(const GridLevel *fine, const SparseOperator *op, const GridLevel *coarse,
                               LinearTransfer *transfer)
{
  const Numbering *numbering = op->numbering;
  const PetscInt columns = (PetscInt)GridOwnedPoints(coarse->grid) * coarse->dof;
  const PetscInt most = 1 << SizeLongAxes(fine->grid->size), *first_row;
  PetscScalar weights[MOST_PARENTS];
  PetscInt parents[MOST_PARENTS];

  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(numbering->comm, numbering->count, columns, PETSC_DETERMINE, PETSC_DETERMINE, most, NULL, most,
                         NULL, &transfer->matrix));
  PetscCall(MatGetOwnershipRangesColumn(transfer->matrix, &first_row));
  for (int row = 0; row < numbering->count; row++) {
    if (!IsInterpolated(op, row)) continue;
    const int count = ListParents(coarse, first_row, fine->place[row], fine->unknown[row], parents);

    for (int n = 0; n < count; n++) weights[n] = 1.0 / count;
    PetscCall(MatSetValues(transfer->matrix, 1, (PetscInt[]){numbering->first + row}, count, parents, weights,
                           INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(transfer->matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(transfer->matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(VecCreateMPIWithArray(numbering->comm, 1, numbering->count, numbering->total, NULL, &transfer->fine));
  PetscCall(VecCreateMPIWithArray(numbering->comm, 1, columns, PETSC_DETERMINE, NULL, &transfer->coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* P' A P 1, found from the row sums. Those of the product carry its rounding, which would hide a null space. */
static PetscErrorCode CoarsenSums(Arena *arena, const SparseOperator *op, const LinearTransfer *transfer,
                                  double coarse_sums[])
{
  const Numbering *numbering = op->numbering;
  double *one, *image;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, numbering->count + numbering->ghosts, &one));
  PetscCall(ArenaNew(arena, numbering->count, &image));
  for (int row = 0; row < numbering->count; row++) one[row] = IsInterpolated(op, row);
  PetscCall(NumberingExchange(numbering, MPI_DOUBLE, one));
  for (int row = 0; row < numbering->count; row++) {
    image[row] = op->sum[row];
    for (const Link *link = op->link + op->start[row]; link < op->link + op->start[row + 1]; link++)
      image[row] += link->coupling * (1 - one[link->column]);
  }
  PetscCall(LinearTransferApply(transfer, true, image, coarse_sums));
  ArenaPut(arena, one, image);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinearTransferCreate(Arena *arena, PetscInt64 least_points, GridLevel *level, SparseOperator **op,
                                    LinearTransfer **result)
{
  GridLevel coarse = {.dof = level->dof};
  LinearTransfer *transfer;
  double *sums;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &transfer));
  PetscCall(ArenaAdopt(arena, Release, transfer));
  PetscCall(CoarsenGrid(arena, level->grid, least_points, &coarse.grid));
  PetscCall(PlaceRows(arena, &coarse));
  PetscCall(Assemble(level, *op, &coarse, transfer));
  PetscCall(ArenaNew(arena, GridOwnedPoints(coarse.grid) * coarse.dof, &sums));
  PetscCall(CoarsenSums(arena, *op, transfer, sums));
  PetscCall(MatPtAP(level->matrix, transfer->matrix, MAT_INITIAL_MATRIX, 1, &coarse.matrix));
  PetscCall(MatProductClear(coarse.matrix));
  PetscCall(MatDestroy(&level->matrix));
  ArenaPut(arena, level->place, level->unknown);
  *level = coarse;
  PetscCall(SparseOperatorRead(arena, level->matrix, NULL, sums, op));
  ArenaPut(arena, sums);
  *result = transfer;
  PetscFunctionReturn(PETSC_SUCCESS);
}
