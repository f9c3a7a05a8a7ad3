#include "layout/walk/points.h"

#include <math.h>

enum { MOST_DOF = 8, ROWS_PER_SAMPLE = 37, UNDECIDED = 0xFF, NO_POINT = -1 };

static PetscBool SameColumns(const Graph *graph, PetscInt row, PetscInt other)
{
  for (int p = 0; p < GraphParts(graph); p++) {
    const PetscInt *start = graph->part[p].start, length = start[row + 1] - start[row];

    if (length != start[other + 1] - start[other]) return PETSC_FALSE;
    for (PetscInt e = 0; e < length; e++)
      if (graph->part[p].columns[start[row] + e] != graph->part[p].columns[start[other] + e]) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* The commonest number of rows that are alike. */
static PetscErrorCode CountUnknowns(const Graph *graph, int *dof)
{
  PetscInt64 seen[MOST_DOF + 1] = {0};

  PetscFunctionBegin;
  for (PetscInt row = 0; row < graph->rows; row += ROWS_PER_SAMPLE) {
    PetscInt first = row, end = row + 1;

    while (first > 0 && row - first < MOST_DOF && SameColumns(graph, row, first - 1)) first--;
    while (end < graph->rows && end - row <= MOST_DOF && SameColumns(graph, row, end)) end++;
    seen[end - first <= MOST_DOF ? end - first : 1]++;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, seen, MOST_DOF + 1, MPIU_INT64, MPI_SUM, graph->comm));
  *dof = 1;
  for (int rows = 2; rows <= MOST_DOF; rows++)
    if (seen[rows] > seen[*dof]) *dof = rows;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the unknowns from low to high, the one to which the row is coupled as a diffusion would couple it. */
static int LikeliestUnknown(const Graph *graph, const Points *points, PetscInt row, int low, int high)
{
  const CompressedRows *part = &graph->part[LOCAL_PART];
  PetscScalar coupling[MOST_DOF] = {0}, diagonal = 0;
  int best = low;

  for (PetscInt e = part->start[row]; e < part->start[row + 1]; e++) {
    if (part->columns[e] == row) diagonal = part->values[e];
    if (points->point[part->columns[e]] != points->point[row] && points->unknown[part->columns[e]] < points->dof)
      coupling[points->unknown[part->columns[e]]] += part->values[e];
  }
  for (int unknown = low + 1; unknown <= high; unknown++)
    if (PetscRealPart((coupling[unknown] - coupling[best]) * PetscConj(diagonal)) < 0) best = unknown;
  return best;
}

/* A pinned pressure has a diagonal, so a split by the zeros on the diagonal puts it among the velocities
   of its cell. */
static PetscBool IsSurplus(const Graph *graph, int dof, PetscInt row)
{
  return (PetscBool)(dof > 1 && row >= dof && SameColumns(graph, row, row - dof) && !GraphRowIsCoupled(graph, row));
}

/* Gives the number of points that are not surplus rows. Those come last, where they break no run of neighbours.
   first_row gets that of each point. */
static PetscInt GroupRows(const Graph *graph, Points *points, PetscInt first_row[])
{
  const int dof = points->dof;
  PetscInt regular = 0;

  for (PetscInt row = 0, end; row < graph->rows; row = end) {
    end = row + 1;
    points->point[row] = NO_POINT;
    if (IsSurplus(graph, dof, row)) continue;
    while (end < graph->rows && end - row < dof && SameColumns(graph, row, end)) end++;
    for (PetscInt r = row; r < end; r++) {
      points->point[r] = regular;
      points->unknown[r] = (unsigned char)(end - row == dof ? r - row : UNDECIDED);
    }
    first_row[regular++] = row;
  }
  points->count = regular;
  for (PetscInt row = 0; row < graph->rows; row++)
    if (points->point[row] == NO_POINT) {
      first_row[points->point[row] = points->count++] = row;
      points->unknown[row] = (unsigned char)dof;
    }
  for (PetscInt point = 0; point < regular; point++) {
    PetscInt end = first_row[point];

    while (end < graph->rows && points->point[end] == point) end++;
    for (PetscInt row = first_row[point]; row < end && points->unknown[row] == UNDECIDED; row++)
      points->unknown[row] = (unsigned char)LikeliestUnknown(
          graph, points, row, row > first_row[point] ? points->unknown[row - 1] + 1 : 0, dof - (int)(end - row));
  }
  return regular;
}

/* Whether an entry of a point's first row is zero, and likewise in its other rows. */
static bool IsZeroInPoint(const Graph *graph, const Points *points, int p, PetscInt first, PetscInt entry)
{
  const CompressedRows *part = &graph->part[p];

  for (PetscInt row = first; row < graph->rows && points->point[row] == points->point[first]; row++)
    if (part->values[entry + part->start[row] - part->start[first]] != 0) return false;
  return true;
}

/* neighbour_of has, for each row and ghost, the neighbour that stands for it, or NO_POINT. */
static PetscErrorCode ListNeighbours(Arena *arena, const Graph *graph, int p, const PetscInt first_row[],
                                     const PetscInt64 neighbour_of[], bool skips_zeros, Points *points)
{
  const CompressedRows *part = &graph->part[p];
  PetscInt *start, *neighbour, count = 0;

  PetscFunctionBegin;
  for (PetscInt point = 0; point < points->count; point++)
    count += part->start[first_row[point] + 1] - part->start[first_row[point]];
  PetscCall(ArenaNew(arena, points->count + 1, &start));
  PetscCall(ArenaGetUninitialized(arena, (size_t)count * sizeof *neighbour, &neighbour));
  for (PetscInt point = 0, n = 0; point < points->count; start[++point] = n) {
    const PetscInt row = first_row[point];

    for (PetscInt e = part->start[row]; e < part->start[row + 1] && neighbour_of[row] != NO_POINT; e++) {
      const PetscInt other = (PetscInt)neighbour_of[(p == REMOTE_PART ? graph->rows : 0) + part->columns[e]];

      if (skips_zeros && (p == REMOTE_PART || other != point) && IsZeroInPoint(graph, points, p, row, e)) continue;
      if (other != NO_POINT && (n == start[point] || neighbour[n - 1] != other)) neighbour[n++] = other;
    }
  }
  points->start[p] = start;
  points->neighbour[p] = neighbour;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PointsFind(Arena *arena, Graph *graph, bool skips_zeros, Points *points)
{
  PetscInt *first_row, *ghost_point;
  PetscInt64 *number; /* of each row and ghost: its point's, globally, and then the neighbour that stands for it */

  PetscFunctionBegin;
  *points = (Points){.first = graph->first,
                     .count = graph->rows,
                     .ghost_point = graph->ghost_row,
                     .start = {graph->part[0].start, graph->part[1].start},
                     .neighbour = {graph->part[0].columns, graph->part[1].columns}};
  PetscCall(CountUnknowns(graph, &points->dof));
  if (points->dof == 1 && !skips_zeros) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArenaNew(arena, graph->rows, &points->point));
  PetscCall(ArenaNew(arena, graph->rows, &points->unknown));
  PetscCall(ArenaNew(arena, graph->rows, &first_row));
  PetscCall(ArenaNew(arena, graph->rows + graph->ghosts, &number));
  PetscCall(ArenaNew(arena, graph->ghosts, &ghost_point));
  const PetscInt regular = GroupRows(graph, points, first_row);

  PetscCallMPI(MPI_Scan(&regular, &points->first, 1, MPIU_INT, MPI_SUM, graph->comm));
  points->first -= regular;
  for (PetscInt row = 0; row < graph->rows; row++)
    number[row] = points->point[row] >= regular ? NO_POINT : points->first + points->point[row];
  PetscCall(GraphExchange(graph, number));
  for (PetscInt row = 0; row < graph->rows; row++)
    if (number[row] != NO_POINT) number[row] -= points->first;
  for (PetscInt64 ghost = 0, *of_ghost = number + graph->rows; ghost < graph->ghosts; ghost++) {
    ghost_point[ghost] = (PetscInt)of_ghost[ghost];
    if (of_ghost[ghost] != NO_POINT)
      of_ghost[ghost] = ghost && ghost_point[ghost - 1] == ghost_point[ghost] ? of_ghost[ghost - 1] : ghost;
  }
  points->ghost_point = ghost_point;
  for (int p = 0; p < GraphParts(graph); p++)
    PetscCall(ListNeighbours(arena, graph, p, first_row, number, skips_zeros, points));
  PetscFunctionReturn(PETSC_SUCCESS);
}
