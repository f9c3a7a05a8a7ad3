/* The context of -pc_type terrace. */
#ifndef TERRACE_MULTIGRID_PC_H
#define TERRACE_MULTIGRID_PC_H

#include "petsc/pc/deflation.h"
#include "petsc/pc/guard.h"

typedef struct {
  GuardedPreconditioner guarded;
  Settings settings;
  Multigrid *multigrid; /* NULL where the network serves */
  SparseSystem network;
  Deflation deflation;
  Direct *banded;        /* applied in place of the multigrid, which still watches the solve */
  Linearity linearity;   /* that the last caller needed */
  PetscBool one_way;     /* the solve under way has no need of a symmetric cycle */
  PetscBool one_cycle;   /* an application of the last caller has no more */
  PetscBool spoilt;      /* a failed solve may have left NaNs in the work space */
  const char *warned[2]; /* the last warnings of a failing and of a nonsymmetric method */
} PCTerrace;

PetscErrorCode PCSetFromOptions_Terrace(PC pc, TerraceOptionItems PetscOptionsObject);

#endif
