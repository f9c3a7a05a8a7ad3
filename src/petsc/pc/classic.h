/* What the three classical preconditioners share: a system in double precision, and the way of vectors in and out. */
#ifndef TERRACE_PETSC_CLASSIC_H
#define TERRACE_PETSC_CLASSIC_H

#include "petsc/pc/preconditioner.h"
#include "system/system.h"

/* The context of each starts with this. */
typedef struct Classic Classic;
struct Classic {
  Preconditioner base;
  /* Builds the solver in the arena once the system is read, or records a failure on every rank. */
  PetscErrorCode (*finish)(Classic *classic);
  /* Gives the field that has the solution for b once what it queued in pass has run. largest is b's largest magnitude.
   */
  PetscErrorCode (*solve)(Classic *classic, double largest, Field **x);

  Arena *arena;
  System *system;
  Wavefront pass;
  Field *b;
  Failure inconsistency; /* of the right-hand side of the solve under way */
};

/* For a PreconditionerType. */
PetscErrorCode ClassicBuild(Preconditioner *base, RowSource *source);
PetscErrorCode ClassicApply(Preconditioner *base, Vec input, Vec output, Failure *failure);
PetscErrorCode ClassicRelease(Preconditioner *base);

/* A preconditioned norm is blind to the part of a right-hand side that no solution matches, so this looks for one. */
PetscErrorCode ClassicBeginSolve(Preconditioner *base);

/* Whether the KSP takes one application for the answer. */
static inline PetscBool ClassicStandsAlone(const Classic *classic)
{
  return (PetscBool)(PreconditionerServes(&classic->base, KSPPREONLY) || PreconditionerServes(&classic->base, KSPNONE));
}

/* Has the next solve set up again, with new settings. */
void ClassicChanged(Classic *classic);

#endif
