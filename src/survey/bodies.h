/* The stiff bodies in an elastic medium. Each moves almost freely as a whole, which neither relaxation nor a coarser
   grid can show. They are found cell by cell, so two that meet only at a corner or an edge, as a hinge, stay apart. */
#ifndef TERRACE_BODIES_H
#define TERRACE_BODIES_H

#include "stencil/operator.h"

enum { NO_BODY = -1, MOST_GRADIENTS = 9 };

/* A body lies on one rank, and a large one is cut into tiles, which count as bodies. */
typedef struct {
  PetscInt64 first, total; /* total is zero where there are too few to matter */
  PetscBool tiled;         /* some were cut, on some rank */
  int *of_point;           /* in the order of a vector, counted from first; or NO_BODY */

  /* The linear displacements that are rotations, by axis and then by unknown. On an uneven grid none is, and all of
     them are listed, as the nearest thing. */
  int gradients;
  double gradient[MOST_GRADIENTS][MOST_GRADIENTS];
} Bodies;

/* Collective. The operator needs its ghosts. */
PetscErrorCode BodiesFind(Arena *arena, const Operator *op, Bodies *bodies);

/* The part of that which sets the gradients. */
PetscErrorCode BodiesFindRotations(const Operator *op, Bodies *bodies);

#endif
