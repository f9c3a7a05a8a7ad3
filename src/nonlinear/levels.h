/* The grids on which the program's residual is evaluated: its own and, if asked for, coarser ones. Each level has its
   own equation F(x) = rhs, and a linear multigrid for its Jacobian, whose levels are another matter. */
#ifndef TERRACE_NONLINEAR_LEVELS_H
#define TERRACE_NONLINEAR_LEVELS_H

#include <terrace.h>
#include "cycle/solver.h"
#include "nonlinear/resample.h"
#include "nonlinear/jacobian/probe.h"

/* After the first, in the order of PCTerraceCycleType. The automatic cycle of FAS is V. */
typedef enum { NONLINEAR_CYCLE_AUTO, NONLINEAR_CYCLE_V, NONLINEAR_CYCLE_W, NONLINEAR_CYCLE_F } NonlinearCycle;

typedef enum {
  NONLINEAR_SMOOTHER_AUTO,
  NONLINEAR_SMOOTHER_POINT,
  NONLINEAR_SMOOTHER_LINE,
  NONLINEAR_SMOOTHER_NGS
} NonlinearSmoother;

typedef struct {
  SNESTerraceMethod method;
  SNESTerraceGrids grids;
  NonlinearCycle cycle;
  NonlinearSmoother smoother;
  int sweeps;     /* before and after each coarse correction, or AUTOMATIC */
  int levels;     /* at most, or AUTOMATIC */
  PetscBool full; /* start from the coarser grids' solutions */
  PetscBool stop_at_truncation;
  PetscReal alpha; /* the fraction of the truncation error at which to stop */
} NonlinearSettings;

/* The user's program. dm is its own grid, or one that coarsen() gave. */
typedef struct {
  void *context;
  /* f = F(x) - rhs, where rhs may be NULL; f is not finite where x is outside the domain. */
  PetscErrorCode (*evaluate)(void *context, DM dm, Vec x, Vec rhs, Vec f);
  PetscErrorCode (*relax)(void *context, DM dm, int sweeps, Vec x, Vec rhs);
  /* A grid of these sizes on the same process grid, or NULL where the program cannot have one. */
  PetscErrorCode (*coarsen)(DM fine, const int size[3], DM *coarse);
  /* Brings the program's own data down to the coarser grid. */
  PetscErrorCode (*restrict_data)(DM fine, DM coarse);
  PetscObject owner; /* as in SolverRows */
} UserCallbacks;

typedef enum {
  LINEARISE_NOT,       /* keep the Jacobian */
  LINEARISE_CHEAPLY,   /* probe the row sums alone, if the couplings are known to be constant */
  LINEARISE_THOROUGHLY /* probe every entry */
} LinearisationNeed;

typedef struct {
  Probe *probe;
  Solver *solver;
  Layout layout; /* zeroed, since the vectors are in the grid's order */
  LinearisationNeed need;
  PetscBool ready;         /* the multigrid is set up */
  PetscBool smoother_only; /* it has one level, as FAS wants */
  PetscBool assumed;       /* its couplings come from the constant stencil, and were not probed */
  PetscBool current;       /* x has not moved since */
} Linearisation;

/* The last solve of Newton's equation by FGMRES. */
typedef struct {
  KSP ksp; /* made when first needed */
  PetscReal tolerance;
  PetscReal reduction; /* of the linear residual; 1 where nothing was gained */
  int iterations;
  PetscBool broken; /* a cycle or a product failed */
} Krylov;

typedef struct NonlinearHierarchy NonlinearHierarchy;
typedef struct NonlinearLevel NonlinearLevel;

/* Vectors other than x, f, step and the first work vector are made when first needed. */
struct NonlinearLevel {
  NonlinearHierarchy *hierarchy;
  NonlinearLevel *coarser, *finer;
  DM dm;
  Grid *grid;

  Vec x, f, step; /* the finest level borrows them; step is scratch while the next one is being found */
  Vec rhs;        /* NULL, or a vector owned elsewhere */
  PetscReal norm; /* of f, which is F(x) - rhs between operations */
  Vec work[2];

  Vec guess;            /* the x that the coarser levels' start replaced */
  Vec forcing;          /* the user's right-hand side on this grid */
  Vec fixed;            /* the diagonal of each row that depends on no other point, and zero in other rows */
  int *power;           /* for each unknown, the power of the spacing that scales its equation */
  PetscBool has_powers; /* measured against the finer level */

  Linearisation linearisation;
  PetscBool needs_krylov, needs_newton; /* the cheaper kind of step has stalled in this solve */
  Krylov krylov;
  Vec fas_rhs, fas_start;

  int evaluations, linearisations, cycles; /* in the last solve */
};

struct NonlinearHierarchy {
  Arena *arena;
  UserCallbacks program;
  NonlinearSettings settings;
  int dof;
  NonlinearLevel *finest, *coarsest;
  Resampler resampler;
  PetscBool centring_known;
  PetscBool needs_lines; /* FAS was slow with the automatic smoother */
  Failure failure;       /* why the last linear solve failed */
};

/* Has only the finest level until NonlinearHierarchyCoarsen(). */
PetscErrorCode NonlinearHierarchyCreate(DM dm, UserCallbacks program, const NonlinearSettings *settings,
                                        NonlinearHierarchy **result);
PetscErrorCode NonlinearHierarchyCoarsen(NonlinearHierarchy *hierarchy);
PetscErrorCode NonlinearHierarchyDestroy(NonlinearHierarchy **hierarchy);
PetscErrorCode NonlinearHierarchyView(const NonlinearHierarchy *hierarchy, PetscViewer viewer);

/* Lends the finest level its vectors. f is F(x) - rhs already. */
PetscErrorCode NonlinearHierarchyAttach(NonlinearHierarchy *hierarchy, Vec x, Vec f, Vec step, Vec rhs);

/* Forgets the last solve's counts and stalls. The Jacobians are kept. */
void NonlinearHierarchyBeginSolve(NonlinearHierarchy *hierarchy);

/* Creates the vector unless it exists. */
PetscErrorCode EnsureVector(const NonlinearLevel *level, Vec *vector);

/* f = F(x) - rhs at any x. context is the level, as a ProbeBase passes it. */
PetscErrorCode EvaluateResidual(void *context, Vec x, Vec f);

/* Brings f and norm up to date with x. */
PetscErrorCode UpdateResidual(NonlinearLevel *level);

#endif
