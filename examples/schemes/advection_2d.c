/* The advection equation u_t + 0.8 u_x + 0.6 u_y = 0 on the periodic unit square, which carries a pulse at unit speed.

     mpiexec -n 2 build/examples/schemes/advection_2d -scheme lax -courant 0.7
     build/examples/schemes/advection_2d -scheme lax -courant 1 -final_time 2

   The schemes are ftcs, which is unstable, and lax, which replaces the old value by the mean of its four neighbours.
   On square cells Lax is stable up to a Courant number dt / h of 1 / sqrt(2), and not of 1 as on a line. */
#include "study.h"

enum { FTCS, LAX, SCHEME_COUNT };
static const char *const SCHEME_NAMES[SCHEME_COUNT] = {"ftcs", "lax"};

static const PetscReal VELOCITY_X = 0.8, VELOCITY_Y = 0.6;

static PetscErrorCode Advance(DM dm, PetscInt scheme, PetscReal dt, PetscInt steps, Vec u)
{
  PetscScalar **old, **values;
  DMDALocalInfo grid;
  Vec ghosted;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(dm, &grid));
  const PetscReal courant_x = VELOCITY_X * dt * (PetscReal)grid.mx, courant_y = VELOCITY_Y * dt * (PetscReal)grid.my;

  PetscCall(DMGetLocalVector(dm, &ghosted));
  for (PetscInt step = 0; step < steps; step++) {
    PetscCall(DMGlobalToLocal(dm, u, INSERT_VALUES, ghosted));
    PetscCall(DMDAVecGetArrayRead(dm, ghosted, &old));
    PetscCall(DMDAVecGetArray(dm, u, &values));
    for (PetscInt j = grid.ys; j < grid.ys + grid.ym; j++)
      for (PetscInt i = grid.xs; i < grid.xs + grid.xm; i++) {
        const PetscScalar west = old[j][i - 1], east = old[j][i + 1], south = old[j - 1][i], north = old[j + 1][i];
        const PetscScalar centre = scheme == LAX ? (west + east + south + north) / 4 : old[j][i];

        values[j][i] = centre - (courant_x * (east - west) + courant_y * (north - south)) / 2;
      }
    PetscCall(DMDAVecRestoreArray(dm, u, &values));
    PetscCall(DMDAVecRestoreArrayRead(dm, ghosted, &old));
  }
  PetscCall(DMRestoreLocalVector(dm, &ghosted));
  PetscFunctionReturn(0);
}

static PetscErrorCode SetExact(DM dm, PETSC_UNUSED PetscInt scheme, PetscReal time, Vec u)
{
  DMDALocalInfo grid;
  PetscScalar **values;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(dm, &grid));
  PetscCall(DMDAVecGetArray(dm, u, &values));
  for (PetscInt j = grid.ys; j < grid.ys + grid.ym; j++)
    for (PetscInt i = grid.xs; i < grid.xs + grid.xm; i++)
      values[j][i] = Pulse((PetscReal)i / (PetscReal)grid.mx - VELOCITY_X * time) *
                     Pulse((PetscReal)j / (PetscReal)grid.my - VELOCITY_Y * time);
  PetscCall(DMDAVecRestoreArray(dm, u, &values));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  const Study study = {.dimension = 2,
                       .degrees_of_freedom = 1,
                       .points = 32,
                       .scheme_names = SCHEME_NAMES,
                       .scheme_count = SCHEME_COUNT,
                       .scheme = LAX,
                       .hyperbolic = PETSC_TRUE,
                       .step = 0.7,
                       .final_time = 0.25,
                       .set_exact = SetExact,
                       .advance = Advance};

  PetscCall(PetscInitialize(&argc, &argv, NULL, "Lax's scheme for advection in two dimensions.\n"));
  PetscCall(RunStudy(study));
  PetscCall(PetscFinalize());
  return 0;
}
