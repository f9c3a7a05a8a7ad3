/* When fast assembly is wanted, and which DMs' matrices it can make. */
#include "petsc/assembly/assembly.h"

#include <petsc/private/dmdaimpl.h>
#include <petsc/private/matimpl.h>
#include <petscdmstag.h>
#include <terrace.h>

static const char OPTION[] = "-terrace_assembly";

/* PETSc's own functions for a type of DM. */
typedef struct {
  PetscErrorCode (*create)(DM);
  PetscErrorCode (*create_matrix)(DM, Mat *);
} Usual;

static Usual dmda, dmstag;
static PetscBool3 program_wants = PETSC_BOOL3_UNKNOWN;

/* The solver of any prefix counts, since a DM cannot tell which will get its matrix. */
static PetscErrorCode OptionsChooseTerrace(PetscBool *choose)
{
  char *all;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetAll(NULL, &all));
  PetscCall(PetscStrtolower(all));
  *choose = (PetscBool)(strstr(all, "pc_type " PCTERRACE) || strstr(all, "snes_type " SNESTERRACE));
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Threads would share the latest insertion. */
static PetscErrorCode IsWanted(PetscBool *wanted)
{
  PetscFunctionBegin;
  *wanted = (PetscBool)(program_wants == PETSC_BOOL3_TRUE);
  if (program_wants == PETSC_BOOL3_UNKNOWN) PetscCall(OptionsChooseTerrace(wanted));
  PetscCall(PetscOptionsGetBool(NULL, NULL, OPTION, wanted, NULL));
  if (PetscDefined(HAVE_THREADSAFETY)) *wanted = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsPlainAIJ(Mat matrix, PetscBool *is)
{
  return PetscObjectTypeCompareAny((PetscObject)matrix, is, MATSEQAIJ, MATMPIAIJ, "");
}

static bool AsksForPlainMatrix(DM dm)
{
  return dm->setupcalled && !dm->prealloc_only && !dm->prealloc_skip && !dm->structure_only && !dm->bind_below &&
         (!strcmp(dm->mattype, MATAIJ) || !strcmp(dm->mattype, MATSEQAIJ) || !strcmp(dm->mattype, MATMPIAIJ));
}

static PetscErrorCode CreateEmpty(DM dm, PetscInt rows, Mat *matrix)
{
  PetscFunctionBegin;
  PetscCall(MatCreate(PetscObjectComm((PetscObject)dm), matrix));
  PetscCall(MatSetSizes(*matrix, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*matrix, dm->mattype));
  PetscCall(MatSetDM(*matrix, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On several ranks a DMDA's matrix is viewed and loaded in natural order, by functions that only another of its
   matrices can lend. */
static PetscErrorCode BorrowViewer(DM dm, Mat matrix)
{
  const MatType type = dm->mattype;
  Mat shell;

  PetscFunctionBegin;
  dm->mattype = (char *)MATSHELL;
  const PetscErrorCode created = dmda.create_matrix(dm, &shell);

  dm->mattype = (char *)type;
  PetscCall(created);
  matrix->ops->viewnative = matrix->ops->view;
  matrix->ops->view = shell->ops->view;
  matrix->ops->load = shell->ops->load;
  PetscCall(MatDestroy(&shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the matrix NULL where the DM is unusual. */
static PetscErrorCode WriteForDMDA(DM dm, Mat *matrix)
{
  const DM_DA *da = dm->data;
  const DMBoundaryType boundary[3] = {da->bx, da->by, da->bz};
  Cells cells = {
      .size = {da->M, da->N, dm->dim > 2 ? da->P : 1}, .box = da->stencil_type == DMDA_STENCIL_BOX, .rows = da->w};
  PetscInt *start = cells.ghost_start, *count = cells.ghost_count;
  PetscBool plain;

  PetscFunctionBegin;
  if (dm->dim < 2 || da->ofill) PetscFunctionReturn(PETSC_SUCCESS);
  for (int axis = 0; axis < dm->dim; axis++)
    cells.reach[axis] = da->s, cells.periodic[axis] = boundary[axis] == DM_BOUNDARY_PERIODIC;
  PetscCall(DMDAGetCorners(dm, &cells.start[0], &cells.start[1], &cells.start[2], &cells.count[0], &cells.count[1],
                           &cells.count[2]));
  PetscCall(DMDAGetGhostCorners(dm, &start[0], &start[1], &start[2], &count[0], &count[1], &count[2]));
  PetscCall(DMGetLocalToGlobalMapping(dm, &cells.map));
  PetscCall(CreateEmpty(dm, cells.count[0] * cells.count[1] * cells.count[2] * cells.rows, matrix));
  PetscCall(MatSetFromOptions(*matrix));
  PetscCall(IsPlainAIJ(*matrix, &plain));
  if (!plain) PetscFunctionReturn(MatDestroy(matrix));
  PetscCall(MatSetBlockSize(*matrix, cells.rows));
  PetscCall(MatSetLocalToGlobalMapping(*matrix, cells.map, cells.map));
  PetscCall(PatternWrite(&cells, *matrix));
  PetscCall(MatSetOption(*matrix, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_TRUE));
  PetscCall(MatSetStencil(*matrix, dm->dim, count, start, cells.rows));
  if (da->m * da->n * (dm->dim > 2 ? da->p : 1) > 1) PetscCall(BorrowViewer(dm, *matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its cells are its elements, and one more past each upper wall for the points that lie on that. */
static PetscErrorCode WriteForDMStag(DM dm, Mat *matrix)
{
  Cells cells = {0};
  PetscInt *start = cells.ghost_start, *count = cells.ghost_count, extra[3] = {0}, width, rows;
  DMBoundaryType boundary[3];
  DMStagStencilType stencil;

  PetscFunctionBegin;
  PetscCall(DMStagGetStencilType(dm, &stencil));
  if (dm->dim < 2 || stencil == DMSTAG_STENCIL_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  cells.box = stencil == DMSTAG_STENCIL_BOX;
  PetscCall(DMStagGetStencilWidth(dm, &width));
  PetscCall(DMStagGetEntriesPerElement(dm, &cells.rows));
  PetscCall(DMStagGetBoundaryTypes(dm, &boundary[0], &boundary[1], &boundary[2]));
  PetscCall(DMStagGetGlobalSizes(dm, &cells.size[0], &cells.size[1], &cells.size[2]));
  PetscCall(DMStagGetCorners(dm, &cells.start[0], &cells.start[1], &cells.start[2], &cells.count[0], &cells.count[1],
                             &cells.count[2], &extra[0], &extra[1], &extra[2]));
  PetscCall(DMStagGetGhostCorners(dm, &start[0], &start[1], &start[2], &count[0], &count[1], &count[2]));
  for (int axis = 0; axis < dm->dim; axis++) {
    cells.reach[axis] = width;
    cells.periodic[axis] = boundary[axis] == DM_BOUNDARY_PERIODIC;
    cells.count[axis] += extra[axis];
    cells.size[axis]++;
  }
  if (dm->dim == 2) cells.start[2] = start[2] = 0, cells.size[2] = cells.count[2] = count[2] = 1;
  PetscCall(DMGetLocalToGlobalMapping(dm, &cells.map));
  PetscCall(DMStagGetEntries(dm, &rows));
  PetscCall(CreateEmpty(dm, rows, matrix));
  PetscCall(MatSetLocalToGlobalMapping(*matrix, cells.map, cells.map));
  PetscCall(PatternWrite(&cells, *matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMatrix(DM dm, const Usual *usual, PetscErrorCode (*write)(DM, Mat *), Mat *matrix)
{
  PetscBool wanted, plain;
  PetscInt period = 1;

  PetscFunctionBegin;
  *matrix = NULL;
  PetscCall(IsWanted(&wanted));
  if (wanted && AsksForPlainMatrix(dm)) PetscCall(write(dm, matrix));
  if (!*matrix) PetscCall(usual->create_matrix(dm, matrix));
  PetscCall(IsPlainAIJ(*matrix, &plain));
  if (!wanted || !plain || !AsksForPlainMatrix(dm) || !(*matrix)->assembled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(usual == &dmda ? DMDAGetDof(dm, &period) : DMStagGetEntriesPerElement(dm, &period));
  PetscCall(InsertionAttach(*matrix, period));
  if (period == 1) PetscCall(ProductAttach(*matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMatrixOfDMDA(DM dm, Mat *matrix)
{
  return CreateMatrix(dm, &dmda, WriteForDMDA, matrix);
}

static PetscErrorCode CreateMatrixOfDMStag(DM dm, Mat *matrix)
{
  return CreateMatrix(dm, &dmstag, WriteForDMStag, matrix);
}

static PetscErrorCode CreateDM(DM dm, Usual *usual, PetscErrorCode (*create_matrix)(DM, Mat *))
{
  PetscFunctionBegin;
  PetscCall(usual->create(dm));
  usual->create_matrix = dm->ops->creatematrix;
  dm->ops->creatematrix = create_matrix;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateDMDA(DM dm)
{
  return CreateDM(dm, &dmda, CreateMatrixOfDMDA);
}

static PetscErrorCode CreateDMStag(DM dm)
{
  return CreateDM(dm, &dmstag, CreateMatrixOfDMStag);
}

/* Another copy of the library may have come between since, and would then call this one back. */
static PetscErrorCode Interpose(DMType type, PetscErrorCode (*create)(DM), Usual *usual)
{
  PetscFunctionBegin;
  if (usual->create) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFunctionListFind(DMList, type, &usual->create));
  PetscCall(DMRegister(type, create));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Forget(void)
{
  dmda = dmstag = (Usual){0};
  program_wants = PETSC_BOOL3_UNKNOWN;
  return PETSC_SUCCESS;
}

PetscErrorCode AssemblyRegister(void)
{
  PetscFunctionBegin;
  PetscCall(DMInitializePackage());
  if (!dmda.create) PetscCall(PetscRegisterFinalize(Forget));
  PetscCall(Interpose(DMDA, CreateDMDA, &dmda));
  PetscCall(Interpose(DMSTAG, CreateDMStag, &dmstag));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TerraceSetFastAssembly(PetscBool fast)
{
  program_wants = fast ? PETSC_BOOL3_TRUE : PETSC_BOOL3_FALSE;
  return PETSC_SUCCESS;
}

PetscErrorCode AssemblyView(Mat matrix, PetscViewer viewer)
{
  if (!matrix || !InsertionIsAttached(matrix)) return PETSC_SUCCESS;
  return PetscViewerASCIIPrintf(viewer, "the matrix has fast assembly, which %s false turns off\n", OPTION);
}
