/* What is known to be wrong with the methods that the user chose for a multigrid. */
#ifndef TERRACE_CLASSICAL_H
#define TERRACE_CLASSICAL_H

#include "multigrid/multigrid.h"

/* Each gives a clause that names the cause, or NULL. The same on all ranks. */
const char *MultigridKnownFailure(const Multigrid *multigrid);
const char *MultigridAsymmetry(const Multigrid *multigrid);

#endif
