/* The tuning constants of the nonlinear solver. A "reduction" is the residual's norm after some work over its norm
   before. None of them decides whether an answer is accepted, except those under "The truncation error". */
#ifndef TERRACE_TUNING_NONLINEAR_H
#define TERRACE_TUNING_NONLINEAR_H

/* ---- Grids and smoothing ---- */

enum {
  NONLINEAR_LEAST_POINTS = 7, /* along an axis; on fewer, a nonlinear problem is apt to lose its solution */
  NONLINEAR_SWEEPS = 2        /* before and after a correction; a second sweep costs no evaluation */
};

/* ---- Newton's method ---- */

static const double NEWTON_FAST_REDUCTION = 0.15;  /* a step this good needs no Krylov method, and measures the error */
static const double NEWTON_USEFUL_REDUCTION = 0.5; /* a step, or a linear solve, that is worse is dropped */
static const double NEWTON_CYCLE_REDUCTION = 0.04; /* what one linear cycle gives on a Poisson-like Jacobian */
static const double NEWTON_FORCING_TERM = 0.01;    /* more accuracy in a step is lost to the nonlinearity */
static const double NEWTON_LEAST_TOLERANCE = 1e-8; /* of a linear solve; differences have no more digits */
static const double NEWTON_ARMIJO_SLOPE = 1e-4;    /* as in PETSc's backtracking */
static const double NEWTON_SHORTEST_STEP = 1e-12;  /* the same */
static const double NEWTON_ROUNDING_STEP = 1e-10;  /* a step this small beside x is rounding, amplified by J^-1 */

/* In evaluations of a cheap residual: a multigrid set-up, and a chord step with its cycles. */
static const double NEWTON_SET_UP_COST = 2, NEWTON_STEP_COST = 3;

enum {
  NEWTON_MOST_CYCLES = 2,             /* in a chord step; a third would mostly solve for the Jacobian's own error */
  KRYLOV_MOST_ITERATIONS = 60,        /* beyond this, multigrid does not suit the Jacobian */
  KRYLOV_MOST_ITERATIONS_WHEN_OLD = 6 /* with an old preconditioner; about what a new one costs */
};

/* ---- FAS and full multigrid ---- */

static const double FAS_SLOW_REDUCTION = 0.35;     /* a sound cycle gives about 0.1 */
static const double FAS_COARSEST_REDUCTION = 0.01; /* well below a cycle's, so that it does not limit the cycle */
static const double FMG_COLD_REDUCTION = 1e-7;     /* from the guess, whose distance from the solution is not known */
static const double FMG_WARM_REDUCTION = 0.1;      /* from an interpolant, which is three discretisation errors away */
static const double FMG_MOST_GROWTH = 1e3;         /* of the residual, if an interpolant is to replace the guess */
static const double FMG_VERTEX_PREFERENCE = 0.75;  /* vertices are usual, so another centring must be clearly better */

/* A solve has stalled, and is offered the coarser grids' start, after this many iterations in a row that gain less. */
static const double FMG_STALLED_REDUCTION = 0.9;
enum { FMG_STALLED_ITERATIONS = 3 };

/* Limits on the work that is spent on a coarse problem with no solution. */
enum { FAS_COARSEST_STEPS = 8, FMG_COLD_STEPS = 60, FMG_WARM_STEPS = 25, FMG_MOST_FAILED_LEVELS = 3 };

/* ---- Differences of the residual. Steps are fractions of an unknown's magnitude. ---- */

static const double PROBE_COLOUR_STEP = 0x1p-26; /* the root of the rounding error */
static const double PROBE_SUM_STEP = 0x1p-19;    /* longer, since moving all points together changes no gradient */
static const double KRYLOV_STEP = 0x1p-21;       /* longer, since the directions are smooth and J nearly cancels them */
static const double FIXED_ROW_STEP = 0x1p-20;    /* far above rounding, so that a row that does not change is fixed */
static const double SCALING_STEP = 0x1p-13;      /* a smooth change shows only through its second differences */

static const double PROBE_NOISE = 2e-9;             /* the rounding in a row sum, as a fraction of the diagonal */
static const double PROBE_VISIBLE_CHANGE = 0x1p-30; /* a smaller relative change of the residual leaves few digits */
enum { PROBE_MOST_RESCALINGS = 9 };                 /* of a step, which reach units some 1e40 apart */

/* Couplings this close count as equal. Row sums are measured apart, so the error does not add up over the grid. */
static const double CONSTANT_STENCIL_TOLERANCE = 1e-5;

/* Lines share their row sums if no sum changes by more than this fraction of the smallest eigenvalue, which is about
   the error that it adds to a cycle. Groups are at most an eighth of the grid wide; narrow ones would save nothing. */
static const double SHARED_LINES_TOLERANCE = 0.1;
enum { SHARED_LINES_GROUPS_ACROSS = 8, SHARED_LINES_NARROWEST = 4 };

/* ---- The truncation error ---- */

static const double TRUNCATION_ALPHA = 1.0 / 3; /* a second-order scheme's truncation error, as a fraction of tau */

/* Tau is of second order if a quarter of the next level's differs from it by at most this fraction. First order gives
   1/2, and a residual that keeps the finest spacing or reads the finest array gives about 1. */
static const double TAU_MOST_MISMATCH = 0.4;
enum { TAU_WALL_LAYERS = 2 }; /* that boundary conditions and one-sided interpolation reach */

/* From a residual of the size of the truncation error, this leaves far less error than the extrapolation does. */
static const double EXTRAPOLATION_REDUCTION = 1e-5;
enum { EXTRAPOLATION_STEPS = 30 };

#endif
