/* Model problems for the tests of the classical methods: -div(k grad u) + wind du/dx + shift u on the unit box. */
#ifndef TERRACE_METHODS_MODEL_H
#define TERRACE_METHODS_MODEL_H

#include <petscdmda.h>
#include <terrace.h>
#include "base/compat.h"

typedef enum {
  VERTICES, /* the walls are identity rows */
  INTERIOR, /* the walls' vertices are eliminated */
  CELLS,
  INSULATED_CELLS,
  PERIODIC
} Layout;

typedef struct {
  Layout layout;
  PetscInt size[3];     /* zero beyond the dimension */
  PetscReal variation;  /* of k about 1 */
  PetscReal anisotropy; /* added to k along y */
  PetscReal wind, shift;
  PetscReal power;    /* rows are multiplied by this power of the spacing */
  PetscBool pair;     /* two coupled unknowns a point */
  PetscBool callback; /* the matrix comes from KSPSetComputeOperators() */
} Model;

typedef struct {
  Model model;
  DM dm;
  KSP ksp;
  PC pc;
  Mat matrix;
  Vec x, b, r;
  PetscInt assemblies;
} Solver;

/* Sets up Terrace with the options that format gives. */
PetscErrorCode SolverCreate(MPI_Comm comm, Model model, Solver *solver, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
PetscErrorCode SolverDestroy(Solver *solver);

/* Noise that depends on the seed and the position, and not on the partition. */
PetscErrorCode SolverNoise(const Solver *solver, int seed, Vec v);

/* The smooth solution of the continuous problem with k = 1, which is not zero at the walls, and its right-hand side. */
PetscErrorCode SolverManufacture(const Solver *solver, Vec solution, Vec b);

/* The factor by which the slowest error shrinks in a step of Richardson's iteration, over the last tenth of steps. */
PetscErrorCode SolverRate(Solver *solver, int steps, PetscReal *rate);

#endif
