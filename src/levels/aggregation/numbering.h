/* The unknowns of a sparse level. A rank numbers its own from zero, and then the ghosts: those of other ranks that its
   rows may use. Globally the ranks' unknowns follow one another. */
#ifndef TERRACE_NUMBERING_H
#define TERRACE_NUMBERING_H

#include <petscsf.h>
#include "base/arena.h"

/* In place of an unknown's number, local or global. */
enum { NO_UNKNOWN = -1 };

typedef struct {
  MPI_Comm comm;
  int count, ghosts;
  PetscInt first, total;
  PetscInt *ghost_number; /* global, and ascending */
  PetscSF halo;           /* NULL where no rank has ghosts */
} Numbering;

/* Collective. */
PetscErrorCode NumberingCreate(Arena *arena, MPI_Comm comm, int count, Numbering **numbering);

/* Collective. Makes ghosts of those of these global numbers that belong to other ranks. They may repeat. */
PetscErrorCode NumberingSetGhosts(Arena *arena, Numbering *numbering, int count, const PetscInt global[]);

int NumberingLocal(const Numbering *numbering, PetscInt global);

static inline PetscInt NumberingGlobal(const Numbering *numbering, int local)
{
  if (local == NO_UNKNOWN) return NO_UNKNOWN;
  return local < numbering->count ? numbering->first + local : numbering->ghost_number[local - numbering->count];
}

/* Collective. Fills the ghosts of an array of this type from their owners. */
PetscErrorCode NumberingExchange(const Numbering *numbering, MPI_Datatype type, void *values);

/* Collective. The transpose of that: adds the ghosts to their owners. */
PetscErrorCode NumberingAccumulate(const Numbering *numbering, double values[]);

/* Collective. The same unknowns, with each rank's own at these positions, and the ghosts where they were. The result
   serves only for the two functions above. */
PetscErrorCode NumberingReorder(Arena *arena, const Numbering *numbering, const int position[], Numbering **reordered);

#endif
