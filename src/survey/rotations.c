/* The matrix says nothing of the cells' shape or of the order of the unknowns, but it shows which linear displacements
   are rotations: only those exert no force where the material changes. */
#include "survey/bodies.h"

#include <math.h>

/* The forces of each gradient, multiplied together and added up. */
typedef double Gram[MOST_GRADIENTS][MOST_GRADIENTS];

/* A row sum marks a clamped neighbour, which pulls on a rotation too. */
static void AddForces(const Operator *op, int x, int j, int k, Gram gram)
{
  static const double CLAMPED_SHARE = 1e-3;
  const int n = op->components;

  for (int c = 0; c < n; c++) {
    const Stencil *own = OperatorStencil(op, c, c);

    if (!(fabs(StencilRowSum(own, x, j, k)) < CLAMPED_SHARE * StencilDiagonal(own, x, j, k))) return;
  }
  for (int row = 0; row < n; row++) {
    const double diagonal = StencilDiagonal(OperatorStencil(op, row, row), x, j, k);
    double force[MOST_GRADIENTS] = {0};

    for (int c = 0; c < n; c++) {
      const Stencil *stencil = OperatorStencil(op, row, c);

      for (int t = 0; t < stencil->taps.count; t++)
        for (int axis = 0; axis < n; axis++)
          force[axis * n + c] +=
              OffsetAlong(stencil->offset[t], axis) * StencilEntry(stencil, stencil->offset[t], x, j, k) / diagonal;
    }
    for (int e = 0; e < n * n * n * n; e++) gram[e / (n * n)][e % (n * n)] += force[e / (n * n)] * force[e % (n * n)];
  }
}

/* Eliminates on the largest diagonal entry for as long as that is more than rounding. Each gradient that is left
   then gives a null vector. */
static int FindNullVectors(int count, Gram gram, double null[][MOST_GRADIENTS])
{
  static const double ROUNDING = 1e-9;
  bool eliminated[MOST_GRADIENTS] = {false};
  double largest = 0;
  int found = 0;

  for (int step = 0; step < count; step++) {
    int pivot = -1;

    for (int g = 0; g < count; g++)
      if (!eliminated[g] && (pivot < 0 || gram[g][g] > gram[pivot][pivot])) pivot = g;
    largest = fmax(largest, gram[pivot][pivot]);
    if (!(gram[pivot][pivot] > ROUNDING * largest)) break;
    eliminated[pivot] = true;
    for (int row = 0; row < count; row++) {
      const double multiple = row == pivot ? 0 : gram[row][pivot] / gram[pivot][pivot];

      for (int g = 0; g < count; g++) gram[row][g] -= multiple * gram[pivot][g];
    }
  }
  for (int left = 0; left < count; left++) {
    for (int g = 0; g < count && !eliminated[left]; g++)
      null[found][g] = eliminated[g] ? -gram[g][left] / gram[g][g] : g == left;
    found += !eliminated[left];
  }
  return found;
}

PetscErrorCode BodiesFindRotations(const Operator *op, Bodies *bodies)
{
  enum { SAMPLES = 1000 };
  const Grid *grid = op->grid;
  const int n = op->components;
  Gram gram = {{0}};

  PetscFunctionBegin;
  for (int sample = 0, at[3]; sample < SAMPLES; sample++) {
    GridSamplePoint(grid, sample, at);
    if (GridOwnsPoint(grid, at)) AddForces(op, at[0], at[1] - grid->start[1], at[2] - grid->start[2], gram);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, gram, MOST_GRADIENTS * MOST_GRADIENTS, MPI_DOUBLE, MPI_SUM, grid->comm));
  bodies->gradients = FindNullVectors(n * n, gram, bodies->gradient);
  if (bodies->gradients == n * (n - 1) / 2) PetscFunctionReturn(PETSC_SUCCESS);
  bodies->gradients = n * n;
  for (int e = 0; e < n * n * n * n; e++) bodies->gradient[e / (n * n)][e % (n * n)] = e / (n * n) == e % (n * n);
  PetscFunctionReturn(PETSC_SUCCESS);
}
