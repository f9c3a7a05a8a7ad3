#include "classic/fft/modal_axis.h"

double ModalAxisEigenvalue(const ModalAxis *axis, int mode)
{
  if (axis->row) return axis->eigenvalue[mode];
  const double half_angle = axis->periodic ? PETSC_PI * PetscMin(mode, axis->count - mode) / axis->count
                                           : PETSC_PI * ModalAxisWaves(axis, mode) / (2.0 * ModalAxisSpan(axis));

  return 4 * sin(half_angle) * sin(half_angle);
}
