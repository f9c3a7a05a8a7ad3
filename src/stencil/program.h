/* Set-up arithmetic as sums of products of arrays. The index work is done once, as the program is written; it then
   runs at vector width on each line whose inputs are new. */
#ifndef TERRACE_PROGRAM_H
#define TERRACE_PROGRAM_H

#include "stencil/memo.h"
#include "stencil/stencil.h"

enum { PROGRAM_OUTPUTS = 2 };

typedef struct {
  const Grid *grid;
  const Kernels *kernels;
  Memo memo;
  Sum *sums;
  Product *products;
  int sum_count, product_count, scratch_length;
  Operand one, minus_one, minus_half;
} Program;

PetscErrorCode ProgramCreate(Arena *arena, const Grid *grid, const Kernels *kernels, int most_sums, int most_products,
                             ptrdiff_t lines, Program *program);
void ProgramRelease(Program *program);

/* Scratch for some arrays, one after the other, with zeros before the first. */
Operand ProgramScratch(Program *program, int arrays);

/* A place in the block of the line (dy, dz) from the one the program runs on. */
Operand ProgramInput(Program *program, const Table *table, int dy, int dz, ptrdiff_t offset);

/* An entry of the rows at x = 2 m + point[0] on the line (point[1], point[2]) away; CENTRE gives the row sums. */
Operand ProgramEntry(Program *program, const Stencil *stencil, const int point[3], int offset);

/* A place in one of the blocks given to ProgramRun(). */
Operand ProgramOutput(int output, ptrdiff_t offset);

static inline Operand Shifted(Operand operand, int slots)
{
  return (Operand){operand.base, operand.offset + slots};
}

/* Starts result = 0, to which products are then added. */
void ProgramSum(Program *program, Operand result);
void ProgramAdd(Program *program, Operand left, Operand right);

/* Ends the writing. */
PetscErrorCode ProgramFinish(Program *program);

/* Runs sums first to end - 1 on the line that the memo last looked up. */
void ProgramRun(Program *program, int first, int end, char *const outputs[PROGRAM_OUTPUTS]);
char *ProgramAddress(const Program *program, Operand operand);

#endif
