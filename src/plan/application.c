/* The choices that depend on all the levels: the cycles of one application, and each level's sweeps and weight. */
#include "plan/plan.h"
#include "plan/rule.h"

static bool IsLeftToUser(const Situation *situation, const Plan *plan)
{
  return plan->textbook || situation->request.cycle == PC_TERRACE_CYCLE_FULL || plan->most_levels == 1;
}

static bool RelaxesLargeLevelByLines(int count, const LevelPlan levels[])
{
  for (int n = 0; n < count; n++)
    if (levels[n].lines && SizePoints(levels[n].facts.size) > TELLING_POINTS) return true;
  return false;
}

/* An outer iteration costs about two cycles, so repeating the cycle pays for as long as it converges well alone. */
static int ChooseRepeats(const Situation *situation, const Plan *plan, int count, const LevelPlan levels[],
                         const char **why)
{
  /* A smaller system lies in cache, where an outer iteration is too cheap to be worth a third cycle. */
  enum { CACHED_POINTS = 20000 };
  static const char SLOW[] = "the Krylov method gains more on such a system than another cycle would";
  static const char FAST[] = "each costs less than an iteration of the Krylov method";
  const RowFacts *rows = &situation->facts.rows;
  const Rule rules[] = {
      {IsLeftToUser(situation, plan) || levels->correction == CORRECT_DIRECTLY, 1, NULL},
      {IsRoughSolid(rows) || (rows->elastic && levels->lines) || plan->coarsening != COARSEN_BY_OPERATOR ||
           levels->lines == ALL_AXES,
       1, SLOW},
      {RelaxesLargeLevelByLines(count, levels), 2, FAST},
      {levels->facts.lumped, 3, FAST},
      {rows->components == 1 && rows->symmetric && SizePoints(rows->size) > CACHED_POINTS, 3, FAST},
      {true, 2, FAST},
  };

  return (int)Decide(rules, situation->request.cycles != AUTOMATIC, situation->request.cycles, why);
}

static void ChooseCycle(const Situation *situation, Plan *plan)
{
  const Request *request = &situation->request;
  const RowFacts *rows = &situation->facts.rows;
  const Rule rules[] = {
      {plan->coarsening == COARSEN_BY_AGGREGATION, PC_TERRACE_CYCLE_W, NULL},
      {IsLeftToUser(situation, plan) || request->cycle_index != AUTOMATIC, PC_TERRACE_CYCLE_V, NULL},
      {plan->remedy && plan->coarsening == COARSEN_LINEARLY, PC_TERRACE_CYCLE_W,
       "linear interpolation loses more on each level"},
      {IsRoughSolid(rows), PC_TERRACE_CYCLE_W, "thin members of a solid lock on the coarser levels"},
      /* As the rows of vorticity at a wall do. Each coarse level then errs a little, and a V cycle adds that up. */
      {rows->dof > 1 && !rows->symmetric, PC_TERRACE_CYCLE_F, "nonsymmetric rows couple the unknowns"},
      {true, PC_TERRACE_CYCLE_V, NULL},
  };

  plan->cycle = (PCTerraceCycleType)Decide(rules, request->cycle != AUTOMATIC, request->cycle, &plan->why.cycle);
  plan->cycle_index = request->cycle_index != AUTOMATIC                                        ? request->cycle_index
                      : plan->cycle == PC_TERRACE_CYCLE_W || plan->cycle == PC_TERRACE_CYCLE_F ? 2
                                                                                               : 1;
}

/* Over-relaxation pays where a sweep has most to smooth, and is safe only on a symmetric operator. */
static double ChooseWeight(const Situation *situation, const Plan *plan, const LevelPlan *level)
{
  /* By the number of axes coarsened. A lumped operator corrects rough errors less, so they need more from the sweeps.
   */
  static const double POINTS[4] = {1, 1, 1.05, 1.12}, LUMPED_POINTS[4] = {1, 1, 1.17, 1.26};
  const Request *request = &situation->request;
  const RowFacts *rows = &situation->facts.rows;
  const int axes = __builtin_popcount(level->axes);
  const Rule rules[] = {
      /* This weight smooths the Laplacian best. */
      {request->traits.simultaneous && plan->most_levels != 1, 2.0 * rows->dim / (2 * rows->dim + 1), NULL},
      {plan->textbook || request->traits.simultaneous || plan->coarsening != COARSEN_BY_OPERATOR, 1, NULL},
      {rows->solid && !level->lines, 1.2, NULL},
      {level->facts.lumped && level->lines == ALL_AXES, 1.5, NULL},
      {level->facts.lumped && !level->lines, LUMPED_POINTS[axes], NULL},
      {rows->dof > 1 || level->facts.strength.rotating || !level->facts.symmetric, 1, NULL},
      {level->lines == ALL_AXES, 1.35, NULL},
      {level->lines != 0, 1.15, NULL},
      {true, POINTS[axes], NULL},
  };

  return Decide(rules, request->omega != AUTOMATIC, request->omega, NULL);
}

