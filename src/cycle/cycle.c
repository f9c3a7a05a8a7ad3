/* V, W and F cycles, typed schedules, and full multigrid.

   Steps on a level are queued, and run together when another level needs their result. So all that lies between
   two visits to the coarser level (prolongation, sweeps, residual, restriction) is one pass through memory. */
#include "cycle/method.h"

/* One cycle of an application. */
typedef struct {
  Solver *solver;
  Direction direction;
  PetscBool mirrored; /* take the steps in the opposite order, with each sweep reversed */
  PetscBool monitored;
} CycleParameters;

static PetscErrorCode Relax(Level *level, const CycleParameters *how, int sweeps, PetscBool upward, PetscBool from_zero)
{
  const PetscBool backward = (PetscBool)((upward && how->direction.reversing) != how->mirrored);
  Workspace *work = level->work;

  return SmootherSweep(level->operators[how->direction.adjoint].smoother, &work->pass, sweeps,
                       backward ? SWEEP_BACKWARD : SWEEP_FORWARD, from_zero, work->x, work->b);
}

static PetscErrorCode EndVisit(Level *level, const CycleParameters *how, int sweeps)
{
  return how->monitored ? MonitorVisit(how->solver, level, how->direction.adjoint, sweeps) : PETSC_SUCCESS;
}

