/* Which axes of an operator are strongly coupled, and where. */
#ifndef TERRACE_STRENGTH_H
#define TERRACE_STRENGTH_H

#include "stencil/operator.h"

/* dominated[a][b] is the share of the points at which the coupling along a is over ratio times that along b.
   It is measured on a sample that does not depend on the partition. Collective. */
PetscErrorCode OperatorCompareAxes(const Operator *op, double ratio, double dominated[3][3]);

#endif
