/* How finely a medium is divided into regions that are barely connected, from a few windows onto it. */
#ifndef TERRACE_CENSUS_H
#define TERRACE_CENSUS_H

#include "stencil/stencil.h"

/* All are scaled from the windows to the whole grid. */
typedef struct {
  double regions;   /* beyond the first in each window */
  double irregular; /* those of them whose interfaces do not follow the grid */
  double bodies;    /* regions of any shape that begin in a window; a large one is thus not counted once for each */
} Census;

/* Collective. */
PetscErrorCode CensusTake(Arena *arena, const Stencil *stencil, Census *census);

#endif
