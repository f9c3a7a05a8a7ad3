#include "classic/sor/sor.h"

#include <string.h>
#include "classic/axis_row.h"
#include "classic/common.h"

enum { UPDATE_FLOPS = 3 }; /* in x += weight residual / diagonal */

/* Over-relaxation diverges on a stand-in for the matrix, and where Jacobi's eigenvalues are far from real. */
static PetscErrorCode FindRadius(Arena *arena, PetscBool approximate, Sor *sor)
{
  const Operator *op = sor->op;
  Operator *similar = NULL;
  PetscBool coupled;

  PetscFunctionBegin;
  sor->origin = "given";
  if (sor->settings.radius >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  sor->settings.radius = 0;
  PetscCall(ComponentsAreCoupled(op, &coupled));
  if (coupled || approximate) {
    sor->origin = coupled ? "not estimated for coupled degrees of freedom" : "not estimated for a wide stencil";
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!OperatorHasSymmetricParts(op)) {
    sor->origin = "not estimated, as its eigenvalues may be complex";
    if (OperatorIsStar(op)) PetscCall(OperatorSymmetrise(arena, op, &similar));
    if (!similar) PetscFunctionReturn(PETSC_SUCCESS);
  }
  sor->origin = "estimated by Lanczos";
  PetscCall(LanczosRadius(arena, similar ? similar : op, op, &sor->settings.radius));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The seams that a point lies on: a bit for each of these odd periodic axes on which it is the last. */
static unsigned Seams(const Grid *grid, unsigned odd_axes, int x, int j, int k)
{
  return odd_axes & ((x == grid->size[0] - 1 ? 1U : 0) | (grid->start[1] + j == grid->size[1] - 1 ? 2U : 0) |
                     (grid->start[2] + k == grid->size[2] - 1 ? 4U : 0));
}

/* The rows of the points that lie on exactly these seams. */
static PetscErrorCode SelectRows(Arena *arena, const Operator *op, unsigned odd_axes, unsigned seams,
                                 const Rows **result)
{
  const Grid *grid = op->grid;
  Coefficients *inverse;
  Rows *rows;
  int *kind;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, grid->line_count, &kind));
  PetscCall(CoefficientsCreate(arena, grid, op->kernels, op->inverse->arrays, &inverse));
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) {
      const ptrdiff_t line = GridLineNumber(grid, j, k);
      char *block;

      PetscCall(CoefficientsDraft(inverse, &block));
      memcpy(block, op->inverse->line[line], inverse->bytes);
      for (int x = grid->start[0]; x < grid->start[0] + grid->count[0]; x++)
        for (int array = 0; array < inverse->arrays && Seams(grid, odd_axes, x, j, k) != seams; array++)
          ((double *)block)[CoefficientsIndex(inverse, array, x)] = 0;
      CoefficientsCommit(inverse, line, inverse->bytes);
      /* Equal lines stay equal only if they lie on the same seams; those of other seams have no rows at all. */
      kind[line] = (Seams(grid, odd_axes, 0, j, k) ^ seams) >> 1 ? -1 : op->rows.kind[line];
    }
  PetscCall(ArenaNew(arena, 1, &rows));
  *rows = op->rows;
  rows->inverse = inverse->line;
  rows->kind = kind;
  *result = rows;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindSubsets(Arena *arena, Sor *sor)
{
  const Grid *grid = sor->op->grid;
  const PetscBool star = OperatorIsStar(sor->op);
  const Rows *rows[8] = {&sor->op->rows};
  unsigned odd_axes = 0, flat_axes = 0;

  PetscFunctionBegin;
  for (int axis = 0; axis < 3; axis++) {
    if (grid->periodic[axis] && grid->size[axis] & 1) odd_axes |= 1U << axis;
    if (grid->size[axis] == 1) flat_axes |= 1U << axis;
  }
  for (unsigned seams = 0; seams < 8 && odd_axes; seams++)
    if (!(seams & ~odd_axes)) PetscCall(SelectRows(arena, sor->op, odd_axes, seams, &rows[seams]));
  for (int half = 0; half < 2; half++)
    for (unsigned colour = 0; colour < (star ? 1 : 8); colour++) {
      const unsigned colours = (half ? BLACK_COLOURS : RED_COLOURS) & (star ? ALL_COLOURS : 1U << colour);

      for (int seams = 0; seams < 8 && colours && !(colour & flat_axes); seams++)
        if (rows[seams]) sor->subset[sor->subsets++] = (Subset){rows[seams], colours, half};
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SorCreate(Arena *arena, const Operator *op, PetscBool approximate, SorSettings settings, Sor *sor)
{
  PetscFunctionBegin;
  PetscAssert(op->kernels->precision == PRECISION_DOUBLE, PETSC_COMM_SELF, PETSC_ERR_PLIB,
              "SOR needs double precision");
  *sor = (Sor){.op = op, .settings = settings};
  PetscCall(FindRadius(arena, approximate, sor));
  PetscCall(FindSubsets(arena, sor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double BestWeight(double radius)
{
  return 2 / (1 + sqrt((1 - radius) * (1 + radius)));
}

/* Chebyshev's weights are 1, 1 / (1 - radius^2 / 2), and then 1 / (1 - radius^2 w / 4) from the last w. This is that
   recurrence solved. */
static double Weight(const Sor *sor, PetscInt64 half_sweep)
{
  const double best = BestWeight(sor->settings.radius);

  if (!sor->settings.chebyshev) return best;
  const double decay = pow(best - 1, (double)half_sweep);

  return half_sweep ? best * (1 + decay) / (1 + decay * (best - 1)) : 1;
}

static PetscErrorCode Relax(const Sor *sor, Wavefront *pass, const Subset *subset, PetscInt64 sweep, int plain,
                            Field *x, Field *b)
{
  const PetscInt64 half_sweep = 2 * sweep + subset->half;
  const double weight = half_sweep < plain ? 1 : Weight(sor, half_sweep);

  return WavefrontAdd(pass, (Step){.run = sor->op->kernels->relax,
                                   .operands = subset->rows,
                                   .x = x,
                                   .b = b,
                                   .weight = weight,
                                   .colours = subset->colours,
                                   .reach = REACH_NEIGHBOURS,
                                   .reads = x,
                                   .writes = x});
}

/* Sweeps from a zero guess; the first plain half-sweeps take a weight of one, whatever the sequence. */
static PetscErrorCode Sweep(const Sor *sor, Wavefront *pass, PetscInt64 earlier, int plain, Field *x, Field *b)
{
  PetscFunctionBegin;
  PetscCall(QueueZeroGuess(sor->op, pass, x, b));
  for (PetscInt64 sweep = earlier; sweep < earlier + sor->settings.sweeps; sweep++)
    for (int s = 0; s < sor->subsets; s++) PetscCall(Relax(sor, pass, &sor->subset[s], sweep, plain, x, b));
  PetscCall(LogProducts(sor->op, sor->settings.sweeps, UPDATE_FLOPS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SorContinue(const Sor *sor, Wavefront *pass, PetscInt64 earlier, Field *x, Field *b)
{
  return Sweep(sor, pass, earlier, 0, x, b);
}

/* With two colours, the black values are a polynomial in the reduced system applied to its right-hand side, so solving
   for the red ones once more gives a symmetric operator. With more, the sweeps are run again backwards; a single such
   pair is best with no over-relaxation. */
PetscErrorCode SorPrecondition(const Sor *sor, Wavefront *pass, Field *x, Field *b)
{
  const PetscBool two_colours = (PetscBool)(sor->subsets == 2);
  const int plain = two_colours ? 1 : 2;

  PetscFunctionBegin;
  PetscCall(Sweep(sor, pass, 0, plain, x, b));
  if (two_colours) PetscCall(Relax(sor, pass, &sor->subset[0], 0, plain, x, b));
  for (PetscInt64 sweep = sor->settings.sweeps - 1; sweep >= 0 && !two_colours; sweep--)
    for (int s = sor->subsets - 1; s >= 0; s--) PetscCall(Relax(sor, pass, &sor->subset[s], sweep, plain, x, b));
  PetscCall(LogProducts(sor->op, two_colours ? 0.5 : sor->settings.sweeps, UPDATE_FLOPS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SorView(const Sor *sor, PetscViewer viewer)
{
  return PetscViewerASCIIPrintf(viewer, "Jacobi radius %.8f (%s), best weight %.6f, %d colours\n", sor->settings.radius,
                                sor->origin, BestWeight(sor->settings.radius), sor->subsets);
}
