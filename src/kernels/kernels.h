/* The loops that run at vector width. Each is written once, in a .inc.h file of this folder, and compiled for each
   precision and instruction set. This header says what they take. */
#ifndef TERRACE_KERNELS_H
#define TERRACE_KERNELS_H

#include <stdint.h>
#include "base/tuning.h"
#include "grid/wavefront.h"

/* The AVX instances are half of the library's build time, so builds that only check the code can leave them out. */
#if defined(__x86_64__) && !defined(TERRACE_GENERIC_KERNELS)
#define WIDE_KERNELS
#endif

/* The difference that two entries may have. */
typedef struct {
  double relative, absolute;
} Tolerance;

/* Where one coefficient of a row and the value it multiplies lie. Both offsets are in bytes. */
typedef struct {
  char *const *lines;    /* the block of each line */
  ptrdiff_t coefficient; /* from the start of the block */
  ptrdiff_t value;       /* from the row's own value */
} Tap;

/* A stencil on the even and on the odd half of a line. */
typedef struct {
  int count;
  Tap neighbour[2][26];
  Tap sum[2];
  int star_axes; /* 2 or 3 for a symmetric star along that many axes from x on, of which the forward half is stored */
} Taps;

/* An operator: (A u)_i = sum_i u_i + SUM_j a_ij (u_j - u_i), for each pair of components.

   Keeping the row sum in place of the diagonal makes rounding a small relative change of each coupling. A singular
   operator stays singular, and a smooth u loses no digits to cancellation: this is why single precision is enough. */
typedef struct {
  const Grid *grid;
  int components;
  PetscBool full_blocks; /* two or three components, all coupled by stencils of one shape */
  const Taps **taps;     /* [row component][column component]; NULL where they are not coupled */
  char *const *inverse;  /* the inverses of the diagonal blocks; see RowsInverse() and RowsActive() */
  const int *kind;       /* by line number: equal for lines whose rows are the same */
  int first[2], end[2];  /* the slots of each half that are relaxed */
  char *scratch;         /* a line, and then half a line for each component */
} Rows;

static inline int RowsInverseArrays(int components)
{
  return components == 1 ? 1 : components * (components + 1);
}

/* Where an entry of the inverse starts in its block, in values. */
static inline ptrdiff_t RowsInverse(const Rows *rows, int row, int column, int parity)
{
  return (ptrdiff_t)((1 - parity) * RowsInverseArrays(rows->components) + row * rows->components + column) *
         rows->grid->half;
}

/* Likewise an array that is zero at fixed points and outside the slots that are relaxed, which no kernel changes. */
static inline ptrdiff_t RowsActive(const Rows *rows, int component, int parity)
{
  return RowsInverse(rows, rows->components == 1 ? 0 : rows->components, component, parity);
}

/* Interpolation weights. A fine line has one, two or four parent lines (y varying first), and its block has, for
   each parent, one array of weights for the even points and one for the odd; where x is coarsened the odd points
   have two, to the coarse points on their left and right.

   A transfer that takes one axis at a time has along in place of weights, each on the grid that its axis is halved
   from. Along x an odd point's weight to its right neighbour is in its own slot, and that to its left neighbour in
   that neighbour's. Along y and z an odd line has two arrays, to the line below and to the one above. */
typedef struct {
  const Rows *rows;
  const Grid *coarse;
  unsigned axes;
  char *const **weights; /* [component][line number] */
  char *const *along[3];
  const Grid *along_grid[3];
  StepKernel restrict_residual, prolong;
} Weights;

enum { WEIGHT_EVEN, WEIGHT_ODD, WEIGHT_ODD_RIGHT };

static inline int WeightsPerParent(unsigned axes)
{
  return axes & 1 ? 3 : 2;
}

/* The rows of a star at half a line of points, and at their neighbours along one axis. */
enum { BELOW, HERE, ABOVE };
typedef struct {
  int lanes, other_axes;
  Tap lower, upper; /* the points' couplings along the axis */
  Tap sum[3];
  Tap across[3][4]; /* forwards along each of the other axes, and then backwards */
} Neighbourhood;

