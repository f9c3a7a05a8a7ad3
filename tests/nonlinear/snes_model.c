#include "snes_model.h"

typedef struct {
  const SnesModel *model;
  DMDALocalInfo info;
  PetscInt size[3];
  PetscReal extent[3]; /* of the box, in spacings */
  PetscReal spacing[3], gap, scale;
} SnesMesh;

static SnesMesh MeshOf(const SnesModel *model, const DMDALocalInfo *info)
{
  SnesMesh mesh = {model, *info, {info->mx, info->my, info->mz}, {0}, {0}, 0, 1};

  mesh.gap = model->walls == WALLS_CELL ? 0.5 : model->walls == WALLS_ELIMINATED ? 1 : 0;
  for (int axis = 0; axis < info->dim; axis++) {
    mesh.extent[axis] = (PetscReal)mesh.size[axis] - (model->walls == WALLS_PERIODIC ? 0 : 1 - 2 * mesh.gap);
    mesh.spacing[axis] =
        1 / (mesh.extent[axis] + (PetscReal)(model->keeps_spacing ? model->size[axis] - mesh.size[axis] : 0));
    if (model->volume_scaled) mesh.scale *= mesh.spacing[axis];
  }
  return mesh;
}

/* 1 + wave, where wave is a product of sines; index may lie between points. */
static PetscReal Exact(const SnesMesh *mesh, const PetscReal index[3], PetscInt unknown, PetscReal *laplacian)
{
  const PetscReal number = mesh->model->walls == WALLS_PERIODIC ? 2 * PETSC_PI : 2.5;
  PetscReal wave = 0.5;

  for (int axis = 0; axis < mesh->info.dim; axis++)
    wave *= PetscSinReal(number * (index[axis] + mesh->gap) / mesh->extent[axis] + 0.3 + (PetscReal)unknown);
  if (laplacian) *laplacian = -(PetscReal)mesh->info.dim * number * number * wave;
  return 1 + wave;
}

