/* The context of SNESTERRACE, shared by the files that make up that type. */
#ifndef TERRACE_SNES_TERRACE_H
#define TERRACE_SNES_TERRACE_H

#include <petsc/private/snesimpl.h>
#include <terrace.h>
#include "nonlinear/levels.h"

typedef PetscErrorCode (*Residual)(SNES, Vec, Vec, void *);

typedef struct {
  NonlinearSettings settings;
  SNESTerraceGrids grids;
  PetscBool changed; /* since the hierarchy was made */
  NonlinearHierarchy *hierarchy;
  Residual residual; /* and its context, of which the coarser grids hold copies */
  void *residual_context;
  const char *veto;          /* why the residual is kept to the finest grid, or NULL */
  PetscReal truncation_norm; /* the last estimate in this solve, or zero */
  SNES gauss_seidel;         /* what the program's smoother is called with */
} TerraceSNES;

PetscErrorCode SNESTerraceRegister(void);

/* snes_solve.c */
PetscErrorCode SNESSolve_Terrace(SNES snes);

/* snes_options.c */
PetscErrorCode SNESSetFromOptions_Terrace(SNES snes, TerraceOptionItems PetscOptionsObject);
PetscErrorCode SNESView_Terrace(SNES snes, PetscViewer viewer);

/* snes_program.c: the callbacks that reach the user's program through snes. */
UserCallbacks UserCallbacksOfSNES(SNES snes);

/* snes_confinement.c: evaluates the residual at the solution vector, and finds whether it may be evaluated on other
   grids. If not, reason says why. */
PetscErrorCode EvaluateAndFindConfinement(SNES snes, const char **reason);

/* Whether hooks on dm carry data to coarser grids. */
PetscErrorCode DMHasRestrictedData(DM dm, SNES snes, PetscBool *has);

#endif
