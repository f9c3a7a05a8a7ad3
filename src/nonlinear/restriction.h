/* Carries a problem from a tier to the next coarser one, whatever the scaling of its equations. */
#ifndef TERRACE_RESTRICTION_H
#define TERRACE_RESTRICTION_H

#include "nonlinear/nest.h"

/* The spacing of a tier over that of the finer one, as a geometric mean over the axes that differ. */
double TierSpacingRatio(const Tier *coarse);

/* Whether the same axes are coarsened on the way to this tier and on from it. It must have both neighbours. */
PetscBool TiersCoarsenAlike(const Tier *coarse);

/* The size of an unknown's equation on a tier over its size on the finer one. The powers must be measured. */
double TierEquationScale(const Tier *coarse, int unknown);

/* Cubic interpolation between a tier and a neighbouring one, in either direction. */
PetscErrorCode TierInterpolate(const Tier *from, Vec input, const Tier *to, Vec output);

typedef enum {
  RESTRICT_TO_SOLVE,
  RESTRICT_TO_ESTIMATE,   /* the truncation error */
  RESTRICT_TO_EXTRAPOLATE /* an average of the right-hand side would change the scheme's error, so it is sampled */
} RestrictionPurpose;

/* Gives each coarser tier the finest one's x, coordinates and data, and measures what RestrictResidual() needs: the
   powers where anything will be restricted, and the fixed rows where that will not be zero at them. Then sets the
   right-hand sides. The finest tier's f must be up to date; the others' are not afterwards. */
PetscErrorCode RestrictProblem(Nest *nest, RestrictionPurpose purpose);

/* A residual or right-hand side in the coarser tier's scale. Uses the work vectors of both tiers. */
PetscErrorCode RestrictResidual(Tier *fine, ResampleRule rule, Vec input, Vec output);

#endif
