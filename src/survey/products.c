/* Whether each coupling of a star is a product of one factor for each axis, as on a stretched grid with a constant
   coefficient. A sample shows it cheaply; the rapid solver then checks every row. */
#include "survey/survey.h"

static double Coupling(const Stencil *stencil, int axis, const int at[3])
{
  return StencilEntry(stencil, OffsetOfAxis(axis, 1), at[0], at[1] - stencil->grid->start[1],
                      at[2] - stencil->grid->start[2]);
}

/* For such a product, two points may trade their positions along an axis. */
static bool MayTrade(const Stencil *stencil, const int one[3], const int other[3], int traded)
{
  static const double ROUNDING = 1e-5;
  int swapped[2][3] = {{one[0], one[1], one[2]}, {other[0], other[1], other[2]}};

  swapped[0][traded] = other[traded];
  swapped[1][traded] = one[traded];
  for (int axis = 0; axis < 3; axis++) {
    const double before = Coupling(stencil, axis, one) * Coupling(stencil, axis, other);

    if (fabs(Coupling(stencil, axis, swapped[0]) * Coupling(stencil, axis, swapped[1]) - before) > ROUNDING * before)
      return false;
  }
  return true;
}

PetscErrorCode SurveyProducts(const Stencil *stencil, bool *products)
{
  enum { SAMPLES = 64 };
  const Grid *grid = stencil->grid;
  int holds = 1, middle[3];

  PetscFunctionBegin;
  for (int axis = 0; axis < 3; axis++) middle[axis] = grid->start[axis] + (grid->count[axis] - 1) / 2;
  for (int n = 0, at[3]; n < SAMPLES && holds; n++) {
    GridSamplePoint(grid, n, at);
    if (GridOwnsPoint(grid, at)) holds = MayTrade(stencil, at, middle, n % 3);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &holds, 1, MPI_INT, MPI_MIN, grid->comm));
  *products = holds;
  PetscFunctionReturn(PETSC_SUCCESS);
}
