/* What a program sets on its SNES is honoured, or refused by name at every solve; what it reads is true. */
#include "snes_model.h"

#define FAS "-snes_terrace_method fas"

static SnesModel Stiff(const char *name, const char *options)
{
  return (SnesModel){.name = name, .size = {25, 25}, .stiffening = 3, .options = options};
}

/* What the callbacks see of a solve. */
typedef struct {
  SnesModel model;
  Vec previous;
  PetscInt prechecks, postchecks, updates;
} Observer;

/* The update is the last iterate minus this one, and the solve stops when that is small. */
static PetscErrorCode SmallUpdate(SNES snes, PetscInt iteration, PETSC_UNUSED PetscReal x_norm,
                                  PETSC_UNUSED PetscReal step_norm, PETSC_UNUSED PetscReal norm,
                                  SNESConvergedReason *reason, void *context)
{
  Observer *observer = context;
  PetscReal size, mismatch;
  Vec update;

  PetscFunctionBeginUser;
  *reason = SNES_CONVERGED_ITERATING;
  if (iteration) {
    PetscCall(SNESGetSolutionUpdate(snes, &update));
    PetscCall(VecNorm(update, NORM_INFINITY, &size));
    PetscCall(VecAXPY(observer->previous, -1, observer->model.x));
    PetscCall(Distance(observer->previous, update, &mismatch));
    if (mismatch >= 1e-10 && PETSC_VERSION_GT(3, 18, 9)) { /* where a line search no longer scales the update */
      SNESLineSearch search;
      PetscReal lambda;

      PetscCall(SNESGetLineSearch(snes, &search));
      PetscCall(SNESLineSearchGetLambda(search, &lambda));
      PetscCall(VecScale(observer->previous, 1 / lambda));
      PetscCall(Distance(observer->previous, update, &mismatch));
    }
    CHECK(&observer->model, mismatch < 1e-10, "the update of iteration %d is off by %g", (int)iteration,
          (double)mismatch);
    if (size < 1e-7) *reason = SNES_CONVERGED_SNORM_RELATIVE;
  }
  PetscCall(VecCopy(observer->model.x, observer->previous));
  PetscFunctionReturn(0);
}

static PetscErrorCode ReportsUpdate(const char *options)
{
  Observer observer = {.model = Stiff("update", options)};
  SnesModel *model = &observer.model;
  PetscInt iterations, length;

  PetscFunctionBeginUser;
  PetscCall(ModelCreate(model));
  PetscCall(VecDuplicate(model->x, &observer.previous));
  PetscCall(SNESSetConvergenceTest(model->snes, SmallUpdate, &observer, NULL));
  PetscCall(SNESSetConvergenceHistory(model->snes, NULL, NULL, 100, PETSC_TRUE));
  PetscCall(ModelConverges(model));
  PetscCall(ModelAgreesWithNewton(model, 1e-7));
  PetscCall(SNESGetIterationNumber(model->snes, &iterations));
  PetscCall(SNESGetConvergenceHistory(model->snes, NULL, NULL, &length));
  CHECK(model, length == iterations + 1, "%d iterations left a history of %d", (int)iterations, (int)length);
  PetscCall(VecDestroy(&observer.previous));
  PetscCall(ModelDestroy(model));
  PetscFunctionReturn(0);
}

static PetscErrorCode LimitStep(PETSC_UNUSED SNESLineSearch search, PETSC_UNUSED Vec x, Vec step, PetscBool *changed,
                                void *context)
{
  PetscReal size;

  PetscFunctionBeginUser;
  ((Observer *)context)->prechecks++;
  PetscCall(VecNorm(step, NORM_INFINITY, &size));
  *changed = (PetscBool)(size > 0.2);
  if (*changed) PetscCall(VecScale(step, 0.2 / size));
  PetscFunctionReturn(0);
}

static PetscErrorCode WatchStep(PETSC_UNUSED SNESLineSearch search, Vec x, PETSC_UNUSED Vec step, Vec next,
                                PETSC_UNUSED PetscBool *changed_step, PETSC_UNUSED PetscBool *changed_next,
                                void *context)
{
  Observer *observer = context;
  PetscReal moved;

  PetscFunctionBeginUser;
  observer->postchecks++;
  PetscCall(Distance(x, observer->previous, &moved));
  CHECK(&observer->model, moved == 0, "x moved by %g unchecked", (double)moved);
  PetscCall(VecCopy(next, observer->previous));
  PetscFunctionReturn(0);
}

static PetscErrorCode CountUpdate(SNES snes, PETSC_UNUSED PetscInt iteration)
{
  Observer *observer;

  PetscFunctionBeginUser;
  PetscCall(SNESGetApplicationContext(snes, &observer));
  observer->updates++;
  PetscFunctionReturn(0);
}

