/* Between values on an axis and the amplitudes of its eigenvectors, for LANES lines at a time. */
#ifndef TERRACE_CLASSIC_TRANSFORM_H
#define TERRACE_CLASSIC_TRANSFORM_H

#include "classic/fft/modal_axis.h"
#include "base/arena.h"

typedef struct Transform Transform;

/* Only in a build with FFTW. A constant has itself as the amplitude of a constant mode. */
PetscErrorCode TransformCreate(Arena *arena, const ClassicKernels *kernels, const ModalAxis *axis, Transform **result);

/* The two functions below work only between these, with none of the program's code in between. Anything that calls
   fftw_cleanup(), as destroying a MATFFTW does, leaves every plan unfit to be run or destroyed, and FFTW cannot tell.
   Planning takes microseconds. */
PetscErrorCode TransformPlan(Transform *transform);
void TransformForgetPlans(Transform *transform);

/* In place, on lines that lie side by side: position p of lane l is at values[p step + l]. */
void TransformLanes(Transform *transform, TransformDirection direction, double *values, ptrdiff_t step);

/* In place, on up to LANES contiguous lines. */
void TransformLines(Transform *transform, TransformDirection direction, int count, double *const lines[]);

#endif
