/* The coarsest level, which is solved and has no smoother. */
#include "levels/hierarchy.h"

/* The finest grid, where the level is a Galerkin product that is to carry its scalar waves; else NULL. */
static const Grid *WavesOrigin(const Hierarchy *hierarchy, const Level *coarsest)
{
  const Operator *op = coarsest->operators[0].op;

  for (const Level *level = coarsest->finer; level; level = level->finer)
    if (level->plan->facts.lumped) return NULL;
  return coarsest->finer && coarsest->plan->carries_waves && !hierarchy->plan->rediscretises &&
                 hierarchy->system->facts.dof == 1 && op->stencil[0]->shape == ShapeOfBox(op->grid)
             ? hierarchy->system->grid
             : NULL;
}

static PetscErrorCode SetUp(Hierarchy *hierarchy, Level *level, Operator **coarse PETSC_UNUSED)
{
  PetscFunctionBegin;
  PetscCall(OperatorFinish(hierarchy->arena, level->operators[0].op));
  PetscCall(CoarsestCreate(hierarchy->arena, hierarchy->owner, level->operators[0].op, WavesOrigin(hierarchy, level),
                           &level->direct, &hierarchy->failure));
  hierarchy->floats = level->direct->floating > 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpAdjoint(Hierarchy *hierarchy PETSC_UNUSED, Level *level)
{
  level->operators[1] = level->operators[0];
  return PETSC_SUCCESS;
}

static PetscErrorCode Solve(Level *level, Direction direction)
{
  PetscFunctionBegin;
  PetscCall(WorkspaceFlush(level->work, terrace_events.descend));
  PetscCall(PetscLogEventBegin(terrace_events.direct, 0, 0, 0, 0));
  PetscCall(CoarsestSolve(level->direct, direction.adjoint, level->work->b, level->work->x));
  PetscCall(PetscLogEventEnd(terrace_events.direct, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(const Level *level, PetscViewer viewer)
{
  return DirectView(level->direct->solver, (PetscBool)(level->direct->floating > 0), viewer);
}

const CorrectionType direct_correction = {SetUp, SetUpAdjoint, Solve, NULL, View};
