/* After the transforms, each mode is a tridiagonal system across the layers. All modes are solved at once,
   in a pipeline over the ranks, on the layers that cyclic reduction has kept. */
#ifndef TERRACE_CLASSIC_TRIDIAGONAL_H
#define TERRACE_CLASSIC_TRIDIAGONAL_H

#include "classic/fft/slab.h"

/* The layers left by some steps of cyclic reduction: every spacing-th and, with last, the last. */
typedef struct {
  int layers, spacing;
  PetscBool last;
} KeptLayers;

static inline int KeptCount(KeptLayers kept)
{
  return kept.layers / kept.spacing + (kept.last && kept.layers % kept.spacing);
}

static inline int KeptLayer(KeptLayers kept, int n)
{
  return PetscMin((n + 1) * kept.spacing, kept.layers) - 1;
}

/* How many kept layers lie before a layer. */
static inline int KeptBefore(KeptLayers kept, int layer)
{
  return layer >= kept.layers ? KeptCount(kept) : layer / kept.spacing;
}

/* A periodic system is solved by bordering: the interior is all kept layers but the last, which is the border and
   touches both its ends. In any other system, every kept layer is interior. */
typedef struct {
  const Slab *slab;
  KeptLayers kept;
  int interior;   /* its number of layers */
  int first, end; /* this rank's part of it */
  PetscMPIInt below, above;
  FactoredRow *rows, border;
  double **values;
  double **slacks; /* where periodic: one less the response to a unit value on the border */
  double *ghost;
  PetscBool singular;
  PetscBool deficient; /* a pivot was zero, other than that of the constants in a singular operator */
} Tridiagonals;

/* Collective. A periodic or singular operator must keep its last layer. */
PetscErrorCode TridiagonalsFactor(Arena *arena, const Slab *slab, KeptLayers kept, Tridiagonals *systems);

/* Collective; in place in the slab. A singular operator gets the solution whose last layer has zero mean, and that
   layer is left with a uniform residual, which some rank receives in leftover. */
PetscErrorCode TridiagonalsSolve(const Tridiagonals *systems, double *leftover);

#endif
