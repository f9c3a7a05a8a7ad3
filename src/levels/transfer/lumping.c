/* Coarsening that keeps a symmetric star stencil a star, for coefficients that vary gently.

   The axes are halved one after another. Along an axis, an odd point is interpolated from its two neighbours by its
   couplings to them, and those couplings combine in series. Its row sum, and its couplings across the axis, are
   lumped onto the neighbours with the same weights. This is the Galerkin product less the terms that come from the
   weights' change across the axis, so it is given up where they change fast. */
#include <string.h>
#include "levels/transfer/transfer.h"

/* Transfers read this far past the weights of a line. */
enum { OVERRUN_BYTES = 2 * ARENA_ALIGNMENT };

/* The halving of one axis. Points are relative to an even point of the line in hand. */
typedef struct {
  Arena *arena;
  const Stencil *fine;
  int axis, others, other[2]; /* the other axes that have couplings */
  double most_change;
  Coefficients *weights;
} Halving;

typedef struct {
  int at[3];
} Point;

static Point Moved(Point point, int axis, int steps)
{
  point.at[axis] += steps;
  return point;
}

static Tap Entry(const Stencil *stencil, Point point, int offset)
{
  const int parity = point.at[0] & 1;
  Tap tap = offset == CENTRE ? stencil->taps.sum[parity] : stencil->taps.neighbour[parity][stencil->term[offset]];

  tap.lines += GridLineStep(stencil->grid, point.at[1], point.at[2]);
  tap.coefficient += (point.at[0] >> 1) * (ptrdiff_t)stencil->kernels->precision;
  return tap;
}

/* An odd point's weight to its lower or upper neighbour; see Weights. */
static Tap Weight(const Halving *work, Point odd, int side)
{
  const int x = odd.at[0] - (work->axis == 0 && !side);

  return (Tap){.lines = work->weights->line + GridLineStep(work->fine->grid, odd.at[1], odd.at[2]),
               .coefficient = (CoefficientsOffset(work->weights, work->axis ? side : 0, x & 1) + (x >> 1)) *
                              (ptrdiff_t)work->fine->kernels->precision};
}

static void Watch(LineMatcher *matcher, const Tap taps[], int count)
{
  for (int t = 0; t < count; t++) (void)MatcherWatch(matcher, taps[t].lines);
}

static Neighbourhood NeighbourhoodOf(const Halving *work, Point point, LineMatcher *matcher)
{
  const Stencil *fine = work->fine;
  Neighbourhood points = {.lanes = fine->grid->half,
                          .other_axes = work->others,
                          .lower = Entry(fine, point, OffsetOfAxis(work->axis, -1)),
                          .upper = Entry(fine, point, OffsetOfAxis(work->axis, 1))};

  for (int place = BELOW; place <= ABOVE; place++) {
    const Point at = Moved(point, work->axis, place - HERE);

    points.sum[place] = Entry(fine, at, CENTRE);
    for (int t = 0; t < 2 * work->others; t++)
      points.across[place][t] = Entry(fine, at, OffsetOfAxis(work->other[t % work->others], t < work->others ? 1 : -1));
    Watch(matcher, &points.sum[place], 1);
    Watch(matcher, points.across[place], 2 * work->others);
  }
  Watch(matcher, &points.lower, 1);
  return points;
}

/* Along x the points of a line are half odd and half even; along another axis a line has points of one kind. */
static int Halves(const Halving *work)
{
  return work->axis ? 2 : 1;
}

