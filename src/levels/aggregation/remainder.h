/* The links of a matrix that fit no stencil, such as those of a well or across a fold.

   The stencil keeps its diagonal, and so sees each link as a wall. The sweeps take a link's far end at its last value,
   as they do a ghost, and the sparse levels have the links in their Galerkin products. A point with links alone is a
   fixed point to the stencil, and an aggregate of its own. */
#ifndef TERRACE_REMAINDER_H
#define TERRACE_REMAINDER_H

#include "layout/layout.h"
#include "levels/aggregation/sparse.h"
#include "system/system.h"

/* Its unknowns are the points that have links. */
typedef struct {
  SparseOperator *op; /* its row sums are those of the whole rows */
  ptrdiff_t *index;   /* of each in a field */
  bool *alone;        /* it has no coupling in the stencil */
  Field *sums;        /* the row sums of all points, with no link taken for a wall; until the levels are built */
  int *aggregate;     /* of each, and of each ghost */
  double *x;          /* likewise */
} Remainder;

/* Collective. Gives NULL unless the links and the system are together a symmetric diffusion. */
PetscErrorCode RemainderCreate(Arena *arena, const Layout *layout, const System *system, Remainder **remainder);

/* Collective. After the sweeps from zero, adds what the links give the residual to its restriction. */
PetscErrorCode RemainderRestrict(const Remainder *remainder, bool adjoint, const Field *x, double coarse_b[]);

/* Collective. Before the prolongation and the last sweeps, moves the links to the right-hand side. */
PetscErrorCode RemainderProlong(const Remainder *remainder, bool adjoint, double weight, const double coarse_x[],
                                Field *x, Field *b);

#endif
