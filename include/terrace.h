/* Terrace: geometric multigrid for PETSc programs on structured grids.

   Every setter is logically collective, does nothing on an object of another type, and has an option that
   docs/options.md lists. A change takes effect at the next set-up. A getter raises an error on an object of another
   type, and returns what was set unless its description says otherwise. No function takes ownership of an argument. */
#ifndef TERRACE_H
#define TERRACE_H

#include <petscsnes.h>

/* ---- The version ---- */

/* The version of this header. The build reads it from these three lines. */
#define TERRACE_VERSION_MAJOR 0
#define TERRACE_VERSION_MINOR 2
#define TERRACE_VERSION_SUBMINOR 0

/* Compare that version with another, in #if or in code. TERRACE_VERSION_GE(0, 2, 0) holds from 0.2.0 on. */
#define TERRACE_VERSION_EQ(major, minor, subminor)                                                                     \
  (TERRACE_VERSION_MAJOR == (major) && TERRACE_VERSION_MINOR == (minor) && TERRACE_VERSION_SUBMINOR == (subminor))
#define TERRACE_VERSION_GT(major, minor, subminor)                                                                     \
  (TERRACE_VERSION_MAJOR != (major)   ? TERRACE_VERSION_MAJOR > (major)                                                \
   : TERRACE_VERSION_MINOR != (minor) ? TERRACE_VERSION_MINOR > (minor)                                                \
                                      : TERRACE_VERSION_SUBMINOR > (subminor))
#define TERRACE_VERSION_GE(major, minor, subminor)                                                                     \
  (TERRACE_VERSION_GT(major, minor, subminor) || TERRACE_VERSION_EQ(major, minor, subminor))
#define TERRACE_VERSION_LT(major, minor, subminor) (!TERRACE_VERSION_GE(major, minor, subminor))
#define TERRACE_VERSION_LE(major, minor, subminor) (!TERRACE_VERSION_GT(major, minor, subminor))

#ifdef __cplusplus
#define TERRACE_EXTERN extern "C" __attribute__((visibility("default")))
#else
#define TERRACE_EXTERN extern __attribute__((visibility("default")))
#endif

/* ---- Registering the types ---- */

/* The names of the types, for PCSetType() and SNESSetType(). */
#define PCTERRACE "terrace"
#define PCTERRACESOR "terrace_sor"
#define PCTERRACEADI "terrace_adi"
#define PCTERRACEFFT "terrace_fft"
#define SNESTERRACE "terrace"

/* Registers Terrace's types. Call it after PetscInitialize(); calling it again is harmless. */
TERRACE_EXTERN PetscErrorCode TerraceInitialize(void);

/* PETSc calls this when it loads the library for -dll_append. A program need not call it. */
TERRACE_EXTERN PetscErrorCode PetscDLLibraryRegister_terrace(void);

/* Whether DMCreateMatrix() gives a DMDA or a DMStag a matrix with fast assembly, from now on. By default it does if the
   options choose a Terrace solver. All ranks must make the same call, and -terrace_assembly overrules it. It has no
   getter. */
TERRACE_EXTERN PetscErrorCode TerraceSetFastAssembly(PetscBool fast);

/* ---- The multigrid preconditioner ---- */

/* Makes pc a PCSHELL that runs Terrace. The functions and options below work on it as on PCTERRACE. */
TERRACE_EXTERN PetscErrorCode PCShellSetTerrace(PC pc);

/* Overrides the grid that Terrace would find. The rows of the matrix must run along x, then y, then z, with the degrees
   of freedom of a point adjacent. Both arrays have dim entries, and periodic may be NULL. This works on every Terrace
   PC type, and has no getter. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetGrid(PC pc, PetscInt dim, const PetscInt size[], const PetscBool periodic[]);

typedef enum {
  PC_TERRACE_CYCLE_V,
  PC_TERRACE_CYCLE_W,
  PC_TERRACE_CYCLE_F,
  PC_TERRACE_CYCLE_FULL /* full multigrid */
} PCTerraceCycleType;

