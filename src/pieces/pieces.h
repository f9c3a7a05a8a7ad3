/* The coarse levels of a medium with thin features. One coarse point for each block of 2 x 2 x 2 cannot carry two
   regions that are barely connected, so here a block keeps one coarse unknown for each strongly connected piece in it.
   The finest level stays a stencil; the others are sparse. */
#ifndef TERRACE_PIECES_H
#define TERRACE_PIECES_H

#include "coarse/rows.h"
#include "pieces/gather.h"
#include "pieces/splitting.h"

typedef struct PieceLevel {
  Gather *gather; /* NULL where the level stays on the ranks of the finer one */
  int ranks;
  const Numbering *numbering;
  int links;
  const double *inverse; /* of the diagonal */
  unsigned char *colour;
  Splitting *splitting[2]; /* the second, of the transpose, is built on first use */
  Aggregates aggregates;   /* into the coarser level, if any */
  struct PieceLevel *coarser;
  Direct *direct;  /* on the rank that has the coarsest level */
  PetscBool twice; /* each solve on this level runs two cycles */
  double weight;   /* of each of the two */

  /* b and x have a slot at NO_UNKNOWN, which in x is zero. */
  double *b, *x, *work, *first_x;
} PieceLevel;

typedef struct {
  Aggregates aggregates; /* of the stencil level */
  PieceLevel *first;
  int levels;       /* that are sparse */
  PetscBool floats; /* a constant on some region is a null vector */
} Pieces;

/* Collective. The operator must be finished, and have one component. owner is as in a DirectRequest. */
PetscErrorCode PiecesCreate(Arena *arena, PetscObject owner, const Operator *op, int most_levels, Pieces **pieces,
                            Failure *failure);

/* The first sparse level, which PiecesBuildLevels() uses up. */
typedef struct {
  SparseOperator *op;
  Place *place;
  const Grid *ranks; /* whose partition says which ranks are neighbours */
  int dim;
  const int *size;     /* of the finest grid */
  double finer_points; /* of a stencil level above; zero if there is none */
  PetscBool symmetric;
} SparseStart;

/* Collective. The part of PiecesCreate() that needs no stencil. */
PetscErrorCode PiecesBuildLevels(Arena *arena, PetscObject owner, SparseStart start, int most_levels, Pieces *pieces,
                                 Failure *failure);

/* Collective. transpose is that of the operator, finished. */
PetscErrorCode PiecesBuildAdjoint(Arena *arena, const Operator *transpose, Pieces *pieces);

/* Collective. Approximates the first level's x from its b, which it overwrites. The result is linear in b, and
   symmetric where the operator is. */
PetscErrorCode PiecesSolve(const Pieces *pieces, PetscBool adjoint);

/* Collective; viewer is ASCII. */
PetscErrorCode PiecesView(const Pieces *pieces, PetscViewer viewer);

#endif
