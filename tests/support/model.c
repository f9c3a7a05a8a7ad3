#include "support/model.h"

double Draw(uint64_t *state)
{
  uint64_t bits = *state += 0x9E3779B97F4A7C15ULL;

  for (int round = 0; round < 3; round++) bits = (bits ^ bits >> 31) * 0xD6E8FEB86659FD93ULL;
  return ldexp((double)(bits >> 11), -53);
}

int Pick(uint64_t *state, int choices)
{
  return (int)(Draw(state) * choices);
}

double Noise(uint64_t seed, const int at[3])
{
  uint64_t state = ((seed * 4099 + (uint64_t)at[0]) * 4099 + (uint64_t)at[1]) * 4099 + (uint64_t)at[2];

  return Draw(&state);
}

Model ModelCompleted(Model model)
{
  if (!model.dim) model.dim = model.size[2] ? 3 : model.size[1] ? 2 : 1;
  for (int axis = 0; axis < 3; axis++) {
    if (axis >= model.dim) model.size[axis] = 1;
    if (axis >= model.dim) model.wall[axis][0] = model.wall[axis][1] = WALL_ELIMINATED;
    if (model.wall[axis][0] == WALL_PERIODIC) model.wall[axis][1] = WALL_PERIODIC;
  }
  return model;
}

Model ModelWithWalls(int dim, int size, Wall wall)
{
  return ModelCompleted((Model){{size, size, size}, dim, ALL_WALLS(wall)});
}

bool ModelIsSymmetric(const Model *model)
{
  const bool still = model->wind[0] == 0 && model->wind[1] == 0 && model->wind[2] == 0 && model->swirl == 0;

  for (int side = 0; side < 6; side++)
    if (model->wall[side / 2][side % 2] == WALL_MIRROR && !model->halved_rows) return false;
  return still && !model->keep_columns && model->row_jumps == 0 && !model->row_signs;
}

/* The steps from the last point to a wall. */
static double Gap(Wall wall)
{
  return wall == WALL_ELIMINATED ? 1 : wall == WALL_ROWS || wall == WALL_MIRROR ? 0 : 0.5;
}

static double Steps(const Model *model, int axis)
{
  return fmax(1, model->size[axis] - 1 + Gap(model->wall[axis][0]) + Gap(model->wall[axis][1]));
}

