/* Solves (second difference on a uniform axis + shift) u = f on LANES lines at a time, each with its own shift. */
#ifndef TERRACE_CLASSIC_SHIFTED_H
#define TERRACE_CLASSIC_SHIFTED_H

#include "classic/lanes.h"
#include "classic/fft/uniform_axis.h"
#include "base/arena.h"

typedef struct Shifted Shifted;

/* The axis has at least two points. */
PetscErrorCode ShiftedCreate(Arena *arena, const UniformAxis *axis, Shifted **result);

/* In place. The factors are kept for as long as the shifts stay the same. */
void ShiftedSolve(Shifted *shifted, const double shift[LANES], double *lanes);

#endif
