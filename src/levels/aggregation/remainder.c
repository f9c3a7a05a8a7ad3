#include "levels/aggregation/remainder.h"

/* A row of the matrix that has links. */
typedef struct {
  PetscInt row;
  double sum, linked; /* of all its entries, and of the links */
} LinkedRow;

typedef struct {
  Arena *arena;
  const Embedding *embedding;
  const System *system;
  Graph graph;
  Remainder *remainder;
  LinkedRow *rows;
  PetscInt row_count, link_count;
  int count;          /* of the linked points in this rank's box */
  PetscScalar *marks; /* one for each row */
} Reader;

static LinkedRow SumRow(const Reader *reader, PetscInt row)
{
  LinkedRow sums = {.row = row};
  double size = 0;

  for (int p = 0; p < GraphParts(&reader->graph); p++) {
    const CompressedRows *part = &reader->graph.part[p];

    for (PetscInt e = part->start[row]; e < part->start[row + 1]; e++) {
      sums.sum += PetscRealPart(part->values[e]);
      size += PetscAbsScalar(part->values[e]);
      if (reader->embedding->codes[p][e] == CODE_LINK) sums.linked += PetscRealPart(part->values[e]);
    }
  }
  if (fabs(sums.sum) <= ASSEMBLY_NOISE * size) sums.sum = 0;
  return sums;
}

