/* The full approximation scheme (Brandt, 1977). The coarser grid solves
       F_H(x_H) = F_H(R x_h) - R (F_h(x_h) - rhs_h),
   and x_h is corrected by P (x_H - R x_h). */
#include "nonlinear/iteration.h"
#include "nonlinear/linearisation.h"
#include "nonlinear/restriction.h"

/* Factors by which a cycle, and the coarsest solve, lower the residual. */
static const double SLOW = 0.35, COARSEST_REDUCTION = 0.01;

enum { COARSEST_STEPS = 8 };

/* Newton-Gauss-Seidel with the Jacobian held fixed, which needs one evaluation for any number of sweeps. */
static PetscErrorCode Smooth(Tier *tier, PetscBool *sound)
{
  const NonlinearSettings *settings = &tier->nest->settings;
  const UserProgram *program = &tier->nest->program;

  PetscFunctionBegin;
  if (settings->relaxation == RELAX_BY_PROGRAM) {
    const int sweeps = settings->sweeps == AUTOMATIC ? DEFAULT_SWEEPS : settings->sweeps;

    PetscCall(program->relax(program->context, tier->dm, sweeps, tier->x, tier->rhs));
  } else {
    PetscCall(TierLinearise(tier, PETSC_TRUE));
    PetscCall(TierApplyInverse(tier, 1, tier->f, tier->work[0], sound));
    if (!*sound) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(VecAXPY(tier->x, -1, tier->work[0]));
  }
  PetscCall(TierRefresh(tier));
  *sound = (PetscBool)!PetscIsInfOrNanReal(tier->norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PoseCoarseProblem(Tier *fine, PetscBool *sound)
{
  Tier *coarse = fine->coarser;

  PetscFunctionBegin;
  PetscCall(TierNeedVector(coarse, &coarse->fas_rhs));
  PetscCall(TierNeedVector(coarse, &coarse->fas_start));
  PetscCall(TierInterpolate(fine, fine->x, coarse, coarse->x));
  PetscCall(VecCopy(coarse->x, coarse->fas_start));
  coarse->rhs = NULL;
  PetscCall(TierRefresh(coarse));
  *sound = (PetscBool)!PetscIsInfOrNanReal(coarse->norm);
  if (!*sound) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(coarse->f, coarse->fas_rhs));
  PetscCall(RestrictResidual(fine, RESAMPLE_AVERAGE, fine->f, coarse->f));
  PetscCall(VecAXPY(coarse->fas_rhs, -1, coarse->f));
  PetscCall(VecNorm(coarse->f, NORM_2, &coarse->norm));
  coarse->rhs = coarse->fas_rhs;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Correct(Tier *fine, PetscBool *sound)
{
  Tier *coarse = fine->coarser;

  PetscFunctionBegin;
  PetscCall(VecAXPY(coarse->x, -1, coarse->fas_start));
  PetscCall(TierInterpolate(coarse, coarse->x, fine, fine->work[0]));
  PetscCall(VecAXPY(fine->x, 1, fine->work[0]));
  PetscCall(TierRefresh(fine));
  *sound = (PetscBool)!PetscIsInfOrNanReal(fine->norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* sound turns false, and the cycle ends, where a residual is not finite or a smoother fails. */
static PetscErrorCode Cycle(Tier *tier, PCTerraceCycleType kind, PetscBool *sound)
{
  PetscFunctionBegin;
  if (!tier->coarser) {
    PetscBool solved;

    /* Its steps are damped, so what it reaches is of use even where this problem has no solution. */
    PetscCall(TierSolve(tier, COARSEST_REDUCTION, COARSEST_STEPS, &solved));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  tier->cycles++;
  PetscCall(Smooth(tier, sound));
  if (*sound) PetscCall(PoseCoarseProblem(tier, sound));
  if (*sound) PetscCall(Cycle(tier->coarser, kind, sound));
  if (*sound && kind != PC_TERRACE_CYCLE_V && tier->coarser->coarser)
    PetscCall(Cycle(tier->coarser, kind == PC_TERRACE_CYCLE_F ? PC_TERRACE_CYCLE_V : kind, sound));
  if (*sound) PetscCall(Correct(tier, sound));
  if (*sound) PetscCall(Smooth(tier, sound));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A cycle may trade a smooth residual for a larger, rough one, so it gets a second try; failing that it is undone. */
static PetscErrorCode GuardedCycle(Tier *tier, Progress *progress)
{
  const PetscReal old_norm = tier->norm;
  PetscBool sound = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(TierNeedVector(tier, &tier->fas_start));
  PetscCall(VecCopy(tier->x, tier->fas_start));
  PetscCall(Cycle(tier, tier->nest->settings.cycle, &sound));
  if (sound && tier->norm >= old_norm) PetscCall(Cycle(tier, tier->nest->settings.cycle, &sound));
  if (!sound || tier->norm >= old_norm) {
    *progress = (Progress){.outcome = OUTCOME_NO_DESCENT};
    PetscCall(VecCopy(tier->fas_start, tier->x));
    PetscCall(TierRefresh(tier));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* A cycle may leave smooth errors untouched, so only Newton's step tells how large the error is. */
  *progress = (Progress){.outcome = OUTCOME_ADVANCED, .measures_error = PETSC_FALSE};
  PetscCall(VecAXPY(tier->fas_start, -1, tier->x));
  PetscCall(VecNorm(tier->fas_start, NORM_2, &progress->step_norm));
  PetscCall(VecNorm(tier->x, NORM_2, &progress->x_norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each slow cycle brings in the next remedy: new Jacobians, then lines, then Newton. Points suit the linear multigrid,
   which would coarsen only the strong axes, more often than they suit these grids. */
static void Remedy(Tier *tier, PetscBool fresh)
{
  Nest *nest = tier->nest;

  if (fresh && (nest->settings.relaxation != RELAX_AUTOMATIC || nest->needs_lines)) {
    tier->needs_newton = PETSC_TRUE;
    return;
  }
  if (fresh) nest->needs_lines = PETSC_TRUE;
  for (; tier; tier = tier->coarser) tier->linearisation.need = LINEARISE_THOROUGHLY;
}

PetscErrorCode FasStep(Tier *tier, PetscReal target, Progress *progress)
{
  const PetscBool by_program = (PetscBool)(tier->nest->settings.relaxation == RELAX_BY_PROGRAM);

  PetscFunctionBegin;
  *progress = (Progress){.outcome = OUTCOME_NO_DESCENT};
  while (tier->coarser && !tier->needs_newton && progress->outcome != OUTCOME_ADVANCED) {
    const PetscReal old_norm = tier->norm;
    const int linearisations = tier->linearisations;

    PetscCall(GuardedCycle(tier, progress));
    if (tier->norm > SLOW * old_norm) Remedy(tier, (PetscBool)(by_program || tier->linearisations > linearisations));
  }
  if (progress->outcome != OUTCOME_ADVANCED) PetscCall(NewtonStep(tier, target, progress));
  PetscFunctionReturn(PETSC_SUCCESS);
}
