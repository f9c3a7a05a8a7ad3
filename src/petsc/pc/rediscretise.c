#include "petsc/pc/rediscretise.h"

#include "layout/dmda.h"
#include "petsc/internals/dm.h"

typedef PetscErrorCode (*ComputeOperators)(KSP, Mat, Mat, void *);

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

static PetscErrorCode Next(void *context, const int size[3], RowSource **source)
{
  ProgramGrids *grids = context;
  PetscBool halves = PETSC_FALSE;
  GridMatrix rows;
  DM coarse;

  PetscFunctionBegin;
  *source = NULL;
  PetscCall(Halves(grids->dm, size, &halves));
  if (!halves) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMCoarsen(grids->dm, MPI_COMM_NULL, &coarse));
  PetscCall(DMRestrictData(grids->dm, coarse));
  PetscCall(ProgramGridsClose(grids));
  grids->dm = coarse;
  PetscCall(Assemble(coarse, &grids->matrix));
  PetscCall(GridMatrixOfDMDA(coarse, grids->matrix, &rows));
  PetscCall(MatrixSourceCreate(&rows, &grids->source));
  *source = grids->source;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProgramGridsOpen(PC pc, ProgramGrids *grids, CoarseRows *rows)
{
  DMDAInterpolationType centring;
  ComputeOperators compute = NULL;
  PetscBool is_dmda = PETSC_FALSE;
  DMFacts facts = {0};
  DM dm;

  PetscFunctionBegin;
  PetscCall(PCGetDM(pc, &dm));
  if (dm) PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &is_dmda));
  if (is_dmda) PetscCall(DMInspect(dm, &facts));
  /* A SNES installs a callback of its own, which runs a Jacobian that may know only the finest grid. */
  if (facts.of_ksp && !facts.of_snes) PetscCall(DMKSPGetComputeOperators(dm, &compute, NULL));
  if (!compute) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMDAGetInterpolationType(dm, &centring));
  PetscCall(PetscObjectReference((PetscObject)dm));
  grids->dm = dm;
  *rows = (CoarseRows){grids, (PetscBool)(centring == DMDA_Q0), Next};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProgramGridsClose(ProgramGrids *grids)
{
  PetscFunctionBegin;
  PetscCall(MatrixSourceDestroy(&grids->source));
  PetscCall(MatDestroy(&grids->matrix));
  PetscCall(DMDestroy(&grids->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
