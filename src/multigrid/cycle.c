/* V, W and F cycles, typed schedules, and full multigrid.

   Steps on a level are queued, and run together when another level needs their result. So all that lies between
   two visits to the coarser level (prolongation, sweeps, residual, restriction) is one pass through memory. */
#include <math.h>
#include "multigrid/hierarchy.h"

/* One application, with what the settings add to it. */
typedef struct {
  Multigrid *multigrid;
  PetscBool adjoint;   /* work on the transposed operator */
  PetscBool mirrored;  /* take the steps in the opposite order, with each sweep reversed */
  PetscBool reversing; /* sweeps on the way up run backwards */
  int index;           /* visits to the coarser level */
  PetscBool monitored;
} CycleParameters;

static const LevelOperators *OperatorsOf(const Level *level, const CycleParameters *how)
{
  return &level->operators[how->adjoint];
}

static PetscErrorCode Flush(Workspace *workspace, PetscLogEvent event)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(event, 0, 0, 0, 0));
  PetscCall(WavefrontFlush(&workspace->pass));
  PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the right-hand side to the ranks that work on the level. */
static PetscErrorCode Enter(Level *level)
{
  PetscFunctionBegin;
  if (!level->move) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Flush(level->arrival, multigrid_events.descend));
  PetscCall(MoveForward(level->move, level->arrival->b, level->work->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings the solution back. */
static PetscErrorCode Leave(Level *level)
{
  PetscFunctionBegin;
  if (!level->move) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Flush(level->work, multigrid_events.ascend));
  PetscCall(MoveBack(level->move, level->work->x, level->arrival->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Relax(Level *level, const CycleParameters *how, int sweeps, PetscBool upward, PetscBool from_zero)
{
  const PetscBool backward = (PetscBool)((upward && how->reversing) != how->mirrored);
  Workspace *work = level->work;

  return SmootherSweep(OperatorsOf(level, how)->smoother, &work->pass, sweeps,
                       backward ? SWEEP_BACKWARD : SWEEP_FORWARD, from_zero, work->x, work->b);
}

static PetscErrorCode EndVisit(Level *level, const CycleParameters *how, int sweeps)
{
  return how->monitored ? MonitorVisit(how->multigrid, level, how->adjoint, sweeps) : PETSC_SUCCESS;
}

static PetscErrorCode Smooth(Level *level, const CycleParameters *how, PetscBool after, PetscBool from_zero)
{
  const PetscBool post = (PetscBool)(after != how->mirrored);
  const int sweeps = post ? level->plan.post_sweeps : level->plan.pre_sweeps;

  PetscFunctionBegin;
  PetscCall(Relax(level, how, sweeps, post, from_zero));
  PetscCall(EndVisit(level, how, sweeps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Step TransferStep(const Level *level, StepKernel run, const Weights *weights, Field *coarse)
{
  return (Step){.run = run,
                .operands = weights,
                .x = level->work->x,
                .b = level->work->b,
                .other = coarse,
                .flops = 2 * level->transfer->components * pow(1.5, __builtin_popcount(level->transfer->axes)),
                .colours = ALL_COLOURS,
                .reads = level->work->x,
                .writes = level->work->x};
}

static PetscErrorCode RestrictWith(Level *level, const CycleParameters *how, const Weights *weights)
{
  const LevelOperators *operators = OperatorsOf(level, how);
  Field *coarse = level->coarser->arrival->b;
  Step step = TransferStep(level, weights->restrict_residual, weights, coarse);

  PetscFunctionBegin;
  step.reach = REACH_NEIGHBOURS;
  step.writes = NULL;
  step.flops += OperatorFlops(operators->op);
  FieldZero(coarse);
  PetscCall(WavefrontAdd(&level->work->pass, step));
  PetscCall(Flush(level->work, multigrid_events.descend));
  PetscCall(FieldAccumulateRestricted(coarse, level->transfer->fine, level->transfer->axes));
  PetscCall(Enter(level->coarser));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RestrictResidual(Level *level, const CycleParameters *how)
{
  return RestrictWith(level, how, &OperatorsOf(level, how)->restriction);
}

static PetscErrorCode AddCorrection(Level *level, const CycleParameters *how)
{
  const LevelOperators *operators = OperatorsOf(level, how);
  Workspace *coarse = level->coarser->arrival;

  PetscFunctionBegin;
  PetscCall(Leave(level->coarser));
  PetscCall(Flush(coarse, multigrid_events.ascend));
  PetscCall(FieldExchange(coarse->x, ALL_AXES));
  PetscCall(WavefrontAdd(&level->work->pass,
                         TransferStep(level, operators->prolongation.prolong, &operators->prolongation, coarse->x)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A plain sweep leaves no residual on the colour that it takes last, and the next sweep, if reversed, overwrites that
   colour first. */
static unsigned ColoursToTransfer(const Level *level, const CycleParameters *how)
{
  const Operator *op = level->operators[0].op;

  for (int axis = 0; axis < 3; axis++)
    if (GridHasOddSeam(op->grid, axis)) return ALL_COLOURS;
  return OperatorIsStar(op) && level->plan.smoother.omega == 1 && level->plan.pre_sweeps && level->plan.post_sweeps &&
                 how->reversing
             ? RED_COLOURS
             : ALL_COLOURS;
}

static PetscErrorCode CorrectByPieces(Level *level, const CycleParameters *how)
{
  const Operator *op = OperatorsOf(level, how)->op;
  const SparseLevels *pieces = level->pieces;
  Workspace *work = level->work;
  const AggregateMap map = {&op->rows, pieces->aggregates.aggregate, pieces->first->b};
  Step step = {.run = op->kernels->restrict_to_aggregates,
               .operands = &map,
               .x = work->x,
               .b = work->b,
               .weight = OperatorHasSymmetricParts(op) ? PIECE_CORRECTION_WEIGHT : FLOW_WEIGHT,
               .colours = ColoursToTransfer(level, how),
               .flops = OperatorFlops(op) + 1,
               .reach = REACH_NEIGHBOURS,
               .reads = work->x};

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(map.values + NO_UNKNOWN, 1 + (size_t)pieces->aggregates.coarse->count));
  PetscCall(WavefrontAdd(&work->pass, step));
  PetscCall(Flush(work, multigrid_events.descend));
  PetscCall(PetscLogEventBegin(multigrid_events.pieces, 0, 0, 0, 0));
  PetscCall(SparseLevelsSolve(pieces, how->adjoint));
  PetscCall(PetscLogEventEnd(multigrid_events.pieces, 0, 0, 0, 0));
  level->piece_map = (AggregateMap){map.rows, map.aggregate, pieces->first->x};
  step.run = op->kernels->prolong_from_aggregates;
  step.operands = &level->piece_map;
  step.flops = 2;
  step.reach = REACH_POINT;
  step.writes = work->x;
  PetscCall(WavefrontAdd(&work->pass, step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveDirectly(Level *level, const CycleParameters *how)
{
  PetscFunctionBegin;
  PetscCall(Flush(level->work, multigrid_events.descend));
  PetscCall(PetscLogEventBegin(multigrid_events.direct, 0, 0, 0, 0));
  PetscCall(CoarsestSolve(level->direct, how->adjoint, level->work->b, level->work->x));
  PetscCall(PetscLogEventEnd(multigrid_events.direct, 0, 0, 0, 0));
  PetscCall(EndVisit(level, how, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An F cycle makes one visit of its own kind to the coarser level, and V cycles after it. */
static PetscErrorCode Cycle(Level *level, const CycleParameters *how, int visits, PetscBool f_cycle,
                            PetscBool from_zero)
{
  PetscFunctionBegin;
  if (level->direct) {
    if (from_zero) PetscCall(SolveDirectly(level, how));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Smooth(level, how, PETSC_FALSE, from_zero));
  if (level->pieces) PetscCall(CorrectByPieces(level, how));
  if (level->coarser) {
    PetscCall(RestrictResidual(level, how));
    for (int visit = 0; visit < visits + level->plan.more_visits; visit++) {
      const PetscBool v_cycle = (PetscBool)(f_cycle && visit != (how->mirrored ? visits - 1 : 0));

      PetscCall(Cycle(level->coarser, how, v_cycle ? 1 : visits, f_cycle, (PetscBool)(visit == 0)));
    }
    PetscCall(AddCorrection(level, how));
  }
  PetscCall(Smooth(level, how, PETSC_TRUE, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FollowSchedule(Level *level, const CycleParameters *how, const Schedule *schedule,
                                     PetscBool from_zero)
{
  PetscFunctionBegin;
  for (int n = 0; n < schedule->count; n++) {
    const int v = how->mirrored ? schedule->count - 1 - n : n;
    const Visit *visit = &schedule->visit[v];
    const int upward = ScheduleBackwardSweeps(schedule, v);
    const PetscBool upward_first = (PetscBool)(ScheduleAscends(schedule, v) != how->mirrored);
    const int first = upward_first ? upward : visit->sweeps - upward;

    if (n > 0) from_zero = (PetscBool)(visit->level > level->number);
    if (visit->level > level->number) {
      PetscCall(RestrictResidual(level, how));
      level = level->coarser;
    } else if (visit->level < level->number) {
      level = level->finer;
      PetscCall(AddCorrection(level, how));
    }
    PetscCall(Relax(level, how, first, upward_first, from_zero));
    PetscCall(Relax(level, how, visit->sweeps - first, (PetscBool)!upward_first, PETSC_FALSE));
    PetscCall(EndVisit(level, how, visit->sweeps));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartFromWalls(Level *level, const CycleParameters *how)
{
  const LevelOperators *operators = OperatorsOf(level, how);

  return WavefrontAdd(&level->work->pass, TransferStep(level, operators->op->kernels->ground, &operators->prolongation,
                                                       level->coarser->arrival->x));
}

/* Interpolation alone takes a solution to zero at Dirichlet walls, so each level adds what the walls' values give an
   interpolant. A Galerkin level solves for the rest. A rediscretised one is the problem itself: its right-hand side
   is weighted as its row sums are, which keeps the walls' values. */
static PetscErrorCode FullMultigrid(Level *level, const CycleParameters *how, int cycles)
{
  const PetscBool galerkin = (PetscBool)(level->coarse_origin == COARSE_FROM_GALERKIN);
  const LevelOperators *operators = OperatorsOf(level, how);

  PetscFunctionBegin;
  if (level->coarser) {
    PetscCall(galerkin ? StartFromWalls(level, how) : Relax(level, how, 0, PETSC_FALSE, PETSC_TRUE));
    PetscCall(RestrictWith(level, how, galerkin ? &operators->restriction : &operators->prolongation));
    PetscCall(FullMultigrid(level->coarser, how, cycles));
    if (!galerkin) PetscCall(StartFromWalls(level, how));
    PetscCall(AddCorrection(level, how));
  }
  for (int cycle = 0; cycle < cycles; cycle++)
    PetscCall(Cycle(level, how, how->index, PETSC_FALSE, (PetscBool)(!level->coarser && cycle == 0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sweeps that all run one way converge faster. So of several cycles that must be symmetric together, the first half
   run one way and the last half are their mirror image; only a middle one is symmetric in itself. */
static CycleParameters InPalindrome(CycleParameters how, int cycle, int cycles)
{
  if (2 * cycle + 1 == cycles) return how;
  how.reversing = PETSC_FALSE;
  how.mirrored = (PetscBool)(2 * cycle >= cycles);
  return how;
}

static int CycleIndex(const Settings *settings, PCTerraceCycleType kind)
{
  if (settings->cycle_index > 0) return settings->cycle_index;
  return kind == PC_TERRACE_CYCLE_W || kind == PC_TERRACE_CYCLE_F ? 2 : 1;
}

static PetscErrorCode RunCycle(Level *level, const CycleParameters *how, PetscBool from_zero)
{
  const Settings *settings = &how->multigrid->settings;

  if (settings->schedule.count) return FollowSchedule(level, how, &settings->schedule, from_zero);
  return Cycle(level, how, how->index, (PetscBool)(settings->cycle == PC_TERRACE_CYCLE_F), from_zero);
}

PetscErrorCode CycleOnce(Multigrid *multigrid, Level *level)
{
  const CycleParameters how = {.multigrid = multigrid,
                               .index = CycleIndex(&multigrid->settings, multigrid->settings.cycle)};

  PetscFunctionBegin;
  PetscCall(RunCycle(level, &how, PETSC_FALSE));
  PetscCall(WavefrontFlush(&level->work->pass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CycleSolve(Multigrid *multigrid, Application application)
{
  const Settings *settings = &multigrid->settings;
  const PCTerraceCycleType kind = application.full ? PC_TERRACE_CYCLE_FULL : settings->cycle;
  const int cycles = application.cycles > 0 ? application.cycles : multigrid->cycles;
  /* Full multigrid is never symmetric, so it has no reason to reverse its sweeps. */
  const PetscBool symmetric = (PetscBool)(application.symmetric && kind != PC_TERRACE_CYCLE_FULL);
  const CycleParameters how = {
      .multigrid = multigrid,
      .adjoint = application.adjoint,
      .mirrored = application.adjoint,
      .reversing = settings->post_order ? (PetscBool)(settings->post_order == PC_TERRACE_ORDER_BACKWARD) : symmetric,
      .index = CycleIndex(settings, kind),
      .monitored = settings->monitor};
  Level *finest = multigrid->finest;

  PetscFunctionBegin;
  PetscCall(Enter(finest));
  if (kind == PC_TERRACE_CYCLE_FULL) PetscCall(FullMultigrid(finest, &how, cycles));
  for (int cycle = 0; cycle < cycles && kind != PC_TERRACE_CYCLE_FULL; cycle++) {
    const CycleParameters parameters = symmetric && !settings->post_order ? InPalindrome(how, cycle, cycles) : how;

    PetscCall(RunCycle(finest, &parameters, (PetscBool)(cycle == 0)));
  }
  PetscCall(Leave(finest));
  PetscFunctionReturn(PETSC_SUCCESS);
}
