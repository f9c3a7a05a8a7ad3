/* A place on a grid for every row of a matrix. However it was come by, it counts only once PlacementVerify() has held
   it against every entry. */
#ifndef TERRACE_PLACEMENT_H
#define TERRACE_PLACEMENT_H

#include "layout/graph.h"
#include "stencil/stencil.h"

/* An eighth-order Laplacian reaches this far; a longer coupling means that the placement is wrong. */
enum { MOST_REACH = 4 };

/* A key holds an unknown and a point in fields of bits, with room to spare. So the difference of two keys tells the
   step between them, and keys ascend in natural order. */
typedef struct {
  int dim, size[3], dof;
  unsigned may_wrap; /* a bit for each axis */
  int most_reach;
  Shape stencil; /* unless zero, the entries at other offsets are a remainder */
  int shift[3];
  PetscInt64 *key; /* of each row, and then of each ghost */

  /* Set by PlacementVerify(). */
  PetscBool verified;
  unsigned wraps;
  int reach;
  PetscInt64 links; /* the entries of the remainder */
} Placement;

/* Gives a placement that has its sizes the room for its keys. key is left NULL if the grid is too large for one,
   or has too many unknowns a point. */
PetscErrorCode PlacementAllocate(Arena *arena, const Graph *graph, Placement *placement);

static inline PetscInt64 PlacementKey(const Placement *placement, int x, int y, int z, int unknown)
{
  const int *shift = placement->shift;

  return unknown + ((PetscInt64)x << shift[0]) + ((PetscInt64)y << shift[1]) + ((PetscInt64)z << shift[2]);
}

/* A row with only a diagonal may be set apart from the rows that use it, which a preconditioner can do without. It is
   the first unknown of its point, and its key has dof in place of that. */
static inline PetscBool KeyIsApart(const Placement *placement, PetscInt64 key)
{
  return (PetscBool)((key & (((PetscInt64)1 << placement->shift[0]) - 1)) == placement->dof);
}

static inline int KeyUnknown(const Placement *placement, PetscInt64 key)
{
  return KeyIsApart(placement, key) ? 0 : (int)(key & (((PetscInt64)1 << placement->shift[0]) - 1));
}

static inline int KeyPosition(const Placement *placement, PetscInt64 key, int axis)
{
  return (int)((axis < 2 ? key & (((PetscInt64)1 << placement->shift[axis + 1]) - 1) : key) >> placement->shift[axis]);
}

/* The shorter way between two positions on an axis that may wrap round. */
static inline int ShorterStep(int step, int size)
{
  return size < 3 || 2 * abs(step) <= size ? step : step > 0 ? step - size : step + size;
}

/* Where an entry lies in its row's stencil: CODES times the column's unknown, plus the offset or one of these. */
typedef unsigned short EntryCode;
enum {
  CODE_WIDE = 27,
  CODE_STRAY, /* it fits nowhere, and was zero */
  CODE_APART, /* its column is set apart */
  CODE_LINK,  /* it belongs to the remainder */
  CODES
};

/* Collective. Fills the ghosts' keys, and tells whether every entry couples points that are near enough. codes may be
   NULL, or have an array for each part. It does not notice two rows in one place. */
PetscErrorCode PlacementVerify(Graph *graph, Placement *placement, EntryCode *const codes[2]);

/* Collective. Places the rows of a DMStag. key is left NULL where the matrix does not have those rows. */
PetscErrorCode DMStagPlace(Arena *arena, const Graph *graph, DM dm, Placement *placement);

#endif
