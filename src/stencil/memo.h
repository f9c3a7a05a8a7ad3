/* Finds the first line that had the same blocks around it, so that work is done once for each distinct case. */
#ifndef TERRACE_MEMO_H
#define TERRACE_MEMO_H

#include "stencil/table.h"

/* Enough for four tables on 5 x 5 lines, and a few blocks of the caller's. */
enum { MEMO_BLOCKS = 112 };

typedef struct {
  uint32_t hash, line_plus_one;
} MemoSlot;

typedef struct {
  Arena *arena;
  int watched;
  char *const *watch[MEMO_BLOCKS];
  char *block[MEMO_BLOCKS]; /* of the line last looked up or fetched */
  unsigned char hint[256];  /* where a pointer with this remainder was last found in watch */
  int leading;
  unsigned char lead[MEMO_BLOCKS]; /* the watches that have no other a step ahead of them */
  ptrdiff_t last;                  /* what that look-up gave, or -1 */
  MemoSlot *slots;
  size_t mask;
} Memo;

PetscErrorCode MemoCreate(Arena *arena, ptrdiff_t lookups, Memo *memo);
void MemoRelease(Memo *memo);

/* Makes lines[line] part of each line's case, and gives its index in block. It must not change after a look-up. */
int MemoWatch(Memo *memo, char *const *lines);

/* Watches a table on the lines within one step. */
void MemoWatchAround(Memo *memo, const Table *table);

/* The first line looked up with the same case: line itself where the case is new. */
ptrdiff_t MemoFirstLine(Memo *memo, ptrdiff_t line);

/* Asks for the blocks that line + step has and line has not, while line is being worked on. */
void MemoPrefetch(Memo *memo, ptrdiff_t line, int step);

/* Fills block for a line that is a case of its own. */
void MemoFetch(Memo *memo, ptrdiff_t line);

#endif
