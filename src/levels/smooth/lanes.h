/* Arithmetic on small matrices, for GRID_LANES of them at once. A matrix is its entries by rows, each a Lanes. Callers
   are compiled once more for matrices of one entry, which then cost no more than numbers. */
#ifndef TERRACE_LANES_H
#define TERRACE_LANES_H

#include <math.h>
#include <string.h>
#include "base/inline.h"
#include "grid/grid.h"

typedef double Lanes[GRID_LANES];

INLINE void LanesCopy(int count, Lanes *from, Lanes *to)
{
  memcpy(to, from, (size_t)count * sizeof(Lanes));
}

/* out = factor times the identity. */
INLINE void LanesSetDiagonal(int n, double factor, Lanes *out)
{
  for (int e = 0; e < n * n; e++)
    for (int l = 0; l < GRID_LANES; l++) out[e][l] = e % (n + 1) ? 0 : factor;
}

/* out = base + sign a b, where a is n by n and the others n by columns. base may be out, or NULL for zero. */
INLINE void LanesMultiply(int n, int columns, Lanes *base, double sign, Lanes *a, Lanes *b, Lanes *out)
{
  for (int e = 0; e < n * columns; e++) {
    Lanes sum = {0};

    for (int k = 0; k < n; k++)
      for (int l = 0; l < GRID_LANES; l++) sum[l] += a[e / columns * n + k][l] * b[k * columns + e % columns][l];
    for (int l = 0; l < GRID_LANES; l++) out[e][l] = (base ? base[e][l] : 0) + sign * sum[l];
  }
}

/* Inverts a in place, by Gauss and Jordan. A pivot that is rounding noise beside the same entry of scale belongs to a
   singular line; leaving its unknown alone gives one of the solutions. */
INLINE void LanesInvert(int n, Lanes *scale, Lanes *a)
{
  for (int k = 0; k < n; k++) {
    Lanes *own = a + k * n, inverse;

    for (int l = 0; l < GRID_LANES; l++) {
      const double safe = fabs(own[k][l]) > 1e-13 * fabs(scale[k * n + k][l]) + 1e-30 ? own[k][l] : (double)INFINITY;

      inverse[l] = 1 / safe;
      own[k][l] = 1;
    }
    for (int column = 0; column < n; column++)
      for (int l = 0; l < GRID_LANES; l++) own[column][l] *= inverse[l];
    for (Lanes *other = a; other < a + n * n; other += n)
      for (int l = 0; l < GRID_LANES && other != own; l++) {
        const double multiple = other[k][l];

        other[k][l] = 0;
        for (int column = 0; column < n; column++) other[column][l] -= multiple * own[column][l];
      }
  }
}

#endif
