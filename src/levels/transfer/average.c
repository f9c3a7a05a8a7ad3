/* Rediscretisation without the program's help. A row is read as a finite volume: conductances along the axes, a flow,
   and a row sum that holds the shift and the walls. Conductances add across an axis and combine in series along it.
   For constant coefficients this gives the same equation at twice the spacing. Mixed derivatives are lost. */
#include <math.h>
#include "levels/transfer/geometric.h"

typedef struct {
  const Stencil *fine, *own; /* own is the coupling to itself of the columns' component */
  Geometry geometry;
} Averager;

/* Points below are global, and may be ghosts. */
static double SumAt(const Stencil *stencil, const int at[3])
{
  return StencilRowSum(stencil, at[0], at[1] - stencil->grid->start[1], at[2] - stencil->grid->start[2]);
}

/* Minus the total of a row's entries on one side along an axis. */
static double Coupling(const Stencil *stencil, const int at[3], int axis, int step)
{
  const int *start = stencil->grid->start;
  double total = 0;

  for (int t = 0; t < stencil->taps.count; t++)
    if (OffsetAlong(stencil->offset[t], axis) == step)
      total -= StencilEntry(stencil, stencil->offset[t], at[0], at[1] - start[1], at[2] - start[2]);
  return total;
}

static PetscBool IsFixed(const Averager *work, const int at[3])
{
  const int *start = work->own->grid->start;

  return (PetscBool)(StencilDiagonal(work->own, at[0], at[1] - start[1], at[2] - start[2]) == 0);
}

static const int *Moved(const int at[3], int axis, int steps, int result[3])
{
  for (int a = 0; a < 3; a++) result[a] = at[a] + (a == axis ? steps : 0);
  return result;
}

typedef struct {
  double conductance, flow;
} Edge;

static Edge EdgeFrom(const Stencil *stencil, const int at[3], int axis, int step)
{
  int next[3] = {0};
  const double out = Coupling(stencil, at, axis, step),
               back = Coupling(stencil, Moved(at, axis, step, next), axis, -step);

  return (Edge){(out + back) / 2, stencil->symmetric ? 0 : (out - back) / 2};
}

/* The fine steps from a coarse point to the next: none past a wall, and one across an odd seam. */
static int StepsToNeighbour(const Geometry *geometry, int axis, int position, int step)
{
  const Grid *grid = geometry->grid;
  const int steps = 1 + (int)(geometry->axes >> axis & 1), reached = position + steps * step;

  if (reached >= 0 && reached < grid->size[axis]) return steps;
  if (!grid->periodic[axis] || grid->size[axis] <= steps) return 0;
  return GridHasOddSeam(grid, axis) ? 1 : steps;
}

/* The coarse coupling along one fine line. */
static double CouplingOver(const Averager *work, const int at[3], int axis, int step, int steps)
{
  const Edge near = EdgeFrom(work->fine, at, axis, step);
  int middle[3] = {0};

  if (steps == 1) return near.conductance + near.flow;
  const Edge far = EdgeFrom(work->fine, Moved(at, axis, step, middle), axis, step);
  Edge edge = {0, (near.flow + far.flow) / 2};

  if (work->geometry.cells) {
    edge = step > 0 ? far : near;
    edge.conductance /= 2;
  } else if (near.conductance * far.conductance > 0)
    edge.conductance = near.conductance * far.conductance / (near.conductance + far.conductance);
  /* Where the flow outgrows the conductance, the coarse scheme is upwind. */
  if (work->fine == work->own && edge.conductance >= 0) edge.conductance = PetscMax(edge.conductance, fabs(edge.flow));
  return edge.conductance + edge.flow;
}

/* The share of the fine point at offset from a coarse point's own. */
static double ChildWeight(const Geometry *geometry, const int centre[3], int offset, int child[3])
{
  double weight = 1;

  for (int axis = 0; axis < 3; axis++) {
    const int step = OffsetAlong(offset, axis);

    child[axis] = centre[axis] + step;
    if (step) weight *= geometry->axes >> axis & 1 ? GeometryWeight(geometry, axis, child[axis], step < 0) : 0;
  }
  return weight;
}

static double CoarseCoupling(const Averager *work, const int centre[3], int axis, int step, int steps)
{
  double total = 0;
  int child[3] = {0};

  for (int offset = 0; offset < OFFSETS; offset++) {
    const double weight = OffsetAlong(offset, axis) ? 0 : ChildWeight(&work->geometry, centre, offset, child);

    if (weight != 0) total += weight * CouplingOver(work, child, axis, step, steps);
  }
  return total;
}

