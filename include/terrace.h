/* Terrace: geometric multigrid for PETSc programs on structured grids.

   Every setter is logically collective, does nothing on an object of another type, and has an option that
   docs/options.md lists. A change takes effect at the next set-up. No function takes ownership of an argument. */
#ifndef TERRACE_H
#define TERRACE_H

#include <petscsnes.h>

#ifdef __cplusplus
#define TERRACE_EXTERN extern "C" __attribute__((visibility("default")))
#else
#define TERRACE_EXTERN extern __attribute__((visibility("default")))
#endif

#define PCTERRACE "terrace"
#define PCTERRACESOR "terrace_sor"
#define PCTERRACEADI "terrace_adi"
#define PCTERRACEFFT "terrace_fft"
#define SNESTERRACE "terrace"

/* Registers Terrace's types. Call it after PetscInitialize(); calling it again is harmless. */
TERRACE_EXTERN PetscErrorCode TerraceInitialize(void);

/* What PETSc calls for -dll_append libterrace.so. */
TERRACE_EXTERN PetscErrorCode PetscDLLibraryRegister_terrace(void);

/* ---- The multigrid preconditioner ---- */

/* Makes pc a PCSHELL that runs Terrace. The functions and options below work on it as on PCTERRACE. */
TERRACE_EXTERN PetscErrorCode PCShellSetTerrace(PC pc);

/* The grid of a matrix that has no DMDA and whose rows run along x, then y, then z, with the unknowns of a point
   adjacent. size and periodic have dim entries; periodic may be NULL. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetGrid(PC pc, PetscInt dim, const PetscInt size[], const PetscBool periodic[]);

typedef enum {
  PC_TERRACE_CYCLE_V,
  PC_TERRACE_CYCLE_W,
  PC_TERRACE_CYCLE_F,
  PC_TERRACE_CYCLE_FULL /* full multigrid */
} PCTerraceCycleType;

TERRACE_EXTERN PetscErrorCode PCTerraceSetCycleType(PC pc, PCTerraceCycleType type);
TERRACE_EXTERN PetscErrorCode PCTerraceGetCycleType(PC pc, PCTerraceCycleType *type);

/* Cycles in one application (for full multigrid, on each level), or PETSC_DECIDE. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetCycles(PC pc, PetscInt cycles);
TERRACE_EXTERN PetscErrorCode PCTerraceGetCycles(PC pc, PetscInt *cycles);

/* The most levels to build, or PETSC_DECIDE. After set-up the getter gives the number built. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetLevels(PC pc, PetscInt levels);
TERRACE_EXTERN PetscErrorCode PCTerraceGetLevels(PC pc, PetscInt *levels);

/* Smoothing sweeps before and after the coarse correction; each may be zero or PETSC_DECIDE. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetSweeps(PC pc, PetscInt pre, PetscInt post);
TERRACE_EXTERN PetscErrorCode PCTerraceGetSweeps(PC pc, PetscInt *pre, PetscInt *post);

typedef enum { PC_TERRACE_PRECISION_AUTO, PC_TERRACE_PRECISION_SINGLE, PC_TERRACE_PRECISION_DOUBLE } PCTerracePrecision;

/* The precision inside the cycle; the answer is always in PETSc's. After set-up the getter gives the one in use. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetPrecision(PC pc, PCTerracePrecision precision);
TERRACE_EXTERN PetscErrorCode PCTerraceGetPrecision(PC pc, PCTerracePrecision *precision);

/* ---- Classical methods ----

   Choosing a smoother, a transfer, rediscretisation or a schedule turns off the choices made from the coefficients:
   every axis is coarsened, and an application is one V(1,1) cycle of red-black Gauss-Seidel unless set otherwise. */

typedef enum {
  PC_TERRACE_SMOOTHER_AUTO,
  PC_TERRACE_SMOOTHER_JACOBI,
  PC_TERRACE_SMOOTHER_LEXICOGRAPHIC,
  PC_TERRACE_SMOOTHER_REDBLACK,
  PC_TERRACE_SMOOTHER_LINE,
  PC_TERRACE_SMOOTHER_ZEBRA,
  PC_TERRACE_SMOOTHER_ALTERNATING_LINE,
  PC_TERRACE_SMOOTHER_ALTERNATING_ZEBRA
} PCTerraceSmoother;

