/* Row scaling, mirrored walls and convection without circulation leave an operator similar, by a diagonal scaling, to
   a symmetric one. Jacobi's eigenvalues are then real, and SOR's theory holds. */
#ifndef TERRACE_CLASSIC_SYMMETRISE_H
#define TERRACE_CLASSIC_SYMMETRISE_H

#include "stencil/operator.h"

/* Collective. Takes a star with ghosts and uncoupled components. Gives the finished operator with the same diagonal and
   the geometric mean of each pair of couplings, or NULL where that is not similar to op. */
PetscErrorCode OperatorSymmetrise(Arena *arena, const Operator *op, Operator **result);

#endif
