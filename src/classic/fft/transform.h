/* Between values on a uniform axis and the amplitudes of its eigenvectors, for LANES lines at a time. */
#ifndef TERRACE_CLASSIC_TRANSFORM_H
#define TERRACE_CLASSIC_TRANSFORM_H

#include "classic/lanes.h"
#include "classic/fft/uniform_axis.h"
#include "base/arena.h"

typedef enum { TO_MODES, TO_POINTS } Direction;

typedef struct Transform Transform;

/* Only in a build with FFTW. A constant has itself as the amplitude of a constant mode. */
PetscErrorCode TransformCreate(Arena *arena, const UniformAxis *axis, Transform **result);

/* In place, on lines that lie side by side: position p of lane l is at values[p step + l]. */
void TransformLanes(Transform *transform, Direction direction, double *values, ptrdiff_t step);

/* In place, on up to LANES contiguous lines. */
void TransformLines(Transform *transform, Direction direction, int count, double *const lines[]);

#endif
