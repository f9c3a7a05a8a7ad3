#include "stencil/formula.h"

/* The bases of operands are the matcher's blocks. */
enum { SCRATCH_BASE = MATCHER_WATCHES, OUTPUT_BASE };
_Static_assert(1 + FORMULA_OUTPUTS <= MATCHER_SPARE_BLOCKS, "The scratch and the outputs take the spare blocks");

PetscErrorCode FormulaCreate(Arena *arena, const Grid *grid, const Kernels *kernels, int most_sums, int most_products,
                             Formula *formula)
{
  PetscFunctionBegin;
  *formula = (Formula){.grid = grid, .kernels = kernels, .most_sums = most_sums, .most_products = most_products};
  PetscCall(MatcherCreate(arena, grid, &formula->matcher));
  PetscCall(ArenaGetUninitialized(arena, (size_t)most_sums * sizeof(Sum), &formula->sums));
  PetscCall(ArenaGetUninitialized(arena, (size_t)most_products * sizeof(Product), &formula->products));
  formula->one = FormulaScratch(formula, 1);
  formula->minus_one = FormulaScratch(formula, 1);
  formula->minus_half = FormulaScratch(formula, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FormulaRelease(Formula *formula)
{
  ArenaPut(formula->matcher.arena, formula->matcher.block[SCRATCH_BASE], formula->products, formula->sums);
  MatcherRelease(&formula->matcher);
}

Operand FormulaScratch(Formula *formula, int arrays)
{
  const Operand scratch = {SCRATCH_BASE, formula->scratch_length + GRID_LANES};

  formula->scratch_length = scratch.offset + arrays * formula->grid->half;
  return scratch;
}

Operand FormulaInput(Formula *formula, const Coefficients *coefficients, int dy, int dz, ptrdiff_t offset)
{
  return (Operand){MatcherWatch(&formula->matcher, coefficients->line + GridLineStep(coefficients->grid, dy, dz)),
                   (int)offset};
}

Operand FormulaEntry(Formula *formula, const Stencil *stencil, const int point[3], int offset)
{
  const int parity = point[0] & 1;
  const Tap *tap =
      offset == CENTRE ? &stencil->taps.sum[parity] : &stencil->taps.neighbour[parity][stencil->term[offset]];

  return (Operand){MatcherWatch(&formula->matcher, tap->lines + GridLineStep(stencil->grid, point[1], point[2])),
                   (int)(tap->coefficient / (ptrdiff_t)stencil->kernels->precision) + (point[0] >> 1)};
}

Operand FormulaOutput(int output, ptrdiff_t offset)
{
  return (Operand){OUTPUT_BASE + output, (int)offset};
}

void FormulaSum(Formula *formula, Operand result)
{
  if (formula->sum_count++ < formula->most_sums)
    formula->sums[formula->sum_count - 1] = (Sum){result, formula->product_count, 0};
}

void FormulaAdd(Formula *formula, Operand left, Operand right)
{
  if (++formula->product_count > formula->most_products || formula->sum_count > formula->most_sums) return;
  formula->products[formula->product_count - 1] = (Product){left, right};
  formula->sums[formula->sum_count - 1].products++;
}

PetscErrorCode FormulaFinish(Formula *formula)
{
  const Precision precision = formula->kernels->precision;
  char *scratch;

  PetscFunctionBegin;
  PetscCheck(formula->sum_count <= formula->most_sums && formula->product_count <= formula->most_products &&
                 !formula->matcher.overflowed,
             PETSC_COMM_SELF, PETSC_ERR_PLIB, "A formula of %d sums and %d products outgrew its room",
             formula->sum_count, formula->product_count);
  PetscCall(
      ArenaGetZeroed(formula->matcher.arena, (size_t)(formula->scratch_length + GRID_LANES) * precision, &scratch));
  formula->matcher.block[SCRATCH_BASE] = scratch;
  for (int i = 0; i < formula->grid->half; i++) {
    ValueSet(precision, scratch, formula->one.offset + i, 1);
    ValueSet(precision, scratch, formula->minus_one.offset + i, -1);
    ValueSet(precision, scratch, formula->minus_half.offset + i, -0.5);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FormulaRun(Formula *formula, int first, int end, char *const outputs[FORMULA_OUTPUTS])
{
  for (int output = 0; output < FORMULA_OUTPUTS; output++)
    formula->matcher.block[OUTPUT_BASE + output] = outputs[output];
  formula->kernels->sums(end - first, formula->sums + first, formula->products, formula->matcher.block,
                         formula->grid->half);
}

char *FormulaAddress(const Formula *formula, Operand operand)
{
  return formula->matcher.block[operand.base] + operand.offset * (ptrdiff_t)formula->kernels->precision;
}
