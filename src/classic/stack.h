/* After the transforms, each mode is a tridiagonal system through the stack of layers. All modes are solved at once,
   in a pipeline over the ranks, on the layers that cyclic reduction has kept. */
#ifndef TERRACE_CLASSIC_STACK_H
#define TERRACE_CLASSIC_STACK_H

#include "classic/slab.h"

/* The layers left by some steps of cyclic reduction: every spacing-th and, with last, the last. */
typedef struct {
  int layers, spacing;
  PetscBool last;
} Kept;

static inline int KeptCount(Kept kept)
{
  return kept.layers / kept.spacing + (kept.last && kept.layers % kept.spacing);
}

static inline int KeptLayer(Kept kept, int n)
{
  return PetscMin((n + 1) * kept.spacing, kept.layers) - 1;
}

/* How many kept layers lie before a layer. */
static inline int KeptBefore(Kept kept, int layer)
{
  return layer >= kept.layers ? KeptCount(kept) : layer / kept.spacing;
}

typedef struct Stack Stack;

/* Collective. A periodic or singular stack must keep its last layer. */
PetscErrorCode StackCreate(Arena *arena, const Slab *slab, Kept kept, Stack **result);

/* Whether a pivot was zero, other than that of the constants in a singular stack. */
PetscBool StackIsDeficient(const Stack *stack);

/* Collective; in place in the slab. A singular stack gets the solution whose last layer has zero mean, and that layer
   is left with a uniform residual, which some rank receives in leftover. */
PetscErrorCode StackSolve(const Stack *stack, double *leftover);

#endif
