/* Zebra relaxation: the lines along an axis are solved directly, in four classes of which none touches its own kind. */
#include "levels/smooth/lines.h"
#include "levels/smooth/smoother.h"

typedef struct {
  Field *residual;
  Lines *lines[3]; /* for each axis */
} Zebra;

/* On a star stencil the first two are the red lines and the others the black. */
static const int CLASSES[LINE_CLASSES] = {0, 3, 1, 2};

/* Of a tridiagonal solve and its correction, for each pair of components. */
enum { LINE_FLOPS = 7 };

static PetscErrorCode Create(Arena *arena, Smoother *smoother)
{
  const Operator *op = smoother->op;
  Zebra *zebra;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &zebra));
  for (int axis = 0; axis < 3; axis++)
    if (smoother->choice.line_axes >> axis & 1) PetscCall(LinesCreate(arena, op, 0, axis, &zebra->lines[axis]));
  PetscCall(FieldCreate(arena, op->grid, op->kernels->precision, op->components, &zebra->residual));
  smoother->data = zebra;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One of two halves of a layer. */
static Box HalfOfLayer(const Grid *grid, int outer, int layer, int which)
{
  const int lines = grid->count[3 - outer], first = lines * which / 2, end = lines * (which + 1) / 2;

  return outer == 1 ? (Box){layer, layer + 1, first, end} : (Box){first, end, layer, layer + 1};
}

/* Where no ghosts come between the classes, each trails the one before by a layer, and a sweep reads memory once. */
static void RelaxInLayers(const Smoother *smoother, int axis, const Sweep *sweep)
{
  const Operator *op = smoother->op;
  const Zebra *zebra = smoother->data;
  const int outer = LinesOuterAxis(axis), layers = op->grid->count[outer];
  Step residual = SmootherStep(smoother, sweep, op->kernels->residual, 0);

  residual.other = zebra->residual;
  for (int front = 0; front < layers + LINE_CLASSES; front++)
    for (int n = 0, layer = front; n < LINE_CLASSES && layer >= 0; n++, layer--) {
      const int line_class = CLASSES[InOrder(sweep->order, n, LINE_CLASSES)];

      if (n % 2 && front + 2 < layers && sweep->pass->stream_count && op->grid->count[2] > 1)
        WavefrontPrefetch(sweep->pass, sweep->x, sweep->b, HalfOfLayer(op->grid, outer, front + 2, n / 2));
      if (layer >= layers || layer % 2 != line_class / 2) continue;
      residual.colours = LinesColours(axis, line_class);
      residual.run(&residual, outer == 1 ? (Box){layer, layer + 1, 0, op->grid->count[2]}
                                         : (Box){0, op->grid->count[1], layer, layer + 1});
      LinesCorrectLayer(zebra->lines[axis], line_class, layer, zebra->residual, *smoother->choice.omega, sweep->x);
    }
}

static PetscBool HasNoGhosts(const Grid *grid)
{
  return (PetscBool)(GridRanks(grid) == 1 && !grid->periodic[0] && !grid->periodic[1] && !grid->periodic[2]);
}

static PetscErrorCode Relax(const Smoother *smoother, int axis, const Sweep *sweep)
{
  const Operator *op = smoother->op;
  const Zebra *zebra = smoother->data;
  const double points = (double)GridOwnedPoints(op->grid);
  /* Classes that do not touch share a pass for their residuals. */
  const int together = OperatorIsStar(op) ? 2 : 1;

  PetscFunctionBegin;
  PetscCall(PetscLogFlops(LINE_FLOPS * points * op->components * op->components));
  if (HasNoGhosts(op->grid)) {
    PetscCall(WavefrontFlush(sweep->pass));
    RelaxInLayers(smoother, axis, sweep);
    PetscCall(PetscLogFlops(OperatorFlops(op) * points));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int n = 0; n < LINE_CLASSES; n += together) {
    const int pair[2] = {CLASSES[InOrder(sweep->order, n, LINE_CLASSES)],
                         CLASSES[InOrder(sweep->order, n + together - 1, LINE_CLASSES)]};
    const unsigned colours = LinesColours(axis, pair[0]) | LinesColours(axis, pair[1]);

    if (!(colours & GridColours(op->grid))) continue;
    PetscCall(OperatorResidual(op, sweep->pass, colours, sweep->x, sweep->b, zebra->residual));
    PetscCall(WavefrontFlush(sweep->pass));
    for (int p = 0; p < together; p++)
      PetscCall(LinesCorrect(zebra->lines[axis], pair[p], zebra->residual, *smoother->choice.omega, sweep->x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SmootherType zebra_smoother = {
    "zebra lines", {RELAXES_ONE_AXIS, .coloured = true}, .create = Create, .sweep = Relax};
const SmootherType alternating_zebra_smoother = {
    "zebra lines", {RELAXES_EVERY_AXIS, .coloured = true}, .create = Create, .sweep = Relax};
