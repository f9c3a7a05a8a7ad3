/* Colours the points of a grid so that no row sees two points of one colour. */
#ifndef TERRACE_JACOBIAN_COLOURING_H
#define TERRACE_JACOBIAN_COLOURING_H

#include "grid/grid.h"

/* A point's colour is the sum of its three codes, modulo colours. */
typedef struct {
  int colours;
  int *code[3]; /* by local position, from -1 to count; -1 beyond a wall */
} ProbeColouring;

/* The code along x of the points of local line (j, k) that have a colour. */
static inline int ProbeCodeAlongX(const ProbeColouring *colouring, int colour, int j, int k)
{
  return (colour + 2 * colouring->colours - colouring->code[1][j] - colouring->code[2][k]) % colouring->colours;
}

/* With star, rows reach only along the axes, and 2 dim + 1 colours are enough unless an axis is periodic. */
PetscErrorCode ProbeColouringCreate(Arena *arena, const Grid *grid, PetscBool star, ProbeColouring *colouring);

#endif
