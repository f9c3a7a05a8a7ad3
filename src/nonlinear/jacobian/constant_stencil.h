/* Couplings between points that are the same everywhere, but for the two layers along each wall. A semilinear equation
   with constant coefficients has them, and its Jacobian is then known from its row sums: one evaluation. */
#ifndef TERRACE_CONSTANT_STENCIL_H
#define TERRACE_CONSTANT_STENCIL_H

#include "base/tuning_nonlinear.h"
#include "grid/grid.h"

enum { WALL_LAYERS = 2, WALL_ZONES = 2 * WALL_LAYERS + 1 };

typedef struct {
  const Grid *grid;
  int neighbours, pairs; /* of a point, and of unknowns */
  int length;
  PetscScalar *value; /* [z zone][y zone][pair][neighbour][x zone] */
  PetscBool uniform;  /* value describes the grid */
  PetscBool trusted;  /* and has been seen not to depend on the solution */
} ConstantStencil;

static inline int WallZone(const Grid *grid, int axis, int local)
{
  const int position = grid->start[axis] + local, from_end = grid->size[axis] - 1 - position;

  if (grid->periodic[axis]) return 0;
  if (position < WALL_LAYERS) return position;
  return from_end < WALL_LAYERS ? WALL_ZONES - 1 - from_end : WALL_LAYERS;
}

/* Where the x zones of one coupling on local line (j, k) start. */
static inline int ConstantStencilIndex(const ConstantStencil *stencil, int j, int k, int pair, int neighbour)
{
  const int zone = WallZone(stencil->grid, 2, k) * WALL_ZONES + WallZone(stencil->grid, 1, j);

  return ((zone * stencil->pairs + pair) * stencil->neighbours + neighbour) * WALL_ZONES;
}

PetscErrorCode ConstantStencilCreate(Arena *arena, const Grid *grid, int pairs, int neighbours,
                                     ConstantStencil *stencil);

/* Continues the patterns of two coarser grids, if each coupling goes as a whole power of the spacing. The ratios are
   those of the spacings, coarsest over coarse and coarse over this grid's. */
void ConstantStencilExtrapolate(ConstantStencil *stencil, const ConstantStencil *coarse,
                                const ConstantStencil *coarsest, double last_ratio, double ratio);

#endif
