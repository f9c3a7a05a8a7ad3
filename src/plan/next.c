/* When to try a cycle on a known error, and what to do about the outcome.

   A residual shows neither of two faults. A cycle on a matrix that is not diagonally dominant may multiply some errors,
   and a preconditioned norm then measures those alone. And a level may lose a region that is barely connected, whose
   error then stays, with next to no residual. */
#include <limits.h>
#include "plan/plan.h"

/* The error of a region behind a barrier of up to this contrast still shows in the residual. */
static const double VISIBLE_CONTRAST = 1e3;

int PlanGrowthTrial(const Situation *situation, int count, const LevelPlan levels[])
{
  const Facts *facts = &situation->facts;
  double excess = facts->rows.excess;
  int first = 0;

  /* The excess of a negative shift grows fourfold on each level. */
  if (situation->setbacks.growth > 0 || situation->caller.only_smooths || levels->correction == CORRECT_DIRECTLY ||
      ldexp(excess, 2 * count) < HARMLESS_EXCESS)
    return NO_TRIAL;
  /* Couplings of the wrong sign in a symmetric matrix, as from a mixed derivative, look the same on every level. */
  if (!IsDominant(&facts->rows) && MayHaveWaves(&facts->rows) &&
      2 * facts->waves.square < SizeLongAxes(facts->rows.size) * HARMLESS_EXCESS)
    excess = HARMLESS_EXCESS / 4;
  for (; 4 * excess <= HARMLESS_EXCESS && first + 2 < count && !situation->request.schedule.count; excess *= 4) first++;
  return first;
}

static bool MayAggregate(const Situation *situation)
{
  return !ObstacleInMatrix(&situation->facts) && !ObstacleInRequest(&situation->request);
}

int PlanRegionTrial(const Situation *situation, const Plan *plan, double growth)
{
  /* More cycles than the first cost more than turning to aggregation. With nothing better of our own to turn to, only
     an error that all but stands still counts, since a Krylov method sees any other. */
  enum { CYCLES_FOR_AGGREGATION = 16, CYCLES_OF_A_STALL = 400 };
  /* An error that stands still may seem to grow by this much. */
  static const double STANDING_GROWTH = 1.05;
  const Facts *facts = &situation->facts;

  /* Waves and a solid's elements have slow errors of other kinds, which no plan is free of. The survey finds such a
     solid's regions, cell by cell. */
  if (growth > STANDING_GROWTH || plan->textbook || plan->coarsening == COARSEN_BY_AGGREGATION || facts->elements ||
      plan->upwinds || facts->waves.square > 0 || SizeLongAxes(facts->rows.size) < 2 ||
      situation->request.schedule.count)
    return 0;
  /* So have coupled flows, whose rows at a wall would pass for a barrier. A true one shows in the contrast. */
  if (facts->rows.dof > 1 && !facts->rows.symmetric && facts->rows.contrast <= VISIBLE_CONTRAST) return 0;
  return MayAggregate(situation) ? CYCLES_FOR_AGGREGATION : CYCLES_OF_A_STALL;
}

/* A level resolves couplings that change by less than the first ratio. Where pieces cannot follow, slow errors are left
   to the watch on the solve, and only hidden ones need a trial. */
double PlanRoughRatio(const Situation *situation)
{
  static const double RESOLVED_RATIO = 16;

  return MayAggregate(situation) || situation->facts.rows.contrast > VISIBLE_CONTRAST ? RESOLVED_RATIO
                                                                                      : VISIBLE_CONTRAST;
}

/* On a star, a point takes its value from the neighbours that it is coupled to, in proportion. So a jump does no harm,
   and only a point on a ridge is given the value of a region that is not its own. */
bool PlanDoubtsLevel(const LevelPlan *level)
{
  const LevelFacts *facts = &level->facts;
  const bool follows_jumps = facts->star && !level->lines && !(facts->lumped && level->most_weight_change >= 1);

  return facts->roughness.ridges || (facts->roughness.jumps && !follows_jumps);
}

static bool GrowthIsExcessive(const Situation *situation, const Plan *plan, const LevelPlan *last_relaxed, bool waves,
                              double growth)
{
  /* A Krylov method removes the few errors that an application multiplies by less than the first. Where the levels
     were stopped for waves only a few can grow, and a method that is watched removes them up to the second. */
  static const double MOST = 10, MOST_FORESEEN = 1e4;

  /* A fast flow that circulates has many modes that the coarsest levels amplify. */
  if (plan->upwinds && growth > 1 && plan->most_levels == INT_MAX &&
      CanFactor(&situation->facts, last_relaxed->facts.size))
    return true;
  return pow(growth, plan->cycles) > (waves && situation->caller.linearity != LINEARITY_NEEDED ? MOST_FORESEEN : MOST);
}

Verdict PlanNext(const Situation *situation, const Plan *plan, int count, const LevelPlan levels[], Outcome outcome,
                 Setbacks *setbacks)
{
  /* Rounding that leaves a residual like the input's takes as long to remove as the error did, and a preconditioned
     norm does not wait for that. Far more of it keeps any method from converging. */
  static const double MOST_ROUNDING = 0.3, MOST_ROUNDING_IF_SEEN = 1e3;
  const Request *request = &situation->request;
  const LevelPlan *last = &levels[count - 1];
  const LevelPlan *last_relaxed = count > 1 && last->correction == CORRECT_DIRECTLY ? last - 1 : last;

  *setbacks = situation->setbacks;
  if (plan->precision == PRECISION_SINGLE && !request->precision &&
      outcome.rounding > (situation->caller.sees_residual ? MOST_ROUNDING_IF_SEEN : MOST_ROUNDING)) {
    setbacks->rounding_shows = true;
    return VERDICT_REPLAN;
  }
  if (GrowthIsExcessive(situation, plan, last_relaxed, last->carries_waves, outcome.growth)) {
    const bool can_stop = !plan->textbook && plan->most_levels != 1 && !request->schedule.count &&
                          CanFactor(&situation->facts, last_relaxed->facts.size);
    /* Only factors help with waves. Otherwise those of a fine level cost more than a remedy. */
    const bool should_stop =
        situation->facts.waves.square > 0 || (!IsWide(&situation->facts) && last_relaxed->facts.number >= 2);

    if (!(can_stop && should_stop) && situation->facts.waves.square == 0 &&
        PlanGiveUp(situation, plan, INFINITY, false, setbacks))
      return VERDICT_REPLAN;
    if (!can_stop) return VERDICT_AMPLIFIES;
    setbacks->amplifying_levels = last_relaxed->facts.number + 2;
    return VERDICT_REPLAN;
  }
  /* A like matrix needs no second trial, unless waves make the growth sensitive to it. */
  if (outcome.growth < 1 && situation->facts.waves.square == 0 && situation->facts.rows.symmetric)
    setbacks->growth = outcome.growth;
  if (!outcome.lingers) return VERDICT_GOOD;
  return PlanGiveUp(situation, plan, INFINITY, true, setbacks) ? VERDICT_REPLAN : VERDICT_MISSES;
}
