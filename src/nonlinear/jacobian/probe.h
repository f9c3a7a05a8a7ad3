/* The Jacobian of a function on a DMDA, found by differences and offered as a row source.

   Couplings between points take one evaluation for each colour and unknown. Row sums, which decide how smooth errors
   behave and are tiny beside the entries, take one more, with a longer step; the centre entries follow from them.
   Where the DMDA's stencil is wider than one point, a far entry is added to the neighbour of its colour. */
#ifndef TERRACE_JACOBIAN_PROBE_H
#define TERRACE_JACOBIAN_PROBE_H

#include "nonlinear/jacobian/constant_stencil.h"
#include "layout/dmda.h"
#include "layout/placement.h"

/* Differences have eight digits at best, so single precision holds them. */
#if defined(PETSC_USE_COMPLEX)
typedef float _Complex Derivative;
#else
typedef float Derivative;
#endif

/* A point's colour is the sum of its three codes, modulo colours. */
typedef struct {
  int colours;
  int *code[3]; /* by local position, from -1 to count; -1 beyond a wall */
} ProbeColouring;

/* The function, and the place at which it is differentiated. */
typedef struct {
  PetscErrorCode (*evaluate)(void *context, Vec x, Vec f);
  void *context;
  Vec x, f; /* f is the value at x; neither is changed */
  Vec work[2];
} ProbeBase;

typedef struct {
  int j, k;   /* the line whose row sums it takes: itself, or the first of its group */
  int layout; /* in which it was last given to the reader */
} ProbeLine;

typedef struct {
  RowSource source;
  const Grid *grid;
  ProbeColouring colouring;
  int neighbours, offset[OFFSETS]; /* of each neighbour, and then CENTRE */
  ConstantStencil stencil;
  PetscReal *magnitude;  /* of each unknown; steps are fractions of it */
  PetscReal *unit;       /* of the derivatives by each unknown, which keeps them in range */
  int measured;          /* the first so many colours; the stencil has the couplings of the others */
  Derivative *couplings; /* [column unknown][colour][row] */
  Derivative *sums;      /* [column unknown][row] */
  ProbeLine *lines;
  PetscScalar *line[2]; /* scratch */
} Probe;

static inline ProbeLine *ProbeLineAt(const Probe *probe, int j, int k)
{
  return probe->lines + (ptrdiff_t)k * probe->grid->count[1] + j;
}

PetscErrorCode ProbeCreate(Arena *arena, DM dm, const Grid *grid, Probe **result);

/* Collective. With sums_only the couplings are taken from the stencil, which must be uniform. So they are if it is
   uniform and not yet trusted, and one colour shows no change. The sums may then be averaged over nearby lines.
   Afterwards the source gives the rows, unless its failure is set, as it then is on every rank. */
PetscErrorCode ProbeMeasure(Probe *probe, const ProbeBase *base, PetscBool sums_only);

/* Collective. The same rows as an AIJ matrix on the probe's DMDA. */
PetscErrorCode ProbeAssemble(const Probe *probe, DM dm, Mat *matrix);

/* Frees the measurements, once the source has been read. */
PetscErrorCode ProbeRelease(Probe *probe);

/* The size of each unknown of x, for choosing steps; never zero. Collective. */
PetscErrorCode ProbeMagnitudes(Vec x, int dof, PetscReal magnitude[]);

/* ---- For the probe's own files ---- */

/* The code along x of the points of local line (j, k) that have a colour. */
static inline int ProbeCodeAlongX(const ProbeColouring *colouring, int colour, int j, int k)
{
  return (colour + 2 * colouring->colours - colouring->code[1][j] - colouring->code[2][k]) % colouring->colours;
}

/* With star, rows reach only along the axes, and 2 dim + 1 colours are enough unless an axis is periodic. */
PetscErrorCode ProbeColouringCreate(Arena *arena, const Grid *grid, PetscBool star, ProbeColouring *colouring);

/* Finds whether the couplings are uniform, and trusts them if they are those found last time. Collective. */
PetscErrorCode ProbeDetectConstantStencil(Probe *probe);

/* Writes one measured coupling at each point of a local line. */
void ProbeReadCoupling(const Probe *probe, int j, int k, int pair, int neighbour, PetscScalar *line);

/* A quick test that a line's couplings are those of an earlier line in the same zones. */
PetscBool ProbeRepeatsCouplings(const Probe *probe, int j, int k);

void ProbeShareLines(Probe *probe);
PetscErrorCode ProbeFill(RowSource *source, int j, int k, RawLine *raw, ptrdiff_t *earlier);

#endif
