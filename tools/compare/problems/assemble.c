/* The finite-volume discretisation of the built-in problems. Couplings to rows of known values go to the right-hand
   side, so a matrix without wind or row scaling is symmetric. */
#include "problem.h"

#include <math.h>
#include "elasticity.h"
#include "stencils.h"

typedef enum { BOUNDARY_DIRICHLET, BOUNDARY_NEUMANN, BOUNDARY_PERIODIC } Boundary;

/* Arrays are indexed from -1 to size, so that they cover a periodic axis's ghost points. */
typedef struct {
  PetscInt size;
  Boundary side[2];
  double extent, coupling;
  double *at, *width; /* of the control volumes, in the unit interval */
} Axis;

typedef struct {
  const Problem *problem;
  Axis axis[3];
  PetscInt owned;
  VoxelBox box; /* its k is also zero where u is known */
} VolumeMesh;

enum { MAX_ENTRIES = 19 };

/* Entry 0 is the diagonal. */
typedef struct {
  PetscInt count;
  MatStencil column[MAX_ENTRIES];
  double value[MAX_ENTRIES];
  double volume; /* zero in a row that holds no equation */
  double known;  /* what known values add to the right-hand side */
  double scale;
} Equation;

static Boundary BoundaryOf(const Problem *problem, int axis, int end)
{
  switch (problem->kind->walls) {
  case WALLS_NEUMANN:
    return BOUNDARY_NEUMANN;
  case WALLS_ONE_DIRICHLET:
    return axis == 0 && end == 0 ? BOUNDARY_DIRICHLET : BOUNDARY_NEUMANN;
  case WALLS_LIDS:
    return axis == problem->dim - 1 ? BOUNDARY_NEUMANN : BOUNDARY_DIRICHLET;
  case WALLS_PERIODIC:
    return BOUNDARY_PERIODIC;
  case WALLS_CHANNEL:
    return axis == 1 ? BOUNDARY_NEUMANN : BOUNDARY_PERIODIC;
  case WALLS_DRIVEN:
    return axis == problem->axis ? BOUNDARY_DIRICHLET : BOUNDARY_NEUMANN;
  default:
    return BOUNDARY_DIRICHLET;
  }
}

static double StretchedFace(PetscInt face, PetscInt cells)
{
  return 0.5 + 0.5 * tanh(2.5 * (2.0 * (double)face / (double)cells - 1)) / tanh(2.5);
}

/* The grading stops after so many cells, so that a large grid's widths stay within reason. */
enum { GRADED_CELLS = 64 };

/* Widths that grow by a ratio from each wall inwards; on a coarser grid, their sums. They are not differences of faces,
   which would lose the digits of the thinnest. */
static void Grade(double ratio, PetscInt fine_size, Axis *axis)
{
  double total = 0, face = 0;

  for (PetscInt i = 0; i < axis->size; i++) axis->width[i] = 0;
  for (PetscInt i = 0; i < fine_size; i++) {
    const double width = pow(ratio, (double)PetscMin(PetscMin(i, fine_size - 1 - i), GRADED_CELLS - 1));
    axis->width[(PetscInt64)i * axis->size / fine_size] += width;
    total += width;
  }
  for (PetscInt i = 0; i < axis->size; face += axis->width[i++]) {
    axis->width[i] /= total;
    axis->at[i] = face + axis->width[i] / 2;
  }
}

