#include "petsc/layout/matrix_rows.h"

static PetscErrorCode OpenPart(Mat part, CompressedRows *rows)
{
  PetscInt count;
  PetscBool done;

  PetscFunctionBegin;
  PetscCall(MatGetRowIJ(part, 0, PETSC_FALSE, PETSC_FALSE, &count, &rows->start, &rows->columns, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP, "This AIJ matrix does not give its rows; use -dm_mat_type aij");
  PetscCall(MatSeqAIJGetArrayRead(part, &rows->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatrixMakeReadable(Mat matrix, Mat *readable)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)matrix);
  PetscBool converts, has_rows, assembled;
  MatType type;

  PetscFunctionBegin;
  PetscCall(MatGetType(matrix, &type));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)matrix, &converts, MATSEQSBAIJ, MATMPISBAIJ, MATMPISELL, MATIS, ""));
  PetscCall(MatHasOperation(matrix, MATOP_GET_ROW, &has_rows));
  PetscCheck(has_rows || converts, comm, PETSC_ERR_SUP,
             "Terrace reads the entries of the preconditioning matrix, and one of type %s has none to give. Pass an "
             "assembled matrix as the second one of KSPSetOperators(); the first may be matrix-free",
             type);
  PetscCall(MatAssembled(matrix, &assembled));
  PetscCheck(assembled, comm, PETSC_ERR_ARG_WRONGSTATE,
             "The preconditioning matrix is not assembled; call MatAssemblyBegin() and MatAssemblyEnd() on it");
  *readable = matrix;
  PetscCall(converts ? MatConvert(matrix, MATAIJ, MAT_INITIAL_MATRIX, readable)
                     : PetscObjectReference((PetscObject)matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatrixRowsOpen(Mat matrix, MatrixRows *rows)
{
  PetscBool sequential, parallel;

  PetscFunctionBegin;
  *rows = (MatrixRows){0};
  PetscCall(MatrixMakeReadable(matrix, &rows->matrix));
  PetscCall(MatGetOwnershipRange(rows->matrix, &rows->first, NULL));
  PetscCall(MatGetLocalSize(rows->matrix, &rows->count, NULL));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)rows->matrix, MATSEQAIJ, &sequential));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)rows->matrix, MATMPIAIJ, &parallel));
  rows->in_place = (PetscBool)(sequential || parallel);
  if (sequential) rows->part[0] = rows->matrix;
  if (parallel) PetscCall(MatMPIAIJGetSeqAIJ(rows->matrix, &rows->part[0], &rows->part[1], &rows->global_column));
  for (int p = 0; p < 2; p++)
    if (rows->part[p]) PetscCall(OpenPart(rows->part[p], &rows->whole[p]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatrixRowsClose(MatrixRows *rows)
{
  PetscFunctionBegin;
  for (int p = 0; p < 2; p++) {
    CompressedRows *whole = &rows->whole[p];
    PetscInt count;
    PetscBool done;

    PetscCall(PetscFree(rows->start[p]));
    PetscCall(PetscFree(rows->columns[p]));
    PetscCall(PetscFree(rows->values[p]));
    if (!rows->part[p]) continue;
    PetscCall(MatSeqAIJRestoreArrayRead(rows->part[p], &whole->values));
    PetscCall(
        MatRestoreRowIJ(rows->part[p], 0, PETSC_FALSE, PETSC_FALSE, &count, &whole->start, &whole->columns, &done));
  }
  PetscCall(MatDestroy(&rows->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reserve(MatrixRows *rows, PetscInt entries)
{
  PetscFunctionBegin;
  if (entries <= rows->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  rows->capacity = 2 * entries;
  for (int p = 0; p < 2; p++) {
    PetscCall(PetscRealloc((size_t)rows->capacity * sizeof(PetscInt), &rows->columns[p]));
    PetscCall(PetscRealloc((size_t)rows->capacity * sizeof(PetscScalar), &rows->values[p]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyRows(MatrixRows *rows, PetscInt first, PetscInt count)
{
  PetscInt used[2] = {0, 0};

  PetscFunctionBegin;
  for (int p = 0; p < 2 && count > rows->row_capacity; p++) {
    PetscCall(PetscFree(rows->start[p]));
    PetscCall(PetscCalloc1((size_t)count + 1, &rows->start[p]));
  }
  rows->row_capacity = PetscMax(rows->row_capacity, count);
  for (PetscInt r = 0; r < count; r++) {
    const PetscInt *columns;
    const PetscScalar *values;
    PetscInt entries;

    PetscCall(MatGetRow(rows->matrix, rows->first + first + r, &entries, &columns, &values));
    PetscCall(Reserve(rows, used[0] + used[1] + entries + 1));
    for (PetscInt e = 0; e < entries; e++) {
      const int p = columns[e] < rows->first || columns[e] >= rows->first + rows->count;

      rows->columns[p][used[p]] = p ? columns[e] : columns[e] - rows->first;
      rows->values[p][used[p]++] = values[e];
    }
    PetscCall(MatRestoreRow(rows->matrix, rows->first + first + r, &entries, &columns, &values));
    for (int p = 0; p < 2; p++) rows->start[p][r + 1] = used[p];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatrixRowsFetch(MatrixRows *rows, PetscInt first, PetscInt count, CompressedRows *local,
                               CompressedRows *remote)
{
  CompressedRows *const fetched[2] = {local, remote};

  PetscFunctionBeginHot;
  if (!rows->in_place) PetscCall(CopyRows(rows, first, count));
  for (int p = 0; p < 2; p++) {
    *fetched[p] = rows->in_place ? rows->whole[p] : (CompressedRows){rows->start[p], rows->columns[p], rows->values[p]};
    if (rows->part[p]) fetched[p]->start += first;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
