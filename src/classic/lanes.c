#include "classic/lanes.h"

VECTORISED static void Gather(int length, double *const lines[LANES], double *restrict lanes)
{
  const double *line[LANES];

  for (int l = 0; l < LANES; l++) line[l] = lines[l];
  for (ptrdiff_t p = 0; p < length; p++)
    for (int l = 0; l < LANES; l++) lanes[p * LANES + l] = line[l][p];
}

VECTORISED static void Scatter(int length, const double *restrict lanes, double *const lines[LANES])
{
  double *line[LANES];

  for (int l = 0; l < LANES; l++) line[l] = lines[l];
  INDEPENDENT_ITERATIONS
  for (ptrdiff_t p = 0; p < length; p++)
    for (int l = 0; l < LANES; l++) line[l][p] = lanes[p * LANES + l];
}

/* The compiler would export the clones of a function that is not static. */
void LanesGather(int length, double *const lines[LANES], double *lanes)
{
  Gather(length, lines, lanes);
}

void LanesScatter(int length, const double *lanes, double *const lines[LANES])
{
  Scatter(length, lanes, lines);
}
