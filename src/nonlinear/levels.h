/* The hierarchy of grids on which the residual is evaluated. Each is a level, with its own equation F(x) = rhs. */
#ifndef TERRACE_NONLINEAR_LEVELS_H
#define TERRACE_NONLINEAR_LEVELS_H

#include <terrace.h>
#include "multigrid/multigrid.h"
#include "nonlinear/resample.h"
#include "nonlinear/jacobian/probe.h"

typedef enum {
  NONLINEAR_SMOOTHER_AUTO,
  NONLINEAR_SMOOTHER_POINT,
  NONLINEAR_SMOOTHER_LINE,
  NONLINEAR_SMOOTHER_NGS
} NonlinearSmoother;

typedef struct {
  SNESTerraceMethod method;
  PCTerraceCycleType cycle;
  NonlinearSmoother smoother;
  int sweeps;     /* before and after each coarse correction, or AUTOMATIC */
  int levels;     /* the most levels, or AUTOMATIC */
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
  PetscErrorCode (*coarsen)(void *context, DM fine, const int size[3], DM *coarse);
  /* Brings the program's own data down to the coarser grid. */
  PetscErrorCode (*restrict_data)(void *context, DM fine, DM coarse);
} UserCallbacks;

typedef enum {
  LINEARISE_NOT,     /* what there is serves */
  LINEARISE_CHEAPLY, /* with the stencil of couplings, if it is trusted */
  LINEARISE_THOROUGHLY
} LinearisationNeed;

typedef struct {
  Probe *probe;
  Multigrid *multigrid;
  LinearisationNeed need;
  PetscBool ready;
  PetscBool smoother_only; /* it has one level */
  PetscBool assumed;       /* its couplings were not measured */
  PetscBool current;       /* x has not moved since */
} Linearisation;

typedef struct NonlinearHierarchy NonlinearHierarchy;
typedef struct NonlinearLevel NonlinearLevel;

/* Vectors other than x, f and the first work vector are made when first needed. */
struct NonlinearLevel {
  NonlinearHierarchy *hierarchy;
  NonlinearLevel *coarser, *finer;
  DM dm;
  Grid *grid;

  Vec x, f;       /* the finest level borrows them */
  Vec rhs;        /* NULL, or a vector owned elsewhere */
  PetscReal norm; /* of f, which is F(x) - rhs between operations */
  Vec work[2];

  Vec guess;            /* the user's, where a start with a larger residual took its place in this solve */
  Vec forcing;          /* the user's right-hand side on this grid */
  Vec fixed;            /* the diagonal of each row that depends on no other point, and zero in other rows */
  int *power;           /* for each unknown, the power of the spacing that scales its equation */
  PetscBool has_powers; /* measured against the finer level */

  Linearisation linearisation;
  PetscBool needs_krylov, needs_newton; /* the cheaper kind of step has stalled in this solve */
  Vec krylov_residual, direction[GCR_RESTART], image[GCR_RESTART];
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
  PetscBool needs_lines;   /* FAS was slow with the automatic smoother */
  PetscBool coarse_solved; /* full multigrid last found a solution on the second finest grid */
  PetscReal start_norm;    /* of the residual of the last start it offered */
  PetscReal good_norm;     /* a guess whose residual is no larger would gain nothing from that start */
  Failure failure;         /* why the last linear solve failed */
};

/* Has only the finest level until NonlinearHierarchyCoarsen(). */
PetscErrorCode NonlinearHierarchyCreate(DM dm, UserCallbacks program, const NonlinearSettings *settings,
                                        NonlinearHierarchy **result);
PetscErrorCode NonlinearHierarchyCoarsen(NonlinearHierarchy *hierarchy);
PetscErrorCode NonlinearHierarchyDestroy(NonlinearHierarchy **hierarchy);
PetscErrorCode NonlinearHierarchyBeginSolve(NonlinearHierarchy *hierarchy, Vec x, Vec f, Vec rhs);
PetscErrorCode NonlinearHierarchyView(const NonlinearHierarchy *hierarchy, PetscViewer viewer);

/* Creates the vector unless it exists. */
PetscErrorCode EnsureVector(const NonlinearLevel *level, Vec *vector);

/* f = F(x) - rhs at any x. context is the level, as a ProbeBase passes it. */
PetscErrorCode EvaluateResidual(void *context, Vec x, Vec f);

/* Brings f and norm up to date with x. */
PetscErrorCode UpdateResidual(NonlinearLevel *level);

#endif
