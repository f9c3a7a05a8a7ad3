#include "base/events.h"

Events terrace_events;

static PetscErrorCode Forget(void)
{
  terrace_events.id = 0;
  return PETSC_SUCCESS;
}

PetscErrorCode EventsRegister(void)
{
  Events *events = &terrace_events;

  PetscFunctionBegin;
  if (events->id) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscClassIdRegister("Terrace", &events->id));
  PetscCall(PetscLogEventRegister("TerraceRead", events->id, &events->read));
  PetscCall(PetscLogEventRegister("TerraceCoarsen", events->id, &events->coarsen));
  PetscCall(PetscLogEventRegister("TerraceTrial", events->id, &events->trial));
  PetscCall(PetscLogEventRegister("TerraceDescend", events->id, &events->descend));
  PetscCall(PetscLogEventRegister("TerraceDirect", events->id, &events->direct));
  PetscCall(PetscLogEventRegister("TerracePieces", events->id, &events->sparse));
  PetscCall(PetscLogEventRegister("TerraceAscend", events->id, &events->ascend));
  PetscCall(PetscLogEventRegister("TerraceUpdate", events->id, &events->update));
  PetscCall(PetscRegisterFinalize(Forget));
  PetscFunctionReturn(PETSC_SUCCESS);
}
