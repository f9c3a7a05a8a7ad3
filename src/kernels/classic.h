/* The vector loops of the classical solvers, which exist in double precision alone. */
#ifndef TERRACE_KERNELS_CLASSIC_H
#define TERRACE_KERNELS_CLASSIC_H

#include <stddef.h>
#include "base/compat.h"

/* Lines are worked on side by side, one in each lane: position p of lane l is at p LANES + l. */
enum { LANES = 8 };

typedef struct {
  double re, im;
} Twiddle;

typedef struct {
  int column;
  Twiddle factor;
} StageTerm;

/* A sparse complex matrix whose rows all have width terms. It takes two lanes for one complex number. */
typedef struct {
  int rows, width;
  StageTerm *terms;
} TransformStage;

/* A dense square matrix is stored in panels of so many rows, each by columns. */
enum { PANEL_ROWS = 8 };

static inline ptrdiff_t DenseIndex(int count, int row, int column)
{
  return ((ptrdiff_t)(row / PANEL_ROWS) * count + column) * PANEL_ROWS + row % PANEL_ROWS;
}

static inline ptrdiff_t DenseSize(int count)
{
  return (ptrdiff_t)(count + PANEL_ROWS - 1) / PANEL_ROWS * PANEL_ROWS * count;
}

/* A row: ground u_i + lower (u_i - u_below) + upper (u_i - u_above). */
typedef struct {
  double lower, upper, ground;
} Difference;

/* These rows plus a shift, which differs from lane to lane, and their factors. The last point of a periodic line is a
   border to the interior. */
typedef struct {
  int interior;
  PetscBool periodic;
  Difference *row;
  double shift[LANES], border_inverse[LANES];
  double *inverse, *slack; /* in lanes */
} ShiftedRows;

/* The rows of a layer: sum u + lower (u - u_below) + upper (u - u_above) + SUM_a within[a] (difference along a). */
typedef struct {
  double lower, upper, within[2], sum;
} LayerStencil;

/* What joins two kept layers, for each mode, once the layers in between are eliminated. */
typedef struct {
  double *upper, *lower;         /* of the layer below and of the layer above */
  double *sum_below, *sum_above; /* added to their row sums */
} SchurComplement;

/* The tridiagonal systems of all modes, as they are factored layer by layer. */
typedef struct {
  ptrdiff_t count;
  double *eigenvalue[2]; /* along the two axes of a layer */
  double *sum;
  double *carry; /* the last row's sum over its pivot */
} Modes;

/* The LU factors' row for one layer, with an entry for each mode; if uniform, lower and upper have one for all. */
typedef struct {
  double *lower, *upper, *inverse;
  PetscBool uniform;
} FactoredRow;

/* From a field, times the weights; to it; or to its points that have a weight. */
typedef enum { FROM_FIELD, TO_FIELD, TO_ACTIVE_POINTS } Copy;

typedef struct ClassicKernels {
  double (*dot)(ptrdiff_t length, const double *a, const double *b);               /* of a whole number of vectors */
  void (*axpby)(ptrdiff_t length, double a, const double *x, double b, double *y); /* y = a x + b y */
  void (*combine)(int length, const double factor[3], const double *const lines[3], double *sum);
  /* A field keeps alternate points in two halves, first and second. */
  void (*copy_line)(Copy copy, int count, const double *weight, double *first, double *second, double *line,
                    ptrdiff_t stride);

  /* On lanes. The lines that are scattered to may be the same line, or must not overlap. */
  void (*gather)(int length, double *const lines[LANES], double *lanes);
  void (*scatter)(int length, const double *lanes, double *const lines[LANES]);
  void (*stage)(const TransformStage *stage, const double *input, ptrdiff_t input_step, double *output,
                ptrdiff_t output_step);
  void (*multiply_dense)(int count, const double *matrix, double *values, ptrdiff_t step, double *work); /* in place */
  void (*factor_shifted)(ShiftedRows *shifted);
  void (*solve_shifted)(const ShiftedRows *shifted, double *lanes);

  /* Factoring across the layers. pivot counts the pivots that are zero. Those get an inverse of one, which leaves the
     residual in place of the value. */
  void (*eliminate_layer)(const Modes *modes, LayerStencil layer, double next_lower, SchurComplement schur);
  void (*sum_row)(const Modes *modes, LayerStencil layer, const SchurComplement *before, const SchurComplement *after);
  ptrdiff_t (*pivot)(const Modes *modes, const SchurComplement *before, const SchurComplement *after, double *inverse);

  /* Solving across the layers, for the modes from first to before end. */
  void (*forward)(ptrdiff_t first, ptrdiff_t end, const FactoredRow *row, const double *below, double *values);
  void (*backward)(ptrdiff_t first, ptrdiff_t end, const FactoredRow *row, const double *above, double *values);
  void (*add_response)(ptrdiff_t count, const double *slack, const double *border, double *values);
} ClassicKernels;

#endif
