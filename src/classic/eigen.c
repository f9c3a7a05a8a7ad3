/* The eigenvalues of a symmetric tridiagonal matrix, and a few entries of each eigenvector. LAPACK gives either none
   of the vectors or all of each, which takes n^2 numbers. */
#include "base/tuning_classic.h"
#include "classic/common.h"

/* One implicit QR step with Wilkinson's shift on the rows from low to high. */
static void ChaseBulge(int count, double diagonal[], double off[], int probes, double probe[], int low, int high)
{
  const double gap = (diagonal[high - 1] - diagonal[high]) / 2, last = off[high - 1];
  double lead = diagonal[low] - diagonal[high] + last * last / (gap + copysign(hypot(gap, last), gap));
  double bulge = off[low];

  for (int k = low; k < high; k++) {
    const double length = sqrt(lead * lead + bulge * bulge);
    const double c = length > 0 ? lead / length : 1, s = length > 0 ? bulge / length : 0;
    const double change = s * (diagonal[k + 1] - diagonal[k]) + 2 * c * off[k];

    if (k > low) off[k - 1] = length;
    diagonal[k] += s * change;
    diagonal[k + 1] -= s * change;
    lead = off[k] = c * change - off[k];
    if (k + 1 < high) {
      bulge = s * off[k + 1];
      off[k + 1] *= c;
    }
    for (int p = 0; p < probes; p++) {
      double *pair = probe + (ptrdiff_t)p * count + k;
      const double first = pair[0];

      pair[0] = c * first + s * pair[1];
      pair[1] = c * pair[1] - s * first;
    }
  }
}

PetscErrorCode TridiagonalEigen(int count, double diagonal[], double off[], int probes, double probe[])
{
  PetscInt64 steps = 0;

  PetscFunctionBegin;
  for (int high = count - 1; high > 0;) {
    int low = high;

    while (low > 0 && fabs(off[low - 1]) > DBL_EPSILON / 2 * (fabs(diagonal[low - 1]) + fabs(diagonal[low]))) low--;
    if (low == high) {
      high--;
      continue;
    }
    PetscCheck(steps++ < QR_MOST_STEPS_PER_EIGENVALUE * (PetscInt64)count, PETSC_COMM_SELF, PETSC_ERR_NOT_CONVERGED,
               "The eigenvalues of a tridiagonal matrix of order %d did not converge", count);
    ChaseBulge(count, diagonal, off, probes, probe, low, high);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
