/* Carries a problem from a level to the next coarser one, whatever the scaling of its equations. */
#ifndef TERRACE_RESTRICTION_H
#define TERRACE_RESTRICTION_H

#include "nonlinear/levels.h"

/* The spacing of a level over that of the finer one, as a geometric mean over the axes that differ. */
double SpacingRatio(const NonlinearLevel *coarse);

/* Whether the same axes are coarsened on the way to this level and on from it. It must have both neighbours. */
PetscBool CoarsensAlike(const NonlinearLevel *coarse);

/* The size of an unknown's equation on a level over its size on the finer one. The powers must be measured. */
double EquationScale(const NonlinearLevel *coarse, int unknown);

/* Cubic interpolation between a level and a neighbouring one, in either direction. */
PetscErrorCode InterpolateCubic(const NonlinearLevel *from, Vec input, const NonlinearLevel *to, Vec output);

typedef enum {
  RESTRICT_TO_SOLVE,
  RESTRICT_TO_ESTIMATE,   /* the truncation error */
  RESTRICT_TO_EXTRAPOLATE /* an average of the right-hand side would change the scheme's error, so it is sampled */
} RestrictionPurpose;

/* Gives each coarser level the finest one's x, coordinates and data, and measures what RestrictResidual() needs: the
   powers where anything will be restricted, and the fixed rows where that will not be zero at them. Then sets the
   right-hand sides. The finest level's f must be up to date; the others' are not afterwards. */
PetscErrorCode RestrictProblem(NonlinearHierarchy *hierarchy, RestrictionPurpose purpose);

/* A residual or right-hand side in the coarser level's scale. Uses the work vectors of both levels. */
PetscErrorCode RestrictResidual(NonlinearLevel *fine, ResampleRule rule, Vec input, Vec output);

#endif
