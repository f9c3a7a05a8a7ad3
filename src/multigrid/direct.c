#include "multigrid/direct.h"

#include <math.h>

/* Up to here the grid's own order fills in little, and finding a better one would take longer than it saved. */
enum { BANDED_UNKNOWNS = 400 };

struct Direct {
  PetscInt count;
  ptrdiff_t *place; /* of each unknown in a field */
  double *scale;    /* of each row and column, which makes the diagonal one */
  Mat factor;
  Vec b, x;
  int floating;
};

/* Sets of unknowns joined by couplings, with what their root needs to know of them. */
typedef struct {
  PetscInt parent, strongest;
  PetscBool anchored; /* a constant is not a null vector */
} Member;

static PetscInt Root(Member members[], PetscInt unknown)
{
  while (members[unknown].parent != unknown)
    unknown = members[unknown].parent = members[members[unknown].parent].parent;
  return unknown;
}

static PetscErrorCode Release(void *object)
{
  Direct *direct = object;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&direct->factor));
  PetscCall(VecDestroy(&direct->b));
  PetscCall(VecDestroy(&direct->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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

static PetscErrorCode AddRow(Direct *direct, const Operator *op, PetscInt row, Member members[], Mat matrix)
{
  const int component = (int)(row % op->components);
  int at[3];

  PetscFunctionBegin;
  PointOf(op, row, at);
  if (!OperatorIsActive(op, component, at[0], at[1], at[2])) {
    members[row].anchored = PETSC_TRUE;
    PetscCall(MatSetValue(matrix, row, row, 1, ADD_VALUES));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int c = 0; c < op->components; c++) {
    const Stencil *stencil = OperatorStencil(op, component, c);
    PetscScalar values[OFFSETS];
    PetscInt columns[OFFSETS], count = 0;

    if (!stencil) continue;
    if (StencilRowSum(stencil, at[0], at[1], at[2]) != 0) members[UnknownAt(op, at, CENTRE, c)].anchored = PETSC_TRUE;
    for (int t = -1; t < stencil->taps.count; t++) {
      const double value = t < 0 ? StencilDiagonal(stencil, at[0], at[1], at[2])
                                 : StencilEntry(stencil, stencil->offset[t], at[0], at[1], at[2]);

      if (value == 0 && t >= 0) continue;
      const PetscInt column = columns[count] = UnknownAt(op, at, t < 0 ? CENTRE : stencil->offset[t], c);

      values[count++] = value * direct->scale[row] * direct->scale[column];
      members[Root(members, column)].parent = Root(members, columns[0]);
    }
    PetscCall(MatSetValues(matrix, 1, &row, count, columns, values, ADD_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Doubling one diagonal entry of a floating region picks, of all solutions, the one that is zero there. */
static PetscErrorCode PinFloatingRegions(Direct *direct, Member members[], Mat matrix)
{
  PetscFunctionBegin;
  for (PetscInt unknown = 0; unknown < direct->count; unknown++) {
    Member *root = &members[Root(members, unknown)];

    if (members[unknown].anchored) root->anchored = PETSC_TRUE;
    if (direct->scale[unknown] < direct->scale[root->strongest]) root->strongest = unknown;
  }
  for (PetscInt unknown = 0; unknown < direct->count; unknown++) {
    if (members[unknown].parent != unknown || members[unknown].anchored) continue;
    PetscCall(MatSetValue(matrix, members[unknown].strongest, members[unknown].strongest, 1, ADD_VALUES));
    direct->floating++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(Arena *arena, Direct *direct, const Operator *op, Mat *matrix)
{
  const Grid *grid = op->grid;
  Member *members;
  int at[3];

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, direct->count, &members));
  for (PetscInt unknown = 0; unknown < direct->count; unknown++) {
    const int c = (int)(unknown % op->components);

    PointOf(op, unknown, at);
    const double diagonal = fabs(StencilDiagonal(OperatorStencil(op, c, c), at[0], at[1], at[2]));

    direct->place[unknown] = c * grid->field_length + GridFieldLine(grid, at[1], at[2]) + GridLane(grid, at[0]);
    direct->scale[unknown] = diagonal > 0 && OperatorIsActive(op, c, at[0], at[1], at[2]) ? 1 / sqrt(diagonal) : 1;
    members[unknown] = (Member){unknown, unknown, PETSC_FALSE};
  }
  const PetscInt row_length = (__builtin_popcount(ShapeOfBox(grid)) + 1) * op->components;

  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, direct->count, direct->count, PetscMin(row_length, direct->count), NULL,
                            matrix));
  for (PetscInt row = 0; row < direct->count; row++) PetscCall(AddRow(direct, op, row, members, *matrix));
  PetscCall(PinFloatingRegions(direct, members, *matrix));
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  ArenaPut(arena, members);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factor(Direct *direct, Mat matrix)
{
  MatFactorInfo info;
  IS rows, columns;

  PetscFunctionBegin;
  PetscCall(MatFactorInfoInitialize(&info));
  info.fill = 5;
  /* Any other null vector, such as a rotation, shows as a vanishing pivot, and is pinned there in the same way. */
  info.shifttype = (PetscReal)MAT_SHIFT_INBLOCKS;
  info.zeropivot = 1e-12;
  info.shiftamount = 1;
  if (direct->count > BANDED_UNKNOWNS)
    PetscCall(MatGetOrdering(matrix, MATORDERINGND, &rows, &columns));
  else {
    PetscCall(ISCreateStride(PETSC_COMM_SELF, direct->count, 0, 1, &rows));
    PetscCall(ISSetIdentity(rows));
    PetscCall(PetscObjectReference((PetscObject)rows));
    columns = rows;
  }
  PetscCall(MatGetFactor(matrix, MATSOLVERPETSC, MAT_FACTOR_LU, &direct->factor));
  PetscCall(MatLUFactorSymbolic(direct->factor, matrix, rows, columns, &info));
  PetscCall(MatLUFactorNumeric(direct->factor, matrix, &info));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&columns));
  PetscCall(MatCreateVecs(matrix, &direct->x, &direct->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DirectCreate(Arena *arena, const Operator *op, Direct **result)
{
  Direct *direct;
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &direct));
  direct->count = (PetscInt)GridOwnedPoints(op->grid) * op->components;
  if (direct->count) {
    PetscCall(ArenaAdopt(arena, Release, direct));
    PetscCall(ArenaNew(arena, direct->count, &direct->place));
    PetscCall(ArenaNew(arena, direct->count, &direct->scale));
    PetscCall(Assemble(arena, direct, op, &matrix));
    PetscCall(Factor(direct, matrix));
    PetscCall(MatDestroy(&matrix));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &direct->floating, 1, MPI_INT, MPI_MAX, op->grid->comm));
  *result = direct;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DirectSolve(Direct *direct, PetscBool transpose, const Field *b, Field *x)
{
  const PetscScalar *solution;
  PetscScalar *load;

  PetscFunctionBegin;
  if (!direct->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayWrite(direct->b, &load));
  for (PetscInt u = 0; u < direct->count; u++)
    load[u] = direct->scale[u] * ValueGet(b->precision, b->values, direct->place[u]);
  PetscCall(VecRestoreArrayWrite(direct->b, &load));
  PetscCall((transpose ? MatSolveTranspose : MatSolve)(direct->factor, direct->b, direct->x));
  PetscCall(VecGetArrayRead(direct->x, &solution));
  for (PetscInt u = 0; u < direct->count; u++)
    ValueSet(x->precision, x->values, direct->place[u], direct->scale[u] * PetscRealPart(solution[u]));
  PetscCall(VecRestoreArrayRead(direct->x, &solution));
  FieldTouch(x, ALL_COLOURS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int DirectFloatingRegions(const Direct *direct)
{
  return direct->floating;
}
