/* The context of -pc_type terrace. */
#ifndef TERRACE_MULTIGRID_PC_H
#define TERRACE_MULTIGRID_PC_H

#include "petsc/pc/guard.h"
#include "petsc/pc/repeats.h"

typedef struct {
  GuardedPreconditioner guarded;
  Request request, built_request;
  Repeats repeats;
  Caller caller; /* the last one, or a guess at the first */
  bool knows_caller;
  Application application; /* for the solve under way */
  PetscInt64 applications; /* so far in that solve */
  int to_measure;          /* of the first of them, for their rounding */
  bool spoilt;             /* a failed solve may have left NaNs in the work space */
  const char *warned[2];   /* the last warnings of a failing and of a nonsymmetric method */
  bool unproven;           /* the last set-up has not been applied yet */
} PCTerrace;

PetscErrorCode PCSetFromOptions_Terrace(PC pc, TerraceOptionItems PetscOptionsObject);

#endif
