/* The cyclic, block tridiagonal system that joins the ranks' parts of a batch of lines. Each rank solves it whole. */
#ifndef TERRACE_SEPARATORS_H
#define TERRACE_SEPARATORS_H

#include "levels/smooth/lanes.h"

/* The blocks, each n by n, of one rank's row. */
enum {
  RING_LOWER,
  RING_DIAGONAL, /* this and the next are completed by RingJoin() */
  RING_UPPER,
  RING_OWN,         /* the separator's own diagonal */
  RING_NEXT,        /* its coupling to the next rank's first point */
  RING_FIRST_BELOW, /* the spikes at this rank's first point */
  RING_FIRST_ABOVE,
  RING_BLOCKS
};

/* The vectors, each of n, that a rank adds to the right-hand side. */
enum { LOAD_SEPARATOR, LOAD_FIRST, LOAD_VECTORS };

typedef struct {
  int n, parts;
  int batches; /* whose rows and loads lie side by side for each part */
  Lanes *rows, *loads;
} Ring;

static inline Lanes *RingBlock(const Ring *ring, int part, int batch, int block)
{
  return ring->rows +
         (((ptrdiff_t)(part % ring->parts) * ring->batches + batch) * RING_BLOCKS + block) * ring->n * ring->n;
}

static inline Lanes *RingLoad(const Ring *ring, int part, int batch, int vector)
{
  return ring->loads + (((ptrdiff_t)(part % ring->parts) * ring->batches + batch) * LOAD_VECTORS + vector) * ring->n;
}

/* In Lanes. */
static inline size_t RingWorkSize(int n, int parts)
{
  return (size_t)(3 * (parts + 1) * n * n);
}

/* Once every rank's rows have arrived. */
void RingJoin(const Ring *ring);

/* Leaves the values of each part's separator at the start of work. */
void RingSolve(const Ring *ring, int batch, Lanes work[]);

#endif
