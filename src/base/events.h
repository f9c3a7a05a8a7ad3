/* The events that -log_view shows. */
#ifndef TERRACE_EVENTS_H
#define TERRACE_EVENTS_H

#include "base/compat.h"

typedef struct {
  PetscClassId id;
  PetscLogEvent read, coarsen, trial, descend, direct, sparse, ascend, update;
} Events;

extern Events terrace_events;

/* Repeatable. */
PetscErrorCode EventsRegister(void);

#endif
