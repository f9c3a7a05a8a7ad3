#include "grid/wavefront.h"

#include "base/tuning.h"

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

/* Tiles of lines advance through the planes; a step's tile lies its lags behind the first step's. */
static void RunInterior(const Wavefront *wavefront, int lag[][3], const Box interior[])
{
  const Grid *grid = wavefront->grid;
  const int *depth = lag[wavefront->count - 1], lines = (int)(TILE_BYTES / PetscMax(wavefront->line_bytes, 1));
  const PetscBool flat = (PetscBool)(grid->count[2] == 1);
  const int planes = flat ? 1 : grid->count[2] + depth[2], span = grid->count[1] + depth[1];
  int tile = flat ? PetscMax(1, lines / 2) : PetscMax(LEAST_TILE_LINES, lines / (depth[2] + 3));

  if ((ptrdiff_t)grid->count[1] * grid->count[2] <= lines) {
    for (int s = 0; s < wavefront->count; s++) Run(&wavefront->steps[s], grid, interior[s]);
    return;
  }
  const int tiles = (span + tile - 1) / tile;

  tile = (span + tiles - 1) / tiles;
  for (int j = 0; j < span; j += tile)
    for (int plane = 0; plane < planes; plane++)
      for (int s = 0; s < wavefront->count; s++) {
        const int k = flat ? 0 : plane - lag[s][2], first = j - lag[s][1];

        if (k < interior[s].k0 || k >= interior[s].k1) continue;
        Run(&wavefront->steps[s], grid,
            (Box){PetscMax(first, interior[s].j0), PetscMin(first + tile, interior[s].j1), k, k + 1});
      }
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

PetscErrorCode WavefrontFlush(Wavefront *wavefront)
{
  const Grid *grid = wavefront->grid;
  int lag[WAVEFRONT_STEPS][3];
  Box interior[WAVEFRONT_STEPS];
  PetscBool cold = PETSC_TRUE;

  PetscFunctionBegin;
  if (grid->idle || wavefront->count <= 0) {
    wavefront->count = 0;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int s = 0; s < wavefront->count; s++) {
    Step *step = &wavefront->steps[s];

    for (int axis = 0; axis < 3; axis++)
      lag[s][axis] = s ? lag[s - 1][axis] + (int)(step->waits >> axis & 1) : step->waits != 0;
    interior[s] = Interior(grid, lag[s]);
    PetscCall(PetscLogFlops(step->flops * (double)GridOwnedPoints(grid) * ShareOf(grid, step->colours)));
    step->cold = cold;
    if (step->waits) cold = PETSC_FALSE;
    if (step->waits && WrapsLocally(grid)) PetscCall(FieldExchange(step->reads, 1));
  }
  RunInterior(wavefront, lag, interior);
  for (int s = 0; s < wavefront->count; s++) PetscCall(RunShell(&wavefront->steps[s], grid, interior[s]));
  wavefront->count = 0;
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
