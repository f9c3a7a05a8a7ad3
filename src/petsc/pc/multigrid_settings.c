/* The multigrid preconditioner's options, setters and getters. Most settings are a whole number in a Request, and have
   a row in one table. */
#include "petsc/pc/multigrid_pc.h"

typedef struct {
  size_t field;
  const char *option, *help, *setter;
  const char *what;           /* for messages */
  const char *const *choices; /* their names, ended by NULL; or NULL for a count or a flag */
  int least, most;            /* of a count; least is also the value of the first choice. Both are zero for a flag */
} Setting;

/* More cycles or sweeps than this would seem to hang. */
enum { MOST_COUNT = 1000000 };

#define FIELD(name) offsetof(Request, name)
#define CHOICES(...) .choices = ((const char *const[]){__VA_ARGS__, NULL})

static const Setting SETTINGS[] = {
    {FIELD(preset), "-pc_terrace_preset", "How the choices left to Terrace are made", "PCTerraceSetPreset", "preset",
     CHOICES("auto", "adaptive", "textbook")},
    {FIELD(cycle), "-pc_terrace_cycle_type", "V, W or F cycles, or full multigrid", "PCTerraceSetCycleType",
     "cycle type", CHOICES("v", "w", "f", "full")},
    {FIELD(cycles), "-pc_terrace_cycles", "Cycles in one application, or on each level of full multigrid; -1 to decide",
     "PCTerraceSetCycles", "cycles", .least = 1, .most = MOST_COUNT},
    {FIELD(cycle_index), "-pc_terrace_cycle_index",
     "Visits to the coarser level: 1 is V, 2 is W; -1 for the cycle type's", "PCTerraceSetCycleIndex",
     "visits to the coarser level (the cycle index)", .least = 1, .most = MOST_COUNT},
    {FIELD(precision), "-pc_terrace_precision", "The precision inside the cycle", "PCTerraceSetPrecision", "precision",
     CHOICES("auto", "single", "double")},
    {FIELD(monitor), "-pc_terrace_monitor", "Print the rms and maximum residual at each visit to a level",
     "PCTerraceSetMonitor", .what = NULL},
    {FIELD(fallback), "-pc_terrace_fallback", "Hand a matrix that Terrace cannot solve to algebraic multigrid",
     "PCTerraceSetFallback", .what = NULL},
    {FIELD(rapid), "-pc_terrace_rapid", "Solve a separable matrix by the FFT solver where that is faster",
     "PCTerraceSetRapid", .what = NULL},
    {FIELD(smoother), "-pc_terrace_smoother", "The relaxation on every level", "PCTerraceSetSmoother", "smoother",
     .choices = SMOOTHER_OPTIONS},
    {FIELD(pre_sweeps), "-pc_terrace_pre_sweeps", "Sweeps before the coarse correction; -1 to decide",
     "PCTerraceSetSweeps", "sweeps before the correction", .most = MOST_COUNT},
    {FIELD(post_sweeps), "-pc_terrace_post_sweeps", "Sweeps after the coarse correction; -1 to decide",
     "PCTerraceSetSweeps", "sweeps after the correction", .most = MOST_COUNT},
    {FIELD(line_axis), "-pc_terrace_line_axis", "The axis of the line and zebra smoothers", "PCTerraceSetLineAxis",
     "axis of the lines", CHOICES("auto", "x", "y", "z"), .least = AUTOMATIC},
    {FIELD(post_order), "-pc_terrace_post_order", "The direction of the sweeps after the correction",
     "PCTerraceSetPostOrder", "order of sweeps", CHOICES("auto", "forward", "backward")},
    {FIELD(levels), "-pc_terrace_levels", "Largest number of levels (1 only smooths), or -1 to choose",
     "PCTerraceSetLevels", "levels", .least = 1, .most = 1 << 24},
    {FIELD(prolongation), "-pc_terrace_prolongation", "The interpolation of corrections", "PCTerraceSetProlongation",
     "prolongation", CHOICES("auto", "operator", "linear", "constant")},
    {FIELD(restriction), "-pc_terrace_restriction", "The restriction of residuals", "PCTerraceSetRestriction",
     "restriction", CHOICES("auto", "operator", "injection", "half", "full", "average")},
    {FIELD(coarse_operator), "-pc_terrace_coarse_operator", "Where the coarse operators come from",
     "PCTerraceSetCoarseOperator", "coarse operator", CHOICES("galerkin", "rediscretize")},
    {FIELD(coarsening), "-pc_terrace_coarsening", "Coarser grids, or the connected pieces of each block of points",
     "PCTerraceSetCoarsening", "coarsening", CHOICES("auto", "grid", "pieces")},
};

