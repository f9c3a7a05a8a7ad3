/* What the user's choice of a classical method makes of the automatic plan. Whatever such a user leaves open is
   taken from the textbook, not from the coefficients, so that the theory applies. */
#include "multigrid/classical.h"

#include "multigrid/hierarchy.h"
#include "survey/strength.h"

static PetscErrorCode CheckSettings(const Settings *settings, const Grid *grid)
{
  PetscFunctionBegin;
  PetscCheck(grid->dim > settings->line_axis, grid->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "Lines along %c were asked for, but the grid is %dD. Change -pc_terrace_line_axis",
             'x' + settings->line_axis, grid->dim);
  /* Such a cycle is a singular preconditioner, under which a Krylov method can report convergence to a wrong answer. */
  PetscCheck(settings->pre_sweeps || settings->post_sweeps || settings->schedule.count, grid->comm,
             PETSC_ERR_ARG_INCOMP,
             "With no sweep before or after the coarse correction most of the error is never touched. Make "
             "-pc_terrace_pre_sweeps or -pc_terrace_post_sweeps positive");
  PetscCheck(!settings->schedule.count || settings->cycle != PC_TERRACE_CYCLE_FULL, grid->comm, PETSC_ERR_ARG_INCOMP,
             "A schedule cannot be combined with full multigrid. Drop -pc_terrace_schedule or -pc_terrace_cycle_type");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PCTerraceProlongation ProlongationFor(const Settings *settings, PetscBool cells)
{
  switch (settings->restriction) {
  case PC_TERRACE_RESTRICTION_AUTO:
    return !settings->rediscretize ? PC_TERRACE_PROLONGATION_OPERATOR
           : cells                 ? PC_TERRACE_PROLONGATION_CONSTANT
                                   : PC_TERRACE_PROLONGATION_LINEAR;
  case PC_TERRACE_RESTRICTION_OPERATOR:
    return PC_TERRACE_PROLONGATION_OPERATOR;
  case PC_TERRACE_RESTRICTION_AVERAGE:
    return PC_TERRACE_PROLONGATION_CONSTANT;
  default:
    return PC_TERRACE_PROLONGATION_LINEAR;
  }
}

PetscErrorCode ClassicalSettle(Multigrid *multigrid)
{
  static const TransferType *const prolongations[] = {
      [PC_TERRACE_PROLONGATION_OPERATOR] = &operator_transfer,
      [PC_TERRACE_PROLONGATION_LINEAR] = &linear_transfer,
      [PC_TERRACE_PROLONGATION_CONSTANT] = &constant_transfer,
  };
  static const TransferType *const restrictions[] = {
      [PC_TERRACE_RESTRICTION_OPERATOR] = &operator_transfer,
      [PC_TERRACE_RESTRICTION_INJECTION] = &injection_transfer,
      [PC_TERRACE_RESTRICTION_HALF] = &half_weighting_transfer,
      [PC_TERRACE_RESTRICTION_FULL] = &linear_transfer,
      [PC_TERRACE_RESTRICTION_AVERAGE] = &constant_transfer,
  };
  Settings *settings = &multigrid->settings;
  const PetscBool cells = settings->program.cells;

  PetscFunctionBegin;
  PetscCall(CheckSettings(settings, multigrid->system->grid));
  if (settings->schedule.count) settings->levels = ScheduleLevels(&settings->schedule);
  /* The fewest sweeps that leave one pass well inside the discretisation's error in 3D. */
  if (settings->cycle == PC_TERRACE_CYCLE_FULL && settings->pre_sweeps == AUTOMATIC) settings->pre_sweeps = 2;
  if (settings->cycle == PC_TERRACE_CYCLE_FULL && settings->post_sweeps == AUTOMATIC) settings->post_sweeps = 1;
  multigrid->prolongation =
      prolongations[settings->prolongation ? settings->prolongation : ProlongationFor(settings, cells)];
  multigrid->restriction = settings->restriction ? restrictions[settings->restriction] : multigrid->prolongation;
  /* The program's coarse grid must be the one that the prolongation starts from. */
  if (cells != (multigrid->prolongation == &constant_transfer)) settings->program.next = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StrongestAxis(const Operator *op, int *strongest)
{
  Strength strength;
  double best = 0;

  PetscFunctionBegin;
  PetscCall(OperatorMeasureStrength(op, LINE_DOMINANCE, PETSC_FALSE, &strength));
  *strongest = 0;
  for (int axis = 0; axis < 3; axis++) {
    double share = 0;

    for (int weak = 0; weak < 3; weak++) share += op->grid->size[weak] > 1 ? strength.dominated[axis][weak] : 0;
    if (share <= best) continue;
    best = share;
    *strongest = axis;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TextbookPlan(const Settings *settings, const Operator *op, LevelPlan *plan)
{
  const SmootherType *type = settings->smoother ? SmootherTypeOf(settings->smoother) : &red_black_smoother;
  int line_axis = settings->line_axis;

  PetscFunctionBegin;
  *plan = (LevelPlan){.smoother = {.type = type, .omega = 1},
                      .pre_sweeps = settings->pre_sweeps == AUTOMATIC ? 1 : settings->pre_sweeps,
                      .post_sweeps = settings->post_sweeps == AUTOMATIC ? 1 : settings->post_sweeps};
  plan->axes = GridAxes(op->grid);
  if (type->lines == RELAXES_ONE_AXIS) {
    if (line_axis == AUTOMATIC) PetscCall(StrongestAxis(op, &line_axis));
    plan->smoother.line_axes = 1U << line_axis;
  }
  if (type->lines == RELAXES_EVERY_AXIS) plan->smoother.line_axes = plan->axes ? plan->axes : 1;
  /* Undamped Jacobi does not smooth; this weight smooths the Laplacian best. */
  if (type == &jacobi_smoother && settings->levels != 1)
    plan->smoother.omega = 2.0 * op->grid->dim / (2 * op->grid->dim + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ClassicalPlan(const Settings *settings, const Operator *op, LevelPlan *plan)
{
  PetscFunctionBegin;
  PetscCall((SettingsAreClassical(settings) ? TextbookPlan : PlanLevel)(settings, op, plan));
  if (settings->omega > 0) plan->smoother.omega = settings->omega;
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *MultigridKnownFailure(const Multigrid *multigrid)
{
  const Level *finest = multigrid->finest;

  if (!finest || finest->direct) return NULL;
  const SmootherChoice *smoother = &finest->plan.smoother;

  if (smoother->type == &jacobi_smoother && finest->coarser && smoother->omega >= 1)
    return "Jacobi without damping does not smooth. Lower -pc_terrace_omega, to 0.8 say";
  if (smoother->type == &jacobi_smoother && smoother->omega > 1)
    return "Jacobi with a weight above 1 amplifies the roughest error. Lower -pc_terrace_omega";
  if (!finest->coarser || multigrid->restriction != &injection_transfer) return NULL;
  if (multigrid->prolongation == &constant_transfer)
    return "the orders of injection (0) and constant prolongation (1) sum to less than the equation's (2). Use "
           "-pc_terrace_restriction average";
  /* A Galerkin operator has the injection in it, which takes that factor out again. */
  if (multigrid->settings.rediscretize &&
      (smoother->type == &red_black_smoother || smoother->type->sweep == zebra_smoother.sweep))
    return "red-black and zebra sweeps leave the whole residual on the points that injection samples, so the "
           "correction is twice too large. Use -pc_terrace_restriction half or full";
  return NULL;
}

const char *MultigridAsymmetry(const Multigrid *multigrid)
{
  const Settings *settings = &multigrid->settings;
  const Level *finest = multigrid->finest;

  if (!finest || finest->direct) return NULL;
  const PetscBool ordered = (PetscBool)(settings->smoother != PC_TERRACE_SMOOTHER_JACOBI);

  if (ordered && settings->post_order == PC_TERRACE_ORDER_FORWARD) return "its sweeps all run forwards";
  if (finest->coarser && multigrid->restriction != multigrid->prolongation)
    return "its restriction is not the transpose of its prolongation";
  if (settings->cycle == PC_TERRACE_CYCLE_FULL) return "it is full multigrid";
  /* The second half of the cycles mirrors the first. */
  if (!settings->post_order && multigrid->cycles % 2 == 0) return NULL;
  if (settings->schedule.count)
    return ScheduleIsSymmetric(&settings->schedule)
               ? NULL
               : "its schedule differs when read backwards, or turns on an odd number of sweeps";

  if (multigrid->levels > 3 && settings->cycle == PC_TERRACE_CYCLE_F) return "it is an F cycle";
  for (const Level *level = finest; level && !level->direct; level = level->coarser)
    if (level->plan.pre_sweeps != level->plan.post_sweeps && (ordered || level->coarser))
      return "it has different numbers of sweeps before and after the correction";
  return NULL;
}
