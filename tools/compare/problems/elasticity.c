#include "elasticity.h"

#include <math.h>

static const double POISSON_RATIO = 0.3;

enum { BOX_ELEMENTS = 9, BALL_RADIUS = 3 };

double UniformModulus(const Problem *problem PETSC_UNUSED, const PetscInt element[3] PETSC_UNUSED)
{
  return 1;
}

/* Each box of elements has a ball, whose centre is moved by up to so many elements along each axis. */
static bool InBall(const Problem *problem, const PetscInt element[3], double most_move)
{
  for (int n = 0; n < (problem->dim == 3 ? 27 : 9); n++) {
    PetscInt box[3] = {0, 0, 0};
    double square = 0;

    for (int d = 0, rest = n; d < problem->dim; d++, rest /= 3) box[d] = element[d] / BOX_ELEMENTS + rest % 3 - 1;
    for (int d = 0; d < problem->dim; d++) {
      const double centre = BOX_ELEMENTS * ((double)box[d] + 0.5) +
                            most_move * (2 * ProblemNoise(box, 3 * problem->seed + (unsigned)d) - 1);

      square += PetscSqr((double)element[d] + 0.5 - centre);
    }
    if (square < BALL_RADIUS * BALL_RADIUS) return true;
  }
  return false;
}

double CompositeModulus(const Problem *problem, const PetscInt element[3])
{
  return InBall(problem, element, 1) ? problem->contrast : 1;
}

double TouchingModulus(const Problem *problem, const PetscInt element[3])
{
  return InBall(problem, element, 3) ? problem->contrast : 1;
}

/* Two chords along x, with crossed braces and posts between them; in 3D the braces lie in two side walls. */
double TrussModulus(const Problem *problem, const PetscInt element[3])
{
  const int up = problem->dim - 1;
  const double depth = (double)problem->size[up] - 1, bar = fmax(1.5, depth / 12);
  const double z = (double)element[up] + 0.5, x = fmod((double)element[0] + 0.5, depth);
  const bool chord = fmin(z, depth - z) < bar, post = depth - x < bar;
  const bool brace = fmin(fabs(x - z), fabs(x + z - depth)) < 0.7 * bar;
  const bool side = up == 1 || (double)PetscMin(element[1], problem->size[1] - 2 - element[1]) + 0.5 < bar;

  return (side && (chord || post || brace)) || (chord && post) ? 1 : 1 / problem->contrast;
}

/* Three elements wide and inclined, it crosses four fifths of the depth. */
double WeakBandModulus(const Problem *problem, const PetscInt element[3])
{
  const double depth = (double)problem->size[problem->dim - 1] - 1, z = (double)element[problem->dim - 1] + 0.5;
  const double middle = 0.4 * (double)(problem->size[0] - 1) + 0.35 * z;

  return z < 0.8 * depth && fabs((double)element[0] + 0.5 - middle) < 1.5 ? 1 / problem->contrast : 1;
}

double GradientProduct(int dim, int a, int p, int b, int q)
{
  double product = 1;

  for (int d = 0; d < dim; d++) {
    const double slope_a = a >> d & 1 ? 1 : -1, slope_b = b >> d & 1 ? 1 : -1;

    product *= d == p && d == q     ? slope_a * slope_b
               : d == p             ? slope_a / 2
               : d == q             ? slope_b / 2
               : slope_a == slope_b ? 1.0 / 3
                                    : 1.0 / 6;
  }
  return product;
}

/* By corner and component, of the row and then of the column. */
typedef struct {
  double entry[8][3][8][3];
} ElementMatrix;

/* For a modulus of one. An axial compression adds its geometric stiffness, and Euler's formula gives its size. */
static void IntegrateElement(const Problem *problem, ElementMatrix *element)
{
  const int dim = problem->dim;
  const double nu = POISSON_RATIO, mu = 0.5 / (1 + nu), lambda = 2 * mu * nu / (1 - 2 * nu);
  const double slenderness = (double)(problem->size[dim - 1] - 1) / (double)(problem->size[0] - 1);
  const double stress = problem->kind->compression * PetscSqr(M_PI * slenderness) / 48 / (dim == 2 ? 1 - nu * nu : 1);

  for (int a = 0; a < 1 << dim; a++)
    for (int b = 0; b < 1 << dim; b++) {
      double diffusion = -stress * GradientProduct(dim, a, 0, b, 0);

      for (int d = 0; d < dim; d++) diffusion += mu * GradientProduct(dim, a, d, b, d);
      for (int i = 0; i < dim; i++)
        for (int j = 0; j < dim; j++)
          element->entry[a][i][b][j] = lambda * GradientProduct(dim, a, i, b, j) +
                                       mu * GradientProduct(dim, a, j, b, i) + (i == j ? diffusion : 0);
    }
}

