#include "grid/field.h"

#include <string.h>

/* Kernels read, and add zeros to, a few vectors beyond either end of a field. */
enum { GUARD_BYTES = 4 * GRID_LANES * sizeof(double) };

/* The ghosts that an exchange fills: the nearest layer, or all the deep ones. */
typedef enum { GHOSTS_NEAREST, GHOSTS_DEEP } Ghosts;

/* Some layers along an axis: whole lines or, along x, so many columns of them from global x on. */
typedef struct {
  Box lines;
  int x, columns;
} Face;

typedef enum { FACE_PACK, FACE_UNPACK, FACE_ADD } FaceCopy;

static int Depth(const Grid *grid, Ghosts ghosts)
{
  return ghosts == GHOSTS_DEEP ? grid->overlap : 1;
}

/* The layers from first on. The nearest y face includes the x ghosts and the z face the y ghosts too, so exchanging x,
   y and z in turn fills corners. Deep faces reach through the ghosts of both other axes, so any order will do. */
static Face FaceAt(const Grid *grid, Ghosts ghosts, int axis, int first)
{
  const int depth = Depth(grid, ghosts), corner = axis == 2 ? grid->ghost[1] : 0;
  const Box all = ghosts == GHOSTS_DEEP ? GridBoxWithGhosts(grid, depth, depth)
                                        : (Box){-corner, grid->count[1] + corner, 0, grid->count[2]};

  if (axis == 0) return (Face){all, grid->start[0] + first, depth};
  if (axis == 1) return (Face){.lines = {first, first + depth, all.k0, all.k1}};
  return (Face){.lines = {all.j0, all.j1, first, first + depth}};
}

/* The values of one component in each plane of a face. */
static ptrdiff_t PlaneValues(const Grid *grid, Face face)
{
  return (face.lines.j1 - face.lines.j0) * (face.columns ? face.columns : grid->field_stride[1]);
}

static size_t FaceBytes(const Field *field, Ghosts ghosts, int axis)
{
  const Face face = FaceAt(field->grid, ghosts, axis, 0);

  return (size_t)(PlaneValues(field->grid, face) * (face.lines.k1 - face.lines.k0) * field->components) *
         field->precision;
}

static size_t BufferBytes(const Field *field, Ghosts ghosts)
{
  size_t bytes = 0;

  for (int axis = 0; axis < 3; axis++)
    if ((ghosts == GHOSTS_DEEP ? GridOverlaps : GridHasNeighbour)(field->grid, axis))
      bytes = PetscMax(bytes, FaceBytes(field, ghosts, axis));
  return 4 * bytes;
}

static inline void CopyRun(Precision precision, FaceCopy copy, ptrdiff_t length, char *restrict run,
                           char *restrict packed)
{
  if (copy == FACE_ADD && precision == PRECISION_SINGLE)
    for (ptrdiff_t i = 0; i < length; i++) ((float *)run)[i] += ((const float *)packed)[i];
  else if (copy == FACE_ADD)
    for (ptrdiff_t i = 0; i < length; i++) ((double *)run)[i] += ((const double *)packed)[i];
  else
    memcpy(copy == FACE_PACK ? packed : run, copy == FACE_PACK ? run : packed, (size_t)length * precision);
}

/* precision is a constant in each call, so that a value is copied by one instruction. */
static inline void CopyColumns(Precision precision, FaceCopy copy, const Grid *grid, Face face, char *plane,
                               char *packed)
{
  const ptrdiff_t size = precision, stride = grid->field_stride[1] * size;

  for (int x = face.x; x < face.x + face.columns; x++) {
    char *value = plane + GridLane(grid, x) * size;

    for (int j = face.lines.j0; j < face.lines.j1; j++, value += stride, packed += size)
      CopyRun(precision, copy, 1, value, packed);
  }
}

