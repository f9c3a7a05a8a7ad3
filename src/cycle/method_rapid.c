/* The rapid solver in the place of a cycle, for a separable matrix. */
#include "cycle/method.h"

#ifdef TERRACE_HAVE_FFTW
#include "system/solvability.h"

static int LargestPrimeFactor(int number)
{
  for (int factor = 2; factor <= number / factor; factor++)
    while (number % factor == 0 && number > factor) number /= factor;
  return number;
}

/* The rows may still be in single precision, so the set-up checks them again. */
PetscErrorCode SurveySeparable(Solver *solver)
{
  Facts *facts = &solver->situation.facts;
  Failure mismatch = {0};
  Separable separable;
  LineReader reader;

  PetscFunctionBegin;
  PetscCall(LineReaderCreate(solver->arena, solver->built.system->op, 0, &reader));
  if (!reader.extent.points) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SeparableRecognise(solver->arena, &reader, &separable, &mismatch));
  if (mismatch.kind) PetscFunctionReturn(PETSC_SUCCESS);
  CoefficientsRelease(&separable.weight);
  if (separable.modal[0].row || separable.modal[1].row) PetscFunctionReturn(PETSC_SUCCESS);
  facts->separable.layers = separable.layers;
  for (const ModalAxis *axis = separable.modal; axis < separable.modal + 2; axis++)
    facts->separable.factor =
        PetscMax(facts->separable.factor, LargestPrimeFactor(axis->periodic ? axis->count : ModalAxisSpan(axis)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(Solver *solver)
{
  Operator *op = solver->built.system->op;
  Failure refusal = {0};

  PetscFunctionBegin;
  PetscCall(OperatorFinish(solver->arena, op));
  PetscCall(FacrCreate(solver->arena, op, 0, (FacrSettings){.reductions = -1}, &solver->built.facr, &refusal));
  solver->built.outcome.inseparable = refusal.kind != FAILURE_NONE;
  if (refusal.kind) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FieldCreate(solver->arena, op->grid, PRECISION_DOUBLE, 1, &solver->built.workspace.b));
  OperatorStartPass(op, &solver->built.workspace.pass);
  solver->built.diagnosis.floats = SeparableIsSingular(&solver->built.facr.separable);
  solver->built.diagnosis.contracts = true;
  PetscCall(ArenaTrim(solver->arena, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(Solver *solver, const SolverRows *rows PETSC_UNUSED, Failure *failure PETSC_UNUSED)
{
  const unsigned state = KernelsEnter();
  const PetscErrorCode code = Create(solver);

  KernelsLeave(state);
  return code;
}

static PetscErrorCode Solve(Solver *solver, bool adjoint, const PetscScalar input[], PetscScalar output[],
                            Failure *failure)
{
  Workspace *work = &solver->built.workspace;
  System *system = solver->built.system;
  double largest, imbalance = 0;

  PetscFunctionBegin;
  if (adjoint && !work->x) PetscCall(FieldCreate(solver->arena, system->grid, PRECISION_DOUBLE, 1, &work->x));
  PetscCall(SystemLoad(system, &work->pass, adjoint, input, 1, work->b));
  PetscCall(WavefrontFlush(&work->pass));
  PetscCallMPI(MPI_Allreduce(&system->largest, &largest, 1, MPI_DOUBLE, MPI_MAX, system->grid->comm));
  if (!isfinite(largest)) {
    FieldZero(work->b);
    PetscCall(SystemBlameLoad(system, input, failure));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FacrSolve(&solver->built.facr, work->b, &imbalance));
  PetscCall(SystemStore(system, &work->pass, adjoint, work->b, work->x, 1, output));
  PetscCall(WavefrontFlush(&work->pass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The operator is symmetric once it is scaled, so the adjoint differs only in the load and the store. */
static PetscErrorCode Apply(Solver *solver, Application how, Vec b, Vec x, Failure *failure)
{
  Layout *layout = solver->built.layout;
  const PetscScalar *input;
  PetscScalar *output;

  PetscFunctionBegin;
  PetscCall(LayoutGetRead(layout, b, &input));
  PetscCall(LayoutGetWrite(layout, x, &output));
  const unsigned state = KernelsEnter();
  const PetscErrorCode solved = Solve(solver, how.adjoint, input, output, failure);

  KernelsLeave(state);
  PetscCall(LayoutRestoreWrite(layout, x, &output));
  PetscCall(LayoutRestoreRead(layout, b, &input));
  PetscCall(solved);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(const Solver *solver, PetscBool counts_cycles PETSC_UNUSED, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "the rapid solver, because %s\n", solver->plan.why.method));
  PetscCall(FacrView(&solver->built.facr, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Verdict Review(Solver *solver)
{
  solver->situation.setbacks.inseparable = solver->built.outcome.inseparable;
  return solver->built.outcome.inseparable ? VERDICT_REPLAN : VERDICT_GOOD;
}

const MethodType rapid_method = {SetUp, Apply, View, Review};
#else
const MethodType rapid_method = {0};

PetscErrorCode SurveySeparable(Solver *solver PETSC_UNUSED)
{
  return PETSC_SUCCESS;
}
#endif
