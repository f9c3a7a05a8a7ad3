/* Cyclic reduction in 2D, where a layer is a grid line: each step eliminates every other line that is left. */
#ifndef TERRACE_CLASSIC_REDUCTION_H
#define TERRACE_CLASSIC_REDUCTION_H

#include "classic/fft/tridiagonal.h"

typedef struct Reduction Reduction;

/* The spacing of kept is a power of two. See ReductionObstacle() for what the operator must be like. */
PetscErrorCode ReductionCreate(Arena *arena, const Slab *slab, KeptLayers kept, Reduction **result);

/* Collective; in place in the slab. The first leaves the right-hand side of the reduced system on the kept lines.
   Once those hold their solution, the second finds the others. */
PetscErrorCode ReductionReduce(Reduction *reduction);
PetscErrorCode ReductionSubstitute(Reduction *reduction);

#endif
