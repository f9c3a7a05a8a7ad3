/* What the three classical preconditioners share: a system in double precision, and the way of vectors in and out. */
#ifndef TERRACE_PETSC_CLASSIC_H
#define TERRACE_PETSC_CLASSIC_H

#include "petsc/pc/preconditioner.h"
#include "system/system.h"

/* The context of each starts with this. */
typedef struct {
  Preconditioner base;
  Arena *arena;
  System *system;
  Wavefront pass;
  Field *b;
  Failure inconsistency; /* of the right-hand side of the solve under way */
} Classic;

/* Reads the system, and calls finish, which builds the solver in the arena or records a failure on every rank. */
PetscErrorCode ClassicBuild(Preconditioner *base, RowSource *source, PetscErrorCode (*finish)(Classic *classic));
PetscErrorCode ClassicRelease(Preconditioner *base);

/* A preconditioned norm is blind to the part of a right-hand side that no solution matches, so this looks for one. */
PetscErrorCode ClassicBeginSolve(Preconditioner *base);

/* Collective. Loads input into classic->b, calls solve unless that is not finite, and stores the field that it gives,
   once what it queued in classic->pass has run. largest is the largest magnitude in classic->b. */
PetscErrorCode ClassicApply(Preconditioner *base, Vec input, Vec output,
                            PetscErrorCode (*solve)(Classic *classic, double largest, Field **x), Failure *failure);

/* Whether the KSP takes one application for the answer. */
static inline PetscBool ClassicStandsAlone(const Classic *classic)
{
  return (PetscBool)(PreconditionerServes(&classic->base, KSPPREONLY) || PreconditionerServes(&classic->base, KSPNONE));
}

/* Has the next solve set up again, with new settings. */
void ClassicChanged(Classic *classic);

#endif
