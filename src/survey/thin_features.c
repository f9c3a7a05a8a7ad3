/* The couplings of a window are joined strongest first, so that regions grow outwards from their strongest coupling.
   Two count as separate if they first meet through one that is far weaker than both, or never meet. Each axis is
   measured against its own strongest coupling, since coarser grids cope with anisotropy. */
#include "survey/thin_features.h"

#include <math.h>
#include "levels/aggregation/sparse.h"

/* Couplings are sorted by their ratio to the strongest, in this many halvings. */
enum { GRADES = 64, NO_GRADE = -1 };

typedef struct {
  int parent, peak; /* the grade of the region's strongest coupling */
  PetscBool open;   /* it reaches a lower side of the window */
} Site;

typedef struct {
  const Stencil *stencil;
  int low[3], count[3], points; /* low is global */
  int offsets, offset[OFFSETS / 2], step[OFFSETS / 2];
  double *coupling;   /* of each point, for one offset */
  int *grade, *order; /* [offset][point] */
  Site *sites;
} Window;

/* Tells whether they vary enough to separate regions. */
static PetscBool GradeCouplings(Window *window, int o)
{
  const Grid *grid = window->stencil->grid;
  const int *count = window->count, *low = window->low, offset = window->offset[o];
  const int shift[3] = {OffsetAlong(offset, 0), OffsetAlong(offset, 1), OffsetAlong(offset, 2)};
  int *grade = window->grade + (ptrdiff_t)o * window->points;
  double strongest = 0, weakest = INFINITY;

  window->step[o] = shift[0] + count[0] * (shift[1] + count[1] * shift[2]);
  for (int k = 0, p = 0; k < count[2]; k++)
    for (int j = 0; j < count[1]; j++)
      for (int i = 0; i < count[0]; i++, p++) {
        const PetscBool inside =
            (PetscBool)((unsigned)(i + shift[0]) < (unsigned)count[0] &&
                        (unsigned)(j + shift[1]) < (unsigned)count[1] && (unsigned)(k + shift[2]) < (unsigned)count[2]);

        window->coupling[p] = inside ? -StencilEntry(window->stencil, offset, low[0] + i, low[1] + j - grid->start[1],
                                                     low[2] + k - grid->start[2])
                                     : 0;
        strongest = PetscMax(strongest, window->coupling[p]);
        if (inside) weakest = PetscMin(weakest, window->coupling[p]);
      }
  for (int p = 0; p < window->points; p++) {
    const float ratio = (float)(strongest / window->coupling[p]);
    uint32_t bits;

    memcpy(&bits, &ratio, sizeof bits);
    grade[p] = window->coupling[p] > 0 ? PetscMin((int)(bits >> 23) - 127, GRADES - 1) : NO_GRADE;
  }
  return (PetscBool)(weakest * SEPARATING_CONTRAST < strongest);
}

static Site *Root(Site sites[], int site)
{
  while (sites[site].parent != site) site = sites[site].parent = sites[sites[site].parent].parent;
  return &sites[site];
}

static void StartSites(Window *window)
{
  const int *count = window->count;

  for (int p = 0; p < window->points; p++) {
    PetscBool open = PETSC_FALSE;

    for (int axis = 0, rest = p; axis < 3; rest /= count[axis++])
      if (count[axis] > 1 && rest % count[axis] == 0) open = PETSC_TRUE;
    window->sites[p] = (Site){p, GRADES, open};
  }
}

