/* The Bratu problem -lap(u) = lambda exp(u), u = 0 on the walls. It is written as a careful user would
   write it for PETSc's solvers: a local residual scaled by the cell volume, its Jacobian, and
   a nonlinear Gauss-Seidel. */
#include <stdlib.h>

#include "workload.h"

static const double LAMBDA = 6;

/* The discrete operator on one grid, and how to step through its ghosted array. */
typedef struct {
  int dim;
  double weight[3], diagonal, source;
  PetscInt stride[3], first[3], end[3], size[3];
  PetscInt origin; /* where point (0, 0, 0) would be */
} BratuStencil;

static BratuStencil StencilOf(const DMDALocalInfo *info)
{
  BratuStencil s = {.dim = info->dim == 3 ? 3 : 2,
                    .source = LAMBDA,
                    .stride = {1, info->gxm, info->gxm * info->gym},
                    .first = {info->xs, info->ys, info->zs},
                    .end = {info->xs + info->xm, info->ys + info->ym, info->zs + info->zm},
                    .size = {info->mx, info->my, info->mz},
                    .origin = -info->gxs - info->gxm * (info->gys + info->gym * info->gzs)};
  double volume = 1;

  for (int d = 0; d < s.dim; d++) volume /= (double)(s.size[d] - 1);
  for (int d = 0; d < s.dim; d++) {
    s.weight[d] = volume * (double)(s.size[d] - 1) * (double)(s.size[d] - 1);
    s.diagonal += 2 * s.weight[d];
  }
  s.source *= volume;
  return s;
}

static inline bool OnWall(const BratuStencil *s, int d, PetscInt index)
{
  return d < s->dim && (index == 0 || index == s->size[d] - 1);
}

/* The neighbours of one line along x. Walls count as zero, which keeps the Jacobian symmetric. */
typedef struct {
  bool on_wall;
  double below[3], above[3];
} Line;

static inline Line LineAt(const BratuStencil *s, PetscInt j, PetscInt k)
{
  const PetscInt index[3] = {0, j, k};
  Line line = {.on_wall = OnWall(s, 1, j) || OnWall(s, 2, k)};
  for (int d = 1; d < 3; d++) {
    line.below[d] = OnWall(s, d, index[d] - 1) ? 0 : s->weight[d];
    line.above[d] = OnWall(s, d, index[d] + 1) ? 0 : s->weight[d];
  }
  return line;
}

static inline PetscScalar NeighbourSum(const BratuStencil *s, const Line *line, PetscInt i, const PetscScalar *u)
{
  PetscScalar sum = line->below[1] * u[-s->stride[1]] + line->above[1] * u[s->stride[1]];
  if (s->dim == 3) sum += line->below[2] * u[-s->stride[2]] + line->above[2] * u[s->stride[2]];
  if (i < s->size[0] - 2) sum += s->weight[0] * u[1];
  return i > 1 ? sum + s->weight[0] * u[-1] : sum;
}

/* An entry of a nested array that DMDAVecGetArray() made. */
static PetscScalar *EntryAt(void *array, PetscInt dim, PetscInt i, PetscInt j, PetscInt k)
{
  return dim == 3 ? &((PetscScalar ***)array)[k][j][i] : &((PetscScalar **)array)[j][i];
}

static PetscErrorCode Residual(DMDALocalInfo *info, void *u_array, void *f_array, void *context)
{
  const BratuStencil s = StencilOf(info);

  PetscFunctionBeginUser;
  (void)context;
  for (PetscInt k = s.first[2]; k < s.end[2]; k++)
    for (PetscInt j = s.first[1]; j < s.end[1]; j++) {
      const Line line = LineAt(&s, j, k);
      const PetscScalar *u = EntryAt(u_array, s.dim, s.first[0], j, k);
      PetscScalar *f = EntryAt(f_array, s.dim, s.first[0], j, k);
      for (PetscInt i = s.first[0]; i < s.end[0]; i++, u++, f++) {
        *f = s.diagonal * *u;
        if (!line.on_wall && !OnWall(&s, 0, i)) *f -= NeighbourSum(&s, &line, i, u) + s.source * PetscExpScalar(*u);
      }
    }
  PetscFunctionReturn(0);
}

