#include "system/lift.h"

#include "stencil/matcher.h"

/* Both places are relative to the start of the row's line in a field. */
typedef struct {
  ptrdiff_t row, column;
  double value;
} Patch;

typedef struct {
  int count;
  Patch patch[];
} Patches;

struct Lift {
  int components;
  Patches ***lines; /* [pair of components][line number]; either level may be NULL */
};

/* The fixed points of the last block seen on one of the nine lines around a row. */
typedef struct {
  const char *block;
  int count, *x;
} FixedList;

typedef struct {
  Arena *arena;
  Stencil *stencil;
  const Coefficients *fixed;
  int unknown; /* of the columns */
  FixedList around[9];
  struct {
    int x, offset;
  } * found;
} Extraction;

static const FixedList *FixedAround(Extraction *work, ptrdiff_t line, int offset)
{
  const Coefficients *fixed = work->fixed;
  const Grid *grid = fixed->grid;
  const char *block = fixed->line[line + OffsetInLines(grid, offset)];
  FixedList *list = &work->around[offset % 9];

  if (list->block == block) return list;
  list->block = block;
  list->count = 0;
  if (block == fixed->zero) return list;
  const int end = grid->start[0] + grid->count[0] + (grid->neighbour[0][1] != MPI_PROC_NULL);

  for (int x = PetscMax(grid->start[0] - 1, grid->origin); x < end; x++)
    if (ValueGet(fixed->kernels->precision, block, CoefficientsIndex(fixed, work->unknown, x)) != 0)
      list->x[list->count++] = x;
  return list;
}

static int FindEntries(Extraction *work, int j, int k)
{
  const Stencil *stencil = work->stencil;
  int count = 0;

  for (int offset = 0; offset < OFFSETS; offset++) {
    if (offset != CENTRE && stencil->term[offset] < 0) continue;
    const FixedList *list = FixedAround(work, GridLineNumber(stencil->grid, j, k), offset);

    for (int n = 0; n < list->count; n++) {
      const int x = list->x[n] - OffsetAlong(offset, 0);

      if (!GridOwns(stencil->grid, 0, x)) continue;
      if ((offset == CENTRE ? StencilDiagonal(stencil, x, j, k) : StencilEntry(stencil, offset, x, j, k)) == 0)
        continue;
      work->found[count].x = x;
      work->found[count++].offset = offset;
    }
  }
  return count;
}

