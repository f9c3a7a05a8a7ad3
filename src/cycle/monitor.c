/* The residual after each visit to a level. The finest is the user's own; a coarser one is scaled as a mean of the
   finest would be. */
#include <math.h>
#include "cycle/method.h"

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
static PetscErrorCode FindResidual(Solver *solver, Level *level, const Operator *op)
{
  Workspace *work = level->work;
  Field **residual = level->monitored;

  PetscFunctionBegin;
  if (!residual[0]) {
    PetscCall(FieldCreate(solver->arena, op->grid, work->x->precision, op->components, &residual[0]));
    residual[1] = residual[0];
    if (level->move)
      PetscCall(FieldCreate(solver->arena, level->arrival_grid, work->x->precision, op->components, &residual[1]));
  }
  PetscCall(OperatorResidual(op, &work->pass, ALL_COLOURS, work->x, work->b, residual[0]));
  PetscCall(WavefrontFlush(&work->pass));
  if (level->move) PetscCall(MoveBack(level->move, residual[0], residual[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MonitorVisit(Solver *solver, Level *level, PetscBool adjoint, int sweeps)
{
  const Grid *grid = level->arrival_grid;
  const System *system = level->finer || adjoint ? NULL : solver->built.system;
  double unit = solver->built.factor, totals[3];
  Sums sums = {0};

  PetscFunctionBegin;
  PetscCall(FindResidual(solver, level, level->operators[adjoint].op));
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) AddLine(level->monitored[1], system, j, k, &sums);
  PetscCallMPI(MPI_Allreduce(((double[3]){sums.squares, sums.scales, sums.coupled}), totals, 3, MPI_DOUBLE, MPI_SUM,
                             grid->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sums.largest, 1, MPI_DOUBLE, MPI_MAX, grid->comm));
  if (!level->finer) solver->built.row_factor = totals[2] > 0 ? totals[1] / totals[2] : 1;
  for (const Level *finer = solver->built.hierarchy.finest; finer != level; finer = finer->coarser)
    unit *= (finer->finer ? 1 : solver->built.row_factor) * (1 << __builtin_popcount(finer->plan->axes));
  PetscCall(PetscPrintf(grid->comm, "    Terrace level %d, ", level->plan->facts.number));
  if (level->direct)
    PetscCall(PetscPrintf(grid->comm, "direct solve"));
  else
    PetscCall(PetscPrintf(grid->comm, "%d sweep%s", sweeps, sweeps == 1 ? "" : "s"));
  PetscCall(PetscPrintf(grid->comm, ": residual rms %.6e, maximum %.6e\n",
                        sqrt(totals[0] / (double)(GridPoints(grid) * solver->built.system->facts.dof)) / unit,
                        sums.largest / unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}
