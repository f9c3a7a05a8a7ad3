#include "classic/profile.h"

/* An axis of one or two points has no inside, so its walls count as part of the row sum. */
static PetscBool HasWalls(const Extent *extent, int axis)
{
  return (PetscBool)(extent->count[axis] > 2 && !extent->periodic[axis]);
}

static PetscBool IsInside(const Extent *extent, int axis, int position)
{
  return (PetscBool)(!HasWalls(extent, axis) || (position > 0 && position < extent->count[axis] - 1));
}

static void AddRow(Plane *plane, double weight, const AxisRow *row, double inner_sum)
{
  for (int axis = 0; axis < 3; axis++) {
    plane->mean.lower[axis] += weight * row->lower[axis];
    plane->mean.upper[axis] += weight * row->upper[axis];
  }
  plane->mean.sum += weight * row->sum;
  plane->inner_sum += inner_sum;
}

static void AddOwnedRows(LineReader *reader, Profile *profile)
{
  const Grid *grid = reader->op->grid;
  const Extent *extent = &profile->extent;
  double share[3], inner_share[3];
  int low[3], high[3];

  ExtentOwned(extent, grid, low, high);
  for (int axis = 0; axis < 3; axis++) {
    const int a = (axis + 1) % 3, b = (axis + 2) % 3;

    share[axis] = 1.0 / extent->count[a] / extent->count[b];
    inner_share[axis] =
        1.0 / (extent->count[a] - (HasWalls(extent, a) ? 2 : 0)) / (extent->count[b] - (HasWalls(extent, b) ? 2 : 0));
  }
  for (int z = low[2]; z < high[2]; z++)
    for (int y = low[1]; y < high[1]; y++) {
      const int j = y - extent->low[1], k = z - extent->low[2];
      const int inside_y = (int)IsInside(extent, 1, j), inside_z = (int)IsInside(extent, 2, k);
      Plane line = {.inner_sum = 0};

      (void)LineReaderRead(reader, y - grid->start[1], z - grid->start[2]);
      for (int x = low[0], i = x - extent->low[0]; x < high[0]; x++, i++) {
        const AxisRow *row = &reader->rows[x - grid->start[0]];

        AddRow(&profile->plane[0][i], share[0], row, inside_y && inside_z ? inner_share[0] * row->sum : 0);
        AddRow(&line, 1, row, IsInside(extent, 0, i) ? row->sum : 0);
      }
      AddRow(&profile->plane[1][j], share[1], &line.mean, inside_z ? inner_share[1] * line.inner_sum : 0);
      AddRow(&profile->plane[2][k], share[2], &line.mean, inside_y ? inner_share[2] * line.inner_sum : 0);
    }
}

PetscErrorCode ProfileCreate(Arena *arena, LineReader *reader, Profile *profile)
{
  const Extent *extent = &reader->extent;
  const int total = extent->count[0] + extent->count[1] + extent->count[2];

  PetscFunctionBegin;
  profile->extent = *extent;
  PetscCall(ArenaNew(arena, total, &profile->plane[0]));
  for (int axis = 1; axis < 3; axis++) profile->plane[axis] = profile->plane[axis - 1] + extent->count[axis - 1];
  AddOwnedRows(reader, profile);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, profile->plane[0], total * (int)(sizeof(Plane) / sizeof(double)), MPI_DOUBLE,
                             MPI_SUM, reader->op->grid->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

double ProfileCoupling(const Profile *profile, const Plane *plane, int axis)
{
  const int count = profile->extent.count[axis], links = profile->extent.periodic[axis] ? count : count - 1;

  return links ? (plane->mean.lower[axis] + plane->mean.upper[axis]) * count / (2.0 * links) : 0;
}

double ProfileGround(const Profile *profile, int axis, int side)
{
  if (!HasWalls(&profile->extent, axis)) return 0;
  const Plane *end = &profile->plane[axis][side ? profile->extent.count[axis] - 1 : 0], *next = end + (side ? -1 : 1);
  const double outward = side ? next->mean.upper[axis] : next->mean.lower[axis];

  return outward > 0 ? (end->inner_sum - next->inner_sum) / outward : 0;
}

PetscBool ProfileIsGrounded(const Profile *profile, int axis, int side)
{
  return (PetscBool)(ProfileGround(profile, axis, side) * profile->extent.count[axis] > 1);
}
