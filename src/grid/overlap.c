#include "grid/overlap.h"

#include <string.h>

/* The lines that hold the layers from first on. They reach through the ghosts of the other axes, for the corners. */
static Box LinesOfLayers(const Grid *grid, int axis, int first)
{
  Box box = GridBoxWithGhosts(grid, grid->overlap, grid->overlap);

  if (axis == 1) box.j0 = first, box.j1 = first + grid->overlap;
  if (axis == 2) box.k0 = first, box.k1 = first + grid->overlap;
  return box;
}

static size_t LayerBytes(const Field *field, int axis)
{
  const Grid *grid = field->grid;
  const Box box = LinesOfLayers(grid, axis, 0);
  const ptrdiff_t lines = (ptrdiff_t)(box.j1 - box.j0) * (box.k1 - box.k0);

  return (size_t)(lines * (axis ? grid->field_stride[1] : grid->overlap) * field->components) * field->precision;
}

size_t OverlapBufferBytes(const Field *field)
{
  size_t bytes = 0;

  for (int axis = 0; axis < 3; axis++)
    if (GridOverlaps(field->grid, axis)) bytes = PetscMax(bytes, LayerBytes(field, axis));
  return 4 * bytes;
}

static inline void Copy(PetscBool pack, size_t bytes, char *values, char *packed)
{
  memcpy(pack ? packed : values, pack ? values : packed, bytes);
}

/* size is that of a value, and a constant in each call. */
static inline void CopyColumns(PetscBool pack, size_t size, const Grid *grid, int first, int lines, char *plane,
                               char *packed)
{
  const size_t stride = (size_t)grid->field_stride[1] * size;

  for (int layer = 0; layer < grid->overlap; layer++) {
    char *column = plane + (size_t)GridLane(grid, grid->start[0] + first + layer) * size;

    for (int j = 0; j < lines; j++, column += stride, packed += size) Copy(pack, size, column, packed);
  }
}

static void CopyLayers(Field *field, int axis, int first, PetscBool pack, char *packed)
{
  const Grid *grid = field->grid;
  const Box box = LinesOfLayers(grid, axis, first);
  const int lines = box.j1 - box.j0;
  const size_t bytes = (size_t)(lines * (axis ? grid->field_stride[1] : grid->overlap)) * field->precision;

  for (int c = 0; c < field->components; c++)
    for (int k = box.k0; k < box.k1; k++, packed += bytes) {
      char *plane =
          field->values + (c * grid->field_length + GridFieldLine(grid, box.j0, k)) * (ptrdiff_t)field->precision;

      if (axis)
        Copy(pack, bytes, plane, packed);
      else if (field->precision == PRECISION_SINGLE)
        CopyColumns(pack, sizeof(float), grid, first, lines, plane, packed);
      else
        CopyColumns(pack, sizeof(double), grid, first, lines, plane, packed);
    }
}

PetscErrorCode FieldExchangeOverlap(Field *field, int axis, char *buffer)
{
  const Grid *grid = field->grid;
  const size_t bytes = LayerBytes(field, axis);
  char *in[2] = {NULL, NULL}, *out[2] = {NULL, NULL};

  PetscFunctionBegin;
  for (int side = 0; side < 2; side++) {
    if (grid->neighbour[axis][side] == MPI_PROC_NULL) continue;
    in[side] = buffer + 2 * (size_t)side * bytes;
    out[side] = in[side] + bytes;
    CopyLayers(field, axis, side ? grid->count[axis] - grid->overlap : 0, PETSC_TRUE, out[side]);
  }
  PetscCall(GridSwap(grid, axis, bytes, out, in));
  for (int side = 0; side < 2; side++)
    if (in[side]) CopyLayers(field, axis, side ? grid->count[axis] : -grid->overlap, PETSC_FALSE, in[side]);
  field->fresh[axis] = grid->overlap;
  PetscFunctionReturn(PETSC_SUCCESS);
}
