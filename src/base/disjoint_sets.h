/* Disjoint sets of the numbers from zero (union-find). Each member has a parent, and a set is named by its root, which
   is its own parent. A caller that wants to choose the surviving root sets the other's parent itself. */
#ifndef TERRACE_DISJOINT_SETS_H
#define TERRACE_DISJOINT_SETS_H

static inline void SetsStart(int count, int parent[])
{
  for (int member = 0; member < count; member++) parent[member] = member;
}

/* Halves the path on its way. */
static inline int SetsRoot(int parent[], int member)
{
  while (parent[member] != member) member = parent[member] = parent[parent[member]];
  return member;
}

/* The lower root survives, so that no member comes before its parent. */
static inline void SetsJoin(int parent[], int one, int other)
{
  one = SetsRoot(parent, one);
  other = SetsRoot(parent, other);
  parent[one > other ? one : other] = one > other ? other : one;
}

/* Makes each member's parent its root, where only SetsJoin() has joined them. */
static inline void SetsFlatten(int count, int parent[])
{
  for (int member = 0; member < count; member++) parent[member] = parent[parent[member]];
}

#endif
