/* Reads an assembled matrix as rows on a grid.

   Turning a column into an offset takes divisions, so it is done once for each pattern of columns that a line can
   have. A line that also repeats the values of the last line with its pattern costs only the two comparisons. */
#include "layout/source.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include "base/ranges.h"
#include "layout/matrix_rows.h"

/* An entry by its place on the grid. */
typedef struct {
  int x, row, column; /* row and column are unknowns of a point */
  int step[3];
  PetscScalar value;
} GridEntry;

typedef struct {
  GridEntry *entry;
  size_t count, capacity;
} GridEntries;

typedef struct {
  int layout;
  PetscInt entries;
  PetscInt *start, *columns; /* relative to the line's first entry and first row */
  int *source;               /* the entry for each value of a raw line */
  int *holes, hole_count;    /* the values that have none */
  GridEntries irregular;     /* the entries with no array of their own */
  PetscInt *irregular_index;
  int lowest[3], highest[3]; /* of the distance to a column, without wrapping */

  const PetscScalar *last_values;
  PetscScalar *kept_values; /* those, where the matrix lent only a copy */
  GridEntries last_remote;
  ptrdiff_t last_line;
} LinePattern;

typedef struct {
  RowSource source;
  MatrixRows rows;
  const PetscInt *first_row; /* of each rank */
  PetscMPIInt ranks, owner;  /* the rank that had the last remote column */
  int reach;
  LinePattern pattern[LINE_PATTERNS];
  int patterns, recent, replaced;
  GridEntries remote;
} MatrixSource;

static PetscErrorCode Append(GridEntries *entries, GridEntry entry)
{
  PetscFunctionBeginHot;
  if (entries->count == entries->capacity) {
    entries->capacity = 2 * entries->capacity + 16;
    PetscCall(PetscRealloc(entries->capacity * sizeof(GridEntry), &entries->entry));
  }
  entries->entry[entries->count++] = entry;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entry of local row r of line (j, k) for the indexth unknown of a box; distance is its step before wrapping. */
static GridEntry Locate(const RawLine *raw, int j, int k, PetscInt r, const int start[3], const int count[3],
                        PetscInt index, int distance[3])
{
  const Grid *grid = raw->grid;
  GridEntry entry = {
      .x = grid->start[0] + (int)(r / raw->dof), .row = (int)(r % raw->dof), .column = (int)(index % raw->dof)};
  const int from[3] = {entry.x, grid->start[1] + j, grid->start[2] + k};

  index /= raw->dof;
  for (int user = 0, axis = 0; user < 3; user++, index /= count[axis]) {
    axis = GridAxisOfUser(grid, user);
    const int size = grid->size[axis], step = distance[axis] = start[axis] + (int)(index % count[axis]) - from[axis];

    entry.step[axis] = !grid->periodic[axis] || 2 * abs(step) <= size ? step : step > 0 ? step - size : step + size;
  }
  return entry;
}

static int Distance(const GridEntry *entry)
{
  return PetscMax(abs(entry->step[0]), PetscMax(abs(entry->step[1]), abs(entry->step[2])));
}

/* An entry beyond the next point goes to the diagonal, which keeps the row sum and any symmetry. What is left of a
   Laplacian of fourth or sixth order is the second-order one, times 4/3 or 3/2. */
static void AddEntry(MatrixSource *matrix, RawLine *raw, int j, int k, const GridEntry *entry)
{
  const Grid *grid = raw->grid;
  const int *step = entry->step, distance = Distance(entry);

  if (distance <= matrix->reach) {
    if (distance > 1) matrix->source.faithful = PETSC_FALSE;
    RawLineAdd(&matrix->source, raw, entry->row, entry->column,
               distance > 1 ? CENTRE : Offset(step[0], step[1], step[2]), GridLane(grid, entry->x), entry->value);
  } else
    FailureRecord(&matrix->source.failure, FAILURE_OFF_GRID,
                  "The matrix does not match its grid of %s points: the row of point %s has an entry for the point %s "
                  "away, beyond the stencil width of %d. Check the grid's sizes, periodicity and stencil width and the "
                  "order of the rows, or use -pc_type gamg",
                  GridPointName(grid, grid->size[0], grid->size[1], grid->size[2]).text,
                  GridPointName(grid, entry->x, grid->start[1] + j, grid->start[2] + k).text,
                  GridPointName(grid, step[0], step[1], step[2]).text, matrix->reach);
}

static PetscErrorCode ForgetPattern(LinePattern *pattern)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(pattern->start, pattern->columns, pattern->source));
  PetscCall(PetscFree2(pattern->holes, pattern->irregular_index));
  PetscCall(PetscFree(pattern->kept_values));
  pattern->irregular.count = 0;
  pattern->last_values = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the array of each entry of row r, or -1. Away from the ends of the line a row is mostly the
   one before, moved. */
