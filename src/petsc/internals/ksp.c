#include "petsc/internals/ksp.h"

#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

KSPInsides InsidesOfKSP(KSP ksp)
{
  const KSPConvergedDefaultCtx *test = ksp->converged == KSPConvergedDefault ? ksp->cnvP : NULL;

  return (KSPInsides){.method = ksp->ops->solve,
                      .test = ksp->converged,
                      .counted = ksp->normtype == KSP_NORM_NONE || ksp->converged == KSPConvergedSkip ||
                                 (test && test->convmaxits),
                      .from_first_residual = test && test->initialrtol,
                      .monitored = ksp->numbermonitors > 0,
                      .transposed = ksp->transpose_solve,
                      /* Only the self-scaled iteration takes four work vectors. */
                      .self_scaled = ksp->nwork == 4,
                      .first_norm = ksp->rnorm0,
                      .target = ksp->ttol};
}

void SwapConvergenceTest(KSP ksp, ConvergenceTest *test)
{
  ksp->converged = test;
}

KrylovMethod *SwapKrylovMethod(KSP ksp, KrylovMethod *method)
{
  KrylovMethod *old = ksp->ops->solve;

  ksp->ops->solve = method;
  return old;
}

bool SwapErrorIfNotConverged(KSP ksp, bool raises)
{
  const bool old = ksp->errorifnotconverged;

  ksp->errorifnotconverged = (PetscBool)raises;
  return old;
}

void SetOutcomeOfSolve(KSP ksp, KSPConvergedReason reason, PetscInt iterations)
{
  ksp->reason = reason;
  ksp->its = iterations;
}

PetscErrorCode JudgeIteration(KSP ksp, ConvergenceTest *test, PetscInt iteration, PetscReal norm,
                              KSPConvergedReason *reason)
{
  PetscFunctionBegin;
  ksp->its = iteration;
  ksp->rnorm = norm;
  PetscCall(KSPLogResidualHistory(ksp, norm));
  PetscCall((test ? test : ksp->converged)(ksp, iteration, norm, reason, ksp->cnvP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool RaisesErrors(PC pc)
{
  return pc->erroriffailure;
}

void RequireSetUp(PC pc)
{
  pc->setupcalled = PETSC_FALSE;
}

void SetSolveDepth(PC pc, int depth)
{
  pc->presolvedone = depth;
}

PetscErrorCode RunUsersPreSolve(PC pc PETSC_UNUSED, KSP ksp PETSC_UNUSED)
{
#if PETSC_VERSION_LT(3, 24, 0)
  if (pc->presolve) return pc->presolve(pc, ksp);
#endif
  return PETSC_SUCCESS;
}

/* PETSc indents the view of each solver that it nests in another, and gives the parts of a PC one of these prefixes. A
   SNES's or an eigensolver's KSP is indented too, but has none of them. */
PetscErrorCode IsPartOfAnotherPC(PetscObject solver, bool *is_part)
{
  static const char *const marks[] = {"sub_",       "fieldsplit_", "mg_",  "ksp_",      "redundant_", "redistribute_",
                                      "telescope_", "deflation_",  "lsc_", "galerkin_", "pc_"};
  const char *prefix;
  PetscInt depth;

  PetscFunctionBegin;
  *is_part = false;
  PetscCall(PetscObjectGetTabLevel(solver, &depth));
  PetscCall(PetscObjectGetOptionsPrefix(solver, &prefix));
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(marks) && depth > 0 && prefix; n++)
    if (strstr(prefix, marks[n])) *is_part = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}
