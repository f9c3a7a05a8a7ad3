/* A sparse operator laid out for Gauss-Seidel: A = D - L - U - G, for the links to rows that a sweep takes earlier, to
   those that it takes later, and to values that stay as they were, which are mostly ghosts.

   Rows have a few links each, so a sweep in their own order would mostly wait on mispredicted branches and on the row
   before. Instead it takes them in turns of rows that do not touch, and within a turn by their lengths. */
#ifndef TERRACE_SPLITTING_H
#define TERRACE_SPLITTING_H

#include "levels/aggregation/sparse.h"

enum { LOWER, UPPER };

/* Rows that follow one another in a sweep, and have equally many links in L and in U. */
typedef struct {
  int rows, length[2];
} RowRun;

typedef struct {
  int row;
  Link link;
} LaggedLink;

typedef struct {
  const Numbering *numbering;
  int *order;
  RowRun *runs;
  Link *links[2];
  LaggedLink *lagged;
  int run_count, link_count[2], lagged_count;
} Splitting;

PetscErrorCode SplittingCreate(Arena *arena, const SparseOperator *op, Turns turns, Splitting **splitting);

/* Collective. Numbers the rows in the order of the sweep from now on, and gives the new number of each row and ghost.
 */
PetscErrorCode SplittingRenumber(Arena *arena, Splitting *splitting, int position[]);

/* Colours the rows of each window, and splits by those. An operator and its transpose must have the same colours. */
PetscErrorCode ColourRows(Arena *arena, const SparseOperator *op, unsigned char **colour);
PetscErrorCode SplittingCreateByColours(Arena *arena, const SparseOperator *op, const unsigned char colour[],
                                        Splitting **splitting);

/* Collective. Fills the ghosts of x, and adds factor G x to out: row i to out[target[i]], or to out[i] with no target.
 */
PetscErrorCode SplittingAddLagged(const Splitting *splitting, double x[], double factor, const int target[],
                                  double out[]);

#endif
