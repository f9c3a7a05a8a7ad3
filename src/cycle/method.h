/* The inside of a Solver, and the methods by which it can solve. Private to this folder and to tests. */
#ifndef TERRACE_METHOD_H
#define TERRACE_METHOD_H

#include "classic/fft/facr.h"
#include "cycle/solver.h"
#include "cycle/span.h"
#include "levels/aggregation/sparse_system.h"
#include "levels/deflation.h"

/* One for each Method of the plan. All are collective. */
typedef struct {
  /* Builds in the solver's arena, and adds to its diagnosis. */
  PetscErrorCode (*set_up)(Solver *solver, const SolverRows *rows, Failure *failure);
  PetscErrorCode (*apply)(Solver *solver, Application how, Vec b, Vec x, Failure *failure);
  PetscErrorCode (*view)(const Solver *solver, PetscBool counts_cycles, PetscViewer viewer);
  /* Optional. Completes the plan for the caller and the outcome, and judges it; not collective. */
  Verdict (*review)(Solver *solver);
} MethodType;

extern const MethodType stencil_method, sparse_method, direct_method, rapid_method, fallback_method;

struct Solver {
  Arena *arena;
  Situation situation;
  Plan plan;
  const MethodType *method; /* NULL until a set-up succeeds */
  bool announced;           /* the fallback has been */

  /* What a set-up builds, which the next one forgets. */
  struct {
    Layout *layout;
    PetscObject owner;
    System *system;       /* NULL where the rows are sparse */
    Remainder *remainder; /* or NULL */
    Bodies bodies;
    Outcome outcome;
    Diagnosis diagnosis;

    Hierarchy hierarchy;
    Deflation deflation;
    Span span;
    double factor;     /* brings the right-hand side into the range of single precision */
    double row_factor; /* the mean factor on the user's rows, as the monitor last found it */
    PetscLogDouble applications;

    SparseSystem sparse;
    Direct *direct;
    Facr facr;
    Workspace workspace; /* of that */
    PC fallback[2];      /* for the matrix, and for its conjugate transpose once that is needed */
  } built;
};

/* A reference to the matrix in AIJ form, which must not be changed. */
PetscErrorCode SolverRowsGetMatrix(const SolverRows *rows, Mat *matrix);

/* Collective. Finds the facts of that name. */
PetscErrorCode SurveySeparable(Solver *solver);

/* ---- For the stencils' method ---- */

/* Queues, on the finest level's arrival, the solve of what is loaded there. Unless rounding is NULL, it is measured
   there. */
PetscErrorCode CycleSolve(Solver *solver, Application application, const Squares *rounding);

/* Queues one cycle on the work fields of a level, from the unknown as it stands. */
PetscErrorCode CycleOnce(Solver *solver, Level *level);

/* Sets the outcome, by the trials that the planner wants. */
PetscErrorCode TryCycle(Solver *solver);

/* Prints a level's residual. */
PetscErrorCode MonitorVisit(Solver *solver, Level *level, PetscBool adjoint, int sweeps);

PetscErrorCode StencilMethodView(const Solver *solver, PetscBool counts_cycles, PetscViewer viewer);

#endif
