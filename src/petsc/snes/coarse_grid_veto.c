/* A residual that holds the finest grid, or arrays on it, reads out of bounds on a coarser one, with no error to
   catch. So even where coarser grids are asked for, any sign of that vetoes them, unless the user vouches for the
   residual with -snes_terrace_grids all. */
#include <petsc/private/dmimpl.h>
#include "petsc/snes/snes_terrace.h"

/* PETSc opens the solution and the residual for a local function. */
enum { ARRAYS_OF_LOCAL_FUNCTION = 2 };

typedef PetscErrorCode (*Allocator)(size_t, PetscBool, int, const char[], const char[], void **);

static Allocator usual_allocator;
static int arrays_opened;

/* DMDAVecGetArray() allocates row pointers, which is the only trace that reading another grid vector leaves. */
static PetscErrorCode CountArrays(size_t bytes, PetscBool clear, int line, const char function[], const char file[],
                                  void **result)
{
  static const char opener[] = "VecGetArray";

  if (function && !strncmp(function, opener, sizeof opener - 1)) arrays_opened++;
  return usual_allocator(bytes, clear, line, function, file, result);
}

static PetscErrorCode EvaluateCountingArrays(SNES snes, int *arrays)
{
  const Allocator outer = PetscTrMalloc; /* already the counter, if this solve runs inside another's residual */
  const int before = arrays_opened;
  PetscErrorCode error;

  PetscFunctionBegin;
  if (outer != CountArrays) usual_allocator = outer;
  PetscTrMalloc = CountArrays;
  error = SNESComputeFunction(snes, snes->vec_sol, snes->vec_func);
  PetscTrMalloc = outer;
  PetscCall(error);
  *arrays = arrays_opened - before;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, arrays, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)snes)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Private functions of PETSc, whose addresses a bare DM and SNES reveal. */
static struct {
  ResidualFunction local_residual; /* calls a local function */
  RestrictionHook hooks[2];        /* the one that comes with any residual, and that of any SNES with a matrix */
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

PetscErrorCode HookCarriesData(RestrictionHook hook, PetscBool *carries)
{
  PetscFunctionBegin;
  PetscCall(LearnPetscFunctions());
  *carries = (PetscBool)(hook && hook != petsc_private.hooks[0] && hook != petsc_private.hooks[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CountHooksWithData(DM dm, int *count)
{
  PetscFunctionBegin;
  *count = 0;
  for (DMCoarsenHookLink link = dm->coarsenhook; link; link = link->next) {
    PetscBool carries = PETSC_FALSE;

    PetscCall(HookCarriesData(link->restricthook, &carries));
    if (carries) ++*count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ResidualUsesMatrices(SNES snes, PetscBool *uses)
{
  DMSNES callbacks;

  PetscFunctionBegin;
  PetscCall(DMGetDMSNES(snes->dm, &callbacks));
  *uses = (PetscBool)(callbacks->ops->computepjacobian || (!callbacks->ops->computefunction && snes->jacobian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EvaluateAndFindVeto(SNES snes, const char **veto)
{
  const TerraceSNES *terrace = snes->data;
  const DM dm = snes->dm;
  DMSNES callbacks;
  PetscBool uses_matrices = PETSC_FALSE, restricted;
  int arrays = 0, hooks = 0;

  PetscFunctionBegin;
  PetscCall(LearnPetscFunctions());
  PetscCall(EvaluateCountingArrays(snes, &arrays));
  PetscCall(DMGetDMSNES(dm, &callbacks));
  PetscCall(ResidualUsesMatrices(snes, &uses_matrices));
  PetscCall(CountHooksWithData(dm, &hooks));
  /* A TS adds hooks for its own vectors, which cannot be told from the program's. */
  restricted = (PetscBool)(hooks > 0 && !dm->dmts);
  *veto = NULL;
  if (uses_matrices)
    *veto = "it multiplies by the solver's matrix, as Picard's does";
  else if (terrace->grids == SNES_TERRACE_GRIDS_ALL)
    PetscFunctionReturn(PETSC_SUCCESS);
  else if (terrace->grids == SNES_TERRACE_GRIDS_FINEST)
    *veto = "that was asked for";
  else if (callbacks->ops->computefunction != petsc_private.local_residual)
    *veto = "it was not set with DMDASNESSetFunctionLocal()";
  else if (((PetscObject)callbacks)->num_fortrancallback[PETSC_FORTRAN_CALLBACK_SUBTYPE])
    *veto = "it is in Fortran, where the grid's sizes are often kept in a module";
  else if (!restricted && arrays > ARRAYS_OF_LOCAL_FUNCTION)
    *veto = "it reads other vectors on the grid";
  else if (!restricted && (dm->namedglobal || dm->namedlocal || ((PetscObject)dm)->olist))
    *veto = "its DM holds data that no hook is known to restrict";
  PetscFunctionReturn(PETSC_SUCCESS);
}
