#include "levels/direct/rows.h"

#include "base/disjoint_sets.h"

/* In place of a diagonal's magnitude. */
enum { NO_ROW = -1 };

static PetscErrorCode Release(void *object)
{
  DirectRows *rows = object;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&rows->matrix));
  PetscCall(DirectDestroy(&rows->direct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DirectRowsCreate(Arena *arena, MPI_Comm comm, int count, PetscInt row_length, DirectRows **result)
{
  DirectRows *rows;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &rows));
  *rows = (DirectRows){.count = count, .regular = PETSC_TRUE, .dominant = PETSC_TRUE};
  PetscCall(ArenaAdopt(arena, Release, rows));
  PetscCall(ArenaNew(arena, count, &rows->parent));
  PetscCall(ArenaNew(arena, count, &rows->diagonal));
  PetscCall(ArenaNew(arena, count, &rows->anchored));
  PetscCall(MatCreateAIJ(comm, count, count, PETSC_DETERMINE, PETSC_DETERMINE, PetscMin(row_length, count), NULL, 0,
                         NULL, &rows->matrix));
  SetsStart(count, rows->parent);
  for (int unknown = 0; unknown < count; unknown++) rows->diagonal[unknown] = NO_ROW;
  *result = rows;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DirectRowsAdd(DirectRows *rows, PetscInt row, PetscInt count, const PetscInt columns[],
                             const PetscScalar values[], PetscScalar sum)
{
  double couplings = 0;

  PetscFunctionBegin;
  if (sum != 0) rows->anchored[columns[0]] = PETSC_TRUE;
  if (columns[0] == row) rows->diagonal[row] = PetscAbsScalar(values[0]);
  if (columns[0] != row || PetscRealPart(sum) < 0) rows->regular = PETSC_FALSE;
  for (PetscInt e = 1; e < count; e++) {
    SetsJoin(rows->parent, (int)columns[0], (int)columns[e]);
    couplings += PetscAbsScalar(values[e]);
  }
  /* With room for the rounding of single precision. */
  if (columns[0] != row || !(couplings < (1 + 1e-5) * rows->diagonal[row])) rows->dominant = PETSC_FALSE;
  PetscCall(MatSetValues(rows->matrix, 1, &row, count, columns, values, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Doubling the largest diagonal entry of a floating region picks, of all solutions, the one that is zero there. */
static PetscErrorCode PinFloatingRegions(Arena *arena, DirectRows *rows)
{
  const double *diagonal = rows->diagonal;
  int *strongest;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, rows->count, &strongest));
  for (int unknown = 0; unknown < rows->count; unknown++) strongest[unknown] = unknown;
  for (int unknown = 0; unknown < rows->count; unknown++) {
    const int root = SetsRoot(rows->parent, unknown);

    if (rows->anchored[unknown] || diagonal[unknown] == NO_ROW) rows->anchored[root] = PETSC_TRUE;
    if (diagonal[unknown] > diagonal[strongest[root]]) strongest[root] = unknown;
    if (diagonal[unknown] == NO_ROW) PetscCall(MatSetValue(rows->matrix, unknown, unknown, 1, ADD_VALUES));
  }
  for (int root = 0; root < rows->count; root++) {
    const int pin = strongest[root];

    if (rows->parent[root] != root || rows->anchored[root]) continue;
    PetscCall(MatSetValue(rows->matrix, pin, pin, diagonal[pin] != 0 ? diagonal[pin] : 1, ADD_VALUES));
    rows->floating++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DirectRowsFactor(Arena *arena, DirectRows *rows, PetscObject owner, PetscBool large, Failure *failure)
{
  int regular = (int)rows->regular;

  PetscFunctionBegin;
  PetscCall(PinFloatingRegions(arena, rows));
  PetscCall(MatAssemblyBegin(rows->matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(rows->matrix, MAT_FINAL_ASSEMBLY));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &regular, 1, MPI_INT, MPI_MIN, PetscObjectComm((PetscObject)rows->matrix)));
  PetscCall(DirectCreate(&rows->matrix,
                         (DirectRequest){.owner = owner,
                                         .coarsest = PETSC_TRUE,
                                         .large = large,
                                         .regular = (PetscBool)regular,
                                         .dominant = rows->dominant},
                         &rows->direct, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}
