/* Terrace: geometric multigrid for PETSc programs on structured grids.

   Every setter is logically collective, does nothing on an object of another type, and has an option that
   docs/options.md lists. A change takes effect at the next set-up. No function takes ownership of an argument. */
#ifndef TERRACE_H
#define TERRACE_H

#include <petscsnes.h>

/* The build reads the version from these three lines. */
#define TERRACE_VERSION_MAJOR 0
#define TERRACE_VERSION_MINOR 1
#define TERRACE_VERSION_SUBMINOR 0

/* Compare this header's version with another, in #if or in code: TERRACE_VERSION_GE(0, 2, 0) holds from 0.2.0 on. */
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

/* Overrides the grid that Terrace would find, for a matrix whose rows run along x, then y, then z, with the unknowns of
 * a point adjacent. size and periodic have dim entries; periodic may be NULL. */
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

/* Until one is set, Terrace may lump the Galerkin product of a star stencil into a star. */
typedef enum { PC_TERRACE_COARSE_GALERKIN, PC_TERRACE_COARSE_REDISCRETIZE } PCTerraceCoarseOperator;

/* Rediscretisation calls the function given to KSPSetComputeOperators() where it can, and else averages coefficients.
 */
TERRACE_EXTERN PetscErrorCode PCTerraceSetCoarseOperator(PC pc, PCTerraceCoarseOperator kind);
TERRACE_EXTERN PetscErrorCode PCTerraceGetCoarseOperator(PC pc, PCTerraceCoarseOperator *kind);

typedef enum {
  PC_TERRACE_COARSENING_AUTO,
  PC_TERRACE_COARSENING_GRID,  /* every other point, so that every level is a stencil */
  PC_TERRACE_COARSENING_PIECES /* each strongly connected piece of a block of points, for media with thin features */
} PCTerraceCoarsening;

TERRACE_EXTERN PetscErrorCode PCTerraceSetCoarsening(PC pc, PCTerraceCoarsening coarsening);
TERRACE_EXTERN PetscErrorCode PCTerraceGetCoarsening(PC pc, PCTerraceCoarsening *coarsening);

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

/* ---- Red-black SOR ----
   For this type and the next two, a getter gives after set-up the value in use in place of PETSC_DECIDE. */

/* The spectral radius of Jacobi's iteration, in [0, 1), or PETSC_DECIDE to estimate it. It sets the weights. */
TERRACE_EXTERN PetscErrorCode PCTerraceSORSetRadius(PC pc, PetscReal radius);
TERRACE_EXTERN PetscErrorCode PCTerraceSORGetRadius(PC pc, PetscReal *radius);

/* Whether the weight follows Chebyshev's sequence, which is the default, or stays at its limit. */
TERRACE_EXTERN PetscErrorCode PCTerraceSORSetChebyshev(PC pc, PetscBool chebyshev);
TERRACE_EXTERN PetscErrorCode PCTerraceSORGetChebyshev(PC pc, PetscBool *chebyshev);

/* Sweeps in one application. */
TERRACE_EXTERN PetscErrorCode PCTerraceSORSetSweeps(PC pc, PetscInt sweeps);
TERRACE_EXTERN PetscErrorCode PCTerraceSORGetSweeps(PC pc, PetscInt *sweeps);

/* ---- ADI ---- */

/* The parameters in a cycle, which is one application: from 1 to 64, or PETSC_DECIDE. */
TERRACE_EXTERN PetscErrorCode PCTerraceADISetParameters(PC pc, PetscInt count);
TERRACE_EXTERN PetscErrorCode PCTerraceADIGetParameters(PC pc, PetscInt *count);

/* The range of eigenvalues that the parameters are chosen for, in units of the sum of a row's couplings; each end may
   be PETSC_DECIDE. Equal bounds give that parameter itself. */
TERRACE_EXTERN PetscErrorCode PCTerraceADISetBounds(PC pc, PetscReal low, PetscReal high);
TERRACE_EXTERN PetscErrorCode PCTerraceADIGetBounds(PC pc, PetscReal *low, PetscReal *high);

/* ---- The FFT solver ---- */

/* Steps of cyclic reduction before the transform (2D), or PETSC_DECIDE. More than the grid allows mean full cyclic
   reduction. */
TERRACE_EXTERN PetscErrorCode PCTerraceFFTSetReductions(PC pc, PetscInt steps);
TERRACE_EXTERN PetscErrorCode PCTerraceFFTGetReductions(PC pc, PetscInt *steps);

/* Whether a matrix that is not separable is replaced by its averaged coefficients, in place of being refused. */
TERRACE_EXTERN PetscErrorCode PCTerraceFFTSetAverage(PC pc, PetscBool average);
TERRACE_EXTERN PetscErrorCode PCTerraceFFTGetAverage(PC pc, PetscBool *average);

/* ---- The nonlinear solver ---- */

typedef enum {
  SNES_TERRACE_METHOD_NEWTON, /* Newton-multigrid on the probed Jacobian */
  SNES_TERRACE_METHOD_FAS     /* the full approximation scheme */
} SNESTerraceMethod;

TERRACE_EXTERN PetscErrorCode SNESTerraceSetMethod(SNES snes, SNESTerraceMethod method);
TERRACE_EXTERN PetscErrorCode SNESTerraceGetMethod(SNES snes, SNESTerraceMethod *method);

typedef enum {
  SNES_TERRACE_GRIDS_AUTO,   /* coarser ones too, where that is seen to be safe */
  SNES_TERRACE_GRIDS_FINEST, /* only the program's own */
  SNES_TERRACE_GRIDS_ALL     /* the residual takes its grid from SNESGetDM(), and its data from that grid */
} SNESTerraceGrids;

/* The grids on which the residual may be evaluated. */
TERRACE_EXTERN PetscErrorCode SNESTerraceSetGrids(SNES snes, SNESTerraceGrids grids);
TERRACE_EXTERN PetscErrorCode SNESTerraceGetGrids(SNES snes, SNESTerraceGrids *grids);

/* Whether also to stop once the residual is below alpha times the estimated truncation error. alpha may be
   PETSC_DECIDE, for 1/3. Either result of the getter may be NULL. */
TERRACE_EXTERN PetscErrorCode SNESTerraceSetTruncation(SNES snes, PetscBool stop, PetscReal alpha);
TERRACE_EXTERN PetscErrorCode SNESTerraceGetTruncation(SNES snes, PetscBool *stop, PetscReal *alpha);

/* After a solve: tau = F_H(R x) - R F_h(x), with the right-hand side included in F. It lies on the next coarser grid
   (see VecGetDM()), in that grid's scale, and the caller destroys it. Collective. */
TERRACE_EXTERN PetscErrorCode SNESTerraceCreateTau(SNES snes, Vec *tau);

/* After a solve: Richardson's extrapolation for a second-order scheme, and the solution minus it, which estimates the
   solution's error. Either may be NULL. Collective; costs about one more solve. */
TERRACE_EXTERN PetscErrorCode SNESTerraceExtrapolate(SNES snes, Vec extrapolated, Vec error);

#endif
