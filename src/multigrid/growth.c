/* A cycle on a matrix that is not diagonally dominant may multiply some errors, as it does on a level too coarse for
   Helmholtz's waves. A preconditioned norm then measures those errors alone, and falls while the answer is wrong. So
   set-up tries such a cycle on a random error, and gives up coarse levels until it no longer amplifies. */
#include <math.h>
#include "multigrid/hierarchy.h"

/* The row whose sum is most negative against its couplings; the share is zero where none is negative. */
typedef struct {
  double share;
  int point[3];
} Deficit;

static double DeficitAt(const Stencil *stencil, int x, int j, int k)
{
  const double sum = StencilRowSum(stencil, x, j, k);
  double couplings = 0;

  if (sum == 0) return 0;
  for (int t = 0; t < stencil->taps.count; t++) couplings -= StencilEntry(stencil, stencil->offset[t], x, j, k);
  /* Where the diagonal came out negative the row was negated, and its couplings have the wrong sign. */
  return couplings == 0 ? 0 : PetscMax(-sum / couplings, 0);
}

static PetscErrorCode FindDeficit(const Operator *op, Deficit *deficit)
{
  const Grid *grid = op->grid;
  const Stencil *stencil = OperatorStencil(op, 0, 0);
  const char *last = NULL;
  struct {
    double share;
    int rank;
  } worst;

  PetscFunctionBegin;
  *deficit = (Deficit){0};
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) {
      const char *block = stencil->forward->line[GridLineNumber(grid, j, k)];

      for (int x = grid->start[0]; x < grid->start[0] + grid->count[0] && block != last; x++) {
        const double share = DeficitAt(stencil, x, j, k);

        if (share > deficit->share) *deficit = (Deficit){share, {x, grid->start[1] + j, grid->start[2] + k}};
      }
      last = block;
    }
  worst.share = deficit->share;
  PetscCallMPI(MPI_Comm_rank(grid->comm, &worst.rank));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_DOUBLE_INT, MPI_MAXLOC, grid->comm));
  PetscCallMPI(MPI_Bcast(deficit, (PetscMPIInt)sizeof *deficit, MPI_BYTE, worst.rank, grid->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsSymmetricScalar(const Multigrid *multigrid)
{
  return (PetscBool)(multigrid->system->dof == 1 && OperatorHasSymmetricParts(multigrid->finest->operators[0].op));
}

/* The first level that may be at fault, from which a cycle is cheaper to try than from the finest; NULL for none. */
static PetscErrorCode ChooseLevel(const Multigrid *multigrid, Level **result)
{
  double excess = multigrid->system->excess;
  Level *level = multigrid->finest;
  Deficit deficit = {INFINITY, {0}};

  PetscFunctionBegin;
  *result = NULL;
  if (multigrid->settings.verified || level->direct || ldexp(excess, 2 * multigrid->levels) < HARMLESS_EXCESS)
    PetscFunctionReturn(PETSC_SUCCESS);
  /* Couplings of the wrong sign in a symmetric matrix, as from a mixed derivative, look the same on every level. */
  if (excess >= HARMLESS_EXCESS && IsSymmetricScalar(multigrid))
    PetscCall(FindDeficit(level->operators[0].op, &deficit));
  if (4 * deficit.share < HARMLESS_EXCESS) excess = HARMLESS_EXCESS / 4;
  for (; 4 * excess <= HARMLESS_EXCESS && level->coarser && !level->coarser->direct &&
         !multigrid->settings.schedule.count;
       excess *= 4)
    level = level->coarser;
  *result = level;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Noise that depends on the point, and not on the partition. */
static void FillWithNoise(const Operator *op, Field *field)
{
  const Grid *grid = field->grid;

  for (int c = 0; c < field->components; c++)
    for (int k = 0; k < grid->count[2]; k++)
      for (int j = 0; j < grid->count[1]; j++) {
        const uint64_t line =
            (uint64_t)(((PetscInt64)c * grid->size[2] + grid->start[2] + k) * grid->size[1] + grid->start[1] + j);

        for (int x = grid->start[0]; x < grid->start[0] + grid->count[0]; x++) {
          uint64_t bits = (line * (uint64_t)grid->size[0] + (uint64_t)x + 1) * 0x9E3779B97F4A7C15ULL;

          bits = (bits ^ bits >> 32) * 0xD6E8FEB86659FD93ULL;
          if (OperatorIsActive(op, c, x, j, k))
            ValueSet(field->precision, field->values, FieldIndex(field, c, x, j, k), 0x1p-23 * (int)(bits >> 40) - 1);
        }
      }
  FieldTouch(field, ALL_COLOURS);
}

static PetscErrorCode Norm(const Field *field, double *norm)
{
  const Grid *grid = field->grid;
  double squares = 0;

  PetscFunctionBegin;
  for (int c = 0; c < field->components; c++)
    for (int k = 0; k < grid->count[2]; k++)
      for (int j = 0; j < grid->count[1]; j++)
        for (int x = grid->start[0]; x < grid->start[0] + grid->count[0]; x++) {
          const double value = ValueGet(field->precision, field->values, FieldIndex(field, c, x, j, k));

          squares += value * value;
        }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &squares, 1, MPI_DOUBLE, MPI_SUM, grid->comm));
  *norm = isnan(squares) ? (double)INFINITY : sqrt(squares);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The power method on the error. The first cycle's ratio is passed over: components of different scales inflate it. */
PetscErrorCode GrowthMeasure(Multigrid *multigrid)
{
  double before = 0, after = 0;
  Level *level;

  PetscFunctionBegin;
  PetscCall(ChooseLevel(multigrid, &level));
  if (!level) PetscFunctionReturn(PETSC_SUCCESS);
  FillWithNoise(level->operators[0].op, level->work->x);
  for (int cycle = 0; cycle < GROWTH_CYCLES && (cycle < 2 || multigrid->growth > 1) && !isinf(after); cycle++) {
    before = after;
    PetscCall(CycleOnce(multigrid, level));
    PetscCall(Norm(level->work->x, &after));
    multigrid->growth = isinf(after) ? after : before > 0 ? after / before : 0;
  }
  LevelsClear(level);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool CanFactor(const Operator *op)
{
  return (PetscBool)(GridPoints(op->grid) / GridLongestAxis(op->grid) * op->components <= MOST_SEPARATOR_UNKNOWNS);
}

PetscErrorCode GrowthRespond(Multigrid *multigrid)
{
  const System *system = multigrid->system;
  const Level *last_smoothed = multigrid->finest;
  const PetscBool classical =
      (PetscBool)(SettingsAreClassical(&multigrid->settings) || multigrid->settings.levels == 1);
  Deficit deficit = {0};
  char cause[160];

  PetscFunctionBegin;
  while (last_smoothed->coarser && !last_smoothed->coarser->direct) last_smoothed = last_smoothed->coarser;
  multigrid->most_levels = last_smoothed->number + 1;
  if (!classical && CanFactor(last_smoothed->operators[0].op)) PetscFunctionReturn(PETSC_SUCCESS);
  if (IsSymmetricScalar(multigrid)) PetscCall(FindDeficit(multigrid->finest->operators[0].op, &deficit));
  /* For -lap u - k^2 u the share is (k h)^2 over twice the dimension. */
  if (deficit.share > 0.25 * system->excess)
    (void)snprintf(cause, sizeof cause,
                   "the row sum at grid point %s is negative, as in a Helmholtz operator with %.3g points a wavelength",
                   GridPointName(system->grid, deficit.point[0], deficit.point[1], deficit.point[2]).text,
                   2 * PETSC_PI / sqrt(2 * system->grid->dim * deficit.share));
  else
    (void)snprintf(cause, sizeof cause, "a row's other entries add up to %.3g times its diagonal", 1 + system->excess);
  FailureRecord(&multigrid->amplification, FAILURE_UNSOLVABLE,
                "A cycle multiplies errors by %.1e on this matrix: %s. %s, give a diagonally dominant preconditioning "
                "matrix, or use -pc_type lu",
                multigrid->growth, cause,
                classical ? "Leave the methods and levels to Terrace"
                          : "A level fine enough is too large to factor; coarsen the grid");
  PetscFunctionReturn(PETSC_SUCCESS);
}
