/* The coupling of one component to another between neighbouring points of a grid. */
#ifndef TERRACE_STENCIL_H
#define TERRACE_STENCIL_H

#include "grid/move.h"
#include "stencil/coefficients.h"

/* The 27 offsets are numbered with x slowest. Those above the centre point forward; 26 - o is the opposite of o. */
enum { OFFSETS = 27, CENTRE = 13 };

static inline int Offset(int dx, int dy, int dz)
{
  return CENTRE + 9 * dx + 3 * dy + dz;
}

static inline int OffsetAlong(int offset, int axis)
{
  return (axis == 0 ? offset / 9 : axis == 1 ? offset / 3 % 3 : offset % 3) - 1;
}

static inline int OffsetOfAxis(int axis, int step)
{
  return CENTRE + step * (axis == 0 ? 9 : axis == 1 ? 3 : 1);
}

/* From a value on one half of a line to its neighbour in a field, in values. */
static inline ptrdiff_t OffsetInField(const Grid *grid, int offset, int parity)
{
  const int x = parity + OffsetAlong(offset, 0);

  return ((x & 1) - parity) * grid->half + (x >> 1) + OffsetAlong(offset, 1) * grid->field_stride[1] +
         OffsetAlong(offset, 2) * grid->field_stride[2];
}

static inline ptrdiff_t OffsetInLines(const Grid *grid, int offset)
{
  return GridLineStep(grid, OffsetAlong(offset, 1), OffsetAlong(offset, 2));
}

/* A set of offsets, a bit for each. */
typedef uint32_t Shape;

static inline PetscBool ShapeHas(Shape shape, int offset)
{
  return (PetscBool)(shape >> offset & 1);
}

static inline Shape ShapeWith(Shape shape, int offset)
{
  return shape | 1U << offset | 1U << (OFFSETS - 1 - offset);
}

/* The offsets that a grid has room for, or those of them along one axis; neither has the centre. */
Shape ShapeOfBox(const Grid *grid);
Shape ShapeOfStar(const Grid *grid);

/* Term t < pairs is a forward offset, and term pairs + t its opposite. forward has an array for each forward term
   and then the row sums; backward has the other terms. A symmetric stencil drops backward once its level is built, and
   finds those coefficients at the neighbours. So does one between two components of a symmetric operator, in the
   stencil of the opposite pair. */
typedef struct Stencil {
  const Grid *grid;
  const Kernels *kernels;
  Shape shape; /* without the centre */
  int pairs;
  int offset[26];
  int term[OFFSETS]; /* or -1 */
  Coefficients *forward, *backward;
  const struct Stencil *mirror; /* where the backward terms are found, once they are dropped */
  PetscBool symmetric;
  Taps taps;
} Stencil;

PetscErrorCode StencilCreate(Arena *arena, const Grid *grid, const Kernels *kernels, Shape shape, Stencil **stencil);
void StencilRelease(Stencil *stencil);
PetscErrorCode StencilExchange(Arena *arena, Stencil *stencil);
void StencilDropBackward(Stencil *stencil);
/* The same for a stencil whose transpose is mirror, which has the same shape. */
void StencilShareBackward(Stencil *stencil, const Stencil *mirror);
/* Undoes that, ghosts included, for a stencil that has its ghosts. */
PetscErrorCode StencilRestoreBackward(Arena *arena, Stencil *stencil);
PetscBool StencilIsStar(const Stencil *stencil);

/* Setting a line, as for Coefficients. draft has the forward and the backward block. */
PetscErrorCode StencilDraft(Stencil *stencil, char *draft[2]);
PetscErrorCode StencilDraftZeroed(Stencil *stencil, char *draft[2]);
void StencilCommit(Stencil *stencil, ptrdiff_t line);
void StencilRepeat(Stencil *stencil, ptrdiff_t line, ptrdiff_t earlier);

/* Half the array of an offset in a draft; CENTRE stands for the row sums. */
char *StencilDraftArray(const Stencil *stencil, char *const draft[2], int offset, int parity);

/* The entry of the row at global x in a draft, or in the blocks of a line; CENTRE as above. */
static inline char *StencilDraftEntry(const Stencil *stencil, char *const draft[2], int offset, int x)
{
  return StencilDraftArray(stencil, draft, offset, x & 1) +
         GridSlot(stencil->grid, x) * (ptrdiff_t)stencil->kernels->precision;
}

static inline double TapValue(const Stencil *stencil, const Tap *tap, int x, int j, int k)
{
  return ValueGet(stencil->kernels->precision, tap->lines[GridLineNumber(stencil->grid, j, k)] + tap->coefficient,
                  GridSlot(stencil->grid, x));
}

/* One entry of the row at global x on local line (j, k); any offset but the centre. */
static inline double StencilEntry(const Stencil *stencil, int offset, int x, int j, int k)
{
  const int term = stencil->term[offset];

  return term < 0 ? 0 : TapValue(stencil, &stencil->taps.neighbour[x & 1][term], x, j, k);
}

static inline double StencilRowSum(const Stencil *stencil, int x, int j, int k)
{
  return TapValue(stencil, &stencil->taps.sum[x & 1], x, j, k);
}

double StencilDiagonal(const Stencil *stencil, int x, int j, int k);

/* These need current ghosts. Results have their owned lines only. */
/* Whether mirror, which may be the stencil itself, is its transpose. */
PetscErrorCode StencilIsMirrored(Arena *arena, const Stencil *stencil, const Stencil *mirror, Tolerance tolerance,
                                 PetscBool *mirrored);
PetscErrorCode StencilTranspose(Arena *arena, const Stencil *stencil, Stencil **transpose);
PetscErrorCode StencilMove(Arena *arena, const Stencil *stencil, Move *move, const Grid *to, Stencil **moved);

#endif
