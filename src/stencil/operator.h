/* A matrix on a grid: a stencil for each coupled pair of real components. */
#ifndef TERRACE_OPERATOR_H
#define TERRACE_OPERATOR_H

#include <stdbool.h>
#include "stencil/stencil.h"

/* A complex unknown is two real components. */
enum { COMPONENTS_PER_UNKNOWN = sizeof(PetscScalar) / sizeof(PetscReal) };

typedef struct {
  const Grid *grid;
  const Kernels *kernels;
  int components;
  Stencil **stencil;   /* [row component][column component]; NULL where they are not coupled */
  PetscBool symmetric; /* as a whole, so that the stencils of opposite pairs share their storage */
  Coefficients *inverse;
  PetscBool overlaps; /* it is to be relaxed in deep ghosts too; set before it is finished */
  Rows rows;          /* what the kernels take; made by OperatorFinish() */
} Operator;

PetscErrorCode OperatorCreate(Arena *arena, const Grid *grid, const Kernels *kernels, int components, Operator **op);

static inline Stencil *OperatorStencil(const Operator *op, int row, int column)
{
  return op->stencil[row * op->components + column];
}

PetscErrorCode OperatorExchange(Arena *arena, Operator *op);

/* Sets the symmetry of each component's own stencil and, where asked, of the whole. It needs current ghosts. */
PetscErrorCode OperatorCheckSymmetry(Arena *arena, Operator *op, Tolerance tolerance, PetscBool whole);

/* Frees the halves of the stencils that symmetry makes redundant. */
void OperatorDropBackward(Operator *op);

/* Inverts the diagonal, once the stencils have their values. */
PetscErrorCode OperatorFinish(Arena *arena, Operator *op);

/* Both give an operator that is not finished and has no ghosts. A move releases the stencils it started from. */
PetscErrorCode OperatorTranspose(Arena *arena, const Operator *op, Operator **transpose);
PetscErrorCode OperatorMove(Arena *arena, Operator *op, Move *move, const Grid *to, Operator **moved);

/* Whether two colours are enough, and whether each component's coupling to itself is symmetric. */
PetscBool OperatorIsStar(const Operator *op);
PetscBool OperatorHasSymmetricParts(const Operator *op);

/* False at a fixed point. The operator must be finished. */
PetscBool OperatorIsActive(const Operator *op, int component, int x, int j, int k);

/* Makes pass an empty wavefront for steps on a finished operator. */
void OperatorStartPass(const Operator *op, Wavefront *pass);

/* Those of a product, for each point, as PETSc counts them. */
double OperatorFlops(const Operator *op);

/* Queues residual = b - A x at these colours. */
PetscErrorCode OperatorResidual(const Operator *op, Wavefront *pass, unsigned colours, Field *x, Field *b,
                                Field *residual);

/* Packs a finished operator that only point relaxation and residuals will read from now on, through its taps. It is
   left as it is where that would gain nothing. */
PetscErrorCode OperatorPack(Arena *arena, Operator *op);

/* Whether a fast flow has given couplings of the wrong sign, and the diffusion that removes them. Both are collective,
   for the real part of an operator on one unknown that has its ghosts and is not finished. */
PetscErrorCode OperatorLacksDiffusion(const Operator *op, bool *lacks);
PetscErrorCode OperatorUpwind(Arena *arena, Operator *op);

#endif
