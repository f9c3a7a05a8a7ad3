/* What each built-in problem is: its coefficient, its mask and its line in the table. */
#include "problem.h"

#include <math.h>
#include <stdint.h>
#include <string.h>
#include "elasticity.h"

double ProblemNoise(const PetscInt index[3], unsigned seed)
{
  uint64_t state = seed;
  for (int d = 0; d < 3; d++) {
    state = (state + (uint64_t)index[d] + 1) * UINT64_C(0x9e3779b97f4a7c15);
    state = (state ^ (state >> 31)) * UINT64_C(0xbf58476d1ce4e5b9);
    state ^= state >> 29;
  }
  return (double)(state >> 11) * 0x1p-53;
}

static bool InBall(const ProblemPoint *point)
{
  static const double centre[3] = {0.43, 0.55, 0.47}, radius = 0.22;
  double square = 0;
  for (int d = 0; d < 3; d++)
    if (d < point->dim) square += (point->at[d] - centre[d]) * (point->at[d] - centre[d]);
  return square < radius * radius;
}

static double Smooth(const ProblemPoint *point, double contrast)
{
  double product = (contrast - 1) / (contrast + 1);
  for (int d = 0; d < point->dim; d++) product *= sin(2 * M_PI * point->at[d]);
  return 1 + product;
}

/* No reflection or exchange of the axes maps it to itself, so no two grid lines are equal. */
static double SmoothSkew(const ProblemPoint *point, double contrast)
{
  double product = (contrast - 1) / (contrast + 1);
  for (int d = 0; d < point->dim; d++)
    product *= sin((5.3 + 0.9 * d) * point->at[d] + 1.1 * point->at[(d + 1) % point->dim] + 0.4 + d);
  return 1 + product;
}

static double Bubble(const ProblemPoint *point, double contrast)
{
  return InBall(point) ? contrast : 1;
}

static double Checkerboard(const ProblemPoint *point, double contrast)
{
  int parity = 0;
  for (int d = 0; d < point->dim; d++) parity += (int)(7 * point->at[d]);
  return parity % 2 ? contrast : 1;
}

static double RandomBlocks(const ProblemPoint *point, double contrast)
{
  PetscInt block[3] = {0, 0, 0};
  for (int d = 0; d < point->dim; d++) block[d] = (PetscInt)(23 * point->at[d]);
  return pow(contrast, ProblemNoise(block, 1));
}

static double Layers(const ProblemPoint *point, double contrast)
{
  const PetscInt layer[3] = {(PetscInt)(19 * point->at[point->dim - 1]), 0, 0};
  return pow(contrast, ProblemNoise(layer, 2));
}

/* The odd index nearest a fraction of an axis: no grid of every other point holds it. */
static PetscInt OddIndexAt(const ProblemPoint *point, int axis, double fraction)
{
  return (PetscInt)(fraction * (double)point->size[axis]) | 1;
}

/* Three walls across x, one point thick, with a gap at alternate ends. */
static bool InThinWall(const ProblemPoint *point)
{
  for (int wall = 0; wall < 3; wall++)
    if (point->index[0] == OddIndexAt(point, 0, 0.23 + 0.27 * wall))
      return wall % 2 ? point->at[1] > 0.15 : point->at[1] < 0.85;
  return false;
}

/* All but a lattice of channels three points wide, which run along every axis. */
static bool BetweenChannels(const ProblemPoint *point)
{
  int axes_in_channel = 0;
  for (int d = 0; d < point->dim; d++) axes_in_channel += (point->index[d] + 10) % 11 < 3;
  return axes_in_channel < point->dim - 1;
}

static bool InSmallBody(const ProblemPoint *point)
{
  for (int d = 0; d < point->dim; d++)
    if (point->index[d] != OddIndexAt(point, d, 0.3 + 0.1 * d)) return false;
  return true;
}

#define SMOOTH .coefficient = Smooth, .contrast = 9
#define CHECKERBOARD .coefficient = Checkerboard, .contrast = 1e4
#define GRADED .cells = {128, 64}, .stretch = STRETCH_GEOMETRIC, .walls = WALLS_NEUMANN
#define SMALL .cells = {512, 64}
#define MEDIUM(fill) .voxels = (fill), .walls = WALLS_DRIVEN, .solid = SOLID_INSULATING

#define SOLID(function) .modulus = (function), .vertices = true
#define BEAM .cells = {512, 64}, .shape = {0.5, 0.5}
#define SLENDER .cells = {1024, 256}, .shape = {1.0 / 16, 1.0 / 16}

