#include "levels/aggregation/downwind.h"

/* A neighbour is upwind if the coupling back from it is below this share of the coupling to it. */
static const float UPWIND_SHARE = 0.9F;

enum { UNSEEN = -2, WAITING = -1 };

/* Jacobi's iteration on the transpose, from weights of one, which it only raises. */
PetscErrorCode BalanceInflows(Arena *arena, SparseOperator *op, double factor[])
{
  static const double HARMLESS_GAIN = 1.2;
  enum { MOST_STEPS = 3 };
  const int count = op->numbering->count;
  double *weight, *column;
  int step = 0;

  PetscFunctionBegin;
  PetscCall(ArenaGetUninitialized(arena, (size_t)count * sizeof *weight, &weight));
  PetscCall(ArenaNew(arena, count + op->numbering->ghosts, &column));
  for (int row = 0; row < count; row++) weight[row] = 1;
  for (; step < MOST_STEPS; step++) {
    int raised = 0;

    for (int row = 0; row < count; row++)
      for (int l = op->start[row]; l < op->start[row + 1]; l++)
        column[op->link[l].column] += weight[row] * op->link[l].coupling;
    PetscCall(NumberingAccumulate(op->numbering, column));
    for (int row = 0; row < count; row++) {
      const double balanced = op->start[row + 1] > op->start[row] ? column[row] * op->inverse[row] : 0;

      if (balanced > HARMLESS_GAIN * weight[row]) weight[row] = balanced, raised = 1;
    }
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &raised, 1, MPI_INT, MPI_MAX, op->numbering->comm));
    if (!raised) break;
    PetscCall(PetscArrayzero(column, (size_t)(count + op->numbering->ghosts)));
  }
  for (int row = 0; row < count && step; row++) {
    const float scale = (float)weight[row];

    for (int l = op->start[row]; l < op->start[row + 1]; l++) op->link[l].coupling *= scale;
    op->sum[row] *= scale;
    factor[row] *= scale;
    double diagonal = op->sum[row];

    for (int l = op->start[row]; l < op->start[row + 1]; l++) diagonal += op->link[l].coupling;
    op->inverse[row] = diagonal != 0 ? 1 / diagonal : 0;
  }
  ArenaPut(arena, weight, column);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindMirrors(Arena *arena, SparseOperator *op)
{
  const int count = op->numbering->count, *start = op->start;
  const Link *link = op->link;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, SparseLinks(op), &op->mirror));
  for (int row = 0; row < count; row++)
    for (int l = start[row]; l < start[row + 1]; l++) {
      const int column = link[l].column;

      if (column >= count) op->mirror[l] = link[l].coupling;
      if (column > row) continue;
      for (int back = start[column]; back < start[column + 1]; back++)
        if (link[back].column == row) {
          op->mirror[l] = link[back].coupling;
          op->mirror[back] = link[l].coupling;
          break;
        }
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first of a row's links from l on that leads upwind to a row not yet seen, or else the end of the row. */
static inline int NextUpwindLink(const SparseOperator *op, const int turn[], int row, int l)
{
  if (!op->mirror) return op->start[row + 1];
  while (l < op->start[row + 1] && !(turn[op->link[l].column] == UNSEEN && op->link[l].coupling > 0 &&
                                     op->mirror[l] < UPWIND_SHARE * op->link[l].coupling))
    l++;
  return l;
}

/* A depth-first search along the upwind links. A row takes its turn as the search leaves it, straight after those of
   its neighbours that have one. */
PetscErrorCode TurnsDownwind(Arena *arena, const SparseOperator *op, Turns *turns)
{
  const int count = op->numbering->count, columns = count + op->numbering->ghosts;
  struct {
    int row, link;
  } * path;
  int *turn, last = 0;

  PetscFunctionBegin;
  PetscCall(ArenaGetUninitialized(arena, (size_t)columns * sizeof *turn, &turn));
  PetscCall(ArenaGetUninitialized(arena, (size_t)count * sizeof *path, &path));
  for (int i = 0; i < columns; i++) turn[i] = i < count ? UNSEEN : WAITING;
  for (int seed = 0; seed < count; seed++)
    for (int depth = 0, next = turn[seed] == UNSEEN ? seed : -1; depth > 0 || next >= 0;) {
      if (next >= 0) {
        turn[next] = WAITING;
        path[depth].row = next;
        path[depth++].link = op->start[next];
      }
      const int row = path[depth - 1].row;
      const int l = path[depth - 1].link = NextUpwindLink(op, turn, row, path[depth - 1].link);
      int latest = WAITING;

      next = l < op->start[row + 1] ? op->link[l].column : -1;
      if (next >= 0) continue;
      for (int n = op->start[row]; n < op->start[row + 1]; n++) latest = PetscMax(latest, turn[op->link[n].column]);
      turn[row] = latest + 1;
      last = PetscMax(last, turn[row]);
      depth--;
    }
  ArenaPut(arena, path);
  *turns = (Turns){turn, last + 1};
  PetscFunctionReturn(PETSC_SUCCESS);
}