/* The kind of cycle. Until one is set, Terrace chooses V, W or F from the matrix, and the getter returns V. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetCycleType(PC pc, PCTerraceCycleType type);
TERRACE_EXTERN PetscErrorCode PCTerraceGetCycleType(PC pc, PCTerraceCycleType *type);

/* The number of cycles per application (in full multigrid, per level), or PETSC_DECIDE. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetCycles(PC pc, PetscInt cycles);
TERRACE_EXTERN PetscErrorCode PCTerraceGetCycles(PC pc, PetscInt *cycles);

/* The largest number of levels, or PETSC_DECIDE. After the set-up, the getter returns the number that was built. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetLevels(PC pc, PetscInt levels);
TERRACE_EXTERN PetscErrorCode PCTerraceGetLevels(PC pc, PetscInt *levels);

/* The numbers of sweeps before and after the coarse correction, or PETSC_DECIDE. One of them may be zero. Either
   output of the getter may be NULL. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetSweeps(PC pc, PetscInt pre, PetscInt post);
TERRACE_EXTERN PetscErrorCode PCTerraceGetSweeps(PC pc, PetscInt *pre, PetscInt *post);

typedef enum { PC_TERRACE_PRECISION_AUTO, PC_TERRACE_PRECISION_SINGLE, PC_TERRACE_PRECISION_DOUBLE } PCTerracePrecision;

/* The precision inside the cycle. The solution is always in double precision. After the set-up, the getter returns the
   precision in use. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetPrecision(PC pc, PCTerracePrecision precision);
TERRACE_EXTERN PetscErrorCode PCTerraceGetPrecision(PC pc, PCTerracePrecision *precision);

/* Whether a separable matrix goes to the FFT solver where that is faster than multigrid; by default it does. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetRapid(PC pc, PetscBool rapid);
TERRACE_EXTERN PetscErrorCode PCTerraceGetRapid(PC pc, PetscBool *rapid);

/* Whether a matrix that no cycle of Terrace's own solves is handed to PETSc's algebraic multigrid; by default it is. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetFallback(PC pc, PetscBool fallback);
TERRACE_EXTERN PetscErrorCode PCTerraceGetFallback(PC pc, PetscBool *fallback);

/* Whether that has happened to the matrix that was last set up; false for a PC of another type. */
TERRACE_EXTERN PetscErrorCode PCTerraceUsesFallback(PC pc, PetscBool *uses);

/* ---- Smoothers, transfers and cycles ---- */

typedef enum {
  PC_TERRACE_PRESET_AUTO,     /* textbook once a smoother, a transfer, rediscretisation or a schedule is chosen */
  PC_TERRACE_PRESET_ADAPTIVE, /* from the coefficients */
  PC_TERRACE_PRESET_TEXTBOOK  /* every axis is coarsened, with one V(1,1) cycle of red-black Gauss-Seidel */
} PCTerracePreset;

/* How Terrace makes the choices that are left to it. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetPreset(PC pc, PCTerracePreset preset);
TERRACE_EXTERN PetscErrorCode PCTerraceGetPreset(PC pc, PCTerracePreset *preset);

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

/* The smoother on every level. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetSmoother(PC pc, PCTerraceSmoother smoother);
TERRACE_EXTERN PetscErrorCode PCTerraceGetSmoother(PC pc, PCTerraceSmoother *smoother);

/* The relaxation weight, from 0.01 to 1.9999, or PETSC_DECIDE. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetOmega(PC pc, PetscReal omega);
TERRACE_EXTERN PetscErrorCode PCTerraceGetOmega(PC pc, PetscReal *omega);

/* The axis (0, 1 or 2) of the line and zebra smoothers, or PETSC_DECIDE for the most strongly coupled. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetLineAxis(PC pc, PetscInt axis);
TERRACE_EXTERN PetscErrorCode PCTerraceGetLineAxis(PC pc, PetscInt *axis);

typedef enum { PC_TERRACE_ORDER_AUTO, PC_TERRACE_ORDER_FORWARD, PC_TERRACE_ORDER_BACKWARD } PCTerraceOrder;

/* The direction of the sweeps after the correction. Backward makes the cycle symmetric, and forward converges
   faster. */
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

