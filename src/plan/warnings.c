/* What is known to be wrong with the methods that a user has chosen. */
#include "plan/plan.h"

const char *PlanKnownFailure(const Situation *situation, const Plan *plan, const LevelPlan *finest)
{
  const SmootherTraits *traits = &situation->request.traits;
  const bool coarsened = finest->correction == CORRECT_BY_GRID;

  if (finest->correction == CORRECT_DIRECTLY) return NULL;
  if (traits->simultaneous && coarsened && finest->omega >= 1)
    return "Jacobi without damping does not smooth. Lower -pc_terrace_omega, to 0.8 say";
  if (traits->simultaneous && finest->omega > 1)
    return "Jacobi with a weight above 1 amplifies the roughest error. Lower -pc_terrace_omega";
  if (!coarsened || plan->restriction != PC_TERRACE_RESTRICTION_INJECTION) return NULL;
  if (plan->prolongation == PC_TERRACE_PROLONGATION_CONSTANT)
    return "the orders of injection (0) and constant prolongation (1) sum to less than the equation's (2). Use "
           "-pc_terrace_restriction average";
  /* A Galerkin operator has the injection in it, which takes that factor out again. */
  if (plan->rediscretises && (traits->coloured || !situation->request.smoother))
    return "red-black and zebra sweeps leave the whole residual on the points that injection samples, so the "
           "correction is twice too large. Use -pc_terrace_restriction half or full";
  return NULL;
}

const char *PlanAsymmetry(const Situation *situation, const Plan *plan, int count, const LevelPlan levels[])
{
  const Request *request = &situation->request;
  const bool ordered = !request->traits.simultaneous;

  if (levels->correction == CORRECT_DIRECTLY) return NULL;
  if (ordered && request->post_order == PC_TERRACE_ORDER_FORWARD) return "its sweeps all run forwards";
  if (count > 1 && plan->restriction != TransposeOf(plan->prolongation))
    return "its restriction is not the transpose of its prolongation";
  if (plan->cycle == PC_TERRACE_CYCLE_FULL) return "it is full multigrid";
  /* The second half of the cycles mirrors the first. */
  if (!request->post_order && plan->cycles % 2 == 0) return NULL;
  if (request->schedule.count)
    return ScheduleIsSymmetric(&request->schedule)
               ? NULL
               : "its schedule differs when read backwards, or turns on an odd number of sweeps";
  if (count > 3 && plan->cycle == PC_TERRACE_CYCLE_F) return "it is an F cycle";
  for (const LevelPlan *level = levels; level < levels + count && level->correction != CORRECT_DIRECTLY; level++)
    if (level->pre_sweeps != level->post_sweeps && (ordered || level->correction != CORRECT_NOT))
      return "it has different numbers of sweeps before and after the correction";
  return NULL;
}