double ModelPosition(const Model *model, int axis, double index)
{
  return (index + Gap(model->wall[axis][0])) / Steps(model, axis);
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
      int axis = Pick(&state, model->dim), tried = 0;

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

PetscErrorCode ModelCreateGrid(MPI_Comm comm, const Model *model, DM *grid)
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
  if (model->wall[0][0] == WALL_CELL) PetscCall(DMDASetInterpolationType(*grid, DMDA_Q0));
  if (model->type) PetscCall(DMSetMatType(*grid, model->type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool InGrain(const Model *model, const int at[3])
{
  const int size = PetscMax(model->grain_size, 1);

  return model->grains > 0 &&
         Noise(model->seed + 3, (int[3]){(at[0] + 1) / size, at[1] / size, (at[2] + 1) / size}) < model->grains;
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
  if (!pin && isinf(model->grain_decades) && InGrain(model, at)) return MASK_INSULATING;
  return pin ? MASK_FIXED : inside ? model->mask : MASK_NONE;
}

bool ModelIsFixed(const Model *model, const int at[3])
{
  return MaskAt(model, at) != MASK_NONE;
}

static bool InShell(const Model *model, const int at[3])
{
  double square = 0;

  for (int axis = 0; axis < model->dim; axis++) square += PetscSqr(at[axis] - model->shell.centre[axis]);
  return fabs(sqrt(square) - model->shell.radius) < 0.75;
}

static double Coefficient(const Model *model, const int at[3])
{
  const int block[3] = {3 * at[0] / model->size[0], 3 * at[1] / model->size[1], 3 * at[2] / model->size[2]};
  const double grain = (!isinf(model->grain_decades) && InGrain(model, at) ? model->grain_decades : 0) +
                       (model->shell.decades != 0 && InShell(model, at) ? model->shell.decades : 0);

  return model->jumps == 0 && grain == 0 ? 1 : pow(10, model->jumps * Noise(model->seed, block) + grain);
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

/* The factors of a coupling that vary smoothly, taken half way along its step. */
static double SmoothFactor(const Model *model, const int at[3], const int step[3], int unknown)
{
  const int along = step[0] ? 0 : step[1] ? 1 : 2;
  double factor = (model->unit_box ? PetscSqr(Steps(model, along)) : 1) * (model->unlike ? 1 + unknown * along : 1);
  double wave = model->variation;

  for (int axis = 0; axis < 3 && axis < model->dim; axis++) {
    const double index = at[axis] + step[axis] / 2.0, phase = 2 * PETSC_PI * ModelPosition(model, axis, index);
    const double spacing = 2 * PETSC_PI / model->size[axis];

    if (wave != 0) wave *= cos(phase);
    if (model->stretch[axis] != 0) factor *= 1 + model->stretch[axis] * sin(phase + along);
    if (model->rounded) factor *= (spacing * (index + 0.5) - spacing * (index - 0.5)) / spacing;
  }
  return factor * (1 + wave);
}

static double Upwind(const Model *model, const int at[3], const int step[3])
{
  const double wind[3] = {model->wind[0] + model->swirl * (0.5 - (at[1] + 0.5) / model->size[1]),
                          model->wind[1] + model->swirl * ((at[0] + 0.5) / model->size[0] - 0.5), model->wind[2]};

  if (abs(step[0]) + abs(step[1]) + abs(step[2]) > 1) return 0;
  return fmax(0, -wind[0] * step[0] - wind[1] * step[1] - wind[2] * step[2]) *
         (model->unit_box ? PetscSqr(Steps(model, 0)) : 1);
}

static double RowFactor(const Model *model, const int at[3])
{
  double factor = pow(10, model->row_jumps * Noise(model->seed + 1, at)) * pow(Steps(model, 0), -model->power);

  if (model->scale != 0) factor *= model->scale;
  if (model->row_signs && Noise(model->seed + 2, at) < 0.5) factor = -factor;
  for (int side = 0; side < 6 && model->halved_rows; side++) {
    const int axis = side / 2, last = model->size[axis] - 1;

    if (model->wall[axis][side % 2] == WALL_MIRROR && last && at[axis] == side % 2 * last) factor /= 2;
  }
  return factor;
}

/* The rows of one point that are being added: those of one unknown, or of ALL_UNKNOWNS. */
typedef struct {
  Mat A;
  const int *at;
  int dof, unknown;
  double factor;
} PointRows;

enum { ALL_UNKNOWNS = -1 };
static const int HERE[3] = {0, 0, 0};

/* Adds weight times a block with this off its diagonal and ones on it. */
static PetscErrorCode AddBlock(const PointRows *rows, const int step[3], double weight, double off)
{
  const int *at = rows->at, dof = rows->dof;
  const MatStencil row = {.i = at[0], .j = at[1], .k = at[2]};
  const MatStencil column = {.i = at[0] + step[0], .j = at[1] + step[1], .k = at[2] + step[2]};
  PetscScalar block[16] = {0};

  for (int n = 0; n < dof * dof; n++)
    if (rows->unknown == ALL_UNKNOWNS || rows->unknown == n / dof)
      block[n] = rows->factor * weight * (n / dof == n % dof ? 1 : off);
  return MatSetValuesBlockedStencil(rows->A, 1, &row, 1, &column, block, ADD_VALUES);
}

/* Finds where a step leads, turning it round at a mirror. Where it leaves the grid, returns the multiple of its weight
   that the wall adds to the diagonal; otherwise -1. */
static double Follow(const Model *model, const int at[3], int step[3], int to[3])
{
  const double robin = model->robin_decades == 0 ? 0.3 : 0.3 * pow(10, -model->robin_decades);
  const double grounds[] = {[WALL_ELIMINATED] = 1, [WALL_ROWS] = 1, [WALL_CELL] = 2, [WALL_ROBIN] = robin};
  double ground = -1;

  for (int axis = 0; axis < 3; axis++) {
    const Wall wall = model->wall[axis][step[axis] > 0];
    const int size = model->size[axis], next = at[axis] + step[axis];

    if (wall == WALL_MIRROR && (next < 0 || next >= size)) step[axis] = -step[axis];
    to[axis] = (at[axis] + step[axis] + 3 * size) % size;
    if (to[axis] != at[axis] + step[axis] && wall != WALL_PERIODIC && ground != 0) ground = grounds[wall];
  }
  return ground;
}

static PetscErrorCode AddRows(const Model *model, const PointRows *rows)
{
  const int *at = rows->at, width = Width(model), side = 2 * width + 1;
  const double cross_diffusion = model->separate ? 0 : 0.2, k = Coefficient(model, at);
  double diagonal = model->shift;

  PetscFunctionBeginUser;
  if (MaskAt(model, at) == MASK_EMPTY) PetscFunctionReturn(PETSC_SUCCESS);
  if (MaskAt(model, at)) PetscFunctionReturn(AddBlock(rows, HERE, IDENTITY_ROW_SCALE, 0));
  for (int n = 0; n < side * side * side; n++) {
    int step[3] = {n % side - width, n / side % side - width, n / side / side - width}, to[3];
    double weight = StepWeight(model, step);

    if (weight == 0) continue;
    const double ground = Follow(model, at, step, to);

    weight *= SmoothFactor(model, at, step, rows->unknown);
    if (ground > 0) diagonal += k * weight * ground;
    if (ground >= 0 || (to[0] == at[0] && to[1] == at[1] && to[2] == at[2])) continue;
    if (MaskAt(model, to) > MASK_FIXED || InPocket(model, at) != InPocket(model, to)) continue;
    if (model->split && (2 * at[0] < model->size[0]) != (2 * to[0] < model->size[0])) continue;
    weight = weight * 2 / (1 / k + 1 / Coefficient(model, to)) + Upwind(model, at, step);
    diagonal += weight;
    if (!MaskAt(model, to) || model->keep_columns) PetscCall(AddBlock(rows, step, -weight, cross_diffusion));
  }
  PetscCall(AddBlock(rows, HERE, diagonal, cross_diffusion));
  if (model->exchange != 0) PetscCall(AddBlock(rows, HERE, model->exchange, -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void PointOf(const DMDALocalInfo *info, PetscInt n, int at[3])
{
  at[0] = (int)(info->xs + n % info->xm);
  at[1] = (int)(info->ys + n / info->xm % info->ym);
  at[2] = (int)(info->zs + n / info->xm / info->ym);
}

PetscErrorCode ModelAssemble(Model model, DM grid, Mat A)
{
  DMDALocalInfo info;
  int at[3];

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &info));
  memcpy(model.size, (int[]){(int)info.mx, (int)info.my, (int)info.mz}, sizeof model.size);
  PetscCall(MatZeroEntries(A));
  for (PetscInt n = 0; n < info.xm * info.ym * info.zm; n++) {
    PointOf(&info, n, at);
    for (int u = 0; u < (model.separate ? info.dof : 1); u++)
      PetscCall(AddRows(&model,
                        &(PointRows){A, at, (int)info.dof, model.separate ? u : ALL_UNKNOWNS, RowFactor(&model, at)}));
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}
