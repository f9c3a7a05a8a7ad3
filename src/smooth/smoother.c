#include "smooth/smoother.h"

#include "smooth/ordered.h"

struct Smoother {
  const Operator *op;
  SmootherChoice choice;
  int colour_count;
  unsigned colours[8]; /* in the order of a forward sweep */
  Field *residual;
  Lines **lines[3]; /* for each axis, by component */
  Ordered *ordered;
};

/* The colours that a grid has points of. */
static unsigned ColoursPresent(const Grid *grid)
{
  return (grid->size[0] > 1 ? ALL_COLOURS : EvenColours(0)) & (grid->size[1] > 1 ? ALL_COLOURS : EvenColours(1)) &
         (grid->size[2] > 1 ? ALL_COLOURS : EvenColours(2));
}

static void ChooseColours(Smoother *smoother)
{
  const unsigned present = ColoursPresent(smoother->op->grid);

  if (OperatorIsStar(smoother->op)) {
    smoother->colours[smoother->colour_count++] = RED_COLOURS & present;
    smoother->colours[smoother->colour_count++] = BLACK_COLOURS & present;
    return;
  }
  for (unsigned colour = 1; colour <= ALL_COLOURS; colour *= 2)
    if (colour & present) smoother->colours[smoother->colour_count++] = colour;
}

PetscErrorCode SmootherCreate(Arena *arena, const Operator *op, SmootherChoice choice, Smoother **result)
{
  Smoother *smoother;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &smoother));
  smoother->op = op;
  smoother->choice = choice;
  if (choice.kind == SMOOTHER_RED_BLACK) ChooseColours(smoother);
  for (int axis = 0; axis < 3 && choice.kind == SMOOTHER_ZEBRA; axis++) {
    if (!(choice.line_axes >> axis & 1)) continue;
    PetscCall(ArenaNew(arena, op->components, &smoother->lines[axis]));
    for (int c = 0; c < op->components; c++) PetscCall(LinesCreate(arena, op, c, axis, &smoother->lines[axis][c]));
  }
  if (choice.kind == SMOOTHER_LEXICOGRAPHIC || choice.kind == SMOOTHER_LINE)
    PetscCall(OrderedCreate(arena, op, choice.omega, &smoother->ordered));
  else if (choice.kind != SMOOTHER_RED_BLACK)
    PetscCall(FieldCreate(arena, op->grid, op->kernels->precision, op->components, &smoother->residual));
  *result = smoother;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int InOrder(SweepOrder order, int n, int count)
{
  return order == SWEEP_FORWARD ? n : count - 1 - n;
}

static Step PointStep(const Smoother *smoother, StepKernel run, unsigned colours, Reach reach, Field *x, Field *b)
{
  return (Step){.run = run,
                .operands = &smoother->op->rows,
                .x = x,
                .b = b,
                .other = smoother->residual,
                .weight = smoother->choice.omega,
                .colours = colours,
                .reach = reach,
                .reads = x,
                .writes = x};
}

/* Sets x to zero and relaxes these colours, which takes no stencil. */
static PetscErrorCode Start(const Smoother *smoother, Wavefront *pass, unsigned colours, Field *x, Field *b)
{
  FieldTouch(x, ALL_COLOURS);
  return WavefrontAdd(pass, PointStep(smoother, smoother->op->kernels->start, colours, REACH_POINT, x, b));
}

