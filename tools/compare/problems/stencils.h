/* The problems whose kind gives each row outright. problem.h calls these for such a kind. */
#ifndef TERRACE_COMPARE_STENCILS_H
#define TERRACE_COMPARE_STENCILS_H

#include "problem.h"

PetscErrorCode StencilsAssemble(const Problem *problem, DM grid, Mat A);
PetscErrorCode StencilsRightHandSide(const Problem *problem, DM grid, Vec b);

#endif