static PetscErrorCode FindWeights(Halving *work)
{
  const Grid *grid = work->fine->grid;
  const Kernels *kernels = work->fine->kernels;
  const size_t bytes = 2 * (size_t)Halves(work) * (size_t)grid->half * kernels->precision;
  LineWalk at = WalkCoarseLines(grid, 1U << work->axis);
  Neighbourhood points[2];
  ptrdiff_t place[2][2];
  LineMatcher matcher;

  PetscFunctionBegin;
  PetscCall(CoefficientsCreateWithBytes(work->arena, grid, kernels, bytes + OVERRUN_BYTES, &work->weights));
  work->weights->arrays = Halves(work);
  PetscCall(MatcherCreate(work->arena, grid, &matcher));
  for (int h = 0; h < Halves(work); h++) {
    const Point odd = {{work->axis ? h : 1, 0, 0}};

    points[h] = NeighbourhoodOf(work, odd, &matcher);
    for (int side = 0; side < 2; side++) place[h][side] = Weight(work, odd, side).coefficient;
  }
  at.from[work->axis] ^= 1;
  while (MatcherNext(&matcher, &at)) {
    char *draft;

    if (at.first != at.line) {
      CoefficientsAssign(work->weights, at.line, work->weights->line[at.first]);
      continue;
    }
    PetscCall(CoefficientsDraft(work->weights, &draft));
    for (int h = 0; h < Halves(work); h++)
      kernels->axis_weights(&points[h], at.line, draft + place[h][0], draft + place[h][1]);
    memset(draft + bytes, 0, OVERRUN_BYTES);
    CoefficientsCommit(work->weights, at.line, work->weights->bytes);
  }
  MatcherRelease(&matcher);
  PetscCall(CoefficientsExchange(work->arena, work->weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Lumping LumpingOf(const Halving *work, int parity, LineMatcher *matcher)
{
  const Point even = {{parity, 0, 0}};
  Lumping lumping = {.points = NeighbourhoodOf(work, even, matcher),
                     .onward = Entry(work->fine, Moved(even, work->axis, 1), OffsetOfAxis(work->axis, 1)),
                     .most_change = work->most_change,
                     .first = work->fine->grid->first[parity],
                     .end = work->fine->grid->end[parity]};

  for (int side = 0; side < 2; side++) {
    const Point odd = Moved(even, work->axis, 2 * side - 1);

    for (int t = 0; t <= work->others; t++)
      lumping.share[side][t] = Weight(work, t ? Moved(odd, work->other[t - 1], 1) : odd, 1 - side);
    Watch(matcher, lumping.share[side], 1 + work->others);
  }
  return lumping;
}

/* Where each result of the kernel belongs in a block of the coarse stencil, for the points at x; -1 for nowhere. */
static void PlaceResults(const Halving *work, const Stencil *coarse, int x, ptrdiff_t place[LUMPED_ARRAYS])
{
  for (int a = 0; a < 2 + work->others; a++) {
    const int array = a ? coarse->term[OffsetOfAxis(a == 1 ? work->axis : work->other[a - 2], 1)] : coarse->pairs;

    place[a] = array < 0 ? -1 : CoefficientsIndex(coarse->forward, array, x) * (ptrdiff_t)coarse->kernels->precision;
  }
}

/* Along x the results come in the order of the coarse points, and are sorted into halves. */
static PetscBool LumpLine(const Halving *work, const Lumping lumping[2], ptrdiff_t line, const Stencil *coarse,
                          ptrdiff_t place[2][LUMPED_ARRAYS], char *const scratch[LUMPED_ARRAYS], char *draft)
{
  const Kernels *kernels = coarse->kernels;
  char *out[LUMPED_ARRAYS];

  for (int h = 0; h < Halves(work); h++) {
    for (int a = 0; a < 2 + work->others; a++)
      out[a] = work->axis && place[h][a] >= 0 ? draft + place[h][a] : scratch[a];
    if (!kernels->lump(&lumping[h], line, out)) return PETSC_FALSE;
  }
  if (work->axis) return PETSC_TRUE;
  memset(draft, 0, coarse->forward->bytes);
  for (int a = 0; a < 2 + work->others; a++)
    if (place[0][a] >= 0)
      kernels->unzip(coarse->grid->count[0], scratch[a] + lumping[0].first * (ptrdiff_t)kernels->precision,
                     draft + place[0][a], draft + place[1][a]);
  return PETSC_TRUE;
}

static PetscErrorCode LumpRows(const Halving *work, Stencil *coarse, int *suitable)
{
  const Grid *fine = work->fine->grid, *grid = coarse->grid;
  const size_t bytes = (size_t)fine->half * coarse->kernels->precision;
  const Transfer step = {.fine = fine, .coarse = grid, .axes = 1U << work->axis};
  ptrdiff_t place[2][LUMPED_ARRAYS];
  char *scratch[LUMPED_ARRAYS];
  Lumping lumping[2];
  LineMatcher matcher;

  PetscFunctionBegin;
  PetscCall(MatcherCreate(work->arena, fine, &matcher));
  PetscCall(ArenaGetUninitialized(work->arena, LUMPED_ARRAYS * bytes, &scratch[0]));
  for (int a = 1; a < LUMPED_ARRAYS; a++) scratch[a] = scratch[a - 1] + bytes;
  for (int h = 0; h < 2; h++) PlaceResults(work, coarse, (work->axis ? grid->origin : grid->start[0]) + h, place[h]);
  for (int h = 0; h < Halves(work); h++) lumping[h] = LumpingOf(work, h, &matcher);
  for (LineWalk at = WalkCoarseLines(fine, step.axes); *suitable && MatcherNext(&matcher, &at);) {
    const ptrdiff_t line = TransferCoarseLine(&step, at.line);
    char *draft;

    if (at.first != at.line) {
      CoefficientsAssign(coarse->forward, line, coarse->forward->line[TransferCoarseLine(&step, at.first)]);
      continue;
    }
    PetscCall(CoefficientsDraft(coarse->forward, &draft));
    *suitable = (int)LumpLine(work, lumping, at.line, coarse, place, scratch, draft);
    if (*suitable) CoefficientsCommit(coarse->forward, line, coarse->forward->bytes);
  }
  MatcherRelease(&matcher);
  ArenaPut(work->arena, scratch[0]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, suitable, 1, MPI_INT, MPI_MIN, grid->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Halve(Halving work, Coefficients **weights, Stencil **coarse, int *suitable)
{
  const Stencil *fine = work.fine;
  Grid *grid;

  PetscFunctionBegin;
  for (int other = 0; other < 3; other++)
    if (other != work.axis && fine->term[OffsetOfAxis(other, 1)] >= 0) work.other[work.others++] = other;
  PetscCall(GridCoarsen(work.arena, fine->grid, 1U << work.axis, 0, &grid));
  PetscCall(StencilCreate(work.arena, grid, fine->kernels, fine->shape, coarse));
  (*coarse)->symmetric = PETSC_TRUE;
  StencilDropBackward(*coarse);
  PetscCall(FindWeights(&work));
  PetscCall(LumpRows(&work, *coarse, suitable));
  *weights = work.weights;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool MayLump(const Operator *op, unsigned axes)
{
  const Grid *grid = op->grid;

  for (int axis = 0; axis < 3; axis++)
    if (grid->periodic[axis] && (GridHasOddSeam(grid, axis) || (axes >> axis & 1 && grid->size[axis] <= 2)))
      return PETSC_FALSE;
  return (PetscBool)(SizeLongAxes(grid->size) > 1 && op->components == 1 && op->stencil[0]->symmetric &&
                     op->stencil[0]->shape == ShapeOfStar(grid));
}

PetscErrorCode TransferCreateLumped(Arena *arena, const Operator *op, unsigned axes, double most_change,
                                    Transfer **result, Operator **coarse)
{
  Transfer transfer = {.fine = op->grid, .axes = axes, .components = 1};
  Stencil *stencil = op->stencil[0];
  int suitable = (int)MayLump(op, axes);

  PetscFunctionBegin;
  for (int axis = 0; axis < 3 && suitable; axis++) {
    Stencil *fine = stencil;

    if (!(axes >> axis & 1)) continue;
    if (fine != op->stencil[0]) PetscCall(StencilExchange(arena, fine));
    PetscCall(Halve((Halving){.arena = arena, .fine = fine, .axis = axis, .most_change = most_change},
                    &transfer.along[axis], &stencil, &suitable));
    if (fine != op->stencil[0]) StencilRelease(fine);
  }
  if (!suitable) {
    for (int axis = 0; axis < 3; axis++) CoefficientsRelease(&transfer.along[axis]);
    if (stencil != op->stencil[0]) StencilRelease(stencil);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  transfer.coarse = stencil->grid;
  PetscCall(ArenaNew(arena, 1, result));
  **result = transfer;
  PetscCall(OperatorCreate(arena, stencil->grid, op->kernels, 1, coarse));
  (*coarse)->stencil[0] = stencil;
  PetscFunctionReturn(PETSC_SUCCESS);
}
