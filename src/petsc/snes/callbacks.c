/* Reaches the user's residual, smoother and data on any grid. */
#include "petsc/internals/dm.h"
#include "petsc/internals/snes.h"
#include "petsc/snes/snes_terrace.h"

/* The points are Terrace's choice, so a domain error at one is not the program's, whatever -snes_error_if_not_converged
 * says. */
static PetscErrorCode Evaluate(void *context, DM dm, Vec x, Vec rhs, Vec f)
{
  const TerraceSNES *terrace = context;
  const PetscBool finest = (PetscBool)(dm == terrace->hierarchy->finest->dm);
  PetscErrorCode error;

  PetscFunctionBegin;
  error = SNESComputeAnywhere(terrace->snes, finest ? NULL : dm, x, rhs, f);
  PetscCheck(!error || finest, PETSC_COMM_SELF, error,
             "The residual failed on a coarser grid. If it is valid only on its own, use -snes_terrace_grids finest, "
             "and ask for no truncation error or extrapolation");
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A smoother may ask its SNES for sweeps and tolerances, which only one of type SNESNGS has. */
static PetscErrorCode CreateGaussSeidel(SNES snes, SNES *result)
{
  const char *prefix;

  PetscFunctionBegin;
  PetscCall(SNESCreate(PetscObjectComm((PetscObject)snes), result));
  PetscCall(SNESSetType(*result, SNESNGS));
  PetscCall(SNESGetOptionsPrefix(snes, &prefix));
  PetscCall(SNESSetOptionsPrefix(*result, prefix));
  PetscCall(SNESNGSSetTolerances(*result, 0, 0, 0, 1));
  PetscCall(SNESShareFortranCallbacks(snes, *result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Relax(void *context, DM dm, int sweeps, Vec x, Vec rhs)
{
  TerraceSNES *terrace = context;
  SNES snes = terrace->snes;
  PetscBool strict;
  PetscErrorCode error;
  void *application;

  PetscFunctionBegin;
  if (!terrace->gauss_seidel) PetscCall(CreateGaussSeidel(snes, &terrace->gauss_seidel));
  PetscCall(SNESGetApplicationContext(snes, &application));
  PetscCall(SNESSetApplicationContext(terrace->gauss_seidel, application));
  PetscCall(SNESSetDM(terrace->gauss_seidel, dm));
  PetscCall(SNESNGSSetSweeps(terrace->gauss_seidel, sweeps));
  PetscCall(SNESGetErrorIfNotConverged(snes, &strict));
  PetscCall(SNESSetErrorIfNotConverged(snes, PETSC_FALSE));
  error = SNESComputeNGS(terrace->gauss_seidel, rhs, x);
  PetscCall(SNESSetErrorIfNotConverged(snes, strict));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each part the coarse points that lie over its fine ones, and returns the fewest that any part gets. */
static PetscInt ShareAxis(PetscInt parts, const PetscInt fine[], PetscInt64 fine_size, int size, PetscInt coarse[])
{
  PetscInt64 fine_end = 0, end = 0;
  PetscInt fewest = size;

  for (PetscInt part = 0; part < parts; part++) {
    const PetscInt64 start = end;

    fine_end += fine[part];
    end = (fine_end * size + fine_size / 2) / fine_size;
    coarse[part] = (PetscInt)(end - start);
    fewest = PetscMin(fewest, coarse[part]);
  }
  return fewest;
}

/* What DMCoarsen() does, for any sizes and without its injection matrix for coordinates. */
static PetscErrorCode CreateCoarseDMDA(DM fine, const DMDALocalInfo *info, const PetscInt parts[3], const int size[3],
                                       PetscInt *const ranges[3], DM *result)
{
  DMDAInterpolationType interpolation;
  VecType vec_type;
  MatType mat_type;
  DM coarse;

  PetscFunctionBegin;
  PetscCall(DMDACreate(PetscObjectComm((PetscObject)fine), result));
  coarse = *result;
  PetscCall(DMSetDimension(coarse, info->dim));
  PetscCall(DMDASetSizes(coarse, size[0], size[1], size[2]));
  PetscCall(DMDASetNumProcs(coarse, parts[0], parts[1], parts[2]));
  PetscCall(DMDASetOwnershipRanges(coarse, ranges[0], ranges[1], ranges[2]));
  PetscCall(DMDASetBoundaryType(coarse, info->bx, info->by, info->bz));
  PetscCall(DMDASetDof(coarse, info->dof));
  PetscCall(DMDASetStencilType(coarse, info->st));
  PetscCall(DMDASetStencilWidth(coarse, info->sw));
  PetscCall(DMDAGetInterpolationType(fine, &interpolation));
  PetscCall(DMDASetInterpolationType(coarse, interpolation));
  PetscCall(DMGetVecType(fine, &vec_type));
  PetscCall(DMSetVecType(coarse, vec_type));
  PetscCall(DMGetMatType(fine, &mat_type));
  PetscCall(DMSetMatType(coarse, mat_type));
  PetscCall(DMSetUp(coarse));
  PetscCall(DMHandDown(fine, coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hooks take PETSc's transfer matrices, which exist only between grids that halve. */
static PetscBool Halves(const DMDALocalInfo *info, DMDAInterpolationType interpolation, const int size[3])
{
  const PetscInt fine[3] = {info->mx, info->my, info->mz};
  const DMBoundaryType boundary[3] = {info->bx, info->by, info->bz};

  for (int axis = 0; axis < info->dim; axis++) {
    const int shared_end = boundary[axis] != DM_BOUNDARY_PERIODIC && interpolation != DMDA_Q0;

    if (fine[axis] != 2 * size[axis] - shared_end) return PETSC_FALSE;
  }
  return (PetscBool)(info->sw > 0);
}

static PetscErrorCode Coarsen(DM fine, const int size[3], DM *coarse)
{
  PetscInt *ranges[3] = {NULL, NULL, NULL}, parts[3] = {1, 1, 1}, fewest = PETSC_MAX_INT;
  const PetscInt *owned[3];
  DMDAInterpolationType interpolation;
  DMDALocalInfo info;
  DMFacts facts;

  PetscFunctionBegin;
  *coarse = NULL;
  PetscCall(DMDAGetLocalInfo(fine, &info));
  PetscCall(
      DMDAGetInfo(fine, NULL, NULL, NULL, NULL, &parts[0], &parts[1], &parts[2], NULL, NULL, NULL, NULL, NULL, NULL));
  PetscCall(DMDAGetOwnershipRanges(fine, &owned[0], &owned[1], &owned[2]));
  PetscCall(DMDAGetInterpolationType(fine, &interpolation));
  PetscCall(DMInspect(fine, &facts));
  if (facts.hooks && !Halves(&info, interpolation, size)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int axis = 0; axis < info.dim; axis++) {
    const PetscInt fine_size = axis == 0 ? info.mx : axis == 1 ? info.my : info.mz;
    PetscInt least;

    PetscCall(PetscMalloc1(parts[axis], &ranges[axis]));
    least = ShareAxis(parts[axis], owned[axis], fine_size, size[axis], ranges[axis]);
    if (size[axis] != fine_size) fewest = PetscMin(fewest, least);
  }
  if (fewest >= PetscMax(info.sw, 1)) PetscCall(CreateCoarseDMDA(fine, &info, parts, size, ranges, coarse));
  for (int axis = 0; axis < 3; axis++) PetscCall(PetscFree(ranges[axis]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

UserCallbacks UserCallbacksOfSNES(TerraceSNES *terrace)
{
  return (UserCallbacks){.context = terrace,
                         .evaluate = Evaluate,
                         .relax = Relax,
                         .coarsen = Coarsen,
                         .restrict_data = DMRestrictData,
                         .owner = (PetscObject)terrace->snes};
}
