/* A line that leaves this rank, or wraps round, keeps its last local point as a separator. The points before it are
   solved for locally, as a particular solution plus responses ("spikes") to the two separators around them. The
   separators form a small cyclic tridiagonal system, which each rank of the row solves for itself. */
#include "levels/smooth/lines.h"

#include <math.h>
#include <string.h>

typedef double Lanes[GRID_LANES];

/* One rank's row of the separators' system, for a batch. */
typedef struct {
  Lanes lower, diagonal, upper;   /* before the next rank's part is added */
  Lanes size;                     /* of the separator's own diagonal */
  Lanes next;                     /* its coupling to the next rank's first point */
  Lanes first_below, first_above; /* the spikes at this rank's first point */
} RingRow;

/* What a rank adds to the right-hand side of that system. */
typedef struct {
  Lanes separator, first;
} RingLoad;

typedef struct {
  BatchPlace place;
  Batch factors;
  char *spikes;
  Lanes previous; /* the separator's coupling to the point before it */
} LineBatch;

typedef struct {
  int count;
  LineBatch *batch;
  RingRow *ring; /* [part][batch] */
} LineClass;

struct Lines {
  const Grid *grid;
  const Kernels *kernels;
  int axis, length, parts;
  PetscBool open; /* the lines have separators */
  size_t batch_bytes;
  LineClass classes[LINE_CLASSES];
  char *values; /* of one batch, or of a whole class where the lines are open */
  RingLoad *loads;
  Lanes *ring_work;
  MPI_Request *requests;
};

/* A pivot that is rounding noise belongs to a singular line; leaving its unknown alone gives one of the solutions. */
static inline double InversePivot(double pivot, double size)
{
  const double safe = fabs(pivot) > 1e-13 * size + 1e-30 ? pivot : (double)INFINITY;

  return 1 / safe;
}

unsigned LinesColours(int axis, int line_class)
{
  const int low = line_class & 1, high = line_class >> 1;

  if (axis == 0) return Colour(0, low, high) | Colour(1, low, high);
  return axis == 1 ? Colour(low, 0, high) | Colour(low, 1, high) : Colour(low, high, 0) | Colour(low, high, 1);
}

/* Lists the batches of a class; with batches NULL, only counts them. */
static int PlaceBatches(const Grid *grid, int component, int axis, int line_class, LineBatch batches[])
{
  const int low = line_class & 1, outer = LinesOuterAxis(axis), first_j = (low + grid->start[1]) & 1;
  const int lanes = axis == 0 ? (grid->count[1] - first_j + 1) / 2 : grid->end[low];
  int count = 0;

  for (int layer = ((line_class >> 1) + grid->start[outer]) & 1; layer < grid->count[outer]; layer += 2)
    for (int lane = 0; lane < lanes; lane += GRID_LANES, count++) {
      if (!batches) continue;
      BatchPlace *place = &batches[count].place;

      place->start = component * grid->field_length + GridFieldLine(grid, 0, 0) + layer * grid->field_stride[outer];
      place->along_x = (PetscBool)(axis == 0);
      place->lanes = PetscMin(GRID_LANES, lanes - lane);
      place->lane_step = 2 * grid->field_stride[1];
      place->step =
          axis == 0 ? GridLane(grid, grid->start[0] + 1) - GridLane(grid, grid->start[0]) : grid->field_stride[axis];
      place->start += axis == 0 ? (first_j + 2 * lane) * grid->field_stride[1] + GridLane(grid, grid->start[0])
                                : low * grid->half + lane;
    }
  return count;
}

/* Writes the entries before and after the diagonal, and the rest of the diagonal, as the components of a field. */
static void SpreadCoefficients(const Stencil *stencil, int axis, Field *field)
{
  const Grid *grid = stencil->grid;
  Taps taps[3] = {{0}, {0}, stencil->taps};

  taps[2].count = 0;
  for (int t = 0; t < stencil->taps.count; t++) {
    const int side = stencil->offset[t] == OffsetOfAxis(axis, -1)  ? 0
                     : stencil->offset[t] == OffsetOfAxis(axis, 1) ? 1
                                                                   : 2;

    for (int parity = 0; parity < 2; parity++)
      *(side < 2 ? &taps[side].sum[parity] : &taps[2].neighbour[parity][taps[2].count]) =
          stencil->taps.neighbour[parity][t];
    if (side == 2) taps[2].count++;
  }
  for (int k = 0; k < grid->count[2]; k++)
    for (int j = 0; j < grid->count[1]; j++)
      for (int part = 0; part < 3; part++)
        for (int parity = 0; parity < 2 && taps[part].sum[0].lines; parity++)
          stencil->kernels->diagonal(&taps[part], GridLineNumber(grid, j, k), parity, grid->half,
                                     field->values + FieldIndex(field, part, grid->origin + parity, j, k) *
                                                         (ptrdiff_t)field->precision);
}

