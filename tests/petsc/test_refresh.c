/* New values in the same matrix, many times over: the hierarchy follows them, and memory does not grow. The values pass
   through kinds that need different hierarchies, and never repeat. -leak plants a leak, which must be found. */
#include "base/arena.h"
#include "support/fixture.h"

static PetscErrorCode SolveAndCountReads(Fixture *fixture, int *reads)
{
  PetscEventPerfInfo before, after;
  PetscLogEvent event;

  PetscFunctionBeginUser;
  PetscCall(PetscLogEventRegister("TerraceRead", PC_CLASSID, &event));
  PetscCall(PetscLogEventGetPerfInfo(PETSC_DETERMINE, event, &before));
  PetscCall(FixtureSolve(fixture, "repeat", 4, 1.01e-8, NULL));
  PetscCall(PetscLogEventGetPerfInfo(PETSC_DETERMINE, event, &after));
  *reads = after.count - before.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same values are not read again, but one new entry on one rank is, and so is a new request. */
static PetscErrorCode TestRepeats(void)
{
  const Model model = {{40, 30}, ALL_WALLS(WALL_CELL), .variation = 0.5};
  Fixture fixture;
  int reads = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscLogDefaultBegin());
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, KSPFGMRES, &fixture));
  for (int change = 0; change < 2; change++) {
    for (int step = 0; step < 4; step++) {
      PetscCall(FixtureAssemble(&fixture, &model));
      PetscCall(SolveAndCountReads(&fixture, &reads));
    }
    Expect(!reads, "The same values were read %d more times", reads);
    PetscCall(FixtureAssemble(&fixture, &model));
    PetscCall(change ? PCTerraceSetLevels(fixture.pc, 2) : FixtureSetEntry(&fixture, NULL, 3, 4, 50));
    PetscCall(SolveAndCountReads(&fixture, &reads));
    Expect(reads, "A new %s was missed", change ? "request" : "entry");
  }
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  static const char *const choices[] = {"coarsened along xy", "coarsened along x\n", "singular", "coarsened along y\n"};
  PetscLogDouble used, early = 0, late = 0;
  Model model = ModelWithWalls(2, 20, WALL_NEUMANN);
  PetscInt steps = 20, leak = 0;
  Fixture fixture;
  Arena *leaky;
  char *lost;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-steps", &steps, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-leak", &leak, NULL));
  PetscCall(ArenaCreate(&leaky));
  PetscCall(FixtureCreate(PETSC_COMM_WORLD, &model, KSPFGMRES, &fixture));
  for (PetscInt step = 0; step < steps; step++) {
    const int kind = (int)(step % 4);

    model.seed = (uint64_t)step;
    model.jumps = 0.3;
    model.weak[1] = kind == 1 ? 3 : 0;
    model.weak[0] = kind == 3 ? 3 : 0;
    model.shift = kind == 2 ? 0 : 1e-3;
    model.row_jumps = kind == 0;
    PetscCall(FixtureAssemble(&fixture, &model));
    PetscCall(FixtureSolve(&fixture, "refresh", 4, 1.01e-8, NULL));
    if (step < 4) PetscCall(FixtureExpectView(&fixture, choices[kind]));
    if (leak) PetscCall(ArenaNew(leaky, leak, &lost));
    PetscCall(PetscMallocGetCurrentUsage(&used));
    Expect(used > 0, "Run with -malloc_dump, so that PETSc counts its memory");
    PetscLogDouble *most = 5 * step < steps ? &early : &late;

    *most = PetscMax(*most, used + (PetscLogDouble)ArenaBytesHeldByAll());
  }
  Expect(late <= 1.01 * early, "Memory grew from %.0f to %.0f bytes", early, late);
  PetscCall(FixtureDestroy(&fixture));
  PetscCall(ArenaDestroy(&leaky));
  PetscCall(TestRepeats());
  Expect(!ArenaBytesHeldByAll(), "%zu bytes outlive their arenas", ArenaBytesHeldByAll());
  PetscCall(PetscFinalize());
  return 0;
}
