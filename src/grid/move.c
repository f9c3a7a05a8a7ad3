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

static int Wrapped(int position, int size)
{
  return position < 0 ? size - 1 : position == size ? 0 : position;
}

static PetscInt PlaceInField(const Grid *grid, int x, int y, int z)
{
  return (PetscInt)(GridFieldLine(grid, y - grid->start[1], z - grid->start[2]) + GridLane(grid, x));
}

/* The leaves are this rank's points of to, and the roots the same points of from. Without ghosts, counts the traffic.
 */
static PetscErrorCode Connect(Move *move, const Grid *from, const Grid *to, PetscBool with_ghosts)
{
  PetscSF *forest = with_ghosts ? &move->with_ghosts : &move->forest;
  PetscInt *leaves, count = 1, n = 0;
  Grid owner = {.idle = PETSC_TRUE};
  int first[3], end[3];
  PetscSFNode *roots;

  PetscFunctionBegin;
  for (int axis = 0; axis < 3; axis++) {
    first[axis] = to->start[axis] - (with_ghosts && to->neighbour[axis][0] != MPI_PROC_NULL);
    end[axis] = to->start[axis] + to->count[axis] + (with_ghosts && to->neighbour[axis][1] != MPI_PROC_NULL);
    count *= end[axis] - first[axis];
  }
  PetscCall(PetscSFCreate(from->comm, forest));
  PetscCall(PetscMalloc1((size_t)count, &leaves));
  PetscCall(PetscMalloc1((size_t)count, &roots));
  for (int z = first[2]; z < end[2]; z++)
    for (int y = first[1]; y < end[1]; y++)
      for (int x = first[0]; x < end[0]; x++, n++) {
        const int at[3] = {Wrapped(x, to->size[0]), Wrapped(y, to->size[1]), Wrapped(z, to->size[2])};

        if (!GridOwnsPoint(&owner, at)) GridOfOwner(from, at, &owner);
        leaves[n] = PlaceInField(to, x, y, z);
        roots[n] = (PetscSFNode){GridRank(&owner), PlaceInField(&owner, at[0], at[1], at[2])};
        if (with_ghosts || GridRank(&owner) == GridRank(to)) continue;
        move->remote_points++;
        if (x == owner.start[0] && y == owner.start[1] && z == owner.start[2]) move->senders++;
      }
  PetscCall(PetscSFSetGraph(*forest, (PetscInt)from->field_length, count, leaves, PETSC_OWN_POINTER, roots,
                            PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MoveCreate(Arena *arena, const Grid *from, const Grid *to, Move **move)
{
  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, move));
  PetscCall(ArenaAdopt(arena, Release, *move));
  PetscCall(Connect(*move, from, to, PETSC_FALSE));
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
  if (!move->with_ghosts) PetscCall(Connect(move, to->grid, from->grid, PETSC_TRUE));
  PetscCall(Carry(move->with_ghosts, to, from, PETSC_FALSE));
  from->stale = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
