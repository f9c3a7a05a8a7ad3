/* Terrace's own steps stand in for Newton's with the default line search. A program that asks more of a step gets
   Newton's method as PETSc has it: a direction that is solved to the KSP's tolerance, and the SNES's line search.
   Where multigrid cannot find that direction, the program's Jacobian and KSP do, as they would without Terrace. */
#include "petsc/internals/dm.h"
#include "petsc/internals/snes.h"
#include "petsc/snes/snes_terrace.h"

static PetscErrorCode GetNullSpace(SNES snes, MatNullSpace *null_space)
{
  Mat jacobian;

  PetscFunctionBegin;
  *null_space = NULL;
  PetscCall(SNESGetJacobian(snes, &jacobian, NULL, NULL, NULL));
  if (jacobian) PetscCall(MatGetNullSpace(jacobian, null_space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChooseKindOfStep(TerraceSNES *terrace)
{
  PetscErrorCode (*objective)(SNES, Vec, PetscReal *, void *);
  MatNullSpace null_space = NULL;
  SNESLineSearch search;
  SNESFacts facts;

  PetscFunctionBegin;
  PetscCall(SNESInspect(terrace->snes, &facts));
  PetscCall(SNESGetObjective(terrace->snes, &objective, NULL));
  PetscCall(GetNullSpace(terrace->snes, &null_space));
  PetscCall(SNESGetLineSearch(terrace->snes, &search));
  /* This one search solves with the KSP. */
  PetscCall(PetscObjectTypeCompare((PetscObject)search, SNESLINESEARCHNLEQERR, &terrace->uses_ksp));
  terrace->skips_test = facts.skips_test;
  terrace->why_line_search = facts.search_checked   ? "it has a pre-check or a post-check"
                             : facts.search_altered ? "its type, a parameter or a monitor was set"
                             : objective            ? "there is an objective function"
                             : null_space           ? "the Jacobian has a null space"
                             : facts.skips_test     ? "the convergence test is skipped"
                                                    : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EnsureJacobian(SNES snes)
{
  JacobianFunction compute;
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(SNESGetJacobian(snes, NULL, &matrix, NULL, NULL));
  if (matrix) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESSetUpMatrices(snes));
  PetscCall(SNESGetJacobian(snes, NULL, NULL, &compute, NULL));
  if (!compute) PetscCall(SNESSetJacobian(snes, NULL, NULL, SNESComputeJacobianDefaultColor, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A failure sets the SNES's reason. */
static PetscErrorCode DirectionFromKSP(SNES snes, StepResult *result)
{
  DM dm;

  PetscFunctionBegin;
  *result = (StepResult){.status = STEP_TAKEN, .measures_error = PETSC_TRUE};
  PetscCall(EnsureJacobian(snes));
  PetscCall(SNESGetDM(snes, &dm));
  PetscCall(DMEnsureValidColouring(dm));
  PetscCall(SNESDirectionByKSP(snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DirectionFromMultigrid(const TerraceSNES *terrace, StepResult *result)
{
  NonlinearLevel *level = terrace->hierarchy->finest;
  MatNullSpace null_space = NULL;
  PetscReal tolerance;
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(SNESGetKSP(terrace->snes, &ksp));
  PetscCall(KSPGetTolerances(ksp, &tolerance, NULL, NULL, NULL));
  tolerance = PetscClipInterval(tolerance, NEWTON_LEAST_TOLERANCE, NEWTON_FAST_REDUCTION);
  /* With no convergence test, nothing later would show that a step was poor. */
  PetscCall(
      NewtonDirection(level, tolerance, tolerance, terrace->skips_test ? tolerance : NEWTON_USEFUL_REDUCTION, result));
  PetscCall(GetNullSpace(terrace->snes, &null_space));
  if (null_space) PetscCall(MatNullSpaceRemove(null_space, level->step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Backtracking takes its slope from one product with the Jacobian: the program's if it has made one, and otherwise a
   difference of the residual. */
static PetscErrorCode ApplySearch(const TerraceSNES *terrace, SNESLineSearch search)
{
  const NonlinearLevel *level = terrace->hierarchy->finest;
  SNES snes = terrace->snes;
  Mat jacobian, matrix, differences = NULL;
  JacobianFunction compute;
  ResidualFunction residual;
  PetscBool needs_slope;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)search, SNESLINESEARCHBT, &needs_slope));
  if (terrace->uses_ksp) needs_slope = PETSC_FALSE; /* it has it: the Jacobian is up to date */
  PetscCall(SNESGetJacobian(snes, &jacobian, &matrix, &compute, NULL));
  PetscCall(SNESGetFunction(snes, NULL, &residual, NULL));
  if (needs_slope && jacobian && matrix && compute) {
    PetscCall(SNESComputeJacobian(snes, level->x, jacobian, matrix));
  } else if (needs_slope && residual) {
    PetscCall(MatCreateSNESMF(snes, &differences));
    PetscCall(MatMFFDComputeJacobian(snes, level->x, differences, differences, NULL));
  }
  const PetscErrorCode error = SNESSearchWith(snes, differences, level->norm);

  PetscCall(MatDestroy(&differences));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LineSearchStep(const TerraceSNES *terrace, StepResult *result)
{
  NonlinearLevel *level = terrace->hierarchy->finest;
  SNES snes = terrace->snes;
  SNESConvergedReason reason;
  SNESLineSearchReason failed;
  SNESLineSearch search;
  PetscInt before, after;

  PetscFunctionBegin;
  PetscCall(terrace->uses_ksp ? DirectionFromKSP(snes, result) : DirectionFromMultigrid(terrace, result));
  PetscCall(SNESGetConvergedReason(snes, &reason));
  if (reason || result->status != STEP_TAKEN) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESGetLineSearch(snes, &search));
  PetscCall(SNESGetNumberFunctionEvals(snes, &before));
  PetscCall(ApplySearch(terrace, search));
  PetscCall(SNESGetNumberFunctionEvals(snes, &after));
  level->evaluations += (int)(after - before);
  level->linearisation.current = PETSC_FALSE;
  PetscCall(SNESLineSearchGetReason(search, &failed));
  if (failed) {
    result->status = STEP_NO_DESCENT;
    PetscCall(UpdateResidual(level));
    PetscCall(VecNorm(level->step, NORM_2, &result->step_norm));
  } else {
    PetscCall(VecNorm(level->f, NORM_2, &level->norm));
    PetscCall(SNESLineSearchGetNorms(search, NULL, NULL, &result->step_norm));
  }
  PetscCall(VecNorm(level->x, NORM_2, &result->x_norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
