#include "nonlinear/linearisation.h"
#include "nonlinear/restriction.h"

static Request LinearRequest(const NonlinearHierarchy *hierarchy, PetscBool smoother_only)
{
  const NonlinearSettings *nonlinear = &hierarchy->settings;
  Request request = RequestDefault();

  if (nonlinear->smoother == NONLINEAR_SMOOTHER_POINT) request.smoother = PC_TERRACE_SMOOTHER_REDBLACK;
  if (nonlinear->smoother == NONLINEAR_SMOOTHER_LINE || (smoother_only && hierarchy->needs_lines))
    request.smoother = PC_TERRACE_SMOOTHER_ALTERNATING_ZEBRA;
  if (smoother_only) {
    request.levels = 1;
    request.pre_sweeps = nonlinear->sweeps == AUTOMATIC ? NONLINEAR_SWEEPS : nonlinear->sweeps;
    request.post_sweeps = 0;
  } else {
    if (nonlinear->cycle) request.cycle = (int)nonlinear->cycle - NONLINEAR_CYCLE_V;
    request.pre_sweeps = request.post_sweeps = nonlinear->sweeps;
  }
  return request;
}

static PetscErrorCode Assemble(void *context, Mat *matrix)
{
  const NonlinearLevel *level = context;

  return ProbeAssemble(level->linearisation.probe, level->dm, matrix);
}

PetscErrorCode Linearise(NonlinearLevel *level, PetscBool smoother_only)
{
  Linearisation *linearisation = &level->linearisation;
  Probe *probe = linearisation->probe;
  const Request request = LinearRequest(level->hierarchy, smoother_only);
  const Caller caller = {.sees_residual = true, .only_smooths = smoother_only};
  const SolverRows rows = {&linearisation->layout, &probe->source, .owner = level->hierarchy->program.owner,
                           .assemble = Assemble, .context = level};
  Failure *failure = &level->hierarchy->failure;
  ProbeBase base;

  PetscFunctionBegin;
  if (linearisation->ready && linearisation->need == LINEARISE_NOT && linearisation->smoother_only == smoother_only)
    PetscFunctionReturn(PETSC_SUCCESS);
  base = (ProbeBase){EvaluateResidual, level, level->x, level->f, {level->step, level->work[0]}};
  linearisation->ready = PETSC_FALSE;
  PetscCall(
      ProbeMeasure(probe, &base, (PetscBool)(probe->stencil.trusted && linearisation->need != LINEARISE_THOROUGHLY)));
  linearisation->assumed = (PetscBool)(probe->measured < probe->colouring.colours && !probe->source.failure.kind);
  *failure = probe->source.failure;
  if (!failure->kind) PetscCall(SolverSetUp(linearisation->solver, &request, caller, &rows, failure));
  PetscCall(ProbeRelease(probe));
  PetscCheck(failure->kind != FAILURE_MISUSE, level->grid->comm, PETSC_ERR_ARG_WRONG, "%s", failure->message);
  level->linearisations++;
  linearisation->ready = (PetscBool)!failure->kind;
  linearisation->need = LINEARISE_NOT;
  linearisation->smoother_only = smoother_only;
  linearisation->current = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool RequestBetterLinearisation(NonlinearLevel *level)
{
  Linearisation *linearisation = &level->linearisation;

  if (linearisation->current && !linearisation->assumed) return PETSC_FALSE;
  linearisation->need = linearisation->current ? LINEARISE_THOROUGHLY : LINEARISE_CHEAPLY;
  return PETSC_TRUE;
}

void InheritCouplings(NonlinearLevel *level)
{
  const NonlinearLevel *coarse = level->coarser, *coarsest = coarse ? coarse->coarser : NULL;

  if (!coarsest || !CoarsensAlike(coarse)) return;
  ConstantStencilExtrapolate(&level->linearisation.probe->stencil, &coarse->linearisation.probe->stencil,
                             &coarsest->linearisation.probe->stencil, SpacingRatio(coarsest), SpacingRatio(coarse));
}

PetscErrorCode ApplyInverseJacobian(NonlinearLevel *level, int cycles, Vec input, Vec output, PetscBool *solved)
{
  Failure *failure = &level->hierarchy->failure;

  PetscFunctionBegin;
  *solved = level->linearisation.ready;
  if (!*solved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SolverApply(level->linearisation.solver, (Application){.cycles = cycles}, input, output, failure));
  *solved = (PetscBool)!failure->kind;
  PetscFunctionReturn(PETSC_SUCCESS);
}
