/* Offers the options database to every type that Terrace registers, so that -help lists all their options. */
#include <terrace.h>
#include "base/compat.h"

static PetscErrorCode OfferToPC(const char *type)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  /* -help shows the options of one preconditioner for each prefix. */
  PetscCall(PCSetOptionsPrefix(pc, type));
  PetscCall(PCSetType(pc, type));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OfferToSNES(const char *type)
{
  SNES snes;

  PetscFunctionBeginUser;
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetType(snes, type));
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(SNESDestroy(&snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OfferToTerraceTypes(PetscFunctionList list, PetscErrorCode (*offer)(const char *))
{
  const char **types;
  int count;

  PetscFunctionBeginUser;
  PetscCall(PetscFunctionListGet(list, &types, &count));
  for (int n = 0; n < count && types[n]; n++)
    if (strstr(types[n], "terrace")) PetscCall(offer(types[n]));
  PetscCall(PetscFree(types));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(OfferToTerraceTypes(PCList, OfferToPC));
  PetscCall(OfferToTerraceTypes(SNESList, OfferToSNES));
  PetscCall(PetscFinalize());
  return 0;
}
