#include "layout/coordinates.h"

#include <limits.h>
#include <math.h>
#include "grid/grid.h"

/* Every rank holds the distinct values of all, so an unstructured mesh must be turned away first. */
enum { MOST_VALUES = 1 << 24 };

PetscErrorCode CoordinatesSet(Coordinates *coordinates, PetscInt dim, PetscInt count, const PetscReal values[])
{
  PetscFunctionBegin;
  PetscCall(CoordinatesReset(coordinates));
  if (dim < 1 || dim > 3) PetscFunctionReturn(PETSC_SUCCESS);
  *coordinates = (Coordinates){.dim = dim, .count = values ? count : 0};
  PetscCall(PetscMalloc1((size_t)(coordinates->count * dim), &coordinates->values));
  if (values) PetscCall(PetscArraycpy(coordinates->values, values, (size_t)(coordinates->count * dim)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoordinatesReset(Coordinates *coordinates)
{
  coordinates->dim = coordinates->count = 0;
  return PetscFree(coordinates->values);
}

static int Ascending(const void *a, const void *b)
{
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Sorts, and keeps the first of each group of values that lie within a distance of it. */
static int Distinguish(int count, double values[], double distance)
{
  int kept = 0;

  qsort(values, (size_t)count, sizeof *values, Ascending);
  for (int n = 0; n < count; n++)
    if (!kept || values[n] - values[kept - 1] > distance) values[kept++] = values[n];
  return kept;
}

/* On a grid few values recur very often, so a small table of those last seen answers for most. */
enum { RECENT_BITS = 13 };
typedef struct {
  double value;
  int position;
} Recent;

static Recent *RecentOf(Recent table[], double value)
{
  uint64_t bits;

  memcpy(&bits, &value, sizeof bits);
  return &table[(bits ^ bits >> 32) * 0x9E3779B97F4A7C15ULL >> (64 - RECENT_BITS)];
}

static void ForgetRecent(Recent table[])
{
  for (int n = 0; n < 1 << RECENT_BITS; n++) table[n].value = NAN;
}

/* The distinct values of all ranks, ascending; none if there are too many. */
static PetscErrorCode ListValues(Arena *arena, const Graph *graph, const Coordinates *coordinates, int axis,
                                 double distance, Recent recent[], int *count, double **all)
{
  PetscMPIInt own = 0;
  PetscInt64 total;
  Gathered gathered;
  double *values;

  PetscFunctionBegin;
  PetscCall(ArenaGetUninitialized(arena, (size_t)coordinates->count * sizeof *values, &values));
  ForgetRecent(recent);
  for (PetscInt n = 0; n < coordinates->count && own < INT_MAX; n++) {
    const double value = coordinates->values[n * coordinates->dim + axis];
    Recent *seen = RecentOf(recent, value);

    if (seen->value != value) seen->value = values[own++] = value;
  }
  total = own = Distinguish(own, values, distance);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPIU_INT64, MPI_SUM, graph->comm));
  *count = 0;
  if (total <= MOST_VALUES) {
    PetscCall(GraphGather(arena, graph, PETSC_TRUE, own, sizeof *values, values, &gathered));
    *count = Distinguish(gathered.count, *all = gathered.items, distance);
  }
  ArenaPut(arena, values);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int PositionOf(double value, int count, const double values[], Recent recent[])
{
  Recent *seen = RecentOf(recent, value);
  int low = 0;

  if (seen->value == value) return seen->position;
  for (int high = count - 1; low < high;) {
    const int middle = (low + high + 1) / 2;

    if (values[middle] <= value)
      low = middle;
    else
      high = middle - 1;
  }
  *seen = (Recent){value, low};
  return low;
}

/* The rows of a point either share one set of coordinates, or each repeat them. Gives zero for neither. */
static PetscErrorCode CountUnknowns(const Graph *graph, const Coordinates *coordinates, int *dof, int *repeats,
                                    double *largest)
{
  const PetscInt dim = coordinates->dim, count = coordinates->count, rows_a_set = count ? graph->rows / count : 0;
  double found[4] = {(double)rows_a_set}; /* and then the sets of a point, the largest magnitude, and a fault */

  PetscFunctionBegin;
  for (PetscInt n = 0;
       n < count && !memcmp((const char *)coordinates->values, (const char *)(coordinates->values + n * dim),
                            (size_t)dim * sizeof(PetscReal));
       n++)
    found[1]++;
  for (PetscInt n = 0; n < count * dim; n++)
    found[2] = isfinite(coordinates->values[n]) ? PetscMax(found[2], fabs(coordinates->values[n])) : (double)INFINITY;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, found, 3, MPI_DOUBLE, MPI_MAX, graph->comm));
  found[3] = (double)graph->rows != found[0] * (double)count || !isfinite(found[2]) || found[1] < 1 ||
             found[0] * found[1] > INT_MAX || count % (PetscInt)found[1];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &found[3], 1, MPI_DOUBLE, MPI_MAX, graph->comm));
  *repeats = (int)found[1];
  *dof = found[3] != 0 ? 0 : (int)(found[0] * found[1]);
  *largest = found[2];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoordinatesPlace(Arena *arena, const Graph *graph, const Coordinates *coordinates, double tolerance,
                                Placement *placement)
{
  const int dim = (int)coordinates->dim;
  double largest, *values[3] = {NULL, NULL, NULL};
  Recent *recent;
  int repeats;

  PetscFunctionBegin;
  *placement = (Placement){.dim = dim, .size = {1, 1, 1}, .may_wrap = ALL_AXES, .most_reach = MOST_REACH};
  PetscCall(CountUnknowns(graph, coordinates, &placement->dof, &repeats, &largest));
  if (!placement->dof) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArenaGetUninitialized(arena, sizeof(Recent) << RECENT_BITS, &recent));
  for (int axis = 0; axis < dim; axis++) {
    PetscCall(ListValues(arena, graph, coordinates, axis, tolerance * largest, recent, &placement->size[axis],
                         &values[axis]));
    if (!placement->size[axis]) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PlacementAllocate(arena, graph, placement));
  for (int axis = 0; axis < dim && placement->key; axis++) {
    ForgetRecent(recent);
    for (PetscInt row = 0, set = 0; row < graph->rows; set += repeats) {
      const PetscInt64 position =
          PositionOf(coordinates->values[set * dim + axis], placement->size[axis], values[axis], recent);

      for (int unknown = 0; unknown < placement->dof; unknown++, row++)
        placement->key[row] = (axis ? placement->key[row] : unknown) + (position << placement->shift[axis]);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
