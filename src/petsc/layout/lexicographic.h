/* Puts a matrix that has no DMDA on one. Its rows run along x, then y, then z, with the unknowns of a point adjacent,
   and may be split over ranks in any way. Where each rank holds whole planes the DMDA is made to match and nothing is
   copied; otherwise the matrix and the vectors are moved into the DMDA's ordering. */
#ifndef TERRACE_PETSC_LEXICOGRAPHIC_H
#define TERRACE_PETSC_LEXICOGRAPHIC_H

#include <petscdmda.h>
#include "base/compat.h"

/* Starts zeroed. */
typedef struct {
  PetscInt dim;     /* zero until a shape is given */
  PetscInt size[3]; /* one beyond dim */
  PetscBool periodic[3];

  /* Made by set-up. The DMDA has a box stencil as wide as the matrix needs. */
  DM da;
  Mat matrix;

  /* The pattern that they were made for. */
  PetscObjectId source_id;
  PetscObjectState source_pattern;
  PetscCount source_entries;

  /* Null where the two orderings coincide. */
  VecScatter to_grid;
  Vec b, x;
} Lexicographic;

/* Errors are raised on comm. periodic may be NULL. A new shape takes effect at the next set-up. */
PetscErrorCode LexicographicSetShape(Lexicographic *grid, MPI_Comm comm, PetscInt dim, const PetscInt size[],
                                     const PetscBool periodic[]);

/* Reads -pc_terrace_grid and -pc_terrace_grid_periodic. */
PetscErrorCode LexicographicSetFromOptions(Lexicographic *grid, TerraceOptionItems PetscOptionsObject);

/* Collective. Makes grid->da and grid->matrix. While A keeps its pattern they stay the same objects, and only the
   values are refreshed. */
PetscErrorCode LexicographicSetUp(Lexicographic *grid, Mat A);

/* Collective; the pair brackets a solve, and passes the vectors through if there is no shape. The first lends b and x
   in the DMDA's ordering, x with its values only if has_guess. The second brings the answer back into x. */
PetscErrorCode LexicographicGetVectors(Lexicographic *grid, Vec b, Vec x, PetscBool has_guess, Vec *grid_b,
                                       Vec *grid_x);
PetscErrorCode LexicographicRestoreSolution(Lexicographic *grid, Vec x);

/* Frees what set-up made, and keeps the shape. */
PetscErrorCode LexicographicReset(Lexicographic *grid);

#endif
