/* A residual that holds the finest grid, or arrays on it, reads out of bounds on a coarser one, with no error to
   catch. So this is decided beforehand, and any doubt confines the residual to the finest grid. */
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

/* Private functions of PETSc, whose addresses a bare DM reveals. */
static struct {
  Residual local_residual;                                    /* calls a local function */
  PetscErrorCode (*idle_hook)(DM, Mat, Vec, Mat, DM, void *); /* comes with any residual, and carries nothing */
} petsc;

static PetscErrorCode LearnPetscFunctions(void)
{
  DM bare;

  PetscFunctionBegin;
  if (petsc.local_residual) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMDACreate(PETSC_COMM_SELF, &bare));
  PetscCall(DMDASNESSetFunctionLocal(bare, INSERT_VALUES, NULL, NULL));
  PetscCall(DMSNESGetFunction(bare, &petsc.local_residual, NULL));
  petsc.idle_hook = bare->coarsenhook ? bare->coarsenhook->restricthook : NULL;
  PetscCall(DMDestroy(&bare));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMHasRestrictedData(DM dm, SNES snes, PetscBool *has)
{
  PetscFunctionBegin;
  PetscCall(LearnPetscFunctions());
  *has = PETSC_FALSE;
  for (DMCoarsenHookLink link = dm->coarsenhook; link; link = link->next)
    if (link->restricthook && link->restricthook != petsc.idle_hook && link->ctx != snes) *has = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EvaluateAndFindConfinement(SNES snes, const char **reason)
{
  const TerraceSNES *terrace = snes->data;
  const DM dm = snes->dm;
  DMSNES callbacks;
  PetscBool carried = PETSC_FALSE;
  int arrays = 0;

  PetscFunctionBegin;
  PetscCall(EvaluateCountingArrays(snes, &arrays));
  PetscCall(DMGetDMSNES(dm, &callbacks));
  PetscCall(DMHasRestrictedData(dm, snes, &carried));
  *reason = NULL;
  if (terrace->grids == SNES_TERRACE_GRIDS_ALL) PetscFunctionReturn(PETSC_SUCCESS);
  if (terrace->grids == SNES_TERRACE_GRIDS_FINEST)
    *reason = "that was asked for";
  else if (callbacks->ops->computefunction != petsc.local_residual)
    *reason = "it was not set with DMDASNESSetFunctionLocal()";
  else if (((PetscObject)callbacks)->num_fortrancallback[PETSC_FORTRAN_CALLBACK_SUBTYPE])
    *reason = "it is in Fortran, where the grid's sizes are often kept in a module";
  else if (!carried && arrays > ARRAYS_OF_LOCAL_FUNCTION)
    *reason = "it reads other vectors on the grid";
  else if (!carried && (dm->namedglobal || dm->namedlocal || ((PetscObject)dm)->olist))
    *reason = "its DM holds data that no hook restricts";
  PetscFunctionReturn(PETSC_SUCCESS);
}
