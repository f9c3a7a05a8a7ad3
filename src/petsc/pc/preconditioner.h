/* The life cycle that all of Terrace's PC types share: finding the grid, setting up, learning who calls, and failing.
   A type adds a PreconditionerType. */
#ifndef TERRACE_PRECONDITIONER_H
#define TERRACE_PRECONDITIONER_H

#include <terrace.h>
#include "layout/layout.h"
#include "petsc/pc/richardson.h"

typedef struct Preconditioner Preconditioner;

typedef struct {
  PCType name;
  size_t bytes; /* of a context, whose first member is a Preconditioner */

  /* Collective. A fault in the rows goes in base->failure, on every rank. */
  PetscErrorCode (*build)(Preconditioner *base, RowSource *source);
  /* Collective, on the user's vectors. A fault in b goes in failure, on every rank. */
  PetscErrorCode (*apply)(Preconditioner *base, Vec b, Vec x, Failure *failure);
  PetscErrorCode (*set_from_options)(PC pc, TerraceOptionItems PetscOptionsObject);
  PetscErrorCode (*view)(const Preconditioner *base, PetscViewer viewer);
  /* Frees what build made. */
  PetscErrorCode (*release)(Preconditioner *base);

  /* The rest are optional. */
  PetscErrorCode (*build_network)(Preconditioner *base);
  PetscErrorCode (*apply_adjoint)(Preconditioner *base, Vec b, Vec x, Failure *failure);
  /* Notes what base->ksp needs, and tells whether what was built will do. If not, it is built again. */
  PetscBool (*suits)(Preconditioner *base);
  /* Around a KSP's solve. begin is called only if the set-up succeeded. */
  PetscErrorCode (*begin_solve)(Preconditioner *base);
  PetscErrorCode (*end_solve)(Preconditioner *base, KSP ksp);
} PreconditionerType;

struct Preconditioner {
  const PreconditionerType *type;
  PC pc;
  Layout layout;
  PetscBool built; /* and fit to be applied */
  Failure failure; /* of the last set-up */
  KSP ksp;         /* whose solve is under way; NULL inside another PC, or under PCApply() alone */
  Richardson richardson;
};

/* Gives pc a zeroed context, and the operations of the type. A PCSHELL stays one. */
PetscErrorCode PreconditionerCreate(PC pc, const PreconditionerType *type, void *context);

/* For a setter: the context of a pc that runs the type of this name, or else NULL. context is a pointer's address. */
PetscErrorCode PreconditionerFind(PC pc, PCType name, void *context);

/* Likewise for a getter, which raises an error on another type. */
PetscErrorCode PreconditionerInspect(PC pc, PCType name, void *context);

/* Whether a solve is under way by a KSP of this type. */
PetscBool PreconditionerServes(const Preconditioner *base, KSPType type);

/* Whether the KSP's operator is the matrix that was read, as far as PETSc can tell. */
PetscErrorCode PreconditionerHoldsOperator(const Preconditioner *base, PetscBool *holds);

PetscErrorCode PCCreate_Terrace(PC pc);
PetscErrorCode PCCreate_TerraceSOR(PC pc);
PetscErrorCode PCCreate_TerraceADI(PC pc);
PetscErrorCode PCCreate_TerraceFFT(PC pc);

#endif
