/* A matrix whose rows are not in place, as a source of rows. */
#include "layout/embedding.h"

enum { NO_ARRAY = -1 };

typedef struct {
  RowSource source;
  const Embedding *embedding;
  Graph graph;
  PetscScalar *arrived;
  int layout;
  ptrdiff_t *start; /* [row unknown][code]: where the entry's array starts in a raw line of that layout, or NO_ARRAY */
} EmbeddedSource;

/* A code has the offset along the user's axes. */
static int OffsetOnGrid(const Grid *grid, int place)
{
  const int *user = grid->user_axis;

  return place == CODE_WIDE
             ? CENTRE
             : Offset(OffsetAlong(place, user[0]), OffsetAlong(place, user[1]), OffsetAlong(place, user[2]));
}

static void FindArrays(EmbeddedSource *embedded, const RawLine *raw)
{
  embedded->layout = raw->layout;
  for (int pair = 0; pair < raw->dof * raw->dof; pair++)
    for (int place = 0; place < CODES; place++) {
      const PetscScalar *array =
          place < CODE_WIDE ? RawLineArray(raw, pair / raw->dof, pair % raw->dof, OffsetOnGrid(raw->grid, place))
                            : NULL;

      embedded->start[pair * CODES + place] = array ? array - raw->values : NO_ARRAY;
    }
}

static void AddIrregularEntry(RowSource *source, RawLine *raw, int unknown, ptrdiff_t lane, EntryCode code,
                              PetscScalar value)
{
  if (code == CODE_LINK) return;
  if (code % CODES == CODE_STRAY) {
    FailureRecord(&source->failure, FAILURE_OFF_GRID,
                  "An entry of the matrix that lies off its grid is no longer zero; use -pc_type gamg");
    return;
  }
  if (code % CODES >= CODE_WIDE) source->faithful = PETSC_FALSE;
  if (code % CODES == CODE_APART) return;
  RawLineAdd(source, raw, unknown, code / CODES, OffsetOnGrid(raw->grid, code % CODES), lane, value);
}

static inline void AddEntries(EmbeddedSource *embedded, RawLine *raw, int unknown, ptrdiff_t lane,
                              const PetscInt bounds[2], const EntryCode codes[], const PetscScalar values[])
{
  const ptrdiff_t *start = embedded->start + (ptrdiff_t)unknown * raw->dof * CODES;
  PetscScalar *out = raw->values + lane;

  for (PetscInt e = bounds[0], end = bounds[1]; e < end; e++) {
    if (start[codes[e]] != NO_ARRAY)
      out[start[codes[e]]] += values[e];
    else if (values[e] != 0)
      AddIrregularEntry(&embedded->source, raw, unknown, lane, codes[e], values[e]);
  }
}

static PetscErrorCode Fill(RowSource *source, int j, int k, RawLine *raw, ptrdiff_t *earlier PETSC_UNUSED)
{
  EmbeddedSource *embedded = source->context;
  const Embedding *embedding = embedded->embedding;
  const CompressedRows *part = embedded->graph.part;
  const Grid *grid = raw->grid;
  const int dof = raw->dof, parts = GraphParts(&embedded->graph);

  PetscFunctionBeginHot;
  if (embedded->layout != raw->layout) FindArrays(embedded, raw);
  RawLineZero(raw);
  for (int unknown = 0; unknown < dof; unknown++) {
    const PetscInt *rows = embedding->row + GridVectorLine(grid, j, k) * dof + unknown;
    PetscScalar *diagonal = RawLineArray(raw, unknown, unknown, CENTRE);

    for (int i = 0; i < grid->count[0]; i++) {
      const PetscInt row = rows[i * grid->vector_stride[0] * dof];
      const ptrdiff_t lane = GridLane(grid, grid->start[0] + i);

      if (row == NO_ROW)
        diagonal[lane] = 1;
      else if (row >= embedding->rows)
        AddEntries(embedded, raw, unknown, lane, embedding->arrived_start + row - embedding->rows,
                   embedding->arrived_codes, embedded->arrived);
      else
        for (int p = 0; p < parts; p++)
          AddEntries(embedded, raw, unknown, lane, part[p].start + row, embedding->codes[p], part[p].values);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EmbeddedSourceCreate(const Embedding *embedding, Mat matrix, RowSource **source)
{
  const size_t pairs = (size_t)embedding->dof * (size_t)embedding->dof;
  EmbeddedSource *embedded;
  Graph graph;

  PetscFunctionBegin;
  PetscCall(GraphOpen(matrix, &graph));
  PetscCall(PetscNew(&embedded));
  *embedded = (EmbeddedSource){.embedding = embedding, .graph = graph};
  embedded->source = (RowSource){.grid = embedding->shape,
                                 .dof = embedding->dof,
                                 .noise = ASSEMBLY_NOISE,
                                 .faithful = PETSC_TRUE,
                                 .context = embedded,
                                 .fill = Fill};
  PetscCall(PetscCalloc2(pairs, &embedded->source.shape, pairs * CODES, &embedded->start));
  PetscCall(EmbeddingFetchEntries(embedding, &embedded->graph, &embedded->arrived));
  *source = &embedded->source;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EmbeddedSourceDestroy(RowSource **source)
{
  EmbeddedSource *embedded = (*source)->context;

  PetscFunctionBegin;
  PetscCall(PetscFree2(embedded->source.shape, embedded->start));
  PetscCall(PetscFree(embedded->arrived));
  PetscCall(GraphClose(&embedded->graph));
  PetscCall(PetscFree(embedded));
  *source = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
