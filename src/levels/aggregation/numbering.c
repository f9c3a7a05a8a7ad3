#include "levels/aggregation/numbering.h"

static PetscErrorCode Release(void *numbering)
{
  return PetscSFDestroy(&((Numbering *)numbering)->halo);
}

PetscErrorCode NumberingCreate(Arena *arena, MPI_Comm comm, int count, Numbering **result)
{
  const PetscInt own = count;
  Numbering *numbering;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &numbering));
  *numbering = (Numbering){.comm = comm, .count = count};
  PetscCall(ArenaAdopt(arena, Release, numbering));
  PetscCallMPI(MPI_Scan(&own, &numbering->first, 1, MPIU_INT, MPI_SUM, comm));
  numbering->first -= own;
  PetscCallMPI(MPI_Allreduce(&own, &numbering->total, 1, MPIU_INT, MPI_SUM, comm));
  *result = numbering;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsOwn(const Numbering *numbering, PetscInt global)
{
  return (PetscBool)(global >= numbering->first && global < numbering->first + numbering->count);
}

static PetscErrorCode CreateHalo(Numbering *numbering)
{
  PetscLayout layout;

  PetscFunctionBegin;
  PetscCall(PetscLayoutCreateFromSizes(numbering->comm, numbering->count, numbering->total, 1, &layout));
  PetscCall(PetscSFCreate(numbering->comm, &numbering->halo));
  PetscCall(PetscSFSetGraphLayout(numbering->halo, layout, numbering->ghosts, NULL, PETSC_OWN_POINTER,
                                  numbering->ghost_number));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NumberingSetGhosts(Arena *arena, Numbering *numbering, int count, const PetscInt global[])
{
  PetscInt ghosts = 0, most;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, count, &numbering->ghost_number));
  for (int n = 0; n < count; n++)
    if (global[n] != NO_UNKNOWN && !IsOwn(numbering, global[n]) && (!n || global[n] != global[n - 1]))
      numbering->ghost_number[ghosts++] = global[n];
  PetscCall(PetscSortRemoveDupsInt(&ghosts, numbering->ghost_number));
  numbering->ghosts = (int)ghosts;
  PetscCallMPI(MPI_Allreduce(&ghosts, &most, 1, MPIU_INT, MPI_MAX, numbering->comm));
  if (most) PetscCall(CreateHalo(numbering));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int NumberingLocal(const Numbering *numbering, PetscInt global)
{
  int low = 0;

  if (global == NO_UNKNOWN) return NO_UNKNOWN;
  if (IsOwn(numbering, global)) return (int)(global - numbering->first);
  for (int span = numbering->ghosts; span > 1; span -= span / 2)
    if (numbering->ghost_number[low + span / 2] <= global) low += span / 2;
  return numbering->count + low;
}

PetscErrorCode NumberingExchange(const Numbering *numbering, MPI_Datatype type, void *values)
{
  PetscMPIInt bytes;

  PetscFunctionBegin;
  if (!numbering->halo) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Type_size(type, &bytes));
  char *ghosts = (char *)values + (ptrdiff_t)numbering->count * bytes;

  PetscCall(PetscSFBcastBegin(numbering->halo, type, values, ghosts, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(numbering->halo, type, values, ghosts, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NumberingAccumulate(const Numbering *numbering, double values[])
{
  PetscFunctionBegin;
  if (!numbering->halo) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFReduceBegin(numbering->halo, MPI_DOUBLE, values + numbering->count, values, MPI_SUM));
  PetscCall(PetscSFReduceEnd(numbering->halo, MPI_DOUBLE, values + numbering->count, values, MPI_SUM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NumberingReorder(Arena *arena, const Numbering *numbering, const int position[], Numbering **result)
{
  PetscInt *global;

  PetscFunctionBegin;
  PetscCall(NumberingCreate(arena, numbering->comm, numbering->count, result));
  if (!numbering->halo) PetscFunctionReturn(PETSC_SUCCESS);
  Numbering *reordered = *result;

  PetscCall(ArenaNew(arena, numbering->count + numbering->ghosts, &global));
  for (int i = 0; i < numbering->count; i++) global[i] = numbering->first + position[i];
  PetscCall(NumberingExchange(numbering, MPIU_INT, global));
  reordered->ghosts = numbering->ghosts;
  reordered->ghost_number = global + numbering->count;
  PetscCall(CreateHalo(reordered));
  reordered->ghost_number = NULL;
  ArenaPut(arena, global);
  PetscFunctionReturn(PETSC_SUCCESS);
}
