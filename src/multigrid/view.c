#include <limits.h>
#include "multigrid/classical.h"
#include "multigrid/hierarchy.h"

static void DescribeSize(const Grid *grid, char text[], size_t length)
{
  int size[3] = {0, 0, 0};

  for (int axis = 0; axis < 3; axis++) size[grid->user_axis[axis]] = grid->size[axis];
  for (int axis = 0, used = 0; axis < grid->dim; axis++)
    used += snprintf(text + used, length - (size_t)used, axis ? " x %d" : "%d", size[axis]);
}

static PetscErrorCode ViewLevel(const Multigrid *multigrid, const Level *level, PetscViewer viewer)
{
  static const char *const origins[] = {"", " by averaging coefficients", " by the program's callback", ""};
  const Operator *op = level->operators[0].op;
  const Stencil *stencil = OperatorStencil(op, 0, 0);
  const Traffic none = {0, 0}, *work = op->grid->traffic, *arrival = level->move ? level->arrival_grid->traffic : &none;
  double sums[4] = {(double)level->bytes, (double)stencil->forward->distinct, work->messages + arrival->messages,
                    work->bytes + arrival->bytes};
  double most[4];
  char size[48], smoother[80], sweeps[32] = "scheduled";
  PetscViewerFormat format;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(sums, most, 4, MPI_DOUBLE, MPI_MAX, op->grid->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 4, MPI_DOUBLE, MPI_SUM, op->grid->comm));
  DescribeSize(op->grid, size, sizeof size);
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "level %d: %s, %d-point %s%sstencil, %.0f distinct lines, %d rank%s, memory %.1f KiB\n", level->number,
      size, stencil->taps.count + 1, OperatorHasSymmetricParts(op) ? "symmetric " : "",
      level->finer && level->finer->coarse_origin == COARSE_FROM_LUMPING ? "lumped " : "", sums[1], GridRanks(op->grid),
      GridRanks(op->grid) > 1 ? "s" : "", sums[0] / 1024));
  if (level->direct) {
    PetscCall(DirectView(level->direct->solver, (PetscBool)(level->direct->floating > 0), viewer));
  } else {
    SmootherDescribe(level->operators[0].smoother, smoother, sizeof smoother);
    if (!multigrid->settings.schedule.count)
      (void)snprintf(sweeps, sizeof sweeps, "%d + %d", level->plan.pre_sweeps, level->plan.post_sweeps);
    PetscCall(PetscViewerASCIIPrintf(viewer, "  %s, %s sweeps; coarsened along %s%s\n", smoother, sweeps,
                                     GridAxesName(op->grid, level->transfer || level->pieces ? level->plan.axes : 0),
                                     origins[level->coarse_origin]));
  }
  PetscCall(PetscViewerGetFormat(viewer, &format));
  if (format == PETSC_VIEWER_ASCII_INFO_DETAIL && multigrid->applications > 0)
    PetscCall(PetscViewerASCIIPrintf(
        viewer, "  the busiest rank holds %.1f KiB and sends %.1f messages of %.0f bytes in total per application\n",
        most[0] / 1024, most[2] / multigrid->applications, most[3] / multigrid->applications));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *CycleName(const Multigrid *multigrid)
{
  const Settings *settings = &multigrid->settings;
  const int index = settings->cycle_index > 0 ? settings->cycle_index : settings->cycle == PC_TERRACE_CYCLE_W ? 2 : 1;

  if (multigrid->finest->pieces) return "W";
  if (settings->schedule.count) return "scheduled";
  if (settings->cycle == PC_TERRACE_CYCLE_FULL) return index == 1 ? "full multigrid V" : "full multigrid W";
  return settings->cycle == PC_TERRACE_CYCLE_F ? "F" : index == 1 ? "V" : "W";
}

