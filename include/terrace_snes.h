/* The functions of SNESTERRACE. The conventions are those of terrace.h; docs/nonlinear.md lists the options. */
#ifndef TERRACE_SNES_H
#define TERRACE_SNES_H

#include <terrace.h>

/* ---- The nonlinear solver ---- */

typedef enum {
  SNES_TERRACE_METHOD_NEWTON, /* Newton-multigrid on the probed Jacobian */
  SNES_TERRACE_METHOD_FAS     /* the full approximation scheme */
} SNESTerraceMethod;

TERRACE_EXTERN PetscErrorCode SNESTerraceSetMethod(SNES snes, SNESTerraceMethod method);
TERRACE_EXTERN PetscErrorCode SNESTerraceGetMethod(SNES snes, SNESTerraceMethod *method);

typedef enum {
  SNES_TERRACE_GRIDS_AUTO,   /* coarser ones too, where that is seen to be safe */
  SNES_TERRACE_GRIDS_FINEST, /* only the program's own */
  SNES_TERRACE_GRIDS_ALL     /* the residual takes its grid from SNESGetDM(), and its data from that grid */
} SNESTerraceGrids;

/* The grids on which the residual may be evaluated. */
TERRACE_EXTERN PetscErrorCode SNESTerraceSetGrids(SNES snes, SNESTerraceGrids grids);
TERRACE_EXTERN PetscErrorCode SNESTerraceGetGrids(SNES snes, SNESTerraceGrids *grids);

/* Whether also to stop once the residual is below alpha times the estimated truncation error. alpha may be
   PETSC_DECIDE, for 1/3. Either result of the getter may be NULL. */
TERRACE_EXTERN PetscErrorCode SNESTerraceSetTruncation(SNES snes, PetscBool stop, PetscReal alpha);
TERRACE_EXTERN PetscErrorCode SNESTerraceGetTruncation(SNES snes, PetscBool *stop, PetscReal *alpha);

/* After a solve: tau = F_H(R x) - R F_h(x), with the right-hand side included in F. It lies on the next coarser grid
   (see VecGetDM()), in that grid's scale, and the caller destroys it. Collective. */
TERRACE_EXTERN PetscErrorCode SNESTerraceCreateTau(SNES snes, Vec *tau);

/* After a solve: Richardson's extrapolation for a second-order scheme, and the solution minus it, which estimates the
   solution's error. Either may be NULL. Collective; costs about one more solve. */
TERRACE_EXTERN PetscErrorCode SNESTerraceExtrapolate(SNES snes, Vec extrapolated, Vec error);

#endif
