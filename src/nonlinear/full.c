/* Nonlinear full multigrid: each grid starts from the cubic interpolant of the coarser grid's solution. */
#include "nonlinear/iteration.h"
#include "nonlinear/linearisation.h"
#include "nonlinear/restriction.h"

/* An interpolated solution is three discretisation errors from the finer one, so little reduction is needed. */
static const double COLD_REDUCTION = 1e-7, WARM_REDUCTION = 0.1;

/* Of the residual, when the interpolated solution replaces a guess. */
static const double MOST_GROWTH = 1e3;

enum { COLD_STEPS = 60, WARM_STEPS = 25, MOST_FAILED_TIERS = 3 };

PetscErrorCode TierStep(Tier *tier, PetscReal target, Progress *progress)
{
  PetscFunctionBegin;
  if (tier->nest->settings.method == METHOD_FAS)
    PetscCall(FasStep(tier, target, progress));
  else
    PetscCall(NewtonStep(tier, target, progress));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TierSolve(Tier *tier, PetscReal reduction, int most_steps, PetscBool *solved)
{
  const PetscReal target = reduction * tier->norm;
  Progress progress = {.outcome = OUTCOME_ADVANCED};

  PetscFunctionBegin;
  *solved = PETSC_FALSE;
  if (PetscIsInfOrNanReal(tier->norm)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int step = 0; step < most_steps && tier->norm > target && progress.outcome == OUTCOME_ADVANCED; step++)
    PetscCall(TierStep(tier, target, &progress));
  *solved = (PetscBool)(tier->norm <= target || ProgressIsAtRounding(&progress));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveFromGuess(Tier *tier, PetscBool *solved)
{
  PetscFunctionBegin;
  tier->linearisation.need = LINEARISE_CHEAPLY;
  PetscCall(TierRefresh(tier));
  PetscCall(TierSolve(tier, COLD_REDUCTION, COLD_STEPS, solved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The distance from a tier's x to the x of a neighbouring tier. */
static PetscErrorCode DistanceTo(Tier *tier, const Tier *other, PetscReal *distance)
{
  PetscFunctionBegin;
  PetscCall(TierInterpolate(other, other->x, tier, tier->work[0]));
  PetscCall(VecAXPY(tier->work[0], -1, tier->x));
  PetscCall(VecNorm(tier->work[0], NORM_2, distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveFromCoarser(Tier *tier, PetscBool *solved)
{
  PetscFunctionBegin;
  PetscCall(TierInterpolate(tier->coarser, tier->coarser->x, tier, tier->x));
  tier->linearisation.need = LINEARISE_CHEAPLY;
  TierInheritCouplings(tier);
  PetscCall(TierRefresh(tier));
  PetscCall(TierSolve(tier, WARM_REDUCTION, WARM_STEPS, solved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DMDA does not say where its points lie between the walls, but a wrong assumption leaves an interpolated solution
   with a large residual along them. */
static PetscErrorCode FindCentring(Tier *tier, PetscBool *changed)
{
  Resampler *resampler = &tier->nest->resampler;
  Centring best = CENTRING_VERTEX;
  PetscReal least = PETSC_MAX_REAL;

  PetscFunctionBegin;
  PetscCall(TierNeedVector(tier, &tier->work[1]));
  for (Centring centring = CENTRING_VERTEX; centring < CENTRINGS; centring++) {
    PetscReal norm;

    resampler->centring = centring;
    PetscCall(TierInterpolate(tier->coarser, tier->coarser->x, tier, tier->work[0]));
    PetscCall(TierEvaluate(tier, tier->work[0], tier->work[1]));
    PetscCall(VecNorm(tier->work[1], NORM_2, &norm));
    if (centring == CENTRING_VERTEX) norm *= 0.75; /* the usual choice, unless another is clearly better */
    if (!(norm < least)) continue;
    least = norm;
    best = centring;
  }
  resampler->centring = best;
  tier->nest->centring_known = PETSC_TRUE;
  *changed = (PetscBool)(best != CENTRING_VERTEX);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the finest tier's x is farther from the next tier's solution than that is from the one below. */
static PetscErrorCode GuessIsFar(Tier *coarse, PetscBool *far)
{
  PetscReal to_guess, to_coarser;

  PetscFunctionBegin;
  PetscCall(DistanceTo(coarse, coarse->finer, &to_guess));
  PetscCall(DistanceTo(coarse, coarse->coarser, &to_coarser));
  *far = (PetscBool)(to_guess > to_coarser);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the finest tier's x by the interpolated solution if that has a smaller residual. At jumps and in boundary
   layers it may have a larger one and still be much the nearer; then the guess is set aside. can_compare says that
   the third tier holds a solution. */
static PetscErrorCode OfferStart(Tier *tier, PetscBool can_compare)
{
  const PetscReal given_norm = tier->norm;
  PetscBool far = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(VecCopy(tier->x, tier->work[0]));
  PetscCall(TierInterpolate(tier->coarser, tier->coarser->x, tier, tier->x));
  PetscCall(TierRefresh(tier));
  tier->nest->start_norm = tier->norm;
  TierInheritCouplings(tier);
  if (tier->norm >= given_norm && tier->norm < MOST_GROWTH * given_norm && can_compare) {
    PetscCall(VecSwap(tier->x, tier->work[0]));
    PetscCall(GuessIsFar(tier->coarser, &far));
    PetscCall(VecSwap(tier->x, tier->work[0]));
  }
  tier->nest->good_norm = far ? -1 : tier->norm;
  if (far) {
    PetscCall(TierNeedVector(tier, &tier->guess));
    PetscCall(VecCopy(tier->work[0], tier->guess));
  }
  if (tier->norm < given_norm || far) {
    tier->linearisation.need = LINEARISE_CHEAPLY;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecCopy(tier->work[0], tier->x));
  PetscCall(TierRefresh(tier));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReturnToGuess(Tier *tier)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(tier->guess, tier->x));
  PetscCall(VecDestroy(&tier->guess));
  PetscCall(TierRefresh(tier));
  tier->linearisation.need = LINEARISE_THOROUGHLY;
  tier->nest->coarse_solved = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StartFromCoarserGrids(Nest *nest)
{
  PetscBool solved = PETSC_FALSE, coarser_solved = PETSC_FALSE;
  int failures = 0;

  PetscFunctionBegin;
  nest->coarse_solved = PETSC_FALSE;
  for (Tier *tier = nest->coarsest; tier->finer; tier = tier->finer) {
    PetscBool changed = PETSC_FALSE;

    coarser_solved = solved;
    PetscCall(solved ? SolveFromCoarser(tier, &solved) : SolveFromGuess(tier, &solved));
    if (solved && !nest->centring_known) PetscCall(FindCentring(tier->finer, &changed));
    if (changed) {
      PetscCall(RestrictProblem(nest, RESTRICT_TO_SOLVE));
      PetscCall(SolveFromGuess(tier, &solved));
    }
    if (!solved && ++failures == MOST_FAILED_TIERS) break;
  }
  nest->coarse_solved = solved;
  nest->failure.kind = FAILURE_NONE;
  if (solved) PetscCall(OfferStart(nest->finest, coarser_solved));
  PetscFunctionReturn(PETSC_SUCCESS);
}