static PetscErrorCode ViewMethods(const Multigrid *multigrid, PetscViewer viewer)
{
  const Settings *settings = &multigrid->settings;
  const char *failure = MultigridKnownFailure(multigrid), *asymmetry = MultigridAsymmetry(multigrid);
  char schedule[SCHEDULE_TEXT];

  PetscFunctionBegin;
  ScheduleFormat(&settings->schedule, schedule, sizeof schedule);
  if (settings->schedule.count)
    PetscCall(PetscViewerASCIIPrintf(viewer, "schedule %s\n", schedule));
  else if (settings->cycle_index > 0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "cycle index %d\n", settings->cycle_index));
  if (multigrid->why_coarsening)
    PetscCall(PetscViewerASCIIPrintf(viewer, "coarsened by %s, because %s\n",
                                     multigrid->finest->pieces ? "connected pieces" : "grids",
                                     multigrid->why_coarsening));
  if (multigrid->finest->coarser)
    PetscCall(PetscViewerASCIIPrintf(viewer, "%s prolongation, %s restriction, %s coarse operators\n",
                                     multigrid->prolongation->as_prolongation, multigrid->restriction->as_restriction,
                                     settings->rediscretize             ? "rediscretised"
                                     : multigrid->finest->coarse_origin ? "lumped"
                                                                        : "Galerkin"));
  if (settings->post_order)
    PetscCall(PetscViewerASCIIPrintf(viewer, "sweeps after the correction run %s\n",
                                     settings->post_order == PC_TERRACE_ORDER_FORWARD ? "forwards" : "backwards"));
  if (multigrid->most_levels < INT_MAX)
    PetscCall(
        PetscViewerASCIIPrintf(viewer, "coarser levels were given up, since a cycle through them amplified errors\n"));
  if (multigrid->growth > 1)
    PetscCall(PetscViewerASCIIPrintf(viewer, "a cycle multiplies some errors by %.2g, which needs a Krylov method\n",
                                     multigrid->growth));
  if (asymmetry) PetscCall(PetscViewerASCIIPrintf(viewer, "the cycle is not symmetric: %s\n", asymmetry));
  if (failure) PetscCall(PetscViewerASCIIPrintf(viewer, "this combination is known to fail: %s\n", failure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultigridView(const Multigrid *multigrid, PetscBool counts_cycles, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (!multigrid->finest) PetscFunctionReturn(PETSC_SUCCESS);
  const System *system = multigrid->system;
  double bytes = (double)ArenaBytesInUse(multigrid->arena);
  char cycles[80];

  if (counts_cycles)
    (void)snprintf(cycles, sizeof cycles, "%d %s cycle%s per application", multigrid->cycles, CycleName(multigrid),
                   multigrid->cycles > 1 ? "s" : "");
  else
    (void)snprintf(cycles, sizeof cycles, "%s cycles", CycleName(multigrid));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_DOUBLE, MPI_SUM, system->grid->comm));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "%d level%s, %s, %s precision, %s kernels\n", multigrid->levels, multigrid->levels > 1 ? "s" : "", cycles,
      system->kernels->precision == PRECISION_SINGLE ? "single" : "double", system->kernels->name));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "%d degree%s of freedom per point, coefficient contrast %.2g, memory %.1f bytes per unknown\n",
      system->dof, system->dof > 1 ? "s" : "", system->contrast,
      bytes / (double)(GridPoints(system->grid) * system->dof)));
  if (system->grid->user_axis[0])
    PetscCall(PetscViewerASCIIPrintf(viewer, "stored in lines along %s\n", GridAxesName(system->grid, 1)));
  if (multigrid->upwinded)
    PetscCall(PetscViewerASCIIPrintf(
        viewer, "the levels have added diffusion, since the flow is too fast for centred differences\n"));
  if (multigrid->stopped_by_waves)
    PetscCall(PetscViewerASCIIPrintf(
        viewer, "a coarser level would not resolve the waves, which have %.3g points per wavelength\n",
        2 * PETSC_PI / sqrt(multigrid->waves.square)));
  PetscCall(ViewMethods(multigrid, viewer));
  for (const Level *level = multigrid->finest; level; level = level->coarser)
    PetscCall(ViewLevel(multigrid, level, viewer));
  if (multigrid->finest->pieces) PetscCall(SparseLevelsView(multigrid->finest->pieces, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
