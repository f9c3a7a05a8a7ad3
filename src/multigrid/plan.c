/* The choices that make tuning unnecessary. */
#include "multigrid/hierarchy.h"

#include "survey/strength.h"

static PetscBool IsRoughSolid(const System *system)
{
  return (PetscBool)(system->elastic && system->contrast > JUMP_CONTRAST);
}

PetscInt64 PlanCoarsest(const System *system)
{
  const double affordable = PetscMin(2 * sqrt((double)GridPoints(system->grid)), JUMP_COARSEST_UNKNOWNS);

  if (IsRoughSolid(system)) return ELASTIC_COARSEST_UNKNOWNS;
  return system->contrast > JUMP_CONTRAST ? PetscMax((PetscInt64)affordable, COARSEST_UNKNOWNS) : COARSEST_UNKNOWNS;
}

/* The axes across a beam or a plate that have so few points that a coarser level could not bend. */
static unsigned ThinAxes(const Operator *op)
{
  unsigned axes = 0;

  for (int axis = 0; axis < 3 && op->symmetric; axis++) axes |= (unsigned)(op->grid->size[axis] <= THIN_POINTS) << axis;
  return axes & GridAxes(op->grid);
}

PetscBool PlanStopsAtThinLevel(const Multigrid *multigrid, const Operator *op)
{
  const double unknowns = (double)GridPoints(op->grid) * op->components, band = unknowns / GridLongestAxis(op->grid);

  return (PetscBool)(ThinAxes(op) && !SettingsAreClassical(&multigrid->settings) &&
                     unknowns * band * band <=
                         THIN_WORK * (double)GridPoints(multigrid->system->grid) * op->components);
}

/* The axes along which the error is smooth after relaxing lines along line_axes, which are themselves left out. */
static unsigned SmoothAxes(const Strength *strength, unsigned candidates, unsigned line_axes)
{
  unsigned axes = candidates & ~line_axes;

  for (int strong = 0; strong < 3; strong++)
    for (int weak = 0; weak < 3; weak++)
      if ((candidates & ~line_axes) >> strong & 1 && strength->dominated[strong][weak] > DOMINATED_SHARE)
        axes &= ~(1U << weak);
  return axes;
}

/* Points if they smooth along some axis; else one set of lines, those along x last since they are the dearest; else
   lines along every axis in turn. Lines take one component at a time, which diverges where components rotate. */
static void ChooseAxes(const Strength *strength, unsigned candidates, unsigned *coarsened, unsigned *lines)
{
  static const unsigned lines_to_try[] = {0, 2, 4, 1};

  for (int n = 0; n < (strength->rotating ? 1 : 4); n++)
    if ((*coarsened = SmoothAxes(strength, candidates, *lines = lines_to_try[n]))) return;
  *coarsened = candidates;
  *lines = strength->rotating ? 0 : candidates;
}

/* Over-relaxation is safe only for a symmetric operator. */
static double ChooseWeight(const Operator *op, const Strength *strength, unsigned coarsened, unsigned lines)
{
  if (op->symmetric && !lines) return ELASTIC_OMEGA;
  if (op->components > COMPONENTS_PER_UNKNOWN || strength->rotating || !OperatorHasSymmetricParts(op)) return 1;
  if (lines) return lines == ALL_AXES ? ALTERNATING_LINE_OMEGA : LINE_OMEGA;
  return POINT_OMEGA[__builtin_popcount(coarsened)];
}

/* Alternating lines stand in for plane solves where two axes are strong, and it takes several sweeps to do so. */
static int ChooseSweeps(const Operator *op, unsigned lines)
{
  if (lines == ALL_AXES) return OperatorIsStar(op) ? 3 : 2;
  return lines ? 1 : 2;
}

