#include "nonlinear/jacobian/probe.h"

static PetscBool Alike(PetscScalar a, PetscScalar b)
{
  return (PetscBool)(PetscAbsScalar(a - b) <= CONSTANT_STENCIL_TOLERANCE * PetscAbsScalar(b));
}

PetscErrorCode ConstantStencilCreate(Arena *arena, const Grid *grid, int pairs, int neighbours,
                                     ConstantStencil *stencil)
{
  const int line_zones = grid->dim == 3 ? WALL_ZONES * WALL_ZONES : grid->dim == 2 ? WALL_ZONES : 1;

  PetscFunctionBegin;
  *stencil = (ConstantStencil){.grid = grid, .neighbours = neighbours, .pairs = pairs};
  stencil->length = line_zones * pairs * neighbours * WALL_ZONES;
  PetscCall(ArenaNew(arena, stencil->length + 1, &stencil->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the first value met in each zone, and stops at one that differs from it. */
static PetscBool SampleZones(const Probe *probe, PetscScalar *sample, PetscScalar *seen)
{
  const ConstantStencil *stencil = &probe->stencil;
  const Grid *grid = stencil->grid;
  PetscScalar *line = probe->line[0];

  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++)
      for (int coupling = 0; coupling < stencil->pairs * stencil->neighbours; coupling++) {
        if (!coupling && ProbeRepeatsCouplings(probe, j, k)) break;
        const int pair = coupling / stencil->neighbours, neighbour = coupling % stencil->neighbours;
        const int first = ConstantStencilIndex(stencil, j, k, pair, neighbour);

        ProbeReadCoupling(probe, j, k, pair, neighbour, line);
        for (int i = 0; i < grid->count[0]; i++) {
          const int index = first + WallZone(grid, 0, i);

          if (seen[index] == 0) {
            sample[index] = line[i];
            seen[index] = 1;
          }
          if (!Alike(line[i], sample[index])) return PETSC_FALSE;
        }
      }
  return PETSC_TRUE;
}

/* Makes values that differ only by noise equal, so that multigrid finds the symmetry and the equal lines. */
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

PetscErrorCode ProbeDetectConstantStencil(Probe *probe)
{
  ConstantStencil *stencil = &probe->stencil;
  const int length = stencil->length;
  MPI_Comm comm = stencil->grid->comm;
  PetscScalar *own, *all; /* each has the samples, then how many ranks took one */
  PetscBool unchanged = stencil->uniform;
  int uniform;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(2 * (size_t)length + 1, &own, 2 * (size_t)length + 1, &all));
  uniform = (int)SampleZones(probe, own, own + length);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &uniform, 1, MPI_INT, MPI_LAND, comm));
  if (uniform) {
    PetscCallMPI(MPI_Allreduce(own, all, 2 * length, MPIU_SCALAR, MPIU_SUM, comm));
    for (int index = 0; index < length; index++) {
      const PetscScalar mean = all[length + index] == 0 ? 0 : all[index] / all[length + index];

      if (own[length + index] != 0 && !Alike(own[index], mean)) uniform = 0;
      if (!Alike(mean, stencil->value[index])) unchanged = PETSC_FALSE;
      stencil->value[index] = mean;
    }
    MergeAlike(stencil->value, length);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &uniform, 1, MPI_INT, MPI_LAND, comm));
  }
  stencil->uniform = (PetscBool)uniform;
  stencil->trusted = (PetscBool)(uniform && unchanged);
  PetscCall(PetscFree2(own, all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ConstantStencilExtrapolate(ConstantStencil *stencil, const ConstantStencil *coarse,
                                const ConstantStencil *coarsest, double last_ratio, double ratio)
{
  if (!coarse->uniform || !coarsest->uniform) return;
  stencil->uniform = stencil->trusted = PETSC_FALSE;
  for (int index = 0; index < stencil->length; index++) {
    const PetscScalar last = coarse->value[index], before = coarsest->value[index];
    const double power = last == 0 || before == 0 ? 0 : round(log(PetscAbsScalar(last / before)) / log(last_ratio));

    if (!Alike(last, before * pow(last_ratio, power))) return;
    stencil->value[index] = last * pow(ratio, power);
  }
  stencil->uniform = stencil->trusted = PETSC_TRUE;
}
