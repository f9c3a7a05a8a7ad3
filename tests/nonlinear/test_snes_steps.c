/* Inside TS, SNESTERRACE takes the same steps as Newton's method on the Allen-Cahn equation, with and without
   the state restricted to coarser grids. */
#include <petscdmda.h>
#include <petscts.h>
#include <terrace.h>

enum { POINTS = 30, STEPS = 8 };

static PetscErrorCode Residual(DMDALocalInfo *info, PETSC_UNUSED PetscReal time, void *u_array, void *rate_array,
                               void *f_array, PETSC_UNUSED void *context)
{
  PetscScalar **u = u_array, **rate = rate_array, **f = f_array;
  const PetscReal weight = 0.02 * (PetscReal)(info->mx * info->my);

  PetscFunctionBeginUser;
  for (PetscInt j = info->ys; j < info->ys + info->ym; j++)
    for (PetscInt i = info->xs; i < info->xs + info->xm; i++)
      f[j][i] = rate[j][i] + weight * (4 * u[j][i] - u[j][i - 1] - u[j][i + 1] - u[j - 1][i] - u[j + 1][i]) +
                u[j][i] * (u[j][i] * u[j][i] - 1);
  PetscFunctionReturn(0);
}

static PetscErrorCode CountEvaluations(TS ts)
{
  PetscInt *total, evaluations;
  SNES snes;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &total));
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(SNESGetNumberFunctionEvals(snes, &evaluations));
  *total += evaluations;
  PetscFunctionReturn(0);
}

static PetscErrorCode Integrate(SNESType type, SNESTerraceGrids grids, Vec *u, PetscInt *evaluations)
{
  SNES snes;
  DM dm;
  TS ts;

  PetscFunctionBeginUser;
  *evaluations = 0;
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC, DMDA_STENCIL_STAR, POINTS,
                         POINTS, PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, &dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMDATSSetIFunctionLocal(dm, INSERT_VALUES, Residual, NULL));
  PetscCall(DMCreateGlobalVector(dm, u));
  PetscCall(VecSetRandom(*u, NULL));
  PetscCall(VecRealPart(*u));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, dm));
  PetscCall(TSSetType(ts, TSBEULER));
  PetscCall(TSSetTimeStep(ts, 0.2));
  PetscCall(TSSetMaxSteps(ts, STEPS));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
  PetscCall(TSSetApplicationContext(ts, evaluations));
  PetscCall(TSSetPostStep(ts, CountEvaluations));
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(SNESSetType(snes, type));
  PetscCall(SNESTerraceSetGrids(snes, grids));
  if (grids == SNES_TERRACE_GRIDS_ALL) PetscCall(SNESTerraceSetMethod(snes, SNES_TERRACE_METHOD_FAS));
  PetscCall(TSSolve(ts, *u));
  PetscCall(TSDestroy(&ts));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  const SNESTerraceGrids grids[] = {SNES_TERRACE_GRIDS_AUTO, SNES_TERRACE_GRIDS_ALL};
  const PetscInt most_evaluations[] = {10 * STEPS, 25 * STEPS};
  PetscInt evaluations;
  PetscReal error;
  Vec newton, u;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(Integrate(SNESNEWTONLS, SNES_TERRACE_GRIDS_AUTO, &newton, &evaluations));
  for (int n = 0; n < 2; n++) {
    PetscCall(Integrate(SNESTERRACE, grids[n], &u, &evaluations));
    PetscCall(VecAXPY(u, -1, newton));
    PetscCall(VecNorm(u, NORM_INFINITY, &error));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%d evaluations, %g from Newton\n", (int)evaluations, (double)error));
    PetscCheck(error < 1e-6 && evaluations <= most_evaluations[n], PETSC_COMM_WORLD, PETSC_ERR_USER, "Too far or slow");
    PetscCall(VecDestroy(&u));
  }
  PetscCall(VecDestroy(&newton));
  PetscCall(PetscFinalize());
  return 0;
}
