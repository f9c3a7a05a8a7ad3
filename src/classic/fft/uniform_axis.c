#include "classic/fft/uniform_axis.h"

Difference UniformAxisRow(const UniformAxis *axis, int position)
{
  static const double inward[END_KINDS] = {1, 2, 1, 1}, ground[END_KINDS] = {0, 0, 1, 2};

  if (axis->count == 1) return (Difference){0, 0, 0};
  if (axis->periodic || (position > 0 && position < axis->count - 1)) return (Difference){1, 1, 0};
  if (position == 0) return (Difference){0, inward[axis->end[0]], ground[axis->end[0]]};
  return (Difference){inward[axis->end[1]], 0, ground[axis->end[1]]};
}

double UniformAxisEigenvalue(const UniformAxis *axis, int mode)
{
  const double half_angle = axis->periodic ? PETSC_PI * PetscMin(mode, axis->count - mode) / axis->count
                                           : PETSC_PI * UniformAxisWaves(axis, mode) / (2.0 * UniformAxisSpan(axis));

  return 4 * sin(half_angle) * sin(half_angle);
}
