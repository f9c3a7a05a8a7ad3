/* FFTW's sine and cosine transforms use no vector instructions, and cover half of the pairs of ends. Its complex
   transform is several times faster, so each transform here is written as

     (matrix of eigenvectors) = Points F Modes^T,

   where F is a few complex DFTs, and Points and Modes have a few entries in each row. The product is real, so the
   real and imaginary parts carry two lines at once; F is symmetric, so one factorisation serves both directions. */
#include "classic/fft/transform.h"

#ifdef TERRACE_HAVE_FFTW
#include <fftw3.h>

enum { MOST_SPLITS = 2, MOST_DFTS = MOST_SPLITS + 1, PAIRS = LANES / 2 };

/* An entry of Points or Modes: the point or mode, and the place among the DFTs' values. */
typedef struct {
  int index, bin;
  Twiddle factor;
} FactorEntry;

/* One of those matrices. A point stands at 2 index + offset half steps from the first wall, and a mode has that many
   quarter waves; the two play the same part in cos(2 pi point mode / (4 span)). */
typedef struct {
  int offset, count;
  FactorEntry *entries;
  double *scale; /* for each index, on the way to the modes */
} SparseFactor;

struct Transform {
  const ClassicKernels *kernels;
  const ModalAxis *axis;
  int count, bins, dfts;
  int first_bin[MOST_DFTS + 1];
  fftw_plan plan[MOST_DFTS];
  TransformStage before[2], after[2]; /* by direction */
  double *input, *output, *lanes, *zero_line, *spare_line;
};

/* factor exp(-2 pi i numerator / denominator) */
static Twiddle Turn(Twiddle factor, PetscInt64 numerator, PetscInt64 denominator)
{
  const double angle = -2 * PETSC_PI * remainder((double)numerator, (double)denominator) / (double)denominator;

  return (Twiddle){factor.re * cos(angle) - factor.im * sin(angle), factor.re * sin(angle) + factor.im * cos(angle)};
}

static int Modulo(int value, int period)
{
  return (value % period + period) % period;
}

static void AddEntry(SparseFactor *side, int index, int bin, Twiddle factor)
{
  side->entries[side->count++] = (FactorEntry){index, bin, factor};
}

static int AddDFT(Transform *transform, int length)
{
  transform->first_bin[++transform->dfts] = transform->bins += length;
  return transform->bins - length;
}

/* Covers the samples that stand at residue + m step, for any integer m, or whose mirror images in the first wall do.
   The sum over m is then a DFT. Where the set is its own mirror image, samples enter twice and waves leave once;
   otherwise the reverse, for half the length. */
static void AddFamily(Transform *transform, const ModalAxis *axis, int residue, int step, SparseFactor *samples,
                      SparseFactor *waves)
{
  const int span = ModalAxisSpan(axis), length = 2 * span / step, first = AddDFT(transform, length);
  const int sine = EndIsDirichlet(axis->end[0]), odd = waves->offset & 1, mirrored = 2 * residue % step == 0;

  for (int index = 0; index < axis->count; index++)
    for (int sign = 1; sign >= -1; sign -= 2) {
      const int sample = sign * (2 * index + samples->offset), m = (sample - residue) / step;
      const int wave = sign * (2 * index + waves->offset);
      const double half = sine ? 0.5 * sign : 0.5;

      if ((sample - residue) % step == 0)
        AddEntry(samples, index, first + Modulo(m, length), Turn((Twiddle){half, 0}, m * odd, 2 * length));
      if (sign > 0 || !mirrored)
        AddEntry(waves, index, first + Modulo((wave - odd) / 2, length),
                 Turn(sine ? (Twiddle){0, sign} : (Twiddle){1, 0}, (PetscInt64)residue * wave, 4 * (PetscInt64)span));
    }
}

/* Samples on half steps need one DFT as long as the axis. Those on whole steps would need twice that, but every
   other one is on a half step of a coarser axis, and so on. */
