/* Places the rows of a grid from which some were removed, from the sparsity alone. Each rank's rows must be in natural
   order. The result need not be the program's own grid: regions that are not coupled lie wherever there is room. */
#ifndef TERRACE_WALK_H
#define TERRACE_WALK_H

#include "layout/placement.h"
#include "layout/walk/directions.h"

typedef struct {
  int low[3], end[3];
} Extent;

/* Moves each extent to a place of its own, from zero on, and gives the size of the whole. */
PetscErrorCode ExtentsPack(Arena *arena, int dim, PetscInt count, Extent extents[], PetscInt64 size[3]);

/* Collective. key is left NULL where the points cannot have this stencil, or the budget runs out. */
PetscErrorCode WalkPlace(Arena *arena, Graph *graph, const Points *points, Template stencil, PetscInt64 *budget,
                         Placement *placement);

/* Collective. Offers placements until take(), which is collective, is content with one. Logs the couplings that it
   weighs as its operations. */
typedef PetscErrorCode PlacementTaker(void *context, Placement *placement, bool *taken);
PetscErrorCode WalkSearch(Arena *arena, Graph *graph, bool skips_zeros, PlacementTaker *take, void *context);

#endif
