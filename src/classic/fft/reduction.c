#include "classic/fft/reduction.h"

#include <string.h>
#include "classic/common.h"

/* The elimination of one of this rank's lines, the middle of a block (see reduction.h), and the two lines
   beside that block. One that another rank owns is a ghost copy, and a wall is a line of zeros. */
typedef struct {
  PartialFractions expansion;
  double *middle, *beside[2];
} Elimination;

/* A line that one rank owns and a block of another lies beside. */
typedef struct {
  PetscMPIInt peer;
  double *line;
} SharedLine;

/* Only this rank's first and last block can have a ghost. Its own outermost lines can be beside two blocks of other
   ranks and, round a periodic seam, a third. */
enum { MOST_GHOSTS = 2, MOST_LENT = 3 };

typedef struct {
  int eliminations, ghosts, lent;
  Elimination *elimination;
  SharedLine ghost[MOST_GHOSTS], lend[MOST_LENT];
} ReductionStep;

/* One fraction of one block. */
typedef struct {
  const Elimination *elimination;
  const Fraction *fraction;
  double *middle; /* the right-hand side, which for a block that fills several batches is a copy */
} ShiftedSystem;

struct Reduction {
  const Slab *slab;
  int length, steps;
  ReductionStep *step;
  ShiftedRows shifted;
  double *lanes, *scratch[LANES], *ghost[2], *wall, *copy;
};

/* ---- Setting up ---- */

/* Where this rank finds the line on one side of a block that owner works on; notes any line that the
   two ranks share. */
static double *Connect(const Reduction *reduction, ReductionStep *step, PetscMPIInt owner, int side, int line)
{
  const Slab *slab = reduction->slab;
  const int layers = slab->separable->layers;

  if (line < 0 && slab->separable->periodic) line = layers - 1;
  if (line < 0 || line >= layers) return reduction->wall;
  const PetscMPIInt holder = SlabOwner(slab, line);

  if (holder == slab->rank && owner != slab->rank)
    step->lend[step->lent++] = (SharedLine){owner, SlabLayer(slab, line)};
  if (holder != slab->rank && owner == slab->rank)
    step->ghost[step->ghosts++] = (SharedLine){holder, reduction->ghost[side]};
  return holder == slab->rank ? SlabLayer(slab, line) : reduction->ghost[side];
}

