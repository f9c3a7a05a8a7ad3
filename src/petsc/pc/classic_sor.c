/* -pc_type terrace_sor */
#include "classic/sor/sor.h"
#include "petsc/pc/classic.h"

typedef struct {
  Classic classic;
  Sor sor;
} PCTerraceSOR;

static PetscErrorCode Finish(Classic *classic)
{
  PCTerraceSOR *context = (PCTerraceSOR *)classic;
  const Operator *op = classic->system->op;
  const double *given = classic->given;
  const SorSettings settings = {given[SOR_RADIUS], (PetscBool)(given[SOR_CHEBYSHEV] != 0), (int)given[SOR_SWEEPS]};

  PetscFunctionBegin;
  PetscCall(SorCreate(classic->arena, op, (PetscBool)!classic->system->facts.faithful, settings, &context->sor));
  PetscCall(FieldCreate(classic->arena, op->grid, PRECISION_DOUBLE, op->components, &classic->x));
  classic->in_use[SOR_RADIUS] = context->sor.settings.radius;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sweeps on the residual from a zero guess are sweeps on the solution, so Richardson's iteration is SOR itself,
   provided that the weights go on from one iteration to the next. */
static PetscErrorCode Solve(Classic *classic, double largest PETSC_UNUSED)
{
  const Sor *sor = &((PCTerraceSOR *)classic)->sor;
  PetscInt iteration;

  PetscFunctionBegin;
  if (PreconditionerServes(&classic->base, KSPRICHARDSON) || ClassicStandsAlone(classic)) {
    PetscCall(KSPGetIterationNumber(classic->base.ksp, &iteration));
    PetscCall(SorContinue(sor, &classic->pass, (PetscInt64)iteration * sor->settings.sweeps, classic->x, classic->b));
  } else
    PetscCall(SorPrecondition(sor, &classic->pass, classic->x, classic->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(const Preconditioner *base, PetscViewer viewer)
{
  const PCTerraceSOR *context = (const PCTerraceSOR *)base;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "red-black SOR with %s, sweeps in an application: %d\n",
                                   context->classic.given[SOR_CHEBYSHEV] != 0 ? "Chebyshev acceleration"
                                                                              : "a constant weight",
                                   (int)context->classic.given[SOR_SWEEPS]));
  if (base->built) PetscCall(SorView(&context->sor, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_TerraceSOR(PC pc)
{
  static const ClassicType type = {CLASSIC_OPERATIONS(PCTERRACESOR, PCTerraceSOR, ClassicApply, View),
                                   "Terrace SOR options", Finish, Solve};

  return ClassicCreate(pc, &type);
}
