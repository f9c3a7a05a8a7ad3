/* The coarse levels of a medium with thin features. One coarse point for each block of 2 x 2 x 2 cannot carry two
   regions that are barely connected, so here a block keeps one coarse unknown for each strongly connected aggregate in
   it. The finest level stays a stencil; the others are sparse. */
#ifndef TERRACE_SPARSE_LEVELS_H
#define TERRACE_SPARSE_LEVELS_H

#include "levels/direct/rows.h"
#include "levels/aggregation/gather.h"
#include "levels/aggregation/splitting.h"

/* The weight of every correction on a nonsymmetric operator. A flow's correction comes out right, and the larger
   weights that suit diffusion can then take five times as long. */
static const double FLOW_WEIGHT = 1.4;

typedef struct SparseLevel {
  Gather *gather; /* NULL where the level stays on the ranks of the finer one */
  int ranks;
  const Numbering *numbering;
  int links;
  const double *inverse; /* of the diagonal */
  unsigned char *colour;
  Splitting *splitting[2]; /* the second, of the transpose, is built on first use */
  Aggregates aggregates;   /* into the coarser level, if any */
  struct SparseLevel *coarser;
  Direct *direct;  /* on the rank that has the coarsest level */
  PetscBool twice; /* each solve on this level runs two cycles */
  double weight;   /* of each of the two */

  /* b and x have a slot at NO_UNKNOWN, which in x is zero. */
  double *b, *x, *work, *first_x;
} SparseLevel;

typedef struct {
  Aggregates aggregates; /* of the stencil level */
  SparseLevel *first;
  int count;
  PetscBool floats; /* a constant on some region is a null vector */
} SparseLevels;

/* Collective. The operator must be finished, and have one component. owner is as in a DirectRequest. */
PetscErrorCode SparseLevelsCreate(Arena *arena, PetscObject owner, const Operator *op, int most_levels,
                                  SparseLevels **levels, Failure *failure);

/* The first sparse level, which SparseLevelsBuild() uses up. */
typedef struct {
  SparseOperator *op;
  Place *place;
  const Grid *ranks; /* whose partition says which ranks are neighbours */
  int dim;
  const int *size;     /* of the finest grid */
  double finer_points; /* of a stencil level above; zero if there is none */
  PetscBool symmetric;
} SparseStart;

/* Collective. The part of SparseLevelsCreate() that needs no stencil. */
PetscErrorCode SparseLevelsBuild(Arena *arena, PetscObject owner, SparseStart start, int most_levels,
                                 SparseLevels *levels, Failure *failure);

/* Collective. transpose is that of the operator, finished. */
PetscErrorCode SparseLevelsBuildAdjoint(Arena *arena, const Operator *transpose, SparseLevels *levels);

/* Collective. Approximates the first level's x from its b, which it overwrites. The result is linear in b, and
   symmetric where the operator is. */
PetscErrorCode SparseLevelsSolve(const SparseLevels *levels, PetscBool adjoint);

/* Collective; viewer is ASCII. */
PetscErrorCode SparseLevelsView(const SparseLevels *levels, PetscViewer viewer);

#endif