/* The transfers between levels. If only one is set, the other is its partner: linear prolongation goes with full
   weighting, half weighting and injection, and constant prolongation goes with the average. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetProlongation(PC pc, PCTerraceProlongation prolongation);
TERRACE_EXTERN PetscErrorCode PCTerraceGetProlongation(PC pc, PCTerraceProlongation *prolongation);
TERRACE_EXTERN PetscErrorCode PCTerraceSetRestriction(PC pc, PCTerraceRestriction restriction);
TERRACE_EXTERN PetscErrorCode PCTerraceGetRestriction(PC pc, PCTerraceRestriction *restriction);

typedef enum { PC_TERRACE_COARSE_GALERKIN, PC_TERRACE_COARSE_REDISCRETIZE } PCTerraceCoarseOperator;

/* Where the coarse operators come from. Until this is set, Terrace may lump the Galerkin product of a star stencil into
   a star. Rediscretisation calls the function given to KSPSetComputeOperators() where it can, and otherwise averages
   the coefficients. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetCoarseOperator(PC pc, PCTerraceCoarseOperator kind);
TERRACE_EXTERN PetscErrorCode PCTerraceGetCoarseOperator(PC pc, PCTerraceCoarseOperator *kind);

typedef enum {
  PC_TERRACE_COARSENING_AUTO,
  PC_TERRACE_COARSENING_GRID,  /* every other point, so that every level is a stencil */
  PC_TERRACE_COARSENING_PIECES /* each strongly connected piece of a block of points, for media with thin features */
} PCTerraceCoarsening;

/* Whether the coarse levels are grids or connected pieces. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetCoarsening(PC pc, PCTerraceCoarsening coarsening);
TERRACE_EXTERN PetscErrorCode PCTerraceGetCoarsening(PC pc, PCTerraceCoarsening *coarsening);

/* The number of visits to the coarser level (1 is V and 2 is W), or PETSC_DECIDE for that of the cycle type. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetCycleIndex(PC pc, PetscInt index);
TERRACE_EXTERN PetscErrorCode PCTerraceGetCycleIndex(PC pc, PetscInt *index);

/* A cycle as level:sweeps pairs, such as "0:2,1:2,2:10,1:2,0:2", where 0 is the finest level. NULL removes the
   schedule. The getter writes at most length characters. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetSchedule(PC pc, const char schedule[]);
TERRACE_EXTERN PetscErrorCode PCTerraceGetSchedule(PC pc, char schedule[], size_t length);

/* Whether to print the root-mean-square and the maximum residual after each visit to a level. */
TERRACE_EXTERN PetscErrorCode PCTerraceSetMonitor(PC pc, PetscBool monitor);
TERRACE_EXTERN PetscErrorCode PCTerraceGetMonitor(PC pc, PetscBool *monitor);

/* ---- Red-black SOR ----

   After the set-up, the getters of the SOR, ADI and FFT types return the value in use in place of PETSC_DECIDE. */

/* The spectral radius of Jacobi's iteration, in [0, 1), or PETSC_DECIDE to estimate it. It sets the weights. */
TERRACE_EXTERN PetscErrorCode PCTerraceSORSetRadius(PC pc, PetscReal radius);
TERRACE_EXTERN PetscErrorCode PCTerraceSORGetRadius(PC pc, PetscReal *radius);

/* Whether the weight follows Chebyshev's sequence, which is the default, or stays at its limit. */
TERRACE_EXTERN PetscErrorCode PCTerraceSORSetChebyshev(PC pc, PetscBool chebyshev);
TERRACE_EXTERN PetscErrorCode PCTerraceSORGetChebyshev(PC pc, PetscBool *chebyshev);

/* The number of sweeps per application. */
TERRACE_EXTERN PetscErrorCode PCTerraceSORSetSweeps(PC pc, PetscInt sweeps);
TERRACE_EXTERN PetscErrorCode PCTerraceSORGetSweeps(PC pc, PetscInt *sweeps);

/* ---- ADI ---- */

