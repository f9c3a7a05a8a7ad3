/* What the user's choice of a classical method makes of the automatic plan. */
#include "multigrid/hierarchy.h"

const char *const SMOOTHER_NAMES[SMOOTHER_WISHES] = {"auto", "jacobi", "lexicographic",    "redblack",
                                                     "line", "zebra",  "alternating_line", "alternating_zebra"};

PetscErrorCode ChosenPlan(const Settings *settings, const Operator *op, LevelPlan *plan)
{
  static const SmootherKind kinds[SMOOTHER_WISHES] = {SMOOTHER_RED_BLACK, SMOOTHER_JACOBI, SMOOTHER_LEXICOGRAPHIC,
                                                      SMOOTHER_RED_BLACK, SMOOTHER_LINE,   SMOOTHER_ZEBRA,
                                                      SMOOTHER_LINE,      SMOOTHER_ZEBRA};
  const SmootherWish wish = settings->smoother;

  PetscFunctionBegin;
  PetscCall(PlanLevel(settings, op, plan));
  if (wish != WANT_ANY_SMOOTHER) {
    plan->axes = 0;
    for (int axis = 0; axis < 3; axis++)
      if (op->grid->size[axis] > 1) plan->axes |= 1U << axis;
    plan->smoother = (SmootherChoice){
        kinds[wish], wish >= WANT_ALTERNATING_LINE ? plan->axes : 1U << PetscMax(settings->line_axis, 0), 1};
  }
  if (settings->omega > 0) plan->smoother.omega = settings->omega;
  PetscFunctionReturn(PETSC_SUCCESS);
}
