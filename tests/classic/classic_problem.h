/* Model problems for the tests of the classical solvers: finite differences for -div(k grad u) + shift u. */
#ifndef TERRACE_TESTS_CLASSIC_PROBLEM_H
#define TERRACE_TESTS_CLASSIC_PROBLEM_H

#include <petscdmda.h>
#include "base/compat.h"
#include <terrace.h>

#define Expect(condition, ...) PetscCheck(condition, PETSC_COMM_WORLD, PETSC_ERR_LIB, __VA_ARGS__)

typedef enum {
  IDENTITY_ROWS, /* a Dirichlet wall whose points are rows of the matrix */
  DIRICHLET_VERTEX,
  DIRICHLET_CELL,
  NEUMANN_VERTEX,
  NEUMANN_CELL,
  PERIODIC, /* given for the lower wall, and then holds for both */
  ROBIN
} Wall;

typedef enum { UNIFORM, SMOOTH, MASKED, CORNERS, WIDE, COUPLED } Medium;

typedef struct {
  int dim, size[3];
  int parts[3]; /* ranks along each axis, or zero to let PETSc choose */
  int dof;      /* zero means one */
  Wall wall[3][2];
  double weakening[3]; /* an axis's coupling is one less this */
  double stretch[3];   /* how much the coefficients vary along an axis */
  double wind[3], shift;
  Medium medium;
  PetscBool rounded;     /* spacings are differences of coordinates, with the rounding errors of that */
  PetscBool halved_rows; /* at Neumann vertex walls, which makes the matrix symmetric */
  PetscBool scaled_rows; /* by a different factor in each */
} Model;

typedef struct {
  Model model;
  DM dm;
  Mat matrix;
  Vec solution, rhs, x; /* the solution is noise */
  KSP ksp;
  PC pc;
} Problem;

PetscErrorCode ProblemCreate(const Model *model, KSPType ksp_type, PCType pc_type, Problem *problem);
PetscErrorCode ProblemDestroy(Problem *problem);

/* Solves, fails unless the solver says that it converged, and gives |b - A x| / |b| and the iterations. */
PetscErrorCode ProblemSolve(Problem *problem, PetscReal *residual, PetscInt *iterations);

/* Makes the solution the product of sines with so many half waves along each axis, between IDENTITY_ROWS. */
PetscErrorCode ProblemSetWaves(Problem *problem, const int waves[3]);

/* The norm of the error after so many Richardson iterations from zero, over that of the solution. */
PetscErrorCode ProblemErrorAfter(Problem *problem, PetscInt iterations, PetscReal *error);

/* Fails unless <M u, v> = <u, M v> for the preconditioner M. */
PetscErrorCode ProblemCheckSymmetry(Problem *problem);

/* A seeded sequence of integers from 0 to before count, the same on every rank. */
int Draw(int count);

/* Draws the ranks along each axis, and enlarges the grid where it has fewer points. */
PetscErrorCode DrawPartition(Model *model);

#endif
