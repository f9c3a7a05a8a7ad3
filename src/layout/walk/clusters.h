/* Sets of points whose positions are known relative to one another, and the couplings that are left to join them. */
#ifndef TERRACE_WALK_CLUSTERS_H
#define TERRACE_WALK_CLUSTERS_H

#include "layout/walk/directions.h"

/* A vector in one integer, with a signed field for each axis, so that vectors add as integers do. */
typedef PetscInt64 Shift;

typedef struct {
  Shift from_parent;
  PetscInt parent;
} Member;

/* A forest in which a parent comes before its children. */
typedef struct {
  int dim, bits;
  Shift step[DIRECTIONS];
  PetscInt count;
  Member *member;
  int period[3];             /* or zero */
  bool periodic;             /* along any axis */
  PetscInt runs;             /* of members that are in natural order; zero for no use to be made of that */
  const PetscInt *run_start; /* where there are several */
  PetscInt64 *budget;        /* of ties that may still be sorted; once it is negative, ties are left open */
} Clusters;

PetscErrorCode ClustersCreate(Arena *arena, int dim, PetscInt count, PetscInt64 *budget, Clusters *clusters);

void ShiftUnpack(const Clusters *clusters, Shift shift, int vector[3]);

/* Whether a shift is zero, up to whole periods. */
static inline bool ShiftVanishes(const Clusters *clusters, Shift shift)
{
  int vector[3];

  if (!shift || !clusters->periodic) return !shift;
  ShiftUnpack(clusters, shift, vector);
  for (int axis = 0; axis < 3; axis++)
    if (clusters->period[axis] ? vector[axis] % clusters->period[axis] : vector[axis]) return false;
  return true;
}

/* The root of a member's cluster, with the shift from it. */
static inline Member ClusterOf(Clusters *clusters, PetscInt index)
{
  Member *member = clusters->member, found = {0, index};

  while (member[found.parent].parent != found.parent) {
    Member *own = &member[found.parent];
    const Member above = member[own->parent];

    *own = (Member){own->from_parent + above.from_parent, above.parent};
    found = (Member){found.from_parent + own->from_parent, own->parent};
  }
  return found;
}

/* Joins two roots, of which the second lies shift from the first. */
static inline void ClustersJoin(Clusters *clusters, PetscInt from, PetscInt to, Shift shift)
{
  if (from < to) clusters->member[to] = (Member){shift, from};
  if (to < from) clusters->member[from] = (Member){-shift, to};
}

/* Member to lies base, and a step in one of these directions, from member from. */
typedef struct {
  Shift base;
  PetscInt from, to;
  Directions allowed;
  int likeliest; /* direction, or -1 */
} Tie;

/* Turns the ties between the same two members into one, and gives the number that remain. */
PetscInt TiesMerge(const Clusters *clusters, PetscInt count, Tie ties[]);

/* Joins all clusters that the ties leave no choice for, and gives the number of ties that remain. */
PetscInt TiesResolve(Clusters *clusters, PetscInt count, Tie ties[]);

/* Joins the rest too, each in its likeliest direction, and the least doubtful first. */
PetscErrorCode TiesSettle(Arena *arena, Clusters *clusters, PetscInt count, Tie ties[]);

#endif
