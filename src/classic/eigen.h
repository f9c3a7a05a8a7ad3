/* The eigenvalues of a symmetric tridiagonal matrix, and a few entries of each eigenvector. LAPACK gives either none
   of the vectors or all of each, which takes n^2 numbers. */
#ifndef TERRACE_CLASSIC_EIGEN_H
#define TERRACE_CLASSIC_EIGEN_H

#include "base/compat.h"

/* The diagonal becomes the eigenvalues, in no order, and off (count - 1 entries) is destroyed. Each of the probes,
   count numbers long and stored one after another, becomes its inner products with the eigenvectors. */
PetscErrorCode TridiagonalEigen(int count, double diagonal[], double off[], int probes, double probe[]);

#endif
