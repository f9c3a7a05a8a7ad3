/* -pc_type terrace_adi */
#include "classic/adi/adi.h"
#include "petsc/pc/classic_pc.h"
#include "petsc/pc/common.h"
#include <terrace.h>

typedef struct {
  Classic classic;
  AdiSettings settings;
  Adi *adi;
  Field *x;
} PCTerraceADI;

static PetscErrorCode Build(PC pc PETSC_UNUSED, Classic *classic)
{
  PCTerraceADI *context = (PCTerraceADI *)classic;
  const Field *b = classic->b;

  PetscFunctionBegin;
  PetscCall(FieldCreate(classic->arena, b->grid, b->precision, b->components, &context->x));
  PetscCall(AdiCreate(classic->arena, classic->system->op, context->settings, &context->adi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC pc, Vec input, Vec output)
{
  PCTerraceADI *context = pc->data;
  Failure failure = {.kind = FAILURE_NONE};
  double largest;

  PetscFunctionBegin;
  PetscCall(ClassicLoad(&context->classic, input, &largest, &failure));
  if (failure.kind) PetscFunctionReturn(PCTerraceReport(pc, &failure, output));
  PetscCall(AdiCycle(context->adi, context->x, context->classic.b));
  PetscCall(ClassicStore(&context->classic, context->x, output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(PC pc, TerraceOptionItems PetscOptionsObject)
{
  const AdiSettings settings = ((PCTerraceADI *)pc->data)->settings;
  PetscReal low = settings.low, high = settings.high;
  PetscInt count = settings.parameters;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Terrace ADI options");
  PetscCall(PetscOptionsInt("-pc_terrace_adi_parameters", "Parameters in a cycle, or -1 to choose",
                            "PCTerraceADISetParameters", count, &count, NULL));
  PetscCall(PetscOptionsReal("-pc_terrace_adi_low", "Lowest eigenvalue of an axis's part, or -1 to estimate it",
                             "PCTerraceADISetBounds", low, &low, NULL));
  PetscCall(PetscOptionsReal("-pc_terrace_adi_high", "Highest eigenvalue of an axis's part, or -1 to estimate it",
                             "PCTerraceADISetBounds", high, &high, NULL));
  PetscOptionsHeadEnd();
  PetscCall(PCTerraceADISetParameters(pc, count));
  PetscCall(PCTerraceADISetBounds(pc, low, high));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(const Classic *classic, PetscViewer viewer)
{
  return classic->built ? AdiView(((const PCTerraceADI *)classic)->adi, viewer) : PETSC_SUCCESS;
}

static const ClassicMethod method = {PCTERRACEADI, sizeof(PCTerraceADI), Build, Apply, SetFromOptions, View};

PetscErrorCode PCCreate_TerraceADI(PC pc)
{
  PetscFunctionBegin;
  PetscCall(ClassicCreate(pc, &method));
  ((PCTerraceADI *)pc->data)->settings = (AdiSettings){PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetSettings(PC pc, AdiSettings *settings)
{
  PCTerraceADI *context;

  PetscFunctionBegin;
  PetscCall(ClassicInspect(pc, &method, &context));
  *settings = context->classic.built ? AdiSettingsInUse(context->adi) : context->settings;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceADISetParameters(PC pc, PetscInt count)
{
  PCTerraceADI *context;

  PetscFunctionBegin;
  PetscCall(ClassicFind(pc, &method, &context));
  if (!context || count == context->settings.parameters) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(count == PETSC_DECIDE || (count >= 1 && count <= ADI_MOST_PARAMETERS), PetscObjectComm((PetscObject)pc),
             PETSC_ERR_ARG_OUTOFRANGE, "An ADI cycle has from 1 to %d parameters, or -1 to choose, not %" PetscInt_FMT,
             ADI_MOST_PARAMETERS, count);
  context->settings.parameters = (int)count;
  ClassicChanged(pc);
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
  PetscCall(ClassicFind(pc, &method, &context));
  if (!context || (low == context->settings.low && high == context->settings.high)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(IsBound(low) && IsBound(high) && (low <= high || high == PETSC_DECIDE), PetscObjectComm((PetscObject)pc),
             PETSC_ERR_ARG_OUTOFRANGE,
             "ADI's bounds must be positive and in order, or -1 to estimate one, not %g and %g", low, high);
  context->settings.low = low;
  context->settings.high = high;
  ClassicChanged(pc);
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
