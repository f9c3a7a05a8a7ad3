/* The advection equation u_t + u_x = 0 on the periodic unit interval, which carries a pulse to the right.

     mpiexec -n 2 build/examples/schemes/advection -scheme lax_wendroff -courant 0.8
     build/examples/schemes/advection -scheme ftcs

   The schemes are ftcs, lax, upwind, leapfrog and lax_wendroff. FTCS is unstable at every Courant number dt / h, so its
   error grows as the grid is refined. The others are stable below 1. */
#include "flux_form.h"
#include "study.h"

static void AdvectionFlux(const PetscScalar u[], PetscScalar flux[])
{
  flux[0] = u[0];
}

/* Each new level is the one before last, plus twice the centred change at the last. Odd and even levels are thus
   staggered in time. The first step has no level before last, and takes another scheme of the same order. */
static PetscErrorCode Leapfrog(DM dm, PetscReal courant, PetscInt steps, Vec u)
{
  Vec previous;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(u, &previous));
  PetscCall(VecCopy(u, previous));
  for (PetscInt step = 0; step < steps; step++) {
    if (step == 0)
      PetscCall(AddFluxStep(dm, LAX_WENDROFF, AdvectionFlux, courant, u, previous));
    else
      PetscCall(AddFluxStep(dm, FTCS, AdvectionFlux, 2 * courant, u, previous));
    PetscCall(VecSwap(u, previous));
  }
  PetscCall(VecDestroy(&previous));
  PetscFunctionReturn(0);
}

static PetscErrorCode Advance(DM dm, PetscInt scheme, PetscReal dt, PetscInt steps, Vec u)
{
  DMDALocalInfo grid;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(dm, &grid));
  const PetscReal courant = dt * (PetscReal)grid.mx;

  if (scheme == LEAPFROG)
    PetscCall(Leapfrog(dm, courant, steps, u));
  else
    for (PetscInt step = 0; step < steps; step++) PetscCall(AddFluxStep(dm, scheme, AdvectionFlux, courant, u, u));
  PetscFunctionReturn(0);
}

static PetscErrorCode SetExact(DM dm, PETSC_UNUSED PetscInt scheme, PetscReal time, Vec u)
{
  DMDALocalInfo grid;
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(dm, &grid));
  PetscCall(DMDAVecGetArray(dm, u, &values));
  for (PetscInt i = grid.xs; i < grid.xs + grid.xm; i++) values[i] = Pulse((PetscReal)i / (PetscReal)grid.mx - time);
  PetscCall(DMDAVecRestoreArray(dm, u, &values));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  const Study study = {.dimension = 1,
                       .degrees_of_freedom = 1,
                       .points = 64,
                       .scheme_names = SCHEME_NAMES,
                       .scheme_count = SCHEME_COUNT,
                       .scheme = LAX_WENDROFF,
                       .hyperbolic = PETSC_TRUE,
                       .step = 0.8,
                       .final_time = 0.7,
                       .set_exact = SetExact,
                       .advance = Advance};

  PetscCall(PetscInitialize(&argc, &argv, NULL, "The classical schemes for advection in one dimension.\n"));
  PetscCall(RunStudy(study));
  PetscCall(PetscFinalize());
  return 0;
}
