/* Lanczos's method, run as conjugate gradients with Jacobi's preconditioner: the step lengths form a tridiagonal matrix
   whose eigenvalues approach those of D^-1 A. */
#include "base/tuning_classic.h"
#include "classic/common.h"
#include "classic/sor/sor.h"
#include "kernels/classic.h"

enum { RESIDUAL, SCALED, DIRECTION, PRODUCT, ZERO, FIELDS };

typedef struct {
  const Operator *op;
  Wavefront pass;
  ptrdiff_t length;
  Field *field[FIELDS];
  double *diagonal, *off, *scratch;
} Lanczos;

static double *Values(const Lanczos *lanczos, int field)
{
  return (double *)lanczos->field[field]->values;
}

/* The first field is never exchanged: it is zero at ghosts, which so add nothing. */
static PetscErrorCode InnerProduct(Lanczos *lanczos, int first, int second, double *product)
{
  PetscFunctionBegin;
  PetscCall(WavefrontFlush(&lanczos->pass));
  *product = lanczos->op->kernels->classic->dot(lanczos->length, Values(lanczos, first), Values(lanczos, second));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, product, 1, MPI_DOUBLE, MPI_SUM, lanczos->op->grid->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Queues product = -A direction. Unlike OperatorResidual(), it leaves the ghosts of the product zero. */
static PetscErrorCode Multiply(Lanczos *lanczos, int product)
{
  Field **field = lanczos->field;

  FieldTouch(field[DIRECTION], ALL_COLOURS);
  return WavefrontAdd(&lanczos->pass, (Step){.run = lanczos->op->kernels->residual,
                                             .operands = &lanczos->op->rows,
                                             .x = field[DIRECTION],
                                             .b = field[ZERO],
                                             .other = field[product],
                                             .colours = ALL_COLOURS,
                                             .reach = REACH_NEIGHBOURS,
                                             .reads = field[DIRECTION]});
}

/* A positive slope is close to the smoothest mode of any box. Where the original rows of a component sum to zero there
   is a null space, which the start must be clear of: the slope is then multiplied by the operator. */
static PetscErrorCode FillStart(Lanczos *lanczos, const Operator *original)
{
  const Grid *grid = original->grid;
  double *slope = Values(lanczos, DIRECTION);
  PetscBool singular = PETSC_FALSE;

  PetscFunctionBegin;
  for (int c = 0; c < original->components; c++) {
    double sums = 0;

    for (int k = 0; k < grid->count[2]; k++)
      for (int j = 0; j < grid->count[1]; j++)
        for (int x = grid->start[0]; x < grid->start[0] + grid->count[0]; x++) {
          if (!OperatorIsActive(lanczos->op, c, x, j, k)) continue;
          slope[FieldIndex(lanczos->field[DIRECTION], c, x, j, k)] = 1 + 0.5 * x / grid->size[0] +
                                                                     0.6 * (grid->start[1] + j) / grid->size[1] +
                                                                     0.7 * (grid->start[2] + k) / grid->size[2];
          sums += fabs(StencilRowSum(OperatorStencil(original, c, c), x, j, k));
        }
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sums, 1, MPI_DOUBLE, MPI_SUM, grid->comm));
    if (sums == 0) singular = PETSC_TRUE;
  }
  if (singular)
    PetscCall(Multiply(lanczos, RESIDUAL));
  else
    PetscCall(PetscArraycpy(Values(lanczos, RESIDUAL), slope, (size_t)lanczos->length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LowestEigenvalue(const Lanczos *lanczos, int steps, double *lowest)
{
  double *values = lanczos->scratch, *off = values + steps;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(values, lanczos->diagonal, (size_t)steps));
  PetscCall(PetscArraycpy(off, lanczos->off, (size_t)steps));
  PetscCall(TridiagonalEigen(steps, values, off, 0, NULL));
  *lowest = 1;
  for (int i = 0; i < steps; i++)
    if (values[i] > LANCZOS_NULL_EIGENVALUE) *lowest = PetscMin(*lowest, values[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(Lanczos *lanczos, int most_steps, double *lowest)
{
  const Operator *op = lanczos->op;
  Field **field = lanczos->field;
  const Step scale = {.run = op->kernels->start,
                      .operands = &op->rows,
                      .x = field[SCALED],
                      .b = field[RESIDUAL],
                      .weight = 1,
                      .colours = ALL_COLOURS};
  double first_norm = 0, last_norm = 0, last_alpha = 1, before = 0, norm, curvature;
  int steps = 0;

  PetscFunctionBegin;
  for (int check = LANCZOS_FIRST_CHECK; steps < most_steps;) {
    PetscCall(WavefrontAdd(&lanczos->pass, scale));
    PetscCall(InnerProduct(lanczos, RESIDUAL, SCALED, &norm));
    if (!steps) first_norm = norm;
    if (!(norm > LANCZOS_EXHAUSTED * first_norm && norm > 0 && isfinite(norm))) break;
    const double beta = steps ? norm / last_norm : 0;

    op->kernels->classic->axpby(lanczos->length, 1, Values(lanczos, SCALED), beta, Values(lanczos, DIRECTION));
    PetscCall(Multiply(lanczos, PRODUCT));
    PetscCall(InnerProduct(lanczos, PRODUCT, DIRECTION, &curvature));
    if (!(curvature < 0 && isfinite(curvature))) break;
    const double alpha = -norm / curvature;

    op->kernels->classic->axpby(lanczos->length, alpha, Values(lanczos, PRODUCT), 1, Values(lanczos, RESIDUAL));
    PetscCall(LogProducts(op, 1, 10)); /* with two inner products and two updates */
    if (steps) lanczos->off[steps - 1] = sqrt(beta) / last_alpha;
    lanczos->diagonal[steps++] = 1 / alpha + beta / last_alpha;
    last_norm = norm;
    last_alpha = alpha;
    if (steps < check) continue;
    PetscCall(LowestEigenvalue(lanczos, steps, lowest));
    if (fabs(*lowest - before) < LANCZOS_SETTLED * *lowest) PetscFunctionReturn(PETSC_SUCCESS);
    before = *lowest;
    check += PetscMax(LANCZOS_LEAST_BETWEEN_CHECKS, check / 4);
  }
  PetscCall(LowestEigenvalue(lanczos, steps, lowest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LanczosRadius(Arena *arena, const Operator *op, const Operator *original, double *radius)
{
  const Grid *grid = op->grid;
  const int most_steps =
      PetscMin(LANCZOS_STEPS_PER_WIDTH * (grid->size[0] + grid->size[1] + grid->size[2]), LANCZOS_MOST_STEPS);
  Lanczos lanczos = {.op = op, .length = op->components * grid->field_length};
  double lowest = 1;

  PetscFunctionBegin;
  OperatorStartPass(op, &lanczos.pass);
  for (int f = 0; f < FIELDS; f++)
    PetscCall(FieldCreate(arena, grid, PRECISION_DOUBLE, op->components, &lanczos.field[f]));
  PetscCall(ArenaNew(arena, 4 * most_steps, &lanczos.diagonal));
  lanczos.off = lanczos.diagonal + most_steps;
  lanczos.scratch = lanczos.off + most_steps;
  PetscCall(FillStart(&lanczos, original));
  PetscCall(Iterate(&lanczos, most_steps, &lowest));
  *radius = 1 - lowest;
  for (int f = 0; f < FIELDS; f++) FieldRelease(arena, lanczos.field[f]);
  ArenaPut(arena, lanczos.diagonal);
  PetscFunctionReturn(PETSC_SUCCESS);
}
