/* The direct solver of any assembled matrix, singular or indefinite ones included.

   The matrix is equilibrated and factored by the cheapest method that solves a trial system. First comes
   PETSc's LU, which does not pivot and is all that a definite matrix needs. A pivot that vanishes there is taken for a
   null vector, and pinned. If it was none, the trial fails; the pivot is then nudged off zero, and each solve refined.
   Last comes a package that pivots, for a matrix that has pivots of both kinds. A large matrix starts with it. */
#ifndef TERRACE_COARSE_DIRECT_H
#define TERRACE_COARSE_DIRECT_H

#include "base/failure.h"

typedef struct Direct Direct;

typedef struct {
  PetscObject owner;  /* whose options apply, or NULL. The package's have its prefix, and then terrace_direct_. */
  PetscBool coarsest; /* options with the prefix terrace_coarse_ may put any KSP in place of the factors */
  PetscBool large;    /* the package should factor it, on all the matrix's ranks; otherwise each factors the whole */
  PetscBool regular;  /* it has no null vector, so that only a pivot that is lost in rounding is pinned */
  PetscBool dominant; /* its diagonal is, so PETSc's LU needs no trial, which a small grid would feel */
  PetscInt block; /* the size of its full blocks, if it has such; they are tried first, being several times faster */
} DirectRequest;

/* The package of PETSc's that factors in parallel, or NULL. */
MatSolverType DirectPackage(void);

/* Whether the options choose the PC of the coarsest level, which may then not be one that works in parallel. */
PetscErrorCode DirectNeedsOneRank(PetscObject owner, PetscBool *needs);

/* Collective. Takes over the caller's reference to an AIJ matrix, and changes its entries. A failure is known to all
   its ranks. After a failure or an error too, the result must be destroyed. */
PetscErrorCode DirectCreate(Mat *matrix, DirectRequest request, Direct **direct, Failure *failure);
PetscErrorCode DirectDestroy(Direct **direct);

/* Collective. With adjoint, solves with the conjugate transpose. The solution in an empty row is zero. The arrays hold
   this rank's rows, and may be the same. */
PetscErrorCode DirectSolveArray(Direct *direct, PetscBool adjoint, const PetscScalar b[], PetscScalar x[]);
PetscErrorCode DirectSolve(Direct *direct, PetscBool adjoint, Vec b, Vec x);

/* Collective on the viewer; direct is NULL on the ranks that take no part. */
PetscErrorCode DirectView(const Direct *direct, PetscBool singular, PetscViewer viewer);

#endif
