#include "layout/walk/directions.h"

#include "base/disjoint_sets.h"

/* Each octal digit is a line of three points. */
static const Directions STARS[4] = {0, 070000, 0272000, 0020272020}, TRIANGLES[2] = {0673000, 0376000};
static const Directions SQUARE = 0777000, CUBE_WITHOUT_CORNERS = 0272777272, CUBE = 0777777777;

enum { POINTS_PER_SAMPLE = 29 };

static PetscBool AreCoupled(const Points *points, PetscInt point, PetscInt other)
{
  for (PetscInt e = points->start[LOCAL_PART][point]; e < points->start[LOCAL_PART][point + 1]; e++)
    if (points->neighbour[LOCAL_PART][e] == other) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Two neighbours of a star's point are never coupled to each other. */
static PetscBool IsInTriangle(const Points *points, PetscInt point)
{
  const PetscInt *neighbour = points->neighbour[LOCAL_PART] + points->start[LOCAL_PART][point];

  for (PetscInt one = 0; one < PetscMin(PointsDegree(points, LOCAL_PART, point), DIRECTIONS); one++)
    for (PetscInt other = 0; other < one; other++)
      if (neighbour[one] != point && neighbour[other] != point && AreCoupled(points, neighbour[one], neighbour[other]))
        return PETSC_TRUE;
  return PETSC_FALSE;
}

PetscErrorCode TemplatesList(MPI_Comm comm, const Points *points, Template templates[MOST_TEMPLATES], int *count)
{
  const Directions shapes[] = {TRIANGLES[0], TRIANGLES[1], SQUARE, CUBE_WITHOUT_CORNERS, CUBE};
  enum { NEIGHBOURS, HAS_TRIANGLE, IS_THIN, FACTS };
  PetscInt most[FACTS] = {0}, on_border = 0;

  PetscFunctionBegin;
  for (PetscInt point = 0; point < points->count; point++) {
    most[NEIGHBOURS] =
        PetscMax(most[NEIGHBOURS], PointsDegree(points, LOCAL_PART, point) + PointsDegree(points, REMOTE_PART, point));
    on_border += PointsDegree(points, REMOTE_PART, point) > 0;
  }
  for (PetscInt point = 0, step = 1 + PetscMin(points->count / 1000, 1000) * POINTS_PER_SAMPLE;
       point < points->count && !most[HAS_TRIANGLE]; point += step)
    most[HAS_TRIANGLE] = (PetscInt)IsInTriangle(points, point);
  most[IS_THIN] = on_border > points->count / 3;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, FACTS, MPIU_INT, MPI_MAX, comm));
  *count = 0;
  /* A thin slab learns little from its own points alone. */
  for (int attempt = 0; attempt < (points->start[REMOTE_PART] ? 2 : 1); attempt++) {
    const PetscBool across_ranks = (PetscBool)(attempt != most[IS_THIN]);
    const int end = *count + MOST_TEMPLATES / 2;

    for (int by_region = 0; by_region < 2 && most[NEIGHBOURS] <= 7 && !most[HAS_TRIANGLE]; by_region++)
      templates[(*count)++] = (Template){.by_region = (PetscBool)by_region, .across_ranks = across_ranks};
    for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(shapes) && *count < end && most[HAS_TRIANGLE]; s++)
      if (most[NEIGHBOURS] <= __builtin_popcount(shapes[s]))
        templates[(*count)++] = (Template){.shape = shapes[s], .across_ranks = across_ranks};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindRegions(Arena *arena, const Points *points, int **region)
{
  const int count = (int)points->count;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, count, region));
  SetsStart(count, *region);
  for (int point = 0; point < count; point++)
    for (PetscInt e = points->start[LOCAL_PART][point]; e < points->start[LOCAL_PART][point + 1]; e++)
      SetsJoin(*region, point, (int)points->neighbour[LOCAL_PART][e]);
  SetsFlatten(count, *region);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts the couplings that hold one which ends here, and notes it as the furthest at that depth. */
static inline int Hold(PetscInt furthest[4], PetscInt end)
{
  const int outside = (furthest[0] >= end) + (furthest[1] >= end) + (furthest[2] >= end);

  furthest[outside] = end;
  return outside;
}

