/* The voxel media have the statistics of their definitions, and the graded grids their ratios. */
#include "problems/problem.h"
#include "support/fixture.h"

/* The whole medium on one rank. The caller frees k. */
static PetscErrorCode Fill(const char *name, int dim, unsigned seed, VoxelBox *box)
{
  Problem problem = ProblemOf(ProblemFind(name), dim, dim == 2 ? 500 : 64);
  const PetscInt *size = problem.size;

  PetscFunctionBeginUser;
  problem.seed = seed;
  *box = (VoxelBox){PETSC_COMM_SELF, .count = {size[0], size[1], size[2]}, .points = size[0] * size[1] * size[2],
                    .owned_count = {size[0], size[1], size[2]}};
  PetscCall(PetscCalloc1((size_t)box->points, &box->k));
  PetscCall(problem.kind->voxels(&problem, box));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The share of voxels with k above a level is that of a normal, a uniform or a Poisson distribution. */
static PetscErrorCode CheckShares(int dim)
{
  const double ball = dim == 2 ? 29 / (9 * PETSC_PI) : 123 / (36 * PETSC_PI); /* its voxels over its volume */
  const struct {
    const char *name;
    double level, share;
  } media[] = {
      {"fractures", 1e5, erf(0.08 / sqrt(2))},      {"foam", 1e-5, erfc(0.18 / sqrt(2))},
      {"inclusions", 1e5, 1 - exp(-0.1 * ball)},    {"noise", 1e4, 1.0 / 3},
      {"lognormal", exp(3), erfc(1 / sqrt(2)) / 2}, {"sandstone", 0, erfc((dim == 2 ? -0.25 : 0.84) / sqrt(2)) / 2}};
  VoxelBox box;

  PetscFunctionBeginUser;
  for (size_t m = 0; m < PETSC_STATIC_ARRAY_LENGTH(media); m++) {
    const double expected = media[m].share;
    double share = 0;

    PetscCall(Fill(media[m].name, dim, 1, &box));
    for (PetscInt p = 0; p < box.points; p++) share += (box.k[p] > media[m].level) / (double)box.points;
    Expect(fabs(share - expected) < 0.15 * fmin(expected, 1 - expected), "%s in %dD has a share of %g, not %g",
           media[m].name, dim, share, expected);
    PetscCall(PetscFree(box.k));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Noise smoothed over w voxels has the correlation exp(-r^2 / 4 w^2) along every axis, and none with another seed's. */
static PetscErrorCode CheckCorrelation(int dim)
{
  VoxelBox box, other;
  PetscInt stride = 1;

  PetscFunctionBeginUser;
  PetscCall(Fill("lognormal", dim, 1, &box));
  PetscCall(Fill("lognormal", dim, 2, &other));
  for (int d = 0; d < dim; stride *= box.count[d++]) {
    double near = 0, across_seeds = 0;

    for (PetscInt p = 0; p < box.points; p++) {
      const double weight = log(box.k[p]) / 9 / (double)box.points;
      near += weight * log(box.k[(p + 2 * stride) % box.points]);
      across_seeds += weight * log(other.k[p]);
    }
    Expect(fabs(near - exp(-0.25)) < 0.03 && fabs(across_seeds) < 0.06, "Correlations of %g and %g on axis %d in %dD",
           near, across_seeds, d, dim);
  }
  PetscCall(PetscFree(box.k));
  PetscCall(PetscFree(other.k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Along the first line, the coupling to the next line is proportional to a cell's width. */
static PetscErrorCode CheckGrading(const char *name, double ratio)
{
  const Problem problem = ProblemOf(ProblemFind(name), 2, 0);
  PetscScalar coupling[2];
  Fixture system = {0};

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateSystem(PETSC_COMM_SELF, &problem, &system.grid, &system.A, &system.b));
  for (PetscInt i = 0; i < 127; i++) {
    for (PetscInt n = 0; n < 2; n++) PetscCall(MatGetValue(system.A, i + n, i + n + 128, &coupling[n]));
    const double found = (double)PetscRealPart(coupling[1] / coupling[0]);
    Expect(fabs(found - pow(ratio, (i < 63) - (i > 63))) < 1e-12, "%s grows by %g at cell %d", name, found, (int)i);
  }
  PetscCall(FixtureDestroy(&system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  for (int dim = 2; dim <= 3; dim++) {
    PetscCall(CheckShares(dim));
    PetscCall(CheckCorrelation(dim));
  }
  PetscCall(CheckGrading("graded", 1.3));
  PetscCall(CheckGrading("graded-mild", 1.1));
  PetscCall(PetscFinalize());
  return 0;
}
