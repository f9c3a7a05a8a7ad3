/* A program gives the entries of every point in the same order. So the place that an entry had in its row last time is
   tried first, and is nearly always right. Entries of other ranks' rows or columns, and new ones, are left to PETSc. */
#include "petsc/assembly/attachment.h"

#include "base/inline.h"
#include "base/ranges.h"

static const char CONTEXT_NAME[] = "TerraceInsertion";

enum { GUESSES = 4096, MOST_COLUMNS = 512 };

/* A change to the pattern or the type, or values given by columns, ends its use. */
typedef struct {
  Mat matrix, own; /* the second has the columns of this rank */
  Block block;
  bool by_columns;
  PetscInt first, count, period;
  ISLocalToGlobalMapping map;
  const PetscInt *global;
  PetscInt mapped;
  PetscInt guess[GUESSES];
} Insertion;

/* PETSc's own operations, on one rank and on several. */
static struct _MatOps usual[2];

/* Asking the matrix for it would take longer than the insertion. */
static Insertion *latest;

static const struct _MatOps *UsualFor(Mat matrix)
{
  return &usual[!strstr(((PetscObject)matrix)->type_name, "seq")];
}

/* A parallel matrix may have replaced its block. */
static inline bool Serves(const Insertion *insertion, Mat matrix)
{
  Mat own = matrix;

  if (!insertion || insertion->by_columns) return false;
  if (insertion->own != matrix &&
      (matrix->ops->destroy != usual[1].destroy || matrix->ops->getdiagonalblock(matrix, &own)))
    return false;
  return BlockHolds(&insertion->block, own);
}

/* The place of a column among the sorted ones of a row, or else the row's length. */
static PetscInt Search(PetscInt length, const PetscInt columns[], PetscInt column)
{
  const PetscInt place = RangeHolding(length, columns, column);

  return length && columns[place] == column ? place : length;
}

/* Takes the entries that the row has in the block, and lists the others. */
INLINE PetscInt InsertRow(const Insertion *insertion, bool adds, PetscInt row, PetscInt count, const PetscInt columns[],
                          const PetscScalar values[], PetscInt guess[], PetscInt left[])
{
  const PetscInt first = insertion->first, start = insertion->block.start[row],
                 length = insertion->block.start[row + 1] - start;
  const PetscInt *stored = insertion->block.columns + start;
  PetscScalar *stored_values = insertion->block.values + start;
  PetscInt missed = 0;

  for (PetscInt c = 0; c < count; c++) {
    PetscInt place = guess[c];

    if (PetscUnlikely(place >= length || stored[place] != columns[c] - first)) {
      if (columns[c] < 0) continue;
      if ((place = Search(length, stored, columns[c] - first)) == length) {
        left[missed++] = c;
        continue;
      }
      guess[c] = place;
    }
    stored_values[place] = adds ? stored_values[place] + values[c] : values[c];
  }
  return missed;
}

static PetscErrorCode LeaveToPETSc(Mat matrix, PetscInt row, PetscInt count, PetscInt chosen[],
                                   const PetscInt columns[], const PetscScalar values[], InsertMode mode)
{
  PetscScalar chosen_values[MOST_COLUMNS];

  for (PetscInt n = 0; n < count; n++) chosen_values[n] = values[chosen[n]], chosen[n] = columns[chosen[n]];
  return UsualFor(matrix)->setvalues(matrix, 1, &row, count, chosen, chosen_values, mode);
}

