/* The wave equation p_tt = p_xx on the periodic unit interval, as the system p_t + v_x = 0, v_t + p_x = 0 for a
   pressure and a velocity. A pulse at rest parts into two, which run opposite ways.

     mpiexec -n 2 build/examples/schemes/wave -scheme leapfrog -courant 0.8
     build/examples/schemes/wave -scheme leapfrog -courant 1.02

   The schemes are ftcs, lax, upwind, leapfrog and lax_wendroff. FTCS is unstable at every Courant number dt / h, and
   the others are stable below 1. */
#include "flux_form.h"
#include "study.h"

enum { PRESSURE, VELOCITY };

static void WaveFlux(const PetscScalar u[], PetscScalar flux[])
{
  flux[PRESSURE] = u[VELOCITY];
  flux[VELOCITY] = u[PRESSURE];
}

/* Advances one field by the other's difference across it. The velocity of point i lies at i + 1/2. */
static PetscErrorCode AdvanceField(DM dm, PetscInt field, PetscReal courant, Vec u)
{
  PetscScalar **old, **values;
  DMDALocalInfo grid;
  Vec ghosted;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(dm, &grid));
  PetscCall(DMGetLocalVector(dm, &ghosted));
  PetscCall(DMGlobalToLocal(dm, u, INSERT_VALUES, ghosted));
  PetscCall(DMDAVecGetArrayDOFRead(dm, ghosted, &old));
  PetscCall(DMDAVecGetArrayDOF(dm, u, &values));
  for (PetscInt i = grid.xs; i < grid.xs + grid.xm; i++)
    values[i][field] -= courant * (field == PRESSURE ? old[i][VELOCITY] - old[i - 1][VELOCITY]
                                                     : old[i + 1][PRESSURE] - old[i][PRESSURE]);
  PetscCall(DMDAVecRestoreArrayDOF(dm, u, &values));
  PetscCall(DMDAVecRestoreArrayDOFRead(dm, ghosted, &old));
  PetscCall(DMRestoreLocalVector(dm, &ghosted));
  PetscFunctionReturn(0);
}

/* The velocity runs half a step out of time with the pressure, so its first and last steps are half steps. */
static PetscErrorCode StaggeredLeapfrog(DM dm, PetscReal courant, PetscInt steps, Vec u)
{
  PetscFunctionBeginUser;
  for (PetscInt step = 0; step < steps; step++) {
    PetscCall(AdvanceField(dm, VELOCITY, step == 0 ? courant / 2 : courant, u));
    PetscCall(AdvanceField(dm, PRESSURE, courant, u));
  }
  PetscCall(AdvanceField(dm, VELOCITY, courant / 2, u));
  PetscFunctionReturn(0);
}

static PetscErrorCode Advance(DM dm, PetscInt scheme, PetscReal dt, PetscInt steps, Vec u)
{
  DMDALocalInfo grid;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(dm, &grid));
  const PetscReal courant = dt * (PetscReal)grid.mx;

  if (scheme == LEAPFROG)
    PetscCall(StaggeredLeapfrog(dm, courant, steps, u));
  else
    for (PetscInt step = 0; step < steps; step++) PetscCall(AddFluxStep(dm, scheme, WaveFlux, courant, u, u));
  PetscFunctionReturn(0);
}

static PetscErrorCode SetExact(DM dm, PetscInt scheme, PetscReal time, Vec u)
{
  DMDALocalInfo grid;
  PetscScalar **values;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(dm, &grid));
  PetscCall(DMDAVecGetArrayDOF(dm, u, &values));
  for (PetscInt i = grid.xs; i < grid.xs + grid.xm; i++) {
    const PetscReal h = 1 / (PetscReal)grid.mx, x = (PetscReal)i * h, x_velocity = scheme == LEAPFROG ? x + h / 2 : x;

    values[i][PRESSURE] = (Pulse(x - time) + Pulse(x + time)) / 2;
    values[i][VELOCITY] = (Pulse(x_velocity - time) - Pulse(x_velocity + time)) / 2;
  }
  PetscCall(DMDAVecRestoreArrayDOF(dm, u, &values));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  const Study study = {.dimension = 1,
                       .degrees_of_freedom = 2,
                       .points = 64,
                       .scheme_names = SCHEME_NAMES,
                       .scheme_count = SCHEME_COUNT,
                       .scheme = LEAPFROG,
                       .hyperbolic = PETSC_TRUE,
                       .step = 0.8,
                       .final_time = 0.7,
                       .set_exact = SetExact,
                       .advance = Advance};

  PetscCall(PetscInitialize(&argc, &argv, NULL, "The classical schemes for the wave equation in one dimension.\n"));
  PetscCall(RunStudy(study));
  PetscCall(PetscFinalize());
  return 0;
}
