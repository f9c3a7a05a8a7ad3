/* The program's own matrices on coarser grids, through the callback that KSPSetComputeOperators() left on its DMDA. */
#include <petsc/private/dmimpl.h>
#include "petsc/pc/methods.h"

typedef PetscErrorCode (*ComputeOperators)(KSP, Mat, Mat, void *);

static PetscErrorCode Find(void *context, DM *dm)
{
  PC pc = context;
  ComputeOperators compute = NULL;
  PCTerrace *terrace;
  PetscBool is_dmda = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PCTerraceContext(pc, &terrace));
  if (pc->dm) PetscCall(PetscObjectTypeCompare((PetscObject)pc->dm, DMDA, &is_dmda));
  /* A SNES installs a callback of its own, which runs a Jacobian that may know only the finest grid. */
  if (is_dmda && !terrace->grid.dim && pc->dm->dmksp && !pc->dm->dmsnes)
    PetscCall(DMKSPGetComputeOperators(pc->dm, &compute, NULL));
  *dm = compute ? pc->dm : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether DMCoarsen() would give these sizes with every other point, and leave each rank its stencil's width. */
static PetscErrorCode Halves(DM dm, const int coarse_size[3], PetscBool *halves)
{
  PetscInt dim, size[3], parts[3], width, ratio[3];
  DMBoundaryType boundary[3];
  DMDAInterpolationType centring;
  const PetscInt *owned[3];

  PetscFunctionBegin;
  PetscCall(DMDAGetInfo(dm, &dim, &size[0], &size[1], &size[2], &parts[0], &parts[1], &parts[2], NULL, &width,
                        &boundary[0], &boundary[1], &boundary[2], NULL));
  PetscCall(DMDAGetInterpolationType(dm, &centring));
  PetscCall(DMDAGetOwnershipRanges(dm, &owned[0], &owned[1], &owned[2]));
  PetscCall(DMDAGetRefinementFactor(dm, &ratio[0], &ratio[1], &ratio[2]));
  *halves = PETSC_TRUE;
  for (int axis = 0; axis < dim; axis++) {
    const PetscBool even = (PetscBool)(boundary[axis] == DM_BOUNDARY_PERIODIC || centring == DMDA_Q0);

    if (ratio[axis] != 2 || size[axis] != 2 * coarse_size[axis] - !even || coarse_size[axis] < 3) *halves = PETSC_FALSE;
    for (PetscInt part = 0; part < parts[axis]; part++)
      if (owned[axis][part] < 4 * PetscMax(width, 1)) *halves = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs the hooks with which a program carries its coefficients to the coarser grid. */
static PetscErrorCode RestrictData(DM fine, DM coarse)
{
  PetscBool wanted = PETSC_FALSE, can_inject;
  Mat interpolation, injection = NULL;
  Vec scale;

  PetscFunctionBegin;
  for (DMCoarsenHookLink link = fine->coarsenhook; link; link = link->next)
    if (link->restricthook) wanted = PETSC_TRUE;
  if (!wanted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMCreateInterpolation(coarse, fine, &interpolation, &scale));
  PetscCall(DMHasCreateInjection(coarse, &can_inject));
  if (can_inject) PetscCall(DMCreateInjection(coarse, fine, &injection));
  PetscCall(DMRestrict(fine, interpolation, scale, injection, coarse));
  PetscCall(MatDestroy(&interpolation));
  PetscCall(MatDestroy(&injection));
  PetscCall(VecDestroy(&scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The callback asks a KSP for the grid. */
static PetscErrorCode Assemble(DM dm, Mat *matrix)
{
  ComputeOperators compute;
  void *context;
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(DMKSPGetComputeOperators(dm, &compute, &context));
  PetscCall(DMCreateMatrix(dm, matrix));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)dm), &ksp));
  PetscCall(KSPSetDM(ksp, dm));
  const PetscErrorCode computed = compute(ksp, *matrix, *matrix, context);

  PetscCall(KSPDestroy(&ksp));
  PetscCall(computed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Coarsen(DM fine, const int size[3], DM *coarse, Mat *matrix)
{
  PetscBool halves = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(Halves(fine, size, &halves));
  if (!halves) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMCoarsen(fine, MPI_COMM_NULL, coarse));
  PetscCall(RestrictData(fine, *coarse));
  PetscCall(Assemble(*coarse, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

ProgramGrids PCTerraceProgramGrids(PC pc)
{
  return (ProgramGrids){.context = pc, .find = Find, .coarsen = Coarsen};
}