INLINE PetscErrorCode InsertRows(Insertion *insertion, PetscInt row_count, const PetscInt rows[], PetscInt count,
                                 const PetscInt columns[], const PetscScalar values[], InsertMode mode)
{
  Mat matrix = insertion->matrix;
  PetscInt left[MOST_COLUMNS];

  PetscFunctionBeginHot;
  for (PetscInt r = 0; r < row_count; r++, values += count) {
    const PetscInt row = rows[r] - insertion->first;

    if (PetscUnlikely(row < 0 || row >= insertion->count || insertion->own->nonzerostate != insertion->block.pattern)) {
      if (rows[r] >= 0) PetscCall(UsualFor(matrix)->setvalues(matrix, 1, &rows[r], count, columns, values, mode));
      continue;
    }
    const PetscInt kind = row_count > 1 ? r : insertion->period > 1 ? row % insertion->period : 0;
    PetscInt *guess = insertion->guess + (size_t)kind * (size_t)count % (GUESSES / 2);
    const PetscInt missed = mode == ADD_VALUES ? InsertRow(insertion, true, row, count, columns, values, guess, left)
                                               : InsertRow(insertion, false, row, count, columns, values, guess, left);

    if (mode == ADD_VALUES) PetscCall(PetscLogFlops((PetscLogDouble)(count - missed)));
    if (PetscUnlikely(missed)) PetscCall(LeaveToPETSc(matrix, rows[r], missed, left, columns, values, mode));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetValues(Mat matrix, PetscInt row_count, const PetscInt rows[], PetscInt count,
                                const PetscInt columns[], const PetscScalar values[], InsertMode mode)
{
  PetscFunctionBeginHot;
  if (!latest || latest->matrix != matrix) PetscCall(ContextFind(matrix, CONTEXT_NAME, &latest));
  if (!Serves(latest, matrix) || !values || count > MOST_COLUMNS)
    PetscFunctionReturn(UsualFor(matrix)->setvalues(matrix, row_count, rows, count, columns, values, mode));
  PetscCall(InsertRows(latest, row_count, rows, count, columns, values, mode));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* False for an index beyond the map, which is PETSc's to report. */
static inline bool MapIndices(const Insertion *insertion, PetscInt count, const PetscInt local[], PetscInt global[])
{
  for (PetscInt n = 0; n < count; n++) {
    if (PetscUnlikely(local[n] >= insertion->mapped)) return false;
    global[n] = PetscUnlikely(local[n] < 0) ? -1 : insertion->global[local[n]];
  }
  return true;
}

static PetscErrorCode SetValuesLocal(Mat matrix, PetscInt row_count, const PetscInt local_rows[], PetscInt count,
                                     const PetscInt local_columns[], const PetscScalar values[], InsertMode mode)
{
  PetscInt rows[MOST_COLUMNS], columns[MOST_COLUMNS];

  PetscFunctionBeginHot;
  if (!latest || latest->matrix != matrix) PetscCall(ContextFind(matrix, CONTEXT_NAME, &latest));
  if (Serves(latest, matrix) && values && PetscMax(row_count, count) <= MOST_COLUMNS &&
      matrix->rmap->mapping == latest->map && matrix->cmap->mapping == latest->map &&
      MapIndices(latest, row_count, local_rows, rows) && MapIndices(latest, count, local_columns, columns))
    PetscFunctionReturn(InsertRows(latest, row_count, rows, count, columns, values, mode));
  matrix->ops->setvalueslocal = NULL;
  const PetscErrorCode set = MatSetValuesLocal(matrix, row_count, local_rows, count, local_columns, values, mode);

  matrix->ops->setvalueslocal = SetValuesLocal;
  PetscFunctionReturn(set);
}

/* The matrix keeps its orientation where it cannot be asked for. */
static PetscErrorCode SetOption(Mat matrix, MatOption option, PetscBool value)
{
  Insertion *insertion;

  PetscFunctionBegin;
  PetscCall(ContextFind(matrix, CONTEXT_NAME, &insertion));
  if (insertion && option == MAT_ROW_ORIENTED) insertion->by_columns = !value;
  PetscCall(UsualFor(matrix)->setoption(matrix, option, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(TerraceDestroyArgument argument)
{
  Insertion *insertion = TerraceDestroyContext(argument);

  PetscFunctionBegin;
  latest = NULL;
  PetscCall(ISLocalToGlobalMappingRestoreIndices(insertion->map, &insertion->global));
  PetscCall(ISLocalToGlobalMappingDestroy(&insertion->map));
  PetscCall(PetscFree(insertion));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InsertionAttach(Mat matrix, PetscInt period)
{
  Insertion *insertion;
  PetscBool parallel;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)matrix, MATMPIAIJ, &parallel));
  PetscCall(PetscNew(&insertion));
  insertion->matrix = matrix;
  insertion->first = matrix->rmap->rstart;
  insertion->count = matrix->rmap->n;
  insertion->period = period;
  PetscCall(MatGetDiagonalBlock(matrix, &insertion->own));
  PetscCall(BlockTake(insertion->own, &insertion->block));
  PetscCall(PetscObjectReference((PetscObject)(insertion->map = matrix->rmap->mapping)));
  PetscCall(ISLocalToGlobalMappingGetSize(insertion->map, &insertion->mapped));
  PetscCall(ISLocalToGlobalMappingGetIndices(insertion->map, &insertion->global));
  PetscCall(ContextAttach(matrix, CONTEXT_NAME, insertion, Destroy));
  usual[parallel] = matrix->ops[0];
  matrix->ops->setvalues = SetValues;
  matrix->ops->setvalueslocal = SetValuesLocal;
  matrix->ops->setoption = SetOption;
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool InsertionIsAttached(Mat matrix)
{
  return matrix->ops->setvalueslocal == SetValuesLocal;
}
