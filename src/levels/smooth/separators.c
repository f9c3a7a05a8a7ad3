#include "levels/smooth/separators.h"

void RingJoin(const Ring *ring)
{
  const int n = ring->n;

  for (int part = 0; part < ring->parts; part++)
    for (int b = 0; b < ring->batches; b++) {
      Lanes *next = RingBlock(ring, part, b, RING_NEXT), *diagonal = RingBlock(ring, part, b, RING_DIAGONAL);

      LanesMultiply(n, n, diagonal, 1, next, RingBlock(ring, part + 1, b, RING_FIRST_BELOW), diagonal);
      LanesMultiply(n, n, NULL, 1, next, RingBlock(ring, part + 1, b, RING_FIRST_ABOVE),
                    RingBlock(ring, part, b, RING_UPPER));
    }
}

/* Each separator but the last is eliminated in terms of the last, to which spike is its response. */
INLINE void Solve(int n, const Ring *ring, int b, Lanes work[])
{
  const int last = ring->parts - 1, before = PetscMax(last - 1, 0), square = n * n;
  Lanes *value = work, *spike = value + ring->parts * square, *upper = spike + ring->parts * square;
  Lanes *pivot = upper + ring->parts * square, *load = pivot + square, *product = load + square;

  for (int p = 0; p <= last; p++) {
    Lanes *lower = RingBlock(ring, p, b, RING_LOWER);

    LanesMultiply(n, 1, RingLoad(ring, p, b, LOAD_SEPARATOR), -1, RingBlock(ring, p, b, RING_NEXT),
                  RingLoad(ring, p + 1, b, LOAD_FIRST), load);
    LanesCopy(square, RingBlock(ring, p, b, RING_DIAGONAL), pivot);
    if (p == last) break;
    LanesCopy(square, lower, product);
    if (p) {
      LanesMultiply(n, n, pivot, -1, lower, upper + (p - 1) * square, pivot);
      LanesMultiply(n, 1, load, -1, lower, value + (p - 1) * n, load);
      LanesMultiply(n, n, NULL, 1, lower, spike + (p - 1) * square, product);
    }
    LanesInvert(n, RingBlock(ring, p, b, RING_OWN), pivot);
    LanesMultiply(n, 1, NULL, 1, pivot, load, value + p * n);
    LanesMultiply(n, n, NULL, -1, pivot, product, spike + p * square);
    LanesMultiply(n, n, NULL, 1, pivot, RingBlock(ring, p, b, RING_UPPER), upper + p * square);
  }
  memset(value + last * n, 0, (size_t)n * sizeof(Lanes));
  LanesSetDiagonal(n, 1, spike + last * square);
  for (int p = last - 1; p >= 0; p--) {
    LanesMultiply(n, 1, value + p * n, -1, upper + p * square, value + (p + 1) * n, value + p * n);
    LanesMultiply(n, n, spike + p * square, -1, upper + p * square, spike + (p + 1) * square, spike + p * square);
  }
  for (int side = 0; side < 2; side++) {
    Lanes *coupling = RingBlock(ring, last, b, side ? RING_UPPER : RING_LOWER);

    LanesMultiply(n, 1, load, -1, coupling, value + (side ? 0 : before) * n, load);
    LanesMultiply(n, n, pivot, 1, coupling, spike + (side ? 0 : before) * square, pivot);
  }
  LanesInvert(n, RingBlock(ring, last, b, RING_OWN), pivot);
  LanesMultiply(n, 1, NULL, 1, pivot, load, product);
  for (int p = 0; p <= last; p++) LanesMultiply(n, 1, value + p * n, 1, spike + p * square, product, value + p * n);
}

void RingSolve(const Ring *ring, int batch, Lanes work[])
{
  if (ring->n == 1)
    Solve(1, ring, batch, work);
  else
    Solve(ring->n, ring, batch, work);
}
