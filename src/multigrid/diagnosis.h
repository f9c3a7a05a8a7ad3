/* What a multigrid that is set up can tell of a solve that may fail, or has. Collective; failures reach every rank. */
#ifndef TERRACE_DIAGNOSIS_H
#define TERRACE_DIAGNOSIS_H

#include "multigrid/multigrid.h"

/* Read from the coarsest level, so that it costs next to nothing. */
typedef struct {
  PetscBool singular;         /* some region floats, or a row is empty */
  PetscBool null_space_known; /* MultigridCheckSolvable() misses nothing */
  PetscBool indefinite;       /* negative row sums outweigh the couplings at some scale */
  PetscBool elliptic;         /* scalar, symmetric once its rows are weighted, and not indefinite */
} Character;

PetscErrorCode MultigridCharacter(const Multigrid *multigrid, Character *character);

/* As SystemCheckSolvable(). */
PetscErrorCode MultigridCheckSolvable(Multigrid *multigrid, const Character *character, const PetscScalar *b,
                                      double rtol, double atol, Failure *failure);

/* Each records a failure if it finds the fault that it looks for. */
PetscErrorCode MultigridBlameNotFinite(const Multigrid *multigrid, const char *name, const PetscScalar *vector,
                                       Failure *failure);
PetscErrorCode MultigridBlameOperator(const Multigrid *multigrid, const Character *character, Failure *failure);

#endif
