/* Coarser grids never change the answer: not the root, not through a wrong tau, and not through stale data. */
#include "snes_model.h"

#define ALL "-snes_terrace_grids all"
#define FAS "-snes_terrace_method fas"
#define TRUNCATION "-snes_terrace_truncation"

static PetscReal Habitat(const DMDALocalInfo *info, PetscInt i, PetscInt j)
{
  const PetscReal h = 1 / (PetscReal)(info->mx - 1);

  return 2 * PetscExpReal(-(PetscSqr((PetscReal)i * h - 0.43) + PetscSqr((PetscReal)j * h - 0.56)) / PetscSqr(0.05)) -
         1;
}

/* -1e-4 lap u = u (m - u), where the growth rate m is positive only in a patch that coarse grids miss. */
static PetscErrorCode Logistic(DMDALocalInfo *info, void *u_array, void *f_array, PETSC_UNUSED void *context)
{
  const PetscReal weight = 1e-4 * PetscSqr((PetscReal)(info->mx - 1));
  PetscScalar **u = u_array, **f = f_array;

  PetscFunctionBeginUser;
  for (PetscInt j = info->ys; j < info->ys + info->ym; j++)
    for (PetscInt i = info->xs; i < info->xs + info->xm; i++)
      if (i == 0 || j == 0 || i == info->mx - 1 || j == info->my - 1)
        f[j][i] = u[j][i];
      else
        f[j][i] = weight * (4 * u[j][i] - u[j][i - 1] - u[j][i + 1] - u[j - 1][i] - u[j + 1][i]) -
                  u[j][i] * (Habitat(info, i, j) - u[j][i]);
  PetscFunctionReturn(0);
}

/* Zero is a root too, and the only one on coarse grids. The expected maximum is that of Newton's method with LU. */
static PetscErrorCode KeepsRoot(const char *options, PetscReal tolerance)
{
  SnesModel model = {.name = "two roots", .size = {129, 129}, .options = options};
  DMDALocalInfo info;
  PetscScalar **u;
  PetscReal largest;

  PetscFunctionBeginUser;
  PetscCall(ModelCreate(&model));
  PetscCall(DMDASNESSetFunctionLocal(model.dm, INSERT_VALUES, Logistic, NULL));
  PetscCall(DMDAGetLocalInfo(model.dm, &info));
  PetscCall(DMDAVecGetArray(model.dm, model.x, &u));
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++)
    for (PetscInt i = info.xs; i < info.xs + info.xm; i++) u[j][i] = PetscMax(Habitat(&info, i, j), 0);
  PetscCall(DMDAVecRestoreArray(model.dm, model.x, &u));
  PetscCall(ModelConverges(&model));
  PetscCall(VecNorm(model.x, NORM_INFINITY, &largest));
  CHECK(&model, PetscAbsReal(largest - 0.670985) < tolerance, "the maximum is %g", (double)largest);
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(0);
}

/* The residual is wrong on coarser grids, in a way that nothing shows beforehand. */
static PetscErrorCode DistrustsTau(SnesModel model, const char *options, PetscReal tolerance)
{
  PetscErrorCode error;
  Vec tau = NULL;

  PetscFunctionBeginUser;
  model.options = options;
  PetscCall(ModelCreate(&model));
  PetscCall(ModelConverges(&model));
  PetscCall(ModelAgreesWithNewton(&model, tolerance));
  if (model.weakening == 0) {
    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
    error = SNESTerraceCreateTau(model.snes, &tau);
    PetscCall(PetscPopErrorHandler());
    CHECK(&model, error == PETSC_ERR_ARG_WRONGSTATE, "asking for tau gave the error %d", (int)error);
  }
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(0);
}

static PetscErrorCode TestWrongTau(void)
{
  const char *const options[] = {TRUNCATION, TRUNCATION " " FAS};
  const SnesModel spacing = {.name = "keeps its spacing", .size = {65, 65}, .keeps_spacing = PETSC_TRUE};
  const SnesModel array = {.name = "keeps an array", .size = {65, 65}, .form = FORM_PLAIN_ARRAY};
  SnesModel scaled = spacing, reactive = spacing;

  PetscFunctionBeginUser;
  scaled.volume_scaled = PETSC_TRUE;
  /* Where diffusion is weak, keeping the spacing looks just like a truncation error of second order. */
  reactive.weakening = 0.98;
  for (int n = 0; n < 2; n++) {
    PetscCall(DistrustsTau(spacing, options[n], 1e-5));
    PetscCall(DistrustsTau(scaled, options[n], 1e-5));
    PetscCall(DistrustsTau(array, options[n], 1e-5));
    PetscCall(DistrustsTau(reactive, options[n], 1e-3));
  }
  PetscFunctionReturn(0);
}

