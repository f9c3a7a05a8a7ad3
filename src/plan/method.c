/* The choices for the system as a whole. */
#include <limits.h>
#include "plan/plan.h"
#include "plan/rule.h"

static bool NamesTransfers(const Request *request)
{
  return request->prolongation || request->restriction || request->coarse_operator == PC_TERRACE_COARSE_REDISCRETIZE ||
         request->schedule.count;
}

static bool IsTextbook(const Request *request)
{
  return request->preset ? request->preset == PC_TERRACE_PRESET_TEXTBOOK : request->smoother || NamesTransfers(request);
}

/* A classical smoother is defined by the order of the axes. Blocks of coefficients are bound by memory, so narrow
   vectors serve them, and in 3D deep ghosts of them cost more than the messages that they save. */
void PlanStorage(const Request *request, int dof, GridShape *grid)
{
  const bool adapts = !IsTextbook(request) && !request->smoother;

  grid->may_turn = grid->may_turn && adapts;
  grid->narrow = adapts && dof > 1;
  grid->may_overlap = adapts && (dof == 1 || grid->dim < 3);
  grid->may_extend = !IsTextbook(request) && dof > 1;
}

const char *ObstacleInRequest(const Request *request)
{
  if (IsTextbook(request) || NamesTransfers(request))
    return "a classical smoother, transfer, coarse operator or schedule";
  if ((request->cycle != AUTOMATIC && request->cycle != PC_TERRACE_CYCLE_W) ||
      (request->cycle_index != AUTOMATIC && request->cycle_index != 2))
    return "a cycle other than W";
  return request->coarsening == PC_TERRACE_COARSENING_GRID ? "coarser grids" : NULL;
}

const char *ObstacleInMatrix(const Facts *facts)
{
  if (facts->rows.components > 1) return "several degrees of freedom per point, or complex ones";
  if (!IsDominant(&facts->rows)) return "a matrix that is not diagonally dominant";
  return facts->strength.skewed > DOMINATED_SHARE ? "a strong or divergent flow" : NULL;
}

static bool MayBeRapid(const Situation *situation)
{
  const Facts *facts = &situation->facts;
  const Request *request = &situation->request;

  return facts->has_rapid_solver && facts->products && !situation->setbacks.inseparable &&
         !situation->setbacks.remedy && request->rapid && LeavesAllToPlanner(request) && !request->preset &&
         !request->post_order && !request->precision && !request->monitor && !situation->caller.only_smooths &&
         !situation->caller.needs_error && facts->has_matrix && !facts->remainder && facts->rows.faithful &&
         facts->rows.one_sign && IsDominant(&facts->rows) && facts->waves.square == 0 &&
         SizePoints(facts->rows.size) > TELLING_POINTS;
}

/* The rapid solver shares out whole layers. */
enum { LEAST_LAYERS_A_RANK = 2 };

/* There the cycle needs lines along all axes, or pieces. The dense transforms grow dearer with their length. */
static bool IsStretchedEveryWay(const Situation *situation)
{
  enum { MOST_POINTS = 600 };
  const Facts *facts = &situation->facts;
  const int *size = facts->rows.size;
  const LevelFacts finest = {.size = {size[0], size[1], size[2]}, .strength = facts->strength};

  return SizeLongAxes(size) == 3 && SizeLongest(size) <= MOST_POINTS && size[2] >= LEAST_LAYERS_A_RANK * facts->ranks &&
         NeedsLinesEveryWay(situation, &finest);
}

/* Its messages go between all ranks, and the cycle's only between neighbours. */
bool PlanSeeksSeparable(const Situation *situation)
{
  enum { MOST_RANKS = 16 };

  return MayBeRapid(situation) && situation->facts.ranks <= MOST_RANKS && !IsStretchedEveryWay(situation);
}

