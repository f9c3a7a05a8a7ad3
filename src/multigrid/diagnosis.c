#include "multigrid/diagnosis.h"

#include <math.h>
#include "multigrid/hierarchy.h"
#include "system/solvability.h"

/* A coarsest row whose sum is below minus this share of its couplings no longer resolves the operator's waves. */
static const double NEGATIVE_SHARE = 0.05;

/* The row whose sum is most negative against its couplings; zero where none is negative. */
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
  if (isnan(sum + couplings)) return INFINITY;
  /* Where the diagonal came out negative the row was negated, and its couplings have the wrong sign. */
  return couplings == 0 ? 0 : PetscMax(-sum / couplings, 0);
}

static PetscErrorCode FindDeficit(const Operator *op, Deficit *deficit)
{
  const Grid *grid = op->grid;
  struct {
    double share;
    int rank;
  } worst;

  PetscFunctionBegin;
  *deficit = (Deficit){0};
  for (int c = 0; c < op->components; c += COMPONENTS_PER_UNKNOWN)
    for (int k = 0; k < grid->count[2]; k++)
      for (int j = 0; j < grid->count[1]; j++)
        for (int x = grid->start[0]; x < grid->start[0] + grid->count[0]; x++) {
          const double share = DeficitAt(OperatorStencil(op, c, c), x, j, k);

          if (share > deficit->share) *deficit = (Deficit){share, {x, grid->start[1] + j, grid->start[2] + k}};
        }
  worst.share = deficit->share;
  PetscCallMPI(MPI_Comm_rank(grid->comm, &worst.rank));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_DOUBLE_INT, MPI_MAXLOC, grid->comm));
  if (worst.share > 0) PetscCallMPI(MPI_Bcast(deficit, (PetscMPIInt)sizeof *deficit, MPI_BYTE, worst.rank, grid->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether any row sum is negative beyond rounding. Equal lines are passed over, so this is far cheaper than the above.
 */
static PetscErrorCode HasNegativeSum(const Operator *op, PetscBool *negative)
{
  const Grid *grid = op->grid;
  int found = 0;

  PetscFunctionBegin;
  for (int c = 0; c < op->components; c += COMPONENTS_PER_UNKNOWN) {
    const Stencil *stencil = OperatorStencil(op, c, c);
    const char *last = NULL;

    for (int k = 0; k < grid->count[2]; k++)
      for (int j = 0; j < grid->count[1] && !found; j++) {
        const char *block = stencil->forward->line[GridLineNumber(grid, j, k)];

        for (int x = grid->start[0]; x < grid->start[0] + grid->count[0] && block != last && !found; x++)
          if (ValueGet(op->kernels->precision, block, CoefficientsIndex(stencil->forward, stencil->pairs, x)) != 0)
            found = DeficitAt(stencil, x, j, k) > 1e-10;
        last = block;
      }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &found, 1, MPI_INT, MPI_MAX, grid->comm));
  *negative = (PetscBool)found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultigridCharacter(const Multigrid *multigrid, Character *character)
{
  const Level *finest = multigrid->finest, *coarsest = finest;
  const System *system = multigrid->system;
  Deficit deficit = {0};

  PetscFunctionBegin;
  while (coarsest->coarser) coarsest = coarsest->coarser;
  *character = (Character){
      .singular = (PetscBool)(system->fixed || (coarsest->direct && DirectFloatingRegions(coarsest->direct)))};
  if (!finest->move) PetscCall(SystemKnowsNullSpace(system, &character->null_space_known));
  if (coarsest->direct) PetscCall(FindDeficit(coarsest->operators[0].op, &deficit));
  /* A Galerkin product has some negative sums beside walls, so the finest level must confirm it. */
  if (deficit.share > NEGATIVE_SHARE && system->dof == 1)
    PetscCall(HasNegativeSum(finest->operators[0].op, &character->indefinite));
  character->elliptic = (PetscBool)(system->op->components == 1 && OperatorHasSymmetricParts(finest->operators[0].op) &&
                                    !character->indefinite);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultigridCheckSolvable(Multigrid *multigrid, const Character *character, const PetscScalar *b,
                                      double rtol, double atol, Failure *failure)
{
  return SystemCheckSolvable(multigrid->arena, multigrid->system, character->null_space_known, b, rtol, atol, failure);
}

PetscErrorCode MultigridBlameNotFinite(const Multigrid *multigrid, const char *name, const PetscScalar *vector,
                                       Failure *failure)
{
  const Grid *grid = multigrid->system->grid;
  const int dof = multigrid->system->dof;

  PetscFunctionBegin;
  for (ptrdiff_t n = 0; n < GridOwnedPoints(grid) * dof && !failure->kind; n++) {
    const ptrdiff_t point = n / dof, line = point / grid->count[0];

    if (PetscIsInfOrNanScalar(vector[n]))
      FailureRecord(failure, FAILURE_NOT_FINITE,
                    "The %s has a NaN or Inf in unknown %d at grid point (%d, %d, %d). Check the right-hand side and "
                    "the initial guess there",
                    name, (int)(n % dof), grid->start[0] + (int)(point % grid->count[0]),
                    grid->start[1] + (int)(line % grid->count[1]), grid->start[2] + (int)(line / grid->count[1]));
  }
  PetscCall(FailureAgree(grid->comm, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultigridBlameOperator(const Multigrid *multigrid, const Character *character, Failure *failure)
{
  Deficit deficit;

  PetscFunctionBegin;
  if (character->indefinite) {
    PetscCall(FindDeficit(multigrid->finest->operators[0].op, &deficit));
    /* For -lap u - k^2 u the share is (k h)^2 over twice the dimension. */
    FailureRecord(failure, FAILURE_UNSOLVABLE,
                  "The matrix is too indefinite for multigrid: the row sum at grid point (%d, %d, %d) is negative, as "
                  "in a Helmholtz operator with %.3g points a wavelength. Use -ksp_type gmres with a preconditioning "
                  "matrix whose shift is positive or complex, or -pc_type lu",
                  deficit.point[0], deficit.point[1], deficit.point[2],
                  2 * PETSC_PI / sqrt(2 * multigrid->system->grid->dim * deficit.share));
  } else if (character->singular && !character->null_space_known)
    FailureRecord(
        failure, FAILURE_UNSOLVABLE,
        "The matrix is singular and the residual has stopped falling, so the system is probably inconsistent. "
        "Balance the right-hand side, fix one point, or have it projected with MatSetTransposeNullSpace()");
  PetscFunctionReturn(PETSC_SUCCESS);
}
