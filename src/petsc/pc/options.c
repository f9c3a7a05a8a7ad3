/* The multigrid preconditioner's setters, getters and options. */
#include "petsc/pc/methods.h"

static const char *const CYCLE_TYPES[] = {"v", "w", "f", "full"};
static const char *const PRECISIONS[] = {"auto", "single", "double"};

enum { MOST_COUNT = 1 << 24 };

PetscErrorCode PCTerraceSettingsToChange(PC pc, Settings **settings)
{
  PCTerrace *terrace;

  PetscFunctionBegin;
  PetscCall(PCTerraceContext(pc, &terrace));
  *settings = terrace ? &terrace->settings : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceContextToRead(PC pc, const PCTerrace **result)
{
  PCTerrace *terrace;

  PetscFunctionBegin;
  PetscCall(PCTerraceContext(pc, &terrace));
  PetscCheck(terrace, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG,
             "This preconditioner is not Terrace; call PCSetType(pc, PCTERRACE) first");
  *result = terrace;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsBuilt(const PCTerrace *terrace)
{
  return (PetscBool)(terrace->multigrid && MultigridLevels(terrace->multigrid) > 0);
}

PetscErrorCode PCTerraceSetCount(PC pc, const char *what, PetscInt value, int least, int *count)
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

PetscErrorCode PCTerraceCheckChoice(PC pc, const char *what, int value, int choices)
{
  PetscFunctionBegin;
  PetscCheck(value >= 0 && value < choices, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "Unknown %s %d; use one of the values in terrace.h", what, value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetGrid(PC pc, PetscInt dim, const PetscInt size[], const PetscBool periodic[])
{
  PCTerrace *terrace;

  PetscFunctionBegin;
  PetscCall(PCTerraceContext(pc, &terrace));
  if (terrace) PetscCall(LexicographicSetShape(&terrace->grid, PetscObjectComm((PetscObject)pc), dim, size, periodic));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetCycleType(PC pc, PCTerraceCycleType type)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceSettingsToChange(pc, &settings));
  PetscCall(PCTerraceCheckChoice(pc, "cycle type", (int)type, PETSC_STATIC_ARRAY_LENGTH(CYCLE_TYPES)));
  if (!settings) PetscFunctionReturn(PETSC_SUCCESS);
  settings->cycle = (PCTerraceCycleType)type;
  settings->cycle_chosen = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetCycleType(PC pc, PCTerraceCycleType *type)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceContextToRead(pc, &terrace));
  *type = (PCTerraceCycleType)terrace->settings.cycle;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetCycles(PC pc, PetscInt cycles)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceSettingsToChange(pc, &settings));
  if (settings) PetscCall(PCTerraceSetCount(pc, "cycles", cycles, 1, &settings->cycles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetCycles(PC pc, PetscInt *cycles)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceContextToRead(pc, &terrace));
  *cycles = terrace->settings.cycles;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetLevels(PC pc, PetscInt levels)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceSettingsToChange(pc, &settings));
  if (settings) PetscCall(PCTerraceSetCount(pc, "levels", levels, 1, &settings->levels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetLevels(PC pc, PetscInt *levels)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceContextToRead(pc, &terrace));
  *levels = IsBuilt(terrace) ? MultigridLevels(terrace->multigrid) : terrace->settings.levels;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetSweeps(PC pc, PetscInt pre, PetscInt post)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceSettingsToChange(pc, &settings));
  if (!settings) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCTerraceSetCount(pc, "sweeps before the correction", pre, 0, &settings->pre_sweeps));
  PetscCall(PCTerraceSetCount(pc, "sweeps after the correction", post, 0, &settings->post_sweeps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetSweeps(PC pc, PetscInt *pre, PetscInt *post)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceContextToRead(pc, &terrace));
  if (pre) *pre = terrace->settings.pre_sweeps;
  if (post) *post = terrace->settings.post_sweeps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetPrecision(PC pc, PCTerracePrecision precision)
{
  Settings *settings = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceSettingsToChange(pc, &settings));
  PetscCall(PCTerraceCheckChoice(pc, "precision", (int)precision, PETSC_STATIC_ARRAY_LENGTH(PRECISIONS)));
  if (settings) settings->precision = (PCTerracePrecision)precision;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceGetPrecision(PC pc, PCTerracePrecision *precision)
{
  const PCTerrace *terrace = NULL;

  PetscFunctionBegin;
  PetscCall(PCTerraceContextToRead(pc, &terrace));
  *precision = (PCTerracePrecision)terrace->settings.precision;
  if (IsBuilt(terrace))
    *precision = MultigridPrecision(terrace->multigrid) == PRECISION_SINGLE ? PC_TERRACE_PRECISION_SINGLE
                                                                            : PC_TERRACE_PRECISION_DOUBLE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSetFromOptions_Terrace(PC pc, TerraceOptionItems PetscOptionsObject)
{
  PCTerrace *terrace;

  PetscFunctionBegin;
  PetscCall(PCTerraceContext(pc, &terrace));
  if (!terrace) PetscFunctionReturn(PETSC_SUCCESS);
  const Settings *now = &terrace->settings;
  PetscInt cycle = now->cycle, precision = now->precision, cycles = now->cycles, levels = now->levels;
  PetscInt pre = now->pre_sweeps, post = now->post_sweeps;
  PetscBool cycle_given = PETSC_FALSE;

  PetscOptionsHeadBegin(PetscOptionsObject, "Terrace multigrid options");
  PetscCall(PetscOptionsEList("-pc_terrace_cycle_type", "V, W or F cycles, or full multigrid", "PCTerraceSetCycleType",
                              CYCLE_TYPES, PETSC_STATIC_ARRAY_LENGTH(CYCLE_TYPES), CYCLE_TYPES[cycle], &cycle,
                              &cycle_given));
  PetscCall(PetscOptionsInt("-pc_terrace_cycles",
                            "Cycles in one application, or on each level of full multigrid; -1 to decide",
                            "PCTerraceSetCycles", cycles, &cycles, NULL));
  PetscCall(PetscOptionsInt("-pc_terrace_levels", "The most levels; one only smooths; -1 to decide",
                            "PCTerraceSetLevels", levels, &levels, NULL));
  PetscCall(PetscOptionsInt("-pc_terrace_pre_sweeps", "Sweeps before the coarse correction; -1 to decide",
                            "PCTerraceSetSweeps", pre, &pre, NULL));
  PetscCall(PetscOptionsInt("-pc_terrace_post_sweeps", "Sweeps after the coarse correction; -1 to decide",
                            "PCTerraceSetSweeps", post, &post, NULL));
  PetscCall(PetscOptionsEList("-pc_terrace_precision", "The precision inside the cycle", "PCTerraceSetPrecision",
                              PRECISIONS, PETSC_STATIC_ARRAY_LENGTH(PRECISIONS), PRECISIONS[precision], &precision,
                              NULL));
  PetscCall(PCTerraceMethodsFromOptions(pc, now, PetscOptionsObject));
  PetscCall(LexicographicSetFromOptions(&terrace->grid, PetscOptionsObject));
  if (cycle_given) PetscCall(PCTerraceSetCycleType(pc, (PCTerraceCycleType)cycle));
  PetscCall(PCTerraceSetCycles(pc, cycles));
  PetscCall(PCTerraceSetLevels(pc, levels));
  PetscCall(PCTerraceSetSweeps(pc, pre, post));
  PetscCall(PCTerraceSetPrecision(pc, (PCTerracePrecision)precision));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}
