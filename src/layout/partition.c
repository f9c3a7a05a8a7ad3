/* How the box of a placement is shared among the ranks. */
#include "layout/embedding.h"

enum {
  /* Slabs thinner than this cost more in messages than moving the rows does. */
  LEAST_SLAB_LAYERS = 4,
  ROWS_PER_SAMPLE = 61
};

typedef struct {
  int low[3], end[3];
} Bounds;

/* The box that this rank's rows fill in natural order; an empty one if there is none. */
static Bounds FilledBox(const Graph *graph, const Placement *placement)
{
  const PetscInt64 *key = placement->key;
  const int dof = placement->dof;
  const Bounds none = {{0}, {0}};
  PetscInt64 rows = dof, differs = 0;
  Bounds box;

  if (!graph->rows) return none;
  for (int axis = 0; axis < 3; axis++) {
    box.low[axis] = KeyPosition(placement, key[0], axis);
    box.end[axis] = KeyPosition(placement, key[graph->rows - 1], axis) + 1;
    rows *= PetscMax(box.end[axis] - box.low[axis], 0);
  }
  if (rows != graph->rows) return none;
  for (int z = box.low[2]; z < box.end[2]; z++)
    for (int y = box.low[1]; y < box.end[1] && !differs; y++)
      for (PetscInt64 point = PlacementKey(placement, box.low[0], y, z, 0),
                      end = PlacementKey(placement, box.end[0], y, z, 0);
           point < end; point += PlacementKey(placement, 1, 0, 0, 0))
        for (int unknown = 0; unknown < dof; unknown++) differs |= *key++ ^ (point + unknown);
  return differs ? none : box;
}

static PetscErrorCode KeepBoxes(Arena *arena, const Graph *graph, const Placement *placement, PetscInt *const widths[3],
                                GridShape *shape, PetscBool *kept)
{
  const Bounds own = FilledBox(graph, placement);
  PetscMPIInt step[4] = {1};
  Bounds *boxes;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, graph->ranks, &boxes));
  PetscCallMPI(MPI_Allgather(&own, 6, MPI_INT, boxes, 6, MPI_INT, graph->comm));
  *kept = PETSC_TRUE;
  for (int axis = 0; axis < 3; axis++) {
    int parts = 0, end = 0;

    for (const Bounds *box = boxes; box < boxes + graph->ranks && box->low[axis] == end && box->end[axis] > end;
         box += step[axis]) {
      widths[axis][parts++] = box->end[axis] - end;
      end = box->end[axis];
    }
    if (end != placement->size[axis]) *kept = PETSC_FALSE;
    shape->parts[axis] = parts;
    step[axis + 1] = step[axis] * PetscMax(parts, 1);
  }
  if (step[3] != graph->ranks) *kept = PETSC_FALSE;
  for (PetscMPIInt rank = 0; rank < graph->ranks && *kept; rank++)
    for (int axis = 0; axis < 3; axis++) {
      const Bounds *first = &boxes[rank % step[axis + 1] / step[axis] * step[axis]];

      if (boxes[rank].low[axis] != first->low[axis] || boxes[rank].end[axis] != first->end[axis]) *kept = PETSC_FALSE;
    }
  ArenaPut(arena, boxes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The split with the least area between ranks; in a tie, the one that cuts x least. False if there is none. */
static PetscBool SplitCompactly(const GridShape *shape, int ranks, int split[3])
{
  double least = -1;

  for (int px = 1; px <= ranks; px++)
    for (int py = 1; ranks % px == 0 && py <= ranks / px; py++) {
      const int trial[3] = {px, py, ranks / px / py};
      PetscBool fits = (PetscBool)(ranks / px % py == 0);
      double area = 0;

      for (int axis = 0; axis < 3; axis++) {
        if (trial[axis] > shape->size[axis]) fits = PETSC_FALSE;
        area += (double)(trial[axis] - 1) / (double)shape->size[axis];
      }
      if (!fits || (least >= 0 && area >= least)) continue;
      least = area;
      for (int axis = 0; axis < 3; axis++) split[axis] = trial[axis];
    }
  return (PetscBool)(least >= 0);
}

static double CountStaying(const Graph *graph, const Placement *placement, const GridShape *shape, const int split[3])
{
  double staying = 0;

  for (PetscInt row = 0; row < graph->rows; row += ROWS_PER_SAMPLE) {
    PetscInt64 owner = 0;

    for (int axis = 2; axis >= 0; axis--)
      owner = owner * split[axis] +
              (PetscInt64)KeyPosition(placement, placement->key[row], axis) * split[axis] / shape->size[axis];
    staying += owner == graph->rank;
  }
  return staying;
}

PetscErrorCode PartitionChoose(Arena *arena, const Graph *graph, const Placement *placement, GridShape *shape,
                               PetscBool *in_place)
{
  const int last = placement->dim - 1;
  int compact[3] = {1, 1, 1}, slabs[3] = {1, 1, 1};
  PetscInt *widths[3];

  PetscFunctionBegin;
  *shape = (GridShape){.dim = placement->dim};
  PetscCall(PetscObjectGetComm((PetscObject)graph->open.matrix, &shape->comm));
  for (int axis = 0; axis < 3; axis++) {
    PetscCall(ArenaNew(arena, graph->ranks, &widths[axis]));
    shape->widths[axis] = widths[axis];
    shape->size[axis] = placement->size[axis];
  }
  PetscCall(KeepBoxes(arena, graph, placement, widths, shape, in_place));
  if (*in_place) PetscFunctionReturn(PETSC_SUCCESS);
  while (!SplitCompactly(shape, graph->ranks, compact)) shape->size[last]++;
  slabs[last] = graph->ranks;
  double staying[2] = {CountStaying(graph, placement, shape, compact), CountStaying(graph, placement, shape, slabs)};

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, staying, 2, MPI_DOUBLE, MPI_SUM, graph->comm));
  const int *split = staying[1] > staying[0] && shape->size[last] / graph->ranks >= LEAST_SLAB_LAYERS ? slabs : compact;

  for (int axis = 0; axis < 3; axis++) {
    const PetscInt64 size = shape->size[axis], parts = shape->parts[axis] = split[axis];

    for (int part = 0; part < parts; part++)
      widths[axis][part] = (PetscInt)((size * (part + 1) + parts - 1) / parts - (size * part + parts - 1) / parts);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
