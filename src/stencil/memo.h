/* Remembers which line first had a given tuple of blocks, so that work is done once for each distinct tuple. */
#ifndef TERRACE_MEMO_H
#define TERRACE_MEMO_H

#include "stencil/table.h"

typedef struct {
  Arena *arena;
  int length;
  char **key; /* the caller fills this before each look-up */
  char **keys;
  ptrdiff_t *lines;
  int *slots;
  int count, last;
  size_t mask;
} Memo;

PetscErrorCode MemoCreate(Arena *arena, int length, ptrdiff_t lookups, Memo *memo);
void MemoRelease(Memo *memo);

/* The first line that had this key: line itself where the key is new. */
ptrdiff_t MemoFirstLine(Memo *memo, ptrdiff_t line);

/* Writes the blocks of the lines within reach_y and reach_z of a line, y varying first; returns the next place. */
char **MemoNeighbourhood(const Table *table, ptrdiff_t line, int reach_y, int reach_z, char **key);

#endif
