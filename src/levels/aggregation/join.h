/* Splits the unknowns of one block into strongly connected aggregates.

   Each starts as an aggregate, with its diagonal as its weight. The couplings are taken strongest first, and two
   aggregates are joined if all that links them is at least theta w1 w2 / (w1 + w2). That ratio bounds how badly one
   constant can serve both. A weak unknown thus joins one strong neighbour, and never bridges two. */
#ifndef TERRACE_JOIN_H
#define TERRACE_JOIN_H

#include "base/arena.h"

typedef struct {
  double weight; /* in: the diagonal, or zero for an unknown that needs no aggregate */
  int aggregate; /* out: counted from zero in the block, or -1 */
  int first_end, last_end, ends;
} BlockNode;

typedef struct {
  float coupling;
  int node[2];
  int next_end[2]; /* each aggregate has a list of the ends 2 edge + side that lie in it */
} BlockEdge;

/* The edges must have positive couplings, and are reordered. parent is room for a number for each node. Gives the
   number of aggregates. */
int JoinAggregates(double theta, int node_count, BlockNode nodes[], int parent[], int edge_count, BlockEdge edges[]);

#endif
