/* Multigrid whose finest level is a stencil: its set-up, and the way of a vector into and out of its cycles. */
#include "cycle/method.h"

#include "system/solvability.h"

static PetscErrorCode BuildAndTry(Solver *solver, const SolverRows *rows, Failure *failure)
{
  Hierarchy *hierarchy = &solver->built.hierarchy;

  PetscFunctionBegin;
  *hierarchy = (Hierarchy){solver->arena,
                           &solver->situation,
                           &solver->plan,
                           solver->built.system,
                           rows->program,
                           .owner = rows->owner,
                           .remainder = solver->built.remainder};
  PetscCall(HierarchyBuild(hierarchy));
  PlanApplication(&solver->situation, 0, &solver->plan, hierarchy->count, hierarchy->plans);
  *failure = hierarchy->failure.kind ? hierarchy->failure : solver->plan.refusal;
  if (!failure->kind) PetscCall(TryCycle(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Deflate(Solver *solver, const SolverRows *rows, Failure *failure)
{
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(SolverRowsGetMatrix(rows, &matrix));
  const PetscErrorCode deflated =
      DeflationCreate(solver->arena, rows->layout, solver->built.system, matrix, &solver->built.bodies, rows->owner,
                      &solver->built.deflation, failure);

  PetscCall(MatDestroy(&matrix));
  PetscCall(deflated);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(Solver *solver, const SolverRows *rows, Failure *failure)
{
  const Hierarchy *hierarchy = &solver->built.hierarchy;
  const System *system = solver->built.system;
  Diagnosis *diagnosis = &solver->built.diagnosis;
  const unsigned state = KernelsEnter();
  const PetscErrorCode built = BuildAndTry(solver, rows, failure);

  PetscFunctionBegin;
  KernelsLeave(state);
  PetscCall(built);
  if (solver->plan.deflates && !failure->kind) PetscCall(Deflate(solver, rows, failure));
  if (hierarchy->finest->move) diagnosis->null_space_known = false;
  /* The view reports the messages of the applications alone. */
  for (Level *level = hierarchy->finest; level; level = level->coarser)
    *level->operators[0].op->grid->traffic = *level->arrival_grid->traffic = (Traffic){0, 0};
  solver->built.factor = 1;
  solver->built.span =
      (Span){solver->arena, system->grid->comm, .length = GridOwnedPoints(system->grid) * system->facts.components};
  diagnosis->levels = hierarchy->count + hierarchy->sparse_count;
  diagnosis->holds_rows = system->double_rows && !solver->plan.upwinds && !LayoutReorders(rows->layout);
  diagnosis->floats = hierarchy->floats;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void BlameGrowth(const Solver *solver, Failure *failure)
{
  const Facts *facts = &solver->situation.facts;
  const int *at = facts->waves.point;
  char cause[160];

  /* For -lap u - k^2 u the excess is (k h)^2 over twice the dimension. */
  if (2 * facts->waves.square > facts->rows.dim * facts->rows.excess)
    (void)snprintf(
        cause, sizeof cause,
        "the row sum at grid point %s is negative, as in a Helmholtz operator with %.3g points per wavelength",
        GridPointName(solver->built.system->grid, at[0], at[1], at[2]).text, 2 * PETSC_PI / sqrt(facts->waves.square));
  else
    (void)snprintf(cause, sizeof cause, "a row's other entries add up to %.3g times its diagonal",
                   1 + facts->rows.excess);
  FailureRecord(failure, FAILURE_UNSOLVABLE,
                "A cycle multiplies errors by %.1e on this matrix: %s. %s, give a diagonally dominant preconditioning "
                "matrix, or use -pc_type lu",
                solver->built.outcome.growth, cause,
                solver->plan.textbook || solver->plan.most_levels == 1
                    ? "Leave the methods and levels to Terrace"
                    : "A level fine enough is too large to factor; coarsen the grid");
}

static Verdict Review(Solver *solver)
{
  const Hierarchy *hierarchy = &solver->built.hierarchy;
  const Outcome *outcome = &solver->built.outcome;
  Situation *situation = &solver->situation;
  Diagnosis *diagnosis = &solver->built.diagnosis;
  Plan *plan = &solver->plan;
  Setbacks setbacks;

  PlanApplication(situation, outcome->growth, plan, hierarchy->count, hierarchy->plans);
  const Verdict verdict = PlanNext(situation, plan, hierarchy->count, hierarchy->plans, *outcome, &setbacks);

  situation->setbacks = setbacks;
  diagnosis->cycles = plan->cycles;
  diagnosis->growth = outcome->growth;
  diagnosis->misleads = outcome->growth > 1 || plan->upwinds;
  diagnosis->contracts = situation->facts.rows.components == 1 && situation->facts.rows.symmetric &&
                         outcome->growth == 0 && !plan->textbook && situation->request.omega == AUTOMATIC;
  diagnosis->amplification.kind = FAILURE_NONE;
  if (verdict == VERDICT_AMPLIFIES) BlameGrowth(solver, &diagnosis->amplification);
  diagnosis->flaw =
      verdict == VERDICT_MISSES
          ? "a trial of the cycle left an error that no residual shows. Leave out the -pc_terrace_ options"
          : PlanKnownFailure(situation, plan, hierarchy->plans);
  diagnosis->asymmetry = PlanAsymmetry(situation, plan, hierarchy->count, hierarchy->plans);
  return verdict;
}

static PetscErrorCode NoteRounding(Solver *solver, double squares[2])
{
  /* Rounding x to single precision leaves a residual of about this share of the diagonal times x. */
  static const double ROUNDING = 3e-8;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, squares, 2, MPI_DOUBLE, MPI_SUM, solver->built.system->grid->comm));
  if (squares[0] > 0)
    solver->built.outcome.rounding = solver->built.diagnosis.rounding =
        fmax(solver->built.diagnosis.rounding, ROUNDING / TERM_UNIT * sqrt(squares[1] / squares[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Loads input, solves, and stores the solution if there is an output. */
static PetscErrorCode Solve(Solver *solver, Application how, const PetscScalar *input, PetscScalar *output)
{
  Hierarchy *hierarchy = &solver->built.hierarchy;
  Workspace *finest = hierarchy->finest->arrival;
  System *system = solver->built.system;
  const double factor = solver->built.factor;
  const bool measured = how.measured && solver->plan.precision == PRECISION_SINGLE;
  const Squares rounding = {&hierarchy->finest->operators[0].op->rows, (double[2]){0, 0}};

  PetscFunctionBegin;
  if (how.adjoint && !hierarchy->has_adjoint) PetscCall(HierarchyBuildAdjoint(hierarchy));
  PetscCall(SystemLoad(system, &finest->pass, how.adjoint, input, factor, finest->b));
  PetscCall(CycleSolve(solver, how, measured ? &rounding : NULL));
  PetscCall(PetscLogEventBegin(terrace_events.ascend, 0, 0, 0, 0));
  if (output) PetscCall(SystemStore(system, &finest->pass, how.adjoint, finest->x, finest->b, 1 / factor, output));
  PetscCall(WavefrontFlush(&finest->pass));
  PetscCall(PetscLogEventEnd(terrace_events.ascend, 0, 0, 0, 0));
  if (measured) PetscCall(NoteRounding(solver, rounding.sums));
  solver->built.applications++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A power of two that leaves room for the next solve to start from a far larger residual than this one ends with. */
static double FactorFor(double largest)
{
  return ldexp(1, PetscMax(-1000, PetscMin(1000, -10 - ilogb(largest))));
}

/* Measuring the input first would cost a pass over it. Instead the last factor is tried, the load reports what it
   met, and in the rare case that this was out of range the solve is repeated. factor is the one used. */
static PetscErrorCode SolveInRange(Solver *solver, Application how, const PetscScalar *input, PetscScalar *output,
                                   double *factor, Failure *failure)
{
  const System *system = solver->built.system;
  const double rounding = solver->built.diagnosis.rounding;
  double largest;

  PetscFunctionBegin;
  *factor = solver->built.factor;
  PetscCall(Solve(solver, how, input, output));
  PetscCallMPI(MPI_Allreduce(&system->largest, &largest, 1, MPI_DOUBLE, MPI_MAX, system->grid->comm));
  if (largest > 1e-15 && largest < 1e15) {
    solver->built.factor = FactorFor(largest / *factor);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  solver->built.outcome.rounding = solver->built.diagnosis.rounding = rounding;
  largest = SystemMeasure(system, input, how.adjoint);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPI_DOUBLE, MPI_MAX, system->grid->comm));
  if (largest == 0) PetscFunctionReturn(PETSC_SUCCESS);
  LevelsClear(solver->built.hierarchy.finest);
  if (isinf(largest)) {
    PetscCall(SystemBlameLoad(system, input, failure));
  } else {
    *factor = solver->built.factor = FactorFor(largest);
    PetscCall(Solve(solver, how, input, output));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveOnSpan(Solver *solver, Application how, const PetscScalar *input, PetscScalar *output,
                                  double *factor, Failure *failure)
{
  Span *span = &solver->built.span;

  PetscFunctionBegin;
  PetscCall(SpanSplit(span, (const double *)input));
  if (!isfinite(span->squares[span->count]))
    PetscFunctionReturn(SolveInRange(solver, how, input, output, factor, failure));
  if (span->grows)
    PetscCall(SolveInRange(solver, how, (PetscScalar *)span->input[span->count],
                           (PetscScalar *)span->output[span->count], factor, failure));
  if (!failure->kind) SpanCombine(span, (double *)output);
  solver->built.diagnosis.spanned = true;
  solver->built.diagnosis.lapsed = span->count == SPAN_VECTORS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(Solver *solver, Application how, Vec b, Vec x, Failure *failure)
{
  const bool on_span = how.linear && solver->plan.precision == PRECISION_SINGLE;
  Layout *layout = solver->built.layout;
  const PetscScalar *input;
  PetscScalar *output;
  double factor;

  PetscFunctionBegin;
  PetscCall(DeflationBegin(&solver->built.deflation, &b));
  PetscCall(LayoutGetRead(layout, b, &input));
  PetscCall(LayoutGetWrite(layout, x, &output));
  const unsigned state = KernelsEnter();
  const PetscErrorCode solved = (on_span ? SolveOnSpan : SolveInRange)(solver, how, input, output, &factor, failure);

  KernelsLeave(state);
  PetscCall(LayoutRestoreWrite(layout, x, &output));
  PetscCall(LayoutRestoreRead(layout, b, &input));
  PetscCall(solved);
  PetscCall(DeflationEnd(&solver->built.deflation, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const MethodType stencil_method = {SetUp, Apply, StencilMethodView, Review};

static PetscErrorCode Iterate(Solver *solver, Update update, Failure *failure)
{
  const System *system = solver->built.system;
  Field *x = solver->built.hierarchy.finest->arrival->x;
  const unsigned state = KernelsEnter();
  double factor;
  const PetscErrorCode solved =
      SolveInRange(solver, (Application){0}, (const PetscScalar *)update.input, NULL, &factor, failure);

  PetscFunctionBegin;
  KernelsLeave(state);
  PetscCall(solved);
  if (failure->kind) PetscFunctionReturn(PETSC_SUCCESS);
  update.factor = 1 / factor;
  PetscCall(PetscLogEventBegin(terrace_events.update, 0, 0, 0, 0));
  PetscCall(FieldExchange(x, ALL_AXES));
  system->kernels->update(&(Step){.operands = &update, .x = x}, GridBox(x->grid));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, update.norm_squared, 1, MPI_DOUBLE, MPI_SUM, x->grid->comm));
  PetscCall(PetscLogEventEnd(terrace_events.update, 0, 0, 0, 0));
  PetscCall(PetscLogFlops((2.0 * update.count + 4) * (double)GridOwnedPoints(x->grid)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverIterate(Solver *solver, Vec input, PetscBool from_zero, Vec x, Vec r, PetscReal *norm,
                             Failure *failure)
{
  Update update = solver->built.system->update;
  PetscScalar *solution, *residual;
  const PetscScalar *start;
  double squares = 0;

  PetscFunctionBegin;
  failure->kind = FAILURE_NONE;
  PetscCall(VecGetArray(x, &solution));
  PetscCall(VecGetArray(r, &residual));
  start = residual;
  if (input != r) PetscCall(VecGetArrayRead(input, &start));
  update.overwrite = from_zero;
  update.input = (const double *)start;
  update.residual = (double *)residual;
  update.solution = (double *)solution;
  update.norm_squared = &squares;
  PetscCall(Iterate(solver, update, failure));
  if (input != r) PetscCall(VecRestoreArrayRead(input, &start));
  PetscCall(VecRestoreArray(r, &residual));
  PetscCall(VecRestoreArray(x, &solution));
  if (!failure->kind) *norm = sqrt(squares);
  PetscFunctionReturn(PETSC_SUCCESS);
}
