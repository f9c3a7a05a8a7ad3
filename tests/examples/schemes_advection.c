/* examples/schemes/advection.c against its theory. */
#define main ExampleMain
#include "../../examples/schemes/advection.c" /* NOLINT(bugprone-suspicious-include): its functions are static */
#include "schemes_line.h"

/* Leapfrog has two roots, and its first step, by Lax-Wendroff, shares the mode between them. */
static PetscComplex LeapfrogAmplitude(const Mode *mode, PetscInt steps)
{
  const PetscReal sine = Courant(mode) * sin(Angle(mode, 0)), cosine = sqrt(1 - PetscSqr(sine));
  const PetscComplex physical = PetscCMPLX(cosine, -sine), parasitic = PetscCMPLX(-cosine, -sine);
  const PetscComplex share = (TwoLevelFactor(LAX_WENDROFF, mode) - parasitic) / (physical - parasitic);

  return share * Power(physical, steps) + (1 - share) * Power(parasitic, steps);
}

static void ByScheme(PetscInt scheme, const Mode *mode, PetscInt steps, PetscComplex amplitude[])
{
  amplitude[0] = scheme == LEAPFROG ? LeapfrogAmplitude(mode, steps) : Power(TwoLevelFactor(scheme, mode), steps);
}

static void ByEquation(PETSC_UNUSED PetscInt scheme, const Mode *mode, PetscInt steps, PetscComplex amplitude[])
{
  amplitude[0] = Translation(mode, steps);
}

int main(int argc, char **argv)
{
  const Equation advection = {1, ByScheme};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  for (PetscInt scheme = 0; scheme < SCHEME_COUNT; scheme++) PetscCall(CheckLineScheme(&advection, ByEquation, scheme));
  PetscCall(PetscFinalize());
  return 0;
}
