/* The one place that decides between single and double precision inside a cycle. */
#ifndef TERRACE_PRECISION_H
#define TERRACE_PRECISION_H

#include <terrace.h>
#include "grid/field.h"

/* A cycle in single precision is not quite a linear operator, which some callers assume it to be. */
typedef enum {
  LINEARITY_NOT_NEEDED,
  LINEARITY_WITHIN_SOLVE, /* over the applications of one solve, which multigrid/span.h can give */
  LINEARITY_NEEDED,
  LINEARITY_UNKNOWN
} Linearity;

typedef enum { PIECES_RULED_OUT, PIECES_POSSIBLE, PIECES_CHOSEN } PieceOutlook;

/* What is known before the rows are read. */
typedef struct {
  PCTerracePrecision setting;
  Linearity linearity;
  PetscBool single_pass; /* full multigrid, which may have no outer iteration */
  PieceOutlook pieces;   /* their cycle loses nothing to rounding at any contrast */
} PrecisionRequest;

/* What the rows have shown. */
typedef struct {
  const Grid *grid;
  int components;
  double contrast, condition;
  double line_contrast; /* of the diagonal, within one line */

  PetscBool faint_shift; /* some row sum is barely above rounding */
  PetscBool elastic;
} PrecisionEvidence;

Precision PrecisionChoose(PrecisionRequest request, PrecisionEvidence evidence);

/* A request that leaves no choice. */
static inline PrecisionRequest PrecisionFixed(Precision precision)
{
  return (PrecisionRequest){.setting = precision == PRECISION_SINGLE ? PC_TERRACE_PRECISION_SINGLE
                                                                     : PC_TERRACE_PRECISION_DOUBLE};
}

#endif
