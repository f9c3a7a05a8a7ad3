#include "nonlinear/jacobian/probe_pattern.h"

/* Couplings this close count as equal. Row sums are measured apart, so the error does not add up over the grid. */
static const double TOLERANCE = 1e-5;

static PetscBool Alike(PetscScalar a, PetscScalar b)
{
  return (PetscBool)(PetscAbsScalar(a - b) <= TOLERANCE * PetscAbsScalar(b));
}

PetscErrorCode PatternCreate(Arena *arena, const Grid *grid, int pairs, int neighbours, Pattern *pattern)
{
  const int line_zones = grid->dim == 3 ? PATTERN_ZONES * PATTERN_ZONES : grid->dim == 2 ? PATTERN_ZONES : 1;

  PetscFunctionBegin;
  *pattern = (Pattern){.grid = grid, .neighbours = neighbours, .pairs = pairs};
  pattern->length = line_zones * pairs * neighbours * PATTERN_ZONES;
  PetscCall(ArenaNew(arena, pattern->length + 1, &pattern->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the first value met in each zone, and stops at one that differs from it. */
static PetscBool SampleZones(const Pattern *pattern, CouplingReader read, const void *context, PetscScalar *line,
                             PetscScalar *sample, PetscScalar *seen)
{
  const Grid *grid = pattern->grid;

  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++)
      for (int coupling = 0; coupling < pattern->pairs * pattern->neighbours; coupling++) {
        const int pair = coupling / pattern->neighbours, neighbour = coupling % pattern->neighbours;
        const int first = PatternIndex(pattern, j, k, pair, neighbour);

        read(context, j, k, pair, neighbour, line);
        for (int i = 0; i < grid->count[0]; i++) {
          const int index = first + PatternZone(grid, 0, i);

          if (seen[index] == 0) {
            sample[index] = line[i];
            seen[index] = 1;
          }
          if (!Alike(line[i], sample[index])) return PETSC_FALSE;
        }
      }
  return PETSC_TRUE;
}

/* Makes values that differ only by noise equal, so that symmetry and equal lines are exact. */
static void MergeAlike(PetscScalar *value, int length)
{
  enum { REMEMBERED = 64 };
  PetscScalar distinct[REMEMBERED];
  int count = 0;

  for (int index = 0; index < length; index++) {
    int match = 0;

    while (match < count && !Alike(value[index], distinct[match])) match++;
    if (match < count)
      value[index] = distinct[match];
    else if (count < REMEMBERED)
      distinct[count++] = value[index];
  }
}

PetscErrorCode PatternDetect(Pattern *pattern, CouplingReader read, const void *context, PetscScalar *line)
{
  const int length = pattern->length;
  MPI_Comm comm = pattern->grid->comm;
  PetscScalar *own, *all; /* each has the samples, then how many ranks took one */
  PetscBool unchanged = pattern->uniform;
  int uniform;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(2 * (size_t)length + 1, &own, 2 * (size_t)length + 1, &all));
  uniform = (int)SampleZones(pattern, read, context, line, own, own + length);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &uniform, 1, MPI_INT, MPI_LAND, comm));
  if (uniform) {
    PetscCallMPI(MPI_Allreduce(own, all, 2 * length, MPIU_SCALAR, MPIU_SUM, comm));
    for (int index = 0; index < length; index++) {
      const PetscScalar mean = all[length + index] == 0 ? 0 : all[index] / all[length + index];

      if (own[length + index] != 0 && !Alike(own[index], mean)) uniform = 0;
      if (!Alike(mean, pattern->value[index])) unchanged = PETSC_FALSE;
      pattern->value[index] = mean;
    }
    MergeAlike(pattern->value, length);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &uniform, 1, MPI_INT, MPI_LAND, comm));
  }
  pattern->uniform = (PetscBool)uniform;
  pattern->trusted = (PetscBool)(uniform && unchanged);
  PetscCall(PetscFree2(own, all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void PatternExtrapolate(Pattern *pattern, const Pattern *coarse, const Pattern *coarsest, double last_ratio,
                        double ratio)
{
  if (!coarse->uniform || !coarsest->uniform) return;
  pattern->uniform = pattern->trusted = PETSC_FALSE;
  for (int index = 0; index < pattern->length; index++) {
    const PetscScalar last = coarse->value[index], before = coarsest->value[index];
    const double power = last == 0 || before == 0 ? 0 : round(log(PetscAbsScalar(last / before)) / log(last_ratio));

    if (!Alike(last, before * pow(last_ratio, power))) return;
    pattern->value[index] = last * pow(ratio, power);
  }
  pattern->uniform = pattern->trusted = PETSC_TRUE;
}
