#include "petsc/pc/preconditioner.h"

#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>
#include "petsc/pc/report.h"

/* The context hangs on the object, not in pc->data, so that the same functions serve a PCSHELL. */
static const char CONTEXT_NAME[] = "TerracePreconditioner";

PetscErrorCode PreconditionerFind(PC pc, PCType name, void *context)
{
  Preconditioner *base = NULL;
  PetscContainer container;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCall(PetscObjectQuery((PetscObject)pc, CONTEXT_NAME, (PetscObject *)&container));
  if (container) PetscCall(PetscContainerGetPointer(container, (void **)&base));
  if (base && name && strcmp(base->type->name, name) != 0) base = NULL;
  memcpy(context, &base, sizeof(void *));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PreconditionerInspect(PC pc, PCType name, void *context)
{
  void *found;

  PetscFunctionBegin;
  PetscCall(PreconditionerFind(pc, name, context));
  memcpy(&found, context, sizeof found);
  PetscCheck(found, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG,
             "This function needs a PC of type %s; call PCSetType() first", name ? name : PCTERRACE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool PreconditionerServes(const Preconditioner *base, KSPType type)
{
  return (PetscBool)(base->ksp && !strcmp(((PetscObject)base->ksp)->type_name, type));
}

PetscErrorCode PreconditionerHoldsOperator(const Preconditioner *base, PetscBool *holds)
{
  PC pc = base->pc;
  PetscObjectState state;

  PetscFunctionBegin;
  PetscCall(TerraceMatGetState(pc->mat, &state));
  *holds = (PetscBool)(pc->mat == pc->pmat && state == TerracePCMatState(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Preconditioner *base)
{
  RowSource *source;

  PetscFunctionBegin;
  base->failure.kind = FAILURE_NONE;
  if (LayoutIsSparse(&base->layout)) {
    PetscCheck(base->type->build_network, PetscObjectComm((PetscObject)base->pc), PETSC_ERR_SUP,
               "The matrix's points fill too little of their grid for -pc_type %s; use -pc_type terrace",
               base->type->name);
    PetscFunctionReturn(base->type->build_network(base));
  }
  PetscCall(LayoutOpenSource(&base->layout, &source));
  const PetscErrorCode code = base->type->build(base, source);

  PetscCall(LayoutCloseSource(&base->layout, &source));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(PC pc)
{
  Preconditioner *base = NULL;
  PetscBool another = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, NULL, &base));
  base->built = PETSC_FALSE;
  base->failure.kind = FAILURE_NONE;
  pc->failedreason = PC_NOERROR;
  PetscCall(LayoutFind(&base->layout, pc->dm, pc->mat, pc->pmat));
  PetscCall(Build(base));
  if (base->failure.kind == FAILURE_OFF_GRID && base->layout.assumed)
    PetscCall(LayoutFindAnother(&base->layout, pc->pmat, &another));
  if (another) PetscCall(Build(base));
  base->built = (PetscBool)!base->failure.kind;
  if (!base->built) PetscCall(PCTerraceReport(pc, &base->failure, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc repeats no set-up that ended in an error, that a failed solve has spoilt, or that does not suit the caller. */
static PetscErrorCode Prepare(Preconditioner *base)
{
  PetscFunctionBegin;
  /* After a change of values alone, the KSP leaves this to the first application. */
  PetscCall(PCSetUp(base->pc));
  if (base->failure.kind) PetscFunctionReturn(PETSC_SUCCESS);
  if (!base->built || (base->type->suits && !base->type->suits(base))) PetscCall(SetUp(base->pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(PC pc, PetscBool adjoint, Vec b, Vec x)
{
  Failure failure;
  Preconditioner *base = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, NULL, &base));
  if (!base->ksp || !base->built) PetscCall(Prepare(base));
  if (!base->built) PetscFunctionReturn(PCTerraceReport(pc, &base->failure, x));
  failure.kind = FAILURE_NONE;
  PetscCall((adjoint ? base->type->apply_adjoint : base->type->apply)(base, b, x, &failure));
  if (failure.kind) PetscCall(PCTerraceReport(pc, &failure, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC pc, Vec b, Vec x)
{
  return Run(pc, PETSC_FALSE, b, x);
}

static PetscErrorCode ApplyTranspose(PC pc, Vec b, Vec x)
{
  Vec conjugate = NULL;

  PetscFunctionBegin;
  if (PetscDefined(USE_COMPLEX)) {
    PetscCall(VecDuplicate(b, &conjugate));
    PetscCall(VecCopy(b, conjugate));
    PetscCall(VecConjugate(conjugate));
  }
  PetscCall(Run(pc, PETSC_TRUE, conjugate ? conjugate : b, x));
  if (conjugate) PetscCall(VecConjugate(x));
  PetscCall(VecDestroy(&conjugate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyRichardson(PC pc, Vec b, Vec x, Vec r, PetscReal rtol, PetscReal atol, PetscReal dtol,
                                      PetscInt most, PetscBool from_zero, PetscInt *iterations,
                                      PCRichardsonConvergedReason *reason)
{
  Preconditioner *base = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, NULL, &base));
  PetscCall(RichardsonSolve(&base->richardson,
                            &(RichardsonProblem){pc, base->ksp, b, x, r, rtol, atol, dtol, most, from_zero}, Apply,
                            iterations, reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PreSolve(PC pc, KSP ksp, Vec b PETSC_UNUSED, Vec x PETSC_UNUSED)
{
  Preconditioner *base = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, NULL, &base));
  /* An error that ends a solve skips the postsolve, and PETSc would take the next solves for nested ones. */
  if (base->ksp == ksp) pc->presolvedone = 1;
#if PETSC_VERSION_LT(3, 24, 0)
  /* PETSc calls the function given to PCSetPreSolve() only for a type that has no presolve of its own. */
  if (pc->presolve) PetscCall(pc->presolve(pc, ksp));
#endif
  base->ksp = ksp;
  base->richardson = (Richardson){0};
  pc->ops->applyrichardson = RichardsonServes(ksp) ? ApplyRichardson : NULL;
  PetscCall(Prepare(base));
  if (!base->built) PetscFunctionReturn(PETSC_SUCCESS);
  /* A failure left by the last right-hand side is not this one's. */
  pc->failedreason = PC_NOERROR;
  ksp->reason = KSP_CONVERGED_ITERATING;
  ksp->its = 0;
  if (base->type->begin_solve) PetscCall(base->type->begin_solve(base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PostSolve(PC pc, KSP ksp, Vec b PETSC_UNUSED, Vec x PETSC_UNUSED)
{
  Preconditioner *base = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, NULL, &base));
  base->ksp = NULL;
  base->richardson = (Richardson){0};
  pc->ops->applyrichardson = ApplyRichardson;
  if (base->type->end_solve) PetscCall(base->type->end_solve(base, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(PC pc, TerraceOptionItems PetscOptionsObject)
{
  Preconditioner *base = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerFind(pc, NULL, &base));
  if (!base) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(base->type->set_from_options(pc, PetscOptionsObject));
  PetscCall(GivenGridSetFromOptions(&base->layout.given, PetscOptionsObject));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCTerraceSetGrid(PC pc, PetscInt dim, const PetscInt size[], const PetscBool periodic[])
{
  Preconditioner *base = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerFind(pc, NULL, &base));
  if (base) PetscCall(GivenGridSet(&base->layout.given, PetscObjectComm((PetscObject)pc), dim, size, periodic));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetCoordinates(PC pc, PetscInt dim, PetscInt count, PetscReal values[])
{
  Preconditioner *base = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, NULL, &base));
  PetscCall(CoordinatesSet(&base->layout.coordinates, dim, count, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(PC pc, PetscViewer viewer)
{
  Preconditioner *base = NULL;
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, NULL, &base));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LayoutView(&base->layout, viewer));
  PetscCall(base->type->view(base, viewer));
  if (base->failure.kind) PetscCall(PetscViewerASCIIPrintf(viewer, "set-up failed: %s\n", base->failure.message));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(PC pc)
{
  Preconditioner *base = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerFind(pc, NULL, &base));
  if (!base) PetscFunctionReturn(PETSC_SUCCESS);
  base->built = PETSC_FALSE;
  base->failure.kind = FAILURE_NONE;
  base->ksp = NULL;
  /* PCSetType() would leave the reason to the next type. */
  pc->failedreason = PC_NOERROR;
  PetscCall(base->type->release(base));
  PetscCall(LayoutReset(&base->layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(PC pc)
{
  Preconditioner *base = NULL;

  PetscFunctionBegin;
  PetscCall(Reset(pc));
  PetscCall(PreconditionerFind(pc, NULL, &base));
  if (base) PetscCall(CoordinatesReset(&base->layout.coordinates));
  PetscCall(PetscFree(base));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCSetCoordinates_C", NULL));
  PetscCall(PetscObjectCompose((PetscObject)pc, CONTEXT_NAME, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PreconditionerCreate(PC pc, const PreconditionerType *type, void *context)
{
  PetscContainer container;
  PetscBool shell;
  char *memory;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(type->bytes, &memory));
  *(Preconditioner *)memory = (Preconditioner){.type = type, .pc = pc};
  memcpy(context, &memory, sizeof memory);
  PetscCall(PetscContainerCreate(PetscObjectComm((PetscObject)pc), &container));
  PetscCall(PetscContainerSetPointer(container, memory));
  PetscCall(PetscObjectCompose((PetscObject)pc, CONTEXT_NAME, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCSetCoordinates_C", SetCoordinates));
  pc->ops->setup = SetUp;
  pc->ops->applytranspose = type->apply_adjoint ? ApplyTranspose : NULL;
  pc->ops->applyrichardson = ApplyRichardson;
  pc->ops->presolve = PreSolve;
  pc->ops->postsolve = PostSolve;
  pc->ops->setfromoptions = SetFromOptions;
  pc->ops->reset = Reset;
  /* A shell keeps these three of its own, and calls ours from them. */
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCSHELL, &shell));
  if (shell) {
    PetscCall(PCShellSetApply(pc, Apply));
    PetscCall(PCShellSetView(pc, View));
    PetscCall(PCShellSetDestroy(pc, Destroy));
  } else {
    pc->ops->apply = Apply;
    pc->ops->view = View;
    pc->ops->destroy = Destroy;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
