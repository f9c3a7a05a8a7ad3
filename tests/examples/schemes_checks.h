/* Von Neumann's analysis as checks on a program of examples/schemes, whose source is included before this file so
   that one process can try many cases. Only its Advance() is called: the grids, the states and the answers are made
   here. docs/theory.md has the formulas. */
#ifndef TERRACE_TESTS_SCHEMES_CHECKS_H
#define TERRACE_TESTS_SCHEMES_CHECKS_H

#undef main
#include "support/model.h"

/* A Fourier mode on a periodic grid, and a time step. A line has one point along y. */
typedef struct {
  PetscInt points[2], waves[2];
  PetscReal dt;
  PetscBool leftward; /* which of the wave equation's two waves */
} Mode;

/* The complex amplitude of each degree of freedom after so many steps. That of the first starts at 1. */
typedef void Amplitudes(PetscInt scheme, const Mode *mode, PetscInt steps, PetscComplex amplitude[]);

typedef struct {
  PetscInt degrees_of_freedom;
  Amplitudes *by_scheme;
} Equation;

/* The mode's phase from one point to the next. */
static inline PetscReal Angle(const Mode *mode, int axis)
{
  return 2 * PETSC_PI * (PetscReal)mode->waves[axis] / (PetscReal)mode->points[axis];
}

static inline PetscComplex Phasor(PetscReal angle)
{
  return PetscCMPLX(cos(angle), sin(angle));
}

static inline PetscComplex Power(PetscComplex factor, PetscInt steps)
{
  PetscComplex product = 1;

  while (steps-- > 0) product *= factor;
  return product;
}

static inline PetscErrorCode CreateState(const Equation *equation, const PetscInt points[2], DM *dm, Vec *u)
{
  const DMBoundaryType periodic = DM_BOUNDARY_PERIODIC;

  PetscFunctionBeginUser;
  if (points[1] == 1)
    PetscCall(DMDACreate1d(PETSC_COMM_WORLD, periodic, points[0], equation->degrees_of_freedom, 1, NULL, dm));
  else
    PetscCall(DMDACreate2d(PETSC_COMM_WORLD, periodic, periodic, DMDA_STENCIL_STAR, points[0], points[1], PETSC_DECIDE,
                           PETSC_DECIDE, equation->degrees_of_freedom, 1, NULL, NULL, dm));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(DMSetUp(*dm));
  PetscCall(DMCreateGlobalVector(*dm, u));
  PetscFunctionReturn(0);
}

/* Sets u to the real part of the mode with these amplitudes. */
static inline PetscErrorCode SetMode(DM dm, const Mode *mode, const PetscComplex amplitude[2], Vec u)
{
  DMDALocalInfo grid;
  PetscScalar *values;
  PetscInt next = 0;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(dm, &grid));
  PetscCall(VecGetArray(u, &values));
  for (PetscInt j = grid.ys; j < grid.ys + grid.ym; j++)
    for (PetscInt i = grid.xs; i < grid.xs + grid.xm; i++)
      for (PetscInt c = 0; c < PetscMin(grid.dof, 2); c++)
        values[next++] =
            PetscRealPartComplex(amplitude[c] * Phasor(Angle(mode, 0) * (PetscReal)i + Angle(mode, 1) * (PetscReal)j));
  PetscCall(VecRestoreArray(u, &values));
  PetscFunctionReturn(0);
}

/* The amplitude of the mode in the first degree of freedom of u. */
static inline PetscErrorCode Project(DM dm, const Mode *mode, Vec u, PetscComplex *amplitude)
{
  PetscScalar along_real, along_imaginary;
  PetscReal norm;
  Vec basis;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(u, &basis));
  PetscCall(SetMode(dm, mode, (PetscComplex[2]){PETSC_i}, basis));
  PetscCall(VecDot(u, basis, &along_imaginary));
  PetscCall(SetMode(dm, mode, (PetscComplex[2]){1}, basis));
  PetscCall(VecDot(u, basis, &along_real));
  PetscCall(VecNorm(basis, NORM_2, &norm));
  *amplitude = PetscCMPLX(PetscRealPart(along_real), PetscRealPart(along_imaginary)) / PetscSqr(norm);
  PetscCall(VecDestroy(&basis));
  PetscFunctionReturn(0);
}

