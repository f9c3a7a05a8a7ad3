/* The residual after each visit to a level. The finest is the user's own; a coarser one is scaled as a mean of the
   finest would be. */
#include <math.h>
#include "multigrid/hierarchy.h"

typedef struct {
  double squares, largest;
  double scales, coupled; /* the total of the rows' factors, and their number */
} Sums;

/* With system NULL no row has a factor. */
static void AddLine(const Field *residual, const System *system, int j, int k, Sums *sums)
{
  const Grid *grid = residual->grid;
  const int dof = residual->components / COMPONENTS_PER_UNKNOWN;
  const PetscScalar *factors = system ? (const PetscScalar *)system->scale->line[GridLineNumber(grid, j, k)] : NULL;

  for (int n = 0; n < grid->count[0] * dof; n++) {
    const double factor = factors ? PetscAbsScalar(factors[n]) : 1;
    double square = 0;

    for (int part = 0; part < COMPONENTS_PER_UNKNOWN; part++) {
      const int component = n % dof * COMPONENTS_PER_UNKNOWN + part;
      const double value = ValueGet(residual->precision, residual->values,
                                    FieldIndex(residual, component, grid->start[0] + n / dof, j, k));

      square += value * value;
    }
    if (square == 0) continue;
    sums->squares += square / (factor * factor);
    sums->largest = PetscMax(sums->largest, sqrt(square) / factor);
    sums->scales += factor;
    sums->coupled++;
  }
}

/* Leaves the residual on the partition on which the level arrives. */
static PetscErrorCode FindResidual(Multigrid *multigrid, Level *level, const Operator *op)
{
  Workspace *work = level->work;
  Field **residual = level->monitored;

  PetscFunctionBegin;
  if (!residual[0]) {
    PetscCall(FieldCreate(multigrid->arena, op->grid, work->x->precision, op->components, &residual[0]));
    residual[1] = residual[0];
    if (level->move)
      PetscCall(FieldCreate(multigrid->arena, level->arrival_grid, work->x->precision, op->components, &residual[1]));
  }
  PetscCall(OperatorResidual(op, &work->pass, ALL_COLOURS, work->x, work->b, residual[0]));
  PetscCall(WavefrontFlush(&work->pass));
  if (level->move) PetscCall(MoveBack(level->move, residual[0], residual[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MonitorVisit(Multigrid *multigrid, Level *level, PetscBool adjoint, int sweeps)
{
  const Grid *grid = level->arrival_grid;
  const System *system = level->number || adjoint ? NULL : multigrid->system;
  double unit = multigrid->factor, totals[3];
  Sums sums = {0};

  PetscFunctionBegin;
  PetscCall(FindResidual(multigrid, level, level->operators[adjoint].op));
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) AddLine(level->monitored[1], system, j, k, &sums);
  PetscCallMPI(MPI_Allreduce(((double[3]){sums.squares, sums.scales, sums.coupled}), totals, 3, MPI_DOUBLE, MPI_SUM,
                             grid->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sums.largest, 1, MPI_DOUBLE, MPI_MAX, grid->comm));
  if (!level->number) multigrid->row_factor = totals[2] > 0 ? totals[1] / totals[2] : 1;
  for (const Level *finer = multigrid->finest; finer != level; finer = finer->coarser)
    unit *= (finer->number ? 1 : multigrid->row_factor) * (1 << __builtin_popcount(finer->plan.axes));
  PetscCall(PetscPrintf(grid->comm, "    Terrace level %d, ", level->number));
  if (level->direct)
    PetscCall(PetscPrintf(grid->comm, "direct solve"));
  else
    PetscCall(PetscPrintf(grid->comm, "%d sweep%s", sweeps, sweeps == 1 ? "" : "s"));
  PetscCall(PetscPrintf(grid->comm, ": residual rms %.6e, maximum %.6e\n",
                        sqrt(totals[0] / (double)(GridPoints(grid) * multigrid->system->dof)) / unit,
                        sums.largest / unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}
