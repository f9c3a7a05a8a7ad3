#include "nonlinear/krylov.h"
#include "nonlinear/linearisation.h"

/* The multiple of a direction that moves no unknown by more than KRYLOV_STEP of its magnitude; zero if there is none.
 */
static PetscErrorCode StepAlong(const NonlinearLevel *level, Vec direction, PetscReal *step)
{
  const int dof = level->hierarchy->dof;
  PetscReal size[MOST_DOF_A_POINT], largest = 0;

  PetscFunctionBegin;
  PetscCall(dof == 1 ? VecNorm(direction, NORM_INFINITY, size) : VecStrideNormAll(direction, NORM_INFINITY, size));
  for (int unknown = 0; unknown < dof; unknown++)
    largest = PetscMax(largest, size[unknown] / level->linearisation.probe->magnitude[unknown]);
  *step = isnormal(largest) ? KRYLOV_STEP / largest : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Precondition(PC pc, Vec residual, Vec direction)
{
  NonlinearLevel *level;
  PetscBool solved;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, (void *)&level));
  PetscCall(ApplyInverseJacobian(level, 1, residual, direction, &solved));
  if (solved)
    level->cycles++;
  else
    PetscCall(VecZeroEntries(direction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(Mat jacobian, Vec direction, Vec image)
{
  PetscReal step = 0, length = 0;
  NonlinearLevel *level;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(jacobian, (void *)&level));
  PetscCall(StepAlong(level, direction, &step));
  /* Backward, the way that Newton's step goes, unless that leaves the residual's domain. */
  for (int attempt = 0; attempt < 2 && step != 0 && !isnormal(length); attempt++) {
    step = -step;
    PetscCall(VecWAXPY(level->work[0], step, direction, level->x));
    PetscCall(EvaluateResidual(level, level->work[0], image));
    PetscCall(VecAXPBY(image, -1 / step, 1 / step, level->f));
    PetscCall(VecNorm(image, NORM_2, &length));
  }
  if (isnormal(length)) PetscFunctionReturn(PETSC_SUCCESS);
  /* The solve ends with the step as it stands. The rest of this iteration works on f, so that it stays finite. */
  level->krylov.broken = PETSC_TRUE;
  PetscCall(KSPBuildSolution(level->krylov.ksp, level->work[0], NULL));
  PetscCall(VecCopy(level->f, image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(PETSC_UNUSED KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason,
                           void *context)
{
  NonlinearLevel *level = context;
  Krylov *krylov = &level->krylov;

  if (!krylov->broken) krylov->iterations = (int)iteration;
  if (!krylov->broken) krylov->reduction = norm / level->norm;
  *reason = krylov->broken || krylov->reduction <= krylov->tolerance ? KSP_CONVERGED_RTOL : KSP_CONVERGED_ITERATING;
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateVectors(Mat jacobian, Vec *right, Vec *left)
{
  NonlinearLevel *level;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(jacobian, (void *)&level));
  if (right) PetscCall(DMCreateGlobalVector(level->dm, right));
  if (left) PetscCall(DMCreateGlobalVector(level->dm, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateKSP(NonlinearLevel *level, KSP *ksp)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)level->dm);
  PetscInt rows;
  Mat jacobian;
  PC pc;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(level->x, &rows));
  PetscCall(MatCreateShell(comm, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, level, &jacobian));
  PetscCall(MatShellSetOperation(jacobian, MATOP_MULT, (void (*)(void))Multiply));
  PetscCall(MatShellSetOperation(jacobian, MATOP_CREATE_VECS, (void (*)(void))CreateVectors));
  PetscCall(KSPCreate(comm, ksp));
  PetscCall(KSPSetOptionsPrefix(*ksp, "terrace_newton_"));
  /* GCR would stall at a high contrast, where the first directions hardly lower the residual. */
  PetscCall(KSPSetType(*ksp, KSPFGMRES));
  PetscCall(KSPSetOperators(*ksp, jacobian, jacobian));
  PetscCall(MatDestroy(&jacobian));
  PetscCall(KSPSetConvergenceTest(*ksp, Test, level, NULL));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, level));
  PetscCall(PCShellSetApply(pc, Precondition));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KrylovSolve(NonlinearLevel *level, PetscReal tolerance, int most_iterations)
{
  Krylov *krylov = &level->krylov;

  PetscFunctionBegin;
  *krylov = (Krylov){.ksp = krylov->ksp, .tolerance = tolerance, .reduction = 1};
  if (!krylov->ksp) PetscCall(CreateKSP(level, &krylov->ksp));
  if (!level->linearisation.current)
    PetscCall(ProbeMagnitudes(level->x, level->hierarchy->dof, level->linearisation.probe->magnitude));
  PetscCall(KSPSetTolerances(krylov->ksp, tolerance, 0, PETSC_DEFAULT, most_iterations));
  PetscCall(KSPSolve(krylov->ksp, level->f, level->step));
  if (krylov->broken) PetscCall(VecCopy(level->work[0], level->step));
  PetscFunctionReturn(PETSC_SUCCESS);
}
