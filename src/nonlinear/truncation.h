/* What the two finest levels tell of the discretisation's error. The problem must have been restricted. */
#ifndef TERRACE_TRUNCATION_H
#define TERRACE_TRUNCATION_H

#include "nonlinear/levels.h"

/* Leaves tau = (F_H(R x) - rhs_H) - R (F_h(x) - rhs_h) in the second level's f, and gives the norm that the finest
   residual would have if its entries were of that size, in its own scale. */
PetscErrorCode TruncationEstimate(NonlinearHierarchy *hierarchy, PetscReal *norm);

/* Richardson's extrapolation for a second-order scheme, from solutions on both grids, which it converges first. The
   finest level's x and f are left as they were. */
PetscErrorCode TruncationExtrapolate(NonlinearHierarchy *hierarchy, Vec extrapolated, PetscBool *solved);

#endif
