/* A system that the worker can have each contender solve. The contender's options are PETSc's database meanwhile. */
#ifndef TERRACE_COMPARE_WORKLOAD_H
#define TERRACE_COMPARE_WORKLOAD_H

#include "measure.h"
#include "request.h"

typedef struct Workload Workload;
typedef PetscErrorCode (*WorkloadStep)(Workload *workload);

struct Workload {
  DM grid;
  Vec x;
  bool nonlinear, symmetric;
  double first_norm; /* of the residual of the zero guess */
  void *context;

  /* One run. Only set_up and solve are on the clock. A monitor records the residual history. */
  PetscErrorCode (*create_solver)(Workload *workload, bool monitored);
  WorkloadStep set_up, solve, destroy_solver;
  PetscErrorCode (*answer)(Workload *workload, Answer *answer);
  /* Gives the matrix new values, ready for set_up and solve. May be NULL. */
  WorkloadStep change;
  /* What the Krylov method's own vectors take on this rank after set-up and after the solve. May be NULL. */
  PetscErrorCode (*krylov_bytes)(Workload *workload, double bytes[2]);
  /* The algebraic error of x over the discretisation error, or a negative number if that is unknown. */
  PetscErrorCode (*error)(Workload *workload, double *ratio);
  /* As ProblemEffectiveConductivity() gives them for x. NULL but for voxels. */
  PetscErrorCode (*conductivity)(Workload *workload, double *k, double *imbalance);
  /* One MatMult, or one residual evaluation. */
  WorkloadStep unit;
  WorkloadStep destroy;
};

PetscErrorCode LinearWorkloadCreate(const Request *request, const Case *current, Workload *workload);
PetscErrorCode NonlinearWorkloadCreate(const Request *request, const Case *current, Workload *workload);
/* A SNES for Bratu on a grid of its own, and a zero first guess. */
PetscErrorCode BratuCreateSolver(const Problem *shape, SNES *snes, Vec *x);
/* The matrix and right-hand side of --matrix and --rhs, on a DMDA. */
PetscErrorCode SavedSystemLoad(const Request *request, const Case *current, DM *grid, Mat *A, Vec *b);

PetscErrorCode Distance(Vec a, Vec b, double *distance);
/* The "picture" lines: x on the plane through the middle of the last axis. */
PetscErrorCode RecordPicture(DM grid, Vec x);

/* The worker's main(): measures the case that the task, from the environment, names. */
int WorkerMain(const Request *request, char *task);

#endif
