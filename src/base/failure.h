/* A fault in the user's data, found on some ranks and then made known to all, so that none is left waiting. */
#ifndef TERRACE_FAILURE_H
#define TERRACE_FAILURE_H

#include "base/compat.h"

typedef enum {
  FAILURE_NONE,
  FAILURE_NOT_FINITE,
  FAILURE_ZERO_PIVOT,
  FAILURE_UNSOLVABLE, /* the system has no solution, or none that multigrid can find */
  FAILURE_MISUSE,     /* no change of values can mend it: always raised as an error */
  FAILURE_OFF_GRID    /* likewise, unless the rows are found to lie on another grid */
} FailureKind;

typedef struct {
  FailureKind kind;
  char message[380]; /* the cause and the remedy */
} Failure;

/* Keeps the first failure recorded. */
void FailureRecord(Failure *failure, FailureKind kind, const char *format, ...) __attribute__((format(printf, 3, 4)));

/* Gives every rank the failure of the lowest rank that has one. */
PetscErrorCode FailureAgree(MPI_Comm comm, Failure *failure);

#endif
