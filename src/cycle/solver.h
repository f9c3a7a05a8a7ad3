/* The one solver behind the PC, the PCSHELL and the SNES, whatever its levels are. A set-up reads the rows, surveys
   them, has a plan made, builds it, and tries it where that is in doubt; a plan that does badly gives way to the next.
   Unless it says otherwise, each function is collective, and a failure reaches every rank. */
#ifndef TERRACE_SOLVER_H
#define TERRACE_SOLVER_H

#include "levels/hierarchy.h"
#include "layout/layout.h"

typedef struct Solver Solver;

PetscErrorCode SolverCreate(Solver **solver);
PetscErrorCode SolverDestroy(Solver **solver);

/* Only the layout and the owner are kept after the set-up. */
typedef struct {
  Layout *layout;    /* of the vectors */
  RowSource *source; /* NULL where the layout is sparse */
  CoarseRows program;
  PetscObject owner; /* whose prefix and options PETSc's own solvers take, or NULL */
  /* Where the layout has no matrix: makes one of the source's rows, for the few plans that need it. */
  PetscErrorCode (*assemble)(void *context, Mat *matrix);
  void *context;
} SolverRows;

/* Reuses the memory of the last set-up. After a failure the solver cannot be applied. */
PetscErrorCode SolverSetUp(Solver *solver, const Request *request, Caller caller, const SolverRows *rows,
                           Failure *failure);

/* Not collective. Adapts to a caller, and tells whether that is enough. If not, a new set-up would do better, though
   the solver can still be applied. */
bool SolverServes(Solver *solver, Caller caller);

/* ---- Judging the plan by a solve. Only the trial is collective. ---- */

/* Whether the user has left the method to the planner. */
bool SolverMayReplan(const Solver *solver);

/* Whether it has, and the survey cannot vouch for the plan either. */
bool SolverIsInDoubt(const Solver *solver);

bool SolverIsTooSlow(const Solver *solver, const Progress *progress);

/* Records the plan's pace, and tells whether the next set-up of the same matrix will take another plan. */
bool SolverGiveUp(Solver *solver, double pace);

/* Does all that on a short solve of its own, unless one has passed before. matrix is the one that was read. */
PetscErrorCode SolverTrySolve(Solver *solver, Mat matrix, bool *gives_up);

/* ---- Applying it ---- */

typedef struct {
  PetscBool adjoint;   /* apply the conjugate transpose */
  PetscBool symmetric; /* reverse the sweeps after the correction, which CG needs and costs some convergence */
  PetscBool linear;    /* with all such applications since SolverBeginSolve(), in single precision too */
  PetscBool measured;  /* add its rounding to the diagnosis, after which the solver may no longer serve */
  int cycles;          /* in place of the plan's number, where positive */
} Application;

void SolverBeginSolve(Solver *solver);

/* x = approximately A^-1 b, from a zero guess. failure is set or cleared. */
PetscErrorCode SolverApply(Solver *solver, Application how, Vec b, Vec x, Failure *failure);

/* One step of Richardson's iteration, by the solver's own copy of A: x += z and r = input - A z, for z = M input.
   input may be r. With from_zero x is overwritten. It needs a diagnosis that holds_rows. */
PetscErrorCode SolverIterate(Solver *solver, Vec input, PetscBool from_zero, Vec x, Vec r, PetscReal *norm,
                             Failure *failure);

/* What the set-up and the solve under way have shown. The same on all ranks. */
typedef struct {
  int levels, cycles; /* of an application */
  Precision precision;
  bool holds_rows; /* in double precision, and in the order of the vectors */
  bool has_empty_row, high_contrast, falls_back;
  bool floats;           /* a constant on some region is a null vector */
  bool null_space_known; /* SolverCheckSolvable() misses nothing */
  bool contracts;        /* theory says that every cycle reduces every error */
  bool misleads;         /* the cycle amplifies some errors or is another operator's, and so its norm proves nothing */
  bool hides_errors;     /* a trial has found a region whose error leaves next to no residual */
  double growth;         /* as in Outcome */
  Failure amplification; /* has a kind where that is so much that the norm measures nothing else */
  const char *flaw, *asymmetry; /* of what the user chose, as clauses; or NULL */

  double rounding; /* as in Outcome, since SolverBeginSolve() */
  bool spanned;    /* the applications since then have been made linear */
  bool lapsed;     /* but no longer are */
} Diagnosis;

const Diagnosis *SolverDiagnosis(const Solver *solver);

/* Records a failure where no solution has a residual below max(rtol |b|, atol), as far as the solver can tell. */
PetscErrorCode SolverCheckSolvable(Solver *solver, Vec b, double rtol, double atol, Failure *failure);

/* Records a failure if the vector has a NaN or an Inf. */
PetscErrorCode SolverBlameNotFinite(const Solver *solver, const char *name, Vec vector, Failure *failure);

/* The plan, its reasons and the levels. viewer is ASCII. A caller that chooses the cycles of each application leaves
   out their count. */
PetscErrorCode SolverView(const Solver *solver, PetscBool counts_cycles, PetscViewer viewer);

#endif
