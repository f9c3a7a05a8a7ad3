/* -pc_type terrace_adi */
#include "classic/adi/adi.h"
#include "petsc/pc/classic.h"

typedef struct {
  Classic classic;
  AdiSettings settings;
  Adi *adi;
  Field *x;
} PCTerraceADI;

static PetscErrorCode Finish(Classic *classic)
{
  PCTerraceADI *context = (PCTerraceADI *)classic;
  const Field *b = classic->b;

  PetscFunctionBegin;
  PetscCall(FieldCreate(classic->arena, b->grid, b->precision, b->components, &context->x));
  PetscCall(AdiCreate(classic->arena, classic->system->op, context->settings, &context->adi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Classic *classic, double largest PETSC_UNUSED, Field **x)
{
  const PCTerraceADI *context = (PCTerraceADI *)classic;

  *x = context->x;
  return AdiCycle(context->adi, *x, classic->b);
}

static PetscErrorCode SetFromOptions(PC pc, TerraceOptionItems PetscOptionsObject)
{
  const PCTerraceADI *context;
  PetscBool set, high_set;
  PetscReal low, high;
  PetscInt count;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACEADI, &context));
  PetscOptionsHeadBegin(PetscOptionsObject, "Terrace ADI options");
  PetscCall(PetscOptionsInt("-pc_terrace_adi_parameters", "Parameters in a cycle, or -1 to choose",
                            "PCTerraceADISetParameters", context->settings.parameters, &count, &set));
  if (set) PetscCall(PCTerraceADISetParameters(pc, count));
  PetscCall(PetscOptionsReal("-pc_terrace_adi_low", "Lowest eigenvalue of an axis's part, or -1 to estimate it",
                             "PCTerraceADISetBounds", context->settings.low, &low, &set));
  PetscCall(PetscOptionsReal("-pc_terrace_adi_high", "Highest eigenvalue of an axis's part, or -1 to estimate it",
                             "PCTerraceADISetBounds", context->settings.high, &high, &high_set));
  if (set || high_set)
    PetscCall(PCTerraceADISetBounds(pc, set ? low : context->settings.low, high_set ? high : context->settings.high));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(const Preconditioner *base, PetscViewer viewer)
{
  return base->built ? AdiView(((const PCTerraceADI *)base)->adi, viewer) : PETSC_SUCCESS;
}

static const PreconditionerType type = {.name = PCTERRACEADI,
                                        .bytes = sizeof(PCTerraceADI),
                                        .build = ClassicBuild,
                                        .apply = ClassicApply,
                                        .set_from_options = SetFromOptions,
                                        .view = View,
                                        .release = ClassicRelease,
                                        .begin_solve = ClassicBeginSolve};

PetscErrorCode PCCreate_TerraceADI(PC pc)
{
  PCTerraceADI *context;

  PetscFunctionBegin;
  PetscCall(PreconditionerCreate(pc, &type, &context));
  context->classic.finish = Finish;
  context->classic.solve = Solve;
  context->settings = (AdiSettings){PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetSettings(PC pc, AdiSettings *settings)
{
  PCTerraceADI *context;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACEADI, &context));
  *settings = context->classic.base.built ? AdiSettingsInUse(context->adi) : context->settings;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceADISetParameters(PC pc, PetscInt count)
{
  PCTerraceADI *context;

  PetscFunctionBegin;
  PetscCall(PreconditionerFind(pc, PCTERRACEADI, &context));
  if (!context || count == context->settings.parameters) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(count == PETSC_DECIDE || (count >= 1 && count <= ADI_MOST_PARAMETERS), PetscObjectComm((PetscObject)pc),
             PETSC_ERR_ARG_OUTOFRANGE, "An ADI cycle has from 1 to %d parameters, or -1 to choose, not %" PetscInt_FMT,
             ADI_MOST_PARAMETERS, count);
  context->settings.parameters = (int)count;
  ClassicChanged(&context->classic);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceADIGetParameters(PC pc, PetscInt *count)
{
  AdiSettings settings = {0};

  PetscFunctionBegin;
  PetscCall(GetSettings(pc, &settings));
  *count = settings.parameters;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsBound(PetscReal bound)
{
  return (PetscBool)(bound == PETSC_DECIDE || (bound > 0 && isfinite(bound)));
}

PetscErrorCode PCTerraceADISetBounds(PC pc, PetscReal low, PetscReal high)
{
  PCTerraceADI *context;

  PetscFunctionBegin;
  PetscCall(PreconditionerFind(pc, PCTERRACEADI, &context));
  if (!context || (low == context->settings.low && high == context->settings.high)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(IsBound(low) && IsBound(high) && (low <= high || high == PETSC_DECIDE), PetscObjectComm((PetscObject)pc),
             PETSC_ERR_ARG_OUTOFRANGE,
             "ADI's bounds must be positive and in order, or -1 to estimate one, not %g and %g", low, high);
  context->settings.low = low;
  context->settings.high = high;
  ClassicChanged(&context->classic);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceADIGetBounds(PC pc, PetscReal *low, PetscReal *high)
{
  AdiSettings settings = {0};

  PetscFunctionBegin;
  PetscCall(GetSettings(pc, &settings));
  if (low) *low = settings.low;
  if (high) *high = settings.high;
  PetscFunctionReturn(PETSC_SUCCESS);
}
