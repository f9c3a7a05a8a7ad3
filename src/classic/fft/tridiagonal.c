/* Rows are kept as their sum and their couplings: (sum + lower + upper) u_n - lower u_(n-1) - upper u_(n+1).
   Elimination then adds only positive numbers, so the smoothest modes lose no digits and a singular mode's last pivot
   is exactly zero. */
#include "classic/fft/tridiagonal.h"

#include "base/tuning_classic.h"
#include "classic/common.h"

/* ---- Solving ---- */

/* One sweep through the interior. The modes go in chunks, so that the next rank can start on the first. */
static PetscErrorCode Sweep(const Tridiagonals *systems, PetscBool upwards, double *const values[])
{
  const Slab *slab = systems->slab;
  const PetscMPIInt source = upwards ? systems->below : systems->above,
                    target = upwards ? systems->above : systems->below;
  const ptrdiff_t share = slab->size / PIPELINE_CHUNKS_PER_RANK / slab->ranks / LANES * LANES;
  const ptrdiff_t chunk = slab->ranks == 1 ? slab->size : PetscMax(PIPELINE_LEAST_CHUNK, share);
  const int count = systems->end - systems->first;

  PetscFunctionBegin;
  if (source == MPI_PROC_NULL) PetscCall(PetscArrayzero(systems->ghost, (size_t)slab->size));
  for (ptrdiff_t from = 0; from < slab->size && count; from += chunk) {
    const ptrdiff_t to = PetscMin(from + chunk, slab->size);
    const PetscMPIInt length = (PetscMPIInt)(to - from);
    double *previous = systems->ghost;

    if (source != MPI_PROC_NULL)
      PetscCallMPI(
          MPI_Recv(previous + from, length, MPI_DOUBLE, source, slab->grid->tag, slab->grid->comm, MPI_STATUS_IGNORE));
    for (int step = 0; step < count; step++) {
      const int n = upwards ? step : count - 1 - step;

      (upwards ? slab->kernels->forward : slab->kernels->backward)(from, to, &systems->rows[n], previous, values[n]);
      previous = values[n];
    }
    if (target != MPI_PROC_NULL)
      PetscCallMPI(MPI_Send(previous + from, length, MPI_DOUBLE, target, slab->grid->tag, slab->grid->comm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives every rank, in ghost, own plus the border's couplings times the two ends of the interior. own may be NULL. */
static PetscErrorCode SumAtBorder(const Tridiagonals *systems, const double *own, double *const values[])
{
  const Slab *slab = systems->slab;
  const int count = systems->end - systems->first;
  const double *start = count && systems->first == 0 ? values[0] : NULL;
  const double *finish = count && systems->end == systems->interior ? values[count - 1] : NULL;

  PetscFunctionBegin;
  for (ptrdiff_t i = 0; i < slab->size; i++)
    systems->ghost[i] = (own ? own[i] : 0) + (start ? systems->border.upper[i] * start[i] : 0) +
                        (finish ? systems->border.lower[i] * finish[i] : 0);
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, systems->ghost, (PetscMPIInt)slab->size, MPI_DOUBLE, MPI_SUM, slab->grid->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveBorder(const Tridiagonals *systems, double *leftover)
{
  const Slab *slab = systems->slab;
  const PetscBool owned = (PetscBool)(SlabOwner(slab, systems->kept.layers - 1) == slab->rank);
  double *last = owned ? SlabLayer(slab, systems->kept.layers - 1) : NULL, *border = systems->ghost;

  PetscFunctionBegin;
  PetscCall(SumAtBorder(systems, last, systems->values));
  for (ptrdiff_t i = 0; i < slab->size; i++) border[i] *= systems->border.inverse[i];
  if (systems->singular) {
    *leftover = border[0];
    border[0] = 0;
  }
  for (int n = 0; n < systems->end - systems->first; n++)
    slab->kernels->add_response(slab->size, systems->slacks[n], border, systems->values[n]);
  if (last) PetscCall(PetscArraycpy(last, border, (size_t)slab->size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TridiagonalsSolve(const Tridiagonals *systems, double *leftover)
{
  const PetscBool periodic = systems->slab->separable->periodic;

  PetscFunctionBegin;
  *leftover = 0;
  PetscCall(Sweep(systems, PETSC_TRUE, systems->values));
  if (systems->singular && !periodic && systems->first < systems->end && systems->end == systems->interior) {
    double *last = systems->values[systems->end - systems->first - 1];

    *leftover = last[0];
    last[0] = 0;
  }
  PetscCall(Sweep(systems, PETSC_FALSE, systems->values));
  if (periodic) PetscCall(SolveBorder(systems, leftover));
  PetscCall(LogRealFlops((periodic ? 9.0 : 6.0) * (double)systems->slab->size * (systems->end - systems->first)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Factoring ---- */

typedef struct {
  const Separable *separable;
  const ClassicKernels *kernels;
  Modes modes;
  SchurComplement schur[2];
} FactorWork;

static PetscErrorCode CreateWorkspace(Arena *arena, const Slab *slab, FactorWork *work)
{
  const ModalAxis *modal = slab->separable->modal;
  Modes *modes = &work->modes;
  double **arrays[] = {&modes->eigenvalue[0], &modes->eigenvalue[1], &modes->sum, &modes->carry};

  PetscFunctionBegin;
  work->separable = slab->separable;
  work->kernels = slab->kernels;
  modes->count = slab->size;
  for (int a = 0; a < 4; a++) PetscCall(ArenaNew(arena, slab->size, arrays[a]));
  for (SchurComplement *schur = work->schur; schur < work->schur + 2; schur++) {
    PetscCall(ArenaNew(arena, 4 * slab->size, &schur->upper));
    *schur = (SchurComplement){schur->upper, schur->upper + slab->size, schur->upper + 2 * slab->size,
                               schur->upper + 3 * slab->size};
  }
  for (int j = 0; j < modal[1].count; j++) {
    const double across = ModalAxisEigenvalue(&modal[1], j);

    for (int i = 0; i < slab->row; i++) {
      const ptrdiff_t mode = j * slab->row + i;

      modes->eigenvalue[0][mode] = j ? modes->eigenvalue[0][i] : i < modal[0].count ? ModalAxisEigenvalue(modal, i) : 4;
      modes->eigenvalue[1][mode] = across;
      modes->carry[mode] = 1;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The layers just outside the grid are those at its other end, or else zero. */
static LayerStencil LayerAt(const Separable *separable, int n)
{
  if (n >= 0 && n < separable->layers) return separable->layer[n];
  return separable->periodic ? separable->layer[(n + separable->layers) % separable->layers] : (LayerStencil){.sum = 0};
}

static void EliminateBetween(const FactorWork *work, int below, int above, SchurComplement schur)
{
  const double upper = LayerAt(work->separable, below).upper, lower = LayerAt(work->separable, below + 1).lower;

  for (ptrdiff_t i = 0; i < work->modes.count; i++) {
    schur.upper[i] = upper;
    schur.lower[i] = lower;
    schur.sum_below[i] = schur.sum_above[i] = 0;
  }
  for (int n = below + 1; n < above; n++)
    work->kernels->eliminate_layer(&work->modes, work->separable->layer[n], LayerAt(work->separable, n + 1).lower,
                                   schur);
}

static PetscBool SameSchurComplement(const Separable *separable, int below, int middle, int above)
{
  if (above - middle != middle - below) return PETSC_FALSE;
  for (int n = below; n <= middle; n++) {
    const LayerStencil a = LayerAt(separable, n), b = LayerAt(separable, n + middle - below);

    if (!LayersAgree(&a, &b)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

static PetscErrorCode Duplicate(Arena *arena, ptrdiff_t count, const double *values, double **copy)
{
  PetscFunctionBegin;
  PetscCall(ArenaGetUninitialized(arena, (size_t)count * sizeof(double), copy));
  PetscCall(PetscArraycpy(*copy, values, (size_t)count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The border's pivot is its row sum once the interior is eliminated: the slack is the interior's response to its own
   row sums. */
static PetscErrorCode FactorBorder(Arena *arena, Tridiagonals *systems, const FactorWork *work, PetscInt64 *zeros)
{
  double *inverse;

  PetscFunctionBegin;
  PetscCall(Sweep(systems, PETSC_TRUE, systems->slacks));
  PetscCall(Sweep(systems, PETSC_FALSE, systems->slacks));
  PetscCall(SumAtBorder(systems, systems->slab->rank ? NULL : work->modes.sum, systems->slacks));
  PetscCall(Duplicate(arena, work->modes.count, systems->ghost, &inverse));
  for (ptrdiff_t i = 0; i < work->modes.count; i++) {
    *zeros += inverse[i] == 0 && !systems->slab->rank;
    inverse[i] = 1 / (inverse[i] + (inverse[i] == 0));
  }
  systems->border.inverse = inverse;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank runs through the layers below its own too, which takes no longer than waiting for them. */
static PetscErrorCode Factor(Arena *arena, Tridiagonals *systems, FactorWork *work, PetscInt64 *zeros)
{
  const Separable *separable = work->separable;
  const int count = KeptCount(systems->kept), end = separable->periodic ? count : systems->end;
  const ptrdiff_t couplings = systems->kept.spacing == 1 ? 1 : work->modes.count;
  const SchurComplement *before = &work->schur[0];

  PetscFunctionBegin;
  if (end) EliminateBetween(work, -1, KeptLayer(systems->kept, 0), *before);
  for (int n = 0, below = -1, repeats = 0; n < end; below = KeptLayer(systems->kept, n++)) {
    const int layer = KeptLayer(systems->kept, n), own = n - systems->first;
    const int above = n + 1 < count ? KeptLayer(systems->kept, n + 1) : separable->layers;
    const SchurComplement *after = &work->schur[before == work->schur];

    repeats = n < systems->interior && SameSchurComplement(separable, below, layer, above) ? repeats + 1 : 0;
    if (repeats)
      after = before;
    else if (n < systems->interior)
      EliminateBetween(work, layer, above, *after);
    else
      EliminateBetween(work, -1, KeptLayer(systems->kept, 0), *after);
    work->kernels->sum_row(&work->modes, separable->layer[layer], before, after);
    if (n == systems->interior) {
      PetscCall(Duplicate(arena, work->modes.count, before->lower, &systems->border.lower));
      PetscCall(Duplicate(arena, work->modes.count, after->upper, &systems->border.upper));
    } else if (own < 0) {
      (void)work->kernels->pivot(&work->modes, before, after, systems->ghost);
    } else if (n < systems->end) {
      FactoredRow *row = &systems->rows[own];

      *zeros += work->kernels->pivot(&work->modes, before, after, row->inverse);
      if (own && repeats > 1) { /* the couplings equal those of the row before */
        row->lower = row[-1].lower;
        row->upper = row[-1].upper;
      } else {
        PetscCall(Duplicate(arena, couplings, before->lower, &row->lower));
        PetscCall(Duplicate(arena, couplings, after->upper, &row->upper));
      }
      if (separable->periodic)
        PetscCall(PetscArraycpy(systems->slacks[own], work->modes.sum, (size_t)work->modes.count));
    }
    before = after;
  }
  if (separable->periodic) PetscCall(FactorBorder(arena, systems, work, zeros));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Allocate(Arena *arena, Tridiagonals *systems)
{
  const Slab *slab = systems->slab;
  const int count = systems->end - systems->first, arrays = slab->separable->periodic ? 2 : 1;
  double *block;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, slab->size, &systems->ghost));
  PetscCall(ArenaNew(arena, count, &systems->rows));
  PetscCall(ArenaNew(arena, count, &systems->values));
  PetscCall(ArenaNew(arena, count, &systems->slacks));
  PetscCall(ArenaGetUninitialized(arena, (size_t)(slab->size * count * arrays) * sizeof(double), &block));
  for (int n = 0; n < count; n++) {
    systems->values[n] = SlabLayer(slab, KeptLayer(systems->kept, systems->first + n));
    /* Without reduction all modes have the same couplings. */
    systems->rows[n] =
        (FactoredRow){.inverse = block + n * slab->size, .uniform = (PetscBool)(systems->kept.spacing == 1)};
    if (slab->separable->periodic) systems->slacks[n] = block + (count + n) * slab->size;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TridiagonalsFactor(Arena *arena, const Slab *slab, KeptLayers kept, Tridiagonals *systems)
{
  const int interior = KeptCount(kept) - (slab->separable->periodic ? 1 : 0);
  const int first = PetscMin(KeptBefore(kept, slab->first), interior),
            end = PetscMin(KeptBefore(kept, slab->end), interior);
  PetscInt64 zeros = 0;
  FactorWork work;

  PetscFunctionBegin;
  PetscAssert(kept.last || !(slab->separable->periodic || SeparableIsSingular(slab->separable)), PETSC_COMM_SELF,
              PETSC_ERR_PLIB, "A periodic or singular operator must keep its last layer");
  *systems = (Tridiagonals){.slab = slab,
                            .kept = kept,
                            .interior = interior,
                            .first = first,
                            .end = end,
                            .below = first > 0 ? SlabOwner(slab, KeptLayer(kept, first - 1)) : MPI_PROC_NULL,
                            .above = end < interior ? SlabOwner(slab, KeptLayer(kept, end)) : MPI_PROC_NULL,
                            .singular = SeparableIsSingular(slab->separable)};
  PetscCall(Allocate(arena, systems));
  PetscCall(CreateWorkspace(arena, slab, &work));
  PetscCall(Factor(arena, systems, &work, &zeros));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &zeros, 1, MPIU_INT64, MPI_SUM, slab->grid->comm));
  systems->deficient = (PetscBool)(zeros != (systems->singular ? 1 : 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
