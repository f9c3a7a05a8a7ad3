/* A separable operator: parallel layers of points, with the same second differences along the two axes within each
   layer and any three-point difference from layer to layer. It is recognised whatever scaling the rows have. */
#ifndef TERRACE_CLASSIC_SEPARABLE_H
#define TERRACE_CLASSIC_SEPARABLE_H

#include "classic/axis_row.h"
#include "classic/fft/modal_axis.h"
#include "base/failure.h"

typedef struct {
  Extent extent;
  int axis[3];        /* the grid's axes: two within a layer, then the one across the layers */
  ModalAxis modal[2]; /* if only one has several points, it is the first */
  int layers;
  PetscBool periodic; /* across the layers */
  LayerStencil *layer;
  Coefficients *weight; /* by owned point, in the order of x: what turns its row into this one's; zero where fixed */
  PetscBool averaged;
} Separable;

/* Collective. Finds the separable operator that equals a component's rows, or else says in failure why there is none.
   The stencil must be a star, and the extent not empty. Stretched axes are left without their modes. */
PetscErrorCode SeparableRecognise(Arena *arena, LineReader *reader, Separable *separable, Failure *failure);

/* Collective. The separable operator with the rows' mean coefficients in each layer. */
PetscErrorCode SeparableAverage(Arena *arena, LineReader *reader, Separable *separable);

/* Sets the shape for layers across this axis, with zero coefficients and weights yet to be written. */
PetscErrorCode SeparableStart(Arena *arena, const LineReader *reader, int layer_axis, Separable *separable);

/* Whether constants are in the null space. */
PetscBool SeparableIsSingular(const Separable *separable);

/* Whether no coupling or row sum is negative, so that elimination needs no pivoting. */
PetscBool SeparableIsDominant(const Separable *separable);

/* Whether two layers agree to rounding. */
PetscBool LayersAgree(const LayerStencil *a, const LayerStencil *b);

#endif
