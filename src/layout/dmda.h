/* A DMDA as the engine's description of a grid. */
#ifndef TERRACE_DMDA_H
#define TERRACE_DMDA_H

#include <petscdmda.h>
#include "layout/source.h"

/* The shape lasts as long as dm does. */
PetscErrorCode GridShapeOfDMDA(DM dm, GridShape *shape);

PetscErrorCode GridCreateFromDMDA(Arena *arena, DM dm, Grid **grid);

/* Collective. Whether a DM, of which this rank owns so many unknowns, gives each rank as many as it has rows. */
PetscErrorCode DMHasRowsOf(DM dm, PetscInt owned, Mat matrix, PetscBool *has);

/* Collective. Whether dm, which may be NULL, is a DMDA that does so. */
PetscErrorCode DMDAFits(DM dm, Mat matrix, PetscBool *fits);

/* For a DMDA that fits. */
PetscErrorCode GridMatrixOfDMDA(DM dm, Mat matrix, GridMatrix *rows);

#endif
