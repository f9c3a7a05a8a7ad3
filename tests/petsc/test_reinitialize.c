/* A program may link Terrace and also load it, register it twice, and initialise PETSc more than once. */
#include <terrace.h>
#include "../../examples/helmholtz.h"

static PetscErrorCode SolveOnce(int argc, char **argv)
{
  Vec b, x;
  Mat A;
  KSP ksp;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  for (int repeat = 0; repeat < 2; repeat++) PetscCall(TerraceInitialize());
  PetscCall(CreateHelmholtzSystem(&A, &b, &x));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  return PetscFinalize();
}

int main(int argc, char **argv)
{
  int error = MPI_Init(&argc, &argv);

  for (int round = 0; round < 2 && !error; round++) error = (int)SolveOnce(argc, argv);
  return error ? error : MPI_Finalize();
}