static void FactoriseWalled(Transform *transform, const ModalAxis *axis, SparseFactor *points, SparseFactor *modes)
{
  const int span = ModalAxisSpan(axis);
  int step = 2;

  points->offset = EndDistance(axis->end[0]);
  modes->offset = ModalAxisWaves(axis, 0);
  for (int i = 0; i < axis->count; i++) {
    const int waves = ModalAxisWaves(axis, i), point = 2 * i + points->offset;

    points->scale[i] = point == 0 || point == span ? 0.5 : 1;
    modes->scale[i] = (waves == 0 || waves == span ? 2.0 : 4.0) / span;
  }
  if (span % 2 == 0 && points->offset & 1) {
    AddFamily(transform, axis, 1, 4, points, modes);
  } else if (span % 2 == 0 && modes->offset & 1) {
    AddFamily(transform, axis, 1, 4, modes, points);
  } else {
    for (; transform->dfts < MOST_SPLITS && span % (2 * step) == 0; step *= 2)
      AddFamily(transform, axis, step, 4 * step, points, modes);
    AddFamily(transform, axis, points->offset & 1, step, points, modes);
  }
}

/* Hartley's transform, with the real eigenvectors cos + sin. */
static void FactorisePeriodic(Transform *transform, int count, SparseFactor *points, SparseFactor *modes)
{
  (void)AddDFT(transform, count);
  for (int i = 0; i < count; i++) {
    AddEntry(points, i, i, (Twiddle){1, 0});
    AddEntry(modes, i, i, (Twiddle){0.5, 0.5});
    AddEntry(modes, i, Modulo(-i, count), (Twiddle){0.5, -0.5});
    points->scale[i] = 1;
    modes->scale[i] = 1.0 / count;
  }
}

/* A sample on a wall is its own mirror image, so it enters one bin twice. */
static void MergeRepeats(SparseFactor *side)
{
  int kept = 0;

  for (int e = 0; e < side->count; e++) {
    const FactorEntry entry = side->entries[e];
    FactorEntry *last = &side->entries[PetscMax(kept - 1, 0)];

    if (kept && last->index == entry.index && last->bin == entry.bin)
      last->factor = (Twiddle){last->factor.re + entry.factor.re, last->factor.im + entry.factor.im};
    else
      side->entries[kept++] = entry;
  }
  side->count = kept;
}

