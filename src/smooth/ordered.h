/* Gauss-Seidel by points or by lines in lexicographic order, x fastest. Each step needs the one before, so these are
   scalar loops, and the ranks take turns. */
#ifndef TERRACE_ORDERED_H
#define TERRACE_ORDERED_H

#include "stencil/operator.h"

enum { BY_POINTS = -1 };

typedef struct Ordered Ordered;

/* The operator must be finished. */
PetscErrorCode OrderedCreate(Arena *arena, const Operator *op, double omega, Ordered **ordered);

/* One sweep by the lines along axis, or BY_POINTS. A line ends where the rank's points do. Collective; flush the
   wavefront first. */
PetscErrorCode OrderedSweep(Ordered *ordered, int axis, PetscBool backward, Field *x, const Field *b);

#endif
