/* Makes a cycle in single precision a linear operator for the length of one solve, as GMRES assumes it to be.

   The inputs so far are kept as an orthogonal basis, with the cycle's output for each. Only the part of a new input
   that lies outside their span goes through the cycle; the rest gets the same combination of the kept outputs. Rounding
   then changes which linear operator the caller sees, but cannot part its recurrences from the true residual. */
#ifndef TERRACE_SPAN_H
#define TERRACE_SPAN_H

#include "base/arena.h"

/* The inputs that are kept. The rounding of later ones counts only in proportion to the residual that is left by then,
   and the guard then checks the true one. */
enum { SPAN_VECTORS = 16 };

/* Starts zeroed but for the first three. */
typedef struct {
  Arena *arena;
  MPI_Comm comm;
  ptrdiff_t length;
  int count;
  double *input[SPAN_VECTORS + 1], *output[SPAN_VECTORS + 1]; /* made on first use; the last is never kept */
  double squares[SPAN_VECTORS + 1], multiple[SPAN_VECTORS + 1];
  PetscBool grows; /* the last input had a part outside the span */
} Span;

/* Collective. If span->grows is then set, the cycle must take input[count] to output[count]. */
PetscErrorCode SpanSplit(Span *span, const double input[]);

/* Gives the output for that input. */
void SpanCombine(Span *span, double output[]);

#endif
