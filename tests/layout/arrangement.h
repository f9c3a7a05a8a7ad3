/* A model's system as a program with no DM would hold it: its rows in some order, some perhaps removed, and shared
   among the ranks with no regard for the grid. */
#ifndef TERRACE_TESTS_ARRANGEMENT_H
#define TERRACE_TESTS_ARRANGEMENT_H

#include "support/fixture.h"

typedef enum {
  ORDER_NATURAL,
  ORDER_RANK_BOXES, /* a DMDA's, with its partition */
  ORDER_FIELDS,     /* one unknown of every point, then the next */
  ORDER_SHUFFLED,   /* the points, whose coordinates the solver is given */
  ORDERS
} RowOrder;

typedef enum { SPLIT_EVENLY, SPLIT_AT_RANDOM, SPLIT_ALL_ON_LAST, SPLITS } RowSplit;

typedef struct {
  RowOrder order;
  RowSplit split;
  bool removed; /* the model's fixed points have no rows */
} Arrangement;

/* On all ranks, with a solver of this type. The fixture has no grid. */
PetscErrorCode ArrangementCreate(const Model *model, Arrangement arrangement, KSPType type, Fixture *fixture);

/* What PETSc has logged of an event so far, and how often. Both need PetscLogDefaultBegin(). */
PetscErrorCode DescribeEvent(const char *name, PetscEventPerfInfo *info);
PetscErrorCode CountEvents(const char *name, int *count);

#endif
