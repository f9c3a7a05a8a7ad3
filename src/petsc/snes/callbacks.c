/* Reaches the user's residual, smoother and data on any grid. */
#include <petsc/private/dmimpl.h>
#include "petsc/snes/snes_terrace.h"

/* The SNES itself stands on the coarser grid for the call, as a TS does under SNESFAS. So a residual that keeps the
   SNES in its context, to ask for the grid or to report a domain error, works on every grid. The points are Terrace's
   choice, so a domain error at one is not the program's, whatever -snes_error_if_not_converged says. */
static PetscErrorCode Evaluate(void *context, DM dm, Vec x, Vec rhs, Vec f)
{
  SNES snes = context;
  const DM own_dm = snes->dm;
  const PetscBool finest = (PetscBool)(dm == ((TerraceSNES *)snes->data)->hierarchy->finest->dm);
  const Vec own_rhs = snes->vec_rhs;
  const PetscInt calls = snes->nfuncs;
  const PetscBool strict = snes->errorifnotconverged;
  PetscErrorCode error;

  PetscFunctionBegin;
  if (!finest) snes->dm = dm;
  snes->vec_rhs = rhs;
  snes->errorifnotconverged = PETSC_FALSE;
  error = SNESComputeFunction(snes, x, f);
  snes->errorifnotconverged = strict;
  snes->dm = own_dm;
  snes->vec_rhs = own_rhs;
  if (!finest) snes->nfuncs = calls;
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
  PetscCall(PetscObjectCopyFortranFunctionPointers((PetscObject)snes, (PetscObject)*result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Relax(void *context, DM dm, int sweeps, Vec x, Vec rhs)
{
  SNES snes = context;
  TerraceSNES *terrace = snes->data;
  const PetscBool strict = snes->errorifnotconverged;
  PetscErrorCode error;
  void *application;

  PetscFunctionBegin;
  if (!terrace->gauss_seidel) PetscCall(CreateGaussSeidel(snes, &terrace->gauss_seidel));
  PetscCall(SNESGetApplicationContext(snes, &application));
  PetscCall(SNESSetApplicationContext(terrace->gauss_seidel, application));
  PetscCall(SNESSetDM(terrace->gauss_seidel, dm));
  PetscCall(SNESNGSSetSweeps(terrace->gauss_seidel, sweeps));
  snes->errorifnotconverged = PETSC_FALSE;
  error = SNESComputeNGS(terrace->gauss_seidel, rhs, x);
  snes->errorifnotconverged = strict;
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  DMDALocalInfo info;
  PetscInt parts[3];
  const PetscInt *ranges[3];
} OwnershipRanges;

static PetscErrorCode GetOwnership(DM dm, OwnershipRanges *layout)
{
  PetscFunctionBegin;
  *layout = (OwnershipRanges){.parts = {1, 1, 1}};
  PetscCall(DMDAGetLocalInfo(dm, &layout->info));
  PetscCall(DMDAGetInfo(dm, NULL, NULL, NULL, NULL, &layout->parts[0], &layout->parts[1], &layout->parts[2], NULL, NULL,
                        NULL, NULL, NULL, NULL));
  PetscCall(DMDAGetOwnershipRanges(dm, &layout->ranges[0], &layout->ranges[1], &layout->ranges[2]));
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
static PetscErrorCode CreateCoarseDMDA(DM fine, const OwnershipRanges *layout, const int size[3],
                                       PetscInt *const ranges[3], DM *result)
{
  const DMDALocalInfo *info = &layout->info;
  DMDAInterpolationType interpolation;
  DM coarse;

  PetscFunctionBegin;
  PetscCall(DMDACreate(PetscObjectComm((PetscObject)fine), result));
  coarse = *result;
  PetscCall(DMSetDimension(coarse, info->dim));
  PetscCall(DMDASetSizes(coarse, size[0], size[1], size[2]));
  PetscCall(DMDASetNumProcs(coarse, layout->parts[0], layout->parts[1], layout->parts[2]));
  PetscCall(DMDASetOwnershipRanges(coarse, ranges[0], ranges[1], ranges[2]));
  PetscCall(DMDASetBoundaryType(coarse, info->bx, info->by, info->bz));
  PetscCall(DMDASetDof(coarse, info->dof));
  PetscCall(DMDASetStencilType(coarse, info->st));
  PetscCall(DMDASetStencilWidth(coarse, info->sw));
  PetscCall(DMDAGetInterpolationType(fine, &interpolation));
  PetscCall(DMDASetInterpolationType(coarse, interpolation));
  PetscCall(DMSetVecType(coarse, fine->vectype));
  PetscCall(DMSetMatType(coarse, fine->mattype));
  PetscCall(DMSetUp(coarse));
  PetscCall(PetscObjectCopyFortranFunctionPointers((PetscObject)fine, (PetscObject)coarse));
  coarse->ctx = fine->ctx;
  coarse->levelup = fine->levelup;
  coarse->leveldown = fine->leveldown + 1;
  for (DMCoarsenHookLink link = fine->coarsenhook; link; link = link->next)
    if (link->coarsenhook) PetscCall(link->coarsenhook(fine, coarse, link->ctx));
  if (coarse->dmsnes) PetscCall(PetscObjectCopyFortranFunctionPointers(fine->dmsnes, coarse->dmsnes));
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
  PetscInt *ranges[3] = {NULL, NULL, NULL}, fewest = PETSC_MAX_INT;
  DMDAInterpolationType interpolation;
  int hooks;
  OwnershipRanges layout;

  PetscFunctionBegin;
  *coarse = NULL;
  PetscCall(GetOwnership(fine, &layout));
  PetscCall(DMDAGetInterpolationType(fine, &interpolation));
  PetscCall(CountHooksWithData(fine, &hooks));
  if (hooks && !Halves(&layout.info, interpolation, size)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int axis = 0; axis < layout.info.dim; axis++) {
    const PetscInt fine_size = axis == 0 ? layout.info.mx : axis == 1 ? layout.info.my : layout.info.mz;
    PetscInt least;

    PetscCall(PetscMalloc1(layout.parts[axis], &ranges[axis]));
    least = ShareAxis(layout.parts[axis], layout.ranges[axis], fine_size, size[axis], ranges[axis]);
    if (size[axis] != fine_size) fewest = PetscMin(fewest, least);
  }
  if (fewest >= PetscMax(layout.info.sw, 1)) PetscCall(CreateCoarseDMDA(fine, &layout, size, ranges, coarse));
  for (int axis = 0; axis < 3; axis++) PetscCall(PetscFree(ranges[axis]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RestrictData(DM fine, DM coarse)
{
  Mat interpolation, injection = NULL;
  DMDAInterpolationType type;
  int hooks;
  Vec scale;

  PetscFunctionBegin;
  PetscCall(CountHooksWithData(fine, &hooks));
  if (!hooks) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMCreateInterpolation(coarse, fine, &interpolation, &scale));
  PetscCall(DMDAGetInterpolationType(fine, &type));
  if (type != DMDA_Q0) PetscCall(DMCreateInjection(coarse, fine, &injection));
  /* DMRestrict() would also run the hooks of other solvers on this DM, which may since have been destroyed. */
  for (DMCoarsenHookLink link = fine->coarsenhook; link; link = link->next) {
    PetscBool carries;

    PetscCall(HookCarriesData(link->restricthook, &carries));
    if (carries) PetscCall(link->restricthook(fine, interpolation, scale, injection, coarse, link->ctx));
  }
  PetscCall(MatDestroy(&injection));
  PetscCall(VecDestroy(&scale));
  PetscCall(MatDestroy(&interpolation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

UserCallbacks UserCallbacksOfSNES(SNES snes)
{
  return (UserCallbacks){
      .context = snes, .evaluate = Evaluate, .relax = Relax, .coarsen = Coarsen, .restrict_data = RestrictData};
}
