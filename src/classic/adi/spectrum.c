/* An estimate of an operator's extreme eigenvalues, from which ADI takes its parameters. */
#include "base/tuning_classic.h"
#include "classic/adi/adi.h"
#include "classic/profile.h"

/* The eigenvalue of the second difference whose mode has this many quarter waves between the walls. */
static double WaveEigenvalue(const Profile *profile, int axis, int quarter_waves)
{
  double length = profile->extent.count[axis];

  /* A vertex grid's Dirichlet wall lies half a step further out than a cell's face. */
  for (int side = 0; side < 2; side++)
    if (ProfileIsGrounded(profile, axis, side) && ProfileGround(profile, axis, side) < CELL_WALL_LEAST_GROUND)
      length += 0.5;
  const double sine = sin(PETSC_PI * quarter_waves / (4 * length));

  return 4 * sine * sine;
}

static double MeanCoupling(const Profile *profile, int axis)
{
  const int count = profile->extent.count[axis], links = profile->extent.periodic[axis] ? count : count - 1;
  double total = 0;

  for (int n = 0; n < count; n++)
    total += fabs(profile->plane[axis][n].mean.lower[axis]) + fabs(profile->plane[axis][n].mean.upper[axis]);
  return links ? total / (2 * links) : 0;
}

/* Widens the spectrum to cover one component's. */
static void Include(const Profile *profile, BoxSpectrum *spectrum)
{
  double total = 0, strongest = 0, lowest = 0, second = INFINITY, shift = INFINITY;

  for (int axis = 0; axis < 3; axis++) {
    const double coupling = MeanCoupling(profile, axis);
    const int walls = (int)ProfileIsGrounded(profile, axis, 0) + (int)ProfileIsGrounded(profile, axis, 1);

    total += 2 * coupling;
    strongest = PetscMax(strongest, 2 * coupling);
    lowest += coupling * WaveEigenvalue(profile, axis, walls);
    if (coupling > 0)
      second = PetscMin(second, coupling * WaveEigenvalue(profile, axis, profile->extent.periodic[axis] ? 4 : 2));
    /* The least, since the planes that meet a body have its walls in their sums. */
    for (int n = 0; n < profile->extent.count[axis]; n++)
      shift = PetscMin(shift, PetscMax(profile->plane[axis][n].inner_sum, 0));
  }
  if (total == 0) return;
  lowest = lowest + shift > 0 ? lowest + shift : second;
  spectrum->lowest = PetscMin(spectrum->lowest, lowest / total);
  spectrum->strongest = PetscMax(spectrum->strongest, strongest / total);
  spectrum->shift = PetscMax(spectrum->shift, shift / total);
}

PetscErrorCode BoxSpectrumFind(Arena *arena, const Operator *op, BoxSpectrum *spectrum)
{
  PetscFunctionBegin;
  *spectrum = (BoxSpectrum){.lowest = INFINITY};
  for (int component = 0; component < op->components; component++) {
    LineReader reader;
    Profile profile;

    PetscCall(LineReaderCreate(arena, op, component, &reader));
    if (!reader.extent.points) continue;
    PetscCall(ProfileCreate(arena, &reader, &profile));
    Include(&profile, spectrum);
  }
  if (spectrum->strongest == 0) *spectrum = (BoxSpectrum){.lowest = 1, .strongest = 1};
  PetscFunctionReturn(PETSC_SUCCESS);
}
