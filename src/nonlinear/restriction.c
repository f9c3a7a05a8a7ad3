#include "nonlinear/restriction.h"

enum { LOWEST_POWER = -4, POWERS = 11 };

/* Fractions of an unknown's magnitude. A smooth change shows in the residual only through its second differences. */
static const double ROUGH_STEP = 0x1p-20, SMOOTH_STEP = 0x1p-13;

double TierSpacingRatio(const Tier *coarse)
{
  const Centring centring = coarse->nest->resampler.centring;
  double product = 1;
  int axes = 0;

  for (int axis = 0; axis < 3; axis++) {
    if (coarse->grid->size[axis] == coarse->finer->grid->size[axis]) continue;
    product *= CentringExtent(centring, coarse->finer->grid, axis) / CentringExtent(centring, coarse->grid, axis);
    axes++;
  }
  return pow(product, 1.0 / axes);
}

double TierEquationScale(const Tier *coarse, int unknown)
{
  return pow(TierSpacingRatio(coarse), coarse->power[unknown]);
}

PetscErrorCode TierInterpolate(const Tier *from, Vec input, const Tier *to, Vec output)
{
  PetscFunctionBegin;
  PetscCall(Resample(&from->nest->resampler, RESAMPLE_CUBIC, from->grid, input, to->grid, output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum { SHAPE_EVEN_POINTS, SHAPE_ODD_POINTS, SHAPE_SMOOTH } TestShape;

/* A factor of a smooth function that is positive inside the domain and zero on its walls. */
static double Bump(const Tier *tier, int axis, int local)
{
  const Grid *grid = tier->grid;
  const Centring centring = tier->nest->resampler.centring;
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
static PetscErrorCode Respond(Tier *tier, TestShape shape, const PetscReal step[])
{
  const Grid *grid = tier->grid;
  const int dof = tier->nest->dof;
  PetscScalar *moved;

  PetscFunctionBegin;
  PetscCall(TierNeedVector(tier, &tier->work[1]));
  PetscCall(VecCopy(tier->x, tier->work[0]));
  PetscCall(VecGetArray(tier->work[0], &moved));
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) {
      PetscScalar *line = moved + GridVectorLine(grid, j, k) * dof;
      const double across = Bump(tier, 1, j) * Bump(tier, 2, k);

      for (int i = 0; i < grid->count[0]; i++) {
        const double value = shape == SHAPE_SMOOTH ? across * Bump(tier, 0, i) : Parity(grid, i, j, k) == (int)shape;

        for (int unknown = 0; unknown < dof; unknown++) line[i * dof + unknown] += value * step[unknown];
      }
    }
  PetscCall(VecRestoreArray(tier->work[0], &moved));
  PetscCall(TierEvaluate(tier, tier->work[0], tier->work[1]));
  PetscCall(VecAXPY(tier->work[1], -1, tier->f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row is fixed if it does not change at all when the points of the other parity move. */
static PetscErrorCode FindFixedRows(Tier *tier, const PetscReal step[])
{
  const Grid *grid = tier->grid;
  const int dof = tier->nest->dof;
  const PetscScalar *odd;
  PetscScalar *fixed;
  ptrdiff_t row = 0;

  PetscFunctionBegin;
  PetscCall(TierNeedVector(tier, &tier->fixed));
  PetscCall(Respond(tier, SHAPE_EVEN_POINTS, step));
  PetscCall(VecCopy(tier->work[1], tier->fixed));
  PetscCall(Respond(tier, SHAPE_ODD_POINTS, step));
  PetscCall(VecGetArray(tier->fixed, &fixed));
  PetscCall(VecGetArrayRead(tier->work[1], &odd));
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++)
      for (int i = 0; i < grid->count[0]; i++)
        for (int unknown = 0; unknown < dof; unknown++, row++) {
          const PetscScalar response[2] = {fixed[row], odd[row]};
          const int own = Parity(grid, i, j, k);

          fixed[row] = response[1 - own] == 0 ? response[own] / step[unknown] : 0;
        }
  PetscCall(VecRestoreArrayRead(tier->work[1], &odd));
  PetscCall(VecRestoreArray(tier->fixed, &fixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each point compares the two tiers' responses to one smooth change and votes for a power, so that walls, solids and
   jumps, which scale otherwise, have no say. */
static PetscErrorCode MeasurePowers(Tier *coarse, const PetscReal step[])
{
  const int dof = coarse->nest->dof;
  const double log_ratio = log(TierSpacingRatio(coarse));
  const PetscScalar *on_fine, *on_coarse, *fixed = NULL;
  PetscReal *votes;

  PetscFunctionBegin;
  PetscCall(Respond(coarse->finer, SHAPE_SMOOTH, step));
  PetscCall(Respond(coarse, SHAPE_SMOOTH, step));
  PetscCall(TierInterpolate(coarse->finer, coarse->finer->work[1], coarse, coarse->work[0]));
  PetscCall(PetscCalloc1((size_t)dof * POWERS, &votes));
  PetscCall(VecGetArrayRead(coarse->work[0], &on_fine));
  PetscCall(VecGetArrayRead(coarse->work[1], &on_coarse));
  if (coarse->fixed) PetscCall(VecGetArrayRead(coarse->fixed, &fixed));
  for (ptrdiff_t row = 0; row < GridOwnedPoints(coarse->grid) * dof; row++) {
    double candidate;

    if (on_fine[row] == 0 || on_coarse[row] == 0 || (fixed && fixed[row] != 0)) continue;
    candidate = round(log(PetscAbsScalar(on_coarse[row] / on_fine[row])) / log_ratio) - LOWEST_POWER;
    if (candidate >= 0 && candidate < POWERS) votes[row % dof * POWERS + (int)candidate]++;
  }
  if (coarse->fixed) PetscCall(VecRestoreArrayRead(coarse->fixed, &fixed));
  PetscCall(VecRestoreArrayRead(coarse->work[1], &on_coarse));
  PetscCall(VecRestoreArrayRead(coarse->work[0], &on_fine));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, votes, dof * POWERS, MPIU_REAL, MPIU_SUM, coarse->grid->comm));
  for (int unknown = 0; unknown < dof; unknown++) {
    const PetscReal *own = votes + unknown * POWERS;
    int winner = -LOWEST_POWER;

    for (int candidate = 0; candidate < POWERS; candidate++)
      if (own[candidate] > own[winner]) winner = candidate;
    coarse->power[unknown] = winner + LOWEST_POWER;
  }
  PetscCall(PetscFree(votes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool TiersCoarsenAlike(const Tier *coarse)
{
  for (int axis = 0; axis < 3; axis++) {
    const int size = coarse->grid->size[axis];

    if ((size == coarse->finer->grid->size[axis]) != (size == coarse->coarser->grid->size[axis])) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* Whether the two pairs of tiers below this one agree on the powers, which spares evaluations on the larger grids. */
static PetscBool PowersAreSettled(const Tier *coarse)
{
  const Tier *below = coarse->coarser;

  if (!below || !below->coarser || !TiersCoarsenAlike(coarse) || !TiersCoarsenAlike(below)) return PETSC_FALSE;
  return (PetscBool)!memcmp(below->power, below->coarser->power, (size_t)coarse->nest->dof * sizeof(int));
}

static PetscErrorCode MeasureEquations(Nest *nest, PetscBool with_fixed_rows)
{
  const int dof = nest->dof;
  PetscReal *rough, *smooth;

  PetscFunctionBegin;
  if (nest->coarsest->has_powers && (nest->coarsest->fixed || !with_fixed_rows)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(dof, &rough, dof, &smooth));
  PetscCall(ProbeMagnitudes(nest->finest->x, dof, rough));
  for (int unknown = 0; unknown < dof; unknown++) {
    smooth[unknown] = rough[unknown] * SMOOTH_STEP;
    rough[unknown] *= ROUGH_STEP;
  }
  for (Tier *tier = nest->coarsest; tier; tier = tier->finer) {
    Tier *coarse = tier->coarser;
    const PetscBool settled = (PetscBool)(coarse && PowersAreSettled(coarse));

    if (tier->finer && (with_fixed_rows || !settled || !TiersCoarsenAlike(tier))) PetscCall(TierRefresh(tier));
    if (with_fixed_rows) PetscCall(FindFixedRows(tier, rough));
    if (!coarse) continue;
    if (settled)
      PetscCall(PetscArraycpy(coarse->power, coarse->coarser->power, dof));
    else
      PetscCall(MeasurePowers(coarse, smooth));
    coarse->has_powers = PETSC_TRUE;
  }
  PetscCall(PetscFree2(rough, smooth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Splits a residual into its part at other rows (work[0]) and the change it asks of the fixed points (work[1]). */
static PetscErrorCode SplitAtFixedRows(Tier *tier, Vec input)
{
  const PetscScalar *residual, *fixed;
  PetscScalar *rest, *change;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(input, &residual));
  PetscCall(VecGetArrayRead(tier->fixed, &fixed));
  PetscCall(VecGetArrayWrite(tier->work[0], &rest));
  PetscCall(VecGetArrayWrite(tier->work[1], &change));
  for (ptrdiff_t row = 0; row < GridOwnedPoints(tier->grid) * tier->nest->dof; row++) {
    rest[row] = fixed[row] == 0 ? residual[row] : 0;
    change[row] = fixed[row] == 0 ? 0 : residual[row] / fixed[row];
  }
  PetscCall(VecRestoreArrayWrite(tier->work[1], &change));
  PetscCall(VecRestoreArrayWrite(tier->work[0], &rest));
  PetscCall(VecRestoreArrayRead(tier->fixed, &fixed));
  PetscCall(VecRestoreArrayRead(input, &residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFixedRows(const Tier *tier, Vec changes, Vec output)
{
  const PetscScalar *change, *fixed;
  PetscScalar *residual;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(changes, &change));
  PetscCall(VecGetArrayRead(tier->fixed, &fixed));
  PetscCall(VecGetArray(output, &residual));
  for (ptrdiff_t row = 0; row < GridOwnedPoints(tier->grid) * tier->nest->dof; row++)
    if (fixed[row] != 0) residual[row] = fixed[row] * change[row];
  PetscCall(VecRestoreArray(output, &residual));
  PetscCall(VecRestoreArrayRead(tier->fixed, &fixed));
  PetscCall(VecRestoreArrayRead(changes, &change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RestrictResidual(Tier *fine, ResampleRule rule, Vec input, Vec output)
{
  Nest *nest = fine->nest;
  Tier *coarse = fine->coarser;

  PetscFunctionBegin;
  if (fine->fixed) PetscCall(SplitAtFixedRows(fine, input));
  PetscCall(Resample(&nest->resampler, rule, fine->grid, fine->fixed ? fine->work[0] : input, coarse->grid, output));
  for (int unknown = 0; unknown < nest->dof; unknown++)
    PetscCall(VecStrideScale(output, unknown, TierEquationScale(coarse, unknown)));
  if (!fine->fixed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TierInterpolate(fine, fine->work[1], coarse, coarse->work[0]));
  PetscCall(SetFixedRows(coarse, coarse->work[0], output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RestrictCoordinates(const Tier *fine, const Tier *coarse)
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
  PetscCall(Resample(&fine->nest->resampler, RESAMPLE_COORDINATES, fine->grid, given, coarse->grid, coordinates));
  PetscCall(DMSetCoordinates(coarse->dm, coordinates));
  PetscCall(VecDestroy(&coordinates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RestrictProblem(Nest *nest, RestrictionPurpose purpose)
{
  const UserProgram *program = &nest->program;
  const PetscBool fas = (PetscBool)(nest->settings.method == METHOD_FAS);
  const ResampleRule rule = purpose == RESTRICT_TO_EXTRAPOLATE ? RESAMPLE_CUBIC : RESAMPLE_AVERAGE;
  PetscReal forcing = 0;

  PetscFunctionBegin;
  for (Tier *fine = nest->finest; fine->coarser; fine = fine->coarser) {
    PetscCall(TierInterpolate(fine, fine->x, fine->coarser, fine->coarser->x));
    PetscCall(RestrictCoordinates(fine, fine->coarser));
    PetscCall(program->restrict_data(program->context, fine->dm, fine->coarser->dm));
    fine->coarser->rhs = NULL;
  }
  if (nest->finest->rhs) PetscCall(VecNorm(nest->finest->rhs, NORM_2, &forcing));
  if (forcing > 0 || fas || purpose != RESTRICT_TO_SOLVE)
    PetscCall(MeasureEquations(nest, (PetscBool)(forcing > 0 || fas)));
  for (Tier *fine = nest->finest; fine->coarser; fine = fine->coarser) {
    Tier *coarse = fine->coarser;

    if (forcing > 0) {
      PetscCall(TierNeedVector(coarse, &coarse->forcing));
      PetscCall(RestrictResidual(fine, rule, fine->rhs, coarse->forcing));
    } else {
      PetscCall(VecDestroy(&coarse->forcing));
    }
    coarse->rhs = coarse->forcing;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
