/* Looks at every point of a level for couplings that its coarser grid may not follow. */
#include "survey/survey.h"

/* Whether a line is like one beside it that has been looked at, and had no ridge. A line at a wall is judged
   differently, so it stands for no other. */
static bool RepeatsPlainLine(const RoughnessProbe *probe, int j, int k)
{
  const Grid *grid = probe->rows->grid;
  const int *kinds = probe->rows->kind, *kind = kinds + GridLineNumber(grid, j, k);

  for (int n = 0; n < probe->ridges && probe->ridges <= LISTED_RIDGES; n++)
    if (*kind == kinds[GridLineNumber(grid, probe->ridge[n].at[1], probe->ridge[n].at[2])]) return false;
  return (j > 1 && *kind == kind[GridLineStep(grid, -1, 0)]) || (k > 1 && *kind == kind[GridLineStep(grid, 0, -1)]);
}

/* Where a grid line grazes a thick, strong region, a single point of it is a ridge. The two points beside it can take
   its value at no cost if they are as weak as its links to them, and no other ridge is near enough to need them too. */
static bool IsLoneTip(const RoughnessProbe *probe, const Stencil *stencil, const Ridge *ridge)
{
  const Grid *grid = stencil->grid;
  const int *at = ridge->at, local[3] = {at[0] - grid->start[0], at[1], at[2]};

  /* A point that is even along the axis is not interpolated along it. */
  if ((grid->start[ridge->axis] + local[ridge->axis]) % 2 == 0) return true;
  for (int axis = 0; axis < 3; axis++)
    if ((local[axis] < 1 && grid->neighbour[axis][0] != MPI_PROC_NULL) ||
        (local[axis] > grid->count[axis] - 2 && (axis == ridge->axis || grid->neighbour[axis][1] != MPI_PROC_NULL)))
      return false;
  for (int step = -1; step <= 1; step += 2) {
    const int offset = OffsetOfAxis(ridge->axis, step);

    if (StencilDiagonal(stencil, at[0] + OffsetAlong(offset, 0), at[1] + OffsetAlong(offset, 1),
                        at[2] + OffsetAlong(offset, 2)) >=
        -probe->ratio * StencilEntry(stencil, offset, at[0], at[1], at[2]))
      return false;
  }
  for (const Ridge *other = probe->ridge; other < probe->ridge + probe->ridges; other++) {
    const int apart = abs(other->at[0] - at[0]) + abs(other->at[1] - at[1]) + abs(other->at[2] - at[2]);

    if (apart > 0 && apart <= 2) return false;
  }
  return true;
}

static void ListTerms(const Stencil *stencil, RoughnessProbe *probe)
{
  memset(probe->term, -1, sizeof probe->term);
  for (int side = 0; side < 6; side++)
    for (int t = 0, count = 0; t < stencil->taps.count; t++) {
      if (OffsetAlong(stencil->offset[t], side / 2) != (side % 2 ? 1 : -1)) continue;
      probe->term[side / 2][side % 2][count++] = t;
      probe->terms = PetscMax(probe->terms, count);
    }
}

PetscErrorCode SurveyRoughness(const Operator *op, unsigned coarsened, unsigned lines, double ratio,
                               Roughness *roughness)
{
  const Grid *grid = op->grid;
  int found[2] = {0, 0};

  PetscFunctionBegin;
  for (int c = 0; c < op->components; c++) {
    const Stencil *stencil = OperatorStencil(op, c, c);
    RoughnessProbe probe = {&op->rows,
                            c,
                            .terms = 1,
                            .zeros = stencil->forward->zero,
                            .ratio = ratio,
                            .coarsened = coarsened,
                            .pointwise = ALL_AXES & ~lines};

    ListTerms(stencil, &probe);
    for (int k = 0; k < grid->count[2]; k++)
      for (int j = 0; j < grid->count[1] && probe.ridges <= LISTED_RIDGES; j++) {
        if (RepeatsPlainLine(&probe, j, k)) continue;
        if (j + 2 < grid->count[1]) CoefficientsPrefetch(stencil->forward->line[GridLineNumber(grid, j + 2, k)]);
        op->kernels->measure_roughness(&probe, j, k);
      }
    found[0] |= probe.jumps;
    found[1] |= probe.ridges > LISTED_RIDGES;
    for (int n = 0; n < probe.ridges && !found[1]; n++) found[1] = !IsLoneTip(&probe, stencil, &probe.ridge[n]);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, found, 2, MPI_INT, MPI_MAX, grid->comm));
  *roughness = (Roughness){found[0], found[1]};
  PetscFunctionReturn(PETSC_SUCCESS);
}
