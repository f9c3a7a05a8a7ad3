/* The rows of a DMStag. What an element holds becomes the unknowns of a point, and the last faces a layer
   of their own. */
#ifndef TERRACE_DMSTAG_H
#define TERRACE_DMSTAG_H

#include "layout/placement.h"

/* Collective. key is left NULL where the matrix does not have the rows of dm. */
PetscErrorCode DMStagPlace(Arena *arena, const Graph *graph, DM dm, Placement *placement);

#endif
