/* Centred differences of a fast flow give couplings of the wrong sign, on which relaxation diverges. The least
   diffusion that removes them makes the operator an upwind one, which is a good preconditioner for the original. */
#ifndef TERRACE_UPWIND_H
#define TERRACE_UPWIND_H

#include <stdbool.h>
#include "stencil/operator.h"

/* Both are collective, for the real part of an operator on one unknown that has its ghosts and is not finished. */
PetscErrorCode OperatorLacksDiffusion(const Operator *op, bool *lacks);
PetscErrorCode OperatorUpwind(Arena *arena, Operator *op);

#endif
