/* The levels that are stencils, built from the finest down as the planner says. */
#ifndef TERRACE_HIERARCHY_H
#define TERRACE_HIERARCHY_H

#include "base/events.h"
#include "levels/aggregation/sparse_levels.h"
#include "levels/direct/level.h"
#include "levels/smooth/smoother.h"
#include "levels/transfer/transfer.h"
#include "plan/plan.h"
#include "system/system.h"

typedef struct Hierarchy Hierarchy;
typedef struct Level Level;

/* What the cycle that visits a level does. */
typedef struct {
  PetscBool adjoint;   /* it works on the transposed operator */
  PetscBool reversing; /* its sweeps on the way up run backwards */
} Direction;

/* What corrects a level between its sweeps, or solves it in place of them. All are collective. */
typedef struct {
  /* Takes the level's operator, with ghosts and unfinished. It gives that of a coarser level, if there is one. */
  PetscErrorCode (*set_up)(Hierarchy *hierarchy, Level *level, Operator **coarse);
  PetscErrorCode (*set_up_adjoint)(Hierarchy *hierarchy, Level *level);
  /* Before and after the cycle's visits to that coarser level; either may be NULL. */
  PetscErrorCode (*descend)(Level *level, Direction direction);
  PetscErrorCode (*ascend)(Level *level, Direction direction);
  /* Optional. */
  PetscErrorCode (*view)(const Level *level, PetscViewer viewer);
} CorrectionType;

extern const CorrectionType grid_correction, aggregate_correction, direct_correction;

/* What a cycle uses on a level, for the operator or for its transpose. */
typedef struct {
  Operator *op;
  Smoother *smoother;
  Weights restriction, prolongation;
} LevelOperators;

/* The unknown and right-hand side on one partition of a level, and the steps queued on them. */
typedef struct {
  Field *x, *b;
  Wavefront pass;
} Workspace;

struct Level {
  LevelPlan *plan;
  LevelOperators operators[2]; /* the second, for the transpose, is built on first use */
  const CorrectionType *correction;
  Level *coarser, *finer;

  /* The correction's own. */
  Transfer *transfer;
  bool from_program; /* the coarser level's operator is */
  SparseLevels *sparse;
  AggregateMap map; /* of the step that is queued */
  Coarsest *direct;

  /* A level arrives on the partition of the finer one, or of the user's vectors, and may then be gathered. */
  const Grid *arrival_grid;
  Move *move;
  Workspace *arrival, *work;  /* the same without a move */
  Field *monitored[2];        /* the residual on work's and on arrival's partition, once monitored */
  size_t bytes, coarse_bytes; /* its own, and those that it made for the coarser level */
};

/* The program's own operator on coarser grids. */
typedef struct {
  void *context;
  PetscBool cells; /* its grids are cell-centred */
  /* Gives the rows on the grid below the last one, if that has these sizes, and else NULL. They last until the next
     call. next is NULL where the program has no such operator. */
  PetscErrorCode (*next)(void *context, const int size[3], RowSource **source);
} CoarseRows;

struct Hierarchy {
  /* Given. */
  Arena *arena;
  const Situation *situation;
  const Plan *plan;
  System *system;
  CoarseRows program;
  PetscObject owner;          /* whose prefix and options a direct solve takes, or NULL */
  const Remainder *remainder; /* or NULL */

  Level *finest;
  LevelPlan *plans;
  int count, sparse_count; /* of the levels that are stencils, and of any below them */
  bool floats;             /* a constant on some region is a null vector */
  bool has_adjoint;
  Failure failure; /* of a factorisation */
};

/* Both are collective. */
PetscErrorCode HierarchyBuild(Hierarchy *hierarchy);
PetscErrorCode HierarchyBuildAdjoint(Hierarchy *hierarchy);

/* Zeroes the unknown and the right-hand side, from this level down. */
void LevelsClear(Level *level);

/* Runs the steps that are queued. */
PetscErrorCode WorkspaceFlush(Workspace *workspace, PetscLogEvent event);

/* Take the right-hand side to the ranks that work on the level, and bring the solution back. */
PetscErrorCode LevelEnter(Level *level);
PetscErrorCode LevelLeave(Level *level);

/* ---- For the corrections ---- */

/* Finishes the level's operator, or makes its transpose, and gives that its smoother. */
PetscErrorCode LevelSetUpSmoother(Hierarchy *hierarchy, Level *level, PetscBool adjoint);

/* The coarser level's operator, from the program or by averaging, unfinished and without ghosts. The level's must have
   both halves of its stencils. */
PetscErrorCode LevelRediscretise(Hierarchy *hierarchy, Level *level, Operator **coarse);

/* ---- For full multigrid, on a level that a grid corrects ---- */

/* Queues x = what the boundary values in b add to an interpolated solution. */
PetscErrorCode LevelStartFromWalls(Level *level, Direction direction);

/* The descent, with other weights than the restriction's. */
PetscErrorCode LevelRestrictWith(Level *level, Direction direction, const Weights *weights);

#endif