/* Other solvers leave restriction hooks on the DM, which restrict nothing of the program's. */
static PetscErrorCode IgnoresForeignHooks(PetscBool of_stepper)
{
  SnesModel model = {.name = "foreign hooks", .size = {33, 33}, .form = FORM_HOLDS_VECTOR};

  PetscFunctionBeginUser;
  model.options = of_stepper ? FAS : "-snes_type newtonls -npc_snes_type terrace -npc_snes_terrace_method fas";
  PetscCall(ModelCreate(&model));
  if (of_stepper) PetscCall(DMDATSSetIFunctionLocal(model.dm, INSERT_VALUES, NULL, NULL));

  PetscCall(ModelConverges(&model));
  CHECK(&model, !model.coarse_calls, "%d calls on coarser grids", (int)model.coarse_calls);

  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(0);
}

/* u = the number in the DM's application context, which must be the current one. With finest_only, every other
 grid gives a domain error. */
typedef struct {
  SnesModel model;
  const PetscReal *current;
  PetscBool finest_only;
} ContextWatch;

static PetscErrorCode FromDMContext(DMDALocalInfo *info, void *u_array, void *f_array, void *context)
{
  ContextWatch *watch = context;
  PetscScalar **u = u_array, **f = f_array;
  const PetscReal *value;

  PetscFunctionBeginUser;
  PetscCall(DMGetApplicationContext(info->da, (void *)&value));
  CHECK(&watch->model, value == watch->current, "a grid of %d points has an old context", (int)info->mx);
  if (info->da != watch->model.dm) watch->model.coarse_calls++;
  if (info->da != watch->model.dm && watch->finest_only) PetscCall(SNESSetFunctionDomainError(watch->model.snes));
  for (PetscInt j = info->ys; j < info->ys + info->ym; j++)
    for (PetscInt i = info->xs; i < info->xs + info->xm; i++) f[j][i] = u[j][i] - *value;
  PetscFunctionReturn(0);
}

static PetscErrorCode FollowsContext(const char *options, PetscBool finest_only)
{
  ContextWatch watch = {.model = {.name = "context", .size = {33, 33}, .options = options}, .finest_only = finest_only};
  SnesModel *model = &watch.model;
  PetscReal values[2] = {3, 5}, error;

  PetscFunctionBeginUser;
  PetscCall(ModelCreate(model));
  PetscCall(SNESSetErrorIfNotConverged(model->snes, PETSC_TRUE));
  PetscCall(DMDASNESSetFunctionLocal(model->dm, INSERT_VALUES, FromDMContext, &watch));
  for (int n = 0; n < 2; n++) {
    watch.current = values + n;
    model->coarse_calls = 0;
    PetscCall(DMSetApplicationContext(model->dm, values + n));
    PetscCall(VecSet(model->x, 1));
    PetscCall(VecSet(model->exact, values[n]));
    PetscCall(ModelConverges(model));
    PetscCall(Distance(model->x, model->exact, &error));
    CHECK(model, error < 1e-6 && model->coarse_calls, "an error of %g after %d coarse calls", (double)error,
          (int)model->coarse_calls);
  }
  PetscCall(ModelDestroy(model));
  PetscFunctionReturn(0);
}

/* A TS restricts its state through hooks, and takes the same steps as with Newton's method. */
static PetscErrorCode Steps(const char *options, PetscInt most_evaluations)
{
  SnesModel model = {
      .name = "time steps", .size = {30, 30}, .walls = WALLS_PERIODIC, .time_steps = 8, .options = options};

  PetscFunctionBeginUser;
  PetscCall(ModelCreate(&model));
  PetscCall(ModelConverges(&model));
  CHECK(&model, model.fine_calls <= most_evaluations, "%d evaluations", (int)model.fine_calls);
  CHECK(&model, !model.coarse_calls == !options, "%d coarse evaluations", (int)model.coarse_calls);
  PetscCall(ModelAgreesWithNewton(&model, 1e-6));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  const char *const asks[] = {ALL,        "-snes_terrace_full", FAS, FAS " -snes_terrace_cycle w",
                              TRUNCATION, TRUNCATION " " FAS};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(KeepsRoot(NULL, 1e-6));
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(asks); n++) {
    PetscCall(KeepsRoot(asks[n], strstr(asks[n], TRUNCATION) ? 1e-3 : 1e-6));
    PetscCall(FollowsContext(asks[n], PETSC_FALSE));
    PetscCall(FollowsContext(asks[n], PETSC_TRUE));
  }
  PetscCall(TestWrongTau());
  PetscCall(IgnoresForeignHooks(PETSC_FALSE));
  PetscCall(IgnoresForeignHooks(PETSC_TRUE));
  PetscCall(Steps(NULL, 999));
  PetscCall(Steps(ALL " " FAS, 999));
  PetscCall(PetscFinalize());
  return 0;
}
