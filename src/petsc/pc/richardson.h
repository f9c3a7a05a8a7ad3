/* Richardson's iteration inside a preconditioner. It stops on the true residual, and a tolerance that is missed is
   reported as divergence, except where the KSP asked only for a number of iterations. */
#ifndef TERRACE_RICHARDSON_H
#define TERRACE_RICHARDSON_H

#include "petsc/pc/common.h"

/* Starts zeroed. */
typedef struct {
  PetscBool fixed_count, from_initial_residual; /* what the KSP wants, noted before each solve */
  /* Optional; is shown each norm that does not end the iteration. */
  PetscErrorCode (*watch)(PC pc, PetscInt iteration, PetscReal norm, PetscBool *failed);
  PetscBool has_norm;
  PetscReal norm;
} Richardson;

/* x += z and r = input - A z, for z the preconditioned input, and the norm of r. With from_zero x is overwritten.
   input is r, or at first b. A failure gives an infinite norm. */
typedef PetscErrorCode (*RichardsonStep)(PC pc, Vec input, PetscBool from_zero, Vec x, Vec r, PetscReal *norm);

/* The arguments of PCApplyRichardson(). */
typedef struct {
  Vec b, x, r;
  PetscReal rtol, atol, dtol;
  PetscInt most_iterations;
  PetscBool from_zero;
} RichardsonProblem;

/* For the preconditioner's presolve and postsolve. */
void RichardsonBegin(Richardson *richardson, KSP ksp);
void RichardsonEnd(Richardson *richardson, KSP ksp);

/* With step NULL, each iteration is apply and a product with the operator. */
PetscErrorCode RichardsonSolve(Richardson *richardson, PC pc, RichardsonStep step,
                               PetscErrorCode (*apply)(PC, Vec, Vec), RichardsonProblem problem, PetscInt *iterations,
                               PCRichardsonConvergedReason *reason);

#endif
