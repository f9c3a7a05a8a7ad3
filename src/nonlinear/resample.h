/* Carries DMDA vectors between two grids that cover one domain with any numbers of points, an axis at a time. */
#ifndef TERRACE_RESAMPLE_H
#define TERRACE_RESAMPLE_H

#include "layout/dmda.h"

/* The value is the gap between a wall and the first point, in half spacings. */
typedef enum { CENTRING_VERTEX, CENTRING_CELL, CENTRING_INNER_VERTEX, CENTRINGS } Centring;

typedef enum {
  RESAMPLE_CUBIC,      /* injection where points coincide */
  RESAMPLE_AVERAGE,    /* full weighting, onto the coarser grid */
  RESAMPLE_COORDINATES /* cubic, but never across the seam of a periodic axis */
} ResampleRule;

typedef struct {
  Centring centring;
  PetscScalar *buffer[2]; /* between the passes */
  ptrdiff_t capacity[2];
} Resampler;

/* Collective. The grids have the same process grid, and four points along each axis on which they differ. */
PetscErrorCode Resample(Resampler *resampler, ResampleRule rule, const Grid *from, Vec input, const Grid *to,
                        Vec output);
PetscErrorCode ResamplerRelease(Resampler *resampler);

/* The length of the domain along an axis, in spacings. */
double CentringExtent(Centring centring, const Grid *grid, int axis);

/* The distance of the first point from the start of the domain, in spacings. */
double CentringGap(Centring centring, const Grid *grid, int axis);

#endif