/* What gives the coarse rows of even points: their sum, and their forward couplings along the axis and the others. */
enum { LUMPED_ARRAYS = 4 };
typedef struct {
  Neighbourhood points;
  Tap onward;         /* the coupling of the odd point above to the next even one */
  Tap share[2][3];    /* the weight from the odd point below or above; then the same a step along each other axis */
  int first, end;     /* the owned slots */
  double most_change; /* of a weight, from a point to one that it is coupled to */
} Lumping;

/* Interpolation that is constant on aggregates, for one component. */
typedef struct {
  const Rows *rows;
  const int *aggregate; /* of each point, laid out as a field is; -1 for none */
  double *values;       /* of each aggregate, from index -1 */
} AggregateMap;

/* Sums of products of arrays that are named by a base and an offset, so that one formula serves every line. */
typedef struct {
  int base;
  int offset; /* in values */
} Operand;

typedef struct {
  Operand left, right;
} Product;

typedef struct {
  Operand result;
  int first, products;
} Sum;

/* What turns the collapsed rows of half a line into weights. All arrays have grid->half values. */
typedef struct {
  int lanes;
  unsigned between; /* the axes along which these points lie between coarse points */
  int couplings;
  char *coupling;    /* in: to each neighbour along those axes, the first being a lower one; out: its weight */
  const char *sides; /* the total coupling downwards and upwards along x, y and z */
  const char *sum;
  char *ground; /* out: the weight left for the boundary */
} Collapsed;

/* A vector of the user's, and the factor for each of its entries, for the steps that read and write one. */
typedef struct {
  char *const *scale; /* by line number, in the vector's order; NULL for none */
  double factor;
  const PetscScalar *input;
  PetscScalar *output;
  PetscScalar *staging; /* room for STAGED_LINES lines, where their points are not adjacent in the vector; or NULL */
  double *largest;      /* raised to the largest magnitude read; NaN counts as infinite */
} Exchange;

/* As many as share a cache line of a vector. */
enum { STAGED_LINES = 8 };

/* The step of Richardson's iteration in double precision: solution += factor x, and residual = input - factor A x. */
typedef struct {
  int count;
  char *const *lines; /* count arrays of doubles for each line, each with its even half first */
  ptrdiff_t value[2][27];
  double *scratch;
  double factor;
  PetscBool overwrite; /* the solution so far is zero */
  const double *input;
  double *residual, *solution, *norm_squared;
} Update;

/* A line of rows for one component, as read, on its way into storage. All arrays have their even half first. */
typedef struct {
  const Grid *grid;
  int arrays, diagonal;
  const PetscScalar *values;
  double *coupling; /* out: the sum of the magnitudes off the diagonal */
  double low, high; /* out: the range of the diagonal's magnitude over coupled rows */
  double excess;    /* out: the largest ratio of a row's coupling to its diagonal, less one */
  PetscBool finite; /* out */
  int coupled;      /* out: how many rows */
} RowSurvey;

/* Two sums of squares over the points that are not fixed, to which a step adds. */
typedef struct {
  const Rows *rows;
  double *sums;
} Squares;

/* Keeps the squares of a solution in range, whenever those of its right-hand side are. */
static const double TERM_UNIT = 1e-3;

/* A point that is weakly coupled along an axis. Its x is global, and its line local. */
typedef struct {
  int at[3], axis;
} Ridge;

enum { LISTED_RIDGES = 64 };

/* Looks for couplings that differ by more than ratio, among those of a component to itself. */
typedef struct {
  const Rows *rows;
  int component;
  int terms, term[3][2][9]; /* of its stencil that lead downwards and upwards along each axis, filled up with -1 */
  const void *zeros;        /* half a line of them */
  double ratio;
  unsigned coarsened, pointwise; /* axes; the second are those along which no lines are relaxed */
  int jumps;                     /* set once one is found; see Roughness */
  int ridges;                    /* that have been found, of which the first are listed */
  Ridge ridge[LISTED_RIDGES];
} RoughnessProbe;

/* GRID_LANES block tridiagonal systems side by side: the value of lane l at position p is at p GRID_LANES + l. Values
 * have such an array for each component, and each factor one for each pair. */
