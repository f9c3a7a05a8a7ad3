/* The connected regions of a stencil, through masks and across ranks, and the row weights that make it symmetric.

   A line is cut into runs of points coupled along x, so the flood moves runs, not points. It covers the owned points
   and one layer of ghosts, whose runs then take their labels from the ranks that own them. */
#ifndef TERRACE_REGIONS_H
#define TERRACE_REGIONS_H

#include "stencil/stencil.h"

typedef struct {
  int first, end;  /* along x */
  PetscInt parent; /* an earlier run while the lines are joined; then the number of its fragment */
  double weight;   /* relative to that of the parent or fragment */
} Run;

/* The part of a region that is connected on this rank. */
typedef struct {
  double label; /* the same for all fragments of a region: REGION_ANCHORED, or names one of them */
  double weight;
  int point[3];
} Fragment;

enum { REGION_ANCHORED = -1 };

typedef struct {
  Arena *arena;
  const Stencil *stencil;
  int low[3], count[3]; /* the box with its ghosts: global along x, local along y and z */
  PetscInt *first_run;  /* of each line, and one more */
  Run *runs;
  Fragment *fragments;
  PetscInt run_count, run_capacity, fragment_count;

  /* Only where weights are sought. */
  const double **profile; /* for each line, each point's weight relative to its run's; indexed by x - low[0] */
  double *profiles, tolerance, range;
  PetscBool integrable;
} Regions;

/* Labels the regions of a symmetric stencil with ghosts; those with a row sum other than zero are anchored.
   Collective. */
PetscErrorCode RegionsLabel(Arena *arena, const Stencil *stencil, Regions *regions);

/* Seeks weights with w_i a_ij = w_j a_ji to this tolerance wherever both entries are there, that span at most range
   and make the diagonal positive. Gives up at the first sign that there are none, with NULL. Otherwise each line of
   weights has doubles indexed by GridLane(), which are one at fixed points. Collective. */
PetscErrorCode StencilFindRowWeights(Arena *arena, const Stencil *stencil, double tolerance, double range,
                                     Coefficients **weights);

static inline ptrdiff_t RegionsLine(const Regions *regions, int j, int k)
{
  return (ptrdiff_t)(k - regions->low[2]) * regions->count[1] + j - regions->low[1];
}

/* The rank and number of the fragment that a label names. */
static inline PetscSFNode RegionsNamedFragment(double label)
{
  return (PetscSFNode){.rank = (PetscMPIInt)((PetscInt64)label >> 32), .index = (int)((PetscInt64)label & INT32_MAX)};
}

#endif