static void CopyFace(Field *field, Face face, FaceCopy copy, char *packed)
{
  const Grid *grid = field->grid;
  const ptrdiff_t size = field->precision, length = PlaneValues(grid, face);

  for (int c = 0; c < field->components; c++)
    for (int k = face.lines.k0; k < face.lines.k1; k++, packed += length * size) {
      char *plane = field->values + (c * grid->field_length + GridFieldLine(grid, face.lines.j0, k)) * size;

      if (!face.columns)
        CopyRun(field->precision, copy, length, plane, packed);
      else if (field->precision == PRECISION_SINGLE)
        CopyColumns(PRECISION_SINGLE, copy, grid, face, plane, packed);
      else
        CopyColumns(PRECISION_DOUBLE, copy, grid, face, plane, packed);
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
  if (BufferBytes(field, GHOSTS_NEAREST))
    PetscCall(ArenaGetUninitialized(arena, BufferBytes(field, GHOSTS_NEAREST), &field->buffer));
  *result = field;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FieldRelease(Arena *arena, Field *field)
{
  ArenaPut(arena, field->values - GUARD_BYTES, field->buffer);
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

enum { BOTH_SIDES = 3 };

/* Sends the outermost layers to the neighbours' ghosts or, in reverse, adds ghosts to them. sends and receives have a
   bit for each side. */
static PetscErrorCode Swap(Field *field, Ghosts ghosts, char *buffer, int axis, unsigned sends, unsigned receives,
                           PetscBool reverse)
{
  const Grid *grid = field->grid;
  const int depth = Depth(grid, ghosts), edge[2] = {0, grid->count[axis] - depth},
            ghost[2] = {-depth, grid->count[axis]};
  const int *sent = reverse ? ghost : edge, *received = reverse ? edge : ghost;
  const size_t bytes = FaceBytes(field, ghosts, axis);
  Messages messages = GridMessages(grid, axis, bytes, buffer);

  PetscFunctionBegin;
  for (int side = 0; side < 2; side++) {
    if (!(receives >> side & 1)) messages.in[side] = NULL;
    if (!(sends >> side & 1)) messages.out[side] = NULL;
    if (messages.out[side]) CopyFace(field, FaceAt(grid, ghosts, axis, sent[side]), FACE_PACK, messages.out[side]);
  }
  PetscCall(GridSwap(grid, axis, bytes, &messages));
  for (int side = 0; side < 2; side++)
    if (messages.in[side])
      CopyFace(field, FaceAt(grid, ghosts, axis, received[side]), reverse ? FACE_ADD : FACE_UNPACK, messages.in[side]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FieldExchange(Field *field, unsigned axes)
{
  const Grid *grid = field->grid;

  PetscFunctionBegin;
  for (int axis = 0; axis < 3; axis++) {
    const unsigned parities = field->stale >> 2 * axis & 3;

    if (!(axes >> axis & 1)) continue;
    if (parities && field->buffer)
      PetscCall(Swap(field, GHOSTS_NEAREST, field->buffer, axis,
                     SidesWithParities(grid, axis, 0, grid->count[axis] - 1, parities),
                     SidesWithParities(grid, axis, -1, grid->count[axis], parities), PETSC_FALSE));
    field->stale &= ~(3U << 2 * axis);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

size_t OverlapBufferBytes(const Field *field)
{
  return BufferBytes(field, GHOSTS_DEEP);
}

PetscErrorCode FieldExchangeOverlap(Field *field, int axis, char *buffer)
{
  field->fresh[axis] = field->grid->overlap;
  return Swap(field, GHOSTS_DEEP, buffer, axis, BOTH_SIDES, BOTH_SIDES, PETSC_FALSE);
}

PetscErrorCode FieldAccumulate(Field *field)
{
  PetscFunctionBegin;
  for (int axis = 2; axis >= 0 && field->buffer; axis--)
    PetscCall(Swap(field, GHOSTS_NEAREST, field->buffer, axis, BOTH_SIDES, BOTH_SIDES, PETSC_TRUE));
  FieldTouch(field, ALL_COLOURS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only an odd fine point has a parent on the far side of a cut. */
PetscErrorCode FieldAccumulateRestricted(Field *field, const Grid *fine, unsigned axes)
{
  enum { ODD = 2 };

  PetscFunctionBegin;
  for (int axis = 2; axis >= 0 && field->buffer; axis--)
    if (axes >> axis & 1)
      PetscCall(Swap(field, GHOSTS_NEAREST, field->buffer, axis,
                     SidesWithParities(fine, axis, 0, fine->count[axis] - 1, ODD),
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
