/* Flows, curved anisotropy, guard cells and a plate. The spacing is one, and u = 0 beyond the grid. */
#include "stencils.h"

#include <math.h>
#include "elasticity.h"

enum { REACH = 2, SIDE = 2 * REACH + 1 };

struct ProblemRow {
  double entry[SIDE][SIDE][SIDE]; /* by the step along x, y and z, from -REACH */
  double load;                    /* the factor on the source */
};

static double *Entry(ProblemRow *row, const int step[3])
{
  return &row->entry[REACH + step[0]][REACH + step[1]][REACH + step[2]];
}

static double *Along(ProblemRow *row, int axis, int step)
{
  return Entry(row, (int[3]){axis == 0 ? step : 0, axis == 1 ? step : 0, axis == 2 ? step : 0});
}

/* Diffusion, and an upwind difference of the flux that leaves through one face. */
static void AddFace(ProblemRow *row, int axis, int step, double outflow)
{
  *Along(row, axis, 0) += 1 + fmax(outflow, 0);
  *Along(row, axis, step) -= 1 + fmax(-outflow, 0);
}

/* Of a roll in the plane of x and another axis, at a corner that is so many half cells from the point. */
static double StreamFunction(const ProblemPoint *point, int other, const int half_steps[3])
{
  double psi = (double)point->size[0] / M_PI;

  for (int axis = 0; axis < point->dim; axis++)
    psi *= sin(M_PI * (point->at[axis] +
                       (axis == 0 || axis == other ? 0.5 * half_steps[axis] : 0) / (double)point->size[axis]));
  return psi;
}

/* The fluxes are differences of stream functions, so they have no divergence. */
void VortexRow(const ProblemPoint *point, double peclet, ProblemRow *row)
{
  for (int axis = 0; axis < point->dim; axis++)
    for (int step = -1; step <= 1; step += 2) {
      double flux = 0;

      for (int other = 1; other < point->dim; other++)
        for (int side = -1; side <= 1 && (axis == 0 || axis == other); side += 2) {
          int corner[3] = {side, side, side};

          corner[axis] = step;
          flux += (axis ? -side : side) * StreamFunction(point, other, corner) / other;
        }
      AddFace(row, axis, step, step * peclet * flux);
    }
}

void WindRow(const ProblemPoint *point, double peclet, ProblemRow *row)
{
  static const double direction[3] = {0.8, -0.6, 0.3};

  for (int axis = 0; axis < 3 && axis < point->dim; axis++)
    for (int step = -1; step <= 1; step += 2) AddFace(row, axis, step, step * peclet * direction[axis]);
}

void ScaledWindRow(const ProblemPoint *point, double contrast, ProblemRow *row)
{
  enum { PATCH = 11 };
  const PetscInt patch[3] = {point->index[0] / PATCH, point->index[1] / PATCH, point->index[2] / PATCH};

  WindRow(point, 0.3, row);
  row->load = pow(contrast, ProblemNoise(patch, 5));
  for (int e = 0; e < SIDE * SIDE * SIDE; e++) row->entry[e / SIDE / SIDE][e / SIDE % SIDE][e % SIDE] *= row->load;
}

void FibresRow(const ProblemPoint *point, double contrast, ProblemRow *row)
{
  const int dim = point->dim == 3 ? 3 : 2;

  for (int corner = 0; corner < 1 << dim; corner++) {
    const double x = point->at[0] + (0.5 - (corner & 1)) / (double)point->size[0] - 0.5;
    const double y = point->at[1] + (0.5 - (corner >> 1 & 1)) / (double)point->size[1] - 0.5;
    const double fibre[3] = {-y, x, dim == 3 ? 0.1 : 0}, square = x * x + y * y + fibre[2] * fibre[2] + 1e-12;

    for (int other = 0; other < 1 << dim; other++) {
      const int step[3] = {(other & 1) - (corner & 1), (other >> 1 & 1) - (corner >> 1 & 1), other / 4 - corner / 4};

      for (int a = 0; a < dim; a++)
        for (int b = 0; b < dim; b++)
          *Entry(row, step) +=
              ((a == b) / contrast + fibre[a] * fibre[b] / square) * GradientProduct(dim, corner, a, other, b);
    }
  }
}