/* The step that eliminates the lines from 0 to before end that are an odd multiple of reach from line -1. */
static PetscErrorCode CreateStep(Arena *arena, const Reduction *reduction, int reach, int end, ReductionStep *step)
{
  const Slab *slab = reduction->slab;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, (slab->end - slab->first) / (2 * reach) + 1, &step->elimination));
  for (int middle = reach - 1; middle < end; middle += 2 * reach) {
    const PetscMPIInt owner = SlabOwner(slab, middle);
    Elimination elimination = {
        .expansion = {.first = middle - reach + 1, .middle = middle, .last = PetscMin(middle + reach, end) - 1}};

    elimination.beside[0] = Connect(reduction, step, owner, 0, elimination.expansion.first - 1);
    elimination.beside[1] = Connect(reduction, step, owner, 1, elimination.expansion.last + 1);
    PetscAssert(step->ghosts <= MOST_GHOSTS && step->lent <= MOST_LENT, PETSC_COMM_SELF, PETSC_ERR_PLIB,
                "A step of cyclic reduction shares too many lines");
    if (owner != slab->rank) continue;
    elimination.middle = SlabLayer(slab, middle);
    PetscCall(PartialFractionsFind(arena, slab->separable,
                                   step->eliminations ? &step->elimination[step->eliminations - 1].expansion : NULL,
                                   &elimination.expansion));
    step->elimination[step->eliminations++] = elimination;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The axis has at least two points. No fraction has the first shift, so the first solve factors. */
static PetscErrorCode ShiftedCreate(Arena *arena, const ModalAxis *axis, ShiftedRows *shifted)
{
  PetscFunctionBegin;
  *shifted =
      (ShiftedRows){.interior = axis->count - (axis->periodic ? 1 : 0), .periodic = axis->periodic, .shift = {-1}};
  PetscCall(ArenaNew(arena, shifted->interior, &shifted->row));
  PetscCall(ArenaNew(arena, shifted->interior * LANES, &shifted->inverse));
  if (axis->periodic) PetscCall(ArenaNew(arena, shifted->interior * LANES, &shifted->slack));
  for (int p = 0; p < shifted->interior; p++) shifted->row[p] = ModalAxisRow(axis, p);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReductionCreate(Arena *arena, const Slab *slab, KeptLayers kept, Reduction **result)
{
  Reduction *reduction;
  double *lines;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &reduction));
  *reduction = (Reduction){.slab = slab, .length = slab->separable->modal[0].count};
  PetscCall(ShiftedCreate(arena, &slab->separable->modal[0], &reduction->shifted));
  PetscCall(ArenaNew(arena, LANES * slab->row, &reduction->lanes));
  PetscCall(ArenaNew(arena, (LANES + 4) * slab->row, &lines));
  for (int l = 0; l < LANES; l++, lines += slab->row) reduction->scratch[l] = lines;
  for (int side = 0; side < 2; side++, lines += slab->row) reduction->ghost[side] = lines;
  reduction->wall = lines;
  reduction->copy = lines + slab->row;
  while (1 << reduction->steps < kept.spacing) reduction->steps++;
  PetscAssert(1 << reduction->steps == kept.spacing, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The spacing is no power of two");
  PetscCall(ArenaNew(arena, reduction->steps, &reduction->step));
  for (int l = 0; l < reduction->steps; l++)
    PetscCall(CreateStep(arena, reduction, 1 << l, kept.layers - (kept.last ? 1 : 0), &reduction->step[l]));
  *result = reduction;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- A batch of fractions ---- */

static void AddMultiple(const Reduction *reduction, double factor, const double *from, double *to)
{
  reduction->slab->kernels->axpby(reduction->length, factor, from, 1, to);
}

/* Solves each shifted system with its line on the right. The factors are kept while the shifts stay the same. */
static void SolveBatch(Reduction *reduction, int count, const ShiftedSystem systems[], double *const lines[],
                       double *const solutions[LANES])
{
  const ClassicKernels *kernels = reduction->slab->kernels;
  ShiftedRows *shifted = &reduction->shifted;
  PetscBool changed = PETSC_FALSE;
  double *padded[LANES];

  for (int l = 0; l < LANES; l++) {
    const double shift = l < count ? systems[l].fraction->shift : 1;

    if (shifted->shift[l] != shift) changed = PETSC_TRUE;
    shifted->shift[l] = shift;
    padded[l] = lines[l < count ? l : 0];
  }
  if (changed) kernels->factor_shifted(shifted);
  kernels->gather(reduction->length, padded, reduction->lanes);
  kernels->solve_shifted(shifted, reduction->lanes);
  kernels->scatter(reduction->length, reduction->lanes, solutions);
}

static void ReduceBatch(Reduction *reduction, int count, const ShiftedSystem systems[])
{
  double *lines[LANES] = {NULL};

  for (int l = 0; l < count; l++) lines[l] = systems[l].middle;
  SolveBatch(reduction, count, systems, lines, reduction->scratch);
  for (int l = 0; l < count; l++)
    for (int side = 0; side < 2; side++)
      if (systems[l].elimination->beside[side] != reduction->wall)
        AddMultiple(reduction, systems[l].fraction->to[side], reduction->scratch[l],
                    systems[l].elimination->beside[side]);
}

/* A block's first fraction replaces the middle line, and the others add to it. */
static void SubstituteBatch(Reduction *reduction, int count, const ShiftedSystem systems[])
{
  double *lines[LANES] = {NULL};

  for (int l = 0; l < count; l++) {
    const Fraction *fraction = systems[l].fraction;
    double *const *beside = systems[l].elimination->beside;

    reduction->slab->kernels->combine(
        reduction->length, (double[3]){fraction->own, fraction->from[0], fraction->from[1]},
        (const double *[3]){systems[l].middle, beside[0], beside[1]}, reduction->scratch[l]);
  }
  for (int l = 0; l < LANES; l++)
    lines[l] = l < count && systems[l].fraction == systems[l].elimination->expansion.fractions
                   ? systems[l].elimination->middle
                   : reduction->scratch[l];
  SolveBatch(reduction, count, systems, reduction->scratch, lines);
  for (int l = 0; l < count; l++)
    if (lines[l] != systems[l].elimination->middle) AddMultiple(reduction, 1, lines[l], systems[l].elimination->middle);
}

/* Packs whole blocks into a batch while they fit; a longer block has its batches to itself. */
static PetscErrorCode RunStep(Reduction *reduction, const ReductionStep *step,
                              void (*run)(Reduction *, int, const ShiftedSystem[]))
{
  ShiftedSystem systems[LANES];
  int count = 0;

  PetscFunctionBegin;
  for (int n = 0; n < step->eliminations; n++) {
    const Elimination *elimination = &step->elimination[n];
    const int fractions = elimination->expansion.count,
              next = n + 1 < step->eliminations ? elimination[1].expansion.count : LANES;
    double *middle = elimination->middle;

    if (fractions > LANES) middle = memcpy(reduction->copy, middle, (size_t)reduction->length * sizeof(double));
    for (int f = 0; f < fractions; f++) {
      systems[count++] = (ShiftedSystem){elimination, &elimination->expansion.fractions[f], middle};
      if (count < LANES && (f + 1 < fractions || (fractions < LANES && count + next <= LANES))) continue;
      run(reduction, count, systems);
      count = 0;
    }
    /* For each fraction, a tridiagonal solve and the sums with the lines on either side. */
    PetscCall(LogRealFlops(11.0 * fractions * reduction->length));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- The steps ---- */

/* Both ranks list the lines that they share in the same order. With add, what arrives is added to its line. */
static PetscErrorCode ExchangeLines(Reduction *reduction, int sends, const SharedLine send[], int receives,
                                    const SharedLine receive[], PetscBool add)
{
  const Grid *grid = reduction->slab->grid;
  MPI_Request requests[MOST_LENT];

  PetscFunctionBegin;
  for (int s = 0; s < sends; s++)
    PetscCallMPI(
        MPI_Isend(send[s].line, reduction->length, MPI_DOUBLE, send[s].peer, grid->tag, grid->comm, &requests[s]));
  for (int r = 0; r < receives; r++) {
    PetscCallMPI(MPI_Recv(add ? reduction->copy : receive[r].line, reduction->length, MPI_DOUBLE, receive[r].peer,
                          grid->tag, grid->comm, MPI_STATUS_IGNORE));
    if (add) AddMultiple(reduction, 1, reduction->copy, receive[r].line);
  }
  if (sends) PetscCallMPI(MPI_Waitall(sends, requests, MPI_STATUSES_IGNORE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReductionReduce(Reduction *reduction)
{
  PetscFunctionBegin;
  for (int l = 0; l < reduction->steps; l++) {
    const ReductionStep *step = &reduction->step[l];

    for (int g = 0; g < step->ghosts; g++) PetscCall(PetscArrayzero(step->ghost[g].line, (size_t)reduction->length));
    PetscCall(RunStep(reduction, step, ReduceBatch));
    PetscCall(ExchangeLines(reduction, step->ghosts, step->ghost, step->lent, step->lend, PETSC_TRUE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReductionSubstitute(Reduction *reduction)
{
  PetscFunctionBegin;
  for (int l = reduction->steps - 1; l >= 0; l--) {
    const ReductionStep *step = &reduction->step[l];

    PetscCall(ExchangeLines(reduction, step->lent, step->lend, step->ghosts, step->ghost, PETSC_FALSE));
    PetscCall(RunStep(reduction, step, SubstituteBatch));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
