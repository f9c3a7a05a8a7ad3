#include "nonlinear/krylov.h"
#include "nonlinear/linearisation.h"

/* Longer than the usual root of the rounding error, since the directions are smooth and J nearly cancels them. */
static const double STEP = 0x1p-21;

/* The multiple of a direction that moves no unknown by more than STEP times its magnitude; zero if there is none. */
static PetscErrorCode StepAlong(const Tier *tier, Vec direction, PetscReal *step)
{
  const int dof = tier->nest->dof;
  PetscReal *size, largest = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(dof, &size));
  PetscCall(dof == 1 ? VecNorm(direction, NORM_INFINITY, size) : VecStrideNormAll(direction, NORM_INFINITY, size));
  for (int unknown = 0; unknown < dof; unknown++)
    largest = PetscMax(largest, size[unknown] / tier->linearisation.probe->magnitude[unknown]);
  PetscCall(PetscFree(size));
  *step = isnormal(largest) ? STEP / largest : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the nth direction and its image under J, with the images orthonormal. */
static PetscErrorCode Extend(Tier *tier, int n, PetscBool *extended)
{
  PetscScalar overlap[KRYLOV_DIRECTIONS];
  PetscReal step = 0, length = 0;
  Vec direction, image;

  PetscFunctionBegin;
  PetscCall(TierNeedVector(tier, &tier->direction[n]));
  PetscCall(TierNeedVector(tier, &tier->image[n]));
  direction = tier->direction[n];
  image = tier->image[n];
  PetscCall(TierApplyInverse(tier, 1, tier->krylov_residual, direction, extended));
  if (!*extended) PetscFunctionReturn(PETSC_SUCCESS);
  tier->cycles++;
  PetscCall(StepAlong(tier, direction, &step));
  /* Backward, the way that Newton's step goes, unless that leaves the residual's domain. */
  for (int attempt = 0; attempt < 2 && step != 0 && !isnormal(length); attempt++) {
    step = -step;
    PetscCall(VecWAXPY(tier->work[1], step, direction, tier->x));
    PetscCall(TierEvaluate(tier, tier->work[1], image));
    PetscCall(VecAXPBY(image, -1 / step, 1 / step, tier->f));
    PetscCall(VecMDot(image, n, tier->image, overlap));
    for (int m = 0; m < n; m++) overlap[m] = -overlap[m];
    PetscCall(VecMAXPY(image, n, overlap, tier->image));
    PetscCall(VecNorm(image, NORM_2, &length));
  }
  *extended = isnormal(length) ? PETSC_TRUE : PETSC_FALSE;
  if (!*extended) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecMAXPY(direction, n, overlap, tier->direction));
  PetscCall(VecScale(direction, 1 / length));
  PetscCall(VecScale(image, 1 / length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KrylovSolve(Tier *tier, PetscReal tolerance, int most_iterations, KrylovResult *result)
{
  PetscFunctionBegin;
  *result = (KrylovResult){.reduction = 1};
  PetscCall(TierNeedVector(tier, &tier->krylov_residual));
  if (!tier->linearisation.current)
    PetscCall(ProbeMagnitudes(tier->x, tier->nest->dof, tier->linearisation.probe->magnitude));
  PetscCall(VecCopy(tier->f, tier->krylov_residual));
  PetscCall(VecZeroEntries(tier->work[0]));
  while (result->reduction > tolerance && result->iterations < most_iterations) {
    const int n = result->iterations % KRYLOV_DIRECTIONS;
    PetscScalar weight;
    PetscReal norm;
    PetscBool extended;

    PetscCall(Extend(tier, n, &extended));
    if (!extended) break;
    PetscCall(VecDot(tier->krylov_residual, tier->image[n], &weight));
    PetscCall(VecAXPY(tier->work[0], weight, tier->direction[n]));
    PetscCall(VecAXPY(tier->krylov_residual, -weight, tier->image[n]));
    PetscCall(VecNorm(tier->krylov_residual, NORM_2, &norm));
    result->reduction = norm / tier->norm;
    result->iterations++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
