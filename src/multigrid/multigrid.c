/* A multigrid's life, and the way of a vector into and out of its cycles. */
#include "multigrid/hierarchy.h"

#include <limits.h>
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
  PetscCall(PetscLogEventRegister("TerracePieces", events->id, &events->pieces));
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

static PrecisionRequest RequestOf(const Settings *settings, Linearity linearity, PieceOutlook pieces)
{
  return (PrecisionRequest){.setting = settings->precision,
                            .linearity = linearity,
                            .single_pass = (PetscBool)(settings->cycle == PC_TERRACE_CYCLE_FULL),
                            .pieces = pieces};
}

static PetscErrorCode Coarsen(Multigrid *multigrid)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(multigrid_events.coarsen, 0, 0, 0, 0));
  PetscCall(HierarchyBuild(multigrid));
  PlanCycles(multigrid);
  if (!multigrid->factoring.kind) PetscCall(GrowthMeasure(multigrid));
  /* Each further cycle would multiply those errors again. */
  if ((multigrid->growth > 1 || multigrid->stopped_by_waves) && multigrid->settings.cycles == AUTOMATIC)
    multigrid->cycles = 1;
  /* The view reports the messages of the applications alone. */
  for (Level *level = multigrid->finest; level; level = level->coarser)
    *level->operators[0].op->grid->traffic = *level->arrival_grid->traffic = (Traffic){0, 0};
  PetscCall(PetscLogEventEnd(multigrid_events.coarsen, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(Multigrid *multigrid, const Settings *settings, int most_levels, PrecisionRequest request,
                           RowSource *source)
{
  PetscFunctionBegin;
  *multigrid = (Multigrid){
      .arena = multigrid->arena, .settings = *settings, .most_levels = most_levels, .cycles = 1, .factor = 1};
  PetscCall(ArenaRecycle(multigrid->arena));
  PetscCall(PetscLogEventBegin(multigrid_events.read, 0, 0, 0, 0));
  PetscCall(SystemCreate(multigrid->arena, source, request, &multigrid->system));
  PetscCall(PetscLogEventEnd(multigrid_events.read, 0, 0, 0, 0));
  if (source->failure.kind) PetscFunctionReturn(PETSC_SUCCESS);
  const unsigned state = KernelsEnter();
  const PetscErrorCode chosen = HierarchyChoose(multigrid);

  KernelsLeave(state);
  PetscCall(chosen);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The precision depends on the coarsening, which is chosen from the rows. A wrong guess costs a second reading. */
static PetscErrorCode Build(Multigrid *multigrid, const Settings *settings, int most_levels, RowSource *source)
{
  PetscFunctionBegin;
  PetscCall(Read(
      multigrid, settings, most_levels,
      RequestOf(settings, settings->linearity, CoarseningMayUsePieces(settings) ? PIECES_POSSIBLE : PIECES_RULED_OUT),
      source));
  if (!source->failure.kind && !MultigridSuits(multigrid, settings->linearity))
    PetscCall(Read(multigrid, settings, most_levels, PrecisionFixed(PRECISION_DOUBLE), source));
  if (source->failure.kind) PetscFunctionReturn(PETSC_SUCCESS);
  const unsigned state = KernelsEnter();
  const PetscErrorCode built = Coarsen(multigrid);

  KernelsLeave(state);
  PetscCall(built);
  source->failure = multigrid->factoring;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultigridSetUp(Multigrid *multigrid, const Settings *settings, RowSource *source, Failure *failure)
{
  PetscFunctionBegin;
  /* Blocks of coefficients are bound by memory, not by arithmetic. In 3D, deep ghosts of them cost more than the
     messages that they save. */
  source->grid.narrow = (PetscBool)(source->dof > 1 && !SettingsAreClassical(settings));
  source->grid.may_overlap = (PetscBool)(!SettingsAreClassical(settings) && (source->dof == 1 || source->grid.dim < 3));
  source->grid.may_extend = (PetscBool)(source->grid.narrow && source->dof == source->grid.dim);
  PetscCall(Build(multigrid, settings, INT_MAX, source));
  *failure = source->failure;
  while (!failure->kind && !multigrid->amplification.kind && GrowthIsExcessive(multigrid, settings->linearity)) {
    PetscCall(GrowthRespond(multigrid));
    if (!multigrid->amplification.kind) PetscCall(Build(multigrid, settings, multigrid->most_levels, source));
    *failure = source->failure;
  }
  if (failure->kind) multigrid->finest = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeping the span costs less than building again. */
PetscBool MultigridSuits(const Multigrid *multigrid, Linearity linearity)
{
  const PrecisionRequest request =
      RequestOf(&multigrid->settings, linearity == LINEARITY_WITHIN_SOLVE ? LINEARITY_NOT_NEEDED : linearity,
                multigrid->coarsening == COARSEN_BY_PIECES ? PIECES_CHOSEN : PIECES_RULED_OUT);
  /* Either takes more iterations than the span has room for. */
  if (!multigrid->settings.precision && MultigridPrecision(multigrid) == PRECISION_SINGLE &&
      (multigrid->upwinded || multigrid->waves.misplaced > 0))
    return PETSC_FALSE;
  if (!multigrid->amplification.kind && GrowthIsExcessive(multigrid, linearity)) return PETSC_FALSE;
  return (PetscBool)(MultigridPrecision(multigrid) >= SystemPrecisionFor(multigrid->system, request));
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
  LevelsClear(multigrid->finest);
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

void MultigridBeginSolve(Multigrid *multigrid)
{
  Span *span = &multigrid->span;

  span->arena = multigrid->arena;
  span->comm = multigrid->system->grid->comm;
  span->length = GridOwnedPoints(multigrid->system->grid) * multigrid->system->op->components;
  span->count = 0;
}

PetscBool MultigridLinearityLapsed(const Multigrid *multigrid)
{
  return (PetscBool)(multigrid->span.count == SPAN_VECTORS);
}

double MultigridResidualNoise(const Multigrid *multigrid)
{
  return multigrid->span.count ? SINGLE_PRECISION_NOISE * PetscSqr((double)GridLongestAxis(multigrid->system->grid))
                               : 0;
}

static PetscErrorCode SolveOnSpan(Multigrid *multigrid, Application how, const PetscScalar *input, PetscScalar *output,
                                  double *factor, Failure *failure)
{
  Span *span = &multigrid->span;

  PetscFunctionBegin;
  failure->kind = FAILURE_NONE;
  PetscCall(SpanSplit(span, (const double *)input));
  if (!isfinite(span->squares[span->count]))
    PetscFunctionReturn(SolveInRange(multigrid, how, input, output, factor, failure));
  if (span->grows)
    PetscCall(SolveInRange(multigrid, how, (PetscScalar *)span->input[span->count],
                           (PetscScalar *)span->output[span->count], factor, failure));
  if (!failure->kind) SpanCombine(span, (double *)output);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultigridApply(Multigrid *multigrid, Application how, const PetscScalar *input, PetscScalar *output,
                              Failure *failure)
{
  const PetscBool on_span = (PetscBool)(how.linear && MultigridPrecision(multigrid) == PRECISION_SINGLE);
  const unsigned state = KernelsEnter();
  double factor;
  const PetscErrorCode solved = (on_span ? SolveOnSpan : SolveInRange)(multigrid, how, input, output, &factor, failure);

  KernelsLeave(state);
  return solved;
}

PetscBool MultigridCanIterate(const Multigrid *multigrid)
{
  return (PetscBool)(multigrid->system->double_rows != NULL);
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
  PetscCall(PetscLogFlops((2.0 * update.count + 4) * (double)GridOwnedPoints(finest->x->grid)));
  *norm = sqrt(squares);
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Bodies *MultigridBodies(const Multigrid *multigrid)
{
  return &multigrid->bodies;
}

void MultigridLabelBodies(const Multigrid *multigrid, int which, PetscScalar labels[])
{
  const Grid *grid = multigrid->system->grid;
  const int dof = multigrid->system->dof;

  for (ptrdiff_t n = 0; n < GridOwnedPoints(grid) * dof; n++) {
    const int body = multigrid->bodies.of_point[n / dof];

    labels[n] = which == LABEL_BODY ? (body == NO_BODY ? -1 : (double)(multigrid->bodies.first + body))
                : which == LABEL_UNKNOWN
                    ? (double)(n % dof)
                    : (double)(grid->start[which] + n / dof / grid->vector_stride[which] % grid->count[which]);
  }
}

PetscBool MultigridIsWideLine(const Multigrid *multigrid)
{
  return (PetscBool)(GridLongAxes(multigrid->system->grid) == 1 && !multigrid->system->faithful &&
                     !multigrid->upwinded && multigrid->settings.levels == AUTOMATIC &&
                     !SettingsAreClassical(&multigrid->settings));
}

int MultigridLevels(const Multigrid *multigrid)
{
  return multigrid->finest ? multigrid->levels : 0;
}

Precision MultigridPrecision(const Multigrid *multigrid)
{
  return multigrid->system->kernels->precision;
}