static PetscErrorCode SetJacobianRow(const BratuStencil *s, const PetscInt index[3], PetscScalar u, Mat P)
{
  const PetscInt row = s->origin + index[0] + s->stride[1] * index[1] + s->stride[2] * index[2];
  const bool on_wall = OnWall(s, 0, index[0]) || OnWall(s, 1, index[1]) || OnWall(s, 2, index[2]);
  PetscInt columns[7], count = 0;
  PetscScalar values[7];

  PetscFunctionBeginUser;
  for (int entry = -s->dim; entry <= s->dim; entry++) { /* in the order of the columns */
    const int d = entry ? abs(entry) - 1 : 0, step = (entry > 0) - (entry < 0);
    if (entry && (on_wall || OnWall(s, d, index[d] + step))) continue;
    columns[count] = row + step * s->stride[d];
    values[count++] = entry ? -s->weight[d] : s->diagonal - (on_wall ? 0 : s->source * PetscExpScalar(u));
  }
  PetscCall(MatSetValuesLocal(P, 1, &row, count, columns, values, INSERT_VALUES));
  PetscFunctionReturn(0);
}

static PetscErrorCode Jacobian(DMDALocalInfo *info, void *u_array, Mat J, Mat P, void *context)
{
  const BratuStencil s = StencilOf(info);

  PetscFunctionBeginUser;
  (void)context;
  for (PetscInt k = s.first[2]; k < s.end[2]; k++)
    for (PetscInt j = s.first[1]; j < s.end[1]; j++)
      for (PetscInt i = s.first[0]; i < s.end[0]; i++)
        PetscCall(SetJacobianRow(&s, (PetscInt[]){i, j, k}, *EntryAt(u_array, s.dim, i, j, k), P));
  for (int m = 0; m < 1 + (J != P); m++) {
    PetscCall(MatAssemblyBegin(m ? J : P, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(m ? J : P, MAT_FINAL_ASSEMBLY));
  }
  PetscFunctionReturn(0);
}

/* One Newton step at each point in turn. The step is arranged so that the exponential does not wait for the
   neighbour that has just changed. */
static void Sweep(const BratuStencil *s, PetscScalar *ghosted, const PetscScalar *b)
{
  for (PetscInt k = s->first[2]; k < s->end[2]; k++)
    for (PetscInt j = s->first[1]; j < s->end[1]; j++) {
      const Line line = LineAt(s, j, k);
      PetscScalar *u = ghosted + (s->origin + s->first[0] + s->stride[1] * j + s->stride[2] * k);
      for (PetscInt i = s->first[0]; i < s->end[0]; i++, u++) {
        const PetscScalar rhs = b ? *b++ : 0;
        if (line.on_wall || OnWall(s, 0, i)) {
          *u = rhs / s->diagonal;
          continue;
        }
        const PetscScalar source = s->source * PetscExpScalar(*u), inverse = 1 / (s->diagonal - source);
        *u = (rhs + source * (1 - *u) + NeighbourSum(s, &line, i, u)) * inverse;
      }
    }
}

static PetscErrorCode GaussSeidel(SNES snes, Vec x, Vec b, void *context)
{
  DM grid;
  DMDALocalInfo info;
  PetscInt sweeps;
  Vec local;
  PetscScalar *u;
  const PetscScalar *rhs = NULL;

  PetscFunctionBeginUser;
  (void)context;
  PetscCall(SNESGetDM(snes, &grid));
  PetscCall(SNESNGSGetSweeps(snes, &sweeps));
  PetscCall(DMDAGetLocalInfo(grid, &info));
  const BratuStencil s = StencilOf(&info);
  PetscCall(DMGetLocalVector(grid, &local));
  if (b) PetscCall(VecGetArrayRead(b, &rhs));
  for (PetscInt sweep = 0; sweep < sweeps; sweep++) {
    PetscCall(DMGlobalToLocal(grid, x, INSERT_VALUES, local));
    PetscCall(VecGetArray(local, &u));
    Sweep(&s, u, rhs);
    PetscCall(VecRestoreArray(local, &u));
    PetscCall(DMLocalToGlobal(grid, local, INSERT_VALUES, x));
  }
  if (b) PetscCall(VecRestoreArrayRead(b, &rhs));
  PetscCall(DMRestoreLocalVector(grid, &local));
  PetscFunctionReturn(0);
}

PetscErrorCode BratuCreateSolver(const Problem *shape, SNES *snes, Vec *x)
{
  DM grid;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreateGrid(PETSC_COMM_WORLD, shape, &grid));
  PetscCall(DMDASNESSetFunctionLocal(grid, INSERT_VALUES, Residual, NULL));
  PetscCall(DMDASNESSetJacobianLocal(grid, Jacobian, NULL));
  PetscCall(DMCreateGlobalVector(grid, x));
  PetscCall(VecZeroEntries(*x));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, snes));
  PetscCall(SNESSetDM(*snes, grid));
  PetscCall(SNESSetNGS(*snes, GaussSeidel, NULL));
  PetscCall(DMDestroy(&grid));
  PetscFunctionReturn(0);
}
