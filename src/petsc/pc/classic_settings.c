/* The options, setters and getters of the three classical preconditioners. */
#include "classic/adi/adi.h"
#include "petsc/pc/classic.h"

typedef struct {
  PCType type;
  enum { REAL, COUNT, FLAG } kind;
  double initial; /* where it is PETSC_DECIDE, that may be set too */
  const char *option, *help, *setter;
  double least, most;
  const char *range; /* in words; NULL where Set() has nothing to check */
} Setting;

enum { ALL_REDUCTIONS = 99 };

_Static_assert(ADI_MOST_PARAMETERS == 64, "A message below gives this limit");

static const Setting SETTINGS[CLASSIC_SETTINGS] = {
    [SOR_RADIUS] = {PCTERRACESOR, REAL, PETSC_DECIDE, "-pc_terrace_sor_radius",
                    "Spectral radius of Jacobi's iteration, or -1 to estimate it", "PCTerraceSORSetRadius", 0,
                    1 - 0x1p-53, "The Jacobi radius must be at least 0 and below 1, or -1 to estimate it"},
    [SOR_CHEBYSHEV] = {PCTERRACESOR, FLAG, 1, "-pc_terrace_sor_chebyshev", "Vary the weight by Chebyshev's sequence",
                       .setter = "PCTerraceSORSetChebyshev"},
    [SOR_SWEEPS] = {PCTERRACESOR, COUNT, 1, "-pc_terrace_sor_sweeps", "Sweeps in one application",
                    "PCTerraceSORSetSweeps", 1, 1e9, "SOR takes from 1 to 1000000000 sweeps"},
    [ADI_PARAMETERS] = {PCTERRACEADI, COUNT, PETSC_DECIDE, "-pc_terrace_adi_parameters",
                        "Parameters in a cycle, or -1 to choose", "PCTerraceADISetParameters", 1, ADI_MOST_PARAMETERS,
                        "An ADI cycle has from 1 to 64 parameters, or -1 to choose"},
    [ADI_LOW] = {PCTERRACEADI, REAL, PETSC_DECIDE, "-pc_terrace_adi_low",
                 "Lowest eigenvalue of an axis's part, or -1 to estimate it", .setter = "PCTerraceADISetBounds"},
    [ADI_HIGH] = {PCTERRACEADI, REAL, PETSC_DECIDE, "-pc_terrace_adi_high",
                  "Highest eigenvalue of an axis's part, or -1 to estimate it", .setter = "PCTerraceADISetBounds"},
    [FFT_REDUCTIONS] = {PCTERRACEFFT, COUNT, PETSC_DECIDE, "-pc_terrace_fft_reductions",
                        "Steps of cyclic reduction in 2D (99 for all), or -1 to choose", "PCTerraceFFTSetReductions", 0,
                        INFINITY, "Cyclic reduction takes 0 steps or more, or -1 to choose"},
    [FFT_AVERAGE] = {PCTERRACEFFT, FLAG, 0, "-pc_terrace_fft_average",
                     "Precondition a matrix that is not separable by its averaged coefficients",
                     .setter = "PCTerraceFFTSetAverage"},
};

