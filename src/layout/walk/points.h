/* The graph of a matrix's points, where some of their rows may have been removed. Rows with the same columns are the
   unknowns of one point. */
#ifndef TERRACE_WALK_POINTS_H
#define TERRACE_WALK_POINTS_H

#include "layout/graph.h"

/* A remote neighbour is the first of its point's ghosts in the matrix. */
typedef struct {
  int dof;
  PetscInt first, count;                   /* of this rank's points */
  const PetscInt *ghost_point;             /* the global number of each ghost's */
  const PetscInt *start[2], *neighbour[2]; /* by part; ascending, and the point itself among them */
  PetscInt *point;                         /* of each row, or NULL where that is the row */
  unsigned char *unknown;                  /* likewise, or zero; dof for a row that is set apart */
} Points;

/* Collective. */
PetscErrorCode PointsFind(Arena *arena, Graph *graph, bool skips_zeros, Points *points);

static inline PetscInt PointOfRow(const Points *points, PetscInt row)
{
  return points->point ? points->point[row] : row;
}

static inline PetscInt PointsDegree(const Points *points, int part, PetscInt point)
{
  return points->start[part] ? points->start[part][point + 1] - points->start[part][point] : 0;
}

#endif
