/* The multigrid preconditioner, as a registered type or inside a PCSHELL. */
#ifndef TERRACE_MULTIGRID_PC_H
#define TERRACE_MULTIGRID_PC_H

#include <terrace.h>
#include "multigrid/multigrid.h"
#include "petsc/layout/lexicographic.h"
#include "petsc/pc/guard.h"
#include "petsc/pc/richardson.h"

/* A linear caller assumes a linear preconditioner, which a cycle in single precision is not quite. */
typedef enum { CALLER_UNKNOWN, CALLER_FLEXIBLE, CALLER_LINEAR } Caller;

typedef struct {
  Settings settings;
  Lexicographic grid;
  Multigrid *multigrid;
  Failure failure; /* of the last set-up */
  Richardson richardson;
  Guard guard;
  Caller caller;
  const char *warned[2]; /* for PCTerraceWarnOfMethods() */
  PetscBool solving;     /* between a KSP's presolve and postsolve */
  PetscBool spoilt;      /* a failed solve may have left NaNs in the work space */
} PCTerrace;

PetscErrorCode PCCreate_Terrace(PC pc);
PetscErrorCode PCSetFromOptions_Terrace(PC pc, TerraceOptionItems PetscOptionsObject);

/* NULL where pc does not run Terrace. */
PetscErrorCode PCTerraceContext(PC pc, PCTerrace **terrace);

#endif