static PetscErrorCode CreateStage(Arena *arena, const SparseFactor *side, PetscBool to_bins, int rows,
                                  TransformDirection direction, TransformStage *stage)
{
  int *used;

  PetscFunctionBegin;
  *stage = (TransformStage){.rows = rows};
  PetscCall(ArenaNew(arena, rows, &used));
  for (const FactorEntry *entry = side->entries; entry < side->entries + side->count; entry++) {
    const int length = ++used[to_bins ? entry->bin : entry->index];

    stage->width = PetscMax(stage->width, length);
  }
  PetscCall(ArenaNew(arena, (ptrdiff_t)rows * stage->width, &stage->terms));
  PetscCall(PetscArrayzero(used, (size_t)rows));
  for (const FactorEntry *entry = side->entries; entry < side->entries + side->count; entry++) {
    const int row = to_bins ? entry->bin : entry->index, column = to_bins ? entry->index : entry->bin;
    const double scale = direction == TO_MODES ? side->scale[entry->index] : 1;

    stage->terms[(ptrdiff_t)row * stage->width + used[row]++] =
        (StageTerm){column, {scale * entry->factor.re, scale * entry->factor.im}};
  }
  ArenaPut(arena, used);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void TransformForgetPlans(Transform *transform)
{
  for (int d = 0; d < transform->dfts && transform->plan[d]; d++) {
    fftw_destroy_plan(transform->plan[d]);
    transform->plan[d] = NULL;
  }
}

/* Measuring plans would cost more than several solves. FFTW uses any wisdom that the program has given it. */
PetscErrorCode TransformPlan(Transform *transform)
{
  PetscFunctionBegin;
  for (int d = 0; d < transform->dfts; d++) {
    const int first = transform->first_bin[d], length = transform->first_bin[d + 1] - first;

    transform->plan[d] = fftw_plan_many_dft(1, &length, PAIRS, (fftw_complex *)(transform->input + first * LANES), NULL,
                                            PAIRS, 1, (fftw_complex *)(transform->output + first * LANES), NULL, PAIRS,
                                            1, FFTW_FORWARD, FFTW_ESTIMATE | FFTW_DESTROY_INPUT);
    PetscCheck(transform->plan[d], PETSC_COMM_SELF, PETSC_ERR_LIB, "FFTW has no plan for length %d", length);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Factorise(Arena *arena, const ModalAxis *axis, Transform *transform)
{
  const int count = axis->count;
  SparseFactor sides[2] = {{0}, {0}}; /* each is where a direction starts */

  PetscFunctionBegin;
  for (int s = 0; s < 2; s++) {
    PetscCall(ArenaNew(arena, 2 * MOST_DFTS * count, &sides[s].entries));
    PetscCall(ArenaNew(arena, count, &sides[s].scale));
  }
  if (axis->periodic)
    FactorisePeriodic(transform, count, &sides[TO_MODES], &sides[TO_POINTS]);
  else
    FactoriseWalled(transform, axis, &sides[TO_MODES], &sides[TO_POINTS]);
  PetscAssert(transform->dfts <= MOST_DFTS && PetscMax(sides[0].count, sides[1].count) <= 2 * MOST_DFTS * count,
              PETSC_COMM_SELF, PETSC_ERR_PLIB, "The transform has too many factors");
  for (int s = 0; s < 2; s++) MergeRepeats(&sides[s]);
  for (int s = 0; s < 2; s++) {
    PetscCall(CreateStage(arena, &sides[s], PETSC_TRUE, transform->bins, (TransformDirection)s, &transform->before[s]));
    PetscCall(CreateStage(arena, &sides[1 - s], PETSC_FALSE, count, (TransformDirection)s, &transform->after[s]));
  }
  for (int s = 0; s < 2; s++) ArenaPut(arena, sides[s].entries);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransformCreate(Arena *arena, const ClassicKernels *kernels, const ModalAxis *axis, Transform **result)
{
  const int count = axis->count;
  Transform *transform;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &transform));
  *transform = (Transform){.kernels = kernels, .axis = axis, .count = count};
  if (!axis->row) PetscCall(Factorise(arena, axis, transform));
  PetscCall(ArenaNew(arena, count * LANES, &transform->lanes));
  PetscCall(ArenaNew(arena, count, &transform->zero_line));
  PetscCall(ArenaNew(arena, count, &transform->spare_line));
  PetscCall(ArenaNew(arena, PetscMax(transform->bins, count) * LANES, &transform->input));
  PetscCall(ArenaNew(arena, transform->bins * LANES, &transform->output));
  *result = transform;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void TransformLanes(Transform *transform, TransformDirection direction, double *values, ptrdiff_t step)
{
  if (transform->axis->row) {
    transform->kernels->multiply_dense(transform->count, transform->axis->dense[direction], values, step,
                                       transform->input);
    return;
  }
  transform->kernels->stage(&transform->before[direction], values, step, transform->input, LANES);
  for (int d = 0; d < transform->dfts; d++) fftw_execute(transform->plan[d]);
  transform->kernels->stage(&transform->after[direction], transform->output, LANES, values, step);
}

void TransformLines(Transform *transform, TransformDirection direction, int count, double *const lines[])
{
  double *from[LANES], *to[LANES];

  for (int l = 0; l < LANES; l++) {
    from[l] = l < count ? lines[l] : transform->zero_line;
    to[l] = l < count ? lines[l] : transform->spare_line;
  }
  transform->kernels->gather(transform->count, from, transform->lanes);
  TransformLanes(transform, direction, transform->lanes, LANES);
  transform->kernels->scatter(transform->count, transform->lanes, to);
}
#endif
