/* A level of stencils as the coarsest: hands its rows and its fields to a direct solver. */
#ifndef TERRACE_COARSE_LEVEL_H
#define TERRACE_COARSE_LEVEL_H

#include "levels/direct/rows.h"
#include "stencil/operator.h"

typedef struct {
  Direct *solver; /* NULL on a rank that takes no part */
  PetscInt count;
  ptrdiff_t *place; /* of each unknown in a field; an imaginary part is in the next component */
  PetscScalar *values;
  int floating; /* the regions on which a constant is a null vector; the same on all ranks */
} Coarsest;

/* Collective. The operator must be finished and lie on one rank. owner is as in a DirectRequest. Unless
   waves_from is NULL, waves are made to travel as they do on that finer grid (levels/direct/dispersion.h). */
PetscErrorCode CoarsestCreate(Arena *arena, PetscObject owner, const Operator *op, const Grid *waves_from,
                              Coarsest **coarsest, Failure *failure);
PetscErrorCode CoarsestSolve(Coarsest *coarsest, PetscBool transpose, const Field *b, Field *x);

#endif
