#include "levels/aggregation/join.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include "base/disjoint_sets.h"

/* Counting the stronger edges takes no branches, so it beats a better algorithm on the few edges of most blocks. */
enum { FEW_EDGES = 64, COUNTED_TOGETHER = 4 };

static void SortFew(int count, BlockEdge edges[])
{
  typedef int32_t Keys __attribute__((vector_size(COUNTED_TOGETHER * sizeof(int32_t))));
  BlockEdge unsorted[FEW_EDGES];
  int32_t key[FEW_EDGES];

  if (count) memset(key + (count - 1) / COUNTED_TOGETHER * COUNTED_TOGETHER, 0, sizeof(Keys));
  /* Positive numbers order as their bits do. The last bits break ties. */
  for (int e = 0; e < count; e++) {
    unsorted[e] = edges[e];
    memcpy(&key[e], &edges[e].coupling, sizeof *key);
    key[e] = (key[e] | (FEW_EDGES - 1)) - e;
  }
  for (int e = 0; e < count; e += COUNTED_TOGETHER) {
    Keys own, place = {0};

    memcpy(&own, key + e, sizeof own);
    for (int other = 0; other < count; other++) place -= own < key[other];
    for (int l = 0; l < COUNTED_TOGETHER && e + l < count; l++) edges[place[l]] = unsorted[e + l];
  }
}

static int Stronger(const void *one, const void *other)
{
  const float a = ((const BlockEdge *)one)->coupling, b = ((const BlockEdge *)other)->coupling;

  return (a < b) - (a > b);
}

static void ListEnds(int edge_count, BlockEdge edges[], BlockNode nodes[])
{
  for (int end = 0; end < 2 * edge_count; end++) {
    BlockNode *node = &nodes[edges[end / 2].node[end % 2]];

    edges[end / 2].next_end[end % 2] = node->first_end;
    node->first_end = end;
    if (!node->ends++) node->last_end = end;
  }
}

static double LinkBetween(const BlockNode nodes[], int parent[], const BlockEdge edges[], int aggregate, int other)
{
  double link = 0;

  for (int end = nodes[aggregate].first_end; end >= 0; end = edges[end / 2].next_end[end % 2])
    if (SetsRoot(parent, edges[end / 2].node[1 - end % 2]) == other) link += edges[end / 2].coupling;
  return link;
}

int JoinAggregates(double theta, int node_count, BlockNode nodes[], int parent[], int edge_count, BlockEdge edges[])
{
  int found = 0;

  for (int n = 0; n < node_count; n++) nodes[n] = (BlockNode){nodes[n].weight, -1, -1, -1, 0};
  SetsStart(node_count, parent);
  if (edge_count <= FEW_EDGES)
    SortFew(edge_count, edges);
  else
    qsort(edges, (size_t)edge_count, sizeof *edges, Stronger);
  ListEnds(edge_count, edges, nodes);
  for (int e = 0; e < edge_count; e++) {
    const int one = SetsRoot(parent, edges[e].node[0]), other = SetsRoot(parent, edges[e].node[1]);

    if (one == other || nodes[one].weight == 0 || nodes[other].weight == 0) continue;
    const int small = nodes[one].ends < nodes[other].ends ? one : other, large = one + other - small;
    BlockNode *from = &nodes[small], *to = &nodes[large];
    const double needed = theta * from->weight * (to->weight / (from->weight + to->weight));

    if (edges[e].coupling < needed && LinkBetween(nodes, parent, edges, small, large) < needed) continue;
    parent[small] = large;
    to->weight += from->weight;
    to->ends += from->ends;
    edges[to->last_end / 2].next_end[to->last_end % 2] = from->first_end;
    to->last_end = from->last_end;
  }
  for (int n = 0; n < node_count; n++) {
    BlockNode *root = &nodes[SetsRoot(parent, n)];

    if (root->aggregate < 0 && root->weight > 0) root->aggregate = found++;
    nodes[n].aggregate = root->aggregate;
  }
  return found;
}