/* A large prime factor slows FFTW fivefold. In 2D only a quarter of the lines are transformed. */
static bool HasFastTransforms(const Facts *facts)
{
  enum { MOST_FACTOR = 13 };

  return facts->separable.layers >= LEAST_LAYERS_A_RANK * facts->ranks &&
         (facts->separable.factor <= MOST_FACTOR || SizeLongAxes(facts->rows.size) == 2);
}

static Method ChooseMethod(const Situation *situation, const Plan *plan, const char **why)
{
  const Facts *facts = &situation->facts;
  const bool line = SizeLongAxes(facts->rows.size) == 1 && !plan->textbook && plan->most_levels == INT_MAX;
  const Rule rules[] = {
      {plan->remedy == REMEDY_FALLBACK, METHOD_FALLBACK,
       situation->setbacks.grids_miss ? "a trial of Terrace's own cycle left part of an error"
                                      : "Terrace's own plans did badly"},
      {plan->remedy == REMEDY_SPARSE_PIECES, METHOD_SPARSE,
       facts->rows.symmetric ? "the first plan did badly on a rough medium with a wide stencil"
                             : "the first plan did badly, and a flow needs sweeps that follow it"},
      {plan->remedy == REMEDY_FACTORS, METHOD_DIRECT, "the cycle did badly on a solid whose cross-section is small"},
      {plan->remedy == REMEDY_WHOLE_STENCIL, METHOD_SPARSE,
       "the first plan did badly without the stencil's outer points"},
      {facts->sparse && facts->rows.components > facts->rows.dof, METHOD_FALLBACK, "it is complex, and fills no grid"},
      {facts->sparse && facts->rows.dof > 1 && !IsDominant(&facts->rows) && situation->request.fallback,
       METHOD_FALLBACK, "it couples several unknowns a point, and fills no grid"},
      {facts->sparse, METHOD_SPARSE, "the matrix fills no grid"},
      {facts->remainder, METHOD_STENCILS, NULL},
      {line && !facts->rows.faithful, METHOD_DIRECT, "a wide stencil in 1D is a banded matrix"},
      {line && (!IsDominant(&facts->rows) || facts->waves.square > 0), METHOD_DIRECT,
       "the matrix is banded, and not diagonally dominant"},
      {MayBeRapid(situation) && IsStretchedEveryWay(situation), METHOD_RAPID,
       "the matrix is separable, and its grid is stretched every way"},
      {MayBeRapid(situation) && HasFastTransforms(facts), METHOD_RAPID, "the matrix is separable"},
      {true, METHOD_STENCILS, NULL},
  };

  return (Method)Decide(rules, false, 0, why);
}

/* Each of two axes dominates the other extremely somewhere. An operator-dependent weight is then a difference of far
   larger couplings, and its rounding, times the strong coupling, outweighs the weak one. */
static bool AnisotropyTurns(const Facts *facts)
{
  const double(*dominated)[3] = facts->strength.dominated[DOMINATES_EXTREMELY];

  for (int axis = 0; axis < 3; axis++)
    if (fmin(dominated[axis][(axis + 1) % 3], dominated[(axis + 1) % 3][axis]) > DOMINATED_SHARE) return true;
  return false;
}

