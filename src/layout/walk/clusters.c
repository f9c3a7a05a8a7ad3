#include "layout/walk/clusters.h"

PetscErrorCode ClustersCreate(Arena *arena, int dim, PetscInt count, PetscInt64 *budget, Clusters *clusters)
{
  PetscFunctionBegin;
  *clusters = (Clusters){.dim = dim, .bits = dim == 3 ? 21 : 31, .count = count, .runs = 1, .budget = budget};
  for (int direction = 0; direction < DIRECTIONS; direction++)
    for (int axis = 0; axis < dim; axis++)
      clusters->step[direction] += DirectionAlong(direction, axis) * ((Shift)1 << axis * clusters->bits);
  PetscCall(ArenaGetUninitialized(arena, (size_t)count * sizeof(Member), &clusters->member));
  for (PetscInt n = 0; n < count; n++) clusters->member[n] = (Member){0, n};
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ShiftUnpack(const Clusters *clusters, Shift shift, int vector[3])
{
  const Shift half = (Shift)1 << (clusters->bits - 1);

  for (int axis = 0; axis < 3; axis++) {
    vector[axis] = (int)(((shift + half) & (2 * half - 1)) - half);
    shift = (shift - vector[axis]) >> clusters->bits;
  }
}

static Tie Reversed(Tie tie)
{
  Tie reversed = {-tie.base, tie.to, tie.from, 0, tie.likeliest < 0 ? -1 : DIRECTIONS - 1 - tie.likeliest};

  for (Directions rest = tie.allowed; rest; rest &= rest - 1)
    reversed.allowed |= 1U << (DIRECTIONS - 1 - __builtin_ctz(rest));
  return reversed;
}

static int ByEnds(const void *a, const void *b)
{
  const Tie *one = a, *other = b;

  return one->from != other->from ? (one->from > other->from) - (one->from < other->from)
                                  : (one->to > other->to) - (one->to < other->to);
}

/* The directions of one tie that another between the same members allows too. */
static Directions Agreed(const Clusters *clusters, const Tie *tie, const Tie *other)
{
  Directions agreed = 0;

  for (Directions own = tie->allowed; own; own &= own - 1)
    for (Directions rest = other->allowed; rest; rest &= rest - 1)
      if (ShiftVanishes(clusters, tie->base + clusters->step[__builtin_ctz(own)] - other->base -
                                      clusters->step[__builtin_ctz(rest)]))
        agreed |= own & -own;
  return agreed;
}

/* Ties that contradict each other are left for the verification of the whole to find. */
PetscInt TiesMerge(const Clusters *clusters, PetscInt count, Tie ties[])
{
  PetscInt kept = 0;

  if ((*clusters->budget -= count) < 0) return 0;
  for (PetscInt t = 0; t < count; t++)
    if (ties[t].from > ties[t].to) ties[t] = Reversed(ties[t]);
  qsort(ties, (size_t)count, sizeof *ties, ByEnds);
  for (PetscInt t = 0; t < count; t++) {
    if (kept && !ByEnds(&ties[kept - 1], &ties[t])) {
      const Directions agreed = Agreed(clusters, &ties[kept - 1], &ties[t]);

      if (agreed) ties[kept - 1].allowed = agreed;
    } else if (ties[t].allowed)
      ties[kept++] = ties[t];
  }
  return kept;
}

/* Makes a tie one between roots; false if they are the same. */
static PetscBool Lift(Clusters *clusters, Tie *tie)
{
  const Member from = ClusterOf(clusters, tie->from), to = ClusterOf(clusters, tie->to);

  tie->base += from.from_parent - to.from_parent;
  tie->from = from.parent;
  tie->to = to.parent;
  return (PetscBool)(from.parent != to.parent);
}

/* The clusters that are tied to one must lie in the order of their roots, so each bounds the next, forwards or
   backwards. A tie is changed only if that leaves it one direction: a narrower choice would be guessed sooner, but no
   better. The ties must be merged. */
static void KeepOrder(const Clusters *clusters, PetscInt count, Tie ties[], int side)
{
  const Tie *last = NULL;
  Shift bound = 0;

  for (PetscInt n = 0; n < count; n++) {
    Tie *tie = &ties[side > 0 ? n : count - 1 - n];
    const bool follows = last && last->from == tie->from &&
                         RangeHolding(clusters->runs, clusters->run_start, last->to) ==
                             RangeHolding(clusters->runs, clusters->run_start, tie->to);
    Directions kept = 0;

    for (Directions rest = follows ? tie->allowed : 0; rest; rest &= rest - 1)
      if (side * (tie->base + clusters->step[__builtin_ctz(rest)] - bound) > 0) kept |= rest & -rest;
    if (!kept) kept = tie->allowed;
    if (!(kept & (kept - 1))) tie->allowed = kept;
    bound = tie->base + clusters->step[side > 0 ? __builtin_ctz(kept) : 31 - __builtin_clz(kept)];
    last = tie;
  }
}

PetscInt TiesResolve(Clusters *clusters, PetscInt count, Tie ties[])
{
  for (PetscBool joined = PETSC_TRUE; joined;) {
    PetscInt kept = 0;

    for (PetscInt t = 0; t < count; t++)
      if (Lift(clusters, &ties[t])) ties[kept++] = ties[t];
    count = TiesMerge(clusters, kept, ties);
    for (int side = -1; side <= 1 && clusters->runs; side += 2) KeepOrder(clusters, count, ties, side);
    joined = PETSC_FALSE;
    for (Tie *tie = ties; tie < ties + count; tie++) {
      if (tie->allowed & (tie->allowed - 1) || !Lift(clusters, tie)) continue;
      ClustersJoin(clusters, tie->from, tie->to, tie->base + clusters->step[__builtin_ctz(tie->allowed)]);
      joined = PETSC_TRUE;
    }
  }
  return count;
}

/* Without a hint, the shortest step in natural order. */
static int Likeliest(const Tie *tie)
{
  static const int distances[] = {1, 3, 9, 2, 4, 6, 12, 8, 10, 5, 7, 11, 13};

  if (tie->likeliest >= 0 && tie->allowed >> tie->likeliest & 1) return tie->likeliest;
  for (size_t d = 0; d < PETSC_STATIC_ARRAY_LENGTH(distances); d++)
    for (int sign = 1; sign >= -1; sign -= 2)
      if (tie->allowed >> (NO_STEP + sign * distances[d]) & 1) return NO_STEP + sign * distances[d];
  return NO_STEP;
}

/* A cluster in one round of guesses. */
typedef struct {
  PetscInt degree;
  Tie *guess; /* the tie by which it is to be placed, or NULL */
  PetscBool waits;
} Candidate;

/* Of the two clusters of a tie, the one with fewer ties is moved. */
static void ProposeGuesses(PetscInt count, Tie ties[], Candidate candidates[])
{
  int fewest = DIRECTIONS;

  for (const Tie *tie = ties; tie < ties + count; tie++) candidates[tie->from] = candidates[tie->to] = (Candidate){0};
  for (const Tie *tie = ties; tie < ties + count; tie++) {
    candidates[tie->from].degree++, candidates[tie->to].degree++;
    fewest = PetscMin(fewest, __builtin_popcount(tie->allowed));
  }
  for (Tie *tie = ties; tie < ties + count; tie++) {
    Candidate *lesser = &candidates[candidates[tie->to].degree <= candidates[tie->from].degree ? tie->to : tie->from];

    if (!lesser->guess && (lesser->degree == 1 || __builtin_popcount(tie->allowed) == fewest)) lesser->guess = tie;
  }
}

/* Scrambled, so that a chain of clusters does not take a round for each. */
static uint64_t Precedence(PetscInt cluster)
{
  return (uint64_t)cluster * UINT64_C(0x9E3779B97F4A7C15);
}

/* A guess may settle other ties. So of two clusters that are tied to each other, only one is moved in a round. */
PetscErrorCode TiesSettle(Arena *arena, Clusters *clusters, PetscInt count, Tie ties[])
{
  Candidate *candidates;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, clusters->count, &candidates));
  while ((count = TiesResolve(clusters, count, ties))) {
    ProposeGuesses(count, ties, candidates);
    for (const Tie *tie = ties; tie < ties + count; tie++)
      if (candidates[tie->from].guess && candidates[tie->to].guess)
        candidates[Precedence(tie->from) < Precedence(tie->to) ? tie->from : tie->to].waits = PETSC_TRUE;
    for (Tie *tie = ties; tie < ties + count; tie++) {
      const Candidate *moved = &candidates[candidates[tie->from].guess == tie ? tie->from : tie->to];

      if (moved->guess == tie && !moved->waits && Lift(clusters, tie))
        ClustersJoin(clusters, tie->from, tie->to, tie->base + clusters->step[Likeliest(tie)]);
    }
  }
  ArenaPut(arena, candidates);
  PetscFunctionReturn(PETSC_SUCCESS);
}
