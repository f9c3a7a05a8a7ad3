#include "classic/adi/adi.h"

#include "base/tuning_classic.h"
#include "classic/common.h"
#include "stencil/matcher.h"

/* ---- The parameters ---- */

/* Jacobi's elliptic function dn(fraction K), for the complementary modulus given, by the arithmetic-geometric mean. */
static double EllipticDn(double fraction, double complement)
{
  double ratio[32], mean = 1, other = complement;
  int steps = 0;

  for (; steps < 32 && mean - other > PETSC_MACHINE_EPSILON * mean; steps++) {
    const double geometric = sqrt(mean * other);

    ratio[steps] = (mean - other) / (mean + other);
    mean = (mean + other) / 2;
    other = geometric;
  }
  double amplitude = ldexp(fraction * PETSC_PI / 2, steps);

  while (steps--) amplitude = (amplitude + asin(ratio[steps] * sin(amplitude))) / 2;
  return hypot(cos(amplitude), complement * sin(amplitude));
}

/* Wachspress's parameters, which minimise the largest factor of a cycle between the bounds. */
static PetscErrorCode ChooseParameters(Arena *arena, const Operator *op, Adi *adi)
{
  AdiSettings *settings = &adi->settings;
  BoxSpectrum box;

  PetscFunctionBegin;
  if (settings->low < 0 || settings->high < 0) {
    PetscCall(BoxSpectrumFind(arena, op, &box));
    if (settings->high < 0) settings->high = PetscMax(2 * box.strongest + box.shift / adi->axes, settings->low);
    if (settings->low < 0) settings->low = PetscMin(box.lowest / adi->axes, settings->high);
  }
  if (settings->parameters < 0) {
    const double count = ceil(log(settings->high / settings->low) / log(ADI_PARAMETER_RATIO));

    settings->parameters = (int)PetscClipInterval(count, 1, ADI_MOST_PARAMETERS);
  }
  PetscAssert(settings->parameters <= ADI_MOST_PARAMETERS, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Too many parameters");
  for (int p = 0; p < settings->parameters; p++)
    adi->parameter[p] = settings->high * EllipticDn((p + 0.5) / settings->parameters, settings->low / settings->high);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- The shifted parts ---- */

/* The first part is X + r D, and the others are divided by D, so that a step is one solve after another. */
static PetscErrorCode WriteLine(const Adi *adi, const SplitRow rows[], double parameter, int a, ptrdiff_t line,
                                Stencil *stencil)
{
  const Grid *grid = stencil->grid;
  const int axis = adi->axis[a];
  char *draft[2];

  PetscFunctionBegin;
  PetscCall(StencilDraftZeroed(stencil, draft));
  for (int i = 0, x = grid->start[0]; i < grid->count[0]; i++, x++) {
    const SplitRow *split = &rows[i];

    if (split->scale == 0) continue;
    const double factor = a ? 1 / split->scale : 1;

    *(double *)StencilDraftEntry(stencil, draft, CENTRE, x) = factor * (split->sum[axis] + parameter * split->scale);
    if (!stencil->pairs) continue;
    *(double *)StencilDraftEntry(stencil, draft, OffsetOfAxis(axis, -1), x) = -factor * split->row.lower[axis];
    *(double *)StencilDraftEntry(stencil, draft, OffsetOfAxis(axis, 1), x) = -factor * split->row.upper[axis];
  }
  StencilCommit(stencil, line);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills one component of the part for each axis. */
static PetscErrorCode WriteParts(Arena *arena, const Adi *adi, double parameter, int component, Operator *const parts[])
{
  const Operator *op = adi->op;
  const Grid *grid = op->grid;
  const unsigned axes = PetscMax(SizeAxes(grid->size), 1U);
  SplitRow *rows;
  LineMatcher matcher;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, grid->count[0], &rows));
  PetscCall(MatcherCreate(arena, grid, &matcher));
  MatcherWatchAround(&matcher, OperatorStencil(op, component, component)->forward, 1);
  MatcherWatchAround(&matcher, OperatorStencil(op, component, component)->backward, 1);
  for (LineWalk at = WalkOwnedLines(grid); MatcherNext(&matcher, &at);) {
    for (int i = 0; i < grid->count[0] && at.first == at.line; i++)
      rows[i] = SplitRowAt(op, component, axes, grid->start[0] + i, at.j, at.k);
    for (int a = 0; a < adi->axes; a++) {
      Stencil *stencil = OperatorStencil(parts[a], component, component);

      if (at.first == at.line)
        PetscCall(WriteLine(adi, rows, parameter, a, at.line, stencil));
      else
        StencilRepeat(stencil, at.line, at.first);
    }
  }
  MatcherRelease(&matcher);
  ArenaPut(arena, rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorParts(Arena *arena, const Adi *adi, double parameter, Lines *lines[])
{
  const Operator *op = adi->op;
  const int components = op->components;
  Operator *parts[3];

  PetscFunctionBegin;
  for (int a = 0; a < adi->axes; a++) {
    PetscCall(OperatorCreate(arena, op->grid, op->kernels, components, &parts[a]));
    for (int c = 0; c < components; c++)
      PetscCall(StencilCreate(arena, op->grid, op->kernels, ShapeWith(0, OffsetOfAxis(adi->axis[a], 1)),
                              &parts[a]->stencil[c * components + c]));
  }
  for (int c = 0; c < components; c++) PetscCall(WriteParts(arena, adi, parameter, c, parts));
  for (int a = 0; a < adi->axes; a++) {
    PetscCall(OperatorFinish(arena, parts[a]));
    for (int c = 0; c < components; c++) {
      const Operator alone = {op->grid, op->kernels, 1, .stencil = &parts[a]->stencil[c * components + c]};

      PetscCall(LinesCreate(arena, &alone, c, adi->axis[a], lines++));
      StencilRelease(OperatorStencil(parts[a], c, c));
    }
    CoefficientsRelease(&parts[a]->inverse);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MergeThinRanks(Arena *arena, Operator *op, Adi *adi)
{
  const Grid *merged;
  Operator *moved;

  PetscFunctionBegin;
  PetscCall(GridMerge(arena, op->grid, 1, &merged));
  if (merged == op->grid) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoveCreate(arena, op->grid, merged, &adi->move));
  PetscCall(OperatorMove(arena, op, adi->move, merged, &moved));
  PetscCall(OperatorExchange(arena, moved));
  PetscCall(OperatorFinish(arena, moved));
  PetscCall(FieldCreate(arena, merged, PRECISION_DOUBLE, op->components, &adi->x));
  PetscCall(FieldCreate(arena, merged, PRECISION_DOUBLE, op->components, &adi->b));
  adi->op = moved;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AdiCreate(Arena *arena, Operator *op, AdiSettings settings, Adi *adi)
{
  PetscFunctionBegin;
  *adi = (Adi){.op = op, .settings = settings};
  for (int axis = 0; axis < 3; axis++)
    if (op->grid->size[axis] > 1) adi->axis[adi->axes++] = axis;
  adi->axes = PetscMax(adi->axes, 1);
  PetscCall(ChooseParameters(arena, op, adi));
  PetscCall(MergeThinRanks(arena, op, adi));
  const int solves = adi->axes * op->components;

  OperatorStartPass(adi->op, &adi->pass);
  PetscCall(ArenaNew(arena, adi->settings.parameters * solves, &adi->lines));
  for (int p = 0; p < adi->settings.parameters; p++)
    PetscCall(FactorParts(arena, adi, adi->parameter[p], adi->lines + p * solves));
  for (int w = 0; w < 2; w++)
    PetscCall(FieldCreate(arena, adi->op->grid, PRECISION_DOUBLE, op->components, &adi->work[w]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Iterating ---- */

static PetscErrorCode TakeStep(Adi *adi, int p, Field *x, Field *b)
{
  const int components = adi->op->components;
  Lines *const *lines = adi->lines + p * adi->axes * components;

  PetscFunctionBegin;
  PetscCall(OperatorResidual(adi->op, &adi->pass, ALL_COLOURS, x, b, adi->work[0]));
  PetscCall(WavefrontFlush(&adi->pass));
  for (int a = 0; a < adi->axes; a++) {
    const PetscBool last = (PetscBool)(a == adi->axes - 1);
    Field *from = adi->work[a & 1], *to = last ? x : adi->work[1 - (a & 1)];

    if (!last) FieldZero(to);
    for (int c = 0; c < components; c++, lines++)
      for (int line_class = 0; line_class < LINE_CLASSES; line_class++)
        PetscCall(LinesCorrect(*lines, line_class, from, last ? 2 : adi->parameter[p], to));
  }
  /* For each axis, a tridiagonal solve and its scaled sum. */
  PetscCall(LogRealFlops(7.0 * adi->axes * components * (double)GridOwnedPoints(adi->op->grid)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AdiCycle(Adi *adi, Field *x, Field *b)
{
  Field *own_x = adi->move ? adi->x : x, *own_b = adi->move ? adi->b : b;

  PetscFunctionBegin;
  if (adi->move) PetscCall(MoveForward(adi->move, b, own_b));
  PetscCall(QueueZeroGuess(adi->op, &adi->pass, own_x, own_b));
  for (int p = 0; p < adi->settings.parameters; p++) PetscCall(TakeStep(adi, p, own_x, own_b));
  if (adi->move) PetscCall(MoveBack(adi->move, own_x, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AdiView(const Adi *adi, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s, a cycle of %d for eigenvalues from %g to %g\n",
                                   adi->axes == 3 ? "Douglas" : "Peaceman-Rachford", adi->settings.parameters,
                                   adi->settings.low, adi->settings.high));
  for (int p = 0; p < adi->settings.parameters; p++)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  parameter %d: %g\n", p, adi->parameter[p]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
