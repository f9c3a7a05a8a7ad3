/* The choices for one level: whether it is the coarsest, how it is relaxed, and along which axes it is coarsened. */
#include <limits.h>
#include "plan/plan.h"
#include "plan/rule.h"

bool CanFactor(const Facts *facts, const int size[3])
{
  /* The unknowns in a cut across the longest axis. The work grows as the cube of this, to a minute on one rank. */
  enum { MOST_SEPARATOR = 2200 };

  return SizePoints(size) / SizeLongest(size) * facts->rows.dof <= MOST_SEPARATOR * cbrt(facts->factoring_ranks);
}

/* An island of large coefficient is lost once it falls between the coarse points, so at a high contrast the levels stop
   as early as a factorisation of a few products' cost allows. A frame locks on a level of fewer unknowns than 1,000. */
static double CoarsestUnknowns(const RowFacts *rows)
{
  if (IsRoughSolid(rows)) return 1000;
  if (rows->contrast <= MILD_CONTRAST) return COARSEST_UNKNOWNS;
  return PetscClipInterval(floor(2 * sqrt(SizePoints(rows->size))), COARSEST_UNKNOWNS, 2000);
}

/* The axes across a beam or a plate that have so few points that a coarser level could not bend. */
static unsigned ThinAxes(const Situation *situation, const Plan *plan, const int size[3])
{
  enum { THIN_POINTS = 5 };
  unsigned axes = 0;

  for (int axis = 0; axis < 3; axis++) axes |= (unsigned)(size[axis] <= THIN_POINTS) << axis;
  return situation->facts.rows.solid && !plan->textbook ? axes & SizeAxes(size) : 0;
}

static bool BandIsCheap(const RowFacts *rows, const int size[3])
{
  /* The operations of the factorisation, for each unknown of the finest level. */
  enum { MOST_WORK = 3000 };
  const double unknowns = SizePoints(size) * rows->dof, band = unknowns / SizeLongest(size);

  return unknowns * band * band <= MOST_WORK * SizePoints(rows->size) * rows->dof;
}

/* A coarse level moves each eigenvalue by a share (k H)^2 / 12, and gets the sign of those near zero wrong. GMRES takes
   about two iterations for each such mode, and restarts after 30. */
static bool CoarserMisplacesWaves(const Facts *facts, const LevelFacts *level)
{
  /* Factoring a large finest level is no faster than LU, so more modes are borne then, and most in 3D, where it is
     dearest. The index is the dimension. For scalar waves, levels/direct/dispersion.h puts most of them back. */
  static const double FEW = 3, MOST[4] = {0, 0, 16, 60}, MOST_SCALAR[4] = {0, 0, 128, 100};
  enum { CHEAPLY_FACTORED_POINTS = 5000 };
  const int axes = PetscMax(SizeLongAxes(facts->rows.size), 1);
  const double shrinkage = SizePoints(facts->rows.size) / SizePoints(level->size);
  const bool cheap = level->number || SizePoints(level->size) <= CHEAPLY_FACTORED_POINTS;

  return 4 * facts->waves.misplaced * pow(shrinkage, 2.0 / axes) >
         (cheap ? FEW : (facts->rows.dof == 1 ? MOST_SCALAR : MOST)[axes]);
}

void PlanDepth(const Situation *situation, const Plan *plan, LevelPlan *level)
{
  const Facts *facts = &situation->facts;
  const int *size = level->facts.size, count = level->facts.number + 1;
  const bool chosen = plan->most_levels == INT_MAX;
  const bool relaxed = plan->most_levels == 1 || situation->request.schedule.count;
  const bool waves = chosen && !plan->textbook && CoarserMisplacesWaves(facts, &level->facts) && CanFactor(facts, size);
  const CorrectionKind last = relaxed ? CORRECT_NOT : CORRECT_DIRECTLY;
  const Rule rules[] = {
      {facts->remainder, plan->coarsening == COARSEN_BY_AGGREGATION ? CORRECT_BY_AGGREGATES : CORRECT_BY_GRID, NULL},
      {count + 1 == situation->setbacks.amplifying_levels, last, "a cycle through coarser levels amplified errors"},
      {waves, last, "a coarser level would not resolve the waves"},
      {chosen && SizePoints(size) * facts->rows.dof <= CoarsestUnknowns(&facts->rows), last, NULL},
      {chosen && ThinAxes(situation, plan, size) && BandIsCheap(&facts->rows, size), last,
       "a thinner level could not bend"},
      {SizePoints(size) == 1, last, NULL},
      {plan->coarsening == COARSEN_BY_AGGREGATION, CORRECT_BY_AGGREGATES, NULL},
      {true, CORRECT_BY_GRID, NULL},
  };

  level->correction = (CorrectionKind)Decide(rules, count >= plan->most_levels, last, &level->why.depth);
  level->carries_waves = waves;
}

