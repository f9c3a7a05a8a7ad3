/* Brings the rows of a source into a system's storage. */
#ifndef TERRACE_READ_H
#define TERRACE_READ_H

#include "system/system.h"

/* Collective. Chooses the scaling and precision, and sets the system's kernels, operator (without ghosts), scale,
   fixed points, double rows and contrast, in place of any it had. weights is NULL, or has for each unknown NULL or the
   weights of its rows, as StencilFindRowWeights() gives them. has_empty tells whether some row is empty. */
PetscErrorCode SystemRead(Arena *arena, RowSource *source, PrecisionRequest request, Coefficients *const weights[],
                          System *system, PetscBool *has_empty);

#endif
