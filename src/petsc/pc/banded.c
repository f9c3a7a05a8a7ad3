#include "petsc/pc/banded.h"

#include "coarse/distributed.h"
#include "petsc/layout/graph.h"

PetscErrorCode BandedSetUp(Banded *banded, Mat matrix)
{
  Graph graph;
  Mat copy;

  PetscFunctionBegin;
  PetscCall(BandedReset(banded));
  PetscCall(GraphOpen(matrix, &graph));
  PetscCall(MatDuplicate(graph.open.matrix, MAT_COPY_VALUES, &copy));
  PetscCall(GraphClose(&graph));
  PetscCall(MatCreateVecs(copy, &banded->scale, &banded->work));
  PetscCall(DistributedEquilibrate(copy, banded->scale, banded->work));
  PetscCall(DistributedSolverCreate(copy, PETSC_FALSE, &banded->solver));
  PetscCall(MatDestroy(&copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BandedReset(Banded *banded)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&banded->solver));
  PetscCall(VecDestroy(&banded->scale));
  PetscCall(VecDestroy(&banded->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BandedSolve(const Banded *banded, PetscBool adjoint, Vec b, Vec x)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(banded->solver, &pc));
  PetscCall(VecPointwiseMult(banded->work, banded->scale, b));
  if (adjoint) PetscCall(VecConjugate(banded->work));
  PetscCall((adjoint ? PCApplyTranspose : PCApply)(pc, banded->work, x));
  if (adjoint) PetscCall(VecConjugate(x));
  PetscCall(VecPointwiseMult(x, banded->scale, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
