#include "levels/aggregation/factors.h"

#include "base/inline.h"
#include "levels/aggregation/downwind.h"

typedef enum {
  FORWARD,  /* out = E^-1 (b + L out) */
  BACKWARD, /* out += E^-1 U out */
  RESIDUAL  /* out = b - weight (D - L - U) x */
} FactorPass;

typedef struct {
  const double *b, *x;
  double weight, *out;
} Operands;

INLINE double RowProduct(int length, const Link *link, const double x[])
{
  double product = 0;

  for (int l = 0; l < length; l++) product += link[l].coupling * x[link[l].column];
  return product;
}

INLINE void PassOverRun(FactorPass pass, int lower, int upper, int first, int rows, const Link *const links[2],
                        const Factors *factors, Operands on)
{
  const double *diagonal = factors->diagonal, *inverse = factors->inverse_pivot;

  for (int step = 0; step < rows; step++) {
    const int n = pass == BACKWARD ? rows - 1 - step : step, i = first + n;
    const Link *before = links[LOWER] + (ptrdiff_t)n * lower, *after = links[UPPER] + (ptrdiff_t)n * upper;

    if (pass == FORWARD) on.out[i] = inverse[i] * (on.b[i] + RowProduct(lower, before, on.out));
    if (pass == BACKWARD) on.out[i] += inverse[i] * RowProduct(upper, after, on.out);
    if (pass == RESIDUAL)
      on.out[i] = on.b[i] - on.weight * (diagonal[i] * on.x[i] - RowProduct(lower, before, on.x) -
                                         RowProduct(upper, after, on.x));
  }
}

INLINE void Pass(FactorPass pass, const Factors *factors, Operands on)
{
  const Splitting *splitting = factors->splitting;
  const int back = pass == BACKWARD;
  const Link *links[2] = {splitting->links[LOWER], splitting->links[UPPER] + back * splitting->link_count[UPPER]};
  int first = back * splitting->numbering->count;

  for (int r = 0; r < splitting->run_count; r++) {
    const RowRun run = splitting->runs[back ? splitting->run_count - 1 - r : r];
    const int lower = back ? run.length[UPPER] : run.length[LOWER], upper = pass == FORWARD ? lower : run.length[UPPER];

    if (back) first -= run.rows, links[UPPER] -= run.rows * upper;
    /* The rows of a star are unrolled. */
    if (lower == 2 && upper == 2)
      PassOverRun(pass, 2, 2, first, run.rows, links, factors, on);
    else if (lower == 3 && upper == 3)
      PassOverRun(pass, 3, 3, first, run.rows, links, factors, on);
    else
      PassOverRun(pass, lower, upper, first, run.rows, links, factors, on);
    if (!back) first += run.rows, links[LOWER] += run.rows * lower, links[UPPER] += run.rows * upper;
  }
}

