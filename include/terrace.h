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

#endif
