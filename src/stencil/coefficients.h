/* Coefficients on a grid, with equal lines stored once. Each line points to a block, so that one kernel serves
   constant and variable coefficients, and set-up can treat a block's address as its identity. */
#ifndef TERRACE_COEFFICIENTS_H
#define TERRACE_COEFFICIENTS_H

#include "kernels/kernels.h"

typedef struct BlockStore BlockStore;

/* A block holds several arrays for one line, each in the two halves that grid.h draws. With three arrays:

     0 | odd 0 | odd 1 | odd 2 | even 0 | even 1 | even 2 | 0

   The value before a block and the one after it are zero, so an array may be read one slot off. A block made
   "with bytes" has a layout of its user's own. */
typedef struct {
  const Grid *grid;
  const Kernels *kernels;
  int arrays;
  size_t bytes; /* of the largest block */
  char **line;  /* by GridLineNumber(); zero until set */
  char *zero;
  ptrdiff_t distinct;
  BlockStore *store;
} Coefficients;

PetscErrorCode CoefficientsCreate(Arena *arena, const Grid *grid, const Kernels *kernels, int arrays,
                                  Coefficients **coefficients);
PetscErrorCode CoefficientsCreateWithBytes(Arena *arena, const Grid *grid, const Kernels *kernels, size_t bytes,
                                           Coefficients **coefficients);
void CoefficientsRelease(Coefficients **coefficients);

/* Where half an array starts in a block, in values. */
static inline ptrdiff_t CoefficientsOffset(const Coefficients *coefficients, int array, int parity)
{
  return (ptrdiff_t)((1 - parity) * coefficients->arrays + array) * coefficients->grid->half;
}

static inline char *CoefficientsArray(const Coefficients *coefficients, char *block, int array, int parity)
{
  return block + CoefficientsOffset(coefficients, array, parity) * (ptrdiff_t)coefficients->kernels->precision;
}

/* The index in a block of an array's value at global x. */
static inline ptrdiff_t CoefficientsIndex(const Coefficients *coefficients, int array, int x)
{
  return CoefficientsOffset(coefficients, array, x & 1) + GridSlot(coefficients->grid, x);
}

/* To set a line: take a draft, fill it, commit it. The line then has the draft, or an equal block seen before. */
PetscErrorCode CoefficientsDraft(Coefficients *coefficients, char **draft);
void CoefficientsCommit(Coefficients *coefficients, ptrdiff_t line, size_t bytes);
void CoefficientsAssign(Coefficients *coefficients, ptrdiff_t line, char *block);

/* Asks for a block from memory, unless it is long enough for the hardware to do so in time. */
void CoefficientsPrefetch(char *block);

PetscBool CoefficientsHasOneUser(char *block);
/* Tells a wavefront that its steps read these. */
void CoefficientsStream(const Coefficients *coefficients, Wavefront *pass);
/* To change a line: its own block, or a copy where others share it. */
PetscErrorCode CoefficientsBeginEdit(Coefficients *coefficients, ptrdiff_t line, char **block);
void CoefficientsEndEdit(Coefficients *coefficients, ptrdiff_t line, const char *block);

/* Fills two layers of ghosts (one where a rank owns a single layer). Across the seam of an odd periodic axis both
   layers get the nearest point, which is a coarse point. */
PetscErrorCode CoefficientsExchange(Arena *arena, Coefficients *coefficients);
/* Fills all the layers of a grid that has deep ghosts. */
PetscErrorCode CoefficientsExchangeOverlap(Arena *arena, Coefficients *coefficients);

#endif
