#include "levels/direct/dispersion.h"

#include <math.h>

/* The neighbour of a point at an offset; NULL past a wall. */
static WavePoint *PointAt(const Dispersion *dispersion, const int at[3], int offset)
{
  const Grid *grid = dispersion->grid;
  ptrdiff_t index = 0;

  for (int axis = 2; axis >= 0; axis--) {
    const int size = grid->size[axis], position = at[axis] + OffsetAlong(offset, axis);

    if ((position < 0 || position >= size) && !grid->periodic[axis]) return NULL;
    index = index * size + (position + size) % size;
  }
  return &dispersion->points[index];
}

static WavePoint Measure(const Stencil *stencil, const int at[3])
{
  WavePoint point = {.shift = PetscMax(-StencilRowSum(stencil, at[0], at[1], at[2]), 0)};

  for (int t = 0; t < stencil->taps.count; t++)
    for (int axis = 0; axis < 3; axis++)
      if (OffsetAlong(stencil->offset[t], axis))
        point.conductance[axis] -= StencilEntry(stencil, stencil->offset[t], at[0], at[1], at[2]) / 2;
  return point;
}

PetscErrorCode DispersionCreate(Arena *arena, const Operator *op, const Grid *finest, Dispersion *dispersion)
{
  const Grid *grid = op->grid;
  int at[3];

  PetscFunctionBegin;
  dispersion->grid = grid;
  for (int axis = 0; axis < 3; axis++)
    dispersion->share[axis] = (1 - PetscSqr((double)grid->size[axis] / finest->size[axis])) / 12;
  PetscCall(ArenaNew(arena, GridOwnedPoints(grid), &dispersion->points));
  for (at[2] = 0; at[2] < grid->count[2]; at[2]++)
    for (at[1] = 0; at[1] < grid->count[1]; at[1]++)
      for (at[0] = 0; at[0] < grid->count[0]; at[0]++)
        if (OperatorIsActive(op, 0, at[0], at[1], at[2]))
          *PointAt(dispersion, at, CENTRE) = Measure(OperatorStencil(op, 0, 0), at);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The least over the face's corners, so that nothing is added across a jump or towards a fixed point. */
static double FaceWeight(const Dispersion *dispersion, const int at[3], int i, int j, const int corners[4])
{
  double weight = INFINITY;

  for (int c = 0; c < 4; c++) {
    const WavePoint *corner = PointAt(dispersion, at, corners[c]);

    if (!corner) return 0;
    weight =
        fmin(weight, dispersion->share[i] * corner->conductance[j] + dispersion->share[j] * corner->conductance[i]);
  }
  return PetscMax(weight, 0);
}

void DispersionCorrect(const Dispersion *dispersion, const int at[3], PetscScalar entries[OFFSETS])
{
  const WavePoint *own = PointAt(dispersion, at, CENTRE);

  for (int edge = 0; edge < 6; edge++) {
    const int i = edge / 2, along = OffsetOfAxis(i, edge % 2 ? 1 : -1);
    const WavePoint *end = PointAt(dispersion, at, along);

    if (!end) continue;
    const double weight = dispersion->share[i] * fmin(own->shift, end->shift);

    entries[CENTRE] -= weight;
    entries[along] += weight;
    for (int other = 2 * (i + 1); other < 6; other++) {
      const int j = other / 2, across = OffsetOfAxis(j, other % 2 ? 1 : -1);
      const int corners[4] = {CENTRE, along, across, along + across - CENTRE};
      const double twist = FaceWeight(dispersion, at, i, j, corners);

      for (int c = 0; c < 4; c++) entries[corners[c]] += c == 1 || c == 2 ? -twist : twist;
    }
  }
}