/* Steps a mode that starts as truth has it. Gives the largest distance from truth at the end, and the amplitude. */
static inline PetscErrorCode StepMode(const Equation *equation, PetscInt scheme, const Mode *mode, PetscInt steps,
                                      Amplitudes *truth, PetscReal *distance, PetscComplex *measured)
{
  PetscComplex amplitude[2] = {0};
  Vec u, expected;
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(CreateState(equation, mode->points, &dm, &u));
  PetscCall(VecDuplicate(u, &expected));
  truth(scheme, mode, 0, amplitude);
  PetscCall(SetMode(dm, mode, amplitude, u));
  PetscCall(Advance(dm, scheme, mode->dt, steps, u));
  if (measured) PetscCall(Project(dm, mode, u, measured));
  truth(scheme, mode, steps, amplitude);
  PetscCall(SetMode(dm, mode, amplitude, expected));
  PetscCall(VecAXPY(u, -1, expected));
  PetscCall(VecNorm(u, NORM_2, distance)); /* which, unlike the maximum, cannot pass over a NaN */
  if (!PetscIsInfOrNanReal(*distance)) PetscCall(VecNorm(u, NORM_INFINITY, distance));
  PetscCall(VecDestroy(&expected));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(0);
}

/* After three steps, each mode must be as the amplification factor says at every point. The first is printed. */
static inline PetscErrorCode CheckFactors(const Equation *equation, PetscInt scheme, const Mode modes[], size_t count,
                                          PetscReal tolerance)
{
  const PetscInt steps = 3;
  PetscComplex theory[2], measured;
  PetscReal distance;

  PetscFunctionBeginUser;
  for (size_t m = 0; m < count; m++) {
    PetscCall(StepMode(equation, scheme, &modes[m], steps, equation->by_scheme, &distance, &measured));
    equation->by_scheme(scheme, &modes[m], steps, theory);
    if (m == 0)
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-15s growth %.6f (theory %.6f), phase %.6f (theory %.6f)\n",
                            SCHEME_NAMES[scheme], PetscAbsComplex(measured), PetscAbsComplex(theory[0]),
                            PetscArgComplex(measured), PetscArgComplex(theory[0])));
    Expect(distance <= tolerance * PetscMax(1, PetscAbsComplex(theory[0])), "%s: mode %zu is %g from its theory",
           SCHEME_NAMES[scheme], m, distance);
  }
  PetscFunctionReturn(0);
}

typedef enum { BOUNDED, GROWING } Fate;

/* A unit impulse holds every mode. Its 2-norm must end below the bound of a stable run, or else above 100. */
static inline PetscErrorCode CheckFate(const Equation *equation, PetscInt scheme, const PetscInt points[2],
                                       PetscReal dt, PetscInt steps, Fate fate, PetscReal bound)
{
  PetscReal norm;
  Vec u;
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(CreateState(equation, points, &dm, &u));
  PetscCall(VecSetValue(u, 0, 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(u));
  PetscCall(VecAssemblyEnd(u));
  PetscCall(Advance(dm, scheme, dt, steps, u));
  PetscCall(VecNorm(u, NORM_2, &norm));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-15s norm %.3g after %d steps of %.4g\n", SCHEME_NAMES[scheme], norm,
                        (int)steps, dt));
  if (fate == BOUNDED)
    Expect(norm <= bound, "That should be at most %g", bound);
  else
    Expect(norm > 100, "That should have grown");
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(0);
}

/* The scheme must be stable 2% under the limit on dt, and unstable 2% over it. */
static inline PetscErrorCode CheckLimit(const Equation *equation, PetscInt scheme, const PetscInt points[2],
                                        PetscReal limit, PetscInt steps, PetscReal bound)
{
  PetscFunctionBeginUser;
  PetscCall(CheckFate(equation, scheme, points, 0.98 * limit, steps, BOUNDED, bound));
  PetscCall(CheckFate(equation, scheme, points, 1.02 * limit, steps, GROWING, bound));
  PetscFunctionReturn(0);
}

/* From the coarse mode to the fine one, which runs as long, the error must fall by 2^order, to 0.05 in the order. */
static inline PetscErrorCode CheckOrder(const Equation *equation, PetscInt scheme, const char *what, Amplitudes *truth,
                                        Mode coarse, Mode fine, PetscInt steps, int order)
{
  const PetscInt fine_steps = steps * (PetscInt)lround(coarse.dt / fine.dt);
  PetscReal coarse_error, fine_error;

  PetscFunctionBeginUser;
  PetscCall(StepMode(equation, scheme, &coarse, steps, truth, &coarse_error, NULL));
  PetscCall(StepMode(equation, scheme, &fine, fine_steps, truth, &fine_error, NULL));
  const PetscReal observed = log2(coarse_error / fine_error);

  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-15s order %.2f %s\n", SCHEME_NAMES[scheme], observed, what));
  Expect(fabs(observed - order) < 0.05, "That should be %d", order);
  PetscFunctionReturn(0);
}

#endif
