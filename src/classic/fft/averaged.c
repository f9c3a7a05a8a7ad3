/* The separable operator that stands in for one that is not. It is symmetric where the rows are. */
#include "base/tuning_classic.h"
#include "classic/profile.h"
#include "classic/fft/separable.h"

/* The largest factor by which a mean coupling changes along an axis. */
static double Variation(const Profile *profile, int axis)
{
  double variation = 1;

  for (int along = 0; along < 3; along++) {
    double least = INFINITY, most = 0;

    for (int n = 0; n < profile->extent.count[axis]; n++) {
      const double coupling = profile->plane[axis][n].mean.upper[along];

      if (coupling > 0) least = PetscMin(least, coupling);
      most = PetscMax(most, coupling);
    }
    variation = PetscMax(variation, most / least);
  }
  return variation;
}

/* Coefficients can differ from layer to layer, so the layers lie across the axis along which they vary most. */
static int ChooseLayerAxis(const Profile *profile)
{
  int across = 2;

  for (int axis = 1; axis >= 0; axis--)
    if (profile->extent.count[across] == 1 ||
        Variation(profile, axis) > LAYER_AXIS_PREFERENCE * Variation(profile, across))
      across = axis;
  return across;
}

static End NearestEnd(const Profile *profile, int axis, int side)
{
  if (!ProfileIsGrounded(profile, axis, side)) return END_NEUMANN_CELL;
  return ProfileGround(profile, axis, side) < CELL_WALL_LEAST_GROUND ? END_DIRICHLET_VERTEX : END_DIRICHLET_CELL;
}

static void AverageLayers(const Profile *profile, Separable *separable)
{
  const int across = separable->axis[2];
  const Plane *planes = profile->plane[across];

  for (int n = 0; n < separable->layers; n++) {
    LayerStencil *layer = &separable->layer[n];

    *layer = (LayerStencil){planes[n].mean.lower[across], planes[n].mean.upper[across], {0, 0}, planes[n].inner_sum};
    for (int a = 0; a < 2; a++) layer->within[a] = ProfileCoupling(profile, &planes[n], separable->axis[a]);
  }
  /* Whatever keeps the rows from being singular must be kept, even if it lies on a wall. */
  const PetscBool singular = SeparableIsSingular(separable);

  for (int n = 0; n < separable->layers; n++) {
    if (singular) separable->layer[n].sum = planes[n].mean.sum;
    if (AxisRowSize(&planes[n].mean) == 0) separable->layer[n].sum = 1;
  }
}

static PetscErrorCode MarkActive(const LineReader *reader, Separable *separable)
{
  const Grid *grid = reader->op->grid;
  const size_t bytes = separable->weight->bytes;

  PetscFunctionBegin;
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) {
      char *block;

      PetscCall(CoefficientsDraft(separable->weight, &block));
      PetscCall(PetscMemzero(block, bytes));
      for (int i = 0; i < grid->count[0]; i++)
        ((double *)block)[i] = OperatorIsActive(reader->op, reader->component, grid->start[0] + i, j, k);
      CoefficientsCommit(separable->weight, GridLineNumber(grid, j, k), bytes);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SeparableAverage(Arena *arena, LineReader *reader, Separable *separable)
{
  Profile profile;

  PetscFunctionBegin;
  PetscCall(ProfileCreate(arena, reader, &profile));
  PetscCall(SeparableStart(arena, reader, ChooseLayerAxis(&profile), separable));
  separable->averaged = PETSC_TRUE;
  for (int a = 0; a < 2; a++)
    for (int side = 0; side < 2; side++) separable->modal[a].end[side] = NearestEnd(&profile, separable->axis[a], side);
  AverageLayers(&profile, separable);
  PetscCall(MarkActive(reader, separable));
  PetscFunctionReturn(PETSC_SUCCESS);
}
