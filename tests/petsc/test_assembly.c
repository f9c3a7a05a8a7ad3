/* A matrix with fast assembly is held against PETSc's own, on random DMs and through random uses. */
#include <petscdmstag.h>
#include "support/fixture.h"

enum { FAST, USUAL };

static const DMBoundaryType BOUNDARIES[] = {DM_BOUNDARY_NONE, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_GHOSTED,
                                            DM_BOUNDARY_MIRROR};

typedef struct {
  uint64_t seed, state; /* the second differs between ranks */
  DM dm;
  Mat A[2];
} Pair;

static PetscErrorCode DrawDM(uint64_t seed, DM *dm)
{
  uint64_t state = seed;
  const int dim = Pick(&state, 8) ? 2 + Pick(&state, 2) : 1, width = Pick(&state, 4) ? 1 : 2 * Pick(&state, 2);
  const bool staggered = Pick(&state, 3) == 0, box = Pick(&state, 2);
  PetscInt size[3] = {1, 1, 1}, parts[3] = {1, 1, 1}, dof[4];
  DMBoundaryType wall[3];
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  for (int factor = 2; ranks > 1; factor++)
    for (; ranks % factor == 0; ranks /= factor) parts[Pick(&state, dim)] *= factor;
  for (int axis = 0; axis < 3; axis++) {
    wall[axis] = BOUNDARIES[Pick(&state, staggered || box || dim != 2 || width != 1 ? 3 : 4)];
    if (axis < dim)
      size[axis] =
          parts[axis] * (PetscMax(width, 1) + (wall[axis] == DM_BOUNDARY_MIRROR)) + Pick(&state, axis ? 5 : 30);
  }
  for (int stratum = 0; stratum < 4; stratum++) dof[stratum] = Pick(&state, 2) + (stratum == (int)seed % 2);
  PetscCall(DMCreate(PETSC_COMM_WORLD, dm));

  if (staggered) PetscCall(DMSetDimension(*dm, dim));
  PetscCall(DMSetType(*dm, staggered ? DMSTAG : DMDA));
  PetscCall(DMSetDimension(*dm, dim));
  if (staggered) {
    PetscCall(DMStagSetBoundaryTypes(*dm, wall[0], wall[1], wall[2]));
    PetscCall(DMStagSetGlobalSizes(*dm, size[0], size[1], size[2]));
    PetscCall(DMStagSetNumRanks(*dm, parts[0], parts[1], parts[2]));
    PetscCall(DMStagSetDOF(*dm, dof[0], dof[1], dof[2], dof[3]));
    PetscCall(DMStagSetStencilType(*dm, box ? DMSTAG_STENCIL_BOX : DMSTAG_STENCIL_STAR));
    PetscCall(DMStagSetStencilWidth(*dm, PetscMax(width, 1)));
  } else {
    PetscCall(
        DMDASetBoundaryType(*dm, wall[0], dim > 1 ? wall[1] : DM_BOUNDARY_NONE, dim > 2 ? wall[2] : DM_BOUNDARY_NONE));
    PetscCall(DMDASetSizes(*dm, size[0], size[1], size[2]));
    PetscCall(DMDASetNumProcs(*dm, parts[0], parts[1], parts[2]));
    PetscCall(DMDASetDof(*dm, seed % 3 ? 1 : dof[0] + dof[1]));
    PetscCall(DMDASetStencilType(*dm, box ? DMDA_STENCIL_BOX : DMDA_STENCIL_STAR));
    PetscCall(DMDASetStencilWidth(*dm, width));
  }
  PetscCall(DMSetUp(*dm));
  /* With fills, PETSc takes only some periodic sizes. */
  if (!staggered && dim == 2 && seed % 3 == 0 && dof[0] + dof[1] == 2 && wall[0] != DM_BOUNDARY_PERIODIC &&
      wall[1] != DM_BOUNDARY_PERIODIC && Pick(&state, 2))
    PetscCall(DMDASetBlockFills(*dm, (PetscInt[]){1, 1, 0, 1}, (PetscInt[]){1, 0, 0, 1}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectEqual(const Pair *pair, const char *after)
{
  PetscInt first, end, length[2], block[2];
  const PetscScalar *values[2];
  const PetscInt *columns[2];
  PetscBool same_products;
  MatType type[2];

  PetscFunctionBeginUser;
  for (int m = FAST; m <= USUAL; m++) {
    PetscCall(MatGetType(pair->A[m], &type[m]));
    PetscCall(MatGetBlockSize(pair->A[m], &block[m]));
  }
  Expect(!strcmp(type[FAST], type[USUAL]) && block[FAST] == block[USUAL], "Seed %d: the types or block sizes differ",
         (int)pair->seed);
  PetscCall(MatGetOwnershipRange(pair->A[USUAL], &first, &end));
  for (PetscInt row = first; row < end; row++) {
    for (int m = FAST; m <= USUAL; m++) PetscCall(MatGetRow(pair->A[m], row, &length[m], &columns[m], &values[m]));
    bool equal = length[FAST] == length[USUAL];

    for (PetscInt e = 0; e < length[USUAL] && equal; e++)
      equal = columns[FAST][e] == columns[USUAL][e] && values[FAST][e] == values[USUAL][e];
    Expect(equal, "Seed %d: row %d differs after %s", (int)pair->seed, (int)row, after);
    for (int m = FAST; m <= USUAL; m++) PetscCall(MatRestoreRow(pair->A[m], row, &length[m], &columns[m], &values[m]));
  }
  PetscCall(MatMultEqual(pair->A[FAST], pair->A[USUAL], 1, &same_products));
  Expect(same_products, "Seed %d: the products differ after %s", (int)pair->seed, after);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(const Pair *pair, const char *what)
{
  PetscFunctionBeginUser;
  for (int m = FAST; m <= USUAL; m++) {
    PetscCall(MatAssemblyBegin(pair->A[m], MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(pair->A[m], MAT_FINAL_ASSEMBLY));
  }
  PetscCall(ExpectEqual(pair, what));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Blocks of entries round random local rows, ghosts too, with some negative indices and many outside the pattern. Small
   whole values add up alike in any order, and those that are inserted depend on their place alone. */
static PetscErrorCode Fill(Pair *pair, InsertMode mode, bool by_columns, const char *what)
{
  enum { MOST = 6 };
  ISLocalToGlobalMapping map;
  PetscInt local[2][MOST], global[2][MOST], count[2], size;
  PetscScalar values[MOST * MOST];

  PetscFunctionBeginUser;
  PetscCall(DMGetLocalToGlobalMapping(pair->dm, &map));
  PetscCall(ISLocalToGlobalMappingGetSize(map, &size));
  for (int call = 0; call < 300; call++) {
    const int centre = Pick(&pair->state, (int)size);
    const bool locally = Pick(&pair->state, 3);

    for (int side = 0; side < 2; side++) {
      count[side] = 1 + Pick(&pair->state, side || call % 2 ? MOST : 1);
      for (int n = 0; n < count[side]; n++)
        local[side][n] = Pick(&pair->state, 20)
                             ? (centre + Pick(&pair->state, 4) * (1 + Pick(&pair->state, 2) * call % 20)) % size
                             : -1;
      PetscCall(ISLocalToGlobalMappingApply(map, count[side], local[side], global[side]));
    }
    for (int r = 0; r < count[0]; r++)
      for (int c = 0; c < count[1]; c++)
        values[by_columns ? c * count[0] + r : r * count[1] + c] =
            (PetscReal)(mode == ADD_VALUES ? Pick(&pair->state, 9) : (3 * global[0][r] + global[1][c]) % 17);
    for (int m = FAST; m <= USUAL; m++)
      PetscCall(locally ? MatSetValuesLocal(pair->A[m], count[0], local[0], count[1], local[1], values, mode)
                        : MatSetValues(pair->A[m], count[0], global[0], count[1], global[1], values, mode));
  }
  PetscCall(Assemble(pair, what));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetOption(const Pair *pair, MatOption option, PetscBool value)
{
  PetscFunctionBeginUser;
  for (int m = FAST; m <= USUAL; m++) PetscCall(MatSetOption(pair->A[m], option, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first and last rows of a rank are coupled only on a small grid, or across a periodic wall. */
static PetscErrorCode CheckNewEntryIsRefused(const Pair *pair)
{
  PetscErrorCode code[2];
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(pair->A[USUAL], &first, &end));
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  for (int m = FAST; m <= USUAL; m++) code[m] = MatSetValue(pair->A[m], first, end - 1, 1, INSERT_VALUES);
  PetscCall(PetscPopErrorHandler());
  Expect(code[FAST] == code[USUAL], "Seed %d: a far entry gives error %d, and PETSc's %d", (int)pair->seed,
         (int)code[FAST], (int)code[USUAL]);
  PetscCall(Assemble(pair, "a far entry"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each of these takes the pattern, the arrays or the type from under the insertion. The numbers up to UPSETS do
   nothing. */
typedef enum { UPSET_ROW, UPSET_PREALLOCATION, UPSET_TRANSPOSE, UPSET_TYPE, UPSET_COPY, UPSETS = 7 } Upsetting;

static PetscErrorCode Upset(Mat *A, Upsetting how)
{
  PetscInt first, rows[2], columns[2];
  Mat other;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(*A, &first, NULL));
  rows[0] = rows[1] = columns[0] = columns[1] = first;
  if (how == UPSET_ROW) PetscCall(MatZeroRows(*A, 1, &first, 2, NULL, NULL));
  if (how == UPSET_PREALLOCATION) PetscCall(MatSetPreallocationCOO(*A, 2, rows, columns));
  if (how == UPSET_PREALLOCATION) PetscCall(MatSetValuesCOO(*A, (PetscScalar[]){1, 2}, INSERT_VALUES));
  if (how == UPSET_TRANSPOSE) PetscCall(MatTranspose(*A, MAT_INPLACE_MATRIX, A));
  if (how == UPSET_TYPE) PetscCall(MatConvert(*A, MATAIJPERM, MAT_INPLACE_MATRIX, A));
  if (how != UPSET_COPY) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDuplicate(*A, MAT_COPY_VALUES, &other));
  PetscCall(MatDestroy(A));
  *A = other;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsFast(Mat A, PetscBool *fast)
{
  return MatHasOperation(A, MATOP_SET_VALUES_LOCAL, fast);
}

/* A DMDA's matrix is written in natural order, and takes entries by their place on the grid. */
static PetscErrorCode CheckGridIsKnown(const Pair *pair)
{
  PetscBool is_dmda, equal;
  MatStencil at = {0};
  PetscViewer viewer;
  char name[64];
  Mat loaded[2];

  PetscFunctionBeginUser;
  PetscCall(PetscObjectTypeCompare((PetscObject)pair->dm, DMDA, &is_dmda));
  if (!is_dmda) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMDAGetCorners(pair->dm, &at.i, &at.j, &at.k, NULL, NULL, NULL));
  for (int m = FAST; m <= USUAL; m++)
    PetscCall(MatSetValuesStencil(pair->A[m], 1, &at, 1, &at, (PetscScalar[]){99}, ADD_VALUES));
  PetscCall(Assemble(pair, "an entry by its stencil"));
  if (pair->seed % 8) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSNPrintf(name, sizeof name, "assembly-%d.bin", PetscGlobalSize));
  for (int m = FAST; m <= USUAL; m++) {
    PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, name, FILE_MODE_WRITE, &viewer));
    PetscCall(PetscViewerBinarySetSkipInfo(viewer, PETSC_TRUE));
    PetscCall(MatView(pair->A[m], viewer));
    PetscCall(PetscViewerDestroy(&viewer));
    PetscCall(PetscViewerCreate(PETSC_COMM_WORLD, &viewer));
    PetscCall(PetscViewerSetType(viewer, PETSCVIEWERBINARY));
    PetscCall(PetscViewerBinarySetSkipInfo(viewer, PETSC_TRUE));
    PetscCall(PetscViewerFileSetMode(viewer, FILE_MODE_READ));
    PetscCall(PetscViewerFileSetName(viewer, name));
    PetscCall(MatCreate(PETSC_COMM_WORLD, &loaded[m]));
    PetscCall(MatLoad(loaded[m], viewer));
    PetscCall(PetscViewerDestroy(&viewer));
  }
  PetscCall(MatEqual(loaded[FAST], loaded[USUAL], &equal));
  Expect(PetscGlobalRank || !remove(name), "Cannot remove %s", name);
  Expect(equal, "Seed %d: the saved matrices differ", (int)pair->seed);
  for (int m = FAST; m <= USUAL; m++) PetscCall(MatDestroy(&loaded[m]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSeed(uint64_t seed)
{
  Pair pair = {.seed = seed, .state = 1000 * seed + (uint64_t)PetscGlobalRank};
  const Upsetting upset = (Upsetting)(seed % UPSETS);
  ISLocalToGlobalMapping map;
  PetscBool fast;

  PetscFunctionBeginUser;
  PetscCall(DrawDM(seed, &pair.dm));
  for (int m = FAST; m <= USUAL; m++) {
    PetscCall(TerraceSetFastAssembly((PetscBool)(m == FAST)));
    PetscCall(DMCreateMatrix(pair.dm, &pair.A[m]));
    PetscCall(IsFast(pair.A[m], &fast));
    Expect(fast == (m == FAST), "Seed %d: matrix %d has the wrong assembly", (int)seed, m);
  }
  PetscCall(ExpectEqual(&pair, "its creation"));
  PetscCall(CheckNewEntryIsRefused(&pair));
  PetscCall(SetOption(&pair, MAT_NEW_NONZERO_LOCATIONS, PETSC_FALSE));
  PetscCall(Fill(&pair, INSERT_VALUES, false, "inserting"));
  PetscCall(Fill(&pair, ADD_VALUES, false, "adding"));
  PetscCall(CheckGridIsKnown(&pair));
  PetscCall(SetOption(&pair, MAT_ROW_ORIENTED, PETSC_FALSE));
  PetscCall(Fill(&pair, ADD_VALUES, true, "adding by columns"));
  PetscCall(SetOption(&pair, MAT_ROW_ORIENTED, PETSC_TRUE));
  PetscCall(DMGetLocalToGlobalMapping(pair.dm, &map));
  for (int m = FAST; m <= USUAL; m++) {
    PetscCall(Upset(&pair.A[m], upset));
    PetscCall(MatSetLocalToGlobalMapping(pair.A[m], map, map));
  }
  /* PETSc 3.18 frees the wrong memory for a new entry in a matrix that was preallocated by coordinates. */
  PetscCall(SetOption(&pair, MAT_NEW_NONZERO_LOCATIONS, (PetscBool)(upset != UPSET_PREALLOCATION)));
  for (int round = 0; round < 2; round++) PetscCall(Fill(&pair, ADD_VALUES, false, "adding new entries"));
  for (int m = FAST; m <= USUAL; m++) PetscCall(MatDestroy(&pair.A[m]));
  PetscCall(DMDestroy(&pair.dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOptions(const char *options, PetscBool expected)
{
  PetscBool fast;
  DM dm;
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsInsertString(NULL, options));
  PetscCall(DrawDM(1, &dm));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(IsFast(A, &fast));
  Expect(fast == expected, "Fast assembly is %s after \"%s\"", fast ? "on" : "off", options);
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(CheckOptions("-pc_type gamg", PETSC_FALSE));
  PetscCall(CheckOptions("-inner_pc_type terrace", PETSC_TRUE));
  PetscCall(CheckOptions("-terrace_assembly false", PETSC_FALSE));
  PetscCall(PetscOptionsClearValue(NULL, "-terrace_assembly"));
  PetscCall(CheckSeeds(CheckSeed, 150, 1));
  PetscCall(PetscFinalize());
  return 0;
}
