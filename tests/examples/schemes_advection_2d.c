/* examples/schemes/advection_2d.c against its theory. */
#define main ExampleMain
#include "../../examples/schemes/advection_2d.c" /* NOLINT(bugprone-suspicious-include): its functions are static */
#include "schemes_checks.h"

static PetscReal Courant(const Mode *mode, int axis)
{
  return (axis == 0 ? 0.8 : 0.6) * mode->dt * (PetscReal)mode->points[axis];
}

static void ByScheme(PetscInt scheme, const Mode *mode, PetscInt steps, PetscComplex amplitude[])
{
  const PetscReal x = Angle(mode, 0), y = Angle(mode, 1);
  const PetscReal transport = Courant(mode, 0) * sin(x) + Courant(mode, 1) * sin(y);

  amplitude[0] = Power(PetscCMPLX(scheme == LAX ? (cos(x) + cos(y)) / 2 : 1, -transport), steps);
}

static void ByEquation(PETSC_UNUSED PetscInt scheme, const Mode *mode, PetscInt steps, PetscComplex amplitude[])
{
  amplitude[0] = Phasor(-(Courant(mode, 0) * Angle(mode, 0) + Courant(mode, 1) * Angle(mode, 1)) * (PetscReal)steps);
}

/* The step at which the squares of the two Courant numbers add to 1/2. */
static PetscReal LaxLimit(const PetscInt points[2])
{
  const Mode unit_step = {.points = {points[0], points[1]}, .dt = 1};

  return sqrt(0.5) / hypot(Courant(&unit_step, 0), Courant(&unit_step, 1));
}

int main(int argc, char **argv)
{
  const Equation advection = {1, ByScheme};
  const Mode modes[] = {{.points = {32, 32}, .waves = {4, 2}, .dt = 0.5 / 32},
                        {.points = {24, 15}, .waves = {5, -2}, .dt = 0.03},
                        {.points = {24, 15}, .waves = {0, 7}, .dt = 0.01},
                        {.points = {12, 16}, .waves = {6, 8}, .dt = 0.02}};
  const Mode coarse = {.points = {96, 64}, .waves = {1, 1}, .dt = 0.004};
  const Mode fine = {.points = {192, 128}, .waves = {1, 1}, .dt = 0.002};
  const PetscInt square_cells[2] = {32, 32}, equal_courant_numbers[2] = {12, 16};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  for (PetscInt scheme = 0; scheme < SCHEME_COUNT; scheme++) {
    PetscCall(CheckFactors(&advection, scheme, modes, PETSC_STATIC_ARRAY_LENGTH(modes), 1e-12));
    PetscCall(CheckOrder(&advection, scheme, "in h and dt", ByEquation, coarse, fine, 8, 1));
  }
  PetscCall(CheckFate(&advection, FTCS, square_cells, 0.1 / 32, 1000, GROWING, 1));
  PetscCall(CheckLimit(&advection, LAX, square_cells, LaxLimit(square_cells), 1500, 1));
  PetscCall(CheckLimit(&advection, LAX, equal_courant_numbers, LaxLimit(equal_courant_numbers), 500, 1));
  PetscCall(PetscFinalize());
  return 0;
}
