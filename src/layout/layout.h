/* Where the rows of a preconditioner's matrix lie on a grid. Each way of finding that out is a LayoutType, listed in
   layout.c. The engine sees only a source of rows on a full grid, and vectors in its order. */
#ifndef TERRACE_LAYOUT_H
#define TERRACE_LAYOUT_H

#include "layout/coordinates.h"
#include "layout/embedding.h"
#include "layout/given.h"

typedef struct LayoutType LayoutType;

/* Starts zeroed. */
typedef struct {
  GivenGrid given;
  Coordinates coordinates;

  DM candidates[3];       /* of this set-up: the solver's, and those of its two matrices; any may be NULL */
  const LayoutType *type; /* NULL until one is found */
  GridMatrix rows;        /* where they are in place */
  Embedding *embedding;   /* NULL on a DMDA */
  Arena *arena;
  PetscBool assumed; /* the layout is a DMDA's, or was kept, and so has not been held against these entries */
  struct {
    PetscObjectId id;
    PetscObjectState nonzero_state;
    uint64_t fingerprint; /* where the embedding rests on the pattern */
  } matrix;
} Layout;

/* Collective. Keeps the last layout while the pattern stands. dm may be NULL. */
PetscErrorCode LayoutFind(Layout *layout, DM dm, Mat operator_matrix, Mat matrix);

/* Collective, for an assumed layout that proved wrong. Tries those that are verified, and tells whether one fits. */
PetscErrorCode LayoutFindAnother(Layout *layout, Mat matrix, PetscBool *found);

/* Frees what LayoutFind() made, and keeps what the user gave. */
PetscErrorCode LayoutReset(Layout *layout);

/* Whether no grid was found that the rows fill well enough. There is then no source. */
PetscBool LayoutIsSparse(const Layout *layout);

/* Whether some entries fit no stencil, so that the source leaves them out. */
bool LayoutHasRemainder(const Layout *layout);

/* Collective. The rows of the matrix that was last found. */
PetscErrorCode LayoutOpenSource(const Layout *layout, RowSource **source);
PetscErrorCode LayoutCloseSource(const Layout *layout, RowSource **source);

PetscErrorCode LayoutView(const Layout *layout, PetscViewer viewer);

/* Whether the user's vectors are not in the grid's order, so that the functions below copy them. */
PetscBool LayoutReorders(const Layout *layout);

/* Collective. Each pair lends this rank's values of a user's vector in the grid's order; one of each may be open. */
PetscErrorCode LayoutGetRead(Layout *layout, Vec vector, const PetscScalar **values);
PetscErrorCode LayoutRestoreRead(Layout *layout, Vec vector, const PetscScalar **values);
PetscErrorCode LayoutGetWrite(Layout *layout, Vec vector, PetscScalar **values);
PetscErrorCode LayoutRestoreWrite(Layout *layout, Vec vector, PetscScalar **values);

#endif
