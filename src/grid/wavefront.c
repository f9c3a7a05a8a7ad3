#include "grid/wavefront.h"

#include "base/tuning.h"

/* Steps that run together, each on its own lines and so far behind the first. */
typedef struct {
  const Step *steps;
  int count;
  int lag[WAVEFRONT_STEPS][3];
  Box box[WAVEFRONT_STEPS];
} Pass;

static PetscBool WrapsLocally(const Grid *grid)
{
  return (PetscBool)(grid->periodic[0] && grid->partition[0].parts == 1);
}

static void Run(const Step *step, const Grid *grid, Box box)
{
  if (box.j0 >= box.j1 || box.k0 >= box.k1) return;
  step->run(step, box);
  if (step->writes && WrapsLocally(grid)) FieldWrapLines(step->writes, box);
}

/* The lines that a step this far behind can do with no word from another rank. */
static Box Interior(const Grid *grid, const int lag[3])
{
  int low[3], high[3];

  if (grid->partition[0].parts > 1) return (Box){0, 0, 0, 0};
  for (int axis = 1; axis < 3; axis++) {
    low[axis] = grid->neighbour[axis][0] != MPI_PROC_NULL ? lag[axis] : 0;
    high[axis] = grid->count[axis] - (grid->neighbour[axis][1] != MPI_PROC_NULL ? lag[axis] : 0);
    if (low[axis] >= high[axis]) return (Box){0, 0, 0, 0};
  }
  return (Box){low[1], high[1], low[2], high[2]};
}

static inline void Prefetch(const char *memory, size_t bytes)
{
  for (size_t at = 0; at < bytes; at += ARENA_ALIGNMENT) __builtin_prefetch(memory + at, 0, 2);
  /* GCC drops a call to a function that only prefetches. */
  __asm__ volatile("");
}

void WavefrontPrefetch(const Wavefront *wavefront, const Field *x, const Field *b, Box box)
{
  const Grid *grid = wavefront->grid;
  const Field *const fields[2] = {x, b};

  for (int k = box.k0; k < box.k1; k++)
    for (int j = box.j0; j < box.j1; j++) {
      for (int s = 0; s < wavefront->stream_count; s++) {
        const Stream *stream = &wavefront->streams[s];
        char *const *block = stream->lines + GridLineNumber(grid, j, k);

        if (*block != stream->none && *block != block[-2]) Prefetch(*block, stream->bytes);
      }
      for (int f = 0; f < 2; f++)
        if (fields[f])
          Prefetch(fields[f]->values + GridFieldLine(grid, j, k) * (ptrdiff_t)fields[f]->precision,
                   (size_t)grid->field_stride[1] * fields[f]->precision);
    }
}

/* Tiles of lines advance through the planes; a step's tile lies its lags behind the first step's. */
static void RunPass(const Wavefront *wavefront, const Pass *pass)
{
  const Grid *grid = wavefront->grid;
  const int *depth = pass->lag[pass->count - 1], lines = (int)(TILE_BYTES / PetscMax(wavefront->line_bytes, 1));
  const Box all = GridBoxWithGhosts(grid, grid->overlap, grid->overlap);
  const PetscBool flat = (PetscBool)(grid->size[2] == 1 && !grid->periodic[2]);
  const Step *last = &pass->steps[pass->count - 1];
  const int span = all.j1 - all.j0 + depth[1];
  const PetscBool cached =
      (PetscBool)((size_t)grid->count[1] * (size_t)grid->count[2] * wavefront->line_bytes <= CACHED_BYTES);
  int tile = flat ? PetscMax(1, lines / 2) : cached ? span : PetscMax(LEAST_TILE_LINES, lines / (depth[2] + 3));

  if ((ptrdiff_t)grid->count[1] * grid->count[2] <= lines || pass->count == 1) {
    for (int s = 0; s < pass->count; s++) Run(&pass->steps[s], grid, pass->box[s]);
    return;
  }
  const int tiles = (span + tile - 1) / tile;

  tile = (span + tiles - 1) / tiles;
  for (int j = all.j0; j < all.j0 + span; j += tile)
    for (int plane = all.k0; plane < (flat ? 1 : all.k1 + depth[2]); plane++)
      for (int s = 0; s < pass->count; s++) {
        const int k = flat ? 0 : plane - pass->lag[s][2], first = j - pass->lag[s][1], wanted = tile + depth[1];
        const Box *box = &pass->box[s];

        /* Each step asks for its share of the next plane, so that memory and arithmetic work at the same time. */
        if (!flat && !cached && wavefront->stream_count && plane + 1 < all.k1)
          WavefrontPrefetch(wavefront, last->x, last->b ? last->b : pass->steps->b,
                            (Box){PetscMax(j - depth[1] + wanted * s / pass->count, all.j0),
                                  PetscMin(j - depth[1] + wanted * (s + 1) / pass->count, all.j1), plane + 1,
                                  plane + 2});
        if (k < box->k0 || k >= box->k1) continue;
        Run(&pass->steps[s], grid, (Box){PetscMax(first, box->j0), PetscMin(first + tile, box->j1), k, k + 1});
      }
}

/* Gives the pass its next step, which still needs its box. */
static PetscErrorCode Extend(const Grid *grid, Pass *pass)
{
  const int s = pass->count++;
  const Step *step = &pass->steps[s];

  for (int axis = 0; axis < 3; axis++)
    pass->lag[s][axis] = s ? pass->lag[s - 1][axis] + (int)(step->waits >> axis & 1) : step->waits != 0;
  return step->waits && WrapsLocally(grid) ? FieldExchange(step->reads, 1) : PETSC_SUCCESS;
}

