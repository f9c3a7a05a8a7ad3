/* An operator's rows as the classical methods see them: a three-point difference along each axis. */
#ifndef TERRACE_CLASSIC_AXIS_ROW_H
#define TERRACE_CLASSIC_AXIS_ROW_H

#include "stencil/operator.h"

/* (A u)_i = sum u_i + SUM_axes lower (u_i - u_below) + upper (u_i - u_above). All zero at a fixed point.
   A box stencil's diagonal neighbours count once along each axis that they are displaced on. */
typedef struct {
  double lower[3], upper[3], sum;
} AxisRow;

enum { AXIS_ROW_VALUES = sizeof(AxisRow) / sizeof(double) };

/* The row of a component's coupling to itself, at global x on local line (j, k). */
AxisRow AxisRowAt(const Operator *op, int component, int x, int j, int k);

/* The sum of the magnitudes in a row. */
static inline double AxisRowSize(const AxisRow *row)
{
  double size = fabs(row->sum);

  for (int axis = 0; axis < 3; axis++) size += fabs(row->lower[axis]) + fabs(row->upper[axis]);
  return size;
}

/* Collective. Whether any component's rows involve another; with complex scalars, an imaginary part does. */
PetscErrorCode ComponentsAreCoupled(const Operator *op, PetscBool *coupled);

/* The smallest box round the points that are not fixed. */
typedef struct {
  int low[3], count[3];
  PetscBool periodic[3]; /* the box goes right round a periodic axis */
  PetscInt64 points;     /* that are not fixed */
} Extent;

/* Reads a line at a time, and does no work for a line that equals the one before. */
typedef struct {
  const Operator *op; /* with both halves of its stencils */
  int component;
  Extent extent;
  const char *blocks[2];
  AxisRow *rows; /* of the owned points */
} LineReader;

/* Collective. */
PetscErrorCode LineReaderCreate(Arena *arena, const Operator *op, int component, LineReader *reader);

/* Returns whether local line (j, k) differs from the last one read. */
PetscBool LineReaderRead(LineReader *reader, int j, int k);

/* The part of the box that this rank owns, in global coordinates; low == high on every axis if there is none. */
void ExtentOwned(const Extent *extent, const Grid *grid, int low[3], int high[3]);

#endif
