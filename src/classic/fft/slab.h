/* The unknowns of a separable operator, arranged so that each rank holds whole layers. */
#ifndef TERRACE_CLASSIC_SLAB_H
#define TERRACE_CLASSIC_SLAB_H

#include <petscsf.h>
#include "base/ranges.h"
#include "classic/fft/separable.h"

typedef struct {
  const Separable *separable;
  const Grid *grid;
  const ClassicKernels *kernels;
  PetscMPIInt rank, ranks;
  PetscInt *cut;       /* the first layer of each rank, then their number */
  int first, end;      /* this rank's layers; there may be none */
  ptrdiff_t row, size; /* the values in a row of a layer, padded to whole vectors, and in a layer */
  double *values;

  /* NULL where each rank's part of the grid is whole layers already. */
  PetscSF from_grid;
  double *packed;
} Slab;

/* Collective. */
PetscErrorCode SlabCreate(Arena *arena, const Operator *op, const Separable *separable, Slab *slab);

static inline double *SlabLayer(const Slab *slab, int layer)
{
  return slab->values + (layer - slab->first) * slab->size;
}

static inline PetscMPIInt SlabOwner(const Slab *slab, int layer)
{
  return (PetscMPIInt)RangeHolding(slab->ranks, slab->cut, layer);
}

/* A component of a field comes in, times its weights, in two stages: first, collectively, what other ranks hold,
   then the rest of the layers from first to before end, so that these can be worked on while they are in cache.
   It goes out in the opposite order, and fixed points keep their values. */
PetscErrorCode SlabBeginImport(const Slab *slab, Field *field, int component);
void SlabImport(const Slab *slab, Field *field, int component, int first, int end);
void SlabExport(const Slab *slab, Field *field, int component, int first, int end);
PetscErrorCode SlabEndExport(const Slab *slab, Field *field, int component);

#endif
