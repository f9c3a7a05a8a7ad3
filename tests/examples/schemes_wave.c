/* examples/schemes/wave.c against its theory. */
#define main ExampleMain
#include "../../examples/schemes/wave.c" /* NOLINT(bugprone-suspicious-include): its functions are static */
#include "schemes_line.h"

/* A travelling wave, from the pressure of the one that runs to the right and the size of its velocity. */
static void SetWave(PetscInt scheme, const Mode *mode, PetscComplex rightward, PetscReal velocity_ratio,
                    PetscComplex amplitude[])
{
  const PetscComplex stagger = scheme == LEAPFROG ? Phasor(Angle(mode, 0) / 2) : 1;

  amplitude[PRESSURE] = mode->leftward ? PetscConjComplex(rightward) : rightward;
  amplitude[VELOCITY] = (mode->leftward ? -velocity_ratio : velocity_ratio) * stagger * amplitude[PRESSURE];
}

/* Staggered leapfrog turns the phase by an angle whose half has the sine C sin(theta / 2). At whole steps its velocity
   is the mean of two half levels, and so is smaller by the cosine. */
static void ByScheme(PetscInt scheme, const Mode *mode, PetscInt steps, PetscComplex amplitude[])
{
  if (scheme == LEAPFROG) {
    const PetscReal half_turn = asin(Courant(mode) * sin(Angle(mode, 0) / 2));

    SetWave(scheme, mode, Phasor(-2 * half_turn * (PetscReal)steps), cos(half_turn), amplitude);
  } else {
    SetWave(scheme, mode, Power(TwoLevelFactor(scheme, mode), steps), 1, amplitude);
  }
}

static void ByEquation(PetscInt scheme, const Mode *mode, PetscInt steps, PetscComplex amplitude[])
{
  SetWave(scheme, mode, Translation(mode, steps), 1, amplitude);
}

int main(int argc, char **argv)
{
  const Equation wave = {2, ByScheme};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  for (PetscInt scheme = 0; scheme < SCHEME_COUNT; scheme++) PetscCall(CheckLineScheme(&wave, ByEquation, scheme));
  PetscCall(PetscFinalize());
  return 0;
}
