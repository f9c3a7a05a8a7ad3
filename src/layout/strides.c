/* In natural order a row's neighbours lie at the same few distances from it, which are a point, a line and a layer.
   Those tell the box even where some rows and links belong to no grid. */
#include "layout/boxes.h"

#include <limits.h>

enum { RAREST_SHARE = 30 };

/* The distances that at least one entry in so many has, after the whole matrix as that of an axis that is not there. */
static int ListStrides(const Graph *graph, const Sample *sample, PetscInt strides[1 + RAREST_SHARE])
{
  int count = 0;

  strides[count++] = graph->total;
  for (const SampledEntry *entry = sample->entries; entry < sample->entries + PetscMin(sample->count, 20 * OFFSETS);
       entry++) {
    const PetscInt stride = PetscAbsInt(entry->column - entry->row);
    int alike = 0, known = 0;

    while (known < count && strides[known] != stride) known++;
    for (int n = 0; n < sample->count && known == count; n++)
      alike += PetscAbsInt(sample->entries[n].column - sample->entries[n].row) == stride;
    if (alike * RAREST_SHARE > sample->count) strides[count++] = stride;
  }
  return count;
}

/* The stencil of the offsets that are not rare. Each entry that fits it scores, and the more for a short step. */
static Shape Fit(const Sample *sample, PetscInt line, PetscInt layer, double *score)
{
  int seen[OFFSETS] = {0};
  Shape shape = 1U << CENTRE;

  for (const SampledEntry *entry = sample->entries; entry < sample->entries + sample->count; entry++) {
    const PetscInt from = PetscMin(entry->row, entry->column), to = PetscMax(entry->row, entry->column);
    const PetscInt x = to % line - from % line, y = to % layer / line - from % layer / line,
                   z = to / layer - from / layer;

    if (PetscAbsInt(x) <= 1 && PetscAbsInt(y) <= 1 && z <= 1) seen[Offset((int)x, (int)y, (int)z)]++;
  }
  *score = 0;
  for (int offset = CENTRE + 1; offset < OFFSETS; offset++) {
    if (seen[offset] * 2 * RAREST_SHARE <= sample->count) continue;
    shape = ShapeWith(shape, offset);
    *score += seen[offset] *
              (1 - 0.01 * (abs(OffsetAlong(offset, 0)) + abs(OffsetAlong(offset, 1)) + OffsetAlong(offset, 2)));
  }
  return shape;
}

Shape BoxFromStrides(const Graph *graph, const Sample *sample, BoxGuess *guess)
{
  static const double LEAST_FITTING_SHARE = 0.6;
  PetscInt strides[1 + RAREST_SHARE];
  const int count = ListStrides(graph, sample, strides);
  double best = LEAST_FITTING_SHARE * sample->count, score;
  Shape found = 0;

  for (int y = 1; y < count; y++)
    for (int z = 0; z < count; z++) {
      const PetscInt line = strides[y], lines = (strides[z] + line - 1) / line;
      const PetscInt layers = (graph->total - 1) / line / lines + 1;

      if (line < 3 || lines < 3 || (z && strides[z] % line) || PetscMax(line, PetscMax(lines, layers)) > INT_MAX / 64)
        continue;
      const Shape shape = Fit(sample, line, line * lines, &score);

      if (score <= best) continue;
      best = score;
      found = shape;
      *guess = (BoxGuess){
          .dof = 1, .parts = {1, 1, 1}, .rank_step = {1, 1, 1}, .first_box = {(int)line, (int)lines, (int)layers}};
    }
  return found;
}
