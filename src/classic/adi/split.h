/* An operator as a sum of one tridiagonal part for each axis, for ADI. */
#ifndef TERRACE_CLASSIC_SPLIT_H
#define TERRACE_CLASSIC_SPLIT_H

#include "classic/axis_row.h"

typedef struct {
  AxisRow row;
  double sum[3]; /* the share of each axis in the row sum */
  double scale;  /* the D of the shifted parts A_axis + r D; zero at a fixed point */
} SplitRow;

/* The split of the row at global x on local line (j, k) among a set of axes. The operator is finished and has ghosts.
   The parts, divided by D, commute wherever the coefficients are constant in a box, whatever its walls and however
   its rows are scaled. */
SplitRow SplitRowAt(const Operator *op, int component, unsigned axes, int x, int j, int k);

#endif
