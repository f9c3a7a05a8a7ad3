/* A box of points split over ranks. 1D and 2D grids are 3D grids with axes of one point.

   THE STORAGE OF A LINE. All data is kept in lines along x. A line has two halves, the points of even and of odd
   global x, so that colours and transfers have unit stride. Each half is padded to `half` slots, a whole number of
   vectors, and slot m holds x = origin + 2 m + parity. For a rank that owns x = 5 to 10 between two neighbours:

     slot         0    1    2    3    4    5    6  ...  half - 1
     even half   [ . ][ 4g][ 6 ][ 8 ][10 ][12g][ . ]...[ . ]       origin = 2, first[0] = 2, end[0] = 5
     odd half    [ 3g][ 5 ][ 7 ][ 9 ][11g][ . ][ . ]...[ . ]                   first[1] = 1, end[1] = 4

   g marks a ghost and a dot padding. Fields use the nearer ghost on each side and coefficients both; beside a wall
   there are none, and a grid that may overlap keeps room for more. The x neighbours of even slot m are odd slots m - 1
   and m, and those of odd slot m are even slots m and m + 1. Kernels run from slot 0 to the vector that holds the last
   owned point, with zero coefficients wherever a slot is not owned, so every value in ghosts and padding must stay
   finite. */
#ifndef TERRACE_GRID_H
#define TERRACE_GRID_H

#include <stddef.h>
#include "base/arena.h"

enum { GRID_LANES = 16, ALL_AXES = 7 };

/* The set-up's work for a point goes with the cube of its unknowns. With this many a million rows take a minute, and
   more usually mean that an axis was taken for unknowns. */
enum { MOST_DOF_A_POINT = 64 };

/* A set of colours has one bit for each class of points, by the parities of their global x, y and z. */
enum { ALL_COLOURS = 0xFF, RED_COLOURS = 0x69, BLACK_COLOURS = 0x96 };

static inline unsigned Colour(int x, int y, int z)
{
  return 1U << ((x & 1) + 2 * (y & 1) + 4 * (z & 1));
}

/* The colours whose points are even along an axis. */
static inline unsigned EvenColours(int axis)
{
  return axis == 0 ? 0x55 : axis == 1 ? 0x33 : 0x0F;
}

/* The lines j0 <= j < j1, k0 <= k < k1, counted from this rank's first. */
typedef struct {
  int j0, j1, k0, k1;
} Box;

/* A point of a grid, or a block of them. */
typedef struct {
  int at[3];
} Place;

/* How one axis is cut. The box of parts (p, q, r) belongs to the sum of the three parts' entries in rank. */
typedef struct {
  int parts;
  int *cut; /* parts + 1 bounds */
  PetscMPIInt *rank;
} Partition;

/* What a rank has sent in halo exchanges and gathers. */
typedef struct {
  PetscLogDouble messages, bytes;
} Traffic;

typedef struct {
  MPI_Comm comm; /* every grid spans all ranks; an idle rank has an empty box */
  PetscMPIInt tag;
  int dim;
  int user_axis[3]; /* the axis of the GridShape that each of these is */
  int size[3];
  PetscBool periodic[3];
  Partition partition[3];
  Traffic *traffic;

  PetscBool idle;
  int part[3];
  int start[3], count[3];      /* the points this rank owns */
  PetscMPIInt neighbour[3][2]; /* below and above, or MPI_PROC_NULL */

  int lanes;            /* half is a multiple of this, and no vector is longer */
  int origin;           /* the x of the even half's first slot */
  int half;             /* lanes in half a line */
  int first[2], end[2]; /* the owned slots of each half */
  int ghost[3];         /* 1 where y or z has ghost lines */
  int layers[3];        /* of those in fields; coefficients have one more */
  int spare;            /* 1 where storage has room for a point past the upper walls, which GridExtensible() needs */
  PetscBool may_overlap;
  int overlap; /* the layers of deep ghosts (grid/field.h), the same on all ranks; or zero */
  ptrdiff_t field_stride[3], field_length; /* in values; of one component, ghosts included */
  ptrdiff_t line_stride[3], line_count;    /* in lines */
  ptrdiff_t vector_stride[3];              /* in points, in this rank's part of a user's vector */
} Grid;

