#include "stencil/program.h"

/* The bases are the memo's blocks, the last few of which it leaves to us. */
enum { SCRATCH_BASE = MEMO_BLOCKS - 1, OUTPUT_BASE = SCRATCH_BASE - PROGRAM_OUTPUTS };

PetscErrorCode ProgramCreate(Arena *arena, const Grid *grid, const Kernels *kernels, int most_sums, int most_products,
                             ptrdiff_t lines, Program *program)
{
  PetscFunctionBegin;
  program->grid = grid;
  program->kernels = kernels;
  program->sum_count = program->product_count = program->scratch_length = 0;
  PetscCall(MemoCreate(arena, lines, &program->memo));
  PetscCall(ArenaGetUninitialized(arena, (size_t)most_sums * sizeof(Sum), &program->sums));
  PetscCall(ArenaGetUninitialized(arena, (size_t)most_products * sizeof(Product), &program->products));
  program->one = ProgramScratch(program, 1);
  program->minus_one = ProgramScratch(program, 1);
  program->minus_half = ProgramScratch(program, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ProgramRelease(Program *program)
{
  ArenaPut(program->memo.arena, program->memo.block[SCRATCH_BASE]);
  ArenaPut(program->memo.arena, program->products);
  ArenaPut(program->memo.arena, program->sums);
  MemoRelease(&program->memo);
}

Operand ProgramScratch(Program *program, int arrays)
{
  const Operand scratch = {SCRATCH_BASE, program->scratch_length + GRID_LANES};

  program->scratch_length = scratch.offset + arrays * program->grid->half;
  return scratch;
}

Operand ProgramInput(Program *program, const Table *table, int dy, int dz, ptrdiff_t offset)
{
  return (Operand){MemoWatch(&program->memo, table->line + GridTableStep(table->grid, dy, dz)), (int)offset};
}

Operand ProgramEntry(Program *program, const Stencil *stencil, const int point[3], int offset)
{
  const int parity = point[0] & 1;
  const Tap *tap =
      offset == CENTRE ? &stencil->taps.sum[parity] : &stencil->taps.neighbour[parity][stencil->term[offset]];

  return (Operand){MemoWatch(&program->memo, tap->lines + GridTableStep(stencil->grid, point[1], point[2])),
                   (int)(tap->coefficient / (ptrdiff_t)stencil->kernels->precision) + (point[0] >> 1)};
}

Operand ProgramOutput(int output, ptrdiff_t offset)
{
  return (Operand){OUTPUT_BASE + output, (int)offset};
}

void ProgramSum(Program *program, Operand result)
{
  program->sums[program->sum_count++] = (Sum){result, program->product_count, 0};
}

void ProgramAdd(Program *program, Operand left, Operand right)
{
  program->products[program->product_count++] = (Product){left, right};
  program->sums[program->sum_count - 1].products++;
}

PetscErrorCode ProgramFinish(Program *program)
{
  const Precision precision = program->kernels->precision;
  char *scratch;

  PetscFunctionBegin;
  PetscCall(ArenaGetZeroed(program->memo.arena, (size_t)(program->scratch_length + GRID_LANES) * precision, &scratch));
  program->memo.block[SCRATCH_BASE] = scratch;
  for (int i = 0; i < program->grid->half; i++) {
    ValueSet(precision, scratch, program->one.offset + i, 1);
    ValueSet(precision, scratch, program->minus_one.offset + i, -1);
    ValueSet(precision, scratch, program->minus_half.offset + i, -0.5);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ProgramRun(Program *program, int first, int end, char *const outputs[PROGRAM_OUTPUTS])
{
  for (int output = 0; output < PROGRAM_OUTPUTS; output++) program->memo.block[OUTPUT_BASE + output] = outputs[output];
  program->kernels->sums(end - first, program->sums + first, program->products, program->memo.block,
                         program->grid->half);
}

char *ProgramAddress(const Program *program, Operand operand)
{
  return program->memo.block[operand.base] + operand.offset * (ptrdiff_t)program->kernels->precision;
}
