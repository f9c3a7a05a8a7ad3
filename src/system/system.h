/* The user's system in the form that the solvers work on.

   Rows are scaled so that the diagonal is positive and near one, and so that the operator is symmetric where
   a scaling can make it so. A row with only a diagonal (or nothing) is a fixed
   point: it is solved as the right-hand side is loaded, and its column is moved to the right-hand side, so that the
   operator has neither. The solution keeps the user's scale. */
#ifndef TERRACE_SYSTEM_H
#define TERRACE_SYSTEM_H

#include "system/lift.h"
#include "system/row_facts.h"
#include "layout/source.h"

/* The marks of fixed points. */
enum { FIXED_DIAGONAL = 1, FIXED_EMPTY = 2 };

typedef struct FloatingRegions FloatingRegions;

typedef struct {
  const Grid *grid;
  const Kernels *kernels;
  RowFacts facts;
  Operator *op;        /* with ghosts and known symmetry, but not finished */
  Coefficients *scale; /* for each row in the vector's order: its factor, or the inverse diagonal at a fixed point */
  PetscScalar unit;    /* the factor of the first unknown's rows, or zero where they have weights */
  Lift *lift;          /* the columns of fixed points, or NULL */
  Coefficients *double_rows; /* the rows in double precision, where few lines differ; or NULL */
  Update update;
  double weight_error;       /* how far the weighted rows may be from symmetric; zero where they were not weighted */
  Coefficients *fixed;       /* an array of marks for each unknown, where some row is empty; or NULL */
  FloatingRegions *floating; /* found when first needed */
  Exchange load, store;
  PetscScalar *staging;
  double largest; /* of what was loaded, on this rank */
} System;

/* Collective. Where the rows are at fault, source->failure says why on every rank and system is NULL. */
PetscErrorCode SystemCreate(Arena *arena, RowSource *source, PrecisionRequest request, System **system);

/* Collective, and a step of that: chooses the scaling and precision, and replaces the system's rows. weights is NULL,
   or has for each unknown NULL or the weights of its rows, as StencilFindRowWeights() gives them. */
PetscErrorCode SystemRead(Arena *arena, RowSource *source, PrecisionRequest request, Coefficients *const weights[],
                          System *system);

/* Queues b = factor times the right-hand side of the operator; at fixed points b gets their solution.
   input is this rank's part of a global vector, and is read at the flush. With adjoint, this and the store go around a
   solve with the transposed operator, and give the conjugate transpose. */
PetscErrorCode SystemLoad(System *system, Wavefront *pass, bool adjoint, const PetscScalar *input, double factor,
                          Field *b);

/* Queues output = factor x. Only the adjoint needs work. */
PetscErrorCode SystemStore(System *system, Wavefront *pass, bool adjoint, Field *x, Field *work, double factor,
                           PetscScalar *output);

/* The largest magnitude that a load with factor 1 would give on this rank; infinite where there is a NaN. */
double SystemMeasure(const System *system, const PetscScalar *input, PetscBool adjoint);

#endif