static const ProblemKind kinds[] = {
    {"poisson", "k = 1 on vertices, walls as scaled identity rows", .cells = {2048, 128}, .vertices = true},
    {"smooth", "k = 1 + 0.8 times a product of sines", .cells = {2048, 128}, SMOOTH},
    {"smooth-skew", "the same range of k, with no mirror symmetry", .cells = {2048, 128}, .coefficient = SmoothSkew,
     .contrast = 9},
    {"neumann", "k = 1, all Neumann", .walls = WALLS_NEUMANN},
    {"periodic", "k = 1, periodic on every axis", .walls = WALLS_PERIODIC},
    {"shifted", "k = 1 and a shift of 1e3, as in an implicit time step", .shift = 1e3},
    {"odd-sizes", "k = 1 on 100x37x51 or 1000x510 cells", .cells = {1000, 100}, .shape = {0.51, 0.37}},
    {"bubble", "k = 1e3 in an off-centre ball, all Neumann", .coefficient = Bubble, .contrast = 1e3,
     .walls = WALLS_NEUMANN},
    {"checkerboard", "7 blocks per axis, k = 1 or 1e4", CHECKERBOARD},
    {"random-blocks", "23 blocks per axis, k log-uniform over 1e6, one Dirichlet wall", .coefficient = RandomBlocks,
     .contrast = 1e6, .walls = WALLS_ONE_DIRICHLET},
    {"layers", "19 layers, k log-uniform over 1e4, cells ten times flatter", .coefficient = Layers, .contrast = 1e4,
     .height = 0.1},
    {"anisotropy", "one axis's coupling times 1e-3, on vertices", .vertices = true, .anisotropic = true,
     .contrast = 1e-3},
    {"flat-cells", "cells 30 times flatter, Neumann above and below", .height = 1.0 / 30, .walls = WALLS_LIDS},
    {"thin-slab", "square cells in a slab 32 times thinner than wide, Neumann above and below", .cells = {4096, 256},
     .shape = {1.0 / 32, 1}, .height = 1.0 / 32, .walls = WALLS_LIDS},
    {"stretched", "cells shrink towards every wall", .stretch = STRETCH_ALL},
    {"channel", "cells shrink towards Neumann walls on y, periodic elsewhere", .stretch = STRETCH_Y,
     .walls = WALLS_CHANNEL},
    {"graded", "each cell 1.3 times wider than the last, from every wall inwards; all Neumann", GRADED,
     .contrast = 1.3},
    {"graded-mild", "the same with a ratio of 1.1", GRADED, .contrast = 1.1},
    {"mask", "a ball of identity rows", .is_solid = InBall},
    {"mask-empty", "an insulating ball of empty rows", .is_solid = InBall, .solid = SOLID_EMPTY},
    {"thin-walls", "three walls of identity rows, one point thick", .is_solid = InThinWall},
    {"baffles", "the same walls, insulating", .is_solid = InThinWall, .solid = SOLID_INSULATING},
    {"thin-channels", "a lattice of channels three points wide in an insulating solid", .is_solid = BetweenChannels,
     .solid = SOLID_INSULATING},
    {"small-body", "one identity row at odd indices in a Neumann box", .is_solid = InSmallBody, .walls = WALLS_NEUMANN},
    {"convection", "upwind solid-body rotation, on vertices", .vertices = true, .rotating = true},
    {"volume-scaled", "stretched, each row divided by its cell's volume", .stretch = STRETCH_ALL,
     .rows = ROWS_PER_VOLUME},
    {"density-scaled", "checkerboard, each row divided by its k", CHECKERBOARD, .rows = ROWS_PER_COEFFICIENT},
    {"negated", "smooth, times -1", SMOOTH, .scale = -1},
    {"tiny", "smooth, times 1e-30", SMOOTH, .scale = 1e-30},
    {"huge", "smooth, times 1e30", SMOOTH, .scale = 1e30},
    {"mixed", "mixed derivatives: a 9- or 19-point stencil on vertices", .vertices = true, .mixed = true, .box = true},
    {"vortex", "upwind flow round closed streamlines, at a cell Peclet number of 10", SMALL, .row = VortexRow,
     .contrast = 10, .nonsymmetric = true},
    {"wind", "a uniform, oblique wind, upwind, at a cell Peclet number of 100", SMALL, .row = WindRow, .contrast = 100,
     .nonsymmetric = true},
    {"scaled-wind", "a mild wind, with patches of rows scaled by up to 100", SMALL, .row = ScaledWindRow,
     .contrast = 100, .nonsymmetric = true},
    {"fibres", "Q1 elements with an anisotropy of 1e3 along circles or helices", .cells = {256, 48}, .row = FibresRow,
     .contrast = 1e3, .box = true},
    {"guard-cells", "Dirichlet values as the equations of guard cells", SMALL, .row = GuardCellRow,
     .nonsymmetric = true},
    {"plate", "the square of the Laplacian: a 13- or 25-point stencil", .cells = {256, 40}, .row = PlateRow,
     .box = true, .wide = true},
    {"exact", "poisson with a known solution, zero on the walls", .cells = {2048, 128}, .vertices = true,
     .exact = EXACT_ZERO_ON_WALLS},
    {"exact-walls", "poisson with a known solution, not zero on the walls", .cells = {2048, 128}, .vertices = true,
     .exact = EXACT_NONZERO_ON_WALLS},
    {"fractures", "voxels: sheets about one voxel thick, with k = 1e6", MEDIUM(FillFractures), .contrast = 1e6},
    {"foam", "voxels: thin walls with k = 1e-6", MEDIUM(FillFoam), .contrast = 1e6},
    {"inclusions", "voxels: random balls of radius 3, with k = 1e6", MEDIUM(FillInclusions), .contrast = 1e6},
    {"droplets", "voxels: the same balls, with k = 1e3", MEDIUM(FillInclusions), .contrast = 1e3},
    {"noise", "voxels: each log-uniform over 1e6", MEDIUM(FillNoise), .contrast = 1e6},
    {"lognormal", "voxels: log k is a Gaussian field with a deviation of 3", MEDIUM(FillLognormal)},
    {"sandstone", "voxels: pores in an insulating solid", MEDIUM(FillSandstone)},
    /* In cells of 20 x 10 x 2, each axis's coupling is a face's area over the cell's length. */
    {"reservoir", "voxels: sand channels in shale, in flat cells", MEDIUM(FillReservoir), .cells = {600, 60},
     .shape = {85.0 / 60, 220.0 / 60}, .couplings = {1, 4, 100}},
    {"elastic", "elasticity: a uniform beam, clamped at one end and sheared at the other", SOLID(UniformModulus), BEAM},
    {"cantilever", "elasticity: the same, 16 times longer than deep", SOLID(UniformModulus), SLENDER},
    {"compressed", "elasticity: that cantilever under 90% of its buckling load", SOLID(UniformModulus), SLENDER,
     .compression = 0.9},
    {"composite", "elasticity: balls 1e4 times stiffer than their matrix", SOLID(CompositeModulus), .cells = {256, 32},
     .contrast = 1e4},
    {"composite-touching", "elasticity: the same, with balls that touch and overlap", SOLID(TouchingModulus),
     .cells = {256, 32}, .contrast = 1e4},
    {"truss", "elasticity: a braced frame in a void 1e9 times weaker", SOLID(TrussModulus), BEAM, .contrast = 1e9},
    {"weak-band", "elasticity: a beam cut by an inclined band 1e6 times weaker", SOLID(WeakBandModulus), BEAM,
     .contrast = 1e6},
};

