/* Rows are kept as their sum and their couplings: (sum + lower + upper) u_n - lower u_(n-1) - upper u_(n+1).
   Elimination then adds only positive numbers, so the smoothest modes lose no digits and a singular mode's last pivot
   is exactly zero. */
#include "classic/stack.h"

#include "classic/lanes.h"

/* What is left between two kept layers, for each mode, once the layers in between are eliminated. */
typedef struct {
  double *upper, *lower;         /* of the layer below and of the layer above */
  double *sum_below, *sum_above; /* added to their row sums */
} Bridge;

/* A kept layer of this rank. Without reduction all modes have the same couplings, and lower and upper have one value.
 */
typedef struct {
  double *lower, *upper, *inverse;
} Link;

/* A periodic stack is a chain of all kept layers but the last, which borders it at both ends. */
struct Stack {
  const Slab *slab;
  Kept kept;
  int chain;      /* its length */
  int first, end; /* this rank's part of it */
  PetscMPIInt below, above;
  Link *links, border;
  double **values;
  double **slacks; /* where periodic: one less the response to a unit value on the border */
  double *ghost;
  PetscBool singular, deficient;
};

enum { LEAST_CHUNK = 16 * LANES, CHUNKS_PER_RANK = 8 };

/* ---- Solving ---- */

VECTORISED static void Eliminate(ptrdiff_t from, ptrdiff_t to, PetscBool uniform, const Link *link,
                                 const double *restrict below, double *restrict values)
{
  const double *restrict lower = link->lower, *restrict inverse = link->inverse;

  if (uniform)
    for (ptrdiff_t i = from; i < to; i++) values[i] = (values[i] + lower[0] * below[i]) * inverse[i];
  else
    for (ptrdiff_t i = from; i < to; i++) values[i] = (values[i] + lower[i] * below[i]) * inverse[i];
}

VECTORISED static void Substitute(ptrdiff_t from, ptrdiff_t to, PetscBool uniform, const Link *link,
                                  const double *restrict above, double *restrict values)
{
  const double *restrict upper = link->upper, *restrict inverse = link->inverse;

  if (uniform)
    for (ptrdiff_t i = from; i < to; i++) values[i] += upper[0] * inverse[i] * above[i];
  else
    for (ptrdiff_t i = from; i < to; i++) values[i] += upper[i] * inverse[i] * above[i];
}

