/* The vector type of one instance. Takes REAL_BYTES and VECTOR_BYTES. */
#include <float.h>
#include <math.h>
#include <string.h>
#include "base/inline.h"

#if REAL_BYTES == 4
typedef float Real;
typedef int32_t Bits;
#define EPSILON FLT_EPSILON
#else
typedef double Real;
typedef int64_t Bits;
#define EPSILON DBL_EPSILON
#endif

#define WIDTH (VECTOR_BYTES / REAL_BYTES)

typedef Real Vector __attribute__((vector_size(VECTOR_BYTES), aligned(REAL_BYTES)));
typedef Bits Mask __attribute__((vector_size(VECTOR_BYTES), aligned(REAL_BYTES)));

#if WIDTH == 2
#define EACH_LANE(f) f(0), f(1)
#elif WIDTH == 4
#define EACH_LANE(f) f(0), f(1), f(2), f(3)
#elif WIDTH == 8
#define EACH_LANE(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)
#else
#define EACH_LANE(f)                                                                                                   \
  f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7), f(8), f(9), f(10), f(11), f(12), f(13), f(14), f(15)
#endif

/* Lane l of the result is lane pick(l) of a followed by b. */
#ifdef __clang__
#define SHUFFLE(a, b, pick) __builtin_shufflevector(a, b, EACH_LANE(pick))
#else
#define SHUFFLE(a, b, pick) __builtin_shuffle(a, b, (Mask){EACH_LANE(pick)})
#endif
#define PICK_EVEN(l) (2 * (l))
#define PICK_ODD(l) (2 * (l) + 1)
#define PICK_ZIP_LOW(l) ((l) / 2 + (l) % 2 * WIDTH)
#define PICK_ZIP_HIGH(l) (PICK_ZIP_LOW(l) + WIDTH / 2)
#define PICK_PREVIOUS(l) ((l) + WIDTH - 1)
#define PICK_NEXT(l) ((l) + 1)
#define LANE_NUMBER(l) (l)

INLINE Vector Load(const Real *values)
{
  return *(const Vector *)values;
}

INLINE void Store(Real *values, Vector vector)
{
  *(Vector *)values = vector;
}

INLINE Vector Select(Mask mask, Vector yes, Vector no)
{
  return (Vector)(((Mask)yes & mask) | ((Mask)no & ~mask));
}

INLINE Vector Keep(Mask mask, Vector vector)
{
  return (Vector)((Mask)vector & mask);
}

/* The lanes of the vector at slot that lie from slot first up to end. */
INLINE Mask InSlots(int slot, int first, int end)
{
  const Mask slots = (Mask){EACH_LANE(LANE_NUMBER)} + slot;

  return (slots >= first) & (slots < end);
}

INLINE PetscBool Any(Mask mask)
{
  uint64_t words[VECTOR_BYTES / 8], any = 0;

  memcpy(words, &mask, sizeof words);
  for (int w = 0; w < VECTOR_BYTES / 8; w++) any |= words[w];
  return (PetscBool)(any != 0);
}

INLINE Vector Larger(Vector a, Vector b)
{
  return Select(a > b, a, b);
}

INLINE Vector Magnitude(Vector vector)
{
  return Keep(~(Mask)(-(Vector){0}), vector);
}

INLINE Real *Values(const Field *field, int component, ptrdiff_t line)
{
  return (Real *)field->values + component * field->grid->field_length + line;
}

/* Runs body(vectors, slot, ...) over the slots below end, in groups of up to five vectors: a group's size is a
   constant in each call, so its sums stay in registers while the terms are looked up once. */
#define FOR_GROUPS(end, body, ...)                                                                                     \
  do {                                                                                                                 \
    int slot_ = 0;                                                                                                     \
    for (; (end)-slot_ > 5 * WIDTH; slot_ += 4 * WIDTH) body(4, slot_, __VA_ARGS__);                                   \
    switch (((end)-slot_ + WIDTH - 1) / WIDTH) {                                                                       \
    case 5:                                                                                                            \
      body(5, slot_, __VA_ARGS__);                                                                                     \
      break;                                                                                                           \
    case 4:                                                                                                            \
      body(4, slot_, __VA_ARGS__);                                                                                     \
      break;                                                                                                           \
    case 3:                                                                                                            \
      body(3, slot_, __VA_ARGS__);                                                                                     \
      break;                                                                                                           \
    case 2:                                                                                                            \
      body(2, slot_, __VA_ARGS__);                                                                                     \
      break;                                                                                                           \
    case 1:                                                                                                            \
      body(1, slot_, __VA_ARGS__);                                                                                     \
      break;                                                                                                           \
    default:                                                                                                           \
      break;                                                                                                           \
    }                                                                                                                  \
  } while (0)
enum { GROUP = 5 };