/* The number of parameters in a cycle, from 1 to 64, or PETSC_DECIDE. An application is one cycle. */
TERRACE_EXTERN PetscErrorCode PCTerraceADISetParameters(PC pc, PetscInt count);
TERRACE_EXTERN PetscErrorCode PCTerraceADIGetParameters(PC pc, PetscInt *count);

/* The range of eigenvalues that the parameters are chosen for, in units of the sum of a row's couplings; each end may
   be PETSC_DECIDE. Equal bounds give that parameter itself. */
TERRACE_EXTERN PetscErrorCode PCTerraceADISetBounds(PC pc, PetscReal low, PetscReal high);
TERRACE_EXTERN PetscErrorCode PCTerraceADIGetBounds(PC pc, PetscReal *low, PetscReal *high);

/* ---- The FFT solver ---- */

/* The number of steps of cyclic reduction before the transform, in 2D, or PETSC_DECIDE. A number larger than the grid
   allows selects full cyclic reduction. */
TERRACE_EXTERN PetscErrorCode PCTerraceFFTSetReductions(PC pc, PetscInt steps);
TERRACE_EXTERN PetscErrorCode PCTerraceFFTGetReductions(PC pc, PetscInt *steps);

/* Whether to precondition with averaged coefficients if the matrix is not separable. Otherwise it is refused. */
TERRACE_EXTERN PetscErrorCode PCTerraceFFTSetAverage(PC pc, PetscBool average);
TERRACE_EXTERN PetscErrorCode PCTerraceFFTGetAverage(PC pc, PetscBool *average);

/* ---- The nonlinear solver ---- */

typedef enum {
  SNES_TERRACE_METHOD_NEWTON, /* Newton-multigrid on the probed Jacobian */
  SNES_TERRACE_METHOD_FAS     /* the full approximation scheme */
} SNESTerraceMethod;

/* The nonlinear iteration. The default is Newton's. */
TERRACE_EXTERN PetscErrorCode SNESTerraceSetMethod(SNES snes, SNESTerraceMethod method);
TERRACE_EXTERN PetscErrorCode SNESTerraceGetMethod(SNES snes, SNESTerraceMethod *method);

typedef enum {
  SNES_TERRACE_GRIDS_AUTO,   /* the finest, unless another setting needs coarser ones and they appear to be safe */
  SNES_TERRACE_GRIDS_FINEST, /* only the program's own grid */
  SNES_TERRACE_GRIDS_ALL     /* any grid: the residual takes its sizes and data from the DM it is called with */
} SNESTerraceGrids;

/* The grids on which the residual may be evaluated. */
TERRACE_EXTERN PetscErrorCode SNESTerraceSetGrids(SNES snes, SNESTerraceGrids grids);
TERRACE_EXTERN PetscErrorCode SNESTerraceGetGrids(SNES snes, SNESTerraceGrids *grids);

/* Whether to stop also when the residual is below alpha times tau, the estimate of the truncation error. PETSC_DECIDE
   sets alpha to 1/3. Either output of the getter may be NULL. */
TERRACE_EXTERN PetscErrorCode SNESTerraceSetTruncation(SNES snes, PetscBool stop, PetscReal alpha);
TERRACE_EXTERN PetscErrorCode SNESTerraceGetTruncation(SNES snes, PetscBool *stop, PetscReal *alpha);

/* Computes tau = F_H(R x) - R F_h(x) after a converged solve, with the right-hand side included in F. The vector lies
   on the next coarser grid, which VecGetDM() returns, and is in that grid's scale. The caller destroys it. This
   function is collective. */
TERRACE_EXTERN PetscErrorCode SNESTerraceCreateTau(SNES snes, Vec *tau);

/* Computes Richardson's extrapolation for a second-order scheme after a converged solve. The error is the solution
   minus the extrapolation, and estimates the discretisation error. Either vector may be NULL. This function is
   collective, and costs about as much as another solve. */
TERRACE_EXTERN PetscErrorCode SNESTerraceExtrapolate(SNES snes, Vec extrapolated, Vec error);

#endif
