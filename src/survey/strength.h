/* Which axes of an operator are strongly coupled, and where. */
#ifndef TERRACE_STRENGTH_H
#define TERRACE_STRENGTH_H

#include "stencil/operator.h"

typedef struct {
  double dominated[3][3]; /* the share of the points where the coupling along [a] is over ratio times that along [b] */
  PetscBool rotating; /* two components drive each other with opposite signs, as the parts of a complex unknown do */
  /* Only where the medium is surveyed. */
  PetscBool jumps; /* some coupling changes abruptly */
  double skewed;   /* the share of the points where a flow outweighs diffusion, or converges or diverges */
} Strength;

/* Measures on a sample that does not depend on the partition. Collective. */
PetscErrorCode OperatorMeasureStrength(const Operator *op, double ratio, PetscBool surveys, Strength *strength);

#endif
