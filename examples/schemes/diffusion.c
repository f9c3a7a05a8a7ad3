/* The diffusion equation u_t = u_xx + u_yy on the periodic unit square. Terrace solves the implicit part of each step.

     mpiexec -n 2 build/examples/schemes/diffusion -scheme adi -dt 0.002 -ksp_converged_reason
     build/examples/schemes/diffusion -scheme explicit -dt 0.0002

   The schemes are explicit, implicit, crank_nicolson, adi and splitting. The explicit one is stable up to
   dt / h^2 = 1/4, which the second command passes on its last grid. The others are stable at any step.

   With X and Y for dt times the second differences along x and y, a step is one or two stages of the form

     (1 - a X - b Y) u_new = (1 + c X + d Y) u_old. */
#include <petscksp.h>
#include <terrace.h>
#include "study.h"

enum { EXPLICIT, IMPLICIT, CRANK_NICOLSON, ADI, SPLITTING, SCHEME_COUNT };
static const char *const SCHEME_NAMES[SCHEME_COUNT] = {"explicit", "implicit", "crank_nicolson", "adi", "splitting"};

typedef struct {
  PetscReal x, y;
} Weights;

enum { MOST_STAGES = 2 };

static const struct {
  int stages;
  struct {
    Weights new_level, old_level; /* (a, b) and (c, d) */
  } stage[MOST_STAGES];
} SCHEMES[SCHEME_COUNT] = {
    [EXPLICIT] = {1, {{{0, 0}, {1, 1}}}},
    [IMPLICIT] = {1, {{{1, 1}, {0, 0}}}},
    [CRANK_NICOLSON] = {1, {{{0.5, 0.5}, {0.5, 0.5}}}},
    /* Peaceman and Rachford's half steps, each implicit along one axis and explicit along the other. */
    [ADI] = {2, {{{0.5, 0}, {0, 0.5}}, {{0, 0.5}, {0.5, 0}}}},
    /* A whole implicit step of u_t = u_xx, and then one of u_t = u_yy. */
    [SPLITTING] = {2, {{{1, 0}, {0, 0}}, {{0, 1}, {0, 0}}}},
};

/* The matrix 1 + weights.x X + weights.y Y. A negative dt gives that of the new level. */
static PetscErrorCode CreateMatrix(DM dm, Weights weights, PetscReal dt, Mat *matrix)
{
  DMDALocalInfo grid;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(dm, &grid));
  const PetscReal along_x = weights.x * dt * PetscSqr((PetscReal)grid.mx);
  const PetscReal along_y = weights.y * dt * PetscSqr((PetscReal)grid.my);
  const PetscScalar values[] = {1 - 2 * (along_x + along_y), along_x, along_x, along_y, along_y};

  PetscCall(DMCreateMatrix(dm, matrix));
  for (PetscInt j = grid.ys; j < grid.ys + grid.ym; j++)
    for (PetscInt i = grid.xs; i < grid.xs + grid.xm; i++) {
      const MatStencil star[] = {
          {.i = i, .j = j}, {.i = i - 1, .j = j}, {.i = i + 1, .j = j}, {.i = i, .j = j - 1}, {.i = i, .j = j + 1}};

      PetscCall(MatSetValuesStencil(*matrix, 1, star, 5, star, values, ADD_VALUES));
    }
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateSolver(DM dm, Weights new_level, PetscReal dt, KSP *ksp)
{
  Mat matrix;
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(TerraceInitialize());
  PetscCall(CreateMatrix(dm, new_level, -dt, &matrix));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetOperators(*ksp, matrix, matrix));
  PetscCall(MatDestroy(&matrix));
  PetscCall(KSPSetType(*ksp, KSPCG));
  PetscCall(KSPSetTolerances(*ksp, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(*ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, PCTERRACE));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(0);
}

static PetscErrorCode Advance(DM dm, PetscInt scheme, PetscReal dt, PetscInt steps, Vec u)
{
  const int stages = SCHEMES[scheme].stages;
  Mat explicit_part[MOST_STAGES] = {NULL};
  KSP implicit_part[MOST_STAGES] = {NULL};
  Vec right_side;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(u, &right_side));
  for (int s = 0; s < stages; s++) {
    PetscCall(CreateMatrix(dm, SCHEMES[scheme].stage[s].old_level, dt, &explicit_part[s]));
    if (scheme != EXPLICIT) PetscCall(CreateSolver(dm, SCHEMES[scheme].stage[s].new_level, dt, &implicit_part[s]));
  }
  for (PetscInt step = 0; step < steps; step++)
    for (int s = 0; s < stages; s++) {
      PetscCall(MatMult(explicit_part[s], u, right_side));
      PetscCall(implicit_part[s] ? KSPSolve(implicit_part[s], right_side, u) : VecCopy(right_side, u));
    }
  for (int s = 0; s < stages; s++) {
    PetscCall(KSPDestroy(&implicit_part[s]));
    PetscCall(MatDestroy(&explicit_part[s]));
  }
  PetscCall(VecDestroy(&right_side));
  PetscFunctionReturn(0);
}

/* A solution of u_t = u_xx with two Fourier modes. A product of two such solves the equation on the square. */
static PetscReal Profile(PetscReal x, PetscReal time)
{
  const PetscReal k = 2 * PETSC_PI;

  return (PetscExpReal(-k * k * time) * PetscSinReal(k * x) +
          PetscExpReal(-4 * k * k * time) * PetscCosReal(2 * k * x)) /
         2;
}

static PetscErrorCode SetExact(DM dm, PETSC_UNUSED PetscInt scheme, PetscReal time, Vec u)
{
  DMDALocalInfo grid;
  PetscScalar **values;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(dm, &grid));
  PetscCall(DMDAVecGetArray(dm, u, &values));
  for (PetscInt j = grid.ys; j < grid.ys + grid.ym; j++)
    for (PetscInt i = grid.xs; i < grid.xs + grid.xm; i++)
      values[j][i] =
          Profile((PetscReal)i / (PetscReal)grid.mx, time) * Profile((PetscReal)j / (PetscReal)grid.my, time);
  PetscCall(DMDAVecRestoreArray(dm, u, &values));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  const Study study = {.dimension = 2,
                       .degrees_of_freedom = 1,
                       .points = 16,
                       .scheme_names = SCHEME_NAMES,
                       .scheme_count = SCHEME_COUNT,
                       .scheme = CRANK_NICOLSON,
                       .step = 0.002,
                       .final_time = 0.01,
                       .set_exact = SetExact,
                       .advance = Advance};

  PetscCall(PetscInitialize(&argc, &argv, NULL, "The classical schemes for diffusion, with Terrace inside.\n"));
  PetscCall(RunStudy(study));
  PetscCall(PetscFinalize());
  return 0;
}