static PetscErrorCode ExtractLine(Extraction *work, int j, int k, Patches **patches)
{
  Stencil *stencil = work->stencil;
  const Grid *grid = stencil->grid;
  const Precision precision = stencil->kernels->precision;
  const ptrdiff_t line = GridLineNumber(grid, j, k);
  const int count = FindEntries(work, j, k);
  char *blocks[2];

  PetscFunctionBeginHot;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArenaGetUninitialized(work->arena, sizeof(Patches) + (size_t)count * sizeof(Patch), patches));
  (*patches)->count = count;
  for (int n = 0; n < count; n++) {
    const int x = work->found[n].x, offset = work->found[n].offset;

    (*patches)->patch[n] =
        (Patch){GridLane(grid, x), GridLane(grid, x) + OffsetInField(grid, offset, x & 1),
                offset == CENTRE ? StencilDiagonal(stencil, x, j, k) : StencilEntry(stencil, offset, x, j, k)};
  }
  PetscCall(CoefficientsBeginEdit(stencil->forward, line, &blocks[0]));
  PetscCall(CoefficientsBeginEdit(stencil->backward, line, &blocks[1]));
  for (int n = 0; n < count; n++) {
    char *sum = StencilDraftEntry(stencil, blocks, CENTRE, work->found[n].x);

    ValueSet(precision, sum, 0, ValueGet(precision, sum, 0) - (*patches)->patch[n].value);
    if (work->found[n].offset != CENTRE)
      ValueSet(precision, StencilDraftEntry(stencil, blocks, work->found[n].offset, work->found[n].x), 0, 0);
  }
  CoefficientsEndEdit(stencil->forward, line, blocks[0]);
  CoefficientsEndEdit(stencil->backward, line, blocks[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExtractStencil(Extraction *work, Patches ***result)
{
  Stencil *stencil = work->stencil;
  const Grid *grid = stencil->grid;
  const size_t length = (size_t)grid->line_count;
  PetscBool any = PETSC_FALSE;
  Patches **lines;
  char **before; /* the blocks as they were, since those watched must not change */
  LineMatcher matcher;

  PetscFunctionBegin;
  PetscCall(ArenaNew(work->arena, length, &lines));
  PetscCall(ArenaGetUninitialized(work->arena, 2 * length * sizeof *before, &before));
  PetscCall(PetscArraycpy(before, stencil->forward->line, length));
  PetscCall(PetscArraycpy(before + length, stencil->backward->line, length));
  PetscCall(MatcherCreate(work->arena, grid, &matcher));
  (void)MatcherWatch(&matcher, before);
  (void)MatcherWatch(&matcher, before + length);
  MatcherWatchAround(&matcher, work->fixed, 1);
  for (int n = 0; n < 9; n++) work->around[n].block = NULL;
  for (LineWalk at = WalkOwnedLines(grid); MatcherNext(&matcher, &at);) {
    if (at.first == at.line)
      PetscCall(ExtractLine(work, at.j, at.k, &lines[at.line]));
    else if ((lines[at.line] = lines[at.first]))
      StencilRepeat(stencil, at.line, at.first);
    if (lines[at.line]) any = PETSC_TRUE;
  }
  MatcherRelease(&matcher);
  ArenaPut(work->arena, before);
  if (any)
    *result = lines;
  else
    ArenaPut(work->arena, lines);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LiftExtract(Arena *arena, Operator *op, Coefficients *fixed, Lift **result)
{
  const int n = op->components, points = op->grid->count[0] + 2;
  Extraction work = {.arena = arena, .fixed = fixed};
  int any = 0, *lists;
  Lift *lift;

  PetscFunctionBegin;
  PetscCall(CoefficientsExchange(arena, fixed));
  PetscCall(ArenaNew(arena, 1, &lift));
  PetscCall(ArenaNew(arena, n * n, &lift->lines));
  lift->components = n;
  PetscCall(ArenaGetUninitialized(arena, 9 * (size_t)points * sizeof *lists, &lists));
  PetscCall(ArenaGetUninitialized(arena, OFFSETS * (size_t)points * sizeof *work.found, &work.found));
  for (int a = 0; a < 9; a++) work.around[a].x = lists + (ptrdiff_t)a * points;
  for (int pair = 0; pair < n * n && fixed->distinct; pair++) {
    work.stencil = op->stencil[pair];
    work.unknown = pair % n * fixed->arrays / n;
    if (work.stencil) PetscCall(ExtractStencil(&work, &lift->lines[pair]));
    if (lift->lines[pair]) any = 1;
  }
  ArenaPut(arena, lists, work.found);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &any, 1, MPI_INT, MPI_MAX, op->grid->comm));
  *result = any ? lift : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void Subtract(const Lift *lift, Box box, PetscBool transpose, const Field *from, Field *to)
{
  const Grid *grid = from->grid;
  const Precision precision = from->precision;
  const int n = lift->components;

  for (int pair = 0; pair < n * n; pair++)
    for (int k = box.k0; k < box.k1 && lift->lines[pair]; k++)
      for (int j = box.j0; j < box.j1; j++) {
        const Patches *patches = lift->lines[pair][GridLineNumber(grid, j, k)];
        const ptrdiff_t rows = pair / n * grid->field_length + GridFieldLine(grid, j, k);
        const ptrdiff_t columns = pair % n * grid->field_length + GridFieldLine(grid, j, k);

        for (int p = 0; patches && p < patches->count; p++) {
          const Patch *patch = &patches->patch[p];
          const ptrdiff_t source = transpose ? rows + patch->row : columns + patch->column;
          const ptrdiff_t target = transpose ? columns + patch->column : rows + patch->row;

          ValueSet(precision, to->values, target,
                   ValueGet(precision, to->values, target) - patch->value * ValueGet(precision, from->values, source));
        }
      }
}

static void LiftStep(const Step *step, Box box)
{
  Subtract(step->operands, box, PETSC_FALSE, step->b, step->b);
}

PetscErrorCode LiftApply(const Lift *lift, Wavefront *pass, Field *b)
{
  return WavefrontAdd(pass, (Step){.run = LiftStep, .operands = lift, .b = b, .reach = REACH_NEIGHBOURS, .reads = b});
}

PetscErrorCode LiftApplyTranspose(const Lift *lift, Field *x, Field *work)
{
  const Precision precision = x->precision;

  PetscFunctionBegin;
  FieldZero(work);
  Subtract(lift, GridBox(x->grid), PETSC_TRUE, x, work);
  PetscCall(FieldAccumulate(work));
  for (ptrdiff_t i = 0; i < x->components * x->grid->field_length; i++)
    ValueSet(precision, x->values, i, ValueGet(precision, x->values, i) + ValueGet(precision, work->values, i));
  FieldTouch(x, ALL_COLOURS);
  PetscFunctionReturn(PETSC_SUCCESS);
}
