/* Brings the rows of a source into a system's storage. */
#ifndef TERRACE_READ_H
#define TERRACE_READ_H

#include "stencil/system.h"

/* Collective. Chooses the scaling and precision, and sets the system's kernels, operator (without ghosts), scale,
   exact rows and contrast. fixed gets an array for each unknown, which is one at fixed points. */
PetscErrorCode SystemRead(Arena *arena, RowSource *source, PrecisionWish wish, System *system, Table **fixed);

#endif