/* Checks that are set after a first solve see every step of the next. */
static PetscErrorCode RunsChecks(const char *options)
{
  Observer observer = {.model = Stiff("checks", options)};
  SnesModel *model = &observer.model;
  SNESLineSearch search;
  PetscInt iterations;

  PetscFunctionBeginUser;
  PetscCall(ModelCreate(model));
  PetscCall(ModelConverges(model));
  PetscCall(VecDuplicate(model->x, &observer.previous));
  PetscCall(VecZeroEntries(model->x));
  PetscCall(SNESGetLineSearch(model->snes, &search));
  PetscCall(SNESLineSearchSetPreCheck(search, LimitStep, &observer));
  PetscCall(SNESLineSearchSetPostCheck(search, WatchStep, &observer));
  PetscCall(SNESSetApplicationContext(model->snes, &observer));
  PetscCall(SNESSetUpdate(model->snes, CountUpdate));
  PetscCall(ModelConverges(model));
  PetscCall(ModelAgreesWithNewton(model, 1e-6));
  PetscCall(SNESGetIterationNumber(model->snes, &iterations));
  /* The solution reaches 1.5, so steps of 0.2 take eight iterations or more. */
  CHECK(model,
        iterations >= 8 && observer.prechecks == iterations && observer.postchecks == iterations &&
            observer.updates == iterations,
        "%d iterations had %d pre-checks and %d post-checks", (int)iterations, (int)observer.prechecks,
        (int)observer.postchecks);
  PetscCall(VecDestroy(&observer.previous));
  PetscCall(ModelDestroy(model));
  PetscFunctionReturn(0);
}

/* Far from convergence, the iterate is still that of newtonls with the same options. */
static PetscErrorCode FollowsNewton(const char *options)
{
  char both[300];
  SnesModel model = Stiff("same path", options), newton = Stiff("same path", both);
  SNESConvergedReason reason, expected;
  PetscReal distance;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(both, sizeof both, "%s %s", options, NEWTON_LU));
  PetscCall(ModelCreate(&model));
  PetscCall(VecSet(model.x, 1));
  PetscCall(ModelSolve(&model));
  PetscCall(ModelCreate(&newton));
  PetscCall(VecSet(newton.x, 1));
  PetscCall(ModelSolve(&newton));
  PetscCall(SNESGetConvergedReason(model.snes, &reason));
  PetscCall(SNESGetConvergedReason(newton.snes, &expected));
  PetscCall(Distance(model.x, newton.x, &distance));
  CHECK(&model, reason == expected && distance < 1e-4, "%s at %g from Newton's %s", SNESConvergedReasons[reason],
        (double)distance, SNESConvergedReasons[expected]);
  PetscCall(ModelDestroy(&newton));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(0);
}

/* A periodic problem in the gradient of u, whose solution is free up to a constant. */
static PetscErrorCode Floating(DMDALocalInfo *info, void *u_array, void *f_array, PETSC_UNUSED void *context)
{
  PetscScalar *u = u_array, *f = f_array;

  PetscFunctionBeginUser;
  for (PetscInt i = info->xs; i < info->xs + info->xm; i++)
    f[i] = PetscSinhScalar(u[i] - u[i - 1]) + PetscSinhScalar(u[i] - u[i + 1]) + (i == 3) - (i == 11);
  PetscFunctionReturn(0);
}

static PetscErrorCode KeepsMean(void)
{
  SnesModel model = {.name = "null space", .size = {30}, .walls = WALLS_PERIODIC};
  MatNullSpace constants;
  PetscScalar sum;
  Mat jacobian;

  PetscFunctionBeginUser;
  PetscCall(ModelCreate(&model));
  PetscCall(DMDASNESSetFunctionLocal(model.dm, INSERT_VALUES, Floating, NULL));
  PetscCall(DMCreateMatrix(model.dm, &jacobian));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constants));
  PetscCall(MatSetNullSpace(jacobian, constants));
  PetscCall(SNESSetJacobian(model.snes, jacobian, jacobian, NULL, NULL));
  PetscCall(VecSet(model.x, 2));
  PetscCall(ModelConverges(&model));
  PetscCall(VecSum(model.x, &sum));
  CHECK(&model, PetscAbsScalar(sum - 60) < 1e-9, "the mean moved to %g", (double)PetscRealPart(sum) / 30);
  PetscCall(MatNullSpaceDestroy(&constants));
  PetscCall(MatDestroy(&jacobian));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(0);
}

/* Each equation holds only a neighbour, so that relaxation cannot solve it. */
static PetscErrorCode Crossed(DMDALocalInfo *info, void *u_array, void *f_array, PETSC_UNUSED void *context)
{
  PetscScalar *u = u_array, *f = f_array;

  PetscFunctionBeginUser;
  for (PetscInt i = info->xs; i < info->xs + info->xm; i++) f[i] = PetscSinhScalar(u[i ^ 1]) - 1;
  PetscFunctionReturn(0);
}

