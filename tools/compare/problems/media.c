/* Synthetic voxel media. Each is a function of noise that any rank can compute at any voxel, so a rank makes only its
   own part, and the medium is the same to the last bit however the grid is cut. */
#include "problem.h"

#include <math.h>

/* One of a medium's independent fields of noise, uniform in [0, 1). It repeats beyond the grid. */
static double Uniform(const Problem *problem, unsigned field, PetscInt x, PetscInt y, PetscInt z)
{
  enum { FIELDS = 8 }; /* those of seed 0 are left to the other problems */
  const PetscInt *size = problem->size;
  const PetscInt index[3] = {(x % size[0] + size[0]) % size[0], (y % size[1] + size[1]) % size[1],
                             (z % size[2] + size[2]) % size[2]};
  return ProblemNoise(index, FIELDS * (problem->seed + 1) + field);
}

/* Normal, by Box and Muller's formula. */
static double Normal(const Problem *problem, unsigned field, PetscInt x, PetscInt y, PetscInt z)
{
  return sqrt(-2 * log(1 - Uniform(problem, 2 * field, x, y, z))) *
         cos(2 * M_PI * Uniform(problem, 2 * field + 1, x, y, z));
}

enum { WIDEST = 9, MOST_REACH = 4 * WIDEST };

/* A Gaussian cut off at four widths, scaled to keep the variance of white noise. */
typedef struct {
  int reach;
  double weight[2 * MOST_REACH + 1];
} Blur;

static Blur BlurOf(double width)
{
  Blur blur = {.reach = (int)PetscMin(4 * width + 0.5, MOST_REACH)};
  double squares = 0;

  for (int t = 0; t <= 2 * blur.reach; t++) {
    blur.weight[t] = t == blur.reach ? 1 : exp(-0.5 * PetscSqr((t - blur.reach) / width));
    squares += PetscSqr(blur.weight[t]);
  }
  for (int t = 0; t <= 2 * blur.reach; t++) blur.weight[t] /= sqrt(squares);
  return blur;
}

static void AddMultiple(PetscInt length, double factor, const double *restrict from, double *restrict to)
{
  for (PetscInt i = 0; i < length; i++) to[i] += factor * from[i];
}

/* Adds a line or plane of noise, the nth from the start of the margin, to those of the box that it reaches. */
static void Spread(const Blur *blur, PetscInt n, PetscInt length, const double *from, PetscInt count, double *to)
{
  for (PetscInt target = PetscMax(0, n - 2 * blur->reach); target <= n && target < count; target++)
    AddMultiple(length, blur->weight[n - target], from, to + target * length);
}

/* To zero mean and unit variance over the whole grid. The sums are of integers, so their order does not matter. */
static PetscErrorCode Standardise(const Problem *problem, const VoxelBox *box, double g[])
{
  const double unit = 0x1p-20, voxels = (double)(problem->size[0] * problem->size[1] * problem->size[2]);
  PetscInt64 sums[2] = {0, 0};

  PetscFunctionBeginUser;
  for (PetscInt p = 0; p < box->points; p++) {
    PetscInt index[3];
    bool owned = true;
    IndexInBox(box->first, box->count, p, index);
    for (int d = 0; d < 3; d++)
      owned &= index[d] >= box->owned_first[d] && index[d] < box->owned_first[d] + box->owned_count[d];
    if (owned) sums[0] += llround(g[p] / unit);
    if (owned) sums[1] += llround(g[p] * g[p] / unit);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPIU_INT64, MPI_SUM, box->comm));
  const double mean = unit * (double)sums[0] / voxels;
  const double deviation = sqrt(fmax(unit, unit * (double)sums[1] / voxels - mean * mean));
  for (PetscInt p = 0; p < box->points; p++) g[p] = (g[p] - mean) / deviation;
  PetscFunctionReturn(0);
}

/* White noise smoothed by a Gaussian of these widths, in voxels. g must start as zeros. The noise in the margin round
   the box is made a line at a time, and never stored. */
static PetscErrorCode GaussianField(const Problem *problem, const VoxelBox *box, unsigned field, const double widths[3],
                                    double g[])
{
  const Blur blur[3] = {BlurOf(widths[0]), BlurOf(widths[1]), BlurOf(problem->dim == 3 ? widths[2] : 0)};
  const PetscInt *count = box->count, area = count[0] * count[1], padded = count[0] + 2 * blur[0].reach;
  double *noise, *line, *plane;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc3((size_t)padded, &noise, (size_t)count[0], &line, (size_t)area, &plane));
  for (PetscInt k = 0; k < count[2] + 2 * blur[2].reach; k++) {
    PetscCall(PetscArrayzero(plane, (size_t)area));
    for (PetscInt j = 0; j < count[1] + 2 * blur[1].reach; j++) {
      for (PetscInt i = 0; i < padded; i++)
        noise[i] = Normal(problem, field, box->first[0] + i - blur[0].reach, box->first[1] + j - blur[1].reach,
                          box->first[2] + k - blur[2].reach);
      PetscCall(PetscArrayzero(line, (size_t)count[0]));
      for (int t = 0; t <= 2 * blur[0].reach; t++) AddMultiple(count[0], blur[0].weight[t], noise + t, line);
      Spread(&blur[1], j, count[0], line, count[1], plane);
    }
    Spread(&blur[2], k, area, plane, count[2], g);
  }
  PetscCall(PetscFree3(noise, line, plane));
  PetscCall(Standardise(problem, box, g));
  PetscFunctionReturn(0);
}

