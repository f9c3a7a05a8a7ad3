#include "base/arena.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include "base/tuning.h"

typedef enum { BUFFER_IN_USE, BUFFER_PUT_BACK, BUFFER_RECYCLED } BufferState;

typedef struct {
  char *memory;
  size_t bytes;
  BufferState state;
} Buffer;

typedef struct Adopted {
  PetscErrorCode (*release)(void *);
  void *object;
  struct Adopted *next;
} Adopted;

struct Arena {
  Buffer *buffers;
  size_t count, capacity;
  char *slab;
  size_t slab_left, in_use;
  Adopted *adopted;
};

static _Atomic size_t bytes_held_by_all;

PetscErrorCode ArenaCreate(Arena **arena)
{
  return PetscNew(arena);
}

PetscErrorCode ArenaDestroy(Arena **arena)
{
  PetscFunctionBegin;
  if (!*arena) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArenaRecycle(*arena));
  PetscCall(ArenaTrim(*arena, PETSC_TRUE));
  PetscCall(PetscFree((*arena)->buffers));
  PetscCall(PetscFree(*arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PetscMalloc() cannot align to a huge page, and huge pages make the first touch several times faster. */
static PetscErrorCode Allocate(size_t bytes, char **memory)
{
  const PetscBool huge = (PetscBool)(bytes >= ARENA_HUGE_PAGE);
  void *allocated = NULL;

  PetscFunctionBegin;
  PetscCheck(!posix_memalign(&allocated, huge ? ARENA_HUGE_PAGE : ARENA_ALIGNMENT, bytes), PETSC_COMM_SELF,
             PETSC_ERR_MEM, "Terrace could not allocate %zu bytes; use more ranks or a smaller grid", bytes);
#ifdef MADV_HUGEPAGE
  if (huge) (void)madvise(allocated, bytes - bytes % ARENA_HUGE_PAGE, MADV_HUGEPAGE);
#endif
  bytes_held_by_all += bytes;
  *memory = allocated;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeBuffer(Arena *arena, size_t bytes, char **memory)
{
  PetscFunctionBegin;
  for (size_t b = 0; b < arena->count; b++) {
    Buffer *buffer = &arena->buffers[b];

    if (buffer->state == BUFFER_IN_USE || buffer->bytes != bytes) continue;
    buffer->state = BUFFER_IN_USE;
    *memory = buffer->memory;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (arena->count == arena->capacity) {
    PetscCall(PetscRealloc((2 * arena->capacity + 64) * sizeof(Buffer), &arena->buffers));
    arena->capacity = 2 * arena->capacity + 64;
  }
  PetscCall(Allocate(bytes, memory));
  arena->buffers[arena->count++] = (Buffer){*memory, bytes, BUFFER_IN_USE};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArenaGetUninitialized(Arena *arena, size_t bytes, void *result)
{
  char *memory = NULL;

  PetscFunctionBegin;
  bytes = (PetscMax(bytes, 1) + ARENA_ALIGNMENT - 1) / ARENA_ALIGNMENT * ARENA_ALIGNMENT;
#ifdef __SANITIZE_ADDRESS__
  const PetscBool small = PETSC_FALSE; /* so that an overrun is seen */
#else
  const PetscBool small = (PetscBool)(bytes <= ARENA_SMALL_BYTES);
#endif
  /* Small requests are cut from slabs, and come back only when the arena is recycled. */
  if (small) {
    if (bytes > arena->slab_left) {
      /* The slab's own address is never handed out, so ArenaPut() cannot take a piece for the whole. */
      PetscCall(TakeBuffer(arena, ARENA_SLAB_BYTES + ARENA_ALIGNMENT, &arena->slab));
      arena->slab += ARENA_ALIGNMENT;
      arena->slab_left = ARENA_SLAB_BYTES;
    }
    memory = arena->slab;
    arena->slab += bytes;
    arena->slab_left -= bytes;
  } else
    PetscCall(TakeBuffer(arena, bytes, &memory));
  arena->in_use += bytes;
  memcpy(result, &memory, sizeof memory);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArenaGetZeroed(Arena *arena, size_t bytes, void *result)
{
  char *memory = NULL;

  PetscFunctionBegin;
  PetscCall(ArenaGetUninitialized(arena, bytes, &memory));
  memset(memory, 0, bytes);
  memcpy(result, &memory, sizeof memory);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArenaPutEach(Arena *arena, size_t count, void *const buffers[])
{
  for (size_t n = 0; n < count; n++)
    for (size_t b = arena->count; b-- > 0;) {
      if (arena->buffers[b].memory != buffers[n] || arena->buffers[b].state != BUFFER_IN_USE) continue;
      arena->buffers[b].state = BUFFER_PUT_BACK;
      arena->in_use -= arena->buffers[b].bytes;
      break;
    }
}

PetscErrorCode ArenaAdopt(Arena *arena, PetscErrorCode (*release)(void *), void *object)
{
  Adopted *adopted = NULL;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &adopted));
  *adopted = (Adopted){release, object, arena->adopted};
  arena->adopted = adopted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArenaRecycle(Arena *arena)
{
  PetscFunctionBegin;
  while (arena->adopted) {
    const Adopted *adopted = arena->adopted;

    arena->adopted = adopted->next;
    PetscCall(adopted->release(adopted->object));
  }
  for (size_t b = 0; b < arena->count; b++) arena->buffers[b].state = BUFFER_RECYCLED;
  arena->slab_left = arena->in_use = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArenaTrim(Arena *arena, PetscBool all)
{
  size_t kept = 0;

  PetscFunctionBegin;
  for (size_t b = 0; b < arena->count; b++) {
    const Buffer buffer = arena->buffers[b];

    if (buffer.state == BUFFER_PUT_BACK || (all && buffer.state == BUFFER_RECYCLED)) {
      bytes_held_by_all -= buffer.bytes;
      free(buffer.memory);
    } else
      arena->buffers[kept++] = buffer;
  }
  arena->count = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

size_t ArenaBytesInUse(const Arena *arena)
{
  return arena->in_use;
}

size_t ArenaBytesHeldByAll(void)
{
  return bytes_held_by_all;
}
