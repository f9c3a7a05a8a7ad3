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
  rows->capacity = entries + entries / 2;
  for (int p = 0; p < 2; p++) {
    PetscCall(PetscRealloc((size_t)rows->capacity * sizeof(PetscInt), &rows->columns[p]));
    PetscCall(PetscRealloc((size_t)rows->capacity * sizeof(PetscScalar), &rows->values[p]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReserveRows(MatrixRows *rows, PetscInt count)
{
  PetscFunctionBeginHot;
  for (int p = 0; p < 2 && count > rows->row_capacity; p++) {
    PetscCall(PetscFree(rows->start[p]));
    PetscCall(PetscCalloc1((size_t)count + 1, &rows->start[p]));
  }
  rows->row_capacity = PetscMax(rows->row_capacity, count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyRows(MatrixRows *rows, RowRuns wanted)
{
  PetscInt used[2] = {0, 0};

  PetscFunctionBegin;
  for (PetscInt r = 0; r < wanted.runs * wanted.length; r++) {
    const PetscInt row = rows->first + wanted.first + r / wanted.length * wanted.stride + r % wanted.length, *columns;
    const PetscScalar *values;
    PetscInt entries;

    PetscCall(MatGetRow(rows->matrix, row, &entries, &columns, &values));
    PetscCall(Reserve(rows, used[0] + used[1] + entries + 1));
    for (PetscInt e = 0; e < entries; e++) {
      const int p = columns[e] < rows->first || columns[e] >= rows->first + rows->count;

      rows->columns[p][used[p]] = p ? columns[e] : columns[e] - rows->first;
      rows->values[p][used[p]++] = values[e];
    }
    PetscCall(MatRestoreRow(rows->matrix, row, &entries, &columns, &values));
    for (int p = 0; p < 2; p++) rows->start[p][r + 1] = used[p];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts runs of an AIJ part end to end. They are copied in chunks of a fixed size, which may take too much. */
static PetscErrorCode GatherRuns(MatrixRows *rows, int p, RowRuns wanted)
{
  enum { CHUNK = 8, AHEAD = 24 };
  const CompressedRows whole = rows->whole[p];
  const PetscInt last_chunk = whole.start[rows->count] - CHUNK;
  PetscInt *restrict start = rows->start[p], used = 0;

  PetscFunctionBeginHot;
  for (PetscInt run = 0, r = 1; run < wanted.runs; run++) {
    const PetscInt *from = whole.start + wanted.first + run * wanted.stride;

    for (PetscInt n = 0; n < wanted.length; n++) start[r++] = used += from[n + 1] - from[n];
  }
  PetscCall(Reserve(rows, used + CHUNK));
  PetscInt *restrict columns = rows->columns[p];
  PetscScalar *restrict values = rows->values[p];

  for (PetscInt run = 0; run < wanted.runs && used; run++) {
    PetscInt from = whole.start[wanted.first + run * wanted.stride], to = start[run * wanted.length];
    const PetscInt end = start[(run + 1) * wanted.length];

    /* The lines that come next have the rows just after these. */
    __builtin_prefetch(whole.values + from + AHEAD, 0, 2);
    __builtin_prefetch(whole.columns + from + AHEAD, 0, 2);
    for (; to < end && from <= last_chunk; to += CHUNK, from += CHUNK) {
      memcpy(columns + to, whole.columns + from, CHUNK * sizeof *columns);
      memcpy(values + to, whole.values + from, CHUNK * sizeof *values);
    }
    for (; to < end; to++, from++) columns[to] = whole.columns[from], values[to] = whole.values[from];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatrixRowsFetch(MatrixRows *rows, RowRuns wanted, CompressedRows *local, CompressedRows *remote,
                               PetscBool *lasting)
{
  CompressedRows *const fetched[2] = {local, remote};

  PetscFunctionBeginHot;
  *lasting = (PetscBool)(rows->in_place && wanted.stride == wanted.length);
  if (!*lasting) PetscCall(ReserveRows(rows, wanted.runs * wanted.length));
  if (!rows->in_place) PetscCall(CopyRows(rows, wanted));
  for (int p = 0; p < 2; p++)
    if (rows->part[p] && !*lasting) PetscCall(GatherRuns(rows, p, wanted));
  for (int p = 0; p < 2; p++) {
    *fetched[p] = rows->whole[p];
    if (rows->part[p] && *lasting)
      fetched[p]->start += wanted.first;
    else if (rows->part[p] || !rows->in_place)
      *fetched[p] = (CompressedRows){rows->start[p], rows->columns[p], rows->values[p]};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
