/* Rows in any order, placed by the coordinates that the program gave with PCSetCoordinates(). */
#ifndef TERRACE_COORDINATES_H
#define TERRACE_COORDINATES_H

#include "layout/placement.h"

/* Those of this rank's rows, or of its blocks of rows. Starts zeroed. */
typedef struct {
  PetscInt dim, count;
  PetscReal *values; /* the axes of a point are adjacent */
} Coordinates;

PetscErrorCode CoordinatesSet(Coordinates *coordinates, PetscInt dim, PetscInt count, const PetscReal values[]);
PetscErrorCode CoordinatesReset(Coordinates *coordinates);

/* Collective. Numbers the distinct values along each axis, where two are equal if they differ by less than tolerance
   times the largest. key is left NULL where that gives no grid. */
PetscErrorCode CoordinatesPlace(Arena *arena, const Graph *graph, const Coordinates *coordinates, double tolerance,
                                Placement *placement);

#endif
