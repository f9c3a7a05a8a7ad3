/* The context of SNESTERRACE, shared by the files that make up that type. */
#ifndef TERRACE_SNES_TERRACE_H
#define TERRACE_SNES_TERRACE_H

#include <petsc/private/snesimpl.h>
#include "nonlinear/newton.h"

typedef PetscErrorCode (*ResidualFunction)(SNES, Vec, Vec, void *);

/* What a coarser DM copies from the program's when it is made, and what decides its sizes. */
typedef struct {
  ResidualFunction residual, smoother;
  void *residual_context, *smoother_context, *application_context;
  int hooks;
} DMCallbacks;

typedef struct {
  NonlinearSettings settings;
  SNESTerraceGrids grids;
  PetscBool full_requested; /* settings.full is more than the default */
  PetscBool changed;        /* since the hierarchy was made */
  NonlinearHierarchy *hierarchy;
  DMCallbacks callbacks;       /* as they were then */
  const char *veto;            /* why the residual may not be evaluated on coarser grids, or NULL */
  const char *why_line_search; /* why steps go through the SNES's line search, or NULL */
  PetscReal truncation_norm;   /* the last estimate in this solve, or zero */
  SNES gauss_seidel;           /* what the program's smoother is called with */
} TerraceSNES;

/* By default the residual sees only the grid that it was given. */
static inline PetscBool WantsCoarseLevels(const TerraceSNES *terrace)
{
  return (PetscBool)(terrace->grids == SNES_TERRACE_GRIDS_ALL || terrace->full_requested ||
                     terrace->settings.method == SNES_TERRACE_METHOD_FAS || terrace->settings.stop_at_truncation);
}

PetscErrorCode SNESTerraceRegister(void);

/* solve.c */
PetscErrorCode SNESSolve_Terrace(SNES snes);

/* options.c */
PetscErrorCode SNESSetFromOptions_Terrace(SNES snes, TerraceOptionItems PetscOptionsObject);
PetscErrorCode SNESView_Terrace(SNES snes, PetscViewer viewer);

/* prepare.c: refuses what Terrace cannot do, evaluates the residual at the solution vector, and brings the hierarchy up
   to date. With coarse it has coarser levels, unless the grid is too small or there is a veto. */
PetscErrorCode PrepareHierarchy(SNES snes, PetscBool coarse);

/* An error that names the purpose, if there is a veto. */
PetscErrorCode RequireNoVeto(SNES snes, const char *purpose);

/* line_search.c: finds whether the program has set something that only Newton's method with the SNES's line search
   honours, and takes such a step. While snes->usesksp is set, its direction comes from the SNES's KSP. */
PetscErrorCode ChooseKindOfStep(SNES snes);
PetscErrorCode LineSearchStep(SNES snes, StepResult *result);

/* Gives the SNES the matrices and the Jacobian routine that it would have under SNESNEWTONLS. */
PetscErrorCode EnsureJacobian(SNES snes);

/* callbacks.c: the callbacks that reach the user's program through snes. */
UserCallbacks UserCallbacksOfSNES(SNES snes);

/* coarse_grid_veto.c: evaluates the residual at the solution vector, and finds whether it may be evaluated on other
   grids. If not, veto says why. */
PetscErrorCode EvaluateAndFindVeto(SNES snes, const char **veto);

/* Whether the residual is A(x) x - b(x) with the SNES's own matrices, which lie on the finest grid. */
PetscErrorCode ResidualUsesMatrices(SNES snes, PetscBool *uses);

/* Whether a restriction hook carries data for the residual, as a program's or a TS's does and those of SNES do not. */
typedef PetscErrorCode (*RestrictionHook)(DM, Mat, Vec, Mat, DM, void *);
PetscErrorCode HookCarriesData(RestrictionHook hook, PetscBool *carries);
PetscErrorCode CountHooksWithData(DM dm, int *count);

#endif
