/* Real models are a grid and a little more: wells, seams, vanished cells, or boxes that are numbered in turn. Each must
   give LU's answer by Terrace's own levels, after a search whose work follows the entries. */
#include "arrangement.h"

typedef struct {
  uint64_t seed;
  int size[3];
  int wells;       /* unknowns that come last, and each join a column */
  int box;         /* the points are numbered in boxes of this width along x and y; zero for none */
  double vanished; /* about this share of the inner layers' cells, which the links between layers skip */
  bool islands;    /* they vanish from the outer layers too */
  bool dry_rows;   /* those keep identity rows */
  bool periodic;   /* along x */
  bool folded;     /* the last line along x is joined to its own mirror image */
  double wind;     /* the cell Peclet number along x */
} Aquifer;

typedef struct {
  const Aquifer *aquifer;
  PetscInt *row, rows; /* of each cell; negative where it has none */
  PetscInt first, end;
  Mat A;
} Assembly;

static PetscInt CellAt(const Aquifer *aquifer, const int at[3])
{
  return at[0] + aquifer->size[0] * (at[1] + (PetscInt)aquifer->size[1] * at[2]);
}

static bool HasVanished(const Aquifer *aquifer, const int at[3])
{
  const double phase = (double)aquifer->seed + 2.0 * at[2];

  return (aquifer->islands || (at[2] > 0 && at[2] + 1 < aquifer->size[2])) &&
         sin(0.3 * at[0] + phase) * sin(0.4 * at[1] - phase) > 1 - 2.5 * aquifer->vanished;
}

static double Conductance(const Aquifer *aquifer, const int at[3])
{
  return pow(10, sin(0.2 * at[0] + 0.3 * at[1] + (double)aquifer->seed) - 2 * (at[2] % 2));
}

static void NumberCells(Assembly *assembly)
{
  const Aquifer *aquifer = assembly->aquifer;
  const int *size = aquifer->size, box = aquifer->box ? aquifer->box : PetscMax(size[0], size[1]);
  int at[3];

  for (int y = 0; y < size[1]; y += box)
    for (int x = 0; x < size[0]; x += box)
      for (at[2] = 0; at[2] < size[2]; at[2]++)
        for (at[1] = y; at[1] < PetscMin(y + box, size[1]); at[1]++)
          for (at[0] = x; at[0] < PetscMin(x + box, size[0]); at[0]++)
            assembly->row[CellAt(aquifer, at)] = HasVanished(aquifer, at) && !aquifer->dry_rows ? -1 : assembly->rows++;
}

static PetscErrorCode Link(const Assembly *assembly, PetscInt from, PetscInt to, double diffusion, double flow)
{
  const PetscInt ends[2] = {from, to};
  const PetscScalar out = diffusion + flow;

  if (from == to || from < assembly->first || from >= assembly->end) return PETSC_SUCCESS;
  return MatSetValues(assembly->A, 2, ends, 2, ends, (PetscScalar[]){diffusion, -diffusion, -out, out}, ADD_VALUES);
}

static PetscErrorCode LinkCells(const Assembly *assembly, const int one[3], const int other[3], double wind)
{
  const Aquifer *aquifer = assembly->aquifer;
  const double k = 2 / (1 / Conductance(aquifer, one) + 1 / Conductance(aquifer, other));

  if (HasVanished(aquifer, other)) return PETSC_SUCCESS;
  return Link(assembly, assembly->row[CellAt(aquifer, one)], assembly->row[CellAt(aquifer, other)], k, wind * k);
}

