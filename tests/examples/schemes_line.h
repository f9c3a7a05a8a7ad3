/* The theory and the cases that advection and waves on a line share. */
#ifndef TERRACE_TESTS_SCHEMES_LINE_H
#define TERRACE_TESTS_SCHEMES_LINE_H

#include "schemes_checks.h"

static inline Mode LineMode(PetscInt points, PetscInt waves, PetscReal courant, PetscBool leftward)
{
  return (Mode){{points, 1}, {waves, 0}, courant / (PetscReal)points, leftward};
}

static inline PetscReal Courant(const Mode *mode)
{
  return mode->dt * (PetscReal)mode->points[0];
}

/* The amplification factor of a two-level scheme, for a wave that runs to the right. */
static inline PetscComplex TwoLevelFactor(PetscInt scheme, const Mode *mode)
{
  const PetscReal courant = Courant(mode), angle = Angle(mode, 0);
  const PetscComplex transport = -PETSC_i * courant * sin(angle);

  if (scheme == FTCS) return 1 + transport;
  if (scheme == LAX) return cos(angle) + transport;
  if (scheme == UPWIND) return 1 - courant * (1 - Phasor(-angle));
  return 1 - PetscSqr(courant) * (1 - cos(angle)) + transport;
}

/* What the differential equation does to that wave. */
static inline PetscComplex Translation(const Mode *mode, PetscInt steps)
{
  return Phasor(-Angle(mode, 0) * Courant(mode) * (PetscReal)steps);
}

static inline PetscErrorCode CheckLineScheme(const Equation *equation, Amplitudes *exact, PetscInt scheme)
{
  const PetscInt points[2] = {32, 1};
  const PetscReal h = 1.0 / 32;
  const Mode modes[] = {LineMode(32, 4, 0.5, PETSC_FALSE), LineMode(32, 0, 0.5, PETSC_FALSE),
                        LineMode(32, 16, 0.9, PETSC_FALSE), LineMode(25, 1, 0.95, PETSC_TRUE),
                        LineMode(25, 9, 0.3, PETSC_TRUE)};
  /* Leapfrog's two roots have modulus 1 but draw together near the limit, which lets a norm rise for a while. */
  const PetscReal bound = scheme == LEAPFROG ? 1 / sqrt(1 - PetscSqr(0.98)) : 1;

  PetscFunctionBeginUser;
  PetscCall(CheckFactors(equation, scheme, modes, PETSC_STATIC_ARRAY_LENGTH(modes), 1e-12));
  if (scheme == FTCS)
    PetscCall(CheckFate(equation, scheme, points, 0.1 * h, 2000, GROWING, bound));
  else
    PetscCall(CheckLimit(equation, scheme, points, h, 500, bound));
  /* These steps are too few for rounding errors to show FTCS's instability. */
  PetscCall(CheckOrder(equation, scheme, "in h and dt", exact, LineMode(128, 1, 0.5, PETSC_FALSE),
                       LineMode(256, 1, 0.5, PETSC_FALSE), 32, scheme == LEAPFROG || scheme == LAX_WENDROFF ? 2 : 1));
  PetscFunctionReturn(0);
}

#endif