static PetscErrorCode Smooth(Level *level, const CycleParameters *how, PetscBool after, PetscBool from_zero)
{
  const PetscBool post = (PetscBool)(after != how->mirrored);
  const int sweeps = post ? level->plan->post_sweeps : level->plan->pre_sweeps;

  PetscFunctionBegin;
  PetscCall(Relax(level, how, sweeps, post, from_zero));
  PetscCall(EndVisit(level, how, sweeps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An F cycle makes one visit of its own kind to the coarser level, and V cycles after it. */
static PetscErrorCode Cycle(Level *level, const CycleParameters *how, int visits, PetscBool f_cycle,
                            PetscBool from_zero)
{
  const CorrectionType *correction = level->correction;

  PetscFunctionBegin;
  /* A level without a smoother is solved by its first visit. */
  if (!level->operators[0].smoother) {
    if (from_zero) PetscCall(correction->descend(level, how->direction));
    PetscFunctionReturn(from_zero ? EndVisit(level, how, 0) : PETSC_SUCCESS);
  }
  PetscCall(Smooth(level, how, PETSC_FALSE, from_zero));
  if (correction->descend) PetscCall(correction->descend(level, how->direction));
  for (int visit = 0; level->coarser && visit < visits + level->plan->visits; visit++) {
    const PetscBool v_cycle = (PetscBool)(f_cycle && visit != (how->mirrored ? visits - 1 : 0));

    PetscCall(Cycle(level->coarser, how, v_cycle ? 1 : visits, f_cycle, (PetscBool)(visit == 0)));
  }
  if (correction->ascend) PetscCall(correction->ascend(level, how->direction));
  PetscCall(Smooth(level, how, PETSC_TRUE, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FollowSchedule(Level *level, const CycleParameters *how, const Schedule *schedule,
                                     PetscBool from_zero)
{
  PetscFunctionBegin;
  for (int n = 0; n < schedule->count; n++) {
    const int v = how->mirrored ? schedule->count - 1 - n : n, here = level->plan->facts.number;
    const Visit *visit = &schedule->visit[v];
    const int upward = ScheduleBackwardSweeps(schedule, v);
    const PetscBool upward_first = (PetscBool)(ScheduleAscends(schedule, v) != how->mirrored);
    const int first = upward_first ? upward : visit->sweeps - upward;

    if (n > 0) from_zero = (PetscBool)(visit->level > here);
    if (visit->level > here) {
      PetscCall(level->correction->descend(level, how->direction));
      level = level->coarser;
    } else if (visit->level < here) {
      level = level->finer;
      PetscCall(level->correction->ascend(level, how->direction));
    }
    PetscCall(Relax(level, how, first, upward_first, from_zero));
    PetscCall(Relax(level, how, visit->sweeps - first, (PetscBool)!upward_first, PETSC_FALSE));
    PetscCall(EndVisit(level, how, visit->sweeps));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Interpolation alone takes a solution to zero at Dirichlet walls, so each level adds what the walls' values give an
   interpolant. A Galerkin level solves for the rest. A rediscretised one is the problem itself: its right-hand side
   is weighted as its row sums are, which keeps the walls' values. */
static PetscErrorCode FullMultigrid(Level *level, const CycleParameters *how, int cycles)
{
  const Plan *plan = &how->solver->plan;
  const LevelOperators *operators = &level->operators[how->direction.adjoint];

  PetscFunctionBegin;
  if (level->coarser) {
    PetscCall(plan->rediscretises ? Relax(level, how, 0, PETSC_FALSE, PETSC_TRUE)
                                  : LevelStartFromWalls(level, how->direction));
    PetscCall(LevelRestrictWith(level, how->direction,
                                plan->rediscretises ? &operators->prolongation : &operators->restriction));
    PetscCall(FullMultigrid(level->coarser, how, cycles));
    if (plan->rediscretises) PetscCall(LevelStartFromWalls(level, how->direction));
    PetscCall(level->correction->ascend(level, how->direction));
  }
  for (int cycle = 0; cycle < cycles; cycle++)
    PetscCall(Cycle(level, how, plan->cycle_index, PETSC_FALSE, (PetscBool)(!level->coarser && cycle == 0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sweeps that all run one way converge faster. So of several cycles that must be symmetric together, the first half
   run one way and the last half are their mirror image; only a middle one is symmetric in itself. */
static CycleParameters InPalindrome(CycleParameters how, int cycle, int cycles)
{
  if (2 * cycle + 1 == cycles) return how;
  how.direction.reversing = PETSC_FALSE;
  how.mirrored = (PetscBool)(2 * cycle >= cycles);
  return how;
}

static PetscErrorCode RunCycle(Level *level, const CycleParameters *how, PetscBool from_zero)
{
  const Schedule *schedule = &how->solver->situation.request.schedule;
  const Plan *plan = &how->solver->plan;

  if (schedule->count) return FollowSchedule(level, how, schedule, from_zero);
  return Cycle(level, how, plan->cycle_index, (PetscBool)(plan->cycle == PC_TERRACE_CYCLE_F), from_zero);
}

PetscErrorCode CycleOnce(Solver *solver, Level *level)
{
  return RunCycle(level, &(CycleParameters){.solver = solver}, PETSC_FALSE);
}

PetscErrorCode CycleSolve(Solver *solver, Application application, const Squares *rounding)
{
  const Request *request = &solver->situation.request;
  const bool full = solver->plan.cycle == PC_TERRACE_CYCLE_FULL;
  const int cycles = application.cycles > 0 ? application.cycles : solver->plan.cycles;
  /* Full multigrid is never symmetric, so it has no reason to reverse its sweeps. */
  const bool symmetric = application.symmetric && !full;
  const bool reversing = request->post_order ? request->post_order == PC_TERRACE_ORDER_BACKWARD : symmetric;
  const CycleParameters how = {solver, {application.adjoint, reversing}, application.adjoint, request->monitor != 0};
  Level *finest = solver->built.hierarchy.finest;

  PetscFunctionBegin;
  PetscCall(LevelEnter(finest));
  if (full) PetscCall(FullMultigrid(finest, &how, cycles));
  for (int cycle = 0; cycle < cycles && !full; cycle++) {
    const CycleParameters parameters = symmetric && !request->post_order ? InPalindrome(how, cycle, cycles) : how;

    PetscCall(RunCycle(finest, &parameters, (PetscBool)(cycle == 0)));
  }
  if (rounding)
    PetscCall(WavefrontAdd(&finest->work->pass, (Step){.run = finest->operators[0].op->kernels->measure_rounding,
                                                       .operands = rounding,
                                                       .x = finest->work->x,
                                                       .b = finest->work->b}));
  PetscCall(LevelLeave(finest));
  PetscFunctionReturn(PETSC_SUCCESS);
}