static PetscErrorCode AxisCreate(const Problem *problem, int d, PetscInt size, Axis *axis)
{
  const ProblemKind *kind = problem->kind;
  const bool used = d < problem->dim, vertices = used && kind->vertices;
  const bool stretched = used && (kind->stretch == STRETCH_ALL || (kind->stretch == STRETCH_Y && d == 1));
  const double h = 1.0 / (double)(size - vertices);
  double *storage;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(2 * (size_t)(size + 2), &storage));
  *axis = (Axis){.size = size,
                 .side = {BoundaryOf(problem, d, 0), BoundaryOf(problem, d, 1)},
                 .extent = d == problem->dim - 1 && kind->height != 0 ? kind->height : 1,
                 .coupling = kind->anisotropic && d == problem->axis ? problem->contrast : 1,
                 .at = storage + 1,
                 .width = storage + size + 3};
  if (kind->voxels) axis->extent = (double)size;
  if (kind->couplings[d] != 0) axis->coupling = kind->couplings[d];
  for (PetscInt i = -1; i <= size; i++) {
    const PetscInt wrapped = (i + size) % size;
    axis->width[i] = stretched ? StretchedFace(wrapped + 1, size) - StretchedFace(wrapped, size) : h;
    axis->at[i] =
        stretched ? StretchedFace(wrapped, size) + axis->width[i] / 2 : ((double)wrapped + (vertices ? 0 : 0.5)) * h;
  }
  if (used && kind->stretch == STRETCH_GEOMETRIC) Grade(problem->contrast, problem->size[d], axis);
  PetscFunctionReturn(0);
}

void IndexInBox(const PetscInt first[3], const PetscInt count[3], PetscInt n, PetscInt index[3])
{
  index[0] = first[0] + n % count[0];
  index[1] = first[1] + n / count[0] % count[1];
  index[2] = first[2] + n / count[0] / count[1];
}

static ProblemPoint PointAt(const VolumeMesh *mesh, const PetscInt index[3])
{
  ProblemPoint point = {.dim = mesh->problem->dim};
  for (int d = 0; d < 3; d++) {
    point.index[d] = index[d];
    point.size[d] = mesh->axis[d].size;
    point.at[d] = mesh->axis[d].at[index[d]];
  }
  return point;
}

static double Coefficient(const Problem *problem, const ProblemPoint *point)
{
  const ProblemKind *kind = problem->kind;
  for (int d = 0; d < 3; d++)
    if (kind->vertices && d < point->dim && (point->index[d] == 0 || point->index[d] == point->size[d] - 1)) return 0;
  if (kind->is_solid && kind->is_solid(point)) return 0;
  return kind->coefficient ? kind->coefficient(point, problem->contrast) : 1;
}

static PetscErrorCode MeshCreate(const Problem *problem, DM grid, VolumeMesh *mesh)
{
  DMDALocalInfo info;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &info));
  const PetscInt size[3] = {info.mx, info.my, info.mz};
  VoxelBox *box = &mesh->box;

  *mesh = (VolumeMesh){.problem = problem, .owned = info.xm * info.ym * info.zm};
  *box = (VoxelBox){.comm = PetscObjectComm((PetscObject)grid),
                    .first = {info.gxs, info.gys, info.gzs},
                    .count = {info.gxm, info.gym, info.gzm},
                    .points = info.gxm * info.gym * info.gzm,
                    .owned_first = {info.xs, info.ys, info.zs},
                    .owned_count = {info.xm, info.ym, info.zm}};
  PetscCheck(!problem->kind->voxels || !memcmp(size, problem->size, sizeof size), box->comm, PETSC_ERR_SUP,
             "Voxels cannot be rediscretised");
  for (int d = 0; d < 3; d++) PetscCall(AxisCreate(problem, d, size[d], &mesh->axis[d]));
  PetscCall(PetscCalloc1((size_t)box->points, &box->k));
  box->kz = box->k;
  if (problem->kind->voxels) PetscFunctionReturn(problem->kind->voxels(problem, box));
  for (PetscInt p = 0; p < box->points; p++) {
    PetscInt index[3];
    IndexInBox(box->first, box->count, p, index);
    const ProblemPoint point = PointAt(mesh, index);
    box->k[p] = Coefficient(problem, &point);
  }
  PetscFunctionReturn(0);
}

