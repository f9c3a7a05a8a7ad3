#include "survey/bodies.h"

#include <limits.h>
#include <math.h>
#include "base/disjoint_sets.h"

/* Cells within the first ratio are of one material. A body is stiff beside cells that are weaker by the second. */
static const double BODY_RATIO = 10, BODY_CONTRAST = 50;

/* Where islands hold less of the stiff regions' total stiffness than this, those are a frame, and not bodies. */
static const double LEAST_ISLAND_SHARE = 0.03;

/* Where stiff regions fill more of the grid than this, what parts them is a thin layer, which coarser grids lose. No
   residual then shows the motion of one against the other, and so the Krylov method does not find it. */
static const double LAYERED_SHARE = 0.5;

enum {
  /* The Krylov method finds the motions of fewer bodies than this by itself. */
  FEW_ISLANDS = 3,
  /* A body that spans more cells may bend, so each tile of it gets motions of its own. Tiles of 8 cells take half as
     many iterations again on overlapping balls. They grow where they would make a large matrix to factor. */
  WHOLE_BODY_CELLS = 8,
  BODY_TILE = 3,
  MOST_TILES_AN_ISLAND = 30,
};

/* The cells that have an owned point for a corner. A cell has the place of its lowest corner. */
typedef struct {
  const Grid *grid;
  int first[3], count[3], stride[3], total;
  float *stiffness;
  int *region; /* the first cell of each one's region */
} Cells;

typedef struct {
  int low[3], high[3]; /* of its cells */
  PetscBool stiff;
} Region;

static void PlaceOf(const Cells *cells, int cell, int at[3])
{
  for (int axis = 0; axis < 3; axis++) at[axis] = cell / cells->stride[axis] % cells->count[axis];
}

/* Opposite corners share no other cell. A mesh of triangles couples only one pair of them. */
static double StiffnessOf(const Operator *op, int x, int j, int k)
{
  const int dz = op->grid->size[2] > 1;
  double rising = 0, falling = 0;

  for (int c = 0; c < op->components; c++) {
    rising += StencilEntry(OperatorStencil(op, c, c), Offset(1, 1, dz), x, j, k);
    falling += StencilEntry(OperatorStencil(op, c, c), Offset(1, -1, dz), x, j + 1, k);
  }
  return PetscMax(fabs(rising), fabs(falling));
}

