/* Where the rows of a system come from, a line at a time: an assembled matrix, or a probed residual. */
#ifndef TERRACE_SOURCE_H
#define TERRACE_SOURCE_H

#include <string.h>
#include "base/failure.h"
#include "stencil/stencil.h"

/* The entries of the rows on one line: an array, indexed by GridLane(), for each offset in each pair's shape. */
typedef struct {
  const Grid *grid;
  const Kernels *kernels;
  int dof;
  int layout; /* changes whenever array does */
  int arrays;
  int *array; /* [row unknown][column unknown][offset], or -1 */
  PetscScalar *values;
} RawLine;

/* NULL where the shape lacks that offset. Here CENTRE is the entry itself, not a row sum. */
static inline PetscScalar *RawLineArray(const RawLine *raw, int row, int column, int offset)
{
  const int array = raw->array[(row * raw->dof + column) * OFFSETS + offset];

  return array < 0 ? NULL : raw->values + (ptrdiff_t)array * 2 * raw->grid->half;
}

static inline void RawLineZero(RawLine *raw)
{
  memset(raw->values, 0, 2 * (size_t)raw->arrays * (size_t)raw->grid->half * sizeof(PetscScalar));
}

typedef struct RowSource RowSource;

struct RowSource {
  GridShape grid;
  int dof;
  Shape *shape;       /* [row unknown][column unknown]: the offsets known to hold a value other than zero */
  double noise;       /* the relative error of an entry; row sums and asymmetries below it count as zero */
  PetscBool faithful; /* the rows are the matrix, not an approximation to it */
  int layouts;        /* that readers have made; numbers RawLine.layout */
  Failure failure;
  void *context;

  /* Sets every value of raw for local line (j, k); not collective, and called in any order, more than once.
     A value with no array is reported by adding its offset to shape (with ShapeWith), and the reading starts again.
     Where earlier is not NULL, the source may instead set it to the number of an equal line that it has filled
     with this layout. On a periodic axis of one or two points the grid is not periodic: add the entries that wrap
     round to the point they reach. */
  PetscErrorCode (*fill)(RowSource *source, int j, int k, RawLine *raw, ptrdiff_t *earlier);
};

/* The noise of a matrix that a program has assembled. */
static const double ASSEMBLY_NOISE = 8 * PETSC_MACHINE_EPSILON;

/* For a source's fill: adds to an entry, or asks for its array. */
static inline void RawLineAdd(RowSource *source, RawLine *raw, int row, int column, int offset, ptrdiff_t lane,
                              PetscScalar value)
{
  PetscScalar *array = RawLineArray(raw, row, column, offset);
  Shape *shape = &source->shape[row * raw->dof + column];

  if (array)
    array[lane] += value;
  else
    *shape = ShapeWith(*shape, offset);
}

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
