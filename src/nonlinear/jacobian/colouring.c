/* Colours the points of a grid so that no row sees two points of one colour. */
#include "nonlinear/jacobian/probe.h"

/* Along an axis of a star the code grows by step, and by one more over the first long_steps points, which is what
   closes a periodic axis. A row's colours differ as long as the axes share no step and none exceeds half the count. */
typedef struct {
  int step, long_steps;
} ColourStride;

static PetscBool FindStrides(const Grid *grid, int colours, ColourStride stride[3])
{
  int largest = 0;

  for (int axis = 0; axis < 3; axis++) {
    const int size = grid->size[axis];

    stride[axis] = (ColourStride){0, 0};
    if (size == 1) continue;
    stride[axis].step = ++largest;
    if (grid->periodic[axis]) stride[axis].long_steps = (colours - size % colours * largest % colours) % colours;
    if (stride[axis].long_steps > size) return PETSC_FALSE;
    if (stride[axis].long_steps) largest++;
  }
  return (PetscBool)(2 * largest < colours);
}

/* Along an axis of a box the codes run in threes, after the runs of four that close a periodic axis. */
static int BoxPeriod(const Grid *grid, int axis)
{
  const int size = grid->size[axis];

  if (!grid->periodic[axis] || size % 3 == 0) return PetscMin(size, 3);
  return size == 5 ? 5 : 4;
}

static int BoxCode(const Grid *grid, int axis, int position)
{
  const int period = BoxPeriod(grid, axis), in_fours = period == 4 ? 4 * (grid->size[axis] % 3) : 0;

  if (period == 5) return position;
  return position < in_fours ? position % 4 : (position - in_fours) % 3;
}

PetscErrorCode ProbeColouringCreate(Arena *arena, const Grid *grid, PetscBool star, ProbeColouring *colouring)
{
  const int box_colours = BoxPeriod(grid, 0) * BoxPeriod(grid, 1) * BoxPeriod(grid, 2);
  int colours = star ? 1 : box_colours, place = 1;
  ColourStride stride[3] = {{0, 0}, {0, 0}, {0, 0}};

  PetscFunctionBegin;
  while (colours < box_colours && !FindStrides(grid, colours, stride)) colours++;
  colouring->colours = colours;
  for (int axis = 0; axis < 3; axis++) {
    const int size = grid->size[axis];
    int *code;

    PetscCall(ArenaNew(arena, grid->count[axis] + 2, &code));
    colouring->code[axis] = ++code;
    for (int i = -1; i <= grid->count[axis]; i++) {
      const int position = grid->periodic[axis] ? (grid->start[axis] + i + size) % size : grid->start[axis] + i;

      if (position < 0 || position >= size)
        code[i] = -1;
      else if (colours == box_colours)
        code[i] = place * BoxCode(grid, axis, position);
      else
        code[i] = (position % colours * stride[axis].step + PetscMin(position, stride[axis].long_steps)) % colours;
    }
    place *= BoxPeriod(grid, axis);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
