/* An axis along which lines are transformed to modes. It is uniform, with the second difference (-1, 2, -1) and the
   boundaries whose eigenvectors are sines and cosines; or else stretched, with rows and modes of its own. */
#ifndef TERRACE_CLASSIC_MODAL_AXIS_H
#define TERRACE_CLASSIC_MODAL_AXIS_H

#include "kernels/classic.h"

typedef enum { TO_MODES, TO_POINTS } TransformDirection;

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

  /* NULL where it is uniform. */
  Difference *row;
  double *eigenvalue;
  double *dense[2]; /* by TransformDirection, and laid out by DenseIndex() */
} ModalAxis;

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
static inline int ModalAxisSpan(const ModalAxis *axis)
{
  return 2 * (axis->count - 1) + EndDistance(axis->end[0]) + EndDistance(axis->end[1]);
}

/* The quarter waves that a mode has between the walls. */
static inline int ModalAxisWaves(const ModalAxis *axis, int mode)
{
  return 2 * mode + EndIsDirichlet(axis->end[0]) + EndIsDirichlet(axis->end[1]);
}

static inline Difference ModalAxisRow(const ModalAxis *axis, int position)
{
  static const double inward[END_KINDS] = {1, 2, 1, 1}, ground[END_KINDS] = {0, 0, 1, 2};

  if (axis->row) return axis->row[position];
  if (axis->count == 1) return (Difference){0, 0, 0};
  if (axis->periodic || (position > 0 && position < axis->count - 1)) return (Difference){1, 1, 0};
  if (position == 0) return (Difference){0, inward[axis->end[0]], ground[axis->end[0]]};
  return (Difference){inward[axis->end[1]], 0, ground[axis->end[1]]};
}

double ModalAxisEigenvalue(const ModalAxis *axis, int mode);

#endif
