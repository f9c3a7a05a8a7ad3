#include "classic_problem.h"

static double Noise(uint64_t seed)
{
  seed = (seed + 1) * 0x9E3779B97F4A7C15U;
  seed = (seed ^ seed >> 31) * 0xD6E8FEB86659FD93U;
  return (double)((seed ^ seed >> 29) >> 11) / 0x1p53;
}

int Draw(int count)
{
  static uint64_t drawn;

  return (int)(Noise(drawn++) * count);
}

PetscErrorCode DrawPartition(Model *model)
{
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  for (int axis = 0; axis < 3; axis++) model->parts[axis] = 1;
  for (int factor = 2; ranks > 1; factor++)
    for (; ranks % factor == 0; ranks /= factor) model->parts[Draw(2) ? model->dim - 1 : Draw(model->dim)] *= factor;
  for (int axis = 0; axis < model->dim; axis++) model->size[axis] = PetscMax(model->size[axis], model->parts[axis]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Size(const Model *model, int axis)
{
  return axis < model->dim ? model->size[axis] : 1;
}

static uint64_t Number(const Model *model, const int point[3])
{
  return (uint64_t)((point[2] * Size(model, 1) + point[1]) * Size(model, 0) + point[0]);
}

static PetscBool AtWall(const Model *model, const int point[3], int axis, int side)
{
  return (PetscBool)(model->wall[axis][0] != PERIODIC && point[axis] == (side ? model->size[axis] - 1 : 0));
}

static PetscBool IsFixed(const Model *model, const int point[3])
{
  double distance = 0;

  for (int axis = 0; axis < model->dim; axis++) {
    for (int side = 0; side < 2; side++)
      if (model->wall[axis][side] == IDENTITY_ROWS && AtWall(model, point, axis, side)) return PETSC_TRUE;
    distance = hypot(distance, (double)point[axis] / model->size[axis] - 0.45);
  }
  return (PetscBool)(model->medium == MASKED && distance < 0.15);
}

/* One, but for rounding. */
static double Spacing(int size, double position)
{
  return (2 * PETSC_PI * (position + 0.5) / size - 2 * PETSC_PI * (position - 0.5) / size) * size / (2 * PETSC_PI);
}

/* The coupling along an axis, on the face half a step to one side of a point. */
static double Coupling(const Model *model, const int point[3], int axis, int side)
{
  double coupling = 1 - model->weakening[axis], wave = 0.8;

  for (int a = 0; a < model->dim; a++) {
    const double phase = 2 * PETSC_PI * (point[a] + (a == axis ? side - 0.5 : 0)) / model->size[a];

    coupling *= 1 + model->stretch[a] * sin(phase + axis);
    wave *= sin(phase);
    if (model->rounded) coupling *= Spacing(model->size[a], point[a] + (a == axis ? side - 0.5 : 0));
  }
  return coupling * (model->medium == SMOOTH ? 1 + wave : 1) + (side ? 0 : model->wind[axis]);
}

typedef struct {
  int count;
  MatStencil column[32];
  PetscScalar value[32];
} Row;

/* Adds coupling (u - u at the displaced point). */
static void Link(Row *row, const int step[3], int unknown, double coupling)
{
  const MatStencil centre = row->column[0];

  row->column[row->count] =
      (MatStencil){.i = centre.i + step[0], .j = centre.j + step[1], .k = centre.k + step[2], .c = unknown};
  row->value[row->count++] = -coupling;
  row->value[0] += coupling;
}

/* Returns the row's factor. */
static double AddAxis(const Model *model, const int point[3], int axis, Row *row)
{
  static const double ground[] = {[DIRICHLET_VERTEX] = 1, [DIRICHLET_CELL] = 2, [ROBIN] = 0.3};
  const int unknown = (int)row->column[0].c;
  double factor = 1;

  for (int side = 0; side < 2; side++) {
    const double coupling = Coupling(model, point, axis, side) * (1 + unknown * axis);
    const Wall wall = model->wall[axis][side];
    int step[3] = {0, 0, 0};

    step[axis] = 2 * side - 1;
    if (!AtWall(model, point, axis, side)) {
      Link(row, step, unknown, coupling);
    } else if (wall == NEUMANN_VERTEX && model->size[axis] > 1) {
      step[axis] *= -1;
      Link(row, step, unknown, Coupling(model, point, axis, !side) * (1 + unknown * axis));
      if (model->halved_rows) factor /= 2;
    } else {
      row->value[0] += ground[wall] * coupling;
    }
  }
  return factor;
}

/* The couplings that make a medium other than a plain star; the walls are IDENTITY_ROWS. */
static void AddExtras(const Model *model, const int point[3], Row *row)
{
  const int unknown = (int)row->column[0].c;

  for (int corner = 0; corner < 4 && model->medium == CORNERS; corner++)
    Link(row, (int[]){corner & 1 ? 1 : -1, corner & 2 ? 1 : -1, 0}, unknown, 0.5);
  for (int step = -2; step <= 2 && model->medium == WIDE; step += 4)
    if (point[0] + step >= 0 && point[0] + step < model->size[0]) Link(row, (int[]){step, 0, 0}, unknown, -1.0 / 16);
  if (model->medium == COUPLED) Link(row, (int[]){0, 0, 0}, 1 - unknown, 0.01);
}

static PetscErrorCode SetRow(Problem *problem, const int point[3], int unknown)
{
  const Model *model = &problem->model;
  Row row = {1, {{.i = point[0], .j = point[1], .k = point[2], .c = unknown}}, {model->shift}};
  double factor = model->scaled_rows ? -1e5 * (0.1 + Noise(Number(model, point) + 77)) : 1;

  PetscFunctionBeginUser;
  if (IsFixed(model, point)) {
    row.value[0] = 3;
  } else {
    for (int axis = 0; axis < model->dim; axis++) factor *= AddAxis(model, point, axis, &row);
    AddExtras(model, point, &row);
  }
  for (int e = 0; e < row.count; e++) row.value[e] *= factor;
  PetscCall(MatSetValuesStencil(problem->matrix, 1, row.column, row.count, row.column, row.value, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the solution, and with no waves the matrix too. */
static PetscErrorCode Fill(Problem *problem, const int waves[3])
{
  const Model *model = &problem->model;
  PetscInt start[3], count[3];
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetCorners(problem->dm, &start[0], &start[1], &start[2], &count[0], &count[1], &count[2]));
  PetscCall(VecGetArray(problem->solution, &values));
  for (PetscInt n = 0; n < count[0] * count[1] * count[2] * model->dof; n++) {
    const PetscInt place = n / model->dof;
    const int point[3] = {(int)(start[0] + place % count[0]), (int)(start[1] + place / count[0] % count[1]),
                          (int)(start[2] + place / count[0] / count[1])};
    const uint64_t seed = 4 * Number(model, point) + (uint64_t)(n % model->dof);

    values[n] = waves ? 1 : Noise(seed) - 0.3;
#ifdef PETSC_USE_COMPLEX
    if (!waves) values[n] += PETSC_i * Noise(seed + 2);
#endif
    for (int axis = 0; axis < model->dim && waves; axis++)
      values[n] *= sin(PETSC_PI * waves[axis] * point[axis] / (model->size[axis] - 1));
    if (!waves) PetscCall(SetRow(problem, point, (int)(n % model->dof)));
  }
  PetscCall(VecRestoreArray(problem->solution, &values));
  if (!waves) PetscCall(MatAssemblyBegin(problem->matrix, MAT_FINAL_ASSEMBLY));
  if (!waves) PetscCall(MatAssemblyEnd(problem->matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatMult(problem->matrix, problem->solution, problem->rhs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateGrid(const Model *model, DM *dm)
{
  DMBoundaryType boundary[3];
  PetscInt parts[3];

  PetscFunctionBeginUser;
  for (int axis = 0; axis < 3; axis++) {
    boundary[axis] = axis < model->dim && model->wall[axis][0] == PERIODIC ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;
    parts[axis] = axis >= model->dim ? 1 : model->parts[axis] ? model->parts[axis] : PETSC_DECIDE;
  }
  PetscCall(DMDACreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetDimension(*dm, model->dim));
  PetscCall(DMDASetSizes(*dm, Size(model, 0), Size(model, 1), Size(model, 2)));
  PetscCall(DMDASetNumProcs(*dm, parts[0], parts[1], parts[2]));
  PetscCall(DMDASetBoundaryType(*dm, boundary[0], boundary[1], boundary[2]));
  PetscCall(DMDASetDof(*dm, model->dof));
  PetscCall(DMDASetStencilType(*dm, model->medium == CORNERS ? DMDA_STENCIL_BOX : DMDA_STENCIL_STAR));
  PetscCall(DMDASetStencilWidth(*dm, model->medium == WIDE ? 2 : 1));
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemCreate(const Model *model, KSPType ksp_type, PCType pc_type, Problem *problem)
{
  PetscFunctionBeginUser;
  problem->model = *model;
  problem->model.dof = PetscMax(model->dof, 1);
  PetscCall(CreateGrid(&problem->model, &problem->dm));
  PetscCall(DMCreateMatrix(problem->dm, &problem->matrix));
  PetscCall(DMCreateGlobalVector(problem->dm, &problem->solution));
  PetscCall(VecDuplicate(problem->solution, &problem->rhs));
  PetscCall(VecDuplicate(problem->solution, &problem->x));
  PetscCall(Fill(problem, NULL));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &problem->ksp));
  PetscCall(KSPSetOperators(problem->ksp, problem->matrix, problem->matrix));
  PetscCall(KSPSetType(problem->ksp, ksp_type));
  if (strcmp(ksp_type, KSPPREONLY) != 0) PetscCall(KSPSetNormType(problem->ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(problem->ksp, 1e-10, 0, 1e8, 2000));
  PetscCall(KSPGetPC(problem->ksp, &problem->pc));
  PetscCall(PCSetType(problem->pc, pc_type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemDestroy(Problem *problem)
{
  PetscFunctionBeginUser;
  PetscCall(KSPDestroy(&problem->ksp));
  PetscCall(VecDestroy(&problem->x));
  PetscCall(VecDestroy(&problem->rhs));
  PetscCall(VecDestroy(&problem->solution));
  PetscCall(MatDestroy(&problem->matrix));
  PetscCall(DMDestroy(&problem->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSolve(Problem *problem, PetscReal *residual, PetscInt *iterations)
{
  KSPConvergedReason reason;
  PetscReal norm;
  Vec r;

  PetscFunctionBeginUser;
  PetscCall(KSPSolve(problem->ksp, problem->rhs, problem->x));
  PetscCall(KSPGetConvergedReason(problem->ksp, &reason));
  Expect(reason > 0, "The solve on %d x %d x %d in medium %d ended in %s", problem->model.size[0],
         problem->model.size[1], problem->model.size[2], problem->model.medium, KSPConvergedReasons[reason]);
  PetscCall(KSPGetIterationNumber(problem->ksp, iterations));
  PetscCall(VecDuplicate(problem->x, &r));
  PetscCall(MatResidual(problem->matrix, problem->rhs, problem->x, r));
  PetscCall(VecNorm(r, NORM_2, residual));
  PetscCall(VecNorm(problem->rhs, NORM_2, &norm));
  if (norm > 0) *residual /= norm;
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSetWaves(Problem *problem, const int waves[3])
{
  return Fill(problem, waves);
}

PetscErrorCode ProblemErrorAfter(Problem *problem, PetscInt iterations, PetscReal *error)
{
  PetscReal norm;

  PetscFunctionBeginUser;
  PetscCall(KSPSetTolerances(problem->ksp, 0, 0, 1e30, iterations));
  PetscCall(KSPSolve(problem->ksp, problem->rhs, problem->x));
  PetscCall(VecAXPY(problem->x, -1, problem->solution));
  PetscCall(VecNorm(problem->x, NORM_2, error));
  PetscCall(VecNorm(problem->solution, NORM_2, &norm));
  *error /= norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemCheckSymmetry(Problem *problem)
{
  PetscScalar forward, backward;

  PetscFunctionBeginUser;
  PetscCall(PCApply(problem->pc, problem->solution, problem->x));
  PetscCall(VecDot(problem->x, problem->rhs, &forward));
  PetscCall(PCApply(problem->pc, problem->rhs, problem->x));
  PetscCall(VecDot(problem->solution, problem->x, &backward));
  Expect(PetscAbsScalar(forward - backward) < 1e-11 * PetscAbsScalar(forward),
         "The preconditioner is not symmetric: %.15g against %.15g", PetscRealPart(forward), PetscRealPart(backward));
  PetscFunctionReturn(PETSC_SUCCESS);
}