static PetscErrorCode MeshDestroy(VolumeMesh *mesh)
{
  PetscFunctionBeginUser;
  for (int d = 0; d < 3; d++) {
    double *storage = mesh->axis[d].at - 1;
    PetscCall(PetscFree(storage));
  }
  if (mesh->box.kz != mesh->box.k) PetscCall(PetscFree(mesh->box.kz));
  PetscCall(PetscFree(mesh->box.k));
  PetscFunctionReturn(0);
}

/* Where a point lies in the box's arrays, and in a local vector. */
static PetscInt PlaceInBox(const VoxelBox *box, const PetscInt index[3])
{
  const PetscInt *first = box->first, *count = box->count;
  return index[0] - first[0] + count[0] * (index[1] - first[1] + count[1] * (index[2] - first[2]));
}

static double CoefficientAt(const VolumeMesh *mesh, const PetscInt index[3], int axis)
{
  return (axis == 2 ? mesh->box.kz : mesh->box.k)[PlaceInBox(&mesh->box, index)];
}

static double Width(const VolumeMesh *mesh, const PetscInt index[3], int d)
{
  return mesh->axis[d].extent * mesh->axis[d].width[index[d]];
}

/* The known solution is a product over the axes of exp(x) sin(pi x + phase). Also gives minus its Laplacian. */
static double ExactSolution(const VolumeMesh *mesh, const PetscInt index[3], double *source)
{
  const double phase = mesh->problem->kind->exact == EXACT_NONZERO_ON_WALLS ? 0.5 : 0;
  double u = 1, laplacian = 0;
  for (int d = 0; d < 3 && d < mesh->problem->dim; d++) {
    const double x = mesh->axis[d].at[index[d]], sine = sin(M_PI * x + phase), growth = exp(x);
    const double curvature = growth * ((1 - M_PI * M_PI) * sine + 2 * M_PI * cos(M_PI * x + phase));
    laplacian = laplacian * growth * sine + u * curvature;
    u *= growth * sine;
  }
  if (source) *source = -laplacian;
  return u;
}

static double KnownValue(const VolumeMesh *mesh, const PetscInt index[3])
{
  return mesh->problem->kind->exact == EXACT_NONZERO_ON_WALLS ? ExactSolution(mesh, index, NULL) : 0;
}

double ProblemSource(const ProblemPoint *point)
{
  double f = 1;
  for (int d = 0; d < 3 && d < point->dim; d++) f *= sin((2 + d) * M_PI * point->at[d] + 0.3);
  return f + ProblemNoise(point->index, 0) - 0.5;
}

static double Source(const VolumeMesh *mesh, const PetscInt index[3])
{
  double f = 0;
  if (mesh->problem->kind->voxels) return 0;
  if (mesh->problem->kind->exact != EXACT_UNKNOWN) {
    ExactSolution(mesh, index, &f);
    return f;
  }
  const ProblemPoint point = PointAt(mesh, index);
  return ProblemSource(&point);
}

static void AddNeighbour(const VolumeMesh *mesh, const PetscInt index[3], double value, Equation *row)
{
  if (CoefficientAt(mesh, index, 0) == 0) {
    row->known -= value * KnownValue(mesh, index);
    return;
  }
  row->column[row->count] = (MatStencil){.i = index[0], .j = index[1], .k = index[2]};
  row->value[row->count++] = value;
}

static double Wind(const VolumeMesh *mesh, const PetscInt index[3], int d)
{
  if (!mesh->problem->kind->rotating || d == 2) return 0;
  const double angular_speed = mesh->problem->dim == 3 ? 300 : 1000;
  return angular_speed * (d == 0 ? 0.5 - mesh->axis[1].at[index[1]] : mesh->axis[0].at[index[0]] - 0.5);
}

