#include "grid/move.h"

#include <petscsf.h>

struct Move {
  PetscSF forest;      /* roots and leaves are places in one component of a field */
  PetscSF with_ghosts; /* the way back from a single rank, made on first use */
  PetscLogDouble senders, remote_points;
};

static PetscErrorCode Release(void *object)
{
  Move *move = object;

  PetscFunctionBegin;
  PetscCall(PetscSFDestroy(&move->forest));
  PetscCall(PetscSFDestroy(&move->with_ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoveCreate(Arena *arena, const Grid *from, const Grid *to, Move **result)
{
  const PetscInt points = (PetscInt)GridOwnedPoints(to);
  PetscInt *leaves, n = 0;
  PetscSFNode *roots;
  Grid owner = {.idle = PETSC_TRUE};
  Move *move;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &move));
  PetscCall(ArenaAdopt(arena, Release, move));
  PetscCall(PetscSFCreate(from->comm, &move->forest));
  PetscCall(PetscMalloc1((size_t)points, &leaves));
  PetscCall(PetscMalloc1((size_t)points, &roots));
  for (int k = 0; k < to->count[2]; k++)
    for (int j = 0; j < to->count[1]; j++)
      for (int i = 0; i < to->count[0]; i++, n++) {
        const int at[3] = {to->start[0] + i, to->start[1] + j, to->start[2] + k};

        if (!GridOwns(&owner, 0, at[0]) || !GridOwns(&owner, 1, at[1]) || !GridOwns(&owner, 2, at[2]))
          GridOfOwner(from, at, &owner);
        leaves[n] = (PetscInt)(GridFieldLine(to, j, k) + GridLane(to, at[0]));
        roots[n].rank = GridRank(&owner);
        roots[n].index =
            (PetscInt)(GridFieldLine(&owner, at[1] - owner.start[1], at[2] - owner.start[2]) + GridLane(&owner, at[0]));
        if (GridRank(&owner) == GridRank(to)) continue;
        move->remote_points++;
        if (at[0] == owner.start[0] && at[1] == owner.start[1] && at[2] == owner.start[2]) move->senders++;
      }
  PetscCall(PetscSFSetGraph(move->forest, (PetscInt)from->field_length, points, leaves, PETSC_OWN_POINTER, roots,
                            PETSC_OWN_POINTER));
  *result = move;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its roots are the points of the one rank, and its leaves those of the others with their nearest ghosts. */
static PetscErrorCode CreateWayBack(const Grid *from, const Grid *to, PetscSF *forest)
{
  PetscInt *leaves, count = 1, n = 0;
  int first[3], end[3];
  PetscSFNode *roots;
  Grid owner;

  PetscFunctionBegin;
  GridOfOwner(to, (int[3]){0, 0, 0}, &owner);
  for (int axis = 0; axis < 3; axis++) {
    first[axis] = from->start[axis] - (from->neighbour[axis][0] != MPI_PROC_NULL);
    end[axis] = from->start[axis] + from->count[axis] + (from->neighbour[axis][1] != MPI_PROC_NULL);
    count *= end[axis] - first[axis];
  }
  PetscCall(PetscMalloc1((size_t)count, &leaves));
  PetscCall(PetscMalloc1((size_t)count, &roots));
  for (int z = first[2]; z < end[2]; z++)
    for (int y = first[1]; y < end[1]; y++)
      for (int x = first[0]; x < end[0]; x++, n++) {
        const int *size = to->size;

        leaves[n] = (PetscInt)(GridFieldLine(from, y - from->start[1], z - from->start[2]) + GridLane(from, x));
        roots[n] = (PetscSFNode){GridRank(&owner),
                                 (PetscInt)(GridFieldLine(&owner, (y + size[1]) % size[1], (z + size[2]) % size[2]) +
                                            GridLane(&owner, (x + size[0]) % size[0]))};
      }
  PetscCall(PetscSFCreate(from->comm, forest));
  PetscCall(
      PetscSFSetGraph(*forest, (PetscInt)to->field_length, count, leaves, PETSC_OWN_POINTER, roots, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Carry(PetscSF forest, const Field *roots, const Field *leaves, PetscBool to_roots)
{
  const ptrdiff_t size = roots->precision;
  MPI_Datatype unit = roots->precision == PRECISION_SINGLE ? MPI_FLOAT : MPI_DOUBLE;

  PetscFunctionBegin;
  for (int c = 0; c < roots->components; c++) {
    char *root = roots->values + c * roots->grid->field_length * size;
    char *leaf = leaves->values + c * leaves->grid->field_length * size;

    if (to_roots) {
      PetscCall(PetscSFReduceBegin(forest, unit, leaf, root, MPI_REPLACE));
      PetscCall(PetscSFReduceEnd(forest, unit, leaf, root, MPI_REPLACE));
    } else {
      PetscCall(PetscSFBcastBegin(forest, unit, root, leaf, MPI_REPLACE));
      PetscCall(PetscSFBcastEnd(forest, unit, root, leaf, MPI_REPLACE));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both directions are counted at the rank that gathers, and without ghosts. */
static void CountTraffic(const Move *move, const Field *gathered)
{
  gathered->grid->traffic->messages += gathered->components * move->senders;
  gathered->grid->traffic->bytes += gathered->components * move->remote_points * (PetscLogDouble)gathered->precision;
}

PetscErrorCode MoveForward(Move *move, const Field *from, Field *to)
{
  FieldTouch(to, ALL_COLOURS);
  CountTraffic(move, to);
  return Carry(move->forest, from, to, PETSC_FALSE);
}

/* A single rank sends to every other anyway, so the ghosts travel free. Several would each gain receivers. */
PetscErrorCode MoveBack(Move *move, const Field *to, Field *from)
{
  PetscFunctionBegin;
  FieldTouch(from, ALL_COLOURS);
  CountTraffic(move, to);
  if (GridRanks(to->grid) > 1) PetscFunctionReturn(Carry(move->forest, from, to, PETSC_TRUE));
  if (!move->with_ghosts) PetscCall(CreateWayBack(from->grid, to->grid, &move->with_ghosts));
  PetscCall(Carry(move->with_ghosts, to, from, PETSC_FALSE));
  from->stale = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
