#include "nonlinear/restriction.h"

enum { LOWEST_POWER = -4, POWERS = 11 };

double SpacingRatio(const NonlinearLevel *coarse)
{
  const Centring centring = coarse->hierarchy->resampler.centring;
  double product = 1;
  int axes = 0;

  for (int axis = 0; axis < 3; axis++) {
    if (coarse->grid->size[axis] == coarse->finer->grid->size[axis]) continue;
    product *= CentringExtent(centring, coarse->finer->grid, axis) / CentringExtent(centring, coarse->grid, axis);
    axes++;
  }
  return pow(product, 1.0 / axes);
}

double EquationScale(const NonlinearLevel *coarse, int unknown)
{
  return pow(SpacingRatio(coarse), coarse->power[unknown]);
}

PetscErrorCode InterpolateCubic(const NonlinearLevel *from, Vec input, const NonlinearLevel *to, Vec output)
{
  return Resample(&from->hierarchy->resampler, RESAMPLE_CUBIC, from->grid, input, to->grid, output);
}

typedef enum { PERTURB_EVEN_POINTS, PERTURB_ODD_POINTS, PERTURB_SMOOTHLY } Perturbation;

/* A factor of a smooth function that is positive inside the domain and zero on its walls. */
static double Bump(const NonlinearLevel *level, int axis, int local)
{
  const Grid *grid = level->grid;
  const Centring centring = level->hierarchy->resampler.centring;
  double place;

  if (grid->size[axis] <= 2) return 1;
  place = (grid->start[axis] + local + CentringGap(centring, grid, axis)) / CentringExtent(centring, grid, axis);
  return grid->periodic[axis] ? 2 + sin(2 * PETSC_PI * place) : 4 * place * (1 - place);
}

static int Parity(const Grid *grid, int i, int j, int k)
{
  return (grid->start[0] + i + grid->start[1] + j + grid->start[2] + k) & 1;
}

