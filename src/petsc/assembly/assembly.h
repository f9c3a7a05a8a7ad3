/* Fast assembly: a DMDA's or a DMStag's matrix is created and filled with the help of its grid. It stays PETSc's own
   AIJ, with PETSc's pattern and values, and whatever is unusual takes PETSc's own path. tests/petsc/test_assembly.c
   holds the two against each other. */
#ifndef TERRACE_ASSEMBLY_H
#define TERRACE_ASSEMBLY_H

#include "base/compat.h"

/* Puts Terrace between the program and the constructors of those DMs, which changes nothing until it is wanted. */
PetscErrorCode AssemblyRegister(void);

/* Says so if the matrix has fast assembly. viewer is ASCII. */
PetscErrorCode AssemblyView(Mat matrix, PetscViewer viewer);

/* ---- Its parts ---- */

/* A DM's cells, each of which has up to the same number of rows, all coupled to all those of the cells in reach. */
typedef struct {
  PetscInt start[3], count[3];             /* of those that this rank owns */
  PetscInt ghost_start[3], ghost_count[3]; /* of those in its local vectors */
  PetscInt size[3];                        /* of all */
  bool periodic[3], box;
  PetscInt reach[3], rows;
  ISLocalToGlobalMapping map; /* negative for a row that a cell lacks */
} Cells;

/* Collective. Preallocates a sequential or parallel AIJ matrix, gives it the cells' pattern, and assembles it. */
PetscErrorCode PatternWrite(const Cells *cells, Mat matrix);

/* Speeds up MatSetValues() and its like on an assembled AIJ matrix whose local rows repeat with this period. */
PetscErrorCode InsertionAttach(Mat matrix, PetscInt period);
bool InsertionIsAttached(Mat matrix);

/* Speeds up MatMult() on such a matrix, if most of its rows repeat the one before. */
PetscErrorCode ProductAttach(Mat matrix);

#endif
