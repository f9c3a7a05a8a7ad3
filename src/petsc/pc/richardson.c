#include "petsc/pc/richardson.h"

#include <petsc/private/kspimpl.h>

void RichardsonBegin(Richardson *richardson, KSP ksp)
{
  const KSPConvergedDefaultCtx *test = ksp->converged == KSPConvergedDefault ? ksp->cnvP : NULL;

  *richardson =
      (Richardson){.fixed_count = (PetscBool)(ksp->normtype == KSP_NORM_NONE || ksp->converged == KSPConvergedSkip),
                   .from_initial_residual = (PetscBool)(test && test->initialrtol)};
}

void RichardsonEnd(Richardson *richardson, KSP ksp)
{
  if (richardson->has_norm) ksp->rnorm = richardson->norm;
  *richardson = (Richardson){0};
}

static PetscErrorCode Residual(PC pc, const RichardsonProblem *problem, PetscReal *norm)
{
  PetscFunctionBegin;
  PetscCall(MatMult(pc->mat, problem->x, problem->r));
  PetscCall(VecAYPX(problem->r, -1, problem->b));
  if (norm) PetscCall(VecNorm(problem->r, NORM_2, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static KSPConvergedReason Judge(PC pc, const RichardsonProblem *problem, PetscReal norm, PetscReal reference,
                                PetscReal initial)
{
  if (pc->failedreason) return KSP_DIVERGED_PC_FAILED;
  if (PetscIsInfOrNanReal(norm)) return KSP_DIVERGED_NANORINF;
  if (norm <= problem->atol) return KSP_CONVERGED_ATOL;
  if (norm <= problem->rtol * reference) return KSP_CONVERGED_RTOL;
  return problem->dtol > 0 && norm >= problem->dtol * PetscMax(reference, initial) ? KSP_DIVERGED_DTOL
                                                                                   : KSP_CONVERGED_ITERATING;
}

PetscErrorCode RichardsonSolve(Richardson *richardson, PC pc, RichardsonStep step,
                               PetscErrorCode (*apply)(PC, Vec, Vec), RichardsonProblem problem, PetscInt *iterations,
                               PCRichardsonConvergedReason *reason)
{
  const PetscBool testing = (PetscBool)(!richardson->fixed_count && (problem.rtol > 0 || problem.atol > 0));
  KSPConvergedReason verdict = KSP_CONVERGED_ITERATING;
  PetscReal norm = 0, reference = 0;
  PetscBool failed = PETSC_FALSE;
  Vec correction = NULL;

  PetscFunctionBegin;
  if (testing) PetscCall(VecNorm(problem.b, NORM_2, &reference));
  norm = reference;
  if (!problem.from_zero) PetscCall(Residual(pc, &problem, testing ? &norm : NULL));
  if (reference == 0 || richardson->from_initial_residual) reference = norm;
  const PetscReal initial = norm;

  /* A norm that is not finite goes on to the preconditioner, which can say where the fault is. */
  if (testing && !PetscIsInfOrNanReal(norm)) verdict = Judge(pc, &problem, norm, reference, initial);
  for (*iterations = 0; !verdict && *iterations < problem.most_iterations;) {
    const PetscBool from_zero = (PetscBool)(problem.from_zero && *iterations == 0);
    Vec input = from_zero ? problem.b : problem.r;

    if (testing && richardson->watch) PetscCall(richardson->watch(pc, *iterations, norm, &failed));
    if (failed) {
      verdict = KSP_DIVERGED_PC_FAILED;
      break;
    }
    ++*iterations;
    if (step)
      PetscCall(step(pc, input, from_zero, problem.x, problem.r, &norm));
    else {
      if (!from_zero && !correction) PetscCall(VecDuplicate(problem.x, &correction));
      const PetscErrorCode applied = apply(pc, input, from_zero ? problem.x : correction);

      if (applied) PetscCall(VecDestroy(&correction));
      PetscCall(applied);
      if (!from_zero) PetscCall(VecAXPY(problem.x, 1, correction));
      if (testing || *iterations < problem.most_iterations) PetscCall(Residual(pc, &problem, testing ? &norm : NULL));
    }
    if (testing || pc->failedreason) verdict = Judge(pc, &problem, norm, reference, initial);
  }
  PetscCall(VecDestroy(&correction));
  richardson->has_norm = testing;
  richardson->norm = norm;
  /* The KSP takes this for its own reason, which is how divergence can be told. */
  *reason = (PCRichardsonConvergedReason)(verdict ? verdict : testing ? KSP_DIVERGED_ITS : KSP_CONVERGED_ITS);
  PetscFunctionReturn(PETSC_SUCCESS);
}