/* See a coupling as the interval of points between its two. One can hold another only if it is along a later axis, so
   the depths to which it is held and holds others bound its axis from both sides. Gives the greatest depth. */
static int NestCouplings(const Points *points, PetscBool across_ranks, const int region[], PetscInt (*bounds)[4],
                         unsigned char label[])
{
  const PetscInt *start = points->start[LOCAL_PART], *neighbour = points->neighbour[LOCAL_PART],
                 regions = region ? points->count : 1;
  const PetscInt *remote_start = points->start[REMOTE_PART], *ghost = points->neighbour[REMOTE_PART];
  int depth = 0;

  for (PetscInt point = 0; point < points->count && across_ranks; point++)
    if (PointsDegree(points, REMOTE_PART, point) && points->ghost_point[ghost[remote_start[point]]] < points->first)
      bounds[region ? region[point] : 0][0] = point;
  for (PetscInt point = 0; point < points->count && depth <= 3; point++) {
    PetscInt *furthest = bounds[region ? region[point] : 0];

    for (PetscInt e = across_ranks ? remote_start[point + 1] - 1 : -1;
         across_ranks && e >= remote_start[point] && points->ghost_point[ghost[e]] > points->first; e--)
      (void)Hold(furthest, points->ghost_point[ghost[e]] - points->first);

    for (PetscInt e = start[point + 1] - 1; e >= start[point] && neighbour[e] > point; e--) {
      const int outside = Hold(furthest, neighbour[e]);

      label[e] = (unsigned char)(1 + outside);
      depth = PetscMax(depth, 1 + outside);
    }
  }
  for (PetscInt r = 0; r < regions && depth <= 3; r++) bounds[r][0] = bounds[r][1] = bounds[r][2] = points->count;
  for (PetscInt point = points->count - 1; point >= 0 && depth <= 3; point--) {
    PetscInt *nearest = bounds[region ? region[point] : 0], e = start[point + 1];

    while (e > start[point] && neighbour[e - 1] > point) e--;
    for (; e < start[point + 1]; e++) {
      /* A step along x leads to the very next point. */
      if (!region && neighbour[e] > point + 1) nearest[0] = point + 1;
      const int inside = (nearest[0] <= neighbour[e]) + (nearest[1] <= neighbour[e]) + (nearest[2] <= neighbour[e]);

      nearest[inside] = neighbour[e];
      label[e] = (unsigned char)(label[e] + 4 * inside);
    }
  }
  return depth;
}

static PetscErrorCode LabelStar(Arena *arena, MPI_Comm comm, const Points *points, Template stencil, Labels *labels)
{
  PetscInt(*bounds)[4], longest = 0;
  int *region = NULL, dim;

  PetscFunctionBegin;
  if (stencil.by_region && points->count <= INT_MAX) PetscCall(FindRegions(arena, points, &region));
  PetscCall(ArenaNew(arena, region ? points->count + 1 : 1, &bounds));
  dim = NestCouplings(points, stencil.across_ranks, region, bounds, labels->label[LOCAL_PART]);
  for (PetscInt point = 0; point < points->count && dim < 3; point++)
    longest = PetscMax(longest, PointsDegree(points, LOCAL_PART, point) + PointsDegree(points, REMOTE_PART, point));
  dim = PetscMax(PetscMax(dim, 1), (int)longest / 2);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &dim, 1, MPI_INT, MPI_MAX, comm));
  if (dim > 3) PetscFunctionReturn(PETSC_SUCCESS);
  labels->dim = dim;
  labels->shape = STARS[dim];
  for (int outside = 0; outside < 3; outside++)
    for (int inside = 0; inside < 3; inside++)
      for (int axis = inside; axis < dim - outside; axis++)
        labels->allowed[1 + outside + 4 * inside] |= 1U << (NO_STEP + (axis == 0 ? 1 : axis == 1 ? 3 : 9));
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum { FIRST_DIRECTION = 1, FIRST_LINE = FIRST_DIRECTION + DIRECTIONS, OWN_LINE = NO_STEP / 3 };

/* A point's neighbours in ascending order: their numbers less its own, and where their labels go. */
typedef struct {
  int count;
  PetscInt distance[DIRECTIONS];
  unsigned char *label[DIRECTIONS];
} Neighbours;