/* A grid as its user describes it. Ranks are numbered along x first. Axes beyond dim are not read. */
typedef struct {
  MPI_Comm comm; /* one of PETSc's own */
  PetscInt dim, size[3], parts[3];
  const PetscInt *widths[3]; /* of each part */
  PetscBool periodic[3];
  PetscBool may_turn;    /* the Grid may take the axes in another order, so that its lines are long and whole */
  PetscBool may_overlap; /* it may have deep ghosts */
  PetscBool may_extend;  /* its coarser grids may reach past its upper walls */
  PetscBool narrow;      /* vectors of half of GRID_LANES will do, which saves padding */
} GridShape;

PetscErrorCode GridCreate(Arena *arena, const GridShape *shape, Grid **grid);

/* The even points along each of axes (a bit for each), on the ranks that own them. Along the extended ones, which must
   be extensible, there is one more: the even point past the upper wall. */
PetscErrorCode GridCoarsen(Arena *arena, const Grid *fine, unsigned axes, unsigned extended, Grid **coarse);

/* The axes that end in an odd point at a wall, and would shrink even if extended. */
unsigned GridExtensible(const Grid *grid);

/* The same points on fewer ranks, until the ranks own least_points on average and two along each cut axis.
   Gives grid itself where that holds already. */
PetscErrorCode GridMerge(Arena *arena, const Grid *grid, PetscInt64 least_points, const Grid **merged);

/* The parts of the box that a rank has; false where it has none. */
PetscBool GridPartsOfRank(const Grid *grid, PetscMPIInt rank, int part[3]);

int GridPartHolding(const Grid *grid, int axis, int position);

/* grid as the owner of a point (global coordinates) sees it. */
void GridOfOwner(const Grid *grid, const int point[3], Grid *view);

/* What goes to the neighbour on each side along an axis, and what comes from it; NULL for nothing. */
typedef struct {
  char *out[2], *in[2];
} Messages;

/* One each way for each neighbour there is, cut from a buffer that has room for four. */
Messages GridMessages(const Grid *grid, int axis, size_t bytes, char *buffer);
PetscErrorCode GridSwap(const Grid *grid, int axis, size_t bytes, const Messages *messages);

/* Gives the ranks in a row along axis each other's pieces, one for each part. requests has room for two a part. */
PetscErrorCode GridAllGather(const Grid *grid, int axis, size_t bytes, void *pieces, MPI_Request requests[]);

static inline PetscBool GridHasNeighbour(const Grid *grid, int axis)
{
  return (PetscBool)(grid->neighbour[axis][0] != MPI_PROC_NULL || grid->neighbour[axis][1] != MPI_PROC_NULL);
}

/* The inverse of user_axis. */
static inline int GridAxisOfUser(const Grid *grid, int user)
{
  return grid->user_axis[0] == user ? 0 : grid->user_axis[1] == user ? 1 : 2;
}

/* A periodic x that is not cut is wrapped line by line, and needs no deep ghosts. */
static inline PetscBool GridOverlaps(const Grid *grid, int axis)
{
  return (PetscBool)(grid->overlap && (grid->partition[axis].parts > 1 || (axis && grid->periodic[axis])));
}

/* Whether the two ends of an axis are neighbours and both even. */
static inline PetscBool GridHasOddSeam(const Grid *grid, int axis)
{
  return (PetscBool)(grid->periodic[axis] && grid->size[axis] % 2);
}

/* The colours that a grid has points of. */
static inline unsigned GridColours(const Grid *grid)
{
  return (grid->size[0] > 1 ? ALL_COLOURS : EvenColours(0)) & (grid->size[1] > 1 ? ALL_COLOURS : EvenColours(1)) &
         (grid->size[2] > 1 ? ALL_COLOURS : EvenColours(2));
}

/* Of a box of points: the axes that have more than one, a bit for each; their number; the longest; the points. */
static inline unsigned SizeAxes(const int size[3])
{
  return (unsigned)((size[0] > 1) | (size[1] > 1) << 1 | (size[2] > 1) << 2);
}

