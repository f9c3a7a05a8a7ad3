/* The planner: every choice of method is made in this folder, by pure functions of a Situation. They neither
   communicate nor see a matrix, so all ranks get the same plan, and it can be tested alone.

   A plan is made in three steps, since each needs facts that exist only once the one before has been built:
   PlanMethod() for the system, PlanDepth() and PlanSmoothing() for each level, and PlanApplication() for the levels
   together. Where the facts leave a doubt, the cycle is then tried, and PlanNext() answers a bad outcome. Every solve
   is watched, and PlanGiveUp() answers a slow one. */
#ifndef TERRACE_PLAN_H
#define TERRACE_PLAN_H

#include "base/failure.h"
#include "plan/request.h"
#include "survey/facts.h"

/* The sturdy plans that may replace the one that the rules give, in the order in which they are tried. */
typedef enum {
  REMEDY_NONE,
  REMEDY_PIECES,
  REMEDY_SPARSE_PIECES,
  REMEDY_WHOLE_STENCIL,
  REMEDY_LINES,
  REMEDY_FACTORS,
  REMEDY_FALLBACK,
  REMEDIES
} Remedy;

extern const char *const REMEDY_NAMES[REMEDIES];

/* How earlier plans for this system did badly. Starts zeroed. */
typedef struct {
  Remedy remedy;         /* that the next plan takes */
  double pace[REMEDIES]; /* at which each was found too slow, as ProgressPace() gives it; zero if it has not been */
  bool tried;            /* it has had a trial solve */
  double growth;         /* that a trial found harmless, as in Outcome; or zero */
  int amplifying_levels; /* a cycle through so many levels amplified errors */
  bool grids_miss;       /* coarser grids left part of an error */
  bool rounding_shows;   /* single precision spoilt the residual */
  bool inseparable;      /* the rapid solver found a row that does not fit */
} Setbacks;

typedef struct {
  Facts facts;
  Request request;
  Caller caller;
  Setbacks setbacks;
} Situation;

typedef enum { METHOD_STENCILS, METHOD_SPARSE, METHOD_DIRECT, METHOD_RAPID, METHOD_FALLBACK } Method;
typedef enum { COARSEN_BY_OPERATOR, COARSEN_LINEARLY, COARSEN_BY_AGGREGATION } Coarsening;

typedef struct {
  bool textbook; /* no choice depends on the coefficients */
  Remedy remedy;
  Method method;
  Coarsening coarsening;
  PCTerraceProlongation prolongation;
  PCTerraceRestriction restriction;
  bool extends;       /* coarser grids reach past a wall where that keeps linear functions */
  bool lumps;         /* a star's coarse operator stays a star, where its coefficients allow */
  bool rediscretises; /* in place of the Galerkin product */
  bool upwinds, deflates;
  int most_levels;
  Precision precision;

  /* From PlanApplication(). */
  PCTerraceCycleType cycle;
  int cycle_index, cycles;

  struct {
    const char *method, *coarsening, *transfers, *precision, *cycle, *cycles;
  } why;
  Failure refusal; /* of a request that cannot be honoured */
} Plan;

/* What follows a level's sweeps. */
typedef enum { CORRECT_NOT, CORRECT_BY_GRID, CORRECT_BY_AGGREGATES, CORRECT_DIRECTLY } CorrectionKind;

typedef struct {
  LevelFacts facts;

  /* From PlanDepth(). */
  CorrectionKind correction;
  bool carries_waves; /* it is the coarsest because a coarser level would not */

  /* From PlanSmoothing(). */
  PCTerraceSmoother smoother;
  unsigned lines, axes;      /* along which it is relaxed by lines, and coarsened; a bit for each */
  double most_weight_change; /* that lumping may meet */

  /* From PlanApplication(). */
  double omega;
  int pre_sweeps, post_sweeps;
  int visits; /* to the coarser level, beyond those of the kind of cycle */

  struct {
    const char *depth, *smoother, *sweeps;
  } why;
} LevelPlan;

/* Each level halves an axis, and one that is extended may take two more steps to come down to a point. */
static inline int MostLevels(const int size[3])
{
  return 13 + ilogb(SizePoints(size));
}

/* How a grid may be stored, which must be known before its rows are read. */
void PlanStorage(const Request *request, int dof, GridShape *grid);

/* Whether it is worth holding every row against a separable operator, for the facts of that name. */
bool PlanSeeksSeparable(const Situation *situation);

Plan PlanMethod(const Situation *situation);
void PlanDepth(const Situation *situation, const Plan *plan, LevelPlan *level);
void PlanSmoothing(const Situation *situation, const Plan *plan, LevelPlan *level);

/* growth is as in Outcome. */
void PlanApplication(const Situation *situation, double growth, Plan *plan, int count, LevelPlan levels[]);

