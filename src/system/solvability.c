#include "system/solvability.h"

#include <math.h>
#include <petscsf.h>
#include "system/regions.h"

/* Over a region, with w the factors of its rows: the sums of w b, of |w b| and of |w|^2. */
enum { TOTAL_REAL, TOTAL_IMAGINARY, TOTAL_SIZE, TOTAL_WEIGHT, TOTALS };

struct FloatingRegions {
  Regions regions;
  PetscSF gather; /* the totals of each fragment that floats, to the fragment that names its region */
  double *totals, *gathered;
  int any;
};

PetscErrorCode SystemKnowsNullSpace(const System *system, bool *knows)
{
  const Operator *op = system->op;
  int known = system->facts.dof == 1 && system->facts.faithful && system->facts.symmetric;

  PetscFunctionBegin;
  if (known && op->components > 1) {
    const Stencil *imaginary = OperatorStencil(op, 0, 1);

    known = !imaginary->forward->distinct && !imaginary->backward->distinct;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &known, 1, MPI_INT, MPI_MIN, op->grid->comm));
  }
  *knows = known;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Release(void *floating)
{
  return PetscSFDestroy(&((FloatingRegions *)floating)->gather);
}

static PetscErrorCode FindFloatingRegions(Arena *arena, System *system)
{
  FloatingRegions *floating;
  PetscSFNode *roots;
  PetscInt *leaves, count = 0;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &floating));
  PetscCall(RegionsLabel(arena, OperatorStencil(system->op, 0, 0), &floating->regions));
  const PetscInt values = TOTALS * floating->regions.fragment_count;

  PetscCall(ArenaNew(arena, values + 1, &floating->totals));
  PetscCall(ArenaNew(arena, values + 1, &floating->gathered));
  PetscCall(ArenaNew(arena, values + 1, &roots));
  PetscCall(ArenaNew(arena, values + 1, &leaves));
  for (PetscInt value = 0; value < values; value++) {
    const double label = floating->regions.fragments[value / TOTALS].label;

    if (label == REGION_ANCHORED) continue;
    roots[count] = RegionsNamedFragment(label);
    roots[count].index = TOTALS * roots[count].index + value % TOTALS;
    leaves[count++] = value;
  }
  floating->any = count > 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &floating->any, 1, MPI_INT, MPI_MAX, system->grid->comm));
  PetscCall(ArenaAdopt(arena, Release, floating));
  PetscCall(PetscSFCreate(system->grid->comm, &floating->gather));
  PetscCall(PetscSFSetGraph(floating->gather, values, count, leaves, PETSC_USE_POINTER, roots, PETSC_USE_POINTER));
  system->floating = floating;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AddRun(int count, const PetscScalar *scale, const PetscScalar *b, ptrdiff_t stride, double totals[TOTALS])
{
  enum { CHAINS = 4 }; /* independent sums, which the processor overlaps */
  PetscScalar sum[CHAINS] = {0};
  double size[CHAINS] = {0}, weight[CHAINS] = {0};

  for (int i = 0; i < count; i += CHAINS)
    for (int c = 0; c < CHAINS && i + c < count; c++) {
      sum[c] += scale[i + c] * b[(i + c) * stride];
      size[c] += PetscAbsScalar(scale[i + c] * b[(i + c) * stride]);
      weight[c] += PetscRealPart(scale[i + c] * PetscConj(scale[i + c]));
    }
  for (int c = 0; c < CHAINS; c++) {
    totals[TOTAL_REAL] += PetscRealPart(sum[c]);
    totals[TOTAL_IMAGINARY] += PetscImaginaryPart(sum[c]);
    totals[TOTAL_SIZE] += size[c];
    totals[TOTAL_WEIGHT] += weight[c];
  }
}

