#include "layout/placement.h"

static int BitsFor(int count)
{
  return count > 1 ? 33 - __builtin_clz((unsigned)count - 1) : 0;
}

PetscErrorCode PlacementAllocate(Arena *arena, const Graph *graph, Placement *placement)
{
  int bits = BitsFor(placement->dof);

  PetscFunctionBegin;
  for (int axis = 0; axis < 3; bits += BitsFor(placement->size[axis++])) placement->shift[axis] = bits;
  placement->key = NULL;
  placement->verified = PETSC_FALSE;
  if (bits < 63 && placement->dof <= MOST_DOF_A_POINT)
    PetscCall(
        ArenaGetUninitialized(arena, (size_t)(graph->rows + graph->ghosts) * sizeof(PetscInt64), &placement->key));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What is known of the entries whose column's key exceeds that of their row's point by some difference. */
typedef struct {
  PetscInt64 difference;
  EntryCode code;
  PetscBool known;
} Verdict;

enum { VERDICT_BITS = 9 };

/* An entry that is zero says nothing of the grid, so it is not remembered unless it fits as the grid stands. */
static PetscBool Judge(Placement *placement, PetscInt64 point, PetscInt64 column, PetscBool is_zero, Verdict *verdict)
{
  int step[3], reach = 0;
  unsigned wraps = 0;

  for (int axis = 0; axis < 3; axis++) {
    const int direct = KeyPosition(placement, column, axis) - KeyPosition(placement, point, axis);

    step[axis] = placement->may_wrap >> axis & 1 ? ShorterStep(direct, placement->size[axis]) : direct;
    wraps |= (unsigned)(step[axis] != direct) << axis;
    reach = PetscMax(reach, abs(step[axis]));
  }
  if (KeyIsApart(placement, column) && column - point != placement->dof) {
    *verdict = (Verdict){column - point, CODE_APART, PETSC_TRUE};
    return PETSC_TRUE;
  }
  if (placement->stencil && (reach > 1 || !ShapeHas(placement->stencil, Offset(step[0], step[1], step[2])))) {
    *verdict = (Verdict){column - point, CODE_LINK, PETSC_TRUE};
    return PETSC_TRUE;
  }
  const PetscBool stray = (PetscBool)(is_zero && (reach > placement->reach || wraps & ~placement->wraps));
  const int place = stray ? CODE_STRAY : reach > 1 ? CODE_WIDE : Offset(step[0], step[1], step[2]);

  *verdict = (Verdict){column - point, (EntryCode)(CODES * KeyUnknown(placement, column) + place), (PetscBool)!stray};
  if (stray) return PETSC_TRUE;
  placement->wraps |= wraps;
  placement->reach = PetscMax(placement->reach, reach);
  return (PetscBool)(reach <= placement->most_reach);
}

static PetscBool VerifyPart(const Graph *graph, int part, Placement *placement, Verdict verdicts[], EntryCode codes[])
{
  const PetscInt *start = graph->part[part].start, *columns = graph->part[part].columns;
  const PetscInt64 *key = placement->key, *column_key = key + (part == REMOTE_PART ? graph->rows : 0);
  const PetscInt64 point_bits = -((PetscInt64)1 << placement->shift[0]);

  PetscBool all_known = PETSC_FALSE; /* the verdicts on the last row */

  for (PetscInt row = 0; row < graph->rows; row++) {
    const PetscInt64 point = key[row] & point_bits;
    const size_t length = (size_t)(start[row + 1] - start[row]);

    /* The rows of a point usually have the same columns. */
    if (all_known && point == (key[row - 1] & point_bits) && length &&
        start[row] - start[row - 1] == (PetscInt)length &&
        !memcmp(columns + start[row], columns + start[row - 1], length * sizeof *columns)) {
      if (codes) memcpy(codes + start[row], codes + start[row - 1], length * sizeof *codes);
      continue;
    }
    all_known = PETSC_TRUE;

    for (PetscInt e = start[row], end = start[row + 1]; e < end; e++) {
      const PetscInt64 difference = column_key[columns[e]] - point;
      Verdict *verdict = &verdicts[(uint64_t)difference * 0x9E3779B97F4A7C15ULL >> (64 - VERDICT_BITS)];

      if (__builtin_expect(verdict->difference != difference || !verdict->known, 0)) {
        if (!Judge(placement, point, point + difference, (PetscBool)(graph->part[part].values[e] == 0), verdict))
          return PETSC_FALSE;
        if (!verdict->known) all_known = PETSC_FALSE;
      }
      if (codes) codes[e] = verdict->code;
    }
  }
  return PETSC_TRUE;
}

PetscErrorCode PlacementVerify(Graph *graph, Placement *placement, EntryCode *const codes[2])
{
  Verdict verdicts[1 << VERDICT_BITS] = {{0}};
  int found[5] = {0}; /* a misfit, the reach, and whether each axis wraps */

  PetscFunctionBegin;
  placement->wraps = 0;
  placement->reach = 1;
  PetscCall(GraphExchange(graph, placement->key));
  for (int part = 0; part < GraphParts(graph) && !found[0]; part++)
    found[0] = !VerifyPart(graph, part, placement, verdicts, codes ? codes[part] : NULL);
  placement->links = 0;
  for (int part = 0; part < GraphParts(graph) && placement->stencil && codes; part++)
    for (PetscInt e = 0, end = GraphEntries(graph, part); e < end; e++) placement->links += codes[part][e] == CODE_LINK;
  if (placement->stencil)
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &placement->links, 1, MPIU_INT64, MPI_SUM, graph->comm));
  found[1] = placement->reach;
  for (int axis = 0; axis < 3; axis++) found[2 + axis] = placement->wraps >> axis & 1;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, found, 5, MPI_INT, MPI_MAX, graph->comm));
  placement->verified = (PetscBool)!found[0];
  placement->reach = found[1];
  placement->wraps = (unsigned)(found[2] | found[3] << 1 | found[4] << 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}
