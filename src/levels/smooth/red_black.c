/* Gauss-Seidel by colours: red and black on a star stencil, and one for each parity of x, y and z on any other. */
#include "levels/smooth/smoother.h"

/* In the order of a forward sweep. */
static int ListColours(const Operator *op, unsigned colours[8])
{
  const unsigned present = GridColours(op->grid);
  int count = 0;

  if (OperatorIsStar(op)) {
    colours[count++] = RED_COLOURS & present;
    colours[count++] = BLACK_COLOURS & present;
  } else
    for (unsigned colour = 1; colour <= ALL_COLOURS; colour *= 2)
      if (colour & present) colours[count++] = colour;
  return count;
}

static PetscErrorCode Create(Arena *arena, Smoother *smoother)
{
  unsigned *colours;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 8, &colours));
  const int count = ListColours(smoother->op, colours);

  smoother->data = colours;
  smoother->colours = count > 2 ? count : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Relax(const Smoother *smoother, int axis PETSC_UNUSED, const Sweep *sweep)
{
  const unsigned *colours = smoother->data;
  const int count = PetscMax(smoother->colours, 2);
  Step step = SmootherStep(smoother, sweep, smoother->op->kernels->relax, 0);

  PetscFunctionBegin;
  step.flops += OperatorFlops(smoother->op);
  for (int n = 0; n < count; n++) {
    step.colours = colours[InOrder(sweep->order, n, count)];
    PetscCall(sweep->from_zero && n == 0 ? SmootherStart(smoother, sweep, step.colours)
                                         : WavefrontAdd(sweep->pass, step));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

const SmootherType red_black_smoother = {
    "red-black Gauss-Seidel",    {.coloured = true}, .uses_kernels_alone = PETSC_TRUE,
    .starts_itself = PETSC_TRUE, .create = Create,   .sweep = Relax};