static PetscErrorCode LearnRow(LinePattern *pattern, const RawLine *raw, int j, int k, PetscInt first, PetscInt r,
                               int array[])
{
  const Grid *grid = raw->grid;
  const PetscInt point = r / raw->dof, step = (PetscInt)grid->vector_stride[0] * raw->dof, *start = pattern->start + r;
  const PetscInt back = point >= 2 && point + 1 < grid->count[0] ? start[0] - start[-raw->dof] : 0;
  const PetscInt repeated_end = back ? start[1 - raw->dof] + back : 0;
  const ptrdiff_t lane = GridLane(grid, grid->start[0] + (int)point);

  PetscFunctionBeginHot;
  for (PetscInt e = start[0]; e < start[1]; e++) {
    if (e < repeated_end && array[e - back] >= 0 && pattern->columns[e] == pattern->columns[e - back] + step)
      array[e] = array[e - back];
    else {
      int distance[3];
      const GridEntry entry = Locate(raw, j, k, r, grid->start, grid->count, pattern->columns[e] + first, distance);

      array[e] = Distance(&entry) > 1 ? -1
                                      : raw->array[(entry.row * raw->dof + entry.column) * OFFSETS +
                                                   Offset(entry.step[0], entry.step[1], entry.step[2])];
      for (int axis = 1; axis < 3; axis++) {
        pattern->lowest[axis] = PetscMin(pattern->lowest[axis], distance[axis]);
        pattern->highest[axis] = PetscMax(pattern->highest[axis], distance[axis]);
      }
      if (array[e] < 0) PetscCall(Append(&pattern->irregular, entry));
    }
    if (array[e] >= 0) pattern->source[2 * (ptrdiff_t)array[e] * grid->half + lane] = (int)e;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LearnPattern(LinePattern *pattern, const RawLine *raw, int j, int k, PetscInt first,
                                   CompressedRows rows)
{
  const PetscInt count = (PetscInt)raw->grid->count[0] * raw->dof, base = rows.start[0],
                 entries = rows.start[count] - base;
  const PetscInt64 values = 2 * (PetscInt64)raw->arrays * raw->grid->half;
  int *array;

  PetscFunctionBegin;
  PetscCheck(values < INT_MAX && (PetscInt64)entries < INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "A grid line of %" PetscInt_FMT " rows is too long; use more ranks", count);
  PetscCall(ForgetPattern(pattern));
  pattern->layout = raw->layout;
  pattern->entries = entries;
  PetscCall(PetscMalloc3((size_t)count + 1, &pattern->start, (size_t)entries + 1, &pattern->columns, (size_t)values,
                         &pattern->source));
  PetscCall(PetscMalloc1((size_t)entries + 1, &array));
  for (int axis = 0; axis < 3; axis++) pattern->lowest[axis] = pattern->highest[axis] = 0;
  for (PetscInt r = 0; r <= count; r++) pattern->start[r] = rows.start[r] - base;
  for (PetscInt e = 0; e < entries; e++) pattern->columns[e] = rows.columns[base + e] - first;
  for (int v = 0; v < values; v++) pattern->source[v] = -1;
  for (PetscInt r = 0; r < count; r++) PetscCall(LearnRow(pattern, raw, j, k, first, r, array));
  pattern->hole_count = 0;
  for (int v = 0; v < values; v++) pattern->hole_count += pattern->source[v] < 0;
  PetscCall(PetscMalloc2((size_t)pattern->hole_count + 1, &pattern->holes, pattern->irregular.count + 1,
                         &pattern->irregular_index));
  for (int v = 0, n = 0; v < values; v++)
    if (pattern->source[v] < 0) pattern->holes[n++] = v, pattern->source[v] = 0;
  for (PetscInt e = 0, n = 0; e < entries; e++)
    if (array[e] < 0) pattern->irregular_index[n++] = e;
  PetscCall(PetscFree(array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasPattern(const LinePattern *pattern, const RawLine *raw, int j, int k, PetscInt first,
                            CompressedRows rows)
{
  const int *extent = raw->grid->count;
  const PetscInt count = (PetscInt)extent[0] * raw->dof, base = rows.start[0];

  if (pattern->layout != raw->layout || pattern->entries != rows.start[count] - base) return PETSC_FALSE;
  /* Equal differences of index mean equal steps only while the steps stay inside the box. */
  if (j + pattern->lowest[1] < 0 || j + pattern->highest[1] >= extent[1]) return PETSC_FALSE;
  if (k + pattern->lowest[2] < 0 || k + pattern->highest[2] >= extent[2]) return PETSC_FALSE;
  return (PetscBool)(raw->kernels->shifted_equal(count, rows.start, pattern->start, base) &&
                     raw->kernels->shifted_equal(pattern->entries, rows.columns + base, pattern->columns, first));
}

static PetscErrorCode FindPattern(MatrixSource *matrix, const RawLine *raw, int j, int k, PetscInt first,
                                  CompressedRows rows, LinePattern **pattern)
{
  PetscFunctionBeginHot;
  for (int tried = 0; tried < matrix->patterns; tried++) {
    *pattern = &matrix->pattern[matrix->recent];
    if (HasPattern(*pattern, raw, j, k, first, rows)) PetscFunctionReturn(PETSC_SUCCESS);
    matrix->recent = (matrix->recent + 1) % matrix->patterns;
  }
  matrix->recent = matrix->patterns < LINE_PATTERNS ? matrix->patterns++ : matrix->replaced++ % LINE_PATTERNS;
  *pattern = &matrix->pattern[matrix->recent];
  PetscCall(LearnPattern(*pattern, raw, j, k, first, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the box of the rank that owns a global column, and the column's index there. */
static PetscInt FindOwner(MatrixSource *matrix, const Grid *grid, PetscInt column, int start[3], int count[3])
{
  const PetscInt *first_row = matrix->first_row;
  int part[3];

  if (column < first_row[matrix->owner] || column >= first_row[matrix->owner + 1])
    matrix->owner = (PetscMPIInt)RangeHolding(matrix->ranks, first_row, column);
  (void)GridPartsOfRank(grid, matrix->owner, part);
  for (int axis = 0; axis < 3; axis++) {
    const int *cut = grid->partition[axis].cut + part[axis];

    start[axis] = cut[0];
    count[axis] = cut[1] - cut[0];
  }
  return column - first_row[matrix->owner];
}

static PetscErrorCode ListRemoteEntries(MatrixSource *matrix, const RawLine *raw, int j, int k, CompressedRows rows)
{
  const PetscInt count = (PetscInt)raw->grid->count[0] * raw->dof;

  PetscFunctionBeginHot;
  matrix->remote.count = 0;
  if (!rows.start || rows.start[count] == rows.start[0]) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt r = 0; r < count; r++)
    for (PetscInt e = rows.start[r]; e < rows.start[r + 1]; e++) {
      const PetscInt column =
          matrix->rows.global_column ? matrix->rows.global_column[rows.columns[e]] : rows.columns[e];
      int start[3], extent[3], distance[3];

      if (rows.values[e] == 0) continue;
      const PetscInt index = FindOwner(matrix, raw->grid, column, start, extent);
      GridEntry entry = Locate(raw, j, k, r, start, extent, index, distance);

      entry.value = rows.values[e];
      PetscCall(Append(&matrix->remote, entry));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum { CHUNK = 8, STRETCH = 8 * CHUNK };

/* Asks memory for a chunk of the line after next, while one of this line is worked on. */
static inline __attribute__((always_inline)) void PrefetchEntries(const LinePattern *pattern, const PetscScalar *values,
                                                                  const PetscInt *columns, ptrdiff_t first)
{
  const ptrdiff_t ahead = first + PetscMin(2 * (ptrdiff_t)pattern->entries, PREFETCHED_ENTRIES);

  __builtin_prefetch(values + ahead, 0, 2);
  __builtin_prefetch(columns + ahead, 0, 2);
}

static PetscBool RepeatsLastLine(const LinePattern *pattern, const PetscScalar *values, const PetscInt *columns,
                                 const GridEntries *remote)
{
  if (!pattern->last_values || remote->count != pattern->last_remote.count) return PETSC_FALSE;
  if (remote->count && memcmp((const char *)remote->entry, (const char *)pattern->last_remote.entry,
                              remote->count * sizeof(GridEntry)) != 0)
    return PETSC_FALSE;
  for (PetscInt e = 0; e < pattern->entries; e += STRETCH) {
    const PetscInt count = PetscMin(STRETCH, pattern->entries - e);

    if (memcmp((const char *)(values + e), (const char *)(pattern->last_values + e), (size_t)count * sizeof *values) !=
        0)
      return PETSC_FALSE;
    for (PetscInt chunk = e; chunk < e + count; chunk += CHUNK) PrefetchEntries(pattern, values, columns, chunk);
  }
  return PETSC_TRUE;
}

static void SortValues(const LinePattern *pattern, const PetscScalar *values, const PetscInt *columns, RawLine *raw)
{
  const ptrdiff_t count = 2 * (ptrdiff_t)raw->arrays * raw->grid->half;
  const int *source = pattern->source;
  PetscScalar *restrict sorted = raw->values;

  for (ptrdiff_t v = 0; v < count && pattern->entries; v += CHUNK) {
    PrefetchEntries(pattern, values, columns, v);
    for (int c = 0; c < CHUNK; c++) sorted[v + c] = values[source[v + c]];
  }
  for (int h = 0; h < pattern->hole_count; h++) sorted[pattern->holes[h]] = 0;
}

static PetscErrorCode Fill(RowSource *source, int j, int k, RawLine *raw, ptrdiff_t *earlier)
{
  MatrixSource *matrix = source->context;
  const PetscInt first = (PetscInt)GridVectorLine(raw->grid, j, k) * raw->dof;
  CompressedRows part[2];
  LinePattern *pattern;
  PetscBool lasting;

  PetscFunctionBeginHot;
  PetscCall(MatrixRowsFetch(
      &matrix->rows, (RowRuns){first, raw->grid->count[0], raw->dof, (PetscInt)raw->grid->vector_stride[0] * raw->dof},
      part, &lasting));
  PetscCall(FindPattern(matrix, raw, j, k, first, part[LOCAL_PART], &pattern));
  PetscCall(ListRemoteEntries(matrix, raw, j, k, part[REMOTE_PART]));
  const PetscScalar *values = part[LOCAL_PART].values + part[LOCAL_PART].start[0];
  const PetscInt *columns = part[LOCAL_PART].columns + part[LOCAL_PART].start[0];

  if (earlier && RepeatsLastLine(pattern, values, columns, &matrix->remote)) {
    *earlier = pattern->last_line;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  SortValues(pattern, values, columns, raw);
  for (size_t i = 0; i < pattern->irregular.count; i++) {
    if (values[pattern->irregular_index[i]] == 0) continue;
    pattern->irregular.entry[i].value = values[pattern->irregular_index[i]];
    AddEntry(matrix, raw, j, k, &pattern->irregular.entry[i]);
  }
  for (size_t i = 0; i < matrix->remote.count; i++) AddEntry(matrix, raw, j, k, &matrix->remote.entry[i]);
  if (earlier) {
    const GridEntries spare = pattern->last_remote;

    if (!lasting && !pattern->kept_values) PetscCall(PetscMalloc1((size_t)pattern->entries + 1, &pattern->kept_values));
    if (!lasting) PetscCall(PetscArraycpy(pattern->kept_values, values, (size_t)pattern->entries));
    pattern->last_values = lasting ? values : pattern->kept_values;
    pattern->last_line = GridLineNumber(raw->grid, j, k);
    pattern->last_remote = matrix->remote;
    matrix->remote = spare;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatrixSourceCreate(const GridMatrix *given, RowSource **source)
{
  const PetscInt dof = given->dof;
  MatrixSource *matrix;
  MatrixRows rows;

  PetscFunctionBegin;
  PetscCall(MatrixRowsOpen(given->matrix, PETSC_FALSE, &rows));
  PetscCall(PetscNew(&matrix));
  matrix->rows = rows;
  matrix->reach = (int)PetscMax(given->reach, 1);
  PetscCall(MatGetOwnershipRanges(rows.matrix, &matrix->first_row));
  PetscCallMPI(MPI_Comm_size(given->grid.comm, &matrix->ranks));
  matrix->source = (RowSource){.grid = given->grid,
                               .dof = (int)dof,
                               .noise = ASSEMBLY_NOISE,
                               .faithful = PETSC_TRUE,
                               .context = matrix,
                               .fill = Fill};
  PetscCall(PetscCalloc1((size_t)(dof * dof), &matrix->source.shape));
  *source = &matrix->source;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatrixSourceDestroy(RowSource **source)
{
  PetscFunctionBegin;
  if (!*source) PetscFunctionReturn(PETSC_SUCCESS);
  MatrixSource *matrix = (*source)->context;

  for (int p = 0; p < matrix->patterns; p++) {
    LinePattern *pattern = &matrix->pattern[p];

    PetscCall(ForgetPattern(pattern));
    PetscCall(PetscFree(pattern->irregular.entry));
    PetscCall(PetscFree(pattern->last_remote.entry));
  }
  PetscCall(PetscFree(matrix->remote.entry));
  PetscCall(PetscFree(matrix->source.shape));
  PetscCall(MatrixRowsClose(&matrix->rows));
  PetscCall(PetscFree(matrix));
  *source = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
