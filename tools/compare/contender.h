/* A contender is a name for a string of PETSc options. */
#ifndef TERRACE_COMPARE_CONTENDER_H
#define TERRACE_COMPARE_CONTENDER_H

#include "text.h"

enum {
  /* Where it can run. */
  FOR_LINEAR = 1 << 0,
  FOR_NONLINEAR = 1 << 1,
  NEEDS_CALLBACKS = 1 << 2, /* a matrix on any grid: not for a saved one, nor for voxels */
  NEEDS_BUILT_IN = 1 << 3,  /* more than options can give a user's program */
  NEEDS_ASSEMBLY = 1 << 4,  /* the matrix in another format: not for a saved one */
  NEEDS_SYMMETRY = 1 << 5,
  /* The groups that --solvers can name. */
  IN_TUNED = 1 << 6,
  IN_UNTUNED = 1 << 7,
  IN_DIRECT = 1 << 8,
  IN_CLASSICAL = 1 << 9,
  /* It stops at the discretisation error, not at a residual. */
  STOPS_AT_TRUNCATION = 1 << 10,
  /* It leaves the Krylov method to PETSc, as a program does that sets none. */
  UNDER_DEFAULT_KSP = 1 << 11,
  /* A DMDA, which a saved matrix has only with --size. */
  NEEDS_GRID = 1 << 12
};

typedef struct {
  const char *name;
  unsigned traits;
  const char *options; /* LEVELS stands for as many levels as PETSc can make of the grid, COARSENINGS for one fewer */
} Contender;

typedef LIST(Contender) Contenders;

/* NULL past the table's end. */
const Contender *ContenderAt(int index);
bool ContenderIsTerrace(const Contender *contender);
/* Whether a word of --solvers, a group or a shell pattern, names it. */
bool ContenderMatches(const Contender *contender, const char *word);

typedef struct {
  bool nonlinear, symmetric;
  bool suits_pfmg;  /* 3D, and not known to have a box stencil */
  bool has_own_ksp; /* a program, which may set a Krylov method in its source */
  int levels;
  double tolerance;
  const char *user_options; /* these override the contender's */
} SolveFacts;

/* Why it cannot work here, or NULL. */
const char *ContenderRefusal(const Contender *contender, const SolveFacts *facts);
/* The stopping rule, the Krylov method, the contender's options and the user's, later ones overriding earlier. */
const char *ContenderOptions(const Contender *contender, const SolveFacts *facts);

#endif