/* k is inside where a Gaussian field lies between two levels, and outside elsewhere. */
static PetscErrorCode FillLevelSet(const Problem *problem, VoxelBox *box, double width, double low, double high,
                                   double inside, double outside)
{
  PetscFunctionBeginUser;
  PetscCall(GaussianField(problem, box, 0, (double[]){width, width, width}, box->k));
  for (PetscInt p = 0; p < box->points; p++) box->k[p] = box->k[p] > low && box->k[p] < high ? inside : outside;
  PetscFunctionReturn(0);
}

PetscErrorCode FillFractures(const Problem *problem, VoxelBox *box)
{
  return FillLevelSet(problem, box, 6, -0.08, 0.08, problem->contrast, 1);
}

PetscErrorCode FillFoam(const Problem *problem, VoxelBox *box)
{
  return FillLevelSet(problem, box, 4, -0.18, 0.18, 1 / problem->contrast, 1);
}

/* The pores take a fifth of the volume; in 2D they need three fifths to connect. */
PetscErrorCode FillSandstone(const Problem *problem, VoxelBox *box)
{
  return FillLevelSet(problem, box, 2, problem->dim == 3 ? 0.84 : -0.25, INFINITY, 1, 0);
}

PetscErrorCode FillLognormal(const Problem *problem, VoxelBox *box)
{
  PetscFunctionBeginUser;
  PetscCall(GaussianField(problem, box, 0, (double[]){2, 2, 2}, box->k));
  for (PetscInt p = 0; p < box->points; p++) box->k[p] = exp(3 * box->k[p]);
  PetscFunctionReturn(0);
}

PetscErrorCode FillNoise(const Problem *problem, VoxelBox *box)
{
  for (PetscInt p = 0, at[3]; p < box->points; p++) {
    IndexInBox(box->first, box->count, p, at);
    box->k[p] = pow(problem->contrast, Uniform(problem, 0, at[0], at[1], at[2]));
  }
  return 0;
}

enum { RADIUS = 3, DIAMETER = 2 * RADIUS + 1 };

static void DrawBall(const PetscInt centre[3], double k, VoxelBox *box)
{
  for (PetscInt n = 0, step[3]; n < DIAMETER * DIAMETER * DIAMETER; n++) {
    PetscInt place = 0, square = 0;
    bool inside = true;
    IndexInBox((PetscInt[]){-RADIUS, -RADIUS, -RADIUS}, (PetscInt[]){DIAMETER, DIAMETER, DIAMETER}, n, step);
    for (int d = 2; d >= 0; d--) {
      const PetscInt local = centre[d] + step[d] - box->first[d];
      inside &= local >= 0 && local < box->count[d];
      place = place * box->count[d] + local;
      square += step[d] * step[d];
    }
    if (inside && square <= RADIUS * RADIUS) box->k[place] = k;
  }
}

/* Any voxel may be a ball's centre, with the chance that would fill a tenth if no balls overlapped. */
PetscErrorCode FillInclusions(const Problem *problem, VoxelBox *box)
{
  const double volume = M_PI * RADIUS * RADIUS * (problem->dim == 3 ? 4.0 / 3 * RADIUS : 1);
  PetscInt first[3], count[3], centre[3];

  for (int d = 0; d < 3; d++) {
    first[d] = PetscMax(0, box->first[d] - RADIUS);
    count[d] = PetscMin(problem->size[d], box->first[d] + box->count[d] + RADIUS) - first[d];
  }
  for (PetscInt p = 0; p < box->points; p++) box->k[p] = 1;
  for (PetscInt p = 0; p < count[0] * count[1] * count[2]; p++) {
    IndexInBox(first, count, p, centre);
    if (Uniform(problem, 0, centre[0], centre[1], centre[2]) < 0.1 / volume) DrawBall(centre, problem->contrast, box);
  }
  return 0;
}

/* After the SPE10 benchmark: channels along y, and far less flow across the beds than in them. */
PetscErrorCode FillReservoir(const Problem *problem, VoxelBox *box)
{
  static const double channels[3] = {2, WIDEST, 0.7}, beds[3] = {2, 3, 0.5};
  double *in_shale;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1((size_t)box->points, &box->kz));
  PetscCall(PetscCalloc1((size_t)box->points, &in_shale));
  PetscCall(GaussianField(problem, box, 0, channels, box->kz));
  PetscCall(GaussianField(problem, box, 1, beds, box->k));
  PetscCall(GaussianField(problem, box, 2, beds, in_shale));
  for (PetscInt p = 0; p < box->points; p++) {
    const bool sand = box->kz[p] > 0.4;
    box->k[p] = exp(sand ? 6 + box->k[p] : -2 + 2 * in_shale[p]);
    box->kz[p] = box->k[p] * (sand ? 0.3 : 1e-3);
  }
  PetscCall(PetscFree(in_shale));
  PetscFunctionReturn(0);
}