/* The rows of the Laplacian have a negative diagonal, as they are usually written beside such conditions. */
void GuardCellRow(const ProblemPoint *point, double contrast PETSC_UNUSED, ProblemRow *row)
{
  int walls = 0, wall = 0;

  for (int axis = 0; axis < point->dim; axis++)
    if (point->index[axis] == 0 || point->index[axis] == point->size[axis] - 1) walls++, wall = axis;
  row->load = !walls;
  *Along(row, 0, 0) = walls ? 0.5 : -2.0 * point->dim;
  if (walls == 1) *Along(row, wall, point->index[wall] ? -1 : 1) = 0.5;
  for (int side = 0; side < 2 * point->dim && !walls; side++) *Along(row, side / 2, side % 2 ? 1 : -1) = 1;
}

/* The square of the Laplacian, whose rows end at the walls. */
void PlateRow(const ProblemPoint *point, double contrast PETSC_UNUSED, ProblemRow *row)
{
  const int sides = point->dim == 3 ? 6 : 4;

  for (int first = 0; first <= sides; first++)
    for (int second = 0; second <= sides; second++) {
      int step[3] = {0, 0, 0};

      if (first < sides) step[first / 2] = first % 2 ? 1 : -1;
      const PetscInt between = first < sides ? point->index[first / 2] + step[first / 2] : 0;

      if (between < 0 || (first < sides && between == point->size[first / 2])) continue;
      if (second < sides) step[second / 2] += second % 2 ? 1 : -1;
      *Entry(row, step) += (first < sides ? -1 : sides) * (second < sides ? -1 : sides);
    }
}

static ProblemPoint BuildRow(const Problem *problem, const DMDALocalInfo *info, PetscInt n, ProblemRow *row)
{
  ProblemPoint point = {.dim = problem->dim, .size = {info->mx, info->my, info->mz}};

  IndexInBox((PetscInt[]){info->xs, info->ys, info->zs}, (PetscInt[]){info->xm, info->ym, info->zm}, n, point.index);
  for (int axis = 0; axis < 3; axis++) point.at[axis] = ((double)point.index[axis] + 0.5) / (double)point.size[axis];
  *row = (ProblemRow){.load = 1};
  problem->kind->row(&point, problem->contrast, row);
  return point;
}

PetscErrorCode StencilsAssemble(const Problem *problem, DM grid, Mat A)
{
  MatStencil columns[SIDE * SIDE * SIDE];
  PetscScalar values[SIDE * SIDE * SIDE];
  DMDALocalInfo info;
  ProblemRow row;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &info));
  for (PetscInt n = 0; n < info.xm * info.ym * info.zm; n++) {
    const ProblemPoint point = BuildRow(problem, &info, n, &row);
    const MatStencil own = {.i = point.index[0], .j = point.index[1], .k = point.index[2]};
    PetscInt count = 0;

    for (int e = 0; e < SIDE * SIDE * SIDE; e++) {
      const int step[3] = {e / SIDE / SIDE - REACH, e / SIDE % SIDE - REACH, e % SIDE - REACH};
      const MatStencil to = columns[count] =
          (MatStencil){.i = own.i + step[0], .j = own.j + step[1], .k = own.k + step[2]};

      values[count] = *Entry(&row, step);
      count += values[count] != 0 && PetscMin(to.i, PetscMin(to.j, to.k)) >= 0 && to.i < info.mx && to.j < info.my &&
               to.k < info.mz;
    }
    PetscCall(MatSetValuesStencil(A, 1, &own, count, columns, values, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

PetscErrorCode StencilsRightHandSide(const Problem *problem, DM grid, Vec b)
{
  DMDALocalInfo info;
  PetscScalar *values;
  ProblemRow row;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &info));
  PetscCall(VecGetArrayWrite(b, &values));
  for (PetscInt n = 0; n < info.xm * info.ym * info.zm; n++) {
    const ProblemPoint point = BuildRow(problem, &info, n, &row);

    values[n] = row.load * ProblemSource(&point);
  }
  PetscCall(VecRestoreArrayWrite(b, &values));
  PetscFunctionReturn(0);
}
