/* The correction of a level by its aggregates, which have sparse levels and a cycle of their own. */
#include "levels/hierarchy.h"

/* A smooth error has twice the energy when it is made constant on blocks, so its correction comes out half as large as
   it should. An island's comes out right, and a weight below 2 still reduces that. */
static const double CORRECTION_WEIGHT = 1.8;

static PetscErrorCode SetUp(Hierarchy *hierarchy, Level *level, Operator **coarse PETSC_UNUSED)
{
  PetscFunctionBegin;
  PetscCall(LevelSetUpSmoother(hierarchy, level, PETSC_FALSE));
  PetscCall(ArenaTrim(hierarchy->arena, PETSC_FALSE));
  PetscCall(SparseLevelsCreate(hierarchy->arena, hierarchy->owner, level->operators[0].op, hierarchy->remainder,
                               hierarchy->plan->most_levels - 1, &level->sparse, &hierarchy->failure));
  hierarchy->sparse_count = level->sparse->count;
  hierarchy->floats = level->sparse->floats;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpAdjoint(Hierarchy *hierarchy, Level *level)
{
  PetscFunctionBegin;
  PetscCall(LevelSetUpSmoother(hierarchy, level, PETSC_TRUE));
  PetscCall(SparseLevelsBuildAdjoint(hierarchy->arena, level->operators[1].op, level->sparse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A plain red-black sweep leaves no residual on the colour that it takes last, and the next sweep, if reversed,
   overwrites that colour first. */
static unsigned ColoursToTransfer(const Level *level, Direction direction)
{
  const LevelPlan *plan = level->plan;

  for (int axis = 0; axis < 3; axis++)
    if (GridHasOddSeam(level->operators[0].op->grid, axis)) return ALL_COLOURS;
  return plan->facts.star && SmootherTypeOf(plan->smoother)->traits.coloured && !plan->lines && plan->omega == 1 &&
                 plan->pre_sweeps && plan->post_sweeps && direction.reversing
             ? RED_COLOURS
             : ALL_COLOURS;
}

static Step TransferStep(const Level *level, Direction direction, StepKernel run, const AggregateMap *map)
{
  return (Step){.run = run,
                .operands = map,
                .x = level->work->x,
                .b = level->work->b,
                .weight = level->plan->facts.symmetric ? CORRECTION_WEIGHT : FLOW_WEIGHT,
                .colours = ColoursToTransfer(level, direction),
                .flops = 2,
                .reads = level->work->x,
                .writes = level->work->x};
}

static PetscErrorCode Descend(Level *level, Direction direction)
{
  const Operator *op = level->operators[direction.adjoint].op;
  const SparseLevels *sparse = level->sparse;
  const AggregateMap map = {&op->rows, sparse->aggregates.aggregate, sparse->first->b};
  Step step = TransferStep(level, direction, op->kernels->restrict_to_aggregates, &map);

  PetscFunctionBegin;
  step.reach = REACH_NEIGHBOURS;
  step.writes = NULL;
  step.flops = OperatorFlops(op) + 1;
  PetscCall(PetscArrayzero(map.values + NO_UNKNOWN, 1 + (size_t)sparse->aggregates.coarse->count));
  PetscCall(WavefrontAdd(&level->work->pass, step));
  PetscCall(WorkspaceFlush(level->work, terrace_events.descend));
  if (sparse->aggregates.remainder)
    PetscCall(RemainderRestrict(sparse->aggregates.remainder, direction.adjoint, level->work->x, map.values));
  PetscCall(PetscLogEventBegin(terrace_events.sparse, 0, 0, 0, 0));
  PetscCall(SparseLevelSolve(sparse->first, direction.adjoint));
  PetscCall(PetscLogEventEnd(terrace_events.sparse, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Ascend(Level *level, Direction direction)
{
  const Operator *op = level->operators[direction.adjoint].op;
  const Aggregates *aggregates = &level->sparse->aggregates;
  const Step step = TransferStep(level, direction, op->kernels->prolong_from_aggregates, &level->map);

  PetscFunctionBegin;
  level->map = (AggregateMap){&op->rows, aggregates->aggregate, level->sparse->first->x};
  if (aggregates->remainder)
    PetscCall(
        RemainderProlong(aggregates->remainder, direction.adjoint, step.weight, level->map.values, step.x, step.b));
  PetscCall(WavefrontAdd(&level->work->pass, step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(const Level *level, PetscViewer viewer)
{
  return SparseLevelsView(level->sparse, viewer);
}

const CorrectionType aggregate_correction = {SetUp, SetUpAdjoint, Descend, Ascend, View};