/* The candidates along which the error is smooth after relaxing these lines, which are themselves left out. */
static unsigned SmoothAxes(const Situation *situation, const LevelFacts *level, unsigned candidates, unsigned lines)
{
  /* Bars and plates are strong along themselves, each in its own way, and coarsening fewer axes for them costs more
     than it gains. Flat cells show at most points. */
  static const double SOLID_DOMINATED_SHARE = 0.5;
  unsigned axes = candidates & ~lines;

  for (int strong = 0; strong < 3; strong++)
    for (int weak = 0; weak < 3; weak++) {
      const double share = level->strength.dominated[DOMINATES_CLEARLY][strong][weak];

      if ((candidates & ~lines) >> strong & 1 &&
          (situation->facts.rows.solid ? share >= SOLID_DOMINATED_SHARE : share > DOMINATED_SHARE))
        axes &= ~(1U << weak);
    }
  return axes;
}

bool NeedsLinesEveryWay(const Situation *situation, const LevelFacts *level)
{
  unsigned axes = SmoothAxes(situation, level, SizeAxes(level->size), 0);

  for (int axis = 0; axis < 3; axis++) axes |= SmoothAxes(situation, level, SizeAxes(level->size), 1U << axis);
  return !axes;
}

static unsigned StrongestAxis(const LevelFacts *level)
{
  double best = 0;
  int strongest = 0;

  for (int axis = 0; axis < 3; axis++) {
    double share = 0;

    for (int weak = 0; weak < 3; weak++)
      if (level->size[weak] > 1) share += level->strength.dominated[DOMINATES_SLIGHTLY][axis][weak];
    if (share <= best) continue;
    best = share;
    strongest = axis;
  }
  return 1U << strongest;
}

static unsigned LinesAskedFor(const Request *request, const LevelFacts *level)
{
  if (request->traits.lines == RELAXES_POINTS) return 0;
  if (request->traits.lines == RELAXES_EVERY_AXIS) return PetscMax(SizeAxes(level->size), 1);
  return request->line_axis == AUTOMATIC ? StrongestAxis(level) : 1U << request->line_axis;
}

void PlanSmoothing(const Situation *situation, const Plan *plan, LevelPlan *level)
{
  /* A slanted jump of four times in the coefficient changes a weight by this much, and the edge of a mask by 0.5. */
  static const double MOST_WEIGHT_CHANGE = 0.3;
  static const char ONE_AXIS[] = "each other axis is dominated somewhere";
  const Request *request = &situation->request;
  const LevelFacts *facts = &level->facts;
  const unsigned all = SizeAxes(facts->size), thick = all & ~ThinAxes(situation, plan, facts->size);
  const unsigned candidates = thick ? thick : all, by_points = SmoothAxes(situation, facts, candidates, 0);
  const bool blocks = situation->facts.rows.elastic && !situation->facts.rows.solid && !facts->star;
  /* The choice is the axes of the lines. Those along x are the dearest. */
  const Rule rules[] = {
      {plan->textbook, 0, TEXTBOOK},
      {plan->coarsening == COARSEN_BY_AGGREGATION, 0, "pieces follow the strong couplings"},
      {plan->remedy == REMEDY_LINES, all, "the first plan did badly"},
      {plan->coarsening == COARSEN_LINEARLY, all, "linear interpolation needs an error that is smooth every way"},
      {blocks && __builtin_popcount(all) == 3 && __builtin_popcount(by_points) == 1 &&
           SmoothAxes(situation, facts, all, by_points),
       by_points, "one axis dominates, and levels of blocks that only halve would be dear"},
      {by_points != 0, 0, "no axis dominates those that are coarsened"},
      {SmoothAxes(situation, facts, candidates, 2) != 0, 2, ONE_AXIS},
      {SmoothAxes(situation, facts, candidates, 4) != 0, 4, ONE_AXIS},
      {SmoothAxes(situation, facts, candidates, 1) != 0, 1, ONE_AXIS},
      {true, candidates, "every axis is dominated somewhere"},
  };

  level->lines = (unsigned)Decide(rules, request->smoother, LinesAskedFor(request, facts), &level->why.smoother);
  level->smoother = request->smoother ? (PCTerraceSmoother)request->smoother
                    : level->lines    ? PC_TERRACE_SMOOTHER_ZEBRA
                                      : PC_TERRACE_SMOOTHER_REDBLACK;
  const unsigned smooth = SmoothAxes(situation, facts, candidates, level->lines);

  level->axes = plan->textbook || plan->remedy || plan->coarsening != COARSEN_BY_OPERATOR ? all
                : smooth                                                                  ? smooth
                                                                                          : candidates;
  /* On a level of few points even a gentle coefficient changes fast, and lumping does no harm. */
  level->most_weight_change =
      facts->number && SizePoints(facts->size) <= TELLING_POINTS && situation->facts.rows.contrast <= MILD_CONTRAST
          ? 1
          : MOST_WEIGHT_CHANGE;
}
