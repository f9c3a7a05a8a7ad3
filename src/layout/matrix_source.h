/* An assembled matrix as a source of rows. */
#ifndef TERRACE_MATRIX_SOURCE_H
#define TERRACE_MATRIX_SOURCE_H

#include "layout/source.h"

/* A matrix of which each rank has the rows of its box, along x, y and z, with the unknowns of a point adjacent. */
typedef struct {
  Mat matrix;
  GridShape grid;
  PetscInt dof;
  PetscInt reach; /* an entry for a point further away than this, and than one, is refused */
} GridMatrix;

/* A stencil wider than one point is folded into a compact one. */
PetscErrorCode MatrixSourceCreate(const GridMatrix *rows, RowSource **source);
PetscErrorCode MatrixSourceDestroy(RowSource **source);

#endif
