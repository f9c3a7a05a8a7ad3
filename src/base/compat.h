/* Bridges PETSc 3.18 to 3.26. Code uses the newest name where an old release can be given it, and a Terrace name
   where a signature changed. */
#ifndef TERRACE_COMPAT_H
#define TERRACE_COMPAT_H

#include <stdbool.h>
#include <petscsnes.h>

#if PETSC_VERSION_LT(3, 18, 0)
#error "Terrace needs PETSc 3.18 or later"
#endif

#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif

/* PETSc's stand-in for MPI lacks these in old releases. It only copies, so any type of the same size will do. */
#if defined(PETSC_HAVE_MPIUNI) && !defined(MPI_UINT32_T)
#define MPI_UINT32_T MPI_INT32_T
#endif
#if defined(PETSC_HAVE_MPIUNI) && !defined(MPI_UINT64_T)
#define MPI_UINT64_T MPI_UNSIGNED_LONG_LONG
#endif

#if PETSC_VERSION_LT(3, 25, 0)
#define SNES_DIVERGED_FUNCTION_NANORINF SNES_DIVERGED_FNORM_NAN
#define SNESCheckFunctionDomainError(snes, norm) SNESCheckFunctionNorm(snes, norm)
#define SNESCheckJacobianDomainError(snes) SNESCheckJacobianDomainerror(snes)
#endif

/* The second argument of setfromoptions, which PETSc's macros expect to be named PetscOptionsObject. */
#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *TerraceOptionItems;
#else
typedef PetscOptionItems TerraceOptionItems;
#endif

/* Before 3.22 its user needs a private header. */
#if PETSC_VERSION_LT(3, 22, 0)
#define TerraceMatGetState(matrix, state) PetscObjectStateGet((PetscObject)(matrix), state)
#elif PETSC_VERSION_LT(3, 26, 0)
#define TerraceMatGetState(matrix, state) MatGetState(matrix, state)
#else
static inline PetscErrorCode TerraceMatGetState(Mat matrix, PetscObjectState *state)
{
  MatState snapshot;

  PetscFunctionBegin;
  *state = 0; /* GCC cannot tell that the caller returns on an error */
  PetscCall(MatGetState(matrix, &snapshot));
  *state = snapshot.state;
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

#if PETSC_VERSION_LT(3, 25, 0)
#define TerraceKSPSetDMActive(ksp, active) KSPSetDMActive(ksp, active)
#else
#define TerraceKSPSetDMActive(ksp, active) KSPSetDMActive(ksp, KSP_DMACTIVE_ALL, active)
#endif

/* A container's destructor is `PetscErrorCode Destroy(TerraceDestroyArgument argument)`, and finds its context with
   TerraceDestroyContext(argument). */
#if PETSC_VERSION_LT(3, 23, 0) || PETSC_VERSION_GE(3, 25, 0)
typedef void *TerraceDestroyArgument;
#else
typedef void **TerraceDestroyArgument;
#endif
#if PETSC_VERSION_LT(3, 23, 0)
#define TerraceDestroyContext(argument) (argument)
#define TerraceContainerSetDestroy(container, destroy) PetscContainerSetUserDestroy(container, destroy)
#else
#define TerraceDestroyContext(argument) (*(void **)(argument))
#define TerraceContainerSetDestroy(container, destroy) PetscContainerSetCtxDestroy(container, destroy)
#endif

#endif
