#include "levels/aggregation/gather.h"

#include <limits.h>

static PetscErrorCode Release(void *object)
{
  Gather *gather = object;

  PetscFunctionBegin;
  if (gather->group != MPI_COMM_NULL) PetscCallMPI(MPI_Comm_free(&gather->group));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the leader its group's lists, end to end, and the other ranks an empty one. all is a pointer's address. */
static PetscErrorCode Concatenate(Arena *arena, const Gather *gather, int count, size_t size, const void *items,
                                  int *total, void *all)
{
  const PetscMPIInt bytes = (PetscMPIInt)((size_t)count * size);
  PetscMPIInt *counts, *starts;
  size_t sum = 0;
  char *buffer;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, gather->members, &counts));
  PetscCall(ArenaNew(arena, gather->members, &starts));
  PetscCheck((size_t)count * size < INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "A level is too large to gather");
  if (gather->members) PetscCallMPI(MPI_Gather(&bytes, 1, MPI_INT, counts, 1, MPI_INT, 0, gather->group));
  for (int m = 0; m < gather->members; sum += (size_t)counts[m++]) starts[m] = (PetscMPIInt)sum;
  PetscCheck(sum < INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "A level is too large to gather");
  PetscCall(ArenaGetUninitialized(arena, sum, &buffer));
  if (gather->members)
    PetscCallMPI(MPI_Gatherv(items, bytes, MPI_BYTE, buffer, counts, starts, MPI_BYTE, 0, gather->group));
  *total = (int)(sum / size);
  memcpy(all, &buffer, sizeof buffer);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Renumber(Arena *arena, Gather *gather)
{
  const Numbering *from = gather->from;
  PetscInt first = gather->to->first + from->count, *ghosts;
  int count;

  PetscFunctionBegin;
  if (!gather->leads) first = from->count;
  if (gather->members) PetscCallMPI(MPI_Scan(MPI_IN_PLACE, &first, 1, MPIU_INT, MPI_SUM, gather->group));
  first -= from->count;
  PetscCall(ArenaNew(arena, from->count + from->ghosts, &gather->renumbered));
  for (int i = 0; i < from->count; i++) gather->renumbered[i] = first + i;
  PetscCall(NumberingExchange(from, MPIU_INT, gather->renumbered));
  PetscCall(
      Concatenate(arena, gather, from->ghosts, sizeof(PetscInt), gather->renumbered + from->count, &count, &ghosts));
  PetscCall(NumberingSetGhosts(arena, gather->to, count, ghosts));
  ArenaPut(arena, ghosts);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GatherCreate(Arena *arena, const Numbering *from, PetscMPIInt leader, Place **place, Gather **result)
{
  PetscMPIInt rank;
  Gather *gather;
  int count;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(from->comm, &rank));
  PetscCall(ArenaNew(arena, 1, &gather));
  *gather = (Gather){.group = MPI_COMM_NULL, .leads = (PetscBool)(rank == leader), .from = from};
  PetscCall(ArenaAdopt(arena, Release, gather));
  PetscCallMPI(MPI_Comm_split(from->comm, leader, rank, &gather->group));
  if (gather->group != MPI_COMM_NULL) PetscCallMPI(MPI_Comm_size(gather->group, &gather->members));
  PetscCall(Concatenate(arena, gather, 1, sizeof(int), &from->count, &count, &gather->counts));
  PetscCall(ArenaNew(arena, count + 1, &gather->starts));
  for (int m = 0; m < count; m++) gather->starts[m + 1] = gather->starts[m] + gather->counts[m];
  PetscCall(NumberingCreate(arena, from->comm, gather->starts[count], &gather->to));
  if (*place) PetscCall(Concatenate(arena, gather, from->count, sizeof(Place), *place, &count, place));
  PetscCall(Renumber(arena, gather));
  *result = gather;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row travels as its links, and then its sum with the column NO_UNKNOWN. */
typedef struct {
  PetscInt column;
  double value;
} TravellingEntry;

PetscErrorCode GatherOperator(Arena *arena, const Gather *gather, SparseOperator **op)
{
  SparseOperator *old = *op;
  TravellingEntry *sent, *received;
  RowWriter writer;
  int count = 0;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, SparseLinks(old) + gather->from->count, &sent));
  for (int row = 0; row < gather->from->count; row++) {
    for (int l = old->start[row]; l < old->start[row + 1]; l++)
      sent[count++] = (TravellingEntry){gather->renumbered[old->link[l].column], old->link[l].coupling};
    sent[count++] = (TravellingEntry){NO_UNKNOWN, old->sum[row]};
  }
  SparseRelease(arena, old);
  PetscCall(Concatenate(arena, gather, count, sizeof *sent, sent, &count, &received));
  PetscCall(RowWriterOpen(arena, gather->to, count, &writer));
  for (const TravellingEntry *entry = received; entry < received + count; entry++) {

    if (entry->column == NO_UNKNOWN)
      RowWriterEndRow(&writer, entry->value);
    else
      RowWriterAdd(&writer, NumberingLocal(gather->to, entry->column), entry->value);
  }
  *op = RowWriterClose(&writer);
  ArenaPut(arena, sent);
  ArenaPut(arena, received);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GatherValues(const Gather *gather, double values[])
{
  PetscFunctionBegin;
  if (gather->members < 2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Gatherv(gather->leads ? MPI_IN_PLACE : values, gather->from->count, MPI_DOUBLE,
                           gather->leads ? values : NULL, gather->counts, gather->starts, MPI_DOUBLE, 0,
                           gather->group));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScatterValues(const Gather *gather, double values[])
{
  PetscFunctionBegin;
  if (gather->members < 2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Scatterv(gather->leads ? values : NULL, gather->counts, gather->starts, MPI_DOUBLE,
                            gather->leads ? MPI_IN_PLACE : values, gather->from->count, MPI_DOUBLE, 0, gather->group));
  PetscFunctionReturn(PETSC_SUCCESS);
}
