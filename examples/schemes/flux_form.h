/* The two-level schemes for u_t + F(u)_x = 0, whose waves all have unit speed. Each is the step

     u[i] -= (dt / h) (f[i + 1/2] - f[i - 1/2])

   with its own flux f through the face between two points. Leapfrog does not have this form, so each program has its
   own. */
#ifndef TERRACE_EXAMPLES_FLUX_FORM_H
#define TERRACE_EXAMPLES_FLUX_FORM_H

#include <petscdmda.h>

enum { FTCS, LAX, UPWIND, LEAPFROG, LAX_WENDROFF, SCHEME_COUNT };
static const char *const SCHEME_NAMES[SCHEME_COUNT] = {"ftcs", "lax", "upwind", "leapfrog", "lax_wendroff"};

enum { MOST_COMPONENTS = 2 };
typedef void Flux(const PetscScalar u[], PetscScalar flux[]);

static inline void FaceFlux(PetscInt scheme, Flux *flux, PetscInt components, PetscReal courant,
                            const PetscScalar left[], const PetscScalar right[], PetscScalar face[])
{
  PetscScalar left_flux[MOST_COMPONENTS] = {0}, right_flux[MOST_COMPONENTS] = {0}, midway[MOST_COMPONENTS] = {0};

  flux(left, left_flux);
  flux(right, right_flux);
  if (scheme == LAX_WENDROFF) {
    /* A Lax half step gives the state on the face, midway through the step. */
    for (PetscInt c = 0; c < components; c++)
      midway[c] = (left[c] + right[c] - courant * (right_flux[c] - left_flux[c])) / 2;
    flux(midway, face);
    return;
  }
  /* FTCS takes the mean flux, and the others add dissipation: Lax enough to replace u[i] by its neighbours' mean, and
     upwind enough to take each wave from the side that it comes from. */
  const PetscReal dissipation = scheme == LAX ? 1 / courant : scheme == UPWIND ? 1 : 0;

  for (PetscInt c = 0; c < components; c++)
    face[c] = (left_flux[c] + right_flux[c] - dissipation * (right[c] - left[c])) / 2;
}

/* Adds to target the change that one step makes in u. The two may be the same vector. */
static inline PetscErrorCode AddFluxStep(DM dm, PetscInt scheme, Flux *flux, PetscReal courant, Vec u, Vec target)
{
  PetscScalar **old, **sum, west[MOST_COMPONENTS] = {0}, east[MOST_COMPONENTS] = {0};
  DMDALocalInfo grid;
  Vec ghosted;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(dm, &grid));
  PetscCall(DMGetLocalVector(dm, &ghosted));
  PetscCall(DMGlobalToLocal(dm, u, INSERT_VALUES, ghosted));
  PetscCall(DMDAVecGetArrayDOFRead(dm, ghosted, &old));
  PetscCall(DMDAVecGetArrayDOF(dm, target, &sum));
  for (PetscInt i = grid.xs; i < grid.xs + grid.xm; i++) {
    FaceFlux(scheme, flux, grid.dof, courant, old[i - 1], old[i], west);
    FaceFlux(scheme, flux, grid.dof, courant, old[i], old[i + 1], east);
    for (PetscInt c = 0; c < grid.dof; c++) sum[i][c] -= courant * (east[c] - west[c]);
  }
  PetscCall(DMDAVecRestoreArrayDOF(dm, target, &sum));
  PetscCall(DMDAVecRestoreArrayDOFRead(dm, ghosted, &old));
  PetscCall(DMRestoreLocalVector(dm, &ghosted));
  PetscFunctionReturn(0);
}

#endif
