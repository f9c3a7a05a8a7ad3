/* What reading a system's rows shows of them, and the precision in which they are to be stored. */
#ifndef TERRACE_ROW_FACTS_H
#define TERRACE_ROW_FACTS_H

#include <math.h>
#include <stdbool.h>
#include "grid/field.h"

typedef struct {
  int dim, size[3];     /* along the grid's own axes */
  int dof, components;  /* of a point; a complex degree of freedom is two components */
  double contrast;      /* the largest diagonal over the weakest coupling seen */
  double condition;     /* the largest such ratio along an axis, times the square of its points */
  double line_contrast; /* the largest range of the diagonal within one line */
  double excess;        /* the largest share by which a row's other entries outweigh its diagonal; zero if none do */
  bool faint_shift;     /* some row sum is barely above rounding */
  bool one_sign;        /* the diagonal of the first unknown has, once the rows are scaled */
  bool symmetric;       /* each component's coupling to itself is, once the rows are scaled */
  bool elastic;         /* symmetric as a whole, with several unknowns that are all coupled between points */
  bool solid;           /* and with one for each axis */
  bool faithful;        /* the stencils are the matrix, not an approximation to it */
} RowFacts;

/* A row sum below this share of the diagonal is faint. */
static const double FAINT_SHIFT = 1e-11;

/* Either a fixed precision, or a function that is asked again as more of the rows become known. */
typedef struct {
  Precision fixed;
  Precision (*choose)(void *context, const RowFacts *rows);
  void *context;
} PrecisionRequest;

static inline PrecisionRequest PrecisionFixed(Precision precision)
{
  return (PrecisionRequest){.fixed = precision};
}

#endif
