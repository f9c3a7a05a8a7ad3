#include "methods_model.h"

#include <stdarg.h>

/* A point's place in its grid. */
typedef struct {
  const Model *model;
  PetscInt dim, size[3], at[3];
  PetscReal h[3], x[3];
} Site;

static Site SiteOf(const Model *model, const DMDALocalInfo *info, PetscInt point)
{
  Site site = {.model = model,
               .dim = info->dim,
               .size = {info->mx, info->my, info->mz},
               .at = {info->xs + point % info->xm, info->ys + point / info->xm % info->ym,
                      info->zs + point / info->xm / info->ym}};

  for (int axis = 0; axis < 3; axis++) {
    if (axis >= site.dim) break;
    site.h[axis] = 1.0 / (PetscReal)(site.size[axis] - (model->layout == VERTICES) + (model->layout == INTERIOR));
    site.x[axis] = site.h[axis] * ((PetscReal)site.at[axis] + (model->layout == VERTICES   ? 0
                                                               : model->layout == INTERIOR ? 1
                                                                                           : 0.5));
  }
  return site;
}

static PetscBool OnWall(const Site *site)
{
  for (int axis = 0; axis < site->dim && site->model->layout == VERTICES; axis++)
    if (site->at[axis] == 0 || site->at[axis] == site->size[axis] - 1) return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscBool LeavesGrid(const Site *site, int axis, int step)
{
  return (PetscBool)(site->model->layout != PERIODIC &&
                     (site->at[axis] + step < 0 || site->at[axis] + step >= site->size[axis]));
}

static PetscReal Conductance(const Site *site, int axis, int step)
{
  const Model *model = site->model;
  PetscReal wave = model->variation, walls = 1;

  for (int a = 0; a < site->dim; a++)
    wave *= PetscCosReal(2 * PETSC_PI * (site->x[a] + (a == axis ? step * site->h[a] / 2 : 0)));
  if (LeavesGrid(site, axis, step)) walls = model->layout == CELLS ? 2 : model->layout == INTERIOR;
  return walls *
         ((1 + wave + (axis == 1 ? model->anisotropy : 0)) / site->h[axis] +
          (axis == 0 && step < 0 ? model->wind : 0)) /
         site->h[axis];
}

static PetscErrorCode AddRow(const Site *site, PetscInt unknown, Mat matrix)
{
  const PetscReal scale = PetscPowReal(site->h[0], site->model->power);
  const MatStencil row = {.i = site->at[0], .j = site->at[1], .k = site->at[2], .c = unknown};
  MatStencil columns[8] = {row};
  PetscScalar values[8] = {OnWall(site) ? 1 : scale * site->model->shift};
  PetscInt count = 1;

  PetscFunctionBeginUser;
  for (int side = 0; side < 2 * site->dim && !OnWall(site); side++) {
    const int axis = side / 2, step = side % 2 ? 1 : -1;

    values[0] += scale * Conductance(site, axis, step);
    if (LeavesGrid(site, axis, step)) continue;
    columns[count] = (MatStencil){.i = row.i + (axis == 0) * step,
                                  .j = row.j + (axis == 1) * step,
                                  .k = row.k + (axis == 2) * step,
                                  .c = unknown};
    values[count++] = -scale * Conductance(site, axis, step);
  }
  if (site->model->pair && !OnWall(site)) {
    columns[count] = row;
    columns[count].c = 1 - unknown;
    values[count++] = -30 * scale;
    values[0] += 30 * scale;
  }
  PetscCall(MatSetValuesStencil(matrix, 1, &row, count, columns, values, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(KSP ksp, Mat unused, Mat matrix, void *context)
{
  Solver *solver = context;
  DMDALocalInfo info;
  DM dm;

  PetscFunctionBeginUser;
  (void)unused;
  solver->assemblies++;
  PetscCall(KSPGetDM(ksp, &dm));
  PetscCall(DMDAGetLocalInfo(dm, &info));
  for (PetscInt n = 0; n < info.xm * info.ym * info.zm * info.dof; n++) {
    const Site site = SiteOf(&solver->model, &info, n / info.dof);

    PetscCall(AddRow(&site, n % info.dof, matrix));
  }
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateGrid(MPI_Comm comm, const Model *model, DM *dm)
{
  const DMBoundaryType boundary = model->layout == PERIODIC ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;
  const PetscInt *size = model->size;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate(comm, dm));
  PetscCall(DMSetDimension(*dm, size[2] ? 3 : size[1] ? 2 : 1));
  PetscCall(DMDASetSizes(*dm, size[0], PetscMax(size[1], 1), PetscMax(size[2], 1)));
  PetscCall(
      DMDASetBoundaryType(*dm, boundary, size[1] ? boundary : DM_BOUNDARY_NONE, size[2] ? boundary : DM_BOUNDARY_NONE));
  PetscCall(DMDASetDof(*dm, model->pair ? 2 : 1));
  PetscCall(DMDASetStencilType(*dm, DMDA_STENCIL_STAR));
  PetscCall(DMDASetStencilWidth(*dm, 1));
  PetscCall(DMSetUp(*dm));
  if (model->layout == CELLS || model->layout == INSULATED_CELLS) PetscCall(DMDASetInterpolationType(*dm, DMDA_Q0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverCreate(MPI_Comm comm, Model model, Solver *solver, const char *format, ...)
{
  PetscOptions options;
  char text[1024];
  va_list arguments;

  PetscFunctionBeginUser;
  va_start(arguments, format);
  (void)vsnprintf(text, sizeof text, format, arguments); /* NOLINT(clang-analyzer-valist.Uninitialized) */
  va_end(arguments);
  *solver = (Solver){.model = model};
  PetscCall(CreateGrid(comm, &model, &solver->dm));
  PetscCall(DMCreateGlobalVector(solver->dm, &solver->x));
  PetscCall(VecDuplicate(solver->x, &solver->b));
  PetscCall(VecDuplicate(solver->x, &solver->r));
  PetscCall(DMCreateMatrix(solver->dm, &solver->matrix));
  PetscCall(KSPCreate(comm, &solver->ksp));
  PetscCall(KSPSetDM(solver->ksp, solver->dm));
  PetscCall(Assemble(solver->ksp, NULL, solver->matrix, solver));
  if (model.callback) PetscCall(KSPSetComputeOperators(solver->ksp, Assemble, solver));
  PetscCall(TerraceKSPSetDMActive(solver->ksp, PETSC_FALSE));
  PetscCall(KSPSetOperators(solver->ksp, solver->matrix, solver->matrix));
  PetscCall(KSPGetPC(solver->ksp, &solver->pc));
  PetscCall(PCSetType(solver->pc, PCTERRACE));
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsInsertString(options, text));
  PetscCall(PetscOptionsPush(options));
  const PetscErrorCode read = KSPSetFromOptions(solver->ksp);

  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&options));
  PetscCall(read);
  PetscCall(KSPSetUp(solver->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverDestroy(Solver *solver)
{
  PetscFunctionBeginUser;
  PetscCall(KSPDestroy(&solver->ksp));
  PetscCall(MatDestroy(&solver->matrix));
  PetscCall(VecDestroy(&solver->x));
  PetscCall(VecDestroy(&solver->b));
  PetscCall(VecDestroy(&solver->r));
  PetscCall(DMDestroy(&solver->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverNoise(const Solver *solver, int seed, Vec v)
{
  DMDALocalInfo info;
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(solver->dm, &info));
  PetscCall(VecGetArrayWrite(v, &values));
  for (PetscInt n = 0; n < info.xm * info.ym * info.zm * info.dof; n++) {
    const Site site = SiteOf(&solver->model, &info, n / info.dof);
    uint64_t bits = (uint64_t)(((site.at[2] * info.my + site.at[1]) * info.mx + site.at[0]) * 2 + n % info.dof) +
                    ((uint64_t)seed << 32);

    for (int round = 0; round < 3; round++) bits = (bits ^ bits >> 31) * 0x9E3779B97F4A7C15U + 1;
    values[n] = OnWall(&site) ? 0 : (PetscReal)(bits >> 40) / (1 << 23) - 1;
  }
  PetscCall(VecRestoreArrayWrite(v, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a and b the phases in it, u = sin a + exp b; its Laplacian follows from the wave numbers. */
static PetscReal Smooth(const Site *site, int axis, PetscReal distance, PetscReal *minus_laplacian)
{
  PetscReal a = 0.5, b = 0, squares[2] = {0, 0};

  for (int n = 0; n < site->dim; n++) {
    const PetscReal x = site->x[n] + (n == axis ? distance : 0), wave = 4 - n, growth = 0.5 * (n + 1);

    a += wave * x;
    b += growth * x;
    squares[0] += wave * wave;
    squares[1] += growth * growth;
  }
  if (minus_laplacian) *minus_laplacian = squares[0] * PetscSinReal(a) - squares[1] * PetscExpReal(b);
  return PetscSinReal(a) + PetscExpReal(b);
}

PetscErrorCode SolverManufacture(const Solver *solver, Vec solution, Vec b)
{
  DMDALocalInfo info;
  PetscScalar *u, *f;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(solver->dm, &info));
  PetscCall(VecGetArrayWrite(solution, &u));
  PetscCall(VecGetArrayWrite(b, &f));
  for (PetscInt n = 0; n < info.xm * info.ym * info.zm; n++) {
    const Site site = SiteOf(&solver->model, &info, n);
    PetscReal load;

    u[n] = Smooth(&site, 0, 0, &load);
    for (int side = 0; side < 2 * site.dim; side++) {
      const int axis = side / 2, step = side % 2 ? 1 : -1;
      const PetscReal distance = step * site.h[axis] / (solver->model.layout == CELLS ? 2 : 1);

      if (LeavesGrid(&site, axis, step)) load += Conductance(&site, axis, step) * Smooth(&site, axis, distance, NULL);
    }
    f[n] = OnWall(&site) ? u[n] : load;
  }
  PetscCall(VecRestoreArrayWrite(solution, &u));
  PetscCall(VecRestoreArrayWrite(b, &f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverRate(Solver *solver, int steps, PetscReal *rate)
{
  const int counted = steps / 10;
  PetscReal norm, logarithm = 0;

  PetscFunctionBeginUser;
  PetscCall(SolverNoise(solver, 1, solver->x));
  for (int step = 0; step < steps; step++) {
    PetscCall(MatMult(solver->matrix, solver->x, solver->b));
    PetscCall(PCApply(solver->pc, solver->b, solver->r));
    PetscCall(VecAXPY(solver->x, -1, solver->r));
    PetscCall(VecNormalize(solver->x, &norm));
    if (step >= steps - counted) logarithm += PetscLogReal(norm);
  }
  *rate = PetscExpReal(logarithm / counted);
  PetscFunctionReturn(PETSC_SUCCESS);
}
