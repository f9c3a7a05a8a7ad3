/* The model problem of the embedding examples: -lap(u) + u = f on a periodic square, in C or C++. */
#ifndef HELMHOLTZ_H
#define HELMHOLTZ_H

#include <petscdmda.h>

/* Makes the matrix, on a DMDA that -da_grid_x and its kin can change, a random right-hand side b, and x like it. */
static inline PetscErrorCode CreateHelmholtzSystem(Mat *A, Vec *b, Vec *x)
{
  DM da;
  DMDALocalInfo grid;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC, DMDA_STENCIL_STAR, 100, 75,
                         PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, &da));
  PetscCall(DMSetFromOptions(da));
  PetscCall(DMSetUp(da));
  PetscCall(DMDAGetLocalInfo(da, &grid));
  PetscCall(DMCreateMatrix(da, A));
  PetscCall(DMDestroy(&da));

  const PetscReal cx = PetscSqr((PetscReal)grid.mx), cy = PetscSqr((PetscReal)grid.my);
  const PetscScalar values[] = {1 + 2 * (cx + cy), -cx, -cx, -cy, -cy};
  for (PetscInt j = grid.ys; j < grid.ys + grid.ym; j++)
    for (PetscInt i = grid.xs; i < grid.xs + grid.xm; i++) {
      const MatStencil star[] = {{0, j, i, 0}, {0, j, i - 1, 0}, {0, j, i + 1, 0}, {0, j - 1, i, 0}, {0, j + 1, i, 0}};
      PetscCall(MatSetValuesStencil(*A, 1, star, 5, star, values, ADD_VALUES));
    }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateVecs(*A, x, b));
  PetscCall(VecSetRandom(*b, NULL));
  PetscFunctionReturn(0);
}

#endif
