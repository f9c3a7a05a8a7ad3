/* What a multigrid that is set up can tell of a solve that may fail, or has. Collective; failures reach every rank. */
#ifndef TERRACE_DIAGNOSIS_H
#define TERRACE_DIAGNOSIS_H

#include "multigrid/multigrid.h"

/* Read from what set-up found, so that it costs next to nothing. */
typedef struct {
  PetscBool has_empty_row;
  PetscBool floats;           /* a constant on some region is a null vector */
  PetscBool null_space_known; /* MultigridCheckSolvable() misses nothing */
  PetscBool contracts;        /* theory says that every cycle reduces every error */
  PetscBool upwinded;         /* the cycle is that of an operator with more diffusion */
  double growth;              /* of the worst error in one cycle, where that was measured; else zero */
} Diagnosis;

PetscErrorCode MultigridDiagnose(const Multigrid *multigrid, Diagnosis *diagnosis);

/* Has a kind where a cycle multiplies errors so much that a preconditioned norm measures nothing else. */
const Failure *MultigridAmplification(const Multigrid *multigrid);

/* As SystemCheckSolvable(). */
PetscErrorCode MultigridCheckSolvable(Multigrid *multigrid, const Diagnosis *diagnosis, const PetscScalar *b,
                                      double rtol, double atol, Failure *failure);

/* Records a failure if the vector has a NaN or an Inf. */
PetscErrorCode MultigridBlameNotFinite(const Multigrid *multigrid, const char *name, const PetscScalar *vector,
                                       Failure *failure);

#endif
