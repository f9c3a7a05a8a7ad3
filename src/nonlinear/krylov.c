#include "nonlinear/krylov.h"
#include "nonlinear/linearisation.h"

/* The multiple of a direction that moves no unknown by more than GCR_STEP of its magnitude; zero if there is none. */
static PetscErrorCode StepAlong(const NonlinearLevel *level, Vec direction, PetscReal *step)
{
  const int dof = level->hierarchy->dof;
  PetscReal *size, largest = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(dof, &size));
  PetscCall(dof == 1 ? VecNorm(direction, NORM_INFINITY, size) : VecStrideNormAll(direction, NORM_INFINITY, size));
  for (int unknown = 0; unknown < dof; unknown++)
    largest = PetscMax(largest, size[unknown] / level->linearisation.probe->magnitude[unknown]);
  PetscCall(PetscFree(size));
  *step = isnormal(largest) ? GCR_STEP / largest : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the nth direction and its image under J, with the images orthonormal. */
static PetscErrorCode Extend(NonlinearLevel *level, int n, PetscBool *extended)
{
  PetscScalar overlap[GCR_RESTART];
  PetscReal step = 0, length = 0;
  Vec direction, image;

  PetscFunctionBegin;
  PetscCall(EnsureVector(level, &level->direction[n]));
  PetscCall(EnsureVector(level, &level->image[n]));
  direction = level->direction[n];
  image = level->image[n];
  PetscCall(ApplyInverseJacobian(level, 1, level->krylov_residual, direction, extended));
  if (!*extended) PetscFunctionReturn(PETSC_SUCCESS);
  level->cycles++;
  PetscCall(StepAlong(level, direction, &step));
  /* Backward, the way that Newton's step goes, unless that leaves the residual's domain. */
  for (int attempt = 0; attempt < 2 && step != 0 && !isnormal(length); attempt++) {
    step = -step;
    PetscCall(VecWAXPY(level->work[0], step, direction, level->x));
    PetscCall(EvaluateResidual(level, level->work[0], image));
    PetscCall(VecAXPBY(image, -1 / step, 1 / step, level->f));
    PetscCall(VecMDot(image, n, level->image, overlap));
    for (int m = 0; m < n; m++) overlap[m] = -overlap[m];
    PetscCall(VecMAXPY(image, n, overlap, level->image));
    PetscCall(VecNorm(image, NORM_2, &length));
  }
  *extended = isnormal(length) ? PETSC_TRUE : PETSC_FALSE;
  if (!*extended) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecMAXPY(direction, n, overlap, level->direction));
  PetscCall(VecScale(direction, 1 / length));
  PetscCall(VecScale(image, 1 / length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KrylovSolve(NonlinearLevel *level, PetscReal tolerance, int most_iterations, KrylovResult *result)
{
  PetscFunctionBegin;
  *result = (KrylovResult){.reduction = 1};
  PetscCall(EnsureVector(level, &level->krylov_residual));
  if (!level->linearisation.current)
    PetscCall(ProbeMagnitudes(level->x, level->hierarchy->dof, level->linearisation.probe->magnitude));
  PetscCall(VecCopy(level->f, level->krylov_residual));
  PetscCall(VecZeroEntries(level->step));
  while (result->reduction > tolerance && result->iterations < most_iterations) {
    const int n = result->iterations % GCR_RESTART;
    PetscScalar weight;
    PetscReal norm;
    PetscBool extended;

    PetscCall(Extend(level, n, &extended));
    if (!extended) break;
    PetscCall(VecDot(level->krylov_residual, level->image[n], &weight));
    PetscCall(VecAXPY(level->step, weight, level->direction[n]));
    PetscCall(VecAXPY(level->krylov_residual, -weight, level->image[n]));
    PetscCall(VecNorm(level->krylov_residual, NORM_2, &norm));
    result->reduction = norm / level->norm;
    result->iterations++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
