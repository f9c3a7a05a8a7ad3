/* A DMDA as the engine's description of a grid. */
#ifndef TERRACE_DMDA_H
#define TERRACE_DMDA_H

#include <petscdmda.h>
#include "petsc/layout/matrix_source.h"

/* The shape lasts as long as dm does. */
PetscErrorCode GridShapeOfDMDA(DM dm, GridShape *shape);

PetscErrorCode GridCreateFromDMDA(Arena *arena, DM dm, Grid **grid);

/* Collective. An error where the matrix is not of the size and partition of dm. */
PetscErrorCode GridMatrixOfDMDA(DM dm, Mat matrix, GridMatrix *rows);

#endif
