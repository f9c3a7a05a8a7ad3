/* The classical choices of the multigrid preconditioner, and what its setters share. */
#ifndef TERRACE_METHODS_H
#define TERRACE_METHODS_H

#include "petsc/pc/multigrid_pc.h"

/* Gives the settings to change, or NULL for another type of preconditioner. */
PetscErrorCode PCTerraceSettingsToChange(PC pc, Settings **settings);

/* An error for another type of preconditioner. */
PetscErrorCode PCTerraceContextToRead(PC pc, const PCTerrace **result);

PetscErrorCode PCTerraceSetCount(PC pc, const char *what, PetscInt value, int least, int *count);
PetscErrorCode PCTerraceCheckChoice(PC pc, const char *what, int value, int choices);

/* Inside PetscOptionsHeadBegin(). */
PetscErrorCode PCTerraceMethodsFromOptions(PC pc, const Settings *now, TerraceOptionItems PetscOptionsObject);

/* Before a solve: says that the methods chosen are known to fail, or do not suit ksp. warned starts zeroed, and keeps
   a warning from being repeated. */
PetscErrorCode PCTerraceWarnOfMethods(PC pc, KSP ksp, const char *warned[2]);

ProgramGrids PCTerraceProgramGrids(PC pc);

#endif