static PetscBool IsFixed(const SnesMesh *mesh, const PetscInt point[3])
{
  for (int axis = 0; axis < PetscMin(mesh->info.dim, 3) && mesh->model->walls == WALLS_VERTEX; axis++)
    if (point[axis] == 0 || point[axis] == mesh->size[axis] - 1) return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscReal Forcing(const SnesMesh *mesh, const PetscInt point[3], PetscInt unknown)
{
  const PetscReal index[3] = {(PetscReal)point[0], (PetscReal)point[1], (PetscReal)point[2]};
  PetscReal laplacian;
  const PetscReal u = Exact(mesh, index, unknown, &laplacian);

  if (IsFixed(mesh, point)) return u;
  return -(1 - mesh->model->weakening) * laplacian + u * u * u + u -
         Exact(mesh, index, (unknown + 1) % mesh->info.dof, NULL);
}

/* u points at the unknown in a ghosted array. */
static PetscScalar Operator(const SnesMesh *mesh, const PetscInt point[3], PetscInt unknown, const PetscScalar *u)
{
  const SnesModel *model = mesh->model;
  const PetscInt dof = mesh->info.dof, stride[3] = {dof, dof * mesh->info.gxm, dof * mesh->info.gxm * mesh->info.gym};
  PetscScalar sum = *u * *u * *u + *u - u[(unknown + 1) % dof - unknown];

  if (IsFixed(mesh, point)) return *u;
  if (model->ignition != 0) sum = -model->ignition * PetscExpScalar(*u - 1);
  for (int axis = 0; axis < mesh->info.dim; axis++)
    for (int side = -1; side <= 1; side += 2) {
      PetscReal wall[3] = {(PetscReal)point[0], (PetscReal)point[1], (PetscReal)point[2]};
      const PetscInt next = point[axis] + side;
      PetscScalar other;

      wall[axis] += side * mesh->gap;
      if (model->walls == WALLS_PERIODIC || (next >= 0 && next < mesh->size[axis]))
        other = u[side * stride[axis]];
      else
        other = *u + (Exact(mesh, wall, unknown, NULL) - *u) / mesh->gap;
      sum += (1 - model->weakening + model->stiffening * PetscSqr(0.5 * (*u + other))) * (*u - other) /
             PetscSqr(mesh->spacing[axis]);
    }
  return sum;
}

/* The nth row that this rank owns. */
static void Locate(const DMDALocalInfo *info, PetscInt row, PetscInt point[3], PetscInt *ghosted_row)
{
  const PetscInt n = row / info->dof;

  point[0] = info->xs + n % info->xm;
  point[1] = info->ys + n / info->xm % info->ym;
  point[2] = info->zs + n / info->xm / info->ym;
  *ghosted_row =
      (((point[2] - info->gzs) * info->gym + point[1] - info->gys) * info->gxm + point[0] - info->gxs) * info->dof +
      row % info->dof;
}

static PetscScalar *FirstEntry(const DMDALocalInfo *info, void *array, PetscInt i, PetscInt j, PetscInt k)
{
  PetscScalar *line = info->dim == 1   ? array
                      : info->dim == 2 ? ((PetscScalar **)array)[j]
                                       : ((PetscScalar ***)array)[k][j];

  return line + i * info->dof;
}

static PetscErrorCode LocalResidual(DMDALocalInfo *info, void *u_array, void *f_array, void *context)
{
  SnesModel *model = context;
  const SnesMesh mesh = MeshOf(model, info);
  const PetscScalar *u = FirstEntry(info, u_array, info->gxs, info->gys, info->gzs), *given = model->forcing_array;
  PetscScalar *f = FirstEntry(info, f_array, info->xs, info->ys, info->zs);
  Vec forcing = model->form == FORM_HOLDS_VECTOR ? model->forcing : NULL;
  void *forcing_array;

  PetscFunctionBeginUser;
  ++*(info->da == model->dm ? &model->fine_calls : &model->coarse_calls);
  if (model->form >= FORM_NAMED_VECTOR) PetscCall(DMGetNamedGlobalVector(info->da, "forcing", &forcing));
  if (forcing) PetscCall(DMDAVecGetArrayRead(info->da, forcing, &forcing_array));
  if (forcing) given = FirstEntry(info, forcing_array, info->xs, info->ys, info->zs);
  for (PetscInt row = 0; row < info->xm * info->ym * info->zm * info->dof; row++) {
    PetscInt point[3], ghosted;

    Locate(info, row, point, &ghosted);
    f[row] = Operator(&mesh, point, row % info->dof, u + ghosted);
    if (!model->forcing_as_rhs) f[row] -= given ? given[row] : Forcing(&mesh, point, row % info->dof);
    if (!IsFixed(&mesh, point)) f[row] *= mesh.scale;
    if (model->ceiling > 0 && PetscRealPart(u[ghosted]) > model->ceiling)
      PetscCall(SNESSetFunctionDomainError(model->snes));
  }
  if (forcing) PetscCall(DMDAVecRestoreArrayRead(info->da, forcing, &forcing_array));
  if (model->form >= FORM_NAMED_VECTOR) PetscCall(DMRestoreNamedGlobalVector(info->da, "forcing", &forcing));
  PetscFunctionReturn(0);
}

static PetscErrorCode TransientResidual(DMDALocalInfo *info, PETSC_UNUSED PetscReal time, void *u, void *rate_array,
                                        void *f_array, void *context)
{
  const SnesMesh mesh = MeshOf(context, info);
  const PetscScalar *rate = FirstEntry(info, rate_array, info->gxs, info->gys, info->gzs);
  PetscScalar *f = FirstEntry(info, f_array, info->xs, info->ys, info->zs);

  PetscFunctionBeginUser;
  PetscCall(LocalResidual(info, u, f_array, context));
  for (PetscInt row = 0; row < info->xm * info->ym * info->zm * info->dof; row++) {
    PetscInt point[3], ghosted;

    Locate(info, row, point, &ghosted);
    if (!IsFixed(&mesh, point)) f[row] += mesh.scale * rate[ghosted];
  }
  PetscFunctionReturn(0);
}

static PetscErrorCode GlobalResidual(PETSC_UNUSED SNES snes, Vec x, Vec f, void *context)
{
  const DM dm = ((SnesModel *)context)->dm;
  DMDALocalInfo info;
  void *u_array, *f_array;
  Vec local;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(dm, &info));
  PetscCall(DMGetLocalVector(dm, &local));
  PetscCall(DMGlobalToLocal(dm, x, INSERT_VALUES, local));
  PetscCall(DMDAVecGetArray(dm, local, &u_array));
  PetscCall(DMDAVecGetArray(dm, f, &f_array));
  PetscCall(LocalResidual(&info, u_array, f_array, context));
  PetscCall(DMDAVecRestoreArray(dm, f, &f_array));
  PetscCall(DMDAVecRestoreArray(dm, local, &u_array));
  PetscCall(DMRestoreLocalVector(dm, &local));
  PetscFunctionReturn(0);
}

