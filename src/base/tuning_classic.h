/* The tuning constants of SOR, ADI and the FFT solver, each with its reason. */
#ifndef TERRACE_TUNING_CLASSIC_H
#define TERRACE_TUNING_CLASSIC_H

#include <float.h>

/* ---- Recognising a matrix ---- */

/* A wall adds one coupling to the row sum if it lies on a vertex, and two if on a cell's face. This is half way. */
static const double CELL_WALL_LEAST_GROUND = 1.5;

/* The ratios round a loop that differ by less than this are rounding, and SOR may treat the matrix as symmetric. */
static const double SYMMETRISE_TOLERANCE = 1e-9;

/* A stretched axis takes work in proportion to its points for each unknown, and past this many the multigrid is several
   times faster. Its transforms lose the digits of the root of the widths' range. */
enum { MOST_STRETCHED_POINTS = 1100 };
static const double MOST_WIDTH_RATIO = 1e8;

/* What rounding may leave of a row sum, relative to the row: a few errors for each of its seven entries. */
static const double SEPARABLE_ROW_ROUNDING = 32 * DBL_EPSILON, SEPARABLE_SINGLE_ROUNDING = 4 * FLT_EPSILON;

/* The relative error of a coefficient, for each point on the longest axis. A spacing taken as a difference of
   coordinates loses a factor of the number of points, and a coefficient is a product of a few spacings. */
static const double SEPARABLE_ROUNDING_PER_POINT = 8 * DBL_EPSILON;

/* Layers this close share their factors, which then changes the answer by no more than rounding does. */
static const double EQUAL_LAYERS_TOLERANCE = 4 * DBL_EPSILON;

/* The slowest axis is the cheapest to lay the layers along, so another takes its place in an averaged operator only
   if the coefficients vary this many times more along it. */
static const double LAYER_AXIS_PREFERENCE = 1.5;

/* ---- SOR's estimate of the Jacobi radius ---- */

/* Lanczos's method ends when its lowest eigenvalue changes by this share between two checks. SOR's rate goes with the
   square root of that eigenvalue, so more digits would save no sweep. */
static const double LANCZOS_SETTLED = 1e-3;

/* An eigenvalue of D^-1 A below this is the null space's, blurred by rounding. */
static const double LANCZOS_NULL_EIGENVALUE = 1e-13;

/* Once the residual's square has fallen so far, further steps would only resolve rounding errors. */
static const double LANCZOS_EXHAUSTED = 1e-20;

enum {
  /* A check costs the square of the steps so far, so each comes after a quarter more, and at least this many. */
  LANCZOS_FIRST_CHECK = 10,
  LANCZOS_LEAST_BETWEEN_CHECKS = 5,
  /* Poisson's equation settles in about a step for each point of the grid's width; rough media take several. */
  LANCZOS_STEPS_PER_WIDTH = 10,
  LANCZOS_MOST_STEPS = 20000,
  /* The QR method takes about two steps for an eigenvalue; this many mean that the matrix is not finite. */
  QR_MOST_STEPS_PER_EIGENVALUE = 30
};

/* ---- ADI ---- */

/* (1 + sqrt 2)^2. The work for a digit hardly falls once neighbouring parameters are closer than this factor. */
static const double ADI_PARAMETER_RATIO = 5.82842712474619;

/* ---- The FFT solver ---- */

/* Cyclic reduction works on a symmetric scaling of the layers, and loses as many digits as that scaling spans. */
static const double REDUCTION_MOST_SCALING = 1e4;

/* The relative residual above which a direct solve has failed: far above rounding, and below any real imbalance. */
static const double DIRECT_TOLERANCE = 1e-7;

enum {
  /* A step costs two tridiagonal solves on half the lines, and halves the work of the transforms. Measurements
     (docs/performance.md) show no gain after two. On few lines the steps do not repay their set-up. */
  REDUCTION_DEFAULT_STEPS = 2,
  REDUCTION_LEAST_LAYERS = 64,
  /* A layer with so many rows fills the vector lanes alone. Smaller ones are transformed several at a time. */
  TRANSFORM_LEAST_ROWS_ALONE = 32,
  /* The tridiagonal solves pass through the ranks in chunks of modes: enough chunks that a rank seldom waits, each
     long enough to be worth a message. */
  PIPELINE_CHUNKS_PER_RANK = 8,
  PIPELINE_LEAST_CHUNK = 128
};

#endif