static PetscErrorCode MarkRows(Reader *reader)
{
  const Graph *graph = &reader->graph;

  PetscFunctionBegin;
  PetscCall(ArenaNew(reader->arena, graph->rows, &reader->marks));
  for (int p = 0; p < GraphParts(graph); p++)
    for (PetscInt e = 0, row = 0, end = GraphEntries(graph, p); e < end; e++) {
      if (reader->embedding->codes[p][e] != CODE_LINK || graph->part[p].values[e] == 0) continue;
      while (graph->part[p].start[row + 1] <= e) row++;
      reader->row_count += reader->marks[row] == 0;
      reader->marks[row] = 1;
      reader->link_count++;
    }
  PetscCall(ArenaNew(reader->arena, reader->row_count, &reader->rows));
  for (PetscInt row = 0, n = 0; n < reader->row_count; row++)
    if (reader->marks[row] != 0) reader->rows[n++] = SumRow(reader, row);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers the marked points where the grid has them, and leaves each marked row one more than its global number. */
static PetscErrorCode NumberPoints(Reader *reader)
{
  const Grid *grid = reader->system->grid;
  const Stencil *stencil = OperatorStencil(reader->system->op, 0, 0);
  const Precision precision = reader->system->kernels->precision;
  Remainder *remainder = reader->remainder;
  PetscScalar *slots = reader->embedding->values[0];
  Numbering *numbering;

  PetscFunctionBegin;
  PetscCall(EmbeddingGather(reader->embedding, reader->marks, slots));
  for (PetscInt slot = 0; slot < reader->embedding->slots; slot++) reader->count += slots[slot] != 0;
  PetscCall(NumberingCreate(reader->arena, grid->comm, reader->count, &numbering));
  PetscCall(ArenaNew(reader->arena, reader->count, &remainder->index));
  PetscCall(ArenaNew(reader->arena, reader->count, &remainder->alone));
  PetscCall(FieldCreate(reader->arena, grid, precision, 1, &remainder->sums));
  for (int k = 0, n = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) {
      const ptrdiff_t line = GridLineNumber(grid, j, k);

      for (int parity = 0; parity < 2; parity++)
        memcpy(remainder->sums->values + (GridFieldLine(grid, j, k) + parity * grid->half) * precision,
               stencil->taps.sum[parity].lines[line] + stencil->taps.sum[parity].coefficient,
               (size_t)grid->half * precision);
      for (int i = 0; i < grid->count[0]; i++) {
        PetscScalar *mark = &slots[GridVectorLine(grid, j, k) + i * grid->vector_stride[0]];

        if (*mark == 0) continue;
        remainder->index[n] = FieldIndex(remainder->sums, 0, grid->start[0] + i, j, k);
        remainder->alone[n] = StencilDiagonal(stencil, grid->start[0] + i, j, k) == 0;
        *mark = (PetscReal)(numbering->first + ++n);
      }
    }
  PetscCall(EmbeddingScatter(reader->embedding, slots, reader->marks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix takes the links to the ranks of their points. One to a row that has none back is lost, which shows as a
   lack of symmetry. */
static PetscErrorCode SendLinks(Reader *reader, bool *lost)
{
  Graph *graph = &reader->graph;
  const PetscScalar unit = reader->system->unit;
  PetscInt *from, *to, count = 0;
  PetscScalar *values;
  PetscInt64 *number;
  Mat links;

  PetscFunctionBegin;
  PetscCall(ArenaGetUninitialized(reader->arena, (size_t)(graph->rows + graph->ghosts) * sizeof *number, &number));
  for (PetscInt row = 0; row < graph->rows; row++) number[row] = (PetscInt64)PetscRealPart(reader->marks[row]) - 1;
  PetscCall(GraphConnect(graph));
  PetscCall(GraphExchange(graph, number));
  PetscCall(ArenaNew(reader->arena, reader->row_count + reader->link_count, &from));
  PetscCall(ArenaNew(reader->arena, reader->row_count + reader->link_count, &to));
  PetscCall(ArenaNew(reader->arena, reader->row_count + reader->link_count, &values));
  for (const LinkedRow *own = reader->rows; own < reader->rows + reader->row_count; own++) {
    from[count] = to[count] = (PetscInt)number[own->row];
    values[count++] = unit * (own->sum - own->linked);
    for (int p = 0; p < GraphParts(graph); p++)
      for (PetscInt e = graph->part[p].start[own->row]; e < graph->part[p].start[own->row + 1]; e++) {
        if (reader->embedding->codes[p][e] != CODE_LINK || graph->part[p].values[e] == 0) continue;
        from[count] = (PetscInt)number[own->row];
        to[count] = (PetscInt)number[graph->part[p].columns[e] + p * graph->rows];
        *lost |= to[count] < 0;
        values[count++] = unit * graph->part[p].values[e];
      }
  }
  PetscCall(MatCreate(graph->comm, &links));
  PetscCall(MatSetSizes(links, reader->count, reader->count, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(links, MATAIJ));
  PetscCall(MatSetPreallocationCOO(links, count, from, to));
  PetscCall(MatSetValuesCOO(links, values, INSERT_VALUES));
  PetscCall(SparseOperatorRead(reader->arena, links, NULL, NULL, &reader->remainder->op));
  PetscCall(MatDestroy(&links));
  ArenaPut(reader->arena, number, from, to, values);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the links' walls out of the row sums, and tells whether all is as in a diffusion. */
static bool CorrectSums(const Remainder *remainder)
{
  /* Beyond this share of a stencil's row sum, the difference is no rounding but the wall of a fixed neighbour. */
  static const double ROUNDING = 1e-6;
  const SparseOperator *op = remainder->op;
  Field *sums = remainder->sums;
  bool diffuses = true;

  for (int n = 0; n < op->numbering->count; n++) {
    const double held = ValueGet(sums->precision, sums->values, remainder->index[n]), walls = held - 1 / op->inverse[n];

    for (int l = op->start[n]; l < op->start[n + 1]; l++) diffuses &= op->link[l].coupling > 0;
    if (walls > ROUNDING * held) op->sum[n] += walls;
    diffuses &= op->sum[n] >= 0 && isfinite(walls);
    ValueSet(sums->precision, sums->values, remainder->index[n], op->sum[n]);
  }
  return diffuses;
}

static PetscErrorCode Read(Reader *reader, bool *suits)
{
  PetscBool symmetric;
  bool lost = false;

  PetscFunctionBegin;
  PetscCall(ArenaNew(reader->arena, 1, &reader->remainder));
  PetscCall(MarkRows(reader));
  PetscCall(NumberPoints(reader));
  PetscCall(SendLinks(reader, &lost));
  ArenaPut(reader->arena, reader->marks, reader->rows);
  Remainder *remainder = reader->remainder;
  const int room = reader->count + remainder->op->numbering->ghosts;

  PetscCall(ArenaNew(reader->arena, room, &remainder->aggregate));
  PetscCall(ArenaNew(reader->arena, room, &remainder->x));
  PetscCall(SparseFindSymmetry(remainder->op, &symmetric));
  *suits = CorrectSums(remainder) && symmetric && !lost;
  int on_all_ranks = *suits;

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &on_all_ranks, 1, MPI_INT, MPI_MIN, reader->graph.comm));
  *suits = on_all_ranks;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RemainderCreate(Arena *arena, const Layout *layout, const System *system, Remainder **remainder)
{
  Reader reader = {.arena = arena, .embedding = layout->embedding, .system = system};
  bool suits = system->facts.symmetric && system->facts.excess == 0 && system->facts.one_sign && system->unit != 0;
  const Grid *merged;

  PetscFunctionBegin;
  *remainder = NULL;
  /* Boxes one point thick are merged, which would move the points. */
  PetscCall(GridMerge(arena, system->grid, 0, &merged));
  if (!suits || merged != system->grid) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GraphOpen(layout->rows.matrix, &reader.graph));
  const PetscErrorCode read = Read(&reader, &suits);

  PetscCall(GraphClose(&reader.graph));
  PetscCall(read);
  if (suits) *remainder = reader.remainder;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double Inflow(const Remainder *remainder, int n)
{
  const SparseOperator *op = remainder->op;
  double inflow = 0;

  for (int l = op->start[n]; l < op->start[n + 1]; l++)
    inflow += op->link[l].coupling * remainder->x[op->link[l].column];
  return inflow;
}

/* A fixed point is divided by its diagonal as it is loaded; in the adjoint, only as it is stored. */
PetscErrorCode RemainderRestrict(const Remainder *remainder, bool adjoint, const Field *x, double coarse_b[])
{
  const Numbering *numbering = remainder->op->numbering;

  PetscFunctionBegin;
  for (int n = 0; n < numbering->count; n++)
    remainder->x[n] = ValueGet(x->precision, x->values, remainder->index[n]) *
                      (adjoint && remainder->alone[n] ? remainder->op->inverse[n] : 1);
  PetscCall(NumberingExchange(numbering, MPI_DOUBLE, remainder->x));
  for (int n = 0; n < numbering->count; n++) coarse_b[remainder->aggregate[n]] += Inflow(remainder, n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RemainderProlong(const Remainder *remainder, bool adjoint, double weight, const double coarse_x[],
                                Field *x, Field *b)
{
  const Numbering *numbering = remainder->op->numbering;

  PetscFunctionBegin;
  for (int n = 0; n < numbering->count; n++) remainder->x[n] += weight * coarse_x[remainder->aggregate[n]];
  PetscCall(NumberingExchange(numbering, MPI_DOUBLE, remainder->x));
  for (int n = 0; n < numbering->count; n++) {
    const double load = ValueGet(b->precision, b->values, remainder->index[n]);

    /* No sweep comes to a fixed point. */
    if (remainder->alone[n])
      ValueSet(x->precision, x->values, remainder->index[n],
               load + (adjoint ? 1 : remainder->op->inverse[n]) * Inflow(remainder, n));
    else
      ValueSet(b->precision, b->values, remainder->index[n], load + Inflow(remainder, n));
  }
  FieldTouch(b, ALL_COLOURS);
  PetscFunctionReturn(PETSC_SUCCESS);
}
