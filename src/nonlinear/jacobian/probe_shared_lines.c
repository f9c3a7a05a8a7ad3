/* With constant couplings, lines differ only in their row sums, which as a rule vary slowly and matter only to smooth
   errors. Giving a group of neighbouring lines their mean sums then costs little convergence, and lets multigrid store
   and coarsen the group as one line. */
#include "nonlinear/jacobian/probe.h"

static double SmoothestEigenvalue(const Probe *probe)
{
  const Grid *grid = probe->grid;
  double eigenvalue = 0;

  for (int neighbour = 0; neighbour < probe->neighbours; neighbour++) {
    const int zones = ConstantStencilIndex(&probe->stencil, grid->count[1] / 2, grid->count[2] / 2, 0, neighbour);
    const double coupling = PetscAbsScalar(probe->stencil.value[zones + WallZone(grid, 0, grid->count[0] / 2)]);

    for (int axis = 0; axis < 3; axis++)
      if (probe->offset[neighbour] == OffsetOfAxis(axis, 1))
        eigenvalue += coupling * PetscSqr(PETSC_PI / grid->size[axis]);
  }
  return eigenvalue;
}

/* Writes the mean over a box of lines, and tells whether each line is within tolerance of it. */
static PetscBool Average(const Probe *probe, Box box, double tolerance, PetscScalar *restrict mean)
{
  const Grid *grid = probe->grid;
  const int count = grid->count[0];
  const double weight = 1.0 / ((box.j1 - box.j0) * (box.k1 - box.k0));
  int far = 0;

  for (int i = 0; i < count; i++) mean[i] = 0;
  for (int k = box.k0; k < box.k1; k++)
    for (int j = box.j0; j < box.j1; j++) {
      const Derivative *sums = probe->sums + GridVectorLine(grid, j, k);

      for (int i = 0; i < count; i++) mean[i] += weight * sums[i];
    }
  for (int k = box.k0; k < box.k1; k++)
    for (int j = box.j0; j < box.j1 && !far; j++) {
      const Derivative *sums = probe->sums + GridVectorLine(grid, j, k);

      for (int i = 0; i < count; i++) far |= (float)PetscAbsScalar(sums[i] - mean[i]) > (float)tolerance;
    }
  return (PetscBool)!far;
}

/* Makes one group of a box, or else tries its quarters. A group's first line holds the mean. */
static void ShareWithin(Probe *probe, Box box, double tolerance)
{
  const Grid *grid = probe->grid;
  const int widest = PetscMax(box.j1 - box.j0, box.k1 - box.k0);
  const int j_half = (box.j0 + box.j1 + 1) / 2, k_half = (box.k0 + box.k1 + 1) / 2;

  if (widest < SHARED_LINES_NARROWEST || box.j0 == box.j1 || box.k0 == box.k1) return;
  if (!Average(probe, box, tolerance, probe->line[0])) {
    ShareWithin(probe, (Box){box.j0, j_half, box.k0, k_half}, tolerance);
    ShareWithin(probe, (Box){j_half, box.j1, box.k0, k_half}, tolerance);
    ShareWithin(probe, (Box){box.j0, j_half, k_half, box.k1}, tolerance);
    ShareWithin(probe, (Box){j_half, box.j1, k_half, box.k1}, tolerance);
    return;
  }
  for (int i = 0; i < grid->count[0]; i++)
    probe->sums[GridVectorLine(grid, box.j0, box.k0) + i] = (Derivative)probe->line[0][i];
  for (int k = box.k0; k < box.k1; k++)
    for (int j = box.j0; j < box.j1; j++) *ProbeLineAt(probe, j, k) = (ProbeLine){.j = box.j0, .k = box.k0};
}

/* Where the run of lines that starts at a local position ends: at a change of zone, or at a multiple of the width. */
static int EndOfRun(const Grid *grid, int axis, int first)
{
  const int width = 1 << ilogb(PetscMax(grid->size[axis] / SHARED_LINES_GROUPS_ACROSS, 1));
  int end = first + 1;

  while (end < grid->count[axis] && (grid->start[axis] + end) % width &&
         WallZone(grid, axis, end) == WallZone(grid, axis, first))
    end++;
  return end;
}

void ProbeShareLines(Probe *probe)
{
  const Grid *grid = probe->grid;
  const double tolerance = SHARED_LINES_TOLERANCE * SmoothestEigenvalue(probe) / probe->unit[0];

  for (int k = 0; k < grid->count[2]; k = EndOfRun(grid, 2, k))
    for (int j = 0; j < grid->count[1]; j = EndOfRun(grid, 1, j))
      ShareWithin(probe, (Box){j, EndOfRun(grid, 1, j), k, EndOfRun(grid, 2, k)}, tolerance);
}
