#include "classic/rapid.h"

#ifdef TERRACE_HAVE_FFTW
#include "classic/reduction.h"
#include "classic/strip.h"
#include "classic/transform.h"

struct Rapid {
  int component, reductions;
  PetscBool empty; /* every point is fixed */
  PetscBool delicate;
  Separable separable;
  Slab slab;
  Kept kept;
  Reduction *reduction;    /* or NULL */
  Transform *transform[2]; /* NULL along an axis of one point */
  Stack *stack;
};

/* ---- Setting up ---- */

void RapidRefuse(Failure *failure, const char *reason)
{
  FailureRecord(failure, FAILURE_MISUSE,
                "The FFT solver needs a separable matrix, but %s. Use -pc_type terrace, or -pc_terrace_fft_average "
                "with a Krylov method",
                reason);
}

static PetscErrorCode FindOperator(Arena *arena, LineReader *reader, const Extent *extent, PetscBool average,
                                   Separable *separable, Failure *failure)
{
  Failure reason = {.kind = FAILURE_NONE};

  PetscFunctionBegin;
  if (StencilIsStar(OperatorStencil(reader->op, reader->component, reader->component)))
    PetscCall(SeparableRecognise(arena, reader, extent, separable, &reason));
  else
    FailureRecord(&reason, FAILURE_UNSOLVABLE, "this one couples diagonal neighbours");
  if (reason.kind && average) PetscCall(SeparableAverage(arena, reader, extent, separable));
  if (reason.kind && !average) RapidRefuse(failure, reason.message);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasEvenLayers(const Separable *separable)
{
  for (int n = 2; n < separable->layers - 1; n++)
    if (!LayersAgree(&separable->layer[1], &separable->layer[n])) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* A step costs two tridiagonal solves on half the lines, and halves the work of the transforms. */
static int BestReductions(const Separable *separable)
{
  return HasEvenLayers(separable) && separable->layers >= 64 ? 2 : 0;
}

static void ChooseReductions(Rapid *rapid, int wanted, Failure *failure)
{
  const Separable *separable = &rapid->separable;
  const char *obstacle = StripObstacle(separable);
  const PetscBool keep_last = (PetscBool)(separable->periodic || SeparableIsSingular(separable));

  if (wanted > 0 && obstacle)
    FailureRecord(failure, FAILURE_MISUSE, "Cyclic reduction cannot be used: %s. Leave out -pc_terrace_fft_reductions",
                  obstacle);
  if (wanted < 0) wanted = obstacle ? 0 : BestReductions(separable);
  while (rapid->reductions < wanted && 1 << rapid->reductions <= separable->layers - (keep_last ? 1 : 0))
    rapid->reductions++;
  rapid->kept = (Kept){separable->layers, 1 << rapid->reductions, keep_last};
}

PetscErrorCode RapidCreate(Arena *arena, const Operator *op, int component, RapidSettings settings, Rapid **result,
                           Failure *failure)
{
  LineReader reader;
  Extent extent;
  Rapid *rapid;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &rapid));
  Separable *separable = &rapid->separable;

  *result = rapid;
  PetscCall(LineReaderCreate(arena, op, component, &reader));
  PetscCall(ExtentFind(&reader, &extent));
  rapid->component = component;
  rapid->empty = (PetscBool)(extent.points == 0);
  if (rapid->empty) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindOperator(arena, &reader, &extent, settings.average, separable, failure));
  if (!failure->kind) ChooseReductions(rapid, settings.reductions, failure);
  if (failure->kind) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(SlabCreate(arena, op->grid, separable, &rapid->slab));
  if (rapid->reductions) PetscCall(ReductionCreate(arena, &rapid->slab, rapid->kept, &rapid->reduction));
  for (int a = 0; a < 2; a++)
    if (separable->uniform[a].count > 1)
      PetscCall(TransformCreate(arena, &separable->uniform[a], &rapid->transform[a]));
  PetscCall(StackCreate(arena, &rapid->slab, rapid->kept, &rapid->stack));
  rapid->delicate = (PetscBool)(!SeparableIsDominant(separable) || StackIsDeficient(rapid->stack) ||
                                (rapid->reductions && !HasEvenLayers(separable)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Solving ---- */

/* Transforms the kept layers from first to before end, counted among the kept. */
static void TransformLayers(const Rapid *rapid, Direction direction, int first, int end)
{
  const Slab *slab = &rapid->slab;
  const int rows = rapid->separable.uniform[1].count;
  double *lines[LANES];
  int count = 0;

  for (int n = first; n < end && rapid->transform[0]; n++)
    for (int row = 0; row < rows; row++) {
      lines[count++] = SlabLayer(slab, KeptLayer(rapid->kept, n)) + row * slab->row;
      if (count < LANES && (n + 1 < end || row + 1 < rows)) continue;
      TransformLines(rapid->transform[0], direction, count, lines);
      count = 0;
    }
  for (int n = first; n < end && rapid->transform[1]; n++)
    for (int i = 0; i < rapid->separable.uniform[0].count; i += LANES)
      TransformLanes(rapid->transform[1], direction, SlabLayer(slab, n) + i, slab->row);
}

/* The layers to copy and transform together: few enough to stay in cache, and enough to fill the lanes. */
static int LayersInGroup(const Rapid *rapid)
{
  return rapid->separable.uniform[1].count >= 4 * LANES ? 1 : LANES;
}

static PetscErrorCode ToModes(const Rapid *rapid, Field *field)
{
  const Slab *slab = &rapid->slab;

  PetscFunctionBegin;
  PetscCall(SlabBeginImport(slab, field, rapid->component));
  for (int first = slab->first, end; first < slab->end; first = end) {
    end = PetscMin(first + LayersInGroup(rapid), slab->end);
    SlabImport(slab, field, rapid->component, first, end);
    if (!rapid->reduction) TransformLayers(rapid, TO_MODES, first, end);
  }
  if (!rapid->reduction) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReductionReduce(rapid->reduction));
  TransformLayers(rapid, TO_MODES, KeptBefore(rapid->kept, slab->first), KeptBefore(rapid->kept, slab->end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ToPoints(const Rapid *rapid, Field *field)
{
  const Slab *slab = &rapid->slab;

  PetscFunctionBegin;
  if (rapid->reduction) {
    TransformLayers(rapid, TO_POINTS, KeptBefore(rapid->kept, slab->first), KeptBefore(rapid->kept, slab->end));
    PetscCall(ReductionSubstitute(rapid->reduction));
  }
  for (int first = slab->first, end; first < slab->end; first = end) {
    end = PetscMin(first + LayersInGroup(rapid), slab->end);
    if (!rapid->reduction) TransformLayers(rapid, TO_POINTS, first, end);
    SlabExport(slab, field, rapid->component, first, end);
  }
  PetscCall(SlabEndExport(slab, field, rapid->component));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RapidSolve(Rapid *rapid, Field *field, double *imbalance)
{
  double leftover;

  PetscFunctionBegin;
  if (rapid->empty) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ToModes(rapid, field));
  PetscCall(StackSolve(rapid->stack, &leftover));
  PetscCall(ToPoints(rapid, field));
  *imbalance = PetscMax(*imbalance, fabs(leftover) / sqrt(rapid->separable.layers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Describing ---- */

PetscBool RapidIsAveraged(const Rapid *rapid)
{
  return rapid->separable.averaged;
}

PetscBool RapidIsDelicate(const Rapid *rapid)
{
  return rapid->delicate;
}

int RapidReductions(const Rapid *rapid)
{
  return rapid->reductions;
}

PetscErrorCode RapidView(const Rapid *rapid, PetscViewer viewer)
{
  const Separable *separable = &rapid->separable;

  PetscFunctionBegin;
  if (rapid->empty) PetscFunctionReturn(PetscViewerASCIIPrintf(viewer, "every point is fixed\n"));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s%s\n", separable->averaged ? "averaged coefficients" : "separable",
                                   SeparableIsSingular(separable) ? ", singular" : ""));
  for (int a = 0; a < 2; a++) {
    const UniformAxis *axis = &separable->uniform[a];

    if (axis->count == 1) continue;
    PetscCall(PetscViewerASCIIPrintf(viewer, "%c: %d unknowns, uniform, %s%s%s\n", 'x' + separable->axis[a],
                                     axis->count, axis->periodic ? "periodic" : EndName(axis->end[0]),
                                     axis->periodic ? "" : " to ", axis->periodic ? "" : EndName(axis->end[1])));
  }
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "%c: %d unknowns, %stridiagonal; %d steps of cyclic reduction leave %d to transform\n",
      'x' + separable->axis[2], separable->layers, separable->periodic ? "periodic " : "", rapid->reductions,
      KeptCount(rapid->kept)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
