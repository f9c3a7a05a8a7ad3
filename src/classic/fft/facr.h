/* FACR, Fourier analysis and cyclic reduction: the direct solver for a separable operator. A solve

     copies the unknowns so that each rank holds whole layers (slab.h),
     eliminates some layers by cyclic reduction (reduction.h),
     transforms each layer that is left into its sine and cosine modes (transform.h),
     solves one tridiagonal system across the layers for each mode (tridiagonal.h),

   and then undoes the first three steps in reverse. */
#ifndef TERRACE_CLASSIC_FACR_H
#define TERRACE_CLASSIC_FACR_H

#include "classic/fft/reduction.h"
#include "classic/fft/transform.h"

typedef struct {
  int reductions;    /* steps of cyclic reduction, or negative to choose; too many mean all that there are */
  PetscBool average; /* a component that is not separable is replaced by its mean coefficients */
} FacrSettings;

typedef struct {
  int component, reductions;
  PetscBool empty;            /* every point is fixed */
  PetscBool needs_refinement; /* rounding errors may grow beyond those of the residual */
  Separable separable;
  Slab slab;
  KeptLayers kept;
  Reduction *reduction;    /* or NULL */
  Transform *transform[2]; /* NULL along an axis of one point */
  Tridiagonals systems;
} Facr;

/* Collective. Takes one component's coupling to itself, from a finished operator in double precision. Where that is
   refused, failure says why on every rank. */
PetscErrorCode FacrCreate(Arena *arena, const Operator *op, int component, FacrSettings settings, Facr *facr,
                          Failure *failure);

/* Records that the matrix is refused because of this reason, unless a failure is recorded already. */
void FacrRefuse(Failure *failure, const char *reason);

/* Collective. Replaces that component of a right-hand side by the solution. Where a singular system has none, some
   rank raises imbalance to about the rms residual that is left. */
PetscErrorCode FacrSolve(Facr *facr, Field *field, double *imbalance);

PetscErrorCode FacrView(const Facr *facr, PetscViewer viewer);

#endif
