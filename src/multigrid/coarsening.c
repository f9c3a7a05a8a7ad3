/* Chooses the kind of hierarchy, from the finest level. */
#include "multigrid/hierarchy.h"
#include "survey/thin_features.h"
#include "survey/strength.h"

/* What stands in the way of pieces, or NULL. */
static const char *ObstacleToPieces(const Settings *settings, int components)
{
  if (components > 1) return "several degrees of freedom per point, or complex ones";
  if (SettingsAreClassical(settings)) return "a classical smoother, transfer, coarse operator or schedule";
  if ((settings->cycle_chosen && settings->cycle != PC_TERRACE_CYCLE_W) ||
      (settings->cycle_index != AUTOMATIC && settings->cycle_index != 2))
    return "a cycle other than W";
  return NULL;
}

PetscBool CoarseningMayUsePieces(const Settings *settings)
{
  return (PetscBool)(settings->coarsening != PC_TERRACE_COARSENING_GRID && !ObstacleToPieces(settings, 1));
}

static PetscErrorCode ConsiderRegions(Multigrid *multigrid, const Operator *op)
{
  const Stencil *stencil = OperatorStencil(op, 0, 0);
  double lines[2] = {(double)stencil->forward->distinct, (double)op->grid->count[1] * op->grid->count[2]};
  Census census = {0, 0, 0};
  Strength strength = {0};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, lines, 2, MPI_DOUBLE, MPI_MAX, op->grid->comm));
  /* At a low contrast only thin walls can separate regions, and a sample of points is enough to meet those. */
  if (lines[0] > PLAIN_LINES && multigrid->system->contrast <= SEPARATING_CONTRAST)
    PetscCall(OperatorMeasureStrength(op, DOMINANCE, PETSC_TRUE, &strength));
  if (strength.jumps || multigrid->system->contrast > SEPARATING_CONTRAST)
    PetscCall(CensusTake(multigrid->arena, stencil, &census));
  multigrid->coarsening = COARSEN_BY_PIECES;
  if (census.irregular > FEW_IRREGULAR_REGIONS ||
      (census.regions > FEW_REGIONS && lines[0] > DISTINCT_LINES * lines[1]))
    multigrid->why_coarsening = "the medium has irregular regions that are barely connected";
  else if (census.bodies > PetscMax((double)PlanCoarsest(multigrid->system) / COARSEST_POINTS_A_BODY, FEW_BODIES))
    multigrid->why_coarsening = "the medium has more separate bodies than a coarse grid can carry";
  else {
    multigrid->coarsening = COARSEN_BY_OPERATOR;
    multigrid->why_coarsening = "the medium shows few or no thin features";
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConsiderGrading(Multigrid *multigrid, const Operator *op, Strength strength,
                                      PetscBool pieces_allowed)
{
  PetscBool crossing = PETSC_FALSE;

  PetscFunctionBegin;
  for (int axis = 0; axis < 3; axis++)
    if (PetscMin(strength.dominated[axis][(axis + 1) % 3], strength.dominated[(axis + 1) % 3][axis]) > DOMINATED_SHARE)
      crossing = PETSC_TRUE;
  if (!crossing) PetscFunctionReturn(PETSC_SUCCESS);
  if (GridLongAxes(op->grid) == 2 && !strength.jumps && OperatorHasSymmetricParts(op))
    multigrid->coarsening = COARSEN_LINEARLY;
  else if (pieces_allowed)
    multigrid->coarsening = COARSEN_BY_PIECES;
  else
    PetscFunctionReturn(PETSC_SUCCESS);
  multigrid->why_coarsening = "the anisotropy is extreme, and changes its direction";
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Linear interpolation keeps the rigid rotations, which a frame needs. But it locks round stiff bodies, and at a
   plane's cracks. */
static PetscErrorCode ConsiderSolid(Multigrid *multigrid, const Operator *op)
{
  const PetscBool jumps = (PetscBool)(multigrid->system->contrast > JUMP_CONTRAST);

  PetscFunctionBegin;
  if (jumps && multigrid->settings.deflates) PetscCall(BodiesFind(multigrid->arena, op, &multigrid->bodies));
  if (!multigrid->bodies.total && !(jumps && op->components == 2))
    multigrid->prolongation = multigrid->restriction = &extended_linear_transfer;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CoarseningChoose(Multigrid *multigrid)
{
  const Operator *op = multigrid->system->op;
  const Settings *settings = &multigrid->settings;
  const char *obstacle = ObstacleToPieces(settings, op->components);
  Strength strength = {0};

  PetscFunctionBegin;
  if (settings->coarsening == PC_TERRACE_COARSENING_PIECES) {
    PetscCheck(!obstacle, op->grid->comm, PETSC_ERR_SUP,
               "-pc_terrace_coarsening pieces does not go with %s; leave the coarsening at auto", obstacle);
    multigrid->coarsening = COARSEN_BY_PIECES;
  }
  if (settings->coarsening) multigrid->why_coarsening = "that was asked for";
  if (multigrid->system->elastic && !SettingsAreClassical(settings)) PetscFunctionReturn(ConsiderSolid(multigrid, op));
  if (multigrid->coarsening == COARSEN_BY_PIECES || op->components > 1 || SettingsAreClassical(settings) ||
      GridLongAxes(op->grid) < 2)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (multigrid->system->contrast > SEPARATING_CONTRAST || !OperatorHasSymmetricParts(op))
    PetscCall(OperatorMeasureStrength(op, EXTREME_DOMINANCE, PETSC_TRUE, &strength));
  const PetscBool pieces_allowed =
      (PetscBool)(!settings->coarsening && !obstacle && strength.skewed <= DOMINATED_SHARE &&
                  multigrid->system->excess < HARMLESS_EXCESS);

  PetscCall(ConsiderGrading(multigrid, op, strength, pieces_allowed));
  if (pieces_allowed && multigrid->coarsening == COARSEN_BY_OPERATOR) PetscCall(ConsiderRegions(multigrid, op));
  if (multigrid->coarsening == COARSEN_LINEARLY) multigrid->prolongation = multigrid->restriction = &linear_transfer;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void CoarseningAdjustPlan(const Multigrid *multigrid, const Operator *op, LevelPlan *plan)
{
  const Settings *settings = &multigrid->settings;
  const PetscBool pieces = (PetscBool)(multigrid->coarsening == COARSEN_BY_PIECES);

  if (multigrid->coarsening == COARSEN_BY_OPERATOR) return;
  plan->axes = GridAxes(op->grid);
  plan->smoother = (SmootherChoice){pieces ? &red_black_smoother : &zebra_smoother, pieces ? 0 : plan->axes,
                                    settings->omega > 0 ? settings->omega : 1};
  if (settings->pre_sweeps == AUTOMATIC) plan->pre_sweeps = pieces ? 2 : 1;
  if (settings->post_sweeps == AUTOMATIC) plan->post_sweeps = pieces ? 2 : 1;
}
