#include "nonlinear/jacobian/probe.h"

enum { EVERY_COLOUR = -1 };

PetscErrorCode ProbeCreate(Arena *arena, DM dm, const Grid *grid, Probe **result)
{
  DMDALocalInfo info;
  Probe *probe;

  PetscFunctionBegin;
  PetscCall(DMDAGetLocalInfo(dm, &info));
  const int dof = (int)info.dof;
  const PetscBool star = (PetscBool)(info.st == DMDA_STENCIL_STAR);

  PetscCall(ArenaNew(arena, 1, &probe));
  probe->grid = grid;
  probe->source = (RowSource){.dof = dof, .noise = PROBE_NOISE, .context = probe, .fill = ProbeFill};
  PetscCall(GridShapeOfDMDA(dm, &probe->source.grid));
  for (int offset = 0; offset < OFFSETS; offset++) {
    int axes = 0, exists = 1;

    for (int axis = 0; axis < 3; axis++) {
      if (!OffsetAlong(offset, axis)) continue;
      axes++;
      exists &= grid->size[axis] > 1;
    }
    if (exists && axes > 0 && (axes == 1 || !star)) probe->offset[probe->neighbours++] = offset;
  }
  probe->offset[probe->neighbours] = CENTRE;
  /* The colours of a box repeat every three points, so a far entry stays on its own axis. */
  PetscCall(ProbeColouringCreate(arena, grid, (PetscBool)(star && info.sw <= 1), &probe->colouring));
  PetscCall(ConstantStencilCreate(arena, grid, dof * dof, probe->neighbours, &probe->stencil));
  PetscCall(ArenaNew(arena, dof * dof, &probe->source.shape));
  PetscCall(ArenaNew(arena, dof, &probe->magnitude));
  PetscCall(ArenaNew(arena, dof, &probe->unit));
  for (int n = 0; n < 2; n++) PetscCall(ArenaNew(arena, grid->count[0], &probe->line[n]));
  PetscCall(ArenaNew(arena, (ptrdiff_t)grid->count[1] * grid->count[2], &probe->lines));
  *result = probe;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbeRelease(Probe *probe)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(probe->couplings));
  PetscCall(PetscFree(probe->sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double PowerOfTwoNear(double value)
{
  return ldexp(1, ilogb(value));
}

PetscErrorCode ProbeMagnitudes(Vec x, int dof, PetscReal magnitude[])
{
  PetscReal largest = 0;

  PetscFunctionBegin;
  PetscCall(dof == 1 ? VecNorm(x, NORM_INFINITY, magnitude) : VecStrideNormAll(x, NORM_INFINITY, magnitude));
  for (int unknown = 0; unknown < dof; unknown++) largest = PetscMax(largest, magnitude[unknown]);
  if (largest < 1e-100) largest = 1;
  /* An unknown that is zero but for rounding tells nothing of its size. A power of two divides without
     rounding. */
  for (int unknown = 0; unknown < dof; unknown++)
    magnitude[unknown] = PowerOfTwoNear(magnitude[unknown] > 1e-14 * largest ? magnitude[unknown] : largest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void MoveColour(const Probe *probe, int unknown, int colour, double step, const PetscScalar *restrict x,
                       PetscScalar *restrict moved)
{
  const Grid *grid = probe->grid;
  const int dof = probe->source.dof, count = grid->count[0], *code = probe->colouring.code[0];

  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++, x += count * dof, moved += count * dof) {
      const int wanted = colour == EVERY_COLOUR ? 0 : ProbeCodeAlongX(&probe->colouring, colour, j, k),
                mask = colour == EVERY_COLOUR ? 0 : ~0;

      if (dof > 1) memcpy(moved, x, (size_t)(count * dof) * sizeof *x);
      for (int i = 0; i < count; i++)
        moved[i * dof + unknown] = x[i * dof + unknown] + step * ((code[i] & mask) == wanted);
    }
}

/* Leaves the function's value after the step in work[1]. */
static PetscErrorCode EvaluateMoved(const Probe *probe, const ProbeBase *base, int unknown, int colour, double step)
{
  const PetscScalar *x;
  PetscScalar *moved;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(base->x, &x));
  PetscCall(VecGetArrayWrite(base->work[0], &moved));
  MoveColour(probe, unknown, colour, step, x, moved);
  PetscCall(VecRestoreArrayWrite(base->work[0], &moved));
  PetscCall(VecRestoreArrayRead(base->x, &x));
  PetscCall(base->evaluate(base->context, base->work[0], base->work[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* result = factor (work[1] - f). finite is the same on all ranks. */
static PetscErrorCode StoreDifference(const Probe *probe, const ProbeBase *base, double factor, Derivative *result,
                                      int *finite)
{
  const ptrdiff_t rows = GridOwnedPoints(probe->grid) * probe->source.dof;
  const PetscScalar *before, *after;
  int all_finite = 1;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(base->f, &before));
  PetscCall(VecGetArrayRead(base->work[1], &after));
  for (ptrdiff_t row = 0; row < rows; row++) {
    result[row] = (Derivative)(factor * (after[row] - before[row]));
    all_finite &= result[row] - result[row] == 0;
  }
  PetscCall(VecRestoreArrayRead(base->work[1], &after));
  PetscCall(VecRestoreArrayRead(base->f, &before));
  PetscCallMPI(MPI_Allreduce(&all_finite, finite, 1, MPI_INT, MPI_LAND, probe->grid->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Steps backward where forward leaves the function's domain. With evaluated, work[1] has the forward value. */
static PetscErrorCode Differentiate(Probe *probe, const ProbeBase *base, int unknown, int colour, PetscBool evaluated,
                                    Derivative *result)
{
  double step = probe->magnitude[unknown] * (colour == EVERY_COLOUR ? PROBE_SUM_STEP : PROBE_COLOUR_STEP);
  int finite = 0;

  PetscFunctionBegin;
  for (int attempt = 0; attempt < 2 && !finite; attempt++, step = -step) {
    if (attempt || !evaluated) PetscCall(EvaluateMoved(probe, base, unknown, colour, step));
    PetscCall(StoreDifference(probe, base, 1 / (step * probe->unit[unknown]), result, &finite));
  }
  if (!finite)
    FailureRecord(
        &probe->source.failure, FAILURE_NOT_FINITE,
        "The residual is not finite on either side of the current value of degree of freedom %d, so it has no "
        "derivative there; start from a guess inside its domain",
        unknown);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Probes the first colour, with a longer step if the unknown is far smaller than the solution will be. At zero the
   magnitude is a mere guess, so the step is also shortened if it swamps the function. */
static PetscErrorCode Calibrate(Probe *probe, const ProbeBase *base, int unknown, PetscReal size_of_f,
                                PetscBool at_zero)
{
  const PetscReal most = size_of_f > 0 ? 16 * size_of_f : PETSC_MAX_REAL;
  PetscReal change;

  PetscFunctionBegin;
  for (int attempt = 1;; attempt++) {
    PetscCall(EvaluateMoved(probe, base, unknown, 0, probe->magnitude[unknown] * PROBE_COLOUR_STEP));
    PetscCall(VecWAXPY(base->work[0], -1, base->f, base->work[1]));
    PetscCall(VecNorm(base->work[0], NORM_INFINITY, &change));
    if (attempt == PROBE_MOST_RESCALINGS) break;
    if (change < PROBE_VISIBLE_CHANGE * size_of_f)
      probe->magnitude[unknown] *= change > 0 ? PowerOfTwoNear(16 * PROBE_VISIBLE_CHANGE * size_of_f / change) : 0x1p24;
    else if (at_zero && !(change <= most))
      probe->magnitude[unknown] *= 0x1p-16;
    else
      break;
  }
  probe->unit[unknown] =
      isnormal(change) ? PowerOfTwoNear(change / (probe->magnitude[unknown] * PROBE_COLOUR_STEP)) : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureColours(Probe *probe, const ProbeBase *base, ptrdiff_t rows, int end)
{
  const int dof = probe->source.dof, colours = probe->colouring.colours, first = probe->measured;
  const Failure *failure = &probe->source.failure;
  PetscReal size_of_f, size_of_x;

  PetscFunctionBegin;
  PetscCall(VecNorm(base->f, NORM_INFINITY, &size_of_f));
  PetscCall(VecNorm(base->x, NORM_INFINITY, &size_of_x));
  for (int unknown = 0; unknown < dof && !failure->kind; unknown++) {
    if (!first) PetscCall(Calibrate(probe, base, unknown, size_of_f, (PetscBool)(size_of_x == 0)));
    for (int colour = first; colour < end && !failure->kind; colour++)
      PetscCall(Differentiate(probe, base, unknown, colour, (PetscBool)(colour == 0),
                              probe->couplings + (unknown * colours + colour) * rows));
  }
  probe->measured = end;
  if (!failure->kind) PetscCall(ProbeDetectConstantStencil(probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One colour meets each coupling of a uniform stencil somewhere, which is enough to tell whether it has changed. */
static PetscErrorCode MeasureCouplings(Probe *probe, const ProbeBase *base, ptrdiff_t rows)
{
  const int colours = probe->colouring.colours;
  const PetscBool checks = (PetscBool)(probe->stencil.uniform && !probe->stencil.trusted);

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)(rows * probe->source.dof * colours), &probe->couplings));
  if (checks) PetscCall(MeasureColours(probe, base, rows, 1));
  if (!(checks && probe->stencil.trusted) && !probe->source.failure.kind)
    PetscCall(MeasureColours(probe, base, rows, colours));
  if (probe->stencil.uniform) PetscCall(PetscFree(probe->couplings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void TakeUnitsFromStencil(Probe *probe)
{
  PetscReal largest = 0;

  for (int index = 0; index < probe->stencil.length; index++)
    largest = PetscMax(largest, PetscAbsScalar(probe->stencil.value[index]));
  for (int unknown = 0; unknown < probe->source.dof; unknown++)
    probe->unit[unknown] = largest > 0 ? PowerOfTwoNear(largest) : 1;
}

PetscErrorCode ProbeMeasure(Probe *probe, const ProbeBase *base, PetscBool sums_only)
{
  const int dof = probe->source.dof;
  const ptrdiff_t rows = GridOwnedPoints(probe->grid) * dof;

  PetscFunctionBegin;
  PetscCall(ProbeRelease(probe));
  probe->source.failure.kind = FAILURE_NONE;
  probe->measured = 0;
  PetscCall(ProbeMagnitudes(base->x, dof, probe->magnitude));
  if (sums_only)
    TakeUnitsFromStencil(probe);
  else
    PetscCall(MeasureCouplings(probe, base, rows));
  PetscCall(PetscMalloc1((size_t)(rows * dof), &probe->sums));
  for (int unknown = 0; unknown < dof && !probe->source.failure.kind; unknown++)
    PetscCall(Differentiate(probe, base, unknown, EVERY_COLOUR, PETSC_FALSE, probe->sums + unknown * rows));
  for (int k = 0; k < probe->grid->count[2]; k++)
    for (int j = 0; j < probe->grid->count[1]; j++) *ProbeLineAt(probe, j, k) = (ProbeLine){.j = j, .k = k};
  if (probe->measured < probe->colouring.colours && dof == 1 && !probe->source.failure.kind) ProbeShareLines(probe);
  for (int pair = 0; pair < dof * dof; pair++)
    probe->source.shape[pair] = pair / dof == pair % dof ? ShapeWith(0, CENTRE) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
