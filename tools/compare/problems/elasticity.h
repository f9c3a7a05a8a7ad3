/* Linear elasticity on unit Q1 elements, in plane strain in 2D. The low x face is clamped, as identity rows, and the
   high one bears a shear load. The functions of problem.h call these for a kind that has a modulus. */
#ifndef TERRACE_COMPARE_ELASTICITY_H
#define TERRACE_COMPARE_ELASTICITY_H

#include "problem.h"

ElementModulus UniformModulus, CompositeModulus, TouchingModulus, TrussModulus, WeakBandModulus;

/* The integral over an element of the derivative along p of corner a's shape function, times that along q of corner
   b's. */
double GradientProduct(int dim, int a, int p, int b, int q);

/* The rigid-body modes are attached as the near null space. */
PetscErrorCode ElasticityAssemble(const Problem *problem, DM grid, Mat A);
PetscErrorCode ElasticityLoad(const Problem *problem, DM grid, Vec b);

#endif
