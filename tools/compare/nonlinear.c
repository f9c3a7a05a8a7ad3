/* Bratu as a workload. Every run has a fresh grid, since nonlinear solvers hang their state on it. */
#include <math.h>

#include "workload.h"

typedef struct {
  Problem shape;
  double tolerance;
  double target; /* under grid sequencing, for the current grid */
  SNES plain;    /* owns the workload's grid, and evaluates residuals off the clock */
  Vec guess;
  SNES snes;
  Vec x; /* on the solver's grid: under grid sequencing, the coarsest */
} Nonlinear;

static Problem Coarsened(Problem shape, PetscInt times)
{
  for (int d = 0; d < shape.dim; d++) shape.size[d] = ((shape.size[d] - 1) >> times) + 1;
  return shape;
}

/* Grid sequencing starts the finest grid from a better guess than the others have, so its tolerance must be absolute
   to be the same as theirs. A coarser grid is solved only roughly, which is all the next one needs. */
static PetscErrorCode SequenceConverged(SNES snes, PetscInt iteration, PetscReal x_norm, PetscReal step_norm,
                                        PetscReal norm, SNESConvergedReason *reason, void *context)
{
  const Workload *workload = context;
  Nonlinear *nonlinear = workload->context;
  PetscInt size, finest;
  Vec x;

  PetscFunctionBeginUser;
  (void)x_norm, (void)step_norm;
  PetscCall(SNESGetSolution(snes, &x));
  PetscCall(VecGetSize(x, &size));
  PetscCall(VecGetSize(workload->x, &finest));
  if (iteration == 0) nonlinear->target = size == finest ? nonlinear->tolerance * workload->first_norm : 1e-2 * norm;
  *reason = norm <= nonlinear->target ? SNES_CONVERGED_FNORM_ABS : SNES_CONVERGED_ITERATING;
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateSolver(Workload *workload, bool monitored)
{
  Nonlinear *nonlinear = workload->context;
  PetscInt coarsenings = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-snes_grid_sequence", &coarsenings, NULL));
  const Problem shape = Coarsened(nonlinear->shape, PetscMin(PetscMax(coarsenings, 0), 30));
  PetscCall(BratuCreateSolver(&shape, &nonlinear->snes, &nonlinear->x));
  PetscCall(SNESSetFromOptions(nonlinear->snes));
  if (coarsenings > 0) PetscCall(SNESSetConvergenceTest(nonlinear->snes, SequenceConverged, workload, NULL));
  if (monitored) PetscCall(RecordSNESHistory(nonlinear->snes));
  PetscFunctionReturn(0);
}

static PetscErrorCode SetUp(Workload *workload)
{
  const Nonlinear *nonlinear = workload->context;

  PetscFunctionBeginUser;
  PetscCall(SNESSetSolution(nonlinear->snes, nonlinear->x));
  PetscCall(SNESSetUp(nonlinear->snes));
  PetscFunctionReturn(0);
}

static PetscErrorCode Solve(Workload *workload)
{
  const Nonlinear *nonlinear = workload->context;
  return SNESSolve(nonlinear->snes, NULL, nonlinear->x);
}

/* Through the natural ordering, since a refined grid may be split over the ranks differently. */
static PetscErrorCode CopySolution(SNES snes, DM to_grid, Vec to)
{
  Vec from, natural[2];
  DM from_grid;
  VecScatter scatter;
  IS owned;
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(SNESGetSolution(snes, &from));
  PetscCall(SNESGetDM(snes, &from_grid));
  PetscCall(DMDACreateNaturalVector(from_grid, &natural[0]));
  PetscCall(DMDACreateNaturalVector(to_grid, &natural[1]));
  PetscCall(DMDAGlobalToNaturalBegin(from_grid, from, INSERT_VALUES, natural[0]));
  PetscCall(DMDAGlobalToNaturalEnd(from_grid, from, INSERT_VALUES, natural[0]));
  PetscCall(VecGetOwnershipRange(natural[1], &first, &end));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, end - first, first, 1, &owned));
  PetscCall(VecScatterCreate(natural[0], owned, natural[1], owned, &scatter));
  PetscCall(VecScatterBegin(scatter, natural[0], natural[1], INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, natural[0], natural[1], INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(DMDANaturalToGlobalBegin(to_grid, natural[1], INSERT_VALUES, to));
  PetscCall(DMDANaturalToGlobalEnd(to_grid, natural[1], INSERT_VALUES, to));
  PetscCall(VecScatterDestroy(&scatter));
  PetscCall(ISDestroy(&owned));
  for (int n = 0; n < 2; n++) PetscCall(VecDestroy(&natural[n]));
  PetscFunctionReturn(0);
}

static PetscErrorCode GetAnswer(Workload *workload, Answer *answer)
{
  const Nonlinear *nonlinear = workload->context;
  Vec solution;

  PetscFunctionBeginUser;
  PetscCall(SNESGetSolution(nonlinear->snes, &solution));
  PetscCall(AnswerOfSNES(nonlinear->snes, solution, workload->first_norm, answer));
  if (solution == nonlinear->x)
    PetscCall(VecCopy(solution, workload->x));
  else
    PetscCall(CopySolution(nonlinear->snes, workload->grid, workload->x));
  PetscFunctionReturn(0);
}

static PetscErrorCode DestroySolver(Workload *workload)
{
  Nonlinear *nonlinear = workload->context;

  PetscFunctionBeginUser;
  PetscCall(SNESDestroy(&nonlinear->snes));
  PetscCall(VecDestroy(&nonlinear->x));
  PetscFunctionReturn(0);
}

/* One accurate Newton step with PETSc's own multigrid: from so near, that leaves no error to speak of. */
static PetscErrorCode Polish(DM grid, Vec x)
{
  SNES snes;
  KSP ksp;
  PC pc;
  SNESConvergedReason reason;
  int levels;

  PetscFunctionBeginUser;
  PetscCall(CountLevels(grid, &levels));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetOptionsPrefix(snes, "compare_"));
  PetscCall(SNESSetDM(snes, grid));
  PetscCall(SNESSetType(snes, SNESKSPONLY));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, levels > 1 ? PCMG : PCGAMG));
  if (levels > 1) PetscCall(PCMGSetLevels(pc, levels, NULL));
  PetscCall(SNESSolve(snes, NULL, x));
  PetscCall(SNESGetConvergedReason(snes, &reason));
  PetscCheck(reason > 0, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "The reference solution did not converge");
  PetscCall(SNESDestroy(&snes));
  PetscFunctionReturn(0);
}

