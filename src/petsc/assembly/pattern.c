/* Writes the pattern a line of cells at a time. Only the cells near a line's ends look their columns up; between them
   each column advances by the same step from cell to cell. */
#include "petsc/assembly/assembly.h"

/* The rows of one cell, counted from the rank's first, and its columns in ascending order. */
typedef struct {
  PetscInt first_row, rows;
  PetscInt *own, owns; /* those of this rank, counted likewise */
  PetscInt *remote, remotes;
} CellColumns;

typedef struct {
  const Cells *cells;
  const PetscInt *global; /* of each local row */
  PetscInt first, end;    /* this rank's rows */
  CellColumns last[2];    /* the latest cell that was looked up, and the one before */
  PetscInt *rows;         /* room for those of a line */
  Mat matrix, block;      /* the second has the columns of this rank */
  PetscInt *own_lengths, *remote_lengths;
} Writer;

/* Takes so many cells from the latest one on: one that was looked up, or else the run after it. */
typedef PetscErrorCode CellVisitor(Writer *writer, PetscInt first_row, PetscInt count, bool is_run);

static const PetscInt *RowsOfCell(const Writer *writer, PetscInt x, PetscInt y, PetscInt z)
{
  const PetscInt *start = writer->cells->ghost_start, *count = writer->cells->ghost_count;

  return writer->global + (x - start[0] + count[0] * (y - start[1] + count[1] * (z - start[2]))) * writer->cells->rows;
}

/* The columns come nearly in order, and more than once on a short periodic axis. */
static void Insert(PetscInt column, PetscInt list[], PetscInt *count)
{
  PetscInt place = *count;

  while (place && list[place - 1] > column) place--;
  if (place && list[place - 1] == column) return;
  for (PetscInt n = (*count)++; n > place; n--) list[n] = list[n - 1];
  list[place] = column;
}

static void LookUp(const Writer *writer, const PetscInt at[3], CellColumns *cell)
{
  const Cells *cells = writer->cells;
  const PetscInt *rows = RowsOfCell(writer, at[0], at[1], at[2]);
  PetscInt low[3], high[3];

  cell->rows = cell->owns = cell->remotes = 0;
  for (PetscInt r = cells->rows - 1; r >= 0; r--)
    if (rows[r] >= 0) cell->first_row = rows[r] - writer->first, cell->rows++;
  for (int axis = 0; axis < 3; axis++) {
    low[axis] = at[axis] - cells->reach[axis], high[axis] = at[axis] + cells->reach[axis];
    if (!cells->periodic[axis])
      low[axis] = PetscMax(low[axis], 0), high[axis] = PetscMin(high[axis], cells->size[axis] - 1);
  }
  for (PetscInt z = low[2]; z <= high[2]; z++)
    for (PetscInt y = low[1]; y <= high[1]; y++)
      for (PetscInt x = low[0]; x <= high[0]; x++) {
        if (!cells->box && (x != at[0]) + (y != at[1]) + (z != at[2]) > 1) continue;
        const PetscInt *columns = RowsOfCell(writer, x, y, z);

        for (const PetscInt *column = columns; column < columns + cells->rows; column++) {
          if (*column >= writer->first && *column < writer->end)
            Insert(*column - writer->first, cell->own, &cell->owns);
          else if (*column >= 0)
            Insert(*column, cell->remote, &cell->remotes);
        }
      }
}

/* A run follows two cells that are out of reach of the line's start, and stays out of reach of its last cell, which may
   lack rows. */
