#include "survey/survey.h"

PetscErrorCode SurveySystem(Arena *arena, const System *system, Facts *facts, Bodies *bodies)
{
  const RowFacts *rows = &system->facts;
  const Operator *op = system->op;

  PetscFunctionBegin;
  *facts = (Facts){.rows = *rows,
                   .has_rapid_solver = facts->has_rapid_solver,
                   .ranks = facts->ranks,
                   .has_matrix = facts->has_matrix,
                   .remainder = facts->remainder,
                   .factoring_ranks = facts->factoring_ranks,
                   .surveyed = true};
  *bodies = (Bodies){0};
  PetscCall(SurveyStrength(op, PETSC_TRUE, &facts->strength));
  if (MayHaveWaves(rows) && (!IsDominant(rows) || MostPhase(rows) > HARMLESS_PHASE))
    PetscCall(SurveyWaves(op, &facts->waves));
  if (rows->dof == 1 && !rows->symmetric && !IsDominant(rows))
    PetscCall(OperatorLacksDiffusion(op, &facts->lacks_diffusion));
  const int dz = op->grid->size[2] > 1;

  facts->elements =
      rows->solid && OperatorStencil(op, 0, 0)->shape & (1U << Offset(1, 1, dz) | 1U << Offset(1, -1, dz));
  if (facts->elements && rows->contrast > MILD_CONTRAST) PetscCall(BodiesFind(arena, op, bodies));
  facts->stiff_bodies = bodies->total > 0;
  if (rows->components == 1 && rows->symmetric && OperatorIsStar(op) && SizeLongAxes(rows->size) > 1)
    PetscCall(SurveyProducts(OperatorStencil(op, 0, 0), &facts->products));
  /* At a mild contrast only thin walls can separate regions. */
  if (rows->components == 1 && SizeLongAxes(op->grid->size) > 1 && IsDominant(rows) &&
      (rows->contrast > MILD_CONTRAST || facts->strength.jumps))
    PetscCall(SurveyThinFeatures(arena, OperatorStencil(op, 0, 0), &facts->features));
  PetscFunctionReturn(PETSC_SUCCESS);
}
