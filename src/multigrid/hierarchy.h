/* The levels of a multigrid; private to this folder and to tests. */
#ifndef TERRACE_HIERARCHY_H
#define TERRACE_HIERARCHY_H

#include "multigrid/direct.h"
#include "multigrid/multigrid.h"
#include "transfer/transfer.h"

/* What a cycle uses on a level, for the operator or for its transpose. */
typedef struct {
  Operator *op;
  Smoother *smoother;
  Weights restriction, prolongation;
} Method;

/* The unknown and right-hand side on one partition of a level, and the steps queued on them. */
typedef struct {
  Field *x, *b;
  Wavefront pass;
} Workspace;

typedef struct {
  SmootherChoice smoother;
  unsigned axes; /* to coarsen */
  int pre_sweeps, post_sweeps;
} LevelPlan;

typedef struct Level {
  int number; /* zero is the finest */
  LevelPlan plan;
  Method method[2];   /* the second, for the transpose, is built on first use */
  Transfer *transfer; /* to the coarser level, if any */
  Direct *direct;     /* in place of a smoother, on the coarsest */
  struct Level *coarser;

  /* A level arrives on the partition of the finer one, or of the user's vectors, and may then be gathered. */
  const Grid *arrival_grid;
  Move *move;
  Workspace *arrival, *work; /* the same without a move */
  size_t bytes;
} Level;

struct Multigrid {
  Arena *arena;
  Settings settings;
  System *system;
  Level *finest; /* NULL until a set-up succeeds */
  int levels, cycles;
  PetscBool has_adjoint;
  double factor; /* brings the right-hand side into the range of single precision */
  PetscLogDouble applications;
};

typedef struct {
  PetscClassId id;
  PetscLogEvent read, coarsen, descend, ascend, direct, update;
} MultigridEvents;

extern MultigridEvents multigrid_events;

PetscErrorCode HierarchyBuild(Multigrid *multigrid);
PetscErrorCode HierarchyBuildAdjoint(Multigrid *multigrid);

/* Whether a level is small enough to be solved directly, unless the user chose the number of levels. */
PetscBool PlanIsCoarsest(PetscInt64 unknowns);

/* Chooses a level's smoother and the axes to coarsen. Collective. */
PetscErrorCode PlanLevel(const Settings *settings, const Operator *op, LevelPlan *plan);

/* PlanLevel(), overruled by the methods that the user chose. */
PetscErrorCode ChosenPlan(const Settings *settings, const Operator *op, LevelPlan *plan);

/* The cycles in one application. */
int PlanCycles(const Multigrid *multigrid);

/* Queues, on the finest level's arrival, the solve of what is loaded there. */
PetscErrorCode CycleSolve(Multigrid *multigrid, Application how);

#endif
