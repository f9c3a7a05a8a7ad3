/* Values at the points of a grid, in single or double precision, with ghosts. */
#ifndef TERRACE_FIELD_H
#define TERRACE_FIELD_H

#include "grid/grid.h"

/* The value is the size of a number in bytes. */
typedef enum { PRECISION_SINGLE = sizeof(float), PRECISION_DOUBLE = sizeof(double) } Precision;

/* Access one number at a time, for code outside the kernels. */
static inline double ValueGet(Precision precision, const void *values, ptrdiff_t index)
{
  return precision == PRECISION_SINGLE ? (double)((const float *)values)[index] : ((const double *)values)[index];
}

static inline void ValueSet(Precision precision, void *values, ptrdiff_t index, double value)
{
  if (precision == PRECISION_SINGLE)
    ((float *)values)[index] = (float)value;
  else
    ((double *)values)[index] = value;
}

enum { ALL_STALE = 0x3F };

/* The components lie one after another, each as planes of the lines that grid.h draws. */
typedef struct {
  const Grid *grid;
  Precision precision;
  int components;
  char *values;
  unsigned stale; /* bit 2 axis + parity: points of that parity changed since the last exchange along axis */
  int fresh[3];   /* the layers of deep ghosts along each axis that are up to date */
  char *buffer;   /* room for four faces; NULL where the rank has no neighbour */
} Field;

PetscErrorCode FieldCreate(Arena *arena, const Grid *grid, Precision precision, int components, Field **field);
void FieldRelease(Arena *arena, Field *field);
void FieldZero(Field *field);

/* The index in values of a component at global x on local line (j, k). */
static inline ptrdiff_t FieldIndex(const Field *field, int component, int x, int j, int k)
{
  return component * field->grid->field_length + GridFieldLine(field->grid, j, k) + GridLane(field->grid, x);
}

/* Notes that points of these colours changed. All ranks must note the same. */
void FieldTouch(Field *field, unsigned colours);

/* Brings the nearest layer of ghosts along axes up to date, corners included. */
PetscErrorCode FieldExchange(Field *field, unsigned axes);

/* Deep ghosts. A rank relaxes its neighbours' outer layers too, with the same result as they get, and so goes several
   steps on one exchange. Each step that reads across an axis uses up one layer there. This fills all the layers along
   an axis, through a buffer of so many bytes. The axes may be taken in any order. */
PetscErrorCode FieldExchangeOverlap(Field *field, int axis, char *buffer);
size_t OverlapBufferBytes(const Field *field);

/* The transpose of an exchange: adds what the ghosts hold to the points they stand for. */
PetscErrorCode FieldAccumulate(Field *field);
/* The same with half the messages, after a restriction from a grid that was coarsened along axes. */
PetscErrorCode FieldAccumulateRestricted(Field *field, const Grid *fine, unsigned axes);

/* Fills the x ghosts of some lines, where x is periodic and not cut. */
void FieldWrapLines(Field *field, Box box);

#endif
