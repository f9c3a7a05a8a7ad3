/* Row weights for an operator that none make symmetric, as with a flow. Coarser levels add rows together, and lose the
   smaller of two neighbouring rows that the program has scaled differently. */
#ifndef TERRACE_BALANCE_H
#define TERRACE_BALANCE_H

#include "stencil/stencil.h"

/* Collective, for a stencil with ghosts. The weights are one over the diagonal if a sample of the rows is then much
   nearer to symmetric, and else its sign; or NULL where that is all of one sign. They are laid out as in regions.h. */
PetscErrorCode StencilBalanceRows(Arena *arena, const Stencil *stencil, bool one_sign, Coefficients **weights);

#endif