static PetscErrorCode RestrictForcing(DM fine, PETSC_UNUSED Mat restriction, PETSC_UNUSED Vec scale, Mat injection,
                                      DM coarse, PETSC_UNUSED void *context)
{
  Vec from, to;

  PetscFunctionBeginUser;
  PetscCall(DMGetNamedGlobalVector(fine, "forcing", &from));
  PetscCall(DMGetNamedGlobalVector(coarse, "forcing", &to));
  PetscCall(MatRestrict(injection, from, to));
  PetscCall(DMRestoreNamedGlobalVector(coarse, "forcing", &to));
  PetscCall(DMRestoreNamedGlobalVector(fine, "forcing", &from));
  PetscFunctionReturn(0);
}

static PetscErrorCode AddHooks(PETSC_UNUSED DM fine, DM coarse, void *context)
{
  return DMCoarsenHookAdd(coarse, AddHooks, RestrictForcing, context);
}

static PetscErrorCode FillVectors(SnesModel *model)
{
  DMDALocalInfo info;
  PetscScalar *exact, *forcing;
  SnesMesh mesh;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(model->dm, &info));
  mesh = MeshOf(model, &info);
  PetscCall(VecGetArray(model->exact, &exact));
  PetscCall(VecGetArray(model->forcing, &forcing));
  for (PetscInt row = 0; row < info.xm * info.ym * info.zm * info.dof; row++) {
    PetscInt point[3], ghosted;

    Locate(&info, row, point, &ghosted);
    exact[row] = Exact(&mesh, (PetscReal[]){(PetscReal)point[0], (PetscReal)point[1], (PetscReal)point[2]},
                       row % info.dof, NULL);
    forcing[row] = Forcing(&mesh, point, row % info.dof);
    if (model->forcing_as_rhs && !IsFixed(&mesh, point)) forcing[row] *= mesh.scale;
  }
  PetscCall(VecRestoreArray(model->forcing, &forcing));
  PetscCall(VecRestoreArray(model->exact, &exact));
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateGrid(SnesModel *model)
{
  const DMBoundaryType boundary = model->walls == WALLS_PERIODIC ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;
  const int *size = model->size, dim = 1 + (size[1] > 0) + (size[2] > 0);
  PetscInt parts[3] = {1, 1, 1};
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(DMDACreate(PETSC_COMM_WORLD, &model->dm));
  PetscCall(DMSetDimension(model->dm, dim));
  PetscCall(DMDASetSizes(model->dm, size[0], PetscMax(size[1], 1), PetscMax(size[2], 1)));
  PetscCall(DMDASetBoundaryType(model->dm, boundary, dim > 1 ? boundary : DM_BOUNDARY_NONE,
                                dim > 2 ? boundary : DM_BOUNDARY_NONE));
  if (model->cut_axis) {
    parts[model->cut_axis - 1] = ranks;
    PetscCall(DMDASetNumProcs(model->dm, parts[0], parts[1], parts[2]));
  }
  PetscCall(DMDASetDof(model->dm, 1 + model->extra_unknowns));
  PetscCall(DMDASetStencilType(model->dm, DMDA_STENCIL_STAR));
  PetscCall(DMDASetStencilWidth(model->dm, 1));
  PetscCall(DMSetUp(model->dm));
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateStepper(SnesModel *model)
{
  PetscFunctionBeginUser;
  PetscCall(TSCreate(PETSC_COMM_WORLD, &model->ts));
  PetscCall(TSSetDM(model->ts, model->dm));
  PetscCall(DMDATSSetIFunctionLocal(model->dm, INSERT_VALUES, TransientResidual, model));
  PetscCall(TSSetType(model->ts, TSBEULER));
  PetscCall(TSSetTimeStep(model->ts, 0.02));
  PetscCall(TSSetMaxSteps(model->ts, model->time_steps));
  PetscCall(TSSetExactFinalTime(model->ts, TS_EXACTFINALTIME_STEPOVER));
  PetscCall(TSGetSNES(model->ts, &model->snes));
  PetscCall(PetscObjectReference((PetscObject)model->snes));
  PetscFunctionReturn(0);
}

/* The model's options are the only ones until it is destroyed, or another is created. */
static PetscErrorCode CreateSolver(SnesModel *model)
{
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsCreate(&model->database));
  PetscCall(PetscOptionsPush(model->database));
  PetscCall(PetscOptionsInsertString(NULL, "-snes_type terrace"));
  if (model->options) PetscCall(PetscOptionsInsertString(NULL, model->options));
  if (model->problem_options) PetscCall(PetscOptionsInsertString(NULL, model->problem_options));
  if (model->time_steps) {
    PetscCall(CreateStepper(model));
    PetscCall(TSSetFromOptions(model->ts));
    PetscFunctionReturn(0);
  }
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &model->snes));
  PetscCall(SNESSetDM(model->snes, model->dm));
  if (model->form == FORM_GLOBAL)
    PetscCall(SNESSetFunction(model->snes, NULL, GlobalResidual, model));
  else
    PetscCall(DMDASNESSetFunctionLocal(model->dm, INSERT_VALUES, LocalResidual, model));
  PetscCall(SNESSetFromOptions(model->snes));
  PetscFunctionReturn(0);
}

