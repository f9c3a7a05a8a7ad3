/* Coefficients on a grid, with equal lines stored once. Each line points to a block, so that one kernel serves
   constant and variable coefficients, and set-up can treat a block's address as its identity. */
#ifndef TERRACE_TABLE_H
#define TERRACE_TABLE_H

#include "kernels/kernels.h"

typedef struct TableStore TableStore;

/* A block is usually all the odd halves of its arrays, then all the even halves. The value before a block and the
   one after it are zero, so an array may be read one slot off. */
typedef struct {
  const Grid *grid;
  const Kernels *kernels;
  int arrays;
  size_t bytes; /* of the largest block */
  char **line;  /* by GridTableLine(); zero until set */
  char *zero;
  ptrdiff_t distinct;
  TableStore *store;
} Table;

PetscErrorCode TableCreate(Arena *arena, const Grid *grid, const Kernels *kernels, int arrays, Table **table);
PetscErrorCode TableCreateWithBytes(Arena *arena, const Grid *grid, const Kernels *kernels, size_t bytes,
                                    Table **table);
void TableRelease(Table **table);

/* Where half an array starts in a block, in values. */
static inline ptrdiff_t TableOffset(const Table *table, int array, int parity)
{
  return (ptrdiff_t)((1 - parity) * table->arrays + array) * table->grid->half;
}

static inline char *TableArray(const Table *table, char *block, int array, int parity)
{
  return block + TableOffset(table, array, parity) * (ptrdiff_t)table->kernels->precision;
}

/* The index in a block of an array's value at global x. */
static inline ptrdiff_t TableIndex(const Table *table, int array, int x)
{
  return TableOffset(table, array, x & 1) + GridSlot(table->grid, x);
}

/* To set a line: take a draft, fill it, commit it. The line then has the draft, or an equal block seen before. */
PetscErrorCode TableDraft(Table *table, char **draft);
void TableCommit(Table *table, ptrdiff_t line, size_t bytes);
void TableAssign(Table *table, ptrdiff_t line, char *block);

/* Asks for a block from memory, unless it is long enough for the hardware to do so in time. */
void TablePrefetch(char *block);

/* To change a line: its own block, or a copy where others share it. */
PetscErrorCode TableBeginEdit(Table *table, ptrdiff_t line, char **block);
void TableEndEdit(Table *table, ptrdiff_t line, const char *block);

/* Fills two layers of ghosts (one where a rank owns a single layer). Across the seam of an odd periodic axis both
   layers get the nearest point, which is a coarse point. */
PetscErrorCode TableExchange(Arena *arena, Table *table);

#endif
