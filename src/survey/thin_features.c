/* The couplings of a window are joined strongest first, so that regions grow outwards from their strongest coupling.
   Two count as separate if they first meet through one that is far weaker than both, or never meet. Each axis is
   measured against its own strongest coupling, since coarser grids cope with anisotropy. */
#include "base/disjoint_sets.h"
#include "base/ranges.h"
#include "survey/survey.h"

enum {
  /* A window holds a few of the thin features that matter, and the windows together cost 1% of the fastest solve. */
  WINDOW_SIDE = 12,
  WINDOW_POINTS = WINDOW_SIDE * WINDOW_SIDE * WINDOW_SIDE,
  POINTS_PER_WINDOW_POINT = 32,
  LEAST_WINDOWS = 2,
  MOST_WINDOWS = 64,
  /* A ball of radius 2 changes this many planes in a row. */
  IRREGULAR_PLANES = 5,
};

/* Couplings are sorted by their ratio to the strongest, in this many halvings. */
enum { GRADES = 64, NO_GRADE = -1 };

typedef struct {
  const Stencil *stencil;
  int low[3], count[3], points; /* low is global */
  int offsets, offset[OFFSETS / 2], step[OFFSETS / 2];
  double *coupling;   /* of each point, for one offset */
  int *grade, *order; /* [offset][point] */
  int *parent, *peak; /* of each point; the second is the grade of its region's strongest coupling */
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
  return (PetscBool)(weakest * MILD_CONTRAST < strongest);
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

static int CountRegions(Window *window)
{
  const int gap = ilogb(MILD_CONTRAST);
  int *parent = window->parent, *peak = window->peak, first[GRADES + 2] = {0}, left = 0, regions = 0;

  for (int p = 0; p < window->points; p++) parent[p] = p, peak[p] = GRADES;
  GroupByKey(window->offsets * window->points, NULL, window->grade, GRADES, first, window->order);
  for (int n = 0; n < first[GRADES]; n++) {
    const int edge = window->order[n], grade = window->grade[edge], from = edge % window->points;
    const int one = SetsRoot(parent, from), other = SetsRoot(parent, from + window->step[edge / window->points]);

    if (one == other) continue;
    regions += grade - PetscMax(peak[one], peak[other]) > gap;
    parent[other] = one;
    peak[one] = PetscMin(grade, PetscMin(peak[one], peak[other]));
  }
  for (int p = 0; p < window->points; p++) left += parent[p] == p && peak[p] < GRADES;
  return regions + PetscMax(left - 1, 0);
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

PetscErrorCode SurveyThinFeatures(Arena *arena, const Stencil *stencil, ThinFeatures *features)
{
  const Grid *grid = stencil->grid;
  const int thinnest = PetscMin(grid->size[0], PetscMin(grid->size[1], grid->size[2]));
  const int side = (int)sqrt((double)WINDOW_POINTS / PetscMin(thinnest, WINDOW_SIDE));
  const int windows =
      (int)PetscClipInterval(GridPoints(grid) / (POINTS_PER_WINDOW_POINT * WINDOW_POINTS), LEAST_WINDOWS, MOST_WINDOWS);
  Window window = {.stencil = stencil};
  struct {
    ThinFeatures found;
    double points;
  } totals = {{0, 0, 0}, 0};

  PetscFunctionBegin;
  for (int t = 0; t < stencil->pairs; t++) window.offset[window.offsets++] = stencil->offset[t];
  PetscCall(ArenaNew(arena, WINDOW_POINTS, &window.coupling));
  PetscCall(ArenaNew(arena, WINDOW_POINTS, &window.parent));
  PetscCall(ArenaNew(arena, WINDOW_POINTS, &window.peak));
  PetscCall(ArenaNew(arena, window.offsets * WINDOW_POINTS, &window.grade));
  PetscCall(ArenaNew(arena, window.offsets * WINDOW_POINTS, &window.order));
  for (int n = 0; n < windows; n++) {
    int varied = 0;

    if (!PlaceWindow(&window, n, side)) continue;
    for (int o = 0; o < window.offsets; o++) varied |= (int)GradeCouplings(&window, o);
    const int regions = varied ? CountRegions(&window) : 0, irregular = varied && IsIrregular(&window);

    totals.found.regions += regions;
    totals.found.irregular += irregular * regions;
    totals.found.disorder += irregular * window.points;
    totals.points += window.points;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &totals, sizeof totals / sizeof(double), MPI_DOUBLE, MPI_SUM, grid->comm));
  *features = (ThinFeatures){totals.found.regions / totals.points * (double)GridPoints(grid),
                             totals.found.irregular / totals.points * (double)GridPoints(grid),
                             totals.found.disorder / totals.points};
  ArenaPut(arena, window.coupling, window.parent, window.peak, window.grade, window.order);
  PetscFunctionReturn(PETSC_SUCCESS);
}