typedef struct {
  int components, length;
  ptrdiff_t array;             /* from one to the next, in values */
  char *lower, *upper, *pivot; /* the factors; pivot is inverted */
  const char *next;            /* the lower and pivot arrays of the batch solved next, for prefetching */
} Batch;

/* Where a batch's lines lie in a field. Along x, lane l is at l lane_step and its two halves alternate. */
typedef struct {
  ptrdiff_t start, step, lane_step;
  int lanes;
  PetscBool along_x;
} BatchPlace;

typedef struct {
  const char *name;
  Precision precision;

  /* Steps on Rows. */
  StepKernel start;    /* x = b at fixed points, weight D^-1 b at these colours, and zero elsewhere */
  StepKernel relax;    /* x += weight D^-1 (b - A x) */
  StepKernel residual; /* other = b - A x, and zero at fixed points */
  StepKernel correct;  /* x += weight D^-1 other */

  /* Steps on Weights; other is the coarse field. */
  StepKernel restrict_residual; /* other += R (b - A x), into its ghosts too */
  StepKernel prolong;           /* x += P other */
  StepKernel ground;            /* x = what the boundary values in b add to an interpolated solution */

  StepKernel restrict_residual_by_axes, prolong_by_axes;

  /* Steps on AggregateMap. */
  StepKernel restrict_to_aggregates;  /* values += R (b - A x) */
  StepKernel prolong_from_aggregates; /* x += weight P values */

  /* Steps on Exchange and Update. */
  StepKernel load;  /* b = factor scale input */
  StepKernel store; /* output = factor scale x */
  StepKernel update;

  /* For the survey and the trials. */
  StepKernel fill_with_noise; /* on Rows: x is uniform in (-1, 1), and zero at fixed points */
  /* On Squares: of x, and of its steps across the forward couplings, and to zero where there is a row sum. */
  StepKernel measure_error;
  StepKernel measure_rounding; /* on Squares: of b, and of TERM_UNIT times the diagonal times x */
  void (*measure_roughness)(RoughnessProbe *probe, int j, int k);

  /* Line solves. */
  void (*batch_gather)(const Field *field, const BatchPlace *place, int length, void *values);
  void (*batch_add)(Field *field, const BatchPlace *place, int length, double weight, const void *values);
  void (*batch_solve)(const Batch *batch, void *values);
  void (*batch_spikes)(int length, const void *below, const void *above, const void *ends, void *values);

  /* Set-up. */
  uint64_t (*hash)(const void *block, size_t bytes);
  PetscBool (*shifted_equal)(PetscInt count, const PetscInt a[], const PetscInt b[],
                             PetscInt shift); /* a = b + shift */
  void (*survey)(RowSurvey *survey);
  /* out[a] = Re(turn factor in[a]), and sum = their total with the diagonal's, set to zero where it is noise. */
  void (*narrow)(int lanes, int count, const PetscScalar *const in[], const PetscScalar *diagonal,
                 const PetscScalar *factor, PetscScalar turn, double noise, char *const out[], void *sum);
  void (*diagonal)(const Taps *taps, ptrdiff_t line, int parity, int lanes, void *out);
  void (*invert)(int first, int end, int lanes, void *values); /* zero outside [first, end) */
  PetscBool (*nearly_equal)(int count, const void *a, const void *b, Tolerance tolerance);
  void (*sums)(int count, const Sum sums[], const Product products[], char *const bases[], int lanes);
  void (*weigh)(const Collapsed *rows);
  void (*axis_weights)(const Neighbourhood *odd_points, ptrdiff_t line, void *to_lower, void *to_upper);
  PetscBool (*lump)(const Lumping *lumping, ptrdiff_t line, char *const out[]); /* false where it will not do */
  void (*unzip)(int count, const void *values, void *even, void *odd);

  const struct ClassicKernels *classic; /* classic.h; NULL in single precision */
} Kernels;

/* The widest instance that the CPU runs, and that -terrace_isa and the grid's padding allow. */
PetscErrorCode KernelsChoose(const Grid *grid, Precision precision, const Kernels **kernels);

/* Subnormal numbers carry nothing here and are slow on many CPUs, and padding may raise harmless exceptions. */
unsigned KernelsEnter(void);
void KernelsLeave(unsigned state);

#endif