static void ListNeighbours(const Points *points, PetscInt point, PetscBool across_ranks, const Labels *labels,
                           Neighbours *list)
{
  const PetscInt *ghost = points->neighbour[REMOTE_PART];
  PetscInt remote = across_ranks ? points->start[REMOTE_PART][point] : 0;
  const PetscInt end = across_ranks ? points->start[REMOTE_PART][point + 1] : 0;
  int n = 0;

  for (; remote < end && points->ghost_point[ghost[remote]] < points->first; remote++, n++)
    list->distance[n] = points->ghost_point[ghost[remote]] - points->first - point,
    list->label[n] = labels->label[REMOTE_PART] + remote;
  for (PetscInt e = points->start[LOCAL_PART][point]; e < points->start[LOCAL_PART][point + 1]; e++, n++)
    list->distance[n] = points->neighbour[LOCAL_PART][e] - point, list->label[n] = labels->label[LOCAL_PART] + e;
  for (; remote < end; remote++, n++)
    list->distance[n] = points->ghost_point[ghost[remote]] - points->first - point,
    list->label[n] = labels->label[REMOTE_PART] + remote;
  list->count = n;
}

/* A point's neighbours on one line have consecutive numbers. With as many such runs as the stencil has lines, each
   run's line is known, and a run that is whole, or holds the point itself, has its directions. */
static void LabelRuns(const Neighbours *list, Directions shape, int lines, const int line[])
{
  const PetscInt *distance = list->distance;
  int first[DIRECTIONS + 1], runs = 0;

  for (int n = 0; n < list->count; n++)
    if (!n || distance[n] != distance[n - 1] + 1) first[runs++] = n;
  first[runs] = list->count;
  if (runs != lines) return;
  for (int run = 0; run < runs; run++)
    if (first[run + 1] - first[run] > __builtin_popcount(shape >> 3 * line[run] & 7) ||
        (line[run] == OWN_LINE && (distance[first[run]] < -1 || distance[first[run + 1] - 1] > 1)))
      return;
  for (int run = 0; run < runs; run++) {
    const Directions on_line = shape >> 3 * line[run] & 7;
    const PetscBool whole = (PetscBool)(first[run + 1] - first[run] == __builtin_popcount(on_line));

    for (int n = first[run]; n < first[run + 1]; n++)
      *list->label[n] =
          (unsigned char)(line[run] == OWN_LINE ? FIRST_DIRECTION + NO_STEP + (int)distance[n]
                          : whole ? FIRST_DIRECTION + 3 * line[run] + __builtin_ctz(on_line) + n - first[run]
                                  : FIRST_LINE + line[run]);
  }
}

static void LabelBox(const Points *points, Template stencil, Labels *labels)
{
  const Directions shape = stencil.shape;
  int line[9], lines = 0;
  Neighbours list;

  labels->shape = shape;
  labels->dim = shape & ~SQUARE ? 3 : 2;
  for (int direction = 0; direction < DIRECTIONS; direction++)
    labels->allowed[FIRST_DIRECTION + direction] = 1U << direction;
  for (int l = 0; l < 9; l++)
    if ((labels->allowed[FIRST_LINE + l] = shape & 7U << 3 * l)) line[lines++] = l;
  for (PetscInt point = 0; point < points->count; point++) {
    ListNeighbours(points, point, stencil.across_ranks, labels, &list);
    if (!stencil.wary || list.count == __builtin_popcount(shape)) LabelRuns(&list, shape, lines, line);
  }
}

PetscErrorCode LabelsFind(Arena *arena, MPI_Comm comm, const Points *points, Template stencil, Labels *labels)
{
  PetscFunctionBegin;
  *labels = (Labels){0};
  if (!points->start[REMOTE_PART]) stencil.across_ranks = PETSC_FALSE;
  PetscCall(ArenaNew(arena, points->start[LOCAL_PART][points->count], &labels->label[LOCAL_PART]));
  if (points->start[REMOTE_PART])
    PetscCall(ArenaNew(arena, points->start[REMOTE_PART][points->count], &labels->label[REMOTE_PART]));
  if (stencil.shape)
    LabelBox(points, stencil, labels);
  else
    PetscCall(LabelStar(arena, comm, points, stencil, labels));
  labels->allowed[UNLABELLED] = labels->shape;
  PetscFunctionReturn(PETSC_SUCCESS);
}
