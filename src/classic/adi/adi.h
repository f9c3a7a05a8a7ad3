/* The alternating-direction implicit iteration. With A = X + Y + Z, a step with the parameter r is

     x += 2 r^2 (Z + r D)^-1 D (Y + r D)^-1 D (X + r D)^-1 (b - A x),

   which is Douglas's form. With two axes and the factor 2 r it is Peaceman and Rachford's. */
#ifndef TERRACE_CLASSIC_ADI_H
#define TERRACE_CLASSIC_ADI_H

#include "stencil/operator.h"

enum { ADI_MOST_PARAMETERS = 64 };

typedef struct {
  int parameters;   /* in a cycle, or negative to choose */
  double low, high; /* bounds on the eigenvalues of D^-1 X, D^-1 Y and D^-1 Z; each negative to estimate it */
} AdiSettings;

typedef struct Adi Adi;

/* Collective. The operator is in double precision, has ghosts and is finished. Its stencils may be taken over. */
PetscErrorCode AdiCreate(Arena *arena, Operator *op, AdiSettings settings, Adi **result);

/* Collective. x = one cycle of steps on A x = b from a zero guess. */
PetscErrorCode AdiCycle(Adi *adi, Field *x, Field *b);

/* With the choices filled in. */
AdiSettings AdiSettingsInUse(const Adi *adi);
PetscErrorCode AdiView(const Adi *adi, PetscViewer viewer);

#endif