static Coarsening ChooseCoarsening(const Situation *situation, const Plan *plan, const char **why)
{
  /* Coarser grids take up to twenty times longer than aggregates on many irregular regions. Where the couplings are in
     disorder they share no lines, and are never much faster. Any other region that they lose is left to the trial. */
  static const double FEW_IRREGULAR_REGIONS = 100, FEW_REGIONS = 16, DISORDER = 0.6;
  static const char TURNS[] = "the anisotropy is extreme, and changes its direction";
  const Facts *facts = &situation->facts;
  const ThinFeatures *features = &facts->features;
  const Request *request = &situation->request;
  const int axes = SizeLongAxes(facts->rows.size);
  const bool adapts = !plan->textbook && facts->rows.components == 1 && axes > 1;
  const bool may_aggregate = adapts && !ObstacleInMatrix(facts) && !ObstacleInRequest(request);
  const bool turns = adapts && AnisotropyTurns(facts) && !NamesTransfers(request);
  const Rule rules[] = {
      {facts->remainder, COARSEN_BY_AGGREGATION, "only they can carry the remainder"},
      {plan->remedy == REMEDY_PIECES, COARSEN_BY_AGGREGATION,
       situation->setbacks.grids_miss ? "a trial of coarser grids left part of an error" : "coarser grids did badly"},
      {plan->remedy == REMEDY_LINES,
       facts->rows.symmetric && facts->rows.line_contrast <= MILD_CONTRAST ? COARSEN_LINEARLY : COARSEN_BY_OPERATOR,
       NULL},
      {turns && axes == 2 && facts->rows.symmetric && !facts->strength.jumps, COARSEN_LINEARLY, TURNS},
      {!may_aggregate, COARSEN_BY_OPERATOR, request->coarsening ? "that was asked for" : NULL},
      {turns, COARSEN_BY_AGGREGATION, TURNS},
      {features->irregular > FEW_IRREGULAR_REGIONS ||
           (features->regions > FEW_REGIONS && features->disorder > DISORDER),
       COARSEN_BY_AGGREGATION, "the medium has irregular regions that are barely connected"},
      {true, COARSEN_BY_OPERATOR, "the medium shows few or no thin features"},
  };

  return (Coarsening)Decide(rules, request->coarsening == PC_TERRACE_COARSENING_PIECES, COARSEN_BY_AGGREGATION, why);
}

static void ChooseTransfers(const Situation *situation, Plan *plan)
{
  static const char PARTNER[] = "that goes with the restriction";
  const Request *request = &situation->request;
  const RowFacts *rows = &situation->facts.rows;
  /* Linear interpolation locks round stiff bodies, and at a plane's cracks. */
  const bool frame = !plan->textbook && !NamesTransfers(request) &&
                     (rows->solid || (rows->elastic && rows->line_contrast <= MILD_CONTRAST)) &&
                     !situation->facts.stiff_bodies && !(IsRoughSolid(rows) && rows->dof == 2);
  const Rule rules[] = {
      {request->restriction == PC_TERRACE_RESTRICTION_OPERATOR, PC_TERRACE_PROLONGATION_OPERATOR, PARTNER},
      {request->restriction == PC_TERRACE_RESTRICTION_AVERAGE, PC_TERRACE_PROLONGATION_CONSTANT, PARTNER},
      {request->restriction, PC_TERRACE_PROLONGATION_LINEAR, PARTNER},
      {plan->rediscretises && situation->caller.cell_centred, PC_TERRACE_PROLONGATION_CONSTANT,
       "the program's grids are cell-centred"},
      {plan->rediscretises || plan->coarsening == COARSEN_LINEARLY, PC_TERRACE_PROLONGATION_LINEAR, NULL},
      {frame, PC_TERRACE_PROLONGATION_LINEAR, "that keeps the rotations of an elastic system"},
      {true, PC_TERRACE_PROLONGATION_OPERATOR, NULL},
  };

  plan->prolongation =
      (PCTerraceProlongation)Decide(rules, request->prolongation, request->prolongation, &plan->why.transfers);
  plan->restriction =
      request->restriction ? (PCTerraceRestriction)request->restriction : TransposeOf(plan->prolongation);
  plan->extends = frame;
  /* Full multigrid is only as accurate as its coarse operators, and so is the phase of a wave. */
  plan->lumps = !plan->textbook && !plan->remedy && !NamesTransfers(request) &&
                plan->coarsening == COARSEN_BY_OPERATOR && request->coarse_operator == AUTOMATIC &&
                request->cycle != PC_TERRACE_CYCLE_FULL && MostPhase(rows) < HARMLESS_PHASE;
}