static PetscErrorCode VisitCells(Writer *writer, CellVisitor *visit)
{
  const Cells *cells = writer->cells;
  const PetscInt end = cells->start[0] + cells->count[0], run_start = cells->start[0] + cells->reach[0] + 2;
  const PetscInt run = end - 1 - cells->reach[0] - run_start;
  PetscInt at[3];

  PetscFunctionBegin;
  for (at[2] = cells->start[2]; at[2] < cells->start[2] + cells->count[2]; at[2]++)
    for (at[1] = cells->start[1]; at[1] < cells->start[1] + cells->count[1]; at[1]++)
      for (at[0] = cells->start[0]; at[0] < end; at[0]++) {
        const CellColumns latest = writer->last[0];

        if (at[0] == run_start && run > 0) {
          if (latest.rows) PetscCall(visit(writer, latest.first_row + latest.rows, run, true));
          at[0] += run;
        }
        writer->last[0] = writer->last[1];
        writer->last[1] = latest;
        LookUp(writer, at, &writer->last[0]);
        if (writer->last[0].rows) PetscCall(visit(writer, writer->last[0].first_row, 1, false));
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountColumns(Writer *writer, PetscInt first_row, PetscInt count, bool is_run PETSC_UNUSED)
{
  const CellColumns cell = writer->last[0];

  for (PetscInt row = first_row; row < first_row + count * cell.rows; row++) writer->own_lengths[row] = cell.owns;
  for (PetscInt row = first_row; cell.remotes && row < first_row + count * cell.rows; row++)
    writer->remote_lengths[row] = cell.remotes;
  return PETSC_SUCCESS;
}

/* Moves the latest cell's columns on by one cell. */
static void Advance(PetscInt count, PetscInt latest[], PetscInt before[])
{
  for (PetscInt n = 0; n < count; n++) {
    const PetscInt step = latest[n] - before[n];

    before[n] = latest[n];
    latest[n] += step;
  }
}

static PetscErrorCode WriteRemoteColumns(Writer *writer, PetscInt first_row, PetscInt count, bool is_run)
{
  const CellColumns *cell = writer->last;

  PetscFunctionBegin;
  for (PetscInt n = 0; n < count; n++) {
    if (is_run) Advance(cell->remotes, cell[0].remote, cell[1].remote);
    for (PetscInt r = 0; r < cell->rows; r++) writer->rows[r] = writer->first + first_row + n * cell->rows + r;
    PetscCall(MatSetValues(writer->matrix, cell->rows, writer->rows, cell->remotes, cell->remote, NULL, INSERT_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only an insertion tells PETSc that a row is full. So one gives all the rows of a run the same columns, and those are
   then moved on in place. */
static PetscErrorCode WriteColumns(Writer *writer, PetscInt first_row, PetscInt count, bool is_run)
{
  const CellColumns *cell = writer->last;
  const PetscInt length = cell->owns, *restrict latest = cell[0].own, *restrict before = cell[1].own, *start, *columns;

  PetscFunctionBegin;
  for (PetscInt r = 0; r < count * cell->rows; r++) writer->rows[r] = first_row + r;
  PetscCall(MatSetValues(writer->block, count * cell->rows, writer->rows, length, latest, NULL, INSERT_VALUES));
  PetscCall(MatSeqAIJGetCSRAndMemType(writer->block, &start, &columns, NULL, NULL));
  PetscInt *restrict row = (PetscInt *)columns + start[first_row];

  for (PetscInt n = 1; n <= count && is_run; n++)
    for (PetscInt r = 0; r < cell->rows; r++, row += length)
      for (PetscInt e = 0; e < length; e++) row[e] = latest[e] + n * (latest[e] - before[e]);
  if (cell->remotes) PetscCall(WriteRemoteColumns(writer, first_row, count, is_run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Write(Writer *writer)
{
  const size_t rows = (size_t)(writer->end - writer->first);
  PetscBool parallel;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)writer->matrix, MATMPIAIJ, &parallel));
  PetscCall(PetscMalloc1(rows, &writer->own_lengths));
  PetscCall(PetscCalloc1(parallel ? rows : 0, &writer->remote_lengths));
  PetscCall(VisitCells(writer, CountColumns));
  PetscCall(MatSeqAIJSetPreallocation(writer->matrix, 0, writer->own_lengths));
  PetscCall(MatMPIAIJSetPreallocation(writer->matrix, 0, writer->own_lengths, 0, writer->remote_lengths));
  PetscCall(PetscFree(writer->own_lengths));
  PetscCall(PetscFree(writer->remote_lengths));
  writer->block = writer->matrix;
  if (parallel) PetscCall(MatMPIAIJGetSeqAIJ(writer->matrix, &writer->block, NULL, NULL));
  PetscCall(MatSetOption(writer->block, MAT_SORTED_FULL, PETSC_TRUE));
  PetscCall(VisitCells(writer, WriteColumns));
  PetscCall(MatSetOption(writer->block, MAT_SORTED_FULL, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PatternWrite(const Cells *cells, Mat matrix)
{
  Writer writer = {.cells = cells, .matrix = matrix};
  size_t longest = (size_t)cells->rows;
  PetscLayout layout;

  PetscFunctionBegin;
  for (int axis = 0; axis < 3; axis++) longest *= (size_t)(2 * cells->reach[axis] + 1);
  PetscCall(MatGetLayouts(matrix, &layout, NULL));
  PetscCall(PetscLayoutSetUp(layout));
  PetscCall(PetscLayoutGetRange(layout, &writer.first, &writer.end));
  PetscCall(PetscMalloc5(longest, &writer.last[0].own, longest, &writer.last[0].remote, longest, &writer.last[1].own,
                         longest, &writer.last[1].remote, (size_t)(cells->count[0] * cells->rows), &writer.rows));
  CellColumns allocated[2] = {writer.last[0], writer.last[1]};

  PetscCall(ISLocalToGlobalMappingGetIndices(cells->map, &writer.global));
  PetscCall(Write(&writer));
  PetscCall(ISLocalToGlobalMappingRestoreIndices(cells->map, &writer.global));
  PetscCall(PetscFree5(allocated[0].own, allocated[0].remote, allocated[1].own, allocated[1].remote, writer.rows));
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}
