#include "layout/matrix_rows.h"

/* These releases have the function, but do not declare it, and some builds hide it. */
#if PETSC_VERSION_LT(3, 20, 0)
extern PetscErrorCode MatMPISELLGetSeqSELL(Mat, Mat *, Mat *, const PetscInt *[]) __attribute__((weak));
#endif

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
  PetscCall(SymmetricRowsClose(&rows->symmetric));
  PetscCall(MatDestroy(&rows->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reserve(MatrixRows *rows, PetscInt entries)
{
  PetscFunctionBegin;
  if (entries <= rows->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  rows->capacity = entries + PetscMin(entries / 2, PETSC_MAX_INT - entries);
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
  const PetscInt first = rows->first, lent_from = rows->lender[1] ? first : 0;
  PetscInt used[2] = {0, 0};

  PetscFunctionBegin;
  for (PetscInt r = 0; r < wanted.runs * wanted.length; r++) {
    const PetscInt row = first + wanted.first + r / wanted.length * wanted.stride + r % wanted.length;

    if (rows->symmetric.matrix) {
      PetscCall(Reserve(rows, used[0] + rows->symmetric.longest + 1));
      used[0] += SymmetricRowsCopy(&rows->symmetric, row, rows->columns[0] + used[0], rows->values[0] + used[0]);
    }
    for (int l = 0; l < 2 && rows->lender[l]; l++) {
      const PetscScalar *values;
      const PetscInt *columns;
      PetscInt entries;

      PetscCall(MatGetRow(rows->lender[l], row - lent_from, &entries, &columns, &values));
      PetscCall(Reserve(rows, used[0] + used[1] + entries + 1));
      for (PetscInt e = 0; e < entries; e++) {
        const PetscInt column = l ? rows->lent_column[columns[e]] : columns[e] + lent_from;
        const int p = column < first || column >= first + rows->count;

        if (rows->dense && values[e] == 0 && column != row) continue;
        rows->columns[p][used[p]] = p ? column : column - first;
        rows->values[p][used[p]++] = values[e];
      }
      PetscCall(MatRestoreRow(rows->lender[l], row - lent_from, &entries, &columns, &values));
    }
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

PetscErrorCode MatrixRowsFetch(MatrixRows *rows, RowRuns wanted, CompressedRows fetched[2], PetscBool *lasting)
{
  PetscFunctionBeginHot;
  *lasting = (PetscBool)(rows->in_place && wanted.stride == wanted.length);
  if (!*lasting) PetscCall(ReserveRows(rows, wanted.runs * wanted.length));
  if (!rows->in_place) PetscCall(CopyRows(rows, wanted));
  for (int p = 0; p < 2; p++)
    if (rows->part[p] && !*lasting) PetscCall(GatherRuns(rows, p, wanted));
  for (int p = 0; p < 2; p++) {
    fetched[p] = rows->whole[p];
    if (rows->part[p] && *lasting)
      fetched[p].start += wanted.first;
    else if (rows->part[p] || !rows->in_place)
      fetched[p] = (CompressedRows){rows->start[p], rows->columns[p], rows->values[p]};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A parallel SELL matrix has no MatGetRow(), but its two sequential parts have. */
static PetscErrorCode OpenParallelSELL(MatrixRows *rows)
{
  PetscFunctionBegin;
#if PETSC_VERSION_LT(3, 20, 0)
  PetscCheck(MatMPISELLGetSeqSELL, PetscObjectComm((PetscObject)rows->matrix), PETSC_ERR_SUP,
             "This build of PETSc cannot give the entries of a parallel SELL matrix. Use AIJ, or PETSc 3.20 or later");
#endif
  PetscCall(MatMPISELLGetSeqSELL(rows->matrix, &rows->lender[0], &rows->lender[1], &rows->lent_column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Not by MatConvert(), which takes a parallel BAIJ or SELL matrix apart and assembles it again. That raises its state,
   on which the preconditioner would be set up at every application. */
static PetscErrorCode CopyAsAIJ(MatrixRows *rows, Mat *aij)
{
  const PetscInt count = rows->count;
  PetscInt *length[2];

  PetscFunctionBegin;
  PetscCall(ReserveRows(rows, count));
  PetscCall(CopyRows(rows, (RowRuns){0, count, 1, 1}));
  PetscCall(PetscMalloc2((size_t)count, &length[0], (size_t)count, &length[1]));
  for (int p = 0; p < 2; p++)
    for (PetscInt r = 0; r < count; r++) length[p][r] = rows->start[p][r + 1] - rows->start[p][r];
  PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)rows->matrix), count, count, PETSC_DETERMINE, PETSC_DETERMINE, 0,
                         length[0], 0, length[1], aij));
  for (PetscInt e = 0; count && e < rows->start[0][count]; e++) rows->columns[0][e] += rows->first;
  for (int p = 0; p < 2; p++)
    for (PetscInt r = 0; r < count; r++)
      PetscCall(MatSetValues(*aij, 1, &(PetscInt){rows->first + r}, length[p][r], rows->columns[p] + rows->start[p][r],
                             rows->values[p] + rows->start[p][r], INSERT_VALUES));
  PetscCall(PetscFree2(length[0], length[1]));
  PetscCall(MatAssemblyBegin(*aij, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*aij, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatrixRowsOpen(Mat matrix, PetscBool as_aij, MatrixRows *rows)
{
  const PetscObject object = (PetscObject)matrix;
  PetscBool sequential, parallel, sell, partial, symmetric, has_rows, assembled;
  MatType type;
  Mat aij;

  PetscFunctionBegin;
  *rows = (MatrixRows){.matrix = matrix, .lender = {matrix}};
  PetscCall(MatGetType(matrix, &type));
  PetscCall(PetscObjectBaseTypeCompare(object, MATSEQAIJ, &sequential));
  PetscCall(PetscObjectBaseTypeCompare(object, MATMPIAIJ, &parallel));
  PetscCall(PetscObjectTypeCompare(object, MATMPISELL, &sell));
  PetscCall(PetscObjectBaseTypeCompareAny(object, &rows->dense, MATSEQDENSE, MATMPIDENSE, ""));
  /* These hold only a part of each row. */
  PetscCall(PetscObjectTypeCompareAny(object, &partial, MATSEQSBAIJ, MATMPISBAIJ, MATIS, MATNEST, ""));
  PetscCall(MatHasOperation(matrix, MATOP_GET_ROW, &has_rows));
  PetscCheck(has_rows || sell || partial, PetscObjectComm(object), PETSC_ERR_SUP,
             "Terrace reads the entries of the preconditioning matrix, and one of type %s has none to give. Pass an "
             "assembled matrix as the second one of KSPSetOperators(); the first may be matrix-free",
             type);
  PetscCall(MatAssembled(matrix, &assembled));
  PetscCheck(assembled, PetscObjectComm(object), PETSC_ERR_ARG_WRONGSTATE,
             "The preconditioning matrix is not assembled; call MatAssemblyBegin() and MatAssemblyEnd() on it");
  if (sell) PetscCall(OpenParallelSELL(rows));
  PetscCall(PetscObjectReference(object));
  PetscCall(MatGetOwnershipRange(matrix, &rows->first, NULL));
  PetscCall(MatGetLocalSize(matrix, &rows->count, NULL));
  rows->in_place = (PetscBool)(sequential || parallel);
  if (sequential) rows->part[0] = matrix;
  if (parallel) PetscCall(MatMPIAIJGetSeqAIJ(matrix, &rows->part[0], &rows->part[1], &rows->global_column));
  for (int p = 0; p < 2; p++)
    if (rows->part[p]) PetscCall(OpenPart(rows->part[p], &rows->whole[p]));
  PetscCall(PetscObjectTypeCompare(object, MATSEQSBAIJ, &symmetric));
  if (symmetric && !as_aij && !PetscDefined(USE_COMPLEX)) {
    rows->lender[0] = NULL;
    PetscFunctionReturn(SymmetricRowsOpen(matrix, &rows->symmetric));
  }
  if (rows->in_place || !(as_aij || partial)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(partial ? MatConvert(matrix, MATAIJ, MAT_INITIAL_MATRIX, &aij) : CopyAsAIJ(rows, &aij));
  PetscCall(MatrixRowsClose(rows));
  PetscCall(MatrixRowsOpen(aij, as_aij, rows));
  PetscCall(MatDestroy(&aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}
