/* Direct solves along grid lines, GRID_LANES lines at a time, across ranks and round periodic axes. */
#ifndef TERRACE_LINES_H
#define TERRACE_LINES_H

#include "stencil/operator.h"

/* Lines fall into four classes by the parities of the two other axes; bit 0 is that of the lower axis. */
enum { LINE_CLASSES = 4 };

typedef struct Lines Lines;

/* Factors the block tridiagonal part along axis, so that all the components of a line are solved together. Collective.
   The operator must be finished, and each rank must own two points along a cut axis. Its components are those of a
   field from first on. */
PetscErrorCode LinesCreate(Arena *arena, const Operator *op, int first, int axis, Lines **lines);

unsigned LinesColours(int axis, int line_class);

/* Lines are taken layer by layer along this axis. */
static inline int LinesOuterAxis(int axis)
{
  return axis == 2 ? 1 : 2;
}

/* LinesCorrect() on one local layer that holds lines of the class, for a grid that has no neighbours. */
void LinesCorrectLayer(Lines *lines, int line_class, int layer, const Field *residual, double weight, Field *x);

/* x += weight T^-1 residual on the lines of one class. Collective; flush the wavefront first. */
PetscErrorCode LinesCorrect(Lines *lines, int line_class, const Field *residual, double weight, Field *x);

#endif
