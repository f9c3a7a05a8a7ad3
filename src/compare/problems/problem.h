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
  WALLS_CHANNEL /* Neumann on y, periodic on the others */
} ProblemWalls;

typedef enum { STRETCH_NONE, STRETCH_ALL, STRETCH_Y } ProblemStretch;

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

/* A zero field means "as for Poisson on cells with Dirichlet walls". */
typedef struct {
  const char *name, *summary;
  PetscInt cells[2]; /* default cells an axis in 2D and 3D; 1024 and 64 where zero */
  double shape[2];   /* cells on the last axis and, in 3D, on y, as a share of those on x */
  double height;     /* the box's extent on the last axis */
  bool vertices;     /* unknowns on vertices, with the walls as scaled identity rows */
  ProblemWalls walls;
  ProblemStretch stretch;
  double (*coefficient)(const ProblemPoint *point, double contrast);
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
} ProblemKind;

typedef struct {
  const ProblemKind *kind;
  int dim;          /* 2 or 3 */
  PetscInt size[3]; /* points; 1 beyond dim */
  double contrast;
  int axis; /* of the anisotropy */
  double scale;
} Problem;

/* These need no PetscInitialize(). The first two return NULL past the table's end and for an unknown name. */
const ProblemKind *ProblemKindAt(int index);
const ProblemKind *ProblemFind(const char *name);
/* With so many cells on x, or the default number for 0. The caller may then change any field. */
Problem ProblemOf(const ProblemKind *kind, int dim, PetscInt cells);
bool ProblemIsSymmetric(const Problem *problem);
/* Whether the constants are a null space. */
bool ProblemIsSingular(const Problem *problem);

PetscErrorCode ProblemCreateGrid(MPI_Comm comm, const Problem *problem, DM *grid);
/* These work at the size of the grid given, so that a coarser one rediscretises. The null space is attached. */
PetscErrorCode ProblemAssemble(const Problem *problem, DM grid, Mat A);
PetscErrorCode ProblemRightHandSide(const Problem *problem, DM grid, Vec b);
/* The differential equation's solution, for the kinds that have one. */
PetscErrorCode ProblemExactSolution(const Problem *problem, DM grid, Vec u);
/* Grid, AIJ matrix and right-hand side in one call; the caller destroys them. */
PetscErrorCode ProblemCreateSystem(MPI_Comm comm, const Problem *problem, DM *grid, Mat *A, Vec *b);

/* A reproducible number in [0, 1) for a triple of integers. */
double ProblemNoise(const PetscInt index[3], unsigned seed);

#endif
