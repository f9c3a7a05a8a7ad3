/* The direct solver of a matrix that lies on all ranks. */
#ifndef TERRACE_COARSE_DISTRIBUTED_H
#define TERRACE_COARSE_DISTRIBUTED_H

#include "base/compat.h"

/* The package of PETSc's that factors in parallel, or NULL. */
MatSolverType DistributedPackage(void);

/* Collective. Multiplies the rows and the columns by scale, so that the diagonal has a magnitude of one. A zero there
   becomes one, and its scale zero. */
PetscErrorCode DistributedEquilibrate(Mat matrix, Vec scale, Vec work);

/* Collective. Factors by that package, or else on every rank. The matrix's diagonal should be near one; a vanishing
   pivot is pinned. The solver reads no options. */
PetscErrorCode DistributedSolverCreate(Mat matrix, PetscBool in_parallel, KSP *solver);

#endif