static double Slenderness(const int size[3])
{
  int shortest = SizeLongest(size);

  for (int axis = 0; axis < 3; axis++)
    if (size[axis] > 1) shortest = PetscMin(shortest, size[axis]);
  return (double)SizeLongest(size) / shortest;
}

/* Before the survey it is not known whether the levels will be aggregates, and a rough medium is taken to get them. */
static Precision ChoosePrecision(const Situation *situation, const Plan *plan, const char **why)
{
  /* Rounding a smooth correction adds noise of relative energy epsilon^2 times the condition number, which costs
     iterations past the first bound. Aggregates take no more of them up to a contrast of the second. */
  static const double MOST_CONDITION = 3e11, MOST_CONTRAST = 1e12;
  /* One pass of full multigrid has no iteration after it to remove rounding. */
  enum { MOST_POINTS_FOR_ONE_PASS = 2100 };
  const Facts *facts = &situation->facts;
  const RowFacts *rows = &facts->rows;
  const Request *request = &situation->request;
  const Linearity linearity = situation->caller.linearity;
  const double longest = SizeLongest(rows->size);
  const bool rough = rows->line_contrast > MILD_CONTRAST;
  const bool aggregates =
      plan->coarsening == COARSEN_BY_AGGREGATION || (!facts->surveyed && rough && !ObstacleInRequest(request));
  const Rule rules[] = {
      {linearity == LINEARITY_NEEDED, PRECISION_DOUBLE,
       "the caller assumes an exactly linear cycle; cg, gmres, bcgs and richardson allow single precision"},
      {situation->setbacks.rounding_shows, PRECISION_DOUBLE, "rounding in single precision spoilt the residual"},
      {linearity == LINEARITY_WITHIN_SOLVE && rough && (aggregates || rows->solid), PRECISION_DOUBLE,
       "that takes less memory than making so many applications linear"},
      {plan->upwinds || (plan->most_levels == INT_MAX && !plan->textbook && facts->waves.misplaced > 0),
       PRECISION_DOUBLE, "waves and centred convection take many iterations"},
      {SizePoints(rows->size) <= COARSEST_UNKNOWNS, PRECISION_DOUBLE, "so small a grid is solved directly"},
      {request->cycle == PC_TERRACE_CYCLE_FULL && longest > MOST_POINTS_FOR_ONE_PASS, PRECISION_DOUBLE,
       "rounding would exceed the discretisation's error"},
      /* The row sums keep a constant's image free of rounding, but not a rotation's, which a slender solid mostly is.
       */
      {rows->elastic && PetscSqr(longest * Slenderness(rows->size)) < MOST_CONDITION, PRECISION_SINGLE,
       "the system is symmetric, and its grid not too slender"},
      {rows->components > 1, PRECISION_DOUBLE, "each point has several components"},
      {aggregates && rows->faint_shift, PRECISION_DOUBLE,
       "a region that only a faint shift holds would swamp the rest"},
      {aggregates && rough && rows->contrast < MOST_CONTRAST, PRECISION_SINGLE,
       "pieces lose nothing to rounding at this contrast"},
      {rows->condition < MOST_CONDITION, PRECISION_SINGLE, "the matrix is well enough conditioned"},
      {true, PRECISION_DOUBLE, "the matrix is ill-conditioned"},
  };

  return (Precision)Decide(rules, request->precision,
                           request->precision == PC_TERRACE_PRECISION_SINGLE ? PRECISION_SINGLE : PRECISION_DOUBLE,
                           why);
}

static bool SuitsSparseLevels(const Request *request)
{
  return !ObstacleInRequest(request) && !request->smoother && request->cycle == AUTOMATIC &&
         request->cycle_index == AUTOMATIC && request->cycles <= 1 && request->levels != 1 &&
         request->pre_sweeps == AUTOMATIC && request->post_sweeps == AUTOMATIC && request->omega == AUTOMATIC &&
         request->precision != PC_TERRACE_PRECISION_SINGLE && !request->monitor;
}