/* x = (E - L)^-1 (b + G x). */
static PetscErrorCode RepeatForward(const Factors *factors, const double b[], double x[])
{
  PetscFunctionBegin;
  PetscCall(PetscArraycpy(factors->kept, b, (size_t)factors->splitting->numbering->count));
  PetscCall(SplittingAddLagged(factors->splitting, x, 1, NULL, factors->kept));
  Pass(FORWARD, factors, (Operands){.b = factors->kept, .out = x});
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- The transposes, which scatter each row's value along its links ---- */

/* For each row in turn, out[column] += factor coupling scale[row] x[row]; scale may be NULL. Transposed, L is
   upper triangular, so its rows are taken backwards. */
static void Scatter(const Splitting *splitting, int side, double factor, const double scale[], const double x[],
                    double out[])
{
  const int back = side == LOWER, step = back ? -1 : 1;
  const Link *link = splitting->links[side] + back * (splitting->link_count[side] - 1);
  int row = back * (splitting->numbering->count - 1);

  for (int r = 0; r < splitting->run_count; r++) {
    const RowRun *run = &splitting->runs[back ? splitting->run_count - 1 - r : r];

    for (int n = 0; n < run->rows; n++, row += step) {
      const double value = factor * (scale ? scale[row] : 1) * x[row];

      for (int l = 0; l < run->length[side]; l++, link += step) out[link->column] += link->coupling * value;
    }
  }
}

static PetscErrorCode ScatterLagged(const Factors *factors, double factor, const double x[], double out[])
{
  const Splitting *splitting = factors->splitting;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(out + splitting->numbering->count, (size_t)splitting->numbering->ghosts));
  for (const LaggedLink *lagged = splitting->lagged; lagged < splitting->lagged + splitting->lagged_count; lagged++)
    out[lagged->link.column] += factor * lagged->link.coupling * x[lagged->row];
  PetscCall(NumberingAccumulate(splitting->numbering, out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveAdjoint(const Factors *factors, const double b[], double x[])
{
  const size_t count = (size_t)factors->splitting->numbering->count;
  const double *inverse = factors->inverse_pivot;
  double *load = factors->kept, *sum = load + count;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(load, b, count));
  Scatter(factors->splitting, UPPER, 1, inverse, load, load);
  for (int pass = 0; pass < factors->passes; pass++) {
    PetscCall(PetscArraycpy(sum, load, count));
    if (pass) PetscCall(ScatterLagged(factors, 1, x, sum));
    Scatter(factors->splitting, LOWER, 1, inverse, sum, sum);
    for (size_t i = 0; i < count; i++) x[i] = inverse[i] * sum[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorsSolve(const Factors *factors, bool adjoint, const double b[], double x[])
{
  const Splitting *splitting = factors->splitting;

  PetscFunctionBegin;
  PetscCall(PetscLogFlops(factors->passes * (2.0 * splitting->link_count[LOWER] + splitting->numbering->count) +
                          2.0 * splitting->link_count[UPPER] + 2.0 * splitting->numbering->count));
  if (adjoint) PetscFunctionReturn(SolveAdjoint(factors, b, x));
  Pass(FORWARD, factors, (Operands){.b = b, .out = x});
  for (int pass = 1; pass < factors->passes; pass++) PetscCall(RepeatForward(factors, b, x));
  Pass(BACKWARD, factors, (Operands){.out = x});
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorsResidual(const Factors *factors, bool adjoint, const double b[], double weight, double x[],
                               double residual[])
{
  const Splitting *splitting = factors->splitting;
  const int count = splitting->numbering->count;

  PetscFunctionBegin;
  PetscCall(PetscLogFlops(2.0 * (splitting->link_count[LOWER] + splitting->link_count[UPPER] + 2.0 * count)));
  if (adjoint) {
    for (int i = 0; i < count; i++) residual[i] = b[i] - weight * factors->diagonal[i] * x[i];
    for (int side = LOWER; side <= UPPER; side++) Scatter(splitting, side, weight, NULL, x, residual);
    PetscFunctionReturn(ScatterLagged(factors, weight, x, residual));
  }
  Pass(RESIDUAL, factors, (Operands){b, x, weight, residual});
  PetscCall(SplittingAddLagged(splitting, x, weight, NULL, residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Set-up ---- */

/* E_i = D_i - SUM_j c_ij c_ji / E_j, over the rows j that come earlier. */
static void FindPivots(const SparseOperator *op, const int turn[], const int position[], bool incomplete,
                       Factors *factors)
{
  /* A chain of rows that is tied to nothing would end in a pivot of zero. */
  static const double LEAST_PIVOT = 0.1;

  for (int n = 0; n < op->numbering->count; n++) {
    const int row = factors->splitting->order[n];
    const double inverse = op->inverse[row];
    double lost = 0;

    for (int l = op->start[row]; l < op->start[row + 1] && incomplete; l++) {
      const Link link = op->link[l];

      if ((unsigned)turn[link.column] < (unsigned)turn[row])
        lost += (double)link.coupling * (op->mirror ? op->mirror[l] : link.coupling) *
                factors->inverse_pivot[position[link.column]];
    }
    factors->diagonal[n] = inverse != 0 ? 1 / inverse : 0;
    factors->inverse_pivot[n] = inverse / PetscMax(1 - lost * inverse, LEAST_PIVOT);
  }
}

/* A rank's sweep knows nothing of what flows into it. So the forward sweep is repeated for as long as that adds much to
   its answer for a uniform source, which under diffusion it does not. */
static PetscErrorCode CountPasses(Arena *arena, int ranks, Factors *factors)
{
  static const double TELLING_GAIN = 1.05;
  enum { MOST_PASSES = 8 };
  const Numbering *numbering = factors->splitting->numbering;
  double *x, before = 0;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, numbering->count + numbering->ghosts, &x));
  for (factors->passes = 0; factors->passes < PetscMin(ranks, MOST_PASSES); factors->passes++) {
    double total = 0;

    PetscCall(RepeatForward(factors, factors->diagonal, x));
    for (int i = 0; i < numbering->count; i++) total += fabs(x[i]);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPI_DOUBLE, MPI_SUM, numbering->comm));
    if (factors->passes && !(total > TELLING_GAIN * before)) break;
    before = total;
  }
  ArenaPut(arena, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorsCreate(Arena *arena, const SparseOperator *op, bool incomplete, int ranks, Factors **result)
{
  const size_t count = (size_t)op->numbering->count, ghosts = (size_t)op->numbering->ghosts;
  Factors *factors;
  int *position;
  Turns turns;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &factors));
  PetscCall(TurnsDownwind(arena, op, &turns));
  PetscCall(SplittingCreate(arena, op, turns, &factors->splitting));
  PetscCall(ArenaGetUninitialized(arena, (count + ghosts) * sizeof(int), &position));
  PetscCall(SplittingRenumber(arena, factors->splitting, position));
  PetscCall(ArenaGetUninitialized(arena, count * sizeof(double), &factors->diagonal));
  PetscCall(ArenaGetUninitialized(arena, count * sizeof(double), &factors->inverse_pivot));
  PetscCall(ArenaGetUninitialized(arena, (2 * count + ghosts) * sizeof(double), &factors->kept));
  FindPivots(op, turns.of_row, position, incomplete, factors);
  ArenaPut(arena, turns.of_row, position);
  factors->passes = 1;
  if (op->mirror && ranks > 1) PetscCall(CountPasses(arena, ranks, factors));
  *result = factors;
  PetscFunctionReturn(PETSC_SUCCESS);
}
