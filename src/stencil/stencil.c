#include "stencil/stencil.h"

#include <string.h>
#include "stencil/matcher.h"

Shape ShapeOfBox(const Grid *grid)
{
  Shape shape = 0;

  for (int offset = CENTRE + 1; offset < OFFSETS; offset++) {
    PetscBool fits = PETSC_TRUE;

    for (int axis = 0; axis < 3; axis++)
      if (OffsetAlong(offset, axis) && grid->size[axis] == 1) fits = PETSC_FALSE;
    if (fits) shape = ShapeWith(shape, offset);
  }
  return shape;
}

Shape ShapeOfStar(const Grid *grid)
{
  Shape shape = 0;

  for (int axis = 0; axis < 3; axis++)
    if (grid->size[axis] > 1) shape = ShapeWith(shape, OffsetOfAxis(axis, 1));
  return shape;
}

PetscBool StencilIsStar(const Stencil *stencil)
{
  return (PetscBool) !(stencil->shape & ~ShapeOfStar(stencil->grid));
}

/* A symmetric stencil takes a backward entry from the forward array of the neighbour. The left neighbour of even slot 0
   is odd slot -1, which does not exist: that read lands on the zero before the block, or on the last odd slot of the
   array before. Arrays with dx = 1 are stored first, and their last odd slot is padding or a point against the wall,
   so the value read is always zero. */
static void MakeTaps(Stencil *stencil)
{
  const Grid *grid = stencil->grid;
  const ptrdiff_t size = stencil->kernels->precision;
  const Coefficients *forward = stencil->forward;

  stencil->taps.count = 2 * stencil->pairs;
  stencil->taps.star_axes =
      !stencil->backward && stencil->shape == ShapeOfStar(grid) && (SizeAxes(grid->size) & 3) == 3 ? stencil->pairs : 0;
  for (int parity = 0; parity < 2; parity++) {
    stencil->taps.sum[parity] = (Tap){forward->line, CoefficientsOffset(forward, stencil->pairs, parity) * size, 0};
    for (int t = 0; t < 2 * stencil->pairs; t++) {
      const int offset = stencil->offset[t], array = t % stencil->pairs, x = parity + OffsetAlong(offset, 0);
      const PetscBool mirrored = (PetscBool)(t >= stencil->pairs && !stencil->backward);
      const Coefficients *coefficients = t < stencil->pairs ? forward
                                         : mirrored         ? stencil->mirror->forward
                                                            : stencil->backward;
      Tap *tap = &stencil->taps.neighbour[parity][t];

      tap->value = OffsetInField(grid, offset, parity) * size;
      tap->lines = coefficients->line + (mirrored ? OffsetInLines(grid, offset) : 0);
      tap->coefficient = (mirrored ? CoefficientsOffset(coefficients, array, x & 1) + (x >> 1)
                                   : CoefficientsOffset(coefficients, array, parity)) *
                         size;
    }
  }
}

PetscErrorCode StencilCreate(Arena *arena, const Grid *grid, const Kernels *kernels, Shape shape, Stencil **result)
{
  Stencil *stencil;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &stencil));
  stencil->grid = grid;
  stencil->kernels = kernels;
  shape &= ShapeOfBox(grid);
  for (int offset = OFFSETS - 1; offset > CENTRE; offset--) {
    if (!ShapeHas(shape, offset) && !ShapeHas(shape, OFFSETS - 1 - offset)) continue;
    stencil->shape = ShapeWith(stencil->shape, offset);
    stencil->offset[stencil->pairs++] = offset;
  }
  for (int offset = 0; offset < OFFSETS; offset++) stencil->term[offset] = -1;
  for (int t = 0; t < stencil->pairs; t++) stencil->offset[stencil->pairs + t] = OFFSETS - 1 - stencil->offset[t];
  for (int t = 0; t < 2 * stencil->pairs; t++) stencil->term[stencil->offset[t]] = t;
  PetscCall(CoefficientsCreate(arena, grid, kernels, stencil->pairs + 1, &stencil->forward));
  PetscCall(CoefficientsCreate(arena, grid, kernels, stencil->pairs, &stencil->backward));
  MakeTaps(stencil);
  *result = stencil;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void StencilRelease(Stencil *stencil)
{
  CoefficientsRelease(&stencil->forward);
  CoefficientsRelease(&stencil->backward);
}

