/* Richardson's iteration inside a preconditioner, for PCApplyRichardson(). Under a KSP it gives what PETSc's own loop
   would, with fewer passes over the vectors. */
#ifndef TERRACE_RICHARDSON_H
#define TERRACE_RICHARDSON_H

#include "petsc/internals/ksp.h"

/* For one solve. A type of preconditioner may add the last two. */
typedef struct {
  bool serves;           /* the loop has the norm that the KSP tests; PETSc's own is left to deal with any other */
  ConvergenceTest *test; /* in place of the KSP's */
  /* x += z and r = input - A z, for z the preconditioned input, by the preconditioner's own copy of A; gives the norm
     of r. With from_zero x is overwritten. input is r, or at first b. */
  PetscErrorCode (*step)(PC pc, Vec input, PetscBool from_zero, Vec x, Vec r, PetscReal *norm);
} Richardson;

/* The arguments of PCApplyRichardson(). ksp is NULL where the program makes that call itself. */
typedef struct {
  PC pc;
  KSP ksp;
  Vec b, x, r;
  PetscReal rtol, atol, dtol;
  PetscInt most_iterations;
  PetscBool from_zero;
} RichardsonProblem;

PetscErrorCode RichardsonSolve(const Richardson *richardson, const RichardsonProblem *problem,
                               PetscErrorCode (*apply)(PC, Vec, Vec), PetscInt *iterations,
                               PCRichardsonConvergedReason *reason);

#endif
