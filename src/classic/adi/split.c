/* An operator as a sum of one tridiagonal part for each axis, for ADI. */
#include "classic/adi/adi.h"

static double Coupling(const AxisRow *row, int axis)
{
  return fabs(row->lower[axis]) + fabs(row->upper[axis]);
}

static double CouplingAcross(const AxisRow *row, int axis)
{
  return Coupling(row, (axis + 1) % 3) + Coupling(row, (axis + 2) % 3);
}

/* Where a row is at a wall normal to an axis, moves it and its point one step inwards, and returns the factor that
   scales the new row to the old along the wall. Otherwise returns zero. */
static double StepInwards(const Operator *op, int component, int axis, int point[3], AxisRow *row)
{
  const double across = CouplingAcross(row, axis);

  if ((row->lower[axis] == 0) == (row->upper[axis] == 0)) return 0;
  point[axis] += row->lower[axis] == 0 ? 1 : -1;
  *row = AxisRowAt(op, component, point[0], point[1], point[2]);
  return across > 0 && CouplingAcross(row, axis) > 0 ? across / CouplingAcross(row, axis) : 1;
}

/* The sum of the couplings that the row would have away from walls. */
static double Scale(const Operator *op, int component, int x, int j, int k, AxisRow row)
{
  int point[3] = {x, j, k};
  double factor = 1;

  for (int axis = 0; axis < 3; axis++) {
    const double ratio = StepInwards(op, component, axis, point, &row);

    if (ratio > 0) factor *= ratio;
  }
  return factor * (Coupling(&row, 0) + CouplingAcross(&row, 0));
}

SplitRow SplitRowAt(const Operator *op, int component, unsigned axes, int x, int j, int k)
{
  if (!OperatorIsActive(op, component, x, j, k)) return (SplitRow){.scale = 0};
  SplitRow split = {.row = AxisRowAt(op, component, x, j, k)};
  double grounds = 0;

  split.scale = Scale(op, component, x, j, k, split.row);
  if (split.scale == 0) split.scale = split.row.sum != 0 ? fabs(split.row.sum) : 1;
  /* What a wall adds to the sum belongs to the axis that ends there; the rest is shared equally. */
  for (int axis = 0; axis < 3; axis++) {
    int point[3] = {x, j, k};
    AxisRow inner = split.row;
    const double ratio = StepInwards(op, component, axis, point, &inner);

    if (ratio > 0) split.sum[axis] = PetscMax(0, split.row.sum - ratio * inner.sum);
    grounds += split.sum[axis];
  }
  const double kept = grounds > PetscMax(split.row.sum, 0) ? PetscMax(split.row.sum, 0) / grounds : 1;

  for (int axis = 0; axis < 3; axis++)
    if (axes >> axis & 1)
      split.sum[axis] = kept * split.sum[axis] + (split.row.sum - kept * grounds) / __builtin_popcount(axes);
  return split;
}
