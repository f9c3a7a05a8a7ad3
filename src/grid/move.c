#include "grid/move.h"

#include <petscsf.h>

struct Move {
  PetscSF forest; /* roots and leaves are places in one component of a field */
  PetscLogDouble senders, remote_points;
};

static PetscErrorCode Release(void *move)
{
  return PetscSFDestroy(&((Move *)move)->forest);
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

/* Both directions are counted at the rank that gathers. */
static PetscErrorCode Carry(Move *move, const Field *roots, const Field *leaves, PetscBool back)
{
  const ptrdiff_t size = roots->precision;
  MPI_Datatype unit = roots->precision == PRECISION_SINGLE ? MPI_FLOAT : MPI_DOUBLE;

  PetscFunctionBegin;
  for (int c = 0; c < roots->components; c++) {
    char *root = roots->values + c * roots->grid->field_length * size;
    char *leaf = leaves->values + c * leaves->grid->field_length * size;

    if (back) {
      PetscCall(PetscSFReduceBegin(move->forest, unit, leaf, root, MPI_REPLACE));
      PetscCall(PetscSFReduceEnd(move->forest, unit, leaf, root, MPI_REPLACE));
    } else {
      PetscCall(PetscSFBcastBegin(move->forest, unit, root, leaf, MPI_REPLACE));
      PetscCall(PetscSFBcastEnd(move->forest, unit, root, leaf, MPI_REPLACE));
    }
    leaves->grid->traffic->messages += move->senders;
    leaves->grid->traffic->bytes += move->remote_points * (PetscLogDouble)size;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoveForward(Move *move, const Field *from, Field *to)
{
  FieldTouch(to, ALL_COLOURS);
  return Carry(move, from, to, PETSC_FALSE);
}

PetscErrorCode MoveBack(Move *move, const Field *to, Field *from)
{
  FieldTouch(from, ALL_COLOURS);
  return Carry(move, from, to, PETSC_TRUE);
}
