/* The correction of a level by a coarser grid. */
#include "levels/hierarchy.h"
#include "levels/transfer/geometric.h"

static const TransferType *TransferOf(const Plan *plan, PCTerraceRestriction restriction)
{
  static const TransferType *const types[] = {
      [PC_TERRACE_RESTRICTION_OPERATOR] = &operator_transfer,
      [PC_TERRACE_RESTRICTION_INJECTION] = &injection_transfer,
      [PC_TERRACE_RESTRICTION_HALF] = &half_weighting_transfer,
      [PC_TERRACE_RESTRICTION_FULL] = &linear_transfer,
      [PC_TERRACE_RESTRICTION_AVERAGE] = &constant_transfer,
  };

  return plan->extends ? &extended_linear_transfer : types[restriction];
}

static PetscErrorCode SetUpOperators(Hierarchy *hierarchy, Level *level, PetscBool adjoint)
{
  const Transfer *transfer = level->transfer;
  LevelOperators *operators = &level->operators[adjoint];

  PetscFunctionBegin;
  PetscCall(LevelSetUpSmoother(hierarchy, level, adjoint));
  PetscCall(TransferWeights(hierarchy->arena, transfer, adjoint ? transfer->restriction : transfer->prolongation,
                            operators->op, &operators->prolongation));
  PetscCall(TransferWeights(hierarchy->arena, transfer, adjoint ? transfer->prolongation : transfer->restriction,
                            operators->op, &operators->restriction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(Hierarchy *hierarchy, Level *level, Operator **coarse)
{
  const Plan *plan = hierarchy->plan;
  const unsigned axes = level->plan->axes;
  Arena *arena = hierarchy->arena;
  Operator *op = level->operators[0].op;

  PetscFunctionBegin;
  if (plan->lumps) {
    /* Lumping can use the memory of the backward half, and the Galerkin product gets it back. */
    if (OperatorIsStar(op) && op->components == 1) StencilDropBackward(op->stencil[0]);
    PetscCall(TransferCreateLumped(arena, op, axes, level->plan->most_weight_change, &level->transfer, coarse));
  }
  level->plan->facts.lumped = *coarse != NULL;
  if (!*coarse)
    PetscCall(TransferCreate(arena, op, axes, TransferOf(plan, TransposeOf(plan->prolongation)),
                             TransferOf(plan, plan->restriction), &level->transfer));
  if (plan->rediscretises) PetscCall(LevelRediscretise(hierarchy, level, coarse));
  PetscCall(SetUpOperators(hierarchy, level, PETSC_FALSE));
  const size_t own = ArenaBytesInUse(arena);

  if (!*coarse) PetscCall(TransferGalerkin(arena, level->transfer, op, coarse));
  level->coarse_bytes = ArenaBytesInUse(arena) - own;
  TransferEndSetUp(level->transfer);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpAdjoint(Hierarchy *hierarchy, Level *level)
{
  return SetUpOperators(hierarchy, level, PETSC_TRUE);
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

PetscErrorCode LevelRestrictWith(Level *level, Direction direction, const Weights *weights)
{
  Field *coarse = level->coarser->arrival->b;
  Step step = TransferStep(level, weights->restrict_residual, weights, coarse);

  PetscFunctionBegin;
  step.reach = REACH_NEIGHBOURS;
  step.writes = NULL;
  step.flops += OperatorFlops(level->operators[direction.adjoint].op);
  FieldZero(coarse);
  PetscCall(WavefrontAdd(&level->work->pass, step));
  PetscCall(WorkspaceFlush(level->work, terrace_events.descend));
  PetscCall(FieldAccumulateRestricted(coarse, level->transfer->fine, level->transfer->axes));
  PetscCall(LevelEnter(level->coarser));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Descend(Level *level, Direction direction)
{
  return LevelRestrictWith(level, direction, &level->operators[direction.adjoint].restriction);
}

static PetscErrorCode Ascend(Level *level, Direction direction)
{
  const Weights *weights = &level->operators[direction.adjoint].prolongation;
  Workspace *coarse = level->coarser->arrival;

  PetscFunctionBegin;
  PetscCall(LevelLeave(level->coarser));
  PetscCall(WorkspaceFlush(coarse, terrace_events.ascend));
  PetscCall(FieldExchange(coarse->x, ALL_AXES));
  PetscCall(WavefrontAdd(&level->work->pass, TransferStep(level, weights->prolong, weights, coarse->x)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelStartFromWalls(Level *level, Direction direction)
{
  const LevelOperators *operators = &level->operators[direction.adjoint];

  return WavefrontAdd(&level->work->pass, TransferStep(level, operators->op->kernels->ground, &operators->prolongation,
                                                       level->coarser->arrival->x));
}

const CorrectionType grid_correction = {SetUp, SetUpAdjoint, Descend, Ascend, NULL};