PetscErrorCode ModelCreate(SnesModel *model)
{
  PetscFunctionBeginUser;
  PetscCall(CreateGrid(model));
  PetscCall(DMCreateGlobalVector(model->dm, &model->x));
  PetscCall(VecDuplicate(model->x, &model->exact));
  PetscCall(VecDuplicate(model->x, &model->forcing));
  PetscCall(FillVectors(model));
  model->rhs = model->forcing_as_rhs ? model->forcing : NULL;
  if (model->form >= FORM_NAMED_VECTOR) {
    Vec named;

    PetscCall(DMGetNamedGlobalVector(model->dm, "forcing", &named));
    PetscCall(VecCopy(model->forcing, named));
    PetscCall(DMRestoreNamedGlobalVector(model->dm, "forcing", &named));
  }
  if (model->form == FORM_HOOKED_VECTOR) PetscCall(AddHooks(NULL, model->dm, NULL));
  if (model->form == FORM_PLAIN_ARRAY) PetscCall(VecGetArrayRead(model->forcing, &model->forcing_array));
  PetscCall(CreateSolver(model));
  PetscFunctionReturn(0);
}

PetscErrorCode ModelSolve(SnesModel *model)
{
  return model->ts ? TSSolve(model->ts, model->x) : SNESSolve(model->snes, model->rhs, model->x);
}

PetscErrorCode ModelConverges(SnesModel *model)
{
  SNESConvergedReason reason;

  PetscFunctionBeginUser;
  PetscCall(ModelSolve(model));
  PetscCall(SNESGetConvergedReason(model->snes, &reason));
  CHECK(model, reason > 0, "ended with %s", SNESConvergedReasons[reason]);
  PetscFunctionReturn(0);
}

PetscErrorCode ModelAgreesWithNewton(const SnesModel *model, PetscReal tolerance)
{
  SnesModel newton = *model;
  Vec found = model->x, expected;
  PetscReal distance;

  PetscFunctionBeginUser;
  newton.options = NEWTON_LU;
  PetscCall(ModelCreate(&newton));
  if (!model->ts) PetscCall(VecSet(newton.x, 1));
  PetscCall(ModelConverges(&newton));
  expected = newton.x;
  if (!model->ts) { /* grid sequencing makes new vectors */
    PetscCall(SNESGetSolution(model->snes, &found));
    PetscCall(SNESGetSolution(newton.snes, &expected));
  }
  PetscCall(Distance(found, expected, &distance));
  CHECK(model, distance < tolerance, "%g from Newton's solution", (double)distance);
  PetscCall(ModelDestroy(&newton));
  PetscFunctionReturn(0);
}

PetscErrorCode ModelMakeExact(SnesModel *model)
{
  PetscFunctionBeginUser;
  CHECK(model, model->forcing_as_rhs, "%s", "the forcing must be the right-hand side");
  PetscCall(SNESComputeFunction(model->snes, model->exact, model->forcing));
  model->fine_calls = 0;
  PetscFunctionReturn(0);
}

PetscErrorCode ModelDestroy(SnesModel *model)
{
  PetscFunctionBeginUser;
  if (model->forcing_array) PetscCall(VecRestoreArrayRead(model->forcing, &model->forcing_array));
  PetscCall(TSDestroy(&model->ts));
  PetscCall(SNESDestroy(&model->snes));
  PetscCall(VecDestroy(&model->x));
  PetscCall(VecDestroy(&model->exact));
  PetscCall(VecDestroy(&model->forcing));
  PetscCall(DMDestroy(&model->dm));
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&model->database));
  PetscFunctionReturn(0);
}

PetscErrorCode Distance(Vec a, Vec b, PetscReal *distance)
{
  Vec difference;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(a, &difference));
  PetscCall(VecWAXPY(difference, -1, a, b));
  PetscCall(VecNorm(difference, NORM_INFINITY, distance));
  PetscCall(VecDestroy(&difference));
  PetscFunctionReturn(0);
}