PetscErrorCode ClassicCreate(PC pc, const ClassicType *type)
{
  Classic *classic;

  PetscFunctionBegin;
  PetscCall(PreconditionerCreate(pc, &type->base, &classic));
  for (int s = 0; s < CLASSIC_SETTINGS; s++) classic->given[s] = SETTINGS[s].initial;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Has the next solve set up again if the value is new. Does nothing to another type of preconditioner. */
static PetscErrorCode Set(PC pc, ClassicSetting which, double value)
{
  const Setting *setting = &SETTINGS[which];
  Classic *classic;

  PetscFunctionBegin;
  PetscCall(PreconditionerFind(pc, setting->type, &classic));
  if (which == FFT_REDUCTIONS) value = PetscMin(value, ALL_REDUCTIONS);
  if (!classic || value == classic->given[which]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!setting->range || value == setting->initial || (value >= setting->least && value <= setting->most),
             PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE, "%s, not %.15g", setting->range, value);
  classic->given[which] = value;
  classic->base.built = PETSC_FALSE;
  RequireSetUp(pc);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Get(PC pc, ClassicSetting which, double *value)
{
  const Classic *classic = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, SETTINGS[which].type, &classic));
  if (value) *value = classic->base.built ? classic->in_use[which] : classic->given[which];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* value stays as it is unless the option is given. */
static PetscErrorCode ReadOption(const Setting *setting, TerraceOptionItems PetscOptionsObject, double *value)
{
  PetscInt count = setting->kind == COUNT ? (PetscInt)*value : 0;
  PetscBool flag = (PetscBool)(*value != 0);

  PetscFunctionBegin;
  if (setting->kind == REAL)
    PetscCall(PetscOptionsReal(setting->option, setting->help, setting->setter, *value, value, NULL));
  else if (setting->kind == COUNT)
    PetscCall(PetscOptionsInt(setting->option, setting->help, setting->setter, count, &count, NULL));
  else
    PetscCall(PetscOptionsBool(setting->option, setting->help, setting->setter, flag, &flag, NULL));
  if (setting->kind != REAL) *value = setting->kind == COUNT ? (double)count : (double)flag;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ClassicSetFromOptions(PC pc, TerraceOptionItems PetscOptionsObject)
{
  double value[CLASSIC_SETTINGS];
  const Classic *classic = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, NULL, &classic));
  PetscOptionsHeadBegin(PetscOptionsObject, ((const ClassicType *)classic->base.type)->heading);
  for (ClassicSetting s = 0; s < CLASSIC_SETTINGS; s++) {
    value[s] = classic->given[s];
    if (strcmp(SETTINGS[s].type, classic->base.type->name) != 0) continue;
    PetscCall(ReadOption(&SETTINGS[s], PetscOptionsObject, &value[s]));
    if (s != ADI_LOW && s != ADI_HIGH) PetscCall(Set(pc, s, value[s]));
  }
  PetscCall(PCTerraceADISetBounds(pc, value[ADI_LOW], value[ADI_HIGH])); /* which are checked as a pair */
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NOLINTBEGIN(bugprone-macro-parentheses): Type is a type */
#define ACCESSORS(Solver, Name, Type, which)                                                                           \
  PetscErrorCode PCTerrace##Solver##Set##Name(PC pc, Type value)                                                       \
  {                                                                                                                    \
    return Set(pc, which, (double)value);                                                                              \
  }                                                                                                                    \
  PetscErrorCode PCTerrace##Solver##Get##Name(PC pc, Type *value)                                                      \
  {                                                                                                                    \
    double now = 0;                                                                                                    \
                                                                                                                       \
    PetscFunctionBegin;                                                                                                \
    PetscCall(Get(pc, which, &now));                                                                                   \
    *value = (Type)now;                                                                                                \
    PetscFunctionReturn(PETSC_SUCCESS);                                                                                \
  }
/* NOLINTEND(bugprone-macro-parentheses) */

ACCESSORS(SOR, Radius, PetscReal, SOR_RADIUS)
ACCESSORS(SOR, Chebyshev, PetscBool, SOR_CHEBYSHEV)
ACCESSORS(SOR, Sweeps, PetscInt, SOR_SWEEPS)
ACCESSORS(ADI, Parameters, PetscInt, ADI_PARAMETERS)
ACCESSORS(FFT, Reductions, PetscInt, FFT_REDUCTIONS)
ACCESSORS(FFT, Average, PetscBool, FFT_AVERAGE)

static PetscBool IsBound(PetscReal bound)
{
  return (PetscBool)(bound == PETSC_DECIDE || (bound > 0 && isfinite(bound)));
}

PetscErrorCode PCTerraceADISetBounds(PC pc, PetscReal low, PetscReal high)
{
  const Classic *classic;

  PetscFunctionBegin;
  PetscCall(PreconditionerFind(pc, PCTERRACEADI, &classic));
  PetscCheck(!classic || (IsBound(low) && IsBound(high) && (low <= high || high == PETSC_DECIDE)),
             PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "ADI's bounds must be positive and in order, or -1 to estimate one, not %g and %g", low, high);
  PetscCall(Set(pc, ADI_LOW, low));
  PetscCall(Set(pc, ADI_HIGH, high));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceADIGetBounds(PC pc, PetscReal *low, PetscReal *high)
{
  PetscFunctionBegin;
  PetscCall(Get(pc, ADI_LOW, low));
  PetscCall(Get(pc, ADI_HIGH, high));
  PetscFunctionReturn(PETSC_SUCCESS);
}
