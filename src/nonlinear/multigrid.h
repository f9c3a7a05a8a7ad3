/* What evaluates the residual on coarser grids: FAS, full multigrid, and the estimates of the discretisation's error.
 */
#ifndef TERRACE_NONLINEAR_MULTIGRID_H
#define TERRACE_NONLINEAR_MULTIGRID_H

#include "nonlinear/newton.h"
#include "nonlinear/restriction.h"

/* A cycle on levels that RestrictProblem() has prepared; a Newton step if there are none or cycles have stalled. */
PetscErrorCode FasStep(NonlinearLevel *level, PetscReal target, StepResult *result);

static inline NonlinearMethod SelectedMethod(const NonlinearHierarchy *hierarchy)
{
  return hierarchy->settings.method == SNES_TERRACE_METHOD_FAS ? FasStep : NewtonStep;
}

/* RestrictProblem(), and the first time as many coarse solves as it takes to find the centring. */
PetscErrorCode PrepareCoarseLevels(NonlinearHierarchy *hierarchy, RestrictionPurpose purpose);

/* Prepares and solves the coarser levels. If the interpolant of their solution is the better guess, it replaces the
   finest level's x, which is set aside. */
PetscErrorCode StartFromCoarseLevels(NonlinearHierarchy *hierarchy, RestrictionPurpose purpose, PetscBool *replaced);

/* Gives up that start for the x that it set aside. */
PetscErrorCode ReturnToGuess(NonlinearLevel *level);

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
