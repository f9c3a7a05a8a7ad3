#include "stencil/coefficients.h"

#include <string.h>

/* Lies before each block. Its two ends are the zeros that shifted reads of the neighbouring blocks meet. */
typedef struct Header {
  double zero_before;
  uint64_t hash;
  struct Header *next;
  size_t bytes;
  ptrdiff_t users;
  char padding[ARENA_ALIGNMENT - 16 - sizeof(uint64_t) - sizeof(void *) - sizeof(size_t) - sizeof(ptrdiff_t)];
  double zero_after;
} Header;

/* Blocks are cut from chunks, which double in size up to a huge page. A chunk begins with a link to the last. */
struct BlockStore {
  Arena *arena;
  Header **buckets;
  size_t bucket_mask;
  char *chunk, *free, *end;
  size_t reserved;
  size_t misses, patience; /* new blocks since one was last found again; and how many are looked up */
};

static Header *HeaderOf(char *block)
{
  return (Header *)block - 1;
}

static void Prefetch(const char *memory, size_t bytes)
{
  for (size_t at = 0; at < bytes && bytes <= PREFETCHED_BLOCK_BYTES; at += ARENA_ALIGNMENT)
    __builtin_prefetch(memory + at, 0, 2);
}

void CoefficientsPrefetch(char *block)
{
  Prefetch(block, HeaderOf(block)->bytes);
}

PetscBool CoefficientsHasOneUser(char *block)
{
  return (PetscBool)(HeaderOf(block)->users == 1);
}

void CoefficientsStream(const Coefficients *coefficients, Wavefront *pass)
{
  const size_t lines = (size_t)PetscMax(1, (ptrdiff_t)pass->grid->count[1] * pass->grid->count[2]);

  pass->line_bytes += (size_t)coefficients->distinct * coefficients->bytes / lines;
  if (coefficients->grid->overlap == pass->grid->overlap && pass->stream_count < WAVEFRONT_STREAMS &&
      (size_t)coefficients->distinct * coefficients->bytes > CACHED_BYTES / 8)
    pass->streams[pass->stream_count++] = (Stream){coefficients->line, coefficients->bytes, coefficients->zero};
}

