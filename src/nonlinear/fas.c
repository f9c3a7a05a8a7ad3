/* The full approximation scheme (Brandt, 1977). The coarser grid solves
       F_H(x_H) = F_H(R x_h) - R (F_h(x_h) - rhs_h),
   and x_h is corrected by P (x_H - R x_h). */
#include "nonlinear/linearisation.h"
#include "nonlinear/multigrid.h"

/* Newton-Gauss-Seidel with the Jacobian held fixed, which needs one evaluation for any number of sweeps. */
static PetscErrorCode Smooth(NonlinearLevel *level, PetscBool *ok)
{
  const NonlinearSettings *settings = &level->hierarchy->settings;
  const UserCallbacks *program = &level->hierarchy->program;

  PetscFunctionBegin;
  if (settings->smoother == NONLINEAR_SMOOTHER_NGS) {
    const int sweeps = settings->sweeps == AUTOMATIC ? NONLINEAR_SWEEPS : settings->sweeps;

    PetscCall(program->relax(program->context, level->dm, sweeps, level->x, level->rhs));
  } else {
    PetscCall(Linearise(level, PETSC_TRUE));
    PetscCall(ApplyInverseJacobian(level, 1, level->f, level->work[0], ok));
    if (!*ok) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(VecAXPY(level->x, -1, level->work[0]));
  }
  PetscCall(UpdateResidual(level));
  *ok = (PetscBool)!PetscIsInfOrNanReal(level->norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PoseCoarseProblem(NonlinearLevel *fine, PetscBool *ok)
{
  NonlinearLevel *coarse = fine->coarser;

  PetscFunctionBegin;
  PetscCall(EnsureVector(coarse, &coarse->fas_rhs));
  PetscCall(EnsureVector(coarse, &coarse->fas_start));
  PetscCall(InterpolateCubic(fine, fine->x, coarse, coarse->x));
  PetscCall(VecCopy(coarse->x, coarse->fas_start));
  coarse->rhs = NULL;
  PetscCall(UpdateResidual(coarse));
  *ok = (PetscBool)!PetscIsInfOrNanReal(coarse->norm);
  if (!*ok) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(coarse->f, coarse->fas_rhs));
  PetscCall(RestrictResidual(fine, RESAMPLE_AVERAGE, fine->f, coarse->f));
  PetscCall(VecAXPY(coarse->fas_rhs, -1, coarse->f));
  PetscCall(VecNorm(coarse->f, NORM_2, &coarse->norm));
  coarse->rhs = coarse->fas_rhs;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Correct(NonlinearLevel *fine, PetscBool *ok)
{
  NonlinearLevel *coarse = fine->coarser;

  PetscFunctionBegin;
  PetscCall(VecAXPY(coarse->x, -1, coarse->fas_start));
  PetscCall(InterpolateCubic(coarse, coarse->x, fine, fine->work[0]));
  PetscCall(VecAXPY(fine->x, 1, fine->work[0]));
  PetscCall(UpdateResidual(fine));
  *ok = (PetscBool)!PetscIsInfOrNanReal(fine->norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ok turns false, and the cycle ends, where a residual is not finite or a smoother fails. */
static PetscErrorCode Cycle(NonlinearLevel *level, NonlinearCycle kind, PetscBool *ok)
{
  PetscFunctionBegin;
  if (!level->coarser) {
    PetscBool solved;

    /* Its steps are damped, so what it reaches is of use even where this problem has no solution. */
    PetscCall(NonlinearSolve(level, NewtonStep, FAS_COARSEST_REDUCTION, FAS_COARSEST_STEPS, &solved));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  level->cycles++;
  PetscCall(Smooth(level, ok));
  if (*ok) PetscCall(PoseCoarseProblem(level, ok));
  if (*ok) PetscCall(Cycle(level->coarser, kind, ok));
  if (*ok && kind > NONLINEAR_CYCLE_V && level->coarser->coarser)
    PetscCall(Cycle(level->coarser, kind == NONLINEAR_CYCLE_F ? NONLINEAR_CYCLE_V : kind, ok));
  if (*ok) PetscCall(Correct(level, ok));
  if (*ok) PetscCall(Smooth(level, ok));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A cycle may trade a smooth residual for a larger, rough one, so it gets a second try; failing that it is undone. */
static PetscErrorCode GuardedCycle(NonlinearLevel *level, StepResult *result)
{
  const PetscReal old_norm = level->norm;
  PetscBool ok = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(EnsureVector(level, &level->fas_start));
  PetscCall(VecCopy(level->x, level->fas_start));
  PetscCall(Cycle(level, level->hierarchy->settings.cycle, &ok));
  if (ok && level->norm >= old_norm) PetscCall(Cycle(level, level->hierarchy->settings.cycle, &ok));
  if (!ok || level->norm >= old_norm) {
    *result = (StepResult){.status = STEP_NO_DESCENT};
    PetscCall(VecCopy(level->fas_start, level->x));
    PetscCall(UpdateResidual(level));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* A cycle may leave smooth errors untouched, so only Newton's step tells how large the error is. */
  *result = (StepResult){.status = STEP_TAKEN, .damping = 1, .measures_error = PETSC_FALSE};
  PetscCall(VecWAXPY(level->step, -1, level->x, level->fas_start));
  PetscCall(VecNorm(level->step, NORM_2, &result->step_norm));
  PetscCall(VecNorm(level->x, NORM_2, &result->x_norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each slow cycle brings in the next remedy: new Jacobians (unless they are fresh), then line smoothing, then Newton.
   Lines are needed where the linear multigrid would coarsen only the strong axes, which these grids cannot do. */
static void EscalateAfterSlowCycle(NonlinearLevel *level, PetscBool fresh)
{
  NonlinearHierarchy *hierarchy = level->hierarchy;

  if (fresh && (hierarchy->settings.smoother != NONLINEAR_SMOOTHER_AUTO || hierarchy->needs_lines)) {
    level->needs_newton = PETSC_TRUE;
    return;
  }
  if (fresh) hierarchy->needs_lines = PETSC_TRUE;
  for (; level; level = level->coarser) level->linearisation.need = LINEARISE_THOROUGHLY;
}

PetscErrorCode FasStep(NonlinearLevel *level, PetscReal target, StepResult *result)
{
  const PetscBool by_program = (PetscBool)(level->hierarchy->settings.smoother == NONLINEAR_SMOOTHER_NGS);

  PetscFunctionBegin;
  *result = (StepResult){.status = STEP_NO_DESCENT};
  while (level->coarser && !level->needs_newton && result->status != STEP_TAKEN) {
    const PetscReal old_norm = level->norm;
    const int linearisations = level->linearisations;

    PetscCall(GuardedCycle(level, result));
    if (level->norm > FAS_SLOW_REDUCTION * old_norm)
      EscalateAfterSlowCycle(level, (PetscBool)(by_program || level->linearisations > linearisations));
  }
  if (result->status != STEP_TAKEN) PetscCall(NewtonStep(level, target, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}
