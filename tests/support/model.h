/* A family of systems for the engine's tests: a weighted graph Laplacian on a DMDA, with walls, masks, row scalings
   and several unknowns a point. Nothing in a system depends on the partition. */
#ifndef TERRACE_TESTS_MODEL_H
#define TERRACE_TESTS_MODEL_H

#include <stdbool.h>
#include <stdint.h>
#include <petscdmda.h>
#include <terrace.h>
#include "base/compat.h"

typedef enum { WALL_ELIMINATED, WALL_NEUMANN, WALL_ROWS, WALL_PERIODIC } Wall;
typedef enum { MASK_NONE, MASK_FIXED, MASK_INSULATING, MASK_EMPTY } MaskKind;

/* Zero fields give Poisson's equation. */
typedef struct {
  int dim, size[3], dof;
  Wall wall[3][2];   /* a periodic axis has that at both ends */
  bool keep_columns; /* of the identity rows */
  bool box;
  int order;        /* 4 or 6 for a wide stencil */
  MaskKind mask;    /* of a block inside the grid */
  bool split;       /* no flux through the middle of x */
  bool pocket;      /* points (5, 5) and (6, 5) are coupled only to each other */
  bool pinned;      /* one identity row */
  double jumps;     /* the decades that the coefficient spans, in blocks */
  double weak[3];   /* the decades by which an axis's coupling is weaker */
  double row_jumps; /* the decades that the rows' factors span, from point to point */
  bool row_signs;   /* the factors have either sign */
  double wind;      /* the cell Peclet number of a steady wind along x */
  double swirl;     /* that of a rotation */
  double shift, scale;
  MatType type;
  bool uneven; /* ownership ranges at random, down to one layer */
  uint64_t seed;
} Model;

typedef struct {
  DM grid;
  Mat A;
  Vec b, x;
  KSP ksp;
} Fixture;

#define Expect(condition, ...) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, __VA_ARGS__)

/* The next of a reproducible sequence in [0, 1). */
double Draw(uint64_t *state);

Model ModelWithWalls(int dim, int size, Wall wall);
bool ModelIsSymmetric(const Model *model);

/* Whether the grid can be cut into this many boxes. */
bool ModelFits(const Model *model, int ranks);

/* The matrix, a right-hand side in its range, and a solver of this type with Terrace that stops at 1e-8. */
PetscErrorCode FixtureCreate(MPI_Comm comm, const Model *model, KSPType type, Fixture *fixture);
PetscErrorCode FixtureDestroy(Fixture *fixture);

/* New values in the same matrix, and a new right-hand side. */
PetscErrorCode FixtureAssemble(Fixture *fixture, const Model *model);

/* Noise, plus a smooth part of this size. */
PetscErrorCode FixtureFill(const Fixture *fixture, uint64_t seed, double smooth, Vec vector);

/* The row of the first unknown of a point. */
PetscErrorCode FixtureRow(const Fixture *fixture, int x, int y, PetscInt *row);

PetscErrorCode FixtureResidual(const Fixture *fixture, PetscReal *relative);

/* Solves, and fails unless that converged within so many iterations to a true relative residual below residual. */
PetscErrorCode FixtureSolve(Fixture *fixture, const char *name, PetscInt most, PetscReal residual,
                            PetscInt *iterations);

/* Fails unless the text of -ksp_view has this in it. */
PetscErrorCode FixtureExpectView(const Fixture *fixture, const char *text);

#endif
