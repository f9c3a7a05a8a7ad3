/* Couplings between points that are the same everywhere, but for the two layers along each wall. A semilinear equation
   with constant coefficients has them, and its Jacobian is then known from its row sums: one evaluation. */
#ifndef TERRACE_PROBE_PATTERN_H
#define TERRACE_PROBE_PATTERN_H

#include "grid/grid.h"

enum { PATTERN_WALL_LAYERS = 2, PATTERN_ZONES = 2 * PATTERN_WALL_LAYERS + 1 };

typedef struct {
  const Grid *grid;
  int neighbours, pairs; /* of a point, and of unknowns */
  int length;
  PetscScalar *value; /* [z zone][y zone][pair][neighbour][x zone] */
  PetscBool uniform;  /* value describes the grid */
  PetscBool trusted;  /* and has been seen not to depend on the solution */
} Pattern;

static inline int PatternZone(const Grid *grid, int axis, int local)
{
  const int position = grid->start[axis] + local, from_end = grid->size[axis] - 1 - position;

  if (grid->periodic[axis]) return 0;
  if (position < PATTERN_WALL_LAYERS) return position;
  return from_end < PATTERN_WALL_LAYERS ? PATTERN_ZONES - 1 - from_end : PATTERN_WALL_LAYERS;
}

/* Where the x zones of one coupling on local line (j, k) start. */
static inline int PatternIndex(const Pattern *pattern, int j, int k, int pair, int neighbour)
{
  const int zone = PatternZone(pattern->grid, 2, k) * PATTERN_ZONES + PatternZone(pattern->grid, 1, j);

  return ((zone * pattern->pairs + pair) * pattern->neighbours + neighbour) * PATTERN_ZONES;
}

/* Writes one coupling at each point of a local line. */
typedef void (*CouplingReader)(const void *context, int j, int k, int pair, int neighbour, PetscScalar *line);

PetscErrorCode PatternCreate(Arena *arena, const Grid *grid, int pairs, int neighbours, Pattern *pattern);

/* Finds whether the couplings are uniform, and trusts them if they are those found last time. Collective. */
PetscErrorCode PatternDetect(Pattern *pattern, CouplingReader read, const void *context, PetscScalar *line);

/* Continues the patterns of two coarser grids, if each coupling goes as a whole power of the spacing. The ratios are
   those of the spacings, coarsest over coarse and coarse over this grid's. */
void PatternExtrapolate(Pattern *pattern, const Pattern *coarse, const Pattern *coarsest, double last_ratio,
                        double ratio);

#endif
