/* The alternating-direction implicit iteration. With A = X + Y + Z, a step with the parameter r is

     x += 2 r^2 (Z + r D)^-1 D (Y + r D)^-1 D (X + r D)^-1 (b - A x),

   which is Douglas's form. With two axes and the factor 2 r it is Peaceman and Rachford's. */
#ifndef TERRACE_CLASSIC_ADI_H
#define TERRACE_CLASSIC_ADI_H

#include "classic/axis_row.h"
#include "levels/smooth/lines.h"

enum { ADI_MOST_PARAMETERS = 64 };

typedef struct {
  int parameters;   /* in a cycle, or negative to choose */
  double low, high; /* bounds on the eigenvalues of D^-1 X, D^-1 Y and D^-1 Z; each negative to estimate it */
} AdiSettings;

typedef struct {
  const Operator *op;
  AdiSettings settings; /* with the choices filled in */
  double parameter[ADI_MOST_PARAMETERS];
  int axes, axis[3]; /* those with several points */
  Lines **lines;     /* [parameter][axis][component] */
  Field *work[2];
  Wavefront pass;

  /* Only where some rank owns too few points for line solves, and the grid is held by fewer. */
  Move *move;
  Field *x, *b;
} Adi;

/* Collective. The operator is in double precision, has ghosts and is finished. Its stencils may be taken over. */
PetscErrorCode AdiCreate(Arena *arena, Operator *op, AdiSettings settings, Adi *adi);

/* Collective. x = one cycle of steps on A x = b from a zero guess. */
PetscErrorCode AdiCycle(Adi *adi, Field *x, Field *b);

PetscErrorCode AdiView(const Adi *adi, PetscViewer viewer);

/* The spectrum of a box with the operator's mean coefficients and its kinds of wall, with each row divided by the sum
   of its couplings. Where there are several components it covers them all. */
typedef struct {
  double lowest;    /* eigenvalue, other than zero */
  double strongest; /* the largest share of the couplings that one axis has */
  double shift;     /* the row sum, away from walls */
} BoxSpectrum;

/* Collective. The operator is finished and in double precision. */
PetscErrorCode BoxSpectrumFind(Arena *arena, const Operator *op, BoxSpectrum *spectrum);

typedef struct {
  AxisRow row;
  double sum[3]; /* the share of each axis in the row sum */
  double scale;  /* the D of the shifted parts A_axis + r D; zero at a fixed point */
} SplitRow;

/* The split of the row at global x on local line (j, k) among a set of axes. The operator is finished and has ghosts.
   The parts, divided by D, commute wherever the coefficients are constant in a box, whatever its walls and however
   its rows are scaled. */
SplitRow SplitRowAt(const Operator *op, int component, unsigned axes, int x, int j, int k);

#endif
