/* The means of an operator's rows over the planes normal to each axis. */
#ifndef TERRACE_CLASSIC_PROFILE_H
#define TERRACE_CLASSIC_PROFILE_H

#include "classic/axis_row.h"

typedef struct {
  AxisRow mean;     /* fixed points count as zero rows */
  double inner_sum; /* the mean row sum away from the walls of the other axes, which add to it */
} Plane;

typedef struct {
  Extent extent;
  Plane *plane[3]; /* for each position within the extent */
} Profile;

/* Collective. */
PetscErrorCode ProfileCreate(Arena *arena, LineReader *reader, Profile *profile);

/* The mean coupling along an axis, over the links that start in a plane normal to another. */
double ProfileCoupling(const Profile *profile, const Plane *plane, int axis);

/* What the wall at one side adds to the row sum, in units of the coupling towards it: zero at a Neumann wall, one or
   two at a Dirichlet wall. */
double ProfileGround(const Profile *profile, int axis, int side);

/* Whether that wall holds the smoothest mode down, as a Dirichlet wall does. */
PetscBool ProfileIsGrounded(const Profile *profile, int axis, int side);

#endif
