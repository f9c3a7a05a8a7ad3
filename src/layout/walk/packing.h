/* Regions that are not coupled may lie anywhere, so their boxes are packed into a small one. */
#ifndef TERRACE_WALK_PACKING_H
#define TERRACE_WALK_PACKING_H

#include "base/arena.h"

typedef struct {
  int low[3], end[3];
} Extent;

/* Moves each extent to a place of its own, from zero on, and gives the size of the whole. */
PetscErrorCode ExtentsPack(Arena *arena, int dim, PetscInt count, Extent extents[], PetscInt64 size[3]);

#endif