/* The flux through the lower (step -1) or upper (step 1) face on axis d. */
static void AddFace(const VolumeMesh *mesh, const PetscInt index[3], int d, int step, Equation *row)
{
  const Axis *axis = &mesh->axis[d];
  const double area = Width(mesh, index, (d + 1) % 3) * Width(mesh, index, (d + 2) % 3);
  const double half = axis->extent / 2, k = CoefficientAt(mesh, index, d);
  const double resistance = half * axis->width[index[d]] / k;
  PetscInt next[3] = {index[0], index[1], index[2]};

  next[d] += step;
  if ((next[d] < 0 || next[d] == axis->size) && axis->side[0] != BOUNDARY_PERIODIC) {
    const double weight = axis->side[step > 0] == BOUNDARY_DIRICHLET ? axis->coupling * area / resistance : 0;
    row->value[0] += weight;
    if (mesh->problem->kind->walls == WALLS_DRIVEN && step < 0) row->known += weight;
    return;
  }
  const double next_k = CoefficientAt(mesh, next, d);
  if (next_k == 0 && mesh->problem->kind->solid != SOLID_FIXED) return;
  const double next_resistance = half * axis->width[next[d]] / (next_k == 0 ? k : next_k);
  const double weight =
      area * (axis->coupling / (resistance + next_resistance) + fmax(0, -step * Wind(mesh, index, d)));
  row->value[0] += weight;
  AddNeighbour(mesh, next, -weight, row);
}

/* -2 c u_ab for each pair of axes, by the four corners. */
static void AddMixedDerivatives(const VolumeMesh *mesh, const PetscInt index[3], Equation *row)
{
  const int dim = mesh->problem->dim == 3 ? 3 : 2;
  const double c = dim == 3 ? 0.3 : 0.5;
  for (int a = 0; a < dim; a++)
    for (int b = 0; b < a; b++)
      for (int corner = 0; corner < 4; corner++) {
        const int step_a = corner & 1 ? 1 : -1, step_b = corner & 2 ? 1 : -1;
        PetscInt next[3] = {index[0], index[1], index[2]};
        next[a] += step_a;
        next[b] += step_b;
        AddNeighbour(mesh, next, -c / 2 * step_a * step_b * mesh->axis[3 - a - b].width[0], row);
      }
}

static void BuildRow(const VolumeMesh *mesh, const PetscInt index[3], Equation *row)
{
  const Problem *problem = mesh->problem;
  const double k = CoefficientAt(mesh, index, 0);
  double volume = 1;

  for (int d = 0; d < 3; d++) volume *= Width(mesh, index, d);
  row->count = 1;
  row->column[0] = (MatStencil){.i = index[0], .j = index[1], .k = index[2]};
  row->value[0] = row->volume = row->known = 0;
  row->scale = problem->scale;
  if (k == 0) {
    for (int d = 0; d < 3 && d < problem->dim && problem->kind->solid != SOLID_EMPTY; d++)
      row->value[0] += 2 * mesh->axis[d].coupling * volume / (Width(mesh, index, d) * Width(mesh, index, d));
    row->known = row->value[0] * KnownValue(mesh, index);
    return;
  }
  row->volume = volume;
  row->value[0] = problem->kind->shift * volume;
  for (int d = 0; d < 3 && d < problem->dim; d++)
    for (int step = -1; step <= 1; step += 2) AddFace(mesh, index, d, step, row);
  if (problem->kind->voxels && row->value[0] == 0) row->value[0] = k; /* shut in on all sides */
  if (problem->kind->mixed) AddMixedDerivatives(mesh, index, row);
  if (problem->kind->rows == ROWS_PER_VOLUME) row->scale /= volume;
  if (problem->kind->rows == ROWS_PER_COEFFICIENT) row->scale /= k;
}

