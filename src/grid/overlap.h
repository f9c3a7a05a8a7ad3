/* Deep ghosts. A rank relaxes its neighbours' outer layers too, with the same result as they get, and so goes several
   steps on one exchange. Each step that reads across an axis uses up one layer there. */
#ifndef TERRACE_OVERLAP_H
#define TERRACE_OVERLAP_H

#include "grid/field.h"

/* The room that FieldExchangeOverlap() needs. */
size_t OverlapBufferBytes(const Field *field);

/* Fills all layers of ghosts along an axis. The axes may be taken in any order. */
PetscErrorCode FieldExchangeOverlap(Field *field, int axis, char *buffer);

#endif
