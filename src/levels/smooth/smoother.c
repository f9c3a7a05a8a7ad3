#include "levels/smooth/smoother.h"

extern const SmootherType jacobi_smoother, red_black_smoother, zebra_smoother, lexicographic_smoother, line_smoother,
    alternating_line_smoother, alternating_zebra_smoother;

const char *const SMOOTHER_OPTIONS[] = {"auto",  "jacobi",           "lexicographic",     "redblack", "line",
                                        "zebra", "alternating_line", "alternating_zebra", NULL};

static const SmootherType *const TYPES[] = {
    [PC_TERRACE_SMOOTHER_JACOBI] = &jacobi_smoother,
    [PC_TERRACE_SMOOTHER_LEXICOGRAPHIC] = &lexicographic_smoother,
    [PC_TERRACE_SMOOTHER_REDBLACK] = &red_black_smoother,
    [PC_TERRACE_SMOOTHER_LINE] = &line_smoother,
    [PC_TERRACE_SMOOTHER_ZEBRA] = &zebra_smoother,
    [PC_TERRACE_SMOOTHER_ALTERNATING_LINE] = &alternating_line_smoother,
    [PC_TERRACE_SMOOTHER_ALTERNATING_ZEBRA] = &alternating_zebra_smoother,
};

const SmootherType *SmootherTypeOf(PCTerraceSmoother smoother)
{
  return (size_t)smoother < PETSC_STATIC_ARRAY_LENGTH(TYPES) ? TYPES[smoother] : NULL;
}

PetscErrorCode SmootherCreate(Arena *arena, const Operator *op, SmootherChoice choice, Smoother **smoother)
{
  PetscFunctionBegin;
  PetscAssert(op->inverse, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The operator is not finished");
  PetscAssert(!choice.line_axes == (choice.type->traits.lines == RELAXES_POINTS), PETSC_COMM_SELF, PETSC_ERR_PLIB,
              "Line smoothers, and no others, have axes");
  PetscCall(ArenaNew(arena, 1, smoother));
  **smoother = (Smoother){.op = op, .choice = choice};
  if (choice.type->create) PetscCall(choice.type->create(arena, *smoother));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Step SmootherStep(const Smoother *smoother, const Sweep *sweep, StepKernel run, unsigned colours)
{
  return (Step){.run = run,
                .operands = &smoother->op->rows,
                .x = sweep->x,
                .b = sweep->b,
                .weight = *smoother->choice.omega,
                .colours = colours,
                .flops = 2 * smoother->op->components * smoother->op->components,
                .reach = REACH_NEIGHBOURS,
                .reads = sweep->x,
                .writes = sweep->x,
                .overlaps = smoother->op->overlaps};
}

PetscErrorCode SmootherStart(const Smoother *smoother, const Sweep *sweep, unsigned colours)
{
  Step step = SmootherStep(smoother, sweep, smoother->op->kernels->start, colours);

  step.reach = REACH_POINT;
  FieldTouch(sweep->x, ALL_COLOURS);
  return WavefrontAdd(sweep->pass, step);
}

PetscErrorCode SmootherSweep(Smoother *smoother, Wavefront *pass, int sweeps, SweepOrder order, PetscBool from_zero,
                             Field *x, Field *b)
{
  const SmootherType *type = smoother->choice.type;
  Sweep sweep = {pass, order, (PetscBool)(from_zero && sweeps && type->starts_itself), x, b};

  PetscFunctionBegin;
  if (from_zero && !sweep.from_zero) PetscCall(SmootherStart(smoother, &sweep, 0));
  for (; sweeps > 0; sweeps--, sweep.from_zero = PETSC_FALSE) {
    if (type->traits.lines == RELAXES_POINTS) PetscCall(type->sweep(smoother, -1, &sweep));
    for (int n = 0; n < 3; n++)
      if (smoother->choice.line_axes >> InOrder(order, n, 3) & 1)
        PetscCall(type->sweep(smoother, InOrder(order, n, 3), &sweep));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SmootherDescribe(const Smoother *smoother, char text[], size_t length)
{
  const SmootherChoice *choice = &smoother->choice;

  if (smoother->colours)
    (void)snprintf(text, length, "%d-colour Gauss-Seidel, weight %g", smoother->colours, *choice->omega);
  else
    (void)snprintf(text, length, "%s%s%s, weight %g", choice->type->description, choice->line_axes ? " along " : "",
                   choice->line_axes ? GridAxesName(smoother->op->grid, choice->line_axes) : "", *choice->omega);
}