TERRACE_EXTERN PetscErrorCode PCTerraceSetSmoother(PC pc, PCTerraceSmoother smoother);
TERRACE_EXTERN PetscErrorCode PCTerraceGetSmoother(PC pc, PCTerraceSmoother *smoother);

/* The relaxation weight, between 0 and 2, or PETSC_DECIDE. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetOmega(PC pc, PetscReal omega);
TERRACE_EXTERN PetscErrorCode PCTerraceGetOmega(PC pc, PetscReal *omega);

/* The axis (0, 1 or 2) of the line and zebra smoothers, or PETSC_DECIDE for the most strongly coupled. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetLineAxis(PC pc, PetscInt axis);
TERRACE_EXTERN PetscErrorCode PCTerraceGetLineAxis(PC pc, PetscInt *axis);

typedef enum { PC_TERRACE_ORDER_AUTO, PC_TERRACE_ORDER_FORWARD, PC_TERRACE_ORDER_BACKWARD } PCTerraceOrder;

/* The direction of the sweeps after the correction. Backward makes the cycle symmetric; forward converges faster. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetPostOrder(PC pc, PCTerraceOrder order);
TERRACE_EXTERN PetscErrorCode PCTerraceGetPostOrder(PC pc, PCTerraceOrder *order);

typedef enum {
  PC_TERRACE_PROLONGATION_AUTO,
  PC_TERRACE_PROLONGATION_OPERATOR,
  PC_TERRACE_PROLONGATION_LINEAR,
  PC_TERRACE_PROLONGATION_CONSTANT
} PCTerraceProlongation;

typedef enum {
  PC_TERRACE_RESTRICTION_AUTO,
  PC_TERRACE_RESTRICTION_OPERATOR,
  PC_TERRACE_RESTRICTION_INJECTION,
  PC_TERRACE_RESTRICTION_HALF,
  PC_TERRACE_RESTRICTION_FULL,
  PC_TERRACE_RESTRICTION_AVERAGE
} PCTerraceRestriction;

/* A transfer left automatic is the partner of the other. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetProlongation(PC pc, PCTerraceProlongation prolongation);
TERRACE_EXTERN PetscErrorCode PCTerraceGetProlongation(PC pc, PCTerraceProlongation *prolongation);
TERRACE_EXTERN PetscErrorCode PCTerraceSetRestriction(PC pc, PCTerraceRestriction restriction);
TERRACE_EXTERN PetscErrorCode PCTerraceGetRestriction(PC pc, PCTerraceRestriction *restriction);

typedef enum { PC_TERRACE_COARSE_GALERKIN, PC_TERRACE_COARSE_REDISCRETIZE } PCTerraceCoarseOperator;

/* Rediscretisation calls the function given to KSPSetComputeOperators() where it can, and else averages coefficients.
 */
TERRACE_EXTERN PetscErrorCode PCTerraceSetCoarseOperator(PC pc, PCTerraceCoarseOperator kind);
TERRACE_EXTERN PetscErrorCode PCTerraceGetCoarseOperator(PC pc, PCTerraceCoarseOperator *kind);

/* Visits to the coarser level in a cycle (1 is V, 2 is W), or PETSC_DECIDE for those of the cycle type. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetCycleIndex(PC pc, PetscInt index);
TERRACE_EXTERN PetscErrorCode PCTerraceGetCycleIndex(PC pc, PetscInt *index);

/* A cycle as level:sweeps pairs, such as "0:2,1:2,2:10,1:2,0:2", where 0 is the finest level; NULL for none.
   The getter writes at most length characters. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetSchedule(PC pc, const char schedule[]);
TERRACE_EXTERN PetscErrorCode PCTerraceGetSchedule(PC pc, char schedule[], size_t length);

/* Prints the rms and maximum residual at each visit to a level. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetMonitor(PC pc, PetscBool monitor);
TERRACE_EXTERN PetscErrorCode PCTerraceGetMonitor(PC pc, PetscBool *monitor);

#endif
