#include "support/model.h"

#include <math.h>

double Draw(uint64_t *state)
{
  uint64_t bits = *state += 0x9E3779B97F4A7C15ULL;

  for (int round = 0; round < 3; round++) bits = (bits ^ bits >> 31) * 0xD6E8FEB86659FD93ULL;
  return ldexp((double)(bits >> 11), -53);
}

static double Noise(uint64_t seed, int x, int y, int z)
{
  uint64_t state = ((seed * 4099 + (uint64_t)x) * 4099 + (uint64_t)y) * 4099 + (uint64_t)z;

  return Draw(&state);
}

Model ModelWithWalls(int dim, int size, Wall wall)
{
  Model model = {.dim = dim, .size = {1, 1, 1}};

  for (int axis = 0; axis < dim; axis++) {
    model.size[axis] = size;
    model.wall[axis][0] = model.wall[axis][1] = wall;
  }
  return model;
}

bool ModelIsSymmetric(const Model *model)
{
  return !model->keep_columns && model->row_jumps == 0 && !model->row_signs && model->wind == 0 && model->swirl == 0;
}

static int Width(const Model *model)
{
  return PetscMax(model->order / 2, 1);
}

/* Gives each prime factor of ranks to an axis with room for it. */
static bool ChooseParts(const Model *model, int ranks, PetscInt parts[3])
{
  uint64_t state = model->seed;

  parts[0] = parts[1] = parts[2] = 1;
  for (int factor = ranks; factor > 1; factor--)
    for (; ranks % factor == 0 && (factor < 4 || (factor % 2 && factor % 3)); ranks /= factor) {
      int axis = (int)(Draw(&state) * model->dim), tried = 0;

      for (; tried < 3 && parts[axis] * factor * Width(model) > model->size[axis]; tried++) axis = (axis + 1) % 3;
      if (tried == 3) return false;
      parts[axis] *= factor;
    }
  return true;
}

bool ModelFits(const Model *model, int ranks)
{
  PetscInt parts[3];

  return ChooseParts(model, ranks, parts);
}