static PetscErrorCode RunShell(const Step *step, const Grid *grid, Box interior)
{
  const Box all = GridBox(grid);

  PetscFunctionBegin;
  if (step->waits) PetscCall(FieldExchange(step->reads, step->waits));
  Run(step, grid, (Box){0, all.j1, 0, interior.k0});
  Run(step, grid, (Box){0, interior.j0, interior.k0, interior.k1});
  Run(step, grid, (Box){interior.j1, all.j1, interior.k0, interior.k1});
  Run(step, grid, (Box){0, all.j1, interior.k1, all.k1});
  if (step->writes) {
    FieldTouch(step->writes, step->colours);
    if (WrapsLocally(grid)) step->writes->stale &= ~3U;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double ShareOf(const Grid *grid, unsigned colours)
{
  return (double)__builtin_popcount(colours & GridColours(grid)) / __builtin_popcount(GridColours(grid));
}

/* Takes the steps up to the first that overlaps. */
static PetscErrorCode RunWithShell(const Wavefront *wavefront, int most, Pass *pass)
{
  const Grid *grid = wavefront->grid;

  PetscFunctionBegin;
  for (int s = 0; s < most && !pass->steps[s].overlaps; s++) {
    PetscCall(Extend(grid, pass));
    pass->box[s] = Interior(grid, pass->lag[s]);
  }
  RunPass(wavefront, pass);
  for (int s = 0; s < pass->count; s++) PetscCall(RunShell(&pass->steps[s], grid, pass->box[s]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The axes along which a step waits, and x has no fresh ghosts left. */
static unsigned Exhausted(const Step *step)
{
  unsigned axes = 0;

  for (int axis = 0; axis < 3; axis++)
    if (GridOverlaps(step->x->grid, axis) && !step->x->fresh[axis]) axes |= 1U << axis;
  return axes & step->waits;
}

/* A step that only reads x runs on the owned lines. */
static PetscBool MayJoin(const Step *step)
{
  return (PetscBool)((step->overlaps || (step->x && !step->writes)) && !Exhausted(step));
}

/* Takes as many steps as the deep ghosts last for. */
static PetscErrorCode RunInOverlap(const Wavefront *wavefront, int most, Pass *pass)
{
  const Grid *grid = wavefront->grid;
  Field *x = pass->steps->x, *b = pass->steps->b;

  PetscFunctionBegin;
  if (WrapsLocally(grid)) PetscCall(FieldExchange(x, 1));
  for (int axis = 0; axis < 3; axis++) {
    if (GridOverlaps(grid, axis) && !b->fresh[axis]) PetscCall(FieldExchangeOverlap(b, axis, wavefront->buffer));
    if (Exhausted(pass->steps) >> axis & 1) PetscCall(FieldExchangeOverlap(x, axis, wavefront->buffer));
  }
  for (int s = 0; s < most && MayJoin(&pass->steps[s]); s++) {
    const Step *step = &pass->steps[s];

    PetscCall(Extend(grid, pass));
    for (int axis = 0; axis < 3 && step->overlaps; axis++)
      if (GridOverlaps(grid, axis))
        x->fresh[axis] = step->reach == REACH_POINT ? b->fresh[axis] : x->fresh[axis] - (int)(step->waits >> axis & 1);
    pass->box[s] = step->overlaps ? GridBoxWithGhosts(grid, x->fresh[1], x->fresh[2]) : GridBox(grid);
  }
  RunPass(wavefront, pass);
  /* A plain exchange fills corners only if it takes every axis. */
  x->stale = Exhausted(&(Step){.x = x, .waits = ALL_AXES}) ? ALL_STALE : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WavefrontFlush(Wavefront *wavefront)
{
  const Grid *grid = wavefront->grid;
  const int count = grid->idle ? 0 : wavefront->count;
  Pass pass;

  PetscFunctionBegin;
  wavefront->count = 0;
  for (int done = 0; done < count; done += pass.count) {
    pass.steps = wavefront->steps + done;
    pass.count = 0;
    PetscCall((pass.steps->overlaps ? RunInOverlap : RunWithShell)(wavefront, count - done, &pass));
  }
  for (const Step *step = wavefront->steps; step < wavefront->steps + count; step++)
    PetscCall(PetscLogFlops(step->flops * (double)GridOwnedPoints(grid) * ShareOf(grid, step->colours)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where two steps in a row relax the same planes, the planes between are as the first step found them: the second
   need neither trail it in z nor wait for ghosts there. Likewise in y where they relax the same lines. Across
   an odd seam a line's neighbour has its own parity. */
static unsigned AxesToWaitOn(const Grid *grid, const Step *before, const Step *step)
{
  if (step->reach == REACH_POINT) return 0;
  if (GridHasOddSeam(grid, 1) || GridHasOddSeam(grid, 2)) return ALL_AXES;
  if (!before || !before->waits || before->writes != step->reads || step->writes != step->reads) return ALL_AXES;
  const unsigned colours = before->colours | step->colours;

  if (colours & EvenColours(2) && colours & ~EvenColours(2)) return ALL_AXES;
  return colours & EvenColours(1) && colours & ~EvenColours(1) ? 3 : 1;
}

PetscErrorCode WavefrontAdd(Wavefront *wavefront, Step step)
{
  PetscFunctionBegin;
  step.waits = AxesToWaitOn(wavefront->grid, wavefront->count ? &wavefront->steps[wavefront->count - 1] : NULL, &step);
  if (wavefront->count == WAVEFRONT_STEPS) PetscCall(WavefrontFlush(wavefront));
  wavefront->steps[wavefront->count++] = step;
  PetscFunctionReturn(PETSC_SUCCESS);
}
