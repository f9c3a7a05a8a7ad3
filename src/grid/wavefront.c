#include "grid/wavefront.h"

/* The lines in flight should fit in a core's own cache. */
enum { TILE_BYTES = 640 << 10, LEAST_TILE_LINES = 8 };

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
static Box Interior(const Grid *grid, int lag)
{
  int low[3], high[3];

  if (grid->partition[0].parts > 1) return (Box){0, 0, 0, 0};
  for (int axis = 1; axis < 3; axis++) {
    low[axis] = grid->neighbour[axis][0] != MPI_PROC_NULL ? lag : 0;
    high[axis] = grid->count[axis] - (grid->neighbour[axis][1] != MPI_PROC_NULL ? lag : 0);
    if (low[axis] >= high[axis]) return (Box){0, 0, 0, 0};
  }
  return (Box){low[1], high[1], low[2], high[2]};
}

/* Tiles of lines advance through the planes; a step's tile lies lag lines and lag planes behind the first step's. */
static void RunInterior(const Wavefront *wavefront, const int lag[], const Box interior[])
{
  const Grid *grid = wavefront->grid;
  const int depth = lag[wavefront->count - 1], lines = (int)(TILE_BYTES / PetscMax(wavefront->line_bytes, 1));
  const PetscBool flat = (PetscBool)(grid->count[2] == 1);
  const int planes = flat ? 1 : grid->count[2] + depth, span = grid->count[1] + depth;
  int tile = flat ? PetscMax(1, lines / 8) : PetscMax(LEAST_TILE_LINES, lines / (depth + 3));

  if ((ptrdiff_t)grid->count[1] * grid->count[2] <= lines) {
    for (int s = 0; s < wavefront->count; s++) Run(&wavefront->steps[s], grid, interior[s]);
    return;
  }
  const int tiles = (span + tile - 1) / tile;

  tile = (span + tiles - 1) / tiles;
  for (int j = 0; j < span; j += tile)
    for (int plane = 0; plane < planes; plane++)
      for (int s = 0; s < wavefront->count; s++) {
        const int k = flat ? 0 : plane - lag[s];

        if (k < interior[s].k0 || k >= interior[s].k1) continue;
        Run(&wavefront->steps[s], grid,
            (Box){PetscMax(j - lag[s], interior[s].j0), PetscMin(j + tile - lag[s], interior[s].j1), k, k + 1});
      }
}

static PetscErrorCode RunShell(const Step *step, const Grid *grid, Box interior)
{
  const Box all = GridBox(grid);

  PetscFunctionBegin;
  if (step->reach != REACH_POINT) PetscCall(FieldExchange(step->reads, step->reach == REACH_LINE ? 1 : ALL_AXES));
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

PetscErrorCode WavefrontFlush(Wavefront *wavefront)
{
  const Grid *grid = wavefront->grid;
  int lag[WAVEFRONT_STEPS];
  Box interior[WAVEFRONT_STEPS];

  PetscFunctionBegin;
  if (grid->idle || wavefront->count <= 0) {
    wavefront->count = 0;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int s = 0, behind = 0; s < wavefront->count; s++) {
    const Step *step = &wavefront->steps[s];

    if (step->reach == REACH_NEIGHBOURS || (step->reach == REACH_LINE && s == 0)) behind++;
    lag[s] = behind;
    interior[s] = Interior(grid, behind);
    if (step->reach != REACH_POINT && WrapsLocally(grid)) PetscCall(FieldExchange(step->reads, 1));
  }
  RunInterior(wavefront, lag, interior);
  for (int s = 0; s < wavefront->count; s++) PetscCall(RunShell(&wavefront->steps[s], grid, interior[s]));
  wavefront->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WavefrontAdd(Wavefront *wavefront, Step step)
{
  PetscFunctionBegin;
  if (wavefront->count == WAVEFRONT_STEPS) PetscCall(WavefrontFlush(wavefront));
  wavefront->steps[wavefront->count++] = step;
  PetscFunctionReturn(PETSC_SUCCESS);
}
