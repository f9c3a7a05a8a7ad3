/* Carries fields between two partitions of the same points: the gathering of coarse levels onto fewer ranks. */
#ifndef TERRACE_MOVE_H
#define TERRACE_MOVE_H

#include "grid/field.h"

typedef struct Move Move;

PetscErrorCode MoveCreate(Arena *arena, const Grid *from, const Grid *to, Move **move);
PetscErrorCode MoveForward(Move *move, const Field *from, Field *to);
PetscErrorCode MoveBack(Move *move, const Field *to, Field *from);

#endif
