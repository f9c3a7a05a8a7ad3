/* Set-up arithmetic as sums of products of arrays. The index work is done once, as the formula is written; it then
   runs at vector width on each line whose inputs are new. */
#ifndef TERRACE_FORMULA_H
#define TERRACE_FORMULA_H

#include "stencil/matcher.h"
#include "stencil/stencil.h"

enum { FORMULA_OUTPUTS = 2 };

typedef struct {
  const Grid *grid;
  const Kernels *kernels;
  LineMatcher matcher;
  Sum *sums;
  Product *products;
  int sum_count, product_count, most_sums, most_products, scratch_length;
  Operand one, minus_one, minus_half;
} Formula;

PetscErrorCode FormulaCreate(Arena *arena, const Grid *grid, const Kernels *kernels, int most_sums, int most_products,
                             Formula *formula);
void FormulaRelease(Formula *formula);

/* Scratch for some arrays, one after the other, with zeros before the first. */
Operand FormulaScratch(Formula *formula, int arrays);

/* A place in the block of the line (dy, dz) from the one the formula runs on. */
Operand FormulaInput(Formula *formula, const Coefficients *coefficients, int dy, int dz, ptrdiff_t offset);

/* An entry of the rows at x = 2 m + point[0] on the line (point[1], point[2]) away; CENTRE gives the row sums. */
Operand FormulaEntry(Formula *formula, const Stencil *stencil, const int point[3], int offset);

/* A place in one of the blocks given to FormulaRun(). */
Operand FormulaOutput(int output, ptrdiff_t offset);

static inline Operand Shifted(Operand operand, int slots)
{
  return (Operand){operand.base, operand.offset + slots};
}

/* Starts result = 0, to which products are then added. */
void FormulaSum(Formula *formula, Operand result);
void FormulaAdd(Formula *formula, Operand left, Operand right);

/* Ends the writing. It is an error if that outgrew the room given. */
PetscErrorCode FormulaFinish(Formula *formula);

/* Runs sums first to end - 1 on the matcher's current line. */
void FormulaRun(Formula *formula, int first, int end, char *const outputs[FORMULA_OUTPUTS]);
char *FormulaAddress(const Formula *formula, Operand operand);

#endif
