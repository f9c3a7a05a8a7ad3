/* The cycle on the sparse levels. A forward sweep from zero leaves the residual (U + G) x, so that sweep and its
   residual together read each link once. */
#include "levels/aggregation/sparse_levels.h"

#include "base/inline.h"

typedef enum {
  FORWARD_SWEEP,  /* x = D^-1 (b + L x) */
  RESTRICTION,    /* coarse b += R U x */
  LOWER_PRODUCT,  /* work = b + L x */
  BACKWARD_SWEEP, /* x = D^-1 (work + U x) */
  NEXT_RESIDUAL   /* b -= weight (work - L x) */
} SparsePass;

INLINE void PassOverRows(SparsePass pass, int length, int rows, const int *order, const Link *link,
                         const SparseLevel *level)
{
  const int step = pass == BACKWARD_SWEEP ? -1 : 1, *aggregate = level->aggregates.aggregate;
  const double *inverse = level->inverse, weight = level->weight;
  double *b = level->b, *x = level->x, *work = level->work, *coarse_b = level->coarser->b;

  for (int n = pass == BACKWARD_SWEEP ? rows - 1 : 0; n >= 0 && n < rows; n += step) {
    const Link *own = link + (ptrdiff_t)n * length;
    const int i = order[n];
    double product = 0;

    __builtin_prefetch(own + step * PREFETCHED_LINKS);

    for (int l = 0; l < length; l++) product += own[l].coupling * x[own[l].column];
    if (pass == FORWARD_SWEEP) x[i] = inverse[i] * (b[i] + product);
    if (pass == RESTRICTION && length) coarse_b[aggregate[i]] += product;
    if (pass == LOWER_PRODUCT) work[i] = b[i] + product;
    if (pass == BACKWARD_SWEEP) x[i] = inverse[i] * (work[i] + product);
    if (pass == NEXT_RESIDUAL) b[i] -= weight * (work[i] - product);
  }
}

INLINE void Pass(SparsePass pass, const Splitting *splitting, const SparseLevel *level)
{
  const int backward = pass == BACKWARD_SWEEP, side = backward || pass == RESTRICTION ? UPPER : LOWER;
  const int *order = splitting->order + (backward ? splitting->numbering->count : 0);
  const Link *link = splitting->links[side] + (backward ? splitting->link_count[side] : 0);

  for (int r = 0; r < splitting->run_count; r++) {
    const RowRun *run = &splitting->runs[backward ? splitting->run_count - 1 - r : r];
    const int rows = run->rows, length = run->length[side];

    if (backward) order -= rows, link -= rows * length;
#define UNROLLED(known)                                                                                                \
  case known:                                                                                                          \
    PassOverRows(pass, known, rows, order, link, level);                                                               \
    break
    switch (length) {
      UNROLLED(0);
      UNROLLED(1);
      UNROLLED(2);
      UNROLLED(3);
      UNROLLED(4);
      UNROLLED(5);
      UNROLLED(6);
    default:
      PassOverRows(pass, length, rows, order, link, level);
    }
    if (!backward) order += rows, link += rows * length;
  }
}

/* Leaves (D - U) x in work. */
static PetscErrorCode Cycle(const SparseLevel *level, PetscBool adjoint)
{
  const Splitting *splitting = level->splitting[adjoint];
  const int count = level->numbering->count, *aggregate = level->aggregates.aggregate;
  const SparseLevel *coarser = level->coarser;

  PetscFunctionBegin;
  Pass(FORWARD_SWEEP, splitting, level);
  PetscCall(PetscArrayzero(coarser->b + NO_UNKNOWN, 1 + (size_t)level->aggregates.coarse->count));
  Pass(RESTRICTION, splitting, level);
  PetscCall(SplittingAddLagged(splitting, level->x, 1, aggregate, coarser->b));
  PetscCall(SparseLevelSolve(coarser, adjoint));
  for (int i = 0; i < count; i++) level->x[i] += coarser->x[aggregate[i]];
  Pass(LOWER_PRODUCT, splitting, level);
  PetscCall(SplittingAddLagged(splitting, level->x, 1, NULL, level->work));
  Pass(BACKWARD_SWEEP, splitting, level);
  PetscCall(PetscLogFlops(4.0 * (level->links + count)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two steps of Richardson's iteration with a fixed weight, which unlike Krylov steps keep the cycle linear. */
static PetscErrorCode TwoCycles(const SparseLevel *level, PetscBool adjoint)
{
  const int count = level->numbering->count;
  const double weight = level->weight;
  double *x = level->x, *first_x = level->first_x;

  PetscFunctionBegin;
  PetscCall(Cycle(level, adjoint));
  Pass(NEXT_RESIDUAL, level->splitting[adjoint], level);
  PetscCall(SplittingAddLagged(level->splitting[adjoint], x, weight, NULL, level->b));
  PetscCall(PetscArraycpy(first_x, x, (size_t)count));
  PetscCall(Cycle(level, adjoint));
  for (int i = 0; i < count; i++) x[i] = weight * (x[i] + first_x[i]);
  PetscCall(PetscLogFlops(level->links + 5.0 * count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SparseLevelSolve(const SparseLevel *level, PetscBool adjoint)
{
  PetscFunctionBegin;
  if (level->gather) PetscCall(GatherValues(level->gather, level->b));
  if (level->direct) {
    for (int i = 0; i < level->numbering->count; i++) level->x[i] = level->inverse[i] != 0 ? level->b[i] : 0;
    /* Aggregates are for real scalars only. */
    PetscCall(DirectSolveArray(level->direct, adjoint, (PetscScalar *)level->x, (PetscScalar *)level->x));
  } else if (level->factors)
    PetscCall(SparseLevelCycleDownwind(level, adjoint));
  else if (level->coarser)
    PetscCall((level->twice ? TwoCycles : Cycle)(level, adjoint));
  if (level->gather) PetscCall(ScatterValues(level->gather, level->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
