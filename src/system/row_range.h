/* The sizes and signs met among rows as they are read, and the faults in them. */
#ifndef TERRACE_ROW_RANGE_H
#define TERRACE_ROW_RANGE_H

#include "layout/source.h"

/* What is known of one unknown's rows. All are kept as maxima, so that one reduction serves. */
typedef struct {
  double high, minus_low;  /* of the diagonal */
  double line_contrast;    /* high over low, within one line */
  double minus_weakest[3]; /* of the coupling along each axis, at the points inspected */
  double positive[4];      /* whether a point inspected has a positive diagonal once multiplied by 1, i, -1, -i */
  double excess;           /* of the other entries' magnitudes over the diagonal's, as a share of it */
  double faint;            /* whether the sum of a row inspected is barely above rounding */
  double empty;            /* whether some row is */
} RowRange;

/* Takes in the rows of one unknown on local line (j, k), and gives the number of fixed points among them. coupling gets
   each row's sum of magnitudes off the diagonal. With inspect, a few points are looked at closely. */
int RowRangeAdd(RowRange *range, const RawLine *raw, int unknown, int j, int k, PetscBool inspect, double coupling[],
                Failure *failure);

/* A factor for the rows: a power of two, so that scaling rounds nothing, turned to make the diagonal positive. */
PetscScalar RowRangeUnit(const RowRange *range);

#endif
