#include "levels/aggregation/splitting.h"

#include "base/tuning.h"

enum { COLOURS = 32, LENGTHS = 16, LAGGED = 2 };

PetscErrorCode ColourRows(Arena *arena, const SparseOperator *op, unsigned char **result)
{
  const Numbering *numbering = op->numbering;
  unsigned char *colour;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, numbering->count + numbering->ghosts, &colour));
  for (int row = 0; row < numbering->count; row++) {
    const unsigned place = (unsigned)row % SWEEP_WINDOW_ROWS;
    unsigned taken = 0;

    for (int l = op->start[row]; l < op->start[row + 1]; l++)
      taken |= (unsigned)((unsigned)(row - 1 - op->link[l].column) < place) << colour[op->link[l].column];
    colour[row] = (unsigned char)__builtin_ctz(~taken | 1U << (COLOURS - 1));
  }
  *result = colour;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline int KindOfLink(int turn, int column_turn)
{
  return (column_turn >= turn) + (column_turn == turn) + LAGGED * (column_turn < 0);
}

static PetscErrorCode OrderRows(Arena *arena, const SparseOperator *op, Turns turns, Splitting *splitting)
{
  const int count = op->numbering->count, *turn = turns.of_row;
  int *key;

  PetscFunctionBegin;
  PetscCall(ArenaGetUninitialized(arena, (size_t)count * sizeof(int), &key));
  for (int row = 0; row < count; row++) {
    int lower = 0, upper = 0;

    for (int l = op->start[row]; l < op->start[row + 1]; l++) {
      const int kind = KindOfLink(turn[row], turn[op->link[l].column]);

      lower += kind == LOWER;
      upper += kind == UPPER;
    }
    key[row] = PetscMin(lower, LENGTHS - 1) * LENGTHS + PetscMin(upper, LENGTHS - 1);
    splitting->link_count[LOWER] += lower;
    splitting->link_count[UPPER] += upper;
  }
  splitting->lagged_count = SparseLinks(op) - splitting->link_count[LOWER] - splitting->link_count[UPPER];
  PetscCall(SortByKey(arena, count, key, LENGTHS * LENGTHS, &splitting->order));
  PetscCall(SortByKey(arena, count, turn, turns.count, &splitting->order));
  ArenaPut(arena, key);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* runs has room for one a row. */
static void CopyLinks(const SparseOperator *op, const int turn[], RowRun runs[], Splitting *splitting)
{
  Link *lower = splitting->links[LOWER], *upper = splitting->links[UPPER];
  LaggedLink *lagged = splitting->lagged;
  RowRun *run = NULL;

  for (int n = 0; n < op->numbering->count; n++) {
    const int row = splitting->order[n];
    int length[2] = {0, 0};

    for (int l = op->start[row]; l < op->start[row + 1]; l++) {
      const int kind = KindOfLink(turn[row], turn[op->link[l].column]);

      lower[length[LOWER]] = upper[length[UPPER]] = op->link[l];
      length[LOWER] += kind == LOWER;
      length[UPPER] += kind == UPPER;
      if (kind == LAGGED) *lagged++ = (LaggedLink){row, op->link[l]};
    }
    lower += length[LOWER];
    upper += length[UPPER];
    if (!run || run->length[LOWER] != length[LOWER] || run->length[UPPER] != length[UPPER])
      *(run = &runs[splitting->run_count++]) = (RowRun){0, {length[LOWER], length[UPPER]}};
    run->rows++;
  }
}

PetscErrorCode SplittingCreate(Arena *arena, const SparseOperator *op, Turns turns, Splitting **result)
{
  const int count = op->numbering->count;
  Splitting *splitting;
  RowRun *runs;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, &splitting));
  splitting->numbering = op->numbering;
  PetscCall(OrderRows(arena, op, turns, splitting));
  for (int side = LOWER; side <= UPPER; side++)
    PetscCall(ArenaGetUninitialized(arena, ((size_t)splitting->link_count[side] + 1) * sizeof(Link),
                                    &splitting->links[side]));
  PetscCall(ArenaNew(arena, splitting->lagged_count, &splitting->lagged));
  PetscCall(ArenaGetUninitialized(arena, (size_t)count * sizeof(RowRun), &runs));
  CopyLinks(op, turns.of_row, runs, splitting);
  PetscCall(ArenaNew(arena, splitting->run_count, &splitting->runs));
  PetscCall(PetscArraycpy(splitting->runs, runs, (size_t)splitting->run_count));
  ArenaPut(arena, runs);
  *result = splitting;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingRenumber(Arena *arena, Splitting *splitting, int position[])
{
  const int count = splitting->numbering->count;
  Numbering *reordered;

  PetscFunctionBegin;
  for (int n = 0; n < count + splitting->numbering->ghosts; n++) position[n < count ? splitting->order[n] : n] = n;
  for (int side = LOWER; side <= UPPER; side++)
    for (Link *link = splitting->links[side]; link < splitting->links[side] + splitting->link_count[side]; link++)
      link->column = position[link->column];
  for (LaggedLink *lagged = splitting->lagged; lagged < splitting->lagged + splitting->lagged_count; lagged++) {
    lagged->row = position[lagged->row];
    lagged->link.column = position[lagged->link.column];
  }
  PetscCall(NumberingReorder(arena, splitting->numbering, position, &reordered));
  splitting->numbering = reordered;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingCreateByColours(Arena *arena, const SparseOperator *op, const unsigned char colour[],
                                        Splitting **splitting)
{
  const int count = op->numbering->count, columns = count + op->numbering->ghosts;
  Turns turns = {.count = (count / SWEEP_WINDOW_ROWS + 1) * COLOURS};

  PetscFunctionBegin;
  PetscCall(ArenaGetUninitialized(arena, (size_t)columns * sizeof(int), &turns.of_row));
  for (int i = 0; i < columns; i++) turns.of_row[i] = i < count ? i / SWEEP_WINDOW_ROWS * COLOURS + colour[i] : -1;
  PetscCall(SplittingCreate(arena, op, turns, splitting));
  ArenaPut(arena, turns.of_row);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplittingAddLagged(const Splitting *splitting, double x[], double factor, const int target[],
                                  double out[])
{
  PetscFunctionBegin;
  PetscCall(NumberingExchange(splitting->numbering, MPI_DOUBLE, x));
  for (const LaggedLink *lagged = splitting->lagged; lagged < splitting->lagged + splitting->lagged_count; lagged++)
    out[target ? target[lagged->row] : lagged->row] += factor * lagged->link.coupling * x[lagged->link.column];
  PetscFunctionReturn(PETSC_SUCCESS);
}
