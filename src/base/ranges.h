/* Consecutive ranges of indices, such as the rows of each rank or the entries of each row. */
#ifndef TERRACE_RANGES_H
#define TERRACE_RANGES_H

#include <petscsys.h>

/* Which of count ranges holds an index, given their ascending starts. An empty range is never the answer. */
static inline PetscInt RangeHolding(PetscInt count, const PetscInt start[], PetscInt index)
{
  PetscInt low = 0;

  for (PetscInt high = count - 1; low < high;) {
    const PetscInt middle = low + (high - low + 1) / 2;

    if (start[middle] <= index)
      low = middle;
    else
      high = middle - 1;
  }
  return low;
}

/* Lists the indices in order by their keys, keeping the order of equals, and leaves out those with a negative key.
   Key k has members[first[k]] to members[first[k + 1] - 1]. first has keys + 2 zeros; order may be NULL for
   0, 1, ... */
static inline void GroupByKey(int count, const int order[], const int key[], int keys, int first[], int members[])
{
  for (int i = 0; i < count; i++)
    if (key[i] >= 0) first[key[i] + 2]++;
  for (int k = 0; k < keys; k++) first[k + 2] += first[k + 1];
  for (int n = 0; n < count; n++) {
    const int i = order ? order[n] : n;

    if (key[i] >= 0) members[first[key[i] + 1]++] = i;
  }
}

#endif
