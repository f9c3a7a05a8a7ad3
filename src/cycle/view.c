/* What -ksp_view says of a plan whose finest level is a stencil. */
#include "cycle/method.h"

/* Says nothing of a choice that has no reason. */
static PetscErrorCode Explain(PetscViewer viewer, const char *choice, const char *more, const char *reason)
{
  return reason ? PetscViewerASCIIPrintf(viewer, "%s%s, because %s\n", choice, more, reason) : PETSC_SUCCESS;
}

/* A reason that the finer level has given is not repeated. */
static PetscErrorCode ViewSmoothing(const Solver *solver, const Level *level, PetscViewer viewer)
{
  const LevelPlan *plan = level->plan, *finer = level->finer ? level->finer->plan : NULL;
  const bool rediscretised = solver->plan.rediscretises && level->coarser;
  char smoother[80], sweeps[32] = "scheduled";

  PetscFunctionBegin;
  SmootherDescribe(level->operators[0].smoother, smoother, sizeof smoother);
  if (!solver->situation.request.schedule.count)
    (void)snprintf(sweeps, sizeof sweeps, "%d + %d", plan->pre_sweeps, plan->post_sweeps);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %s, %s sweeps; coarsened along %s%s\n", smoother, sweeps,
                                   GridAxesName(level->operators[0].op->grid, plan->correction ? plan->axes : 0),
                                   !rediscretised        ? ""
                                   : level->from_program ? " by the program's callback"
                                                         : " by averaging coefficients"));
  if (!finer || finer->why.smoother != plan->why.smoother)
    PetscCall(Explain(viewer, "  relaxed by ", plan->lines ? "lines" : "points", plan->why.smoother));
  if (!finer || finer->why.sweeps != plan->why.sweeps)
    PetscCall(Explain(viewer, "  so many sweeps", "", plan->why.sweeps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewLevel(const Solver *solver, const Level *level, PetscViewer viewer)
{
  const Operator *op = level->operators[0].op;
  const Grid *grid = op->grid;
  const Stencil *stencil = OperatorStencil(op, 0, 0);
  const Traffic none = {0, 0}, *work = grid->traffic, *arrival = level->move ? level->arrival_grid->traffic : &none;
  const double applications = solver->built.applications;
  double sums[4] = {(double)level->bytes, (double)stencil->forward->distinct, work->messages + arrival->messages,
                    work->bytes + arrival->bytes};
  double most[4];
  char size[48];
  PetscViewerFormat format;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(sums, most, 4, MPI_DOUBLE, MPI_MAX, grid->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 4, MPI_DOUBLE, MPI_SUM, grid->comm));
  for (int axis = 0, used = 0; axis < grid->dim; axis++)
    used += snprintf(size + used, sizeof size - (size_t)used, axis ? " x %d" : "%d",
                     grid->size[GridAxisOfUser(grid, axis)]);
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "level %d: %s, %d-point %s%sstencil, %.0f distinct lines, %d rank%s, memory %.1f KiB\n",
      level->plan->facts.number, size, stencil->taps.count + 1, OperatorHasSymmetricParts(op) ? "symmetric " : "",
      level->finer && level->finer->plan->facts.lumped ? "lumped " : "", sums[1], GridRanks(grid),
      GridRanks(grid) > 1 ? "s" : "", sums[0] / 1024));
  if (level->operators[0].smoother) PetscCall(ViewSmoothing(solver, level, viewer));
  PetscCall(Explain(viewer, "  the coarsest level", "", level->plan->why.depth));
  PetscCall(PetscViewerGetFormat(viewer, &format));
  if (format == PETSC_VIEWER_ASCII_INFO_DETAIL && applications > 0)
    PetscCall(PetscViewerASCIIPrintf(
        viewer, "  the busiest rank holds %.1f KiB and sends %.1f messages of %.0f bytes in total per application\n",
        most[0] / 1024, most[2] / applications, most[3] / applications));
  if (level->correction->view) PetscCall(level->correction->view(level, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *CycleName(const Solver *solver)
{
  const Plan *plan = &solver->plan;

  if (solver->situation.request.schedule.count) return "scheduled";
  if (plan->cycle == PC_TERRACE_CYCLE_FULL) return plan->cycle_index == 1 ? "full multigrid V" : "full multigrid W";
  return plan->cycle == PC_TERRACE_CYCLE_F ? "F" : plan->cycle_index == 1 ? "V" : "W";
}

static const char *PrecisionName(const Plan *plan)
{
  return plan->precision == PRECISION_SINGLE ? "single" : "double";
}

static PetscErrorCode ViewPlan(const Solver *solver, PetscBool counts_cycles, PetscViewer viewer)
{
  static const char *const prolongations[] = {NULL, "operator-dependent", "linear", "constant"};
  static const char *const restrictions[] = {
      NULL, "operator-dependent", "injection", "half weighting", "full weighting", "average"};
  const Request *request = &solver->situation.request;
  const Plan *plan = &solver->plan;
  const Level *finest = solver->built.hierarchy.finest;
  char text[SCHEDULE_TEXT];

  PetscFunctionBegin;
  PetscCall(Explain(viewer, PrecisionName(plan), " precision", plan->why.precision));
  (void)snprintf(text, sizeof text, "%d cycle%s", plan->cycles, plan->cycles > 1 ? "s" : "");
  if (counts_cycles) PetscCall(Explain(viewer, text, "", plan->why.cycles));
  PetscCall(Explain(viewer, CycleName(solver), " cycles", plan->why.cycle));
  ScheduleFormat(&request->schedule, text, sizeof text);
  if (request->schedule.count)
    PetscCall(PetscViewerASCIIPrintf(viewer, "schedule %s\n", text));
  else if (request->cycle_index > 0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "cycle index %d\n", request->cycle_index));
  PetscCall(Explain(viewer, "coarsened by ", plan->coarsening == COARSEN_BY_AGGREGATION ? "connected pieces" : "grids",
                    plan->why.coarsening));
  if (finest->coarser)
    PetscCall(PetscViewerASCIIPrintf(viewer, "%s prolongation, %s restriction, %s coarse operators\n",
                                     prolongations[plan->prolongation], restrictions[plan->restriction],
                                     plan->rediscretises          ? "rediscretised"
                                     : finest->plan->facts.lumped ? "lumped"
                                                                  : "Galerkin"));
  if (finest->coarser && !request->prolongation)
    PetscCall(Explain(viewer, prolongations[plan->prolongation], " prolongation", plan->why.transfers));
  if (request->post_order)
    PetscCall(PetscViewerASCIIPrintf(viewer, "sweeps after the correction run %s\n",
                                     request->post_order == PC_TERRACE_ORDER_FORWARD ? "forwards" : "backwards"));
  if (plan->upwinds)
    PetscCall(Explain(viewer, "the levels have added diffusion", "", "the flow is too fast for centred differences"));
  if (plan->deflates)
    PetscCall(PetscViewerASCIIPrintf(
        viewer, "%" PetscInt64_FMT " stiff bodies are deflated, with %s\n", solver->built.bodies.total,
        solver->built.deflation.given ? "the near null space"
        : solver->built.bodies.gradients < solver->built.system->facts.dof * solver->built.system->facts.dof
            ? "rigid motions"
            : "linear motions"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewFindings(const Solver *solver, PetscViewer viewer)
{
  const Diagnosis *diagnosis = &solver->built.diagnosis;
  const Waves *waves = &solver->situation.facts.waves;

  PetscFunctionBegin;
  if (waves->square > 0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "the waves have %.3g points per wavelength\n",
                                     2 * PETSC_PI / sqrt(waves->square)));
  if (diagnosis->growth > 1)
    PetscCall(PetscViewerASCIIPrintf(viewer, "a cycle multiplies some errors by %.2g, which needs a Krylov method\n",
                                     diagnosis->growth));
  if (diagnosis->asymmetry)
    PetscCall(PetscViewerASCIIPrintf(viewer, "the cycle is not symmetric: %s\n", diagnosis->asymmetry));
  if (diagnosis->flaw)
    PetscCall(PetscViewerASCIIPrintf(viewer, "this combination is known to fail: %s\n", diagnosis->flaw));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StencilMethodView(const Solver *solver, PetscBool counts_cycles, PetscViewer viewer)
{
  const System *system = solver->built.system;
  const Plan *plan = &solver->plan;
  const int levels = solver->built.diagnosis.levels, dof = system->facts.dof;
  double bytes = (double)ArenaBytesInUse(solver->arena);
  char cycles[80];

  PetscFunctionBegin;
  if (counts_cycles)
    (void)snprintf(cycles, sizeof cycles, "%d %s cycle%s per application", plan->cycles, CycleName(solver),
                   plan->cycles > 1 ? "s" : "");
  else
    (void)snprintf(cycles, sizeof cycles, "%s cycles", CycleName(solver));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_DOUBLE, MPI_SUM, system->grid->comm));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%d level%s, %s, %s precision, %s kernels\n", levels, levels > 1 ? "s" : "",
                                   cycles, PrecisionName(plan), system->kernels->name));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "%d degree%s of freedom per point, coefficient contrast %.2g, memory %.1f bytes per unknown\n", dof,
      dof > 1 ? "s" : "", system->facts.contrast, bytes / (double)(GridPoints(system->grid) * dof)));
  if (system->grid->user_axis[0])
    PetscCall(PetscViewerASCIIPrintf(viewer, "stored in lines along %s\n", GridAxesName(system->grid, 1)));
  PetscCall(ViewPlan(solver, counts_cycles, viewer));
  PetscCall(ViewFindings(solver, viewer));
  for (const Level *level = solver->built.hierarchy.finest; level; level = level->coarser)
    PetscCall(ViewLevel(solver, level, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