static inline int SizeLongAxes(const int size[3])
{
  return __builtin_popcount(SizeAxes(size));
}

static inline int SizeLongest(const int size[3])
{
  return PetscMax(size[0], PetscMax(size[1], size[2]));
}

static inline double SizePoints(const int size[3])
{
  return (double)size[0] * size[1] * size[2];
}

static inline PetscInt64 GridPoints(const Grid *grid)
{
  return (PetscInt64)grid->size[0] * grid->size[1] * grid->size[2];
}

static inline ptrdiff_t GridOwnedPoints(const Grid *grid)
{
  return (ptrdiff_t)grid->count[0] * grid->count[1] * grid->count[2];
}

static inline int GridRanks(const Grid *grid)
{
  return grid->partition[0].parts * grid->partition[1].parts * grid->partition[2].parts;
}

static inline PetscMPIInt GridRank(const Grid *grid)
{
  return grid->partition[0].rank[grid->part[0]] + grid->partition[1].rank[grid->part[1]] +
         grid->partition[2].rank[grid->part[2]];
}

static inline PetscBool GridOwns(const Grid *grid, int axis, int position)
{
  return (PetscBool)(position >= grid->start[axis] && position < grid->start[axis] + grid->count[axis]);
}

static inline bool GridOwnsPoint(const Grid *grid, const int point[3])
{
  return GridOwns(grid, 0, point[0]) && GridOwns(grid, 1, point[1]) && GridOwns(grid, 2, point[2]);
}

static inline Box GridBox(const Grid *grid)
{
  return (Box){0, grid->count[1], 0, grid->count[2]};
}

/* With so many layers more along y and z, wherever there is a neighbour. */
static inline Box GridBoxWithGhosts(const Grid *grid, int along_y, int along_z)
{
  const PetscMPIInt(*next)[2] = grid->neighbour;

  return (Box){next[1][0] != MPI_PROC_NULL ? -along_y : 0, grid->count[1] + (next[1][1] != MPI_PROC_NULL ? along_y : 0),
               next[2][0] != MPI_PROC_NULL ? -along_z : 0,
               grid->count[2] + (next[2][1] != MPI_PROC_NULL ? along_z : 0)};
}

/* The first slot of a half whose x is at least this. */
static inline int GridFirstSlot(const Grid *grid, int parity, int x)
{
  return (x - grid->origin + 1 - parity) / 2;
}

/* The slot of global x within its half. */
static inline int GridSlot(const Grid *grid, int x)
{
  return (x - grid->origin) >> 1;
}

/* The place of global x within a line that has its even half first. */
static inline ptrdiff_t GridLane(const Grid *grid, int x)
{
  return (ptrdiff_t)(x & 1) * grid->half + GridSlot(grid, x);
}

/* Where local line (j, k) starts in a field. */
static inline ptrdiff_t GridFieldLine(const Grid *grid, int j, int k)
{
  return (j + grid->layers[1]) * grid->field_stride[1] + (k + grid->layers[2]) * grid->field_stride[2];
}

/* The number of local line (j, k) among the lines of coefficients. */
static inline ptrdiff_t GridLineNumber(const Grid *grid, int j, int k)
{
  return (j + grid->layers[1] + grid->ghost[1]) * grid->line_stride[1] +
         (k + grid->layers[2] + grid->ghost[2]) * grid->line_stride[2];
}

static inline ptrdiff_t GridLineStep(const Grid *grid, int dy, int dz)
{
  return dy * grid->line_stride[1] + dz * grid->line_stride[2];
}

/* The first point of local line (j, k) in this rank's part of a vector. */
static inline ptrdiff_t GridVectorLine(const Grid *grid, int j, int k)
{
  return j * grid->vector_stride[1] + k * grid->vector_stride[2];
}

/* For messages: a point, and a set of axes with a bit for each, as the user knows them. */
typedef struct {
  char text[48];
} PointName;
PointName GridPointName(const Grid *grid, int x, int y, int z);
const char *GridAxesName(const Grid *grid, unsigned axes);

/* The nth of an endless, evenly spread sequence of points that does not depend on the partition. */
void GridSamplePoint(const Grid *grid, int n, int point[3]);

#endif
