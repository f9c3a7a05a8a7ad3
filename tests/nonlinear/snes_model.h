/* -div((1 + stiffening u^2) grad u) + u^3 - ignition exp(u) + coupling = f on the unit box, in the many forms that
   programs give such a problem. Without stiffening and ignition, the continuous solution is ModelExact(). */
#ifndef TERRACE_SNES_MODEL_H
#define TERRACE_SNES_MODEL_H

#include <petscdmda.h>
#include <terrace.h>

typedef enum { WALLS_VERTEX, WALLS_CELL, WALLS_ELIMINATED, WALLS_PERIODIC } SnesWalls;

/* How the residual reaches PETSc, and what it holds on to. */
typedef enum {
  FORM_LOCAL,
  FORM_GLOBAL,       /* with SNESSetFunction(), holding the finest DM */
  FORM_HOLDS_VECTOR, /* local, reading the forcing from a vector on the finest DM */
  FORM_NAMED_VECTOR, /* local, reading it from a named vector of the DM */
  FORM_HOOKED_VECTOR /* the same, with a hook that restricts it */
} ResidualForm;

typedef struct {
  const char *name;
  int size[3]; /* zero for an axis that does not exist */
  SnesWalls walls;
  ResidualForm form;
  int extra_unknowns;
  PetscBool volume_scaled;
  PetscBool forcing_as_rhs; /* f and the wall values go to SNESSolve() */
  PetscReal stiffening, ignition;
  PetscReal ceiling; /* where positive, the domain of the residual ends there */
  const char *options;

  DM dm;
  SNES snes;
  Vec x, rhs, exact, forcing;
  PetscInt fine_calls, coarse_calls;
} SnesModel;

/* A solver of type terrace with the model's options, and a zero guess. */
PetscErrorCode ModelCreate(SnesModel *model);
PetscErrorCode ModelDestroy(SnesModel *model);

/* Replaces the right-hand side by the one for which model->exact solves the discrete problem. */
PetscErrorCode ModelMakeExact(SnesModel *model);

/* The largest difference between two vectors. */
PetscErrorCode Distance(Vec a, Vec b, PetscReal *distance);

#define CHECK(model, condition, format, ...)                                                                           \
  PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_USER, "%s [%s]: " format, (model)->name,                            \
             (model)->options ? (model)->options : "", __VA_ARGS__)

#endif