static PetscBool PlanesDiffer(const Window *window, int axis, int plane)
{
  const int *count = window->count, stride = axis == 0 ? 1 : axis == 1 ? count[0] : count[0] * count[1];

  for (int start = plane * stride; start < window->offsets * window->points; start += stride * count[axis])
    for (int p = start; p < start + stride; p++)
      if (window->grade[p] != window->grade[p + stride]) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* An interface that follows the grid changes two or three planes in a row. A curved or slanted one changes many, along
   several axes. The last plane lacks the couplings that leave the window. */
static PetscBool IsIrregular(const Window *window)
{
  int axes = 0;

  for (int axis = 0; axis < 3; axis++) {
    const int pairs = window->count[axis] - 2;
    int run = 0;

    for (int plane = 0; plane < pairs && run < IRREGULAR_PLANES; plane++)
      run = PlanesDiffer(window, axis, plane) ? run + 1 : 0;
    axes += pairs > 0 && run == PetscMin(pairs, IRREGULAR_PLANES);
  }
  return (PetscBool)(axes > 1);
}

static void CountRegions(Window *window, Census *census)
{
  const int gap = ilogb(SEPARATING_CONTRAST);
  int first[GRADES + 2] = {0}, left = 0, regions = 0;

  StartSites(window);
  GroupByKey(window->offsets * window->points, NULL, window->grade, GRADES, first, window->order);
  for (int n = 0; n < first[GRADES]; n++) {
    const int edge = window->order[n], grade = window->grade[edge], from = edge % window->points;
    Site *one = Root(window->sites, from), *other = Root(window->sites, from + window->step[edge / window->points]);

    if (one == other) continue;
    if (grade - PetscMax(one->peak, other->peak) > gap) {
      regions++;
      census->bodies += !one->open || !other->open;
    }
    other->parent = one->parent;
    one->peak = PetscMin(grade, PetscMin(one->peak, other->peak));
    one->open = (PetscBool)(one->open || other->open);
  }
  for (int p = 0; p < window->points; p++)
    if (window->sites[p].parent == p && window->sites[p].peak < GRADES) left++;
  regions += PetscMax(left - 1, 0);
  census->regions += regions;
  if (regions && IsIrregular(window)) census->irregular += regions;
}

/* Round the nth sample point, and inside the box of its owner. */
static PetscBool PlaceWindow(Window *window, int n, int side)
{
  const Grid *grid = window->stencil->grid;
  int at[3];

  GridSamplePoint(grid, n, at);
  window->points = 1;
  for (int axis = 0; axis < 3; axis++) {
    if (!GridOwns(grid, axis, at[axis])) return PETSC_FALSE;
    window->count[axis] = PetscMin(side, grid->count[axis]);
    window->low[axis] = PetscClipInterval(at[axis] - side / 2, grid->start[axis],
                                          grid->start[axis] + grid->count[axis] - window->count[axis]);
    window->points *= window->count[axis];
  }
  return PETSC_TRUE;
}

PetscErrorCode CensusTake(Arena *arena, const Stencil *stencil, Census *census)
{
  const Grid *grid = stencil->grid;
  const int thinnest = PetscMin(grid->size[0], PetscMin(grid->size[1], grid->size[2]));
  const int side = (int)sqrt((double)WINDOW_POINTS / PetscMin(thinnest, WINDOW_SIDE));
  const int windows =
      (int)PetscClipInterval(GridPoints(grid) / (POINTS_PER_WINDOW_POINT * WINDOW_POINTS), LEAST_WINDOWS, MOST_WINDOWS);
  Window window = {.stencil = stencil};
  struct {
    Census found;
    double points, inner_points; /* a body is seen to begin only away from the sides */
  } totals = {{0, 0, 0}, 0, 0};

  PetscFunctionBegin;
  for (int t = 0; t < stencil->pairs; t++) window.offset[window.offsets++] = stencil->offset[t];
  PetscCall(ArenaNew(arena, WINDOW_POINTS, &window.coupling));
  PetscCall(ArenaNew(arena, WINDOW_POINTS, &window.sites));
  PetscCall(ArenaNew(arena, window.offsets * WINDOW_POINTS, &window.grade));
  PetscCall(ArenaNew(arena, window.offsets * WINDOW_POINTS, &window.order));
  for (int n = 0; n < windows; n++) {
    int varied = 0;

    if (!PlaceWindow(&window, n, side)) continue;
    for (int o = 0; o < window.offsets; o++) varied |= (int)GradeCouplings(&window, o);
    if (varied) CountRegions(&window, &totals.found);
    totals.points += window.points;
    totals.inner_points +=
        PetscMax(window.count[0] - 2, 1) * PetscMax(window.count[1] - 2, 1) * PetscMax(window.count[2] - 2, 1);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &totals, sizeof totals / sizeof(double), MPI_DOUBLE, MPI_SUM, grid->comm));
  *census = (Census){totals.found.regions / totals.points * (double)GridPoints(grid),
                     totals.found.irregular / totals.points * (double)GridPoints(grid),
                     totals.found.bodies / totals.inner_points * (double)GridPoints(grid)};
  void *const temporaries[] = {window.coupling, window.sites, window.grade, window.order};

  for (int t = 0; t < 4; t++) ArenaPut(arena, temporaries[t]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
