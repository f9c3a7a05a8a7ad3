/* Gathers a sparse level onto fewer ranks. The first rank of each group takes the group's unknowns, its own first. */
#ifndef TERRACE_GATHER_H
#define TERRACE_GATHER_H

#include "levels/aggregation/aggregates.h"

typedef struct {
  MPI_Comm group; /* MPI_COMM_NULL on a rank that was idle already */
  PetscBool leads;
  PetscMPIInt members, *counts, *starts; /* of the unknowns; the arrays are the leader's */
  const Numbering *from;
  Numbering *to;
  PetscInt *renumbered; /* the new global number of each old unknown and ghost */
} Gather;

/* Collective. leader is the lowest rank of this one's group, or MPI_UNDEFINED. Replaces place by the gathered ones. */
PetscErrorCode GatherCreate(Arena *arena, const Numbering *from, PetscMPIInt leader, Place **place, Gather **gather);

/* Collective. Replaces an operator by the gathered one. */
PetscErrorCode GatherOperator(Arena *arena, const Gather *gather, SparseOperator **op);

/* In place, in an array with room for the unknowns both before and after. */
PetscErrorCode GatherValues(const Gather *gather, double values[]);
PetscErrorCode ScatterValues(const Gather *gather, double values[]);

#endif
