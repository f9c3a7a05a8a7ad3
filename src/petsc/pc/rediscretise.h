/* The program's own matrices on coarser grids, through the callback that KSPSetComputeOperators() left on its DMDA. */
#ifndef TERRACE_REDISCRETISE_H
#define TERRACE_REDISCRETISE_H

#include "levels/hierarchy.h"

/* The last grid reached. Starts zeroed. */
typedef struct {
  DM dm;
  Mat matrix;
  RowSource *source;
} ProgramGrids;

/* Leaves rows as it is where the program has no such callback. */
PetscErrorCode ProgramGridsOpen(PC pc, ProgramGrids *grids, CoarseRows *rows);
PetscErrorCode ProgramGridsClose(ProgramGrids *grids);

#endif
