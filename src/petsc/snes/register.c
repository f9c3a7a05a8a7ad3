/* The life of a SNESTERRACE object. */
#include "petsc/snes/snes_terrace.h"

static PetscErrorCode SNESReset_Terrace(SNES snes)
{
  TerraceSNES *terrace = snes->data;

  PetscFunctionBegin;
  PetscCall(SNESDestroy(&terrace->gauss_seidel));
  PetscCall(NonlinearHierarchyDestroy(&terrace->hierarchy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SNESReset() clears the flag. */
static PetscErrorCode SNESSetUp_Terrace(SNES snes)
{
  PetscFunctionBegin;
  snes->alwayscomputesfinalresidual = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESDestroy_Terrace(SNES snes)
{
  PetscFunctionBegin;
  PetscCall(SNESReset_Terrace(snes));
  PetscCall(PetscFree(snes->data));
  snes->ops->reset = NULL; /* SNESSetType() leaves it for the next type */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESCreate_Terrace(SNES snes)
{
  TerraceSNES *terrace;
  SNESLineSearch search;

  PetscFunctionBegin;
  PetscCall(PetscNew(&terrace));
  terrace->settings = (NonlinearSettings){.method = SNES_TERRACE_METHOD_NEWTON,
                                          .cycle = PC_TERRACE_CYCLE_V,
                                          .sweeps = AUTOMATIC,
                                          .levels = AUTOMATIC,
                                          .full = PETSC_TRUE,
                                          .alpha = TRUNCATION_ALPHA};
  snes->data = terrace;
  PetscCall(SNESGetLineSearch(snes, &search));
  if (!((PetscObject)search)->type_name) PetscCall(SNESLineSearchSetType(search, SNESLINESEARCHBT));
  snes->usesksp = PETSC_FALSE;
  snes->usesnpc = PETSC_TRUE;
  snes->npcside = PC_RIGHT;
  snes->ops->setup = SNESSetUp_Terrace;
  snes->ops->solve = SNESSolve_Terrace;
  snes->ops->setfromoptions = SNESSetFromOptions_Terrace;
  snes->ops->view = SNESView_Terrace;
  snes->ops->reset = SNESReset_Terrace;
  snes->ops->destroy = SNESDestroy_Terrace;
#if PETSC_VERSION_GE(3, 22, 0)
  PetscCall(SNESParametersInitialize(snes));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESTerraceRegister(void)
{
  PetscFunctionBegin;
  PetscCall(SNESRegister(SNESTERRACE, SNESCreate_Terrace));
  PetscFunctionReturn(PETSC_SUCCESS);
}
