/* examples/schemes/diffusion.c against its theory. */
#define main ExampleMain
#include "../../examples/schemes/diffusion.c" /* NOLINT(bugprone-suspicious-include): its functions are static */
#include "schemes_checks.h"

/* The mode's eigenvalue under minus dt times the second difference along an axis. */
static PetscReal Decay(const Mode *mode, int axis)
{
  return 4 * mode->dt * PetscSqr((PetscReal)mode->points[axis] * sin(Angle(mode, axis) / 2));
}

static void ByScheme(PetscInt scheme, const Mode *mode, PetscInt steps, PetscComplex amplitude[])
{
  const PetscReal x = Decay(mode, 0), y = Decay(mode, 1);
  const PetscReal factors[] = {[EXPLICIT] = 1 - x - y,
                               [IMPLICIT] = 1 / (1 + x + y),
                               [CRANK_NICOLSON] = (2 - x - y) / (2 + x + y),
                               [ADI] = (2 - x) * (2 - y) / ((2 + x) * (2 + y)),
                               [SPLITTING] = 1 / ((1 + x) * (1 + y))};

  amplitude[0] = Power(factors[scheme], steps);
}

/* Differences in space and none in time, which leaves the error of the time step alone. */
static void ByContinuousTime(PETSC_UNUSED PetscInt scheme, const Mode *mode, PetscInt steps, PetscComplex amplitude[])
{
  amplitude[0] = exp(-(Decay(mode, 0) + Decay(mode, 1)) * (PetscReal)steps);
}

static void ByEquation(PETSC_UNUSED PetscInt scheme, const Mode *mode, PetscInt steps, PetscComplex amplitude[])
{
  const PetscReal wavenumber = 2 * PETSC_PI * hypot((PetscReal)mode->waves[0], (PetscReal)mode->waves[1]);

  amplitude[0] = exp(-PetscSqr(wavenumber) * mode->dt * (PetscReal)steps);
}

static Mode SmoothMode(PetscInt refinement, PetscReal dt)
{
  return (Mode){.points = {32 * refinement, 24 * refinement}, .waves = {1, 1}, .dt = dt};
}

int main(int argc, char **argv)
{
  const Equation diffusion = {1, ByScheme};
  const Mode modes[] = {{.points = {32, 32}, .waves = {4, 2}, .dt = 0.25 / (32 * 32)},
                        {.points = {32, 24}, .waves = {16, 12}, .dt = 2e-4},
                        {.points = {45, 26}, .waves = {0, 3}, .dt = 1e-4},
                        {.points = {45, 26}, .waves = {20, -9}, .dt = 0.01}};
  const PetscInt points[2] = {32, 24};
  const PetscReal explicit_limit = 0.5 / (32 * 32 + 24 * 24);

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  for (PetscInt scheme = 0; scheme < SCHEME_COUNT; scheme++) {
    PetscCall(CheckFactors(&diffusion, scheme, modes, PETSC_STATIC_ARRAY_LENGTH(modes), 1e-8));
    if (scheme == EXPLICIT) {
      PetscCall(CheckLimit(&diffusion, scheme, points, explicit_limit, 500, 1));
    } else {
      PetscCall(CheckFate(&diffusion, scheme, points, 4 * explicit_limit, 20, BOUNDED, 1));
      PetscCall(CheckFate(&diffusion, scheme, points, 1000 * explicit_limit, 20, BOUNDED, 1));
    }
    PetscCall(CheckOrder(&diffusion, scheme, "in dt", ByContinuousTime, SmoothMode(1, 3e-4), SmoothMode(1, 1.5e-4), 8,
                         scheme == CRANK_NICOLSON || scheme == ADI ? 2 : 1));
    /* With dt falling as h^2, every scheme is of second order in h. */
    PetscCall(CheckOrder(&diffusion, scheme, "in h", ByEquation, SmoothMode(1, 2e-4), SmoothMode(2, 5e-5), 4, 2));
  }
  PetscCall(PetscFinalize());
  return 0;
}
