/* Where the rows of a preconditioner's matrix lie on a grid. Each way of finding that out is a LayoutType, listed in
   layout.c. The engine sees only the resulting GridMatrix, and vectors in its order. */
#ifndef TERRACE_LAYOUT_H
#define TERRACE_LAYOUT_H

#include "petsc/layout/lexicographic.h"
#include "petsc/layout/matrix_source.h"

typedef struct Layout Layout;

typedef struct {
  const char *name;
  /* Collective. Sets layout->rows, or leaves its matrix NULL where this way does not apply. dm may be NULL. */
  PetscErrorCode (*find)(Layout *layout, DM dm, Mat operator_matrix, Mat matrix);
} LayoutType;

/* Starts zeroed. */
struct Layout {
  Lexicographic given;
  const LayoutType *type;
  GridMatrix rows;
};

/* Collective. An error where the matrix lies on no grid that can be found. */
PetscErrorCode LayoutFind(Layout *layout, DM dm, Mat operator_matrix, Mat matrix);

/* Frees what LayoutFind() made, and keeps what the user gave. */
PetscErrorCode LayoutReset(Layout *layout);

/* Whether the user's vectors are not in the grid's order, so that the functions below copy them. */
PetscBool LayoutReorders(const Layout *layout);

/* Collective. Each pair lends this rank's values of a user's vector in the grid's order; one of each may be open. */
PetscErrorCode LayoutGetRead(Layout *layout, Vec vector, const PetscScalar **values);
PetscErrorCode LayoutRestoreRead(Layout *layout, Vec vector, const PetscScalar **values);
PetscErrorCode LayoutGetWrite(Layout *layout, Vec vector, PetscScalar **values);
PetscErrorCode LayoutRestoreWrite(Layout *layout, Vec vector, PetscScalar **values);

#endif
