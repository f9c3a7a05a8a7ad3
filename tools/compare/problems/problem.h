/* The built-in linear problems: finite volumes on a box for -div(k grad u) + wind . grad u + shift u = f, with
   harmonic means of k on faces. This module needs PETSc alone, so tests link it too (target terrace_problems).

     Problem problem = ProblemOf(ProblemFind("bubble"), 3, 32);
     PetscCall(ProblemCreateSystem(PETSC_COMM_WORLD, &problem, &grid, &A, &b));

   Matrix and right-hand side do not depend on the partition. */
#ifndef TERRACE_COMPARE_PROBLEM_H
#define TERRACE_COMPARE_PROBLEM_H

#include <petscdmda.h>
#include <stdbool.h>

typedef enum {
  WALLS_DIRICHLET,
  WALLS_NEUMANN,
  WALLS_ONE_DIRICHLET, /* Neumann but for x = 0 */
  WALLS_LIDS,          /* Neumann on the last axis, Dirichlet on the others */
  WALLS_PERIODIC,
  WALLS_CHANNEL, /* Neumann on y, periodic on the others */
  WALLS_DRIVEN   /* u = 1 at the low end of the problem's axis and 0 at the high end; Neumann on the others */
} ProblemWalls;

typedef enum { STRETCH_NONE, STRETCH_ALL, STRETCH_Y, STRETCH_GEOMETRIC } ProblemStretch;

typedef enum {
  SOLID_FIXED,      /* identity rows; the neighbours see u = 0 there */
  SOLID_INSULATING, /* identity rows; no flux into them */
  SOLID_EMPTY       /* rows of zeros; no flux into them */
} ProblemSolid;

typedef enum { ROWS_INTEGRATED, ROWS_PER_VOLUME, ROWS_PER_COEFFICIENT } ProblemRows;

typedef enum { EXACT_UNKNOWN, EXACT_ZERO_ON_WALLS, EXACT_NONZERO_ON_WALLS } ProblemExact;

/* A grid point as a coefficient or a mask sees it. */
typedef struct {
  int dim;
  PetscInt index[3], size[3];
  double at[3]; /* in the unit box */
} ProblemPoint;

/* A rank's part of a voxel medium, with x running fastest in each array. */
typedef struct {
  MPI_Comm comm;
  PetscInt first[3], count[3], points; /* ghosts included */
  PetscInt owned_first[3], owned_count[3];
  double *k;  /* zero in a solid */
  double *kz; /* the conductivity along z; it is k itself unless the medium allocates it */
} VoxelBox;

typedef struct Problem Problem;

/* Collective. Fills in the conductivities. */
typedef PetscErrorCode VoxelMedium(const Problem *problem, VoxelBox *box);
VoxelMedium FillFractures, FillFoam, FillInclusions, FillNoise, FillLognormal, FillSandstone, FillReservoir;

/* Adds a point's entries to a row of zeros, for the problems of stencils.h. */
typedef struct ProblemRow ProblemRow;
typedef void RowFunction(const ProblemPoint *point, double contrast, ProblemRow *row);
RowFunction VortexRow, WindRow, ScaledWindRow, FibresRow, GuardCellRow, PlateRow;

/* Young's modulus of an element, for the problems of elasticity.h. */
typedef double ElementModulus(const Problem *problem, const PetscInt element[3]);

/* A zero field means "as for Poisson on cells with Dirichlet walls". */
typedef struct {
  const char *name, *summary;
  PetscInt cells[2]; /* default cells per axis in 2D and 3D; 1024 and 64 (voxels: 128) where zero */
  double shape[2];   /* cells on the last axis and, in 3D, on y, as a share of those on x */
  double height;     /* the box's extent on the last axis */
  bool vertices;     /* unknowns on vertices, with the walls as scaled identity rows */
  ProblemWalls walls;
  ProblemStretch stretch;
  double (*coefficient)(const ProblemPoint *point, double contrast);
  VoxelMedium *voxels; /* in place of coefficient: the cells are then unit cubes, and f = 0 */
  double couplings[3]; /* a factor for each axis */
  double contrast;
  bool anisotropic; /* one axis's coupling is times the contrast */
  bool (*is_solid)(const ProblemPoint *point);
  ProblemSolid solid;
  bool rotating; /* solid-body rotation, upwind */
  bool mixed;    /* mixed derivatives; on vertices only */
  double shift;
  ProblemRows rows;
  double scale; /* of the whole system */
  ProblemExact exact;
  ElementModulus *modulus;      /* in place of all that concerns k and the walls */
  double compression;           /* along x, as a share of the buckling load */
  RowFunction *row;             /* likewise */
  bool nonsymmetric, box, wide; /* what its rows are */
} ProblemKind;

struct Problem {
  const ProblemKind *kind;
  int dim;          /* 2 or 3 */
  PetscInt size[3]; /* points; 1 beyond dim */
  double contrast;
  int axis; /* of the anisotropy, or of the flow through voxels */
  double scale;
  unsigned seed;      /* of a voxel medium */
  const void *source; /* for the use of kind->voxels */
  PetscInt cut[3];    /* the ranks along each axis, or zeros to let PETSc choose */
};

/* These need no PetscInitialize(). The first two return NULL past the table's end and for an unknown name. */
const ProblemKind *ProblemKindAt(int index);
const ProblemKind *ProblemFind(const char *name);
/* The kind of a medium that the caller supplies. */
ProblemKind ProblemKindOfVoxels(const char *name, VoxelMedium *voxels);
/* With so many cells on x, or the default number for 0. The caller may then change any field. */
Problem ProblemOf(const ProblemKind *kind, int dim, PetscInt cells);
bool ProblemIsSymmetric(const Problem *problem);
/* Whether the constants are a null space. */
bool ProblemIsSingular(const Problem *problem);

PetscErrorCode ProblemCreateGrid(MPI_Comm comm, const Problem *problem, DM *grid);
/* These work at the size of the grid given, so that a coarser one rediscretises; but voxels and solids have only their
   own size. The null space is attached. */
PetscErrorCode ProblemAssemble(const Problem *problem, DM grid, Mat A);
PetscErrorCode ProblemRightHandSide(const Problem *problem, DM grid, Vec b);
/* The differential equation's solution, for the kinds that have one. */
PetscErrorCode ProblemExactSolution(const Problem *problem, DM grid, Vec u);
/* Grid, AIJ matrix and right-hand side in one call; the caller destroys them. */
PetscErrorCode ProblemCreateSystem(MPI_Comm comm, const Problem *problem, DM *grid, Mat *A, Vec *b);

/* Of a voxel medium along its axis, from a solution u of its system. It is zero if the medium does not percolate, and
   otherwise never too low. imbalance, which may be NULL, is the most by which the flux through a cross-section differs
   from what that implies, as a share of it. */
PetscErrorCode ProblemEffectiveConductivity(const Problem *problem, DM grid, Vec u, double *conductivity,
                                            double *imbalance);

/* The indices of the nth point of a box. */
void IndexInBox(const PetscInt first[3], const PetscInt count[3], PetscInt n, PetscInt index[3]);

/* The right-hand side f, where no solution is known: a product of sines, plus noise. */
double ProblemSource(const ProblemPoint *point);

/* A reproducible number in [0, 1) for a triple of integers. */
double ProblemNoise(const PetscInt index[3], unsigned seed);

#endif
