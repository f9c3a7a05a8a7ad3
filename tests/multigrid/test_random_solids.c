/* Seeded solids of any size, cut and support take few iterations to LU's answer. -first and -cases choose the seeds. */
#include "problems/problem.h"
#include "support/fixture.h"

/* No two lines of the grid are alike. */
static double GrainyModulus(const Problem *problem, const PetscInt element[3])
{
  return 1 + 3 * ProblemNoise(element, problem->seed);
}

static Problem DrawSolid(uint64_t *state, int ranks)
{
  static const ProblemKind grainy = {"grainy", "", .modulus = GrainyModulus, .vertices = true};
  const int dim = Pick(state, 3) ? 3 : 2, cut_axis = Pick(state, dim), long_axis = Pick(state, dim);
  Problem problem = ProblemOf(Pick(state, 4) ? &grainy : ProblemFind("elastic"), dim, 8);

  problem.seed = (unsigned)Pick(state, 1000);
  for (int axis = 0; axis < 3; axis++) {
    const int points = 3 + Pick(state, dim == 2 ? 100 : axis == long_axis ? 36 : 12);

    problem.cut[axis] = axis == cut_axis ? ranks : 1;
    problem.size[axis] = axis < dim ? PetscMax(points, problem.cut[axis]) : 1;
  }
  return problem;
}

/* Holds an upper face still, or only keeps it in its plane. */
static PetscErrorCode Support(uint64_t *state, const Problem *problem, const Fixture *fixture)
{
  const int axis = Pick(state, 2 * problem->dim), slides = Pick(state, 2);
  PetscInt first[3], count[3], node[3], row, rows = 0, *fixed;

  PetscFunctionBeginUser;
  if (axis >= problem->dim) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMDAGetCorners(fixture->grid, &first[0], &first[1], &first[2], &count[0], &count[1], &count[2]));
  PetscCall(MatGetOwnershipRange(fixture->A, &row, NULL));
  PetscCall(PetscMalloc1((size_t)(count[0] * count[1] * count[2] * problem->dim), &fixed));
  for (PetscInt point = 0; point < count[0] * count[1] * count[2]; point++) {
    IndexInBox(first, count, point, node);
    for (int c = 0; c < problem->dim; c++, row++)
      if (node[axis] == problem->size[axis] - 1 && (!slides || c == axis)) fixed[rows++] = row;
  }
  PetscCall(MatZeroRowsColumns(fixture->A, rows, fixed, 1, NULL, NULL));
  PetscCall(PetscFree(fixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CG runs the cycle in single precision, and BiCG runs it and its transpose in double. */
static PetscErrorCode Check(uint64_t seed)
{
  uint64_t state = seed;
  Fixture fixture = {0};
  PetscMPIInt ranks;
  PetscInt rows;
  char name[80];

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  const Problem problem = DrawSolid(&state, ranks);

  PetscCall(PetscSNPrintf(name, sizeof name, "seed %d, %s, %d x %d x %d", (int)seed, problem.kind->name,
                          (int)problem.size[0], (int)problem.size[1], (int)problem.size[2]));
  PetscCall(ProblemCreateSystem(PETSC_COMM_WORLD, &problem, &fixture.grid, &fixture.A, &fixture.b));
  PetscCall(Support(&state, &problem, &fixture));
  PetscCall(VecSetRandom(fixture.b, NULL));
  PetscCall(FixtureCreateSolver(&fixture, seed % 3 ? KSPCG : KSPBICG));
  PetscCall(KSPSetNormType(fixture.ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(FixtureSolve(&fixture, name, 9, 2e-8, NULL));
  PetscCall(VecGetSize(fixture.b, &rows));
  if (rows < 3000) PetscCall(FixtureExpectAnswerOfLU(&fixture, 1e-6));
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(CheckSeeds(Check, 20, 1));
  PetscCall(PetscFinalize());
  return 0;
}