static PetscErrorCode Error(Workload *workload, double *ratio)
{
  DM coarse_grid;
  Mat injection;
  Vec fine, sampled, coarse;
  double algebraic, between_grids;
  PetscInt fine_size, coarse_size;
  int levels;

  PetscFunctionBeginUser;
  *ratio = -1;
  PetscCall(CountLevels(workload->grid, &levels));
  if (levels < 2) PetscFunctionReturn(0);
  PetscCall(VecDuplicate(workload->x, &fine));
  PetscCall(VecCopy(workload->x, fine));
  PetscCall(Polish(workload->grid, fine));
  PetscCall(DMCoarsen(workload->grid, PETSC_COMM_WORLD, &coarse_grid));
  PetscCall(DMCreateInjection(coarse_grid, workload->grid, &injection));
  PetscCall(DMCreateGlobalVector(coarse_grid, &sampled));
  PetscCall(VecDuplicate(sampled, &coarse));
  PetscCall(MatRestrict(injection, fine, sampled));
  PetscCall(VecCopy(sampled, coarse));
  PetscCall(Polish(coarse_grid, coarse));
  PetscCall(Distance(fine, workload->x, &algebraic));
  PetscCall(Distance(sampled, coarse, &between_grids));
  PetscCall(VecGetSize(fine, &fine_size));
  PetscCall(VecGetSize(coarse, &coarse_size));
  /* In root mean squares. A second-order scheme's error is a third of the difference from the next coarser grid. */
  *ratio = algebraic / sqrt((double)fine_size) / (between_grids / 3 / sqrt((double)coarse_size));
  PetscCall(VecDestroy(&fine));
  PetscCall(VecDestroy(&sampled));
  PetscCall(VecDestroy(&coarse));
  PetscCall(MatDestroy(&injection));
  PetscCall(DMDestroy(&coarse_grid));
  PetscFunctionReturn(0);
}

static PetscErrorCode EvaluateResidual(Workload *workload)
{
  const Nonlinear *nonlinear = workload->context;
  return SNESComputeFunction(nonlinear->plain, nonlinear->guess, workload->x);
}

static PetscErrorCode Destroy(Workload *workload)
{
  Nonlinear *nonlinear = workload->context;

  PetscFunctionBeginUser;
  PetscCall(VecDestroy(&workload->x));
  PetscCall(VecDestroy(&nonlinear->guess));
  PetscCall(SNESDestroy(&nonlinear->plain));
  PetscCall(PetscFree(workload->context));
  PetscFunctionReturn(0);
}

PetscErrorCode NonlinearWorkloadCreate(const Request *request, const Case *current, Workload *workload)
{
  Nonlinear *nonlinear;

  PetscFunctionBeginUser;
  PetscCall(PetscNew(&nonlinear));
  *nonlinear = (Nonlinear){.shape = current->problem, .tolerance = request->tolerance};
  *workload = (Workload){.nonlinear = true,
                         .symmetric = true,
                         .context = nonlinear,
                         .create_solver = CreateSolver,
                         .set_up = SetUp,
                         .solve = Solve,
                         .destroy_solver = DestroySolver,
                         .answer = GetAnswer,
                         .error = Error,
                         .unit = EvaluateResidual,
                         .destroy = Destroy};
  PetscCall(BratuCreateSolver(&nonlinear->shape, &nonlinear->plain, &nonlinear->guess));
  PetscCall(SNESGetDM(nonlinear->plain, &workload->grid));
  PetscCall(VecDuplicate(nonlinear->guess, &workload->x));
  PetscCall(ResidualNorm(nonlinear->plain, nonlinear->guess, &workload->first_norm));
  /* The unit is timed away from zero, where the exponential has a shortcut. */
  PetscCall(VecSet(nonlinear->guess, 0.5));
  PetscFunctionReturn(0);
}
