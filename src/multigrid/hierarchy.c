/* Builds the levels, from the finest down. */
#include "multigrid/hierarchy.h"
#include "grid/overlap.h"
#include "stencil/packed.h"
#include "stencil/upwind.h"

static PetscBool IsCoarsest(const Multigrid *multigrid, int number, const Operator *op)
{
  const Settings *settings = &multigrid->settings;
  const PetscInt64 points = GridPoints(op->grid);

  if (number + 1 >= multigrid->most_levels) return PETSC_TRUE;
  if (settings->levels == AUTOMATIC)
    return (PetscBool)(points == 1 || PlanStopsAtThinLevel(multigrid, op) || WavesStopAt(multigrid, number, op) ||
                       points * multigrid->system->dof <= PlanCoarsest(multigrid->system));
  return (PetscBool)(number + 1 >= settings->levels || points == 1);
}

/* Gathers the level's operator onto fewer ranks where that is needed or pays, and gives it ghosts. */
static PetscErrorCode Settle(Arena *arena, Level *level, PetscBool on_one_rank, Operator **op)
{
  const PetscInt64 least = on_one_rank ? GridPoints((*op)->grid) : level->number ? LEAST_POINTS_A_RANK : 0;
  const Grid *grid;

  PetscFunctionBegin;
  level->arrival_grid = (*op)->grid;
  PetscCall(GridMerge(arena, level->arrival_grid, least, &grid));
  if (grid != level->arrival_grid) {
    PetscCall(MoveCreate(arena, level->arrival_grid, grid, &level->move));
    PetscCall(OperatorMove(arena, *op, level->move, grid, op));
  }
  if (level->move || level->number) PetscCall(OperatorExchange(arena, *op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateOperators(Arena *arena, const Level *level, Operator *op, PetscBool adjoint,
                                      LevelOperators *operators)
{
  const Transfer *transfer = level->transfer;

  PetscFunctionBegin;
  operators->op = op;
  op->overlaps = (PetscBool)(op->grid->overlap && level->plan.smoother.type == &red_black_smoother);
  PetscCall(OperatorFinish(arena, op));
  PetscCall(SmootherCreate(arena, op, level->plan.smoother, &operators->smoother));
  if (!transfer) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TransferWeights(arena, transfer, adjoint ? transfer->restriction : transfer->prolongation, op,
                            &operators->prolongation));
  PetscCall(TransferWeights(arena, transfer, adjoint ? transfer->prolongation : transfer->restriction, op,
                            &operators->restriction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildPieces(Multigrid *multigrid, Level *level)
{
  const Settings *settings = &multigrid->settings;
  const int levels = settings->levels == AUTOMATIC ? multigrid->most_levels : settings->levels;

  PetscFunctionBegin;
  PetscCall(ArenaTrim(multigrid->arena, PETSC_FALSE));
  PetscCall(SparseLevelsCreate(multigrid->arena, settings->owner, level->operators[0].op, levels - 1, &level->pieces,
                               &multigrid->factoring));
  multigrid->levels += level->pieces->count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Full multigrid is only as accurate as its coarse operators, and so is the phase of a wave. */
static PetscBool MayLump(const Multigrid *multigrid)
{
  const Settings *settings = &multigrid->settings;

  return (PetscBool)(WavesMostPhase(multigrid->system) < MOST_LUMPED_PHASE &&
                     multigrid->coarsening == COARSEN_BY_OPERATOR && !SettingsAreClassical(settings) &&
                     !settings->coarse_operator_chosen && settings->cycle != PC_TERRACE_CYCLE_FULL);
}

/* On a level of few points even a gentle coefficient changes fast, and lumping does no harm. */
static double MostWeightChange(const Multigrid *multigrid, const Level *level, const Operator *op)
{
  return level->number && GridPoints(op->grid) <= TELLING_POINTS && multigrid->system->contrast <= JUMP_CONTRAST
             ? 1
             : MOST_WEIGHT_CHANGE;
}

/* The finest grid, where the coarsest level is to carry its waves; else NULL. */
static const Grid *WavesOrigin(const Multigrid *multigrid, const Level *coarsest, const Operator *op)
{
  PetscBool galerkin = (PetscBool)(coarsest->finer && op->stencil[0]->shape == ShapeOfBox(op->grid));

  for (const Level *level = coarsest->finer; level; level = level->finer)
    if (level->coarse_origin != COARSE_FROM_GALERKIN) galerkin = PETSC_FALSE;
  return galerkin && multigrid->stopped_by_waves && multigrid->system->dof == 1 ? multigrid->system->grid : NULL;
}

/* Builds a level from its operator, and replaces that by the next level's, or by NULL if that is a Galerkin product. */
static PetscErrorCode BuildLevel(Multigrid *multigrid, Level *level, Operator **next)
{
  const Settings *settings = &multigrid->settings;
  const PetscBool last = IsCoarsest(multigrid, level->number, *next),
                  direct = (PetscBool)(last && settings->levels != 1 && !settings->schedule.count);
  const SmootherType *smoother = SmootherTypeOf(settings->smoother);
  Arena *arena = multigrid->arena;
  Operator *op = *next;

  PetscFunctionBegin;
  *next = NULL;
  PetscCall(Settle(arena, level, (PetscBool)(direct || (smoother && smoother->needs_one_rank)), &op));
  if (direct) {
    multigrid->stopped_by_waves = WavesStopAt(multigrid, level->number, op);
    level->operators[0].op = op;
    PetscCall(OperatorFinish(arena, op));
    PetscCall(CoarsestCreate(arena, settings->owner, op, WavesOrigin(multigrid, level, op), &level->direct,
                             &multigrid->factoring));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* Galerkin products of a fast flow lose their dominance, level by level. */
  if (multigrid->upwinded && level->number && !op->stencil[0]->symmetric)
    PetscCall(OperatorUpwind(arena, op, &(PetscBool){PETSC_FALSE}));
  PetscCall(ClassicalPlan(settings, op, &level->plan));

  CoarseningAdjustPlan(multigrid, op, &level->plan);
  const PetscBool by_pieces = (PetscBool)(multigrid->coarsening == COARSEN_BY_PIECES);
  if (!last && MayLump(multigrid)) {
    /* Lumping can use the memory of the backward half, and the Galerkin product gets it back. */
    if (OperatorIsStar(op) && op->components == 1) StencilDropBackward(op->stencil[0]);
    PetscCall(TransferCreateLumped(arena, op, level->plan.axes, MostWeightChange(multigrid, level, op),
                                   &level->transfer, next));
  }
  if (*next) PlanLumpedLevel(multigrid, level);
  if (!last && !by_pieces && !level->transfer)
    PetscCall(
        TransferCreate(arena, op, level->plan.axes, multigrid->prolongation, multigrid->restriction, &level->transfer));
  if (!last && settings->rediscretize) PetscCall(Rediscretise(multigrid, level, op, next));
  OperatorDropBackward(op);
  PetscCall(CreateOperators(arena, level, op, PETSC_FALSE, &level->operators[0]));
  if (by_pieces) PetscCall(BuildPieces(multigrid, level));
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
static PetscErrorCode CreateWorkspaces(Multigrid *multigrid, Level *finest)
{
  Arena *arena = multigrid->arena;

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

PetscErrorCode HierarchyChoose(Multigrid *multigrid)
{
  PetscFunctionBegin;
  PetscCall(ClassicalSettle(multigrid));
  PetscCall(GrowthPrevent(multigrid));
  if (!IsCoarsest(multigrid, 0, multigrid->system->op)) PetscCall(CoarseningChoose(multigrid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyBuild(Multigrid *multigrid)
{
  Arena *arena = multigrid->arena;
  Operator *op = multigrid->system->op;
  Level *finest = NULL, *finer = NULL, **link = &finest;
  size_t counted = 0;

  PetscFunctionBegin;
  for (multigrid->levels = 0; op; link = &(*link)->coarser) {
    PetscCall(ArenaNew(arena, 1, link));
    Level *level = *link;

    level->number = multigrid->levels++;
    level->finer = finer;
    finer = level;
    PetscCall(BuildLevel(multigrid, level, &op));
    const size_t built = ArenaBytesInUse(arena);

    if (level->transfer && !op) PetscCall(TransferGalerkin(arena, level->transfer, level->operators[0].op, &op));
    const size_t coarse = ArenaBytesInUse(arena) - built;

    if (level->transfer) TransferEndSetUp(level->transfer);
    if (level->plan.smoother.type == &red_black_smoother) PetscCall(OperatorPack(arena, level->operators[0].op));
    level->bytes = ArenaBytesInUse(arena) - coarse - counted;
    counted += level->bytes;
  }
  PetscCheck(
      multigrid->levels >= ScheduleLevels(&multigrid->settings.schedule), multigrid->system->grid->comm,
      PETSC_ERR_ARG_OUTOFRANGE,
      "The schedule visits level %d, but this grid is down to one point on level %d. Shorten -pc_terrace_schedule",
      ScheduleLevels(&multigrid->settings.schedule) - 1, multigrid->levels - 1);
  PetscCall(CreateWorkspaces(multigrid, finest));
  multigrid->finest = finest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyBuildAdjoint(Multigrid *multigrid)
{
  PetscFunctionBegin;
  for (Level *level = multigrid->finest; level; level = level->coarser) {
    const Operator *op = level->operators[0].op;
    Operator *transpose;

    level->operators[1] = level->operators[0];
    if (level->direct) continue;
    PetscCall(OperatorTranspose(multigrid->arena, op, &transpose));
    PetscCall(CreateOperators(multigrid->arena, level, transpose, PETSC_TRUE, &level->operators[1]));
    if (level->pieces) PetscCall(SparseLevelsBuildAdjoint(multigrid->arena, transpose, level->pieces));
  }
  multigrid->has_adjoint = PETSC_TRUE;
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
