/* The whole rows of a sequential SBAIJ matrix, which stores only the blocks on and above its diagonal. A copy in AIJ
   form would take three times its memory, so the others are found through an index. */
#ifndef TERRACE_SYMMETRIC_ROWS_H
#define TERRACE_SYMMETRIC_ROWS_H

#include "base/compat.h"

/* Starts zeroed. */
typedef struct {
  Mat matrix;
  PetscInt block_size, longest; /* the second, of the rows */
  const PetscInt *start, *columns;
  PetscScalar *values;
  PetscInt *above_start, *above_row, *above_block; /* for each column of blocks, those above the diagonal */
} SymmetricRows;

/* The matrix must be real, and outlast its rows. */
PetscErrorCode SymmetricRowsOpen(Mat matrix, SymmetricRows *rows);
PetscErrorCode SymmetricRowsClose(SymmetricRows *rows);

/* Gives the number of entries, whose columns ascend. */
PetscInt SymmetricRowsCopy(const SymmetricRows *rows, PetscInt row, PetscInt columns[], PetscScalar values[]);

#endif
