#include "layout/embedding.h"

#include "base/tuning.h"

/* For a position along an axis: its part's contribution to a rank's number, and the part's start and width. */
typedef struct {
  PetscMPIInt rank;
  int start, width;
} Layer;

static PetscErrorCode ListLayers(Arena *scratch, const GridShape *shape, Layer *layers[3])
{
  PetscFunctionBegin;
  for (int axis = 0, step = 1; axis < 3; step *= (int)shape->parts[axis++]) {
    PetscCall(ArenaNew(scratch, shape->size[axis], &layers[axis]));
    for (int part = 0, start = 0; part < shape->parts[axis]; start += (int)shape->widths[axis][part++])
      for (int n = 0; n < shape->widths[axis][part]; n++)
        layers[axis][start + n] = (Layer){part * step, start, (int)shape->widths[axis][part]};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscSFNode SlotOf(const Placement *placement, Layer *const layers[3], PetscInt64 key)
{
  PetscSFNode slot = {0, 0};

  for (int axis = 2; axis >= 0; axis--) {
    const int position = KeyPosition(placement, key, axis);
    const Layer *layer = &layers[axis][position];

    slot.rank += layer->rank;
    slot.index = slot.index * layer->width + position - layer->start;
  }
  slot.index = slot.index * placement->dof + KeyUnknown(placement, key);
  return slot;
}

static PetscErrorCode Release(void *object)
{
  Embedding *embedding = object;

  PetscFunctionBegin;
  PetscCall(PetscSFDestroy(&embedding->to_slots));
  PetscCall(PetscSFDestroy(&embedding->to_entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reduce(PetscSF forest, MPI_Datatype unit, const void *leaves, void *roots, MPI_Op op)
{
  PetscFunctionBegin;
  PetscCall(PetscSFReduceBegin(forest, unit, leaves, roots, op));
  PetscCall(PetscSFReduceEnd(forest, unit, leaves, roots, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends something of each entry of the rows that leave. */
static PetscErrorCode SendEntries(const Embedding *embedding, const Graph *graph, MPI_Datatype unit, size_t size,
                                  const void *const items[2], void *arrived)
{
  char *packed, *end;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)embedding->leaving_entries * size + 1, &packed));
  end = packed;
  for (PetscInt row = 0; row < embedding->rows; row++)
    for (int p = 0; embedding->slot[row] == NO_ROW && p < GraphParts(graph); p++) {
      const PetscInt *start = graph->part[p].start + row;

      if (start[1] > start[0])
        memcpy(end, (const char *)items[p] + (size_t)start[0] * size, (size_t)(start[1] - start[0]) * size);
      end += (size_t)(start[1] - start[0]) * size;
    }
  PetscCall(Reduce(embedding->to_entries, unit, packed, arrived, MPI_REPLACE));
  PetscCall(PetscFree(packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows that leave, each with the slot that it goes to. */
typedef struct {
  PetscInt count, *row;
  PetscSFNode *slot;
} Departures;

/* Counts the rows that share a slot in collisions. */
static PetscErrorCode Receive(Arena *arena, Arena *scratch, const Graph *graph, Departures leaving,
                              Embedding *embedding, PetscInt64 *collisions)
{
  PetscInt *of_row, *of_slot, arrivals = 0, entry = 0;
  PetscSFNode *targets;

  PetscFunctionBegin;
  PetscCall(PetscSFCreate(graph->comm, &embedding->to_slots));
  PetscCall(PetscSFSetGraph(embedding->to_slots, embedding->slots, leaving.count, leaving.row, PETSC_COPY_VALUES,
                            leaving.slot, PETSC_COPY_VALUES));
  PetscCall(ArenaGetUninitialized(scratch, (size_t)embedding->rows * sizeof *of_row, &of_row));
  PetscCall(ArenaNew(scratch, embedding->slots, &of_slot));
  for (PetscInt n = 0; n < leaving.count; n++)
    embedding->leaving_entries += of_row[leaving.row[n]] = GraphRowLength(graph, leaving.row[n]);
  for (PetscInt n = 0; n < leaving.count; n++) of_row[leaving.row[n]]++; /* so that an empty row is seen to arrive */
  PetscCall(Reduce(embedding->to_slots, MPIU_INT, of_row, of_slot, MPI_MAX));
  for (PetscInt slot = 0; slot < embedding->slots; slot++) arrivals += of_slot[slot] > 0;
  *collisions += leaving.count - arrivals;
  PetscCall(ArenaNew(arena, arrivals + 1, &embedding->arrived_start));
  for (PetscInt slot = 0, *start = embedding->arrived_start; slot < embedding->slots; slot++) {
    if (!of_slot[slot]) continue;
    *collisions += embedding->row[slot] != NO_ROW;
    embedding->row[slot] = embedding->rows + (PetscInt)(start - embedding->arrived_start);
    start[1] = start[0] + of_slot[slot] - 1;
    of_slot[slot] = *start++;
  }
  PetscCall(PetscSFBcastBegin(embedding->to_slots, MPIU_INT, of_slot, of_row, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(embedding->to_slots, MPIU_INT, of_slot, of_row, MPI_REPLACE));
  PetscCall(PetscMalloc1((size_t)embedding->leaving_entries, &targets));
  for (PetscInt n = 0; n < leaving.count; n++)
    for (PetscInt e = 0, length = GraphRowLength(graph, leaving.row[n]); e < length; e++)
      targets[entry++] = (PetscSFNode){leaving.slot[n].rank, of_row[leaving.row[n]] + e};
  PetscCall(PetscSFCreate(graph->comm, &embedding->to_entries));
  PetscCall(PetscSFSetGraph(embedding->to_entries, embedding->arrived_start[arrivals], entry, NULL, PETSC_OWN_POINTER,
                            targets, PETSC_OWN_POINTER));
  PetscCall(ArenaNew(arena, embedding->arrived_start[arrivals], &embedding->arrived_codes));
  PetscCall(SendEntries(embedding, graph, MPI_UNSIGNED_SHORT, sizeof(EntryCode),
                        (const void *[2]){embedding->codes[0], embedding->codes[1]}, embedding->arrived_codes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SeatRows(Arena *arena, Arena *scratch, const Graph *graph, const Placement *placement,
                               Embedding *embedding, PetscBool *apart)
{
  PetscInt64 collisions = 0, leaving_rows;
  Departures leaving = {0};
  Layer *layers[3];

  PetscFunctionBegin;
  PetscCall(ListLayers(scratch, &embedding->shape, layers));
  PetscCall(ArenaGetUninitialized(arena, (size_t)embedding->slots * sizeof(PetscInt), &embedding->row));
  PetscCall(ArenaGetUninitialized(arena, (size_t)embedding->rows * sizeof(PetscInt), &embedding->slot));
  for (PetscInt slot = 0; slot < embedding->slots; slot++) embedding->row[slot] = NO_ROW;
  for (PetscInt row = 0; row < graph->rows; row++) {
    const PetscSFNode slot = SlotOf(placement, layers, placement->key[row]);

    embedding->slot[row] = slot.rank == graph->rank ? slot.index : NO_ROW;
    leaving.count += slot.rank != graph->rank;
    if (slot.rank != graph->rank) continue;
    collisions += embedding->row[slot.index] != NO_ROW;
    embedding->row[slot.index] = row;
  }
  PetscCall(ArenaNew(scratch, leaving.count, &leaving.row));
  PetscCall(ArenaNew(scratch, leaving.count, &leaving.slot));
  for (PetscInt row = 0, n = 0; n < leaving.count; row++)
    if (embedding->slot[row] == NO_ROW)
      leaving.slot[n] = SlotOf(placement, layers, placement->key[leaving.row[n] = row]), n++;
  leaving_rows = leaving.count;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &leaving_rows, 1, MPIU_INT64, MPI_SUM, graph->comm));
  if (leaving_rows) PetscCall(Receive(arena, scratch, graph, leaving, embedding, &collisions));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &collisions, 1, MPIU_INT64, MPI_SUM, graph->comm));
  *apart = (PetscBool)(collisions == 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The slots of the largest box, and of this rank's. */
static double CountSlots(const GridShape *shape, PetscMPIInt rank, int dof, PetscInt *own)
{
  double largest = dof, slots = dof;

  for (int axis = 0; axis < 3; rank /= (PetscMPIInt)shape->parts[axis++]) {
    largest *= (double)shape->widths[axis][0];
    slots *= (double)shape->widths[axis][rank % shape->parts[axis]];
  }
  *own = (PetscInt)PetscMin(slots, INT_MAX);
  return largest;
}

PetscErrorCode EmbeddingCreate(Arena *arena, Arena *scratch, Graph *graph, Placement *placement, Embedding **result)
{
  PetscBool apart = PETSC_TRUE;
  Embedding *embedding;

  PetscFunctionBegin;
  *result = NULL;
  PetscCall(ArenaNew(arena, 1, &embedding));
  PetscCall(ArenaAdopt(arena, Release, embedding));
  PetscCall(PartitionChoose(arena, graph, placement, &embedding->shape, &embedding->in_place));
  const PetscInt *size = embedding->shape.size;

  if (placement->stencil) embedding->in_place = PETSC_FALSE;
  embedding->rows = graph->rows;
  if (CountSlots(&embedding->shape, graph->rank, placement->dof, &embedding->slots) >= INT_MAX && !embedding->in_place)
    PetscFunctionReturn(PETSC_SUCCESS);
  for (int p = 0; p < GraphParts(graph) && !embedding->in_place; p++)
    PetscCall(ArenaGetUninitialized(arena, (size_t)GraphEntries(graph, p) * sizeof(EntryCode), &embedding->codes[p]));
  /* An axis that has grown no longer closes. */
  for (int axis = 0; axis < 3; axis++)
    if (size[axis] != placement->size[axis]) placement->may_wrap &= ~(1U << axis);
  PetscCall(PlacementVerify(graph, placement, embedding->in_place ? NULL : embedding->codes));
  if ((double)placement->links > MOST_LINKS_A_ROW * (double)graph->total) PetscFunctionReturn(PETSC_SUCCESS);
  if (placement->verified && !embedding->in_place)
    PetscCall(SeatRows(arena, scratch, graph, placement, embedding, &apart));
  if (!placement->verified || !apart) PetscFunctionReturn(PETSC_SUCCESS);
  for (int axis = 0; axis < 3; axis++) embedding->shape.periodic[axis] = (PetscBool)(placement->wraps >> axis & 1);
  for (int n = 0; n < 2 && !embedding->in_place; n++)
    PetscCall(ArenaNew(arena, embedding->slots, &embedding->values[n]));
  embedding->dof = placement->dof;
  embedding->reach = placement->reach;
  embedding->links = placement->links;
  embedding->missing = (PetscInt64)size[0] * size[1] * size[2] * placement->dof - graph->total;
  *result = embedding;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EmbeddingFetchEntries(const Embedding *embedding, const Graph *graph, PetscScalar **arrived)
{
  PetscInt count;

  PetscFunctionBegin;
  *arrived = NULL;
  if (!embedding->to_entries) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFGetGraph(embedding->to_entries, &count, NULL, NULL, NULL));
  PetscCall(PetscMalloc1((size_t)count + 1, arrived));
  PetscCall(SendEntries(embedding, graph, MPIU_SCALAR, sizeof(PetscScalar),
                        (const void *[2]){graph->part[0].values, graph->part[1].values}, *arrived));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EmbeddingGather(const Embedding *embedding, const PetscScalar user[], PetscScalar slots[])
{
  const PetscInt *slot = embedding->slot;

  PetscFunctionBegin;
  if (embedding->to_slots) PetscCall(PetscSFReduceBegin(embedding->to_slots, MPIU_SCALAR, user, slots, MPI_REPLACE));
  for (PetscInt row = 0, rows = embedding->rows; row < rows; row++)
    if (slot[row] != NO_ROW) slots[slot[row]] = user[row];
  if (embedding->to_slots) PetscCall(PetscSFReduceEnd(embedding->to_slots, MPIU_SCALAR, user, slots, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EmbeddingScatter(const Embedding *embedding, const PetscScalar slots[], PetscScalar user[])
{
  const PetscInt *slot = embedding->slot;

  PetscFunctionBegin;
  if (embedding->to_slots) PetscCall(PetscSFBcastBegin(embedding->to_slots, MPIU_SCALAR, slots, user, MPI_REPLACE));
  for (PetscInt row = 0, rows = embedding->rows; row < rows; row++)
    if (slot[row] != NO_ROW) user[row] = slots[slot[row]];
  if (embedding->to_slots) PetscCall(PetscSFBcastEnd(embedding->to_slots, MPIU_SCALAR, slots, user, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
