/* A few hundred entries of a matrix, the same on all ranks, against which many guesses at its grid can be held. */
#ifndef TERRACE_SAMPLE_H
#define TERRACE_SAMPLE_H

#include <stdbool.h>
#include "layout/graph.h"

/* A nonzero off the diagonal. */
typedef struct {
  PetscInt row, column;
  int stored;   /* entries off the diagonal in its row, zeros included */
  int diffuses; /* it has the sign opposite to its row's diagonal, which dominates */
} SampledEntry;

typedef struct {
  SampledEntry *entries;
  int count, inside_first_rank; /* those come first */
  int longest_row;
  bool only_diffuses;
} Sample;

/* Collective. */
PetscErrorCode SampleTake(Arena *arena, const Graph *graph, Sample *sample);

#endif
