/* The planner's choices, from facts alone: there is no matrix here. */
#include "plan/plan.h"
#include "support/model.h"

static Situation Poisson(int points)
{
  return (Situation){.facts = {.rows = {.dim = 3,
                                        .size = {points, points, points},
                                        .dof = 1,
                                        .components = 1,
                                        .contrast = 6,
                                        .condition = 6.0 * points * points,
                                        .line_contrast = 1,
                                        .symmetric = true,
                                        .faithful = true,
                                        .one_sign = true},
                               .has_matrix = true,
                               .factoring_ranks = 1,
                               .surveyed = true},
                     .request = RequestDefault()};
}

static Situation RoughSolid(void)
{
  Situation situation = Poisson(33);

  situation.facts.rows.dof = situation.facts.rows.components = 3;
  situation.facts.rows.elastic = situation.facts.rows.solid = situation.facts.elements = true;
  situation.facts.rows.contrast = situation.facts.rows.line_contrast = 1e5;
  return situation;
}

typedef struct {
  Plan plan;
  int count;
  LevelPlan levels[32];
} WholePlan;

/* Each level is given the finest one's strengths. */
static WholePlan PlanWhole(const Situation *situation)
{
  WholePlan whole = {.plan = PlanMethod(situation)};
  LevelFacts facts = {.star = true, .symmetric = true, .strength = situation->facts.strength};
  LevelPlan *level;

  memcpy(facts.size, situation->facts.rows.size, sizeof facts.size);
  do {
    facts.number = whole.count;
    level = &whole.levels[whole.count++];
    level->facts = facts;
    PlanDepth(situation, &whole.plan, level);
    PlanSmoothing(situation, &whole.plan, level);
    for (int axis = 0; axis < 3; axis++)
      if (level->axes >> axis & 1) facts.size[axis] = (facts.size[axis] + 1) / 2;
  } while (level->correction == CORRECT_BY_GRID);
  PlanApplication(situation, 0, &whole.plan, whole.count, whole.levels);
  return whole;
}

static Verdict Judge(Situation *situation, Outcome outcome)
{
  const WholePlan whole = PlanWhole(situation);
  Setbacks setbacks;
  const Verdict verdict = PlanNext(situation, &whole.plan, whole.count, whole.levels, outcome, &setbacks);

  situation->setbacks = setbacks;
  return verdict;
}

