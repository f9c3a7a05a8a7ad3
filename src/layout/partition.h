/* How the box of a placement is shared among the ranks. */
#ifndef TERRACE_PARTITION_H
#define TERRACE_PARTITION_H

#include "grid/grid.h"
#include "layout/placement.h"

/* Collective. Where the ranks' rows are full boxes in natural order, and those make up a grid as a DMDA's do, shape is
   that and in_place is set. Otherwise the box is cut so that few rows must move, and grown if it has too few points.
   The periodic axes are left unset. */
PetscErrorCode PartitionChoose(Arena *arena, const Graph *graph, const Placement *placement, GridShape *shape,
                               PetscBool *in_place);

#endif