PetscErrorCode ProblemCreateGrid(MPI_Comm comm, const Problem *problem, DM *grid)
{
  const PetscInt *size = problem->size;

  PetscFunctionBeginUser;
  PetscCheck(problem->dim == 2 || problem->dim == 3, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The built-in problems are 2D or 3D, not %dD", problem->dim);
  DMBoundaryType boundary[3] = {DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE};
  for (int d = 0; d < problem->dim; d++) {
    const bool periodic = BoundaryOf(problem, d, 0) == BOUNDARY_PERIODIC;
    const int least = periodic || problem->kind->vertices ? 3 : problem->kind->voxels ? 1 : 2;
    PetscCheck(size[d] >= least, comm, PETSC_ERR_ARG_SIZ, "Problem %s needs at least %d points on %c",
               problem->kind->name, least, 'x' + d);
    if (periodic) boundary[d] = DM_BOUNDARY_PERIODIC;
  }
  PetscCall(DMDACreate(comm, grid));
  PetscCall(DMSetDimension(*grid, problem->dim));
  PetscCall(DMDASetSizes(*grid, size[0], size[1], size[2]));
  if (problem->cut[0]) PetscCall(DMDASetNumProcs(*grid, problem->cut[0], problem->cut[1], problem->cut[2]));
  PetscCall(DMDASetBoundaryType(*grid, boundary[0], boundary[1], boundary[2]));
  PetscCall(DMDASetDof(*grid, problem->kind->modulus ? problem->dim : 1));
  PetscCall(
      DMDASetStencilType(*grid, problem->kind->box || problem->kind->modulus ? DMDA_STENCIL_BOX : DMDA_STENCIL_STAR));
  PetscCall(DMDASetStencilWidth(*grid, problem->kind->wide ? 2 : 1));
  PetscCall(DMDASetInterpolationType(*grid, problem->kind->vertices ? DMDA_Q1 : DMDA_Q0));
  PetscCall(DMSetUp(*grid));
  PetscFunctionReturn(0);
}

PetscErrorCode ProblemAssemble(const Problem *problem, DM grid, Mat A)
{
  VolumeMesh mesh;

  PetscFunctionBeginUser;
  if (problem->kind->modulus) PetscFunctionReturn(ElasticityAssemble(problem, grid, A));
  if (problem->kind->row) PetscFunctionReturn(StencilsAssemble(problem, grid, A));
  PetscCall(MeshCreate(problem, grid, &mesh));
  for (PetscInt p = 0; p < mesh.owned; p++) {
    PetscInt index[3];
    PetscScalar values[MAX_ENTRIES];
    Equation row;
    IndexInBox(mesh.box.owned_first, mesh.box.owned_count, p, index);
    BuildRow(&mesh, index, &row);
    for (PetscInt e = 0; e < row.count; e++) values[e] = row.scale * row.value[e];
    PetscCall(MatSetValuesStencil(A, 1, row.column, row.count, row.column, values, INSERT_VALUES));
  }
  PetscCall(MeshDestroy(&mesh));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  if (ProblemIsSingular(problem)) {
    MatNullSpace constants;
    PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)A), PETSC_TRUE, 0, NULL, &constants));
    PetscCall(MatSetNullSpace(A, constants));
    PetscCall(MatNullSpaceDestroy(&constants));
  }
  PetscFunctionReturn(0);
}

/* What must be taken from f for a singular system to have a solution. */
static PetscErrorCode MeanSource(const VolumeMesh *mesh, MPI_Comm comm, double *mean)
{
  double sums[2] = {0, 0};

  PetscFunctionBeginUser;
  for (PetscInt p = 0; p < mesh->owned; p++) {
    PetscInt index[3];
    IndexInBox(mesh->box.owned_first, mesh->box.owned_count, p, index);
    const double volume = Width(mesh, index, 0) * Width(mesh, index, 1) * Width(mesh, index, 2);
    sums[0] += volume * Source(mesh, index);
    sums[1] += volume;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, comm));
  *mean = sums[0] / sums[1];
  PetscFunctionReturn(0);
}