/* ---- Trials ---- */

/* Zero where nothing was measured. */
typedef struct {
  double growth;    /* of the worst error in one cycle */
  bool lingers;     /* part of an error outlasts the cycles that it may take */
  double rounding;  /* the true residual that rounding leaves after one application, as a share of its input */
  bool inseparable; /* as in Setbacks */
} Outcome;

/* The level from which to try the cycle for errors that grow, or NO_TRIAL. */
enum { NO_TRIAL = -1 };
int PlanGrowthTrial(const Situation *situation, int count, const LevelPlan levels[]);

/* The cycles that an error may take to vanish where the levels might miss a region; zero where they need no trial. */
int PlanRegionTrial(const Situation *situation, const Plan *plan, double growth);

/* The ratio between neighbouring couplings that makes a level rough. */
double PlanRoughRatio(const Situation *situation);

/* Whether a level's roughness leaves room for a region that it loses. */
bool PlanDoubtsLevel(const LevelPlan *level);

typedef enum {
  VERDICT_GOOD,
  VERDICT_REPLAN,    /* the setbacks have changed, and PlanMethod() gives the next plan */
  VERDICT_AMPLIFIES, /* there is no better plan, and this one multiplies errors */
  VERDICT_MISSES     /* there is no better plan, and this one leaves errors that no residual shows */
} Verdict;

Verdict PlanNext(const Situation *situation, const Plan *plan, int count, const LevelPlan levels[], Outcome outcome,
                 Setbacks *setbacks);

/* ---- The pace of a solve ---- */

/* The norms of a solve, one for each iteration from zero. Starts zeroed. */
typedef struct {
  int norms;
  double least, target;
  struct {
    int iteration;
    double norm;
  } since, next; /* the last two whose numbers are powers of two; least is of those from the second on */
} Progress;

void ProgressAdd(Progress *progress, double norm, double target);

/* The iterations that a digit has taken lately. It is infinite where the norm has not fallen. */
double ProgressPace(const Progress *progress);

/* Whether the user has left the planner free to take a remedy for a slow plan. */
bool PlanMayChange(const Situation *situation, const Plan *plan);

/* Whether they have, and the facts cannot vouch for the plan either. */
bool PlanIsInDoubt(const Situation *situation, const Plan *plan);

/* Whether the rest of a solve would cost more than a remedy. */
bool PlanIsTooSlow(const Situation *situation, const Plan *plan, const Progress *progress);

/* Adds a plan's pace to the setbacks, and tells whether they now lead to another plan. misses says that a trial has
   left an error which no residual shows. */
bool PlanGiveUp(const Situation *situation, const Plan *plan, double pace, bool misses, Setbacks *setbacks);

/* The setbacks that hold for new facts. A matrix that is like the last keeps its plan, but if that slows, the others
   are tried anew. */
Setbacks PlanRecall(const Situation *situation, const RowFacts *before, bool same_matrix);

/* ---- Warnings ---- */

/* Each gives a clause that names the cause, or NULL. */
const char *PlanKnownFailure(const Situation *situation, const Plan *plan, const LevelPlan *finest);
const char *PlanAsymmetry(const Situation *situation, const Plan *plan, int count, const LevelPlan levels[]);

/* ---- Shared by the files of this folder ---- */

/* Relaxation by points smooths only along axes that no other dominates, and that matters on this share of them. */
static const double DOMINATED_SHARE = 0.04;

/* On fewer points than this, a level says little about the problem. */
enum { TELLING_POINTS = 2000 };

/* Factoring this many unknowns costs about what one more level would. */
enum { COARSEST_UNKNOWNS = 150 };

static inline bool IsRoughSolid(const RowFacts *rows)
{
  return rows->solid && rows->contrast > MILD_CONTRAST;
}

static inline PCTerraceRestriction TransposeOf(PCTerraceProlongation prolongation)
{
  return prolongation == PC_TERRACE_PROLONGATION_LINEAR     ? PC_TERRACE_RESTRICTION_FULL
         : prolongation == PC_TERRACE_PROLONGATION_CONSTANT ? PC_TERRACE_RESTRICTION_AVERAGE
                                                            : PC_TERRACE_RESTRICTION_OPERATOR;
}

/* What stands in the way of aggregation, in the matrix or in the request; or NULL. */
const char *ObstacleInMatrix(const Facts *facts);
const char *ObstacleInRequest(const Request *request);

bool LeavesAllToPlanner(const Request *request);

/* Whether relaxing points, or lines along any one axis, would leave no axis to coarsen. */
bool NeedsLinesEveryWay(const Situation *situation, const LevelFacts *level);

/* Whether a level of these sizes is small enough to be the coarsest. */
bool CanFactor(const Facts *facts, const int size[3]);

#endif
