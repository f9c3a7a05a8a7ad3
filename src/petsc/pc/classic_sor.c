/* -pc_type terrace_sor */
#include "classic/sor/sor.h"
#include "petsc/pc/classic_pc.h"
#include "petsc/pc/common.h"
#include <terrace.h>

typedef struct {
  Classic classic;
  SorSettings settings;
  Sor *sor;
  Field *x;
} PCTerraceSOR;

static PetscErrorCode Build(PC pc PETSC_UNUSED, Classic *classic)
{
  PCTerraceSOR *context = (PCTerraceSOR *)classic;
  const Operator *op = classic->system->op;

  PetscFunctionBegin;
  PetscCall(SorCreate(classic->arena, op, (PetscBool)!classic->exact, context->settings, &context->sor));
  PetscCall(FieldCreate(classic->arena, op->grid, PRECISION_DOUBLE, op->components, &context->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sweeps on the residual from a zero guess are sweeps on the solution, so Richardson's iteration is SOR itself,
   provided that the weights go on from one application to the next. */
static PetscErrorCode Apply(PC pc, Vec input, Vec output)
{
  PCTerraceSOR *context = pc->data;
  Classic *classic = &context->classic;
  Failure failure = {.kind = FAILURE_NONE};
  double largest;

  PetscFunctionBegin;
  PetscCall(ClassicLoad(classic, input, &largest, &failure));
  if (failure.kind) PetscFunctionReturn(PCTerraceReport(pc, &failure, output));
  if (classic->role == ROLE_PRECONDITIONER)
    PetscCall(SorPrecondition(context->sor, &classic->pass, context->x, classic->b));
  else
    PetscCall(SorContinue(context->sor, &classic->pass, classic->applications * context->settings.sweeps, context->x,
                          classic->b));
  PetscCall(ClassicStore(classic, context->x, output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(PC pc, TerraceOptionItems PetscOptionsObject)
{
  const SorSettings settings = ((PCTerraceSOR *)pc->data)->settings;
  PetscReal radius = settings.radius;
  PetscBool chebyshev = settings.chebyshev;
  PetscInt sweeps = settings.sweeps;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Terrace SOR options");
  PetscCall(PetscOptionsReal("-pc_terrace_sor_radius", "Spectral radius of Jacobi's iteration, or -1 to estimate it",
                             "PCTerraceSORSetRadius", radius, &radius, NULL));
  PetscCall(PetscOptionsBool("-pc_terrace_sor_chebyshev", "Vary the weight by Chebyshev's sequence",
                             "PCTerraceSORSetChebyshev", chebyshev, &chebyshev, NULL));
  PetscCall(PetscOptionsInt("-pc_terrace_sor_sweeps", "Sweeps in one application", "PCTerraceSORSetSweeps", sweeps,
                            &sweeps, NULL));
  PetscOptionsHeadEnd();
  PetscCall(PCTerraceSORSetRadius(pc, radius));
  PetscCall(PCTerraceSORSetChebyshev(pc, chebyshev));
  PetscCall(PCTerraceSORSetSweeps(pc, sweeps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(const Classic *classic, PetscViewer viewer)
{
  const PCTerraceSOR *context = (const PCTerraceSOR *)classic;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "red-black SOR with %s, sweeps in an application: %d\n",
                                   context->settings.chebyshev ? "Chebyshev acceleration" : "a constant weight",
                                   context->settings.sweeps));
  if (classic->built) PetscCall(SorView(context->sor, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const ClassicMethod method = {PCTERRACESOR, sizeof(PCTerraceSOR), Build, Apply, SetFromOptions, View};

PetscErrorCode PCCreate_TerraceSOR(PC pc)
{
  PetscFunctionBegin;
  PetscCall(ClassicCreate(pc, &method));
  ((PCTerraceSOR *)pc->data)->settings = (SorSettings){.radius = PETSC_DECIDE, .chebyshev = PETSC_TRUE, .sweeps = 1};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSORSetRadius(PC pc, PetscReal radius)
{
  PCTerraceSOR *context;

  PetscFunctionBegin;
  PetscCall(ClassicFind(pc, &method, &context));
  if (!context || radius == context->settings.radius) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(radius == PETSC_DECIDE || (radius >= 0 && radius < 1), PetscObjectComm((PetscObject)pc),
             PETSC_ERR_ARG_OUTOFRANGE, "The Jacobi radius must be at least 0 and below 1, or -1 to estimate it, not %g",
             radius);
  context->settings.radius = radius;
  ClassicChanged(pc);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSORGetRadius(PC pc, PetscReal *radius)
{
  PCTerraceSOR *context;

  PetscFunctionBegin;
  PetscCall(ClassicInspect(pc, &method, &context));
  *radius = context->classic.built ? SorRadius(context->sor) : context->settings.radius;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSORSetChebyshev(PC pc, PetscBool chebyshev)
{
  PCTerraceSOR *context;

  PetscFunctionBegin;
  PetscCall(ClassicFind(pc, &method, &context));
  if (!context || chebyshev == context->settings.chebyshev) PetscFunctionReturn(PETSC_SUCCESS);
  context->settings.chebyshev = chebyshev;
  ClassicChanged(pc);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSORGetChebyshev(PC pc, PetscBool *chebyshev)
{
  PCTerraceSOR *context;

  PetscFunctionBegin;
  PetscCall(ClassicInspect(pc, &method, &context));
  *chebyshev = context->settings.chebyshev;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSORSetSweeps(PC pc, PetscInt sweeps)
{
  enum { MOST_SWEEPS = 1000000000 };
  PCTerraceSOR *context;

  PetscFunctionBegin;
  PetscCall(ClassicFind(pc, &method, &context));
  if (!context || sweeps == context->settings.sweeps) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(sweeps >= 1 && sweeps <= MOST_SWEEPS, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "SOR takes from 1 to %d sweeps, not %" PetscInt_FMT, MOST_SWEEPS, sweeps);
  context->settings.sweeps = (int)sweeps;
  ClassicChanged(pc);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSORGetSweeps(PC pc, PetscInt *sweeps)
{
  PCTerraceSOR *context;

  PetscFunctionBegin;
  PetscCall(ClassicInspect(pc, &method, &context));
  *sweeps = context->settings.sweeps;
  PetscFunctionReturn(PETSC_SUCCESS);
}