PetscErrorCode ProblemRightHandSide(const Problem *problem, DM grid, Vec b)
{
  VolumeMesh mesh;
  PetscScalar *values;
  double mean = 0;

  PetscFunctionBeginUser;
  if (problem->kind->modulus) PetscFunctionReturn(ElasticityLoad(problem, grid, b));
  if (problem->kind->row) PetscFunctionReturn(StencilsRightHandSide(problem, grid, b));
  PetscCall(MeshCreate(problem, grid, &mesh));
  if (ProblemIsSingular(problem)) PetscCall(MeanSource(&mesh, PetscObjectComm((PetscObject)b), &mean));
  PetscCall(VecGetArrayWrite(b, &values));
  for (PetscInt p = 0; p < mesh.owned; p++) {
    PetscInt index[3];
    Equation row;
    IndexInBox(mesh.box.owned_first, mesh.box.owned_count, p, index);
    BuildRow(&mesh, index, &row);
    values[p] = row.scale * (row.volume * (Source(&mesh, index) - mean) + row.known);
  }
  PetscCall(VecRestoreArrayWrite(b, &values));
  PetscCall(MeshDestroy(&mesh));
  PetscFunctionReturn(0);
}

PetscErrorCode ProblemExactSolution(const Problem *problem, DM grid, Vec u)
{
  VolumeMesh mesh;
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCheck(problem->kind->exact != EXACT_UNKNOWN, PetscObjectComm((PetscObject)u), PETSC_ERR_SUP,
             "Problem %s has no known solution; exact and exact-walls do", problem->kind->name);
  PetscCall(MeshCreate(problem, grid, &mesh));
  PetscCall(VecGetArrayWrite(u, &values));
  for (PetscInt p = 0; p < mesh.owned; p++) {
    PetscInt index[3];
    IndexInBox(mesh.box.owned_first, mesh.box.owned_count, p, index);
    values[p] = ExactSolution(&mesh, index, NULL);
  }
  PetscCall(VecRestoreArrayWrite(u, &values));
  PetscCall(MeshDestroy(&mesh));
  PetscFunctionReturn(0);
}

/* Spreads the nonzeros of reached, and the inlet, through this rank's conducting voxels. Gives how many it adds, and
   whether any lies on the outlet. */
static void Flood(const VolumeMesh *mesh, PetscScalar reached[], PetscInt queue[], PetscInt added[2])
{
  const VoxelBox *box = &mesh->box;
  const int axis = mesh->problem->axis;
  PetscInt queued = 0, index[3];

  added[0] = added[1] = 0;
  for (PetscInt p = 0; p < box->points; p++)
    if (reached[p] != 0) queue[queued++] = p;
  for (PetscInt p = 0; p < mesh->owned; p++) {
    IndexInBox(box->owned_first, box->owned_count, p, index);
    const PetscInt place = PlaceInBox(box, index);

    if (index[axis] > 0 || box->k[place] == 0 || reached[place] != 0) continue;
    reached[queue[queued++] = place] = 1;
    added[0]++;
  }
  for (PetscInt next = 0; next < queued; next++)
    for (int face = 0; face < 6; face++) {
      bool owned = true;

      IndexInBox(box->first, box->count, queue[next], index);
      added[1] |= index[axis] == mesh->axis[axis].size - 1;
      index[face / 2] += face % 2 ? 1 : -1;
      for (int d = 0; d < 3; d++)
        owned &= index[d] >= box->owned_first[d] && index[d] < box->owned_first[d] + box->owned_count[d];
      const PetscInt place = PlaceInBox(box, index);

      if (!owned || box->k[place] == 0 || reached[place] != 0) continue;
      reached[queue[queued++] = place] = 1;
      added[0]++;
    }
}

/* Whether a path of conducting voxels joins the inlet to the outlet. local is work space. */
static PetscErrorCode Percolates(const VolumeMesh *mesh, DM grid, Vec local, bool *percolates)
{
  PetscInt *queue, added[2];
  PetscScalar *reached;
  Vec global;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1((size_t)mesh->box.points, &queue));
  PetscCall(DMCreateGlobalVector(grid, &global));
  do {
    PetscCall(DMGlobalToLocal(grid, global, INSERT_VALUES, local));
    PetscCall(VecGetArray(local, &reached));
    Flood(mesh, reached, queue, added);
    PetscCall(VecRestoreArray(local, &reached));
    PetscCall(DMLocalToGlobal(grid, local, INSERT_VALUES, global));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, added, 2, MPIU_INT, MPI_MAX, mesh->box.comm));
  } while (added[0] && !added[1]);
  *percolates = added[1];
  PetscCall(VecDestroy(&global));
  PetscCall(PetscFree(queue));
  PetscFunctionReturn(0);
}

