/* The levels of a multigrid; private to this folder and to tests. */
#ifndef TERRACE_HIERARCHY_H
#define TERRACE_HIERARCHY_H

#include "levels/direct/level.h"
#include "multigrid/multigrid.h"
#include "multigrid/span.h"
#include "levels/aggregation/sparse_levels.h"
#include "levels/transfer/geometric.h"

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

typedef struct {
  SmootherChoice smoother;
  unsigned axes; /* to coarsen */
  int pre_sweeps, post_sweeps;
  int more_visits; /* to the coarser level than the kind of cycle has */
} LevelPlan;

typedef enum { COARSE_FROM_GALERKIN, COARSE_FROM_AVERAGE, COARSE_FROM_PROGRAM, COARSE_FROM_LUMPING } CoarseOrigin;

typedef struct Level {
  int number; /* zero is the finest */
  LevelPlan plan;
  LevelOperators operators[2]; /* the second, for the transpose, is built on first use */
  Transfer *transfer;          /* to the coarser level, if any */
  SparseLevels *pieces;        /* in place of a transfer and all coarser levels */
  AggregateMap piece_map;      /* of the step that is queued */
  Coarsest *direct;            /* in place of a smoother, on the coarsest */
  struct Level *coarser, *finer;
  CoarseOrigin coarse_origin; /* how the coarser level got its operator */

  /* A level arrives on the partition of the finer one, or of the user's vectors, and may then be gathered. */
  const Grid *arrival_grid;
  Move *move;
  Workspace *arrival, *work; /* the same without a move */
  Field *monitored[2];       /* the residual on work's and on arrival's partition, once monitored */
  size_t bytes;
} Level;

typedef enum {
  COARSEN_BY_OPERATOR, /* coarser grids, with the transfers of the settings, by default operator-dependent */
  COARSEN_LINEARLY,    /* coarser grids, with linear transfers and alternating lines */
  COARSEN_BY_PIECES
} Coarsening;

typedef struct {
  double square;    /* of the largest wave number, times that of the spacing; zero where there are no waves */
  int point[3];     /* where that is */
  double misplaced; /* modes, as waves.c counts them */
} Waves;

struct Multigrid {
  Arena *arena;
  Settings settings;
  System *system;
  Level *finest; /* NULL until a set-up succeeds */
  int levels, cycles;
  int most_levels;       /* that keep the cycle from amplifying errors */
  double growth;         /* of the worst error in one cycle, or zero where the matrix left no doubt */
  Failure factoring;     /* of the coarsest level */
  Failure amplification; /* why that is too much, if it is */
  Coarsening coarsening;
  Bodies bodies;
  Waves waves; /* measured only where they may matter */
  PetscBool stopped_by_waves;
  PetscBool upwinded;         /* the levels come from the matrix with added diffusion */
  const char *why_coarsening; /* or NULL, where there was no choice */
  const TransferType *prolongation, *restriction;
  double row_factor; /* the mean factor on the user's rows, as the monitor last found it */
  PetscBool has_adjoint;
  double factor; /* brings the right-hand side into the range of single precision */
  Span span;
  PetscLogDouble applications;
};

typedef struct {
  PetscClassId id;
  PetscLogEvent read, coarsen, descend, ascend, direct, pieces, update;
} MultigridEvents;

extern MultigridEvents multigrid_events;

/* Decides what kind of hierarchy the system gets. All three are collective. */
PetscErrorCode HierarchyChoose(Multigrid *multigrid);
PetscErrorCode HierarchyBuild(Multigrid *multigrid);
PetscErrorCode HierarchyBuildAdjoint(Multigrid *multigrid);

/* The most unknowns on the coarsest level of a system. */
PetscInt64 PlanCoarsest(const System *system);

/* Whether this level of a beam or a plate is its coarsest. */
PetscBool PlanStopsAtThinLevel(const Multigrid *multigrid, const Operator *op);

/* Chooses a level's smoother and the axes to coarsen. Collective. */
PetscErrorCode PlanLevel(const Settings *settings, const Operator *op, LevelPlan *plan);

/* Changes the plan of a level whose coarse operator is lumped. */
void PlanLumpedLevel(const Multigrid *multigrid, Level *level);
/* As far as the settings tell. */
PetscBool CoarseningMayUsePieces(const Settings *settings);

/* Sets the multigrid's coarsening, from its system. Collective. */
PetscErrorCode CoarseningChoose(Multigrid *multigrid);

/* Changes a level's plan to suit that. */
void CoarseningAdjustPlan(const Multigrid *multigrid, const Operator *op, LevelPlan *plan);

/* Checks the settings against the grid, and decides what they leave open about the classical methods. */
PetscErrorCode ClassicalSettle(Multigrid *multigrid);

/* PlanLevel(), overruled by the methods that the user chose. */
PetscErrorCode ClassicalPlan(const Settings *settings, const Operator *op, LevelPlan *plan);

/* Chooses the kind and number of the cycles in one application, once the levels are built. */
void PlanCycles(Multigrid *multigrid);

/* The coarser level's operator, from the program or by averaging, unfinished and without ghosts. op must have its
   ghosts and both halves of its stencils. */
PetscErrorCode Rediscretise(Multigrid *multigrid, Level *level, const Operator *op, Operator **coarse);

/* Collective. For the first component of an operator that has its ghosts. */
PetscErrorCode WavesMeasure(const Operator *op, Waves *waves);

/* A bound on the radians by which their phase changes across the grid, found without measuring them. */
double WavesMostPhase(const System *system);

/* Whether they make this level the coarsest. */
PetscBool WavesStopAt(const Multigrid *multigrid, int number, const Operator *op);

/* Prepares for a matrix that is not diagonally dominant, before its levels are built. Collective. */
PetscErrorCode GrowthPrevent(Multigrid *multigrid);

/* Whether a cycle multiplies errors by more than this caller can bear. */
PetscBool GrowthIsExcessive(const Multigrid *multigrid, Linearity linearity);

/* Sets the growth of a multigrid that has its levels and cycles. Collective. */
PetscErrorCode GrowthMeasure(Multigrid *multigrid);

/* For a cycle that amplifies: lowers most_levels, or where that cannot help records the amplification. */
PetscErrorCode GrowthRespond(Multigrid *multigrid);

/* Zeroes the unknown and the right-hand side, from this level down. */
void LevelsClear(Level *level);

/* Prints a level's residual. Collective. */
PetscErrorCode MonitorVisit(Multigrid *multigrid, Level *level, PetscBool adjoint, int sweeps);

/* Queues, on the finest level's arrival, the solve of what is loaded there. */
PetscErrorCode CycleSolve(Multigrid *multigrid, Application application);

/* Runs one cycle on the work fields of a level, from the unknown as it stands. */
PetscErrorCode CycleOnce(Multigrid *multigrid, Level *level);

#endif
