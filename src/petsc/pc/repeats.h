/* Whether a matrix has been assembled with the same values again, as a time stepper's is on a linear problem. */
#ifndef TERRACE_REPEATS_H
#define TERRACE_REPEATS_H

#include "base/compat.h"

/* Starts zeroed. */
typedef struct {
  PetscObjectId id;
  PetscObjectState pattern;
  uint64_t sample, whole; /* hashes of this rank's values */
  bool has_whole;
} Repeats;

/* Collective. All the values are hashed only once a sample has stayed the same, so the first repeat is missed and a
   matrix that changes costs nothing. Only AIJ is looked at. */
PetscErrorCode RepeatsCheck(Repeats *repeats, Mat matrix, bool *repeated);

#endif
