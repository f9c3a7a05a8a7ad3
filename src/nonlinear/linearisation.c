#include "nonlinear/linearisation.h"
#include "nonlinear/restriction.h"

static Settings LinearSettings(const Nest *nest, PetscBool smoother_only)
{
  const NonlinearSettings *nonlinear = &nest->settings;
  Settings settings = SettingsDefault();

  if (nonlinear->relaxation == RELAX_POINTS) settings.smoother = PC_TERRACE_SMOOTHER_REDBLACK;
  if (nonlinear->relaxation == RELAX_LINES || (smoother_only && nest->needs_lines))
    settings.smoother = PC_TERRACE_SMOOTHER_ALTERNATING_ZEBRA;
  if (smoother_only) {
    settings.levels = 1;
    settings.pre_sweeps = nonlinear->sweeps == AUTOMATIC ? DEFAULT_SWEEPS : nonlinear->sweeps;
    settings.post_sweeps = 0;
  } else {
    settings.cycle = nonlinear->cycle;
    settings.cycle_chosen = PETSC_TRUE;
    settings.pre_sweeps = settings.post_sweeps = nonlinear->sweeps;
  }
  return settings;
}

PetscErrorCode TierLinearise(Tier *tier, PetscBool smoother_only)
{
  Linearisation *linearisation = &tier->linearisation;
  Probe *probe = linearisation->probe;
  const Settings settings = LinearSettings(tier->nest, smoother_only);
  Failure *failure = &tier->nest->failure;
  ProbeSite site;

  PetscFunctionBegin;
  if (linearisation->ready && linearisation->need == LINEARISE_NOT && linearisation->smoother_only == smoother_only)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TierNeedVector(tier, &tier->work[1]));
  site = (ProbeSite){TierEvaluate, tier, tier->x, tier->f, {tier->work[0], tier->work[1]}};
  linearisation->ready = PETSC_FALSE;
  linearisation->assumed = (PetscBool)(probe->pattern.trusted && linearisation->need != LINEARISE_THOROUGHLY);
  PetscCall(ProbeMeasure(probe, &site, linearisation->assumed));
  *failure = probe->source.failure;
  if (!failure->kind) PetscCall(MultigridSetUp(linearisation->multigrid, &settings, &probe->source, failure));
  PetscCall(ProbeRelease(probe));
  PetscCheck(failure->kind != FAILURE_MISUSE, tier->grid->comm, PETSC_ERR_ARG_WRONG, "%s", failure->message);
  tier->linearisations++;
  linearisation->ready = (PetscBool)!failure->kind;
  linearisation->need = LINEARISE_NOT;
  linearisation->smoother_only = smoother_only;
  linearisation->current = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool TierDistrustLinearisation(Tier *tier)
{
  Linearisation *linearisation = &tier->linearisation;

  if (linearisation->current && !linearisation->assumed) return PETSC_FALSE;
  linearisation->need = linearisation->current ? LINEARISE_THOROUGHLY : LINEARISE_CHEAPLY;
  return PETSC_TRUE;
}

void TierInheritCouplings(Tier *tier)
{
  const Tier *coarse = tier->coarser, *coarsest = coarse ? coarse->coarser : NULL;

  if (!coarsest || !TiersCoarsenAlike(coarse)) return;
  PatternExtrapolate(&tier->linearisation.probe->pattern, &coarse->linearisation.probe->pattern,
                     &coarsest->linearisation.probe->pattern, TierSpacingRatio(coarsest), TierSpacingRatio(coarse));
}

PetscErrorCode TierApplyInverse(Tier *tier, int cycles, Vec input, Vec output, PetscBool *solved)
{
  Failure *failure = &tier->nest->failure;
  const PetscScalar *residual;
  PetscScalar *correction;

  PetscFunctionBegin;
  *solved = tier->linearisation.ready;
  if (!*solved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayRead(input, &residual));
  PetscCall(VecGetArrayWrite(output, &correction));
  PetscCall(
      MultigridApply(tier->linearisation.multigrid, (Application){.cycles = cycles}, residual, correction, failure));
  PetscCall(VecRestoreArrayWrite(output, &correction));
  PetscCall(VecRestoreArrayRead(input, &residual));
  *solved = (PetscBool)!failure->kind;
  PetscFunctionReturn(PETSC_SUCCESS);
}