static inline void Widen(Precision precision, const char *values, int position, Lanes lanes)
{
  for (int l = 0; l < GRID_LANES; l++) lanes[l] = ValueGet(precision, values, position * GRID_LANES + l);
}

static inline void Round(Precision precision, const Lanes lanes, int position, char *values)
{
  for (int l = 0; l < GRID_LANES; l++) ValueSet(precision, values, position * GRID_LANES + l, lanes[l]);
}

/* Turns the coefficients that the batch holds into its factors. Pivots are found in double precision, since on a
   line that is all but free the last one is a tiny difference. work has room for two Lanes a position. */
static void Factor(const Lines *lines, LineBatch *batch, RingRow *ring, Lanes work[])
{
  const Precision precision = lines->kernels->precision;
  const Batch *factors = &batch->factors;
  const int last = factors->length - 1;
  Lanes *uppers = work, *below = work + factors->length, lower, upper, pivot, above;

  for (int p = 0; p <= last; p++) {
    Widen(precision, factors->lower, p, lower);
    Widen(precision, factors->upper, p, upper);
    Widen(precision, factors->pivot, p, pivot);
    for (int l = 0; l < GRID_LANES; l++) {
      const double diagonal = pivot[l] - lower[l] - upper[l];

      pivot[l] = InversePivot(diagonal - (p ? lower[l] * uppers[p - 1][l] : 0), fabs(diagonal));
      lower[l] *= pivot[l];
      uppers[p][l] = upper[l] * pivot[l];
      below[p][l] = -lower[l] * (p ? below[p - 1][l] : 1);
    }
    Round(precision, lower, p, factors->lower);
    Round(precision, uppers[p], p, factors->upper);
    Round(precision, pivot, p, factors->pivot);
  }
  if (!lines->open) return;
  for (int l = 0; l < GRID_LANES; l++) above[l] = 1;
  for (int p = last; p >= 0; p--) {
    for (int l = 0; l < GRID_LANES; l++) {
      if (p < last) below[p][l] -= uppers[p][l] * below[p + 1][l];
      above[l] *= -uppers[p][l];
    }
    Round(precision, below[p], p, batch->spikes);
    Round(precision, above, factors->length + p, batch->spikes);
  }
  Widen(precision, factors->lower, last + 1, batch->previous);
  Widen(precision, factors->upper, last + 1, ring->next);
  Widen(precision, factors->pivot, last + 1, pivot);
  for (int l = 0; l < GRID_LANES; l++) {
    const double diagonal = pivot[l] - batch->previous[l] - ring->next[l];

    ring->size[l] = fabs(diagonal);
    ring->lower[l] = batch->previous[l] * below[last][l];
    ring->diagonal[l] = diagonal - batch->previous[l] * uppers[last][l];
    ring->first_below[l] = below[0][l];
    ring->first_above[l] = above[l];
  }
}

