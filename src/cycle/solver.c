#include "cycle/method.h"

#include "layout/graph.h"
#include "survey/survey.h"
#include "system/solvability.h"

static const MethodType *const METHODS[] = {[METHOD_STENCILS] = &stencil_method,
                                            [METHOD_SPARSE] = &sparse_method,
                                            [METHOD_DIRECT] = &direct_method,
                                            [METHOD_RAPID] = &rapid_method,
                                            [METHOD_FALLBACK] = &fallback_method};

PetscErrorCode SolverCreate(Solver **solver)
{
  PetscFunctionBegin;
  PetscCall(EventsRegister());
  PetscCall(PetscNew(solver));
  PetscCall(ArenaCreate(&(*solver)->arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverDestroy(Solver **solver)
{
  PetscFunctionBegin;
  if (!*solver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArenaDestroy(&(*solver)->arena));
  PetscCall(PetscFree(*solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverRowsGetMatrix(const SolverRows *rows, Mat *matrix)
{
  Graph graph;

  PetscFunctionBegin;
  if (rows->assemble) PetscFunctionReturn(rows->assemble(rows->context, matrix));
  PetscCall(GraphOpen(rows->layout->rows.matrix, &graph));
  *matrix = graph.open.matrix;
  PetscCall(PetscObjectReference((PetscObject)*matrix));
  PetscCall(GraphClose(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix that was separable is likely to be so again. */
static Precision GuessPrecision(void *context, const RowFacts *rows)
{
  Solver *solver = context;

  solver->situation.facts.rows = *rows;
  return solver->plan.method == METHOD_RAPID ? PRECISION_DOUBLE : PlanMethod(&solver->situation).precision;
}

/* Forgets what was built, and finds the facts. */
static PetscErrorCode Read(Solver *solver, const SolverRows *rows, PrecisionRequest precision, Failure *failure)
{
  Facts *facts = &solver->situation.facts;

  PetscFunctionBegin;
  PetscCall(ArenaRecycle(solver->arena));
  PetscCall(PetscMemzero(&solver->built, sizeof solver->built));
  solver->built.layout = rows->layout;
  solver->built.owner = rows->owner;
  if (facts->sparse) PetscFunctionReturn(SurveyMatrix(rows->layout->rows.matrix, &facts->rows));
  PetscCall(PetscLogEventBegin(terrace_events.read, 0, 0, 0, 0));
  PetscCall(SystemCreate(solver->arena, rows->source, precision, &solver->built.system));
  *failure = rows->source->failure;
  if (!failure->kind) PetscCall(SurveySystem(solver->arena, solver->built.system, facts, &solver->built.bodies));
  if (!failure->kind && PlanSeeksSeparable(&solver->situation)) PetscCall(SurveySeparable(solver));
  if (!failure->kind && facts->remainder)
    PetscCall(RemainderCreate(solver->arena, rows->layout, solver->built.system, &solver->built.remainder));
  PetscCall(PetscLogEventEnd(terrace_events.read, 0, 0, 0, 0));
  if (!facts->remainder || solver->built.remainder) PetscFunctionReturn(PETSC_SUCCESS);
  /* The stencils are of no use without their remainder. */
  *facts = (Facts){.rows = {.dim = 3}, .sparse = true, .has_matrix = true, .ranks = 1, .factoring_ranks = 1};
  failure->kind = FAILURE_NONE;
  PetscCall(Read(solver, rows, precision, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Solver *solver, const SolverRows *rows, Failure *failure)
{
  const System *system = solver->built.system;
  Diagnosis *diagnosis = &solver->built.diagnosis;

  PetscFunctionBegin;
  *diagnosis = (Diagnosis){.levels = 1,
                           .cycles = 1,
                           .precision = solver->plan.precision,
                           .has_empty_row = system && system->fixed,
                           .hides_errors = solver->situation.setbacks.grids_miss,
                           .high_contrast = solver->situation.facts.rows.contrast > MILD_CONTRAST};
  if (system && !solver->built.remainder) PetscCall(SystemKnowsNullSpace(system, &diagnosis->null_space_known));
  PetscCall(PetscLogEventBegin(terrace_events.coarsen, 0, 0, 0, 0));
  PetscCall(METHODS[solver->plan.method]->set_up(solver, rows, failure));
  PetscCall(PetscLogEventEnd(terrace_events.coarsen, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Verdict Review(Solver *solver)
{
  const MethodType *method = METHODS[solver->plan.method];

  return method->review ? method->review(solver) : VERDICT_GOOD;
}

/* Building uses the stencils up, and so each plan reads them anew. So does one that wants another precision than was
   guessed before the survey. */
static PetscErrorCode BuildUntilGood(Solver *solver, const SolverRows *rows, Failure *failure)
{
  PetscFunctionBegin;
  for (bool used = false; !used || Review(solver) == VERDICT_REPLAN; used = true) {
    const System *system = solver->built.system;

    solver->plan = PlanMethod(&solver->situation);
    *failure = solver->plan.refusal;
    if (!failure->kind && (used || (system && system->kernels->precision != solver->plan.precision)))
      PetscCall(Read(solver, rows, PrecisionFixed(solver->plan.precision), failure));
    if (!failure->kind) PetscCall(Build(solver, rows, failure));
    if (failure->kind) PetscFunctionReturn(PETSC_SUCCESS);
  }
  solver->method = METHODS[solver->plan.method];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverSetUp(Solver *solver, const Request *request, Caller caller, const SolverRows *rows,
                           Failure *failure)
{
  Situation *situation = &solver->situation;
  const RowFacts before = situation->facts.rows;
  const bool goes_on = solver->method && solver->plan.remedy != situation->setbacks.remedy;
  const SmootherType *smoother = SmootherTypeOf((PCTerraceSmoother)request->smoother);
  PetscMPIInt ranks = 1;

  PetscFunctionBegin;
  solver->method = NULL;
  situation->request = *request;
  if (smoother) situation->request.traits = smoother->traits;
  situation->caller = caller;
  situation->caller.cell_centred = rows->program.cells;
  if (rows->source) PetscCallMPI(MPI_Comm_size(rows->source->grid.comm, &ranks));
  situation->facts = (Facts){.rows = {.dim = 3},
                             .sparse = !rows->source,
                             .remainder = LayoutHasRemainder(rows->layout),
                             .has_matrix = !rows->assemble,
                             .has_rapid_solver = rapid_method.set_up != NULL,
                             .ranks = ranks,
                             .factoring_ranks = DirectPackage() ? ranks : 1};
  if (rows->source) PlanStorage(request, rows->source->dof, &rows->source->grid);
  failure->kind = FAILURE_NONE;
  PetscCall(Read(solver, rows, (PrecisionRequest){.choose = GuessPrecision, .context = solver}, failure));
  situation->setbacks = PlanRecall(situation, &before, goes_on);
  if (!failure->kind) PetscCall(BuildUntilGood(solver, rows, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool SolverServes(Solver *solver, Caller caller)
{
  caller.cell_centred = solver->situation.caller.cell_centred;
  solver->situation.caller = caller;
  const bool good = Review(solver) != VERDICT_REPLAN;

  return good && solver->plan.remedy == solver->situation.setbacks.remedy &&
         PlanMethod(&solver->situation).precision <= solver->plan.precision;
}

bool SolverMayReplan(const Solver *solver)
{
  return PlanMayChange(&solver->situation, &solver->plan);
}

bool SolverIsInDoubt(const Solver *solver)
{
  return PlanIsInDoubt(&solver->situation, &solver->plan);
}

bool SolverIsTooSlow(const Solver *solver, const Progress *progress)
{
  return PlanIsTooSlow(&solver->situation, &solver->plan, progress);
}

bool SolverGiveUp(Solver *solver, double pace)
{
  return PlanGiveUp(&solver->situation, &solver->plan, pace, false, &solver->situation.setbacks);
}

void SolverBeginSolve(Solver *solver)
{
  Diagnosis *diagnosis = &solver->built.diagnosis;

  solver->built.span.count = 0;
  diagnosis->rounding = 0;
  diagnosis->spanned = diagnosis->lapsed = false;
}

PetscErrorCode SolverApply(Solver *solver, Application how, Vec b, Vec x, Failure *failure)
{
  failure->kind = FAILURE_NONE;
  return solver->method->apply(solver, how, b, x, failure);
}

const Diagnosis *SolverDiagnosis(const Solver *solver)
{
  return &solver->built.diagnosis;
}

PetscErrorCode SolverCheckSolvable(Solver *solver, Vec b, double rtol, double atol, Failure *failure)
{
  const PetscScalar *values;

  PetscFunctionBegin;
  if (!solver->built.system) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LayoutGetRead(solver->built.layout, b, &values));
  PetscCall(SystemCheckSolvable(solver->arena, solver->built.system, solver->built.diagnosis.null_space_known, values,
                                rtol, atol, failure));
  PetscCall(LayoutRestoreRead(solver->built.layout, b, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverBlameNotFinite(const Solver *solver, const char *name, Vec vector, Failure *failure)
{
  const PetscScalar *values;

  PetscFunctionBegin;
  if (!solver->built.system) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LayoutGetRead(solver->built.layout, vector, &values));
  PetscCall(SystemBlameNotFinite(solver->built.system, name, values, failure));
  PetscCall(LayoutRestoreRead(solver->built.layout, vector, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverView(const Solver *solver, PetscBool counts_cycles, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (!solver || !solver->method) PetscFunctionReturn(PETSC_SUCCESS);
  for (Remedy remedy = REMEDY_NONE; remedy < REMEDIES; remedy++) {
    const double pace = solver->situation.setbacks.pace[remedy];

    if (pace == 0 || remedy == solver->plan.remedy) continue;
    PetscCall(isinf(pace) ? PetscViewerASCIIPrintf(viewer, "tried %s, which failed\n", REMEDY_NAMES[remedy])
                          : PetscViewerASCIIPrintf(viewer, "tried %s, which took %.2g iterations a digit\n",
                                                   REMEDY_NAMES[remedy], pace));
  }
  PetscCall(solver->method->view(solver, counts_cycles, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