PetscErrorCode PlanLevel(const Settings *settings, const Operator *op, LevelPlan *plan)
{
  Strength strength;
  unsigned lines;

  PetscFunctionBegin;
  PetscCall(OperatorMeasureStrength(op, DOMINANCE, PETSC_FALSE, &strength));

  for (int pair = 0; pair < 9 && op->symmetric; pair++)
    if (strength.dominated[pair / 3][pair % 3] < ELASTIC_DOMINATED_SHARE) strength.dominated[pair / 3][pair % 3] = 0;
  const unsigned thick = GridAxes(op->grid) & ~ThinAxes(op);

  ChooseAxes(&strength, thick ? thick : GridAxes(op->grid), &plan->axes, &lines);
  plan->smoother = (SmootherChoice){lines ? &zebra_smoother : &red_black_smoother, lines,
                                    ChooseWeight(op, &strength, plan->axes, lines)};
  const int sweeps = ChooseSweeps(op, lines);

  plan->pre_sweeps = settings->pre_sweeps == AUTOMATIC ? sweeps : settings->pre_sweeps;
  plan->post_sweeps = settings->post_sweeps == AUTOMATIC ? sweeps : settings->post_sweeps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void PlanLumpedLevel(const Multigrid *multigrid, Level *level)
{
  const Settings *settings = &multigrid->settings;
  LevelPlan *plan = &level->plan;

  level->coarse_origin = COARSE_FROM_LUMPING;
  if (settings->omega <= 0 && plan->smoother.line_axes == ALL_AXES)
    plan->smoother.omega = LUMPED_ALTERNATING_LINE_OMEGA;
  if (plan->smoother.line_axes) return;
  if (settings->omega <= 0) plan->smoother.omega = LUMPED_OMEGA[__builtin_popcount(plan->axes)];
  if (GridPoints(level->transfer->fine) * CHEAP_LEVEL_SHRINKAGE > GridPoints(multigrid->system->grid)) return;
  if (settings->pre_sweeps == AUTOMATIC) plan->pre_sweeps = CHEAP_LEVEL_SWEEPS;
  if (settings->post_sweeps == AUTOMATIC) plan->post_sweeps = CHEAP_LEVEL_SWEEPS;
}

/* An outer iteration costs about two cycles, so repeating the cycle pays for as long as it converges well alone.
   Lines mark the problems where it does not, and there the Krylov method should get its turn sooner. */
static int ChooseCycles(const Multigrid *multigrid)
{
  const Level *finest = multigrid->finest;
  const Operator *op = finest->operators[0].op;

  if (finest->direct || IsRoughSolid(multigrid->system) || multigrid->coarsening != COARSEN_BY_OPERATOR ||
      finest->plan.smoother.line_axes == ALL_AXES)
    return 1;
  for (const Level *level = finest; level; level = level->coarser)
    if (level->plan.smoother.line_axes && GridPoints(level->operators[0].op->grid) > TELLING_POINTS) return 2;
  if (finest->coarse_origin == COARSE_FROM_LUMPING) return 3;
  return op->components == 1 && OperatorHasSymmetricParts(op) && GridPoints(op->grid) > CACHED_POINTS ? 3 : 2;
}

/* Under a 7-point stencil, a sweep of the 27-point one costs over half as much as a fine sweep. With smooth
   coefficients and three cycles, a second one there does not repay that. */
static void LightenSecondLevel(const Settings *settings, const Level *finest)
{
  if (!finest->coarser || finest->plan.axes != ALL_AXES || !OperatorIsStar(finest->operators[0].op) ||
      finest->coarse_origin)
    return;
  LevelPlan *plan = &finest->coarser->plan;

  if (settings->pre_sweeps == AUTOMATIC && settings->post_sweeps == AUTOMATIC && !plan->smoother.line_axes)
    plan->pre_sweeps = plan->post_sweeps = 1;
}

void PlanCycles(Multigrid *multigrid)
{
  Settings *settings = &multigrid->settings;
  const PetscBool automatic =
      (PetscBool)(!SettingsAreClassical(settings) && settings->cycle != PC_TERRACE_CYCLE_FULL && settings->levels != 1);

  multigrid->cycles = settings->cycles != AUTOMATIC ? settings->cycles : automatic ? ChooseCycles(multigrid) : 1;
  if (!automatic) return;
  if (multigrid->cycles >= 3 && multigrid->system->contrast <= JUMP_CONTRAST)
    LightenSecondLevel(settings, multigrid->finest);
  /* Thin members lock on the coarser levels, and only more visits make up for that. In 3D a third costs little. */
  if (!settings->cycle_chosen && settings->cycle_index == AUTOMATIC && IsRoughSolid(multigrid->system)) {
    settings->cycle = PC_TERRACE_CYCLE_W;
    for (Level *level = multigrid->finest->coarser; level; level = level->coarser)
      level->plan.more_visits = level->plan.axes == ALL_AXES;
  }
  /* Where boundary rows couple the unknowns, as vorticity's do, each coarse level errs a little and a V cycle adds
       that up. */
  if (!settings->cycle_chosen && settings->cycle_index == AUTOMATIC && multigrid->system->dof > 1 &&
      !OperatorHasSymmetricParts(multigrid->finest->operators[0].op))
    settings->cycle = PC_TERRACE_CYCLE_F;
}