const ProblemKind *ProblemKindAt(int index)
{
  return index >= 0 && (size_t)index < sizeof kinds / sizeof *kinds ? &kinds[index] : NULL;
}

const ProblemKind *ProblemFind(const char *name)
{
  for (int i = 0; ProblemKindAt(i); i++)
    if (strcmp(kinds[i].name, name) == 0) return &kinds[i];
  return NULL;
}

ProblemKind ProblemKindOfVoxels(const char *name, VoxelMedium *voxels)
{
  return (ProblemKind){name, "", MEDIUM(voxels)};
}

Problem ProblemOf(const ProblemKind *kind, int dim, PetscInt cells)
{
  Problem problem = {
      kind, dim, {1, 1, 1}, kind->contrast, kind->voxels ? 0 : dim - 1, kind->scale != 0 ? kind->scale : 1, .seed = 1};
  if (!cells) cells = kind->cells[dim == 3];
  if (!cells) cells = dim == 2 ? 1024 : kind->voxels ? 128 : 64;
  for (int d = 0; d < dim; d++) {
    const double share = d == 0 || kind->shape[0] == 0 ? 1 : kind->shape[d != dim - 1];
    problem.size[d] = (PetscInt)fmax(2, round(share * (double)cells)) + kind->vertices;
  }
  return problem;
}

bool ProblemIsSymmetric(const Problem *problem)
{
  return !problem->kind->nonsymmetric && !problem->kind->rotating && problem->kind->rows == ROWS_INTEGRATED;
}

bool ProblemIsSingular(const Problem *problem)
{
  const ProblemKind *kind = problem->kind;
  const bool floats = kind->walls == WALLS_NEUMANN || kind->walls == WALLS_PERIODIC || kind->walls == WALLS_CHANNEL;
  return floats && !kind->is_solid && kind->shift == 0;
}