static int *ValueOf(PCTerrace *terrace, size_t field)
{
  return (int *)((char *)&terrace->request + field);
}

static int CountChoices(const Setting *setting)
{
  int count = 0;

  while (setting->choices[count]) count++;
  return count;
}

/* Does nothing to another type of preconditioner. */
static PetscErrorCode Set(PC pc, size_t field, PetscInt value)
{
  const Setting *setting = SETTINGS;
  PCTerrace *terrace;

  PetscFunctionBegin;
  PetscCall(PreconditionerFind(pc, PCTERRACE, &terrace));
  if (!terrace) PetscFunctionReturn(PETSC_SUCCESS);
  while (setting->field != field) setting++;
  if (setting->choices)
    PetscCheck(value >= setting->least && value < setting->least + CountChoices(setting),
               PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
               "Unknown %s %" PetscInt_FMT "; use one of the values in terrace.h", setting->what, value);
  else if (setting->most && (value == PETSC_DECIDE || value == PETSC_DEFAULT))
    value = AUTOMATIC;
  else if (setting->most)
    PetscCheck(value >= setting->least && value <= setting->most, PetscObjectComm((PetscObject)pc),
               PETSC_ERR_ARG_OUTOFRANGE,
               "The number of %s must be from %d to %d, or PETSC_DECIDE (-1), not %" PetscInt_FMT, setting->what,
               setting->least, setting->most, value);
  *ValueOf(terrace, field) = (int)value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOption(PC pc, const Setting *setting, int now, TerraceOptionItems PetscOptionsObject)
{
  PetscBool set = PETSC_FALSE, flag = PETSC_FALSE;
  PetscInt value = 0;

  PetscFunctionBegin;
  if (setting->choices)
    PetscCall(PetscOptionsEList(setting->option, setting->help, setting->setter, setting->choices,
                                CountChoices(setting), setting->choices[PetscMax(now - setting->least, 0)], &value,
                                &set));
  else if (setting->most)
    PetscCall(PetscOptionsInt(setting->option, setting->help, setting->setter, now, &value, &set));
  else
    PetscCall(PetscOptionsBool(setting->option, setting->help, setting->setter, now != 0, &flag, &set));
  if (set) PetscCall(Set(pc, setting->field, setting->choices ? setting->least + value : flag ? 1 : value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSetFromOptions_Terrace(PC pc, TerraceOptionItems PetscOptionsObject)
{
  char before[SCHEDULE_TEXT], schedule[SCHEDULE_TEXT] = "";
  PCTerrace *terrace;
  PetscReal omega;
  PetscBool set;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));
  PetscOptionsHeadBegin(PetscOptionsObject, "Terrace multigrid options");
  for (const Setting *setting = SETTINGS; setting < SETTINGS + PETSC_STATIC_ARRAY_LENGTH(SETTINGS); setting++)
    PetscCall(SetFromOption(pc, setting, *ValueOf(terrace, setting->field), PetscOptionsObject));
  PetscCall(PetscOptionsReal("-pc_terrace_omega", "The relaxation weight; -1 to decide", "PCTerraceSetOmega",
                             terrace->request.omega, &omega, &set));
  if (set) PetscCall(PCTerraceSetOmega(pc, omega));
  ScheduleFormat(&terrace->request.schedule, before, sizeof before);
  PetscCall(PetscOptionsString("-pc_terrace_schedule", "A cycle as level:sweeps pairs, such as 0:2,1:2,2:10,1:2,0:2",
                               "PCTerraceSetSchedule", before, schedule, sizeof schedule, &set));
  PetscCheck(!set || schedule[0], PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG,
             "-pc_terrace_schedule needs level:sweeps pairs, such as 0:2,1:2,2:10,1:2,0:2");
  if (set) PetscCall(PCTerraceSetSchedule(pc, schedule));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Defines PCTerraceSetName() and PCTerraceGetName(). The getter gives an expression in now, which is the field, and in
   built, which is the diagnosis of the last set-up or NULL. */
/* NOLINTBEGIN(bugprone-macro-parentheses): Type is a type */
#define ACCESSORS(Name, Type, field, expression)                                                                       \
  PetscErrorCode PCTerraceSet##Name(PC pc, Type value)                                                                 \
  {                                                                                                                    \
    return Set(pc, FIELD(field), (PetscInt)value);                                                                     \
  }                                                                                                                    \
  PetscErrorCode PCTerraceGet##Name(PC pc, Type *value)                                                                \
  {                                                                                                                    \
    const PCTerrace *terrace = NULL;                                                                                   \
                                                                                                                       \
    PetscFunctionBegin;                                                                                                \
    PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));                                                         \
    const Diagnosis *built PETSC_UNUSED =                                                                              \
        terrace->guarded.base.built ? SolverDiagnosis(terrace->guarded.solver) : NULL;                                 \
    const int now = terrace->request.field;                                                                            \
                                                                                                                       \
    *value = (Type)(expression);                                                                                       \
    PetscFunctionReturn(PETSC_SUCCESS);                                                                                \
  }
/* NOLINTEND(bugprone-macro-parentheses) */

static int SettingOf(Precision precision)
{
  return precision == PRECISION_SINGLE ? PC_TERRACE_PRECISION_SINGLE : PC_TERRACE_PRECISION_DOUBLE;
}

ACCESSORS(Preset, PCTerracePreset, preset, now)
ACCESSORS(CycleType, PCTerraceCycleType, cycle, now == AUTOMATIC ? PC_TERRACE_CYCLE_V : now)
ACCESSORS(Cycles, PetscInt, cycles, now)
ACCESSORS(CycleIndex, PetscInt, cycle_index, now)
ACCESSORS(Levels, PetscInt, levels, built ? built->levels : now)
ACCESSORS(Precision, PCTerracePrecision, precision, built ? SettingOf(built->precision) : now)
ACCESSORS(Smoother, PCTerraceSmoother, smoother, now)
ACCESSORS(LineAxis, PetscInt, line_axis, now)
ACCESSORS(PostOrder, PCTerraceOrder, post_order, now)
ACCESSORS(Prolongation, PCTerraceProlongation, prolongation, now)
ACCESSORS(Restriction, PCTerraceRestriction, restriction, now)
ACCESSORS(CoarseOperator, PCTerraceCoarseOperator, coarse_operator, now == AUTOMATIC ? PC_TERRACE_COARSE_GALERKIN : now)
ACCESSORS(Coarsening, PCTerraceCoarsening, coarsening, now)
ACCESSORS(Monitor, PetscBool, monitor, now != 0)
ACCESSORS(Fallback, PetscBool, fallback, now != 0)
ACCESSORS(Rapid, PetscBool, rapid, now != 0)

PetscErrorCode PCTerraceUsesFallback(PC pc, PetscBool *uses)
{
  const PCTerrace *terrace;

  PetscFunctionBegin;
  PetscCall(PreconditionerFind(pc, PCTERRACE, &terrace));
  *uses = (PetscBool)(terrace && terrace->guarded.base.built && SolverDiagnosis(terrace->guarded.solver)->falls_back);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetSweeps(PC pc, PetscInt pre, PetscInt post)
{
  PetscFunctionBegin;
  PetscCall(Set(pc, FIELD(pre_sweeps), pre));
  PetscCall(Set(pc, FIELD(post_sweeps), post));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetSweeps(PC pc, PetscInt *pre, PetscInt *post)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));
  if (pre) *pre = terrace->request.pre_sweeps;
  if (post) *post = terrace->request.post_sweeps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetOmega(PC pc, PetscReal omega)
{
  /* Nearer to 0 or 2 a sweep all but does nothing, and the cycle is so nearly singular that its norm misleads. */
  static const double LEAST = 0.01, MOST = 1.9999;
  const bool automatic = omega == (PetscReal)PETSC_DECIDE || omega == (PetscReal)PETSC_DEFAULT;
  PCTerrace *terrace;

  PetscFunctionBegin;
  PetscCall(PreconditionerFind(pc, PCTERRACE, &terrace));
  PetscCheck(automatic || (omega >= LEAST && omega <= MOST), PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The relaxation weight must lie between %g and %g, or be PETSC_DECIDE (-1), not %g", LEAST, MOST,
             (double)omega);
  if (terrace) terrace->request.omega = automatic ? AUTOMATIC : omega;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetOmega(PC pc, PetscReal *omega)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));
  *omega = terrace->request.omega;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetSchedule(PC pc, const char schedule[])
{
  PCTerrace *terrace;

  PetscFunctionBegin;
  PetscCall(PreconditionerFind(pc, PCTERRACE, &terrace));
  if (terrace) PetscCall(ScheduleParse(PetscObjectComm((PetscObject)pc), schedule, &terrace->request.schedule));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetSchedule(PC pc, char schedule[], size_t length)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACE, &terrace));
  ScheduleFormat(&terrace->request.schedule, schedule, length);
  PetscFunctionReturn(PETSC_SUCCESS);
}
