/* The iteration count must not depend on the partition by more than one. Run on 8 ranks; fewer are split off. */
#include "support/fixture.h"

enum { MODELS = 6 };

static Model ModelNumber(int number)
{
  static const Wall walls[MODELS] = {WALL_ROWS,       WALL_NEUMANN, WALL_PERIODIC,
                                     WALL_ELIMINATED, WALL_NEUMANN, WALL_PERIODIC};
  Model model = ModelWithWalls(3 - number % 2, number % 2 ? 75 : 21, walls[number]);

  /* Large enough that the second level stays on several ranks. */
  if (number == 0) model.size[0] = model.size[1] = model.size[2] = 41;
  model.jumps = number == 1 || number == 2 ? 1.5 : 0;
  model.swirl = number == 3 ? 3 : 0;
  model.mask = number == 4 ? MASK_INSULATING : MASK_NONE;
  model.weak[2] = number == 4 ? 2 : 0;
  model.box = number == 5;
  model.row_jumps = number == 5 ? 2 : 0;
  model.uneven = number > 1;
  model.seed = (uint64_t)number;
  return model;
}

int main(int argc, char **argv)
{
  /* The groups of a round run side by side. */
  static const int rounds[3][8] = {{1, 7, 7, 7, 7, 7, 7, 7}, {8, 8, 8, 8, 8, 8, 8, 8}, {2, 2, 3, 3, 3, 0, 0, 0}};
  int extremes[MODELS][2];
  PetscMPIInt rank, ranks;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  Expect(ranks == 8, "Run this on 8 ranks");
  for (int m = 0; m < MODELS; m++) extremes[m][0] = extremes[m][1] = -1000;
  for (int round = 0; round < 4; round++) {
    const int group = round < 3 ? rounds[round][rank] : rank < 4 ? 4 : 0;
    MPI_Comm comm;

    PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, group, rank, &comm));
    for (int m = 0; m < MODELS && group; m++) {
      const Model model = ModelNumber(m);
      PetscInt iterations;
      Fixture fixture;
      char name[40];

      PetscCall(PetscSNPrintf(name, sizeof name, "model %d on %d ranks", m, group));
      PetscCall(FixtureCreate(comm, &model, ModelIsSymmetric(&model) ? KSPCG : KSPFGMRES, &fixture));
      PetscCall(FixtureSolve(&fixture, name, 4, 1.01e-8, &iterations));
      PetscCall(FixtureDestroy(&fixture));
      extremes[m][0] = PetscMax(extremes[m][0], (int)iterations);
      extremes[m][1] = PetscMax(extremes[m][1], -(int)iterations);
    }
    PetscCallMPI(MPI_Comm_free(&comm));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, extremes, 2 * MODELS, MPI_INT, MPI_MAX, PETSC_COMM_WORLD));
  for (int m = 0; m < MODELS; m++)
    Expect(extremes[m][0] + extremes[m][1] <= 1, "Model %d takes from %d to %d iterations", m, -extremes[m][1],
           extremes[m][0]);
  PetscCall(PetscFinalize());
  return 0;
}
