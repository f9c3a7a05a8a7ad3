/* The stiff bodies in an elastic medium. Each moves almost freely as a whole, which neither relaxation nor a coarser
   grid can show. They are found cell by cell, so two that meet only at a corner or an edge, as a hinge, stay apart. */
#ifndef TERRACE_BODIES_H
#define TERRACE_BODIES_H

#include "stencil/operator.h"

enum { NO_BODY = -1 };

/* A body lies on one rank, and a large one is cut into tiles, which count as bodies. */
typedef struct {
  PetscInt64 first, total; /* total is zero where there are too few to matter */
  PetscBool tiled;         /* some were cut, on some rank */
  int *of_point;           /* in the order of a vector, counted from first; or NO_BODY */
} Bodies;

/* Collective. The operator needs its ghosts. */
PetscErrorCode BodiesFind(Arena *arena, const Operator *op, Bodies *bodies);

#endif
