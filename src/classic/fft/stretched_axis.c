#include "classic/fft/stretched_axis.h"

#include <petscblaslapack.h>

/* The weights that make the rows symmetric, which are the cells' widths. They add up to one. */
static void FindWidths(const ModalAxis *axis, double width[])
{
  double total = width[0] = 1;

  for (int i = 1; i < axis->count; i++) total += width[i] = width[i - 1] * axis->row[i - 1].upper / axis->row[i].lower;
  for (int i = 0; i < axis->count; i++) width[i] /= total;
}

/* LAPACK's small eigenvalues have the rounding of the largest. The energy of a mode is a sum of squares, and has not.
 */
static double Energy(const ModalAxis *axis, const double width[], const double mode[])
{
  double energy = 0;

  for (int i = 0; i < axis->count; i++)
    energy += width[i] * (axis->row[i].ground * PetscSqr(mode[i]) +
                          (i ? axis->row[i].lower * PetscSqr(mode[i] - mode[i - 1]) : 0));
  return energy;
}

PetscErrorCode StretchedAxisDiagonalise(Arena *arena, ModalAxis *axis)
{
  const int count = axis->count;
  const PetscBLASInt order = count;
  double *width, *off, *work, *modes, ground = 0;
  PetscBLASInt info;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, count, &axis->eigenvalue));
  PetscCall(ArenaNew(arena, count, &width));
  PetscCall(ArenaNew(arena, count, &off));
  PetscCall(ArenaNew(arena, 2 * count, &work));
  PetscCall(ArenaNew(arena, count * count, &modes));
  FindWidths(axis, width);
  for (int i = 0; i < count; i++) {
    axis->eigenvalue[i] = axis->row[i].ground + axis->row[i].lower + axis->row[i].upper;
    off[i] = i + 1 < count ? -sqrt(axis->row[i].upper) * sqrt(axis->row[i + 1].lower) : 0;
    ground += axis->row[i].ground;
  }
  LAPACKREALsteqr_("I", &order, axis->eigenvalue, off, modes, &order, work, &info);
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK found no modes for an axis of %d points", count);
  for (TransformDirection direction = TO_MODES; direction <= TO_POINTS; direction++)
    PetscCall(ArenaNew(arena, DenseSize(count), &axis->dense[direction]));
  for (int m = 0; m < count; m++) {
    double *mode = modes + (ptrdiff_t)m * count;

    for (int i = 0; i < count; i++) {
      mode[i] = m || ground > 0 ? mode[i] / sqrt(width[i]) : 1;
      axis->dense[TO_MODES][DenseIndex(count, m, i)] = width[i] * mode[i];
      axis->dense[TO_POINTS][DenseIndex(count, i, m)] = mode[i];
    }
    axis->eigenvalue[m] = Energy(axis, width, mode);
  }
  ArenaPut(arena, modes);
  PetscFunctionReturn(PETSC_SUCCESS);
}