static PetscErrorCode SweepColours(const Smoother *smoother, Wavefront *pass, SweepOrder order, PetscBool from_zero,
                                   Field *x, Field *b)
{
  PetscFunctionBegin;
  for (int n = 0; n < smoother->colour_count; n++) {
    const unsigned colours = smoother->colours[InOrder(order, n, smoother->colour_count)];

    if (from_zero && n == 0)
      PetscCall(Start(smoother, pass, colours, x, b));
    else
      PetscCall(WavefrontAdd(pass, PointStep(smoother, smoother->op->kernels->relax, colours, REACH_NEIGHBOURS, x, b)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SweepJacobi(const Smoother *smoother, Wavefront *pass, PetscBool from_zero, Field *x, Field *b)
{
  PetscFunctionBegin;
  if (from_zero)
    PetscCall(Start(smoother, pass, ALL_COLOURS, x, b));
  else {
    PetscCall(OperatorResidual(smoother->op, pass, ALL_COLOURS, x, b, smoother->residual));
    /* The correction trails the residuals that still need the old values. */
    PetscCall(
        WavefrontAdd(pass, PointStep(smoother, smoother->op->kernels->correct, ALL_COLOURS, REACH_NEIGHBOURS, x, b)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const int ZEBRA_CLASSES[LINE_CLASSES] = {0, 3, 1, 2};

/* Where no ghosts come between the classes, each trails the one before by a layer, and a sweep reads memory once. */
static void SweepZebraInLayers(const Smoother *smoother, int axis, SweepOrder order, Field *x, Field *b)
{
  const Operator *op = smoother->op;
  const int outer = LinesOuterAxis(axis), layers = op->grid->count[outer];
  Step residual = PointStep(smoother, op->kernels->residual, 0, REACH_NEIGHBOURS, x, b);

  for (int front = 0; front < layers + LINE_CLASSES; front++)
    for (int n = 0, layer = front; n < LINE_CLASSES && layer >= 0; n++, layer--) {
      const int line_class = ZEBRA_CLASSES[InOrder(order, n, LINE_CLASSES)];

      if (layer >= layers || layer % 2 != line_class / 2) continue;
      residual.colours = LinesColours(axis, line_class);
      residual.run(&residual, outer == 1 ? (Box){layer, layer + 1, 0, op->grid->count[2]}
                                         : (Box){0, op->grid->count[1], layer, layer + 1});
      LinesCorrectLayer(smoother->lines[axis][0], line_class, layer, smoother->residual, smoother->choice.omega, x);
    }
}

static PetscBool HasNoGhosts(const Grid *grid)
{
  return (PetscBool)(GridRanks(grid) == 1 && !grid->periodic[0] && !grid->periodic[1] && !grid->periodic[2]);
}

/* On a star stencil the first two classes are the red lines and the others the black, and each two share a pass for
   their residuals. */
static PetscErrorCode SweepZebra(const Smoother *smoother, Wavefront *pass, int axis, SweepOrder order, Field *x,
                                 Field *b)
{
  const Operator *op = smoother->op;
  const int together = OperatorIsStar(op) ? 2 : 1;

  PetscFunctionBegin;
  if (op->components == 1 && HasNoGhosts(op->grid)) {
    PetscCall(WavefrontFlush(pass));
    SweepZebraInLayers(smoother, axis, order, x, b);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int n = 0; n < LINE_CLASSES; n += together) {
    const int pair[2] = {ZEBRA_CLASSES[InOrder(order, n, LINE_CLASSES)],
                         ZEBRA_CLASSES[InOrder(order, n + together - 1, LINE_CLASSES)]};
    const unsigned colours = LinesColours(axis, pair[0]) | LinesColours(axis, pair[1]);

    for (int c = 0; c < op->components && colours & ColoursPresent(op->grid); c++) {
      PetscCall(OperatorResidual(op, pass, colours, x, b, smoother->residual));
      PetscCall(WavefrontFlush(pass));
      for (int p = 0; p < together; p++)
        PetscCall(LinesCorrect(smoother->lines[axis][InOrder(order, c, op->components)], pair[p], smoother->residual,
                               smoother->choice.omega, x));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SweepOrdered(const Smoother *smoother, Wavefront *pass, int axis, SweepOrder order, Field *x,
                                   Field *b)
{
  PetscFunctionBegin;
  PetscCall(WavefrontFlush(pass));
  PetscCall(OrderedSweep(smoother->ordered, axis, (PetscBool)(order == SWEEP_BACKWARD), x, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SmootherSweep(Smoother *smoother, Wavefront *pass, int sweeps, SweepOrder order, PetscBool from_zero,
                             Field *x, Field *b)
{
  const SmootherKind kind = smoother->choice.kind;

  PetscFunctionBegin;
  if (from_zero && (!sweeps || (kind != SMOOTHER_RED_BLACK && kind != SMOOTHER_JACOBI)))
    PetscCall(Start(smoother, pass, 0, x, b));
  for (int sweep = 0; sweep < sweeps; sweep++, from_zero = PETSC_FALSE) {
    if (kind == SMOOTHER_RED_BLACK) PetscCall(SweepColours(smoother, pass, order, from_zero, x, b));
    if (kind == SMOOTHER_JACOBI) PetscCall(SweepJacobi(smoother, pass, from_zero, x, b));
    if (kind == SMOOTHER_LEXICOGRAPHIC) PetscCall(SweepOrdered(smoother, pass, BY_POINTS, order, x, b));
    for (int n = 0; n < 3 && (kind == SMOOTHER_ZEBRA || kind == SMOOTHER_LINE); n++)
      if (smoother->choice.line_axes >> InOrder(order, n, 3) & 1)
        PetscCall(
            (kind == SMOOTHER_ZEBRA ? SweepZebra : SweepOrdered)(smoother, pass, InOrder(order, n, 3), order, x, b));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SmootherDescribe(const Smoother *smoother, char text[], size_t length)
{
  const SmootherChoice *choice = &smoother->choice;
  char name[40];

  if (choice->kind == SMOOTHER_ZEBRA)
    (void)snprintf(name, sizeof name, "zebra lines along %s", AxesName(choice->line_axes));
  else if (choice->kind == SMOOTHER_LINE)
    (void)snprintf(name, sizeof name, "Gauss-Seidel lines along %s", AxesName(choice->line_axes));
  else if (choice->kind == SMOOTHER_LEXICOGRAPHIC)
    (void)snprintf(name, sizeof name, "lexicographic Gauss-Seidel");
  else if (choice->kind == SMOOTHER_JACOBI)
    (void)snprintf(name, sizeof name, "Jacobi");
  else if (smoother->colour_count == 2)
    (void)snprintf(name, sizeof name, "red-black Gauss-Seidel");
  else
    (void)snprintf(name, sizeof name, "%d-colour Gauss-Seidel", smoother->colour_count);
  (void)snprintf(text, length, "%s, weight %g", name, choice->omega);
}
