#include "levels/direct/level.h"

#include <math.h>
#include "levels/direct/dispersion.h"

/* A complex unknown is two components of the operator, and is factored as one. */
static int Unknowns(const Operator *op)
{
  return op->components / COMPONENTS_PER_UNKNOWN;
}

static void PointOf(const Operator *op, PetscInt unknown, int at[3])
{
  unknown /= Unknowns(op);
  for (int axis = 0; axis < 3; unknown /= op->grid->size[axis++]) at[axis] = (int)(unknown % op->grid->size[axis]);
}

static PetscInt UnknownAt(const Operator *op, const int at[3], int offset, int unknown)
{
  PetscInt point = 0;

  for (int axis = 2; axis >= 0; axis--) {
    const int size = op->grid->size[axis], position = at[axis] + OffsetAlong(offset, axis);

    point = point * size + (position < 0 ? size - 1 : position == size ? 0 : position);
  }
  return point * Unknowns(op) + unknown;
}

/* ROW_SUM stands in for an offset. */
enum { ROW_SUM = -1 };

static PetscScalar EntryOf(const Operator *op, int row, int column, int offset, const int at[3])
{
  double parts[COMPONENTS_PER_UNKNOWN];
  PetscScalar value;

  for (int p = 0; p < COMPONENTS_PER_UNKNOWN; p++) {
    const Stencil *stencil = OperatorStencil(op, row * COMPONENTS_PER_UNKNOWN + p, column * COMPONENTS_PER_UNKNOWN);

    parts[p] = offset == ROW_SUM  ? StencilRowSum(stencil, at[0], at[1], at[2])
               : offset == CENTRE ? StencilDiagonal(stencil, at[0], at[1], at[2])
                                  : StencilEntry(stencil, offset, at[0], at[1], at[2]);
  }
  memcpy(&value, parts, sizeof value);
  return value;
}

static PetscErrorCode AddRow(DirectRows *rows, const Operator *op, const Dispersion *dispersion, PetscInt row)
{
  const int own = (int)(row % Unknowns(op));
  int at[3];

  PetscFunctionBegin;
  PointOf(op, row, at);
  for (int other = 0; other < Unknowns(op); other++) {
    const Stencil *stencil = OperatorStencil(op, own * COMPONENTS_PER_UNKNOWN, other * COMPONENTS_PER_UNKNOWN);
    PetscScalar entries[OFFSETS], values[OFFSETS];
    PetscInt columns[OFFSETS], count = 1;

    if (!stencil) continue;
    for (int offset = 0; offset < OFFSETS; offset++) entries[offset] = EntryOf(op, own, other, offset, at);
    if (dispersion->points) DispersionCorrect(dispersion, at, entries);
    columns[0] = UnknownAt(op, at, CENTRE, other);
    values[0] = entries[CENTRE];
    for (int t = 0; t < stencil->taps.count; t++) {
      values[count] = entries[stencil->offset[t]];
      if (values[count] != 0) columns[count++] = UnknownAt(op, at, stencil->offset[t], other);
    }
    PetscCall(DirectRowsAdd(rows, row, count, columns, values, EntryOf(op, own, other, ROW_SUM, at)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GatherRows(Arena *arena, MPI_Comm comm, const Operator *op, const Grid *waves_from,
                                 Coarsest *coarsest, DirectRows **rows)
{
  const Grid *grid = op->grid;
  const PetscInt row_length = (__builtin_popcount(ShapeOfBox(grid)) + 1) * Unknowns(op);
  Dispersion dispersion = {0};
  int at[3];

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, coarsest->count, &coarsest->place));
  PetscCall(ArenaNew(arena, coarsest->count, &coarsest->values));
  PetscCall(DirectRowsCreate(arena, comm, (int)coarsest->count, row_length, rows));
  if (waves_from) PetscCall(DispersionCreate(arena, op, waves_from, &dispersion));
  for (PetscInt row = 0; row < coarsest->count; row++) {
    const int unknown = (int)(row % Unknowns(op));

    PointOf(op, row, at);
    coarsest->place[row] = unknown * COMPONENTS_PER_UNKNOWN * grid->field_length + GridFieldLine(grid, at[1], at[2]) +
                           GridLane(grid, at[0]);
    if (OperatorIsActive(op, unknown * COMPONENTS_PER_UNKNOWN, at[0], at[1], at[2]))
      PetscCall(AddRow(*rows, op, &dispersion, row));
  }
  ArenaPut(arena, dispersion.points);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From here on a package with dense kernels, on all ranks, is faster than PETSc's own LU on one. */
enum { DISTRIBUTED_SEPARATOR_UNKNOWNS = 600 };

PetscErrorCode CoarsestCreate(Arena *arena, PetscObject owner, const Operator *op, const Grid *waves_from,
                              Coarsest **result, Failure *failure)
{
  /* The unknowns in a cut across the longest axis. */
  const double separator = (double)GridPoints(op->grid) / SizeLongest(op->grid->size) * Unknowns(op);
  const PetscBool large = (PetscBool)(DirectPackage() && separator >= DISTRIBUTED_SEPARATOR_UNKNOWNS);
  PetscBool one_rank = PETSC_TRUE;
  Coarsest *coarsest;
  DirectRows *rows;

  PetscFunctionBegin;
  PetscAssert(GridRanks(op->grid) == 1, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The coarsest level must lie on one rank");
  if (large) PetscCall(DirectNeedsOneRank(owner, &one_rank));
  PetscCall(ArenaNew(arena, 1, &coarsest));
  coarsest->count = (PetscInt)GridOwnedPoints(op->grid) * Unknowns(op);
  if (coarsest->count || !one_rank) {
    PetscCall(GatherRows(arena, one_rank ? PETSC_COMM_SELF : op->grid->comm, op, waves_from, coarsest, &rows));
    PetscCall(DirectRowsFactor(arena, rows, owner, large, failure));
    coarsest->solver = rows->direct;
    coarsest->floating = rows->floating;
  }
  PetscCall(FailureAgree(op->grid->comm, failure));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &coarsest->floating, 1, MPI_INT, MPI_MAX, op->grid->comm));
  *result = coarsest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarsestSolve(Coarsest *coarsest, PetscBool transpose, const Field *b, Field *x)
{
  const ptrdiff_t component = b->grid->field_length;
  double *parts = (double *)coarsest->values;

  PetscFunctionBegin;
  if (!coarsest->solver) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt n = 0; n < coarsest->count * COMPONENTS_PER_UNKNOWN; n++)
    parts[n] = ValueGet(b->precision, b->values,
                        coarsest->place[n / COMPONENTS_PER_UNKNOWN] + n % COMPONENTS_PER_UNKNOWN * component);
  PetscCall(DirectSolveArray(coarsest->solver, transpose, coarsest->values, coarsest->values));
  for (PetscInt n = 0; n < coarsest->count * COMPONENTS_PER_UNKNOWN; n++)
    ValueSet(x->precision, x->values,
             coarsest->place[n / COMPONENTS_PER_UNKNOWN] + n % COMPONENTS_PER_UNKNOWN * component, parts[n]);
  FieldTouch(x, ALL_COLOURS);
  PetscFunctionReturn(PETSC_SUCCESS);
}
