/* The rows of a PETSc matrix, a grid line at a time, as compressed rows. */
#ifndef TERRACE_MATRIX_ROWS_H
#define TERRACE_MATRIX_ROWS_H

#include "layout/symmetric_rows.h"

enum { LOCAL_PART, REMOTE_PART };

/* Row r has entries start[r] to start[r + 1] - 1 of columns and values. */
typedef struct {
  const PetscInt *start, *columns;
  const PetscScalar *values;
} CompressedRows;

typedef struct {
  Mat matrix;
  PetscInt first, count; /* this rank's rows */

  /* Where the matrix is AIJ, its own arrays; otherwise copies of the rows last fetched. */
  PetscBool in_place;
  Mat part[2];
  CompressedRows whole[2];
  const PetscInt *global_column; /* of the remote part's columns, or NULL where they are global */
  PetscInt *start[2], *columns[2], row_capacity, capacity;
  PetscScalar *values[2];

  /* What those are copied from: the matrix, or else its two sequential parts. */
  Mat lender[2];
  SymmetricRows symmetric;     /* in place of those, where it has a matrix */
  const PetscInt *lent_column; /* the global number of each of the second part's */
  PetscBool dense;             /* its zeros are left out */
} MatrixRows;

/* Collective. Never changes the matrix, nor its state. With as_aij the rows are in place, in a copy if need be. */
PetscErrorCode MatrixRowsOpen(Mat matrix, PetscBool as_aij, MatrixRows *rows);
PetscErrorCode MatrixRowsClose(MatrixRows *rows);

/* Local rows in runs of equal length: the unknowns of the points of a line. */
typedef struct {
  PetscInt first, runs, length, stride;
} RowRuns;

/* The entries of those rows in this rank's columns, numbered locally, and the others, whose start is NULL on a single
   rank. They last until the next call, or for as long as rows is open if lasting is set. */
PetscErrorCode MatrixRowsFetch(MatrixRows *rows, RowRuns wanted, CompressedRows fetched[2], PetscBool *lasting);

#endif
