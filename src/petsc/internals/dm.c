#include "petsc/internals/dm.h"

#include <limits.h>
#include <petsc/private/dmdaimpl.h>

/* Private functions of PETSc, whose addresses a bare DM and SNES reveal. */
static struct {
  PetscErrorCode (*local_residual)(SNES, Vec, Vec, void *);
  PetscErrorCode (*hooks[2])(DM, Mat, Vec, Mat, DM, void *); /* of any residual, and of any SNES with a matrix */
} petsc_private;

static PetscErrorCode LearnPetscFunctions(void)
{
  SNES snes;
  Mat matrix;
  DM dm;
  int count = 0;

  PetscFunctionBegin;
  if (petsc_private.local_residual) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMDACreate(PETSC_COMM_SELF, &dm));
  PetscCall(DMDASNESSetFunctionLocal(dm, INSERT_VALUES, NULL, NULL));
  PetscCall(DMSNESGetFunction(dm, &petsc_private.local_residual, NULL));
  PetscCall(SNESCreate(PETSC_COMM_SELF, &snes));
  PetscCall(SNESSetDM(snes, dm));
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, 0, 0, NULL, &matrix));
  PetscCall(SNESSetJacobian(snes, matrix, matrix, NULL, NULL));
  PetscCall(SNESSetUpMatrices(snes));
  for (DMCoarsenHookLink link = dm->coarsenhook; link && count < 2; link = link->next)
    if (link->restricthook) petsc_private.hooks[count++] = link->restricthook;
  PetscCall(MatDestroy(&matrix));
  PetscCall(SNESDestroy(&snes));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool CarriesData(DMCoarsenHookLink link)
{
  return (PetscBool)(link->restricthook && link->restricthook != petsc_private.hooks[0] &&
                     link->restricthook != petsc_private.hooks[1]);
}

PetscErrorCode DMInspect(DM dm, DMFacts *facts)
{
  PetscErrorCode (*residual)(SNES, Vec, Vec, void *);

  PetscFunctionBegin;
  *facts = (DMFacts){.has_data = (PetscBool)(dm->namedglobal || dm->namedlocal || ((PetscObject)dm)->olist),
                     .of_ksp = (PetscBool)(dm->dmksp != NULL),
                     .of_snes = (PetscBool)(dm->dmsnes != NULL),
                     .of_ts = (PetscBool)(dm->dmts != NULL)};
  if (dm->dmsnes) {
    PetscCall(LearnPetscFunctions());
    PetscCall(DMSNESGetFunction(dm, &residual, NULL));
    facts->local_residual = (PetscBool)(residual == petsc_private.local_residual);
    facts->fortran_residual = (PetscBool)(dm->dmsnes->num_fortrancallback[PETSC_FORTRAN_CALLBACK_SUBTYPE] > 0);
  }
  for (DMCoarsenHookLink link = dm->coarsenhook; link; link = link->next) facts->hooks += CarriesData(link) ? 1 : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMHandDown(DM fine, DM coarse)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectCopyFortranFunctionPointers((PetscObject)fine, (PetscObject)coarse));
  coarse->ctx = fine->ctx;
  coarse->levelup = fine->levelup;
  coarse->leveldown = fine->leveldown + 1;
  for (DMCoarsenHookLink link = fine->coarsenhook; link; link = link->next)
    if (link->coarsenhook) PetscCall(link->coarsenhook(fine, coarse, link->ctx));
  if (coarse->dmsnes) PetscCall(PetscObjectCopyFortranFunctionPointers(fine->dmsnes, coarse->dmsnes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMRestrictData(DM fine, DM coarse)
{
  Mat interpolation, injection = NULL;
  DMDAInterpolationType type;
  DMFacts facts = {0};
  Vec scale;

  PetscFunctionBegin;
  PetscCall(DMInspect(fine, &facts));
  if (!facts.hooks) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMCreateInterpolation(coarse, fine, &interpolation, &scale));
  PetscCall(DMDAGetInterpolationType(fine, &type));
  if (type != DMDA_Q0) PetscCall(DMCreateInjection(coarse, fine, &injection));
  for (DMCoarsenHookLink link = fine->coarsenhook; link; link = link->next)
    if (CarriesData(link)) PetscCall(link->restricthook(fine, interpolation, scale, injection, coarse, link->ctx));
  PetscCall(MatDestroy(&injection));
  PetscCall(VecDestroy(&scale));
  PetscCall(MatDestroy(&interpolation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef PetscErrorCode (*Allocator)(size_t, PetscBool, int, const char[], const char[], void **);

/* Opening an array allocates its row pointers, which is the only trace that reading another grid vector leaves. So for
   one evaluation PETSc's allocator is wrapped, by a function that passes every request on unchanged. */
static struct {
  Allocator usual;
  const char *opener; /* the source file from which PETSc asks for row pointers */
  PetscBool learning;
  int opened;
} watch;

static PetscErrorCode CountArrays(size_t bytes, PetscBool clear, int line, const char function[], const char file[],
                                  void **result)
{
  if (watch.learning) watch.opener = file;
  if (file && watch.opener && !strcmp(file, watch.opener)) watch.opened++;
  return watch.usual(bytes, clear, line, function, file, result);
}

/* An array that is opened here shows what that trace looks like, and whether there is one. */
static PetscErrorCode LearnAndCount(SNES snes, Vec x, Vec f, int *arrays)
{
  PetscScalar **rows;
  PetscInt length;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &length));
  watch.opener = NULL;
  watch.learning = PETSC_TRUE;
  PetscCall(VecGetArray2dRead(x, 1, length, 0, 0, &rows));
  watch.learning = PETSC_FALSE;
  PetscCall(VecRestoreArray2dRead(x, 1, length, 0, 0, &rows));
  const int before = watch.opened;

  PetscCall(SNESComputeFunction(snes, x, f));
  *arrays = watch.opener ? watch.opened - before : INT_MAX;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESComputeCountingArrays(SNES snes, Vec x, Vec f, int *arrays)
{
  const Allocator outer = PetscTrMalloc; /* already the counter, if this solve runs inside another's residual */

  PetscFunctionBegin;
  if (outer != CountArrays) watch.usual = outer;
  PetscTrMalloc = CountArrays;
  const PetscErrorCode error = LearnAndCount(snes, x, f, arrays);

  PetscTrMalloc = outer;
  PetscCall(error);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, arrays, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)snes)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMEnsureValidColouring(DM dm)
{
  DM_DA *da = dm->data;
  MatColoring method;
  PetscBool is_dmda;
  Mat pattern;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &is_dmda));
  if (!is_dmda) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt period = 2 * da->s + 1;

  if (da->localcoloring || ((da->bx != DM_BOUNDARY_PERIODIC || da->M % period == 0) &&
                            (da->by != DM_BOUNDARY_PERIODIC || da->N % period == 0 || dm->dim < 2) &&
                            (da->bz != DM_BOUNDARY_PERIODIC || da->P % period == 0 || dm->dim < 3)))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMCreateMatrix(dm, &pattern));
  PetscCall(MatConvert(pattern, MATAIJ, MAT_INPLACE_MATRIX, &pattern));
  PetscCall(MatColoringCreate(pattern, &method));
  PetscCall(MatColoringSetType(method, MATCOLORINGGREEDY));
  PetscCall(MatColoringSetDistance(method, 2));
  PetscCall(MatColoringApply(method, &da->localcoloring));
  PetscCall(MatColoringDestroy(&method));
  PetscCall(MatDestroy(&pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}
