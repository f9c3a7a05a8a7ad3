/* Nonlinear full multigrid: each grid starts from the cubic interpolant of the coarser grid's solution. */
#include "nonlinear/iteration.h"
#include "nonlinear/linearisation.h"
#include "nonlinear/restriction.h"

PetscErrorCode NonlinearStep(NonlinearLevel *level, PetscReal target, StepResult *result)
{
  PetscFunctionBegin;
  if (level->hierarchy->settings.method == SNES_TERRACE_METHOD_FAS)
    PetscCall(FasStep(level, target, result));
  else
    PetscCall(NewtonStep(level, target, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NonlinearSolve(NonlinearLevel *level, PetscReal reduction, int most_steps, PetscBool *solved)
{
  const PetscReal target = reduction * level->norm;
  StepResult result = {.status = STEP_TAKEN};

  PetscFunctionBegin;
  *solved = PETSC_FALSE;
  if (PetscIsInfOrNanReal(level->norm)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int step = 0; step < most_steps && level->norm > target && result.status == STEP_TAKEN; step++)
    PetscCall(NonlinearStep(level, target, &result));
  *solved = (PetscBool)(level->norm <= target || StepIsAtRounding(&result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveFromGuess(NonlinearLevel *level, PetscBool *solved)
{
  PetscFunctionBegin;
  level->linearisation.need = LINEARISE_CHEAPLY;
  PetscCall(UpdateResidual(level));
  PetscCall(NonlinearSolve(level, FMG_COLD_REDUCTION, FMG_COLD_STEPS, solved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The distance from a level's x to the x of a neighbouring level. */
static PetscErrorCode DistanceTo(NonlinearLevel *level, const NonlinearLevel *other, PetscReal *distance)
{
  PetscFunctionBegin;
  PetscCall(InterpolateCubic(other, other->x, level, level->work[0]));
  PetscCall(VecAXPY(level->work[0], -1, level->x));
  PetscCall(VecNorm(level->work[0], NORM_2, distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveFromCoarser(NonlinearLevel *level, PetscBool *solved)
{
  PetscFunctionBegin;
  PetscCall(InterpolateCubic(level->coarser, level->coarser->x, level, level->x));
  level->linearisation.need = LINEARISE_CHEAPLY;
  InheritCouplings(level);
  PetscCall(UpdateResidual(level));
  PetscCall(NonlinearSolve(level, FMG_WARM_REDUCTION, FMG_WARM_STEPS, solved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DMDA does not say where its points lie between the walls, but a wrong assumption leaves an interpolated solution
   with a large residual along them. */
static PetscErrorCode FindCentring(NonlinearLevel *level, PetscBool *changed)
{
  Resampler *resampler = &level->hierarchy->resampler;
  Centring best = CENTRING_VERTEX;
  PetscReal least = PETSC_MAX_REAL;

  PetscFunctionBegin;
  PetscCall(EnsureVector(level, &level->work[1]));
  for (Centring centring = CENTRING_VERTEX; centring < CENTRINGS; centring++) {
    PetscReal norm;

    resampler->centring = centring;
    PetscCall(InterpolateCubic(level->coarser, level->coarser->x, level, level->work[0]));
    PetscCall(EvaluateResidual(level, level->work[0], level->work[1]));
    PetscCall(VecNorm(level->work[1], NORM_2, &norm));
    if (centring == CENTRING_VERTEX) norm *= FMG_VERTEX_PREFERENCE;
    if (!(norm < least)) continue;
    least = norm;
    best = centring;
  }
  resampler->centring = best;
  level->hierarchy->centring_known = PETSC_TRUE;
  *changed = (PetscBool)(best != CENTRING_VERTEX);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the finest level's x is farther from the next level's solution than that is from the one below. */
static PetscErrorCode GuessIsFar(NonlinearLevel *coarse, PetscBool *far)
{
  PetscReal to_guess, to_coarser;

  PetscFunctionBegin;
  PetscCall(DistanceTo(coarse, coarse->finer, &to_guess));
  PetscCall(DistanceTo(coarse, coarse->coarser, &to_coarser));
  *far = (PetscBool)(to_guess > to_coarser);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the finest level's x by the interpolated solution if that has a smaller residual. At jumps and in boundary
   layers it may have a larger one and still be much the nearer; then the guess is set aside. can_compare says that
   the third level holds a solution. */
static PetscErrorCode OfferStart(NonlinearLevel *level, PetscBool can_compare)
{
  const PetscReal given_norm = level->norm;
  PetscBool far = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(VecCopy(level->x, level->work[0]));
  PetscCall(InterpolateCubic(level->coarser, level->coarser->x, level, level->x));
  PetscCall(UpdateResidual(level));
  level->hierarchy->start_norm = level->norm;
  InheritCouplings(level);
  if (level->norm >= given_norm && level->norm < FMG_MOST_GROWTH * given_norm && can_compare) {
    PetscCall(VecSwap(level->x, level->work[0]));
    PetscCall(GuessIsFar(level->coarser, &far));
    PetscCall(VecSwap(level->x, level->work[0]));
  }
  level->hierarchy->good_norm = far ? -1 : level->norm;
  if (far) {
    PetscCall(EnsureVector(level, &level->guess));
    PetscCall(VecCopy(level->work[0], level->guess));
  }
  if (level->norm < given_norm || far) {
    level->linearisation.need = LINEARISE_CHEAPLY;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecCopy(level->work[0], level->x));
  PetscCall(UpdateResidual(level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReturnToGuess(NonlinearLevel *level)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(level->guess, level->x));
  PetscCall(VecDestroy(&level->guess));
  PetscCall(UpdateResidual(level));
  level->linearisation.need = LINEARISE_THOROUGHLY;
  level->hierarchy->coarse_solved = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StartFromCoarserGrids(NonlinearHierarchy *hierarchy)
{
  PetscBool solved = PETSC_FALSE, coarser_solved = PETSC_FALSE;
  int failures = 0;

  PetscFunctionBegin;
  hierarchy->coarse_solved = PETSC_FALSE;
  for (NonlinearLevel *level = hierarchy->coarsest; level->finer; level = level->finer) {
    PetscBool changed = PETSC_FALSE;

    coarser_solved = solved;
    PetscCall(solved ? SolveFromCoarser(level, &solved) : SolveFromGuess(level, &solved));
    if (solved && !hierarchy->centring_known) PetscCall(FindCentring(level->finer, &changed));
    if (changed) {
      PetscCall(RestrictProblem(hierarchy, RESTRICT_TO_SOLVE));
      PetscCall(SolveFromGuess(level, &solved));
    }
    if (!solved && ++failures == FMG_MOST_FAILED_LEVELS) break;
  }
  hierarchy->coarse_solved = solved;
  hierarchy->failure.kind = FAILURE_NONE;
  if (solved) PetscCall(OfferStart(hierarchy->finest, coarser_solved));
  PetscFunctionReturn(PETSC_SUCCESS);
}
