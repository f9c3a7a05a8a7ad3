/* Which axes of an operator are strongly coupled, from a sample of its points. */
#include "survey/survey.h"

static const double RATIOS[DOMINANCES] = {1.5, 2.5, 1e3};

/* A coupling that changes by more than this from one side of a point to the other marks a jump. */
static const double JUMP_RATIO = 4;

/* As shares of the diagonal. A stronger flow links the regions that it passes. One that diverges makes a floating
   region's left null vector far from a constant. */
static const double MILD_FLOW = 0.5, MILD_DIVERGENCE = 0.01;

/* One point in 32 is sampled, within these bounds. The larger tells 4% from 2% reliably. */
enum { POINTS_PER_SAMPLE = 32, LEAST_SAMPLES = 32, MOST_SAMPLES = 1000 };

/* Each side's entries are summed, as they act on a function that is smooth along the other axes. The stronger side
   counts, so that a wall or a jump does not pass for anisotropy. */
static void AddStrength(const Stencil *stencil, int x, int j, int k, double strength[3])
{
  double side[3][3] = {{0}};
  /* Where the row sum is large, relaxing points is enough whatever the couplings: it counts on every axis. */
  double shared = fabs(StencilRowSum(stencil, x, j, k)) / 4;

  for (int t = 0; t < stencil->taps.count; t++) {
    const int offset = stencil->offset[t];
    const double entry = StencilEntry(stencil, offset, x, j, k);

    for (int axis = 0; axis < 3; axis++) side[axis][OffsetAlong(offset, axis) + 1] += entry;
  }
  /* So does what upwinding adds to one side, since a flow turns and lines do not follow it. */
  for (int axis = 0; axis < 3 && !stencil->symmetric; axis++) shared += fabs(side[axis][0] - side[axis][2]);
  for (int axis = 0; axis < 3; axis++) strength[axis] += PetscMax(fabs(side[axis][0]), fabs(side[axis][2])) + shared;
}

static PetscBool Rotates(const Operator *op, int x, int j, int k)
{
  for (int row = 0; row < op->components; row++)
    for (int column = 0; column < row; column++) {
      const Stencil *lower = OperatorStencil(op, row, column), *upper = OperatorStencil(op, column, row);

      if (lower && upper && StencilDiagonal(lower, x, j, k) * StencilDiagonal(upper, x, j, k) < 0) return PETSC_TRUE;
    }
  return PETSC_FALSE;
}

static PetscBool Jumps(const Stencil *stencil, const int at[3], int j, int k)
{
  for (int axis = 0; axis < 3; axis++) {
    const double below = fabs(StencilEntry(stencil, OffsetOfAxis(axis, -1), at[0], j, k));
    const double above = fabs(StencilEntry(stencil, OffsetOfAxis(axis, 1), at[0], j, k));

    if (at[axis] < 2 || at[axis] >= stencil->grid->size[axis] - 2) continue; /* a wall is no jump */
    if (PetscMax(below, above) > JUMP_RATIO * PetscMin(below, above)) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* Compares a row with its column. */
static PetscBool IsSkewed(const Stencil *stencil, const int at[3], int j, int k)
{
  const Grid *grid = stencil->grid;
  const double diagonal = StencilDiagonal(stencil, at[0], j, k);
  double divergence = 0, flow = 0;

  for (int t = 0; t < stencil->taps.count; t++) {
    const int offset = stencil->offset[t], x = at[0] + OffsetAlong(offset, 0);

    if (!grid->periodic[0] && (x < 0 || x >= grid->size[0])) continue;
    const double skew =
        StencilEntry(stencil, offset, at[0], j, k) -
        StencilEntry(stencil, OFFSETS - 1 - offset, x, j + OffsetAlong(offset, 1), k + OffsetAlong(offset, 2));

    divergence += skew;
    flow += fabs(skew);
  }
  return (PetscBool)(flow > MILD_FLOW * diagonal || fabs(divergence) > MILD_DIVERGENCE * diagonal);
}

/* Counts the sampled points of each kind: one entry for each ratio and pair of axes, then these. */
enum { COUPLED = 9 * DOMINANCES, ROTATING, JUMPING, SKEWED, COUNTS };

PetscErrorCode SurveyStrength(const Operator *op, PetscBool full, Strength *result)
{
  const Grid *grid = op->grid;
  const int samples = (int)PetscMax(PetscMin(GridPoints(grid) / POINTS_PER_SAMPLE, MOST_SAMPLES), LEAST_SAMPLES);
  int counts[COUNTS] = {0};

  PetscFunctionBegin;
  for (int n = 0, at[3]; n < samples; n++) {
    double strength[3] = {0, 0, 0};

    GridSamplePoint(grid, n, at);
    if (!GridOwnsPoint(grid, at)) continue;
    const int j = at[1] - grid->start[1], k = at[2] - grid->start[2];

    for (int c = 0; c < op->components; c++) AddStrength(OperatorStencil(op, c, c), at[0], j, k, strength);
    counts[COUPLED] += strength[0] + strength[1] + strength[2] > 0;
    if (full) counts[JUMPING] += (int)Jumps(OperatorStencil(op, 0, 0), at, j, k);
    if (full && !OperatorStencil(op, 0, 0)->symmetric)
      counts[SKEWED] += (int)IsSkewed(OperatorStencil(op, 0, 0), at, j, k);
    counts[ROTATING] += (int)Rotates(op, at[0], j, k);
    for (int pair = 0; pair < 9; pair++)
      for (int r = 0; r < DOMINANCES && strength[pair / 3] > RATIOS[r] * strength[pair % 3]; r++)
        counts[9 * r + pair]++;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, counts, COUNTS, MPI_INT, MPI_SUM, grid->comm));
  for (int c = 0; c < COUPLED; c++)
    result->dominated[c / 9][c / 3 % 3][c % 3] = (double)counts[c] / PetscMax(counts[COUPLED], 1);
  result->jumps = counts[JUMPING] > 0;
  result->skewed = (double)counts[SKEWED] / PetscMax(counts[COUPLED], 1);
  result->rotating = counts[ROTATING] > 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
