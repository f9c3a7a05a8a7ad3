/* The choices that make tuning unnecessary. */
#include "multigrid/hierarchy.h"
#include "stencil/strength.h"

static double Env(const char *name, double fallback)
{
  return getenv(name) ? atof(getenv(name)) : fallback;
}

/* An axis dominates another where its coupling is this many times stronger, and that matters on this share of the
   points. Relaxation by points smooths the error only along axes that no other dominates. */
#define DOMINANCE Env("DOM", 2.5)
#define SHARE Env("SHARE", 0.04)

enum { COARSEST_UNKNOWNS = 150 };

PetscBool PlanIsCoarsest(PetscInt64 unknowns)
{
  return (PetscBool)(unknowns <= Env("COARSEST", COARSEST_UNKNOWNS));
}

/* The axes along which the error is smooth after relaxing lines along line_axes, which are themselves left out. */
static unsigned SmoothAxes(double dominated[3][3], unsigned candidates, unsigned line_axes)
{
  unsigned axes = candidates & ~line_axes;

  for (int strong = 0; strong < 3; strong++)
    for (int weak = 0; weak < 3; weak++)
      if (!(line_axes >> strong & 1) && dominated[strong][weak] > SHARE) axes &= ~(1U << weak);
  return axes;
}

PetscErrorCode PlanLevel(const Settings *settings, const Operator *op, LevelPlan *plan)
{
  /* Points first; then one set of lines, those along x last since they are the dearest. */
  static const unsigned lines_to_try[] = {0, 2, 4, 1};
  double dominated[3][3];
  unsigned candidates = 0, lines = 0;

  PetscFunctionBegin;
  for (int axis = 0; axis < 3; axis++)
    if (op->grid->size[axis] > 1) candidates |= 1U << axis;
  PetscCall(OperatorCompareAxes(op, DOMINANCE, dominated));
  plan->axes = 0;
  for (int n = 0; n < 4 && !plan->axes; n++) plan->axes = SmoothAxes(dominated, candidates, lines = lines_to_try[n]);
  if (!plan->axes) plan->axes = lines = candidates;
  plan->smoother = (SmootherChoice){lines ? SMOOTHER_ZEBRA : SMOOTHER_RED_BLACK, lines,
                                    !lines && plan->axes == ALL_AXES ? Env("W3", 1.15) : Env("W2", 1)};
  if (!OperatorIsStar(op) && !lines) plan->smoother.omega = Env("WB", plan->smoother.omega);
  if (!OperatorHasSymmetricParts(op)) plan->smoother.omega = 1;
  const int sweeps = (int)(lines ? Env("LS", 1) : OperatorIsStar(op) ? Env("SS", 2) : Env("BS", 2));

  plan->pre_sweeps = settings->pre_sweeps == AUTOMATIC ? sweeps : settings->pre_sweeps;
  plan->post_sweeps = settings->post_sweeps == AUTOMATIC ? sweeps : settings->post_sweeps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

int PlanCycles(const Multigrid *multigrid)
{
  if (multigrid->settings.cycles != AUTOMATIC) return multigrid->settings.cycles;
  return 2;
}