/* work[1] = F(x + step shape) - F(x), with a step for each unknown. */
static PetscErrorCode ResidualChange(NonlinearLevel *level, Perturbation shape, const PetscReal step[])
{
  const Grid *grid = level->grid;
  const int dof = level->hierarchy->dof;
  PetscScalar *moved;

  PetscFunctionBegin;
  PetscCall(EnsureVector(level, &level->work[1]));
  PetscCall(VecCopy(level->x, level->work[0]));
  PetscCall(VecGetArray(level->work[0], &moved));
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) {
      PetscScalar *line = moved + GridVectorLine(grid, j, k) * dof;
      const double across = Bump(level, 1, j) * Bump(level, 2, k);

      for (int i = 0; i < grid->count[0]; i++) {
        const double value =
            shape == PERTURB_SMOOTHLY ? across * Bump(level, 0, i) : Parity(grid, i, j, k) == (int)shape;

        for (int unknown = 0; unknown < dof; unknown++) line[i * dof + unknown] += value * step[unknown];
      }
    }
  PetscCall(VecRestoreArray(level->work[0], &moved));
  PetscCall(EvaluateResidual(level, level->work[0], level->work[1]));
  PetscCall(VecAXPY(level->work[1], -1, level->f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row is fixed if it does not change at all when the points of the other parity move. */
static PetscErrorCode FindFixedRows(NonlinearLevel *level, const PetscReal step[])
{
  const Grid *grid = level->grid;
  const int dof = level->hierarchy->dof;
  const PetscScalar *odd;
  PetscScalar *fixed;
  ptrdiff_t row = 0;

  PetscFunctionBegin;
  PetscCall(EnsureVector(level, &level->fixed));
  PetscCall(ResidualChange(level, PERTURB_EVEN_POINTS, step));
  PetscCall(VecCopy(level->work[1], level->fixed));
  PetscCall(ResidualChange(level, PERTURB_ODD_POINTS, step));
  PetscCall(VecGetArray(level->fixed, &fixed));
  PetscCall(VecGetArrayRead(level->work[1], &odd));
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++)
      for (int i = 0; i < grid->count[0]; i++)
        for (int unknown = 0; unknown < dof; unknown++, row++) {
          const PetscScalar response[2] = {fixed[row], odd[row]};
          const int own = Parity(grid, i, j, k);

          fixed[row] = response[1 - own] == 0 ? response[own] / step[unknown] : 0;
        }
  PetscCall(VecRestoreArrayRead(level->work[1], &odd));
  PetscCall(VecRestoreArray(level->fixed, &fixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each point compares the two levels' responses to one smooth change and votes for a power, so that walls, solids and
   jumps, which scale otherwise, have no say. */
static PetscErrorCode MeasurePowers(NonlinearLevel *coarse, const PetscReal step[])
{
  const int dof = coarse->hierarchy->dof;
  const double log_ratio = log(SpacingRatio(coarse));
  const PetscScalar *on_fine, *on_coarse, *fixed = NULL;
  PetscReal votes[MOST_DOF_A_POINT][POWERS] = {{0}};

  PetscFunctionBegin;
  PetscCall(ResidualChange(coarse->finer, PERTURB_SMOOTHLY, step));
  PetscCall(ResidualChange(coarse, PERTURB_SMOOTHLY, step));
  PetscCall(InterpolateCubic(coarse->finer, coarse->finer->work[1], coarse, coarse->work[0]));
  PetscCall(VecGetArrayRead(coarse->work[0], &on_fine));
  PetscCall(VecGetArrayRead(coarse->work[1], &on_coarse));
  if (coarse->fixed) PetscCall(VecGetArrayRead(coarse->fixed, &fixed));
  for (ptrdiff_t row = 0; row < GridOwnedPoints(coarse->grid) * dof; row++) {
    if (on_fine[row] == 0 || on_coarse[row] == 0 || (fixed && fixed[row] != 0)) continue;
    const double candidate = round(log(PetscAbsScalar(on_coarse[row] / on_fine[row])) / log_ratio) - LOWEST_POWER;

    if (candidate >= 0 && candidate < POWERS) votes[row % dof][(int)candidate]++;
  }
  if (coarse->fixed) PetscCall(VecRestoreArrayRead(coarse->fixed, &fixed));
  PetscCall(VecRestoreArrayRead(coarse->work[1], &on_coarse));
  PetscCall(VecRestoreArrayRead(coarse->work[0], &on_fine));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, votes, dof * POWERS, MPIU_REAL, MPIU_SUM, coarse->grid->comm));
  for (int unknown = 0; unknown < dof; unknown++) {
    int winner = -LOWEST_POWER;

    for (int candidate = 0; candidate < POWERS; candidate++)
      if (votes[unknown][candidate] > votes[unknown][winner]) winner = candidate;
    coarse->power[unknown] = winner + LOWEST_POWER;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool CoarsensAlike(const NonlinearLevel *coarse)
{
  for (int axis = 0; axis < 3; axis++) {
    const int size = coarse->grid->size[axis];

    if ((size == coarse->finer->grid->size[axis]) != (size == coarse->coarser->grid->size[axis])) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* Whether the two pairs of levels below this one agree on the powers, which spares evaluations on the larger grids. */
static PetscBool PowersAreSettled(const NonlinearLevel *coarse)
{
  const NonlinearLevel *below = coarse->coarser;

  if (!below || !below->coarser || !CoarsensAlike(coarse) || !CoarsensAlike(below)) return PETSC_FALSE;
  return (PetscBool)!memcmp(below->power, below->coarser->power, (size_t)coarse->hierarchy->dof * sizeof(int));
}

static PetscErrorCode MeasureEquations(NonlinearHierarchy *hierarchy, PetscBool with_fixed_rows)
{
  const int dof = hierarchy->dof;
  PetscReal rough[MOST_DOF_A_POINT], smooth[MOST_DOF_A_POINT] = {0};

  PetscFunctionBegin;
  if (hierarchy->coarsest->has_powers && (hierarchy->coarsest->fixed || !with_fixed_rows))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProbeMagnitudes(hierarchy->finest->x, dof, rough));
  for (int unknown = 0; unknown < dof; unknown++) {
    smooth[unknown] = rough[unknown] * SCALING_STEP;
    rough[unknown] *= FIXED_ROW_STEP;
  }
  for (NonlinearLevel *level = hierarchy->coarsest; level; level = level->finer) {
    NonlinearLevel *coarse = level->coarser;
    const PetscBool settled = (PetscBool)(coarse && PowersAreSettled(coarse));

    if (level->finer && (with_fixed_rows || !settled || !CoarsensAlike(level))) PetscCall(UpdateResidual(level));
    if (with_fixed_rows) PetscCall(FindFixedRows(level, rough));
    if (!coarse) continue;
    if (settled)
      PetscCall(PetscArraycpy(coarse->power, coarse->coarser->power, dof));
    else
      PetscCall(MeasurePowers(coarse, smooth));
    coarse->has_powers = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Splits a residual into its part at other rows (work[0]) and the change it asks of the fixed points (work[1]). */
static PetscErrorCode SplitAtFixedRows(NonlinearLevel *level, Vec input)
{
  const PetscScalar *residual, *fixed;
  PetscScalar *rest, *change;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(input, &residual));
  PetscCall(VecGetArrayRead(level->fixed, &fixed));
  PetscCall(VecGetArrayWrite(level->work[0], &rest));
  PetscCall(VecGetArrayWrite(level->work[1], &change));
  for (ptrdiff_t row = 0; row < GridOwnedPoints(level->grid) * level->hierarchy->dof; row++) {
    rest[row] = fixed[row] == 0 ? residual[row] : 0;
    change[row] = fixed[row] == 0 ? 0 : residual[row] / fixed[row];
  }
  PetscCall(VecRestoreArrayWrite(level->work[1], &change));
  PetscCall(VecRestoreArrayWrite(level->work[0], &rest));
  PetscCall(VecRestoreArrayRead(level->fixed, &fixed));
  PetscCall(VecRestoreArrayRead(input, &residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFixedRows(const NonlinearLevel *level, Vec changes, Vec output)
{
  const PetscScalar *change, *fixed;
  PetscScalar *residual;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(changes, &change));
  PetscCall(VecGetArrayRead(level->fixed, &fixed));
  PetscCall(VecGetArray(output, &residual));
  for (ptrdiff_t row = 0; row < GridOwnedPoints(level->grid) * level->hierarchy->dof; row++)
    if (fixed[row] != 0) residual[row] = fixed[row] * change[row];
  PetscCall(VecRestoreArray(output, &residual));
  PetscCall(VecRestoreArrayRead(level->fixed, &fixed));
  PetscCall(VecRestoreArrayRead(changes, &change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RestrictResidual(NonlinearLevel *fine, ResampleRule rule, Vec input, Vec output)
{
  NonlinearHierarchy *hierarchy = fine->hierarchy;
  NonlinearLevel *coarse = fine->coarser;

  PetscFunctionBegin;
  if (fine->fixed) PetscCall(SplitAtFixedRows(fine, input));
  PetscCall(
      Resample(&hierarchy->resampler, rule, fine->grid, fine->fixed ? fine->work[0] : input, coarse->grid, output));
  for (int unknown = 0; unknown < hierarchy->dof; unknown++)
    PetscCall(VecStrideScale(output, unknown, EquationScale(coarse, unknown)));
  if (!fine->fixed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(InterpolateCubic(fine, fine->work[1], coarse, coarse->work[0]));
  PetscCall(SetFixedRows(coarse, coarse->work[0], output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RestrictCoordinates(const NonlinearLevel *fine, const NonlinearLevel *coarse)
{
  const PetscReal *largest_cell, *start, *length;
  Vec given, coordinates;
  DM layout;

  PetscFunctionBegin;
  PetscCall(DMGetCoordinates(fine->dm, &given));
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMGetPeriodicity(fine->dm, &largest_cell, &start, &length));
  if (length) PetscCall(DMSetPeriodicity(coarse->dm, largest_cell, start, length));
  PetscCall(DMGetCoordinateDM(coarse->dm, &layout));
  PetscCall(DMCreateGlobalVector(layout, &coordinates));
  PetscCall(Resample(&fine->hierarchy->resampler, RESAMPLE_COORDINATES, fine->grid, given, coarse->grid, coordinates));
  PetscCall(DMSetCoordinates(coarse->dm, coordinates));
  PetscCall(VecDestroy(&coordinates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RestrictProblem(NonlinearHierarchy *hierarchy, RestrictionPurpose purpose)
{
  const UserCallbacks *program = &hierarchy->program;
  const PetscBool fas = (PetscBool)(hierarchy->settings.method == SNES_TERRACE_METHOD_FAS);
  const ResampleRule rule = purpose == RESTRICT_TO_EXTRAPOLATE ? RESAMPLE_CUBIC : RESAMPLE_AVERAGE;
  PetscReal forcing = 0;

  PetscFunctionBegin;
  for (NonlinearLevel *fine = hierarchy->finest; fine->coarser; fine = fine->coarser) {
    PetscCall(InterpolateCubic(fine, fine->x, fine->coarser, fine->coarser->x));
    PetscCall(RestrictCoordinates(fine, fine->coarser));
    PetscCall(program->restrict_data(fine->dm, fine->coarser->dm));
    fine->coarser->rhs = NULL;
  }
  if (hierarchy->finest->rhs) PetscCall(VecNorm(hierarchy->finest->rhs, NORM_2, &forcing));
  if (forcing > 0 || fas || purpose != RESTRICT_TO_SOLVE)
    PetscCall(MeasureEquations(hierarchy, (PetscBool)(forcing > 0 || fas)));
  for (NonlinearLevel *fine = hierarchy->finest; fine->coarser; fine = fine->coarser) {
    NonlinearLevel *coarse = fine->coarser;

    if (forcing > 0) {
      PetscCall(EnsureVector(coarse, &coarse->forcing));
      PetscCall(RestrictResidual(fine, rule, fine->rhs, coarse->forcing));
    } else {
      PetscCall(VecDestroy(&coarse->forcing));
    }
    coarse->rhs = coarse->forcing;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
