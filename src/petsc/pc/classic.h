/* What the three classical preconditioners share: a system in double precision, and the way of vectors in and out. */
#ifndef TERRACE_PETSC_CLASSIC_H
#define TERRACE_PETSC_CLASSIC_H

#include "petsc/pc/preconditioner.h"
#include "system/system.h"

typedef enum {
  SOR_RADIUS,
  SOR_CHEBYSHEV,
  SOR_SWEEPS,
  ADI_PARAMETERS,
  ADI_LOW,
  ADI_HIGH,
  FFT_REDUCTIONS,
  FFT_AVERAGE,
  CLASSIC_SETTINGS
} ClassicSetting;

/* The context of each starts with this. */
typedef struct {
  Preconditioner base;
  double given[CLASSIC_SETTINGS], in_use[CLASSIC_SETTINGS]; /* the second has the last set-up's choices filled in */
  Arena *arena;
  System *system;
  Wavefront pass;
  Field *b, *x;          /* one field, for a solver that works in place */
  Failure inconsistency; /* of the right-hand side of the solve under way */
} Classic;

typedef struct {
  PreconditionerType base;
  const char *heading; /* of its options */
  /* Builds the solver and x in the arena once the system is read, or records a failure on every rank. */
  PetscErrorCode (*finish)(Classic *classic);
  /* x has the solution for b once what this queued in pass has run. largest is b's largest magnitude. */
  PetscErrorCode (*solve)(Classic *classic, double largest);
} ClassicType;

PetscErrorCode ClassicCreate(PC pc, const ClassicType *type);

/* For a PreconditionerType. */
PetscErrorCode ClassicSetFromOptions(PC pc, TerraceOptionItems PetscOptionsObject);
PetscErrorCode ClassicBuild(Preconditioner *base, RowSource *source);
PetscErrorCode ClassicApply(Preconditioner *base, Vec input, Vec output, Failure *failure);
PetscErrorCode ClassicRelease(Preconditioner *base);

/* A preconditioned norm is blind to the part of a right-hand side that no solution matches, so this looks for one. */
PetscErrorCode ClassicBeginSolve(Preconditioner *base);

/* The PreconditionerType of a solver with this context. */
#define CLASSIC_OPERATIONS(type_name, Context, Apply, View)                                                            \
  {                                                                                                                    \
    .name = (type_name), .bytes = sizeof(Context), .build = ClassicBuild, .apply = (Apply),                            \
    .set_from_options = ClassicSetFromOptions, .view = (View), .release = ClassicRelease,                              \
    .begin_solve = ClassicBeginSolve                                                                                   \
  }

/* Whether the KSP takes one application for the answer. */
static inline PetscBool ClassicStandsAlone(const Classic *classic)
{
  return (PetscBool)(PreconditionerServes(&classic->base, KSPPREONLY) || PreconditionerServes(&classic->base, KSPNONE));
}

#endif
