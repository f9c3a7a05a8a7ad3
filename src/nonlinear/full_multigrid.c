/* Nonlinear full multigrid: each grid starts from the cubic interpolant of the coarser grid's solution. */
#include "nonlinear/linearisation.h"
#include "nonlinear/multigrid.h"

/* Solves from the level's x or, if warm, from the coarser level's solution. */
static PetscErrorCode SolveLevel(NonlinearLevel *level, bool warm, PetscBool *solved)
{
  PetscFunctionBegin;
  if (warm) {
    PetscCall(InterpolateCubic(level->coarser, level->coarser->x, level, level->x));
    InheritCouplings(level);
  }
  level->linearisation.need = LINEARISE_CHEAPLY;
  PetscCall(UpdateResidual(level));
  PetscCall(NonlinearSolve(level, SelectedMethod(level->hierarchy), warm ? FMG_WARM_REDUCTION : FMG_COLD_REDUCTION,
                           warm ? FMG_WARM_STEPS : FMG_COLD_STEPS, solved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DMDA does not say where its points lie between the walls, but a wrong assumption leaves an interpolated solution
   with a large residual along them. */
static PetscErrorCode FindCentring(NonlinearLevel *level)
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
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves the coarser levels in turn, or with for_centring only until that is known. in_a_row counts the levels, ending
   with the last one visited, that have a solution. */
static PetscErrorCode SolveCoarseLevels(NonlinearHierarchy *hierarchy, RestrictionPurpose purpose,
                                        PetscBool for_centring, int *in_a_row)
{
  int failures = 0;

  PetscFunctionBegin;
  *in_a_row = 0;
  PetscCall(RestrictProblem(hierarchy, purpose));
  for (NonlinearLevel *level = hierarchy->coarsest; level->finer; level = level->finer) {
    const Centring assumed = hierarchy->resampler.centring;
    PetscBool solved;

    if (failures == FMG_MOST_FAILED_LEVELS || (for_centring && hierarchy->centring_known)) break;
    PetscCall(SolveLevel(level, *in_a_row > 0, &solved));
    if (solved && !hierarchy->centring_known) PetscCall(FindCentring(level->finer));
    if (hierarchy->resampler.centring != assumed) {
      PetscCall(RestrictProblem(hierarchy, purpose));
      PetscCall(SolveLevel(level, false, &solved));
    }
    *in_a_row = solved ? *in_a_row + 1 : 0;
    failures += !solved;
  }
  hierarchy->failure.kind = FAILURE_NONE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PrepareCoarseLevels(NonlinearHierarchy *hierarchy, RestrictionPurpose purpose)
{
  int solved;

  return SolveCoarseLevels(hierarchy, purpose, PETSC_TRUE, &solved);
}

/* The distance from a level's x to a vector on a neighbouring level. */
static PetscErrorCode DistanceTo(NonlinearLevel *level, const NonlinearLevel *other, Vec vector, PetscReal *distance)
{
  PetscFunctionBegin;
  PetscCall(InterpolateCubic(other, vector, level, level->work[0]));
  PetscCall(VecAXPY(level->work[0], -1, level->x));
  PetscCall(VecNorm(level->work[0], NORM_2, distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StartFromCoarseLevels(NonlinearHierarchy *hierarchy, RestrictionPurpose purpose, PetscBool *replaced)
{
  NonlinearLevel *fine = hierarchy->finest, *coarse = fine->coarser;
  const PetscReal given_norm = fine->norm;
  int solved;

  PetscFunctionBegin;
  PetscAssert(coarse, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Full multigrid needs a coarser level");
  *replaced = PETSC_FALSE;
  PetscCall(SolveCoarseLevels(hierarchy, purpose, PETSC_FALSE, &solved));
  if (!solved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(EnsureVector(fine, &fine->guess));
  PetscCall(VecCopy(fine->x, fine->guess));
  PetscCall(InterpolateCubic(coarse, coarse->x, fine, fine->x));
  PetscCall(UpdateResidual(fine));
  InheritCouplings(fine);
  *replaced = (PetscBool)(fine->norm < given_norm);
  /* At jumps and in boundary layers the interpolant may have the larger residual and still be much the nearer. It is,
     if the guess is farther from the coarse solution than that is from the one below. */
  if (!*replaced && fine->norm < FMG_MOST_GROWTH * given_norm && solved >= 2) {
    PetscReal to_guess, to_coarser;

    PetscCall(DistanceTo(coarse, fine, fine->guess, &to_guess));
    PetscCall(DistanceTo(coarse, coarse->coarser, coarse->coarser->x, &to_coarser));
    *replaced = (PetscBool)(to_guess > to_coarser);
  }
  if (!*replaced) PetscCall(ReturnToGuess(fine));
  fine->linearisation.need = LINEARISE_CHEAPLY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReturnToGuess(NonlinearLevel *level)
{
  PetscFunctionBegin;
  PetscAssert(level->guess, PETSC_COMM_SELF, PETSC_ERR_PLIB, "No guess was set aside");
  PetscCall(VecCopy(level->guess, level->x));
  PetscCall(UpdateResidual(level));
  level->linearisation.need = LINEARISE_THOROUGHLY;
  PetscFunctionReturn(PETSC_SUCCESS);
}
