/* A negative row sum makes waves, as in Helmholtz's equation. A coarse level moves each eigenvalue by a share
   (k H)^2 / 12, and gets the sign of those near zero wrong. The Krylov method needs a few iterations for each such
   mode, so the levels stop while there are few. */
#include <math.h>
#include "multigrid/hierarchy.h"

/* (k h)^2 at a point; zero where there is no wave, or an imaginary part damps it. */
static double WaveNumberSquared(const Operator *op, int x, int j, int k)
{
  const Stencil *stencil = OperatorStencil(op, 0, 0);
  const double sum = StencilRowSum(stencil, x, j, k);
  double couplings = 0;

  if (sum == 0) return 0;
  if (PetscDefined(USE_COMPLEX) && fabs(StencilRowSum(OperatorStencil(op, 1, 0), x, j, k)) > WAVE_DAMPING * fabs(sum))
    return 0;
  for (int t = 0; t < stencil->taps.count; t++) couplings -= StencilEntry(stencil, stencil->offset[t], x, j, k);
  /* Where the diagonal came out negative the row was negated, and its couplings have the wrong sign. */
  return couplings == 0 ? 0 : 2 * GridLongAxes(op->grid) * PetscMax(-sum / couplings, 0);
}

/* The modes that one point adds to those misplaced by a level of the finest spacing, from Weyl's law. */
static double MisplacedModes(int dim, double square)
{
  static const double density[] = {0, 1 / (2 * PETSC_PI), 1 / (4 * PETSC_PI), 1 / (4 * PETSC_PI * PETSC_PI)};

  return density[dim] * (dim == 2 ? square : dim == 3 ? square * sqrt(square) : sqrt(square)) * square / 12;
}

PetscErrorCode WavesMeasure(const Operator *op, Waves *waves)
{
  const Grid *grid = op->grid;
  const char *last = NULL;
  double of_line = 0, total = 0;
  struct {
    double square;
    int rank;
  } shortest;

  PetscFunctionBegin;
  *waves = (Waves){0};
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) {
      const char *block = OperatorStencil(op, 0, 0)->forward->line[GridLineNumber(grid, j, k)];
      const PetscBool repeats = (PetscBool)(block == last && !PetscDefined(USE_COMPLEX));

      if (!repeats) of_line = 0;
      for (int x = grid->start[0]; x < grid->start[0] + grid->count[0] && !repeats; x++) {
        const double square = WaveNumberSquared(op, x, j, k);

        of_line += MisplacedModes(GridLongAxes(grid), square);
        if (square > waves->square) *waves = (Waves){square, {x, grid->start[1] + j, grid->start[2] + k}, 0};
      }
      total += of_line;
      last = block;
    }
  shortest.square = waves->square;
  PetscCallMPI(MPI_Comm_rank(grid->comm, &shortest.rank));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &shortest, 1, MPI_DOUBLE_INT, MPI_MAXLOC, grid->comm));
  PetscCallMPI(MPI_Bcast(waves, (PetscMPIInt)sizeof *waves, MPI_BYTE, shortest.rank, grid->comm));
  PetscCallMPI(MPI_Allreduce(&total, &waves->misplaced, 1, MPI_DOUBLE, MPI_SUM, grid->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A level that can be factored is not left for one that misplaces many modes. A large finest level is factored only as
   a last resort, since that is no faster than LU. */
PetscBool WavesStopAt(const Multigrid *multigrid, int number, const Operator *op)
{
  const double shrinkage = (double)GridPoints(multigrid->system->grid) / (double)GridPoints(op->grid);
  const double next =
      4 * multigrid->waves.misplaced * pow(shrinkage, 2.0 / PetscMax(GridLongAxes(multigrid->system->grid), 1));

  return (PetscBool)(next > (number || GridPoints(op->grid) <= CHEAPLY_FACTORED_POINTS
                                 ? FEW_MISPLACED_MODES
                                 : MOST_MISPLACED_MODES[GridLongAxes(op->grid)]) &&
                     CoarsestCanFactor(op));
}
