#include "petsc/pc/classic_pc.h"
#include "terrace.h"

PetscErrorCode PCTerraceRegisterClassic(void)
{
  PetscFunctionBegin;
  PetscCall(PCRegister(PCTERRACESOR, PCCreate_TerraceSOR));
  PetscCall(PCRegister(PCTERRACEADI, PCCreate_TerraceADI));
  PetscCall(PCRegister(PCTERRACEFFT, PCCreate_TerraceFFT));
  PetscFunctionReturn(PETSC_SUCCESS);
}
