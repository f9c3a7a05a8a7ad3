#include "classic/fft/facr.h"

#ifdef TERRACE_HAVE_FFTW
#include "base/tuning_classic.h"
#include "classic/common.h"
#include "classic/fft/stretched_axis.h"

/* ---- Setting up ---- */

void FacrRefuse(Failure *failure, const char *reason)
{
  FailureRecord(failure, FAILURE_MISUSE,
                "The FFT solver needs a separable matrix, but %s. Use -pc_type terrace, or -pc_terrace_fft_average "
                "with a Krylov method",
                reason);
}

static PetscErrorCode FindOperator(Arena *arena, LineReader *reader, PetscBool average, Separable *separable,
                                   Failure *failure)
{
  Failure reason = {.kind = FAILURE_NONE};

  PetscFunctionBegin;
  if (StencilIsStar(OperatorStencil(reader->op, reader->component, reader->component)))
    PetscCall(SeparableRecognise(arena, reader, separable, &reason));
  else
    FailureRecord(&reason, FAILURE_UNSOLVABLE, "this one couples diagonal neighbours");
  for (int a = 0; a < 2 && !reason.kind; a++)
    if (separable->modal[a].row) PetscCall(StretchedAxisDiagonalise(arena, &separable->modal[a]));
  if (reason.kind && average) PetscCall(SeparableAverage(arena, reader, separable));
  if (reason.kind && !average) FacrRefuse(failure, reason.message);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasEqualLayers(const Separable *separable)
{
  for (int n = 2; n < separable->layers - 1; n++)
    if (!LayersAgree(&separable->layer[1], &separable->layer[n])) return PETSC_FALSE;
  return PETSC_TRUE;
}

static void ChooseReductions(Facr *facr, int wanted, Failure *failure)
{
  const Separable *separable = &facr->separable;
  const char *obstacle = ReductionObstacle(separable);
  const PetscBool keep_last = (PetscBool)(separable->periodic || SeparableIsSingular(separable));

  if (wanted > 0 && obstacle)
    FailureRecord(failure, FAILURE_MISUSE, "Cyclic reduction cannot be used: %s. Leave out -pc_terrace_fft_reductions",
                  obstacle);
  if (wanted < 0)
    wanted = !obstacle && HasEqualLayers(separable) && separable->layers >= REDUCTION_LEAST_LAYERS
                 ? REDUCTION_DEFAULT_STEPS
                 : 0;
  while (facr->reductions < wanted && 1 << facr->reductions <= separable->layers - (keep_last ? 1 : 0))
    facr->reductions++;
  facr->kept = (KeptLayers){separable->layers, 1 << facr->reductions, keep_last};
}

PetscErrorCode FacrCreate(Arena *arena, const Operator *op, int component, FacrSettings settings, Facr *facr,
                          Failure *failure)
{
  Separable *separable = &facr->separable;
  LineReader reader;

  PetscFunctionBegin;
  PetscCall(LineReaderCreate(arena, op, component, &reader));
  *facr = (Facr){.component = component, .empty = (PetscBool)(reader.extent.points == 0)};
  if (facr->empty) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindOperator(arena, &reader, settings.average, separable, failure));
  if (!failure->kind) ChooseReductions(facr, settings.reductions, failure);
  if (failure->kind) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(SlabCreate(arena, op, separable, &facr->slab));
  if (facr->reductions) PetscCall(ReductionCreate(arena, &facr->slab, facr->kept, &facr->reduction));
  for (int a = 0; a < 2; a++)
    if (separable->modal[a].count > 1)
      PetscCall(TransformCreate(arena, op->kernels->classic, &separable->modal[a], &facr->transform[a]));
  PetscCall(TridiagonalsFactor(arena, &facr->slab, facr->kept, &facr->systems));
  facr->needs_refinement =
      (PetscBool)(!SeparableIsDominant(separable) || facr->systems.deficient || separable->modal[0].row ||
                  separable->modal[1].row || (facr->reductions && !HasEqualLayers(separable)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Solving ---- */

/* Transforms the kept layers from first to before end, counted among the kept. */
static void TransformLayers(const Facr *facr, TransformDirection direction, int first, int end)
{
  const Slab *slab = &facr->slab;
  const int rows = facr->separable.modal[1].count;
  double *lines[LANES];
  int count = 0;

  for (int n = first; n < end && facr->transform[0]; n++)
    for (int row = 0; row < rows; row++) {
      lines[count++] = SlabLayer(slab, KeptLayer(facr->kept, n)) + row * slab->row;
      if (count < LANES && (n + 1 < end || row + 1 < rows)) continue;
      TransformLines(facr->transform[0], direction, count, lines);
      count = 0;
    }
  for (int n = first; n < end && facr->transform[1]; n++)
    for (int i = 0; i < facr->separable.modal[0].count; i += LANES)
      TransformLanes(facr->transform[1], direction, SlabLayer(slab, n) + i, slab->row);
}

/* The layers to copy and transform together: few enough to stay in cache, and enough to fill the lanes. */
static int LayersInGroup(const Facr *facr)
{
  return facr->separable.modal[1].count >= TRANSFORM_LEAST_ROWS_ALONE ? 1 : LANES;
}

static PetscErrorCode ToModes(const Facr *facr, Field *field)
{
  const Slab *slab = &facr->slab;

  PetscFunctionBegin;
  PetscCall(SlabBeginImport(slab, field, facr->component));
  for (int first = slab->first, end; first < slab->end; first = end) {
    end = PetscMin(first + LayersInGroup(facr), slab->end);
    SlabImport(slab, field, facr->component, first, end);
    if (!facr->reduction) TransformLayers(facr, TO_MODES, first, end);
  }
  if (!facr->reduction) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReductionReduce(facr->reduction));
  TransformLayers(facr, TO_MODES, KeptBefore(facr->kept, slab->first), KeptBefore(facr->kept, slab->end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ToPoints(const Facr *facr, Field *field)
{
  const Slab *slab = &facr->slab;

  PetscFunctionBegin;
  if (facr->reduction) {
    TransformLayers(facr, TO_POINTS, KeptBefore(facr->kept, slab->first), KeptBefore(facr->kept, slab->end));
    PetscCall(ReductionSubstitute(facr->reduction));
  }
  for (int first = slab->first, end; first < slab->end; first = end) {
    end = PetscMin(first + LayersInGroup(facr), slab->end);
    if (!facr->reduction) TransformLayers(facr, TO_POINTS, first, end);
    SlabExport(slab, field, facr->component, first, end);
  }
  PetscCall(SlabEndExport(slab, field, facr->component));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* There and back: the usual count of 2.5 n log2 n for a real transform of length n, or 2 n^2 for a dense one. */
static double TransformFlops(const Facr *facr)
{
  const ModalAxis *modal = facr->separable.modal;
  double each = 0;

  for (int a = 0; a < 2; a++) each += modal[a].row ? 4.0 * modal[a].count : 5 * log2(modal[a].count);
  return each * modal[0].count * modal[1].count *
         (KeptBefore(facr->kept, facr->slab.end) - KeptBefore(facr->kept, facr->slab.first));
}

static PetscErrorCode PlanAndSolve(Facr *facr, Field *field, double *leftover)
{
  PetscFunctionBegin;
  for (int a = 0; a < 2; a++)
    if (facr->transform[a]) PetscCall(TransformPlan(facr->transform[a]));
  PetscCall(ToModes(facr, field));
  PetscCall(TridiagonalsSolve(&facr->systems, leftover));
  PetscCall(ToPoints(facr, field));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FacrSolve(Facr *facr, Field *field, double *imbalance)
{
  double leftover = 0;

  PetscFunctionBegin;
  if (facr->empty) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscErrorCode code = PlanAndSolve(facr, field, &leftover);

  for (int a = 0; a < 2; a++)
    if (facr->transform[a]) TransformForgetPlans(facr->transform[a]);
  PetscCall(code);
  PetscCall(LogRealFlops(TransformFlops(facr)));
  *imbalance = PetscMax(*imbalance, fabs(leftover) / sqrt(facr->separable.layers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Describing ---- */

PetscErrorCode FacrView(const Facr *facr, PetscViewer viewer)
{
  static const char *const ENDS[END_KINDS] = {"Neumann (cell)", "Neumann (vertex)", "Dirichlet (vertex)",
                                              "Dirichlet (cell)"};
  const Separable *separable = &facr->separable;

  PetscFunctionBegin;
  if (facr->empty) PetscFunctionReturn(PetscViewerASCIIPrintf(viewer, "every point is fixed\n"));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s%s\n", separable->averaged ? "averaged coefficients" : "separable",
                                   SeparableIsSingular(separable) ? ", singular" : ""));
  for (int a = 0; a < 2; a++) {
    const ModalAxis *axis = &separable->modal[a];

    if (axis->row)
      PetscCall(PetscViewerASCIIPrintf(viewer, "%c: %d unknowns, stretched\n", 'x' + separable->axis[a], axis->count));
    if (axis->count == 1 || axis->row) continue;
    PetscCall(PetscViewerASCIIPrintf(viewer, "%c: %d unknowns, uniform, %s%s%s\n", 'x' + separable->axis[a],
                                     axis->count, axis->periodic ? "periodic" : ENDS[axis->end[0]],
                                     axis->periodic ? "" : " to ", axis->periodic ? "" : ENDS[axis->end[1]]));
  }
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "%c: %d unknowns, %stridiagonal; %d steps of cyclic reduction leave %d to transform\n",
      'x' + separable->axis[2], separable->layers, separable->periodic ? "periodic " : "", facr->reductions,
      KeptCount(facr->kept)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
