/* The setters, getters and options that choose a classical method, and the warnings about such a choice. */
#include "petsc/pc/methods.h"

#include "multigrid/classical.h"

static const char *const LINE_AXES[] = {"auto", "x", "y", "z"};
static const char *const ORDERS[] = {"auto", "forward", "backward"};
static const char *const PROLONGATIONS[] = {"auto", "operator", "linear", "constant"};
static const char *const RESTRICTIONS[] = {"auto", "operator", "injection", "half", "full", "average"};
static const char *const COARSE_OPERATORS[] = {"galerkin", "rediscretize"};

PetscErrorCode PCTerraceSetSmoother(PC pc, PCTerraceSmoother smoother)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceSettingsToChange(pc, &settings));
  PetscCall(PCTerraceCheckChoice(pc, "smoother", (int)smoother, PETSC_STATIC_ARRAY_LENGTH(SMOOTHER_NAMES)));
  if (settings) settings->smoother = (PCTerraceSmoother)smoother;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetSmoother(PC pc, PCTerraceSmoother *smoother)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceContextToRead(pc, &terrace));
  *smoother = (PCTerraceSmoother)terrace->settings.smoother;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetOmega(PC pc, PetscReal omega)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceSettingsToChange(pc, &settings));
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
  PetscCall(PCTerraceContextToRead(pc, &terrace));
  *omega = terrace->settings.omega;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetLineAxis(PC pc, PetscInt axis)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceSettingsToChange(pc, &settings));
  PetscCheck(axis >= PETSC_DECIDE && axis < 3, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The axis of the lines must be 0, 1, 2 or PETSC_DECIDE (-1), not %" PetscInt_FMT, axis);
  if (settings) settings->line_axis = (int)axis;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetLineAxis(PC pc, PetscInt *axis)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceContextToRead(pc, &terrace));
  *axis = terrace->settings.line_axis;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetPostOrder(PC pc, PCTerraceOrder order)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceSettingsToChange(pc, &settings));
  PetscCall(PCTerraceCheckChoice(pc, "order of sweeps", (int)order, PETSC_STATIC_ARRAY_LENGTH(ORDERS)));
  if (settings) settings->post_order = (PCTerraceOrder)order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetPostOrder(PC pc, PCTerraceOrder *order)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceContextToRead(pc, &terrace));
  *order = (PCTerraceOrder)terrace->settings.post_order;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetProlongation(PC pc, PCTerraceProlongation prolongation)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceSettingsToChange(pc, &settings));
  PetscCall(PCTerraceCheckChoice(pc, "prolongation", (int)prolongation, PETSC_STATIC_ARRAY_LENGTH(PROLONGATIONS)));
  if (settings) settings->prolongation = (PCTerraceProlongation)prolongation;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetProlongation(PC pc, PCTerraceProlongation *prolongation)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceContextToRead(pc, &terrace));
  *prolongation = (PCTerraceProlongation)terrace->settings.prolongation;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetRestriction(PC pc, PCTerraceRestriction restriction)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceSettingsToChange(pc, &settings));
  PetscCall(PCTerraceCheckChoice(pc, "restriction", (int)restriction, PETSC_STATIC_ARRAY_LENGTH(RESTRICTIONS)));
  if (settings) settings->restriction = (PCTerraceRestriction)restriction;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetRestriction(PC pc, PCTerraceRestriction *restriction)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceContextToRead(pc, &terrace));
  *restriction = (PCTerraceRestriction)terrace->settings.restriction;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetCoarseOperator(PC pc, PCTerraceCoarseOperator kind)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceSettingsToChange(pc, &settings));
  PetscCall(PCTerraceCheckChoice(pc, "coarse operator", (int)kind, PETSC_STATIC_ARRAY_LENGTH(COARSE_OPERATORS)));
  if (settings) settings->rediscretize = (PetscBool)kind;
  if (settings) settings->program = PCTerraceProgramGrids(pc);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetCoarseOperator(PC pc, PCTerraceCoarseOperator *kind)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceContextToRead(pc, &terrace));
  *kind = (PCTerraceCoarseOperator)terrace->settings.rediscretize;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetCycleIndex(PC pc, PetscInt index)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceSettingsToChange(pc, &settings));
  if (settings)
    PetscCall(PCTerraceSetCount(pc, "visits to the coarser level (the cycle index)", index, 1, &settings->cycle_index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetCycleIndex(PC pc, PetscInt *index)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceContextToRead(pc, &terrace));
  *index = terrace->settings.cycle_index;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetSchedule(PC pc, const char schedule[])
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceSettingsToChange(pc, &settings));
  if (settings) PetscCall(ScheduleParse(PetscObjectComm((PetscObject)pc), schedule, &settings->schedule));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetSchedule(PC pc, char schedule[], size_t length)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceContextToRead(pc, &terrace));
  ScheduleFormat(&terrace->settings.schedule, schedule, length);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetMonitor(PC pc, PetscBool monitor)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceSettingsToChange(pc, &settings));
  if (settings) settings->monitor = monitor;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetMonitor(PC pc, PetscBool *monitor)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceContextToRead(pc, &terrace));
  *monitor = terrace->settings.monitor;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SmootherFromOptions(PC pc, const Settings *now, TerraceOptionItems PetscOptionsObject)
{
  PetscInt smoother = now->smoother, axis = now->line_axis + 1, order = now->post_order;
  PetscReal omega = now->omega;

  PetscFunctionBegin;
  PetscCall(PetscOptionsEList("-pc_terrace_smoother", "The relaxation on every level", "PCTerraceSetSmoother",
                              SMOOTHER_NAMES, PETSC_STATIC_ARRAY_LENGTH(SMOOTHER_NAMES), SMOOTHER_NAMES[smoother],
                              &smoother, NULL));
  PetscCall(PetscOptionsReal("-pc_terrace_omega", "The relaxation weight; -1 to decide", "PCTerraceSetOmega", omega,
                             &omega, NULL));
  PetscCall(PetscOptionsEList("-pc_terrace_line_axis", "The axis of the line and zebra smoothers",
                              "PCTerraceSetLineAxis", LINE_AXES, PETSC_STATIC_ARRAY_LENGTH(LINE_AXES), LINE_AXES[axis],
                              &axis, NULL));
  PetscCall(PetscOptionsEList("-pc_terrace_post_order", "The direction of the sweeps after the correction",
                              "PCTerraceSetPostOrder", ORDERS, PETSC_STATIC_ARRAY_LENGTH(ORDERS), ORDERS[order], &order,
                              NULL));
  PetscCall(PCTerraceSetSmoother(pc, (PCTerraceSmoother)smoother));
  PetscCall(PCTerraceSetOmega(pc, omega));
  PetscCall(PCTerraceSetLineAxis(pc, axis - 1));
  PetscCall(PCTerraceSetPostOrder(pc, (PCTerraceOrder)order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoarseningFromOptions(PC pc, const Settings *now, TerraceOptionItems PetscOptionsObject)
{
  PetscInt prolongation = now->prolongation, restriction = now->restriction, kind = now->rediscretize;

  PetscFunctionBegin;
  PetscCall(PetscOptionsEList("-pc_terrace_prolongation", "The interpolation of corrections",
                              "PCTerraceSetProlongation", PROLONGATIONS, PETSC_STATIC_ARRAY_LENGTH(PROLONGATIONS),
                              PROLONGATIONS[prolongation], &prolongation, NULL));
  PetscCall(PetscOptionsEList("-pc_terrace_restriction", "The restriction of residuals", "PCTerraceSetRestriction",
                              RESTRICTIONS, PETSC_STATIC_ARRAY_LENGTH(RESTRICTIONS), RESTRICTIONS[restriction],
                              &restriction, NULL));
  PetscCall(PetscOptionsEList("-pc_terrace_coarse_operator", "Where the coarse operators come from",
                              "PCTerraceSetCoarseOperator", COARSE_OPERATORS,
                              PETSC_STATIC_ARRAY_LENGTH(COARSE_OPERATORS), COARSE_OPERATORS[kind], &kind, NULL));
  PetscCall(PCTerraceSetProlongation(pc, (PCTerraceProlongation)prolongation));
  PetscCall(PCTerraceSetRestriction(pc, (PCTerraceRestriction)restriction));
  PetscCall(PCTerraceSetCoarseOperator(pc, (PCTerraceCoarseOperator)kind));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceMethodsFromOptions(PC pc, const Settings *now, TerraceOptionItems PetscOptionsObject)
{
  char before[SCHEDULE_TEXT], schedule[SCHEDULE_TEXT] = "";
  PetscInt index = now->cycle_index;
  PetscBool monitor = now->monitor, scheduled;

  PetscFunctionBegin;
  PetscCall(SmootherFromOptions(pc, now, PetscOptionsObject));
  PetscCall(CoarseningFromOptions(pc, now, PetscOptionsObject));
  ScheduleFormat(&now->schedule, before, sizeof before);
  PetscCall(PetscOptionsInt("-pc_terrace_cycle_index",
                            "Visits to the coarser level: 1 is V, 2 is W; -1 for the cycle type's",
                            "PCTerraceSetCycleIndex", index, &index, NULL));
  PetscCall(PetscOptionsString("-pc_terrace_schedule", "A cycle as level:sweeps pairs, such as 0:2,1:2,2:10,1:2,0:2",
                               "PCTerraceSetSchedule", before, schedule, sizeof schedule, &scheduled));
  PetscCall(PetscOptionsBool("-pc_terrace_monitor", "Print the rms and maximum residual at each visit to a level",
                             "PCTerraceSetMonitor", monitor, &monitor, NULL));
  PetscCheck(!scheduled || schedule[0], PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG,
             "-pc_terrace_schedule needs level:sweeps pairs, such as 0:2,1:2,2:10,1:2,0:2");
  PetscCall(PCTerraceSetCycleIndex(pc, index));
  if (scheduled) PetscCall(PCTerraceSetSchedule(pc, schedule));
  PetscCall(PCTerraceSetMonitor(pc, monitor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Neither is an error: a failure may be what the user wants to see, and CG often survives a slight asymmetry. */
PetscErrorCode PCTerraceWarnOfMethods(PC pc, KSP ksp, const char *warned[2])
{
  MPI_Comm comm = PetscObjectComm((PetscObject)pc);
  PetscBool needs_symmetry;
  PCTerrace *terrace;

  PetscFunctionBegin;
  PetscCall(PCTerraceContext(pc, &terrace));
  if (!terrace || !terrace->multigrid) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &needs_symmetry, KSPCG, KSPGROPPCG, KSPPIPECG, KSPPIPECGRR,
                                      KSPPIPELCG, KSPPIPEPRCG, KSPPIPECG2, KSPCR, KSPPIPECR, KSPMINRES, KSPSYMMLQ,
                                      KSPNASH, KSPSTCG, KSPGLTR, ""));
  const char *failure = MultigridKnownFailure(terrace->multigrid);
  const char *asymmetry = needs_symmetry ? MultigridAsymmetry(terrace->multigrid) : NULL;

  if (failure && failure != warned[0])
    PetscCall(PetscFPrintf(comm, PETSC_STDERR, "Terrace: warning: this combination is known to fail: %s.\n", failure));
  if (asymmetry && asymmetry != warned[1])
    PetscCall(PetscFPrintf(comm, PETSC_STDERR,
                           "Terrace: warning: -ksp_type %s needs a symmetric preconditioner, and this cycle is not "
                           "symmetric: %s. Use -ksp_type fcg, gmres or richardson.\n",
                           ((PetscObject)ksp)->type_name, asymmetry));
  warned[0] = failure;
  warned[1] = asymmetry;
  PetscFunctionReturn(PETSC_SUCCESS);
}
