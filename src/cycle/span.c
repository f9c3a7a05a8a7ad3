#include "cycle/span.h"

#include <string.h>

/* Vectors are taken a stretch at a time, so that each passes through memory once. */
enum { STRETCH = 1024, CHAINS = 8 };

/* Below this share of its square, what is left of an input is the rounding of the projection. */
static const double ROUNDING = 1e-29;

static double Dot(ptrdiff_t length, const double *a, const double *b)
{
  double sums[CHAINS] = {0}, sum = 0;
  ptrdiff_t i = 0;

  for (; i + CHAINS <= length; i += CHAINS)
    for (int c = 0; c < CHAINS; c++) sums[c] += a[i + c] * b[i + c];
  for (; i < length; i++) sum += a[i] * b[i];
  for (int c = 0; c < CHAINS; c++) sum += sums[c];
  return sum;
}

/* One stretch of result = base + sign SUM multiple vectors; base may be NULL for zero. */
static void Combine(const Span *span, double *const vectors[], double sign, const double *base, ptrdiff_t start,
                    ptrdiff_t length, double *restrict result)
{
  if (base)
    memcpy(result, base + start, (size_t)length * sizeof *result);
  else
    memset(result, 0, (size_t)length * sizeof *result);
  for (int v = 0; v < span->count; v++) {
    const double multiple = sign * span->multiple[v], *restrict vector = vectors[v] + start;

    for (ptrdiff_t i = 0; i < length; i++) result[i] += multiple * vector[i];
  }
}

PetscErrorCode SpanSplit(Span *span, const double input[])
{
  const int count = span->count;
  double *multiple = span->multiple, outside = 0, inside = 0;

  PetscFunctionBegin;
  if (!span->input[count])
    PetscCall(ArenaGetUninitialized(span->arena, (size_t)span->length * sizeof(double), &span->input[count]));
  for (int v = 0; v < count; v++) multiple[v] = 0;
  for (ptrdiff_t start = 0; start < span->length; start += STRETCH)
    for (int v = 0; v < count; v++)
      multiple[v] += Dot(PetscMin(STRETCH, span->length - start), input + start, span->input[v] + start);
  if (count) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, multiple, count, MPI_DOUBLE, MPI_SUM, span->comm));
  for (int v = 0; v < count; v++) {
    multiple[v] /= span->squares[v];
    inside += multiple[v] * multiple[v] * span->squares[v];
  }
  for (ptrdiff_t start = 0; start < span->length; start += STRETCH) {
    const ptrdiff_t length = PetscMin(STRETCH, span->length - start);
    double *rest = span->input[count] + start;

    Combine(span, span->input, -1, input, start, length, rest);
    outside += Dot(length, rest, rest);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &outside, 1, MPI_DOUBLE, MPI_SUM, span->comm));
  PetscCall(PetscLogFlops((6.0 * count + 2) * (double)span->length));
  span->squares[count] = outside;
  span->grows = (PetscBool) !(outside < ROUNDING * inside);
  if (span->grows && !span->output[count])
    PetscCall(ArenaGetUninitialized(span->arena, (size_t)span->length * sizeof(double), &span->output[count]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SpanCombine(Span *span, double output[])
{
  const double squares = span->squares[span->count];

  for (ptrdiff_t start = 0; start < span->length; start += STRETCH)
    Combine(span, span->output, 1, span->grows ? span->output[span->count] : NULL, start,
            PetscMin(STRETCH, span->length - start), output + start);
  /* An input whose square is out of range cannot be projected on. */
  if (span->grows && span->count < SPAN_VECTORS && squares > 1e-280 && squares < 1e280) span->count++;
}
