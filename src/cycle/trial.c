/* Tries the cycle on a known error: noise, with a right-hand side of zero. plan/next.c says when, and why. */
#include "cycle/method.h"

#include "survey/survey.h"

static PetscErrorCode StartFromNoise(Level *level)
{
  const Operator *op = level->operators[0].op;
  Workspace *work = level->work;

  FieldTouch(work->x, ALL_COLOURS);
  return WavefrontAdd(&work->pass, (Step){.run = op->kernels->fill_with_noise,
                                          .operands = &op->rows,
                                          .x = work->x,
                                          .colours = ALL_COLOURS,
                                          .writes = work->x});
}

/* Runs a cycle, and gives the norms of the error's values and of its steps. */
static PetscErrorCode CycleAndMeasure(Solver *solver, Level *level, double norms[2])
{
  const Operator *op = level->operators[0].op;
  Workspace *work = level->work;
  const Squares squares = {&op->rows, norms};

  PetscFunctionBegin;
  norms[0] = norms[1] = 0;
  PetscCall(CycleOnce(solver, level));
  PetscCall(WavefrontAdd(&work->pass, (Step){.run = op->kernels->measure_error,
                                             .operands = &squares,
                                             .x = work->x,
                                             .b = work->b,
                                             .reach = REACH_NEIGHBOURS,
                                             .reads = work->x}));
  PetscCall(WavefrontFlush(&work->pass));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, norms, 2, MPI_DOUBLE, MPI_SUM, op->grid->comm));
  for (int n = 0; n < 2; n++) norms[n] = isnan(norms[n]) ? (double)INFINITY : sqrt(norms[n]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The power method. The first cycle's ratio is passed over: components of different scales inflate it. */
static PetscErrorCode MeasureGrowth(Solver *solver, Level *level, double *growth)
{
  /* In this many cycles an error that grows outgrows the rest of a random start on any grid. */
  enum { CYCLES = 4 };
  double norms[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(StartFromNoise(level));
  for (int cycle = 0; cycle < CYCLES && (cycle < 2 || *growth > 1) && !isinf(*growth); cycle++) {
    const double before = norms[0];

    PetscCall(CycleAndMeasure(solver, level, norms));
    *growth = isinf(norms[0]) ? norms[0] : before > 0 ? norms[0] / before : 0;
  }
  LevelsClear(level);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A region that the levels miss keeps the mean of the noise's steps across its n links to the rest. That is about
   n^-1/2 on each link, so the steps have a norm of about one, however large the region is. A constant on a floating
   region, which no cycle should change, has no steps. */
static PetscErrorCode FindLingering(Solver *solver, Level *level, int most_cycles, bool *lingers)
{
  /* The chance that a region's mean is so small as to pass for gone is about this. */
  static const double GONE = 1e-3;
  /* The rate of an error that is still there after so many cycles can be trusted. */
  enum { TELLING_CYCLES = 24 };
  double norms[2] = {0, INFINITY};

  PetscFunctionBegin;
  PetscCall(StartFromNoise(level));
  PetscCall(CycleOnce(solver, level));
  for (int cycle = 2; cycle <= TELLING_CYCLES && norms[1] > GONE && !*lingers; cycle++) {
    const double before = norms[1];

    PetscCall(CycleAndMeasure(solver, level, norms));
    *lingers = norms[1] > GONE && !(norms[1] * pow(norms[1] / before, most_cycles - cycle) < GONE);
  }
  LevelsClear(level);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The finest level whose coarsening might lose a region, or NULL. */
static PetscErrorCode FindDoubtfulLevel(const Hierarchy *hierarchy, Level **doubtful)
{
  PetscFunctionBegin;
  for (*doubtful = hierarchy->finest; (*doubtful)->coarser; *doubtful = (*doubtful)->coarser) {
    LevelPlan *plan = (*doubtful)->plan;

    PetscCall(SurveyRoughness((*doubtful)->operators[0].op, plan->axes, plan->lines,
                              PlanRoughRatio(hierarchy->situation), &plan->facts.roughness));
    if (PlanDoubtsLevel(plan)) PetscFunctionReturn(PETSC_SUCCESS);
  }
  *doubtful = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TryCycle(Solver *solver)
{
  const Hierarchy *hierarchy = &solver->built.hierarchy;
  const int first = PlanGrowthTrial(&solver->situation, hierarchy->count, hierarchy->plans);
  Outcome *outcome = &solver->built.outcome;
  Level *level = hierarchy->finest;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(terrace_events.trial, 0, 0, 0, 0));
  for (int n = 0; n < first; n++) level = level->coarser;
  outcome->growth = solver->situation.setbacks.growth;
  if (first != NO_TRIAL) PetscCall(MeasureGrowth(solver, level, &outcome->growth));
  const int most_cycles = PlanRegionTrial(&solver->situation, &solver->plan, outcome->growth);

  if (most_cycles) PetscCall(FindDoubtfulLevel(hierarchy, &level));
  if (most_cycles && level) PetscCall(FindLingering(solver, level, most_cycles, &outcome->lingers));
  PetscCall(PetscLogEventEnd(terrace_events.trial, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
