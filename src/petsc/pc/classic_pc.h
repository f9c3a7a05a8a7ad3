/* What the three classical preconditioners share: reading the matrix, carrying vectors in and out, and failing. */
#ifndef TERRACE_PETSC_CLASSIC_PC_H
#define TERRACE_PETSC_CLASSIC_PC_H

#include "petsc/pc/richardson.h"
#include "system/system.h"

typedef struct Classic Classic;

typedef struct {
  const char *type;
  size_t bytes; /* of a context, whose first member is a Classic */

  /* Builds the solver for classic->system in the arena, or records a failure on every rank. */
  PetscErrorCode (*build)(PC pc, Classic *classic);
  PetscErrorCode (*apply)(PC pc, Vec input, Vec output);
  PetscErrorCode (*options)(PC pc, TerraceOptionItems PetscOptionsObject);
  PetscErrorCode (*view)(const Classic *classic, PetscViewer viewer);
} ClassicMethod;

/* What the preconditioner is being applied for. */
typedef enum { ROLE_PRECONDITIONER, ROLE_ITERATION, ROLE_DIRECT } Role;

struct Classic {
  const ClassicMethod *method;
  Arena *arena;
  PetscBool built; /* the solver exists, and is that of the settings */
  Failure failure; /* of the set-up */
  System *system;
  PetscBool exact; /* the system is the matrix, not a compact stand-in for it */
  Wavefront pass;
  Field *b;

  Role role;
  Richardson richardson;
  PetscInt64 applications; /* so far in this solve */
};

/* Gives pc a zeroed context, and the method's operations. */
PetscErrorCode ClassicCreate(PC pc, const ClassicMethod *method);

/* The context of a pc that has this method, or else NULL. result is the address of a pointer. */
PetscErrorCode ClassicFind(PC pc, const ClassicMethod *method, void *result);

/* Likewise for a getter, which raises an error on another type. */
PetscErrorCode ClassicInspect(PC pc, const ClassicMethod *method, void *result);

/* Has the next solve set up again, with new settings. */
void ClassicChanged(PC pc);

/* Collective. Fills classic->b and gives the largest magnitude in it. If that is not finite, failure says so. */
PetscErrorCode ClassicLoad(Classic *classic, Vec input, double *largest, Failure *failure);

/* Collective. Runs what is queued in classic->pass, then writes x to output. */
PetscErrorCode ClassicStore(Classic *classic, Field *x, Vec output);

PetscErrorCode PCTerraceRegisterClassic(void);
PetscErrorCode PCCreate_TerraceSOR(PC pc);
PetscErrorCode PCCreate_TerraceADI(PC pc);
PetscErrorCode PCCreate_TerraceFFT(PC pc);

#endif
