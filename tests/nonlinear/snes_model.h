/* -div((1 + stiffening u^2) grad u) + u^3 - ignition exp(u) + coupling = f on the unit box, in the many forms that
   programs give such a problem. Without stiffening and ignition, its continuous solution is known. */
#ifndef TERRACE_SNES_MODEL_H
#define TERRACE_SNES_MODEL_H

#include <petscdmda.h>
#include <petscts.h>
#include <terrace.h>

typedef enum { WALLS_VERTEX, WALLS_CELL, WALLS_ELIMINATED, WALLS_PERIODIC } SnesWalls;

/* How the residual reaches PETSc, and what it holds on to. */
typedef enum {
  FORM_LOCAL,
  FORM_GLOBAL,       /* with SNESSetFunction(), holding the finest DM */
  FORM_PLAIN_ARRAY,  /* local, reading the forcing from an array that was opened before the solve */
  FORM_HOLDS_VECTOR, /* local, reading the forcing from a vector on the finest DM */
  FORM_NAMED_VECTOR, /* local, reading it from a named vector of the DM */
  FORM_HOOKED_VECTOR /* the same, with a hook that restricts it */
} ResidualForm;

typedef struct {
  const char *name;
  int size[3];  /* zero for an axis that does not exist */
  int cut_axis; /* 1, 2 or 3 puts all ranks along x, y or z; zero leaves it to PETSc */
  SnesWalls walls;
  ResidualForm form;
  int extra_unknowns;
  PetscBool volume_scaled;
  PetscBool forcing_as_rhs; /* f and the wall values go to SNESSolve() */
  PetscBool keeps_spacing;  /* the finest grid's, on every grid */
  PetscReal weakening;      /* the fraction by which the diffusion is lowered */
  PetscReal stiffening, ignition;
  int time_steps;    /* where positive, a TS takes so many steps of du/dt + F(u) = 0 */
  PetscReal ceiling; /* where positive, the domain of the residual ends there */
  const char *options;
  const char *problem_options; /* those that decide the answer, which a reference solve keeps */

  PetscOptions database;
  DM dm;
  TS ts;
  SNES snes;
  Vec x, rhs, exact, forcing;
  const PetscScalar *forcing_array;
  PetscInt fine_calls, coarse_calls;
} SnesModel;

/* A solver of type terrace with the model's options, and a zero guess. Destroy the newest model first. */
PetscErrorCode ModelCreate(SnesModel *model);
PetscErrorCode ModelDestroy(SnesModel *model);

/* Options that make the solver Newton's method with LU, to rounding. */
#define NEWTON_LU                                                                                                      \
  "-snes_type newtonls -ksp_type preonly -pc_type redundant -snes_fd_color -snes_fd_color_use_mat -snes_rtol 1e-12 "   \
  "-snes_stol 1e-12"

/* SNESSolve() or TSSolve(). */
PetscErrorCode ModelSolve(SnesModel *model);

/* The same, and an error unless it converges. */
PetscErrorCode ModelConverges(SnesModel *model);

/* An error unless the solution is within tolerance of what NEWTON_LU finds; a TS must have started from zero. */
PetscErrorCode ModelAgreesWithNewton(const SnesModel *model, PetscReal tolerance);

/* Replaces the right-hand side by the one for which model->exact solves the discrete problem. */
PetscErrorCode ModelMakeExact(SnesModel *model);

/* The largest difference between two vectors. */
PetscErrorCode Distance(Vec a, Vec b, PetscReal *distance);

#define CHECK(model, condition, format, ...)                                                                           \
  PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_USER, "%s [%s]: " format, (model)->name,                            \
             (model)->options ? (model)->options : "", __VA_ARGS__)

#endif
