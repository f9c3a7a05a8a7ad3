#include "petsc/pc/preconditioner.h"

#include <petsc/private/pcimpl.h>
#include "petsc/assembly/assembly.h"
#include "petsc/pc/stand_in.h"

/* The context hangs on the object, not in pc->data, so that the same functions serve a PCSHELL. */
static const char CONTEXT_NAME[] = "TerracePreconditioner", CALLER_NAME[] = "TerraceCaller";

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
  return (PetscBool)(base->ksp && !strcmp(base->ksp_type, type));
}

PetscErrorCode PreconditionerHolds(const Preconditioner *base, Mat matrix, bool *holds)
{
  PetscObjectState state;
  PetscObjectId id;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetId((PetscObject)matrix, &id));
  PetscCall(TerraceMatGetState(matrix, &state));
  *holds = id == base->matrix_id && state == base->matrix_state;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PreconditionerReport(Preconditioner *base, const Failure *failure, Vec output)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)base->pc);

  PetscFunctionBegin;
  PetscCheck(failure->kind < FAILURE_MISUSE, comm, PETSC_ERR_ARG_INCOMP, "%s", failure->message);
  PetscCheck(!RaisesErrors(base->pc), comm, PETSC_ERR_NOT_CONVERGED, "%s", failure->message);
  /* A failed reason has no room for the cause or the place, so they are printed. */
  if (!base->pc->failedreason) PetscCall(PetscFPrintf(comm, PETSC_STDERR, "Terrace: %s.\n", failure->message));
  base->pc->failedreason = failure->kind == FAILURE_ZERO_PIVOT ? PC_FACTOR_NUMERIC_ZEROPIVOT : PC_FACTOR_OTHER;
  base->reported = true;
  if (output) {
    PetscScalar *values;
    PetscInt count;

    PetscCall(VecGetLocalSize(output, &count));
    PetscCall(VecGetArrayWrite(output, &values));
    for (PetscInt i = 0; i < count; i++) values[i] = INFINITY;
    PetscCall(VecRestoreArrayWrite(output, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(Preconditioner *base)
{
  RowSource *source;

  PetscFunctionBegin;
  base->failure.kind = FAILURE_NONE;
  PetscCheck(base->type->takes_sparse_rows || !(LayoutIsSparse(&base->layout) || LayoutHasRemainder(&base->layout)),
             PetscObjectComm((PetscObject)base->pc), PETSC_ERR_SUP,
             "The matrix fills no grid that Terrace finds, and -pc_type %s needs one; use -pc_type terrace",
             base->type->name);
  if (LayoutIsSparse(&base->layout)) PetscFunctionReturn(base->type->build(base, NULL));
  PetscCall(LayoutOpenSource(&base->layout, &source));
  const PetscErrorCode code = base->type->build(base, source);

  PetscCall(LayoutCloseSource(&base->layout, &source));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With may_keep, what was built stays if it is current. */
static PetscErrorCode SetUp(Preconditioner *base, bool may_keep)
{
  const bool was_built = base->built;
  PetscBool another = PETSC_FALSE;
  bool current = false;
  PC pc = base->pc;

  PetscFunctionBegin;
  base->built = PETSC_FALSE;
  base->failure.kind = FAILURE_NONE;
  pc->failedreason = PC_NOERROR;
  PetscCall(PetscObjectGetId((PetscObject)pc->pmat, &base->matrix_id));
  PetscCall(TerraceMatGetState(pc->pmat, &base->matrix_state));
  PetscCall(LayoutFind(&base->layout, pc->dm, pc->mat, pc->pmat));
  if (base->type->is_current) PetscCall(base->type->is_current(base, &current));
  if (!(may_keep && current && was_built && base->layout.assumed)) PetscCall(Build(base));
  if (base->failure.kind == FAILURE_OFF_GRID && base->layout.assumed)
    PetscCall(LayoutFindAnother(&base->layout, pc->pmat, &another));
  if (another) PetscCall(Build(base));
  base->built = (PetscBool)!base->failure.kind;
  if (!base->built) PetscCall(PreconditionerReport(base, &base->failure, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpForPETSc(PC pc)
{
  Preconditioner *base = NULL;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, NULL, &base));
  PetscCall(SetUp(base, true));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PreconditionerRenew(Preconditioner *base, bool *renewed)
{
  PetscFunctionBegin;
  PetscCall(PreconditionerHolds(base, base->pc->pmat, renewed));
  if (*renewed) PetscCall(SetUp(base, false));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc repeats no set-up that ended in an error, that a failed solve has spoilt, or that does not suit the caller. */
static PetscErrorCode Prepare(Preconditioner *base)
{
  bool suits = true, renewed;

  PetscFunctionBegin;
  /* After a change of values alone, the KSP leaves this to the first application. */
  PetscCall(PCSetUp(base->pc));
  if (base->failure.kind) PetscFunctionReturn(PETSC_SUCCESS);
  if (base->type->suits) PetscCall(base->type->suits(base, &suits));
  if (!base->built)
    PetscCall(SetUp(base, false));
  else if (!suits)
    PetscCall(PreconditionerRenew(base, &renewed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ksp may be NULL. */
static PetscErrorCode NoteCaller(Preconditioner *base, KSP ksp)
{
  PetscFunctionBegin;
  if (base->ksp) PetscCall(PetscObjectCompose((PetscObject)base->ksp, CALLER_NAME, NULL));
  base->ksp = ksp;
  base->richardson = (Richardson){0};
  base->stands_in = false;
  if (!ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectCompose((PetscObject)ksp, CALLER_NAME, (PetscObject)base->token));
  PetscCall(KSPGetType(ksp, &base->ksp_type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The context, for PETSc's entries into a solve. An error ends a solve without a word to the preconditioner, and the
   KSP may since have been destroyed or given another type. */
static PetscErrorCode Enter(PC pc, Preconditioner **base)
{
  PetscInt holders;

  PetscFunctionBegin;
  PetscCall(PreconditionerInspect(pc, NULL, base));
  PetscCall(PetscObjectGetReference((PetscObject)(*base)->token, &holders));
  if (holders == 1) (*base)->ksp = NULL;
  PetscCall((*base)->ksp ? KSPGetType((*base)->ksp, &(*base)->ksp_type) : NoteCaller(*base, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StandIn(Preconditioner *base, PetscBool transpose, Vec b, Vec x)
{
  Failure failure = {0};
  KSP outer = base->ksp;

  PetscFunctionBegin;
  PetscCall(SolveToRounding(base->pc, transpose, b, x, &failure));
  PetscCall(NoteCaller(base, outer));
  if (failure.kind) PetscCall(PreconditionerReport(base, &failure, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The types apply the conjugate transpose. */
static PetscErrorCode Run(PC pc, PetscBool transpose, Vec b, Vec x)
{
  Failure failure;
  Preconditioner *base = NULL;
  Vec conjugate = NULL;

  PetscFunctionBegin;
  PetscCall(Enter(pc, &base));
  if (base->stands_in) PetscFunctionReturn(StandIn(base, transpose, b, x));
  if (!base->ksp || !base->built) PetscCall(Prepare(base));
  if (!base->built) PetscFunctionReturn(PreconditionerReport(base, &base->failure, x));
  if (transpose && PetscDefined(USE_COMPLEX)) {
    PetscCall(VecDuplicate(b, &conjugate));
    PetscCall(VecCopy(b, conjugate));
    PetscCall(VecConjugate(conjugate));
  }
  failure.kind = FAILURE_NONE;
  PetscCall((transpose ? base->type->apply_adjoint : base->type->apply)(base, conjugate ? conjugate : b, x, &failure));
  if (conjugate) PetscCall(VecConjugate(x));
  PetscCall(VecDestroy(&conjugate));
  if (failure.kind) PetscCall(PreconditionerReport(base, &failure, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC pc, Vec b, Vec x)
{
  return Run(pc, PETSC_FALSE, b, x);
}

static PetscErrorCode ApplyTranspose(PC pc, Vec b, Vec x)
{
  return Run(pc, PETSC_TRUE, b, x);
}

/* KSPMatSolve() under KSPPREONLY comes here, with no presolve to say who calls. */
static PetscErrorCode ApplyToColumns(PC pc, Mat B, Mat X)
{
  Preconditioner *base = NULL;
  bool stands_in = false;
  PetscInt columns;
  Vec b, x;

  PetscFunctionBegin;
  PetscCall(Enter(pc, &base));
  if (base->chosen_by_options) PetscCall(StandsInForDirectSolver((PetscObject)pc, &stands_in));
  PetscCall(MatGetSize(B, NULL, &columns));
  for (PetscInt column = 0; column < columns; column++) {
    PetscCall(MatDenseGetColumnVecRead(B, column, &b));
    PetscCall(MatDenseGetColumnVecWrite(X, column, &x));
    PetscCall(stands_in ? StandIn(base, PETSC_FALSE, b, x) : Apply(pc, b, x));
    PetscCall(MatDenseRestoreColumnVecWrite(X, column, &x));
    PetscCall(MatDenseRestoreColumnVecRead(B, column, &b));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyRichardson(PC pc, Vec b, Vec x, Vec r, PetscReal rtol, PetscReal atol, PetscReal dtol,
                                      PetscInt most, PetscBool from_zero, PetscInt *iterations,
                                      PCRichardsonConvergedReason *reason)
{
  Preconditioner *base = NULL;

  PetscFunctionBegin;
  PetscCall(Enter(pc, &base));
  PetscCall(RichardsonSolve(&base->richardson,
                            &(RichardsonProblem){pc, base->ksp, b, x, r, rtol, atol, dtol, most, from_zero}, Apply,
                            iterations, reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PreSolve(PC pc, KSP ksp, Vec b PETSC_UNUSED, Vec x PETSC_UNUSED)
{
  Preconditioner *base = NULL;
  KSPNormType norm;

  PetscFunctionBegin;
  PetscCall(Enter(pc, &base));
  SetSolveDepth(pc, 1);
  if (!base->stands_in || base->ksp == ksp) PetscCall(RunUsersPreSolve(pc, ksp));
  PetscCall(NoteCaller(base, ksp));
  PetscCall(KSPGetNormType(ksp, &norm));
  base->richardson.serves = norm == KSP_NORM_NONE || norm == KSP_NORM_UNPRECONDITIONED;
  pc->ops->applyrichardson = base->richardson.serves ? ApplyRichardson : NULL;
  if (base->chosen_by_options && (PreconditionerServes(base, KSPPREONLY) || PreconditionerServes(base, KSPNONE)))
    PetscCall(StandsInForDirectSolver((PetscObject)ksp, &base->stands_in));
  PetscCall(base->stands_in ? PCSetUp(pc) : Prepare(base));
  if (!base->built) PetscFunctionReturn(PETSC_SUCCESS);
  /* A failure left by the last right-hand side is not this one's. */
  pc->failedreason = PC_NOERROR;
  base->reported = false;
  SetOutcomeOfSolve(ksp, KSP_CONVERGED_ITERATING, 0);
  if (base->type->begin_solve && !base->stands_in) PetscCall(base->type->begin_solve(base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chebyshev estimates eigenvalues by a solve with a random right-hand side. */
PetscErrorCode SeeksNoSolution(KSP ksp, bool *exempt)
{
  PetscBool of_type, estimates, named = PETSC_FALSE;
  const char *prefix;
  KSPNormType norm;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &of_type, KSPLSQR, KSPCGLS, KSPCGNE, KSPNASH, KSPSTCG, KSPGLTR,
                                      KSPQCG, ""));
  PetscCall(KSPGetComputeSingularValues(ksp, &estimates));
  PetscCall(KSPGetOptionsPrefix(ksp, &prefix));
  if (prefix && estimates) PetscCall(PetscStrendswith(prefix, "esteig_", &named));
  PetscCall(KSPGetNormType(ksp, &norm));
  *exempt = of_type || named || norm == KSP_NORM_NONE || InsidesOfKSP(ksp).test == KSPConvergedSkip;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a failure whose cause is not known. A program may allow only a few iterations on purpose, so that is said once,
   and not at all inside another PC. */
static PetscErrorCode SayThatSolveFailed(Preconditioner *base, KSP ksp, KSPConvergedReason reason)
{
  PetscInt iterations;
  bool exempt, is_part;

  PetscFunctionBegin;
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(SeeksNoSolution(ksp, &exempt));
  PetscCall(IsPartOfAnotherPC((PetscObject)ksp, &is_part));
  const bool cut_short = reason == KSP_DIVERGED_ITS && iterations < PATIENT_ITERATIONS;

  if (cut_short && (exempt || is_part || base->told_of_count)) PetscFunctionReturn(PETSC_SUCCESS);
  base->told_of_count |= cut_short;
  PetscCall(PetscFPrintf(PetscObjectComm((PetscObject)ksp), PETSC_STDERR,
                         "Terrace: The solve ended with %s after %" PetscInt_FMT " iterations. %s.\n",
                         KSPConvergedReasons[reason], iterations,
                         cut_short ? "Raise -ksp_max_it, if it is meant to reach its tolerance"
                         : strcmp(base->type->name, PCTERRACE) != 0
                             ? "Raise -ksp_max_it, or use -pc_type terrace"
                             : "The cycle may not suit this matrix: leave out any -pc_terrace_ options, and try "
                               "-ksp_type fgmres, or else -pc_type gamg or lu"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PostSolve(PC pc, KSP ksp, Vec b PETSC_UNUSED, Vec x PETSC_UNUSED)
{
  Preconditioner *base = NULL;
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(Enter(pc, &base));
  SetSolveDepth(pc, 0);
  PetscCall(NoteCaller(base, NULL));
  pc->ops->applyrichardson = ApplyRichardson;
  if (base->type->end_solve) PetscCall(base->type->end_solve(base, ksp));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  if (reason < 0 && !base->reported) PetscCall(SayThatSolveFailed(base, ksp, reason));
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
  PetscCall(AssemblyView(pc->pmat, viewer));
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
  PetscCall(Enter(pc, &base));
  PetscCall(NoteCaller(base, NULL));
  base->built = PETSC_FALSE;
  base->failure.kind = FAILURE_NONE;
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
  ((Preconditioner *)memory)->token = container;
  PetscCall(PetscContainerDestroy(&container));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCSetCoordinates_C", SetCoordinates));
  pc->ops->setup = SetUpForPETSc;
  pc->ops->applytranspose = type->apply_adjoint ? ApplyTranspose : NULL;
  pc->ops->matapply = ApplyToColumns;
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
    PetscCall(ChosenByOptions(pc, type->name, &((Preconditioner *)memory)->chosen_by_options));
    pc->ops->apply = Apply;
    pc->ops->view = View;
    pc->ops->destroy = Destroy;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
