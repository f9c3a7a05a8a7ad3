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

  /* Collective. source is NULL for rows that stay sparse. A fault in the rows goes in base->failure, on every rank. */
  PetscErrorCode (*build)(Preconditioner *base, RowSource *source);
  /* Collective, on the user's vectors. A fault in b goes in failure, on every rank. */
  PetscErrorCode (*apply)(Preconditioner *base, Vec b, Vec x, Failure *failure);
  PetscErrorCode (*set_from_options)(PC pc, TerraceOptionItems PetscOptionsObject);
  PetscErrorCode (*view)(const Preconditioner *base, PetscViewer viewer);
  /* Frees what build made. */
  PetscErrorCode (*release)(Preconditioner *base);

  /* The rest are optional. */
  bool takes_sparse_rows;
  PetscErrorCode (*apply_adjoint)(Preconditioner *base, Vec b, Vec x, Failure *failure);
  /* Notes what base->ksp needs, and tells whether what was built will do. If not, it is built again, where
     PreconditionerRenew() can. */
  PetscErrorCode (*suits)(Preconditioner *base, bool *suits);
  /* Collective, before each set-up. Whether what was built is what would be built. */
  PetscErrorCode (*is_current)(Preconditioner *base, bool *current);
  /* Around a KSP's solve. begin is called only if the set-up succeeded. */
  PetscErrorCode (*begin_solve)(Preconditioner *base);
  PetscErrorCode (*end_solve)(Preconditioner *base, KSP ksp);
} PreconditionerType;

struct Preconditioner {
  const PreconditionerType *type;
  PC pc;
  Layout layout;
  PetscBool built;         /* and fit to be applied */
  Failure failure;         /* of the last set-up */
  PetscObjectId matrix_id; /* of the matrix that it read */
  PetscObjectState matrix_state;
  bool chosen_by_options;
  bool reported;      /* a failure has been, since the solve began */
  bool told_of_count; /* a solve that was allowed only a few iterations has been */

  KSP ksp; /* whose solve is under way; NULL inside another PC, or under PCApply() alone */
  KSPType ksp_type;
  PetscContainer token; /* which that KSP holds for as long as it lives; it may die after an error */
  bool stands_in;       /* for the direct solver that the KSP expects; see petsc/pc/stand_in.h */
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

/* Whether this is the matrix that was read, and has not changed since, as far as PETSc can tell. */
PetscErrorCode PreconditionerHolds(const Preconditioner *base, Mat matrix, bool *holds);

/* Collective. Repeats the set-up, unless the program has changed the matrix and asked to keep the preconditioner. */
PetscErrorCode PreconditionerRenew(Preconditioner *base, bool *renewed);

/* For a failure that all ranks know of. A misuse is an error, as is any failure where the user asked for errors.
   Otherwise this sets the failed reason, says why once, and fills output (if any) with Inf to stop the solver. */
PetscErrorCode PreconditionerReport(Preconditioner *base, const Failure *failure, Vec output);

/* Whether a solve may rightly end with any residual. */
PetscErrorCode SeeksNoSolution(KSP ksp, bool *exempt);

/* Progress is judged over this many iterations, which is more than GMRES's default restart. */
enum { PATIENT_ITERATIONS = 50 };

PetscErrorCode PCCreate_Terrace(PC pc);
PetscErrorCode PCCreate_TerraceSOR(PC pc);
PetscErrorCode PCCreate_TerraceADI(PC pc);
PetscErrorCode PCCreate_TerraceFFT(PC pc);

#endif
