/* What the finest levels tell of the discretisation's error. The coarse levels must have been prepared. */
#ifndef TERRACE_TRUNCATION_H
#define TERRACE_TRUNCATION_H

#include "nonlinear/levels.h"

typedef enum {
  TAU_UNCHECKED,    /* there is no third grid like the first two */
  TAU_SECOND_ORDER, /* it goes as the square of the spacing */
  TAU_IRREGULAR     /* another order, a rough solution, or a residual that is wrong on the coarser grids */
} TauScaling;

/* Leaves tau = (F_H(R x) - rhs_H) - R (F_h(x) - rhs_h) in the second level's step, and compares it with the tau of the
   next two levels. norm is that which the finest residual would have if its entries were of tau's size, in its own
   scale; it is zero unless tau is of second order. */
PetscErrorCode TruncationEstimate(NonlinearHierarchy *hierarchy, TauScaling *scaling, PetscReal *norm);

/* Richardson's extrapolation for a second-order scheme, from solutions on the two finest grids, which it converges
   first. The finest level's x, f and step are left as they were. */
PetscErrorCode TruncationExtrapolate(NonlinearHierarchy *hierarchy, Vec extrapolated, PetscBool *solved);

#endif
