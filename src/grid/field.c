#include "grid/field.h"

#include <string.h>

/* Kernels read, and add zeros to, a few vectors beyond either end of a field. */
enum { GUARD_BYTES = 4 * GRID_LANES * sizeof(double) };

/* One layer of a field: for each component, rows runs of length values. */
typedef struct {
  ptrdiff_t start, length;
  int rows[2];
  ptrdiff_t stride[2];
} Face;

typedef enum { FACE_PACK, FACE_UNPACK, FACE_ADD } FaceCopy;

/* A y face includes the x ghosts and a z face the y ghosts too, so exchanging x, y and z in turn fills corners. */
static Face FaceAt(const Grid *grid, int axis, int layer)
{
  const ptrdiff_t *stride = grid->field_stride;

  if (axis == 0)
    return (Face){GridFieldLine(grid, 0, 0) + GridLane(grid, grid->start[0] + layer),
                  1,
                  {grid->count[1], grid->count[2]},
                  {stride[1], stride[2]}};
  if (axis == 1) return (Face){GridFieldLine(grid, layer, 0), stride[1], {grid->count[2], 1}, {stride[2], 0}};
  return (Face){
      GridFieldLine(grid, -grid->ghost[1], layer), stride[1] * (grid->count[1] + 2 * grid->ghost[1]), {1, 1}, {0, 0}};
}

static size_t FaceBytes(const Field *field, int axis)
{
  const Face face = FaceAt(field->grid, axis, 0);

  return (size_t)(face.length * face.rows[0] * face.rows[1] * field->components) * field->precision;
}

static inline void CopyRun(Precision precision, FaceCopy copy, ptrdiff_t length, char *restrict run,
                           char *restrict packed)
{
  char *to = copy == FACE_PACK ? packed : run;
  const char *from = copy == FACE_PACK ? run : packed;

  if (copy == FACE_ADD && precision == PRECISION_SINGLE)
    for (ptrdiff_t i = 0; i < length; i++) ((float *)to)[i] += ((const float *)from)[i];
  else if (copy == FACE_ADD)
    for (ptrdiff_t i = 0; i < length; i++) ((double *)to)[i] += ((const double *)from)[i];
  else if (length == 1)
    ValueSet(precision, to, 0, ValueGet(precision, from, 0));
  else
    memcpy(to, from, (size_t)length * precision);
}

static void CopyFace(Field *field, int axis, int layer, FaceCopy copy, char *packed)
{
  const Face face = FaceAt(field->grid, axis, layer);
  const ptrdiff_t size = field->precision;

  for (int c = 0; c < field->components; c++)
    for (int outer = 0; outer < face.rows[1]; outer++)
      for (int inner = 0; inner < face.rows[0]; inner++, packed += face.length * size) {
        const ptrdiff_t run =
            c * field->grid->field_length + face.start + outer * face.stride[1] + inner * face.stride[0];

        CopyRun(field->precision, copy, face.length, field->values + run * size, packed);
      }
}

static size_t ValueBytes(const Field *field)
{
  return (size_t)(field->grid->field_length * field->components) * field->precision;
}

PetscErrorCode FieldCreate(Arena *arena, const Grid *grid, Precision precision, int components, Field **result)
{
  Field *field;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &field));
  *field = (Field){.grid = grid, .precision = precision, .components = components};
  PetscCall(ArenaGetZeroed(arena, ValueBytes(field) + 2 * (size_t)GUARD_BYTES, &field->values));
  field->values += GUARD_BYTES;
  for (int axis = 0; axis < 3; axis++)
    if (GridHasNeighbour(grid, axis)) field->face_bytes = PetscMax(field->face_bytes, FaceBytes(field, axis));
  PetscCall(ArenaGetUninitialized(arena, 4 * field->face_bytes, &field->buffer));
  *result = field;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FieldRelease(Arena *arena, Field *field)
{
  ArenaPut(arena, field->values - GUARD_BYTES);
  ArenaPut(arena, field->buffer);
}

void FieldZero(Field *field)
{
  memset(field->values - GUARD_BYTES, 0, ValueBytes(field) + 2 * (size_t)GUARD_BYTES);
  field->stale = 0;
  memset(field->fresh, 0, sizeof field->fresh);
}

