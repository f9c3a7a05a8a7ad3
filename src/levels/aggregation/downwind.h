/* The order in which a sweep follows a flow. Where convection outweighs diffusion, a row depends almost wholly on those
   upwind of it, so a sweep that takes them first nearly solves the system. */
#ifndef TERRACE_DOWNWIND_H
#define TERRACE_DOWNWIND_H

#include "levels/aggregation/sparse.h"

/* Collective. Scales up each row on which others lean more than its diagonal bears, as where a flow enters, and
   multiplies its factor likewise. An aggregate would otherwise answer its neighbours' residuals with that small row. */
PetscErrorCode BalanceInflows(Arena *arena, SparseOperator *op, double factor[]);

/* Sets op->mirror. */
PetscErrorCode FindMirrors(Arena *arena, SparseOperator *op);

/* Gives each row a turn, from zero, that comes after those of the rows upwind of it as far as loops allow. The rows of
   one turn do not depend on each other. Without mirrors, or without a flow, the sweep is the natural one. */
PetscErrorCode TurnsDownwind(Arena *arena, const SparseOperator *op, Turns *turns);

#endif
