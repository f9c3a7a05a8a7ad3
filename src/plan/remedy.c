/* What follows a plan that does badly. The remedies that can serve a matrix are taken in turn, until one keeps a good
   pace. If none does, the best of them stays. All is counted and nothing timed, so a run repeats exactly. */
#include "plan/plan.h"
#include "plan/rule.h"

const char *const REMEDY_NAMES[REMEDIES] = {
    "the first plan",  "pieces",      "pieces of the whole matrix", "the whole stencil", "lines along every axis",
    "a factorisation", "the fallback"};

/* The time of an iteration, beside that of the rules' own plan. */
static const double ITERATION_COST[REMEDIES] = {1, 1, 2, 2, 1.5, 6, 6};

void ProgressAdd(Progress *progress, double norm, double target)
{
  const int iteration = progress->norms++;

  progress->target = target;
  progress->least = iteration ? fmin(progress->least, norm) : norm;
  if (iteration & (iteration - 1)) return;
  progress->since = progress->next;
  progress->next.iteration = iteration;
  progress->next.norm = progress->least = norm;
}

double ProgressPace(const Progress *progress)
{
  const double digits = log10(progress->since.norm / progress->least);

  return digits > 0 ? (progress->norms - 1 - progress->since.iteration) / digits : (double)INFINITY;
}

bool LeavesAllToPlanner(const Request *request)
{
  return !ObstacleInRequest(request) && !request->smoother && !request->coarsening &&
         request->coarse_operator == AUTOMATIC && request->cycle == AUTOMATIC && request->cycle_index == AUTOMATIC &&
         request->cycles == AUTOMATIC && request->levels == AUTOMATIC && request->pre_sweeps == AUTOMATIC &&
         request->post_sweeps == AUTOMATIC && request->omega == AUTOMATIC;
}

bool PlanMayChange(const Situation *situation, const Plan *plan)
{
  return LeavesAllToPlanner(&situation->request) && plan->method != METHOD_DIRECT && !situation->caller.only_smooths &&
         (plan->method != METHOD_FALLBACK || plan->remedy);
}

/* Theory or long experience says that the rules' plan is as good as any other, though it may be slow. */
static bool IsVouchedFor(const Facts *facts)
{
  const RowFacts *rows = &facts->rows;

  return (facts->sparse && IsDominant(rows)) || (!IsWide(facts) && (rows->solid || facts->waves.square > 0)) ||
         (rows->components == 1 && rows->symmetric && !IsWide(facts) && rows->one_sign && IsDominant(rows));
}

bool PlanIsInDoubt(const Situation *situation, const Plan *plan)
{
  return PlanMayChange(situation, plan) && !IsVouchedFor(&situation->facts);
}

/* Each of many thin struts bends by itself, which defeats algebraic multigrid too. */
static bool SuitsFactors(const Facts *facts)
{
  enum { MOST_UNKNOWNS = 1000000 };

  return facts->rows.solid && facts->has_matrix && CanFactor(facts, facts->rows.size) &&
         SizePoints(facts->rows.size) * facts->rows.dof <= MOST_UNKNOWNS;
}

bool PlanIsTooSlow(const Situation *situation, const Plan *plan, const Progress *progress)
{
  const Facts *facts = &situation->facts;
  const bool first = plan->remedy == REMEDY_NONE,
             vouched = (first || plan->remedy == REMEDY_PIECES) && IsVouchedFor(facts);
  const double cross_section = SizePoints(facts->rows.size) / SizeLongest(facts->rows.size) * facts->rows.dof;

  /* The iterations that cost as much as the set-up and solve of what would follow. */
  const Rule worth[] = {
      {plan->method == METHOD_RAPID, 8, NULL},
      {vouched && SuitsFactors(facts), fmin(100 + cross_section * cross_section / 1000, 2000), NULL},
      {vouched && (facts->rows.solid || facts->waves.square > 0), 2000, NULL},
      {vouched || plan->remedy == REMEDY_FALLBACK, 100, NULL},
      {first && (IsWide(facts) || facts->strength.skewed > DOMINATED_SHARE), 16, NULL},
      {first && !facts->sparse && facts->rows.line_contrast <= MILD_CONTRAST, 35, NULL},
      {true, 70, NULL},
  };

  /* A residual often stands still at first, and longest at a high contrast. */
  const Rule telling[] = {
      {plan->method == METHOD_RAPID, 8, NULL},
      {vouched && (facts->rows.solid || facts->waves.square > 0), 250, NULL},
      {vouched, 60, NULL},
      {!first, 30, NULL},
      {facts->sparse || facts->rows.line_contrast > MILD_CONTRAST, 20, NULL},
      {true, 8, NULL},
  };
  const int iterations = progress->norms - 1;
  const double pace = ProgressPace(progress), early = FirstThatHolds(telling).choice / fmax(iterations, 1);
  const double digits = fmin(log10(progress->least / progress->target), 12);

  /* Before the pace is telling, only a hopeless one counts. A plan that has been the best may be as slow as it was. */
  return early < 3 && pace > 2 * situation->setbacks.pace[plan->remedy] &&
         pace * digits > FirstThatHolds(worth).choice * fmax(1, early * early);
}

