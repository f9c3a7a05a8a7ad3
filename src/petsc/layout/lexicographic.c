#include "petsc/layout/lexicographic.h"

#include "petsc/layout/matrix_rows.h"

/* An eighth-order Laplacian reaches this far; a longer coupling means that the shape is wrong. */
enum { MAX_REACH = 4 };

/* The DMDA's split: along each axis, rank r of ranks holds the points from start[r] up to start[r + 1]. */
typedef struct {
  PetscInt dof;
  PetscInt ranks[3];
  PetscInt *start[3];
  PetscInt *owner[3]; /* of each point along the axis */
} Boxes;

PetscErrorCode LexicographicSetShape(Lexicographic *grid, MPI_Comm comm, PetscInt dim, const PetscInt size[],
                                     const PetscBool periodic[])
{
  PetscFunctionBegin;
  PetscCheck(dim >= 1 && dim <= 3, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "A grid has 1, 2 or 3 dimensions, not %" PetscInt_FMT, dim);
  PetscCheck(size, comm, PETSC_ERR_ARG_NULL, "The grid's sizes are NULL; give one for each dimension");
  for (PetscInt axis = 0; axis < dim; axis++)
    PetscCheck(size[axis] >= 1, comm, PETSC_ERR_ARG_OUTOFRANGE,
               "The grid has %" PetscInt_FMT " points along %c; each axis needs at least one", size[axis], "xyz"[axis]);

  PetscBool changed = (PetscBool)(dim != grid->dim);
  grid->dim = dim;
  for (PetscInt axis = 0; axis < 3; axis++) {
    const PetscInt points = axis < dim ? size[axis] : 1;
    const PetscBool wraps = (PetscBool)(axis < dim && periodic && periodic[axis]);
    if (points != grid->size[axis] || wraps != grid->periodic[axis]) changed = PETSC_TRUE;
    grid->size[axis] = points;
    grid->periodic[axis] = wraps;
  }
  if (changed) grid->source_id = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LexicographicSetFromOptions(Lexicographic *grid, TerraceOptionItems PetscOptionsObject)
{
  const MPI_Comm comm = PetscOptionsObject->comm;
  /* The fourth entries are there to notice a list that is too long. */
  PetscInt size[4] = {grid->size[0], grid->size[1], grid->size[2], 0}, dim = 4, flags = 4;
  PetscBool periodic[4] = {grid->periodic[0], grid->periodic[1], grid->periodic[2], PETSC_FALSE};
  PetscBool has_size, has_periodic;

  PetscFunctionBegin;
  PetscCall(PetscOptionsIntArray("-pc_terrace_grid", "Points nx[,ny[,nz]] of a lexicographic matrix with no DMDA",
                                 "PCTerraceSetGrid", size, &dim, &has_size));
  PetscCall(PetscOptionsBoolArray("-pc_terrace_grid_periodic", "Whether each axis of that grid wraps round",
                                  "PCTerraceSetGrid", periodic, &flags, &has_periodic));
  if (!has_size) dim = grid->dim;
  PetscCheck(!has_periodic || flags == dim, comm, PETSC_ERR_ARG_SIZ,
             "-pc_terrace_grid_periodic has %" PetscInt_FMT " entries; it needs one for each of the %" PetscInt_FMT
             " sizes in -pc_terrace_grid",
             flags, dim);
  if (has_size || has_periodic) PetscCall(LexicographicSetShape(grid, comm, dim, size, periodic));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountUnknownsPerPoint(const Lexicographic *grid, Mat A, PetscInt *dof)
{
  PetscInt rows, columns;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &rows, &columns));
  PetscBool fits = (PetscBool)(rows == columns && rows > 0);
  *dof = rows;
  for (int axis = 0; axis < 3; axis++) {
    if (*dof % grid->size[axis]) fits = PETSC_FALSE;
    *dof /= grid->size[axis];
  }
  PetscCheck(fits, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_SIZ,
             "A %" PetscInt_FMT " by %" PetscInt_FMT " matrix does not fit a grid of %" PetscInt_FMT " x %" PetscInt_FMT
             " x %" PetscInt_FMT
             " points. Give -pc_terrace_grid the sizes of the grid that has a row for every unknown",
             rows, columns, grid->size[0], grid->size[1], grid->size[2]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Coordinates(const Lexicographic *grid, PetscInt point, PetscInt at[3])
{
  at[0] = point % grid->size[0];
  at[1] = point / grid->size[0] % grid->size[1];
  at[2] = point / grid->size[0] / grid->size[1];
}

/* The most steps along any one axis between two points. */
static PetscInt Distance(const Lexicographic *grid, PetscInt point, PetscInt other)
{
  PetscInt from[3], to[3], distance = 0;

  Coordinates(grid, point, from);
  Coordinates(grid, other, to);
  for (int axis = 0; axis < 3; axis++) {
    PetscInt steps = PetscAbsInt(to[axis] - from[axis]);
    if (grid->periodic[axis]) steps = PetscMin(steps, grid->size[axis] - steps);
    distance = PetscMax(distance, steps);
  }
  return distance;
}

/* Finds the stencil's width. A row that is its predecessor shifted by one is passed over, which spares most of the
   divisions; whoever reads the matrix into a stencil checks every entry. */
static PetscErrorCode MeasureReach(const Lexicographic *grid, Mat A, PetscInt dof, PetscInt *reach)
{
  enum { REMEMBERED = 128 };
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  PetscInt first, end, offsets[REMEMBERED] = {0}, local_reach = 1;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    PetscInt count;
    const PetscInt *columns;
    const PetscScalar *values;

    PetscCall(MatGetRow(A, row, &count, &columns, &values));
    for (PetscInt n = 0; n < count; n++) {
      if (n < REMEMBERED && offsets[n] == columns[n] - row) continue;
      const PetscInt distance = Distance(grid, row / dof, columns[n] / dof);
      if (distance > MAX_REACH && values[n] == 0) continue;
      local_reach = PetscMax(local_reach, distance);
      if (n < REMEMBERED) offsets[n] = columns[n] - row;
    }
    PetscCall(MatRestoreRow(A, row, &count, &columns, &values));
  }
  PetscCallMPI(MPI_Allreduce(&local_reach, reach, 1, MPIU_INT, MPI_MAX, comm));
  PetscCheck(*reach <= MAX_REACH, comm, PETSC_ERR_ARG_INCOMP,
             "On a grid of %" PetscInt_FMT " x %" PetscInt_FMT " x %" PetscInt_FMT
             " points the matrix couples points %" PetscInt_FMT
             " apart. Check that -pc_terrace_grid lists the fastest-varying axis first, that "
             "-pc_terrace_grid_periodic marks the axes that wrap round, and that a point's unknowns are adjacent",
             grid->size[0], grid->size[1], grid->size[2], *reach);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether each rank's rows are whole planes across the last axis, enough of them for a halo. If so, counts them. */
static PetscBool RanksHoldPlanes(const Lexicographic *grid, const PetscInt first_row[], PetscInt ranks, PetscInt reach,
                                 PetscInt planes[])
{
  const PetscInt rows_per_plane = first_row[ranks] / grid->size[grid->dim - 1];

  for (PetscInt rank = 0; rank < ranks; rank++) {
    planes[rank] = (first_row[rank + 1] - first_row[rank]) / rows_per_plane;
    if (first_row[rank] % rows_per_plane || (ranks > 1 && planes[rank] < reach)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* The split with the least area between ranks; in a tie, the one that cuts x least. False if there is none. */
static PetscBool ChooseSplit(const Lexicographic *grid, PetscInt ranks, PetscInt reach, PetscInt split[3])
{
  double least = -1;

  for (PetscInt px = 1; px <= ranks; px++) {
    if (ranks % px) continue;
    for (PetscInt py = 1; py <= ranks / px; py++) {
      const PetscInt trial[3] = {px, py, ranks / px / py};
      PetscBool fits = (PetscBool)(ranks / px % py == 0);
      double area = 0;
      for (int axis = 0; axis < 3; axis++) {
        if (trial[axis] > 1 && grid->size[axis] / trial[axis] < reach) fits = PETSC_FALSE;
        area += (double)(trial[axis] - 1) / (double)grid->size[axis];
      }
      if (!fits || (least >= 0 && area >= least)) continue;
      least = area;
      for (int axis = 0; axis < 3; axis++) split[axis] = trial[axis];
    }
  }
  return (PetscBool)(least >= 0);
}

static PetscErrorCode CreateGrid(Lexicographic *grid, Mat A, PetscInt dof, PetscInt reach, PetscBool *coincide)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  const PetscInt *first_row, *widths[3] = {NULL, NULL, NULL};
  PetscInt split[3] = {1, 1, 1}, *planes;
  DMBoundaryType boundary[3];
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(MatGetOwnershipRanges(A, &first_row));
  PetscCheck(ChooseSplit(grid, ranks, reach, split), comm, PETSC_ERR_ARG_SIZ,
             "A grid of %" PetscInt_FMT " x %" PetscInt_FMT " x %" PetscInt_FMT
             " points cannot be split into %d boxes. Use fewer ranks",
             grid->size[0], grid->size[1], grid->size[2], ranks);
  PetscCall(PetscMalloc1(ranks, &planes));
  *coincide = RanksHoldPlanes(grid, first_row, ranks, reach, planes);
  for (int axis = 0; axis < 3; axis++) {
    boundary[axis] = grid->periodic[axis] ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;
    if (*coincide) split[axis] = axis == grid->dim - 1 ? ranks : 1;
  }
  if (*coincide) widths[grid->dim - 1] = planes;

  PetscCall(DMDACreate(comm, &grid->da));
  PetscCall(DMSetDimension(grid->da, grid->dim));
  PetscCall(DMDASetSizes(grid->da, grid->size[0], grid->size[1], grid->size[2]));
  PetscCall(DMDASetNumProcs(grid->da, split[0], split[1], split[2]));
  PetscCall(DMDASetBoundaryType(grid->da, boundary[0], boundary[1], boundary[2]));
  PetscCall(DMDASetDof(grid->da, dof));
  PetscCall(DMDASetStencilType(grid->da, DMDA_STENCIL_BOX));
  PetscCall(DMDASetStencilWidth(grid->da, reach));
  PetscCall(DMDASetOwnershipRanges(grid->da, widths[0], widths[1], widths[2]));
  PetscCall(PetscFree(planes));
  PetscCall(DMSetUp(grid->da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BoxesCreate(const Lexicographic *grid, Boxes *partition)
{
  const PetscInt *widths[3];
  PetscInt *ranks = partition->ranks;

  PetscFunctionBegin;
  PetscCall(DMDAGetInfo(grid->da, NULL, NULL, NULL, NULL, &ranks[0], &ranks[1], &ranks[2], &partition->dof, NULL, NULL,
                        NULL, NULL, NULL));
  PetscCall(DMDAGetOwnershipRanges(grid->da, &widths[0], &widths[1], &widths[2]));
  for (int axis = 0; axis < 3; axis++) {
    PetscInt *start, *owner;

    PetscCall(PetscCalloc2(ranks[axis] + 1, &start, grid->size[axis], &owner));
    for (PetscInt rank = 0; rank < ranks[axis]; rank++) {
      start[rank + 1] = start[rank] + (axis < grid->dim ? widths[axis][rank] : 1);
      for (PetscInt point = start[rank]; point < start[rank + 1]; point++) owner[point] = rank;
    }
    partition->start[axis] = start;
    partition->owner[axis] = owner;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DMDA numbers its ranks' boxes lexicographically, and then the points inside each. */
static PetscInt GridIndex(const Lexicographic *grid, const Boxes *partition, PetscInt index)
{
  PetscInt at[3], corner[3], width[3];

  Coordinates(grid, index / partition->dof, at);
  for (int axis = 0; axis < 3; axis++) {
    const PetscInt *box = partition->start[axis] + partition->owner[axis][at[axis]];
    corner[axis] = box[0];
    width[axis] = box[1] - box[0];
    at[axis] -= corner[axis];
  }
  const PetscInt before =
      (corner[2] * grid->size[1] + width[2] * corner[1]) * grid->size[0] + width[2] * width[1] * corner[0];
  const PetscInt inside = (at[2] * width[1] + at[1]) * width[0] + at[0];
  return (before + inside) * partition->dof + index % partition->dof;
}

static PetscErrorCode CreateScatter(Lexicographic *grid, const Boxes *partition, Mat A)
{
  PetscInt first, end, *targets;
  IS sources, destinations;
  Vec user;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(PetscMalloc1((size_t)(end - first), &targets));
  for (PetscInt row = first; row < end; row++) targets[row - first] = GridIndex(grid, partition, row);
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, end - first, targets, PETSC_OWN_POINTER, &destinations));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, end - first, first, 1, &sources));
  PetscCall(MatCreateVecs(A, NULL, &user));
  PetscCall(DMCreateGlobalVector(grid->da, &grid->b));
  PetscCall(VecDuplicate(grid->b, &grid->x));
  PetscCall(VecScatterCreate(user, sources, grid->b, destinations, &grid->to_grid));
  PetscCall(VecDestroy(&user));
  PetscCall(ISDestroy(&sources));
  PetscCall(ISDestroy(&destinations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists this rank's entries of A in coordinate form, up to capacity, and counts them all. Any list may be NULL. */
static PetscErrorCode ListEntries(Mat A, PetscCount capacity, PetscInt rows[], PetscInt columns[], PetscScalar values[],
                                  PetscCount *entries)
{
  PetscInt first, end;

  PetscFunctionBegin;
  *entries = 0;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    PetscInt count;
    const PetscInt *row_columns;
    const PetscScalar *row_values;

    PetscCall(MatGetRow(A, row, &count, &row_columns, &row_values));
    for (PetscInt n = 0; n < count && *entries + n < capacity; n++) {
      if (rows) rows[*entries + n] = row;
      if (columns) columns[*entries + n] = row_columns[n];
      if (values) values[*entries + n] = row_values[n];
    }
    *entries += count;
    PetscCall(MatRestoreRow(A, row, &count, &row_columns, &row_values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateReorderedMatrix(Lexicographic *grid, const Boxes *partition, Mat A)
{
  PetscInt local_size, *rows, *columns;
  PetscCount entries;

  PetscFunctionBegin;
  PetscCall(ListEntries(A, 0, NULL, NULL, NULL, &entries));
  PetscCall(PetscCalloc2(entries, &rows, entries, &columns));
  PetscCall(ListEntries(A, entries, rows, columns, NULL, &grid->source_entries));
  for (PetscCount n = 0; n < entries; n++) {
    rows[n] = GridIndex(grid, partition, rows[n]);
    columns[n] = GridIndex(grid, partition, columns[n]);
  }
  PetscCall(VecGetLocalSize(grid->b, &local_size));
  PetscCall(MatCreate(PetscObjectComm((PetscObject)A), &grid->matrix));
  PetscCall(MatSetSizes(grid->matrix, local_size, local_size, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetBlockSize(grid->matrix, partition->dof));
  PetscCall(MatSetType(grid->matrix, MATAIJ));
  PetscCall(MatSetPreallocationCOO(grid->matrix, entries, rows, columns));
  PetscCall(PetscFree2(rows, columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateReordering(Lexicographic *grid, Mat A)
{
  Boxes partition;

  PetscFunctionBegin;
  PetscCall(BoxesCreate(grid, &partition));
  PetscCall(CreateScatter(grid, &partition, A));
  PetscCall(CreateReorderedMatrix(grid, &partition, A));
  for (int axis = 0; axis < 3; axis++) PetscCall(PetscFree2(partition.start[axis], partition.owner[axis]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings the reordered matrix up to date, creating it if need be. */
static PetscErrorCode Reorder(Lexicographic *grid, Mat A)
{
  PetscScalar *values;
  PetscCount entries;

  PetscFunctionBegin;
  if (!grid->matrix) PetscCall(CreateReordering(grid, A));
  PetscCall(PetscMalloc1(grid->source_entries, &values));
  PetscCall(ListEntries(A, grid->source_entries, NULL, NULL, values, &entries));
  PetscCheck(entries == grid->source_entries, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
             "The matrix changed its pattern without recording it. Call PCReset() after such a change");
  PetscCall(MatSetValuesCOO(grid->matrix, values, INSERT_VALUES));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Place(Lexicographic *grid, Mat A, Mat readable)
{
  PetscBool coincide = (PetscBool)!grid->to_grid;
  PetscObjectState pattern;
  PetscObjectId id;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetId((PetscObject)A, &id));
  PetscCall(MatGetNonzeroState(A, &pattern));
  if (!grid->da || id != grid->source_id || pattern != grid->source_pattern) {
    PetscInt dof = 1, reach = 1;

    PetscCall(LexicographicReset(grid));
    PetscCall(CountUnknownsPerPoint(grid, A, &dof));
    PetscCall(MeasureReach(grid, readable, dof, &reach));
    PetscCall(CreateGrid(grid, A, dof, reach, &coincide));
    if (coincide) {
      PetscCall(PetscObjectReference((PetscObject)A));
      grid->matrix = A;
    }
  }
  if (!coincide) PetscCall(Reorder(grid, readable));
  grid->source_id = id;
  grid->source_pattern = pattern;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LexicographicSetUp(Lexicographic *grid, Mat A)
{
  Mat readable;

  PetscFunctionBegin;
  PetscCall(MatrixMakeReadable(A, &readable));
  const PetscErrorCode placed = Place(grid, A, readable);

  PetscCall(MatDestroy(&readable));
  PetscCall(placed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Scatter(VecScatter scatter, Vec from, Vec to, ScatterMode mode)
{
  PetscFunctionBegin;
  PetscCall(VecScatterBegin(scatter, from, to, INSERT_VALUES, mode));
  PetscCall(VecScatterEnd(scatter, from, to, INSERT_VALUES, mode));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LexicographicGetVectors(Lexicographic *grid, Vec b, Vec x, PetscBool has_guess, Vec *grid_b, Vec *grid_x)
{
  PetscFunctionBegin;
  *grid_b = grid->to_grid ? grid->b : b;
  *grid_x = grid->to_grid ? grid->x : x;
  if (grid->to_grid) PetscCall(Scatter(grid->to_grid, b, grid->b, SCATTER_FORWARD));
  if (grid->to_grid && has_guess) PetscCall(Scatter(grid->to_grid, x, grid->x, SCATTER_FORWARD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LexicographicRestoreSolution(Lexicographic *grid, Vec x)
{
  PetscFunctionBegin;
  if (grid->to_grid) PetscCall(Scatter(grid->to_grid, grid->x, x, SCATTER_REVERSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LexicographicReset(Lexicographic *grid)
{
  PetscFunctionBegin;
  PetscCall(VecScatterDestroy(&grid->to_grid));
  PetscCall(VecDestroy(&grid->b));
  PetscCall(VecDestroy(&grid->x));
  PetscCall(MatDestroy(&grid->matrix));
  PetscCall(DMDestroy(&grid->da));
  grid->source_id = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
