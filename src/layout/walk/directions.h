/* Which way each coupling of a point may go, as far as the order of the points tells. Removing points from a grid
   leaves the others in natural order. */
#ifndef TERRACE_WALK_DIRECTIONS_H
#define TERRACE_WALK_DIRECTIONS_H

#include "layout/walk/points.h"

/* The 27 directions are numbered in natural order, with x fastest; a set of them has a bit for each. */
enum { DIRECTIONS = 27, NO_STEP = 13 };
typedef uint32_t Directions;

/* Those that lead to earlier points, or to later ones. */
static inline Directions DirectionsTo(PetscBool earlier)
{
  return earlier ? (1U << NO_STEP) - 1 : ~0U << (NO_STEP + 1);
}

static inline int DirectionAlong(int direction, int axis)
{
  return (axis == 0 ? direction % 3 : axis == 1 ? direction / 3 % 3 : direction / 9) - 1;
}

/* A stencil to try. Its neighbours on each line of the grid follow one another. */
typedef struct {
  Directions shape;       /* with the point itself; zero for a star of any dimension */
  PetscBool by_region;    /* for a star: regions may be interleaved, as uncoupled unknowns are */
  PetscBool across_ranks; /* the order is natural over all ranks, and not only on each */
  bool wary; /* of periodic seams and other traps: the order is trusted only round a point that lacks no neighbour */
} Template;

enum { MOST_TEMPLATES = 8, UNLABELLED = 0, LABELS = 64 };

/* Collective. The stencils that the points may have, in the order in which to try them. */
PetscErrorCode TemplatesList(MPI_Comm comm, const Points *points, Template templates[MOST_TEMPLATES], int *count);

typedef struct {
  int dim; /* zero where the order rules the template out */
  Directions shape;
  unsigned char *label[2]; /* of each coupling, by part */
  Directions allowed[LABELS];
} Labels;

/* Collective. */
PetscErrorCode LabelsFind(Arena *arena, MPI_Comm comm, const Points *points, Template stencil, Labels *labels);

#endif