PetscErrorCode StencilExchange(Arena *arena, Stencil *stencil)
{
  PetscFunctionBegin;
  PetscCall(CoefficientsExchange(arena, stencil->forward));
  if (stencil->backward) PetscCall(CoefficientsExchange(arena, stencil->backward));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void StencilShareBackward(Stencil *stencil, const Stencil *mirror)
{
  CoefficientsRelease(&stencil->backward);
  stencil->mirror = mirror;
  MakeTaps(stencil);
}

void StencilDropBackward(Stencil *stencil)
{
  if (stencil->symmetric) StencilShareBackward(stencil, stencil);
}

PetscErrorCode StencilRestoreBackward(Arena *arena, Stencil *stencil)
{
  const Grid *grid = stencil->grid;
  const size_t size = stencil->kernels->precision;
  Coefficients *backward;
  LineMatcher matcher;

  PetscFunctionBegin;
  if (stencil->backward) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CoefficientsCreate(arena, grid, stencil->kernels, stencil->pairs, &backward));
  PetscCall(MatcherCreate(arena, grid, &matcher));
  for (int t = stencil->pairs; t < 2 * stencil->pairs; t++)
    (void)MatcherWatch(&matcher, stencil->taps.neighbour[0][t].lines);
  for (LineWalk at = WalkOwnedLines(grid); MatcherNext(&matcher, &at);) {
    char *draft;

    if (at.first != at.line) {
      CoefficientsAssign(backward, at.line, backward->line[at.first]);
      continue;
    }
    PetscCall(CoefficientsDraft(backward, &draft));
    for (int n = 0; n < 2 * stencil->pairs; n++) {
      const Tap *tap = &stencil->taps.neighbour[n % 2][stencil->pairs + n / 2];

      memcpy(CoefficientsArray(backward, draft, n / 2, n % 2), tap->lines[at.line] + tap->coefficient,
             (size_t)grid->half * size);
    }
    CoefficientsCommit(backward, at.line, backward->bytes);
  }
  MatcherRelease(&matcher);
  PetscCall(CoefficientsExchange(arena, backward));
  stencil->backward = backward;
  MakeTaps(stencil);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StencilDraft(Stencil *stencil, char *draft[2])
{
  PetscFunctionBeginHot;
  PetscCall(CoefficientsDraft(stencil->forward, &draft[0]));
  PetscCall(CoefficientsDraft(stencil->backward, &draft[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StencilDraftZeroed(Stencil *stencil, char *draft[2])
{
  PetscFunctionBeginHot;
  PetscCall(StencilDraft(stencil, draft));
  memset(draft[0], 0, stencil->forward->bytes);
  memset(draft[1], 0, stencil->backward->bytes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void StencilCommit(Stencil *stencil, ptrdiff_t line)
{
  CoefficientsCommit(stencil->forward, line, stencil->forward->bytes);
  CoefficientsCommit(stencil->backward, line, stencil->backward->bytes);
}

void StencilRepeat(Stencil *stencil, ptrdiff_t line, ptrdiff_t earlier)
{
  CoefficientsAssign(stencil->forward, line, stencil->forward->line[earlier]);
  CoefficientsAssign(stencil->backward, line, stencil->backward->line[earlier]);
}

char *StencilDraftArray(const Stencil *stencil, char *const draft[2], int offset, int parity)
{
  if (offset == CENTRE) return draft[0] + stencil->taps.sum[parity].coefficient;
  return draft[offset < CENTRE] + stencil->taps.neighbour[parity][stencil->term[offset]].coefficient;
}

double StencilDiagonal(const Stencil *stencil, int x, int j, int k)
{
  double diagonal = StencilRowSum(stencil, x, j, k);

  for (int t = 0; t < stencil->taps.count; t++)
    diagonal -= TapValue(stencil, &stencil->taps.neighbour[x & 1][t], x, j, k);
  return diagonal;
}

/* Copies between the owned lines of coefficients and a field with a component for each array. */
static PetscErrorCode CopyCoefficients(Coefficients *coefficients, Field *field, PetscBool to_coefficients)
{
  const Grid *grid = coefficients->grid;
  const size_t bytes = (size_t)grid->half * field->precision;

  PetscFunctionBegin;
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) {
      char *block = coefficients->line[GridLineNumber(grid, j, k)];

      if (to_coefficients) PetscCall(CoefficientsDraft(coefficients, &block));
      for (int array = 0; array < coefficients->arrays; array++)
        for (int parity = 0; parity < 2; parity++) {
          char *in_coefficients = CoefficientsArray(coefficients, block, array, parity);
          char *in_field =
              field->values + FieldIndex(field, array, grid->origin + parity, j, k) * (ptrdiff_t)field->precision;

          memcpy(to_coefficients ? in_coefficients : in_field, to_coefficients ? in_field : in_coefficients, bytes);
        }
      if (to_coefficients) CoefficientsCommit(coefficients, GridLineNumber(grid, j, k), coefficients->bytes);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveCoefficients(Arena *arena, Move *move, Coefficients *from, Coefficients *to)
{
  Field *source, *target;

  PetscFunctionBegin;
  PetscCall(FieldCreate(arena, from->grid, from->kernels->precision, from->arrays, &source));
  PetscCall(FieldCreate(arena, to->grid, to->kernels->precision, to->arrays, &target));
  PetscCall(CopyCoefficients(from, source, PETSC_FALSE));
  PetscCall(MoveForward(move, source, target));
  PetscCall(CopyCoefficients(to, target, PETSC_TRUE));
  FieldRelease(arena, source);
  FieldRelease(arena, target);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StencilMove(Arena *arena, const Stencil *stencil, Move *move, const Grid *to, Stencil **moved)
{
  PetscFunctionBegin;
  PetscCall(StencilCreate(arena, to, stencil->kernels, stencil->shape, moved));
  (*moved)->symmetric = stencil->symmetric;
  PetscCall(MoveCoefficients(arena, move, stencil->forward, (*moved)->forward));
  if (stencil->backward)
    PetscCall(MoveCoefficients(arena, move, stencil->backward, (*moved)->backward));
  else
    StencilDropBackward(*moved);
  PetscFunctionReturn(PETSC_SUCCESS);
}