void FieldTouch(Field *field, unsigned colours)
{
  for (int axis = 0; axis < 3; axis++) {
    field->fresh[axis] = 0;
    if (colours & EvenColours(axis)) field->stale |= 1U << 2 * axis;
    if (colours & ~EvenColours(axis)) field->stale |= 2U << 2 * axis;
  }
}

/* A bit for each of the two layers that has one of these parities. */
static unsigned SidesWithParities(const Grid *grid, int axis, int lower, int upper, unsigned parities)
{
  const int start = grid->start[axis] + grid->size[axis];

  return (parities >> ((start + lower) % grid->size[axis] & 1) & 1) |
         (parities >> ((start + upper) % grid->size[axis] & 1) & 1) << 1;
}

/* Sends the outermost layers to the neighbours' ghosts or, in reverse, adds ghosts to them. sends and receives have a
   bit for each side. */
static PetscErrorCode Swap(Field *field, int axis, unsigned sends, unsigned receives, PetscBool reverse)
{
  const Grid *grid = field->grid;
  const int edge[2] = {0, grid->count[axis] - 1}, ghost[2] = {-1, grid->count[axis]};
  const int *sent = reverse ? ghost : edge, *received = reverse ? edge : ghost;
  char *in[2] = {NULL, NULL}, *out[2] = {NULL, NULL};

  PetscFunctionBegin;
  for (int side = 0; side < 2; side++) {
    char *buffer = field->buffer + 2 * (size_t)side * field->face_bytes;

    if (grid->neighbour[axis][side] == MPI_PROC_NULL) continue;
    if (receives >> side & 1) in[side] = buffer;
    if (sends >> side & 1) out[side] = buffer + field->face_bytes;
    if (out[side]) CopyFace(field, axis, sent[side], FACE_PACK, out[side]);
  }
  PetscCall(GridSwap(grid, axis, FaceBytes(field, axis), out, in));
  for (int side = 0; side < 2; side++)
    if (in[side]) CopyFace(field, axis, received[side], reverse ? FACE_ADD : FACE_UNPACK, in[side]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FieldExchange(Field *field, unsigned axes)
{
  const Grid *grid = field->grid;

  PetscFunctionBegin;
  for (int axis = 0; axis < 3; axis++) {
    const unsigned parities = field->stale >> 2 * axis & 3;

    if (!(axes >> axis & 1)) continue;
    if (parities && field->face_bytes)
      PetscCall(Swap(field, axis, SidesWithParities(grid, axis, 0, grid->count[axis] - 1, parities),
                     SidesWithParities(grid, axis, -1, grid->count[axis], parities), PETSC_FALSE));
    field->stale &= ~(3U << 2 * axis);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FieldAccumulate(Field *field)
{
  PetscFunctionBegin;
  for (int axis = 2; axis >= 0 && field->face_bytes; axis--) PetscCall(Swap(field, axis, 3, 3, PETSC_TRUE));
  FieldTouch(field, ALL_COLOURS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only an odd fine point has a parent on the far side of a cut. */
PetscErrorCode FieldAccumulateRestricted(Field *field, const Grid *fine, unsigned axes)
{
  enum { ODD = 2 };

  PetscFunctionBegin;
  for (int axis = 2; axis >= 0 && field->face_bytes; axis--)
    if (axes >> axis & 1)
      PetscCall(Swap(field, axis, SidesWithParities(fine, axis, 0, fine->count[axis] - 1, ODD),
                     SidesWithParities(fine, axis, -1, fine->count[axis], ODD), PETSC_TRUE));
  FieldTouch(field, ALL_COLOURS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FieldWrapLines(Field *field, Box box)
{
  const Grid *grid = field->grid;
  const Precision precision = field->precision;
  const ptrdiff_t below = GridLane(grid, -1), first = GridLane(grid, 0);
  const ptrdiff_t last = GridLane(grid, grid->size[0] - 1), above = GridLane(grid, grid->size[0]);

  for (int c = 0; c < field->components; c++)
    for (int k = box.k0; k < box.k1; k++)
      for (int j = box.j0; j < box.j1; j++) {
        char *line = field->values + (c * grid->field_length + GridFieldLine(grid, j, k)) * (ptrdiff_t)precision;

        ValueSet(precision, line, below, ValueGet(precision, line, last));
        ValueSet(precision, line, above, ValueGet(precision, line, first));
      }
}