static PetscErrorCode TestFacts(void)
{
  Situation situation = Poisson(64);
  WholePlan whole = PlanWhole(&situation);

  PetscFunctionBeginUser;
  Expect(whole.plan.coarsening == COARSEN_BY_OPERATOR && whole.plan.precision == PRECISION_SINGLE &&
             whole.plan.cycle == PC_TERRACE_CYCLE_V && whole.count == 5 && whole.levels->axes == ALL_AXES,
         "Poisson's equation does not get V cycles on five grids in single precision");
  Expect(whole.plan.why.precision && whole.plan.why.coarsening && whole.plan.why.cycles, "A choice has no reason");
  situation.facts.strength.dominated[DOMINATES_CLEARLY][2][0] = 1;
  Expect(PlanWhole(&situation).levels->axes == 6, "An axis that another dominates is coarsened");
  situation = Poisson(64);
  situation.facts.features.irregular = 1000;
  whole = PlanWhole(&situation);
  Expect(whole.levels->correction == CORRECT_BY_AGGREGATES && whole.plan.cycle == PC_TERRACE_CYCLE_W,
         "Many thin features do not get aggregates");
  situation = RoughSolid();
  situation.facts.stiff_bodies = true;
  whole = PlanWhole(&situation);
  Expect(whole.plan.deflates && whole.plan.cycle == PC_TERRACE_CYCLE_W, "A composite is not deflated");
  situation = Poisson(1);
  situation.facts.rows.size[0] = 1000;
  situation.facts.rows.faithful = false;
  Expect(PlanMethod(&situation).method == METHOD_DIRECT, "A banded matrix is not factored");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestCallers(void)
{
  Situation situation = RoughSolid();
  const WholePlan for_ksp = PlanWhole(&situation);

  PetscFunctionBeginUser;
  situation.caller = (Caller){.sees_residual = true};
  const WholePlan for_snes = PlanWhole(&situation);

  Expect(for_snes.plan.cycle == for_ksp.plan.cycle && for_snes.count == for_ksp.count &&
             for_snes.plan.precision == for_ksp.plan.precision,
         "The SNES gets another plan than the KSP");
  situation = Poisson(64);
  situation.caller.linearity = LINEARITY_NEEDED;
  Expect(PlanMethod(&situation).precision == PRECISION_DOUBLE, "A caller that needs a linear cycle gets rounding");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRequests(void)
{
  Situation situation = RoughSolid();
  Request *request = &situation.request;
  WholePlan whole;

  PetscFunctionBeginUser;
  request->cycle = PC_TERRACE_CYCLE_V;
  request->pre_sweeps = 5;
  request->omega = 0.7;
  request->levels = 3;
  whole = PlanWhole(&situation);
  Expect(whole.plan.cycle == PC_TERRACE_CYCLE_V && whole.count == 3, "The cycle or the levels asked for are not kept");
  for (int n = 0; n < whole.count; n++)
    Expect(whole.levels[n].pre_sweeps == 5 && whole.levels[n].post_sweeps == 2 && whole.levels[n].omega == 0.7,
           "Level %d does not have the sweeps asked for, and its own for the rest", n);

  situation = Poisson(64);
  situation.facts.strength.dominated[DOMINATES_CLEARLY][2][0] = 1;
  request->smoother = PC_TERRACE_SMOOTHER_LEXICOGRAPHIC;
  whole = PlanWhole(&situation);
  Expect(whole.plan.textbook && whole.levels->axes == ALL_AXES && whole.levels->pre_sweeps == 1 &&
             whole.levels->omega == 1 && whole.plan.cycles == 1,
         "A named smoother does not bring the textbook's method");
  request->preset = PC_TERRACE_PRESET_ADAPTIVE;
  whole = PlanWhole(&situation);
  Expect(whole.levels->smoother == PC_TERRACE_SMOOTHER_LEXICOGRAPHIC && whole.levels->axes == 6,
         "A named smoother cannot be had in the adaptive method");

  situation = RoughSolid();
  request->coarsening = PC_TERRACE_COARSENING_PIECES;
  Expect(PlanMethod(&situation).refusal.kind == FAILURE_MISUSE, "Pieces of a solid are not refused");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CyclesOfTrial(const Situation *situation)
{
  const Plan plan = PlanMethod(situation);

  return PlanRegionTrial(situation, &plan, 0);
}

static PetscErrorCode TestTrials(void)
{
  Situation situation = Poisson(64);

  PetscFunctionBeginUser;
  Expect(CyclesOfTrial(&situation) > 0, "Diffusion may have no trial");
  situation.facts.rows.dof = situation.facts.rows.components = 4;
  situation.facts.rows.symmetric = false;
  Expect(!CyclesOfTrial(&situation), "A coupled flow is tried for regions");
  situation.facts.rows.contrast = 1e6;
  Expect(CyclesOfTrial(&situation) > 0, "A coupled flow with a barrier has no trial");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestNextPlans(void)
{
  Situation situation = Poisson(64);

  PetscFunctionBeginUser;
  Expect(Judge(&situation, (Outcome){.growth = 0.2, .rounding = 1e-4}) == VERDICT_GOOD, "A good plan is dropped");
  Expect(Judge(&situation, (Outcome){.rounding = 50}) == VERDICT_REPLAN &&
             PlanMethod(&situation).precision == PRECISION_DOUBLE,
         "Rounding does not lead to double precision");
  Expect(Judge(&situation, (Outcome){.lingers = true}) == VERDICT_REPLAN &&
             PlanMethod(&situation).coarsening == COARSEN_BY_AGGREGATION,
         "An error that lingers does not lead to aggregates");

  situation = Poisson(64);
  situation.facts.rows.dof = situation.facts.rows.components = 2;
  situation.request.fallback = false;
  Expect(Judge(&situation, (Outcome){.lingers = true}) == VERDICT_REPLAN &&
             PlanMethod(&situation).remedy == REMEDY_LINES,
         "An error that lingers in a smooth, coupled system does not lead to lines");
  situation.setbacks = (Setbacks){0};
  situation.facts.rows.line_contrast = 1e6;
  Expect(Judge(&situation, (Outcome){.lingers = true}) == VERDICT_MISSES, "A fallback that is off is used");
  situation.request.fallback = true;
  Expect(Judge(&situation, (Outcome){.lingers = true}) == VERDICT_REPLAN &&
             PlanMethod(&situation).method == METHOD_FALLBACK,
         "Where aggregates will not do, there is no fallback");

  situation = Poisson(64);
  situation.request.cycles = 1;
  for (int levels = 5; levels > 2; levels--)
    Expect(PlanWhole(&situation).count == levels && Judge(&situation, (Outcome){.growth = 1e3}) == VERDICT_REPLAN,
           "A cycle of %d levels that amplifies errors is not made shallower", levels);
  Expect(Judge(&situation, (Outcome){.growth = 1e3}) == VERDICT_AMPLIFIES, "A grid of 64^3 is to be factored");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The iteration at which a solve of this steady pace is given up, or zero if it converges first. */
static int GivenUpAt(const Situation *situation, double pace)
{
  const Plan plan = PlanMethod(situation);
  Progress progress = {0};

  for (int iteration = 0; iteration <= 8 * pace; iteration++) {
    ProgressAdd(&progress, pow(10, -iteration / pace), 1e-8);
    if (PlanIsTooSlow(situation, &plan, &progress)) return iteration;
  }
  return 0;
}

static Remedy GiveUp(Situation *situation, double pace)
{
  const Plan plan = PlanMethod(situation);
  Setbacks setbacks = situation->setbacks;

  (void)PlanGiveUp(situation, &plan, pace, false, &setbacks);
  situation->setbacks = setbacks;
  return setbacks.remedy;
}

static PetscErrorCode TestRemedies(void)
{
  Situation situation = Poisson(64);

  PetscFunctionBeginUser;
  Expect(!GivenUpAt(&situation, 15), "A plan that theory vouches for is given up");
  situation.facts.rows.symmetric = false;
  Expect(!GivenUpAt(&situation, 4) && GivenUpAt(&situation, 10) == 6 && GivenUpAt(&situation, 100) == 3,
         "A flow's pace is misjudged");
  Expect(GiveUp(&situation, 100) == REMEDY_SPARSE_PIECES, "A flow is not swept downwind");
  Expect(GiveUp(&situation, 20) == REMEDY_LINES, "Lines do not follow");
  Expect(GiveUp(&situation, INFINITY) == REMEDY_FALLBACK, "The fallback does not come last");
  Expect(GiveUp(&situation, 50) == REMEDY_SPARSE_PIECES, "The best plan does not stay");
  Expect(!GivenUpAt(&situation, 30) && GivenUpAt(&situation, 45), "The best plan is not judged by its own pace");

  RowFacts before = situation.facts.rows;

  situation.setbacks = PlanRecall(&situation, &before, false);
  Expect(situation.setbacks.remedy == REMEDY_SPARSE_PIECES, "A like matrix does not keep its plan");
  before.contrast *= 10;
  Expect(PlanRecall(&situation, &before, false).remedy == REMEDY_NONE, "Another matrix does not start afresh");
  Expect(GiveUp(&situation, 45) == REMEDY_NONE, "The other plans are not tried anew when it slows");
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TestFacts());
  PetscCall(TestCallers());
  PetscCall(TestRequests());
  PetscCall(TestTrials());
  PetscCall(TestNextPlans());
  PetscCall(TestRemedies());
  PetscCall(PetscFinalize());
  return 0;
}