static void CheckRequest(const Situation *situation, Plan *plan)
{
  const Request *request = &situation->request;
  const RowFacts *rows = &situation->facts.rows;
  const char *obstacle = rows->components > 1 ? ObstacleInMatrix(&situation->facts) : ObstacleInRequest(request);
  Failure *refusal = &plan->refusal;

  if ((situation->facts.sparse || situation->facts.remainder) && !SuitsSparseLevels(request))
    FailureRecord(refusal, FAILURE_MISUSE,
                  "The matrix fills no grid that Terrace finds, so its levels are sparse, and their cycle is fixed. "
                  "Of the -pc_terrace_ options, leave out all but -pc_terrace_levels, which must be 2 or more");
  if (plan->method == METHOD_FALLBACK && !request->fallback && !plan->remedy)
    FailureRecord(refusal, FAILURE_MISUSE,
                  "The matrix fills no grid that Terrace finds, and its sparse levels need real scalars. Leave out "
                  "-pc_terrace_fallback false, or use -pc_type gamg");
  if (request->line_axis >= rows->dim)
    FailureRecord(refusal, FAILURE_MISUSE,
                  "Lines along %c were asked for, but the grid is %dD. Change -pc_terrace_line_axis",
                  'x' + request->line_axis, rows->dim);
  /* Such a cycle is a singular preconditioner, under which a Krylov method can report convergence to a wrong answer. */
  if (!request->pre_sweeps && !request->post_sweeps && !request->schedule.count)
    FailureRecord(refusal, FAILURE_MISUSE,
                  "With no sweep before or after the coarse correction most of the error is never touched. Make "
                  "-pc_terrace_pre_sweeps or -pc_terrace_post_sweeps positive");
  if (request->schedule.count && request->cycle == PC_TERRACE_CYCLE_FULL)
    FailureRecord(refusal, FAILURE_MISUSE,
                  "A schedule cannot be combined with full multigrid. Drop -pc_terrace_schedule or "
                  "-pc_terrace_cycle_type");
  if (plan->coarsening == COARSEN_BY_AGGREGATION && obstacle)
    FailureRecord(refusal, FAILURE_MISUSE,
                  "-pc_terrace_coarsening pieces does not go with %s; leave the coarsening at auto", obstacle);
}

Plan PlanMethod(const Situation *situation)
{
  const Request *request = &situation->request;
  Plan plan = {.textbook = IsTextbook(request),
               .remedy = situation->setbacks.remedy,
               .rediscretises = request->coarse_operator == PC_TERRACE_COARSE_REDISCRETIZE,
               .most_levels = request->schedule.count        ? ScheduleLevels(&request->schedule)
                              : request->levels != AUTOMATIC ? request->levels
                                                             : INT_MAX,
               .precision = PRECISION_DOUBLE,
               .cycles = 1};
  LevelPlan finest = {0};

  plan.method = ChooseMethod(situation, &plan, &plan.why.method);
  if (plan.remedy == REMEDY_WHOLE_STENCIL) plan.coarsening = COARSEN_LINEARLY;
  if (plan.method == METHOD_STENCILS) {
    memcpy(finest.facts.size, situation->facts.rows.size, sizeof finest.facts.size);
    PlanDepth(situation, &plan, &finest);
    if (finest.correction == CORRECT_BY_GRID)
      plan.coarsening = ChooseCoarsening(situation, &plan, &plan.why.coarsening);
    /* Factors need no help with a flow or with stiff bodies. */
    plan.upwinds = !plan.textbook && finest.correction != CORRECT_DIRECTLY && situation->facts.lacks_diffusion;
    plan.deflates = !plan.textbook && finest.correction == CORRECT_BY_GRID && situation->facts.stiff_bodies;
    ChooseTransfers(situation, &plan);
    plan.precision = ChoosePrecision(situation, &plan, &plan.why.precision);
  }
  CheckRequest(situation, &plan);
  return plan;
}
