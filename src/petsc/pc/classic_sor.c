/* -pc_type terrace_sor */
#include "classic/sor/sor.h"
#include "petsc/pc/classic.h"

typedef struct {
  Classic classic;
  SorSettings settings;
  Sor *sor;
  Field *x;
} PCTerraceSOR;

static PetscErrorCode Finish(Classic *classic)
{
  PCTerraceSOR *context = (PCTerraceSOR *)classic;
  const Operator *op = classic->system->op;

  PetscFunctionBegin;
  PetscCall(
      SorCreate(classic->arena, op, (PetscBool)!classic->system->facts.faithful, context->settings, &context->sor));
  PetscCall(FieldCreate(classic->arena, op->grid, PRECISION_DOUBLE, op->components, &context->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sweeps on the residual from a zero guess are sweeps on the solution, so Richardson's iteration is SOR itself,
   provided that the weights go on from one iteration to the next. */
static PetscErrorCode Solve(Classic *classic, double largest PETSC_UNUSED, Field **x)
{
  PCTerraceSOR *context = (PCTerraceSOR *)classic;
  const Preconditioner *base = &classic->base;
  PetscInt iteration;

  PetscFunctionBegin;
  *x = context->x;
  if (PreconditionerServes(base, KSPRICHARDSON) || ClassicStandsAlone(classic)) {
    PetscCall(KSPGetIterationNumber(base->ksp, &iteration));
    PetscCall(
        SorContinue(context->sor, &classic->pass, (PetscInt64)iteration * context->settings.sweeps, *x, classic->b));
  } else
    PetscCall(SorPrecondition(context->sor, &classic->pass, *x, classic->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(PC pc, TerraceOptionItems PetscOptionsObject)
{
  const PCTerraceSOR *context;
  PetscBool chebyshev, set;
  PetscReal radius;
  PetscInt sweeps;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACESOR, &context));
  PetscOptionsHeadBegin(PetscOptionsObject, "Terrace SOR options");
  PetscCall(PetscOptionsReal("-pc_terrace_sor_radius", "Spectral radius of Jacobi's iteration, or -1 to estimate it",
                             "PCTerraceSORSetRadius", context->settings.radius, &radius, &set));
  if (set) PetscCall(PCTerraceSORSetRadius(pc, radius));
  PetscCall(PetscOptionsBool("-pc_terrace_sor_chebyshev", "Vary the weight by Chebyshev's sequence",
                             "PCTerraceSORSetChebyshev", context->settings.chebyshev, &chebyshev, &set));
  if (set) PetscCall(PCTerraceSORSetChebyshev(pc, chebyshev));
  PetscCall(PetscOptionsInt("-pc_terrace_sor_sweeps", "Sweeps in one application", "PCTerraceSORSetSweeps",
                            context->settings.sweeps, &sweeps, &set));
  if (set) PetscCall(PCTerraceSORSetSweeps(pc, sweeps));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(const Preconditioner *base, PetscViewer viewer)
{
  const PCTerraceSOR *context = (const PCTerraceSOR *)base;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "red-black SOR with %s, sweeps in an application: %d\n",
                                   context->settings.chebyshev ? "Chebyshev acceleration" : "a constant weight",
                                   context->settings.sweeps));
  if (base->built) PetscCall(SorView(context->sor, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const PreconditionerType type = {.name = PCTERRACESOR,
                                        .bytes = sizeof(PCTerraceSOR),
                                        .build = ClassicBuild,
                                        .apply = ClassicApply,
                                        .set_from_options = SetFromOptions,
                                        .view = View,
                                        .release = ClassicRelease,
                                        .begin_solve = ClassicBeginSolve};

PetscErrorCode PCCreate_TerraceSOR(PC pc)
{
  PCTerraceSOR *context;

  PetscFunctionBegin;
  PetscCall(PreconditionerCreate(pc, &type, &context));
  context->classic.finish = Finish;
  context->classic.solve = Solve;
  context->settings = (SorSettings){.radius = PETSC_DECIDE, .chebyshev = PETSC_TRUE, .sweeps = 1};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSORSetRadius(PC pc, PetscReal radius)
{
  PCTerraceSOR *context;

  PetscFunctionBegin;
  PetscCall(PreconditionerFind(pc, PCTERRACESOR, &context));
  if (!context || radius == context->settings.radius) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(radius == PETSC_DECIDE || (radius >= 0 && radius < 1), PetscObjectComm((PetscObject)pc),
             PETSC_ERR_ARG_OUTOFRANGE, "The Jacobi radius must be at least 0 and below 1, or -1 to estimate it, not %g",
             radius);
  context->settings.radius = radius;
  ClassicChanged(&context->classic);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSORGetRadius(PC pc, PetscReal *radius)
{
  PCTerraceSOR *context;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACESOR, &context));
  *radius = context->classic.base.built ? SorRadius(context->sor) : context->settings.radius;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSORSetChebyshev(PC pc, PetscBool chebyshev)
{
  PCTerraceSOR *context;

  PetscFunctionBegin;
  PetscCall(PreconditionerFind(pc, PCTERRACESOR, &context));
  if (!context || chebyshev == context->settings.chebyshev) PetscFunctionReturn(PETSC_SUCCESS);
  context->settings.chebyshev = chebyshev;
  ClassicChanged(&context->classic);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSORGetChebyshev(PC pc, PetscBool *chebyshev)
{
  PCTerraceSOR *context;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACESOR, &context));
  *chebyshev = context->settings.chebyshev;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSORSetSweeps(PC pc, PetscInt sweeps)
{
  enum { MOST_SWEEPS = 1000000000 };
  PCTerraceSOR *context;

  PetscFunctionBegin;
  PetscCall(PreconditionerFind(pc, PCTERRACESOR, &context));
  if (!context || sweeps == context->settings.sweeps) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(sweeps >= 1 && sweeps <= MOST_SWEEPS, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "SOR takes from 1 to %d sweeps, not %" PetscInt_FMT, MOST_SWEEPS, sweeps);
  context->settings.sweeps = (int)sweeps;
  ClassicChanged(&context->classic);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSORGetSweeps(PC pc, PetscInt *sweeps)
{
  PCTerraceSOR *context;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, PCTERRACESOR, &context));
  *sweeps = context->settings.sweeps;
  PetscFunctionReturn(PETSC_SUCCESS);
}
