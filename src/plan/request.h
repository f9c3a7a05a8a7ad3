/* What the user has asked of the multigrid, and what its caller needs of it. */
#ifndef TERRACE_REQUEST_H
#define TERRACE_REQUEST_H

#include <stdbool.h>
#include <terrace.h>
#include "plan/schedule.h"

enum { AUTOMATIC = -1 };

/* What a kind of smoother declares of itself. */
typedef struct {
  enum { RELAXES_POINTS, RELAXES_ONE_AXIS, RELAXES_EVERY_AXIS } lines;
  bool simultaneous; /* it relaxes all points at once, so it has no order, and smooths only if damped */
  bool coloured;     /* it leaves no residual on the points that it takes last */
} SmootherTraits;

/* A choice is left to the planner by the AUTO value of its enum in terrace.h or, where it has none, by AUTOMATIC. */
typedef struct {
  int preset;
  int cycle, cycle_index, cycles;
  int levels; /* at most; a single level is only smoothed */
  int pre_sweeps, post_sweeps, post_order;
  int precision;
  int smoother, line_axis;
  SmootherTraits traits; /* of that smoother */
  double omega;
  int prolongation, restriction, coarse_operator, coarsening;
  int monitor;
  int fallback, rapid;
  Schedule schedule; /* in place of the cycle, the levels and the sweeps */
} Request;

static inline Request RequestDefault(void)
{
  return (Request){.cycle = AUTOMATIC,
                   .cycle_index = AUTOMATIC,
                   .cycles = AUTOMATIC,
                   .levels = AUTOMATIC,
                   .pre_sweeps = AUTOMATIC,
                   .post_sweeps = AUTOMATIC,
                   .line_axis = AUTOMATIC,
                   .omega = AUTOMATIC,
                   .coarse_operator = AUTOMATIC,
                   .fallback = true,
                   .rapid = true};
}

/* A cycle in single precision is not quite a linear operator, which some callers assume it to be. */
typedef enum {
  LINEARITY_NOT_NEEDED,
  LINEARITY_WITHIN_SOLVE, /* over the applications of one solve, which cycle/span.h can give */
  LINEARITY_NEEDED
} Linearity;

typedef struct {
  Linearity linearity;
  bool sees_residual; /* it judges by the true residual, and so goes on until the rounding of a cycle is gone */
  bool only_smooths;  /* it solves nothing by the cycle, which therefore needs no trial */
  bool needs_error;   /* it breaks down under a preconditioner that is nearly exact */
  bool cell_centred;  /* the program's own coarser grids are */
} Caller;

#endif
