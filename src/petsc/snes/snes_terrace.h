/* The context of SNESTERRACE, shared by the files that make up that type. */
#ifndef TERRACE_SNES_TERRACE_H
#define TERRACE_SNES_TERRACE_H

#include "nonlinear/multigrid.h"

typedef PetscErrorCode (*ResidualFunction)(SNES, Vec, Vec, void *);
typedef PetscErrorCode (*JacobianFunction)(SNES, Vec, Mat, Mat, void *);

/* What a coarser DM copies from the program's when it is made, and what decides its sizes. */
typedef struct {
  ResidualFunction residual, smoother;
  void *residual_context, *smoother_context, *application_context;
  int hooks;
} DMCallbacks;

typedef struct {
  SNES snes;
  NonlinearSettings settings;
  PetscBool full_requested; /* settings.full is more than the default */
  NonlinearHierarchy *hierarchy;
  DMCallbacks callbacks;       /* as they were when it was made */
  const char *veto;            /* why the residual may not be evaluated on coarser grids, or NULL */
  const char *why_line_search; /* why steps go through the SNES's line search, or NULL */
  PetscBool uses_ksp;          /* their directions come from the SNES's KSP */
  PetscBool skips_test;        /* of convergence */
  PetscReal truncation_norm;   /* the last estimate in this solve, or zero */
  PetscBool uses_matrices;     /* the residual is A(x) x - b(x) with the SNES's own matrices, on the finest grid */
  SNES gauss_seidel;           /* what the program's smoother is called with */
} TerraceSNES;

/* By default the residual sees only the grid that it was given. */
static inline PetscBool WantsCoarseLevels(const TerraceSNES *terrace)
{
  return (PetscBool)(terrace->settings.grids == SNES_TERRACE_GRIDS_ALL || terrace->full_requested ||
                     terrace->settings.method == SNES_TERRACE_METHOD_FAS || terrace->settings.stop_at_truncation);
}

/* snes_terrace.c. The context is NULL where snes is of another type. */
PetscErrorCode SNESTerraceRegister(void);
PetscErrorCode FindContext(SNES snes, TerraceSNES **terrace);

/* options.c */
PetscErrorCode SNESSetFromOptions_Terrace(SNES snes, TerraceOptionItems PetscOptionsObject);
PetscErrorCode SNESView_Terrace(SNES snes, PetscViewer viewer);

/* prepare.c: refuses what Terrace cannot do, evaluates the residual at the solution vector unless it is evaluated, and
 * brings the hierarchy up to date. With coarse it has coarser levels, unless the grid is too small or there is a veto.
 */
PetscErrorCode PrepareHierarchy(TerraceSNES *terrace, PetscBool evaluated, PetscBool coarse);

/* An error that names the purpose, if there is a veto. */
PetscErrorCode RequireNoVeto(const TerraceSNES *terrace, const char *purpose);

/* line_search.c: finds whether the program has set something that only Newton's method with the SNES's line search
   honours, and takes such a step. */
PetscErrorCode ChooseKindOfStep(TerraceSNES *terrace);
PetscErrorCode LineSearchStep(const TerraceSNES *terrace, StepResult *result);

/* Gives the SNES the matrices and the Jacobian routine that it would have under SNESNEWTONLS. */
PetscErrorCode EnsureJacobian(SNES snes);

/* callbacks.c: the callbacks that reach the user's program through the SNES. */
UserCallbacks UserCallbacksOfSNES(TerraceSNES *terrace);

#endif
