#include "petsc/assembly/assembly.h"
#include "petsc/pc/multigrid_pc.h"
#include "petsc/snes/snes_terrace.h"

/* Registering a name again only replaces its function, so this needs no flag to survive being repeated. */
PetscErrorCode TerraceInitialize(void)
{
  PetscFunctionBegin;
  PetscCall(EventsRegister());
  PetscCall(PCRegister(PCTERRACE, PCCreate_Terrace));
  PetscCall(PCRegister(PCTERRACESOR, PCCreate_TerraceSOR));
  PetscCall(PCRegister(PCTERRACEADI, PCCreate_TerraceADI));
  PetscCall(PCRegister(PCTERRACEFFT, PCCreate_TerraceFFT));
  PetscCall(SNESTerraceRegister());
  PetscCall(AssemblyRegister());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PetscDLLibraryRegister_terrace(void)
{
  return TerraceInitialize();
}