static PetscErrorCode JoinRing(const Lines *lines, LineClass *group)
{
  PetscFunctionBegin;
  PetscCall(
      GridAllGather(lines->grid, lines->axis, (size_t)group->count * sizeof(RingRow), group->ring, lines->requests));
  for (int part = 0; part < lines->parts; part++)
    for (int b = 0; b < group->count; b++) {
      RingRow *row = &group->ring[part * group->count + b];
      const RingRow *next = &group->ring[(part + 1) % lines->parts * group->count + b];

      for (int l = 0; l < GRID_LANES; l++) {
        row->diagonal[l] += row->next[l] * next->first_below[l];
        row->upper[l] = row->next[l] * next->first_above[l];
      }
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateClass(Arena *arena, Lines *lines, int component, int line_class, const Field *coefficients,
                                  Lanes work[])
{
  const Grid *grid = lines->grid;
  LineClass *group = &lines->classes[line_class];
  const size_t arrays = lines->open ? 5 : 3;
  char *storage;

  PetscFunctionBegin;
  group->count = PlaceBatches(grid, component, lines->axis, line_class, NULL);
  if (!group->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArenaNew(arena, group->count, &group->batch));
  PetscCall(ArenaGetUninitialized(arena, (size_t)group->count * arrays * lines->batch_bytes, &storage));
  if (lines->open) PetscCall(ArenaNew(arena, lines->parts * group->count, &group->ring));
  (void)PlaceBatches(grid, component, lines->axis, line_class, group->batch);
  for (int b = 0; b < group->count; b++, storage += arrays * lines->batch_bytes) {
    LineBatch *batch = &group->batch[b];
    BatchPlace place = batch->place;

    batch->factors = (Batch){.length = lines->length - (int)lines->open,
                             .lower = storage,
                             .pivot = storage + lines->batch_bytes,
                             .upper = storage + 2 * lines->batch_bytes,
                             .next = storage + (b + 1 < group->count ? arrays * lines->batch_bytes : 0)};
    char *const parts[3] = {batch->factors.lower, batch->factors.upper, batch->factors.pivot};

    batch->spikes = storage + 3 * lines->batch_bytes;
    for (int part = 0; part < 3; part++) {
      place.start = batch->place.start + (part - component) * grid->field_length;
      lines->kernels->batch_gather(coefficients, &place, lines->length, parts[part]);
    }
    Factor(lines, batch, lines->open ? &group->ring[grid->part[lines->axis] * group->count + b] : NULL, work);
  }
  if (lines->open) PetscCall(JoinRing(lines, group));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LinesCreate(Arena *arena, const Operator *op, int component, int axis, Lines **result)
{
  const Grid *grid = op->grid;
  Field *coefficients;
  Lanes *work;
  Lines *lines;
  int most = 1;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &lines));
  *lines = (Lines){.grid = grid,
                   .kernels = op->kernels,
                   .axis = axis,
                   .length = grid->count[axis],
                   .parts = grid->partition[axis].parts,
                   .open = (PetscBool)(GridHasNeighbour(grid, axis) && grid->size[axis] > 1)};
  lines->batch_bytes = (size_t)lines->length * GRID_LANES * op->kernels->precision;
  PetscCall(ArenaNew(arena, 2 * lines->parts, &lines->requests));
  PetscCall(ArenaNew(arena, 3 * lines->parts, &lines->ring_work));
  PetscCall(ArenaGetUninitialized(arena, 2 * (size_t)lines->length * sizeof(Lanes), &work));
  PetscCall(FieldCreate(arena, grid, op->kernels->precision, 3, &coefficients));
  SpreadCoefficients(OperatorStencil(op, component, component), axis, coefficients);
  for (int c = 0; c < LINE_CLASSES; c++) {
    PetscCall(CreateClass(arena, lines, component, c, coefficients, work));
    if (lines->open) most = PetscMax(most, lines->classes[c].count);
  }
  FieldRelease(arena, coefficients);
  ArenaPut(arena, work);
  PetscCall(ArenaGetUninitialized(arena, (size_t)most * lines->batch_bytes, &lines->values));
  PetscCall(ArenaNew(arena, lines->parts * most, &lines->loads));
  *result = lines;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves the separators' system of one batch. Each but the last is eliminated in terms of the last. */
static const Lanes *SolveRing(const Lines *lines, const RingRow ring[], const RingLoad loads[], int stride)
{
  const int last = lines->parts - 1;
  Lanes *value = lines->ring_work, *spike = value + lines->parts, *upper = spike + lines->parts;
  const RingRow *closing = &ring[last * stride];

  for (int p = 0; p <= last; p++) {
    const RingRow *row = &ring[p * stride];
    const double *own = loads[p * stride].separator, *next = loads[(p + 1) % lines->parts * stride].first;

    for (int l = 0; l < GRID_LANES; l++) value[p][l] = own[l] - row->next[l] * next[l];
    for (int l = 0; l < GRID_LANES && p < last; l++) {
      const double pivot = InversePivot(row->diagonal[l] - (p ? row->lower[l] * upper[p - 1][l] : 0), row->size[l]);

      value[p][l] = (value[p][l] - (p ? row->lower[l] * value[p - 1][l] : 0)) * pivot;
      spike[p][l] = -row->lower[l] * (p ? spike[p - 1][l] : 1) * pivot;
      upper[p][l] = row->upper[l] * pivot;
    }
  }
  Lanes load;

  for (int l = 0; l < GRID_LANES; l++) load[l] = value[last][l], value[last][l] = 0, spike[last][l] = 1;
  for (int p = last - 1; p >= 0; p--)
    for (int l = 0; l < GRID_LANES; l++) {
      value[p][l] -= upper[p][l] * value[p + 1][l];
      spike[p][l] -= upper[p][l] * spike[p + 1][l];
    }
  for (int l = 0, before = PetscMax(last - 1, 0); l < GRID_LANES; l++)
    load[l] =
        (load[l] - closing->lower[l] * value[before][l] - closing->upper[l] * value[0][l]) *
        InversePivot(closing->diagonal[l] + closing->lower[l] * spike[before][l] + closing->upper[l] * spike[0][l],
                     closing->size[l]);
  for (int p = 0; p <= last; p++)
    for (int l = 0; l < GRID_LANES; l++) value[p][l] += spike[p][l] * load[l];
  return value;
}

static PetscErrorCode CorrectOpenLines(Lines *lines, const LineClass *group, const Field *residual, double weight,
                                       Field *x)
{
  const Kernels *kernels = lines->kernels;
  const int own = lines->grid->part[lines->axis], separator = lines->length - 1;

  PetscFunctionBegin;
  for (int b = 0; b < group->count; b++) {
    char *values = lines->values + (size_t)b * lines->batch_bytes;
    RingLoad *load = &lines->loads[own * group->count + b];
    Lanes before;

    kernels->batch_gather(residual, &group->batch[b].place, lines->length, values);
    kernels->batch_solve(&group->batch[b].factors, values);
    Widen(kernels->precision, values, 0, load->first);
    Widen(kernels->precision, values, separator - 1, before);
    Widen(kernels->precision, values, separator, load->separator);
    for (int l = 0; l < GRID_LANES; l++) load->separator[l] -= group->batch[b].previous[l] * before[l];
  }
  PetscCall(
      GridAllGather(lines->grid, lines->axis, (size_t)group->count * sizeof(RingLoad), lines->loads, lines->requests));
  for (int b = 0; b < group->count; b++) {
    char *values = lines->values + (size_t)b * lines->batch_bytes;
    const Lanes *solved = SolveRing(lines, group->ring + b, lines->loads + b, group->count);
    union {
      float narrow[2 * GRID_LANES];
      double wide[2 * GRID_LANES];
    } ends;

    Round(kernels->precision, solved[(own + lines->parts - 1) % lines->parts], 0, (char *)&ends);
    Round(kernels->precision, solved[own], 1, (char *)&ends);
    Round(kernels->precision, solved[own], separator, values);
    kernels->batch_spikes(separator, group->batch[b].spikes, &ends, values);
    kernels->batch_add(x, &group->batch[b].place, lines->length, weight, values);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CorrectClosedLines(Lines *lines, const LineBatch batches[], int count, const Field *residual, double weight,
                               Field *x)
{
  for (int b = 0; b < count; b++) {
    lines->kernels->batch_gather(residual, &batches[b].place, lines->length, lines->values);
    lines->kernels->batch_solve(&batches[b].factors, lines->values);
    lines->kernels->batch_add(x, &batches[b].place, lines->length, weight, lines->values);
  }
}

void LinesCorrectLayer(Lines *lines, int line_class, int layer, const Field *residual, double weight, Field *x)
{
  const LineClass *group = &lines->classes[line_class];
  const int layers = (lines->grid->count[LinesOuterAxis(lines->axis)] + 1 - layer % 2) / 2,
            each = group->count / layers;

  if (each) CorrectClosedLines(lines, &group->batch[layer / 2 * each], each, residual, weight, x);
}

PetscErrorCode LinesCorrect(Lines *lines, int line_class, const Field *residual, double weight, Field *x)
{
  const LineClass *group = &lines->classes[line_class];

  PetscFunctionBegin;
  if (lines->open && group->count) PetscCall(CorrectOpenLines(lines, group, residual, weight, x));
  if (!lines->open) CorrectClosedLines(lines, group->batch, group->count, residual, weight, x);
  /* The ghost across an odd seam lies among the odd lanes but stands for an even point. */
  FieldTouch(x, GridHasOddSeam(lines->grid, 0) ? ALL_COLOURS : LinesColours(lines->axis, line_class));
  PetscFunctionReturn(PETSC_SUCCESS);
}
