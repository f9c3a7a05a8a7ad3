#include "coarse/level.h"

static void PointOf(const Operator *op, PetscInt unknown, int at[3])
{
  unknown /= op->components;
  for (int axis = 0; axis < 3; unknown /= op->grid->size[axis++]) at[axis] = (int)(unknown % op->grid->size[axis]);
}

static PetscInt UnknownAt(const Operator *op, const int at[3], int offset, int component)
{
  PetscInt point = 0;

  for (int axis = 2; axis >= 0; axis--) {
    const int size = op->grid->size[axis], position = at[axis] + OffsetAlong(offset, axis);

    point = point * size + (position < 0 ? size - 1 : position == size ? 0 : position);
  }
  return point * op->components + component;
}

static PetscErrorCode AddRow(CoarseSolver *solver, const Operator *op, PetscInt row)
{
  const int component = (int)(row % op->components);
  int at[3];

  PetscFunctionBegin;
  PointOf(op, row, at);
  for (int c = 0; c < op->components; c++) {
    const Stencil *stencil = OperatorStencil(op, component, c);
    PetscScalar values[OFFSETS];
    PetscInt columns[OFFSETS], count = 1;

    if (!stencil) continue;
    columns[0] = UnknownAt(op, at, CENTRE, c);
    values[0] = StencilDiagonal(stencil, at[0], at[1], at[2]);
    for (int t = 0; t < stencil->taps.count; t++) {
      values[count] = StencilEntry(stencil, stencil->offset[t], at[0], at[1], at[2]);
      if (values[count] != 0) columns[count++] = UnknownAt(op, at, stencil->offset[t], c);
    }
    PetscCall(CoarseSolverAddEntries(solver, row, count, columns, values,
                                     (PetscBool)(StencilRowSum(stencil, at[0], at[1], at[2]) != 0)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolver(Arena *arena, PetscObject owner, const Operator *op, Coarsest *coarsest)
{
  const Grid *grid = op->grid;
  const PetscInt row_length = (__builtin_popcount(ShapeOfBox(grid)) + 1) * op->components;
  double *diagonal;
  int at[3];

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, coarsest->count, &coarsest->place));
  PetscCall(ArenaNew(arena, coarsest->count, &coarsest->values));
  diagonal = coarsest->values;
  for (PetscInt unknown = 0; unknown < coarsest->count; unknown++) {
    const int c = (int)(unknown % op->components);

    PointOf(op, unknown, at);
    coarsest->place[unknown] = c * grid->field_length + GridFieldLine(grid, at[1], at[2]) + GridLane(grid, at[0]);
    if (!OperatorIsActive(op, c, at[0], at[1], at[2])) continue;
    diagonal[unknown] = StencilDiagonal(OperatorStencil(op, c, c), at[0], at[1], at[2]);
    if (diagonal[unknown] == 0) diagonal[unknown] = 1;
  }
  PetscCall(CoarseSolverCreate(arena, owner, coarsest->count, row_length, diagonal, &coarsest->solver));
  for (PetscInt row = 0; row < coarsest->count; row++)
    if (diagonal[row] != 0) PetscCall(AddRow(coarsest->solver, op, row));
  PetscCall(CoarseSolverFinish(coarsest->solver, &coarsest->floating));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarsestCreate(Arena *arena, PetscObject owner, const Operator *op, Coarsest **result)
{
  Coarsest *coarsest;

  PetscFunctionBegin;
  PetscAssert(GridRanks(op->grid) == 1, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The coarsest level must lie on one rank");
  PetscCall(ArenaNew(arena, 1, &coarsest));
  coarsest->count = (PetscInt)GridOwnedPoints(op->grid) * op->components;
  if (coarsest->count) PetscCall(CreateSolver(arena, owner, op, coarsest));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &coarsest->floating, 1, MPI_INT, MPI_MAX, op->grid->comm));
  *result = coarsest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarsestSolve(Coarsest *coarsest, PetscBool transpose, const Field *b, Field *x)
{
  PetscFunctionBegin;
  if (!coarsest->count) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt u = 0; u < coarsest->count; u++)
    coarsest->values[u] = ValueGet(b->precision, b->values, coarsest->place[u]);
  PetscCall(CoarseSolverSolve(coarsest->solver, transpose, coarsest->values));
  for (PetscInt u = 0; u < coarsest->count; u++)
    ValueSet(x->precision, x->values, coarsest->place[u], coarsest->values[u]);
  FieldTouch(x, ALL_COLOURS);
  PetscFunctionReturn(PETSC_SUCCESS);
}
