/* The direct solve on the coarsest level: a sparse LU factorisation in double precision, on one rank. */
#ifndef TERRACE_DIRECT_H
#define TERRACE_DIRECT_H

#include "stencil/operator.h"

typedef struct Direct Direct;

/* The operator must be finished and lie on one rank. A singular one gets a generalised inverse. */
PetscErrorCode DirectCreate(Arena *arena, const Operator *op, Direct **direct);
PetscErrorCode DirectSolve(Direct *direct, PetscBool transpose, const Field *b, Field *x);

/* The connected regions on which a constant is a null vector; the same on all ranks. */
int DirectFloatingRegions(const Direct *direct);

#endif