/* Adds this rank's part of the dissipated power, and of the flux through each cross-section from inlet to outlet. */
static void AddFluxes(const VolumeMesh *mesh, const PetscScalar u[], double *power, double through[])
{
  const int axis = mesh->problem->axis;

  for (PetscInt p = 0, index[3]; p < mesh->owned; p++) {
    IndexInBox(mesh->box.owned_first, mesh->box.owned_count, p, index);
    for (int face = 0; face < 2 * mesh->problem->dim && CoefficientAt(mesh, index, 0) != 0; face++) {
      const int d = face / 2, step = face % 2 ? 1 : -1;
      Equation row = {.count = 1};

      if (step < 0 && index[d] > 0) continue;
      AddFace(mesh, index, d, step, &row);
      const PetscInt next[3] = {row.column[1].i, row.column[1].j, row.column[1].k};
      const double beyond = row.count > 1 ? PetscRealPart(u[PlaceInBox(&mesh->box, next)]) : step < 0;
      const double drop = step * (PetscRealPart(u[PlaceInBox(&mesh->box, index)]) - beyond);

      *power += row.value[0] * drop * drop;
      if (d == axis) through[index[d] + (step > 0)] += row.value[0] * drop;
    }
  }
}

/* With a drop of one, the flux equals the dissipated power. That is a sum of squares, which loses no digits, and its
   error goes as the square of that in the fluxes. */
PetscErrorCode ProblemEffectiveConductivity(const Problem *problem, DM grid, Vec u, double *conductivity,
                                            double *imbalance)
{
  const PetscInt length = problem->size[problem->axis];
  const double area = (double)(problem->size[0] * problem->size[1] * problem->size[2]) / (double)length;
  const PetscScalar *values;
  double largest = 0, *sums; /* the power, and then the fluxes */
  bool percolates = false;
  VolumeMesh mesh;
  Vec local;

  PetscFunctionBeginUser;
  PetscCall(MeshCreate(problem, grid, &mesh));
  PetscCall(DMCreateLocalVector(grid, &local));
  PetscCall(Percolates(&mesh, grid, local, &percolates));
  PetscCall(PetscCalloc1((size_t)length + 2, &sums));
  PetscCall(DMGlobalToLocal(grid, u, INSERT_VALUES, local));
  PetscCall(VecGetArrayRead(local, &values));
  if (percolates) AddFluxes(&mesh, values, sums, sums + 1);
  PetscCall(VecRestoreArrayRead(local, &values));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, (int)length + 2, MPI_DOUBLE, MPI_SUM, mesh.box.comm));
  *conductivity = sums[0] * (double)length / area / mesh.axis[problem->axis].coupling;
  for (PetscInt section = 0; section <= length && percolates; section++)
    largest = fmax(largest, fabs(sums[1 + section] / sums[0] - 1));
  if (imbalance) *imbalance = largest;
  PetscCall(PetscFree(sums));
  PetscCall(VecDestroy(&local));
  PetscCall(MeshDestroy(&mesh));
  PetscFunctionReturn(0);
}

PetscErrorCode ProblemCreateSystem(MPI_Comm comm, const Problem *problem, DM *grid, Mat *A, Vec *b)
{
  PetscFunctionBeginUser;
  PetscCall(ProblemCreateGrid(comm, problem, grid));
  PetscCall(DMCreateMatrix(*grid, A));
  PetscCall(DMCreateGlobalVector(*grid, b));
  PetscCall(ProblemAssemble(problem, *grid, *A));
  PetscCall(ProblemRightHandSide(problem, *grid, *b));
  PetscFunctionReturn(0);
}