static PetscErrorCode MeasureCells(Arena *arena, const Operator *op, Cells *cells)
{
  const Grid *grid = op->grid;

  PetscFunctionBegin;
  *cells = (Cells){.grid = grid, .total = 1};
  for (int axis = 0; axis < 3; axis++) {
    cells->first[axis] = -(grid->neighbour[axis][0] != MPI_PROC_NULL);
    cells->count[axis] =
        grid->count[axis] - cells->first[axis] - (grid->neighbour[axis][1] == MPI_PROC_NULL && grid->size[axis] > 1);
    cells->stride[axis] = cells->total;
    cells->total *= cells->count[axis];
  }
  PetscCall(ArenaNew(arena, cells->total, &cells->stiffness));
  PetscCall(ArenaNew(arena, cells->total, &cells->region));
  for (int cell = 0, at[3]; cell < cells->total; cell++) {
    PlaceOf(cells, cell, at);
    cells->stiffness[cell] = (float)StiffnessOf(op, grid->start[0] + cells->first[0] + at[0], cells->first[1] + at[1],
                                                cells->first[2] + at[2]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Joins cells of like stiffness across their faces; those marked in tiled, only within tiles of so many cells. */
static void JoinCells(const Cells *cells, const unsigned char tiled[], int tile)
{
  const float *stiffness = cells->stiffness;
  int *region = cells->region;

  for (int cell = 0, at[3]; cell < cells->total; cell++) {
    region[cell] = cell;
    PlaceOf(cells, cell, at);
    for (int axis = 0; axis < 3; axis++) {
      const int below = cell - cells->stride[axis];

      if (!at[axis] || (tiled && tiled[cell] && at[axis] % tile == 0)) continue;
      if (PetscMax(stiffness[cell], stiffness[below]) > BODY_RATIO * PetscMin(stiffness[cell], stiffness[below]))
        continue;
      SetsJoin(region, cell, below);
    }
  }
  SetsFlatten(cells->total, region);
}

/* A cell against a clamped wall has lost its couplings, and is not weak for that. */
static void DescribeRegions(const Cells *cells, Region regions[])
{
  for (int cell = 0, at[3]; cell < cells->total; cell++) {
    Region *region = &regions[cells->region[cell]];

    PlaceOf(cells, cell, at);
    if (cells->region[cell] == cell) *region = (Region){{INT_MAX, INT_MAX, INT_MAX}, {0, 0, 0}, PETSC_FALSE};
    for (int axis = 0; axis < 3; axis++) {
      const int below = at[axis] ? cell - cells->stride[axis] : cell;
      const int stiffer = cells->stiffness[below] > cells->stiffness[cell] ? below : cell;
      const float weak = cells->stiffness[cell + below - stiffer];

      region->low[axis] = PetscMin(region->low[axis], at[axis]);
      region->high[axis] = PetscMax(region->high[axis], at[axis]);
      if (weak > 0 && cells->stiffness[stiffer] > BODY_CONTRAST * weak)
        regions[cells->region[stiffer]].stiff = PETSC_TRUE;
    }
  }
}

static int Extent(const Region *region)
{
  int extent = 0;

  for (int axis = 0; axis < 3; axis++) extent = PetscMax(extent, region->high[axis] - region->low[axis] + 1);
  return extent;
}

/* Whether a region goes on in another rank's box, so that its true extent is not known. */
static PetscBool IsCut(const Cells *cells, const Region *region)
{
  for (int axis = 0; axis < 3; axis++)
    if ((region->low[axis] == 0 && cells->grid->neighbour[axis][0] != MPI_PROC_NULL) ||
        (region->high[axis] == cells->count[axis] - 1 && cells->grid->neighbour[axis][1] != MPI_PROC_NULL))
      return PETSC_TRUE;
  return PETSC_FALSE;
}

enum { ISLANDS, ISLAND_STIFFNESS, ALL_STIFFNESS, TILED_CELLS, STIFF_CELLS, ALL_CELLS, PARTINGS, TALLIES };

/* Leaves no stiffness to the cells outside stiff regions. An island is such a region that is small beside the grid. */
static void KeepStiffRegions(const Cells *cells, const Region regions[], unsigned char tiled[], double tally[TALLIES])
{
  int count = 0;

  for (int cell = 0; cell < cells->total; cell++) {
    const Region *region = &regions[cells->region[cell]];
    const PetscBool island = (PetscBool)(3 * Extent(region) < SizeLongest(cells->grid->size));

    if (!region->stiff) {
      cells->stiffness[cell] = 0;
      continue;
    }
    tiled[cell] = Extent(region) > WHOLE_BODY_CELLS;
    tally[ISLANDS] += island && cells->region[cell] == cell;
    tally[ISLAND_STIFFNESS] += island ? cells->stiffness[cell] : 0;
    tally[ALL_STIFFNESS] += cells->stiffness[cell];
    tally[TILED_CELLS] += tiled[cell];
    tally[STIFF_CELLS]++;
    count += cells->region[cell] == cell;
  }
  tally[ALL_CELLS] = cells->total;
  tally[PARTINGS] = count > 1;
}

/* The stiffest cell of which a point is a corner; -1 if none has any. */
static int CellOfPoint(const Cells *cells, const int point[3])
{
  int best = -1;

  for (int corner = 0; corner < 8; corner++) {
    int cell = 0;

    for (int axis = 0; axis < 3 && cell >= 0; axis++) {
      const int at = point[axis] - cells->first[axis] - (corner >> axis & 1);

      cell = at < 0 || at >= cells->count[axis] ? -1 : cell + at * cells->stride[axis];
    }
    if (cell >= 0 && cells->stiffness[cell] > (best < 0 ? 0 : cells->stiffness[best])) best = cell;
  }
  return best;
}

static PetscErrorCode NumberBodies(Arena *arena, const Cells *cells, Bodies *bodies)
{
  const Grid *grid = cells->grid;
  PetscInt64 count = 0;
  int *number; /* of each region's body, from one */

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, cells->total, &number));
  PetscCall(ArenaNew(arena, GridOwnedPoints(grid), &bodies->of_point));
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++)
      for (int i = 0; i < grid->count[0]; i++) {
        const int cell = CellOfPoint(cells, (int[3]){i, j, k});

        if (cell >= 0 && !number[cells->region[cell]]) number[cells->region[cell]] = (int)++count;
        bodies->of_point[GridVectorLine(grid, j, k) + i * grid->vector_stride[0]] =
            cell < 0 ? NO_BODY : number[cells->region[cell]] - 1;
      }
  ArenaPut(arena, number);
  PetscCallMPI(MPI_Scan(&count, &bodies->first, 1, MPIU_INT64, MPI_SUM, grid->comm));
  bodies->first -= count;
  PetscCallMPI(MPI_Allreduce(&count, &bodies->total, 1, MPIU_INT64, MPI_SUM, grid->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BodiesFind(Arena *arena, const Operator *op, Bodies *bodies)
{
  double tally[TALLIES] = {0};
  unsigned char *tiled;
  Region *regions;
  Cells cells;

  PetscFunctionBegin;
  *bodies = (Bodies){0};
  PetscCall(MeasureCells(arena, op, &cells));
  PetscCall(ArenaGetUninitialized(arena, (size_t)cells.total * sizeof *regions, &regions));
  PetscCall(ArenaNew(arena, cells.total, &tiled));
  JoinCells(&cells, NULL, 1);
  DescribeRegions(&cells, regions);
  KeepStiffRegions(&cells, regions, tiled, tally);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, tally, TALLIES, MPI_DOUBLE, MPI_SUM, op->grid->comm));
  if (tally[ISLANDS] >= FEW_ISLANDS && tally[ISLAND_STIFFNESS] >= LEAST_ISLAND_SHARE * tally[ALL_STIFFNESS]) {
    const double cells_a_tile = tally[TILED_CELLS] / (MOST_TILES_AN_ISLAND * tally[ISLANDS]);

    bodies->tiled = (PetscBool)(tally[TILED_CELLS] > 0);
    for (int cell = 0; cell < cells.total && bodies->tiled; cell++)
      if (cells.stiffness[cell] > 0 && IsCut(&cells, &regions[cells.region[cell]])) tiled[cell] = 1;
    JoinCells(&cells, tiled, PetscMax(BODY_TILE, (int)pow(cells_a_tile, 1.0 / op->components)));
    PetscCall(NumberBodies(arena, &cells, bodies));
  } else if (tally[PARTINGS] > 0 && tally[STIFF_CELLS] > LAYERED_SHARE * tally[ALL_CELLS])
    PetscCall(NumberBodies(arena, &cells, bodies));
  if (bodies->total) PetscCall(BodiesFindRotations(op, bodies));
  ArenaPut(arena, regions, tiled, cells.region, cells.stiffness);
  PetscFunctionReturn(PETSC_SUCCESS);
}