/* One sweep through the chain. The modes go in chunks, so that the next rank can start on the first. */
static PetscErrorCode Sweep(const Stack *stack, PetscBool upwards, double *const values[])
{
  const Slab *slab = stack->slab;
  const PetscMPIInt source = upwards ? stack->below : stack->above, target = upwards ? stack->above : stack->below;
  const PetscBool uniform = (PetscBool)(stack->kept.spacing == 1);
  const ptrdiff_t share = slab->size / CHUNKS_PER_RANK / slab->ranks / LANES * LANES;
  const ptrdiff_t chunk = slab->ranks == 1 ? slab->size : PetscMax(LEAST_CHUNK, share);
  const int count = stack->end - stack->first;

  PetscFunctionBegin;
  if (source == MPI_PROC_NULL) PetscCall(PetscArrayzero(stack->ghost, (size_t)slab->size));
  for (ptrdiff_t from = 0; from < slab->size && count; from += chunk) {
    const ptrdiff_t to = PetscMin(from + chunk, slab->size);
    const PetscMPIInt length = (PetscMPIInt)(to - from);
    double *previous = stack->ghost;

    if (source != MPI_PROC_NULL)
      PetscCallMPI(
          MPI_Recv(previous + from, length, MPI_DOUBLE, source, slab->grid->tag, slab->grid->comm, MPI_STATUS_IGNORE));
    for (int step = 0; step < count; step++) {
      const int n = upwards ? step : count - 1 - step;

      if (upwards)
        Eliminate(from, to, uniform, &stack->links[n], previous, values[n]);
      else
        Substitute(from, to, uniform, &stack->links[n], previous, values[n]);
      previous = values[n];
    }
    if (target != MPI_PROC_NULL)
      PetscCallMPI(MPI_Send(previous + from, length, MPI_DOUBLE, target, slab->grid->tag, slab->grid->comm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives every rank, in ghost, own plus the border's couplings times the two ends of the chain. own may be NULL. */
static PetscErrorCode SumAtBorder(const Stack *stack, const double *own, double *const values[])
{
  const Slab *slab = stack->slab;
  const int count = stack->end - stack->first;
  const double *start = count && stack->first == 0 ? values[0] : NULL;
  const double *finish = count && stack->end == stack->chain ? values[count - 1] : NULL;

  PetscFunctionBegin;
  for (ptrdiff_t i = 0; i < slab->size; i++)
    stack->ghost[i] = (own ? own[i] : 0) + (start ? stack->border.upper[i] * start[i] : 0) +
                      (finish ? stack->border.lower[i] * finish[i] : 0);
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, stack->ghost, (PetscMPIInt)slab->size, MPI_DOUBLE, MPI_SUM, slab->grid->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

VECTORISED static void AddResponse(ptrdiff_t size, const double *restrict slack, const double *restrict border,
                                   double *restrict values)
{
  for (ptrdiff_t i = 0; i < size; i++) values[i] += (1 - slack[i]) * border[i];
}

static PetscErrorCode SolveBorder(const Stack *stack, double *leftover)
{
  const Slab *slab = stack->slab;
  const PetscBool owned = (PetscBool)(SlabOwner(slab, stack->kept.layers - 1) == slab->rank);
  double *last = owned ? SlabLayer(slab, stack->kept.layers - 1) : NULL, *border = stack->ghost;

  PetscFunctionBegin;
  PetscCall(SumAtBorder(stack, last, stack->values));
  for (ptrdiff_t i = 0; i < slab->size; i++) border[i] *= stack->border.inverse[i];
  if (stack->singular) {
    *leftover = border[0];
    border[0] = 0;
  }
  for (int n = 0; n < stack->end - stack->first; n++)
    AddResponse(slab->size, stack->slacks[n], border, stack->values[n]);
  if (last) PetscCall(PetscArraycpy(last, border, (size_t)slab->size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StackSolve(const Stack *stack, double *leftover)
{
  const PetscBool periodic = stack->slab->separable->periodic;

  PetscFunctionBegin;
  *leftover = 0;
  PetscCall(Sweep(stack, PETSC_TRUE, stack->values));
  if (stack->singular && !periodic && stack->first < stack->end && stack->end == stack->chain) {
    double *last = stack->values[stack->end - stack->first - 1];

    *leftover = last[0];
    last[0] = 0;
  }
  PetscCall(Sweep(stack, PETSC_FALSE, stack->values));
  if (periodic) PetscCall(SolveBorder(stack, leftover));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Factoring ---- */

typedef struct {
  const Separable *separable;
  ptrdiff_t size;
  double *eigenvalue[2]; /* of each mode, along the two axes of a layer */
  double *sum;
  double *carry; /* the last row's sum over its pivot */
  Bridge bridges[2];
} Workspace;

static PetscErrorCode CreateWorkspace(Arena *arena, const Slab *slab, Workspace *work)
{
  const UniformAxis *uniform = slab->separable->uniform;
  double **arrays[] = {&work->eigenvalue[0], &work->eigenvalue[1], &work->sum, &work->carry};

  PetscFunctionBegin;
  work->separable = slab->separable;
  work->size = slab->size;
  for (int a = 0; a < 4; a++) PetscCall(ArenaNew(arena, slab->size, arrays[a]));
  for (Bridge *bridge = work->bridges; bridge < work->bridges + 2; bridge++) {
    PetscCall(ArenaNew(arena, 4 * slab->size, &bridge->upper));
    *bridge = (Bridge){bridge->upper, bridge->upper + slab->size, bridge->upper + 2 * slab->size,
                       bridge->upper + 3 * slab->size};
  }
  for (int j = 0; j < uniform[1].count; j++) {
    const double across = UniformAxisEigenvalue(&uniform[1], j);

    for (int i = 0; i < slab->row; i++) {
      const ptrdiff_t mode = j * slab->row + i;

      work->eigenvalue[0][mode] = j                      ? work->eigenvalue[0][i]
                                  : i < uniform[0].count ? UniformAxisEigenvalue(uniform, i)
                                                         : 4;
      work->eigenvalue[1][mode] = across;
      work->carry[mode] = 1;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline double ModeSum(const Workspace *work, Layer layer, ptrdiff_t mode)
{
  return layer.sum + layer.within[0] * work->eigenvalue[0][mode] + layer.within[1] * work->eigenvalue[1][mode];
}

/* The layers just outside the stack are its other end, or else zero. */
static Layer LayerAt(const Separable *separable, int n)
{
  if (n >= 0 && n < separable->layers) return separable->layer[n];
  return separable->periodic ? separable->layer[(n + separable->layers) % separable->layers] : (Layer){.sum = 0};
}

VECTORISED static void BuildBridge(const Workspace *work, int below, int above, Bridge bridge)
{
  const double upper = LayerAt(work->separable, below).upper, lower = LayerAt(work->separable, below + 1).lower;

  for (ptrdiff_t i = 0; i < work->size; i++) {
    bridge.upper[i] = upper;
    bridge.lower[i] = lower;
    bridge.sum_below[i] = bridge.sum_above[i] = 0;
  }
  for (int n = below + 1; n < above; n++) {
    const Layer layer = work->separable->layer[n];
    const double next_lower = LayerAt(work->separable, n + 1).lower;

    INDEPENDENT_ITERATIONS
    for (ptrdiff_t i = 0; i < work->size; i++) {
      const double sum = ModeSum(work, layer, i) + bridge.sum_above[i];
      const double inverse = 1 / (sum + bridge.lower[i] + layer.upper);

      bridge.sum_below[i] += bridge.upper[i] * sum * inverse;
      bridge.upper[i] *= layer.upper * inverse;
      bridge.sum_above[i] = next_lower * sum * inverse;
      bridge.lower[i] *= next_lower * inverse;
    }
  }
}

static PetscBool SameBridge(const Separable *separable, int below, int middle, int above)
{
  if (above - middle != middle - below) return PETSC_FALSE;
  for (int n = below; n <= middle; n++) {
    const Layer a = LayerAt(separable, n), b = LayerAt(separable, n + middle - below);

    if (!LayersAgree(&a, &b)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

VECTORISED static void SumRow(const Workspace *work, Layer layer, const Bridge *before, const Bridge *after)
{
  INDEPENDENT_ITERATIONS
  for (ptrdiff_t i = 0; i < work->size; i++)
    work->sum[i] = ModeSum(work, layer, i) + before->sum_above[i] + after->sum_below[i];
}

/* Returns how many pivots are zero. Those get an inverse of one, which leaves the residual in place of the value. */
VECTORISED static ptrdiff_t Pivot(const Workspace *work, const Bridge *before, const Bridge *after, double *inverse)
{
  ptrdiff_t zeros = 0;

  INDEPENDENT_ITERATIONS
  for (ptrdiff_t i = 0; i < work->size; i++) {
    const double sum = work->sum[i] + before->lower[i] * work->carry[i], pivot = sum + after->upper[i];

    zeros += pivot == 0;
    inverse[i] = 1 / (pivot + (pivot == 0));
    work->carry[i] = sum * inverse[i];
  }
  return zeros;
}

static PetscErrorCode Duplicate(Arena *arena, ptrdiff_t count, const double *values, double **copy)
{
  PetscFunctionBegin;
  PetscCall(ArenaGetUninitialized(arena, (size_t)count * sizeof(double), copy));
  PetscCall(PetscArraycpy(*copy, values, (size_t)count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the couplings of a row, sharing those of the link before where they are known to be equal. */
static PetscErrorCode KeepCouplings(Arena *arena, ptrdiff_t count, const Bridge *before, const Bridge *after,
                                    const Link *equal, Link *link)
{
  PetscFunctionBegin;
  if (equal) {
    link->lower = equal->lower;
    link->upper = equal->upper;
  } else {
    PetscCall(Duplicate(arena, count, before->lower, &link->lower));
    PetscCall(Duplicate(arena, count, after->upper, &link->upper));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The border's pivot is its row sum once the chain is eliminated: the slack is the chain's response to its row sums. */
static PetscErrorCode FactorBorder(Arena *arena, Stack *stack, const Workspace *work, ptrdiff_t *zeros)
{
  double *inverse;

  PetscFunctionBegin;
  PetscCall(Sweep(stack, PETSC_TRUE, stack->slacks));
  PetscCall(Sweep(stack, PETSC_FALSE, stack->slacks));
  PetscCall(SumAtBorder(stack, stack->slab->rank ? NULL : work->sum, stack->slacks));
  PetscCall(Duplicate(arena, work->size, stack->ghost, &inverse));
  for (ptrdiff_t i = 0; i < work->size; i++) {
    *zeros += inverse[i] == 0 && !stack->slab->rank;
    inverse[i] = 1 / (inverse[i] + (inverse[i] == 0));
  }
  stack->border.inverse = inverse;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank runs through the layers below its own too, which takes no longer than waiting for them. */
static PetscErrorCode Factor(Arena *arena, Stack *stack, Workspace *work, ptrdiff_t *zeros)
{
  const Separable *separable = work->separable;
  const int count = KeptCount(stack->kept), end = separable->periodic ? count : stack->end;
  const ptrdiff_t couplings = stack->kept.spacing == 1 ? 1 : work->size;
  const Bridge *before = &work->bridges[0];

  PetscFunctionBegin;
  if (end) BuildBridge(work, -1, KeptLayer(stack->kept, 0), *before);
  for (int n = 0, below = -1, repeats = 0; n < end; below = KeptLayer(stack->kept, n++)) {
    const int layer = KeptLayer(stack->kept, n), own = n - stack->first;
    const int above = n + 1 < count ? KeptLayer(stack->kept, n + 1) : separable->layers;
    const Bridge *after = &work->bridges[before == work->bridges];

    repeats = n < stack->chain && SameBridge(separable, below, layer, above) ? repeats + 1 : 0;
    if (repeats)
      after = before;
    else if (n < stack->chain)
      BuildBridge(work, layer, above, *after);
    else
      BuildBridge(work, -1, KeptLayer(stack->kept, 0), *after);
    SumRow(work, separable->layer[layer], before, after);
    if (n == stack->chain) {
      PetscCall(KeepCouplings(arena, work->size, before, after, NULL, &stack->border));
    } else if (own < 0) {
      (void)Pivot(work, before, after, stack->ghost);
    } else if (n < stack->end) {
      Link *link = &stack->links[own];

      *zeros += Pivot(work, before, after, link->inverse);
      PetscCall(KeepCouplings(arena, couplings, before, after, own && repeats > 1 ? link - 1 : NULL, link));
      if (separable->periodic) PetscCall(PetscArraycpy(stack->slacks[own], work->sum, (size_t)work->size));
    }
    before = after;
  }
  if (separable->periodic) PetscCall(FactorBorder(arena, stack, work, zeros));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Allocate(Arena *arena, Stack *stack)
{
  const Slab *slab = stack->slab;
  const int count = stack->end - stack->first, arrays = slab->separable->periodic ? 2 : 1;
  double *block;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, slab->size, &stack->ghost));
  PetscCall(ArenaNew(arena, count, &stack->links));
  PetscCall(ArenaNew(arena, count, &stack->values));
  PetscCall(ArenaNew(arena, count, &stack->slacks));
  PetscCall(ArenaGetUninitialized(arena, (size_t)(slab->size * count * arrays) * sizeof(double), &block));
  for (int n = 0; n < count; n++) {
    stack->values[n] = SlabLayer(slab, KeptLayer(stack->kept, stack->first + n));
    stack->links[n].inverse = block + n * slab->size;
    if (slab->separable->periodic) stack->slacks[n] = block + (count + n) * slab->size;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StackCreate(Arena *arena, const Slab *slab, Kept kept, Stack **result)
{
  const int chain = KeptCount(kept) - (slab->separable->periodic ? 1 : 0);
  const int first = PetscMin(KeptBefore(kept, slab->first), chain), end = PetscMin(KeptBefore(kept, slab->end), chain);
  ptrdiff_t zeros = 0;
  Workspace work;
  Stack *stack;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &stack));
  *stack = (Stack){.slab = slab,
                   .kept = kept,
                   .chain = chain,
                   .first = first,
                   .end = end,
                   .below = first > 0 ? SlabOwner(slab, KeptLayer(kept, first - 1)) : MPI_PROC_NULL,
                   .above = end < chain ? SlabOwner(slab, KeptLayer(kept, end)) : MPI_PROC_NULL,
                   .singular = SeparableIsSingular(slab->separable)};
  PetscCall(Allocate(arena, stack));
  PetscCall(CreateWorkspace(arena, slab, &work));
  PetscCall(Factor(arena, stack, &work, &zeros));
  PetscInt64 all_zeros = zeros;

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &all_zeros, 1, MPIU_INT64, MPI_SUM, slab->grid->comm));
  stack->deficient = (PetscBool)(all_zeros != (stack->singular ? 1 : 0));
  *result = stack;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool StackIsDeficient(const Stack *stack)
{
  return stack->deficient;
}
