#include "levels/hierarchy.h"

#include "survey/survey.h"

/* Below this many points per rank, a coarse level's messages cost more than its arithmetic. */
enum { LEAST_POINTS_A_RANK = 4000 };

/* Gathers the level's operator onto fewer ranks where that is needed or pays, and gives it ghosts. */
static PetscErrorCode Settle(Arena *arena, Level *level, bool on_one_rank, Operator **op)
{
  const PetscInt64 least = on_one_rank ? GridPoints((*op)->grid) : level->finer ? LEAST_POINTS_A_RANK : 0;
  const Grid *grid;

  PetscFunctionBegin;
  level->arrival_grid = (*op)->grid;
  PetscCall(GridMerge(arena, level->arrival_grid, least, &grid));
  if (grid != level->arrival_grid) {
    PetscCall(MoveCreate(arena, level->arrival_grid, grid, &level->move));
    PetscCall(OperatorMove(arena, *op, level->move, grid, op));
  }
  if (level->move || level->finer) PetscCall(OperatorExchange(arena, *op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelSetUpSmoother(Hierarchy *hierarchy, Level *level, PetscBool adjoint)
{
  const SmootherChoice choice = {SmootherTypeOf(level->plan->smoother), level->plan->lines, &level->plan->omega};
  LevelOperators *operators = &level->operators[adjoint];

  PetscFunctionBegin;
  if (adjoint)
    PetscCall(OperatorTranspose(hierarchy->arena, level->operators[0].op, &operators->op));
  else
    OperatorDropBackward(operators->op);
  operators->op->overlaps = (PetscBool)(operators->op->grid->overlap && choice.type->uses_kernels_alone);
  PetscCall(OperatorFinish(hierarchy->arena, operators->op));
  PetscCall(SmootherCreate(hierarchy->arena, operators->op, choice, &operators->smoother));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpAlone(Hierarchy *hierarchy, Level *level, Operator **coarse PETSC_UNUSED)
{
  return LevelSetUpSmoother(hierarchy, level, PETSC_FALSE);
}

static PetscErrorCode SetUpAdjointAlone(Hierarchy *hierarchy, Level *level)
{
  return LevelSetUpSmoother(hierarchy, level, PETSC_TRUE);
}

static const CorrectionType no_correction = {.set_up = SetUpAlone, .set_up_adjoint = SetUpAdjointAlone};

static const CorrectionType *const CORRECTIONS[] = {[CORRECT_NOT] = &no_correction,
                                                    [CORRECT_BY_GRID] = &grid_correction,
                                                    [CORRECT_BY_AGGREGATES] = &aggregate_correction,
                                                    [CORRECT_DIRECTLY] = &direct_correction};

static PetscErrorCode ChooseSmoothing(Hierarchy *hierarchy, Level *level, Operator *op)
{
  const Facts *system = &hierarchy->situation->facts;
  LevelFacts *facts = &level->plan->facts;
  bool upwind = hierarchy->plan->upwinds;

  PetscFunctionBegin;
  /* Galerkin products of a fast flow lose their dominance, level by level. */
  if (upwind && level->finer) PetscCall(OperatorLacksDiffusion(op, &upwind));
  if (upwind) PetscCall(OperatorUpwind(hierarchy->arena, op));
  facts->star = OperatorIsStar(op);
  facts->symmetric = OperatorHasSymmetricParts(op);
  facts->strength = system->strength;
  if (level->finer || upwind) PetscCall(SurveyStrength(op, PETSC_FALSE, &facts->strength));
  PlanSmoothing(hierarchy->situation, hierarchy->plan, level->plan);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds a level from its operator, and replaces that by the next level's, or by NULL. */
static PetscErrorCode BuildLevel(Hierarchy *hierarchy, Level *level, Operator **op)
{
  const SmootherType *named = SmootherTypeOf((PCTerraceSmoother)hierarchy->situation->request.smoother);
  LevelPlan *plan = level->plan;

  PetscFunctionBegin;
  memcpy(plan->facts.size, (*op)->grid->size, sizeof plan->facts.size);
  PlanDepth(hierarchy->situation, hierarchy->plan, plan);
  const bool relaxed = plan->correction != CORRECT_DIRECTLY;

  PetscCall(Settle(hierarchy->arena, level, !relaxed || (named && named->needs_one_rank), op));
  if (relaxed) PetscCall(ChooseSmoothing(hierarchy, level, *op));
  level->correction = CORRECTIONS[plan->correction];
  level->operators[0].op = *op;
  *op = NULL;
  PetscCall(level->correction->set_up(hierarchy, level, op));
  if (relaxed && SmootherTypeOf(plan->smoother)->uses_kernels_alone)
    PetscCall(OperatorPack(hierarchy->arena, level->operators[0].op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateWorkspace(Arena *arena, const Operator *op, const Grid *grid, Workspace **workspace)
{
  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, 1, workspace));
  PetscCall(FieldCreate(arena, grid, op->kernels->precision, op->components, &(*workspace)->x));
  PetscCall(FieldCreate(arena, grid, op->kernels->precision, op->components, &(*workspace)->b));
  (*workspace)->pass.grid = grid;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fields come last, once set-up's temporaries are freed, which keeps the peak of memory low. */
static PetscErrorCode CreateWorkspaces(Arena *arena, Level *finest)
{
  PetscFunctionBegin;
  PetscCall(ArenaTrim(arena, PETSC_FALSE));
  for (Level *level = finest; level; level = level->coarser) {
    const Operator *op = level->operators[0].op;
    const size_t before = ArenaBytesInUse(arena);

    PetscCall(CreateWorkspace(arena, op, op->grid, &level->work));
    OperatorStartPass(op, &level->work->pass);
    if (op->overlaps)
      PetscCall(ArenaGetUninitialized(arena, OverlapBufferBytes(level->work->x), &level->work->pass.buffer));
    for (int axis = 0; axis < 2 && level->transfer; axis++)
      if (level->transfer->along[axis]) CoefficientsStream(level->transfer->along[axis], &level->work->pass);
    level->arrival = level->work;
    if (level->move) PetscCall(CreateWorkspace(arena, op, level->arrival_grid, &level->arrival));
    level->bytes += ArenaBytesInUse(arena) - before;
  }
  PetscCall(ArenaTrim(arena, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyBuild(Hierarchy *hierarchy)
{
  Arena *arena = hierarchy->arena;
  Operator *op = hierarchy->system->op;
  Level *finer = NULL, **link = &hierarchy->finest;
  size_t counted = 0;

  PetscFunctionBegin;
  PetscCall(ArenaNew(arena, MostLevels(op->grid->size), &hierarchy->plans));
  for (; op; link = &finer->coarser) {
    PetscCall(ArenaNew(arena, 1, link));
    Level *level = *link;

    level->finer = finer;
    level->plan = &hierarchy->plans[hierarchy->count];
    level->plan->facts.number = hierarchy->count++;
    PetscCall(BuildLevel(hierarchy, level, &op));
    level->bytes = ArenaBytesInUse(arena) - level->coarse_bytes - counted;
    counted += level->bytes;
    finer = level;
  }
  PetscCall(CreateWorkspaces(arena, hierarchy->finest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyBuildAdjoint(Hierarchy *hierarchy)
{
  PetscFunctionBegin;
  for (Level *level = hierarchy->finest; level; level = level->coarser)
    PetscCall(level->correction->set_up_adjoint(hierarchy, level));
  hierarchy->has_adjoint = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void LevelsClear(Level *level)
{
  for (; level; level = level->coarser) {
    FieldZero(level->work->x);
    FieldZero(level->work->b);
    if (!level->move) continue;
    FieldZero(level->arrival->x);
    FieldZero(level->arrival->b);
  }
}

PetscErrorCode WorkspaceFlush(Workspace *workspace, PetscLogEvent event)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(event, 0, 0, 0, 0));
  PetscCall(WavefrontFlush(&workspace->pass));
  PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelEnter(Level *level)
{
  PetscFunctionBegin;
  if (!level->move) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WorkspaceFlush(level->arrival, terrace_events.descend));
  PetscCall(MoveForward(level->move, level->arrival->b, level->work->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelLeave(Level *level)
{
  PetscFunctionBegin;
  if (!level->move) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WorkspaceFlush(level->work, terrace_events.ascend));
  PetscCall(MoveBack(level->move, level->work->x, level->arrival->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
