/* One check for each thing that src/petsc/internals/dm.h and snes.h assume of PETSc. */
#include "petsc/internals/dm.h"
#include "petsc/internals/snes.h"
#include <petscts.h>
#include "support/fixture.h"

typedef struct {
  DM dm;
  SNES snes;
  Vec x, f;
  Vec held; /* opened by the residual, unless NULL */
  DM seen;  /* by the last call of the residual */
  bool outside_domain;
  int coarsenings, restrictions;
} Program;

/* f = 2 u */
static PetscErrorCode Residual(DMDALocalInfo *info, void *u_array, void *f_array, void *context)
{
  PetscScalar **u = u_array, **f = f_array, **held;
  Program *program = context;
  void *scratch;

  PetscFunctionBeginUser;
  program->seen = info->da;
  PetscCall(PetscMalloc(64, &scratch));
  PetscCall(PetscFree(scratch));
  if (program->held) PetscCall(DMDAVecGetArrayRead(program->dm, program->held, (void *)&held));
  if (program->held) PetscCall(DMDAVecRestoreArrayRead(program->dm, program->held, (void *)&held));
  if (program->outside_domain) PetscCall(SNESSetFunctionDomainError(program->snes));
  for (PetscInt j = info->ys; j < info->ys + info->ym; j++)
    for (PetscInt i = info->xs; i < info->xs + info->xm; i++) f[j][i] = 2 * u[j][i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateGrid(PetscInt points, DMBoundaryType wall, DM *dm)
{
  PetscFunctionBeginUser;
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, wall, wall, DMDA_STENCIL_BOX, points, points, PETSC_DECIDE, PETSC_DECIDE, 1,
                         1, NULL, NULL, dm));
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(Program *program)
{
  PetscFunctionBeginUser;
  *program = (Program){0};
  PetscCall(CreateGrid(9, DM_BOUNDARY_NONE, &program->dm));
  PetscCall(DMDASNESSetFunctionLocal(program->dm, INSERT_VALUES, Residual, program));
  PetscCall(DMCreateGlobalVector(program->dm, &program->x));
  PetscCall(VecDuplicate(program->x, &program->f));
  PetscCall(VecSet(program->x, 1));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &program->snes));
  PetscCall(SNESSetDM(program->snes, program->dm));
  PetscCall(SNESSetType(program->snes, SNESNEWTONLS));
  PetscCall(SNESSetSolution(program->snes, program->x));
  PetscCall(SNESSetUp(program->snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountCoarsening(PETSC_UNUSED DM fine, PETSC_UNUSED DM coarse, void *context)
{
  ((Program *)context)->coarsenings++;
  return PETSC_SUCCESS;
}

static PetscErrorCode CountRestriction(PETSC_UNUSED DM fine, Mat interpolation, Vec scale, Mat injection,
                                       PETSC_UNUSED DM coarse, void *context)
{
  ((Program *)context)->restrictions += interpolation && scale && injection;
  return PETSC_SUCCESS;
}

static PetscErrorCode TellsWhatADMHolds(Program *program)
{
  DMFacts facts;
  Vec named;
  DM bare;

  PetscFunctionBeginUser;
  PetscCall(CreateGrid(9, DM_BOUNDARY_NONE, &bare));
  PetscCall(DMInspect(bare, &facts));
  Expect(!facts.hooks && !facts.has_data && !facts.of_ksp && !facts.of_snes && !facts.of_ts,
         "A new DM holds something");
  PetscCall(DMKSPSetComputeOperators(bare, NULL, program));
  PetscCall(PetscObjectCompose((PetscObject)bare, "data", (PetscObject)program->x));
  PetscCall(DMInspect(bare, &facts));
  Expect(facts.of_ksp && !facts.of_snes && !facts.hooks, "A KSP's callbacks were misread");
  Expect(facts.has_data, "A composed object was missed");
  PetscCall(DMSNESSetFunction(bare, SNESPicardComputeFunction, NULL));
  PetscCall(DMDATSSetIFunctionLocal(bare, INSERT_VALUES, NULL, NULL));
  PetscCall(DMInspect(bare, &facts));
  Expect(facts.of_ts && !facts.local_residual, "A TS's callbacks or a global residual were misread");
  PetscCall(DMDestroy(&bare));

  PetscCall(DMInspect(program->dm, &facts));
  Expect(facts.of_snes && facts.local_residual && !facts.fortran_residual, "A local residual in C was misread");
  Expect(!facts.hooks && !facts.has_data, "A SNES's own hooks or objects were taken for the program's");
  PetscCall(DMGetNamedGlobalVector(program->dm, "data", &named));
  PetscCall(DMRestoreNamedGlobalVector(program->dm, "data", &named));
  PetscCall(DMInspect(program->dm, &facts));
  Expect(facts.has_data, "A named vector was missed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountsArrays(Program *program)
{
  PetscErrorCode (*const allocator)(size_t, PetscBool, int, const char[], const char[], void **) = PetscTrMalloc;
  int arrays = 0;

  PetscFunctionBeginUser;
  PetscCall(SNESComputeCountingArrays(program->snes, program->x, program->f, &arrays));
  Expect(arrays == 2, "PETSc opens two arrays for a local residual, but %d were seen", arrays);
  PetscCall(VecDuplicate(program->x, &program->held));
  PetscCall(SNESComputeCountingArrays(program->snes, program->x, program->f, &arrays));
  Expect(arrays == 3, "With one of the residual's own, %d arrays were seen", arrays);
  Expect(PetscTrMalloc == allocator, "The allocator was not put back");
  PetscCall(VecDestroy(&program->held));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluatesOnCoarserGrid(Program *program)
{
  PetscInt level, calls;
  PetscReal size;
  void *context;
  DM coarse, own;
  Vec x, f;

  PetscFunctionBeginUser;
  PetscCall(DMSetApplicationContext(program->dm, program));
  PetscCall(DMCoarsenHookAdd(program->dm, CountCoarsening, CountRestriction, program));
  PetscCall(CreateGrid(5, DM_BOUNDARY_NONE, &coarse));
  PetscCall(DMHandDown(program->dm, coarse));
  PetscCall(DMGetApplicationContext(coarse, (void *)&context));
  PetscCall(DMGetCoarsenLevel(coarse, &level));
  Expect(context == program && level == 1 && program->coarsenings == 1, "The coarser grid did not inherit");
  PetscCall(DMRestrictData(program->dm, coarse));
  Expect(program->restrictions == 1, "The program's hook ran %d times", program->restrictions);

  PetscCall(DMCreateGlobalVector(coarse, &x));
  PetscCall(VecDuplicate(x, &f));
  PetscCall(VecSet(x, 3));
  PetscCall(SNESComputeAnywhere(program->snes, coarse, x, x, f));
  PetscCall(VecNorm(f, NORM_INFINITY, &size));
  PetscCall(SNESGetNumberFunctionEvals(program->snes, &calls));
  PetscCall(SNESGetDM(program->snes, &own));
  Expect(program->seen == coarse && size == 3, "On the coarser grid, F(x) - x is %g", (double)size);
  Expect(own == program->dm && !calls, "The SNES kept a trace of the coarser grid");

  program->outside_domain = true;
  PetscCall(SNESSetErrorIfNotConverged(program->snes, PETSC_TRUE));
  PetscCall(SNESComputeAnywhere(program->snes, coarse, x, NULL, f));
  PetscCall(VecNorm(f, NORM_2, &size));
  Expect(PetscIsInfOrNanReal(size), "A domain error left a finite residual");
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&f));
  PetscCall(DMDestroy(&coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Watch(PETSC_UNUSED SNESLineSearch search, PETSC_UNUSED void *context)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode TellsWhatASNESWasGiven(Program *program)
{
  SNESLineSearch search;
  SNESFacts facts;

  PetscFunctionBeginUser;
  PetscCall(SNESInspect(program->snes, &facts));
  Expect(!facts.skips_test && !facts.search_checked && !facts.search_altered, "The defaults were taken for changes");
  PetscCall(SNESGetLineSearch(program->snes, &search));
  PetscCall(SNESSetConvergenceTest(program->snes, SNESConvergedSkip, NULL, NULL));
  PetscCall(SNESLineSearchSetPreCheck(search, SNESLineSearchPreCheckPicard, NULL));
  PetscCall(SNESLineSearchMonitorSet(search, Watch, NULL, NULL));
  PetscCall(SNESInspect(program->snes, &facts));
  Expect(facts.skips_test && facts.search_checked && facts.search_altered, "A change was missed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The problem is linear, so one step ends at zero. */
static PetscErrorCode TakesNewtonsStep(Program *program)
{
  Mat own, other, after;
  PetscReal norm;
  Vec f;

  PetscFunctionBeginUser;
  PetscCall(SNESSetTolerances(program->snes, 0, 0, 0, 0, 100));
  PetscCall(SNESSolve(program->snes, NULL, program->x));
  PetscCall(SNESGetFunction(program->snes, &f, NULL, NULL));
  PetscCall(VecNorm(f, NORM_2, &norm));
  PetscCall(SNESDirectionByKSP(program->snes));
  PetscCall(SNESGetJacobian(program->snes, &own, NULL, NULL, NULL));
  PetscCall(MatDuplicate(own, MAT_COPY_VALUES, &other));
  PetscCall(MatScale(own, NAN));
  PetscCall(SNESSearchWith(program->snes, other, norm));
  PetscCall(SNESGetJacobian(program->snes, &after, NULL, NULL, NULL));
  PetscCall(VecNorm(program->x, NORM_INFINITY, &norm));
  Expect(norm < 1e-5 && after == own, "Newton's step left an error of %g", (double)norm);
  PetscCall(MatDestroy(&other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own colouring of a box has nine colours, and does not close around seven points. */
static PetscErrorCode KeepsAColouring(void)
{
  ISColoring colouring;
  PetscInt colours;
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(CreateGrid(7, DM_BOUNDARY_PERIODIC, &dm));
  PetscCall(DMEnsureValidColouring(dm));
  PetscCall(DMCreateColoring(dm, IS_COLORING_GLOBAL, &colouring));
  PetscCall(ISColoringGetColors(colouring, NULL, &colours, NULL));
  Expect(colours > 9, "The DMDA gave its own colouring, of %d colours", (int)colours);
  PetscCall(ISColoringDestroy(&colouring));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscErrorCode (*const checks[])(Program *) = {TellsWhatADMHolds, CountsArrays, EvaluatesOnCoarserGrid,
                                                 TellsWhatASNESWasGiven, TakesNewtonsStep};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(checks); n++) {
    Program program;

    PetscCall(Create(&program));
    PetscCall(checks[n](&program));
    PetscCall(SNESDestroy(&program.snes));
    PetscCall(VecDestroy(&program.x));
    PetscCall(VecDestroy(&program.f));
    PetscCall(DMDestroy(&program.dm));
  }
  /* Later releases refuse that size themselves. */
  if (PETSC_VERSION_LT(3, 19, 0)) PetscCall(KeepsAColouring());
  PetscCall(PetscFinalize());
  return 0;
}