/* Of the element that has this node as its corner; zero if that lies outside. */
static double ModulusAtCorner(const Problem *problem, const PetscInt node[3], int corner)
{
  PetscInt element[3] = {0, 0, 0};

  for (int d = 0; d < problem->dim; d++) {
    element[d] = node[d] - (corner >> d & 1);
    if (element[d] < 0 || element[d] > problem->size[d] - 2) return 0;
  }
  return problem->scale * problem->kind->modulus(problem, element);
}

static PetscErrorCode AssembleNode(const Problem *problem, const ElementMatrix *element, const PetscInt node[3], Mat A)
{
  const int dim = problem->dim;
  const MatStencil row = {.i = node[0], .j = node[1], .k = node[2]};

  PetscFunctionBeginUser;
  if (node[0] == 0) {
    PetscScalar identity[9] = {0};

    for (int i = 0; i < dim; i++) identity[i * dim + i] = 1;
    PetscFunctionReturn(MatSetValuesBlockedStencil(A, 1, &row, 1, &row, identity, ADD_VALUES));
  }
  for (int a = 0; a < 1 << dim; a++) {
    const double modulus = ModulusAtCorner(problem, node, a);
    PetscScalar values[3 * 8 * 3];
    MatStencil columns[8];

    if (modulus == 0) continue;
    for (int b = 0; b < 1 << dim; b++) {
      columns[b] = (MatStencil){.i = node[0] + (b & 1) - (a & 1),
                                .j = node[1] + (b >> 1 & 1) - (a >> 1 & 1),
                                .k = node[2] + (b >> 2) - (a >> 2)};
      for (int n = 0; n < dim * dim; n++)
        values[((n / dim << dim) + b) * dim + n % dim] =
            columns[b].i ? modulus * element->entry[a][n / dim][b][n % dim] : 0;
    }
    PetscCall(MatSetValuesBlockedStencil(A, 1, &row, 1 << dim, columns, values, ADD_VALUES));
  }
  PetscFunctionReturn(0);
}

static PetscErrorCode AttachRigidBodyModes(const Problem *problem, DM grid, Mat A)
{
  const PetscInt *size = problem->size;
  MatNullSpace modes;
  Vec coordinates;

  PetscFunctionBeginUser;
  PetscCall(DMDASetUniformCoordinates(grid, 0, (double)size[0] - 1, 0, (double)size[1] - 1, 0, (double)size[2] - 1));
  PetscCall(DMGetCoordinates(grid, &coordinates));
  PetscCall(MatNullSpaceCreateRigidBody(coordinates, &modes));
  PetscCall(MatSetNearNullSpace(A, modes));
  PetscCall(MatNullSpaceDestroy(&modes));
  PetscFunctionReturn(0);
}

PetscErrorCode ElasticityAssemble(const Problem *problem, DM grid, Mat A)
{
  PetscInt first[3], count[3], node[3];
  ElementMatrix element;

  PetscFunctionBeginUser;
  IntegrateElement(problem, &element);
  PetscCall(DMDAGetCorners(grid, &first[0], &first[1], &first[2], &count[0], &count[1], &count[2]));
  PetscCall(MatZeroEntries(A));
  for (PetscInt p = 0; p < count[0] * count[1] * count[2]; p++) {
    IndexInBox(first, count, p, node);
    PetscCall(AssembleNode(problem, &element, node, A));
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(AttachRigidBodyModes(problem, grid, A));
  PetscFunctionReturn(0);
}

/* The traction is uniform, but on a void it is as weak as the void is. */
PetscErrorCode ElasticityLoad(const Problem *problem, DM grid, Vec b)
{
  PetscInt first[3], count[3], node[3];
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetCorners(grid, &first[0], &first[1], &first[2], &count[0], &count[1], &count[2]));
  PetscCall(VecZeroEntries(b));
  PetscCall(VecGetArray(b, &values));
  for (PetscInt p = 0; p < count[0] * count[1] * count[2]; p++) {
    IndexInBox(first, count, p, node);
    for (int corner = 0; corner < 1 << problem->dim && node[0] == problem->size[0] - 1; corner++)
      values[(p + 1) * problem->dim - 1] -=
          fmin(ModulusAtCorner(problem, node, corner) / problem->scale, 1) * problem->scale;
  }
  PetscCall(VecRestoreArray(b, &values));
  PetscFunctionReturn(0);
}
