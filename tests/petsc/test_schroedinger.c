/* Crank-Nicolson for i psi_t = H psi, H = -lap + V, on a periodic square. Each step is unitary, so it conserves the
   norm, and with V = 0 it turns a plane wave by a known angle. Needs complex scalars. */
#include <petscdmda.h>
#include <terrace.h>
#include "base/compat.h"

#ifdef PETSC_USE_COMPLEX
enum { POINTS = 90, STEPS = 5, WAVES = 3 };

/* Some twenty times the explicit limit, so that the coarse levels matter. */
static const PetscReal time_step = 20.0 / (4 * POINTS * POINTS);

/* Makes 1 + i dt H / 2, and a wave along x. With a well, the wave is a packet that starts off its centre. */
static PetscErrorCode CreateProblem(DM da, PetscReal well, Mat *A, Vec *psi)
{
  const PetscScalar half_step = PETSC_i * time_step / 2, link = -half_step * POINTS * POINTS;
  DMDALocalInfo grid;
  PetscScalar **wave;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &grid));
  PetscCall(DMCreateMatrix(da, A));
  PetscCall(DMCreateGlobalVector(da, psi));
  PetscCall(DMDAVecGetArray(da, *psi, &wave));
  for (PetscInt j = grid.ys; j < grid.ys + grid.ym; j++)
    for (PetscInt i = grid.xs; i < grid.xs + grid.xm; i++) {
      const PetscReal x = (PetscReal)i / POINTS - 0.5, y = (PetscReal)j / POINTS - 0.5;
      const MatStencil star[] = {{0, j, i, 0}, {0, j, i - 1, 0}, {0, j, i + 1, 0}, {0, j - 1, i, 0}, {0, j + 1, i, 0}};
      const PetscScalar values[] = {1 - 4 * link + half_step * well * (x * x + y * y), link, link, link, link};
      PetscCall(MatSetValuesStencil(*A, 1, star, 5, star, values, INSERT_VALUES));
      wave[j][i] = PetscExpComplex(2 * PETSC_PI * PETSC_i * WAVES * x);
      if (well > 0) wave[j][i] *= PetscExpReal(-200 * (PetscSqr(x + 0.1) + y * y));
    }
  PetscCall(DMDAVecRestoreArray(da, *psi, &wave));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each step solves A psi' = (2 - A) psi. */
static PetscErrorCode Advance(Mat A, Vec psi)
{
  KSP ksp;
  PC pc;
  Vec b;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(psi, &b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCTERRACE));
  PetscCall(KSPSetTolerances(ksp, 1e-12, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetFromOptions(ksp));
  for (int step = 0; step < STEPS; step++) {
    PetscCall(MatMult(A, psi, b));
    PetscCall(VecAXPBY(b, 2, -1, psi));
    PetscCall(KSPSolve(ksp, b, psi));
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckEvolution(DM da, PetscReal well)
{
  PetscReal before, after, error;
  Vec start, psi;
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(da, well, &A, &start));
  PetscCall(VecDuplicate(start, &psi));
  PetscCall(VecCopy(start, psi));
  PetscCall(Advance(A, psi));
  PetscCall(VecNorm(start, NORM_2, &before));
  PetscCall(VecNorm(psi, NORM_2, &after));
  PetscCheck(PetscAbsReal(after / before - 1) < 1e-10, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The norm changed by %g",
             (double)(after / before - 1));
  if (well == 0) {
    const PetscReal energy = PetscSqr(2 * POINTS * PetscSinReal(PETSC_PI * WAVES / POINTS));
    const PetscReal angle = -2 * STEPS * PetscAtanReal(energy * time_step / 2);
    PetscCall(VecAXPY(psi, -PetscExpComplex(PETSC_i * angle), start));
    PetscCall(VecNorm(psi, NORM_INFINITY, &error));
    PetscCheck(error < 1e-9, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The plane wave is wrong by %g", (double)error);
  }
  PetscCall(VecDestroy(&psi));
  PetscCall(VecDestroy(&start));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  DM da;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC, DMDA_STENCIL_STAR, POINTS,
                         POINTS, PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, &da));
  PetscCall(DMSetUp(da));
  PetscCall(CheckEvolution(da, 0));
  PetscCall(CheckEvolution(da, 1e4));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
#endif
