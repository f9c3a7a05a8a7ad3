/* A multigrid's life, and the way of a vector into and out of its cycles. */
#include "multigrid/hierarchy.h"

#include <math.h>
#include "multigrid/diagnosis.h"

MultigridEvents multigrid_events;

static PetscErrorCode ForgetEvents(void)
{
  multigrid_events.id = 0;
  return PETSC_SUCCESS;
}

PetscErrorCode MultigridRegisterEvents(void)
{
  MultigridEvents *events = &multigrid_events;

  PetscFunctionBegin;
  if (events->id) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscClassIdRegister("Terrace", &events->id));
  PetscCall(PetscLogEventRegister("TerraceRead", events->id, &events->read));
  PetscCall(PetscLogEventRegister("TerraceCoarsen", events->id, &events->coarsen));
  PetscCall(PetscLogEventRegister("TerraceDescend", events->id, &events->descend));
  PetscCall(PetscLogEventRegister("TerraceDirect", events->id, &events->direct));
  PetscCall(PetscLogEventRegister("TerraceAscend", events->id, &events->ascend));
  PetscCall(PetscLogEventRegister("TerraceUpdate", events->id, &events->update));
  PetscCall(PetscRegisterFinalize(ForgetEvents));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultigridCreate(Multigrid **multigrid)
{
  PetscFunctionBegin;
  PetscCall(MultigridRegisterEvents());
  PetscCall(PetscNew(multigrid));
  PetscCall(ArenaCreate(&(*multigrid)->arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultigridDestroy(Multigrid **multigrid)
{
  PetscFunctionBegin;
  if (!*multigrid) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArenaDestroy(&(*multigrid)->arena));
  PetscCall(PetscFree(*multigrid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A grid that is solved directly as it stands should be solved to the last digit. */
static PetscErrorCode PrecisionFor(const Settings *settings, const RowSource *source, PCTerracePrecision *wish)
{
  PetscInt size[3];

  PetscFunctionBegin;
  PetscCall(DMDAGetInfo(source->dm, NULL, &size[0], &size[1], &size[2], NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL,
                        NULL));
  *wish = settings->precision;
  if (*wish == PC_TERRACE_PRECISION_AUTO && PlanIsCoarsest((PetscInt64)size[0] * size[1] * size[2]))
    *wish = PC_TERRACE_PRECISION_DOUBLE;
  /* One pass of full multigrid has no outer iteration to remove rounding, which on the finest grids would exceed the
     discretisation's error. */
  if (*wish == PC_TERRACE_PRECISION_AUTO && settings->cycle == PC_TERRACE_CYCLE_FULL &&
      PetscMax(size[0], PetscMax(size[1], size[2])) > 2100)
    *wish = PC_TERRACE_PRECISION_DOUBLE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultigridSetUp(Multigrid *multigrid, const Settings *settings, RowSource *source, Failure *failure)
{
  PCTerracePrecision wish = PC_TERRACE_PRECISION_AUTO;

  PetscFunctionBegin;
  *multigrid = (Multigrid){.arena = multigrid->arena, .settings = *settings, .factor = 1};
  PetscCall(ArenaRecycle(multigrid->arena));
  PetscCall(PrecisionFor(settings, source, &wish));
  PetscCall(PetscLogEventBegin(multigrid_events.read, 0, 0, 0, 0));
  PetscCall(SystemCreate(multigrid->arena, source, wish, &multigrid->system));
  PetscCall(PetscLogEventEnd(multigrid_events.read, 0, 0, 0, 0));
  *failure = source->failure;
  if (failure->kind) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(multigrid_events.coarsen, 0, 0, 0, 0));
  const unsigned state = KernelsEnter();
  const PetscErrorCode built = HierarchyBuild(multigrid);

  KernelsLeave(state);
  PetscCall(built);
  PlanCycles(multigrid);
  PetscCall(PetscLogEventEnd(multigrid_events.coarsen, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Loads input, solves, and stores the solution if there is an output. */
static PetscErrorCode Solve(Multigrid *multigrid, Application how, const PetscScalar *input, PetscScalar *output)
{
  Workspace *finest = multigrid->finest->arrival;
  System *system = multigrid->system;
  const double factor = multigrid->factor;

  PetscFunctionBegin;
  if (how.adjoint && !multigrid->has_adjoint) PetscCall(HierarchyBuildAdjoint(multigrid));
  PetscCall((how.adjoint ? SystemLoadAdjoint : SystemLoad)(system, &finest->pass, input, factor, finest->b));
  PetscCall(CycleSolve(multigrid, how));
  PetscCall(PetscLogEventBegin(multigrid_events.ascend, 0, 0, 0, 0));
  if (output && how.adjoint)
    PetscCall(SystemStoreAdjoint(system, &finest->pass, finest->x, finest->b, 1 / factor, output));
  else if (output)
    PetscCall(SystemStore(system, &finest->pass, finest->x, 1 / factor, output));
  PetscCall(WavefrontFlush(&finest->pass));
  PetscCall(PetscLogEventEnd(multigrid_events.ascend, 0, 0, 0, 0));
  multigrid->applications++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ClearFields(Multigrid *multigrid)
{
  for (Level *level = multigrid->finest; level; level = level->coarser) {
    Field *const fields[] = {level->work->x, level->work->b, level->arrival->x, level->arrival->b};

    for (int f = 0; f < 4; f++) FieldZero(fields[f]);
  }
}

/* A power of two that leaves room for the next solve to start from a far larger residual than this one ends with. */
static double FactorFor(double largest)
{
  return ldexp(1, PetscMax(-1000, PetscMin(1000, -10 - ilogb(largest))));
}

/* Measuring the input first would cost a pass over it. Instead the last factor is tried, the load reports what it
   met, and in the rare case that this was out of range the solve is repeated. factor is the one used. */
static PetscErrorCode SolveInRange(Multigrid *multigrid, Application how, const PetscScalar *input, PetscScalar *output,
                                   double *factor, Failure *failure)
{
  MPI_Comm comm = multigrid->system->grid->comm;
  double largest;

  PetscFunctionBegin;
  failure->kind = FAILURE_NONE;
  *factor = multigrid->factor;
  PetscCall(Solve(multigrid, how, input, output));
  PetscCallMPI(MPI_Allreduce(&multigrid->system->largest, &largest, 1, MPI_DOUBLE, MPI_MAX, comm));
  if (largest > 1e-15 && largest < 1e15) {
    multigrid->factor = FactorFor(largest / *factor);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  largest = SystemMeasure(multigrid->system, input, how.adjoint);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPI_DOUBLE, MPI_MAX, comm));
  if (largest == 0) PetscFunctionReturn(PETSC_SUCCESS);
  ClearFields(multigrid);
  if (isinf(largest)) {
    PetscCall(MultigridBlameNotFinite(multigrid, "right-hand side or residual", input, failure));
    FailureRecord(failure, FAILURE_NOT_FINITE,
                  "The right-hand side over the matrix's diagonal overflows. Rescale the problem");
  } else {
    *factor = multigrid->factor = FactorFor(largest);
    PetscCall(Solve(multigrid, how, input, output));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultigridApply(Multigrid *multigrid, Application how, const PetscScalar *input, PetscScalar *output,
                              Failure *failure)
{
  const unsigned state = KernelsEnter();
  double factor;
  const PetscErrorCode solved = SolveInRange(multigrid, how, input, output, &factor, failure);

  KernelsLeave(state);
  return solved;
}

PetscBool MultigridCanIterate(const Multigrid *multigrid)
{
  return (PetscBool)(multigrid->system->exact != NULL);
}

PetscErrorCode MultigridIterate(Multigrid *multigrid, Application how, const PetscScalar *input, PetscBool from_zero,
                                PetscScalar *solution, PetscScalar *residual, PetscReal *norm, Failure *failure)
{
  Workspace *finest = multigrid->finest->arrival;
  Update update = multigrid->system->update;
  const unsigned state = KernelsEnter();
  double factor, squares = 0;
  const PetscErrorCode solved = SolveInRange(multigrid, how, input, NULL, &factor, failure);

  PetscFunctionBegin;
  KernelsLeave(state);
  PetscCall(solved);
  if (failure->kind) PetscFunctionReturn(PETSC_SUCCESS);
  update.factor = 1 / factor;
  update.overwrite = from_zero;
  update.input = (const double *)input;
  update.residual = (double *)residual;
  update.solution = (double *)solution;
  update.norm_squared = &squares;
  PetscCall(PetscLogEventBegin(multigrid_events.update, 0, 0, 0, 0));
  PetscCall(FieldExchange(finest->x, ALL_AXES));
  multigrid->system->kernels->update(&(Step){.operands = &update, .x = finest->x}, GridBox(finest->x->grid));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &squares, 1, MPI_DOUBLE, MPI_SUM, finest->x->grid->comm));
  PetscCall(PetscLogEventEnd(multigrid_events.update, 0, 0, 0, 0));
  *norm = sqrt(squares);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int MultigridLevels(const Multigrid *multigrid)
{
  return multigrid->finest ? multigrid->levels : 0;
}

Precision MultigridPrecision(const Multigrid *multigrid)
{
  return multigrid->system->kernels->precision;
}