/* Where regions are missed, pieces and the fallback serve even a user who has chosen some of the method. */
static bool CanServe(const Situation *situation, Remedy remedy, bool misses)
{
  const Facts *facts = &situation->facts;
  const RowFacts *rows = &facts->rows;
  const bool may_change = LeavesAllToPlanner(&situation->request);
  const bool may_rescue = may_change || (misses && !ObstacleInRequest(&situation->request));
  const bool on_grid = may_change && !facts->sparse && !facts->remainder && SizeLongAxes(rows->size) > 1;
  const bool may_be_sparse =
      on_grid && rows->components == rows->dof && situation->request.precision != PC_TERRACE_PRECISION_SINGLE;
  const bool rough = rows->line_contrast > MILD_CONTRAST;
  /* Finite elements have couplings of both signs, but aggregates serve any matrix that is positive definite. */
  const bool rough_elements = (rough || misses) && rows->components == 1 && rows->symmetric && facts->waves.square == 0;

  switch (remedy) {
  case REMEDY_PIECES:
    return may_rescue && !facts->sparse &&
           (ObstacleInMatrix(facts) ? rough_elements && !IsWide(facts) : misses || rows->symmetric);
  case REMEDY_SPARSE_PIECES:
    /* A wide stencil that is far from dominant, and not for a flow, is of higher order. */
    return may_be_sparse && rows->dof == 1 &&
           (rows->symmetric ? rough_elements && IsWide(facts)
                            : !IsWide(facts) || IsDominant(rows) || facts->strength.skewed > 0.5);
  case REMEDY_WHOLE_STENCIL:
    return may_be_sparse && IsWide(facts) && !misses;
  case REMEDY_LINES:
    return on_grid && !IsWide(facts) && !rows->solid && facts->waves.square == 0 && !(misses && rough);
  case REMEDY_FACTORS:
    return on_grid && SuitsFactors(facts);
  case REMEDY_FALLBACK:
    return may_rescue && situation->request.fallback;
  default:
    return may_change && !misses;
  }
}

bool PlanGiveUp(const Situation *situation, const Plan *plan, double pace, bool misses, Setbacks *setbacks)
{
  Remedy next = plan->remedy;

  /* Only rounding makes the rapid solver slow, and the cycle then comes next. */
  if (plan->method == METHOD_RAPID) return setbacks->inseparable = true;
  setbacks->pace[plan->remedy] = pace;
  if (plan->method == METHOD_STENCILS && plan->coarsening == COARSEN_BY_AGGREGATION)
    setbacks->pace[REMEDY_PIECES] = pace;
  /* One that has not been tried has a pace of zero, and so comes first. */
  for (Remedy remedy = REMEDY_NONE; remedy < REMEDIES; remedy++) {
    if (!CanServe(situation, remedy, misses || setbacks->grids_miss)) continue;
    if (setbacks->pace[remedy] * ITERATION_COST[remedy] < setbacks->pace[next] * ITERATION_COST[next]) next = remedy;
  }
  if (next == plan->remedy) return false;
  setbacks->remedy = next;
  setbacks->grids_miss |= misses;
  setbacks->growth = 0;
  setbacks->amplifying_levels = 0;
  setbacks->tried = setbacks->pace[next] > 0;
  return true;
}

static bool AreAlike(double one, double other)
{
  return one <= 2 * other && other <= 2 * one;
}

Setbacks PlanRecall(const Situation *situation, const RowFacts *before, bool same_matrix)
{
  const RowFacts *now = &situation->facts.rows;
  Setbacks kept = situation->setbacks;

  if (memcmp(before->size, now->size, sizeof now->size) != 0 || before->dof != now->dof ||
      before->symmetric != now->symmetric || before->faithful != now->faithful ||
      !AreAlike(before->contrast, now->contrast) || !AreAlike(before->excess, now->excess))
    return (Setbacks){0};
  if (situation->facts.waves.square > 0 || !LeavesAllToPlanner(&situation->request)) kept.growth = 0;
  /* The user may since have chosen a method, or the matrix have lost what the remedy needs. */
  if (kept.remedy && !CanServe(situation, kept.remedy, kept.grids_miss)) return (Setbacks){0};
  for (Remedy remedy = REMEDY_NONE; remedy < REMEDIES && !same_matrix; remedy++)
    if (remedy != kept.remedy) kept.pace[remedy] = 0;
  return kept;
}
