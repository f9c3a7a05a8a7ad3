/* Rows that have their places, as the engine wants them: a full box on each rank, in natural order. Where they are not
   so already, they are sent to their places, and places that have none become identity rows. */
#ifndef TERRACE_EMBEDDING_H
#define TERRACE_EMBEDDING_H

#include "layout/placement.h"
#include "layout/source.h"

/* A slot is an unknown at a point of this rank's box. */
enum { NO_ROW = -1 };

typedef struct {
  GridShape shape;
  int dof, reach;
  PetscInt64 missing; /* slots of all ranks that have no row */
  PetscInt64 links;   /* entries of all ranks that fit no stencil, and which the source leaves out */
  PetscBool in_place; /* the rows stay as they are, and nothing below is set */

  PetscInt rows, slots;
  PetscInt *row;  /* of each slot; from rows on, the nth that arrives from another rank */
  PetscInt *slot; /* of each row, or NO_ROW where it leaves for another rank */
  EntryCode *codes[2];
  PetscScalar *values[2]; /* a vector's, by slot: one to read and one to write */

  /* NULL where no rank's rows leave. */
  PetscSF to_slots, to_entries;
  PetscInt *arrived_start, leaving_entries;
  EntryCode *arrived_codes;
} Embedding;

/* Collective. Where the ranks' rows are full boxes in natural order, and those make up a grid as a DMDA's do, shape is
   that and in_place is set. Otherwise the box is cut so that few rows must move, and grown if it has too few points.
   The periodic axes are left unset. */
PetscErrorCode PartitionChoose(Arena *arena, const Graph *graph, const Placement *placement, GridShape *shape,
                               PetscBool *in_place);

/* Collective. Verifies the placement, and gives NULL if that fails or two rows have one place. Temporaries come from
   scratch. */
PetscErrorCode EmbeddingCreate(Arena *arena, Arena *scratch, Graph *graph, Placement *placement, Embedding **embedding);

/* Collective. The entries of the rows that arrive; the caller frees them. */
PetscErrorCode EmbeddingFetchEntries(const Embedding *embedding, const Graph *graph, PetscScalar **arrived);

/* Collective. From the user's order to the slots that have a row, and back. */
PetscErrorCode EmbeddingGather(const Embedding *embedding, const PetscScalar user[], PetscScalar slots[]);
PetscErrorCode EmbeddingScatter(const Embedding *embedding, const PetscScalar slots[], PetscScalar user[]);

/* Collective. The matrix must have the pattern that was embedded, and the embedding must outlast the source. */
PetscErrorCode EmbeddedSourceCreate(const Embedding *embedding, Mat matrix, RowSource **source);
PetscErrorCode EmbeddedSourceDestroy(RowSource **source);

#endif
