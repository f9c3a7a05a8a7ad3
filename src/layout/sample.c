#include "layout/sample.h"

enum {
  SAMPLED_RANKS = 32,
  SAMPLED_ROWS = 48, /* in all, and at least the next on each of those ranks */
  SAMPLED_ROWS_A_RANK = 6,
  SAMPLED_ENTRIES_A_ROW = 96
};

static int SampleRow(const Graph *graph, PetscInt row, SampledEntry entries[])
{
  PetscScalar diagonal = 0;
  double others = 0;
  int count = 0;

  for (int p = 0; p < GraphParts(graph); p++)
    for (PetscInt e = graph->part[p].start[row]; e < graph->part[p].start[row + 1]; e++) {
      if (p == LOCAL_PART && graph->part[p].columns[e] == row)
        diagonal = graph->part[p].values[e];
      else
        others += PetscAbsScalar(graph->part[p].values[e]);
    }
  for (int p = GraphParts(graph) - 1; p >= 0; p--) {
    const CompressedRows *part = &graph->part[p];
    const PetscInt step = 1 + (part->start[row + 1] - part->start[row]) / SAMPLED_ENTRIES_A_ROW;

    for (PetscInt e = part->start[row]; e < part->start[row + 1] && count < SAMPLED_ENTRIES_A_ROW; e += step) {
      const PetscInt column = p == LOCAL_PART ? graph->first + part->columns[e] : graph->ghost_row[part->columns[e]];

      if (column == graph->first + row || part->values[e] == 0) continue;
      entries[count++] = (SampledEntry){graph->first + row, column, (int)(GraphRowLength(graph, row) - 1),
                                        PetscRealPart(part->values[e] * PetscConj(diagonal)) < 0 &&
                                            others <= 1.001 * PetscAbsScalar(diagonal)};
    }
  }
  return count;
}

/* Rows are drawn by their entries, which passes over identity rows; half of them by those in other ranks' columns. */
PetscErrorCode SampleTake(Arena *arena, const Graph *graph, Sample *sample)
{
  const int every = 1 + (graph->ranks - 1) / SAMPLED_RANKS;
  const int rows = graph->rank % every ? 0 : PetscMax(SAMPLED_ROWS / graph->ranks, SAMPLED_ROWS_A_RANK);
  SampledEntry *own;
  Gathered all;
  int count = 0;

  PetscFunctionBegin;
  PetscCall(ArenaGetUninitialized(arena, (size_t)rows * SAMPLED_ENTRIES_A_ROW * sizeof *own, &own));
  for (int n = 0; n < rows; n++) {
    const int part = n % 2 && GraphEntries(graph, REMOTE_PART) ? REMOTE_PART : LOCAL_PART;
    const double share = fmod(0.37 + n * 0.7548776662466927, 1);

    if (GraphEntries(graph, part))
      count += SampleRow(
          graph,
          RangeHolding(graph->rows, graph->part[part].start, (PetscInt)(share * (double)GraphEntries(graph, part))),
          own + count);
  }
  PetscCall(GraphGather(arena, graph, PETSC_TRUE, count, sizeof *own, own, &all));
  *sample = (Sample){.entries = all.items, .count = all.count, .only_diffuses = true};
  for (int n = 0; n < sample->count; n++) {
    const SampledEntry entry = sample->entries[n];

    sample->longest_row = PetscMax(sample->longest_row, entry.stored);
    sample->only_diffuses &= entry.diffuses;
    if (PetscMax(entry.row, entry.column) >= graph->first_row[1]) continue;
    sample->entries[n] = sample->entries[sample->inside_first_rank];
    sample->entries[sample->inside_first_rank++] = entry;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
