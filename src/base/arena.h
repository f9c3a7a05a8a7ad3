/* The owner of everything one set-up builds. Nothing taken from an arena is freed piece by piece, so an error half
   way through leaks nothing, and the next set-up gets the same, already touched, memory back. */
#ifndef TERRACE_ARENA_H
#define TERRACE_ARENA_H

#include "base/compat.h"

enum { ARENA_ALIGNMENT = 64, ARENA_HUGE_PAGE = 2 << 20 };

typedef struct Arena Arena;

PetscErrorCode ArenaCreate(Arena **arena);
PetscErrorCode ArenaDestroy(Arena **arena);

/* result is the address of a pointer. */
PetscErrorCode ArenaGetUninitialized(Arena *arena, size_t bytes, void *result);
PetscErrorCode ArenaGetZeroed(Arena *arena, size_t bytes, void *result);
#define ArenaNew(arena, count, result) ArenaGetZeroed(arena, (size_t)(count) * sizeof(**(result)), result)

/* Hands buffers, of which any may be NULL, back early for another use. */
void ArenaPutEach(Arena *arena, size_t count, void *const buffers[]);
#define ArenaPut(arena, ...)                                                                                           \
  ArenaPutEach(arena, sizeof((void *[]){__VA_ARGS__}) / sizeof(void *), (void *[]){__VA_ARGS__})

/* Has the next recycling call release(object): for PETSc and MPI objects kept in the arena's memory. */
PetscErrorCode ArenaAdopt(Arena *arena, PetscErrorCode (*release)(void *), void *object);

/* Takes every buffer back, keeping the memory. Collective where adopted objects are. */
PetscErrorCode ArenaRecycle(Arena *arena);

/* Frees the buffers that were put back; with all, also those left unused since the last recycling. */
PetscErrorCode ArenaTrim(Arena *arena, PetscBool all);

size_t ArenaBytesInUse(const Arena *arena);

/* What this process's arenas have taken from the system, which PETSc's own count of memory does not see. */
size_t ArenaBytesHeldByAll(void);

#endif
