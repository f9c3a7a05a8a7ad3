/* Gathers the rows of a coarsest level for a direct solve. Their sums are known exactly, and tell what no pivot can: on
   which regions a constant is a null vector. Those are pinned, so any KSP will do. */
#ifndef TERRACE_COARSE_ROWS_H
#define TERRACE_COARSE_ROWS_H

#include "base/arena.h"
#include "levels/direct/direct.h"

typedef struct {
  Mat matrix;
  Direct *direct; /* once finished */
  int count;
  int floating;      /* the regions on which a constant is a null vector */
  PetscBool regular; /* one unknown a point and no negative sum, which leaves no other null vector */
  PetscBool dominant;
  int *parent; /* joins the unknowns into regions */
  double *diagonal;
  PetscBool *anchored;
} DirectRows;

/* The rows lie on one rank of comm, and the others have a count of zero. None has more than row_length entries. */
PetscErrorCode DirectRowsCreate(Arena *arena, MPI_Comm comm, int count, PetscInt row_length, DirectRows **rows);

/* Adds to a row its entries for one component, of which the first is for the row's own point, and gives their sum. An
   unknown that gets no row keeps its right-hand side as its solution. */
PetscErrorCode DirectRowsAdd(DirectRows *rows, PetscInt row, PetscInt count, const PetscInt columns[],
                             const PetscScalar values[], PetscScalar sum);

/* Collective on comm. owner and large are as in a DirectRequest. */
PetscErrorCode DirectRowsFactor(Arena *arena, DirectRows *rows, PetscObject owner, PetscBool large, Failure *failure);

#endif
