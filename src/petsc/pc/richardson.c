#include "petsc/pc/richardson.h"

typedef struct {
  const Richardson *richardson;
  const RichardsonProblem *problem;
  PetscErrorCode (*apply)(PC, Vec, Vec);
  Mat A;
  PetscBool has_norms;
  PetscInt iteration;
  PetscReal norm, last_norm, initial_norm;
  KSPConvergedReason reason;
  Vec correction;
} RichardsonLoop;

static PetscErrorCode FindResidual(RichardsonLoop *loop)
{
  const RichardsonProblem *problem = loop->problem;

  PetscFunctionBegin;
  PetscCall(MatResidual(loop->A, problem->b, problem->x, problem->r));
  if (loop->has_norms) PetscCall(VecNorm(problem->r, NORM_2, &loop->norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static KSPConvergedReason JudgeWithoutKSP(const RichardsonLoop *loop, PetscReal load)
{
  const RichardsonProblem *problem = loop->problem;
  const PetscReal reference = load > 0 ? load : loop->initial_norm;

  if (PetscIsInfOrNanReal(loop->norm)) return KSP_DIVERGED_NANORINF;
  if (loop->norm <= problem->atol) return KSP_CONVERGED_ATOL;
  if (loop->norm <= problem->rtol * reference) return KSP_CONVERGED_RTOL;
  return problem->dtol > 0 && loop->norm >= problem->dtol * PetscMax(reference, loop->initial_norm)
             ? KSP_DIVERGED_DTOL
             : KSP_CONVERGED_ITERATING;
}

static PetscErrorCode Judge(RichardsonLoop *loop)
{
  const RichardsonProblem *problem = loop->problem;
  KSP ksp = problem->ksp;
  PCFailedReason failed;
  PetscReal load;

  PetscFunctionBegin;
  if (ksp) {
    PetscCall(JudgeIteration(ksp, loop->richardson->test, loop->iteration, loop->norm, &loop->reason));
  } else if (loop->has_norms) {
    PetscCall(VecNorm(problem->b, NORM_2, &load));
    loop->reason = JudgeWithoutKSP(loop, load);
  }
  PetscCall(PCGetFailedReason(problem->pc, &failed));
  if (failed) loop->reason = KSP_DIVERGED_PC_FAILED;
  if (!loop->reason && loop->iteration >= problem->most_iterations)
    loop->reason = loop->has_norms ? KSP_DIVERGED_ITS : KSP_CONVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StepByMatrix(RichardsonLoop *loop, Vec input, PetscBool from_zero)
{
  const RichardsonProblem *problem = loop->problem;

  PetscFunctionBegin;
  if (!from_zero && !loop->correction) PetscCall(VecDuplicate(problem->x, &loop->correction));
  PetscCall(loop->apply(problem->pc, input, from_zero ? problem->x : loop->correction));
  if (!from_zero) PetscCall(VecAXPY(problem->x, 1, loop->correction));
  if (loop->has_norms || loop->iteration + 1 < problem->most_iterations) PetscCall(FindResidual(loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The preconditioner's copy of the matrix may be stale, since MatRetrieveValues() tells nobody, and a residual that is
   only updated drifts. So the copy serves only while the end is not in sight, and no verdict rests on it. */
static PetscErrorCode Iterate(RichardsonLoop *loop)
{
  const RichardsonProblem *problem = loop->problem;
  KSP ksp = problem->ksp;
  PetscBool by_copy = (PetscBool)(loop->richardson->step && ksp && loop->has_norms);

  PetscFunctionBegin;
  if (!problem->from_zero)
    PetscCall(FindResidual(loop));
  else if (loop->has_norms)
    PetscCall(VecNorm(problem->b, NORM_2, &loop->norm));
  loop->last_norm = loop->initial_norm = loop->norm;
  PetscCall(Judge(loop));
  while (!loop->reason) {
    const PetscBool from_zero = (PetscBool)(problem->from_zero && loop->iteration == 0);
    Vec input = from_zero ? problem->b : problem->r;

    if (by_copy && (loop->iteration + 1 >= problem->most_iterations ||
                    loop->norm * loop->norm <= InsidesOfKSP(ksp).target * loop->last_norm))
      by_copy = PETSC_FALSE;
    loop->last_norm = loop->norm;
    PetscCall(by_copy ? loop->richardson->step(problem->pc, input, from_zero, problem->x, problem->r, &loop->norm)
                      : StepByMatrix(loop, input, from_zero));
    if (by_copy && !(loop->norm > InsidesOfKSP(ksp).target && loop->norm < loop->last_norm)) {
      by_copy = PETSC_FALSE;
      PetscCall(FindResidual(loop));
    }
    loop->iteration++;
    PetscCall(Judge(loop));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RichardsonSolve(const Richardson *richardson, const RichardsonProblem *problem,
                               PetscErrorCode (*apply)(PC, Vec, Vec), PetscInt *iterations,
                               PCRichardsonConvergedReason *reason)
{
  RichardsonLoop loop = {richardson, problem, .apply = apply};
  KSPNormType norm = problem->rtol > 0 || problem->atol > 0 ? KSP_NORM_UNPRECONDITIONED : KSP_NORM_NONE;

  PetscFunctionBegin;
  if (problem->ksp) PetscCall(KSPGetNormType(problem->ksp, &norm));
  loop.has_norms = (PetscBool)(norm != KSP_NORM_NONE);
  PetscCall(PCGetOperators(problem->pc, &loop.A, NULL));
  const PetscErrorCode code = Iterate(&loop);

  PetscCall(VecDestroy(&loop.correction));
  PetscCall(code);
  *iterations = loop.iteration;
  /* The KSP takes this for its own reason, which is how divergence can be told. */
  *reason = (PCRichardsonConvergedReason)loop.reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}
