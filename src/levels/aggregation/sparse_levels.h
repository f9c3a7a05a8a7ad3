/* The coarse levels of a medium with thin features. One coarse point for each block of 2 x 2 x 2 cannot carry two
   regions that are barely connected, so here a block keeps one coarse unknown for each strongly connected aggregate in
   it. The finest level stays a stencil; the others are sparse.

   A flow or a wide stencil has sparse levels from the finest down, which are swept downwind. */
#ifndef TERRACE_SPARSE_LEVELS_H
#define TERRACE_SPARSE_LEVELS_H

#include "levels/direct/rows.h"
#include "levels/aggregation/gather.h"
#include "levels/aggregation/factors.h"
#include "levels/aggregation/linear_transfer.h"

/* The weight of every correction on a nonsymmetric operator. A flow's correction comes out right, and the larger
   weights that suit diffusion can then take five times as long. */
static const double FLOW_WEIGHT = 1.4;

typedef struct SparseLevel {
  Gather *gather; /* NULL where the level stays on the ranks of the finer one */
  int ranks;
  const Numbering *numbering;
  int links;
  const double *inverse; /* of the diagonal */

  /* It is swept either by colours, or downwind. */
  unsigned char *colour;
  Splitting *splitting[2]; /* the second, of the transpose, is built on first use */
  Factors *factors;

  /* It is corrected by one of these two, or solved. */
  Aggregates aggregates; /* with factors, in the order of their sweep */
  LinearTransfer *transfer;
  struct SparseLevel *coarser;
  Direct *direct; /* on the rank that has the coarsest level */

  PetscBool twice;          /* each solve on this level runs two cycles */
  double weight;            /* of each of the two */
  double correction_weight; /* with factors */

  /* b and x have a slot at NO_UNKNOWN, which in x is zero. */
  double *b, *x, *work, *first_x;
  double *load, *iterate, *residual; /* with factors */
} SparseLevel;

typedef struct {
  Aggregates aggregates; /* of the stencil level */
  SparseLevel *first;
  int count;
  PetscBool floats; /* a constant on some region is a null vector */
} SparseLevels;

/* Collective. The operator must be finished, and have one component. remainder may be NULL, and owner is as in a
   DirectRequest. */
PetscErrorCode SparseLevelsCreate(Arena *arena, PetscObject owner, const Operator *op, const Remainder *remainder,
                                  int most_levels, SparseLevels **levels, Failure *failure);

/* The first sparse level, which SparseLevelsBuild() uses up. */
typedef struct {
  SparseOperator *op;
  Place *place;      /* NULL where there is no grid */
  const Grid *ranks; /* whose partition says which ranks are neighbours */
  int dim;
  const int *size;     /* of the finest grid, if any */
  double finer_points; /* of a stencil level above; zero if there is none */
  PetscBool symmetric;
  bool downwind;      /* the levels are swept so */
  GridLevel *on_grid; /* they are coarser grids, and not aggregates; needs downwind */
} SparseStart;

/* Collective. The part of SparseLevelsCreate() that needs no stencil. */
PetscErrorCode SparseLevelsBuild(Arena *arena, PetscObject owner, SparseStart start, int most_levels,
                                 SparseLevels *levels, Failure *failure);

/* Collective. transpose is that of the operator, finished. */
PetscErrorCode SparseLevelsBuildAdjoint(Arena *arena, const Operator *transpose, SparseLevels *levels);

/* Collective. Approximates a level's x from its b, which it overwrites. The result is linear in b, and
   symmetric where the operator is. */
PetscErrorCode SparseLevelSolve(const SparseLevel *level, PetscBool adjoint);

/* The part of that for a level with factors. */
PetscErrorCode SparseLevelCycleDownwind(const SparseLevel *level, PetscBool adjoint);

/* Collective; viewer is ASCII. */
PetscErrorCode SparseLevelsView(const SparseLevels *levels, PetscViewer viewer);

#endif
