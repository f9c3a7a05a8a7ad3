/* Cyclic reduction in 2D, where a layer is a grid line: each step eliminates every other line that is left.

   It eliminates a layer in the middle of a block of layers, whose others are gone already.
   All it needs of the block's inverse are the parts between its first, middle and last layers. Each is a sum over the
   eigenvalues s of the block's tridiagonal part, of a number times (difference within a layer + s)^-1.

   These partial fractions are as stable as Buneman's variant. Unlike it, they need no second array, their terms are
   independent, and they allow any number of layers, any boundary and uneven coefficients. */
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

/* The layers beside the block are numbered 0 (below) and 1 (above). */
typedef struct {
  double shift;
  double to[2];   /* reducing: the share of the solved middle layer that goes to each */
  double own;     /* substituting: the shares of the middle layer */
  double from[2]; /* and of each, in the right-hand side */
} Fraction;

typedef struct {
  int first, middle, last;
  int count;
  const Fraction *fractions;
} PartialFractions;

/* Fills in the fractions, sharing those of previous (or NULL) where the layers are the same. */
PetscErrorCode PartialFractionsFind(Arena *arena, const Separable *separable, const PartialFractions *previous,
                                    PartialFractions *expansion);

/* Why an operator cannot be reduced, or NULL. */
const char *ReductionObstacle(const Separable *separable);

#endif
