/* Regions that are not coupled may lie anywhere, so their boxes are packed into a small one. */
#include "layout/walk/walk.h"

#include <limits.h>

/* Regions of like size are most likely the unknowns of the same points. */
enum { LIKE_SIZE = 8 };

typedef struct {
  int height, depth;
  PetscInt index;
} Item;

static int Width(const Extent *extent, int axis)
{
  return extent->end[axis] - extent->low[axis];
}

static int TallestFirst(const void *a, const void *b)
{
  const Item *one = a, *other = b;

  if (one->height != other->height) return other->height - one->height;
  return one->depth != other->depth ? other->depth - one->depth
                                    : (one->index > other->index) - (one->index < other->index);
}

/* Large regions stand side by side along x, which leaves each rank its layers. Small ones add least along the last
   axis. */
static int ChooseStackingAxis(int dim, PetscInt count, const Extent extents[])
{
  double largest[2] = {0, 0};

  for (PetscInt n = 0; n < count; n++) {
    const double volume = (double)Width(&extents[n], 0) * Width(&extents[n], 1) * Width(&extents[n], 2);

    largest[1] = PetscMax(largest[1], PetscMin(largest[0], volume));
    largest[0] = PetscMax(largest[0], volume);
  }
  return LIKE_SIZE * largest[1] > largest[0] ? 0 : dim - 1;
}

/* Rows of boxes fill shelves, which are stacked. */
PetscErrorCode ExtentsPack(Arena *arena, int dim, PetscInt count, Extent extents[], PetscInt64 size[3])
{
  const int up = ChooseStackingAxis(dim, count, extents), along = (up + 1) % 3, back = (up + 2) % 3;
  PetscInt64 at[3] = {0, 0, 0}, row_end = 0;
  Item *items;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, count, &items));
  size[0] = size[1] = size[2] = 1;
  for (PetscInt n = 0; n < count; n++) {
    items[n] = (Item){Width(&extents[n], up), Width(&extents[n], back), n};
    for (int axis = 0; axis < 3; axis++) size[axis] = PetscMax(size[axis], axis == up ? 1 : Width(&extents[n], axis));
  }
  qsort(items, (size_t)count, sizeof *items, TallestFirst);
  for (const Item *item = items; item < items + count && size[up] < INT_MAX / 2; item++) {
    Extent *extent = &extents[item->index];

    if (at[along] + Width(extent, along) > size[along]) at[along] = 0, at[back] = row_end;
    if (at[back] + item->depth > size[back]) at[along] = at[back] = row_end = 0, at[up] = size[up];
    for (int axis = 0; axis < 3; axis++) {
      extent->end[axis] = (int)at[axis] + Width(extent, axis);
      extent->low[axis] = (int)at[axis];
    }
    at[along] = extent->end[along];
    row_end = PetscMax(row_end, extent->end[back]);
    size[up] = PetscMax(size[up], extent->end[up]);
  }
  ArenaPut(arena, items);
  PetscFunctionReturn(PETSC_SUCCESS);
}
