/* The multigrid preconditioner's setters and getters. */
#include "petsc/pc/multigrid_pc.h"

enum { MOST_COUNT = 1 << 24 };

/* NULL for another type of preconditioner. */
static PetscErrorCode SettingsToChange(PC pc, Settings **settings)
{
  PCTerrace *terrace;

  PetscFunctionBegin;
  PetscCall(PreconditionerFind(pc, PCTERRACE, &terrace));
  *settings = terrace ? &terrace->settings : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetCount(PC pc, const char *what, PetscInt value, int least, int *count)
{
  const PetscBool automatic = (PetscBool)(value == PETSC_DECIDE || value == PETSC_DEFAULT);

  PetscFunctionBegin;
  PetscCheck(automatic || (value >= least && value <= MOST_COUNT), PetscObjectComm((PetscObject)pc),
             PETSC_ERR_ARG_OUTOFRANGE,
             "The number of %s must be from %d to %d, or PETSC_DECIDE (-1), not %" PetscInt_FMT, what, least,
             MOST_COUNT, value);
  *count = automatic ? AUTOMATIC : (int)value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckChoice(PC pc, const char *what, int value, int last)
{
  PetscFunctionBegin;
  PetscCheck(value >= 0 && value <= last, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "Unknown %s %d; use one of the values in terrace.h", what, value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetCycleType(PC pc, PCTerraceCycleType type)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(SettingsToChange(pc, &settings));
  PetscCall(CheckChoice(pc, "cycle type", (int)type, PC_TERRACE_CYCLE_FULL));
  if (!settings) PetscFunctionReturn(PETSC_SUCCESS);
  settings->cycle = type;
  settings->cycle_chosen = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetCycleType(PC pc, PCTerraceCycleType *type)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));
  *type = terrace->settings.cycle;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetCycles(PC pc, PetscInt cycles)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(SettingsToChange(pc, &settings));
  if (settings) PetscCall(SetCount(pc, "cycles", cycles, 1, &settings->cycles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetCycles(PC pc, PetscInt *cycles)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));
  *cycles = terrace->settings.cycles;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetLevels(PC pc, PetscInt levels)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(SettingsToChange(pc, &settings));
  if (settings) PetscCall(SetCount(pc, "levels", levels, 1, &settings->levels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetLevels(PC pc, PetscInt *levels)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));
  *levels = terrace->settings.levels;
  if (terrace->guarded.base.built)
    *levels = terrace->multigrid ? MultigridLevels(terrace->multigrid) : terrace->network.levels->count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetSweeps(PC pc, PetscInt pre, PetscInt post)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(SettingsToChange(pc, &settings));
  if (!settings) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetCount(pc, "sweeps before the correction", pre, 0, &settings->pre_sweeps));
  PetscCall(SetCount(pc, "sweeps after the correction", post, 0, &settings->post_sweeps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetSweeps(PC pc, PetscInt *pre, PetscInt *post)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));
  if (pre) *pre = terrace->settings.pre_sweeps;
  if (post) *post = terrace->settings.post_sweeps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetPrecision(PC pc, PCTerracePrecision precision)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(SettingsToChange(pc, &settings));
  PetscCall(CheckChoice(pc, "precision", (int)precision, PC_TERRACE_PRECISION_DOUBLE));
  if (settings) settings->precision = precision;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetPrecision(PC pc, PCTerracePrecision *precision)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));
  *precision = terrace->settings.precision;
  if (terrace->guarded.base.built)
    *precision = terrace->multigrid && MultigridPrecision(terrace->multigrid) == PRECISION_SINGLE
                     ? PC_TERRACE_PRECISION_SINGLE
                     : PC_TERRACE_PRECISION_DOUBLE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetSmoother(PC pc, PCTerraceSmoother smoother)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(SettingsToChange(pc, &settings));
  PetscCall(CheckChoice(pc, "smoother", (int)smoother, SmootherTypeOf(smoother) ? (int)smoother : 0));
  if (settings) settings->smoother = smoother;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetSmoother(PC pc, PCTerraceSmoother *smoother)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));
  *smoother = terrace->settings.smoother;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetOmega(PC pc, PetscReal omega)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(SettingsToChange(pc, &settings));
  const PetscBool automatic = (PetscBool)(omega == (PetscReal)PETSC_DECIDE || omega == (PetscReal)PETSC_DEFAULT);

  PetscCheck(automatic || (omega > 0 && omega < 2), PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The relaxation weight must lie between 0 and 2, or be PETSC_DECIDE (-1), not %g", (double)omega);
  if (settings) settings->omega = automatic ? AUTOMATIC : omega;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetOmega(PC pc, PetscReal *omega)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));
  *omega = terrace->settings.omega;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetLineAxis(PC pc, PetscInt axis)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(SettingsToChange(pc, &settings));
  PetscCheck(axis >= PETSC_DECIDE && axis < 3, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The axis of the lines must be 0, 1, 2 or PETSC_DECIDE (-1), not %" PetscInt_FMT, axis);
  if (settings) settings->line_axis = (int)axis;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetLineAxis(PC pc, PetscInt *axis)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));
  *axis = terrace->settings.line_axis;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetPostOrder(PC pc, PCTerraceOrder order)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(SettingsToChange(pc, &settings));
  PetscCall(CheckChoice(pc, "order of sweeps", (int)order, PC_TERRACE_ORDER_BACKWARD));
  if (settings) settings->post_order = order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetPostOrder(PC pc, PCTerraceOrder *order)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));
  *order = terrace->settings.post_order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetProlongation(PC pc, PCTerraceProlongation prolongation)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(SettingsToChange(pc, &settings));
  PetscCall(CheckChoice(pc, "prolongation", (int)prolongation, PC_TERRACE_PROLONGATION_CONSTANT));
  if (settings) settings->prolongation = prolongation;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetProlongation(PC pc, PCTerraceProlongation *prolongation)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));
  *prolongation = terrace->settings.prolongation;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetRestriction(PC pc, PCTerraceRestriction restriction)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(SettingsToChange(pc, &settings));
  PetscCall(CheckChoice(pc, "restriction", (int)restriction, PC_TERRACE_RESTRICTION_AVERAGE));
  if (settings) settings->restriction = restriction;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetRestriction(PC pc, PCTerraceRestriction *restriction)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));
  *restriction = terrace->settings.restriction;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetCoarseOperator(PC pc, PCTerraceCoarseOperator kind)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(SettingsToChange(pc, &settings));
  PetscCall(CheckChoice(pc, "coarse operator", (int)kind, PC_TERRACE_COARSE_REDISCRETIZE));
  if (!settings) PetscFunctionReturn(PETSC_SUCCESS);
  settings->rediscretize = (PetscBool)(kind == PC_TERRACE_COARSE_REDISCRETIZE);
  settings->coarse_operator_chosen = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetCoarseOperator(PC pc, PCTerraceCoarseOperator *kind)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));
  *kind = terrace->settings.rediscretize ? PC_TERRACE_COARSE_REDISCRETIZE : PC_TERRACE_COARSE_GALERKIN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetCoarsening(PC pc, PCTerraceCoarsening coarsening)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(SettingsToChange(pc, &settings));
  PetscCall(CheckChoice(pc, "coarsening", (int)coarsening, PC_TERRACE_COARSENING_PIECES));
  if (settings) settings->coarsening = coarsening;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetCoarsening(PC pc, PCTerraceCoarsening *coarsening)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));
  *coarsening = terrace->settings.coarsening;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetCycleIndex(PC pc, PetscInt index)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(SettingsToChange(pc, &settings));
  if (settings)
    PetscCall(SetCount(pc, "visits to the coarser level (the cycle index)", index, 1, &settings->cycle_index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetCycleIndex(PC pc, PetscInt *index)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));
  *index = terrace->settings.cycle_index;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetSchedule(PC pc, const char schedule[])
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(SettingsToChange(pc, &settings));
  if (settings) PetscCall(ScheduleParse(PetscObjectComm((PetscObject)pc), schedule, &settings->schedule));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetSchedule(PC pc, char schedule[], size_t length)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));
  ScheduleFormat(&terrace->settings.schedule, schedule, length);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetMonitor(PC pc, PetscBool monitor)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(SettingsToChange(pc, &settings));
  if (settings) settings->monitor = monitor;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetMonitor(PC pc, PetscBool *monitor)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));
  *monitor = terrace->settings.monitor;
  PetscFunctionReturn(PETSC_SUCCESS);
}
