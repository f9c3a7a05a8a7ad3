/* Rows that fill a box in natural order, or one box on each rank. */
#ifndef TERRACE_BOXES_H
#define TERRACE_BOXES_H

#include "layout/placement.h"
#include "layout/sample.h"

typedef enum {
  UNKNOWNS_ADJACENT,
  FIELDS_IN_TURN,         /* all rows of the first unknown, then all of the second */
  FIELDS_IN_TURN_ON_RANKS /* likewise among each rank's rows */
} UnknownOrder;

/* With one part along every axis, the points are in natural order however the ranks share them. */
typedef struct {
  int dof;
  UnknownOrder order;
  int parts[3];
  PetscMPIInt rank_step[3];
  int first_box[3]; /* the others' widths follow from their ranks' rows */
  double cost;
} BoxGuess;

enum { MOST_GUESSES = 6 };

/* Collective. The guesses that fit a sample of the entries, the likeliest first. A plain one has one stencil with
   couplings along its axes, and the matrix's block size. The others are as likely to be a grid with rows removed. */
PetscErrorCode BoxesGuess(Arena *arena, const Graph *graph, const Sample *sample, PetscBool plain,
                          BoxGuess guesses[MOST_GUESSES], int *count);

/* A box of one unknown a point that most of the sample fits, and the stencil that it then has; zero if there is none.
   The rows may end anywhere in its last layer. */
Shape BoxFromStrides(const Graph *graph, const Sample *sample, BoxGuess *guess);

/* Sets the sizes and keys of a placement. */
PetscErrorCode BoxesPlace(Arena *arena, const Graph *graph, const BoxGuess *guess, Placement *placement);

#endif
