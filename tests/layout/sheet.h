/* Points that fill little of their box: a sheet that winds through it. */
#ifndef TERRACE_TESTS_SHEET_H
#define TERRACE_TESTS_SHEET_H

#include "support/fixture.h"

typedef struct {
  int size;    /* points a side */
  double wind; /* the cell Peclet number along x */
  double sign; /* of every row */
  bool floats; /* no wall holds the solution */
} Sheet;

/* On all ranks, with a solver of this type. The fixture has no grid. */
PetscErrorCode CreateSheet(Sheet sheet, KSPType type, Fixture *fixture);

#endif
