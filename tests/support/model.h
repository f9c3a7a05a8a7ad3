/* The linear systems of the tests: finite differences for -div(k grad u) + wind . grad u + shift u on a DMDA, with
   walls, masks, row scalings and several unknowns per point. Nothing in a system depends on the partition. */
#ifndef TERRACE_TESTS_MODEL_H
#define TERRACE_TESTS_MODEL_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <petscdmda.h>
#include "base/compat.h"

#define Expect(condition, ...) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, __VA_ARGS__)

/* With the end row of each in 1D. Random cases draw these by number, so new ones go last. */
typedef enum {
  WALL_ELIMINATED, /* (2, -1): Dirichlet, on a vertex that has no row */
  WALL_NEUMANN,    /* (1, -1): on a cell's face */
  WALL_ROWS,       /* (IDENTITY_ROW_SCALE, 0): Dirichlet, on a vertex */
  WALL_PERIODIC,   /* given for the lower wall, it holds for both */
  WALL_CELL,       /* (3, -1): Dirichlet, on a cell's face */
  WALL_MIRROR,     /* (2, -2): Neumann, on a vertex */
  WALL_ROBIN       /* (1.3, -1) */
} Wall;

enum { IDENTITY_ROW_SCALE = 3 };

typedef enum { MASK_NONE, MASK_FIXED, MASK_INSULATING, MASK_EMPTY } MaskKind;

/* Zero fields give Poisson's equation with a spacing of one. */
typedef struct {
  int size[3], dim, dof; /* dim may be left to follow from the sizes given */
  Wall wall[3][2];
  bool keep_columns; /* of the identity rows */
  bool box;
  int order;     /* 4 or 6 for a wide stencil */
  MaskKind mask; /* of a block inside the grid */
  bool split;    /* no flux through the middle of x */
  bool pocket;   /* points (5, 5) and (6, 5) are coupled only to each other */
  bool pinned;   /* one identity row */

  double jumps;  /* the decades that k spans, in blocks */
  double grains; /* the share of the grains, scattered at random, whose k is 10^grain_decades times the others' */
  double grain_decades; /* -INFINITY for insulating ones, with identity rows */
  int grain_size;       /* in points along each axis */
  struct {
    double decades, radius, centre[3];
  } shell;           /* a ring or a sphere, one and a half points thick, whose k is 10^decades times the rest's */
  double variation;  /* of k about one, as a product of cosines */
  double stretch[3]; /* how much the couplings vary along one axis */
  double weak[3];    /* the decades by which an axis's coupling is weaker */
  double wind[3];    /* the cell Peclet numbers of a steady wind */
  double swirl;      /* that of a rotation */
  double shift;
  double robin_decades; /* by which a WALL_ROBIN is weaker */
  bool separate;        /* the unknowns of a point diffuse apart */
  bool unlike;          /* and each has its own anisotropy */
  double exchange;      /* between the two unknowns of a point */

  bool unit_box; /* the spacing is that of the unit box */
  bool rounded;  /* spacings are differences of coordinates, with the rounding errors of that */
  double scale;
  double power;     /* rows are multiplied by this power of the spacing */
  double row_jumps; /* the decades that the rows' factors span, from point to point */
  bool row_signs;   /* the factors have either sign */
  bool halved_rows; /* at WALL_MIRROR, which makes the matrix symmetric */

  MatType type;
  bool uneven;   /* ownership ranges at random, down to one layer */
  uint64_t seed; /* also chooses the axes that are cut */
} Model;

/* For a Model's initializer. */
#define ALL_WALLS(kind) .wall = {{kind, kind}, {kind, kind}, {kind, kind}}
#define ON_VERTICES ALL_WALLS(WALL_ROWS), .keep_columns = true

/* The next of a reproducible sequence: in [0, 1), or an integer from 0 to before choices. */
double Draw(uint64_t *state);
int Pick(uint64_t *state, int choices);
double Noise(uint64_t seed, const int at[3]);

Model ModelWithWalls(int dim, int size, Wall wall);

/* With what may be left out filled in, as the functions below need it. */
Model ModelCompleted(Model model);

bool ModelIsSymmetric(const Model *model);
bool ModelIsFixed(const Model *model, const int at[3]);

/* Where an index, which need not be whole, lies between walls at 0 and 1. */
double ModelPosition(const Model *model, int axis, double index);

/* Whether the grid can be cut into this many boxes. */
bool ModelFits(const Model *model, int ranks);

PetscErrorCode ModelCreateGrid(MPI_Comm comm, const Model *model, DM *grid);

/* At the size of the grid given, so that a coarser one rediscretises. */
PetscErrorCode ModelAssemble(Model model, DM grid, Mat A);

/* The indices of the nth point that this rank owns. */
void PointOf(const DMDALocalInfo *info, PetscInt n, int at[3]);

#endif