static PetscErrorCode HandsOver(const char *options)
{
  SnesModel model = {.name = "zero diagonal", .size = {40}, .options = options};
  PetscInt linear_iterations;
  PetscReal error;

  PetscFunctionBeginUser;
  model.problem_options = "-pc_type none";
  PetscCall(ModelCreate(&model));
  PetscCall(DMDASNESSetFunctionLocal(model.dm, INSERT_VALUES, Crossed, NULL));
  PetscCall(SNESTerraceSetGrids(model.snes, SNES_TERRACE_GRIDS_FINEST));
  PetscCall(ModelConverges(&model));
  PetscCall(SNESGetLinearSolveIterations(model.snes, &linear_iterations));
  PetscCall(VecSet(model.exact, PetscAsinhReal(1)));
  PetscCall(Distance(model.x, model.exact, &error));
  CHECK(&model, error < 1e-7 && linear_iterations, "an error of %g after %d linear iterations", (double)error,
        (int)linear_iterations);
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(0);
}

/* The solution is outside the residual's domain, so from some point on every step fails. */
static PetscErrorCode CountsFailures(void)
{
  SnesModel model = {.name = "failures",
                     .size = {9, 9},
                     .ceiling = 1.2,
                     .options = "-snes_max_fail 3 -snes_max_linear_solve_fail 3 -snes_max_it 200"};
  PetscInt failures, linear_failures;

  PetscFunctionBeginUser;
  PetscCall(ModelCreate(&model));
  PetscCall(ModelSolve(&model));
  PetscCall(SNESGetNonlinearStepFailures(model.snes, &failures));
  PetscCall(SNESGetLinearSolveFailures(model.snes, &linear_failures));
  CHECK(&model, PetscMax(failures, linear_failures) == 3, "%d and %d failures", (int)failures, (int)linear_failures);
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(0);
}

static PetscErrorCode KeepMessage(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, PETSC_UNUSED const char *function,
                                  PETSC_UNUSED const char *file, PetscErrorCode error, PetscErrorType type,
                                  const char *message, void *context)
{
  if (type == PETSC_ERROR_INITIAL) PetscCall(PetscStrncpy(context, message, PETSC_MAX_PATH_LEN));
  return error;
}

/* With bounds, they are set after a first solve. */
static PetscErrorCode Refuses(SnesModel model, PetscBool bounds, const char *name)
{
  PetscFunctionBeginUser;
  PetscCall(ModelCreate(&model));
  if (bounds) {
    PetscCall(ModelConverges(&model));
    PetscCall(SNESVISetVariableBounds(model.snes, model.exact, model.exact));
  }
  for (int solve = 0; solve < (model.ts ? 1 : 2); solve++) {
    char message[PETSC_MAX_PATH_LEN] = "";
    PetscErrorCode error;

    PetscCall(PetscPushErrorHandler(KeepMessage, message));
    error = ModelSolve(&model);
    PetscCall(PetscPopErrorHandler());
    CHECK(&model, error == PETSC_ERR_SUP && strstr(message, name), "error %d: %s", (int)error, message);
  }
  /* PETSc frees the bounds only under its own types for them. */
  if (bounds) PetscCall(SNESSetType(model.snes, SNESVINEWTONRSLS));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TerraceInitialize());
  PetscCall(ReportsUpdate(NULL));
  PetscCall(ReportsUpdate(FAS " -snes_terrace_full 0"));
  PetscCall(ReportsUpdate("-snes_linesearch_order 2"));
  PetscCall(RunsChecks(NULL));
  PetscCall(RunsChecks(FAS " -snes_terrace_grids all"));
  PetscCall(RunsChecks("-snes_linesearch_type basic"));
  PetscCall(FollowsNewton("-snes_max_it 1 -snes_convergence_test skip"));
  PetscCall(FollowsNewton("-snes_max_it 0"));
  PetscCall(FollowsNewton("-snes_max_it 2 -snes_linesearch_damping 0.5"));
  PetscCall(FollowsNewton("-snes_max_it 2 -snes_linesearch_type cp"));
  PetscCall(FollowsNewton("-snes_max_it 2 -snes_linesearch_type basic -snes_linesearch_damping 0.3 " FAS));
  PetscCall(FollowsNewton(
      "-snes_max_it 1 -snes_linesearch_damping 0.1 -npc_snes_type terrace -npc_snes_linesearch_damping 0.5"));
  PetscCall(FollowsNewton("-snes_max_it 2 -snes_linesearch_type nleqerr -pc_type redundant"));
  PetscCall(KeepsMean());
  PetscCall(HandsOver(NULL));
  PetscCall(HandsOver(FAS " -snes_mf_operator"));
  PetscCall(CountsFailures());
  PetscCall(Refuses(Stiff("bounds", NULL), PETSC_TRUE, "bounds"));
  PetscCall(Refuses(Stiff("left", "-npc_snes_type ngs -snes_npc_side left"), PETSC_FALSE, "on the left"));
  PetscCall(Refuses((SnesModel){.name = "rosw", .size = {9, 9}, .time_steps = 1, .options = "-ts_type rosw"},
                    PETSC_FALSE, "Rosenbrock"));
  PetscCall(Refuses((SnesModel){.name = "65 unknowns", .size = {9, 9}, .extra_unknowns = 64}, PETSC_FALSE,
                    "at most 64. Use -snes_type newtonls"));
  PetscCall(PetscFinalize());
  return 0;
}