static void ChooseSweeps(const Situation *situation, const Plan *plan, int repeats, const LevelPlan *finest,
                         LevelPlan *level)
{
  enum { CHEAP_SHRINKAGE = 32 };
  const Request *request = &situation->request;
  const LevelFacts *facts = &level->facts;
  const bool asked = request->pre_sweeps != AUTOMATIC || request->post_sweeps != AUTOMATIC;
  const bool full = request->cycle == PC_TERRACE_CYCLE_FULL;
  const bool under_star = facts->number == 1 && finest->axes == ALL_AXES && finest->facts.star && !finest->facts.lumped;
  const Rule rules[] = {
      {full, 2, "that leaves one pass well inside the discretisation's error"},
      {plan->textbook || plan->coarsening == COARSEN_LINEARLY, 1, NULL},
      {level->lines == ALL_AXES, facts->star ? 3 : 2, "it takes several to stand in for the solve of a plane"},
      {level->lines != 0, situation->facts.rows.elastic ? 2 : 1, NULL},
      {under_star && repeats >= 3 && !asked && situation->facts.rows.contrast <= MILD_CONTRAST, 1,
       "a second sweep of 27 points would not repay its cost"},
      {facts->lumped && SizePoints(facts->size) * CHEAP_SHRINKAGE <= SizePoints(finest->facts.size), 4,
       "sweeps of so small a level cheaply make up for lumping"},
      {true, 2, NULL},
  };
  const int sweeps = (int)Decide(rules, false, 0, &level->why.sweeps);

  level->pre_sweeps = request->pre_sweeps != AUTOMATIC ? request->pre_sweeps : sweeps;
  level->post_sweeps = request->post_sweeps != AUTOMATIC ? request->post_sweeps : full ? 1 : sweeps;
  if (asked) level->why.sweeps = NULL;
}

/* The work of a cycle grows as a power of its index, so a large one would seem to hang. */
static void CheckWork(const Situation *situation, Plan *plan, int count)
{
  static const double MOST_VISITS = 1e8;
  const int scheduled = ScheduleLevels(&situation->request.schedule);

  if (count < scheduled)
    FailureRecord(&plan->refusal, FAILURE_MISUSE,
                  "The schedule visits level %d, but this grid is down to one point on level %d. Shorten "
                  "-pc_terrace_schedule",
                  scheduled - 1, count - 1);
  if (!scheduled && plan->cycle != PC_TERRACE_CYCLE_F && plan->cycle_index > 2 &&
      pow(plan->cycle_index, count - 1) > MOST_VISITS)
    FailureRecord(&plan->refusal, FAILURE_MISUSE,
                  "A cycle of index %d would visit the last of %d levels more than %.0e times. Lower "
                  "-pc_terrace_cycle_index",
                  plan->cycle_index, count, MOST_VISITS);
}

void PlanApplication(const Situation *situation, double growth, Plan *plan, int count, LevelPlan levels[])
{
  const Request *request = &situation->request;
  const char *why_repeats;
  const int repeats = ChooseRepeats(situation, plan, count, levels, &why_repeats);
  const Rule rules[] = {
      {growth > 1 || levels[count - 1].carries_waves, 1, "each further cycle would multiply some errors again"},
      {situation->caller.needs_error, 1, "the Krylov method breaks down if the preconditioner is nearly exact"},
      {true, repeats, why_repeats},
  };

  plan->cycles = (int)Decide(rules, request->cycles != AUTOMATIC, request->cycles, &plan->why.cycles);
  ChooseCycle(situation, plan);
  /* In 3D, a third visit for a solid's thin members costs little. */
  const bool third_visit =
      request->cycle == AUTOMATIC && plan->cycle == PC_TERRACE_CYCLE_W && situation->facts.rows.solid;

  for (LevelPlan *level = levels; level < levels + count; level++) {
    level->omega = ChooseWeight(situation, plan, level);
    ChooseSweeps(situation, plan, repeats, levels, level);
    level->visits = third_visit && level->facts.number && level->axes == ALL_AXES;
  }
  CheckWork(situation, plan, count);
}