static PetscErrorCode AddChunk(Coefficients *coefficients)
{
  BlockStore *store = coefficients->store;
  const size_t block = coefficients->bytes + sizeof(Header), overhead = ARENA_ALIGNMENT + sizeof(Header);
  const ptrdiff_t lines_left =
      GridBox(coefficients->grid).j1 * (ptrdiff_t)GridBox(coefficients->grid).k1 - coefficients->distinct;
  const size_t needed = (size_t)PetscMax(lines_left, coefficients->distinct / 64 + 1) * block + overhead;
  size_t bytes = PetscMax(store->reserved, 3 * block);
  char *chunk;

  PetscFunctionBegin;
  /* A store whose blocks all differ will fill a huge page, and that takes one fault in place of hundreds. */
  bytes = bytes >= ARENA_HUGE_PAGE / 4 || store->misses > store->patience ? ARENA_HUGE_PAGE : bytes + overhead;
  bytes = PetscMax(PetscMin(bytes, needed), block + overhead);
  PetscCall(ArenaGetUninitialized(store->arena, bytes, &chunk));
  memcpy(chunk, &store->chunk, sizeof(char *));
  store->chunk = chunk;
  store->end = chunk + bytes;
  store->reserved += bytes;
  memset(chunk + ARENA_ALIGNMENT, 0, sizeof(Header));
  store->free = chunk + overhead;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoefficientsDraft(Coefficients *coefficients, char **draft)
{
  BlockStore *store = coefficients->store;

  PetscFunctionBeginHot;
  if (!store->chunk || (size_t)(store->end - store->free) < coefficients->bytes + sizeof(Header))
    PetscCall(AddChunk(coefficients));
  *draft = store->free;
  memset(store->free + coefficients->bytes, 0, sizeof(double));
  Prefetch(store->free + coefficients->bytes, coefficients->bytes); /* the draft after this one */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The block equal to the draft, which is the draft itself if there was none. After a long run of new blocks only a few
   are looked up, which is enough to notice when they begin to repeat. */
static char *Intern(Coefficients *coefficients, size_t bytes)
{
  BlockStore *store = coefficients->store;
  char *draft = store->free;
  Header header = {.bytes = bytes};

  if (store->misses++ < store->patience || store->misses % BLOCKS_PER_LOOKUP == 0) {
    header.hash = coefficients->kernels->hash(draft, bytes);
    Header **bucket = &store->buckets[header.hash & store->bucket_mask];

    for (Header *seen = *bucket; seen; seen = seen->next)
      if (seen->hash == header.hash && seen->bytes == bytes && !memcmp(seen + 1, draft, bytes)) {
        store->misses = 0;
        store->patience = MISSES_BEFORE_SAMPLING;
        return (char *)(seen + 1);
      }
    header.next = *bucket;
    *bucket = HeaderOf(draft);
  }
  *HeaderOf(draft) = header;
  memset(draft + bytes, 0, sizeof(Header));
  store->free = draft + bytes + sizeof(Header);
  coefficients->distinct++;
  return draft;
}

void CoefficientsAssign(Coefficients *coefficients, ptrdiff_t line, char *block)
{
  HeaderOf(coefficients->line[line])->users--;
  HeaderOf(block)->users++;
  coefficients->line[line] = block;
}

void CoefficientsCommit(Coefficients *coefficients, ptrdiff_t line, size_t bytes)
{
  CoefficientsAssign(coefficients, line, Intern(coefficients, bytes));
}

PetscErrorCode CoefficientsCreateWithBytes(Arena *arena, const Grid *grid, const Kernels *kernels, size_t bytes,
                                           Coefficients **result)
{
  size_t buckets = 8;
  Coefficients *coefficients;
  char *draft;

  PetscFunctionBegin;
  while (buckets < (size_t)grid->line_count / 2) buckets *= 2;
  PetscCall(ArenaNew(arena, 1, &coefficients));
  *coefficients = (Coefficients){.grid = grid, .kernels = kernels};
  coefficients->bytes = (bytes + ARENA_ALIGNMENT - 1) / ARENA_ALIGNMENT * ARENA_ALIGNMENT;
  PetscCall(ArenaNew(arena, 1, &coefficients->store));
  coefficients->store->arena = arena;
  coefficients->store->patience = FIRST_MISSES_BEFORE_SAMPLING;
  coefficients->store->bucket_mask = buckets - 1;
  PetscCall(ArenaNew(arena, buckets, &coefficients->store->buckets));
  PetscCall(ArenaGetUninitialized(arena, (size_t)grid->line_count * sizeof(char *), &coefficients->line));
  PetscCall(CoefficientsDraft(coefficients, &draft));
  memset(draft, 0, coefficients->bytes);
  coefficients->zero = Intern(coefficients, coefficients->bytes);
  coefficients->distinct = 0;
  /* One user more than it has, so that it is never edited in place. */
  HeaderOf(coefficients->zero)->users = grid->line_count + 1;
  for (ptrdiff_t line = 0; line < grid->line_count; line++) coefficients->line[line] = coefficients->zero;
  *result = coefficients;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoefficientsCreate(Arena *arena, const Grid *grid, const Kernels *kernels, int arrays,
                                  Coefficients **coefficients)
{
  PetscFunctionBegin;
  PetscCall(CoefficientsCreateWithBytes(arena, grid, kernels,
                                        2 * (size_t)arrays * (size_t)grid->half * kernels->precision, coefficients));
  (*coefficients)->arrays = arrays;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void CoefficientsRelease(Coefficients **coefficients)
{
  if (!*coefficients) return;
  BlockStore *store = (*coefficients)->store;

  while (store->chunk) {
    char *chunk = store->chunk;

    memcpy(&store->chunk, chunk, sizeof(char *));
    ArenaPut(store->arena, chunk);
  }
  ArenaPut(store->arena, store->buckets, (*coefficients)->line);
  *coefficients = NULL;
}

/* A block edited in place keeps its old hash, which can only cost a chance of sharing. */
PetscErrorCode CoefficientsBeginEdit(Coefficients *coefficients, ptrdiff_t line, char **block)
{
  PetscFunctionBeginHot;
  PetscAssert(HeaderOf(coefficients->line[line])->bytes == coefficients->bytes, PETSC_COMM_SELF, PETSC_ERR_PLIB,
              "Only a block of full size can be edited");
  *block = coefficients->line[line];
  if (HeaderOf(*block)->users == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CoefficientsDraft(coefficients, block));
  memcpy(*block, coefficients->line[line], coefficients->bytes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void CoefficientsEndEdit(Coefficients *coefficients, ptrdiff_t line, const char *block)
{
  if (block != coefficients->line[line]) CoefficientsCommit(coefficients, line, coefficients->bytes);
}