static PetscErrorCode CreateGrid(MPI_Comm comm, const Model *model, DM *grid)
{
  enum { MOST_RANKS = 16 };
  PetscInt parts[3], widths[3][MOST_RANKS];
  DMBoundaryType boundary[3];
  uint64_t state = model->seed + 1;
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  Expect(ranks <= MOST_RANKS && ChooseParts(model, ranks, parts), "The grid does not fit on %d ranks", ranks);
  for (int axis = 0; axis < 3; axis++) {
    boundary[axis] = model->wall[axis][0] == WALL_PERIODIC ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;
    for (PetscInt part = 0, left = model->size[axis]; part < parts[axis]; left -= widths[axis][part++]) {
      const PetscInt others = parts[axis] - 1 - part, spare = left - (others + 1) * Width(model);

      widths[axis][part] = (left + others) / (others + 1);
      if (model->uneven && others)
        widths[axis][part] = Width(model) + (PetscInt)(pow(Draw(&state), 2) * (double)(spare + 1));
    }
  }
  PetscCall(DMDACreate(comm, grid));
  PetscCall(DMSetDimension(*grid, model->dim));
  PetscCall(DMDASetSizes(*grid, model->size[0], model->size[1], model->size[2]));
  PetscCall(DMDASetNumProcs(*grid, parts[0], parts[1], parts[2]));
  PetscCall(
      DMDASetOwnershipRanges(*grid, widths[0], model->dim > 1 ? widths[1] : NULL, model->dim > 2 ? widths[2] : NULL));
  PetscCall(DMDASetBoundaryType(*grid, boundary[0], boundary[1], boundary[2]));
  PetscCall(DMDASetDof(*grid, PetscMax(model->dof, 1)));
  PetscCall(DMDASetStencilType(*grid, model->box ? DMDA_STENCIL_BOX : DMDA_STENCIL_STAR));
  PetscCall(DMDASetStencilWidth(*grid, Width(model)));
  PetscCall(DMSetUp(*grid));
  if (model->type) PetscCall(DMSetMatType(*grid, model->type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static MaskKind MaskAt(const Model *model, const int at[3])
{
  bool inside = true, pin = model->pinned;

  for (int axis = 0; axis < model->dim; axis++) {
    const int size = model->size[axis];

    if (at[axis] == 0 && model->wall[axis][0] == WALL_ROWS) return MASK_FIXED;
    if (at[axis] == size - 1 && model->wall[axis][1] == WALL_ROWS) return MASK_FIXED;
    inside = inside && at[axis] >= size / 4 && at[axis] <= size / 2;
    pin = pin && at[axis] == (size / 5 | 1);
  }
  return pin ? MASK_FIXED : inside ? model->mask : MASK_NONE;
}

static double Coefficient(const Model *model, const int at[3])
{
  return pow(10, model->jumps * Noise(model->seed, 3 * at[0] / model->size[0], 3 * at[1] / model->size[1],
                                      3 * at[2] / model->size[2]));
}

static bool InPocket(const Model *model, const int at[3])
{
  return model->pocket && (at[0] == 5 || at[0] == 6) && at[1] == 5;
}

/* The weight of a step in a Laplacian with k = 1, or zero where the stencil lacks it. */
static double StepWeight(const Model *model, const int step[3])
{
  static const double by_width[3][3] = {{1}, {4.0 / 3, -1.0 / 12}, {1.5, -0.15, 1.0 / 90}};
  double weak = 0;
  int axes = 0, length = 0;

  for (int axis = 0; axis < 3; axis++) {
    if (!step[axis]) continue;
    if (axis >= model->dim) return 0;
    axes++;
    length += abs(step[axis]);
    weak = fmax(weak, model->weak[axis]);
  }
  if (axes == 1) return by_width[Width(model) - 1][length - 1] * pow(10, -weak);
  return model->box && axes && length == axes ? pow(0.25, axes - 1) * pow(10, -weak) : 0;
}

static double Upwind(const Model *model, const int at[3], const int step[3])
{
  const double wind[3] = {model->wind + model->swirl * (0.5 - (at[1] + 0.5) / model->size[1]),
                          model->swirl * ((at[0] + 0.5) / model->size[0] - 0.5), 0};

  if (abs(step[0]) + abs(step[1]) + abs(step[2]) > 1) return 0;
  return fmax(0, -wind[0] * step[0] - wind[1] * step[1]);
}

/* Adds weight times a block with this off its diagonal and ones on it. */
static PetscErrorCode AddBlock(const Model *model, Mat A, const int at[3], const int step[3], double weight, double off)
{
  const int dof = PetscMax(model->dof, 1);
  const MatStencil row = {.i = at[0], .j = at[1], .k = at[2]};
  const MatStencil column = {.i = at[0] + step[0], .j = at[1] + step[1], .k = at[2] + step[2]};
  double factor = pow(10, model->row_jumps * Noise(model->seed + 1, at[0], at[1], at[2]));
  PetscScalar block[16];

  if (model->scale != 0) factor *= model->scale;
  if (model->row_signs && Noise(model->seed + 2, at[0], at[1], at[2]) < 0.5) factor = -factor;
  for (int n = 0; n < dof * dof; n++) block[n] = factor * weight * (n / dof == n % dof ? 1 : off);
  return MatSetValuesBlockedStencil(A, 1, &row, 1, &column, block, ADD_VALUES);
}

static PetscErrorCode AddRows(const Model *model, Mat A, const int at[3])
{
  const double cross_diffusion = 0.2, k = Coefficient(model, at);
  const int here[3] = {0, 0, 0}, width = Width(model), side = 2 * width + 1;
  double diagonal = model->shift;

  PetscFunctionBeginUser;
  if (MaskAt(model, at) == MASK_EMPTY) PetscFunctionReturn(PETSC_SUCCESS);
  if (MaskAt(model, at)) PetscFunctionReturn(AddBlock(model, A, at, here, 3, 0));
  for (int n = 0; n < side * side * side; n++) {
    const int step[3] = {n % side - width, n / side % side - width, n / side / side - width};
    double weight = StepWeight(model, step);
    bool outside = false, insulated = false;
    int to[3] = {0, 0, 0};

    for (int axis = 0; axis < 3 && weight != 0; axis++) {
      const Wall wall = model->wall[axis][step[axis] > 0];

      to[axis] = (at[axis] + step[axis] + 3 * model->size[axis]) % model->size[axis];
      if (to[axis] == at[axis] + step[axis] || wall == WALL_PERIODIC) continue;
      outside = true;
      insulated = insulated || wall == WALL_NEUMANN;
    }
    if (weight == 0 || insulated) continue;
    if (outside) {
      diagonal += k * weight;
      continue;
    }
    if (to[0] == at[0] && to[1] == at[1] && to[2] == at[2]) continue;
    if (MaskAt(model, to) > MASK_FIXED || InPocket(model, at) != InPocket(model, to)) continue;
    if (model->split && (2 * at[0] < model->size[0]) != (2 * to[0] < model->size[0])) continue;
    weight = weight * 2 / (1 / k + 1 / Coefficient(model, to)) + Upwind(model, at, step);
    diagonal += weight;
    if (!MaskAt(model, to) || model->keep_columns) PetscCall(AddBlock(model, A, at, step, -weight, cross_diffusion));
  }
  PetscCall(AddBlock(model, A, at, here, diagonal, cross_diffusion));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PointOf(const DMDALocalInfo *info, PetscInt point, int at[3])
{
  at[0] = (int)(info->xs + point % info->xm);
  at[1] = (int)(info->ys + point / info->xm % info->ym);
  at[2] = (int)(info->zs + point / info->xm / info->ym);
}

PetscErrorCode FixtureFill(const Fixture *fixture, uint64_t seed, double smooth, Vec vector)
{
  DMDALocalInfo info;
  PetscScalar *values;
  int at[3];

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(fixture->grid, &info));
  PetscCall(VecGetArrayWrite(vector, &values));
  for (PetscInt n = 0; n < info.xm * info.ym * info.zm * info.dof; n++) {
    PointOf(&info, n / info.dof, at);
    values[n] = Noise(8 * seed + (uint64_t)(n % info.dof), at[0], at[1], at[2]) - 0.5 +
                smooth * sin(3.0 * at[0] / (double)info.mx + 2.0 * at[1] / (double)info.my + at[2] / (double)info.mz);
  }
  PetscCall(VecRestoreArrayWrite(vector, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FixtureAssemble(Fixture *fixture, const Model *model)
{
  DMDALocalInfo info;
  int at[3];

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(fixture->grid, &info));
  PetscCall(MatZeroEntries(fixture->A));
  for (PetscInt point = 0; point < info.xm * info.ym * info.zm; point++) {
    PointOf(&info, point, at);
    PetscCall(AddRows(model, fixture->A, at));
  }
  PetscCall(MatAssemblyBegin(fixture->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(fixture->A, MAT_FINAL_ASSEMBLY));
  PetscCall(FixtureFill(fixture, model->seed, 100, fixture->x));
  PetscCall(MatMult(fixture->A, fixture->x, fixture->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FixtureCreate(MPI_Comm comm, const Model *model, KSPType type, Fixture *fixture)
{
  PetscBool symmetric_storage, unpreconditioned;
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(CreateGrid(comm, model, &fixture->grid));
  PetscCall(DMCreateMatrix(fixture->grid, &fixture->A));
  PetscCall(PetscStrcmp(model->type, MATSBAIJ, &symmetric_storage));
  if (symmetric_storage) PetscCall(MatSetOption(fixture->A, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
  PetscCall(DMCreateGlobalVector(fixture->grid, &fixture->b));
  PetscCall(VecDuplicate(fixture->b, &fixture->x));
  PetscCall(FixtureAssemble(fixture, model));
  PetscCall(KSPCreate(comm, &fixture->ksp));
  PetscCall(KSPSetOperators(fixture->ksp, fixture->A, fixture->A));
  PetscCall(KSPSetType(fixture->ksp, type));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)fixture->ksp, &unpreconditioned, KSPCG, KSPRICHARDSON, ""));
  if (unpreconditioned) PetscCall(KSPSetNormType(fixture->ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(fixture->ksp, 1e-8, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetPC(fixture->ksp, &pc));
  PetscCall(PCSetType(pc, PCTERRACE));
  PetscCall(KSPSetFromOptions(fixture->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FixtureDestroy(Fixture *fixture)
{
  PetscFunctionBeginUser;
  PetscCall(KSPDestroy(&fixture->ksp));
  PetscCall(VecDestroy(&fixture->x));
  PetscCall(VecDestroy(&fixture->b));
  PetscCall(MatDestroy(&fixture->A));
  PetscCall(DMDestroy(&fixture->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FixtureRow(const Fixture *fixture, int x, int y, PetscInt *row)
{
  DMDALocalInfo info;
  AO ordering;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(fixture->grid, &info));
  PetscCall(DMDAGetAO(fixture->grid, &ordering));
  *row = (y * info.mx + x) * info.dof;
  PetscCall(AOApplicationToPetsc(ordering, 1, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FixtureResidual(const Fixture *fixture, PetscReal *relative)
{
  PetscReal reference;
  Vec residual;
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(fixture->ksp, &A, NULL));
  PetscCall(VecDuplicate(fixture->b, &residual));
  PetscCall(MatMult(A, fixture->x, residual));
  PetscCall(VecAXPY(residual, -1, fixture->b));
  PetscCall(VecNorm(residual, NORM_2, relative));
  PetscCall(VecNorm(fixture->b, NORM_2, &reference));
  if (reference > 0) *relative /= reference;
  PetscCall(VecDestroy(&residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FixtureSolve(Fixture *fixture, const char *name, PetscInt most, PetscReal residual, PetscInt *iterations)
{
  KSPConvergedReason reason;
  PetscReal found;
  PetscInt count;

  PetscFunctionBeginUser;
  PetscCall(KSPSolve(fixture->ksp, fixture->b, fixture->x));
  PetscCall(KSPGetConvergedReason(fixture->ksp, &reason));
  PetscCall(KSPGetIterationNumber(fixture->ksp, &count));
  PetscCall(FixtureResidual(fixture, &found));
  PetscCall(PetscPrintf(PetscObjectComm((PetscObject)fixture->ksp), "%s: %d iterations, residual %.1e\n", name,
                        (int)count, (double)found));
  Expect(reason > 0 && count <= most && found <= residual,
         "%s: %s after %d iterations (%d allowed), residual %g (%g allowed)", name, KSPConvergedReasons[reason],
         (int)count, (int)most, (double)found, (double)residual);
  if (iterations) *iterations = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FixtureExpectView(const Fixture *fixture, const char *text)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)fixture->ksp);
  FILE *file = tmpfile();
  char view[8192] = "";
  PetscViewer viewer;
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  Expect(file, "No temporary file");
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(PetscViewerASCIIOpenWithFILE(comm, file, &viewer));
  PetscCall(KSPView(fixture->ksp, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  rewind(file);
  view[fread(view, 1, sizeof view - 1, file)] = 0;
  (void)fclose(file);
  Expect(rank || strstr(view, text), "The view lacks \"%s\":\n%s", text, view);
  PetscFunctionReturn(PETSC_SUCCESS);
}
