/* The second difference (-1, 2, -1) on an axis, with the boundaries whose eigenvectors are sines and cosines. */
#ifndef TERRACE_CLASSIC_UNIFORM_AXIS_H
#define TERRACE_CLASSIC_UNIFORM_AXIS_H

#include "kernels/classic.h"

/* By the end row, and in order of its row sum. */
typedef enum {
  END_NEUMANN_CELL,     /* (1, -1) */
  END_NEUMANN_VERTEX,   /* (2, -2) */
  END_DIRICHLET_VERTEX, /* (2, -1) */
  END_DIRICHLET_CELL,   /* (3, -1) */
  END_KINDS
} End;

typedef struct {
  int count;
  PetscBool periodic;
  End end[2]; /* unless periodic */
} UniformAxis;

static inline int EndIsDirichlet(End end)
{
  return end == END_DIRICHLET_VERTEX || end == END_DIRICHLET_CELL;
}

/* How far beyond the end point the wall lies, in half steps. */
static inline int EndDistance(End end)
{
  return end == END_NEUMANN_VERTEX ? 0 : end == END_DIRICHLET_VERTEX ? 2 : 1;
}

/* From wall to wall, in half steps. */
static inline int UniformAxisSpan(const UniformAxis *axis)
{
  return 2 * (axis->count - 1) + EndDistance(axis->end[0]) + EndDistance(axis->end[1]);
}

/* The quarter waves that a mode has between the walls. */
static inline int UniformAxisWaves(const UniformAxis *axis, int mode)
{
  return 2 * mode + EndIsDirichlet(axis->end[0]) + EndIsDirichlet(axis->end[1]);
}

Difference UniformAxisRow(const UniformAxis *axis, int position);
double UniformAxisEigenvalue(const UniformAxis *axis, int mode);

#endif
