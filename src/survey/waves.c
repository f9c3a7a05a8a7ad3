/* Finds the waves that negative row sums make, and counts the modes that a coarser level would misplace. */
#include <string.h>
#include "survey/survey.h"

/* An imaginary shift of this share of the real one lets every level relax. */
static const double WAVE_DAMPING = 0.3;

static bool HasLikeSum(const Stencil *stencil, double sum, const int at[3])
{
  return copysign(1, sum) * StencilRowSum(stencil, at[0], at[1], at[2]) >
         FAINT_SHIFT * fabs(StencilDiagonal(stencil, at[0], at[1], at[2]));
}

/* Eliminating a wall can leave a negative sum in the one layer beside it. A wave's goes on to either side, and is more
   than rounding. */
static bool SumExtends(const Stencil *stencil, double sum, int x, int j, int k)
{
  const Grid *grid = stencil->grid;
  const int at[3] = {x, grid->start[1] + j, grid->start[2] + k};
  int inward[3] = {x, j, k};

  for (int axis = 0; axis < 3; axis++)
    for (int step = -1; step <= 1; step += 2) {
      if (!grid->periodic[axis] && (at[axis] + step < 0 || at[axis] + step >= grid->size[axis]))
        inward[axis] -= step;
      else if (!HasLikeSum(stencil, sum,
                           (int[3]){x + step * (axis == 0), j + step * (axis == 1), k + step * (axis == 2)}))
        return false;
    }
  /* All the neighbours of a corner along the axes lie beside a wall. */
  return HasLikeSum(stencil, sum, inward);
}

/* (k h)^2 at a point; zero where there is no wave, or an imaginary part damps it. */
static double WaveNumberSquared(const Operator *op, int x, int j, int k)
{
  const Stencil *stencil = OperatorStencil(op, 0, 0);
  const double sum = StencilRowSum(stencil, x, j, k);
  double couplings = 0;

  if (sum == 0 || !SumExtends(stencil, sum, x, j, k)) return 0;
  if (PetscDefined(USE_COMPLEX) && fabs(StencilRowSum(OperatorStencil(op, 1, 0), x, j, k)) > WAVE_DAMPING * fabs(sum))
    return 0;
  for (int t = 0; t < stencil->taps.count; t++) couplings -= StencilEntry(stencil, stencil->offset[t], x, j, k);
  /* Where the diagonal came out negative the row was negated, and its couplings have the wrong sign. */
  return couplings == 0 ? 0 : 2 * SizeLongAxes(op->grid->size) * PetscMax(-sum / couplings, 0);
}

/* The modes that one point adds to those misplaced by a level of the finest spacing, from Weyl's law. */
static double MisplacedModes(int dim, double square)
{
  static const double density[] = {0, 1 / (2 * PETSC_PI), 1 / (4 * PETSC_PI), 1 / (4 * PETSC_PI * PETSC_PI)};

  return density[dim] * (dim == 2 ? square : dim == 3 ? square * sqrt(square) : sqrt(square)) * square / 12;
}

PetscErrorCode SurveyWaves(const Operator *op, Waves *waves)
{
  const Grid *grid = op->grid;
  const char *last[5] = {NULL};
  double of_line = 0, total = 0;
  struct {
    double square;
    int rank;
  } shortest;

  PetscFunctionBegin;
  *waves = (Waves){0};
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) {
      char *const *line = OperatorStencil(op, 0, 0)->forward->line + GridLineNumber(grid, j, k);
      const ptrdiff_t dy = GridLineStep(grid, grid->ghost[1], 0), dz = GridLineStep(grid, 0, grid->ghost[2]);
      const char *const blocks[5] = {*line, line[-dy], line[dy], line[-dz], line[dz]};
      const PetscBool repeats = (PetscBool)(!memcmp(blocks, last, sizeof last) && !PetscDefined(USE_COMPLEX));

      if (!repeats) of_line = 0;
      for (int x = grid->start[0]; x < grid->start[0] + grid->count[0] && !repeats; x++) {
        const double square = WaveNumberSquared(op, x, j, k);

        of_line += MisplacedModes(SizeLongAxes(grid->size), square);
        if (square > waves->square) *waves = (Waves){square, {x, grid->start[1] + j, grid->start[2] + k}, 0};
      }
      total += of_line;
      memcpy(last, blocks, sizeof last);
    }
  shortest.square = waves->square;
  PetscCallMPI(MPI_Comm_rank(grid->comm, &shortest.rank));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &shortest, 1, MPI_DOUBLE_INT, MPI_MAXLOC, grid->comm));
  PetscCallMPI(MPI_Bcast(waves, (PetscMPIInt)sizeof *waves, MPI_BYTE, shortest.rank, grid->comm));
  PetscCallMPI(MPI_Allreduce(&total, &waves->misplaced, 1, MPI_DOUBLE, MPI_SUM, grid->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
