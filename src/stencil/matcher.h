/* Finds the first line that had the same blocks around it, so that work is done once for each distinct case. */
#ifndef TERRACE_MATCHER_H
#define TERRACE_MATCHER_H

#include "stencil/coefficients.h"

/* Enough for four tables on 5 x 5 lines, and a few blocks of the caller's. */
enum { MATCHER_BLOCKS = 112 };

typedef struct {
  uint32_t hash, line_plus_one;
} MatcherSlot;

typedef struct {
  Arena *arena;
  int watched;
  char *const *watch[MATCHER_BLOCKS];
  char *block[MATCHER_BLOCKS]; /* of the line last looked up or fetched */
  unsigned char hint[256];     /* where a pointer with this remainder was last found in watch */
  int leading;
  unsigned char lead[MATCHER_BLOCKS]; /* the watches that have no other a step ahead of them */
  ptrdiff_t last;                     /* what that look-up gave, or -1 */
  MatcherSlot *slots;
  size_t mask;
} LineMatcher;

PetscErrorCode MatcherCreate(Arena *arena, ptrdiff_t lookups, LineMatcher *matcher);
void MatcherRelease(LineMatcher *matcher);

/* Makes lines[line] part of each line's case, and gives its index in block. It must not change after a look-up. */
int MatcherWatch(LineMatcher *matcher, char *const *lines);

/* Watches a table on the lines within one step. */
void MatcherWatchAround(LineMatcher *matcher, const Coefficients *table);

/* The first line looked up with the same case: line itself where the case is new. */
ptrdiff_t MatcherFirstLine(LineMatcher *matcher, ptrdiff_t line);

/* Asks for the blocks that line + step has and line has not, while line is being worked on. */
void MatcherPrefetch(LineMatcher *matcher, ptrdiff_t line, int step);

/* Fills block for a line that is a case of its own. */
void MatcherFetch(LineMatcher *matcher, ptrdiff_t line);

#endif
