/* Red-black successive over-relaxation, with a constant weight or Chebyshev's sequence of them. */
#ifndef TERRACE_CLASSIC_SOR_H
#define TERRACE_CLASSIC_SOR_H

#include "stencil/operator.h"

typedef struct {
  double radius; /* of Jacobi's iteration, or negative to estimate it */
  PetscBool chebyshev;
  int sweeps;
} SorSettings;

/* Points that do not touch one another. Two such subsets are enough for a star. A box needs eight, and the last
   layer of an odd periodic axis has the colours of the first, so it doubles their number. */
typedef struct {
  const Rows *rows; /* with no inverse at points of other layers */
  unsigned colours;
  int half; /* of the sweep: 0 for red points */
} Subset;

typedef struct {
  const Operator *op;
  SorSettings settings; /* with the radius in use */
  const char *origin;   /* of the radius */
  int subsets;
  Subset subset[8 * 8]; /* the colours of a box, on each combination of seams */
} Sor;

/* Collective. The operator is finished and in double precision. It is approximate where it only stands
   in for a matrix with a wider stencil. */
PetscErrorCode SorCreate(Arena *arena, const Operator *op, PetscBool approximate, SorSettings settings, Sor *sor);

/* Queues the sweeps on A x = b from a zero guess, as part of an iteration that has already made earlier sweeps. */
PetscErrorCode SorContinue(const Sor *sor, Wavefront *pass, PetscInt64 earlier, Field *x, Field *b);

/* Likewise, but always with the same weights, and completed to a symmetric operator. */
PetscErrorCode SorPrecondition(const Sor *sor, Wavefront *pass, Field *x, Field *b);

PetscErrorCode SorView(const Sor *sor, PetscViewer viewer);

/* Collective. The spectral radius of Jacobi's iteration, leaving out a null space, for a symmetric operator: one less
   the lowest eigenvalue of D^-1 A, by Lanczos's method. That takes about as many steps as the grid is wide. original is
   op itself, or the operator that it was symmetrised from. */
PetscErrorCode LanczosRadius(Arena *arena, const Operator *op, const Operator *original, double *radius);

/* Collective. Takes a star with ghosts and uncoupled components. Gives the finished operator with the same diagonal and
   the geometric mean of each pair of couplings, or NULL where that is not similar to op. */
PetscErrorCode OperatorSymmetrise(Arena *arena, const Operator *op, Operator **result);

#endif