static PetscErrorCode AssembleCell(const Assembly *assembly, int x, int y, int z)
{
  const Aquifer *aquifer = assembly->aquifer;
  const int *size = aquifer->size, at[3] = {x, y, z};
  const PetscInt row = assembly->row[CellAt(aquifer, at)];
  int below[3] = {x, y, z + 1};

  PetscFunctionBeginUser;
  if (row < assembly->first || row >= assembly->end) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatSetValue(assembly->A, row, row, HasVanished(aquifer, at) || (!y && !z), ADD_VALUES));
  if (HasVanished(aquifer, at)) PetscFunctionReturn(PETSC_SUCCESS);
  if (x + 1 < size[0] || aquifer->periodic)
    PetscCall(LinkCells(assembly, at, (int[]){(x + 1) % size[0], y, z}, aquifer->wind));
  if (y + 1 < size[1]) PetscCall(LinkCells(assembly, at, (int[]){x, y + 1, z}, 0));
  if (y + 1 == size[1] && aquifer->folded) PetscCall(LinkCells(assembly, at, (int[]){size[0] - 1 - x, y, z}, 0));
  while (below[2] < size[2] && HasVanished(aquifer, below)) below[2]++;
  if (below[2] < size[2]) PetscCall(LinkCells(assembly, at, below, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateAquifer(const Aquifer *aquifer, KSPType type, Fixture *fixture)
{
  const int *size = aquifer->size;
  const PetscInt longest = 12 + size[2];
  Assembly assembly = {.aquifer = aquifer};
  uint64_t state = aquifer->seed;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1((size_t)size[0] * (size_t)size[1] * (size_t)size[2], &assembly.row));
  NumberCells(&assembly);
  const PetscInt rows = assembly.rows + aquifer->wells;

  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, rows, rows, longest, NULL, longest, NULL,
                         &assembly.A));
  PetscCall(MatGetOwnershipRange(assembly.A, &assembly.first, &assembly.end));
  for (int cell = 0; cell < size[0] * size[1] * size[2]; cell++)
    PetscCall(AssembleCell(&assembly, cell % size[0], cell / size[0] % size[1], cell / size[0] / size[1]));
  for (int well = 0; well < aquifer->wells; well++) {
    const int x = Pick(&state, size[0]), y = Pick(&state, size[1]);

    for (int at[3] = {x, y, 0}; at[2] < size[2]; at[2]++)
      if (!HasVanished(aquifer, at))
        PetscCall(
            Link(&assembly, assembly.row[CellAt(aquifer, at)], assembly.rows + well, 2 * Conductance(aquifer, at), 0));
  }
  PetscCall(PetscFree(assembly.row));
  PetscCall(MatAssemblyBegin(assembly.A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(assembly.A, MAT_FINAL_ASSEMBLY));
  *fixture = (Fixture){.A = assembly.A};
  PetscCall(MatCreateVecs(fixture->A, NULL, &fixture->b));
  PetscCall(VecSet(fixture->b, 1));
  PetscCall(FixtureCreateSolver(fixture, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSeed(uint64_t seed)
{
  uint64_t state = seed;
  Aquifer aquifer = {.seed = seed};
  PetscBool fell_back;
  Fixture fixture;
  char name[128];

  PetscFunctionBeginUser;
  for (int axis = 0; axis < 3; axis++) aquifer.size[axis] = axis < 2 ? 10 + Pick(&state, 25) : 1 + Pick(&state, 8);
  aquifer.wells = Pick(&state, 2) * Pick(&state, 5);
  aquifer.box = Pick(&state, 3) ? 0 : 4 + Pick(&state, 8);
  aquifer.vanished = Pick(&state, 2) ? 0.3 * Draw(&state) : 0;
  aquifer.dry_rows = Pick(&state, 2);
  aquifer.periodic = Pick(&state, 3) == 0;
  aquifer.folded = Pick(&state, 3) == 0;
  aquifer.wind = Pick(&state, 4) || aquifer.periodic ? 0 : 3 * Draw(&state);
  PetscCall(PetscSNPrintf(name, sizeof name, "seed %d: %d x %d x %d", (int)seed, aquifer.size[0], aquifer.size[1],
                          aquifer.size[2]));
  PetscCall(CreateAquifer(&aquifer, aquifer.wind > 0 ? KSPFGMRES : KSPCG, &fixture));
  PetscCall(FixtureSolve(&fixture, name, PetscDefined(USE_COMPLEX) ? 200 : 30, 2e-8, NULL));
  PetscCall(FixtureExpectAnswerOfLU(&fixture, 1e-6));
  PetscCall(PCTerraceUsesFallback(fixture.pc, &fell_back));
  Expect(!fell_back || PetscDefined(USE_COMPLEX), "%s went to the fallback", name);
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The remainder must cost no iterations, and leave the preconditioner symmetric. */
static PetscErrorCode CheckRemainder(Aquifer aquifer, const char *grid)
{
  Fixture fixture;
  PetscScalar forms[2];
  Vec u, v, image;

  PetscFunctionBeginUser;
  PetscCall(CreateAquifer(&aquifer, KSPCG, &fixture));
  PetscCall(FixtureSolve(&fixture, grid, 14, 2e-8, NULL));
  PetscCall(FixtureExpectView(&fixture, grid));
  PetscCall(FixtureExpectView(&fixture, "only they can carry the remainder"));
  PetscCall(FixtureExpectAnswerOfLU(&fixture, 1e-6));
  PetscCall(MatCreateVecs(fixture.A, &u, &image));
  PetscCall(VecSetRandom(u, NULL));
  v = fixture.b;
  PetscCall(PCApply(fixture.pc, u, image));
  PetscCall(VecDot(image, v, &forms[0]));
  PetscCall(PCApplyTranspose(fixture.pc, v, image));
  PetscCall(VecDot(image, u, &forms[1]));
  Expect(PetscAbsScalar(forms[0] - forms[1]) < 1e-4 * PetscAbsScalar(forms[0]), "v . M u is %g, and u . M' v is %g",
         (double)PetscRealPart(forms[0]), (double)PetscRealPart(forms[1]));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&image));
  PetscCall(MatScale(fixture.A, 3e-9));
  PetscCall(FixtureSolve(&fixture, "with new values", 14, 2e-8, NULL));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An empty row with a source has no solution, though the norm of CG falls to zero. */
static PetscErrorCode CheckEmptyRow(void)
{
  const Aquifer aquifer = {.size = {15, 15, 1}, .box = 4};
  KSPConvergedReason reason;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(CreateAquifer(&aquifer, KSPCG, &fixture));
  PetscCall(MatZeroRowsColumns(fixture.A, !PetscGlobalRank, (PetscInt[]){100}, 0, NULL, NULL));
  PetscCall(FixtureSolveSaying(&fixture, "singular", "right-hand side", &reason));
  Expect(reason < 0, "An inconsistent system ended with %s", KSPConvergedReasons[reason]);
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a single layer, islands and a periodic axis leave the direction of most couplings in doubt. The search logs those
   that it weighs as its operations. */
static PetscErrorCode CheckSearchIsLinear(int width)
{
  const Aquifer aquifer = {.size = {width, width, 1}, .vanished = 0.2, .islands = true, .periodic = true};
  PetscEventPerfInfo before, after;
  Fixture fixture;

  PetscFunctionBeginUser;
  PetscCall(CreateAquifer(&aquifer, KSPCG, &fixture));
  PetscCall(DescribeEvent("TerraceLayout", &before));
  PetscCall(FixtureSolve(&fixture, "a periodic layer with islands", PetscDefined(USE_COMPLEX) ? 200 : 25, 2e-8, NULL));
  PetscCall(DescribeEvent("TerraceLayout", &after));
  const double work = (after.flops - before.flops) / PETSC_FLOPS_PER_OP, rows = (double)width * width;

  Expect(work > 0 && work < 2 * (30000 + 5 * rows), "The search weighed %g couplings for %g rows", work, rows);
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Periodic homogenisation fixes its constant by removing one node, and its voids may lie across the seams. */
static PetscErrorCode CheckPeriodicWithHoles(int dim, double share)
{
  const Model model = ModelCompleted((Model){
      .dim = dim, .size = {19, 22, dim == 3 ? 25 : 1}, .dof = 1, .box = true, .shift = 1e-3, ALL_WALLS(WALL_PERIODIC)});
  Fixture whole, fixture = {0};
  PetscInt first, end, *rows, count = 0;
  uint64_t state = 1;
  IS kept;

  PetscFunctionBeginUser;
  PetscCall(ArrangementCreate(&model, (Arrangement){0}, KSPCG, &whole));
  PetscCall(MatGetOwnershipRange(whole.A, &first, &end));
  PetscCall(PetscMalloc1((size_t)(end - first), &rows));
  for (PetscInt row = 1; row < end; row++)
    if (Draw(&state) >= share && row >= first) rows[count++] = row;
  PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, count, rows, PETSC_OWN_POINTER, &kept));
  PetscCall(MatCreateSubMatrix(whole.A, kept, kept, MAT_INITIAL_MATRIX, &fixture.A));
  PetscCall(ISDestroy(&kept));
  PetscCall(FixtureDestroy(&whole));
  PetscCall(MatCreateVecs(fixture.A, NULL, &fixture.b));
  PetscCall(VecSet(fixture.b, 1));
  PetscCall(FixtureCreateSolver(&fixture, KSPCG));
  PetscCall(FixtureSolve(&fixture, "periodic, less some points", 6, 2e-8, NULL));
  PetscCall(FixtureExpectView(&fixture, dim == 3 ? "grid of 19 x 22 x 25 points, periodic along xyz"
                                                 : "grid of 19 x 22 points, periodic along xy"));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscLogDefaultBegin());
  PetscCall(TerraceInitialize());
  PetscCall(CheckSeeds(CheckSeed, 40, 1));
  if (!PetscDefined(USE_COMPLEX)) {
    PetscCall(CheckRemainder((Aquifer){.size = {40, 31, 8}, .wells = 4}, "grid of 40 x 31 x 9 points"));
    PetscCall(
        CheckRemainder((Aquifer){.size = {90, 71, 1}, .periodic = true, .folded = true}, "grid of 90 x 71 points"));
    PetscCall(CheckEmptyRow());
  }
  PetscCall(CheckSearchIsLinear(80));
  PetscCall(CheckSearchIsLinear(253));
  for (int dim = 2; dim <= 3; dim++)
    for (int percent = 0; percent <= 2; percent++) PetscCall(CheckPeriodicWithHoles(dim, 0.01 * percent));
  PetscCall(PetscFinalize());
  return 0;
}
