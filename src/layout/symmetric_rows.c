#include "layout/symmetric_rows.h"

PetscErrorCode SymmetricRowsOpen(Mat matrix, SymmetricRows *rows)
{
  PetscInt count;
  PetscBool done;

  PetscFunctionBegin;
  PetscCall(MatGetBlockSize(matrix, &rows->block_size));
  PetscCall(MatGetRowIJ(matrix, 0, PETSC_FALSE, PETSC_TRUE, &count, &rows->start, &rows->columns, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP, "This SBAIJ matrix does not give its rows; use -dm_mat_type aij");
  PetscCall(MatSeqSBAIJGetArray(matrix, &rows->values));
  rows->matrix = matrix;
  const PetscInt *start = rows->start, *columns = rows->columns;

  PetscCall(PetscCalloc1((size_t)count + 2, &rows->above_start));
  PetscCall(PetscMalloc2((size_t)start[count], &rows->above_row, (size_t)start[count], &rows->above_block));
  for (PetscInt row = 0; row < count; row++)
    for (PetscInt e = start[row]; e < start[row + 1]; e++) rows->above_start[columns[e] + 2] += columns[e] > row;
  for (PetscInt row = 0; row < count; row++) {
    rows->longest =
        PetscMax(rows->longest, rows->block_size * (rows->above_start[row + 2] + start[row + 1] - start[row]));
    rows->above_start[row + 2] += rows->above_start[row + 1];
  }
  for (PetscInt row = 0; row < count; row++)
    for (PetscInt e = start[row]; e < start[row + 1]; e++) {
      if (columns[e] <= row) continue;
      const PetscInt place = rows->above_start[columns[e] + 1]++;

      rows->above_row[place] = row;
      rows->above_block[place] = e;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SymmetricRowsClose(SymmetricRows *rows)
{
  PetscInt count;
  PetscBool done;

  PetscFunctionBegin;
  if (!rows->matrix) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatSeqSBAIJRestoreArray(rows->matrix, &rows->values));
  PetscCall(MatRestoreRowIJ(rows->matrix, 0, PETSC_FALSE, PETSC_TRUE, &count, &rows->start, &rows->columns, &done));
  PetscCall(PetscFree(rows->above_start));
  PetscCall(PetscFree2(rows->above_row, rows->above_block));
  rows->matrix = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A block is stored by columns. Of one on the diagonal only the upper part counts, as in PETSc's own product. */
PetscInt SymmetricRowsCopy(const SymmetricRows *rows, PetscInt row, PetscInt columns[], PetscScalar values[])
{
  const PetscInt size = rows->block_size, own = row / size, within = row % size;
  PetscInt count = 0;

  for (PetscInt e = rows->above_start[own]; e < rows->above_start[own + 1]; e++)
    for (PetscInt c = 0; c < size; c++, count++) {
      columns[count] = rows->above_row[e] * size + c;
      values[count] = rows->values[((ptrdiff_t)rows->above_block[e] * size + within) * size + c];
    }
  for (PetscInt e = rows->start[own]; e < rows->start[own + 1]; e++)
    for (PetscInt c = 0; c < size && rows->columns[e] >= own; c++, count++) {
      columns[count] = rows->columns[e] * size + c;
      values[count] =
          rows->values[(ptrdiff_t)e * size * size + (columns[count] < row ? within * size + c : c * size + within)];
    }
  return count;
}
