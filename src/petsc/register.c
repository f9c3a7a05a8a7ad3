#include "petsc/pc_terrace.h"

PetscErrorCode PCTerraceRegisterClassic(void) __attribute__((weak));
PetscErrorCode SNESTerraceRegister(void) __attribute__((weak));

/* Registering a name again only replaces its function, so this needs no flag to survive being repeated. */
PetscErrorCode TerraceInitialize(void)
{
  PetscFunctionBegin;
  PetscCall(MultigridRegisterEvents());
  PetscCall(PCRegister(PCTERRACE, PCCreate_Terrace));
  if (PCTerraceRegisterClassic) PetscCall(PCTerraceRegisterClassic());
  if (SNESTerraceRegister) PetscCall(SNESTerraceRegister());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PetscDLLibraryRegister_terrace(void)
{
  return TerraceInitialize();
}
