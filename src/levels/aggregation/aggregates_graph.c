/* The aggregates of a level whose unknowns have no places. Each grows from a seed, by the neighbour that is most
   strongly tied to it, under the test of join.h. On a grid in natural order that gives the grid's own blocks. */
#include "levels/aggregation/aggregates.h"

enum { FREE = -2, MOST_CANDIDATES = 64, NOT_LISTED = 0xFF };

/* Beyond the second, only members that keep an aggregate compact are taken. A line of four costs a fifth more
   iterations than one of three. */
enum { MOST_MEMBERS = 8, LOOSE_MEMBERS = 3 };

/* A link of this many times its largest coupling comes from several members. */
static const float SEVERAL_COUPLINGS = 1.3F;

/* Below this threshold no level would ever shrink, so an unknown that joins nothing is left to relaxation. */
static const double HOPELESS_THRESHOLD = 1e-6;

typedef struct {
  int row;
  float link;     /* all that ties it to the aggregate */
  float enough;   /* a link above this keeps the aggregate compact: that of two members, or any to the seed */
  double inverse; /* of its diagonal */
} Candidate;

typedef struct {
  const SparseOperator *op;
  double theta;
  int *aggregate, total;
  double *weight;        /* of each aggregate */
  unsigned char *listed; /* the place of each row among the candidates */
  Candidate candidates[MOST_CANDIDATES];
  int count;
} Growth;

static inline float MeanCoupling(const SparseOperator *op, int link)
{
  return op->mirror ? (op->link[link].coupling + op->mirror[link]) / 2 : op->link[link].coupling;
}

static void Admit(Growth *growth, int row, bool is_seed)
{
  const SparseOperator *op = growth->op;

  growth->aggregate[row] = growth->total;
  growth->weight[growth->total] += 1 / op->inverse[row];
  for (int l = op->start[row]; l < op->start[row + 1]; l++) {
    const int other = op->link[l].column;
    const float coupling = MeanCoupling(op, l);

    if (growth->aggregate[other] != FREE || coupling <= 0) continue;
    if (growth->listed[other] != NOT_LISTED) {
      Candidate *known = &growth->candidates[growth->listed[other]];

      known->link += coupling;
      if (known->enough > 0) known->enough = PetscMax(known->enough, SEVERAL_COUPLINGS * coupling);
    } else if (growth->count < MOST_CANDIDATES) {
      growth->listed[other] = (unsigned char)growth->count;
      growth->candidates[growth->count++] =
          (Candidate){other, coupling, is_seed ? 0 : SEVERAL_COUPLINGS * coupling, op->inverse[other]};
    }
  }
}

/* A later candidate must be clearly the stronger, so that like couplings give like aggregates. */
static Candidate *ChooseCandidate(Growth *growth, int members)
{
  static const double CLEARLY = 1.4;
  const double inverse = 1 / growth->weight[growth->total];
  double needed = growth->theta;
  Candidate *best = NULL;

  for (Candidate *candidate = growth->candidates; candidate < growth->candidates + growth->count; candidate++) {
    const double strength = candidate->link * (inverse + candidate->inverse);

    if (strength < needed || (members >= LOOSE_MEMBERS && candidate->link <= candidate->enough)) continue;
    best = candidate;
    needed = CLEARLY * strength;
  }
  return best;
}

/* For a seed whose strong neighbours are all taken. Gives FREE if none of their aggregates will have it. */
static int ChooseNeighbour(const Growth *growth, int seed)
{
  const SparseOperator *op = growth->op;
  double needed = growth->theta;
  int best = FREE;

  for (int l = op->start[seed]; l < op->start[seed + 1]; l++) {
    const int other = growth->aggregate[op->link[l].column];
    const double strength = other < 0 ? 0 : MeanCoupling(op, l) * (op->inverse[seed] + 1 / growth->weight[other]);

    if (strength > needed) needed = strength, best = other;
  }
  return best == FREE && growth->theta < HOPELESS_THRESHOLD ? NO_UNKNOWN : best;
}

static void Grow(Growth *growth, int seed)
{
  int members = 1;

  growth->count = 0;
  growth->weight[growth->total] = 0;
  Admit(growth, seed, true);
  for (Candidate *next; members < MOST_MEMBERS && (next = ChooseCandidate(growth, members)); members++) {
    next->link = 0;
    Admit(growth, next->row, false);
  }
  for (int c = 0; c < growth->count; c++) growth->listed[growth->candidates[c].row] = NOT_LISTED;
  const int host = members > 1 ? FREE : ChooseNeighbour(growth, seed);

  if (host >= 0) growth->weight[host] += growth->weight[growth->total];
  if (host == FREE)
    growth->total++;
  else
    growth->aggregate[seed] = host;
}

PetscErrorCode GrowAggregates(Arena *arena, const SparseOperator *op, double theta, int aggregate[], int *total)
{
  const int count = op->numbering->count, room = count + op->numbering->ghosts;
  Growth growth = {.op = op, .theta = theta, .aggregate = aggregate};

  PetscFunctionBegin;
  PetscCall(ArenaGetUninitialized(arena, (size_t)count * sizeof(double), &growth.weight));
  PetscCall(ArenaGetUninitialized(arena, (size_t)count, &growth.listed));
  if (count) memset(growth.listed, NOT_LISTED, (size_t)count);
  for (int row = 0; row < room; row++)
    aggregate[row] = row < count && AggregateWeight(op->inverse[row], op->sum[row]) > 0 ? FREE : NO_UNKNOWN;
  for (int seed = 0; seed < count; seed++)
    if (aggregate[seed] == FREE) Grow(&growth, seed);
  *total = growth.total;
  ArenaPut(arena, growth.weight, growth.listed);
  PetscFunctionReturn(PETSC_SUCCESS);
}