/* A cell twice as wide is twice as far from a wall. The wall's part of a row sum is what the cell beside lacks. */
static double CellSum(const Averager *work, const int at[3])
{
  const double sum = SumAt(work->fine, at);
  double walls = 0;
  int sibling[3] = {0};

  for (int axis = 0; axis < 3 && sum > 0; axis++) {
    const int inward = at[axis] & 1 ? -1 : 1;

    if (!(work->geometry.axes >> axis & 1) || Coupling(work->fine, at, axis, -inward) != 0 ||
        Coupling(work->fine, at, axis, inward) == 0)
      continue;
    walls += PetscMax(0, sum - SumAt(work->fine, Moved(at, axis, inward, sibling)));
  }
  return sum - PetscMin(walls, fabs(sum)) / 2;
}

static void AverageRow(const Averager *work, const int centre[3], const Stencil *coarse, char *const draft[2], int x)
{
  const Precision precision = coarse->kernels->precision;
  double sum = 0;
  int at[3] = {0};

  for (int offset = 0; offset < OFFSETS; offset++) {
    const double weight = ChildWeight(&work->geometry, centre, offset, at);

    if (weight != 0) sum += weight * (work->geometry.cells ? CellSum(work, at) : SumAt(work->fine, at));
  }
  for (int axis = 0; axis < 3; axis++)
    for (int step = -1; step <= 1; step += 2) {
      const int steps = StepsToNeighbour(&work->geometry, axis, centre[axis], step);

      if (!steps) continue;
      const double coupling = CoarseCoupling(work, centre, axis, step, steps);

      if (IsFixed(work, Moved(centre, axis, steps * step, at)))
        sum += coupling;
      else
        ValueSet(precision, StencilDraftEntry(coarse, draft, OffsetOfAxis(axis, step), x), 0, -coupling);
    }
  ValueSet(precision, StencilDraftEntry(coarse, draft, CENTRE, x), 0, sum);
}

/* Near the ends of an axis the weights depend on the position, and not only on the coefficients. Between components
   they depend on a second stencil. */
static PetscBool IsUnique(const void *context, int j, int k)
{
  const Averager *work = context;
  const Grid *grid = work->fine->grid;
  const int at[3] = {0, grid->start[1] + j, grid->start[2] + k};

  for (int axis = 1; axis < 3; axis++)
    if (grid->size[axis] > 1 && (at[axis] == 0 || at[axis] + 2 >= grid->size[axis])) return PETSC_TRUE;
  return (PetscBool)(work->fine != work->own);
}

static PetscErrorCode AverageStencil(Arena *arena, const Transfer *transfer, const Averager *work, const Averager *rows,
                                     Stencil *coarse)
{
  const Grid *fine = transfer->fine, *grid = coarse->grid;
  LineWalk at = WalkCoarseLines(fine, transfer->axes);
  LineMatcher matcher;

  PetscFunctionBegin;
  PetscCall(MatcherCreate(arena, fine, &matcher));
  MatcherWatchAround(&matcher, work->fine->forward, 2);
  MatcherWatchAround(&matcher, work->fine->backward, 2);
  at.is_unique = IsUnique;
  at.context = work;
  while (MatcherNext(&matcher, &at)) {
    const ptrdiff_t line = TransferCoarseLine(transfer, at.line);
    char *draft[2];

    if (at.first != at.line) {
      StencilRepeat(coarse, line, TransferCoarseLine(transfer, at.first));
      continue;
    }
    PetscCall(StencilDraftZeroed(coarse, draft));
    for (int x = grid->start[0]; x < grid->start[0] + grid->count[0]; x++) {
      const int centre[3] = {x << (transfer->axes & 1), fine->start[1] + at.j, fine->start[2] + at.k};

      if (!IsFixed(rows, centre)) AverageRow(work, centre, coarse, draft, x);
    }
    StencilCommit(coarse, line);
  }
  MatcherRelease(&matcher);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransferAverage(Arena *arena, const Transfer *transfer, const Operator *op, PetscBool cells,
                               Operator **coarse)
{
  const int n = op->components;

  PetscFunctionBegin;
  PetscCall(OperatorCreate(arena, transfer->coarse, op->kernels, n, coarse));
  for (int pair = 0; pair < n * n; pair++) {
    const Averager rows = {.own = OperatorStencil(op, pair / n, pair / n)};
    Averager work = {.fine = op->stencil[pair], .own = OperatorStencil(op, pair % n, pair % n)};
    Stencil **result = &(*coarse)->stencil[pair];

    if (!work.fine) continue;
    PetscCall(GeometryMeasure(rows.own, transfer->axes, cells, &work.geometry));
    PetscCall(StencilCreate(arena, transfer->coarse, op->kernels, ShapeOfStar(transfer->coarse), result));
    PetscCall(AverageStencil(arena, transfer, &work, &rows, *result));
    (*result)->symmetric = work.fine->symmetric;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
