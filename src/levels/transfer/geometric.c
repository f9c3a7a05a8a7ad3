#include "levels/transfer/geometric.h"

#include <string.h>

/* Linear interpolation towards a wall: the last vertex gets its neighbour's share of its couplings along the axis.
   The wall's coupling shows as what the last layer's row sums have over those of the layer before. */
static void SumLastLayer(const Stencil *stencil, int axis, double *inward, double *wall)
{
  const Grid *grid = stencil->grid;
  int first[3] = {0, 0, 0}, at[3];

  first[axis] = grid->count[axis] - 1;
  for (at[2] = first[2]; at[2] < grid->count[2]; at[2]++)
    for (at[1] = first[1]; at[1] < grid->count[1]; at[1]++)
      for (at[0] = first[0]; at[0] < grid->count[0]; at[0]++) {
        const int x = grid->start[0] + at[0];

        for (int offset = 0; offset < OFFSETS; offset++)
          if (OffsetAlong(offset, axis) < 0) *inward -= StencilEntry(stencil, offset, x, at[1], at[2]);
        *wall += StencilRowSum(stencil, x, at[1], at[2]) -
                 StencilRowSum(stencil, x - (axis == 0), at[1] - (axis == 1), at[2] - (axis == 2));
      }
}

PetscErrorCode GeometryMeasure(const Stencil *stencil, unsigned axes, PetscBool cells, Geometry *geometry)
{
  const Grid *grid = stencil->grid;
  double sums[3][2] = {{0}};

  PetscFunctionBegin;
  *geometry = (Geometry){.grid = grid, .axes = axes, .cells = cells};
  for (int axis = 0; axis < 3; axis++)
    if (grid->size[axis] % 2 == 0 && GridOwns(grid, axis, grid->size[axis] - 1))
      SumLastLayer(stencil, axis, &sums[axis][0], &sums[axis][1]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 6, MPI_DOUBLE, MPI_SUM, grid->comm));
  for (int axis = 0; axis < 3; axis++) {
    const double inward = sums[axis][0], wall = sums[axis][1];

    geometry->last[axis] = inward > 0 && wall > 1e-6 * inward ? inward / (inward + wall) : 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

double GeometryWeight(const Geometry *geometry, int axis, int position, int side)
{
  const Grid *grid = geometry->grid;
  const int size = grid->size[axis];
  const PetscBool outside = (PetscBool)(position < 0 || position >= size);

  if (outside && !grid->periodic[axis]) return 0;
  if (!(geometry->axes >> axis & 1) || !(position & 1)) return !side;
  /* Across an odd seam lies a coarse point, whatever its index. */
  if (outside && GridHasOddSeam(grid, axis)) return side == (position > 0);
  if (geometry->cells) return !side;
  if (position == size - 1 && !grid->periodic[axis] && !(geometry->extended >> axis & 1))
    return side ? 0 : geometry->last[axis];
  return 0.5;
}

typedef struct {
  double factor[4]; /* on the separable weight, by the number of axes along which a point is between others */
  PetscBool cells;
  bool keeps_fixed; /* fixed points are parents too */
} Scheme;

typedef struct {
  const Stencil *stencil;
  Geometry geometry;
  Scheme scheme;
  char *diagonal;    /* a line */
  double *along_x;   /* [x - origin][side] */
  double *shortfall; /* [x - origin] */
  int first[3], end[3];
  Interpolation *result;
} Weigher;

/* The point whose row tells whether a parent is fixed. One past the wall is as the last point is. */
static int ParentAlong(const Geometry *geometry, int axis, int position, int side)
{
  const int parent = geometry->axes >> axis & 1 && position & 1 ? position + 2 * side - 1 : position;

  return geometry->extended >> axis & 1 ? PetscMin(parent, geometry->grid->size[axis] - 1) : parent;
}

/* Adds a line's weights to one parent line. A parent with an empty row is a fixed point. */
static void WeighParentLine(Weigher *work, const int line[3], unsigned corner, double across, char *block)
{
  const Grid *grid = work->stencil->grid;
  const Kernels *kernels = work->stencil->kernels;
  const unsigned axes = work->geometry.axes;
  int parent[3];

  for (int axis = 1; axis < 3; axis++)
    parent[axis] = ParentAlong(&work->geometry, axis, line[axis], corner >> axis & 1) - grid->start[axis];
  for (int parity = 0; parity < 2 && !work->scheme.keeps_fixed; parity++)
    kernels->diagonal(&work->stencil->taps, GridLineNumber(grid, parent[1], parent[2]), parity, grid->half,
                      work->diagonal + (ptrdiff_t)parity * grid->half * kernels->precision);
  for (int x = work->first[0]; x < work->end[0]; x++) {
    const int point[3] = {x - grid->origin, line[1], line[2]};
    const unsigned between = BetweenAxes(axes, point);

    for (int side = 0; side <= (int)(between & 1); side++) {
      const double weight =
          work->scheme.factor[__builtin_popcount(between)] * across * work->along_x[2 * point[0] + side];
      const int under = ParentAlong(&work->geometry, 0, x, side);

      if (weight == 0 || (between && !work->scheme.keeps_fixed &&
                          ValueGet(kernels->precision, work->diagonal, GridLane(grid, under)) == 0))
        continue;
      ValueSet(kernels->precision, block, WeightOffset(grid, axes, point, corner | (unsigned)side), weight);
      work->shortfall[point[0]] -= weight;
    }
  }
}

/* line has global y and z. */
static PetscErrorCode WeighLine(Weigher *work, const int line[3])
{
  const Grid *grid = work->stencil->grid;
  Coefficients *weights = work->result->weights, *shortfall = work->result->shortfall;
  const ptrdiff_t number = GridLineNumber(grid, line[1] - grid->start[1], line[2] - grid->start[2]);
  const size_t bytes = WeightBytes(weights, work->geometry.axes, line);
  char *block;

  PetscFunctionBeginHot;
  PetscCall(CoefficientsDraft(weights, &block));
  memset(block, 0, bytes);
  for (int x = work->first[0]; x < work->end[0]; x++) work->shortfall[x - grid->origin] = 1;
  for (unsigned corner = 0; corner < 8; corner += 2) {
    const double across = GeometryWeight(&work->geometry, 1, line[1], corner >> 1 & 1) *
                          GeometryWeight(&work->geometry, 2, line[2], corner >> 2 & 1);

    if (across != 0) WeighParentLine(work, line, corner, across, block);
  }
  CoefficientsCommit(weights, number, bytes);
  PetscCall(CoefficientsDraft(shortfall, &block));
  memset(block, 0, shortfall->bytes);
  for (int x = work->first[0]; x < work->end[0]; x++)
    ValueSet(shortfall->kernels->precision, block, CoefficientsIndex(shortfall, 0, x),
             work->shortfall[x - grid->origin]);
  CoefficientsCommit(shortfall, number, shortfall->bytes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The points that the Galerkin product reads: one layer of ghosts, and the parents of those. */
static void FindRange(Weigher *work, int axis)
{
  const Grid *grid = work->stencil->grid;
  const int coarsened = work->geometry.axes >> axis & 1;

  work->first[axis] = grid->start[axis];
  work->end[axis] = grid->start[axis] + grid->count[axis];
  if (grid->neighbour[axis][0] != MPI_PROC_NULL) work->first[axis] = (work->first[axis] - 1) & ~coarsened;
  if (grid->neighbour[axis][1] != MPI_PROC_NULL) work->end[axis] = (work->end[axis] + 1) | coarsened;
}

static PetscErrorCode Interpolate(Arena *arena, const WeightRequest *request, Scheme scheme,
                                  Interpolation *interpolation)
{
  const Stencil *stencil = request->stencil;
  const Grid *grid = stencil->grid;
  Weigher work = {.stencil = stencil, .scheme = scheme, .result = interpolation};

  PetscFunctionBegin;
  PetscCall(GeometryMeasure(stencil, request->axes, scheme.cells, &work.geometry));
  work.geometry.extended = request->extended;
  PetscCall(ArenaGetUninitialized(arena, 2 * (size_t)grid->half * stencil->kernels->precision, &work.diagonal));
  PetscCall(ArenaNew(arena, 4 * grid->half, &work.along_x));
  PetscCall(ArenaNew(arena, 2 * grid->half, &work.shortfall));
  for (int axis = 0; axis < 3; axis++) FindRange(&work, axis);
  for (int x = work.first[0]; x < work.end[0]; x++)
    for (int side = 0; side < 2; side++)
      work.along_x[2 * (x - grid->origin) + side] = GeometryWeight(&work.geometry, 0, x, side);
  for (int z = work.first[2]; z < work.end[2]; z++)
    for (int y = work.first[1]; y < work.end[1]; y++) PetscCall(WeighLine(&work, (int[3]){0, y, z}));
  ArenaPut(arena, work.diagonal);
  ArenaPut(arena, work.along_x);
  ArenaPut(arena, work.shortfall);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Linear(Arena *arena, const WeightRequest *request, Interpolation *interpolation)
{
  return Interpolate(arena, request, (Scheme){.factor = {1, 1, 1, 1}}, interpolation);
}

/* A solid's surface moves with it only if it has all its parents, so those in a void or past a wall stay unknowns of
   the coarser level. */
static PetscErrorCode ExtendedLinear(Arena *arena, const WeightRequest *request, Interpolation *interpolation)
{
  return Interpolate(arena, request, (Scheme){.factor = {1, 1, 1, 1}, .keeps_fixed = true}, interpolation);
}

static PetscErrorCode Constant(Arena *arena, const WeightRequest *request, Interpolation *interpolation)
{
  return Interpolate(arena, request, (Scheme){.factor = {1, 1, 1, 1}, .cells = PETSC_TRUE}, interpolation);
}

/* Half goes to the point, and the rest to its neighbours along the axes. */
static PetscErrorCode HalfWeighting(Arena *arena, const WeightRequest *request, Interpolation *interpolation)
{
  const int halved = __builtin_popcount(request->axes);
  const double half = 0.5 * (1 << halved);

  return Interpolate(arena, request, (Scheme){.factor = {half, half / halved}}, interpolation);
}

static PetscErrorCode Injection(Arena *arena, const WeightRequest *request, Interpolation *interpolation)
{
  return Interpolate(arena, request, (Scheme){.factor = {1 << __builtin_popcount(request->axes)}}, interpolation);
}

const TransferType linear_transfer = {.fill = Linear};
const TransferType extended_linear_transfer = {.fill = ExtendedLinear, .extends = PETSC_TRUE};
const TransferType constant_transfer = {.fill = Constant};
const TransferType half_weighting_transfer = {.fill = HalfWeighting};
const TransferType injection_transfer = {.fill = Injection};
