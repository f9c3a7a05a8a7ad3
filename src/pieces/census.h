/* How finely a medium is divided into regions that are barely connected, from a few windows onto it. */
#ifndef TERRACE_CENSUS_H
#define TERRACE_CENSUS_H

#include "stencil/stencil.h"

/* Both are scaled from the windows to the whole grid. */
typedef struct {
  double regions; /* in a window, beyond the first */
  double bodies;  /* those of them that begin in the window; a large one is thus not counted once for each window */
} Census;

/* Collective. */
PetscErrorCode CensusTake(Arena *arena, const Stencil *stencil, Census *census);

#endif