static PetscErrorCode TotalRegions(const System *system, const PetscScalar *b)
{
  const FloatingRegions *floating = system->floating;
  const Regions *regions = &floating->regions;
  const Grid *grid = system->grid;
  const int start = grid->start[0];

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(floating->totals, (size_t)(TOTALS * regions->fragment_count)));
  PetscCall(PetscArrayzero(floating->gathered, (size_t)(TOTALS * regions->fragment_count)));
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) {
      const PetscScalar *scale = (const PetscScalar *)system->scale->line[GridLineNumber(grid, j, k)];
      const PetscInt *runs = regions->first_run + RegionsLine(regions, j, k);

      for (PetscInt r = runs[0]; r < runs[1]; r++) {
        const Run *run = &regions->runs[r];
        const int first = PetscMax(run->first - start, 0), end = PetscMin(run->end - start, grid->count[0]);

        if (regions->fragments[run->parent].label != REGION_ANCHORED)
          AddRun(end - first, scale + first, b + GridVectorLine(grid, j, k) + first * grid->vector_stride[0],
                 grid->vector_stride[0], floating->totals + TOTALS * run->parent);
      }
    }
  PetscCall(PetscSFReduceBegin(floating->gather, MPI_DOUBLE, floating->totals, floating->gathered, MPI_SUM));
  PetscCall(PetscSFReduceEnd(floating->gather, MPI_DOUBLE, floating->totals, floating->gathered, MPI_SUM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The part of b that no solution can match, and where on this rank most of it lies. */
typedef struct {
  double squares, worst;
  int point[3], unknown;
  PetscBool empty_row;
} Excess;

static void AddExcess(Excess *excess, double size, const int point[3], int unknown, PetscBool empty_row)
{
  excess->squares += size * size;
  if (size > excess->worst)
    *excess = (Excess){excess->squares, size, {point[0], point[1], point[2]}, unknown, empty_row};
}

static void MeasureRegions(const System *system, Excess *excess)
{
  const Regions *regions = &system->floating->regions;
  const double noise = PetscMax(system->weight_error, 1e-13);

  for (PetscInt p = 0; p < regions->fragment_count; p++) {
    const double *totals = system->floating->gathered + TOTALS * p;
    const double sum = hypot(totals[TOTAL_REAL], totals[TOTAL_IMAGINARY]);

    if (sum > noise * totals[TOTAL_SIZE])
      AddExcess(excess, sum / sqrt(totals[TOTAL_WEIGHT]), regions->fragments[p].point, 0, PETSC_FALSE);
  }
}

static void MeasureEmptyRows(const System *system, const PetscScalar *b, Excess *excess)
{
  const Grid *grid = system->grid;
  const Coefficients *fixed = system->fixed;

  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++) {
      const char *block = fixed->line[GridLineNumber(grid, j, k)];
      const PetscScalar *line = b + GridVectorLine(grid, j, k) * system->facts.dof;

      for (int i = 0; i < grid->count[0] && block != fixed->zero; i++)
        for (int d = 0, x = grid->start[0] + i; d < system->facts.dof; d++)
          if (ValueGet(fixed->kernels->precision, block, CoefficientsIndex(fixed, d, x)) == FIXED_EMPTY &&
              line[i * grid->vector_stride[0] * system->facts.dof + d] != 0)
            AddExcess(excess, PetscAbsScalar(line[i * grid->vector_stride[0] * system->facts.dof + d]),
                      (int[3]){x, grid->start[1] + j, grid->start[2] + k}, d, PETSC_TRUE);
    }
}

static void Blame(const Grid *grid, Excess excess, double share, Failure *failure)
{
  int *at = excess.point;

  for (int axis = 0; axis < 3; axis++) at[axis] = (at[axis] + grid->size[axis]) % grid->size[axis];
  if (excess.empty_row)
    FailureRecord(failure, FAILURE_UNSOLVABLE,
                  "The system is singular and inconsistent: the row of degree of freedom %d at grid point %s is empty, "
                  "but its right-hand side is not zero. Zero it, or put a one on the diagonal",
                  excess.unknown, GridPointName(grid, at[0], at[1], at[2]).text);
  else
    FailureRecord(failure, FAILURE_UNSOLVABLE,
                  "The system is singular and inconsistent: nothing fixes the constant in the region around grid point "
                  "%s, and its sources do not sum to zero, so the relative residual cannot fall below %.1e. "
                  "Balance the right-hand side, fix one point, or have it projected with MatSetTransposeNullSpace()",
                  GridPointName(grid, at[0], at[1], at[2]).text, share);
}

PetscErrorCode SystemCheckSolvable(Arena *arena, System *system, PetscBool with_regions, const PetscScalar *b,
                                   double rtol, double atol, Failure *failure)
{
  const Grid *grid = system->grid;
  Excess excess = {0};
  double squares[2] = {0, 0}, worst;

  PetscFunctionBegin;
  if (with_regions && !system->floating) PetscCall(FindFloatingRegions(arena, system));
  if (with_regions && system->floating->any) {
    PetscCall(TotalRegions(system, b));
    MeasureRegions(system, &excess);
  }
  if (system->fixed) MeasureEmptyRows(system, b, &excess);
  PetscCallMPI(MPI_Allreduce(&excess.worst, &worst, 1, MPI_DOUBLE, MPI_MAX, grid->comm));
  if (worst == 0) PetscFunctionReturn(PETSC_SUCCESS);
  squares[0] = excess.squares;
  for (ptrdiff_t n = 0; n < GridOwnedPoints(grid) * system->facts.dof; n++)
    squares[1] += PetscRealPart(b[n] * PetscConj(b[n]));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, squares, 2, MPI_DOUBLE, MPI_SUM, grid->comm));
  if (!(sqrt(squares[0]) > PetscMax(rtol * sqrt(squares[1]), atol))) PetscFunctionReturn(PETSC_SUCCESS);
  if (excess.worst == worst) Blame(grid, excess, sqrt(squares[0] / squares[1]), failure);
  PetscCall(FailureAgree(grid->comm, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemBlameNotFinite(const System *system, const char *name, const PetscScalar *vector, Failure *failure)
{
  const Grid *grid = system->grid;
  const int dof = system->facts.dof;

  PetscFunctionBegin;
  for (ptrdiff_t n = 0; n < GridOwnedPoints(grid) * dof && !failure->kind; n++) {
    int at[3];

    if (!PetscIsInfOrNanScalar(vector[n])) continue;
    for (int axis = 0; axis < 3; axis++)
      at[axis] = grid->start[axis] + (int)(n / dof / grid->vector_stride[axis] % grid->count[axis]);
    FailureRecord(failure, FAILURE_NOT_FINITE,
                  "The %s has a NaN or Inf in degree of freedom %d at grid point %s. Check the right-hand side and "
                  "the initial guess there",
                  name, (int)(n % dof), GridPointName(grid, at[0], at[1], at[2]).text);
  }
  PetscCall(FailureAgree(grid->comm, failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemBlameLoad(const System *system, const PetscScalar *input, Failure *failure)
{
  PetscFunctionBegin;
  PetscCall(SystemBlameNotFinite(system, "right-hand side or residual", input, failure));
  FailureRecord(failure, FAILURE_NOT_FINITE,
                "The right-hand side over the matrix's diagonal overflows. Rescale the problem");
  PetscFunctionReturn(PETSC_SUCCESS);
}
